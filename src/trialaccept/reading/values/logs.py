"""Whether a column such as TE or ES holds ratios or their logs."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.columns import slug
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, TableDoubt, on_cells
from trialaccept.reading.headers.header import CHOSEN, NAME, Header
from trialaccept.reading.values.measures import rows_on_scale
from trialaccept.reading.values.shapes import LOGS, MIXED, RATIOS, shown_by_shape
from trialaccept.reading.values.text import anywhere, given, number, numbers, replaced
from trialaccept.stats.arrays import Floats

col = pl.col
_LABELS = {RATIOS: "ratios", LOGS: "logs of ratios", MIXED: "logs, beside limits that are ratios"}
_LARGEST_Z = 15
_BY_SHAPE = "the shape of its intervals shows"


def scale(draft: Draft) -> Draft | Iterator[TableDoubt]:
    estimate = draft.header("estimate")
    if estimate is None:
        return draft
    ratios = rows_on_scale(draft, "log") & number(col("estimate")).is_not_null()
    if not anywhere(draft.cells, ratios):
        return draft.with_cells(
            draft.cells.with_columns(_on_analysis_scale=estimate.meaning.analysed)
        )
    evidence = _evidence(draft, estimate, ratios)
    if evidence == {RATIOS: ""}:
        return draft
    readings = [
        Reading(
            name,
            f"{estimate.text!r} holds {_LABELS[name]}",
            on_cells(partial(_read_as, name, ratios)),
            evidence.get(name),
        )
        for name in (LOGS, RATIOS, *([MIXED] if MIXED in evidence else []))
    ]
    text = f"{estimate.text!r} could hold ratios or their logs. Which does it hold?"
    return iter([TableDoubt("scale", text, readings, estimate.text, [estimate.text], rows=ratios)])


def _evidence(draft: Draft, estimate: Header, ratios: pl.Expr) -> dict[str, str]:
    """For each reading that has any. That of a header which means what it says is blank."""
    said, rows = estimate.meaning, draft.cells.filter(ratios)
    x = numbers(rows, "estimate")
    negative = np.fmin(x, numbers(rows, "ci_lower")) < 0
    labelled = not anywhere(rows, given(rows, "measure").is_null())
    if not said.analysed and (said.measure or estimate.how in (NAME, CHOSEN)):
        # A value below zero is a slip if others are plainly ratios, and else they may all be logs.
        if not (said.measure or labelled) and _incredible(rows, x):
            return {}
        slip = (
            not (x < 0).any()
            or (labelled and negative.all())
            or any(RATIOS in shown_by_shape(rows, zeros_dropped=z)[0] for z in {False, labelled})
        )
        return {RATIOS: ""} if slip else {}
    shown, both = shown_by_shape(rows)
    evidence = dict.fromkeys(shown, _BY_SHAPE)
    if negative.any() and MIXED not in shown:
        evidence = {LOGS: "no ratio is below zero"} | ({} if said.analysed else evidence)
    if said.analysed and (said.measure or slug(estimate.text) == "yi"):
        return evidence if MIXED in evidence else {LOGS: "its header says", **evidence}
    if said.analysed:
        return evidence or ({} if both else {LOGS: "the program that writes that header does"})
    if LOGS in evidence and not (labelled or said.subject == ("es",)):
        return {}  # they could as well be differences, and a default changes no scale
    return evidence or ({RATIOS: ""} if labelled else {})


def _incredible(rows: pl.DataFrame, x: Floats) -> bool:
    """As ratios with no limits, values near zero would be further from 1 than any trial gets."""
    with np.errstate(all="ignore"):
        z = -np.log(x) / numbers(rows, "se")
    return "ci_lower" not in rows and bool((z > _LARGEST_Z).any())


def _read_as(reading: str, ratios: pl.Expr, cells: pl.DataFrame) -> pl.DataFrame:
    if reading == MIXED:
        cells = replaced(cells, ratios, estimate=number(col("estimate")).exp().cast(pl.String))
    return cells.with_columns(_on_analysis_scale=pl.lit(reading == LOGS))
