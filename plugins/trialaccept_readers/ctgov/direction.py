"""Which way round a posted analysis compares its two groups. The registry has no field for it."""

import math
import re
from collections.abc import Callable
from decimal import Decimal

from trialaccept_readers.ctgov.posted import described, risks_of
from trialaccept_readers.ctgov.record import Group, arm_pairs, text

_AGAINST = r"( group| arm)?( minus | - | \u2013 | ?/ ?| divided by | relative to )(the )?"


def _logit(risk: float) -> float:
    return math.log(risk / (1 - risk))


def _arm_contrasts(measure: str, outcome: object, ids: list[str]) -> list[float]:
    """First group against second in each line, on the measure's scale of analysis."""
    scale: Callable[[float], float] = math.log if measure.endswith("ratio") else float
    if measure in ("risk_difference", "risk_ratio", "odds_ratio"):
        pairs = risks_of(outcome, ids)
        scale = _logit if measure == "odds_ratio" else scale
    elif measure in ("mean_difference", "ratio") and "MEAN" in text(outcome, "paramType").upper():
        pairs = arm_pairs(outcome, ids)
    else:
        return []
    try:
        return [scale(first.value) - scale(second.value) for first, second in pairs]
    except (ValueError, ZeroDivisionError):
        return []


def _by_arithmetic(cells: dict[str, str], contrasts: list[float]) -> set[int]:
    """1 if only first against second gives the estimate, and -1 if only the reverse does."""
    typed = [cells[name] for name in ("estimate", "ci_lower", "ci_upper") if cells[name]]
    is_ratio = cells["measure"].endswith("ratio")
    if is_ratio and min(map(float, typed)) <= 0:
        return set()
    estimate, *limits = (math.log(float(v)) if is_ratio else float(v) for v in typed)
    error = max((abs(v - estimate) / 2 for v in limits), default=float(cells["se"] or 0))
    digit = 10.0 ** int(Decimal(typed[0]).as_tuple().exponent)
    digit /= float(typed[0]) if is_ratio else 1

    def within(distance: float) -> set[int]:
        return {s for s in (1, -1) for c in contrasts if abs(s * c - estimate) <= distance}

    if len(contrasts) == 1 and abs(estimate) > 5 * digit and within(digit):
        return within(digit)
    # An adjusted estimate is near its own line's, and the reverse must be far from every line's.
    return within(error + digit) if len(within(3 * error + digit)) == 1 else set()


def compared(
    analysis: object, outcome: object, groups: list[Group], cells: dict[str, str]
) -> list[Group]:
    """The two groups with the reference last, or nothing unless the record shows which it is."""
    if len(groups) != 2:
        return []
    contrasts = _arm_contrasts(cells["measure"], outcome, [group.id for group in groups])
    signs, words = _by_arithmetic(cells, contrasts), described(analysis)
    for sign in (1, -1):
        first, second = (re.escape(group.title.lower()) for group in groups[::sign])
        if re.search(rf"(?<!\w){first}{_AGAINST}{second}(?!\w)", words):
            signs.add(sign)
    return groups[:: signs.pop()] if len(signs) == 1 else []
