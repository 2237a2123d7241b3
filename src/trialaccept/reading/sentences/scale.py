"""What a published number measures: a ratio, a risk difference, or a difference in a unit."""

import re
from dataclasses import replace
from decimal import Decimal

from trialaccept.core.errors import InputError
from trialaccept.core.questions import Doubt, Reading
from trialaccept.reading.sentences.effect import AS_TYPED, Counts, Effect
from trialaccept.reading.sentences.results import CHANGE, EFFICACY, FALL, HIGHER, LOWER, RELATIVE

_POINTS = re.compile(r"percentage[ -]?points?|\bpp\b|% ?points?", re.I)
_UNIT = re.compile(
    r" ?((?:points?|days?|weeks?|months?|years?|hours?|minutes?|min|mm ?Hg|[kmµμ]?g|[cm]?m|m?L"
    r"|[mµμ]mol|letters)(?:/\w+)*\b|(?:\w+ )?per \d[\d,]*(?: [\w-]+)?)",
    re.I,
)
_OF_PATIENTS = re.compile(
    r"\b(occurred in|mortality|died|deaths?|survival|incidence|proportions?|risk|cured?"
    r"|achieved|developed"
    r"|(response|remission|success|failure|event) rates?)\b|% of (the )?(patients|participants)",
    re.I,
)
_OF_A_QUANTITY = re.compile(
    r"\b(mean|median|changes?|weight|hba1c|glycated|fraction|scores?|levels?|cholesterol|density"
    r"|saturation|predicted|time in|volume|concentration)\b",
    re.I,
)


def scale_doubt(
    effect: Effect, units: str, label: str, context: str, counts: Counts | None
) -> Doubt[Effect]:
    """`units` follow the numbers, `label` names the measure, and `context` is the other words."""
    said_points = bool(_POINTS.search(units))
    percent = said_points or "%" in units
    if effect.measure in (EFFICACY, RELATIVE):
        readings = [_from_relative(effect, label, context, percent=percent)]
    elif effect.is_ratio or not effect.measure:
        if percent:
            raise InputError(
                "The text gives a percentage, but not as a difference. Give the ratio or the "
                'difference between the arms, as in "risk difference -4.9% (-7.1 to -2.7)".'
            )
        readings = [Reading("as_named", "it is as named", effect, AS_TYPED)]
    elif effect.measure == "risk_difference" and not re.search(r"\bper \d", units):
        readings = _risk_differences(effect, counts, said=percent or "point" in units)
    elif effect.measure in ("difference", CHANGE) and percent:
        readings = _percentages(effect, label, context, counts, said_points=said_points)
    elif effect.measure in ("difference", CHANGE) and counts and not _unit(units).strip("points"):
        readings = _risk_differences(effect, counts, said="point" in units)
    else:
        measure = "difference" if effect.measure in (CHANGE, "risk_difference") else effect.measure
        plain = replace(effect, measure=measure, unit="%" if percent else _unit(units))
        readings = [Reading("as_named", "it is as named", plain, AS_TYPED)]
    question = f"the text does not say what {effect}{'%' * percent} measures. What is it?"
    return Doubt("scale", question, readings)


def change_doubt(effect: Effect, label: str, *, has_arms: bool, alone: bool) -> Doubt[None]:
    """ "Fell by 5" may be of one arm, against its own baseline."""
    compares = alone and (has_arms or re.search(rf"(?i)\b({LOWER}|{HIGHER})\b", label))
    reading = Reading(
        "between", f"{effect} compares the arms", None, AS_TYPED if compares else None
    )
    question = f"{effect} may be a change within one arm. Is it the difference between the arms?"
    return Doubt("within_arm", question, [reading])


def _unit(units: str) -> str:
    unit = next(filter(None, map(_UNIT.match, units.split("|"))), None)
    return unit[1] if unit else ""


def _fits_either_way(effect: Effect, counts: Counts | None) -> str | None:
    fits = counts and (effect.fits(counts) or effect.turned().fits(counts))
    return "the counts give that" if fits else None


