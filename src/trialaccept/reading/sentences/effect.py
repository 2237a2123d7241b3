"""A published estimate with its limits, and what two counts say of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from statistics import NormalDist

# Evidence that goes without saying, so the reading is not told back as a choice.
AS_TYPED = "it is typed so"
Counts = tuple[int, int, int, int]  # events and patients, with treatment and then with control
# In standard errors. Adjustment moves an estimate a little, and timing a hazard ratio much more.
_ADJUSTMENT, _TIMING, _NEAR_NO_EFFECT = 1.5, 3.0, 0.5


@dataclass(frozen=True)
class Effect:
    """The numbers keep their typed digits. `percent` marks a risk difference in points."""

    measure: str
    estimate: Decimal
    lower: Decimal | None
    upper: Decimal | None
    is_ratio: bool = False
    percent: bool = False
    unit: str = ""

    @property
    def of_events(self) -> bool:
        """Whether counts of patients could give it."""
        return self.is_ratio or self.measure == "risk_difference"

    def mapped(self, function: Callable[[Decimal], Decimal], *, falling: bool) -> "Effect":
        """A `falling` function exchanges the limits."""
        limits = [x if x is None else function(x) for x in (self.lower, self.upper)]
        lower, upper = limits[::-1] if falling else limits
        return replace(self, estimate=function(self.estimate), lower=lower, upper=upper)

    def turned(self) -> "Effect":
        """The same effect, of the other arm against the first."""
        return self.mapped(_reciprocal if self.is_ratio else lambda x: 0 - x, falling=True)

    def cells(self) -> dict[str, str]:
        numbers = {"estimate": self.estimate, "ci_lower": self.lower, "ci_upper": self.upper}
        cells = {
            name: f"{x:f}" + "%" * self.percent for name, x in numbers.items() if x is not None
        }
        return cells | {k: v for k, v in (("measure", self.measure), ("unit", self.unit)) if v}

    def __str__(self) -> str:
        return self.cells()["estimate"].replace("-", "−")

    def scaled(self, value: Decimal) -> float:
        """As it is analysed."""
        return math.log(value) if self.is_ratio else float(value) / (100 if self.percent else 1)

    @property
    def rounding(self) -> float:
        half_unit = Decimal(5).scaleb(int(self.estimate.as_tuple().exponent) - 1)
        return self.scaled(self.estimate + half_unit) - self.scaled(self.estimate)

    @property
    def se(self) -> float:
        """Roughly: it only sets the slack of a comparison, so any interval is taken as 95%."""
        limits = [self.scaled(x) for x in (self.lower, self.upper) if x is not None]
        reach = [abs(limit - self.scaled(self.estimate)) for limit in limits]
        return sum(reach) / len(reach) / NormalDist().inv_cdf(0.975) if reach else 0.0

    def fits(self, counts: Counts) -> bool:
        """Whether these counts could have given it, with the arms this way round."""
        low, high = self._crude(counts)
        value = self.scaled(self.estimate)
        gap, mirrored = (max(low - x, x - high, 0) for x in (value, -value))
        direct = self.measure in ("risk_difference", "risk_ratio", "odds_ratio")
        se = self.se or abs(low) / 4
        if value * (low + high) < 0:
            reversed_exactly = direct and mirrored <= self.rounding < gap
            return not reversed_exactly and gap <= self.rounding + _NEAR_NO_EFFECT * se
        return gap <= self.rounding + (_ADJUSTMENT if direct else _TIMING) * se

    def _crude(self, counts: Counts) -> tuple[float, float]:
        """The range of what the counts give. Other ratios lie between those of risks and odds."""
        a, n1, c, n2 = counts
        if not self.is_ratio:
            return a / n1 - c / n2, a / n1 - c / n2
        half = 0.5 * (0 in (a, c, n1 - a, n2 - c))
        p1, p2 = (a + half) / (n1 + 2 * half), (c + half) / (n2 + 2 * half)
        risks = math.log(p1 / p2)
        odds = risks - math.log((1 - p1) / (1 - p2))
        ends = {"risk_ratio": [risks], "odds_ratio": [odds]}.get(self.measure, [risks, odds])
        return min(ends), max(ends)


def _reciprocal(ratio: Decimal) -> Decimal:
    return Decimal(f"{1 / ratio:.4g}")
