"""Looking up the rows of `findings.parquet`."""

from collections import Counter
from typing import NamedTuple

import polars as pl

from trialaccept.present.shared import numbers
from trialaccept.stages.corpus.facts import MIDDLE


class Finding(NamedTuple):
    """One that has no row is of nothing."""

    number: int = 0
    of: int = 0
    share: float = 0.0

    def __str__(self) -> str:
        return numbers.share(self.number, self.share)


class Findings:
    """Those of the whole run, or of one group."""

    def __init__(self, table: pl.DataFrame) -> None:
        rows = table.select("finding", "measure", "size", "count", "of", "share").rows()
        self._by_key = {row[:3]: Finding(*row[3:]) for row in rows}

    def __call__(self, name: str, measure: str | None = None, size: str | None = None) -> Finding:
        return self._by_key.get((name, measure, size), Finding())

    def measures(self, statistic: str) -> Counter[str]:
        """The "negative" or "positive" results of each measure that have no mcid."""
        return Counter(
            {
                measure: finding.of
                for (name, measure, size), finding in self._by_key.items()
                if (name, size) == (f"{statistic}:cannot_tell", MIDDLE)
            }
        )
