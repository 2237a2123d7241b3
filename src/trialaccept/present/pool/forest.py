"""A pool's forest plot: data, weights, subgroups, diamonds and the prediction interval."""

import math
from dataclasses import dataclass, field
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from trialaccept.present.pool.pool import Pool, PooledRow, Row
from trialaccept.present.pool.steps import has_prediction
from trialaccept.present.shared import numbers
from trialaccept.present.shared.drawing import (
    PALETTE,
    EffectAxis,
    Plot,
    Records,
    layer,
    layered,
    wrapped,
)

MOST_TRIALS = 200
_ROW_HEIGHT = 17
# Each column of text: its place in pixels, its alignment, and the room that it has.
_COLUMNS: dict[str, tuple[int, Any, int]] = {
    "name": (-450, "left", 225),
    "treatment": (-125, "right", 100),
    "control": (-16, "right", 100),
    "weight": (318, "right", 55),
    "result": (480, "right", 155),
    "remark": (-450, "left", 930),
}


@dataclass
class _Sheet:
    """The plot's records, a line at a time. Intervals are cut at `low` and `high`."""

    low: float
    high: float
    records: Records = field(default_factory=list)
    lines: int = 0

    def line(self, bold: bool = False, **texts: str) -> None:
        self.lines += 1
        self.add("bold" if bold else "text", **texts)

    def add(self, kind: str, **values: Any) -> None:
        self.records.append({"kind": kind, "y": self.lines, **values})

    def within(self, x: float) -> float:
        return float(f"{min(max(x, self.low), self.high):.5g}")

    def interval(self, kind: str, lower: float, upper: float) -> None:
        self.add(kind, x=self.within(lower), x2=self.within(upper))
        for cut, x, side in (
            (lower < self.low, lower, "left"),
            (upper > self.high, upper, "right"),
        ):
            if cut:
                self.add("cut", x=self.within(x), shape=f"triangle-{side}")

    def diamond(self, total: PooledRow) -> None:
        for name, half in (("ci_lower", 0), ("estimate", 0.4), ("ci_upper", 0)):
            x = self.within(total[name])
            self.add("diamond", x=x, y=self.lines - half, y2=self.lines + half, line=self.lines)


def forest_plot(p: Pool) -> Plot:
    members = p.members
    shown = members.filter(pl.col("weight").rank("ordinal", descending=True) <= MOST_TRIALS)
    sheet = _Sheet(*_extent(p, shown))
    arms = shown[":n_control"].count() > 0
    sheet.line(
        bold=True,
        name="Trial",
        treatment="Treatment" * arms,
        control="Control" * arms,
        weight="Weight",
        result=f"Estimate ({numbers.level(p['alpha'])} CI)",
    )
    rows, heaviest = shown.to_dicts(), max(members["weight"])
    parts = {part["subgroup"]: part for part in p.subgroups if part["estimate"] is not None}
    # Subgroups of one trial each would only repeat the trials.
    parts = parts if len(parts) < len(rows) and "subgroups_overlap" not in p.notes else {}
    for name, part in parts.items():
        sheet.line(bold=True, remark=name)
        _trials(sheet, p, [row for row in rows if row["trial_subgroup"] == name], heaviest)
        _total(sheet, part, "Subtotal", part["weight"])
        sheet.lines += 1
    _trials(sheet, p, [row for row in rows if row["trial_subgroup"] not in parts], heaviest)
    if members.height > shown.height:
        sheet.line(remark=f"… and {members.height - shown.height:,} trials of less weight")
    _total(sheet, p, "Total", 1)
    if has_prediction(p):
        sheet.line(name="Prediction interval", result=p.interval("prediction"))
        sheet.interval("prediction", p["prediction_lower"], p["prediction_upper"])
    sheet.add("no effect", x=p.measure.no_effect, y=1.6, y2=sheet.lines + 0.7)
    sheet.add("range", x=sheet.within(sheet.low), x2=sheet.within(sheet.high))
    axis = EffectAxis.of(p.measure, p["unit"], (sheet.low, sheet.high))
    return Plot(_draw, (axis, p["benefit"]), sheet.records, _title(p), _ROW_HEIGHT * sheet.lines)


def _title(p: Pool) -> dict[str, Any]:
    subgroups = p["p_subgroups"] is not None
    remarks = [
        p.method[0].upper() + p.method[1:],
        p.heterogeneity,
        f"Overall effect P = {p.p()}",
        f"Subgroup differences P = {numbers.p_value(p['p_subgroups'])}" if subgroups else "",
        f"Left out: {p.left_out}" if p.left_out else "",
    ]
    subtitle = ". ".join(filter(None, remarks)) + "."
    return {"text": wrapped(p.title, 110, 2), "subtitle": subtitle, "frame": "bounds"}


