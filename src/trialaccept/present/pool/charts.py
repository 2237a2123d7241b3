"""A pool's pictures: its ACCEPT curves, cumulative z and funnel."""

from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from trialaccept.plugin.context import Context
from trialaccept.present.pool.pool import Pool, pooled_analysis
from trialaccept.present.pool.sequential_chart import MOST_POINTS, sequential_plot
from trialaccept.present.shared.drawing import (
    PALETTE,
    EffectAxis,
    Plot,
    Records,
    layer,
    layered,
    series,
    short,
    tooltips,
    wrapped,
)
from trialaccept.present.trial.accept_charts import curve_axes
from trialaccept.stages.pool import pictures
from trialaccept.stats.arrays import Floats

_MOST_CURVES = 40


def pool_plots(context: Context, p: Pool) -> dict[str, Plot]:
    if p["reason"]:
        return {}
    plots = {"accept": _curves(context, p)}
    if p["trials"] > 1 or p["sequential_verdict"]:
        plots["sequential"] = sequential_plot(p)
    if p["p_asymmetry"] is not None:
        plots["funnel"] = _funnel(p)
    return plots


def titled(plot: Plot, p: Pool) -> Plot:
    """For a figure that stands alone."""
    subtitle = [plot.title["text"], *plot.title["subtitle"]]
    return replace(plot, title={"text": wrapped(p.title, 50), "subtitle": subtitle})


def _natural(p: Pool, x: Floats) -> Floats:
    return np.exp(x.clip(-200, 200)) if p.measure.scale == "log" else x


def _scaled(p: Pool, column: pl.Series) -> Floats:
    return np.log(column.to_numpy()) if p.measure.scale == "log" else column.to_numpy()


def _curves(context: Context, p: Pool) -> Plot:
    x, curves = pictures.curves(context, p.values, p.members)
    natural, names = short(_natural(p, x)), tuple(map(pooled_analysis, curves))
    records: Records = [
        {"kind": "pooled", "name": name, "x": natural, "y": y.round(4).tolist()}
        for name, y in zip(names, curves.values(), strict=True)
    ]
    heaviest = p.members.top_k(_MOST_CURVES, by="weight")
    centre, se = _scaled(p, heaviest["trial_estimate"]), heaviest["trial_se"].to_numpy()
    alone = pictures.trial_curves(centre, se, x, below=p.direction == "below")
    for place, (at, chances) in enumerate(alone):
        y = chances.round(3).tolist()
        records.append({"kind": "trial", "name": place, "x": short(_natural(p, at)), "y": y})
    records.append({"kind": "no effect", "x": p.measure.no_effect})
    which = "each trial" if p["trials"] <= _MOST_CURVES else f"the {_MOST_CURVES} weightiest trials"
    axis = EffectAxis.of(p.measure, p["unit"], (natural[0], natural[-1]))
    title = {"text": "Acceptability", "subtitle": [f"Grey: {which}, alone (frequentist)"]}
    return Plot(_draw_curves, (axis, p.direction, names), records, title)


def _draw_curves(axis: EffectAxis, direction: str, names: tuple[str, ...]) -> alt.LayerChart:
    x, y = curve_axes(axis, direction)
    line: dict[str, Any] = {"interpolate": "monotone"}
    layers = [
        layer("trial")
        .transform_flatten(["x", "y"])
        .mark_line(color="#bbb", strokeWidth=1, **line)
        .encode(x=x, y=y, detail=alt.Detail("name:N")),
        layer("no effect").mark_rule(strokeDash=[2, 3], color="#555").encode(x=x),
        layer("pooled")
        .transform_flatten(["x", "y"])
        .mark_line(strokeWidth=2.4, **line)
        .encode(x=x, y=y, **series("name", names, columns=2)),
    ]
    return layered(layers, width=360, height=240)


def _funnel(p: Pool) -> Plot:
    members = p.members.gather_every(-(-p["trials"] // MOST_POINTS))
    widest = 1.05 * float(members["trial_se"].to_numpy().max())
    centre = _scaled(p, pl.Series([p["fixed_estimate"]]))[0]
    left, middle, right = short(_natural(p, pictures.funnel(centre, widest)))
    records: Records = [
        {"kind": "trial", "x": float(f"{x:.5g}"), "y": float(f"{se:.4g}"), "trial": trial}
        for x, se, trial in members["trial_estimate", "trial_se", "trial"].rows()
    ]
    records += [
        {"kind": "guide", "x": middle, "y": 0, "x2": x, "y2": widest} for x in (left, middle, right)
    ]
    axis = EffectAxis.of(p.measure, p["unit"], (left, right, *members["trial_estimate"]))
    title = {
        "text": "Funnel plot",
        "subtitle": ["Dotted: where 95% would lie under one fixed effect"],
    }
    return Plot(_draw_funnel, (axis,), records, title)


def _draw_funnel(axis: EffectAxis) -> alt.LayerChart:
    x = axis.x(padding=8)
    y = alt.Y("y:Q", title="Standard error", scale=alt.Scale(reverse=True, nice=False))
    layers = [
        layer("guide")
        .mark_rule(strokeDash=[2, 3], color="#555")
        .encode(x=x, y=y, x2=alt.X2("x2:Q"), y2=alt.Y2("y2:Q")),
        layer("trial")
        .mark_circle(color=PALETTE[0], size=34, opacity=0.7)
        .encode(x=x, y=y, tooltip=tooltips("trial:N")),
    ]
    return layered(layers, width=360, height=240)
