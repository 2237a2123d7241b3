"""The scale of a posted ratio, and ratios that were posted as differences."""

import math
import re
from dataclasses import replace

from trialaccept_readers.ctgov.posted import (
    RETYPE,
    Posted,
    Scale,
    described,
    looks_logged,
    risks_of,
)
from trialaccept_readers.ctgov.record import Arm, UnusableError, arm_pairs, number, text

_LOG = r"\b(log|ln|loge|log2|log10|logged|logarithm\w*)\b(?! rank)"
# Not the percent of "90% CI", nor that of the outcome, as in "ratio of percent change".
_PERCENT_NAME = (
    r"(?<![0-9] )(?<!\bof )\b(percent(age)?|pct)\b(?! (of|change|with|respon|ci\b|conf))"
    r"|\b(x|times) ?100\b|\b100 ?(x|times)\b|\b100$"
)
_PERCENT_TEXT = (
    r"\b(as|in) (a )?(percent(age)?s?\b|%)(?! (of|change|point))|ratios? ?\((%|percent)"
    r"|(\*|\bx|\u00d7|multiplied by) ?100\b(?! ?(%|person|patient))"
)
_BIOEQUIVALENCE = r"(?<![0-9.])80(\.0+)?\b.{1,16}(?<![0-9.])125\b"
_RATIO_TEXT = (
    r"(?<!\d )(?<!allocation )(?<!randomi[sz]ation )(?<!odds )(?<!hazard )\bratios?\b"
    r"|(?<![0-9][ -])\bfold\b|\bgm(t|c)?r\b|\bgm[tc]\w* ?/ ?gm|divided by"
    r"|back[ -]?transform|anti[ -]?log|exponentiat"
)
_LOG_TEXT = r"geometric|\bgm[tc]s?\b|\b(log\w*|ln)[ -](transform|scale)"
_TWOFOLD = math.log(2)


def _pairs(outcome: object, groups: list[str]) -> list[tuple[Arm, Arm]]:
    return risks_of(outcome, groups) or arm_pairs(outcome, groups)


def _distance(ratio: float, pairs: list[tuple[Arm, Arm]]) -> float:
    """How far, in logs, the nearest of the arms' own ratios is. Either arm may be on top."""
    gaps = (abs(math.log(a.value / b.value)) for a, b in pairs if a.value > 0 and b.value > 0)
    return min((abs(abs(math.log(ratio)) - gap) for gap in gaps), default=math.inf)


def _with_note(scale: Scale, note: str) -> Scale:
    return replace(scale, note=";".join(filter(None, (note, scale.note))))


def ratio_scale(
    kind: str, name: str, analysis: object, outcome: object, groups: list[str], posted: Posted
) -> Scale:
    """Whether an estimate that is named as a ratio is plain, a log or in percent."""
    logged, labelled = looks_logged(posted), re.search(_LOG, name)
    # Plain ratios can stand under "Hazard Ratio, log" too, so the label is not enough.
    if labelled and logged is not False:
        # A ratio of concentrations or titres may be logged to base 2 or 10.
        natural = kind in ("odds_ratio", "risk_ratio", "hazard_ratio")
        if logged and natural and abs(posted.estimate) < 10 and not re.search(r"log ?(2|10)", name):
            return Scale(f"log_{kind}")
        raise UnusableError(
            f"the estimate is labelled as a log, but its scale is unclear. {RETYPE}"
        )
    if posted.estimate <= 0:
        return Scale(kind)
    if logged and posted.lower and posted.upper and 0 < 3 * posted.lower < posted.upper:
        raise UnusableError(
            "the estimate is named a ratio, but its wide interval is symmetric, like that of a "
            f"log or a difference. {RETYPE}"
        )
    if kind == "ratio":
        scale = _plain_or_percent(name, analysis, outcome, groups, posted)
    else:
        scale = _named_ratio(kind, name, risks_of(outcome, groups), posted)
    return _with_note(scale, "log_label_ignored") if labelled else scale


def _named_ratio(kind: str, name: str, risks: list[tuple[Arm, Arm]], posted: Posted) -> Scale:
    """Never rescaled: in percent, it could as well be a reduction or a vaccine's efficacy."""
    # So large a ratio is rarely this precise; a percentage or a vaccine's efficacy often is.
    narrow = posted.lower is not None and 3 * posted.lower > 2 * posted.estimate
    doubtful = narrow and posted.estimate > 20
    if kind.endswith("odds_ratio"):
        risks = [
            (Arm(a.value * (1 - b.value), None), Arm(b.value * (1 - a.value), None))
            for a, b in risks
        ]
    contradicted = risks and _distance(float(posted.estimate), risks) > _TWOFOLD
    if (doubtful and contradicted) or (posted.estimate > 2 and re.search(_PERCENT_NAME, name)):
        raise UnusableError(f"the ratio seems to be a percentage of some kind. {RETYPE}")
    return Scale(kind, note="may_be_percent" if doubtful else "")


