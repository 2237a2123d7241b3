"""What is declared of a column and of a table."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Enum

import polars as pl

from trialaccept.core.releases import Release


class Kind(Enum):
    """How a cell's text becomes a value."""

    TEXT = "text"
    CHOICE = "choice"
    COUNT = "count"
    NUMBER = "number"
    NUMBERS = "numbers"
    FRACTION = "fraction"  # a number, or a percentage
    PERCENTAGE = "percentage"  # with or without its sign
    FRACTIONS = "fractions"
    EFFECT = "effect"  # on the measure's scale; a percentage only if that is a proportion
    EFFECTS = "effects"

    @property
    def dtype(self) -> pl.DataType:
        if self in (Kind.TEXT, Kind.CHOICE):
            return STRING
        return INTEGER if self is Kind.COUNT else pl.List(FLOAT) if self in LISTS else FLOAT


LISTS = (Kind.NUMBERS, Kind.FRACTIONS, Kind.EFFECTS)
BOOLEAN, FLOAT, INTEGER, STRING = pl.Boolean(), pl.Float64(), pl.Int64(), pl.String()


@dataclass(frozen=True)
class Input:
    """A column that a user may give. `label` names it on the page, and `hint` says what to type."""

    name: str
    kind: Kind
    since: Release
    label: str
    hint: str
    _: KW_ONLY
    group: str = ""  # its heading in the manual and on the page
    choices: tuple[str, ...] = ()
    default: float | str | None = None  # filled in after the user's own defaults
    plausible: tuple[float, float] | None = None  # outside this, a user's column is not ours
    from_plugin: bool = False  # a built-in measure adds it to a run


@dataclass(frozen=True)
class Column:
    """A column of a stored table. Several that differ in no other way share one, as in "a b"."""

    names: str
    dtype: pl.DataType
    since: Release
    meaning: str
    _: KW_ONLY
    optional: bool = False  # only some runs have it


@dataclass(frozen=True)
class Table:
    """A stored table, with its columns in their stored order."""

    name: str
    since: Release
    meaning: str
    declared: Sequence[Column]

    @property
    def columns(self) -> dict[str, Column]:
        return {name: column for column in self.declared for name in column.names.split()}

    @property
    def schema(self) -> pl.Schema:
        """Of the columns that every run has."""
        return pl.Schema({name: c.dtype for name, c in self.columns.items() if not c.optional})
