"""Prove or ask: the one place that chooses between the readings of an input.

A detector gives a `Doubt`, with each `Reading` that the input allows and any evidence for it.
`Decisions.decide` takes the user's answer, or else the only reading that has evidence. Failing
both, it records a `Question`, and the caller rejects the rows in doubt with it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from trialaccept.core.columns import slug
from trialaccept.core.errors import UsageError

T = TypeVar("T", covariant=True)
_LEAVE_OUT = "leave_out"
# Where a flag's values go among the keywords of `analyse`. Any other flag is a key of `read`.
_PAIRS = {"--answer": ("read", "answers"), "--column": ("columns",), "--set": ("defaults",)}
_REPEATABLE = ("--control", "--ignore", "--missing")


@dataclass(frozen=True)
class Option:
    """One answer to a question, with the command-line words that give it."""

    label: str
    flags: list[str]

    @property
    def keywords(self) -> dict[str, Any]:
        """The same answer as keywords of `analyse`, or as the keys of a config."""
        return self.added_to({})

    def added_to(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """These keywords of `analyse` with this answer as well, keeping any earlier answers."""
        return with_flags(keywords, self.flags)


@dataclass(frozen=True)
class Question:
    """A doubt that only the user can settle. The rows that it touches are rejected with it.

    Attributes
    ----------
    id
        A stable code for the kind of doubt.
    text
        What was seen and where, and what to decide.
    options
        The readings, the likeliest first.
    source, headers, lines
        The file or sheet, and the columns and first few lines that it concerns.
    """

    id: str
    text: str
    options: list[Option]
    source: str = ""
    headers: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    @classmethod
    def of_record(cls, record: Mapping[str, Any]) -> "Question":
        """From the form that it has in a manifest."""
        options = [Option(option["label"], option["flags"]) for option in record["options"]]
        where = {name: record[name] for name in ("source", "headers", "lines")}
        return cls(record["id"], record["text"], options, **where)


@dataclass(frozen=True)
class Choice:
    """A doubt that was settled, in a sentence, and what settled it."""

    id: str
    text: str
    by: Literal["answer", "evidence"]
    key: str = ""  # of the answer


@dataclass(frozen=True)
class Reading(Generic[T]):
    """One way to read what is in doubt.

    Attributes
    ----------
    name
        What an answer calls it.
    label
        A clause that says it, as in "'TE' holds logs of ratios".
    value
        What the detector needs to apply it.
    evidence
        A clause for what allows no other reading: a header or label that says it, arithmetic, or a
        format's specification. Order, majority and habit are not evidence.
    flags
        Ordinary flags that choose it, and so take the doubt away. By default, an `--answer`.
    """

    name: str
    label: str
    value: T
    evidence: str | None = None
    flags: Sequence[str] = ()


@dataclass(frozen=True)
class Doubt(Generic[T]):
    """`text` says what was seen, then asks. `subject` tells apart the doubts of one kind."""

    id: str
    text: str
    readings: Sequence[Reading[T]]
    subject: str = ""
    headers: Sequence[str] = ()
    lines: Sequence[int] = ()


@dataclass
class Decisions:
    """Those about one source. With a `scope`, the answers that it asks for hold for it alone."""

    answers: Mapping[str, str]
    scope: str = ""
    choices: list[Choice] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    def decide(self, doubt: Doubt[T]) -> Reading[T] | None:
        """None if the rows in doubt must be rejected, with the doubt's text as their problem."""
        plain = ":".join(filter(None, (doubt.id, slug(doubt.subject))))
        key = "@".join(filter(None, (plain, slug(self.scope))))
        readings = _by_answer(doubt.readings)
        if given := next((name for name in (key, plain) if name in self.answers), None):
            return self._answered(doubt, given, readings)
        proven = [reading for reading in doubt.readings if reading.evidence]
        if len(proven) == 1:
            text = f"{proven[0].label}, as {proven[0].evidence}."
            self._record(Choice(doubt.id, text, "evidence"))
            return proven[0]
        options = [
            Option(_capitalised(reading.label), [*reading.flags] or ["--answer", f"{key}={name}"])
            for name, reading in readings.items()
        ]
        if len(options) < 2:
            options.append(Option("No: leave these rows out", ["--answer", f"{key}={_LEAVE_OUT}"]))
        text, lines = _capitalised(doubt.text), [*doubt.lines[:20]]
        question = Question(doubt.id, text, options, headers=[*doubt.headers], lines=lines)
        if not any((q.id, q.options) == (question.id, question.options) for q in self.questions):
            self.questions.append(question)
        return None

    def _answered(
        self, doubt: Doubt[T], key: str, readings: Mapping[str, Reading[T]]
    ) -> Reading[T] | None:
        answer = slug(self.answers[key])
        if answer not in (*readings, _LEAVE_OUT):
            raise UsageError(
                f"The answer {key}={self.answers[key]} is not one of this input's readings. "
                f"Choose from: {', '.join([*readings, _LEAVE_OUT])}."
            )
        reading = readings.get(answer)
        label = reading.label if reading else f"the rows in doubt ({key}) were left out"
        self._record(Choice(doubt.id, f"{label}, as you answered.", "answer", key))
        return reading

    def _record(self, choice: Choice) -> None:
        self.choices += [choice] * (choice not in self.choices)


def unused_answers(answers: Mapping[str, str], choices: Iterable[Choice]) -> list[str]:
    """A warning for each answer that matched no doubt."""
    used = {choice.key for choice in choices}
    return [
        f"The answer {key}={value} matches no question in what was read, so it changed nothing."
        for key, value in answers.items()
        if key not in used
    ]


def _by_answer(readings: Sequence[Reading[T]]) -> dict[str, Reading[T]]:
    """Names that differ only in their punctuation are numbered."""
    named: dict[str, Reading[T]] = {}
    for place, reading in enumerate(readings, 1):
        name = slug(reading.name)
        named[f"{name}_{place}".strip("_") if name in named or not name else name] = reading
    return named


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_flags(given: Mapping[str, Any], flags: Sequence[str]) -> dict[str, Any]:
    """The keywords of `analyse`, with an option's flags laid over them."""
    merged = dict(given)
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        *path, name = _PAIRS.get(flag, ("read", flag.removeprefix("--").replace("-", "_")))
        table = merged
        for step in path:
            table[step] = dict(table.get(step) or {})
            table = table[step]
        if flag in _PAIRS:
            key, _, chosen = value.partition("=")
            table[name] = {**(table.get(name) or {}), key: chosen}
        elif flag in _REPEATABLE:
            earlier = table.get(name) or []
            table[name] = [*([earlier] if isinstance(earlier, str) else earlier), value]
        else:
            table[name] = value
    return merged
