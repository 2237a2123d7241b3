"""Which of a text's two arms is the control."""

import re
from collections.abc import Sequence

from trialaccept.core.arm_names import (
    NEGATIONS,
    is_combination,
    is_plain_control,
    is_plain_treatment,
    mentions_control,
    mentions_dummy,
    plain_words,
)
from trialaccept.core.errors import UsageError
from trialaccept.core.questions import Doubt, Reading
from trialaccept.reading.sentences.arms import UNNAMED, Arms, Names, compared, control_word, which
from trialaccept.reading.sentences.effect import AS_TYPED

_ORDINALS = ("first", "second")


def chosen_control(labels: Sequence[str], names: Names) -> int:
    """The place of the arm that the user's labels name."""
    places = {which(label, names) for label in labels} - {None}
    if len(places) != 1:
        named = " and ".join(repr(name) for name in names if name)
        arms = f"The text's arms are {named}." if named else "The text names no arm: leave it out."
        raise UsageError(f"The control {', '.join(map(repr, labels))} is not one arm. {arms}")
    return places.pop() or 0


def control_doubt(arms: Arms, text: str, label: Names, values: Sequence[str]) -> Doubt[int]:
    """`label` has the arms that the estimate says it compares, and `values` the arms' own."""
    names = arms.names
    evidence = [_by_name(names[at], names[1 - at]) for at in (0, 1)]
    stray = control_word(text)
    unread = (stray and not any(map(mentions_control, names))) or arms == Arms(UNNAMED, False)
    if not any(evidence) and not unread:
        evidence = _by_wording(names, text, label)
    shown = [
        repr(name)
        if name
        else f"the {_ORDINALS[at]} arm" + f" ({values[at]})" * bool(values)
        if values or name
        else "the other arm"
        for at, name in enumerate(names)
    ]
    readings = [
        Reading(
            _ORDINALS[at],
            f"{shown[at]} is the control, and {shown[1 - at]} the treatment",
            at,
            evidence[at],
            ["--control", names[at]] if which(names[at], names) == at else [],
        )
        for at in (1, 0)
    ]
    question = f"the text compares {shown[0]} with {shown[1]}. Which is the control?"
    return Doubt("control_arm", question, readings)


def order_doubt(treatment: str, control: str, values: Sequence[str]) -> Doubt[int]:
    """Whose value is whose, where the arms are named away from them."""
    readings = [
        Reading(
            _ORDINALS[at], f"{values[at]} is of {control}, and {values[1 - at]} of {treatment}", at
        )
        for at in (1, 0)
    ]
    question = (
        f"the text does not say whether {values[0]} or {values[1]} is of {control}. Which is?"
    )
    return Doubt("control_count", question, readings)


def _by_name(name: str, other: str) -> str | None:
    words, others = plain_words(name).split(), plain_words(other).split()
    if is_plain_control(name):
        return "their names say"
    if is_plain_control(other) or not words:
        return None
    in_place_of_it = mentions_dummy(name, first=True) or is_combination(other)
    if mentions_dummy(name) and not mentions_dummy(other) and in_place_of_it:
        return "only one has a placebo"
    if words[0] in NEGATIONS and words[1:] and {*words[1:]} <= {*others}:
        return "one goes without what the other has"
    if is_combination(other) and {*words} - {"alone", "only"} < {*others}:
        return None if mentions_dummy(other) else "one adds to the other"
    return None


def _by_wording(names: Names, text: str, label: Names) -> list[str | None]:
    evidence: list[str | None] = [None, None]
    tested = re.search(r"(?i)\b(non-?inferior|superior) to .*", text)
    comparator = compared(tested[0]).names[1] if tested else ""
    for at in (0, 1):
        other = 1 - at
        generic = is_plain_treatment(names[other]) or names[other].lower() in ("drug", "the drug")
        if generic and names[0]:
            evidence[at] = "their names say"
        elif which(label[1], names) == at or which(label[0], names) == other:
            evidence[at] = "the estimate's label says"
        elif which(comparator, names) == at:
            evidence[at] = "one was tested against the other"
    if not any(evidence) and not names[1] and not mentions_control(names[0]):
        evidence[1] = AS_TYPED
    return evidence
