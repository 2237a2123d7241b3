"""Opening a result that was written earlier, by this release or any before it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from trialaccept._version import __version__
from trialaccept.core.columns import BUILT_IN_DEFAULTS
from trialaccept.core.errors import InputError, describe
from trialaccept.core.ownership import MANIFEST, edited
from trialaccept.core.releases import Release, release_of
from trialaccept.core.settings import Settings, validated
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
    for name in (own for own in names if re.fullmatch(r"\w+\.parquet", own)):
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
    return as_study(tables, manifest, plugins, release if str(release) != __version__ else None)


def as_study(
    tables: Mapping[str, pl.LazyFrame],
    manifest: Mapping[str, Any],
    plugins: Sequence[object] = (),
    release: Release | None = None,
) -> Study:
    """`release` wrote the tables, if this one did not."""
    known = {key: own for key, own in manifest["settings"].items() if key in Settings.model_fields}
    defaults = known.get("defaults", {}).items()
    known["defaults"] = {n: own for n, own in defaults if own != str(BUILT_IN_DEFAULTS.get(n))}
    settings = validated(Settings, {**known, "plugins": (), "scheduler": None}, MANIFEST)
    context = Context(settings, registry.load(plugins))
    study = Study(tables, manifest, context, set(tables))
    if release:
        study = replace(study, upgraded=upgraded(tables, release, context))
    if "corpus" in settings.analyses and (fit := study.table("corpus_prior")) is not None:
        study = replace(study, context=with_prior(context, fit.collect()))
    return study
