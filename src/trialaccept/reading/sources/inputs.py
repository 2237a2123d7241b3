"""What a run read: its tables, and what there is to say about them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from trialaccept.core.columns import slug
from trialaccept.core.errors import nearest
from trialaccept.core.questions import Choice, Question
from trialaccept.plugin.reader import Sheet
from trialaccept.reading.headers.header import Header
from trialaccept.reading.sources.shelf import Table


@dataclass(frozen=True)
class Source:
    """One table that was read. `sha256` is that of the file that it came from."""

    name: str
    reader: str
    sha256: str
    rows: int = 0
    headers: Sequence[Header] = ()
    messages: Sequence[str] = ()
    choices: Sequence[Choice] = ()
    questions: Sequence[Question] = ()

    @property
    def assumptions(self) -> list[str]:
        return [choice.text for choice in self.choices]


@dataclass(frozen=True)
class File:
    """What a reader gave for one file or frame."""

    sheets: Iterable[Sheet]
    name: str
    reader: str
    sha256: str
    alone: bool = True  # it is the run's only file

    def source(self, sheet: Sheet | None = None) -> Source:
        """The record of one of its sheets, or of the whole, with nothing read yet."""
        name = f"{self.name} [{sheet.part}]" if sheet and sheet.part else self.name
        return Source(name, self.reader, self.sha256)


@dataclass
class Inputs:
    tables: list[Table] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    design: list[Source] = field(default_factory=list)
    # Files in a folder or an archive that have a known ending but were not read, with the reason.
    skipped: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    # Those of the files that were skipped.
    unanswered: list[Question] = field(default_factory=list)

    def extend(self, other: "Inputs") -> None:
        self.tables += other.tables
        self.sources += other.sources
        self.skipped += other.skipped
        self.unanswered += other.unanswered
        self.counts.update(other.counts)

    def warnings(self) -> list[str]:
        """What the readers said, and the headers that look like ours misspelt, once each."""
        return self._once(lambda source: (*source.messages, *_misspelt(source)))

    def assumptions(self) -> list[str]:
        return self._once(lambda source: source.assumptions)

    def questions(self) -> list[Question]:
        asked = (replace(q, source=s.name) for s in self.sources for q in s.questions)
        return [*asked, *self.unanswered]

    def _once(self, said: Callable[[Source], Sequence[str]]) -> list[str]:
        files: dict[str, list[str]] = {}
        for source in (*self.sources, *self.design):
            for message in said(source):
                files.setdefault(message, []).append(source.name)
        return [
            f"{names[0]}{f' and {len(names) - 1:,} more' if names[1:] else ''}: {message}"
            for message, names in files.items()
        ]


def _misspelt(source: Source) -> list[str]:
    return [
        f"the column {h.text!r} was carried along, not read as {h.suggestion}. "
        f'To read it, use --column "{h.suggestion}={h.text}".'
        for h in source.headers
        if h.suggestion and nearest(slug(h.text), [h.suggestion], cutoff=0.88)
    ]
