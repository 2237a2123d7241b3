"""Which of a review entry's numbers are data, and of what measure.

RevMan fills the fields that an analysis does not use with zeros, so only those of one input form
are passed on. The review's own estimate settles scale and direction, and is never analysed.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from trialaccept_readers._cochrane_pools import Pooling

_SIZES = ("n_treatment", "n_control")
_FORMS = {
    "counts": ("events_treatment", "events_control"),
    "means": ("mean_treatment", "sd_treatment", "mean_control", "sd_control"),
    "logrank": ("o_minus_e", "logrank_variance"),
    "published": ("estimate", "se"),
}
DATA = (*_SIZES, *(name for names in _FORMS.values() for name in names))

_NAMES = {
    "risk_ratio": r"rr|risk ratios?|relative risks?",
    "odds_ratio": r"or|odds ratios?",
    "peto_odds_ratio": r"peto( or| odds ratio)?",
    "hazard_ratio": r"hr|hazards? ratios?",
    "risk_difference": r"rd|risk differences?",
    "mean_difference": r"w?md|(weighted )?mean differences?|difference in means",
    "standardised_mean_difference": r"smd|(std|standardi[sz]ed) mean differences?|hedges g",
}
_RATIOS = ("risk_ratio", "odds_ratio", "peto_odds_ratio", "hazard_ratio", "ratio")
_ARM_FORM = {
    **dict.fromkeys(("risk_ratio", "odds_ratio", "peto_odds_ratio", "risk_difference"), "counts"),
    **dict.fromkeys(("mean_difference", "standardised_mean_difference"), "means"),
}
_ONE_GROUP = re.compile(r"(logit )?(proportion|prevalence|incidence|sensitivity|specificity)")

_NO_DATA = "the review holds no usable data for this study. Take them from the trial's report."
_NOT_A_COMPARISON = (
    "the entry is free text, test accuracy or one group's result, not a comparison of two arms. "
    "If the trial has such a comparison, type it into a table."
)
_UNKNOWN_MEASURE = (
    "the analysis names no effect measure that suits its data. Set one in RevMan and export again."
)
_UNKNOWN_SCALE = (
    "the review does not treat this ratio as a logarithm, so its scale is in doubt. "
    "Type the trial's ratio and interval into a table."
)
_CANNOT_SWAP = (
    "events and non-events are swapped, which cannot be done with these numbers. "
    "Correct them, or turn the swap off in RevMan."
)
_NOT_A_NUMBER = "the estimate or its variance is not a usable number. Correct it in the review."


@dataclass(frozen=True)
class Analysis:
    """One forest plot's settings. `form` is the input form of its data, or "" if there is none."""

    number: str = ""
    comparison: str = ""
    outcome: str = ""
    form: str = ""
    measure: str = ""
    log_scale: bool = False
    swapped: bool = False
    groups: tuple[str, str] = ("", "")
    graph: tuple[str, str] = ("", "")


@dataclass(frozen=True, slots=True)
class Entry:
    """One study in one analysis. `data` has text for each of `DATA`; `effect` is as plotted."""

    analysis: Analysis
    line: int
    study: str
    subgroup: str
    data: Mapping[str, str]
    effect: str
    carried: Mapping[str, str]
    pooling: Pooling
    problem: str | None = None


@dataclass(slots=True)
class Result:
    """An entry's cells under our names. `entered` is its data before any swap or rescaling."""

    cells: dict[str, str]
    entered: tuple[object, ...]
    notes: list[str] = field(default_factory=list)
    problem: str | None = None


class _UnusableError(Exception):
    pass


def number(text: str) -> float | None:
    """A cell's value, with either decimal mark. Reviews have no thousands separators."""
    try:
        value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def results(entries: Sequence[Entry], decimal: str) -> Iterator[Result]:
    """For the entries of whole analyses."""
    # One risk difference beyond 1 shows that its whole analysis is in other units.
    beyond_one = {e.analysis for e in entries if abs(number(e.data["estimate"]) or 0) > 1}
    for entry in entries:
        measure = _measure(entry.analysis.measure)
        form = _form(entry, measure)
        cells = {name: entry.data[name] for name in _FORMS.get(form, ())}
        cells |= {name: entry.data[name] for name in _SIZES if _is_filled(entry.data[name])}
        if form == "counts":
            cells |= {name: entry.data[name] for name in _SIZES}
        result = Result(cells, (*cells, *map(number, cells.values())))
        if form == "published" and measure == "risk_difference" and entry.analysis in beyond_one:
            measure = "difference"
        try:
            cells["measure"] = _convert(entry, result, form, measure, decimal)
        except _UnusableError as error:
            result.problem = str(error)
        except OverflowError:
            result.problem = _NOT_A_NUMBER
        if cells.get("measure") in ("ratio", "difference"):
            result.notes.append("measure_generic")
        result.problem = entry.problem or result.problem
        yield result


def _is_filled(text: str) -> bool:
    return bool(text) and number(text) != 0


@lru_cache(maxsize=256)
def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|%", name.lower()))


