"""The numbers of a text, each with its part: a count, a limit, a level, a P, or one to pass over.

Nothing is decided here. Each piece keeps its place, so that the words beside it can be read.
"""

import re
from dataclasses import dataclass

from trialaccept.core.row_names import TIME_UNITS
from trialaccept.reading.values.numbers import respelt

Span = tuple[int, int]
BLANK = "¤"  # stands over what has been read, and keeps the places of the rest

NUMBER = (
    r"[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?|\d+[.,]\d+|\.\d+|\d+)"
    r"(?:e[-+]?\d+| ?[×x] ?10(?:\^?-\d+|⁻[⁰¹²³⁴-⁹]+))?(?!\d|\.\d)"
)
DOSE = r"[ -]?(?:[mµμn]?g|mcg|IU|U|m[lL]|Gy)\b"
TIME = rf"(?:{'|'.join(TIME_UNITS)}|years?|yrs?|h|d|mo|minutes?|min|visit|cycle)"
_THOUSANDS = re.compile(rf"(?<![\w.,-])[1-9]\d{{0,2}}(?: \d{{3}})+(?![\d%]|{DOSE})")
_ABBREVIATION = re.compile(
    r"(ratio|difference|interval|reduction|efficacy|risk) ?[\[(][a-z]{0,2}[A-Z][A-Zr]{1,4}[\])]"
)

_SIDES = r"\b(?:one|two|1|2)[- ](?:sided|tailed)"
_PERCENT = r"(?<![\d.,])[5-9]\d(?:[.,]\d+)? ?%"
_KIND = r"(?:\b(?:exact|repeated|adjusted|bootstrap|bayesian|nominal|wald|score|upper|lower) ){0,3}"
_INTERVAL_WORD = r"(?:(?:CI|IC|CrI|CL)s?\b|(?:confidence|credible) (?:interval|limit|bound\w*)s?)"
_LEVEL = (
    rf"(?:{_SIDES},? )?{_KIND}(?:{_PERCENT}[ -]?|(?<![\d.,])9\d ?(?=CI))?(?:{_SIDES} )?{_KIND}"
    rf"(?<![a-z]){_INTERVAL_WORD}"
    r"(?: ?(?:80|9\d(?:[.,]\d+)?) ?%(?! ?(?:to\b|-|, ?[\d.]+%? ?[)\];])))?"
)
_OPEN = rf"(?:[-+]?(?:∞|inf(?:inity)?\b)|N[ERA]\b|not (?:estimable|reached)|[<>] ?{NUMBER})"
_AFTER_LIMIT = r"(?: ?%| (?!to\b)[^\W\d][\w/]*){0,3}?"
_LIMITS = (
    rf"(?P<lower>{_OPEN}|{NUMBER})(?P<after_lower>{_AFTER_LIMIT})(?: to | ?[,;~] ?| ?- |-| and )"
    rf"(?P<upper>{_OPEN}|{NUMBER})(?P<after_upper> ?%?(?: [^\W\d][\w/]*){{0,3}})"
)
_LINK = r"[ ,:=]*(?:(?:of|from|was|is|for (?:the )?difference)[ ,:]+)?[(\[]? ?"
_INTERVALS = (
    re.compile(rf"(?P<level>{_LEVEL}){_LINK}{_LIMITS}", re.I),
    re.compile(
        rf"(?P<level>(?:{_SIDES} )?(?:{_PERCENT} )?\b(?:upper|lower) (?:limit|bound\w*) (?:of|for) "
        rf"(?:the |a )?{_LEVEL}|{_LEVEL}(?:,? (?:upper|lower) (?:limit|bound\w*))?){_LINK}"
        rf"(?P<only>{NUMBER})(?P<after_upper> ?%?)",
        re.I,
    ),
    re.compile(rf"[(\[] ?{_LIMITS}(?= ?[)\];,]|$)", re.I),
    # The BMJ's "odds ratio 0.41, 0.22 to 0.76".
    re.compile(rf"(?<!range)(?<!IQR)[,;] (?=\S+ to ){_LIMITS}(?= ?[)\];,.]|$)", re.I),
)
_COUNT = re.compile(
    r"(?<![\w.,/])(?P<events>\d+(?:,\d{3})*|none)(?: [a-z]+){0,1}?(?: ?[(\[][\d.,]+ ?%[)\]])?"
    r"(?: ?/ ?| (?:out of|of|among) (?:the )?)(?P<n>\d+(?:,\d{3})*)"
    rf"(?![\d/%]|[.,]\d|{DOSE}| ?mm|[ -](?:person|patient)-|[ -]{TIME}\b)",
    re.I,
)
_P = re.compile(
    r"(?P<before>(?:\b[\w-]+ ){0,2}?)\bp(?:[ -]?value)?(?P<within>[ _]?[a-z(][a-z ()-]{2,30}?)??"
    rf" ?(?P<relation>[=<>≤≥]) ?(?P<value>{NUMBER})"
    r"(?P<after>,? \(?(?:for|by|(?:one|1)-)[^;,.()\[\]=<]*?(?= and |[;,.()\[\]]|$))?",
    re.I,
)
_P_WORDS = r"(?i)sided|tailed|inferior|superior|equival|interaction|adjusted"
# Time points, doses, sizes, spreads and scales. "By 2 days" and "of 5 mg" may be estimates.
_PASSED_OVER = re.compile(
    rf"\b(?:at|after|over|within|through|during|to|for|first) (?:a median (?:of )?)?"
    rf"{NUMBER} ?{TIME}\b|\b{TIME} \d+(?![.,]?\d| ?[(\[]\d)|{NUMBER}-(?:[a-z]|\d+ scale)"
    rf"|\b(?:with|for|at|on|vs\.?|versus|given|receiving|the) (?:[a-z-]+ )?{NUMBER}{DOSE}"
    rf"|\bper {NUMBER}|\bn ?= ?{NUMBER}|(?:±|\+/-|[<>≤≥]) ?{NUMBER}"
    rf"|\b(?:SD|SEM?|IQR|range|margin|grade|type|stage|phase)\b[ ,:=]*(?:of )?{NUMBER}%?"
    rf"(?:(?: to |-){NUMBER})?",
    re.I,
)
_FREE = re.compile(rf"(?<![\w.])(?<![\w]-)(?<!\d,){NUMBER}(?!st|nd|rd|th)")


