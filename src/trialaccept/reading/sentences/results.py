"""The published results of a text: each estimate, with the measure before it and its interval."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from trialaccept.core.columns import slug
from trialaccept.plugin.registry import Registry
from trialaccept.reading.sentences.pieces import Interval, Number, Pieces, Span

EFFICACY, RELATIVE, CHANGE = "efficacy", "relative change", "change"
LOWER = r"lower|less|fewer|shorter|smaller"
HIGHER = r"higher|greater|more|longer|larger"
FALL = r"reduc\w+|decreas\w+|lower(?:ed|ing)|shortened|f[ae]ll|declin\w+|drop\w*|los[st]|cut"
RISE = r"increas\w+|rose|raised|prolonged|excess"
MOVE = r"(?:reduction|decrease|increase)"
# Measures that prose has, and no table's column. Each wins over a name within its own words.
_IN_PROSE = {
    EFFICACY: r"(?-i:VE)|(?:efficacy|(?:vaccine|protective) effectiveness)"
    r"(?! (?:outcome|end|analys|popul|event|and safety))",
    RELATIVE: rf"(?-i:RRR)|(?:relative|proportional)(?: \w+)? (?:{MOVE}|difference)",
    "risk_difference": rf"(?-i:a?ARD|ARR(?=[ ,:=]*[-\d.]+ ?(?:%|perc)))|absolute risk {MOVE}"
    r"|difference in (?:the )?(?:absolute )?(?:risks?|proportions?)",
}
SIZE_WORD = re.compile(rf"%?(?: (?!and |with )[\w/]+){{0,2}} ({LOWER}|{HIGHER}|{MOVE})\b", re.I)
_NUMBER_NEEDED = re.compile(r"\bNN[TH]B?\b|needed to (treat|harm)", re.I)
_SENTENCE_END = re.compile(r"\. (?=[A-Z])")


@dataclass(frozen=True)
class Name:
    """A measure of the registry, `EFFICACY`, `RELATIVE`, or a `CHANGE` such as "2 days shorter"."""

    measure: str
    span: Span


@dataclass(frozen=True)
class Result:
    """`candidates` are the numbers that could be its estimate."""

    span: Span
    name: Name | None
    candidates: list[Number]
    interval: Interval | None

    @property
    def measure(self) -> str:
        return self.name.measure if self.name else ""


def sentence_at(text: str, place: int) -> Span:
    ends = [0, *(match.end() for match in _SENTENCE_END.finditer(text)), len(text) + 1]
    return max(e for e in ends if e <= place), min(len(text), *(e for e in ends if e > place))


def measure_names(text: str, registry: Registry) -> list[Name]:
    """In the order of the text, and only the longest of those that overlap."""
    names = [
        Name(measure, match.span())
        for measure, pattern in _IN_PROSE.items()
        for match in re.finditer(rf"\b(?:{pattern})\b", text, re.I)
    ]
    words = list(re.finditer(r"[^\W_]+", text))
    for at, first in enumerate(words):
        for last in words[at : at + 4]:
            typed = text[first.start() : last.end()]
            spelling = slug(re.sub(r"^(?:a|s|cs|c|adj)(?=[A-Z]{2,3}$)|^A(?=OR$|HR$)", "", typed))
            # In lower case, "or" and "hr" are words, unless they open the text.
            is_word = len(typed) < 3 and typed.islower() and at > 0
            if spelling in registry.spellings and not is_word and not re.search("[,;:]", typed):
                measure, as_log = registry.spellings[spelling]
                names.append(Name("log_" * as_log + measure, (first.start(), last.end())))
    kept: list[Name] = []
    for name in sorted(names, key=lambda name: name.span[0] - name.span[1]):
        if all(name.span[1] <= k.span[0] or k.span[1] <= name.span[0] for k in kept):
            kept.append(name)
    return sorted(kept, key=lambda name: name.span)


def find_results(pieces: Pieces, registry: Registry) -> list[Result]:
    """Those that compare the arms. An interval of one arm's own value is not among them."""
    names = measure_names(pieces.text, registry)
    results = list(_with_intervals(pieces, names))
    if any(result.measure not in ("", CHANGE) for result in results):
        results = [result for result in results if result.measure != CHANGE]
    if named := [result for result in results if result.name]:
        return [r if r.name else replace(r, name=named[0].name) for r in _effects(results, named)]
    if without := list(_without_intervals(pieces, names)):
        return without
    return [r for r in results if not (pieces.counts and _is_an_arms(r, results))]


