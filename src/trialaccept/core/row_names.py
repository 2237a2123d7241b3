"""What a label says of its row or column: that it is a baseline, a change, or a sum of others."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import Literal

from trialaccept.core.arm_names import plain_words

BEFORE = ("baseline", "bl", "base", "basal", "pre", "before", "pretest", "pretreatment", "initial")
CHANGE = ("change", "changes", "chg", "delta", "cfb", "gain", "improvement", "reduction")
AFTER = (
    *("post", "after", "final", "end", "endpoint", "posttest", "posttreatment"),
    *("follow", "followup", "fu"),
)
TIME_UNITS = tuple(
    unit + ending for unit in ("hour", "day", "week", "wk", "month") for ending in ("", "s")
)

_UNIT = rf"({'|'.join(TIME_UNITS)}|years?|time|t|w|d)"
_ZERO = rf"({_UNIT} 0|0 {_UNIT}|0)"
_START = "treatment|intervention|test|dose|op|operative|operation|surgery|randomi[sz]ation|training"
_BASELINE = re.compile(
    rf"(at )?(({'|'.join(BEFORE)}|screening|prior to|pre ?({_START})|(study )?entry"
    r"|randomi[sz]ation|enroll?ment|inclusion|start( of (the )?(treatment|study))?|vorher|prä)"
    rf"( ({_START}|visit|value|assessment|score))*( {_ZERO}| (day|visit) 1)?|{_ZERO}( baseline)?)"
    r"( arm \d)?"  # as REDCap names its events
)
_SUM = re.compile(
    r"(sub ?|grand )?totals?|sum|summary|overall|pooled|combined|meta ?analysis|average"
    r"|all( (studies|trials|patients|participants|subjects|arms|groups|doses))?"
    r"|both( arms| groups)?|(re|fe|ee|(random|fixed|common|equal) effects?)( model)?"
    r"|gesamt|summe|insgesamt|totale|totaal|totalt|suma|ensemble|итого|всего|合计|总计|合計"
)
# Each may be a word in a real trial's or arm's name too. Polars reads this pattern.
HINTS_AT_SUM = (
    r"(?i)\b((sub|grand)?total[et]?s?|totaal|sum(a|me|mary)?|overall|pooled|combined|all|both|mean"
    r"|average|weighted|meta.?analy[sz]\w*|model[eo]?|modèle|effects?|predicti(on|ve)|[rfe]e"
    r"|(ins)?gesamt|ensemble|итого|всего)\b|合计|总计|合計"
)
_OF_A_SUM = r"( (estimate|effect|size|results?|analysis|total|combined|pooled|[orh]r|s?md|rd))*"

_TREATING = rf"({_START}|dosing|vaccination|procedure|therapy|infusion|injection|study)"
_STARTING = (
    rf"\b(base ?line|bl|pre ?(?!dos){_TREATING}(ly)?|(before|prior to) (the )?(first |start of )?"
    rf"{_TREATING}|{_UNIT}s? 0|0 {_UNIT}|visit 0|(at|study) (screening|entry|enroll?ment|"
    r"randomi[sz]ation|inclusion))\b(?!\.)|\bpre$"
)
_FROM_THE_START = (
    r"\b(from|since|(?<!prior )to|minus|over|vs|versus|than|above|below|for|post|after|of|with) "
    rf"(the |their )?({_STARTING}|pre)"
    rf"|({_STARTING}|\bpre) (to|and|through|until|vs|versus|minus|adjusted|corrected)\b"
    rf"|\b{_UNIT}s? 0 [1-9]"
)
_SPAN = r"\b(?!0 )[0-9.]+ (st |nd |rd |th )?((hour|hr|day|week|wk|month|year|min|minute)s?|h|m)\b"
# Spans that describe what was measured, as in "baseline 24-hour pain in the past 7 days".
_NOT_A_VISIT = (
    rf"\b(past|last|previous) {_SPAN}|{_SPAN} (before|prior|ago|walk|old|of age|recall|per)"
    rf"|(?<=^baseline )(\w+ )?{_SPAN}(?= (?!post|after|follow|visit))"
    r"|\b24 (h|hr|hour) (?!post|after)"
)
_LATER = (
    rf"{_SPAN}|\b((week|wk|month|year|hour|w|m)s? (0\.|0)?[1-9]|(days?|d|cycle) ([2-9]|1[0-9]))"
    r"|\bvisit ([3-9]|1[0-9])|\b(two|three|four|six|eight|twelve) (day|week|month|year)"
    r"|\b(end ?point|end of|eot|follow ?up|(final|last) visit|discharge|on treatment)"
    rf"|\b(post|after) ?{_TREATING}|\b(post|after|final|end)$"
)
_MISSING = re.compile(
    r"(.* (is|are|with) |(data|values?|results?|responses?|(week|day|month|m) \d+) )?"
    r"(missing|unknown|unavailable|(un|non ?|in)(evaluable|assessable)|no (data|answer|assessment)"
    r"|not (done|known|assess(ed|able)|evalua(ted|ble)|available|reported|recorded|collected"
    r"|answered|measured)|lost to follow ?up|unable to (assess|evaluate|determine))"
    r"( (or )?(data|values?|responses?|results?|follow up|missing|unknown|ne|not \w+"
    rf"|(at )?{_UNIT} \d+))*"
)


def _clauses(label: str) -> list[str]:
    """Its parts between punctuation, without sizes, ages or bands such as "<2 days"."""
    label = re.sub(r"(?i)\bn ?= ?[0-9][0-9,;/ ]*", "", label[:300])
    label = re.sub(
        rf"(?i)[<>≤≥]=? ?[0-9.]+ ?{_UNIT}\b|([0-9]+ ?(-|to) ?)?[1-9][0-9] years", "", label
    )
    # A time below zero is before treatment.
    label = re.sub(rf"(?i)\b({_UNIT}s?) [-\u2212][0-9]+( to -?[01]\b)?", r"\1 0", label)
    return [
        words
        for part in re.split(r"[,;:()\[\]]|\s[-\u2013]\s", label)
        if (words := plain_words(part))
    ]


@lru_cache(maxsize=1024)
def moment(label: str) -> Literal["baseline", "later"] | None:
    """The time that a longer label speaks of, if any. A change from baseline is "later"."""
    clauses = _clauses(label)
    words = " ".join(clauses)
    times = (re.sub(_NOT_A_VISIT, " ", part) for part in clauses)
    if re.search(_FROM_THE_START, words) or any(re.search(_LATER, part) for part in times):
        return "later"
    if (
        any(is_baseline(part) and not part.isdecimal() for part in clauses)
        or "at baseline" in words
    ):
        return "baseline"
    if {*CHANGE} & {*words.split()}:
        return "later"
    return "baseline" if any(re.search(_STARTING, part) for part in clauses) else None


def is_missing_data(label: str) -> bool:
    """Whether it names those with no result, as "Week 4: not assessed" does."""
    return any(_MISSING.fullmatch(part) for part in _clauses(label))


_SAYS_CHANGE = re.compile(r"\b(changes? (from|in|scores?)|(mean|scores?) change|cfb)\b")
_OF_A_SCORE = {
    *(*BEFORE, *CHANGE, *AFTER, *TIME_UNITS, "year", "years", "score", "scores", "value", "values"),
    *("data", "mean", "from", "to", "at", "of", "up", "point", "treatment", "intervention"),
}


def kind_of_score(label: str) -> str | None:
    """Whether it names a "change" score or a "final" value. "Stress reduction" names neither."""
    for part in (label, *re.findall(r"\((.*?)\)", label)):
        text = plain_words(part)
        words = {word for word in text.split() if word.isalpha()}
        if _SAYS_CHANGE.search(text) or (words <= _OF_A_SCORE and words & {*CHANGE}):
            return "change"
        if words <= _OF_A_SCORE and words & {*AFTER}:
            return "final"
    return None


def is_baseline(label: str) -> bool:
    """Whether it names only a time before treatment. "Baseline to 12 weeks" names a change."""
    return bool(_BASELINE.fullmatch(plain_words(label.removesuffix(".0"))))


def perhaps_baseline(labels: Collection[str]) -> list[str]:
    """The first of numbered times, such as T1 beside T2, unless another is plainly the baseline."""
    if any(map(is_baseline, labels)):
        return []
    spelt = {plain_words(label): label for label in labels}
    firsts = (words for words in spelt if re.fullmatch(r"((t|time|v|visit|wave) )?1", words))
    return [spelt[words] for words in firsts if words[:-1] + "2" in spelt]


def is_sum(label: str) -> bool:
    """Whether it names only a total or a pooled result, perhaps with a remark in brackets."""
    words = plain_words(re.sub(r"\(.*", "", label))
    return bool(re.fullmatch(rf"({_SUM.pattern}){_OF_A_SUM}", words))
