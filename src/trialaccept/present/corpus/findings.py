"""Looking up the rows of `findings.parquet`."""

from collections import Counter
from typing import NamedTuple

import polars as pl

from trialaccept.present.shared import numbers
from trialaccept.stages.corpus.definitions import counted_rows
from trialaccept.stages.corpus.facts import MIDDLE

Key = tuple[str, str | None, str | None, str | None]  # name, measure, size and direction


class Finding(NamedTuple):
    """One that has no row is of nothing. `rows` is the condition on the results that it counts."""

    number: int = 0
    of: int = 0
    share: float = 0.0
    trials: int | None = None
    lower: float | None = None
    upper: float | None = None
    by_trial: float | None = None
    rows: str = ""

    @property
    def interval(self) -> str:
        if self.lower is None or self.upper is None:
            return ""
        return f"{numbers.percent_of(self.lower)} to {numbers.percent_of(self.upper)}"

    def among(self, noun: str, after: str = "") -> str:
        """Its denominator, with the trials that it rests on."""
        results = " ".join(filter(None, [numbers.counted(self.of, noun), after]))
        return f"{results}, from {numbers.counted(self.trials or 0, 'trial')}"

    def __str__(self) -> str:
        interval = f"; 95% CI {self.interval}" * bool(self.interval)
        return f"{self.number:,} ({numbers.percent_of(self.share)}{interval})"


class Findings:
    """Those of the whole run, or of one group."""

    def __init__(self, table: pl.DataFrame) -> None:
        rows = table.select(
            *("finding", "measure", "size", "direction", "count", "of", "share", "trials"),
            *("share_lower", "share_upper", "share_by_trial"),
        ).rows()
        self._by_key: dict[Key, Finding] = {
            row[:4]: Finding(*row[4:])._replace(rows=counted_rows(*row[:4])) for row in rows
        }

    def __call__(
        self,
        name: str,
        measure: str | None = None,
        size: str | None = None,
        direction: str | None = None,
    ) -> Finding:
        return self._by_key.get((name, measure, size, direction), Finding())

    def measures(self, statistic: str) -> Counter[tuple[str, str]]:
        """The "negative" or "positive" results at a stand-in size, by measure and direction."""
        return Counter(
            {
                (measure, direction): finding.of
                for (name, measure, size, direction), finding in self._by_key.items()
                if (name, size) == (f"{statistic}:cannot_tell", MIDDLE) and measure and direction
            }
        )
