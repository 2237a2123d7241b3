"""Whether a published estimate is of treatment against control as it stands, or the other way."""

import re
from dataclasses import dataclass

from trialaccept.core.questions import Doubt, Reading
from trialaccept.reading.sentences.effect import AS_TYPED, Counts, Effect
from trialaccept.reading.sentences.pieces import BLANK
from trialaccept.reading.sentences.results import FALL, HIGHER, LOWER, MOVE, RISE

_DOWN, _UP = (re.compile(rf"\b({w})\b", re.I) for w in (f"{LOWER}|{FALL}", f"{HIGHER}|{RISE}"))
# These tell a size or a merit, and leave the sign open: a fall can be greater, or a score better.
_OPEN = re.compile(rf"\b({FALL}|improv\w+|better|worse\w*|favou?r\w*|benefit\w*)\b", re.I)
_COMPARES = re.compile(
    rf"\b({LOWER}|{HIGHER}|increased)\b"
    r"(?= (with|in|among|on|for|after)\b| ?[(,;]|.*\b(than|compared)\b)",
    re.I,
)
# A word that gives the number its sign, unlike those of "difference in lower limb strength".
_ATTACHED = re.compile(
    rf"[\d{BLANK}]%?(?: (?!in |for |with )[\w/]+){{0,2}} ({LOWER}|{HIGHER}|{MOVE})\b(?!-)"
    rf"|\b({LOWER}|{HIGHER}|{FALL}|{RISE})\b[^;()]* by -?[\d.]"
    rf"|^(?:absolute risk )?({MOVE}|(?-i:ARR))\b|[,:] (?:an? )?({MOVE}) of",
    re.I,
)
_DENIED = re.compile(r"\b(no|not|nor|neither)( \w+ly| significant)? \w+", re.I)


@dataclass(frozen=True)
class Clues:
    """What a text says of an estimate's direction.

    `label` has the words that belong to the estimate, and `context` the others. `subject` is the
    role of the arm that the estimate is said to be of, and `leading` that of the arm named first.
    """

    treatment: str
    control: str
    label: str
    context: str
    subject: str | None
    leading: str | None
    counts: Counts | None
    values: tuple[float, float] | None  # the arms' own means or percentages, treatment first


def direction_doubt(effect: Effect, clues: Clues) -> Doubt[Effect | None]:
    """A reading whose value is None takes the counts alone."""
    turned, arms = effect.turned(), f"{clues.treatment} against {clues.control}"
    as_printed, as_turned = (_ratio if effect.is_ratio else _difference)(effect, clues)
    kind, question = "direction", f"the text does not say which way round {effect} is. Which?"
    if clues.counts:
        a, n1, c, n2 = clues.counts
        as_printed = as_printed if effect.fits(clues.counts) else None
        as_turned = as_turned if turned.fits(clues.counts) else None
        if not effect.fits(clues.counts):
            kind = "counts_conflict"
            question = (
                f"{a} of {n1} with {clues.treatment} and {c} of {n2} with {clues.control} do not "
                f"give {effect}. Check them for a typing error. Which holds?"
            )
    readings: list[Reading[Effect | None]] = [
        Reading("as_printed", f"the effect of {arms} is the printed {effect}", effect, as_printed),
        Reading("turned", f"the effect of {arms} is {turned}, not {effect}", turned, as_turned),
    ]
    if clues.counts and kind == "counts_conflict":
        readings = readings[::-1] if turned.fits(clues.counts) else readings
        readings.append(Reading("counts", "the counts hold, and the estimate is left out", None))
    return Doubt(kind, question, readings)


Evidence = tuple[str | None, str | None]  # for the estimate as printed, and for it turned round


def _by_order(clues: Clues) -> Evidence:
    """With treatment first, "first against second" and "treatment against control" agree."""
    if clues.subject:
        said = "the text says which arm it is of"
        return (said, None) if clues.subject == "treatment" else (None, said)
    return None if clues.leading == "control" else AS_TYPED, None


def _ratio(effect: Effect, clues: Clues) -> Evidence:
    # Counts never turn a ratio round: they may be of survivors, and the ratio of deaths.
    if clues.counts and not clues.subject and not effect.turned().fits(clues.counts):
        return "the counts give that", None
    return _by_order(clues)


def _difference(effect: Effect, clues: Clues) -> Evidence:
    attached = [word for match in _ATTACHED.findall(clues.label) for word in match if word]
    down = any(_DOWN.match(word) or word == "ARR" for word in attached)
    up = any(map(_UP.match, attached))
    unsigned = effect.estimate > 0
    if side := _side_of_values(effect, clues):
        given = "the counts give that" if clues.counts else "the arms' own values give that"
        if side * effect.estimate > 0:
            return given, None
        if unsigned or attached or clues.subject == "control":
            return None, given
        return None, None
    printed, turned = _by_order(clues)
    if attached:
        if (down and up) or (down and not unsigned) or not (printed or turned):
            return None, None
        said = f"the text says {attached[0]!r}"
        return (None, said) if down == bool(printed) else (said, None)
    if clues.subject and (turned or not unsigned):
        return printed, turned
    if not printed:
        return None, None
    return _by_context(effect, clues, printed)


def _by_context(effect: Effect, clues: Clues, printed: str) -> Evidence:
    """Words elsewhere in a sentence that has treatment first."""
    context = _DENIED.sub("", f"{clues.context} {clues.label}")
    compares, is_open = _COMPARES.search(context), _OPEN.search(context)
    down, up = _DOWN.search(context), _UP.search(context)
    clear = compares and not is_open and not (down and up)
    if effect.estimate <= 0:
        return None if clear and up and effect.estimate else printed, None
    if compares and clear:
        said = f"the text says {compares[0]!r}"
        return (None, said) if down else (said, None)
    has_sign = effect.lower is None or effect.lower < 0 or clues.subject or not clues.leading
    return printed if has_sign and not (down or is_open) else None, None


def _side_of_values(effect: Effect, clues: Clues) -> int:
    """The sign of treatment minus control, by the arms' own numbers; 0 if they cannot tell."""
    if clues.counts:
        fits = effect.fits(clues.counts) - effect.turned().fits(clues.counts)
        a, n1, c, n2 = clues.counts
        gap = a / n1 - c / n2
        return (gap > 0) - (gap < 0) if fits or gap * float(effect.estimate) > 0 else 0
    if not clues.values or (
        min(clues.values) >= 0 and re.search(rf"(?i)\b({FALL})\b", clues.context)
    ):
        return 0  # "fell by 5 and by 2" are sizes, whose difference can take either sign
    gap, size = clues.values[0] - clues.values[1], abs(float(effect.estimate))
    return (gap > 0) - (gap < 0) if size / 2 < abs(gap) < size * 2 else 0
