"""A pool's pictures: its forest plot, ACCEPT curves, cumulative z and funnel."""

from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from trialaccept.plugin.context import Context
from trialaccept.present.pool.forest import forest_plot
from trialaccept.present.pool.pool import Pool, pooled_analysis
from trialaccept.present.shared.drawing import (
    PALETTE,
    EffectAxis,
    Plot,
    Records,
    layer,
    layered,
    series,
    tooltips,
    wrapped,
)
from trialaccept.present.trial.accept_charts import curve_axes
from trialaccept.stages.pool import pictures
from trialaccept.stages.trial.evidence import unadjusted_bound
from trialaccept.stats.arrays import Floats

TITLES = {
    "forest": "Forest plot",
    "accept": "Acceptability",
    "sequential": "Cumulative z",
    "funnel": "Funnel plot",
}
_MOST_CURVES, _MOST_POINTS = 40, 600
_Z_LIMIT = 8.0


def pool_plots(context: Context, p: Pool) -> dict[str, Plot]:
    if p["reason"]:
        return {}
    plots = {"forest": forest_plot(p), "accept": _curves(context, p)}
    if p["trials"] > 1 or p["sequential_verdict"]:
        plots["sequential"] = _sequential(p)
    if p["p_asymmetry"] is not None:
        plots["funnel"] = _funnel(p)
    return plots


def titled(plot: Plot, p: Pool) -> Plot:
    """For a figure that stands alone."""
    if plot.height:
        return plot
    return replace(
        plot, title={"text": wrapped(p.title, 50), "subtitle": list(plot.title.values())}
    )


def _short(values: Floats) -> list[float]:
    return [float(f"{value:.5g}") for value in values]


def _natural(p: Pool, x: Floats) -> Floats:
    return np.exp(x.clip(-200, 200)) if p.measure.scale == "log" else x


def _scaled(p: Pool, column: pl.Series) -> Floats:
    return np.log(column.to_numpy()) if p.measure.scale == "log" else column.to_numpy()


def _curves(context: Context, p: Pool) -> Plot:
    x, curves = pictures.curves(context, p.values, p.members)
    natural, names = _short(_natural(p, x)), tuple(map(pooled_analysis, curves))
    records: Records = [
        {"kind": "pooled", "name": name, "x": natural, "y": y.round(4).tolist()}
        for name, y in zip(names, curves.values(), strict=True)
    ]
    heaviest = p.members.top_k(_MOST_CURVES, by="weight")
    centre, se = _scaled(p, heaviest["trial_estimate"]), heaviest["trial_se"].to_numpy()
    alone = pictures.trial_curves(centre, se, x, below=p.direction == "below")
    for place, (at, chances) in enumerate(alone):
        y = chances.round(3).tolist()
        records.append({"kind": "trial", "name": place, "x": _short(_natural(p, at)), "y": y})
    records.append({"kind": "no effect", "x": p.measure.no_effect})
    which = "each trial" if p["trials"] <= _MOST_CURVES else f"the {_MOST_CURVES} weightiest trials"
    axis = EffectAxis.of(p.measure, p["unit"], (natural[0], natural[-1]))
    title = {"text": TITLES["accept"], "subtitle": f"Grey: {which}, alone (frequentist)"}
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


def _sequential(p: Pool) -> Plot:
    """Against information if there is a plan, and otherwise against the number of trials."""
    planned = p["sequential_verdict"] is not None
    members = p.members.with_columns(x=pl.col("information" if planned else "position"))
    kept = pl.col("position") % -(-p["trials"] // _MOST_POINTS) == 0
    members = members.filter(
        kept | pl.col("bound").is_not_null() | (pl.col("position") == p["trials"])
    )
    top = max(_Z_LIMIT if planned else 3, 1.05 * float(np.abs(members["z"].to_numpy()).max()))
    records: Records = [
        {"kind": "z", "name": "Cumulative z", "x": x, "y": round(z, 3), "trial": trial}
        for x, z, trial in members["x", "z", "trial"].rows()
    ]
    usual = unadjusted_bound(p.values)
    bounds = (
        list(zip(*map(_short, pictures.boundary(p.values, p.members, top)), strict=True))
        if planned
        else []
    )
    for sign in (-1, 1):
        records += [
            {"kind": "usual", "y": sign * usual},
            {"kind": "range", "x": 0, "y": sign * top},
        ]
        records += [
            {"kind": "bound", "name": "Bound", "side": sign, "x": x, "y": sign * y}
            for x, y in bounds
        ]
    records += [{"kind": "size", "x": 1}] * planned
    better = {"lower": "below", "higher": "above"}.get(p["benefit"])
    subtitle = f"Dotted: P = {p['alpha']:g}, with no allowance for repeated testing"
    title = {
        "text": "Trial sequential analysis" if planned else TITLES["sequential"],
        "subtitle": subtitle,
    }
    return Plot(_draw_sequential, (planned, better), records, title)


def _draw_sequential(planned: bool, better: str | None) -> alt.LayerChart:
    title = "Share of the required information" if planned else "Trials, in order of year"
    axis = alt.Axis(format="%", tickCount=6) if planned else alt.Axis(tickMinStep=1, tickCount=6)
    x = alt.X("x:Q", title=title, axis=axis, scale=alt.Scale(nice=False, padding=6))
    side = f" ({better} zero favours treatment)" if better else ""
    y = alt.Y("y:Q", title=f"z{side}", scale=alt.Scale(nice=False))
    names = series("name", ("Cumulative z", "Bound")[: 1 + planned], columns=2)
    layers = [
        layer("range").mark_point(opacity=0).encode(x=x, y=y),
        layer("usual").mark_rule(strokeDash=[2, 3], color="#555").encode(y=y),
        layer("size").mark_rule(color="#777").encode(x=x),
        layer("bound")
        .mark_line(strokeWidth=2)
        .encode(x=x, y=y, detail=alt.Detail("side:N"), **names),
        layer("z").mark_line(strokeWidth=2).encode(x=x, y=y, **names),
        layer("z")
        .mark_circle(color=PALETTE[0], size=22, opacity=1)
        .encode(x=x, y=y, tooltip=tooltips("trial:N", "y:Q")),
    ]
    return layered(layers, width=360, height=240)


def _funnel(p: Pool) -> Plot:
    members = p.members.gather_every(-(-p["trials"] // _MOST_POINTS))
    widest = 1.05 * float(members["trial_se"].to_numpy().max())
    centre = _scaled(p, pl.Series([p["fixed_estimate"]]))[0]
    left, middle, right = _short(_natural(p, pictures.funnel(centre, widest)))
    records: Records = [
        {"kind": "trial", "x": float(f"{x:.5g}"), "y": float(f"{se:.4g}"), "trial": trial}
        for x, se, trial in members["trial_estimate", "trial_se", "trial"].rows()
    ]
    records += [
        {"kind": "guide", "x": middle, "y": 0, "x2": x, "y2": widest} for x in (left, middle, right)
    ]
    axis = EffectAxis.of(p.measure, p["unit"], (left, right, *members["trial_estimate"]))
    title = {
        "text": TITLES["funnel"],
        "subtitle": "Dotted: where 95% would lie under one fixed effect",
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
