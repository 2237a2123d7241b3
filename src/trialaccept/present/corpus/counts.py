"""Looking up the counts of `summary.parquet`."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from trialaccept.stages.corpus.findings import MCID, MIDDLE

# A result is judged against its mcid, or else against the middle size for its measure.
MAIN = (MCID, MIDDLE)


@dataclass(frozen=True)
class Counts:
    """Of the whole run, or of one group."""

    table: pl.DataFrame

    @cached_property
    def _rows(self) -> dict[str, list[dict[str, Any]]]:
        found: dict[str, list[dict[str, Any]]] = {}
        for row in self.table.iter_rows(named=True):
            found.setdefault(row["statistic"], []).append(row)
        return found

    def rows(self, statistic: str, **where: Any) -> list[dict[str, Any]]:
        """A tuple in `where` stands for any of its values."""
        wanted = {key: own if isinstance(own, tuple) else (own,) for key, own in where.items()}
        rows = self._rows.get(statistic, [])
        return [row for row in rows if all(row[key] in own for key, own in wanted.items())]

    def by(self, key: str, statistic: str, **where: Any) -> Counter[str]:
        found = Counter[str]()
        for row in self.rows(statistic, **where):
            found[row[key]] += row["count"]
        return found

    def __call__(self, statistic: str, category: Any = None, **where: Any) -> int:
        where |= {} if category is None else {"category": category}
        return sum(row["count"] for row in self.rows(statistic, **where))
