"""Rows that may set the control against the treatment, and estimates that their arms contradict."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.columns import ARMS
from trialaccept.core.questions import Reading
from trialaccept.core.rules import DISPUTED_ADJUSTED, DISPUTED_COMPUTED
from trialaccept.reading.draft import Draft, Edit, TableDoubt, on_cells, proven, quoted, unchanged
from trialaccept.reading.layouts.controls import control_rank
from trialaccept.reading.values.measures import from_arm_data, spelt, without_result
from trialaccept.reading.values.shapes import critical_values
from trialaccept.reading.values.text import given, numbers, replaced, with_note
from trialaccept.stats.arrays import Floats

col = pl.col
# These are signed for the contrast as it was typed.
_DESIGN = ("unacceptable", "expected_effect", "mcid", "thresholds", "control_risk")


def named_in_comparison(draft: Draft) -> Draft:
    """With the arms of an estimate that a reviewer labelled as in "Placebo vs drug"."""
    header, named = draft.header("comparison"), draft.context.settings.read.control
    if not header or (header.text == "comparison" and not named) or "arm_control" in draft.cells:
        return draft
    arms = draft.labels("comparison").str.extract_groups(r"(?i)^(.+?) (?:vs?\.?|versus) (.+)$")
    first, second = arms.struct.unnest()
    rows = control_rank(first, named).is_not_null() & control_rank(second, named).is_null()
    if "estimate" not in draft.cells or not rows.any():
        return draft
    published = pl.lit(rows) & given(draft.cells, "estimate").is_not_null()
    names = {"arm_treatment": pl.lit(first), "arm_control": pl.lit(second)}
    return draft.with_cells(replaced(draft.cells, published, **names))


def control_first(draft: Draft) -> Iterator[TableDoubt]:
    """Arm data are turned round. A published estimate may already mean the reverse."""
    cells, named = draft.cells, draft.context.settings.read.control
    if not {"arm_treatment", "arm_control"} <= {*cells.columns}:
        return
    first, second = (control_rank(draft.labels(f"arm_{arm}"), named) for arm in ARMS)
    designed = pl.any_horizontal(given(cells, name).is_not_null() for name in _DESIGN)
    outranks = (first < second).fill_null(first.is_not_null()) & (
        second.is_null() | (first < len(named))
    )
    turned = (
        pl.lit(outranks.fill_null(False))
        & col("arm_control").is_not_null()
        & ~designed
        & col("_problem").is_null()
    )
    published = pl.any_horizontal(
        given(cells, name).is_not_null() for name in ("estimate", "o_minus_e")
    )
    chosen = pl.lit((first < len(named)).fill_null(False))
    settled, open_ = (
        cells.with_columns(_=turned & rows)["_"]
        for rows in (~published | chosen, published & ~chosen)
    )
    if settled.any():
        controls = quoted(
            cells["arm_treatment"].filter(settled).unique(maintain_order=True), last="or"
        )
        label = f"rows that list {controls} first were turned round"
        yield proven(
            "contrast",
            label,
            "that is the control",
            on_cells(partial(_exchanged, settled, published)),
        )
    for control in cells["arm_treatment"].filter(open_).unique(maintain_order=True):
        rows = open_ & cells["arm_treatment"].eq_missing(control)
        yield TableDoubt(
            "contrast",
            f"some estimates list {control!r} first, though it is a control. Which way do they go?",
            [
                Reading(
                    "turn",
                    f"they are {control!r} against the other arm: turn them round",
                    on_cells(partial(_exchanged, rows, published)),
                ),
                Reading(
                    "keep",
                    f"they are already the other arm against {control!r}",
                    on_cells(partial(_exchanged, rows, pl.lit(False))),
                ),
            ],
            control,
            rows=rows,
        )


def _exchanged(rows: pl.Series, inverted: pl.Expr, cells: pl.DataFrame) -> pl.DataFrame:
    """With the arms' cells exchanged. Validation turns the estimates that are to be `inverted`."""
    stems = {
        name.rpartition("_")[0]
        for name in cells.columns
        if name.endswith(("_treatment", "_control")) and not name.startswith("carried:")
    }
    swapped = {
        f"{stem}_{arm}": col(f"{stem}_{other}") if f"{stem}_{other}" in cells else pl.lit(None)
        for stem in stems
        for arm, other in (ARMS, ARMS[::-1])
    }
    if "comparison" in cells:
        old, new = (
            pl.concat_str(f"arm_{a}", f"arm_{b}", separator=" vs ") for a, b in (ARMS, ARMS[::-1])
        )
        renamed = col("comparison").str.strip_suffix(old) + new
        swapped["comparison"] = (
            pl.when(col("comparison").str.ends_with(old)).then(renamed).otherwise("comparison")
        )
    cells = replaced(cells, pl.lit(rows), **swapped, _turned=inverted)
    return with_note(cells, rows, "arms_exchanged")


