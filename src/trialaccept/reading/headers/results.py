"""Choosing one of a table's several results, and keeping its own SE, limits and P with it."""

from collections.abc import Callable, Sequence, Set
from dataclasses import replace
from itertools import pairwise

from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import CHOSEN, CONVENTION, NAME, Header
from trialaccept.reading.headers.vocabulary import meaning
from trialaccept.reading.headers.words import is_planned

PARTS = ("se", "variance", "ci", "ci_lower", "ci_upper", "p_value")
_GENERIC = (("yi",), ("te",), ("es",))


def unfilled(headers: Sequence[Header], contents: Contents) -> set[str]:
    """Among several results, those whose columns hold no number."""
    results = [h.text for h in headers if _is_result(h) or h.meaning.column == "estimate"]
    return {text for text in results if results[1:] and not contents.numbers(text)}


def best(
    headers: Sequence[Header], empty: Set[str], wanted: str | None
) -> tuple[list[Header], str]:
    """The estimates that the evidence leaves, and why. `wanted` is the default measure."""
    estimates = [header for header in headers if header.column == "estimate"]
    followed = [h for h, after in pairwise(headers) if after.meaning.role in PARTS]
    plain = any(h in followed and not h.meaning.qualifier for h in estimates)
    evidence: dict[str, Callable[[Header], bool]] = {
        "you chose it": lambda h: h.how == CHOSEN,
        "it bears the name estimate": lambda h: h.how == NAME,
        "it has the measure that was set": lambda h: bool(wanted) and h.meaning.measure == wanted,
        "it alone holds numbers": lambda h: h.text not in empty,
        "the other is its log": lambda h: not h.meaning.analysed,
        "it alone has limits or an SE": lambda h: (
            h in followed or not (h.meaning.qualifier and plain)
        ),
    }
    why = "you chose it" if any(h.how == CHOSEN for h in estimates) else "its header names it alone"
    for reason, holds in evidence.items():
        if 0 < len(left := list(filter(holds, estimates))) < len(estimates):
            estimates, why = left, reason
    return estimates, why


def with_its_parts(chosen: Header, headers: Sequence[Header], empty: Set[str]) -> list[Header]:
    """The headers with this estimate and its own parts. Other results are carried."""
    results = [h for h in headers if _is_result(h) and (h.text not in empty or h == chosen)]
    # Parts on both sides of the chosen column belong to two results, whatever their headers.
    at = headers.index(chosen)
    earlier = {h.meaning.role for h in headers[:at] if h.column in PARTS}
    twice = chosen.how == CHOSEN and not earlier.isdisjoint(map(_role, headers[at + 1 :]))

    def understood(place: int, header: Header) -> Header:
        if header.column == "estimate":
            return header if header == chosen else header.carried()
        said = header.meaning
        if header.how == CHOSEN or said.role not in PARTS or (header.how and not header.column):
            return header
        if header.column not in (None, *PARTS):
            return header
        # seTE beside no TE says no more than SE does.
        orphan = said.subject in _GENERIC and all(
            h.meaning.subject != said.subject for h in results
        )
        bare = orphan or not (said.subject or said.qualifier)
        owners = _beside(place, headers, results) if bare else _owners(header, results)
        owners = [] if twice and bare and place < at else owners
        # The standard error of a ratio is always that of its log.
        if said.role in ("se", "variance", "p_value"):
            ours = any(_same(owner, chosen) for owner in owners)
        else:
            ours = chosen in owners or (
                any(_same(owner, chosen) for owner in owners) and not said.measure
            )
        if not ours:
            return header.carried() if header.column else header
        return header if header.column else replace(header, column=said.role, how=CONVENTION)

    return _nearest_parts([understood(place, header) for place, header in enumerate(headers)])


def passed_over(chosen: Header, headers: Sequence[Header], empty: Set[str]) -> list[str]:
    return [
        h.text for h in headers if _is_result(h) and h.text not in empty and not _same(h, chosen)
    ]


def _is_result(header: Header) -> bool:
    said = header.meaning
    if header.column:
        return header.column == "estimate"
    named = said.role == "estimate" and bool(said.measure or said.column)
    return named and not is_planned(header.text)


def _key(header: Header) -> tuple[object, ...]:
    """Equal for a ratio and its log."""
    said = header.meaning
    words = [word.removeprefix("log").removeprefix("ln") for word in said.subject]
    return (
        (said.qualifier, said.measure) if said.measure and said.column else (said.qualifier, *words)
    )


def _same(one: Header, other: Header) -> bool:
    return one == other or _key(one) == _key(other)


def _role(header: Header) -> str:
    """The part that it names, if only with a number after it, as SE2 does."""
    return (
        header.meaning.role
        if header.meaning.role in PARTS
        else meaning(header.text.rstrip("0123456789_."), (), {}).role
    )


def _owners(part: Header, results: Sequence[Header]) -> list[Header]:
    """The results that a header such as g_se or OS_lower names."""
    said = part.meaning
    fitting = [h for h in results if said.qualifier in (None, h.meaning.qualifier)]
    exact = [h for h in fitting if _key(h) == _key(part)]
    scaled = [h for h in exact if not said.measure or h.meaning.analysed == said.analysed]
    if exact:
        return scaled or (exact if said.role in ("se", "variance", "p_value") else [])
    if said.column and len(results) == 1:
        # Such as "SE of the effect", or logHR_se beside a lone estimate that names no measure.
        return [
            h
            for h in fitting
            if not (said.measure and h.meaning.measure) or h.meaning.measure == said.measure
        ]
    within = [h for h in fitting if {*said.subject} < {*h.meaning.subject}]
    return within if len({_key(h) for h in within}) == 1 else []


def _beside(place: int, headers: Sequence[Header], results: Sequence[Header]) -> list[Header]:
    """A bare SE or limit belongs to the only result, or else to the last one before it."""
    if len({_key(h) for h in results}) == 1:
        return list(results)
    before = [h for h in headers[:place] if h in results or h.meaning.role in PARTS]
    while before and before[-1] not in results:
        before.pop()
    if not before or (before[1:] and before[-2] in results and not _same(*before[-2:])):
        # Nothing says whose it is, unless both bear our own names.
        return [h for h in results if h.how == headers[place].how == NAME]
    return [before[-1]]


def _nearest_parts(headers: list[Header]) -> list[Header]:
    """A part that names the result wins over a bare one."""
    named = {h.column for h in headers if h.column in PARTS and h.meaning.subject}
    return [
        h.carried() if h.column in named and not h.meaning.subject and h.how == CONVENTION else h
        for h in headers
    ]
