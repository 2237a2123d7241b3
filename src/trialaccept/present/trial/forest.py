"""A forest plot of the intervals before and after adjustment."""

import math
from collections.abc import Sequence
from typing import Any

import altair as alt

from trialaccept.present.shared.drawing import PALETTE, EffectAxis, Plot, Records, layer, layered
from trialaccept.present.trial.comparison import Comparison

_KINDS = {"ci": "Interval of step 1", "ci_adjusted": "After steps 3 and 4"}


def forest_plot(comparisons: Sequence[Comparison]) -> Plot | None:
    """For comparisons on one scale. An unbounded interval runs to the edge."""
    comparisons = [row for row in comparisons if row["estimate"] is not None]
    if not comparisons:
        return None
    first = comparisons[0]
    least = 1e-130 if first.measure.scale == "log" else -math.inf
    limits = [
        row[f"{kind}_{end}"] for row in comparisons for kind in _KINDS for end in ("lower", "upper")
    ]
    limits += [row["estimate"] for row in comparisons]
    finite = [first.measure.no_effect, *(x for x in limits if x is not None and least < x < 1e130)]
    low, high = min(finite), max(finite)
    records: Records = []
    for place, row in enumerate(comparisons):
        adjusted = (
            row.interval("ci_adjusted") if row["ci_adjusted_lower"] is not None else "never tested"
        )
        changed = (row["ci_adjusted_lower"], row["ci_adjusted_upper"]) != (
            row["ci_lower"],
            row["ci_upper"],
        )
        values = row.result() + row.contrast + (f"; adjusted {adjusted}" if changed else "")
        records += [
            {"kind": "label", "y": place + 0.2, "text": " ".join(row.name.split())},
            {"kind": "values", "y": place + 0.43, "text": values},
            {"kind": "estimate", "y": place + 0.74, "x": min(max(row["estimate"], low), high)},
            {
                "kind": "no effect",
                "y": place + 0.56,
                "y2": place + 0.98,
                "x": first.measure.no_effect,
            },
        ]
        records += [
            {
                "kind": kind,
                "name": name,
                "y": place + 0.74,
                "x": max(row[f"{kind}_lower"], low),
                "x2": min(row[f"{kind}_upper"], high),
            }
            for kind, name in _KINDS.items()
            if row[f"{kind}_lower"] is not None
        ]
    axis = EffectAxis.of(first.measure, first["unit"], finite)
    heading = (
        f"{first['benefit'].capitalize()} is better"
        if first["benefit"]
        else "Direction of benefit not known"
    )
    return Plot(_draw, (axis, heading, len(comparisons)), records)


def _draw(axis: EffectAxis, heading: str, rows: int) -> alt.LayerChart:
    x = axis.x(heading, padding=16)
    y = alt.Y("y:Q", scale=alt.Scale(domain=[rows + 0.05, -0.02], nice=False), axis=None)
    colour = alt.Color(
        "name:N",
        scale=alt.Scale(domain=list(_KINDS.values()), range=PALETTE[:2]),
        legend=alt.Legend(columns=2, symbolType="stroke", symbolStrokeWidth=3),
    )
    text: dict[str, Any] = {"align": "left", "x": 8, "limit": 546, "fontSize": 12}
    layers = [
        layer("no effect")
        .mark_rule(strokeDash=[2, 3], color="#555")
        .encode(x=x, y=y, y2=alt.Y2("y2:Q")),
        layer("ci_adjusted")
        .mark_rule(strokeWidth=2)
        .encode(x=x, x2=alt.X2("x2:Q"), y=y, color=colour),
        layer("ci").mark_rule(strokeWidth=5).encode(x=x, x2=alt.X2("x2:Q"), y=y, color=colour),
        layer("estimate").mark_square(size=90, color="#111", opacity=1).encode(x=x, y=y),
        layer("label").mark_text(fontWeight="bold", **text).encode(y=y, text=alt.Text("text:N")),
        layer("values").mark_text(color="#444", **text).encode(y=y, text=alt.Text("text:N")),
    ]
    return layered(layers, width=560, height=66 * rows)
