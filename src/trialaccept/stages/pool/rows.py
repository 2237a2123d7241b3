"""The input's rows that are in a pool, and what becomes of each in each synthesis."""

import polars as pl

from trialaccept.core.columns import COUNTS
from trialaccept.core.frames import beside, for_forms
from trialaccept.core.internal import AS_PUBLISHED, LABEL
from trialaccept.core.matching import signature
from trialaccept.core.rules import SMALLEST_CELL
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.settings import SETTINGS
from trialaccept.stages.shared.grouping import (
    as_published,
    labels,
    pooled_rows,
    pooling_columns,
    years,
)
from trialaccept.validation.design import WHOLE_TRIAL

col = pl.col
# A review's own analysis is reproduced as its authors ran it.
IN_A_REVIEW = col(AS_PUBLISHED + "in_total").is_not_null()
LIMITS = ("estimate", "ci_lower", "ci_upper")
# Why a row is left out of a synthesis. It gets the first that holds, and `pooled` counts each.
LEFT_OUT = {
    "rejected": ~col("_valid"),
    "not_estimable": ~col("_estimable"),
    "repeated": ~IN_A_REVIEW & ~signature(["synthesis_id", "_data_id"]).is_first_distinct(),
}
_PATIENTS = pl.coalesce(col("n_treatment") + col("n_control"), pl.when(WHOLE_TRIAL).then("n"))
_CONTROL_ARM = ("_trial_id", "n_control", "events_control", "mean_control", "sd_control")


def pool_rows(
    context: Context, cells: pl.DataFrame, checked: pl.DataFrame, comparisons: pl.DataFrame
) -> pl.DataFrame:
    """With the labels, settings and data that pooling needs. A rejected row has only labels."""
    in_a_pool = pooled_rows(context, cells)
    if in_a_pool is None:
        return checked.select("row").clear()
    names = pooling_columns(context)
    labelled = checked.select(
        *("row", "_valid"),
        *(labels(cells, checked, name).str.strip_chars().alias(LABEL + name) for name in names),
        *as_published(context, cells),
        subgroup=pl.lit(None, pl.String) if "subgroup" in names else col("subgroup"),
        year=years(cells),
    )
    data = comparisons.select(
        *("row", "trial", "measure", "input_form", "_trial_id", "_data_id", "_is_ratio"),
        *("_estimable", "_scaled_estimate", "se", "df", "sd_treatment", "sd_control"),
        *SETTINGS,
        patients=_PATIENTS,
        effective_patients=_PATIENTS / col("design_effect").fill_null(1),
        zero_cell=SMALLEST_CELL == 0,
        control_arm=pl.when(col("n_control").is_not_null()).then(signature(_CONTROL_ARM)),
    )
    counts = for_forms(comparisons).select("row", col(COUNTS).cast(pl.Float64))
    return beside(labelled, data, counts).filter(in_a_pool)


def synthesis_rows(rows: pl.DataFrame, pool_numbers: pl.DataFrame) -> pl.DataFrame:
    """Each row once for its whole pool and once for its subgroup, with why it is `left_out`.

    They come in order of `synthesis_id`, year and row.
    """
    rows = rows.drop(SETTINGS).with_columns(trial_subgroup="subgroup")
    rows = beside(rows, pool_numbers.select("row", "mixed"))
    in_total, in_subgroup = (
        col(AS_PUBLISHED + name).fill_null(True) for name in ("in_total", "in_subgroup")
    )
    # A whole pool comes first, and then its subgroups as they first appear.
    totals = rows.filter(in_total).with_columns(
        subgroup=pl.lit(None, pl.String), order=pl.lit(0, pl.Int64)
    )
    subgroups = rows.filter(in_subgroup, col("subgroup").is_not_null()).with_columns(
        *(col(f"{AS_PUBLISHED}subgroup_{name}").alias(AS_PUBLISHED + name) for name in LIMITS),
        order=col("row").min().over("pool", "subgroup"),
    )
    reasons = (pl.when(holds).then(pl.lit(reason)) for reason, holds in LEFT_OUT.items())
    return (
        pl.concat([totals, subgroups])
        .sort("pool", "order", "year", "row", nulls_last=True)
        .with_columns(synthesis_id=pl.struct("pool", "order").rle_id())
        .with_columns(left_out=pl.coalesce(reasons))
    )
