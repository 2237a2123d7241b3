"""What all the charts share: the palette, the axes, and the way from records to a specification."""

import math
import re
import textwrap
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, takewhile
from typing import Any
from unicodedata import combining, east_asian_width

import altair as alt
from altair.utils.schemapi import debug_mode

from trialaccept.plugin.measure import Measure

# Okabe and Ito's colours, which stay distinct under the common forms of colour blindness.
PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#777777"]
DASHES = [[1, 0], [6, 3], [2, 2], [8, 3, 2, 3], [12, 4], [4, 4], [1, 3], [10, 2]]
THEME: dict[str, Any] = {
    "font": "Helvetica, Arial, sans-serif",
    "view": {"stroke": "#bbb"},
    "axis": {"grid": False, "labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"},
    "legend": {"labelFontSize": 12, "orient": "bottom", "title": None, "offset": 10},
    "title": {
        "fontSize": 14,
        "subtitleFontSize": 11,
        "anchor": "start",
        "frame": "group",
        "offset": 12,
    },
    "concat": {"spacing": 36},
}
# Ticks for a log axis, by the widest span (a natural log) that they suit.
_LOG_TICKS: dict[float, tuple[float, ...] | None] = {
    0.7: None,
    1.8: (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 3, 4, 5, 7, 10),
    5.5: (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500),
    **{
        span: tuple(10.0 ** (step * k) for k in range(-7, 8))
        for span, step in ((14, 1), (28, 2), (56, 4), (110, 8))
    },
    math.inf: tuple(10.0 ** (40 * k) for k in range(-7, 8)),
}

# The label of an axis whose values are base-10 logarithms.
POWER_OF_TEN = (
    "abs(datum.value) < 5 ? format(pow(10, datum.value), ',~r') : '1e' + format(datum.value, 'd')"
)

# Vega fails on a title that is a word of its language, or a property of every JavaScript object.
_RESERVED = re.compile(
    r"if|__\w+__|constructor|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|to(Locale)?String|valueOf"
)
_BREAKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ufffe\uffff]+")

# The widths of bold Helvetica, in ems.
_EMS = (
    (" ,./'Iijl\N{PUNCTUATION SPACE}", 0.28),
    ("():;-!ftr*[]²", 0.36),
    ("0123456789acekszvxyJ†‡§\N{FIGURE SPACE}", 0.56),
    ("bdghnopquFLTZ−<=+", 0.61),
    ("ABCDEHKNPRSUVXY", 0.72),
    ("mMW%@—…", 0.95),
)

Records = list[dict[str, Any]]


def wrapped(text: str, width: int, lines: int = 3) -> list[str]:
    """Any text that goes into a chart's layout, and not its data, must pass here.

    Vega-Lite writes titles into expressions without escaping them, so a backslash gives way to
    its look-alike.
    """
    text = _BREAKS.sub(" ", text).replace("\\", "\N{SET MINUS}")
    found = textwrap.wrap(text, width, max_lines=lines, placeholder=" …") or [""]
    return [f"{line} " if _RESERVED.fullmatch(line) else line for line in found]


@lru_cache(maxsize=4096)
def _ems(character: str) -> float:
    if combining(character):
        return 0
    if east_asian_width(character) in "WF":
        return 1
    return next((ems for letters, ems in _EMS if character in letters), 0.8)


def text_width(text: str, size: int, bold: bool = True) -> float:
    """In pixels, and rather too much than too little: a chart is laid out before it is drawn."""
    return size * sum(map(_ems, text)) * (1 if bold else 0.97)


def folded(text: str, room: float, size: int, lines: int, bold: bool = True) -> list[str]:
    """In lines of `room` pixels. What is too long loses its middle, as names differ at the end."""
    text = _BREAKS.sub(" ", text).strip()
    rows: list[str] = []
    while text_width(text, size, bold) > room and len(text) > 1:
        if len(rows) == lines - 1:
            kept = _fitting(text[::-1], room - 2 * size, size, bold)
            return [*rows, f"… {text[-kept - 1 :].partition(' ')[2] or text[-kept:]}"]
        fits = _fitting(text, room, size, bold)
        end = space if (space := text.rfind(" ", 0, fits + 1)) > fits // 3 else fits
        rows.append(text[:end])
        text = text[end:].lstrip()
    return [*rows, text]


def _fitting(text: str, room: float, size: int, bold: bool) -> int:
    """How many of its first characters fit, and at least one."""
    widths = accumulate(text_width(character, size, bold) for character in text)
    return max(1, sum(1 for _ in takewhile(lambda width: width <= room, widths)))


