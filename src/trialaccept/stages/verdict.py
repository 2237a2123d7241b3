"""The verdict of the five steps, and the steps that failed."""

import polars as pl

from trialaccept.core.columns import NOTE
from trialaccept.core.frames import FAVOURS, NO_EFFECT, SUPERIORITY, at_most, beside, noted
from trialaccept.core.matching import coded

col = pl.col
_FAILED_STEPS = coded(
    pl.Series(
        [
            ";".join(str(bit + 1) for bit in range(4) if code >> bit & 1) or None
            for code in range(16)
        ]
    )
)
_VERDICT = pl.Enum(
    ["not_applicable", "exploratory", "harm", "not_supported", "supported", "incomplete"]
)


def verdicts(comparisons: pl.DataFrame, *steps: pl.DataFrame) -> pl.DataFrame:
    """`steps` are the frames of the Bayes factor, interim, multiplicity and power stages."""
    rows = beside(comparisons, *steps)
    one, three, four = (
        at_most(col(p), col("alpha")) for p in ("p_value", "p_interim", "p_adjusted")
    )
    two = col("bf01") < col("bf01_threshold")
    secondary = col("role").eq_missing("secondary")
    skips_two = secondary & col("expected_effect").is_null()
    underpowered = secondary & (col("power") < 0.8).fill_null(False)
    gain = FAVOURS * col("_scaled_estimate")
    margin_missed = (col("design") == "super_superiority") & ~col("aim_met_adjusted")

    failures = (~one, ~two, one & ~three, three & ~four)
    code = pl.sum_horizontal(
        (SUPERIORITY & failure).fill_null(False).cast(pl.UInt32) * 2**bit
        for bit, failure in enumerate(failures)
    )
    rows = rows.with_columns(failed_steps=pl.lit(_FAILED_STEPS).gather(code))
    assessed = (
        (two | skips_two) & col("alpha_interim").is_not_null() & col("alpha_adjusted").is_not_null()
    )
    if NOTE + "test_order_gap" in rows:
        assessed &= ~col(NOTE + "test_order_gap").fill_null(False)
    rows = rows.with_columns(
        verdict=pl.when(~SUPERIORITY)
        .then(pl.lit("not_applicable", _VERDICT))
        .when(col("role").eq_missing("exploratory") | underpowered)
        .then(pl.lit("exploratory", _VERDICT))
        .when(SUPERIORITY & four & (gain < 0))
        .then(pl.lit("harm", _VERDICT))
        .when(col("failed_steps").is_not_null() | margin_missed)
        .then(pl.lit("not_supported", _VERDICT))
        .when(assessed & four & (gain > 0))
        .then(pl.lit("supported", _VERDICT))
        .otherwise(pl.lit("incomplete", _VERDICT))
    )
    lost = col("verdict").is_in(["not_supported", "harm"]) | (
        ~SUPERIORITY & ~col("aim_met_adjusted")
    )
    reaches = FAVOURS * (col("estimate") - col("mcid")) >= -1e-12 * (col("mcid") - NO_EFFECT).abs()
    return rows.select(
        *("row", "verdict", "failed_steps"),
        *noted(
            no_expected_effect=col("expected_effect").is_null() & ~secondary & SUPERIORITY,
            bayes_factor_skipped=skips_two & SUPERIORITY,
            underpowered=underpowered,
            margin_missed=margin_missed,
            nominal_harm=one & (gain < 0),
            primary_failed=secondary
            & col("_trial_id").is_in(
                col("_trial_id").filter(col("role").eq_missing("primary") & lost).implode()
            ),
        ),
        reaches_mcid=pl.when(col("verdict") == "supported").then(reaches),
    )
