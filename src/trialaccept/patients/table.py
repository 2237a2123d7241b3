"""A file of patients, with its columns as labels or as numbers.

An error here stops the run and is only printed, so it may quote a cell. Nothing that is written
to a result may.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from trialaccept.core.columns import MISSING, slug
from trialaccept.core.errors import InputError, UsageError, suggest
from trialaccept.core.settings import ReadOptions
from trialaccept.reading.values.numbers import (
    AMBIGUOUS,
    Style,
    needs_reading,
    plain_number,
    style_of,
)
from trialaccept.stats.arrays import Bools, Ints

# Fewer than for numbers: "unknown" and "none" are ordinary levels of a factor.
_BLANK = ("", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", ".")


_MOST_CODES = 25


def as_label(text: str) -> str:
    """An arm or a level, compared as text: 1, 1.0 and "1 " are one label."""
    label = " ".join(text.split())
    return re.sub(r"^(-?\d+)[.,]00?$", r"\1", label)


@dataclass(frozen=True)
class Coded:
    """A column of labels as positions in `levels`, with -1 for missing."""

    codes: Ints
    levels: list[str]

    @property
    def missing(self) -> Bools:
        return self.codes < 0

    def renamed(self, rename: Callable[[str], str | None]) -> "Coded":
        """Levels that get one name merge, and those that get None are missing."""
        names = list(map(rename, self.levels))
        return self._onto([name for name in dict.fromkeys(names) if name is not None], names)

    def sorted(self) -> "Coded":
        levels = pl.Series(self.levels, dtype=pl.String)
        numbers = levels.cast(pl.Float64, strict=False)
        order = (levels if numbers.has_nulls() else numbers).arg_sort()
        return self._onto(levels.gather(order).to_list(), self.levels)

    def _onto(self, levels: list[str], names: Sequence[str | None]) -> "Coded":
        places: dict[str | None, int] = {level: place for place, level in enumerate(levels)}
        moves = [places.get(name, -1) for name in names]
        unmoved = moves == list(range(len(moves)))
        return Coded(self.codes if unmoved else np.array([*moves, -1])[self.codes], levels)


@dataclass(frozen=True)
class PatientTable:
    frame: pl.DataFrame
    lines: pl.Series
    value_labels: Mapping[str, Mapping[str, str]]
    options: ReadOptions
    # Whether the source knows text from numbers, as all but delimited text and workbooks do.
    typed: bool
    decimal_point: bool
    _coded: dict[str, Coded] = field(default_factory=dict, init=False)
    _read: dict[str, tuple[pl.Series, pl.Series]] = field(default_factory=dict, init=False)

    def filter(self, keep: Bools) -> "PatientTable":
        if keep.all():
            return self
        return replace(self, frame=self.frame.filter(keep), lines=self.lines.filter(keep))

    def column(self, name: str) -> pl.Series:
        if name in self.frame:
            return self.frame[name]
        alike = [header for header in self.frame.columns if slug(header) == slug(name)]
        if len(alike) != 1:
            headers = {header.lower(): header for header in self.frame.columns}
            advice = suggest(name, headers) if len(headers) < 60 else suggest(name, headers)[:300]
            raise UsageError(f"it has no column {name!r}. {advice}")
        return self.frame[alike[0]]

    def codes(self, name: str) -> Coded:
        """The values as tidy text, in the order met."""
        if name not in self._coded:
            column = self.column(name)
            if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
                raise InputError(f"the column {name!r} holds {column.dtype}, not text or numbers.")
            text = column.cast(pl.String)
            levels = text.unique(maintain_order=True).drop_nulls()
            codes = text.cast(pl.Enum(levels)).to_physical().cast(pl.Int64).fill_null(-1)
            blank = {*_BLANK, *map(as_label, self.options.missing)}
            self._coded[name] = Coded(codes.to_numpy(), levels.to_list()).renamed(
                lambda cell: None if as_label(cell) in blank else as_label(cell)
            )
        return self._coded[name]

    def labels(self, name: str) -> Coded:
        """As `codes`, but with the value labels of a Stata or SPSS file."""
        labels = self.value_labels.get(self.column(name).name, {})
        named = {as_label(code): as_label(label) for code, label in labels.items()}
        return self.codes(name).renamed(lambda code: named.get(code, code))

    def matches(self, name: str, wanted: Iterable[str], *, any_case: bool = False) -> Bools:
        """Where the label, or else the code, is one of these. "" stands for a blank."""

        def key(text: str) -> str:
            return text.lower() if any_case or text.lower() in ("true", "false") else text

        found = np.zeros(self.frame.height, dtype=bool)
        for value in wanted:
            for view in (self.labels(name), self.codes(name)):
                hits = np.array(
                    [key(level) == key(as_label(value)) for level in [*view.levels, ""]]
                )
                if hits.any():
                    found |= hits[view.codes]
                    break
        return found

    def _style(self, *more: pl.Series) -> Style:
        """One decimal mark for the file, judged by the cells of its first rows that are numbers."""
        opening = self.frame.head(500).select(pl.selectors.string())
        cells = [c.filter(c.str.contains(r"^\W*\d[\d.,]*\s*$")) for c in opening]
        return style_of([*cells, *more], self.options.decimal, decimal_point=self.decimal_point)

    def _parsed(self, name: str) -> tuple[pl.Series, pl.Series]:
        """The numbers, and the text of the cells that are neither numbers nor missing."""
        if name not in self._read:
            self._read[name] = self._parse(name)
        return self._read[name]

    def _parse(self, name: str) -> tuple[pl.Series, pl.Series]:
        column = self.column(name)
        if isinstance(column.dtype, pl.Duration):
            column = column.dt.total_microseconds() / 86.4e9  # days
        elif column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
            raise InputError(f"the column {name!r} holds {column.dtype}, not numbers.")
        source = column if column.dtype.is_numeric() else column.cast(pl.String)
        values = source.cast(pl.Float64, strict=False)
        unread = pl.Series(dtype=pl.String).clear(len(column))
        odd_ones = values.null_count() > source.null_count()
        if source.dtype == pl.String and (odd_ones or self._style().point != "decimal"):
            style = self._style(source)
            odd = source.filter(needs_reading(source, style, count=False)).unique()
            blank = {*MISSING, "nan", *(code.lower() for code in self.options.missing)}
            plain = [
                None if c.strip().lower() in blank else plain_number(c, style) or c for c in odd
            ]
            text = source.replace(odd, pl.Series(plain, dtype=pl.String)) if plain else source
            values = text.cast(pl.Float64, strict=False)
            unread = text.set(values.is_not_null(), None)
        for code in (
            pl.Series(self.options.missing, dtype=pl.String)
            .cast(pl.Float64, strict=False)
            .drop_nulls()
        ):
            values = values.replace(code, None)
        return values.fill_nan(None), unread

    def numbers(self, name: str) -> pl.Series:
        values, unread = self._parsed(name)
        wrong = unread.is_not_null() | values.is_infinite().fill_null(False)
        if wrong.any():
            at = wrong.arg_true()[0]
            advice = "--decimal" if unread[at] == AMBIGUOUS else "--missing, if it means blank"
            raise InputError(
                f"line {self.lines[at]}: {name} is {self.column(name)[at]!r}, which is not a plain "
                f"number. Correct it, or use {advice}."
            )
        return values

    def is_factor(self, name: str) -> bool:
        """Text is a factor. A mix of numbers and text is more likely a fault, so it is refused."""
        column = self.column(name)
        if column.dtype.is_temporal():
            raise InputError(f"the covariate {name!r} is a date. Give it as a number.")
        if column.name in self.value_labels:
            known = [as_label(code) for code in self.value_labels[column.name]]
            return set(self.codes(name).levels) <= set(known)
        if column.dtype != pl.String:
            return not column.dtype.is_numeric()
        values, unread = self._parsed(name)
        words = unread.drop_nulls()
        if words.is_empty() and self.typed:
            if values.n_unique() > _MOST_CODES:
                raise InputError(
                    f"the covariate {name} is text, but holds {values.n_unique()} different "
                    "numbers. Store it as numbers, or list it in `factors`."
                )
            return True
        if words.is_empty():
            return bool(
                column.filter(column.str.starts_with("0")).str.contains(r"^0\d").any()
            )  # codes such as 007
        if values.drop_nulls().n_unique() > words.n_unique() or (words == AMBIGUOUS).any():
            at = unread.is_not_null().arg_true()[0]
            raise InputError(
                f"line {self.lines[at]}: the covariate {name} is {column[at]!r}, but mostly "
                "numbers. Correct it, use --missing or --decimal, or list it in `factors`."
            )
        return True