def short(values: Iterable[float]) -> list[float]:
    """With no more digits than a picture can show."""
    return [float(f"{value:.5g}") for value in values]


def layer(kind: str) -> alt.Chart:
    """The records of one kind, from the data that a chart's layers share."""
    return alt.Chart(transform=[{"filter": f"datum.kind == '{kind}'"}])


def layered(layers: Sequence[alt.Chart], **properties: Any) -> alt.LayerChart:
    """Altair's constructor would copy each layer twice to merge parameters. Ours have none."""
    chart = alt.LayerChart(**properties)
    chart.layer = list(layers)
    return chart


def tooltips(*fields: str) -> list[alt.Tooltip]:
    """Altair hashes all its schemas for each channel that is given as plain text."""
    return list(map(alt.Tooltip, fields))


def series(
    field: str, names: Sequence[str], columns: int = 1, colours: Sequence[str] = PALETTE
) -> dict[str, Any]:
    """Lines told apart by both colour and dash, under one legend."""
    legend = alt.Legend(columns=columns, symbolType="stroke", symbolSize=400, labelLimit=260)
    return {
        "color": alt.Color(
            f"{field}:N", scale=alt.Scale(domain=list(names), range=list(colours)), legend=legend
        ),
        "strokeDash": alt.StrokeDash(
            f"{field}:N", scale=alt.Scale(domain=list(names), range=DASHES), legend=legend
        ),
    }


@dataclass(frozen=True)
class EffectAxis:
    """An axis of effects on the natural scale."""

    title: str
    log: bool
    points: bool
    ticks: tuple[float, ...] | None

    @classmethod
    def of(cls, measure: Measure, unit: str | None, values: Iterable[float]) -> "EffectAxis":
        ticks = None
        if measure.scale == "log":
            unit, logs = "log scale", [0.0, *(math.log(v) for v in values if 0 < v < math.inf)]
            ticks = next(t for span, t in _LOG_TICKS.items() if max(logs) - min(logs) < span)
        elif measure.proportion:
            unit = "percentage points"
        elif measure.unitless:
            unit = None
        else:
            unit = unit or "outcome's units"
        title = f"{measure.title} ({unit})" if unit else measure.title
        return cls(title, measure.scale == "log", measure.proportion, ticks)

    def x(self, heading: str | None = None, padding: int = 0) -> alt.X:
        scale = alt.Scale(type="log") if self.log else alt.Scale(zero=False)
        scale.nice, scale.padding = False, padding
        label = f"format(datum.value * {100 if self.points else 1}, ',~g')"
        axis = alt.Axis(labelExpr=label, labelOverlap="greedy", labelSeparation=6, labelFlush=False)
        if self.ticks:
            axis.values = list(self.ticks)
        else:
            # Asking a narrow log axis for many ticks makes Vega space them evenly.
            axis.tickCount = 10 if self.log else 7
        title = [*filter(None, [heading]), *wrapped(self.title, 52, 2)]
        return alt.X("x:Q", title=title, scale=scale, axis=axis)


@lru_cache(maxsize=256)
def _template(draw: Callable[..., Any], arguments: tuple[Hashable, ...]) -> dict[str, Any]:
    # Checking against the schema takes longer than the rest of a small run, so the tests do it.
    with debug_mode(False):
        chart = draw(*arguments)
        chart.data = alt.NamedData("records")
        # As a part of a larger chart: without the theme, and without more copies of its layers.
        within = {"data": chart.data, "top_level": False}
        return alt.SchemaBase.to_dict(chart, validate=False, context=within)


@dataclass(frozen=True)
class Plot:
    """A chart as a function that lays it out, and the records that fill it.

    Many plots share one layout, so it is built and put into a page only once.
    """

    draw: Callable[..., Any]
    arguments: tuple[Hashable, ...]
    records: Records
    title: dict[str, Any] = field(default_factory=dict)
    height: int | None = None

    @property
    def template(self) -> dict[str, Any]:
        return _template(self.draw, self.arguments)

    @property
    def own(self) -> dict[str, Any]:
        """The properties that it does not share with its layout."""
        return {name: value for name in ("title", "height") if (value := getattr(self, name))}

    def specification(self) -> dict[str, Any]:
        return {**self.template, "data": {"values": self.records}, **self.own}

    def chart(self) -> Any:
        with debug_mode(False):
            chart = self.draw(*self.arguments)
            chart.data = alt.InlineData(self.records)
            chart.title = alt.TitleParams(**self.title) if self.title else alt.Undefined
            chart.height = self.height or chart.height
        return chart
