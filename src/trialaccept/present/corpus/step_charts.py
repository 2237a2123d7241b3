"""A corpus's charts of the steps and of acceptability."""

import math
from typing import Any

import altair as alt
import polars as pl

from trialaccept.present.corpus.overview import DIRECTIONS, OUTCOMES, STEPS, Overview
from trialaccept.present.run.study import Study
from trialaccept.present.shared.drawing import (
    PALETTE,
    POWER_OF_TEN,
    Plot,
    Records,
    layer,
    layered,
    tooltips,
)
from trialaccept.present.shared.estimate import analysis_name
from trialaccept.stages.corpus.definitions import TESTED
from trialaccept.stages.corpus.facts import TENTHS
from trialaccept.stages.shared.steps import FITS_THE_PLAN

MOST_POINTS = 3000
_LIMIT = 8  # powers of ten; points beyond it are drawn at the edge
_KINDS = ("Other results", "Zero cell: leans on the prior")
_SIDES = {"known": "better than no effect", "unknown": "above no effect"}


def survival_plots(overview: Overview) -> list[Plot]:
    return [
        Plot(
            _draw_survival,
            (),
            [
                {"step": step, "outcome": outcome, "order": order, "count": count}
                for step, counts in steps
                for order, (outcome, count) in enumerate(
                    zip(OUTCOMES.values(), counts, strict=True)
                )
            ],
            {"text": title},
        )
        for title, steps in overview.funnels.items()
    ]


def _draw_survival() -> Any:
    colours = alt.Scale(
        domain=list(OUTCOMES.values()), range=[PALETTE[0], PALETTE[5], "#c4c4c4", PALETTE[1]]
    )
    return (
        alt.Chart(width=300, height=130)
        .mark_bar()
        .encode(
            x=alt.X("count:Q", title="Distinct results", axis=alt.Axis(tickCount=4, tickMinStep=1)),
            y=alt.Y("step:N", title=None, sort=list(STEPS.values())),
            color=alt.Color("outcome:N", scale=colours, legend=alt.Legend(columns=4)),
            order=alt.Order("order:Q"),
            tooltip=tooltips("step:N", "outcome:N", "count:Q"),
        )
    )


def acceptability_plots(overview: Overview, analyses: list[str]) -> list[Plot]:
    """Rows of unknown direction get a chart of their own, which does not say "better"."""
    plots = []
    for direction, side in _SIDES.items():
        for analysis in analyses:
            rows = overview.summary.filter(
                statistic="acceptability", direction=direction, analysis=analysis
            ).to_dicts()
            records: Records = []
            for row in sorted(rows, key=lambda row: row["prior_sensitive"]):
                start = TENTHS.index(row["category"]) / 10
                base = sum(r["count"] for r in records if r["x"] == start)
                records.append(
                    {
                        "x": start,
                        "x2": start + 0.1,
                        "y": base,
                        "y2": base + row["count"],
                        "count": row["count"],
                        "kind": _KINDS[row["prior_sensitive"]],
                    }
                )
            if records:
                known = (
                    "Direction of benefit known" if direction == "known" else DIRECTIONS[direction]
                )
                title = {"text": analysis_name(analysis), "subtitle": known}
                word = "Confidence" if analysis == "frequentist" else "Probability"
                split = any(row["prior_sensitive"] for row in rows)
                plots.append(
                    Plot(
                        _draw_histogram,
                        (f"{word} that the effect is {side}", split),
                        records,
                        title,
                    )
                )
    return plots


def _draw_histogram(title: str, split: bool) -> Any:
    colours = alt.Scale(domain=list(_KINDS), range=[PALETTE[0], PALETTE[4]])
    legend = alt.Legend(columns=2, labelLimit=220) if split else None
    return (
        alt.Chart(width=360, height=180)
        .mark_rect(stroke="white")
        .encode(
            x=alt.X(
                "x:Q",
                title=title,
                scale=alt.Scale(domain=[0, 1]),
                axis=alt.Axis(format="%", tickCount=5),
            ),
            x2=alt.X2("x2:Q"),
            y=alt.Y("y:Q", title="Distinct results", axis=alt.Axis(tickCount=5, tickMinStep=1)),
            y2=alt.Y2("y2:Q"),
            color=alt.Color("kind:N", scale=colours, legend=legend),
            tooltip=tooltips("kind:N", "count:Q"),
        )
    )


def evidence_plots(study: Study) -> list[Plot]:
    """P against the Bayes factor, for every so many of the distinct results that have both."""
    total = study.findings("significant_with_plan").of
    if not total:
        return []
    points = (
        study.results.filter(pl.col("bf01").is_not_null(), pl.sql_expr(TESTED))
        .select(
            kind=pl.lit("point"),
            trial=pl.col("trial").str.head(60),
            x=pl.col("log10_p").clip(-_LIMIT).round(3),
            y=pl.col("log10_bf01").clip(-_LIMIT, _LIMIT).round(3),
            step=pl.when(FITS_THE_PLAN)
            .then(pl.lit("Passes step 2"))
            .otherwise(pl.lit("Fails step 2")),
        )
        .gather_every(math.ceil(total / MOST_POINTS))
        .collect(engine="streaming")
    )
    guides = [{"kind": "upright", "x": math.log10(0.05)}, {"kind": "level", "y": -1}]
    return [Plot(_draw_evidence, (), [*points.to_dicts(), *guides])]


def _draw_evidence() -> alt.LayerChart:
    axis = alt.Axis(labelExpr=POWER_OF_TEN, tickMinStep=1, tickCount=6)
    x = alt.X(
        "x:Q",
        title="P (log scale; dotted at 0.05)",
        scale=alt.Scale(padding=8, nice=False),
        axis=axis,
    )
    y = alt.Y(
        "y:Q",
        title="Bayes factor (log scale; dotted at 0.1)",
        scale=alt.Scale(padding=8, nice=False),
        axis=axis,
    )
    names = ["Passes step 2", "Fails step 2"]
    dotted: dict[str, Any] = {"strokeDash": [2, 3], "color": "#555"}
    layers = [
        layer("point")
        .mark_point(filled=True, opacity=0.55, size=36, aria=False)
        .encode(
            x=x,
            y=y,
            color=alt.Color("step:N", scale=alt.Scale(domain=names, range=PALETTE[:2])),
            shape=alt.Shape(
                "step:N", scale=alt.Scale(domain=names, range=["circle", "triangle-up"])
            ),
            tooltip=alt.Tooltip("trial:N"),
        ),
        layer("upright").mark_rule(**dotted).encode(x=x),
        layer("level").mark_rule(**dotted).encode(y=y),
    ]
    return layered(layers, width=480, height=300)
