"""A table on its way to being read, and what a detector says of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import polars as pl

from trialaccept.core.columns import free_name
from trialaccept.core.internal import ORIGIN
from trialaccept.core.questions import Doubt, Reading
from trialaccept.plugin.context import Context
from trialaccept.plugin.reader import Sheet, lines_of
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import Header
from trialaccept.reading.values.text import as_text, flagged, given

MADE = "made"  # how a header came about that is not the file's
_LONGEST_SHEET = 5000


@dataclass(frozen=True, eq=False)
class Draft:
    """`cells` are under the file's headers until `values.cells` puts them under our columns.

    Attributes
    ----------
    around
        The text above and below the table.
    file_headers
        The file's headers as they were understood, once a layout has put others in their place.
    """

    cells: pl.DataFrame
    headers: Sequence[Header]
    context: Context
    around: Sequence[str] = ()
    messages: Sequence[str] = ()
    file_headers: Sequence[Header] = ()
    decimal_point: bool = True

    @classmethod
    def of(cls, sheet: Sheet, headers: Sequence[Header], file: str, context: Context) -> Self:
        """With where each row came from."""
        apart = {h.text: free_name(h.text, ORIGIN) for h in headers if h.text in ORIGIN}
        origin = zip(ORIGIN, (file, lines_of(sheet), sheet.problems, sheet.notes), strict=True)
        cells = sheet.cells.rename(apart).with_columns(
            pl.lit(value).cast(ORIGIN[name]).alias(name) for name, value in origin
        )
        headers = [replace(h, text=apart.get(h.text, h.text)) for h in headers]
        return cls(cells, headers, context, decimal_point=sheet.decimal_point)

    @cached_property
    def contents(self) -> Contents:
        return Contents(self.cells, self.context)

    @property
    def is_sheet(self) -> bool:
        """It is short enough to be a review's, typed by hand. A longer table is a corpus."""
        return self.cells.height <= _LONGEST_SHEET

    @property
    def columns(self) -> set[str]:
        return {header.column for header in self.headers if header.column}

    def is_ours(self, column: str) -> bool:
        """The user typed our own name for it, and so its cells are taken at their word."""
        return any(header.text == header.column == column for header in self.headers)

    def header(self, column: str) -> Header | None:
        return next((header for header in self.headers if header.column == column), None)

    def labels(self, name: str) -> pl.Series:
        """A column as text, with null for a blank."""
        text = as_text(self.cells[name]).str.strip_chars()
        return text.set(text.eq_missing(""), None)

    def filled(self, name: str) -> pl.Series:
        """The same, with null for a code such as NR too."""
        text = self.labels(name).alias("text").to_frame()
        return text.select(given(text, "text").alias(name)).to_series()

    def with_cells(self, cells: pl.DataFrame) -> Self:
        return replace(self, cells=cells)

    def with_headers(self, changed: Iterable[Header]) -> Self:
        """In place of those with the same text."""
        by_text = {header.text: header for header in changed}
        return replace(self, headers=[by_text.get(h.text, h) for h in self.headers])

    def with_made(self, columns: Mapping[str, pl.Series | str | None]) -> Self:
        """With our own columns from the layout. A label that the file has too comes before it."""
        cells, headers = self.cells, list(self.headers)
        for column, values in columns.items():
            if values is None:
                continue
            text = pl.lit(values).cast(pl.String)
            if earlier := self.header(column):
                name = earlier.text
                text = pl.concat_str(self.labels(name), text, separator=": ", ignore_nulls=True)
            else:
                name = free_name(column, cells.columns)
                headers.append(Header(name, column, MADE))
            cells = cells.with_columns(text.alias(name))
        return replace(self, cells=cells, headers=headers)

    def rejecting(self, rows: pl.Expr | pl.Series, problem: str) -> Self:
        return self.with_cells(flagged(self.cells, rows, problem))

    def saying(self, *messages: str) -> Self:
        return replace(self, messages=[*self.messages, *messages])


# A reading is applied by an edit. A table that holds several gives a draft for each.
Edit = Callable[[Draft], Draft | Sequence[Draft]]


def unchanged(draft: Draft) -> Draft:
    return draft


@dataclass(frozen=True, eq=False)
class TableDoubt(Doubt[Edit]):
    """A doubt about a table.

    Attributes
    ----------
    rows
        Those that it touches, which are rejected while it is open.
    meanwhile
        What lets the later steps go on while it is open, without asking it again.
    """

    rows: pl.Expr | pl.Series = field(default_factory=lambda: pl.lit(True))
    meanwhile: Edit = unchanged


def on_cells(change: Callable[[pl.DataFrame], pl.DataFrame]) -> Edit:
    return lambda draft: draft.with_cells(change(draft.cells))


def proven(id: str, label: str, evidence: str, edit: Edit = unchanged) -> TableDoubt:
    """What the table settles beyond doubt, so that the choice is applied and reported."""
    return TableDoubt(id, f"{label}. Is that so?", [Reading("yes", label, edit, evidence)])


def quoted(texts: Iterable[str], most: int = 6, last: str = "and") -> str:
    shown = [repr(text[:60]) for text in texts]
    if len(shown) > most:
        return f"{', '.join(shown[:most])} {last} {len(shown) - most} more"
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
