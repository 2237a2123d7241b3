"""What a pool's forest plot says: its lines of trials and totals, their columns and footnotes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from trialaccept.core.columns.names import ARMS
from trialaccept.present.pool.pool import Pool, PooledRow, Row
from trialaccept.present.shared import numbers
from trialaccept.stages.pool import pictures

col = pl.col
# Far beyond any review. A whole corpus in one pool would take thousands of pages.
MOST_TRIALS = 2000
_ARM_HEADINGS = {
    "events": "Events",
    "mean": "Mean",
    "sd": "SD",
    "person_time": "Time",
    "n": "Total",
}
_FOOTNOTES = {
    "*": "Treatment arms that share a control arm were merged.",
    "†": "Several results of the trial were averaged. Its numbers are as pooled, not as reported.",
    "‡": "The sign was reversed, to run in the pool's direction.",
    "§": "In its subgroup's result, but not as such in the total.",
}


@dataclass(frozen=True)
class ForestLine:
    """`effect` is an estimate with its limits. A prediction has only the limits."""

    kind: Literal["heading", "trial", "total", "prediction", "remark", "gap"]
    name: str = ""
    marks: str = ""
    values: Row = field(default_factory=dict)
    weight: float | None = None
    effect: tuple[float | None, float, float] | None = None


@dataclass(frozen=True)
class TextColumn:
    """With a cell for each line. `arm` is "treatment" or "control" for a column of arm data."""

    heading: str
    cells: list[str]
    arm: str | None = None


def forest_lines(p: Pool) -> list[ForestLine]:
    """Each subgroup's trials and result, then the other trials and the total."""
    entries = p.entries.sort("trial_year", nulls_last=True, maintain_order=True)
    whole = entries.filter(col("subgroup").eq_missing(p["subgroup"]))
    weights = dict(p.members["row", "weight"].rows())
    hidden = sorted(whole["row"], key=lambda row: -weights.get(row, 0))[MOST_TRIALS:]
    shown = entries.filter(~col("row").is_in(hidden)).to_dicts()
    in_total = {_identity(row): row for row in shown if row["subgroup"] == p["subgroup"]}
    others = dict(in_total)

    def trial(row: Row) -> ForestLine:
        counted = others.pop(_identity(row), None) is not None
        return _trial(p, row, weights.get(row["row"]) if counted else None)

    lines: list[ForestLine] = []
    for part in p.subgroups:
        if rows := [row for row in shown if row["subgroup"] == part["subgroup"]]:
            lines += [ForestLine("heading", part["subgroup"]), *map(trial, rows)]
            # The subtotal of one trial would only repeat it.
            if part["estimate"] is not None and part["trials"] > 1:
                of_part = entries.filter(subgroup=part["subgroup"])
                lines += [_total(part, "Subtotal", part["weight"], of_part), _tests(part)]
            lines.append(ForestLine("gap"))
    if lines and others:
        lines.append(ForestLine("heading", "Not within one subgroup"))
    lines += [trial(row) for row in list(others.values())]
    if hidden:
        lines.append(ForestLine("remark", f"… and {len(hidden):,} trials of less weight"))
    if lines[-1].kind != "gap":
        lines.append(ForestLine("gap"))
    lines.append(_total(p, "Total", 1, whole))
    if p["prediction_lower"] is not None:
        limits = (None, p["prediction_lower"], p["prediction_upper"])
        bayesian = p["credible_lower"] is not None
        name = "95% prediction interval (Bayesian)" if bayesian else "Prediction interval"
        lines.append(ForestLine("prediction", name, effect=limits))
    return lines


def _identity(row: Row) -> tuple[int, int]:
    """The same in a subgroup and in the total only if the same rows are behind both."""
    return row["row"], row["results"]


def _trial(p: Pool, row: Row, weight: float | None) -> ForestLine:
    name = row["trial"].removesuffix(f" ({p.labels.get('review')})")
    if row["trial_year"] is not None and str(row["trial_year"]) not in name:
        name += f" ({row['trial_year']})"
    effect = (row["trial_estimate"], row["trial_ci_lower"], row["trial_ci_upper"])
    estimable, combined = effect[0] is not None, row["combined_by"] or ""
    applies = (
        "merged" in combined,
        "averaged" in combined,
        row["sign_reversed"],
        estimable and weight is None,
    )
    marks = "".join(mark for mark, wanted in zip(_FOOTNOTES, applies, strict=True) if wanted)
    return ForestLine("trial", name, marks, row, weight, effect if estimable else None)