def against_arm_data(draft: Draft) -> Iterator[TableDoubt]:
    """One estimate that its arm data contradict gets a note. Where most do, a column is misread."""
    cells, estimate, registry = draft.cells, draft.header("estimate"), draft.context.registry
    if estimate is None or "n_control" not in cells:
        return
    spellings, gaps = spelt(draft), np.full((2, cells.height), np.nan)
    logs = "_on_analysis_scale" in cells and bool(cells["_on_analysis_scale"].any())
    typed = np.array([_value(cells, name) for name in ("estimate", "ci_lower", "ci_upper")])
    for spelling in set(spellings.unique()) & set(registry.spellings):
        name, as_log = registry.spellings[spelling]
        measure, at = (
            registry.measures[name],
            (spellings == spelling).to_numpy() & ~np.isnan(typed[0]),
        )
        if not at.any():
            continue
        with np.errstate(all="ignore"):
            x, lower, upper = (
                np.log(typed[:, at])
                if measure.scale == "log" and not (logs or as_log)
                else typed[:, at]
            )
            rows = cells.filter(at)
            se = np.fmax(_value(rows, "se"), (upper - lower) / 2 / critical_values(rows))
            x = np.where(rows["_turned"].fill_null(False), -x, x) if "_turned" in rows else x
            computed = from_arm_data(rows, measure)
            gaps[:, at] = np.abs([x - computed, x + computed]) / se
    compared = ~np.isnan(gaps[0]) & cells["_problem"].is_null().to_numpy()
    disputed = gaps[:, compared] > (DISPUTED_COMPUTED if logs else DISPUTED_ADJUSTED)
    if disputed[0].sum() < max(2, compared.sum() / 2 + 0.5):
        return
    touched = pl.Series(compared)
    readings: list[Reading[Edit]] = [
        Reading(
            "arms",
            "use the arms' own data",
            on_cells(lambda cells: without_result(cells, pl.lit(touched))),
        ),
        Reading("published", f"use {estimate.text!r} as it stands", unchanged),
    ]
    if disputed[1].sum() < disputed[0].sum() / 2:
        turned = on_cells(lambda cells: replaced(cells, pl.lit(touched), _turned=pl.lit(True)))
        readings.insert(
            1,
            Reading(
                "turn", f"{estimate.text!r} is control against treatment: turn it round", turned
            ),
        )
    yield TableDoubt(
        "conflict",
        f"in {disputed[0].sum()} of {compared.sum()} rows, {estimate.text!r} is far from what the "
        "arms' own data give. Which is to be used?",
        readings,
        estimate.text,
        [estimate.text],
        rows=touched,
    )


def _value(cells: pl.DataFrame, name: str) -> Floats:
    """A risk difference may be in percent."""
    text = cells.with_columns(given(cells, name).alias(name))[[name]]
    percent = text[name].str.ends_with("%").fill_null(False).to_numpy()
    return numbers(text.with_columns(col(name).str.strip_suffix("%")), name) / np.where(
        percent, 100, 1
    )
