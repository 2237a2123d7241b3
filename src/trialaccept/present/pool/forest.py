"""A pool's forest plot, laid out in pages that each have the headings and the axis."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby

from trialaccept.core.columns.names import ARMS
from trialaccept.present.pool import forest_bias
from trialaccept.present.pool.forest_marks import FONT, LEADING, WIDTH, Marks, draw_forest
from trialaccept.present.pool.forest_table import (
    ForestLine,
    footnotes,
    forest_lines,
    text_columns,
)
from trialaccept.present.pool.pool import Pool
from trialaccept.present.shared.drawing import EffectAxis, Plot, folded, text_width, wrapped
from trialaccept.stages.pool import pictures

# In pixels. With its headings and footnotes, a page fits on A4 and on US Letter.
_PAGE, _ROW, _GUTTER = 740, 17, 12
_NAME_ROOM, _ARM_ROOM, _FAVOURS_ROOM = 230, 130, 190


def forest_pages(p: Pool) -> list[Plot]:
    forest = _Forest(p)
    pages = forest.pages()
    return [forest.page(places, number, len(pages)) for number, places in enumerate(pages, 1)]


def _widest(texts: Sequence[str]) -> int:
    return math.ceil(max(text_width(text, FONT) for text in set(texts)))


class _Forest:
    """Places across are in pixels from the left of the axis, so those of the text are negative."""

    def __init__(self, p: Pool) -> None:
        self.p, self.lines = p, forest_lines(p)
        self.columns = text_columns(p, self.lines)
        self.bias = forest_bias.domains(self.lines)
        self.extent = pictures.forest_extent(p.values, p.members, self._totals, p.measure)
        self.axis = EffectAxis.of(p.measure, p["unit"], self.extent)
        self.edges, self.arms = self._placed_columns()
        named = [line for line in self.lines if line.kind not in ("heading", "remark")]
        room = min(_NAME_ROOM, _widest([f"{line.name} {line.marks}" for line in named]))
        self.left = self.edges[0] - room
        self.right = WIDTH + forest_bias.width(self.bias)
        self.names = [self._name(line, room) for line in self.lines]

    @property
    def _totals(self) -> list[float]:
        limits = [line.effect[1:] for line in self.lines if line.kind == "total" and line.effect]
        return [limit for pair in limits for limit in pair]

    def _placed_columns(self) -> tuple[list[int], dict[str, tuple[int, int]]]:
        """The right edge of the names and of each column, and the span of each arm's columns."""
        edges, arms = [-_GUTTER], {}
        for arm, group in groupby(reversed(self.columns), lambda column: column.arm):
            widths = [_widest([column.heading, *column.cells]) + _GUTTER for column in group]
            end = edges[-1]
            if arm:
                spare = min(_ARM_ROOM, _widest([self.p.arm(arm)])) + _GUTTER - sum(widths)
                widths = [width + math.ceil(max(spare, 0) / len(widths)) for width in widths]
                arms[arm] = (end - sum(widths) + _GUTTER, end)
            for width in widths:
                edges.append(edges[-1] - width)
        return edges[::-1], arms

    def _name(self, line: ForestLine, room: int) -> list[str]:
        if line.kind in ("heading", "remark"):
            room = -self.left - _GUTTER
        return folded(f"{line.name} {line.marks}", room, FONT, 4, bold=line.kind != "remark")

    def _height(self, place: int) -> int:
        if self.lines[place].kind == "gap":
            return _ROW // 2
        return _ROW + LEADING * (len(self.names[place]) - 1)

    def pages(self) -> list[list[int]]:
        """The places of each page's lines. No heading ends a page, and only a trial starts one."""
        blocks: list[list[int]] = [[]]
        for place, line in enumerate(self.lines):
            if place and line.kind in ("heading", "trial") and not self._after_heading(place):
                blocks.append([])
            blocks[-1].append(place)
        heights = [sum(map(self._height, block)) for block in blocks]
        pages: list[list[int]] = [[]]
        filled = 0
        for block, height in zip(blocks, heights, strict=True):
            if filled and filled + height > _PAGE:
                pages.append([])
                filled = 0
            pages[-1] += block
            filled += height
        return pages

    def _after_heading(self, place: int) -> bool:
        return self.lines[place - 1].kind == "heading"

    def page(self, places: list[int], number: int, pages: int) -> Plot:
        marks, p = Marks(*self.extent), self.p
        self._headings(marks)
        y = self._continued(marks, places[0])
        for place in places:
            self._line(marks, place, y + _ROW // 2)
            y += self._height(place)
        height = y + 4
        marks.frame(p.measure.no_effect, p["estimate"], height)
        y = self._favours(marks, height + 30) + 6
        notes = footnotes(p, self.lines) if number == pages else ["Continued on the next page."]
        for note in notes:
            y = marks.paragraph(self.left, y, self._across(note)) + 2
        if self.bias:
            y = forest_bias.key(marks, self.left, y + 2)
            marks.paragraph(self.left, y, self._across(forest_bias.legend(self.bias)))
        subtitle = p.method[0].upper() + p.method[1:] + f". Page {number} of {pages}" * (pages > 1)
        room = self.right - self.left
        title = {
            "text": [wrapped(text, 999)[0] for text in folded(p.title, room, 14, 3)],
            "subtitle": subtitle,
            "frame": "bounds",
        }
        # The axis's title is a heading here, so plots of any measure and unit share a layout.
        return Plot(draw_forest, (replace(self.axis, title=""),), marks.records, title, height)

    def _across(self, text: str) -> list[str]:
        return folded(text, self.right - self.left, FONT, 12, bold=False)

    @cached_property
    def _heaviest(self) -> float:
        return max(line.weight or 0 for line in self.lines if line.kind == "trial") or 1

    def _headings(self, marks: Marks) -> None:
        def above(x: float, y: int, texts: list[str]) -> None:
            marks.paragraph(x, y - LEADING * (len(texts) - 1), texts, "center", bold=True)

        marks.text(self.left, -10, "Trial", bold=True)
        for edge, column in zip(self.edges[1:], self.columns, strict=True):
            marks.text(edge, -10, column.heading, "right", bold=True)
        for arm, (start, end) in self.arms.items():
            name = self.p.arm(arm)
            name = name.capitalize() if name == arm else name
            above((start + end) / 2, -29, folded(name, end - start, FONT, 6))
            marks.rule(start, end, -20)
        above(WIDTH / 2, -10, folded(self.axis.title, WIDTH, FONT, 3))
        forest_bias.headings(marks, self.bias)
        marks.rule(self.left, self.right, 0)

    def _continued(self, marks: Marks, first: int) -> int:
        """Names the subgroup that a page starts within. Returns where its own lines start."""
        headings = [line for line in self.lines[: first + 1] if line.kind == "heading"]
        if not headings or self.lines[first].kind == "heading":
            return 4
        texts = folded(f"{headings[-1].name} (continued)", -self.left - _GUTTER, FONT, 4)
        return marks.paragraph(self.left, 4 + _ROW // 2, texts, bold=True) - 4

    def _line(self, marks: Marks, place: int, y: int) -> None:
        line = self.lines[place]
        bold = line.kind in ("heading", "total")
        marks.paragraph(self.left, y, self.names[place], bold=bold)
        for edge, column in zip(self.edges[1:], self.columns, strict=True):
            marks.text(edge, y, column.cells[place], "right", bold=bold)
        forest_bias.judgements(marks, self.bias, line, y)
        if line.effect is None:
            return
        estimate, lower, upper = line.effect
        if estimate is None:
            marks.interval("prediction", y, lower, upper)
        elif line.kind == "total":
            marks.diamond(y, estimate, lower, upper)
        else:
            marks.interval("interval", y, lower, upper)
            marks.square(y, estimate, (line.weight or 0) / self._heaviest)

    def _favours(self, marks: Marks, y: int) -> int:
        """On either side of no effect, wherever that is. Returns the place below them."""
        if not self.p["benefit"]:
            return y
        arms = ARMS if self.p["benefit"] == "lower" else ARMS[::-1]
        sides = [folded(f"Favours {self.p.arm(arm)}", _FAVOURS_ROOM, FONT, 4) for arm in arms]
        for align, texts in zip(("right", "left"), sides, strict=True):
            for row, text in enumerate(texts):
                at = {"x": self.p.measure.no_effect, "align": align}
                marks.add("favours", at, y=y + LEADING * row, text=text)
        return y + LEADING * max(map(len, sides))
