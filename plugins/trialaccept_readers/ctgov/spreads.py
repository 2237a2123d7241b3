"""Standard errors posted as standard deviations, or the reverse: a factor of √n in the interval."""

import math
import re
from dataclasses import replace
from statistics import NormalDist

from trialaccept.toolkit import Decisions, Doubt, Reading
from trialaccept_readers.ctgov.analysis import has_margin, published
from trialaccept_readers.ctgov.record import (
    UnusableError,
    arm_pairs,
    group_ids,
    items,
    number,
    text,
)
from trialaccept_readers.ctgov.values import Form

_NAMES = {"sd": "standard deviations", "se": "standard errors"}
_SAYS_ERROR = r"(?i:standard errors?)|\bSEM\b|(±|\+/-) ?SE\b|\(SE\)"
# Adjusting for covariates seldom changes a standard error by more than this.
_ADJUSTMENT = 2


def _sponsors_error(analysis: object, outcome: object, gaps: list[float]) -> float | None:
    """The standard error of a difference in means that a posted analysis implies."""
    try:
        cells, _ = published(analysis, outcome, group_ids(analysis))
    except UnusableError:
        cells = {"measure": "mean_difference"}
    if cells["measure"] not in ("mean_difference", "difference"):
        return None
    if cells.get("se"):
        return float(cells["se"])
    if cells.get("ci_lower") and cells["ci_upper"]:
        return (float(cells["ci_upper"]) - float(cells["ci_lower"])) / 4
    p = re.fullmatch(r"=? ?(0?\.[0-7][0-9]{0,9})", text(analysis, "pValue"))
    if p and float(p[1]) and len(gaps) == 1 and not has_margin(analysis):
        return gaps[0] / -NormalDist().inv_cdf(float(p[1]) / 2)
    return None


def _fitting_kinds(outcome: object) -> set[str]:
    """The kinds of spread under which some line has the precision of a posted analysis."""
    kinds = set()
    for analysis in items(outcome, "analyses"):
        pairs = arm_pairs(outcome, group_ids(analysis))
        error = _sponsors_error(analysis, outcome, [abs(a.value - b.value) for a, b in pairs])
        estimate = number(text(analysis, "paramValue"))
        for a, b in pairs:
            if not (error and a.spread and b.spread and a.size and b.size):
                continue
            # An estimate far from the arms' difference is of another line, or on another scale.
            if estimate is None or abs(abs(a.value - b.value) - abs(float(estimate))) < 3 * error:
                ratios = {
                    "se": math.hypot(a.spread, b.spread) / error,
                    "sd": math.sqrt(a.spread**2 / a.size + b.spread**2 / b.size) / error,
                }
                kinds |= {k for k, r in ratios.items() if 1 / _ADJUSTMENT < r < _ADJUSTMENT}
    return kinds


def checked_spread(form: Form, outcome: object, subject: str, decisions: Decisions) -> Form:
    """Raises `UnusableError` with a question if the record contradicts its own label."""
    if not (stated := form.columns.get("spread")):
        return form
    other = "se" if stated == "sd" else "sd"
    fitting = _fitting_kinds(outcome)
    words = f"{text(outcome, 'title')} {text(outcome, 'description')[:2000]}"
    if fitting == {other}:
        seen = f"the sponsor's own analysis fits {_NAMES[other]}"
    elif stated == "sd" and not fitting and re.search(_SAYS_ERROR, words):
        seen = "its description speaks of standard errors"
    else:
        return form
    doubt = Doubt(
        "registry_spread",
        f"the spreads of {text(outcome, 'title')!r} ({subject}) are posted as {_NAMES[stated]}, "
        f"but {seen}. Which are they?",
        [Reading(k, f"the spreads in {subject} are {_NAMES[k]}", k) for k in (other, stated)],
        subject,
    )
    if reading := decisions.decide(doubt):
        return replace(form, columns=form.columns | {"spread": reading.value})
    raise UnusableError(doubt.text)
