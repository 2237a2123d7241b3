"""The table that every analysis of a pool reads: what each trial gives to each synthesis."""

from typing import Any

import polars as pl

from trialaccept.core.columns import ARM_DATA
from trialaccept.core.matching import signature
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.once import TRIAL, one_for_each_trial
from trialaccept.stages.pool.rows import IN_A_REVIEW

col = pl.col
# In order of `synthesis_id`, year and name. A null is a value that the trial does not give.
_TYPES: dict[str, Any] = {
    "synthesis_id": pl.UInt32,  # the whole pool, or the subgroup, that this effect is in
    "row": pl.Int64,  # the first row of the results that it comes from
    "results": pl.Int64,  # how many it comes from
    "combined_rows": pl.List(pl.Int64),  # all of them, if there are several
    "combined_by": pl.String,  # then "merged", "averaged" or "merged_and_averaged"
    "averaged_over": pl.String,  # the columns in which averaged rows differ, with ; between
    "sign_reversed": pl.Boolean,  # it was turned to the pool's direction of benefit
    "trial": pl.String,  # the trial's name
    "_trial_id": pl.Int64,  # the same for every effect of one trial
    "trial_subgroup": pl.String,  # its one subgroup, even where the synthesis is the whole pool
    "year": pl.Int32,  # the trial's year, which orders the sequential analysis
    "input_form": pl.String,  # what it was computed from; "counts" has the four counts
    "_estimable": pl.Boolean,  # it has an effect; true throughout `_trial_effects`
    "_scaled_estimate": pl.Float64,  # the effect on the analysis scale: the log, for a ratio
    "se": pl.Float64,  # its standard error, on that scale
    "df": pl.Float64,  # its degrees of freedom, if it has a t distribution
    "patients": pl.Int64,  # in both arms
    "effective_patients": pl.Float64,  # the same, over a cluster trial's design effect
    **dict.fromkeys(ARM_DATA, pl.Float64),  # as pooled: events and sizes are also over that
    "zero_cell": pl.Boolean,  # its two-by-two table has an empty cell
    "control_arm": pl.UInt64,  # the same for effects whose trial and control data are the same
}
SCHEMA = pl.Schema(_TYPES)


def synthesis_trials(context: Context, synthesis_rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each trial, with or without an effect. A review's rows stay as they are."""
    rows = synthesis_rows.filter(col("left_out").is_null()).with_columns(
        results=pl.lit(1, pl.Int64),
        combined_rows=pl.lit(None, SCHEMA["combined_rows"]),
        combined_by=pl.lit(None, pl.String),
        averaged_over=pl.lit(None, pl.String),
    )
    repeats = rows.select(~IN_A_REVIEW & signature(TRIAL).is_duplicated()).to_series()
    if not repeats.any():
        return rows.select(SCHEMA.names()).cast(SCHEMA)
    rows = rows.with_row_index("place")
    several = rows.filter(repeats).with_columns(combined_rows=pl.concat_list("row"))
    combined = one_for_each_trial(context, several).with_columns(
        col("patients").round(), pl.when(col("results") > 1).then("combined_rows")
    )
    single, combined = (t.select("place", *SCHEMA).cast(SCHEMA) for t in (rows, combined))
    return pl.concat([single.filter(~repeats), combined]).sort("place").drop("place")


def trial_effects(trials: pl.DataFrame) -> pl.DataFrame:
    return trials.filter("_estimable")