def _plain_or_percent(
    name: str, analysis: object, outcome: object, groups: list[str], posted: Posted
) -> Scale:
    """Whether no effect is 1 or 100."""
    estimate, words, pairs = float(posted.estimate), described(analysis), _pairs(outcome, groups)
    plain, percent = _distance(estimate, pairs), _distance(estimate / 100, pairs)
    stated = bool(
        re.search(_PERCENT_NAME, name)
        or re.search(_PERCENT_TEXT, words)
        or (50 < estimate < 200 and re.search(_BIOEQUIVALENCE, words))
    )
    # 12 and 12% are nearly each other's inverse, so the arms alone must fit closely. And only a
    # ratio of averages is the ratio of the arms' values; any other may be of odds or hazards.
    averages = bool(re.search("MEAN|MEDIAN", text(outcome, "paramType").upper()))
    shown = averages and percent < math.log(1.5) and plain > max(_TWOFOLD, 4 * percent)
    only_plain = plain < _TWOFOLD and percent > min(_TWOFOLD, max(4 * plain, math.log(1.5)))
    if estimate <= 2 and not (stated and shown):
        return Scale("ratio")
    if shown or (stated and not only_plain and (estimate >= 10 or percent < _TWOFOLD)):
        return Scale("ratio", True, "ratio_from_percent")
    if not stated and (only_plain or (estimate < 10 and not (averages and percent < plain))):
        return Scale("ratio")
    raise UnusableError(f"it is unclear whether the ratio is in percent. {RETYPE}")


def _has_ratio_shape(posted: Posted) -> bool:
    """The estimate is the geometric mean of its limits, and clearly not their midpoint."""
    if looks_logged(posted) is not False or posted.lower is None or posted.upper is None:
        return False
    unit = 10.0 ** int(posted.estimate.as_tuple().exponent)
    miss = abs(float(posted.estimate) - math.sqrt(posted.lower * posted.upper))
    return miss <= 1.5 * unit + 0.01 * float(posted.estimate)


def _arms_fit(pairs: list[tuple[Arm, Arm]], posted: Posted, *, risks: bool) -> tuple[bool, bool]:
    """Whether the arms' values bear the estimate out as a difference, and as a ratio."""
    estimate = float(posted.estimate)
    reaches = [abs(float(v) - estimate) for v in (posted.lower, posted.upper) if v is not None]
    reach = max(reaches, default=2 * float(posted.se) if posted.se else estimate / 4)
    as_difference = any(
        abs(abs(a.value - b.value) * whole - estimate) <= reach + estimate / 10
        for a, b in pairs
        for whole in ((1, 100) if risks else (1,))
    )
    nearest = min(
        _distance(estimate / whole, pairs) for whole in ((1, 100) if estimate > 33 else (1,))
    )
    return as_difference, nearest <= min(math.log(1.05 + reach / estimate), _TWOFOLD)


def _p_tests_one(analysis: object, posted: Posted) -> bool:
    """A P far from significant, beside an interval that holds 1 and is far from 0."""
    p = number(text(analysis, "pValue").lstrip("=> "))
    if p is None or posted.lower is None or posted.upper is None:
        return False
    return float(p) > 0.1 and posted.upper / 3 < posted.lower < 1 < posted.upper


def hidden_ratio(
    name: str, analysis: object, outcome: object, groups: list[str], posted: Posted
) -> Scale | None:
    """The scale of a "difference" that is really a ratio; None if nothing suggests that it is.

    It takes two kinds of evidence to read it as a ratio. One kind alone raises `UnusableError`,
    since testing a ratio against zero makes any result significant.
    """
    if any(v is not None and v <= 0 for v in (posted.estimate, posted.lower, posted.upper)):
        return None
    words = f"{name}. {described(analysis)}"
    of_outcome = f"{text(outcome, 'title')} {text(outcome, 'unitOfMeasure')}".lower()
    # An outcome that is itself a ratio, such as waist to hip, explains the word.
    said = "fold diff" in name or bool(
        re.search(_RATIO_TEXT, words) and not re.search(r"\bratio|fold", of_outcome)
    )
    on_logs = bool(
        "GEOMETRIC" in text(outcome, "paramType").upper()
        or re.search(_LOG_TEXT, f"{words} {of_outcome}")
    )
    risks = risks_of(outcome, groups)
    as_difference, as_ratio = _arms_fit(_pairs(outcome, groups), posted, risks=bool(risks))
    by_arms, against = as_ratio and not as_difference, as_difference and not as_ratio
    by_p = _p_tests_one(analysis, posted)
    if looks_logged(posted):
        if not (by_p or (by_arms and (said or on_logs))):
            return None
    else:
        # A rank-based interval is lopsided by nature.
        ranked = re.search(r"median|hodges|location shift", name)
        by_shape = _has_ratio_shape(posted) and not ranked
        evidence = sum((said or on_logs, by_arms, by_shape, by_p))
        if evidence >= 2 and not against and not ranked and (by_shape or said or on_logs):
            scale = _plain_or_percent(name, analysis, outcome, groups, posted)
            return _with_note(scale, "ratio_called_difference")
        if not evidence or (against and evidence < 2) or (ranked and evidence < 2 and not by_p):
            return None
    raise UnusableError(
        "the estimate is named a difference, but its interval, its description or the arms' "
        f"values suggest a ratio. {RETYPE}"
    )
