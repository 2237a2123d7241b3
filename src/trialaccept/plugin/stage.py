"""What a stage declares about itself, and what it can show in the report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandera.polars as pa
import polars as pl

Scope = Literal["trial", "pool", "run"]


@dataclass(frozen=True)
class Section:
    """A part of the report. Its text is shown as text, never as markup.

    Attributes
    ----------
    text
        Paragraphs, separated by a blank line.
    table
        Its first 200 rows are shown.
    chart
        An Altair chart that holds its own data. It is also written to `charts/`.
    """

    title: str
    text: str = ""
    table: pl.DataFrame | None = None
    chart: Any = None


@dataclass(frozen=True)
class Stage:
    """A pure function from frames to a frame.

    Attributes
    ----------
    function
        Called with the frames named in `needs`, in that order.
    gives
        The name of its frame.
    output
        "table" writes the frame as GIVES.parquet, "results" adds its columns to
        `results.parquet` by `row`, and None keeps it for other stages only.
    scope
        "trial": each call gets some whole trials, and gives a frame with `row`.
        "pool": each call gets some whole pools, numbered in `pool`, and gives a frame with `pool`
        or `row`. It is not called if the run has no pool.
        "run": one call gets every row as lazy frames, and gives any frame, lazy or not.
    columns
        Input columns of its own, which cells, `--set` and configs fill. A cell that fails a check
        rejects its row. A blank takes the column's `default`, or stays null.
    notes
        The wording of its note codes. With `output="results"`, a Boolean column named as a code
        puts that code into the row's `notes`.
    report
        Makes its part of the report from its whole table, or from the results if it adds to them.
    """

    name: str
    function: Callable[..., pl.DataFrame | pl.LazyFrame]
    needs: Sequence[str]
    gives: str
    output: Literal["table", "results"] | None = "table"
    scope: Scope = "trial"
    columns: pa.DataFrameSchema | None = None
    notes: Mapping[str, str] = field(default_factory=dict)
    report: Callable[[pl.LazyFrame], Section | None] | None = None
