"""The marks of a forest plot's page, and the one layout that draws them."""

import math
from collections.abc import Sequence
from typing import Any

import altair as alt

from trialaccept.present.shared.drawing import PALETTE, EffectAxis, Records, layer, layered

# In pixels: the length of the axis, the size of the text, and the step between its lines.
WIDTH, FONT, LEADING = 260, 11, 13
_INK = "#111"


class Marks:
    """`x` is an effect, cut at `low` and `high`. `at` and `y` are in pixels.

    Marks that differ only in place or text share a record of lists, which keeps a report small.
    """

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        self._records: dict[object, dict[str, Any]] = {}

    @property
    def records(self) -> Records:
        return list(self._records.values())

    def add(self, kind: str, shared: dict[str, Any], **values: Any) -> None:
        record = self._records.setdefault((kind, *shared.values()), {"kind": kind, **shared})
        for name, value in values.items():
            record.setdefault(name, []).append(value)

    def text(
        self, at: float, y: int, text: str, align: str = "left", bold: bool = False, ink: str = _INK
    ) -> None:
        if text:
            self.add("text", {"at": at, "align": align, "bold": bold, "ink": ink}, y=y, text=text)

    def paragraph(
        self, at: float, y: int, texts: Sequence[str], align: str = "left", bold: bool = False
    ) -> int:
        """Returns the place below it."""
        for row, text in enumerate(texts):
            self.text(at, y + LEADING * row, text, align, bold)
        return y + LEADING * len(texts)

    def rule(self, start: float, end: float, y: int) -> None:
        self.add("rule", {}, at=start, to=end, y=y)

    def frame(self, no_effect: float, total: float, height: int) -> None:
        self.add("no effect", {}, x=no_effect, y=0, y2=height)
        self.add("total", {}, x=self._within(total), y=0, y2=height)
        self.add("range", {}, x=self._within(self.low), x2=self._within(self.high), y=0)

    def _within(self, x: float) -> float:
        return float(f"{min(max(x, self.low), self.high):.6g}")

    def interval(self, kind: str, y: int, lower: float, upper: float) -> None:
        self.add(kind, {}, x=self._within(lower), x2=self._within(upper), y=y)
        self._arrows(y, lower, upper)

    def _arrows(self, y: int, lower: float, upper: float) -> None:
        for cut, x, side in (
            (lower < self.low, lower, "left"),
            (upper > self.high, upper, "right"),
        ):
            if cut:
                self.add("cut", {"x": self._within(x), "shape": f"triangle-{side}"}, y=y)

    def square(self, y: int, estimate: float, share: float) -> None:
        """Its area grows with its `share` of the largest weight."""
        if self.low <= estimate <= self.high:
            self.add("square", {}, x=self._within(estimate), y=y, size=math.ceil(12 + 180 * share))

    def diamond(self, y: int, estimate: float, lower: float, upper: float) -> None:
        for x, half in ((lower, 0), (estimate, 6), (upper, 0)):
            self.add("diamond", {"line": y}, x=self._within(x), y=y - half, y2=y + half)
        self._arrows(y, lower, upper)


def draw_forest(axis: EffectAxis) -> alt.LayerChart:
    x = axis.x(padding=6)
    x["title"], x["axis"].labelFontSize = None, FONT
    y, x2, y2 = alt.Y("y:Q", scale=None), alt.X2("x2:Q"), alt.Y2("y2:Q")
    text = alt.Text("text:N")

    def each(kind: str, *fields: str) -> alt.Chart:
        return layer(kind).transform_flatten(["y", *fields])

    def datum(expression: str) -> Any:
        return alt.ExprRef(f"datum.{expression}")

    words: dict[str, Any] = {"fontSize": FONT, "baseline": "middle", "align": datum("align")}
    layers = [
        each("range", "x", "x2").mark_rule(opacity=0).encode(x=x, x2=x2, y=y),
        each("rule", "at", "to")
        .mark_rule(x=datum("at"), x2=datum("to"), color="#555", strokeWidth=0.7)
        .encode(y=y),
        each("no effect", "x", "y2").mark_rule(color="#555").encode(x=x, y=y, y2=y2),
        each("total", "x", "y2").mark_rule(color="#888", strokeDash=[2, 3]).encode(x=x, y=y, y2=y2),
        each("square", "x", "size")
        .mark_square(color=PALETTE[5], stroke=PALETTE[0], strokeWidth=0.8, opacity=1)
        .encode(x=x, y=y, size=alt.Size("size:Q", scale=None)),
        each("interval", "x", "x2").mark_rule(color=_INK).encode(x=x, x2=x2, y=y),
        each("diamond", "x", "y2")
        .mark_area(color=_INK, stroke=_INK, strokeWidth=0.5, orient="vertical")
        .encode(x=x, y=y, y2=y2, detail=alt.Detail("line:N")),
        each("prediction", "x", "x2")
        .mark_rule(color=PALETTE[1], strokeWidth=4)
        .encode(x=x, x2=x2, y=y),
        each("cut")
        .mark_point(filled=True, color=_INK, opacity=1, size=30)
        .encode(x=x, y=y, shape=alt.Shape("shape:N", scale=None)),
        each("disc")
        .mark_circle(
            x=datum("at"), fill=datum("fill"), stroke=_INK, strokeWidth=0.6, size=170, opacity=1
        )
        .encode(y=y),
        each("text", "text")
        .mark_text(
            x=datum("at"), fill=datum("ink"), fontWeight=datum("bold ? 'bold' : 'normal'"), **words
        )
        .encode(y=y, text=text),
        each("favours", "text")
        .mark_text(dx=datum("align == 'left' ? 8 : -8"), color=_INK, **words)
        .encode(x=x, y=y, text=text),
    ]
    return layered(layers, width=WIDTH, view={"stroke": None})
