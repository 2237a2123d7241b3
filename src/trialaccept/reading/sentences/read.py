"""From a text to one row: find its pieces, decide each doubt, and apply what was decided."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from trialaccept.core.columns import COUNTS, slug
from trialaccept.core.errors import InputError
from trialaccept.core.questions import Choice, Decisions, Doubt, Reading
from trialaccept.core.settings import ReadOptions
from trialaccept.plugin.registry import Registry
from trialaccept.reading.sentences import arms, control
from trialaccept.reading.sentences.direction import Clues, direction_doubt
from trialaccept.reading.sentences.effect import AS_TYPED, Counts, Effect
from trialaccept.reading.sentences.passage import Passage, passage_of
from trialaccept.reading.sentences.pieces import NUMBER, find_pieces
from trialaccept.reading.sentences.printed import Printed
from trialaccept.reading.sentences.results import (
    CHANGE,
    EFFICACY,
    Result,
    find_results,
    measure_names,
)
from trialaccept.reading.sentences.scale import change_doubt, scale_doubt

T = TypeVar("T")
_LONGEST = 2000
_ADVICE = 'Type it as in "HR 0.74 (0.65 to 0.85)" or "277/433 vs 255/426", with treatment first.'


@dataclass(frozen=True)
class Pasted:
    """The cells of the one row that a text gives, and the doubts that were settled on the way."""

    cells: dict[str, str]
    choices: list[Choice]


def read_sentence(
    text: str,
    registry: Registry,
    options: ReadOptions | None = None,
    defaults: Mapping[str, str] | None = None,
) -> Pasted:
    """An `InputError` has the open `questions`, which `options` can answer.

    Of the user's `defaults`, `measure` serves a text that names none, and `unacceptable` one that
    tests a margin. Without either measure, the cells have none.
    """
    if len(text) > _LONGEST:
        raise InputError(f"The text is over {_LONGEST:,} characters. Give only the one result.")
    return _Reader(text, registry, options or ReadOptions(), defaults or {}).read()


@dataclass(frozen=True)
class _Roles:
    """`control` is the place of the control among `names`, and `value` among the arms' values."""

    names: arms.Names
    control: int
    value: int

    def role(self, place: int | None) -> str | None:
        return None if place is None else "control" if place == self.control else "treatment"

    def name(self, role: str) -> str:
        return self.names[self.control if role == "control" else 1 - self.control]

    def called(self, role: str) -> str:
        return self.name(role) or role

    def ordered(self, pair: list[T]) -> list[T]:
        return pair if self.value else pair[::-1]