@dataclass(frozen=True)
class Number:
    """As it was typed, with the few words that follow it."""

    span: Span
    typed: str
    after: str


@dataclass(frozen=True)
class Interval:
    """A limit is blank if the text leaves it out. `level` is the wording, as in "95% CI"."""

    span: Span
    lower: str
    upper: str
    after_lower: str
    after_upper: str
    level: str


@dataclass(frozen=True)
class Count:
    span: Span
    events: str
    n: str


@dataclass(frozen=True)
class PValue:
    span: Span
    typed: str
    exact: bool
    words: str  # that say what it tests, in lower case


@dataclass(frozen=True)
class Pieces:
    """`numbers` are those with no other part: an estimate, or an arm's own value."""

    text: str
    intervals: list[Interval]
    levels: list[str]
    counts: list[Count]
    p_values: list[PValue]
    numbers: list[Number]


def blanked(text: str, *spans: Span) -> str:
    for start, end in spans:
        text = text[:start] + BLANK * (end - start) + text[end:]
    return text


def find_pieces(typed: str) -> Pieces:
    text = _tidied(typed)
    p_values = [_p_value(match) for match in _P.finditer(text)]
    rest = blanked(text, *(p.span for p in p_values))
    levels = [match[0] for match in re.finditer(_LEVEL, rest, re.I)]
    intervals: list[Interval] = []
    for pattern in _INTERVALS:
        intervals += filter(None, map(_interval, pattern.finditer(rest)))
        rest = blanked(rest, *(interval.span for interval in intervals))
    rest = blanked(rest, *(match.span() for match in re.finditer(_LEVEL, rest, re.I)))
    counts = [
        Count(match.span(), match["events"].lower().replace("none", "0"), match["n"])
        for match in _COUNT.finditer(rest)
    ]
    rest = blanked(rest, *(count.span for count in counts))
    rest = blanked(rest, *(match.span() for match in _PASSED_OVER.finditer(rest)))
    numbers = [
        Number(match.span(), match[0], re.split(r"[,;:()\[\]]|\.(?!\d)", text[match.end() :])[0])
        for match in _FREE.finditer(rest)
    ]
    intervals.sort(key=lambda interval: interval.span)
    return Pieces(text, intervals, levels, counts, p_values, numbers)


def level_of(wording: str) -> str | None:
    level = re.search(r"[5-9]\d(?:[.,]\d+)?", wording)
    return level[0].replace(",", ".") if level else None


def sides_of(wording: str) -> str | None:
    sides = re.search(_SIDES, wording, re.I)
    return sides and ("1" if sides[0].lower().startswith(("one", "1")) else "2")


def _tidied(typed: str) -> str:
    text = _ABBREVIATION.sub(r"\1", respelt(typed).replace(BLANK, " "))
    text = re.sub(r"(?i)(?<=\d) ?per ?cent\b", "%", text)
    text = re.sub(r"(?i)\b(vs|v)\.", r"\1", text)
    # A minus sign that has come loose from its number, where it cannot be a dash between two.
    text = re.sub(r"((?:[(\[,;:=]|\bto|\bCI|^) ?-) (?=\.?\d)", r"\1", text)

    def joined(match: re.Match[str]) -> str:
        """12 050 is one number, but not in "by day 28 120 of 300"."""
        before, after = text[: match.start()], text[match.end() :]
        two = re.search(rf"(?i)\b{TIME} $", before) or (before[-1:] == after[:1] == "/")
        return match[0] if two else match[0].replace(" ", "")

    return _THOUSANDS.sub(joined, text)


def _p_value(match: re.Match[str]) -> PValue:
    before = match["before"] if re.search(_P_WORDS, match["before"]) else ""
    # In "P<0.001 for noninferiority P=0.04", the words are the first one's.
    words = f"{before} {match['within'] or ''} {match['after'] or ''}".lower()
    start = match.start() if before else match.end("before")
    return PValue((start, match.end()), match["value"], match["relation"] == "=", words)


def _interval(match: re.Match[str]) -> Interval | None:
    parts = {name: text or "" for name, text in match.groupdict().items()}
    level = parts.get("level", "")
    if only := parts.get("only"):
        side = re.search(r"(?i)upper|lower", level)
        if not side:
            return None
        parts[side[0].lower()] = only
    lower, upper, after_lower = (parts.get(name, "") for name in ("lower", "upper", "after_lower"))
    end = match.start("after_upper")
    return Interval((match.start(), end), lower, upper, after_lower, parts["after_upper"], level)
