"""What a comparison and a pool share: a stored row, in words and rounded numbers."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import polars as pl

from trialaccept.core.columns import ARMS
from trialaccept.core.rules import DIRECTIONS
from trialaccept.plugin.measure import Measure
from trialaccept.present.shared import numbers

PERCENTILES = {"lower": "2.5th percentile", "median": "Median", "upper": "97.5th percentile"}
CONFIDENCE = "A frequentist value is a level of confidence, not a probability of the truth."
DESIGNS = {
    "superiority": "superiority",
    "non_inferiority": "non-inferiority",
    "super_superiority": "super-superiority",
    "equivalence": "equivalence",
}
_ROLE_NAMES = {
    "no_effect": "no effect",
    "unacceptable": "unacceptable",
    "expected_effect": "expected",
    "mcid": "clinically important",
}


def analysis_name(analysis: str) -> str:
    name = " ".join(re.sub(r"[_\\]", " ", analysis).split()).capitalize()
    return name if analysis in ("frequentist", "bayesian") else f"{name} prior"


def chance_noun(analysis: str) -> str:
    return "confidence" if analysis == "frequentist" else "probability"


def under_prior(chance: float | None, analysis: str) -> str:
    return f"{numbers.probability(chance)} under the {analysis.replace('_', ' ')} prior"


def noun(measure: Measure) -> str:
    title = measure.title
    # An acronym or a person's name keeps its capital.
    named = title.split()[0].isupper() or title.startswith("Peto")
    return title if named else title[0].lower() + title[1:]


class Estimate:
    """A row of `results` or of `pooled`."""

    values: dict[str, Any]
    measure: Measure
    planned_column: ClassVar[str]  # of the effect that step 2 sets against no effect
    arm_column: ClassVar[str] = "arm_{}"  # of the name of the "treatment" or the "control"

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    @property
    def notes(self) -> list[str]:
        return self["notes"].split(";") if self["notes"] else []

    def arm(self, role: str) -> str:
        """The name of the "treatment" or the "control", or else that word."""
        return str(self[self.arm_column.format(role)] or role)

    @property
    def arms_named(self) -> bool:
        return any(self[self.arm_column.format(role)] for role in ARMS)

    @property
    def contrast(self) -> str:
        """What follows a measure's name, where the arms are known."""
        return f" for {self.arm('treatment')} against {self.arm('control')}" * self.arms_named

    @property
    def aim(self) -> str:
        """Whether the design's aim was met, without a full stop."""
        link = "over" if self["design"].endswith("superiority") else "to"
        arms = f" of {self.arm('treatment')} {link} {self.arm('control')}" * self.arms_named
        shown = "shown" if self["aim_met"] else "not shown"
        text = f"{DESIGNS[self['design']].capitalize()}{arms} was {shown}"
        if self["design"] == "superiority":
            return text
        margins = [
            numbers.effect(m, self.measure, exact=True) for m in sorted(self["unacceptable"])
        ]
        p = numbers.p_value(self["p_margin"], self["alpha"] / 2)
        tested = f"; one-sided P = {p}" * (self["p_margin"] is not None)
        return f"{text} (margin{'s' * (len(margins) > 1)} {' and '.join(margins)}{tested})"

    @property
    def unit(self) -> str:
        return f" {self['unit']}" if self["unit"] and not self.measure.unitless else ""

    @property
    def direction(self) -> str:
        return DIRECTIONS[self["benefit"]]

    @property
    def beyond_no_effect(self) -> str:
        return f"{self.direction} {'1' if self.measure.no_effect else 'zero'}"

    def effect(self, column: str, *, exact: bool = False) -> str:
        return numbers.effect(self[column], self.measure, exact=exact)

    def interval(self, prefix: str = "ci") -> str:
        return numbers.interval(self[f"{prefix}_lower"], self[f"{prefix}_upper"], self.measure)

    def result(self, prefix: str = "") -> str:
        return f"{self.effect(prefix + 'estimate')} ({self.interval(prefix + 'ci')})"

    def p(self, prefix: str = "") -> str:
        log10 = None if prefix else self["log10_p"]
        return numbers.p_value(self[prefix + "p_value"], self["alpha"], log10)

    def amount(self, value: float, *, exact: bool = True) -> str:
        """An effect with its unit, as a sentence has it."""
        text = numbers.effect(value, self.measure, exact=exact)
        if self.measure.proportion:
            return f"{text[:-1]} percentage point{'' if text[:-1].lstrip('−') == '1' else 's'}"
        return text + self.unit

    def stated(self, aside: str = "", contrast: str = "") -> str:
        """The measure with its estimate, interval and P, for a manuscript."""
        limits = self.interval().replace("%", "")
        return (
            f"{noun(self.measure)}{contrast} was {self.amount(self['estimate'], exact=False)} "
            f"({numbers.level(self['alpha'])} confidence interval {limits}; P = {self.p()}{aside})"
        )


class AnalysedEstimate(Estimate):
    """With its rows of the ACCEPT tables."""

    accept: pl.DataFrame
    distributions: pl.DataFrame

    @cached_property
    def analyses(self) -> list[str]:
        return self.distributions["analysis"].to_list()

    @property
    def _could_lead(self) -> Sequence[str]:
        return [name for name in self.analyses if name in ("frequentist", "bayesian")]

    @cached_property
    def main_analysis(self) -> str | None:
        """The one that stands for the estimate where only one can."""
        names = self._could_lead
        return "bayesian" if "bayesian" in names else next(iter(names), None)

    @cached_property
    def _accepted(self) -> list[tuple[str, str | None, float, float | None]]:
        return self.accept["analysis", "label", "threshold", "acceptability"].rows()

    def acceptability(self, role: str, analysis: str) -> list[tuple[float, float]]:
        """The thresholds that play a role, each with its acceptability."""
        return [
            (threshold, chance)
            for name, label, threshold, chance in self._accepted
            if name == analysis and role in (label or "").split(";") and chance is not None
        ]

    def chance(self, analysis: str, role: str = "no_effect") -> float | None:
        return next((chance for _, chance in self.acceptability(role, analysis)), None)

    def summary(self, analysis: str) -> dict[str, Any]:
        return self.distributions.row(self.analyses.index(analysis), named=True)

    def shown(self, threshold: float, acceptability: float | None) -> str:
        return numbers.probability(acceptability)

    @property
    def table_title(self) -> str:
        sense = f" ({self['benefit']} is better)" if self["benefit"] else ""
        return f"Acceptability: that the true effect is {self.direction} the threshold{sense}"

    @property
    def threshold_rows(self) -> list[tuple[str, str, list[str]]]:
        """Each threshold with its roles and its acceptability under each analysis."""
        chances: dict[tuple[float, str | None], list[str]] = {}
        for _, label, threshold, chance in self._accepted:
            chances.setdefault((threshold, label), []).append(self.shown(threshold, chance))
        return [
            (
                numbers.effect(threshold, self.measure, exact=True),
                ", ".join(_ROLE_NAMES[role] for role in label.split(";")) if label else "",
                values,
            )
            for (threshold, label), values in chances.items()
        ]

    @property
    def percentile_rows(self) -> list[tuple[str, list[str]]]:
        # An integration's last digits would show as a tiny effect where there is none.
        noise = 1e-9 * (pl.col("upper") - pl.col("lower")) * (self.measure.scale != "log")
        table = self.distributions.select(
            pl.when(pl.col(end).abs() < noise).then(0.0).otherwise(end).alias(end)
            for end in PERCENTILES
        )
        return [
            (name, [numbers.effect(value, self.measure) for value in table[column]])
            for column, name in PERCENTILES.items()
        ]