def _effects(results: list[Result], named: list[Result]) -> Iterator[Result]:
    """A second result often leaves out its measure, but then it has the first one's unit."""

    def unit(result: Result) -> bool:
        return bool(re.match(r" ?%| (?:days|weeks|months|years)", result.candidates[-1].after))

    for result in results:
        if result.name or (result.span > named[0].span and unit(result) == unit(named[0])):
            yield result


def _is_an_arms(result: Result, results: list[Result]) -> bool:
    return len(results) == 2 and result.candidates[-1].after.lstrip().startswith("%")


def _with_intervals(pieces: Pieces, names: list[Name]) -> Iterator[Result]:
    text, previous = pieces.text, 0
    for interval in pieces.intervals:
        end = interval.span[0]
        start = max(
            previous,
            sentence_at(text, end)[0],
            *(count.span[1] for count in pieces.counts if count.span[1] <= end),
        )
        previous = interval.span[1]
        numbers = [number for number in pieces.numbers if start <= number.span[0] < end]
        if not numbers or _NUMBER_NEEDED.search(text, start, end):
            continue
        name = _governing(text, [n for n in names if n.span[0] >= start], numbers)
        if name:
            candidates = [number for number in numbers if number.span[0] >= name.span[1]]
        else:
            name, candidates = _by_words(text, start, numbers[-1], interval), numbers[-1:]
        first = min(candidates[0].span[0], name.span[0] if name else end)
        yield Result((first, interval.span[1]), name, candidates, interval)


def _governing(text: str, names: list[Name], numbers: list[Number]) -> Name | None:
    """The name that the last numbers stand under."""
    names = [name for name in names if name.span[1] <= numbers[-1].span[0]]
    if not names:
        return None
    # Names with no number between them are one phrase: "difference in the waist-hip ratio".
    opening = max((n.span[1] for n in numbers if n.span[1] <= names[-1].span[0]), default=0)
    opening = max(opening, *(text.rfind(mark, 0, names[-1].span[0]) for mark in "([;"))
    phrase = [name for name in names if name.span[0] >= opening]
    for vague in (EFFICACY, "ratio", "difference"):
        phrase = [name for name in phrase if name.measure != vague] or phrase
    name = phrase[-1]
    before, gap = text[: name.span[0]], text[name.span[1] : numbers[-1].span[0]]
    in_passing = re.search(r"(?i)\b(no|any)( \w+){0,2} $", before) or "significan" in gap
    return None if name.measure == "difference" and in_passing else name


def _by_words(text: str, start: int, number: Number, interval: Interval) -> Name | None:
    """A measure that only the words about a number give, as in "2 days shorter"."""
    if re.match(r" ?% effective", number.after):
        return Name(EFFICACY, number.span)
    if SIZE_WORD.match(number.after) or SIZE_WORD.match(text[interval.span[1] :].lstrip("%)]")):
        return Name(CHANGE, number.span)
    words = rf"\b(?:(?:{LOWER}|{HIGHER}|{FALL}|{RISE})\b[^;()]* by|{MOVE}(?: of| was|[,:])?) $"
    before = re.compile(words, re.I).search(text, start, number.span[0])
    return before and Name(CHANGE, before.span())


def _without_intervals(pieces: Pieces, names: list[Name]) -> Iterator[Result]:
    for name in names:
        for number in [n for n in pieces.numbers if n.span[0] >= name.span[1]][:1]:
            gap = pieces.text[name.span[1] : number.span[0]]
            if re.fullmatch(r"( (for|of|in|was)\b[a-z -]*)?[ ,:=]*", gap):
                yield Result((name.span[0], number.span[1]), name, [number], None)
