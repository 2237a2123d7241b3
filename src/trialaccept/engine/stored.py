"""Opening a result that was written earlier, by this release or any before it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from trialaccept.core.columns import BUILT_IN_DEFAULTS
from trialaccept.core.errors import InputError, describe
from trialaccept.core.newer import following_users_columns
from trialaccept.core.ownership import MANIFEST, edited
from trialaccept.core.releases import THIS_RELEASE, Release, release_of
from trialaccept.core.settings import Settings, validated
from trialaccept.engine.corrections import corrected_since
from trialaccept.engine.upgrades import upgraded
from trialaccept.output.manifest import FORMAT_VERSION
from trialaccept.plugin import registry
from trialaccept.plugin.context import Context
from trialaccept.present.run.study import Study
from trialaccept.stages.corpus.corpus_prior import with_prior


def stored(folder: Path, plugins: Sequence[object] = ()) -> Study:
    """The plugin files that its run named are not loaded, as that would run their code."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version, names = int(manifest["format_version"]), list(manifest["files"])
        release = release_of(manifest)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} holds no whole result of trialaccept. Give the folder that --out named."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} is in format {version}, from a later release. Upgrade to open it."
        )
    tables = {}
    for name in filter(re.compile(r"\w+\.parquet").fullmatch, names):
        try:
            tables[name.removesuffix(".parquet")] = pl.read_parquet(
                folder / name, glob=False
            ).lazy()
        except (OSError, pl.exceptions.PolarsError) as error:
            raise InputError(
                f"{folder / name} cannot be read ({describe(error)}). Run again."
            ) from None
    changed = sorted(name for name in edited(folder) if name.endswith(".parquet"))
    manifest = {"assumptions": [], **manifest}
    if "checksums" in manifest:
        manifest["warnings"] += [f"{name} has changed since it was written." for name in changed]
    study = as_study(tables, manifest, plugins, release)
    return replace(study, outdated=corrected_since(release, study.results, manifest))


def as_study(
    tables: Mapping[str, pl.LazyFrame],
    manifest: Mapping[str, Any],
    plugins: Sequence[object] = (),
    release: Release = THIS_RELEASE,
) -> Study:
    """Of tables that `release` wrote."""
    known = {k: value for k, value in manifest["settings"].items() if k in Settings.model_fields}
    defaults = known.get("defaults", {}).items()
    known["defaults"] = {n: cell for n, cell in defaults if cell != str(BUILT_IN_DEFAULTS.get(n))}
    settings = validated(Settings, {**known, "plugins": (), "scheduler": None}, MANIFEST)
    context, shown = Context(settings, registry.load(plugins)), None
    if release < THIS_RELEASE:
        shown = upgraded(tables, release, context)
        added = {*shown["results"].collect_schema()} - {*tables["results"].collect_schema()}
        context = replace(context, settings=following_users_columns(settings, added))
    study = Study(tables, manifest, context, set(tables), upgraded=shown)
    if "corpus" in settings.analyses and (fit := study.table("corpus_prior")) is not None:
        study = replace(study, context=with_prior(context, fit.collect()))
    return study