class _Reader:
    def __init__(
        self, text: str, registry: Registry, options: ReadOptions, defaults: Mapping[str, str]
    ) -> None:
        self.registry, self.options, self.defaults = registry, options, defaults
        self.decisions = Decisions(options.answers)
        self.pieces = find_pieces(text)
        self.printed = Printed(self.pieces, options.decimal, self.decide)

    def decide(self, doubt: Doubt[T]) -> T:
        """Each doubt here rests on those before it, so the first that is open ends the reading."""
        if reading := self.decisions.decide(doubt):
            return reading.value
        if questions := self.decisions.questions:
            raise InputError(questions[0].text, questions=questions)
        raise InputError("The result was left out, as you answered.")

    def read(self) -> Pasted:
        results = find_results(self.pieces, self.registry)
        result = self._one_of(results)
        passage = passage_of(self.pieces, result, results)
        if not result and not passage.counts:
            many = len(self.pieces.counts)
            raise InputError(
                f"The text holds {many} counts. Give only the two that you want to compare."
                if many > 2
                else f"No estimate with its interval, or pair of counts, was found. {_ADVICE}"
            )
        roles = self._roles(passage, result)
        counts = _counts(passage, roles)
        effect, cells = self._published(result, passage, roles, counts) if result else (None, {})
        if counts and (not effect or (effect.of_events and effect.fits(counts))):
            cells |= dict(zip(COUNTS, map(str, counts), strict=True))
        if not effect:
            cells |= self._measure_of_counts()
        if "unacceptable" not in {name.rpartition(":")[2] for name in self.defaults}:
            cells |= self.printed.design(effect)
        cells |= {f"arm_{r}": roles.name(r) for r in ("treatment", "control") if roles.name(r)}
        return Pasted(cells, [c for c in self.decisions.choices if AS_TYPED not in c.text])

    def _one_of(self, results: list[Result]) -> Result | None:
        if len(results) < 2:
            return next(iter(results), None)
        readings = [
            Reading(str(place), f"the result is “{self.pieces.text[slice(*r.span)]}”", r)
            for place, r in enumerate(results, 1)
        ]
        question = f"the text holds {len(results)} results. Which one do you want?"
        return self.decide(Doubt("which_result", question, readings))

    def _roles(self, passage: Passage, result: Result | None) -> _Roles:
        named = passage.named_arms()
        values = [self.pieces.text[slice(*span)] for span in passage.values]
        if self.options.control:
            place = control.chosen_control(self.options.control, named.names)
        else:
            label = passage.label_arms if any(passage.label_arms) else (passage.numerator, "")
            place = self.decide(control.control_doubt(named, self.pieces.text, label, values))
        roles = _Roles(named.names, place, place)
        if not values or named.order_known or not any(named.names):
            return roles
        # An estimate that has its own sign checks the counts, and takes nothing from them.
        if result and (self._is_ratio(result.measure) or result.candidates[-1].typed[0] == "-"):
            return roles
        doubt = control.order_doubt(roles.called("treatment"), roles.called("control"), values)
        return replace(roles, value=self.decide(doubt))

    def _published(
        self, result: Result, passage: Passage, roles: _Roles, counts: Counts | None
    ) -> tuple[Effect | None, dict[str, str]]:
        measure = self._measure(result.measure)
        effect, number = self.printed.effect(result, measure, is_ratio=self._is_ratio(measure))
        cells = self.printed.level(result) | self.printed.p_value(passage.after)
        units = f"{number.after}|{passage.units}"
        if measure == "risk_difference" != result.measure and not re.search("%|point", units):
            raise InputError(
                f"The text names no measure, and {effect} has no % sign. Put the measure first."
            )
        words = passage.without(roles.names)
        context = passage.words if result.measure == EFFICACY else words
        effect = self.decide(scale_doubt(effect, units, passage.label, context, counts))
        if effect.is_ratio and effect.estimate <= 0:
            raise InputError("An efficacy of 100% gives no ratio. Give the counts alone.")
        if result.measure == EFFICACY:
            effect = replace(effect, measure=self._measure("ratio"))
            cells["benefit"] = "lower"
        if result.measure == CHANGE and not effect.is_ratio:
            # A second number, alone, is likely to be the other arm's own change.
            alone = len(self.pieces.numbers) != 2
            self.decide(change_doubt(effect, passage.label, has_arms=all(roles.names), alone=alone))
        own = [float(self.printed.number(n.typed)) for n in roles.ordered(passage.numbers)]
        clues = Clues(
            treatment=roles.called("treatment"),
            control=roles.called("control"),
            label=passage.label,
            context=words,
            subject="treatment"
            if result.measure == EFFICACY and not roles.control
            else roles.role(passage.subject(roles.names)),
            leading=roles.role(0 if any(roles.names) or not roles.control else None),
            counts=counts if effect.of_events else None,
            values=(own[0], own[1]) if own else None,
        )
        directed = self.decide(direction_doubt(effect, clues))
        if directed and directed.lower is None and directed.upper is None:
            cells |= self._without_interval(result, passage, directed, counts, "p_value" in cells)
            directed = directed if {"se", "p_value"} & {*cells} else None
        return (directed, directed.cells() | cells) if directed else (None, {})

    def _without_interval(
        self, result: Result, passage: Passage, effect: Effect, counts: Counts | None, has_p: bool
    ) -> dict[str, str]:
        after = self.pieces.text[slice(*passage.after)]
        if (se := re.search(rf"\bSE[ ,:=]*({NUMBER})", after)) and not effect.is_ratio:
            return {"se": f"{self.printed.number(se[1]):f}" + "%" * effect.percent}
        if re.search(r"(?i)\bCI\b|interval|\d ?(to|-) ?-?\.?\d", after):
            raise InputError(f"The interval of {effect} could not be read. {_ADVICE}")
        if not has_p:
            if not counts:
                raise InputError(f"{effect} has no interval, or exact P. {_ADVICE}")
            crude = (
                "counts" in self.registry.forms(effect.measure) and "adjusted" not in passage.words
            )
            evidence = "they give the same estimate" if crude else None
            alone = Reading(
                "counts", f"the counts are analysed in place of {effect}", None, evidence
            )
            question = f"{effect} has no interval. Analyse the unadjusted counts instead?"
            self.decide(Doubt("estimate_unused", question, [alone]))
        return {}

    def _is_ratio(self, measure: str) -> bool:
        return measure in self.registry.measures and self.registry.measures[measure].scale == "log"

    def _measure(self, named: str) -> str:
        """A default says which ratio or difference is meant, but never changes the kind.

        Whether a difference is one of risks is for its unit and the words to say.
        """
        typed = self.defaults.get("measure", "")
        default, as_log = self.registry.spellings.get(slug(typed), (typed, False))
        if not named:
            return "log_" * as_log + default
        vague = named in ("ratio", "difference") and default in self.registry.measures
        if vague and not as_log and self._is_ratio(default) == self._is_ratio(named):
            return named if self.registry.measures[default].proportion else default
        return named

    def _measure_of_counts(self) -> dict[str, str]:
        named = [
            name.measure
            for name in measure_names(self.pieces.text, self.registry)
            if name.measure in self.registry.measures
            and "counts" in self.registry.forms(name.measure)
        ]
        measure = named[-1] if named else self.defaults.get("measure")
        return {"measure": measure} if measure else {}


def _counts(passage: Passage, roles: _Roles) -> Counts | None:
    if not passage.counts:
        return None
    (a, n1), (c, n2) = (
        (int(count.events.replace(",", "")), int(count.n.replace(",", "")))
        for count in roles.ordered(passage.counts)
    )
    for events, n in ((a, n1), (c, n2)):
        if not 0 < n < 10**12 or events > n:
            raise InputError(f"{events} of {n} is no count of patients. {_ADVICE}")
    return a, n1, c, n2
