"""How much one request may ask for, and a job that holds to it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Self

import polars as pl

from trialaccept.core.errors import UsageError
from trialaccept.core.settings import ReadOptions
from trialaccept.engine.job import Job, Read
from trialaccept.output.folder import Folder
from trialaccept.plugin import registry
from trialaccept.plugin.reader import Reader, Sheet
from trialaccept.reading.sources.shelf import Cells, Table
from trialaccept.web.paths import without_paths

UPLOAD_MEGABYTES = 50
REQUEST_BYTES = (UPLOAD_MEGABYTES + 1) << 20
EXPANDED_MEGABYTES = 200
FILES = 50
ANSWERS = 500
FILE_ROWS = 100_000
JSON_ROWS = 10_000
JSON_COLUMNS = 200
ROW_THRESHOLDS = 50
ALL_THRESHOLDS = 1_000_000
SECONDS = 120
MEGABYTES = 3000
AT_ONCE = 2  # uploads, and as many typed requests

LARGER = "For more, use the command `trialaccept run`."
TOO_LARGE = f"The request is too large; files may total {UPLOAD_MEGABYTES} MB. {LARGER}"

installed = cache(registry.load)


def at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise UsageError(f"This has {count:,} {what}, and the limit here is {limit:,}. {LARGER}")


class LimitedJob(Job):
    """Stops before computing if the input is too large, and names files as their owner did."""

    @classmethod
    def of(cls, sources: Sequence[Any], given: Mapping[str, Any]) -> Self:
        heights: list[int] = []
        readers = {name: _counted(reader, heights) for name, reader in installed().readers.items()}
        return cls.plan(sources, given, loaded=replace(installed(), readers=readers))

    def read(self, folder: Folder | None = None) -> Read:
        inputs, held, seconds = super().read(folder)
        cells = held.whole().drop("row")
        default = pl.lit(self.context.settings.defaults.get("thresholds", ""))
        typed = pl.col("thresholds") if "thresholds" in cells else pl.lit(None, pl.String)
        given = pl.when(typed.str.strip_chars() != "").then(typed).otherwise(default)
        counts = cells.with_columns(_count=given.str.count_matches("[^;]+"))["_count"]
        at_most(counts.to_numpy().max(initial=0), ROW_THRESHOLDS, "thresholds in one row")
        at_most(int(counts.sum()), ALL_THRESHOLDS, "thresholds in all")
        inputs.skipped = list(map(without_paths, inputs.skipped))
        inputs.unanswered = [replace(q, source=without_paths(q.source)) for q in inputs.unanswered]
        inputs.sources = [
            replace(s, name=without_paths(s.name), messages=list(map(without_paths, s.messages)))
            for s in inputs.sources
        ]
        names = {name: without_paths(name) for name in cells["_file"].unique()}
        renamed = Table.of(cells.with_columns(pl.col("_file").replace(names)))
        return Read(inputs, Cells([renamed]), seconds)


def _counted(reader: Reader, heights: list[int]) -> Reader:
    """Rows are counted file by file, so that many small archives cannot fill the memory."""

    def read(path: Path, options: ReadOptions) -> Iterator[Sheet]:
        at_most(_declared_rows(path), FILE_ROWS, "rows")
        for sheet in reader.read(path, options):
            # A bare grid still holds its header.
            heights.append(max(0, sheet.cells.height - (sheet.headers == "unknown")))
            at_most(sum(heights), FILE_ROWS, "rows or more")
            yield sheet

    return replace(reader, read=read)


def _declared_rows(path: Path) -> int:
    """A few kilobytes of Parquet can hold a billion rows, so ask before reading."""
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            return 0
    try:
        return int(pl.scan_parquet(path, glob=False).select(pl.len()).collect().item())
    except pl.exceptions.PolarsError:
        return 0  # The reader says what is wrong with it.
