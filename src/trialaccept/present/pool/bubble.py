"""The bubble plot of a meta-regression."""

from typing import Any

import altair as alt
import polars as pl

from trialaccept.present.pool.pool import Pool
from trialaccept.present.shared import numbers
from trialaccept.present.shared.drawing import (
    PALETTE,
    EffectAxis,
    Plot,
    Records,
    layer,
    layered,
    tooltips,
    wrapped,
)

_LARGEST_AREA, _MOST_TRIALS = 600, 600
_FITTED = {"y": "fitted", "lower": "fitted_lower", "upper": "fitted_upper"}


def bubble_plots(pool: Pool) -> dict[str, Plot]:
    """Numbered by the moderator's place, as its name may suit no file."""
    return {
        f"bubble_{place}": _bubble(pool, name, slopes["p_moderator"][0])
        for place, (name, slopes) in enumerate(pool.moderators.items(), 1)
        if slopes.height
    }


def _bubble(pool: Pool, name: str, p: float) -> Plot:
    trials = pool.moderator_trials.filter(moderator=name)
    by_level = not trials["level"].has_nulls()
    trials = trials.with_columns(x="level" if by_level else "moderator_value")
    line = trials.unique("x").sort("x").select("x", **_FITTED, kind=pl.lit("fit"))
    points = (
        trials.sort("weight", descending=True, maintain_order=True)
        .head(_MOST_TRIALS)
        .select("x", "trial", y="trial_estimate", kind=pl.lit("trial"), area="weight")
        .with_columns(pl.col("area") / pl.col("area").max() * _LARGEST_AREA)
    )
    records: Records = [*line.to_dicts(), *points.to_dicts()]
    records.append({"kind": "no effect", "y": pool.measure.no_effect})
    axis = EffectAxis.of(pool.measure, pool["unit"], [*points["y"], *line["lower"], *line["upper"]])
    title = {
        "text": "Meta-regression",
        "subtitle": f"P = {numbers.p_value(p, pool['alpha'])}. Area: weight. "
        f"Line: mean effect, with its {numbers.level(pool['alpha'])} CI",
    }
    return Plot(_draw, (axis, tuple(wrapped(name, 52, 2)), by_level), records, title)


def _draw(axis: EffectAxis, name: tuple[str, ...], by_level: bool) -> alt.LayerChart:
    effects: Any = axis.x(padding=18).to_dict()
    y = alt.Y("y:Q", **{key: effects[key] for key in ("title", "scale", "axis")})
    band = {"y": alt.Y("lower:Q"), "y2": alt.Y2("upper:Q")}
    colour = PALETTE[1]
    if by_level:
        x = alt.X("x:N", title=list(name), axis=alt.Axis(labelAngle=0, labelLimit=110))
        fit = [
            layer("fit").mark_bar(color=colour, opacity=0.15, size=56).encode(x=x, **band),
            layer("fit").mark_tick(color=colour, size=56, thickness=2).encode(x=x, y=y),
        ]
    else:
        scale = alt.Scale(zero=False, nice=False, padding=22)
        x = alt.X("x:Q", title=list(name), scale=scale, axis=alt.Axis(format="~g", tickCount=6))
        fit = [
            layer("fit").mark_area(color=colour, opacity=0.15).encode(x=x, **band),
            layer("fit").mark_line(color=colour, strokeWidth=2).encode(x=x, y=y),
        ]
    points = (
        layer("trial")
        .mark_point(color=PALETTE[0], fill=PALETTE[0], fillOpacity=0.15, strokeWidth=1, opacity=1)
        .encode(x=x, y=y, size=alt.Size("area:Q", scale=None), tooltip=tooltips("trial:N"))
    )
    neutral = layer("no effect").mark_rule(strokeDash=[2, 3], color="#555").encode(y=y)
    return layered([neutral, *fit, points], width=360, height=240)
