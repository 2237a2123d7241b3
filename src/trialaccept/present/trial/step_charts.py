"""Charts for the five steps: the Bayes factor curve and the stopping boundary."""

import math
from typing import Any

import altair as alt
import numpy as np

from trialaccept.present.shared.drawing import (
    PALETTE,
    POWER_OF_TEN,
    EffectAxis,
    Plot,
    Records,
    layer,
    layered,
    series,
    wrapped,
)
from trialaccept.present.trial.comparison import Comparison
from trialaccept.stages.trial.evidence import bayes_factor_curve, boundary, unadjusted_bound, z_of

_TRIAL = "This trial"


_COLOURS = [PALETTE[0], "#555", PALETTE[2], PALETTE[1]]


def _trial(x: alt.X, y: alt.Y) -> list[alt.Chart]:
    label: dict[str, Any] = {"dy": -14, "fontSize": 12, "fontWeight": "bold"}
    point = layer("trial").encode(x=x, y=y)
    return [
        point.mark_point(filled=True, size=110, color="#111", opacity=1, shape="diamond"),
        # A white outline keeps the label legible where it crosses a line.
        point.mark_text(stroke="white", strokeWidth=4, **label).encode(text=alt.Text("name:N")),
        point.mark_text(**label).encode(text=alt.Text("name:N")),
    ]


def bayes_factor_plot(row: Comparison) -> Plot | None:
    if row["log10_bf01"] is None or row["verdict"] == "not_applicable":
        return None
    xs, ys = bayes_factor_curve(row.values, ratio=row.measure.scale == "log")
    if not (np.isfinite(xs).all() and np.isfinite(ys).all()):
        return None
    records: Records = [
        *(
            {"kind": "curve", "name": "Bayes factor", "x": x, "y": y}
            for x, y in zip(xs.tolist(), ys.tolist(), strict=True)
        ),
        {"kind": "upright", "name": "No effect", "x": row.measure.no_effect},
        {"kind": "upright", "name": "Planned effect", "x": row["expected_effect_converted"]},
        {"kind": "level", "name": "Passes below", "y": math.log10(row["bf01_threshold"])},
        {"kind": "trial", "name": _TRIAL, "x": row["estimate"], "y": row["log10_bf01"]},
    ]
    return Plot(
        _draw_bayes_factor, (EffectAxis.of(row.measure, row["unit"], xs.tolist()),), records
    )


def _draw_bayes_factor(axis: EffectAxis) -> alt.LayerChart:
    """After Figure 1 of Jakobsen et al. (2014), on a log axis so that any factor fits."""
    x = axis.x("Observed effect")
    y = alt.Y(
        "y:Q",
        title="Bayes factor (log scale)",
        scale=alt.Scale(zero=True, padding=14),
        axis=alt.Axis(labelExpr=POWER_OF_TEN, tickMinStep=1, tickCount=6),
    )
    lines = series(
        "name", ["Bayes factor", "No effect", "Planned effect", "Passes below"], 2, _COLOURS
    )
    layers = [
        layer("upright").mark_rule(strokeWidth=1.5).encode(x=x, **lines),
        layer("level").mark_rule(strokeWidth=1.5).encode(y=y, **lines),
        layer("curve").mark_line(strokeWidth=2.2).encode(x=x, y=y, **lines),
        *_trial(x, y),
    ]
    return layered(layers, width=360, height=240)


def boundary_plot(row: Comparison) -> Plot | None:
    """Only for a test of no effect that stopped short or had earlier looks, under a known rule."""
    if row["interim_basis"] != "spending" or row["p_margin"] is not None:
        return None
    actual, others = boundary(row.values)
    z, plain = z_of(row.values), unadjusted_bound(row.values)
    line = np.unique(np.vstack([actual, others]), axis=0)
    # A very early bound is far off the chart; the checklist gives its level.
    top = max(8, 1.1 * abs(z), actual[-1, 1] if np.isfinite(actual[-1, 1]) else 0)
    records: Records = [{"kind": "trial", "name": _TRIAL, "x": row["information"], "y": z}]
    for sign in (1, -1):
        records.append({"kind": "level", "name": "Unadjusted", "y": sign * plain})
        records += [
            {"kind": kind, "name": "Boundary", "side": sign, "x": time, "y": sign * bound}
            for kind, points in (("curve", line), ("look", actual))
            for time, bound in points.tolist()
            if bound <= top
        ]
    return Plot(_draw_boundary, (row.arm("treatment") if row["benefit"] else None,), records)


def _draw_boundary(favoured: str | None) -> alt.LayerChart:
    x = alt.X(
        "x:Q",
        title=["Share of the planned information", "(circles mark the analyses)"],
        scale=alt.Scale(domainMin=0, nice=False, padding=28),
        axis=alt.Axis(format="%", tickCount=5),
    )
    title = f"Z (above 0 favours {favoured})" if favoured else "Z (above 0 is a higher effect)"
    y = alt.Y(
        "y:Q",
        title=wrapped(title, 40, 1)[0],
        scale=alt.Scale(padding=26, nice=False),
        axis=alt.Axis(tickCount=7),
    )
    lines = series("name", ["Boundary", "Unadjusted"], 2, _COLOURS)
    layers = [
        layer("level").mark_rule(strokeWidth=1.5).encode(y=y, **lines),
        layer("curve")
        .mark_line(strokeWidth=2.2)
        .encode(x=x, y=y, detail=alt.Detail("side:N"), **lines),
        layer("look")
        .mark_point(size=60, color=PALETTE[0], fill="white", opacity=1)
        .encode(x=x, y=y),
        *_trial(x, y),
    ]
    return layered(layers, width=360, height=240)
