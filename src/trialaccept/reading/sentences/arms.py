"""What a text calls its two arms, in the order of their values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from trialaccept.core.arm_names import (
    is_plain_control,
    is_plain_treatment,
    mentions_control,
    plain_words,
)
from trialaccept.core.row_names import TIME_UNITS
from trialaccept.reading.sentences.pieces import DOSE, Span
from trialaccept.reading.sentences.results import HIGHER, LOWER

Names = tuple[str, str]  # blank for an arm that has none
UNNAMED: Names = ("", "")

_PEOPLE = (
    r"(?:patient|participant|subject|recipient|infant|adult|person|user|neonate)s?"
    r"|people|women|men|children|those"
)
_NOT_IN_A_NAME = (
    rf"{_PEOPLE}|{'|'.join(TIME_UNITS)}|years?|groups?|arms?|vs?|versus|than|compared|against|minus"
    r"|a|an|the|as|at|in|on|by|to|for|or|with|after|during|over|within|among|from|but|while|whereas"
    r"|who|which|that|had|has|have|was|were|is|are|did|met|led|both|half|either|given|receiving"
    r"|ratio|difference|risk|hr|rr|md|rd"
    rf"|respectively|when|between|relative|non-?inferior|superior|(?:{LOWER}|{HIGHER})(?! dose)"
)
_WORD = rf"(?!(?:{_NOT_IN_A_NAME})(?![\w-]))(?:[^\W\d]|\+|[\d.]+(?={DOSE}|-[a-z]))[\w/+'-]*"
_WORD += r"(?:\.\d[\w/-]*)?"
# A word in -ed or -ly is taken for the verb that follows the name, unless it opens the name.
_ADDED = r"(?:added|supplemented|combined|followed|augmented|in addition|on top) (?:to|by|with|of)"
_NAME = (
    rf"(?:the )?{_WORD}"
    rf"(?: {_ADDED}| (?!(?!daily|weekly|monthly|only)[a-z]+(?:ed|ly)\b){_WORD}){{0,6}}"
)
_GIVEN = (
    r"(?:given|receiv(?:ing|ed)|taking|took|treated with|underwent|undergoing"
    r"|(?:assigned|allocated|randomi[sz]ed)(?: to)?(?: receive| undergo)?)"
)
_LEAD = rf"(?:(?:in |among )?(?:the )?(?:(?:{_PEOPLE}) (?:who (?:were )?)?)?(?:{_GIVEN}|with|on) )"
_GROUP = re.compile(
    rf"(?<![\w.-])(?:the )?((?:{_WORD} ){{0,6}}?{_WORD})[ -](?:group|arm)\b"
    r"|\b((?:group|arm) (?-i:[A-Z]|\d))\b",
    re.I,
)
_AFTER_GIVEN = re.compile(rf"\b{_GIVEN} (?:an? )?({_NAME})", re.I)
_AFTER_WITH = re.compile(rf"(\b(?:{_PEOPLE}) )?\b(?:with|on|after|for|under) ({_NAME})", re.I)
_VERSUS = r"vs?|versus|(?:as |when )?compared (?:with|to)|relative to|against|than|minus"
_VERSUS += r"|from(?= placebo)"
_TESTED_AGAINST = r"(?:non-?inferior|superior) to"
_JOINS = (rf"\b(?:{_VERSUS})\b", r";|\. |\b(?:whereas|while|but)\b", r"\band\b(?!.*\band\b)", ",")


@dataclass(frozen=True)
class Arms:
    """`order_known` is false where the names may not be in the order of the values."""

    names: Names = UNNAMED
    order_known: bool = True


def find_arms(text: str, values: Sequence[Span]) -> Arms:
    """`text` has its numbers blanked. `values` are the places of the arms' own two, if any."""
    pair = compared(text)
    if len(values) == 2:
        between = text[values[0][1] : values[1][0]]
        names = _beside_values(text[: values[0][0]], between, text[values[1][1] :])
        if all(names) or (any(names) and not all(pair.names)):
            # With only one name, two clauses may be about two outcomes.
            parallel = all(names) or not re.search(r";|\. ", between)
            return Arms(UNNAMED, False) if _same(*names) else Arms(names, parallel)
        if names[0] and which(names[0], pair.names) != 0:
            return Arms(names, order_known=False)
    if any(pair.names):
        return pair
    groups = [*dict.fromkeys(_groups(text))]
    if len(groups) == 2 or (len(groups) == 1 and not values):
        return Arms((groups[0], "".join(groups[1:])), order_known=not values)
    return Arms(order_known=not (len(values) == 2 and _described(text, values)))


