"""What a column's cells look like, which limits what its header can be taken for."""

import math
import re
from dataclasses import dataclass, field

import polars as pl

from trialaccept.core.columns import CHOICES, MISSING, PLAUSIBLE, Kind, slug, synonyms
from trialaccept.core.errors import nearest
from trialaccept.core.row_names import is_baseline, moment
from trialaccept.plugin.context import Context
from trialaccept.reading.values.numbers import Style, plain_number

_SAMPLE = 400
_STARTS_WITH_A_NUMBER = r"^\D{0,30}\d"


@dataclass(frozen=True, eq=False)
class Contents:
    """A table's columns, each looked at only when asked about."""

    cells: pl.DataFrame
    context: Context
    _samples: dict[str, list[str]] = field(default_factory=dict)

    def _text(self, header: str) -> pl.Series:
        column = self.cells[header]
        if isinstance(column.dtype, pl.List) and not column.dtype.inner.is_nested():
            return column.cast(pl.List(pl.String)).list.join(";")
        plain = not column.dtype.is_nested() and column.dtype not in (
            pl.Object,
            pl.Binary,
            pl.Duration,
        )
        return column.cast(pl.String) if plain else pl.Series(["?"])

    def sample(self, header: str) -> list[str]:
        """Filled cells from all over the column."""
        if header not in self._samples:
            self._samples[header] = self._sample(header)
        return self._samples[header]

    def _sample(self, header: str) -> list[str]:
        blank = [*MISSING, *(code.lower() for code in self.context.settings.read.missing)]
        text = self._text(header).drop_nulls()
        text = text.gather_every(len(text) // 50_000 + 1).str.strip_chars()
        text = text.filter(~text.str.to_lowercase().is_in(blank))
        return text.sample(min(len(text), _SAMPLE), seed=0).to_list()

    def numbers(self, header: str) -> int:
        """How many of its cells could hold one."""
        return int(self._text(header).str.contains(_STARTS_WITH_A_NUMBER).sum())

    def holds_fractions(self, header: str) -> bool:
        cells = self.cells[header]
        return cells.dtype == pl.String and bool(
            cells.head(20).str.contains(r"^\s*\d[\d, ]*/ ?\d").any()
        )

    def holds_times(self, header: str) -> bool:
        """Whatever its header: a baseline in words, and otherwise only later times."""
        cells = self.cells[header]
        if cells.dtype != pl.String:
            return False
        labels = {cell for cell in cells.head(_SAMPLE) if cell and cell.lower() not in MISSING}
        later = {cell for cell in labels if not (cell[:1].isalpha() and is_baseline(cell))}
        return 0 < len(later) < len(labels) and all(moment(cell) == "later" for cell in later)

    def holds_words(self, header: str) -> bool:
        cells = self.sample(header)
        return bool(cells) and all(re.search(r"[^\W\d_]", cell) for cell in cells)

    def holds_intervals(self, header: str) -> bool:
        """As in 0.76 (0.60 to 0.95)."""
        return any(re.search(r"\d.*[(\[].*\d", cell) for cell in self.sample(header))

    def can_be(self, header: str, column: str, *, share: float = 0.5) -> bool:
        """At least this share must fit, so that one slip rejects its row and not its column."""
        kind, cells = self.context.registry.columns.get(column, Kind.NUMBER), self.sample(header)
        return sum(_fits(cell, column, kind) for cell in cells) >= share * len(cells)


def _fits(cell: str, column: str, kind: Kind) -> bool:
    if kind is Kind.CHOICE and column in CHOICES:
        return nearest(synonyms(column).get(slug(cell), slug(cell)), CHOICES[column]) is not None
    if kind in (Kind.TEXT, Kind.CHOICE):
        return True
    count = kind is Kind.COUNT and column not in PLAUSIBLE
    low, high = PLAUSIBLE.get(
        column, (0 if count or column.startswith(("sd_", "se_")) else -math.inf, math.inf)
    )
    style = Style("decimal", "thousands" if count else "decimal", sure=True)
    first = cell if column in PLAUSIBLE else _first_of_several(cell)
    numbers = [plain_number(item, style) for item in first.strip("; ").split(";")]
    if not all(numbers):
        return (
            column.startswith(("ci_", "iqr", "range"))
            and column not in PLAUSIBLE
            and any(map(str.isdigit, cell))
        )
    if any(str(number).endswith("%") for number in numbers):
        return not count
    if column == "ci_level" and 1 < float(str(numbers[0])) < 50:
        return False
    return all(
        low <= float(n) <= high and (not count or float(n) % 1 == 0) for n in map(str, numbers)
    )


def _first_of_several(cell: str) -> str:
    """The 12 of "12/50" or "12 (3.1)"."""
    return re.split(r"\s*(?:[(\[/±]|\+/-| of )", cell)[0].rstrip("*†‡ ") or cell
