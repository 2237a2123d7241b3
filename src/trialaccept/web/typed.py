"""Trials typed into the form, and their mistakes field by field."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from trialaccept.core.columns import INPUT, Kind
from trialaccept.plugin.measure import Measure
from trialaccept.plugin.registry import Registry
from trialaccept.web.fields import required
from trialaccept.web.limits import ROW_THRESHOLDS

Trial = Mapping[str, str | None]


@dataclass(frozen=True)
class Problem:
    """`trial` counts from 0. Without a `field` it is about the trial, or the whole request."""

    message: str
    field: str | None = None
    trial: int | None = None


class Mistakes(Exception):
    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(problems)
        self.problems = problems


def in_points(trial: Trial, measures: Mapping[str, Measure]) -> Iterator[str]:
    """The fields of this trial that hold a difference of proportions."""
    for name in (name for name, kind in INPUT.items() if kind in (Kind.EFFECT, Kind.EFFECTS)):
        planned_on = trial.get("expected_measure") if name == "expected_effect" else None
        measure = measures.get(planned_on or trial.get("measure") or "")
        if measure and measure.proportion:
            yield name


def form_problems(trials: Sequence[Trial], registry: Registry) -> Iterator[Problem]:
    """What the form asks beyond the rules for any table."""
    for index, trial in enumerate(trials):
        needed = required(registry, trial.get("measure") or "", trial.get("form") or "")
        for name in ("trial", "measure", *needed):
            if not (trial.get(name) or "").strip():
                yield Problem("Choose one." if name == "measure" else "Fill this in.", name, index)
        # In a file a bare 0.5 is 50 points. Someone copying from a paper may well mean 0.5%.
        for name in in_points(trial, registry.measures):
            items = (trial.get(name) or "").split(";")
            if any("%" not in item and re.search("[1-9]", item) for item in items):
                advice = "Type a risk difference with its % sign: 1.8% for 1.8 percentage points."
                yield Problem(advice, name, index)
        if len(re.findall("[^;]+", trial.get("thresholds") or "")) > ROW_THRESHOLDS:
            yield Problem(f"Give at most {ROW_THRESHOLDS} thresholds.", "thresholds", index)


def with_rejections(problems: Sequence[Problem], rejected: pl.DataFrame) -> list[Problem]:
    """Add the pipeline's reasons, except where they would say the same again."""
    said = {(p.trial, field) for p in problems for field in (p.field, None)}
    more = [
        Problem(_sentences(reason["rule"], reason["remedy"]), reason["column"], row - 1)
        for row, reasons in rejected.select("row", "reasons").iter_rows()
        for reason in reasons
        if (row - 1, reason["column"]) not in said
    ]
    return [*problems, *more]


def _sentences(rule: str, remedy: str | None) -> str:
    return f"{rule[:1].upper()}{rule[1:]}. {remedy or ''}".strip()
