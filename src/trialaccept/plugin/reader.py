"""What a reader declares, and what it hands to validation."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import polars as pl

from trialaccept.core.questions import Decisions
from trialaccept.core.settings import ReadOptions


@dataclass(frozen=True)
class Sheet:
    """One table from a file: a row for each comparison, under the file's own headers.

    Attributes
    ----------
    cells
        Text as typed, wherever the file holds text.
    lines
        Where each row stands in the file; by default its position in `cells`, from 1.
    problems
        Why a row cannot be used, with what to do; null for the others.
    notes
        Codes for each row's `notes`, separated by semicolons.
    part
        The sheet or archive member that it came from.
    messages
        What the user should know about how the file was read.
    counts
        Tallies to add up over a run, such as {"studies without results": 1}.
    headers
        "exact" if the reader names its columns as we do, and the rest are only to be carried;
        "own" if they are the file's, to be recognised; "unknown" for a bare grid in which the
        header row is still to be found. Of a file's bare grids, only the first table is used.
    decimal_point
        True if a point is never a thousands separator, as in a format that stores numbers.
    value_labels
        For patient-level data: by column, the label of each code.
    overridable
        Columns that hold the source's own habits, not data, so that a user's default replaces them.
    assumptions
        What the reader took for granted that changes a number, each in a sentence.
    pools
        For a review, which names each analysis in the columns `review` and `analysis_number`:
        whether each row is `in_total` and `in_subgroup`, and the printed `estimate`, `ci_lower`
        and `ci_upper` of its analysis and (as `subgroup_estimate` and so on) of its subgroup.
    decisions
        The doubts that the reader settled or left as questions. A row that a question touches has
        its text in `problems`.
    """

    cells: pl.DataFrame
    lines: pl.Series | None = None
    problems: pl.Series | None = None
    notes: pl.Series | None = None
    part: str = ""
    messages: Sequence[str] = ()
    counts: Mapping[str, int] = field(default_factory=dict)
    headers: Literal["exact", "own", "unknown"] = "own"
    decimal_point: bool = True
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    overridable: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    pools: pl.DataFrame | None = None
    decisions: Decisions | None = None


def lines_of(sheet: Sheet) -> pl.Series:
    if sheet.lines is None:
        return pl.int_range(1, sheet.cells.height + 1, eager=True)
    return sheet.lines


@dataclass(frozen=True)
class Reader:
    """A file format.

    Attributes
    ----------
    suffixes
        Lower-case endings of the file names that it reads, such as ".csv". The longest wins.
    read
        Gives the file's tables, or raises `InputError`.
    recognises
        Whether a file that starts with these bytes (up to 4,096) is in this format. It lets a
        file with a wrong or unknown ending be read. A reader with no `suffixes` is asked first.
    """

    name: str
    suffixes: Sequence[str]
    read: Callable[[Path, ReadOptions], Iterable[Sheet]]
    recognises: Callable[[bytes], bool] | None = None
