"""The part of a text that belongs to one result, divided into its own words and the others."""

import re
from dataclasses import dataclass
from itertools import pairwise

from trialaccept.reading.sentences import arms
from trialaccept.reading.sentences.pieces import BLANK, DOSE, Count, Number, Pieces, Span, blanked
from trialaccept.reading.sentences.results import CHANGE, SIZE_WORD, Result, sentence_at

_NEXT_TO = 12  # characters between two results of one comparison, as in "); adjusted "


@dataclass(frozen=True)
class Passage:
    """`context` is the whole text, with all blanked but the passage's words outside the result.

    `label` has the result's own words, as in "hazard ratio for death with aspirin", and `units`
    those after its limits. `counts` and `numbers` are the arms' own values: two, or none.
    """

    context: str
    label: str
    units: str
    after: Span
    counts: list[Count]
    numbers: list[Number]

    @property
    def values(self) -> list[Span]:
        return [count.span for count in self.counts] or [number.span for number in self.numbers]

    @property
    def words(self) -> str:
        return re.sub(f"{BLANK}+", BLANK, f"{self.context} {self.label}")

    @property
    def label_arms(self) -> arms.Names:
        """The arms that the estimate is said to compare: "for aspirin vs placebo"."""
        return arms.UNNAMED if " between " in self.label else arms.compared(self.label).names

    @property
    def numerator(self) -> str:
        return "" if " between " in self.label else arms.numerator(self.label)

    def named_arms(self) -> arms.Arms:
        """By the words about their values, or else by the result's own."""
        named, label = arms.find_arms(self.context, self.values), self.label_arms
        if not all(named.names) and all(label):
            kept = {arms.which(name, label) == at for at, name in enumerate(named.names) if name}
            return arms.Arms(label[::-1] if kept == {False} else label, named.order_known)
        if any(named.names):
            return named
        for others in (arms.Arms(label, order_known=False), arms.named_between(self.label)):
            if any(others.names):
                return others
        # A control that is only mentioned may be the first arm, so the direction will be asked.
        return named if self.values else arms.Arms((arms.control_word(self.words), ""))

    def subject(self, names: arms.Names) -> int | None:
        """The place of the arm that the estimate is said to be of."""
        first, second = self.label_arms
        if (against := arms.which(second, names)) is not None:
            return 1 - against
        return arms.which(first or self.numerator, names)

    def without(self, names: arms.Names) -> str:
        """The context, less any "lower" or "reduced" that is part of an arm's name."""
        context = self.context
        for name in filter(None, names):
            context = context.replace(name, BLANK)
        return context


def passage_of(pieces: Pieces, result: Result | None, results: list[Result]) -> Passage:
    text = pieces.text
    start, end = _extent(pieces, result, results) if result else (0, len(text))
    counts = [count for count in pieces.counts if start <= count.span[0] < end]
    taken = [r.span for r in results]
    # The words of "aspirin lowered pain by 2" also name an arm.
    own_words = [
        r.span if r.measure != CHANGE else (r.candidates[0].span[0], r.span[1]) for r in results
    ]
    numbers = [
        number
        for number in pieces.numbers
        if start <= number.span[0] < end and not any(a <= number.span[0] < b for a, b in taken)
    ]
    plain = [number for number in numbers if not re.match(DOSE, number.after)]
    percents = [number for number in plain if number.after.lstrip().startswith("%")]
    own = [] if counts else percents if len(percents) == 2 else plain
    read = [interval.span for interval in pieces.intervals] + [p.span for p in pieces.p_values]
    read += [count.span for count in pieces.counts] + [number.span for number in percents]
    words = blanked(text, *read)
    label = units = ""
    after = (end, end)
    if result:
        later = [r.span[0] for r in results if r.span > result.span]
        after = (result.span[1], min([end, *later]))
        trailing = re.match(r"[^;,.(\[]*", text[after[0] : after[1]])
        units = re.sub(r"[)\]]", "|", trailing[0] if trailing else "")
        units += f"|{result.interval.after_lower}" if result.interval else ""
        label = words[slice(*result.span)]
        closing = re.split(r"[;,.(\[]", text[slice(*after)].lstrip("%)]"))[0]
        if SIZE_WORD.match(closing) and re.match(r"%?[)\]]", text[slice(*after)]):
            label += closing
        # The arms may follow the interval: "1.25 (1.05 to 1.49) for placebo vs aspirin".
        follows = re.match(
            r"[^;,.(\[]*?[)\]] ((?:for|with|in) [^;,.(\[]*)", words[after[0] : after[1]]
        )
        if follows and not re.search(r"[(\[;][^)\]]*$", text[start : result.span[0]]):
            label += f" {follows[1]}"
    return Passage(
        context=blanked(words, (0, start), (end, len(text)), *own_words),
        label=label,
        units=units,
        after=after,
        counts=counts if len(counts) == 2 else [],
        numbers=own if len(own) == 2 else [],
    )


def _extent(pieces: Pieces, result: Result, results: list[Result]) -> Span:
    """Its sentence, up to any result of another outcome, and the one before if that has counts."""
    text = pieces.text
    start, end = sentence_at(text, result.span[0])
    if start and not any(start <= count.span[0] < end for count in pieces.counts):
        start = sentence_at(text, start - 1)[0]

    def apart(first: Result, second: Result) -> bool:
        between = blanked(text, *(p.span for p in pieces.p_values))[first.span[1] : second.span[0]]
        words = re.sub(rf"{BLANK}|percentage points|(un)?adjusted|absolute", "", between)
        return len(words) > _NEXT_TO or (
            first.measure == second.measure and "adjusted" not in between
        )

    for first, second in pairwise(results):
        if apart(first, second):
            if second.span <= result.span:
                start = max(start, first.span[1])
            else:
                closing = re.match(r"[^()]*\)", text[first.span[1] : second.span[0]])
                end = min(end, first.span[1] + (closing.end() if closing else 0))
    return start, max(end, result.span[1])