@lru_cache(maxsize=256)
def _measure(name: str) -> str:
    """Our name for a measure, which in an inverse variance analysis may be free text."""
    words = re.sub(r"^(log|ln) | non event$", "", _words(name))
    for measure, pattern in _NAMES.items():
        if re.fullmatch(pattern, words):
            return measure
    is_ratio = re.search(r"\b(ratios?|irr|rr|or|hr|rom|relative (risk|rate))\b", words)
    return "ratio" if is_ratio and not re.search("diff|reduction|change", words) else "difference"


def _form(entry: Entry, measure: str) -> str:
    """The analysis's form, unless this study has only an estimate, or only arm data."""
    form, arm_form = entry.analysis.form, _ARM_FORM.get(measure, "")

    def filled(form: str) -> bool:
        return any(_is_filled(entry.data[name]) for name in _FORMS.get(form, ()))

    if form and not filled(form) and _is_filled(entry.data["se"]):
        return "published"
    return arm_form if form == "published" and not filled(form) and filled(arm_form) else form


def _convert(entry: Entry, result: Result, form: str, measure: str, decimal: str) -> str:
    """Bring the result's cells to our conventions, and give their measure."""
    if not form or _ONE_GROUP.fullmatch(_words(entry.analysis.measure)):
        raise _UnusableError(_NOT_A_COMPARISON)
    if form in ("published", "logrank"):
        return _convert_contrast(entry, result, form, measure, decimal)
    if _ARM_FORM.get(measure) != form:
        raise _UnusableError(_UNKNOWN_MEASURE)
    if not any(_is_filled(entry.data[name]) for name in _SIZES):
        raise _UnusableError(_NO_DATA)
    if form == "counts" and entry.analysis.swapped:
        _swap_counts(entry, result, measure)
    return measure


def _swap_counts(entry: Entry, result: Result, measure: str) -> None:
    cells = [result.cells[name] for name in (*_FORMS["counts"], *_SIZES)]
    if not all(re.fullmatch(r"[0-9]{1,12}([.,]00?)?", cell) for cell in cells):
        raise _UnusableError(_CANNOT_SWAP)
    treated, control, n_treated, n_control = (int(number(cell) or 0) for cell in cells)
    if treated > n_treated or control > n_control:
        raise _UnusableError(_CANNOT_SWAP)
    result.notes.append("events_swapped")
    # A plotted effect on the same side as the stored counts shows that they are the non-events
    # already. The correction for a zero cell can change the side, so such a table cannot tell.
    if 0 < treated < n_treated and 0 < control < n_control:
        side = treated * n_control - control * n_treated
        if side * _plotted_side(entry, measure) > 0:
            return
    result.cells["events_treatment"] = str(n_treated - treated)
    result.cells["events_control"] = str(n_control - control)


def _plotted_side(entry: Entry, measure: str) -> float:
    """Positive if the review plots the study above no effect, and zero if it plots nothing."""
    effect = number(entry.effect)
    return effect - (measure in _RATIOS) if effect else 0


def _convert_contrast(entry: Entry, result: Result, form: str, measure: str, decimal: str) -> str:
    def write(name: str, value: float) -> None:
        result.cells[name] = repr(value).replace(".", decimal)

    value_name, spread_name = _FORMS[form]
    if not entry.data[value_name] or not _is_filled(entry.data[spread_name]):
        raise _UnusableError(_NO_DATA)
    value, spread = number(entry.data[value_name]), number(entry.data[spread_name])
    if value is None or spread is None or spread < 0:
        raise _UnusableError(_NOT_A_NUMBER)
    if (form == "logrank" or _is_log(entry, value, measure)) and measure not in _RATIOS:
        measure = "ratio"
    if entry.analysis.swapped and value:
        if not (side := _plotted_side(entry, measure)):
            raise _UnusableError(_CANNOT_SWAP)
        value = math.copysign(value, side)
        write(value_name, value)
        result.notes.append("events_swapped")
    if form == "logrank":
        if measure in ("hazard_ratio", "peto_odds_ratio", "odds_ratio"):
            return "peto_odds_ratio" if measure == "odds_ratio" else measure
        del result.cells[value_name], result.cells[spread_name]
        value /= spread
        write("se", spread**-0.5)
    if measure in _RATIOS:
        # Not passed on as a log measure, which would make logs of the user's thresholds too.
        write("estimate", math.exp(value))
    return measure


def _is_log(entry: Entry, value: float, measure: str) -> bool:
    """Whether an estimate was entered as a natural log. What was plotted outranks the setting."""
    is_log = entry.analysis.log_scale
    if effect := number(entry.effect):
        if effect > 0 and math.isclose(math.log(effect), value, abs_tol=0.01):
            is_log = True
        elif math.isclose(effect, value, rel_tol=0.001):
            is_log = False
    if is_log or measure not in _RATIOS:
        return is_log
    if _words(entry.analysis.measure).startswith(("log ", "ln ")):
        return True
    raise _UnusableError(_UNKNOWN_SCALE)
