"""One comparison, in the words and rounded numbers that the terminal and the report share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from trialaccept.core.columns import IDENTITY
from trialaccept.plugin.measure import Measure
from trialaccept.present.shared import numbers
from trialaccept.present.shared.estimate import AnalysedEstimate
from trialaccept.present.trial.notes import UNIFORM, cautions, meaning


@dataclass(frozen=True)
class Comparison(AnalysedEstimate):
    """A row of the results, with its rows of the other tables."""

    values: dict[str, Any]
    measure: Measure
    wording: Mapping[str, str]  # of plugins' notes
    scale: int  # equal for comparisons that can share their axes
    accept: pl.DataFrame
    absolute: pl.DataFrame
    distributions: pl.DataFrame
    curve: pl.DataFrame

    planned_column = "expected_effect_converted"

    @property
    def details(self) -> str:
        return " · ".join(self[name] for name in IDENTITY[1:] if self[name])

    @property
    def name(self) -> str:
        return " · ".join(filter(None, (self["trial"], self.details)))

    @property
    def _could_lead(self) -> list[str]:
        """Those that have a curve."""
        return self.curve["analysis"].unique(maintain_order=True).to_list() * self.has_table

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The first and last thresholds of its curves."""
        thresholds = self.curve["threshold"].to_numpy()
        return float(thresholds.min()), float(thresholds.max())

    @property
    def cautions(self) -> list[str]:
        codes = {*self.notes} - ({"prior_sensitive", "not_estimable"} if self.uniform else set())
        return [text for code, text in cautions(self.wording).items() if code in codes]

    @property
    def warnings(self) -> list[str]:
        """Likely slips, which stand beside the conclusion."""
        return [meaning(code) for code in (self["warnings"] or "").split(";") if code]

    @property
    def uniform(self) -> str | None:
        """What can be said in place of a probability of benefit, if all had one outcome."""
        codes = [code for code in UNIFORM if code in self.notes]
        if not codes:
            return None
        if self["absolute_lower"] is None:
            return meaning(codes[0])
        fewer, more = (numbers.per_thousand(abs(self[f"absolute_{s}"])) for s in ("lower", "upper"))
        return (
            f"{meaning(codes[0])} The absolute effect lies between {fewer} fewer and {more} more "
            f"events for each 1,000 patients ({numbers.level(self['alpha'])} CI)."
        )

    def shown(self, threshold: float, acceptability: float | None) -> str:
        """A probability, unless it is only the prior's."""
        prior_alone = self.uniform and (threshold == self.measure.no_effect or not self.has_table)
        return numbers.probability(None if prior_alone else acceptability)

    @property
    def note_sentences(self) -> list[str]:
        return [
            self.wording.get(code) or meaning(code)
            for code in self.notes
            if code not in (self["warnings"] or "").split(";")
        ]

    @property
    def has_table(self) -> bool:
        return not (self.uniform and self["estimate"] is None)

    @property
    def headline(self) -> str:
        """The estimate with its interval and P."""
        if self["estimate"] is None:
            return f"{self.measure.title} not estimable"
        return (
            f"{self.measure.title} {self.effect('estimate')}{self.unit} "
            f"({numbers.level(self['alpha'])} CI {self.interval()}){self.contrast}, P = {self.p()}"
        )

    @property
    def conclusion(self) -> str:
        """What the design's own test concludes."""
        return " ".join(filter(None, [self._aim, self.uniform]))

    @property
    def _aim(self) -> str:
        if "alpha_unknown" in self.notes:
            lower, upper = self["reported_ci_lower"], self["reported_ci_upper"]
            return (
                f"The published {100 * self['reported_ci_level']:g}% interval "
                f"({numbers.interval(lower, upper, self.measure)}) includes no effect, so the "
                "trial may have tested at a stricter level than 0.05. Without that level (alpha), "
                "its aim cannot be judged."
            )
        if self["aim_met"] is None:
            reason = "its margin" if "margin_unknown" in self.notes else "a direction of benefit"
            reason = "an estimate" if self["estimate"] is None else reason
            return f"Without {reason}, the trial's aim cannot be judged."
        text = self.aim
        return " ".join(filter(None, [f"{text}{self._lost_by_adjustment}.", self._beside_the_aim]))

    @property
    def _lost_by_adjustment(self) -> str:
        if self["aim_lost_to"] is None:
            return ""
        if self["aim_lost_to"] == "family":
            return ", but the trial needed every result in its family to succeed, and not all did"
        if self["aim_lost_to"] == "test_order":
            return ", but its place in the testing order was never reached"
        steps = {"alpha_interim": "interim analyses", "alpha_adjusted": "multiplicity"}
        made = " and ".join(name for column, name in steps.items() if self[column] is not None)
        return f", but not after adjustment for {made} (interval {self.interval('ci_adjusted')})"

    @property
    def _beside_the_aim(self) -> str | None:
        """What P says that the conclusion from the interval would hide."""
        if "nominal_harm" in self.notes:
            # Any other verdict says so itself.
            return meaning("nominal_harm") if self["verdict"] == "not_applicable" else None
        significant = self["significant"]
        if (
            self["design"] != "superiority"
            or significant == self["aim_met"]
            or "interval_spans_no_effect" in self.notes
        ):
            return None
        return (
            "That is by the interval; the five steps use P, which is "
            f"{'' if significant else 'not '}significant."
        )

    @property
    def absolute_title(self) -> str:
        return f"In events for each 1,000 patients, {self.baseline}"

    def in_events(self, events: float) -> str:
        """The changes with treatment that lie on the acceptable side of this one."""
        size = f"{numbers.figures(abs(events), 5, trim=True)} {'fewer' if events < 0 else 'more'}"
        if not events:
            return "no more" if self.direction == "below" else "no fewer"
        return (
            f"at least {size}" if (events < 0) == (self.direction == "below") else f"at most {size}"
        )

    @property
    def period(self) -> str:
        return f"at {self['timepoint']}" if self["timepoint"] else "over the trial's follow-up"

    @property
    def baseline(self) -> str:
        """Which control risk an absolute effect rests on, and over what time."""
        risk = numbers.figures(100 * self["baseline_risk"], trim=True)
        return f"with the {self['baseline_risk_source']} control risk of {risk}% {self.period}"

    @property
    def absolute_rows(self) -> list[tuple[str, str, list[str]]]:
        """Each change in events, with the ratio that gives it and its acceptability."""
        possible = self.absolute.drop_nulls("threshold").unique(
            ["events_per_1000", "analysis"], maintain_order=True
        )
        table = possible.group_by("events_per_1000", "threshold", maintain_order=True)
        return [
            (
                self.in_events(events).capitalize(),
                f"ratio {numbers.effect(ratio, self.measure)}",
                [self.shown(ratio, value) for value in values],
            )
            for events, ratio, values in table.agg("acceptability").iter_rows()
        ]
