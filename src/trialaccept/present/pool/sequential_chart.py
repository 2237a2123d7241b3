"""A pool's cumulative z, with the bounds, the required size and the band of a ruled-out plan."""

import altair as alt
import numpy as np
import polars as pl

from trialaccept.present.pool.pool import Pool
from trialaccept.present.shared import numbers
from trialaccept.present.shared.drawing import (
    PALETTE,
    Plot,
    Records,
    layer,
    layered,
    series,
    short,
    tooltips,
    wrapped,
)
from trialaccept.stages.pool import pictures
from trialaccept.stages.trial.evidence import unadjusted_bound

MOST_POINTS = 600
_Z_LIMIT = 8.0
_TRIALS = "Trials"


def sequential_plot(p: Pool) -> Plot:
    planned = p["sequential_verdict"] is not None
    amounts = pictures.accrued(p.values, p.members, p.entries)
    members = p.members.with_columns(x="position" if amounts is None else pl.Series(amounts))
    kept = pl.col("position") % -(-p["trials"] // MOST_POINTS) == 0
    members = members.filter(
        kept | pl.col("bound").is_not_null() | (pl.col("position") == p["trials"])
    )
    top = max(_Z_LIMIT if planned else 3, 1.05 * float(np.abs(members["z"].to_numpy()).max()))
    records: Records = [
        {"kind": "z", "name": "Cumulative z", "x": x, "y": round(z, 3), "trial": trial}
        for x, (z, trial) in zip(short(members["x"]), members["z", "trial"].rows(), strict=True)
    ]
    usual = unadjusted_bound(p.values)
    for sign in (-1, 1):
        records += [
            {"kind": "usual", "y": sign * usual},
            {"kind": "range", "x": 0, "y": sign * top},
        ]
    subtitle = [f"Dotted: P = {p['alpha']:g}, with no allowance for repeated testing"]
    if planned:
        records += _plan(p, top, members["x"][-1])
        effect = p.effect("pool_expected_effect", exact=True)
        subtitle += wrapped(f"Shaded: where the planned effect of {effect} would be ruled out", 70)
    counted = _TRIALS if amounts is None else "Patients"
    if p["information_unit"] == "inverse_variance":
        counted = "Information (1 / variance)"
    better = {"lower": "below", "higher": "above"}.get(p["benefit"])
    side = f" ({better} zero favours {p.arm('treatment')})" if better else ""
    title = {
        "text": "Trial sequential analysis" if planned else "Cumulative z",
        "subtitle": subtitle,
    }
    return Plot(_draw, (planned, counted, tuple(wrapped(f"z{side}", 42, 2))), records, title)


def _plan(p: Pool, top: float, reached: float) -> Records:
    size = p["information_size_adjusted"]
    times, bounds = pictures.boundary(p.values, p.members, top)
    at, outer, inner = pictures.ruled_out(
        p.values, p.members, times, bounds, ratio=p.measure.scale == "log"
    )
    unit = " patients" * (p["information_unit"] == "patients")
    band = zip(*map(short, (at * size, outer.clip(-top, top), inner.clip(-top, top))), strict=True)
    return [
        *(
            {"kind": "bound", "name": "Bound", "side": sign, "x": x, "y": sign * y}
            for sign in (-1, 1)
            for x, y in zip(short(times * size), short(bounds), strict=True)
        ),
        *({"kind": "ruled out", "x": x, "y": y, "y2": y2} for x, y, y2 in band),
        {
            "kind": "size",
            "x": size,
            "text": f"Required: {numbers.figures(size, trim=True)}{unit}",
            "align": "right" if 2 * size > reached else "left",
        },
    ]


def _draw(planned: bool, counted: str, y_title: tuple[str, ...]) -> alt.LayerChart:
    axis = alt.Axis(tickCount=4, labelOverlap="greedy", labelSeparation=6, labelFlush=False)
    if counted == _TRIALS:
        axis.tickMinStep = 1
    x = alt.X("x:Q", title=counted, axis=axis, scale=alt.Scale(nice=False, padding=6))
    y = alt.Y("y:Q", title=list(y_title), scale=alt.Scale(nice=False))
    names = series("name", ("Cumulative z", "Bound")[: 1 + planned], columns=2)
    layers = [
        layer("range").mark_point(opacity=0).encode(x=x, y=y),
        layer("ruled out")
        .mark_area(color="#e2e2e2", orient="vertical")
        .encode(x=x, y=y, y2=alt.Y2("y2:Q")),
        layer("usual").mark_rule(strokeDash=[2, 3], color="#555").encode(y=y),
        layer("size").mark_rule(color="#555").encode(x=x),
        layer("size")
        .mark_text(y=-4, baseline="bottom", align=alt.ExprRef("datum.align"), fontSize=11)
        .encode(x=x, text=alt.Text("text:N")),
        layer("bound")
        .mark_line(strokeWidth=2)
        .encode(x=x, y=y, detail=alt.Detail("side:N"), **names),
        layer("z").mark_line(strokeWidth=2).encode(x=x, y=y, **names),
        layer("z")
        .mark_circle(color=PALETTE[0], size=22, opacity=1)
        .encode(x=x, y=y, tooltip=tooltips("trial:N", "y:Q")),
    ]
    return layered(layers, width=360, height=240)
