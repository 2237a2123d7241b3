"""One sheet of a workbook, new or old, and what its cells show."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Place = tuple[int, int]  # a row and a column, from 0

# Error codes in the style of Excel's. Validation words them, if the cell is one that it uses.
UNCOMPUTED, STRUCK, MERGED, MISFORMATTED = "#UNCOMPUTED!", "#STRUCK!", "#MERGED!", "#FORMAT!"

_RAISED = str.maketrans(
    "0123456789+-−–()[]abcdefghijklmnoprstuvwxyz", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻⁽⁾⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
)
_NUMERIC = re.compile(r"[\s(<>+\-−]*[\d.,]*\d[\d\s.,%/()±–\-]*")


class Block(NamedTuple):
    """Cells that are merged into one."""

    rows: range
    columns: range


class Run(NamedTuple):
    """A stretch of a cell's text in one font. `struck` is None if it has the cell's font."""

    text: str
    raised: bool
    struck: bool | None


@dataclass
class Worksheet:
    """`rows` are all of one length, with "" for a blank."""

    rows: list[list[Any]]
    formats: dict[Place, str] = field(default_factory=dict)
    runs: dict[Place, list[Run]] = field(default_factory=dict)
    struck: set[Place] = field(default_factory=set)
    uncomputed: list[Place] = field(default_factory=list)
    merged: list[Block] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def at(self, row: int, column: int) -> Any:
        return self.rows[row][column] if row < len(self.rows) and column < self.width else ""

    def make_room(self, places: Iterable[Place]) -> None:
        for row, column in places:
            if column >= self.width:
                for cells in self.rows:
                    cells += [""] * (column + 1 - len(cells))
            width = max(self.width, column + 1)
            self.rows += ([""] * width for _ in range(len(self.rows), row + 1))

    def headers(self) -> tuple[int, list[str]]:
        """The first row with a number that is not merged across, and the words over each column.

        Finding the header proper is left to reading. This only gives hints of what a cell holds.
        """
        starts = {(b.rows[0], b.columns[0]): b for b in self.merged if len(b.columns) > 1}
        words = [""] * self.width
        for row, cells in enumerate(self.rows[:50]):
            filled = [(column, cell) for column, cell in enumerate(cells) if cell != ""]
            if any(_is_data(cell) and (row, column) not in starts for column, cell in filled):
                return row, [text.strip() for text in words]
            for column, cell in filled if len(filled) > 1 else ():  # one alone is a title
                block = starts.get((row, column))
                for under in range(
                    column, min(block.columns.stop if block else column + 1, self.width)
                ):
                    words[under] += f" {cell}"
        return 0, [""] * self.width


class Tab(NamedTuple):
    name: str
    visible: bool
    read: Callable[[], Worksheet]


def _is_data(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell))


def visible_text(runs: list[Run], *, cell_struck: bool) -> str:
    """Without what is struck through, and with superscripts kept apart from the digits."""
    kept = (run for run in runs if not (cell_struck if run.struck is None else run.struck))
    return "".join(run.text.lower().translate(_RAISED) if run.raised else run.text for run in kept)


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column > 25 else "") + chr(65 + column % 26)


def address(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"
