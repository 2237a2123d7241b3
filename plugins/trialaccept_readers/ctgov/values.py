"""An outcome's posted values as arm data: only counts of participants and plain averages."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from trialaccept.toolkit import row_names
from trialaccept_readers.ctgov.record import (
    PERSONS,
    UnusableError,
    group_sizes,
    items,
    number,
    text,
    whole,
)

_TYPE_IN = "If the trial's report compares the arms, type that result in."
_WHO = (
    r"(partic\w*pa?e?n\w*|subjects?|patients?|(non ?)?responders?|remitters|people|persons"
    r"|(wo)?men|children|infants|volunteers|individuals)"
)
_COUNT_UNIT = (
    rf"((total )?(number|no|count|n) (of )?)?(\w+ )?{_WHO}( (with|who|having|reporting) .*)?"
)
_SHARE_UNIT = rf"(perce\w+|per cent|proportions?|fraction)( of)?( (the|all))?( {_WHO}\b.*)?"
_RATE = r"\bper\b(?! (cent|protocol))|/|\b(years?|months?|days?|pairs|visits)\b"
_SHARE_TITLE = rf"(percent\w*|proportion|%) (of )?(\w+ )?{_WHO}|(response|responder|cure) rate"
_EVENTS = (
    r"^(the )?(total |mean |average )?(number|no\.?|#) of (?!.*\b(partic|subj|patient|women|child))"
    r".*\b(events|episodes|aes|saes|lesions|eyes|visits|exacerbations|infections)\b"
)
_CENSORED = (
    r"kaplan|\bk-?m\b|censor|life[ -]table|actuarial|product[ -]limit|cumulative (inci|prob)"
)
_SURVIVAL = r"survival|\b(pfs|dfs|efs|ttp)\b|(event|progression|disease|relapse|recurrence)[ -]free"
_TIME_TO = r"\btime (to|until|from)\b|duration of (\w+ )?(response|remission)|response duration"
_MODELLED = (
    r"multiple imputation|model[ -](based|adjusted|estimated)|probability of"
    r"|(estimated|adjusted|weighted|predicted) (percent|proportion|rate|response)"
)
_LEAST_SQUARES = r"least[ -]squares?|\bls ?means?\b|adjusted (mean|change)"
_BY_SUBGROUP = (
    r"sub-?(group|population|set)s?\b|stratified by|\b(by|according to|per) (\S+ ){0,2}"
    r"(age|sex|gender|race|region|country|baseline|strat\w+|genotype|status|prior|pathogen)\b"
)
_SUBGROUP = (
    r"^((fe)?males?|(wo)?men)\b|^aged?\b|\byears (old|of age)|subgroup|\bamong\b|\bstrat(um|a)"
)
_OF_SOME = r"\b(by|with|without|who|whose|among|according to|in (\w+ )?(partic|subj|patie)\w+)\b"
_SIZE_IN_LABEL = r"\b(n|ns|number analy[sz]ed)\s*[=:]|\(n ?[0-9]|\([0-9]+(\s*[,;]\s*[0-9]+)+\)"
_VARYING = (
    r"\b(numbers? (of \w+ )?(analy[sz]ed|evalua\w+)|sample sizes?|denominators?|n)"
    r" (\w+ ){0,3}(var(y|ies|ied)|differ(s|ed)?)\b"
)
_SIZE_LIST = r"\bn\s*=\s*([0-9]+(?:\s*(?:[,;/&]|and|, and)\s*(?:n\s*=\s*)?[0-9]+)+)\s*(?:[)\]]|$)"


@dataclass(frozen=True)
class Form:
    """Our column for each key of a measurement, and the cells and notes that go with them."""

    columns: dict[str, str]
    ci_level: str = ""
    note: str = ""
    proportion: bool = False


@dataclass(frozen=True)
class Line:
    """One line of an outcome's table: a visit, a subscale or a category."""

    label: str
    measurements: dict[str, object]
    # None where the line has sizes of its own that cannot be read.
    sizes: dict[str, str] | None
    note: str


def is_baseline(outcome: object, line: Line) -> bool:
    """The line's label decides if it names a time; else the title does, or else the time frame."""
    title = text(outcome, "title")
    of_title = row_names.moment(title)
    of_frame = row_names.moment(text(outcome, "timeFrame"))
    # A title such as "Cure in patients with fever at baseline" says who, not when.
    if of_title == "baseline" and of_frame == "later":
        says_when = re.search(r"(?i)^baseline|([-:,(]|\bat) ?(baseline|week 0)\W*$", title)
        of_title = of_title if says_when and not re.search(_OF_SOME, title.lower()) else None
    return (row_names.moment(line.label) or of_title or of_frame) == "baseline"