def _described(text: str, values: Sequence[Span]) -> bool:
    """Whether the two values have words of their own, which may be names we missed."""
    between, tail = text[values[0][1] : values[1][0]], re.split(r"[;,.]", text[values[1][1] :])[0]
    first, second = (
        {*re.findall(rf"(?i)\b(?!and\b){_WORD}|before|after|\w*men\b", t)} for t in (between, tail)
    )
    two_clauses = re.search(r"(;|\. |\bthen\b).*[^\W\d]{3}", between)
    return bool(two_clauses or (first - second and second - first))


def compared(text: str) -> Arms:
    """The arms of "A than B", "compared with B, A", or "the A and B groups, respectively"."""
    if reference := re.search(rf"(?i)\bwith ({_NAME}) as (?:the )?reference", text):
        return Arms(("", _tidy(reference[1])))
    listed = r"|and" * bool(re.search(r"(?i)\b(respectively|groups|arms)\b", text))
    marks = list(re.finditer(rf"(?i)\b(?:{_VERSUS}|{_TESTED_AGAINST}{listed}) ", text))
    for mark in sorted(marks, key=lambda mark: mark[0] == "and "):
        before, after = text[: mark.start()], text[mark.end() :]
        right = re.match(rf"(?i)(?:that )?(?:{_LEAD}|in |for |among |after )?({_NAME})", after)
        if not right:
            continue
        second = _tidy(right[1], group=bool(re.match(r"[ -](group|arm)", after[right.end() :])))
        if re.search(r"(^|[,.] )$", before) and (rest := after.partition(", ")[2]):
            first = _subject(before) or _subject(rest) or _named_after(rest)
            return Arms((first, second), order_known=False)
        clause = re.split(r"[;:(\[]", before)[-1]
        first = _named_after(clause) or _subject(before)
        if not first and re.match(r"(?i)v|minus|and", mark[0]):
            first = _last_words(clause)
        if (first or mark[0] != "and ") and not _same(first, second):
            return Arms((first, second))
    return Arms()


def named_between(text: str) -> Arms:
    """ "The difference between A and B" names the arms, but not which is taken from which."""
    pair = re.search(rf"(?i)\bbetween ({_NAME})(?: group| arm)? and ({_NAME})", text)
    return Arms((_tidy(pair[1]), _tidy(pair[2])), order_known=False) if pair else Arms()


def numerator(label: str) -> str:
    """The arm of "hazard ratio in the aspirin group" or "1.5 points lower with placebo"."""
    return _named_after(label)


def which(label: str, names: Names) -> int | None:
    """The one arm that a label means, by all of its name or else by some of its words."""
    wanted, *both = ({*plain_words(n).split()} - {"the", "group", "arm"} for n in (label, *names))
    for fits in (set.__eq__, set.issubset, set.issuperset):
        places = [at for at, words in enumerate(both) if wanted and words and fits(wanted, words)]
        if len(places) == 1:
            return places[0]
    return None


def control_word(text: str) -> str:
    """The first control that the text mentions, whether or not it was read as an arm's name."""
    text = re.sub(r"(?i)\w+-(controlled|adjusted|corrected)|\bor (matching )?placebo", "", text)
    words = re.findall(r"[^\W\d_]+", text.lower())
    phrases = (" ".join(words[at : at + size]) for at in range(len(words)) for size in (1, 2, 3))
    return next((p for p in phrases if is_plain_control(p) and mentions_control(p)), "")


