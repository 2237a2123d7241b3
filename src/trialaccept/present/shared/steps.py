"""The five steps in plain words. A trial or a pool supplies only what differs between them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from trialaccept.present.shared import numbers
from trialaccept.present.shared.estimate import Estimate, chance_noun
from trialaccept.stages.shared.steps import STATUS_COLUMNS

TITLES = (
    "Interval and P",
    "Bayes factor",
    "Early stopping",
    "Multiplicity",
    "Clinical significance",
)
_MARKS = {"passed": "✓", "failed": "✗", "harm": "!", "not assessed": "?", "in doubt": "?"}
_Subject = TypeVar("_Subject", bound=Estimate)


class Wording(NamedTuple):
    text: str
    columns: str = ""  # those that would supply what the step lacks


@dataclass(frozen=True)
class Step:
    number: int
    title: str
    status: str
    text: str
    columns: str

    @property
    def mark(self) -> str:
        return _MARKS.get(self.status, "–")


def checklist(
    row: _Subject, *wordings: Callable[[_Subject], Wording], titles: tuple[str, ...] = TITLES
) -> list[Step]:
    """Each step with its stored status. Nothing, where the steps do not apply."""
    steps = enumerate(zip(titles, STATUS_COLUMNS, wordings, strict=True), 1)
    return [
        Step(number, title, row[column].replace("_", " "), *worded(row))
        for number, (title, column, worded) in steps
        if row[column]
    ]


def significance(row: Estimate) -> str:
    """Step 1."""
    outcome = "Significant" if row["significant"] else "Not significant"
    against = " against treatment" * (row["step_1_status"] == "harm")
    return f"{outcome}{against} at {numbers.figures(row['alpha'], trim=True)}."


def factor(value: float, threshold: float = math.nan) -> str:
    return ">1e300" if value == math.inf else numbers.p_value(value, threshold)


def _planned_factor(row: Estimate) -> tuple[str, str]:
    """The Bayes factor and its threshold."""
    exact = 1e-300 < row["bf01"] < 1e300
    shown = (
        factor(row["bf01"], row["bf01_threshold"])
        if exact
        else numbers.power_of_ten(row["log10_bf01"])
    )
    return shown, numbers.figures(row["bf01_threshold"], trim=True)


def bayes_factor(row: Estimate) -> str:
    """Step 2."""
    planned, (shown, threshold) = (
        f"the planned {row.effect(row.planned_column)}",
        _planned_factor(row),
    )
    better, worse = (planned, "no effect") if row["bf01"] < 1 else ("no effect", planned)
    return (
        f"{shown} (passes below {threshold}): the data are "
        f"{numbers.power_of_ten(abs(row['log10_bf01']))} times as likely under {better} as under "
        f"{worse}."
    )


def bayes_factor_sentence(row: Estimate) -> str | None:
    """Step 2, for a manuscript."""
    if row["bf01"] is None:
        return None
    planned = row.amount(row[row.planned_column], exact="expected_converted" not in row.notes)
    shown, threshold = _planned_factor(row)
    return (
        f"The Bayes factor for no effect against the planned {planned} was {shown} "
        f"(threshold {threshold})."
    )


def chance_of_mcid(row: Estimate, effect: str, analysis: str, chance: float) -> str:
    """Part of step 5, without its full stop. `effect` is the "true" or the "mean" one."""
    return (
        f"The {chance_noun(analysis)} that the {effect} effect is at least as good as the "
        f"clinically important {row.amount(row['mcid'])} was {numbers.probability(chance)}"
    )


def clinical(row: Estimate, *sentences: str | None) -> str:
    """Step 5, around the subject's numbers."""
    opening = {
        "not_reached": "Judged only when steps 1 to 4 support a benefit.",
        "for_the_reader": "No clinically important difference (mcid) was given."
        * (row["mcid"] is None),
        "passed": "The estimate reaches the clinically important difference.",
        "failed": "The estimate falls short of the clinically important difference.",
    }[row["step_5_status"]]
    closing = "Harms and costs remain for the reader to weigh."
    return " ".join(filter(None, [opening, *sentences, closing]))
