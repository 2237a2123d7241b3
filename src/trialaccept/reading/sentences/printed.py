"""A result's numbers as the text prints them: the estimate, limits, level, P and margin."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import polars as pl

from trialaccept.core.errors import InputError
from trialaccept.core.questions import Doubt, Reading
from trialaccept.reading.sentences.effect import Effect
from trialaccept.reading.sentences.pieces import (
    DOSE,
    NUMBER,
    TIME,
    Number,
    Pieces,
    Span,
    level_of,
    sides_of,
)
from trialaccept.reading.sentences.results import FALL, HIGHER, LOWER, Result
from trialaccept.reading.values.numbers import AMBIGUOUS, Style, plain_number, style_of

Decide = Callable[[Doubt[Any]], Any]  # gives the chosen reading's value, or raises the question
MARGIN_TEST = re.compile(r"non-? ?inferior|equivalen(ce|t to)", re.I)
_UNREAD_LEVEL = re.compile(r"% (?!conf|cred)\w+ interval|% level|ninety|\.9\d* ?CI", re.I)
_OTHER_TEST = re.compile(r"inferior|equival|interaction|heterogen|trend|adjusted|corrected")


class Printed:
    def __init__(self, pieces: Pieces, decimal: str | None, decide: Decide) -> None:
        self._pieces, self._decide = pieces, decide
        typed = [number.typed for number in pieces.numbers] + [p.typed for p in pieces.p_values]
        typed += [limit for i in pieces.intervals for limit in (i.lower, i.upper)]
        self._style = style_of([pl.Series(typed, dtype=pl.String)], decimal, decimal_point=False)

    def number(self, typed: str) -> Decimal:
        plain = plain_number(typed, self._style)
        if plain == AMBIGUOUS:
            marks = {"comma": Style("thousands", "decimal"), "point": Style("decimal", "thousands")}
            readings = [
                Reading(mark, f"{typed} is {plain_number(typed, style)}", style)
                for mark, style in marks.items()
            ]
            question = f"{typed} may have a decimal mark, or be in the thousands. Which?"
            self._style = self._decide(Doubt("decimal_mark", question, readings))
            plain = plain_number(typed, self._style)
        if plain is None or not -50 < Decimal(plain).adjusted() < 50:
            raise InputError(f"{typed} cannot be read as a number. Check it for a typing error.")
        return Decimal(plain)

    def effect(self, result: Result, measure: str, *, is_ratio: bool) -> tuple[Effect, Number]:
        """With the number that is its estimate."""
        lower, upper = self._limits(result)
        if is_ratio and lower == 0:
            lower = None
        if lower is not None and upper is not None and lower > upper:
            if not re.search(rf"(?i)\b({LOWER}|{FALL})\b", self._pieces.text[slice(*result.span)]):
                raise InputError("The lower limit is above the upper. Check them for a lost sign.")
            lower, upper = upper, lower  # as in "a reduction of 3 (5 to 1)"
        values = {number: self.number(number.typed) for number in result.candidates}

        def within(x: Decimal) -> bool:
            return (lower is None or lower <= x) and (upper is None or x <= upper)

        inside = [number for number, x in values.items() if within(x) or within(-x)]
        if is_ratio:  # which has no unit
            inside = [n for n in inside if not re.match(rf" ?{TIME}\b|{DOSE}", n.after)]
            values = {n: x for n, x in values.items() if inside or n == result.candidates[0]}
        readings = [Reading(n.typed, f"the estimate is {n.typed}", n) for n in inside]
        question = "several numbers stand between the measure and its interval. Which is meant?"
        chosen = (
            self._decide(Doubt("which_number", question, readings))
            if len(inside) > 1
            else (inside or [*values])[-1]
        )
        estimate = values[chosen]
        # "1.5 lower (-2.5 to -0.5)": the limits have the sign that the estimate has in words.
        in_words = estimate > 0 and re.search(rf"(?i)\b({LOWER})\b", chosen.after)
        if in_words and lower is not None and upper is not None and lower + upper < 0:
            lower, upper = 0 - upper, 0 - lower
        if not within(estimate):
            raise InputError(
                f"The estimate {chosen.typed} is not within its interval. Check them for a lost "
                "sign or a typing error."
            )
        if is_ratio and min(x for x in (estimate, lower, upper) if x is not None) <= 0:
            raise InputError("A ratio and its limits must be above zero. Check the measure.")
        return Effect(measure, estimate, lower, upper, is_ratio), chosen

    def _limits(self, result: Result) -> list[Decimal | None]:
        """None for one that is open. A limit can have its sign in words: "2 fewer to 5 more"."""
        if not (interval := result.interval):
            return [None, None]
        limits = [
            self.number(typed) if re.fullmatch(NUMBER, typed, re.I) else None
            for typed in (interval.lower, interval.upper)
        ]
        words = (interval.after_lower, interval.after_upper)
        if all(re.search(rf"(?i)\b({LOWER}|{HIGHER})\b", after) for after in words):
            signs = [-1 if re.search(rf"(?i)\b({LOWER})\b", after) else 1 for after in words]
            return [x and x * sign for x, sign in zip(limits, signs, strict=True)]
        if sides_of(interval.level) == "1" and None not in limits:
            # A one-sided interval is sometimes closed at the furthest that a percentage can go.
            return [None if x and abs(x) == 100 else x for x in limits]
        return limits

    def level(self, result: Result) -> dict[str, str]:
        if not (interval := result.interval):
            return {}
        wording = interval.level
        if not level_of(wording):
            if _UNREAD_LEVEL.search(self._pieces.text):
                raise InputError('The interval\'s level could not be read. Type it as in "99% CI".')
            # An abstract often gives the level once, at its first interval.
            stated = {level: w for w in self._pieces.levels if (level := level_of(w))}
            wording += " " + "".join(stated.values()) * (len(stated) == 1)
            one_sided = sides_of(wording) == "1"
            if len(stated) > 1 or (one_sided and not stated):
                readings = [
                    Reading(level, f"the interval's level is {level}%", f" {level}%")
                    for level in stated or ("97.5", "95")
                ]
                question = "the text does not give this interval's level. What is it?"
                wording += self._decide(Doubt("interval_level", question, readings))
        if re.search(r"(?i)credible|\bCrI", wording):
            taken = Reading("confidence", "the credible interval is taken as a confidence one", "")
            question = "a credible interval holds the trial's own prior. Analyse it all the same?"
            self._decide(Doubt("credible_interval", question, [taken]))
        sides = sides_of(wording)
        unbounded = re.search("(?i)∞|inf", interval.lower + interval.upper)
        lone_bound = not (interval.lower and interval.upper) and " of " not in wording
        if not sides and (unbounded or lone_bound):
            readings = [
                Reading(n, f"the interval is {n}-sided", s) for n, s in (("one", "1"), ("two", "2"))
            ]
            question = "the interval has only one limit. Is its level one-sided?"
            sides = self._decide(Doubt("interval_sides", question, readings))
        cells = {"ci_level": level_of(wording), "ci_sides": "1" if sides == "1" else None}
        return {name: value for name, value in cells.items() if value}

    def p_value(self, span: Span) -> dict[str, str]:
        """The one exact P in this part of the text that tests against no effect."""
        has_margin = MARGIN_TEST.search(self._pieces.text)
        usable = [
            p
            for p in self._pieces.p_values
            if span[0] <= p.span[0] < span[1] and not _OTHER_TEST.search(p.words)
            if "superior" in p.words or not has_margin
        ]
        if len(usable) != 1 or not usable[0].exact:
            return {}
        cells = {"p_value": plain_number(usable[0].typed, Style("decimal", "decimal")) or ""}
        return cells | ({"p_sides": "1"} if sides_of(usable[0].words) == "1" else {})

    def design(self, effect: Effect | None) -> dict[str, str]:
        """The margin of a text that tests one. Without it, our verdict would be on another aim."""
        text = self._pieces.text
        if not (test := MARGIN_TEST.search(text)):
            return {}
        also = any("superior" in p.words for p in self._pieces.p_values)
        readings: list[Reading[dict[str, str]]] = []
        stated = re.search(rf"(?i)margin\b[a-z ,:=]{{0,20}}?({NUMBER})( ?%| percentage)?", text)
        if stated and "inferior" in test[0].lower():
            size = self.number(stated[1])
            if effect and effect.is_ratio:
                margins = [] if stated[2] else [(size, "lower" if size > 1 else "higher")]
            else:
                margins = [(abs(size), "lower"), (-abs(size), "higher")]
            for margin, better in margins:
                typed = f"{margin:f}" + "%" * (effect.percent if effect else bool(stated[2]))
                label = f"the margin is {typed}, and {better} is better"
                readings.append(Reading(better, label, {"unacceptable": typed, "benefit": better}))
        evidence = "the text tests that too" if also else None
        readings.append(Reading("superiority", "it is judged for superiority alone", {}, evidence))
        question = (
            "the trial tested a margin, and cannot be judged on its own aim without it. Give the "
            "margin as the unacceptable value, or say how to judge it."
        )
        chosen: dict[str, str] = self._decide(Doubt("margin", question, readings))
        return chosen
