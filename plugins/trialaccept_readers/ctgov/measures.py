"""Which measure a posted `paramType` is, and on what scale its numbers were typed."""

import math
import re

from trialaccept_readers.ctgov.posted import (
    RETYPE,
    Posted,
    Scale,
    looks_logged,
    risks_of,
)
from trialaccept_readers.ctgov.ratios import hidden_ratio, ratio_scale
from trialaccept_readers.ctgov.record import UnusableError, text

# The first match wins.
_KINDS = (
    ("statistic", r"statistic|chi ?squ|likelihood ratio|^[tfzuw]( (value|test|score|ratio))?$"),
    ("statistic", r"^(p value|log ?rank( test)?|(cochran )?mantel haenszel|cmh)$"),
    ("association", r"correlation|\bkappa\b|\bicc\b|\br squared\b"),
    ("relative", r"^(?!.*diff).*efficacy"),
    ("relative", r"\bve\b|\brrr\b|\b1 minus\b|(relative|percent\w*) (risk )?reduction"),
    ("relative", r"relative (\w+ )?(diff|change)|ratio\b.*reduction"),
    ("mixed", r"\bratios?\b.*\bdiff|\bdiff.*\bratios?\b"),
    ("peto_odds_ratio", r"\bpeto\b.*\b(odds|or)\b"),
    (
        "odds_ratio",
        r"\bodds? ratio|(ratios? (of|between|in) (\w+ ){0,2}|relative )odds|^(adjusted |log )?or$",
    ),
    ("hazard_ratio", r"hazards? ratio|proportional hazard|^(adjusted |stratified |log )?hr$"),
    ("hazard_ratio", r"(ratios? (of|between|in) (\w+ ){0,2}|relative )hazard"),
    (
        "risk_ratio",
        r"risk ratio|relative risk|ratio of (the )?(proportions|risks?)\b|^(adjusted )?rr$",
    ),
    ("ratio", r"\bratios?\b|\b(gmr|gmtr|irr)\b"),
    # A fold rise or change may be within a group, so it stays unknown.
    ("fold", r"\bfold (\w+ )?diff"),
    ("standardised_mean_difference", r"standardi[sz]ed mean diff|cohen ?s? d\b|hedges|^smd$"),
    ("geometric", r"geometric.*\bdiff|\bdiff.*geometric"),
    ("difference", r"hodges|(median|slope).*\bdiff|\bdiff.*(median|slope)|location shift"),
    ("difference", r"\bhalf the\b.*\bdiff|\bdiff.*(?<!log )\branks?\b"),
    ("mean_difference", r"(mean|\blsm).*diff|(\bdiff|comparison of).*(mean|\blsm)|^(ls)?md$"),
    ("any_difference", r"\bdiff|treatment (contrast|effect)|^(rd|arr)$|absolute risk reduction"),
    ("association", r"slope|coefficient|\bbeta\b|regression"),
)
_REFUSALS = {
    "statistic": "the estimate is a test statistic, not an effect",
    "association": "the estimate is a slope or a correlation, not a contrast of two arms",
    "relative": "the estimate is a relative change, such as vaccine efficacy",
    "mixed": "the estimate is named both a ratio and a difference",
    "unknown": "the estimate is not named as a difference or a ratio",
}


def scale_of(analysis: object, outcome: object, groups: list[str], posted: Posted) -> Scale:
    """Raises `UnusableError` unless the estimate is a difference or a ratio on a known scale."""
    spelled = text(analysis, "paramType").lower().replace("%", " percent ")
    name = " ".join(
        re.findall(r"[a-z0-9]+", re.sub(r"\b1 ?- ?(?=[a-z]{1,4}\b)(?!side)", "1 minus ", spelled))
    )[:200]
    kind = next((kind for kind, pattern in _KINDS if re.search(pattern, name)), "unknown")
    comment = text(analysis, "estimateComment").lower()
    outcome_type = text(outcome, "paramType").upper()
    if kind in _REFUSALS:
        raise UnusableError(f"{_REFUSALS[kind]}. If the trial reports an effect, type that in.")
    if kind.endswith("ratio"):
        return ratio_scale(kind, name, analysis, outcome, groups, posted)
    if kind == "standardised_mean_difference":
        return Scale(kind)
    doubtful = "GEOMETRIC" in outcome_type or re.search(r"\bratios?\b", comment)
    scale = Scale(kind, note="may_be_ratio" if doubtful else "")
    if kind == "any_difference" and outcome_type not in ("MEAN", "LEAST_SQUARES_MEAN"):
        scale = _risk_scale(outcome, groups, posted)
        if scale.measure == "risk_difference":
            return scale
    elif kind == "any_difference" and re.search(r"risk|proportion|percent|rate|^(rd|arr)$", name):
        scale = Scale("difference", note=scale.note)
    elif kind in ("any_difference", "geometric"):
        scale = Scale("mean_difference", note=scale.note)
    if ratio := hidden_ratio(name, analysis, outcome, groups, posted):
        return ratio
    if kind == "fold":
        raise UnusableError(f"a fold difference may be a ratio, its log or a difference. {RETYPE}")
    if kind == "geometric" and not looks_logged(posted):
        raise UnusableError(f"a difference of geometric means may be a ratio. {RETYPE}")
    return scale


def _risk_scale(outcome: object, groups: list[str], posted: Posted) -> Scale:
    """A risk difference only if the arms bear out exactly one of points and proportions.

    The two readings are a hundredfold apart, so a rough binomial error tells them apart even
    when the estimate is adjusted or near zero.
    """
    size = abs(float(posted.estimate))
    reaches = [
        abs(float(v - posted.estimate)) for v in (posted.lower, posted.upper) if v is not None
    ]
    spread = max(reaches) / 2 if reaches else float(posted.se) if posted.se else None
    fits = set()
    for pair in risks_of(outcome, groups):
        gap, variance = abs(pair[0].value - pair[1].value), 0.0
        for arm in pair:
            count = arm.size or 1
            risk = (arm.value * count + 1) / (count + 2)
            variance += risk * (1 - risk) / count
        error = math.sqrt(variance)
        for whole in (1, 100):
            if spread is None:
                close = gap / 2 < size / whole < gap * 2
            else:
                close = abs(size / whole - gap) < 2 * error and 1 / 3 < spread / whole / error < 3
            if close:
                fits.add(whole)
    if len(fits) == 1:
        return Scale("risk_difference", 100 in fits, "percentage_points" if 100 in fits else "")
    return Scale("difference", note="unit_unknown")
