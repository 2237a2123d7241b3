"""How one header was understood."""

from dataclasses import dataclass, field

from trialaccept.reading.headers.vocabulary import Meaning

CHOSEN, NAME, CONVENTION, IGNORED = "--column", "name", "convention", "--ignore"


@dataclass(frozen=True)
class Header:
    """With no `column`, it is carried to the results."""

    text: str
    column: str | None = None
    how: str = ""
    suggestion: str | None = None
    meaning: Meaning = field(default_factory=Meaning)

    def carried(self) -> "Header":
        return Header(self.text, how="outranked", meaning=self.meaning)