def _risk_differences(
    effect: Effect, counts: Counts | None, *, said: bool
) -> list[Reading[Effect]]:
    share = replace(effect, measure="risk_difference")
    points = replace(share, percent=True)
    if said:
        return [Reading("points", "it is in points", points, AS_TYPED)]
    in_points = f"{effect} is in percentage points"
    if any(abs(x) > 1 for x in (effect.estimate, effect.lower, effect.upper) if x):
        return [Reading("points", in_points, points, "a proportion cannot pass 1")]
    as_share = f"{effect} is a proportion, or {float(effect.estimate) * 100:g} percentage points"
    return [
        Reading("proportion", as_share, share, _fits_either_way(share, counts)),
        Reading("points", in_points, points, _fits_either_way(points, counts)),
    ]


def _percentages(
    effect: Effect, label: str, context: str, counts: Counts | None, *, said_points: bool
) -> list[Reading[Effect]]:
    risks = replace(effect, measure="risk_difference", percent=True)
    quantity = replace(effect, measure="difference", unit="%")
    words = f"{label} {context}"
    of_patients = _OF_PATIENTS.search(words)
    of_quantity = _OF_A_QUANTITY.search(re.sub(r"(?i)(mean|median) (follow|of|dur)", "", words))
    for_risks = for_quantity = None
    # "Reduced by 26%" is more often relative than absolute.
    maybe_relative = (
        effect.measure == CHANGE and not said_points and "absolute" not in words.lower()
    )
    if counts:
        for_risks = _fits_either_way(risks, counts) if maybe_relative else "it stands by counts"
    elif not maybe_relative:
        if of_patients:
            for_risks = f"the text says {of_patients[0]!r}"
        elif said_points and not re.search(r"[^\W\d]{3}", context) and not of_quantity:
            for_risks = "percentage points alone are a difference of risks"
        for_quantity = of_quantity and f"the text says {of_quantity[0]!r}"
    readings = [
        Reading("risks", f"{effect}% is a difference in the share of patients", risks, for_risks),
        Reading(
            "quantity",
            f"{effect}% is a difference in a quantity that is measured in percent",
            quantity,
            for_quantity,
        ),
    ]
    if maybe_relative:
        relative = _from_relative(effect, label, context, percent=True)
        if relative.value.estimate > 0:
            readings.insert(0, replace(relative, evidence=_fits_either_way(relative.value, counts)))
    return readings


def _from_relative(effect: Effect, label: str, context: str, *, percent: bool) -> Reading[Effect]:
    """A ratio of 1 - efficacy, or of 1 plus a relative change."""
    if not percent and abs(effect.estimate) <= 1:
        raise InputError(f"{effect} may be a percentage or a proportion. Type it with its % sign.")
    falls = effect.measure == EFFICACY or bool(re.search(rf"(?i)\b(RRR|{FALL}|{LOWER})\b", label))
    sign = Decimal(-1 if falls else 1)
    ratio = effect.mapped(lambda x: 1 + sign * x.scaleb(-2), falling=falls)
    ratio = replace(
        ratio,
        measure="risk_ratio" if re.search(r"(?i)RRR|relative risk", label) else "ratio",
        is_ratio=True,
        lower=ratio.lower if ratio.lower and ratio.lower > 0 else None,
    )
    if effect.measure == EFFICACY:
        said = re.search(r"(?i)vaccin|\bVE\b|protective|efficacy against", f"{label} {context}")
        text = f"the efficacy of {effect}% is a ratio of {ratio}, and lower is better"
        return Reading("efficacy", text, ratio, said and "a vaccine's efficacy is 1 minus a ratio")
    # A "relative difference" has no sign, and a "reduction" of -20% has two.
    clear = effect.estimate > 0 if falls else "differ" not in label or effect.estimate < 0
    text = f"{effect}% is a relative {'reduction' if falls else 'change'}, or a ratio of {ratio}"
    return Reading("relative", text, ratio, "the text says so" if clear else None)
