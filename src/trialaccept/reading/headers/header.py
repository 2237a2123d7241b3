"""What one header's words say, and how it was understood."""

from dataclasses import dataclass, field

CHOSEN, NAME, CONVENTION, IGNORED = "--column", "name", "convention", "--ignore"
OUTRANKED = "outranked"


@dataclass(frozen=True)
class Meaning:
    """What a header's words say.

    Attributes
    ----------
    analysed
        The estimate and limits are on the analysis scale: logs, if the measure is a ratio.
    paired
        The column whose value may follow in the same cell, as the SD does in "12.5 (3.1)".
    points
        A risk difference is in percentage points.
    qualifier
        "adjusted" or "crude".
    role, subject
        The part of a published result that it could hold, and its other words, which say whose.
    """

    column: str | None = None
    measure: str | None = None
    level: str | None = None
    sides: str | None = None
    analysed: bool = False
    paired: str | None = None
    points: bool = False
    qualifier: str | None = None
    role: str = ""
    subject: tuple[str, ...] = ()


@dataclass(frozen=True)
class Header:
    """With no `column`, it is carried to the results.

    Attributes
    ----------
    statistic, arm, subject
        For arm data that have no `column` until the layout is known: what the cells hold, whose
        they are (None for the row's own arm), and the words that say of what outcome or time.
    apart
        Its values tell a trial's results apart, though it is none of our columns.
    """

    text: str
    column: str | None = None
    how: str = ""
    suggestion: str | None = None
    meaning: Meaning = field(default_factory=Meaning)
    statistic: str | None = None
    arm: str | None = None
    subject: tuple[str, ...] = ()
    apart: bool = False

    def carried(self) -> "Header":
        return Header(self.text, how=OUTRANKED, meaning=self.meaning)