def _extent(p: Pool, members: pl.DataFrame) -> tuple[float, float]:
    """All of the total's interval, and of all but the widest of the trials'."""
    log = p.measure.scale == "log"
    needed = [p.measure.no_effect, p["ci_lower"], p["ci_upper"]]
    needed += [p["prediction_lower"], p["prediction_upper"]] * has_prediction(p)
    share = 0.05 * (members.height > 20)
    ends = [
        np.quantile(members["trial_ci_lower"], share),
        np.quantile(members["trial_ci_upper"], 1 - share),
    ]
    low, high = float(min(*needed, *ends)), float(max(*needed, *ends))
    if log:
        centre = min(max(p["estimate"], 1e-100), 1e100)
        return max(low, min(centre, 1) / 100), min(high, max(centre, 1) * 100)
    return low, high


def _arms(row: Row, arm: str) -> str:
    events, n, mean, sd = (row[f":{name}_{arm}"] for name in ("events", "n", "mean", "sd"))
    if n is None or "averaged" in (row["combined_by"] or ""):
        return ""
    events, n = events and round(events, 1), round(n, 1)
    if events is not None:
        return f"{events:,.10g}/{n:,.10g}"
    if None in (mean, sd):
        return f"{n:,.10g}"
    return f"{numbers.figures(mean, trim=True)} ({numbers.figures(sd, 2, trim=True)}), {n:,.10g}"


def _trials(sheet: _Sheet, p: Pool, rows: list[Row], heaviest: float) -> None:
    for row in rows:
        limits = numbers.interval(row["trial_ci_lower"], row["trial_ci_upper"], p.measure)
        sheet.line(
            name=" ".join(row["trial"].removesuffix(f" ({p.labels.get('review')})").split()),
            treatment=_arms(row, "treatment"),
            control=_arms(row, "control"),
            weight=f"{row['weight']:.1%}",
            result=f"{numbers.effect(row['trial_estimate'], p.measure)} ({limits})",
        )
        sheet.interval("interval", row["trial_ci_lower"], row["trial_ci_upper"])
        if sheet.low <= row["trial_estimate"] <= sheet.high:
            size = math.ceil(8 + 190 * row["weight"] / heaviest)
            sheet.add("square", x=sheet.within(row["trial_estimate"]), size=size)


def _total(sheet: _Sheet, total: PooledRow, name: str, weight: float | None) -> None:
    sheet.line(
        bold=True,
        name=f"{name}: {total.size}",
        weight="" if weight is None else f"{weight:.1%}",
        result=total.result(),
    )
    sheet.diamond(total)
    if total["ci_lower"] < sheet.low or total["ci_upper"] > sheet.high:
        sheet.interval("interval", total["ci_lower"], total["ci_upper"])


def _draw(axis: EffectAxis, benefit: str | None) -> alt.LayerChart:
    sides = ("treatment", "control") if benefit == "lower" else ("control", "treatment")
    x = axis.x("← Favours {}  |  Favours {} →".format(*sides) if benefit else None, padding=6)
    y = alt.Y("y:Q", scale=alt.Scale(reverse=True, nice=False, zero=False, padding=4), axis=None)
    x2, y2, blue = alt.X2("x2:Q"), alt.Y2("y2:Q"), PALETTE[0]
    bold = alt.ExprRef("datum.kind == 'bold' ? 'bold' : 'normal'")
    layers = [
        layer("range").mark_rule(opacity=0).encode(x=x, x2=x2, y=y),
        layer("no effect").mark_rule(color="#777").encode(x=x, y=y, y2=y2),
        layer("square")
        .mark_square(color=blue, opacity=1)
        .encode(x=x, y=y, size=alt.Size("size:Q", scale=None)),
        layer("interval").mark_rule(color="#111").encode(x=x, x2=x2, y=y),
        layer("cut")
        .mark_point(filled=True, color="#111", opacity=1, size=30)
        .encode(x=x, y=y, shape=alt.Shape("shape:N", scale=None)),
        layer("diamond")
        .mark_area(color="#111", orient="vertical")
        .encode(x=x, y=y, y2=y2, detail=alt.Detail("line:N")),
        layer("prediction").mark_rule(color=PALETTE[1], strokeWidth=4).encode(x=x, x2=x2, y=y),
        *(
            alt.Chart(transform=[{"filter": f"datum.{name}"}])
            .mark_text(x=place, align=align, limit=room, fontSize=11, fontWeight=bold)
            .encode(y=y, text=alt.Text(f"{name}:N"))
            for name, (place, align, room) in _COLUMNS.items()
        ),
    ]
    return layered(layers, width=260, view={"stroke": None})
