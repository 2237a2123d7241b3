"""A posted estimate, and the evidence of its scale that ratios and differences share."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from trialaccept_readers.ctgov.record import Arm, arm_pairs, text

PEOPLE = r"participant|subject|patient|responder|people|women|\bmen\b|child|infant|probability"
RETYPE = "Type the result into a table of your own, with its measure."


@dataclass(frozen=True)
class Posted:
    """An analysis's numbers, on whatever scale the sponsor chose."""

    estimate: Decimal
    lower: Decimal | None
    upper: Decimal | None
    se: Decimal | None


@dataclass(frozen=True)
class Scale:
    """The measure, whether its numbers are in hundredths, and a note on how that was decided."""

    measure: str
    percent: bool = False
    note: str = ""


def described(analysis: object) -> str:
    """All the sponsor's free text about an analysis, in lower case."""
    keys = (
        *("estimateComment", "groupDescription", "nonInferiorityComment", "statisticalMethod"),
        *("statisticalComment", "pValueComment", "otherAnalysisDescription"),
    )
    return ". ".join(text(analysis, key)[:2000] for key in keys).lower()


def looks_logged(posted: Posted) -> bool | None:
    """Whether the numbers behave as logs, or as ratios; None if they could be either.

    A ratio is positive and the geometric mean of its limits. A log is their arithmetic mean.
    """
    estimate, lower, upper = posted.estimate, posted.lower, posted.upper
    if any(value is not None and value < 0 for value in (estimate, lower, upper)):
        return True
    if lower is None or upper is None:
        return None
    values = (estimate, lower, upper)
    slack = max(10.0 ** int(value.as_tuple().exponent) for value in values) * 1.001
    arithmetic = abs(float(estimate - (lower + upper) / 2))
    geometric = abs(float(estimate) - math.sqrt(lower * upper))
    if arithmetic <= slack < geometric and geometric > 2 * arithmetic:
        return True
    return False if arithmetic > max(slack, 2 * geometric) else None


def risks_of(outcome: object, groups: list[str]) -> list[tuple[Arm, Arm]]:
    """The arms' values as proportions, if the outcome is a share of the participants."""
    unit, kind = text(outcome, "unitOfMeasure").lower(), text(outcome, "paramType").upper()
    if not re.search(PEOPLE, unit) or re.search(r"\bper\b(?! cent)|/|year|month|day", unit):
        return []
    if kind not in ("NUMBER", "COUNT_OF_PARTICIPANTS"):
        return []
    whole = 100 if re.search(r"per ?cent|%", unit) else None
    whole = whole or (1 if re.search(r"proportion|fraction|probability", unit) else None)
    risks = []
    for a, b in arm_pairs(outcome, groups):
        if a.size and b.size:
            first, second = (Arm(arm.value / (whole or arm.size or 1), arm.size) for arm in (a, b))
            if 0 <= first.value <= 1 and 0 <= second.value <= 1:
                risks.append((first, second))
    return risks