def _total(total: PooledRow, name: str, weight: float | None, entries: pl.DataFrame) -> ForestLine:
    effect = (total["estimate"], total["ci_lower"], total["ci_upper"])
    sums = pictures.arm_totals(entries)
    return ForestLine("total", f"{name}: {total.size}", "", sums, weight, effect)


def _p(text: str) -> str:
    return f"P {text}" if text.startswith("<") else f"P = {text}"


def _tests(part: PooledRow) -> ForestLine:
    return ForestLine("remark", f"Effect: {_p(part.p())}. {_heterogeneity(part)}")


def _heterogeneity(total: PooledRow) -> str:
    if not total.heterogeneity:
        return ""
    p = pictures.p_heterogeneity(total.values)
    text = "P < 0.001" if p < 0.001 else _p(numbers.p_value(p))
    return f"Heterogeneity: {total.heterogeneity} ({text})."


def footnotes(p: Pool, lines: Sequence[ForestLine]) -> list[str]:
    tests = [f"Overall effect: {_p(p.p())}. {_heterogeneity(p)}"]
    if p["p_subgroups"] is not None:
        tests.append(f"Difference between subgroups: {_p(numbers.p_value(p['p_subgroups']))}.")
    elif "subgroups_overlap" in p.notes:
        tests.append("Subgroups may share patients, so their difference was not tested.")
    used = {mark for line in lines for mark in line.marks}
    return [
        *tests,
        *[f"Rows left out of the totals: {p.left_out}."] * bool(p.left_out),
        *(f"{mark} {text}" for mark, text in _FOOTNOTES.items() if mark in used),
        *p.cautions,
    ]


def text_columns(p: Pool, lines: Sequence[ForestLine]) -> list[TextColumn]:
    """Those between the names and the picture. Only data that some trial has get a column."""
    wanted = {}
    for name in _ARM_HEADINGS:
        values = [line.values.get(f"{name}_{arm}") for arm in ARMS for line in lines]
        if any(value is not None for value in values):
            # Only averaging or a design effect leaves a fraction of a patient.
            wanted[name] = numbers.aligned(values, most=1 if name in ("events", "n") else None)
    columns = [
        TextColumn(_ARM_HEADINGS[name], cells[place * len(lines) :][: len(lines)], arm)
        for place, arm in enumerate(ARMS)
        for name, cells in wanted.items()
    ]
    if not wanted.keys() - {"n"} and not p.measure.proportion:
        errors = numbers.aligned([line.values.get("trial_se") for line in lines])
        columns.append(TextColumn("SE of log" if p.measure.scale == "log" else "SE", errors))
    weights = ["" if line.weight is None else f"{line.weight:.1%}" for line in lines]
    heading = f"Estimate ({numbers.level(p['alpha'])} CI)"
    return [*columns, TextColumn("Weight", weights), TextColumn(heading, _results(p, lines))]


def _results(p: Pool, lines: Sequence[ForestLine]) -> list[str]:
    """Each estimate and limit under those of the other lines, with as many decimals."""
    factor, places = 100 if p.measure.proportion else 1, _places(p, lines)
    effects = [line.effect or (None, None, None) for line in lines]
    estimates, lowers, uppers = (
        [numbers.fixed(v and factor * v, places, p.measure.scale == "log") for v in values]
        for values in zip(*effects, strict=True)
    )
    limits = numbers.padded([f"({lower}" for lower in lowers]), numbers.padded(uppers)
    return [
        f"{estimate} {lower} to {upper})".strip()
        if line.effect
        else "Not estimable" * (line.kind == "trial")
        for line, estimate, lower, upper in zip(lines, estimates, *limits, strict=True)
    ]


def _places(p: Pool, lines: Sequence[ForestLine]) -> int:
    """Two figures of an interval's width, and more if a total's limit would seem no effect."""
    factor, ratio = 100 if p.measure.proportion else 1, p.measure.scale == "log"
    widths = sorted(p.members["trial_ci_upper"] - p.members["trial_ci_lower"])
    width = factor * min(p["ci_upper"] - p["ci_lower"], widths[len(widths) // 2], 1e9) or 1
    places = max(1 - math.floor(math.log10(width)), 2 if ratio or width < 10 else int(width < 100))
    gaps = [
        factor * abs(limit - p.measure.no_effect)
        for line in lines
        if line.kind == "total" and line.effect
        for limit in line.effect[1:]
    ]
    return next((n for n in range(places, places + 4) if all(round(g, n) for g in gaps)), places)
