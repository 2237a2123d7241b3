"""ACCEPT curves, after Figure 1 of Clements et al. (2022)."""

from collections.abc import Sequence
from dataclasses import replace

import altair as alt

from trialaccept.present.shared import numbers
from trialaccept.present.shared.drawing import (
    EffectAxis,
    Plot,
    Records,
    layer,
    layered,
    series,
    tooltips,
    wrapped,
)
from trialaccept.present.shared.estimate import PERCENTILES, analysis_name
from trialaccept.present.trial.comparison import Comparison

_DESIGN_MARKS = {"unacceptable": "Unacceptable", "expected_effect": "Expected"}
_PERCENTILES = tuple(PERCENTILES.values())
_SHAPES = {
    PERCENTILES["lower"]: "square",
    PERCENTILES["median"]: "circle",
    PERCENTILES["upper"]: "triangle-up",
    "Unacceptable": "M0.8,-2 L-0.2,-2 L-0.2,2 L0.8,2 L0.8,1.6 L0.2,1.6 L0.2,-1.6 L0.8,-1.6 Z",
    "Expected": "M-0.2,-2 L0.2,-2 L0.2,2 L-0.2,2 Z",
}


def curve_plot(row: Comparison, analyses: Sequence[str]) -> Plot | None:
    """A curve for each analysis, with the marks on the main one."""
    if row.main_analysis is None:
        return None
    records: Records = [
        {"kind": "curve", "name": analysis_name(analysis), "x": x, "y": y}
        for analysis, x, y in row.curve.select("analysis", "threshold", "acceptability").rows()
    ]
    axis = EffectAxis.of(row.measure, row["unit"], row.extent)
    axis = replace(axis, title=axis.title + row.contrast)
    records += [*_marks(row), {"kind": "no effect", "x": row.measure.no_effect}]
    planned = tuple(n for n in _DESIGN_MARKS.values() if any(r.get("mark") == n for r in records))
    names = tuple(map(analysis_name, analyses))
    return Plot(draw_curves, (axis, row.direction, names, (*_PERCENTILES, *planned)), records)


def overlay_plot(comparisons: Sequence[Comparison], names: Sequence[str]) -> Plot:
    """The main curve of each comparison. They must share a scale."""
    first = comparisons[0]
    names = [
        wrapped(name if len(name.split()[0]) < 40 else name[:42] + "…", 44, 1)[0] for name in names
    ]
    if len(set(names)) < len(names):
        names = [f"{position}. {name}" for position, name in enumerate(names, 1)]
    records: Records = [{"kind": "no effect", "x": first.measure.no_effect}]
    for row, name in zip(comparisons, names, strict=True):
        points = row.curve.filter(analysis=row.main_analysis).select("threshold", "acceptability")
        records += [{"kind": "curve", "name": name, "x": x, "y": y} for x, y in points.rows()]
    axis = EffectAxis.of(
        first.measure, first["unit"], [x for row in comparisons for x in row.extent]
    )
    return Plot(draw_curves, (axis, first.direction, tuple(names), ()), records)


def _marks(row: Comparison) -> Records:
    summary = row.summary(row.main_analysis or "")
    marks = [
        (name, summary[column], share if row.direction == "below" else 1 - share)
        for (column, name), share in zip(PERCENTILES.items(), (0.025, 0.5, 0.975), strict=True)
    ]
    marks += [
        (name, threshold, chance)
        for role, name in _DESIGN_MARKS.items()
        for threshold, chance in row.acceptability(role, row.main_analysis or "")
    ]
    return [
        {
            "kind": "mark",
            "mark": name,
            "x": x,
            "y": y,
            "threshold": numbers.effect(x, row.measure),
            "acceptability": row.shown(x, y),
        }
        for name, x, y in marks
        if row.extent[0] <= x <= row.extent[1]
    ]


def curve_axes(axis: EffectAxis, direction: str) -> tuple[alt.X, alt.Y]:
    x = axis.x("Acceptability threshold")
    y = alt.Y(
        "y:Q",
        title=f"Acceptability: effect {direction} threshold",
        scale=alt.Scale(domain=[0, 1]),
        axis=alt.Axis(format="%", values=[0, 0.25, 0.5, 0.75, 1]),
    )
    return x, y


def draw_curves(
    axis: EffectAxis, direction: str, names: tuple[str, ...], marks: tuple[str, ...] = _PERCENTILES
) -> alt.LayerChart:
    x, y = curve_axes(axis, direction)
    layers = [
        layer("no effect").mark_rule(strokeDash=[2, 3], color="#555").encode(x=x),
        layer("cursor").mark_rule(color="#1a1a1a", strokeWidth=7, opacity=0.16).encode(x=x),
        layer("curve")
        .mark_line(strokeWidth=2.2, interpolate="monotone")
        .encode(x=x, y=y, **series("name", names)),
    ]
    if marks:
        shape = alt.Shape(
            "mark:N",
            scale=alt.Scale(domain=list(marks), range=[_SHAPES[name] for name in marks]),
            legend=alt.Legend(columns=2, symbolSize=40),
        )
        layers.append(
            layer("mark")
            .mark_point(filled=True, color="#111", opacity=1, size=70)
            .encode(
                x=x, y=y, shape=shape, tooltip=tooltips("mark:N", "threshold:N", "acceptability:N")
            )
        )
    return layered(layers, width=360 if marks else 560, height=240 if marks else 300)
