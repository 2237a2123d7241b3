"""The charts behind a corpus's findings."""

from typing import Any

import altair as alt

from trialaccept.present.corpus.overview import MANY, SHARES, Overview
from trialaccept.present.corpus.sentences import size_name
from trialaccept.present.shared.drawing import (
    PALETTE,
    Plot,
    Records,
    layer,
    layered,
    series,
    tooltips,
    wrapped,
)
from trialaccept.present.shared.numbers import short_name
from trialaccept.stages.corpus import facts
from trialaccept.stages.corpus.summary import PERIOD, PERIOD_YEARS
from trialaccept.stages.shared.analyses import signal_prior

_ANSWERS = {
    "negative": ("Non-significant results", facts.NEGATIVE),
    "positive": ("Significant results, apart from known harms", facts.POSITIVE),
}
_COLOURS = [PALETTE[0], "#d0d0d0", PALETTE[1]]
_FEWEST = 10  # results behind a share that is drawn
_MOST_MEASURES, _MOST_GROUPS = 4, 20
_TRENDS = list(SHARES)[:3]
_WITH_INTERVALS = {
    "plans": (
        "Results against their plans",
        {
            "reaches_plan": "Reach their plan",
            "plan_ruled_out": "Non-significant: rule it out",
            "bf01_over_10": "Non-significant: BF over 10",
            "bf01_over_100": "Non-significant: BF over 100",
        },
    ),
    "non_inferiority": (
        "Non-inferiority results",
        {
            "aim_met": "Exclude their margin",
            "superior": "Of those: superior",
            "probably_worse": "Of those: probably worse",
        },
    ),
}


def plots(overview: Overview) -> dict[str, list[Plot]]:
    """By name. One with too little to draw is empty."""
    splits = dict.fromkeys(overview.study.context.settings.group_by)
    return {
        "worthwhile": [plot for name in _ANSWERS if (plot := _worthwhile(overview, name))],
        **{name: _intervals(overview, *chart) for name, chart in _WITH_INTERVALS.items()},
        "z_values": _z_values(overview),
        "tipping_family_size": _families(overview),
        "over_time": _over_time(overview),
        "by_group": [plot for column in splits if (plot := _by_group(overview, column))],
    }


def _label(code: str) -> str:
    return code.replace("_", " ").capitalize()


def _intervals(overview: Overview, title: str, labels: dict[str, str]) -> list[Plot]:
    records: Records = [
        {
            "name": f"{label} (n = {part.of:,})",
            "count": part.number,
            "trials": part.trials,
            "share": part.share,
            "lower": part.lower,
            "upper": part.upper,
        }
        for name, label in labels.items()
        if (part := overview.study.findings(name)).of
    ]
    heading = {"text": title, "subtitle": "Shares of results, with 95% intervals"}
    return [Plot(_draw_intervals, (), records, heading, 30 * len(records))] if records else []


def _draw_intervals() -> alt.LayerChart:
    axis, scale = alt.Axis(format="%", tickCount=4), alt.Scale(domain=[0, 1])
    limits = alt.Chart().mark_rule(color=PALETTE[0], strokeWidth=2)
    points = alt.Chart().mark_point(color=PALETTE[0], filled=True, size=70, opacity=1)
    layers = [
        limits.encode(x=alt.X("lower:Q", title=None, axis=axis, scale=scale), x2="upper:Q"),
        points.encode(x=alt.X("share:Q", title=None), tooltip=tooltips("count:Q", "trials:Q")),
    ]
    y = alt.Y("name:N", title=None, sort=None, axis=alt.Axis(labelLimit=220))
    return layered(layers, width=250).encode(y=y)


def _worthwhile(overview: Overview, statistic: str) -> Plot | None:
    finding, (title, answers) = overview.study.findings, _ANSWERS[statistic]
    measures = overview.study.context.registry.measures
    common = finding.measures(statistic).most_common(_MOST_MEASURES)
    sides = {"known": "benefit", "unknown": "either side"}
    bars: dict[str, tuple[str | None, str, str]] = {
        f"Own {size}, {side}": (None, size, direction)
        for size in facts.OWN_SIZES
        for direction, side in sides.items()
    }
    both_sides = len({direction for (_, direction), _ in common}) > 1
    for (name, direction), _ in common:
        for size in facts.SIZES:
            label = f"{short_name(measures[name])}: {size_name(measures[name], size)}"
            bars[label + f", {sides[direction]}" * both_sides] = name, size, direction
    records: Records = []
    for label, where in bars.items():
        records += [
            {
                "bar": f"{label} (n = {part.of:,})",
                "answer": _label(answer),
                "order": order,
                "count": part.number,
                "share": round(part.share, 4),
            }
            for order, answer in enumerate(answers)
            if (part := finding(f"{statistic}:{answer}", *where)).of >= _FEWEST
        ]
    heading = {"text": title, "subtitle": "By the size that is taken as worthwhile"}
    names = tuple(map(_label, answers))
    return Plot(_draw_shares, (names,), records, heading, 7 * len(records)) if records else None


def _draw_shares(names: tuple[str, ...]) -> Any:
    return (
        alt.Chart(width=250)
        .mark_bar()
        .encode(
            x=alt.X(
                "share:Q",
                title=None,
                axis=alt.Axis(format="%", tickCount=4),
                scale=alt.Scale(domain=[0, 1]),
            ),
            y=alt.Y("bar:N", title=None, sort=None, axis=alt.Axis(labelLimit=220)),
            color=alt.Color(
                "answer:N",
                scale=alt.Scale(domain=list(names), range=_COLOURS),
                legend=alt.Legend(columns=2),
            ),
            order=alt.Order("order:Q"),
            tooltip=tooltips("bar:N", "answer:N", "count:Q"),
        )
    )


