"""A corpus for the browser: a line for each result and pool, and any one of them in full.

The server keeps no upload, so the page holds its tables in parts, and sends back the one that has
the line to be opened.
"""

import base64
import io
import zipfile
from dataclasses import replace
from typing import Any

import polars as pl

from trialaccept.core.errors import UsageError
from trialaccept.core.settings import ReadOptions
from trialaccept.engine.stored import as_study
from trialaccept.present.run.figures import Figures
from trialaccept.present.run.lines import MOST_BROWSED, browsed
from trialaccept.present.run.report import fragment
from trialaccept.present.run.study import Study
from trialaccept.reading.sources.archives import check_zip
from trialaccept.web.rows import finite

PART = {"results": 2000, "pools": 400}


def _unchosen(study: Study) -> Study:
    settings = study.context.settings.model_copy(update={"show": ()})
    return replace(study, context=replace(study.context, settings=settings))


def opening(study: Study) -> dict[str, Any]:
    study = _unchosen(study)
    lines = {kind: finite(rows) for kind, rows in browsed(study).items()}
    figures = Figures(study)
    members = figures.overview.members(study.results.head(MOST_BROWSED))
    listed = {"lines": lines, "members": members, "analysed": study.analysed}
    return {**fragment("corpus", figures), **listed}


def in_full(study: Study, kind: str, key: int) -> dict[str, Any]:
    tables = study.excerpt(kind, pl.Series([key]))
    if tables["pooled" if kind == "pools" else "results"].is_empty():
        raise UsageError("This result has no such line.")
    tables["summary"] = study.summary.clear()
    manifest = {**study.manifest, "rows": {"analysed": 1}}
    ours = study.context.registry.our_table
    excerpt = replace(
        _unchosen(study),
        tables={ours(name): t.lazy() for name, t in tables.items()},
        manifest=manifest,
    )
    return fragment("pools" if kind == "pools" else "few", Figures(excerpt))


def parts(study: Study) -> dict[str, Any]:
    """For each kind, the `size` of a part in keys, and each part that has any."""
    pooled = study.table("pooled")
    keys = {"results": study.results.select("row").collect()["row"]}
    keys |= {} if pooled is None else {"pools": pooled.select("pool").unique().collect()["pool"]}
    by_kind: dict[str, Any] = {}
    for kind, of_kind in keys.items():
        numbers = of_kind // PART[kind]
        packed = {
            n: _packed(study.excerpt(kind, of_kind.filter(numbers == n))) for n in numbers.unique()
        }
        by_kind[kind] = {"size": PART[kind], "packed": packed}
    return by_kind


def _packed(tables: dict[str, pl.DataFrame]) -> str:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, table in tables.items():
            with archive.open(name, "w") as member:
                table.write_parquet(member, compression_level=1, statistics=False)
    return base64.b64encode(content.getvalue()).decode()


def unpacked(part: bytes, analyses: list[str]) -> Study:
    try:
        content = base64.b64decode(part)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_zip(archive, len(content), ReadOptions(max_megabytes=50))
            tables = {
                name: pl.read_parquet(archive.read(name)).lazy() for name in archive.namelist()
            }
    except (ValueError, zipfile.BadZipFile, pl.exceptions.PolarsError):
        raise UsageError("This is no part of a result. Analyse the files again.") from None
    return as_study(tables, {"settings": {"analyses": analyses}})