def _refuse(reason: str) -> UnusableError:
    return UnusableError(f"{reason}. {_TYPE_IN}")


def _sizes_in(label: str, groups: list[str], overall: dict[str, str]) -> dict[str, str] | None:
    """Older records give a line's sizes in its label, as "Week 4 (n=51, 48)"."""
    lists = re.findall(_SIZE_LIST, label)
    sizes = re.findall("[0-9]+", lists[0]) if len(lists) == 1 else []
    if len(sizes) != len(groups):
        # Sponsors may leave out the groups in which nobody was analysed.
        groups = [group for group in groups if whole(overall.get(group, ""))]
    if len(sizes) != len(groups):
        return None
    by_group = dict(zip(groups, sizes, strict=True))
    within = all(
        int(size) <= (whole(overall.get(group, "")) or 0) for group, size in by_group.items()
    )
    return by_group if within else None


def _sizes_vary(outcome: object, overall: dict[str, str]) -> bool:
    """Whether the text gives sizes other than the outcome's, or says that they differ by line."""
    said = ". ".join(text(outcome, key)[:2000] for key in ("populationDescription", "description"))
    stated = {*re.findall(r"\bn ?= ?([0-9]+)\b", said.lower())}
    total = str(sum(whole(size) or 0 for size in overall.values()))
    return bool(stated - {*overall.values(), total} or re.search(_VARYING, said.lower()))


def lines_of(outcome: object) -> Iterator[Line]:
    groups = [text(group, "id") for group in items(outcome, "groups")]
    overall, blocks = group_sizes(outcome), items(outcome, "classes")
    partial = len(blocks) > 1 and (
        re.search(_BY_SUBGROUP, text(outcome, "title").lower()) or _sizes_vary(outcome, overall)
    )
    for block in blocks:
        for category in items(block, "categories"):
            label = ", ".join(filter(None, (text(block, "title"), text(category, "title"))))
            lowered = label.lower()[:500]
            sizes: dict[str, str] | None
            if items(block, "denoms"):
                sizes, note = group_sizes(block), ""
            elif re.search(_SIZE_IN_LABEL, lowered):
                sizes, note = _sizes_in(lowered, groups, overall), "n_from_label"
            elif partial or re.search(_SUBGROUP, text(block, "title").lower()):
                sizes, note = None, ""
            else:
                sizes, note = overall, "n_of_whole_outcome" if len(blocks) > 1 else ""
            measured = {text(m, "groupId"): m for m in items(category, "measurements")}
            yield Line(label, measured, sizes, note)


def form_of(outcome: object, lines: list[Line]) -> Form:
    """Raises `UnusableError` unless the values are of a kind that an effect can be made from."""
    units = [text(outcome, "typeUnitsAnalyzed")] + [
        text(denominator, "units")
        for node in (outcome, *items(outcome, "classes"))
        for denominator in items(node, "denoms")
    ]
    if other := [unit for unit in units if unit.lower() not in PERSONS]:
        raise _refuse(f"the units analysed are {other[0]!r}, of which one person can have several")
    kind = text(outcome, "paramType").upper().replace(" ", "_")
    title = text(outcome, "title").lower()
    said = " ".join(
        text(outcome, key)[:2000].lower()
        for key in ("title", "description", "populationDescription")
    )
    unit = text(outcome, "unitOfMeasure").lower()[:200].replace("%", " percent ")
    unit = " ".join(re.findall(r"[a-z0-9]+|/", unit))
    if kind in ("MEAN", "LEAST_SQUARES_MEAN", "MEDIAN"):
        if re.fullmatch(_SHARE_UNIT, unit) and re.search(_WHO, unit):
            raise _refuse("the arms' values are averaged or modelled shares of participants")
        return _average(kind, text(outcome, "dispersionType").lower(), title, f"{said} {unit}")
    if kind == "COUNT_OF_PARTICIPANTS":
        return Form({"value": "events"})
    if kind != "NUMBER":
        raise _refuse("the arms' values are not counts of participants, plain means or medians")
    values = [
        value
        for line in lines
        for measurement in line.measurements.values()
        if (value := number(text(measurement, "value"))) is not None
    ]
    if not re.search(_RATE, unit):
        is_share = re.search(_WHO, unit) or re.search(_SHARE_TITLE, title)
        if is_share and re.fullmatch(_SHARE_UNIT, unit):
            return _share(unit, title, said, values, lines)
        if re.fullmatch(_COUNT_UNIT, unit) and not re.search("perc|propor|estimated", unit):
            return _count(title, said, values, has_spread=bool(text(outcome, "dispersionType")))
    raise _refuse("the arms' values are not plainly counts or percentages of participants")