def _z_values(overview: Overview) -> list[Plot]:
    bins = {x: overview.study.findings(f"z:{name}") for name, x in facts.Z_STARTS.items()}
    if bins[0].of < 2 * MANY:
        return []
    step = facts.Z_STEP
    records: Records = [
        {"kind": "bar", "x": x, "x2": x + step, "y": round(part.share, 5)}
        for x, part in bins.items()
    ]
    priors = {
        "Cochrane's efficacy outcomes": signal_prior(overview.study.context, "empirical"),
        "Fitted to this corpus": overview.study.context.corpus,
    }
    for name, prior in priors.items():
        if prior:
            records += [
                {"kind": "prior", "name": name, "x": x + step / 2, "y": round(y, 5)}
                for x, y in zip(bins, facts.z_shares(prior).tolist(), strict=True)
            ]
    records.append({"kind": "usual", "x": 1.96})
    title = {
        "text": "The strength of the results",
        "subtitle": "Dotted: P = 0.05. The last bar holds all beyond it",
    }
    return [
        Plot(_draw_z, (tuple(name for name, prior in priors.items() if prior),), records, title)
    ]


def _draw_z(names: tuple[str, ...]) -> alt.LayerChart:
    x = alt.X(
        "x:Q", title="Size of z, the estimate over its standard error", scale=alt.Scale(nice=False)
    )
    y = alt.Y("y:Q", title="Share of results", axis=alt.Axis(format="%", tickCount=5))
    layers = [
        layer("bar")
        .mark_rect(color="#c4d7e3", stroke="white")
        .encode(x=x, x2=alt.X2("x2:Q"), y=y, y2=alt.Y2Datum(0)),
        layer("usual").mark_rule(strokeDash=[2, 3], color="#555").encode(x=x),
        layer("prior").mark_line(strokeWidth=2).encode(x=x, y=y, **series("name", names, 2)),
    ]
    return layered(layers, width=360, height=200)


def _families(overview: Overview) -> list[Plot]:
    sizes = {
        name: overview.study.findings(f"tipping_family_size:{name}") for name in facts.FAMILIES
    }
    if (total := sizes["1"].of) < MANY:
        return []
    records = [
        {
            "size": name.replace("-", "–"),
            "share": round(part.share, 4),
            "count": part.number,
        }
        for name, part in sizes.items()
    ]
    title = {
        "text": "How much multiplicity they could bear",
        "subtitle": f"{total:,} significant results",
    }
    return [Plot(_draw_families, (), records, title)]


def _draw_families() -> Any:
    title = "The most outcomes among which it stays significant (Bonferroni)"
    return (
        alt.Chart(width=360, height=200)
        .mark_bar(color=PALETTE[0])
        .encode(
            x=alt.X("size:N", title=title, sort=None, axis=alt.Axis(labelAngle=0)),
            y=alt.Y("share:Q", title="Share of results", axis=alt.Axis(format="%", tickCount=5)),
            tooltip=tooltips("count:Q"),
        )
    )


def _trends(overview: Overview, column: str, fewest: int) -> Records:
    return [
        {"group": group, "name": name, "share": round(part.share, 4), "of": part.of}
        for group, finding in overview.groups(column)[0].items()
        for name in _TRENDS
        if (part := finding(SHARES[name])).of >= fewest
    ]


def _over_time(overview: Overview) -> list[Plot]:
    records = [r for r in _trends(overview, PERIOD, MANY) if r["group"].isdigit()]
    if len({r["group"] for r in records}) < 3:
        return []
    subtitle = f"In periods of {PERIOD_YEARS} years, with at least {MANY} results behind each point"
    records = [{**r, "year": int(r["group"]) + PERIOD_YEARS // 2} for r in records]
    return [Plot(_draw_time, (), records, {"text": "Over time", "subtitle": subtitle})]


def _draw_time() -> Any:
    return (
        alt.Chart(width=360, height=200)
        .mark_line(strokeWidth=2)
        .encode(
            x=alt.X(
                "year:Q",
                title="Year",
                axis=alt.Axis(format="d", tickCount=6),
                scale=alt.Scale(zero=False, nice=False),
            ),
            y=alt.Y("share:Q", title="Share", axis=alt.Axis(format="%", tickCount=5)),
            **series("name", _TRENDS),
        )
    )


def _by_group(overview: Overview, column: str) -> Plot | None:
    records = _trends(overview, column, _FEWEST)
    sizes = {r["group"]: r["of"] for r in records if r["name"] == _TRENDS[0]}
    largest = sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_GROUPS]
    records = [
        {**r, "group": f"{wrapped(r['group'], 60, 1)[0]} (n = {sizes[r['group']]:,})"}
        for r in records
        if r["group"] in largest
    ]
    title = {"text": wrapped(f"By {column}", 50)}
    return Plot(_draw_groups, (), records, title, 20 * len(largest)) if largest[1:] else None


def _draw_groups() -> Any:
    legend = alt.Legend(columns=1, labelLimit=300)
    return (
        alt.Chart(width=250)
        .mark_point(filled=True, size=60, opacity=1)
        .encode(
            x=alt.X("share:Q", title="Share", axis=alt.Axis(format="%", tickCount=4)),
            y=alt.Y("group:N", title=None, sort=None, axis=alt.Axis(labelLimit=220, grid=True)),
            color=alt.Color(
                "name:N", scale=alt.Scale(domain=_TRENDS, range=PALETTE[:3]), legend=legend
            ),
            shape=alt.Shape("name:N", scale=alt.Scale(domain=_TRENDS), legend=legend),
            tooltip=tooltips("group:N", "name:N", "share:Q", "of:Q"),
        )
    )
