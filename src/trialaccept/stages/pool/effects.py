"""The table that every analysis of a pool reads: what each trial gives to each synthesis."""

import polars as pl

from trialaccept.core.columns import COUNTS

# In order of `synthesis_id`, year and row. A null is a value that the trial does not give.
SCHEMA = pl.Schema(
    {
        "synthesis_id": pl.UInt32,  # the whole pool, or the subgroup, that this effect is in
        "row": pl.Int64,  # the row of the results that it comes from
        "trial": pl.String,  # the trial's name
        "_trial_id": pl.Int64,  # the same for every effect of one trial
        "trial_subgroup": pl.String,  # its subgroup, even where the synthesis is the whole pool
        "year": pl.Int32,  # the trial's year, which orders the sequential analysis
        "input_form": pl.String,  # what it was computed from; "counts" has the four counts
        "_scaled_estimate": pl.Float64,  # the effect on the analysis scale: the log, for a ratio
        "se": pl.Float64,  # its standard error, on that scale
        "df": pl.Float64,  # its degrees of freedom, if it has a t distribution
        "patients": pl.Int64,  # in both arms
        "effective_patients": pl.Float64,  # the same, over a cluster trial's design effect
        **dict.fromkeys(COUNTS, pl.Float64),  # each arm's events and size, also over that
        **dict.fromkeys(("sd_treatment", "sd_control"), pl.Float64),  # of one patient's outcome
        "zero_cell": pl.Boolean,  # its two-by-two table has an empty cell
        "control_arm": pl.UInt64,  # the same for effects whose trial and control data are the same
    }
)


def trial_effects(synthesis_rows: pl.DataFrame) -> pl.DataFrame:
    """Each row that is not left out gives one effect."""
    pooled = synthesis_rows["left_out"].is_null()
    return synthesis_rows.select(SCHEMA.names()).filter(pooled).cast(SCHEMA)