def _average(kind: str, dispersion: str, title: str, said: str) -> Form:
    if re.search(r"geometric|\bgm[tc]s?\b|back[ -]?transform", said):
        raise _refuse("the arms' values may be geometric means")
    is_sd = "deviation" in dispersion
    timed = re.search(_TIME_TO, title) and (kind == "MEDIAN" or not is_sd)
    if timed or re.search(_SURVIVAL, title) or re.search(_CENSORED, said):
        raise _refuse("the arms' values are times to an event, which may be censored")
    centre = {"value": "median" if kind == "MEDIAN" else "mean"}
    adjusted = kind == "LEAST_SQUARES_MEAN" or (not is_sd and re.search(_LEAST_SQUARES, said))
    note = "least_squares_means" if adjusted else ""
    if "quartile" in dispersion and not adjusted:
        return Form(centre | {"lowerLimit": "q1", "upperLimit": "q3"})
    if "range" in dispersion and not adjusted:
        return Form(centre | {"lowerLimit": "min", "upperLimit": "max"})
    if kind == "MEDIAN":
        raise _refuse("a median gives no SD without its quartiles or range")
    # A model gives its means a standard error, so an "SD" beside them may be either.
    if is_sd and not adjusted:
        return Form(centre | {"spread": "sd"})
    if "error" in dispersion:
        return Form(centre | {"spread": "se"}, note=note)
    level = re.search(r"([5-9][0-9])\.?([0-9]*)", dispersion)
    if "confidence" in dispersion and level:
        limits = {"lowerLimit": "ci_lower", "upperLimit": "ci_upper"}
        return Form(centre | limits, f"{level[1]}.{level[2]}".rstrip("."), note)
    raise _refuse("the means have no spread that can be relied on")


def _count(title: str, said: str, values: list[Decimal], *, has_spread: bool) -> Form:
    called_percent = re.search(r"percent(age)?s? of|^percent|\(%\)", title)
    could_be = all(value <= 100 for value in values) and not re.search(rf"number of {_WHO}", said)
    if has_spread or (called_percent and could_be) or any(v != int(v) for v in values):
        raise _refuse("the unit is participants, but the values may be percentages")
    if re.search(_EVENTS, title) and not re.search(rf"number of {_WHO}", said):
        raise _refuse("the unit is participants, but the title counts events")
    return Form({"value": "events"})


def _share(unit: str, title: str, said: str, values: list[Decimal], lines: list[Line]) -> Form:
    if re.search(f"{_CENSORED}|{_MODELLED}", said) or re.search(f"{_SURVIVAL}|{_TIME_TO}", title):
        raise _refuse("the percentages may be Kaplan-Meier or other estimates, which are no counts")
    proportion, small = not unit.startswith("per"), all(value <= 1 for value in values)
    if proportion != small and (proportion or ("proportion" in title and any(values))):
        raise _refuse("it is unclear whether the values are proportions or percentages")
    # In a large arm many percentages fit some count by chance. One that fits none shows that the
    # outcome's sizes are not what its percentages are of.
    for line in lines:
        for group, measurement in line.measurements.items():
            value = number(text(measurement, "value"))
            size = whole((line.sizes or {}).get(group, ""))
            if (
                value is not None
                and size
                and not _fits(value.scaleb(0 if proportion else -2), size)
            ):
                raise _refuse("a posted percentage is no whole number of the participants analysed")
    return Form({"value": "percent"}, proportion=proportion)


def _fits(share: Decimal, size: int) -> bool:
    # A whole last digit, since some sponsors round twice or truncate.
    slack = 10.0 ** int(share.as_tuple().exponent)
    return abs(math.floor(float(share) * size + 0.5) / size - float(share)) <= slack


def arm_cells(form: Form, line: Line, group: str) -> dict[str, str]:
    """One arm's columns, without their ending."""
    if line.sizes is None:
        raise _refuse("this line may be of part of each arm, and its sizes are not clearly posted")
    if not (size := whole(line.sizes.get(group, ""))):
        raise _refuse("an arm has no participants analysed in this line")
    label = line.label.lower()
    if form.columns["value"] in ("events", "percent") and re.search(_EVENTS, label):
        raise _refuse("this line counts events, not participants")
    if form.columns["value"] == "events" and re.search(r"^percent|^%|\(%\)", label):
        raise _refuse("the unit is participants, but this line may hold percentages")
    cells = {"n": str(size)}
    for key, column in form.columns.items():
        value = number(text(line.measurements.get(group), key))
        if value is None:
            raise _refuse("an arm's value or spread is missing or NA")
        cells[column] = f"{value.scaleb(2) if form.proportion else value:f}"
    return cells