def _beside_values(head: str, between: str, tail: str) -> Names:
    """Each value's own clause names its arm, after the value or else before it."""
    bracketed = [re.match(rf"(?i) ?\((?:\W*, )?({_NAME})\)", after) for after in (between, tail)]
    if bracketed[0] and bracketed[1]:
        return _tidy(bracketed[0][1]), _tidy(bracketed[1][1])
    between = re.sub(r"[(\[][^()\[\]]*[)\]]", "", between)
    join = next(filter(None, (re.search(join, between, re.I) for join in _JOINS)), None)
    if join:
        after_first, before_second = between[: join.start()], between[join.end() :]
    else:
        after_first, before_second = (between, "") if _named_after(tail) else ("", between)
    tail = re.sub(r"^([^a-z(\[]*(?:\w+ )?)[(\[][^()\[\]]*[)\]]", r"\1", tail)
    tail = re.split(r"[;(\[]|[,.] ", tail)[0]
    first, second = _named_after(after_first), _named_after(tail)
    if not first and re.search(rf"(?i)\b({_VERSUS}|groups|arms)\b", tail):
        second = ""  # both are named there
    head = re.split(r"\. (?=[A-Z])", head)[-1]
    opening = re.match(rf"(?i)[ ,)\]]*(?:{_LEAD}|for )?({_NAME})", before_second)
    second_before = _named_before(before_second) or (_tidy(opening[1]) if opening else "")
    if not second and second_before:
        return _named_before(head) or first or _last_words(head), second_before
    return first or (_named_before(head) if second else ""), second


def _named_after(clause: str) -> str:
    if groups := _groups(clause):
        return groups[-1]
    if lacking := re.search(
        rf"(?i)\b(?:without|not (?:receive|given|receiving)) ({_NAME})", clause
    ):
        return f"no {_tidy(lacking[1])}"
    if given := _AFTER_GIVEN.search(clause):
        return _tidy(given[1])
    for people, name in reversed(_AFTER_WITH.findall(clause)):
        # "Patients with sepsis" have a disease, and "patients with placebo" a treatment.
        if not people or name.startswith("the ") or is_plain_control(name):
            return _tidy(name)
    bare = re.match(rf"(?i)[ %]*({_NAME})( (?:{_PEOPLE}))?", clause)
    name = re.sub(r"(?i)[ -]treated$", "", bare[1]) if bare else ""
    described = bare and bare[2] and re.search("(?i)treated|recipient", bare[0])
    return _tidy(name) if described or is_plain_control(name) or is_plain_treatment(name) else ""


def _named_before(clause: str) -> str:
    names = _groups(clause) or [_tidy(name) for name in _AFTER_GIVEN.findall(clause)]
    opening = re.match(rf"(?i) ?(?:with|on) ({_NAME}),", clause)
    return names[0] if len(names) == 1 else _tidy(opening[1]) if opening and not names else ""


def _groups(text: str) -> list[str]:
    names = (_tidy(name, group=True) or numbered for name, numbered in _GROUP.findall(text))
    return [name for name in names if name and name.lower() not in ("each", "per", "one", "same")]


def _subject(text: str) -> str:
    """Of "Aspirin reduced deaths", but not of "Deaths decreased with aspirin"."""
    verb = (
        rf"(?:\w+ly )?(?:(?:did not \w+|[a-z]+ed) (?!\w+ly\b)(?:the |an? )?(?:risk|{_WORD})"
        r"|resulted in|led to|was (?:not )?associated|was (?:not )?$)"
    )
    subject = re.match(rf"(?i)({_NAME}),? {verb}", text)
    return _tidy(subject[1]) if subject else ""


def _last_words(text: str) -> str:
    name = re.search(rf"(?i)(?<![\w.-])({_NAME})(?: group| arm)?[ ,:=(\[]*$", text)
    return _tidy(name[1]) if name else ""


def _tidy(name: str, *, group: bool = False) -> str:
    name = re.sub(r"(?i)^((and|of)( |$))+|( (and|of|plus))+$", "", name)
    if group or is_plain_control(name[4:]):
        name = re.sub("(?i)^the ", "", name)
    plain = {"treated": "treatment", "controls": "control"}.get(name.lower(), name)
    return plain.lower() if is_plain_control(plain) and plain.istitle() else plain


def _same(one: str, other: str) -> bool:
    return plain_words(one) == plain_words(other)
