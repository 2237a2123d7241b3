"""The schemas of the arm-level input forms, which several measures share."""

import pandera.polars as pa
import polars as pl

from trialaccept.core.columns import ARMS, COUNTS
from trialaccept.plugin.measure import rule

COUNTS_SCHEMA = pa.DataFrameSchema(
    {name: pa.Column(pl.Int64) for name in COUNTS},
    checks=[
        rule(
            f"events_{arm}",
            pl.col(f"events_{arm}") <= pl.col(f"n_{arm}"),
            f"must not exceed n_{arm}",
            "Count patients with the event, and check that the two columns are not swapped.",
        )
        for arm in ARMS
    ],
)

MEANS_SCHEMA = pa.DataFrameSchema(
    {
        f"{statistic}_{arm}": pa.Column(dtype)
        for arm in ARMS
        for statistic, dtype in (("mean", pl.Float64), ("sd", pl.Float64), ("n", pl.Int64))
    },
    checks=[
        check
        for arm in ARMS
        for check in (
            rule(
                f"sd_{arm}",
                pl.col(f"sd_{arm}") > 0,
                "must be above zero",
                "Give the arm's standard deviation, or the published estimate with its interval.",
            ),
            rule(
                f"n_{arm}",
                pl.col(f"n_{arm}") >= 2,
                "must be at least 2 for a mean with an SD",
                "Check the number of patients in the arm.",
            ),
        )
    ],
)

MEANS_ROUNDING = {
    "mean_treatment": (1, 0),
    "mean_control": (-1, 0),
    "sd_treatment": (0, 1),
    "sd_control": (0, 1),
}

LOGRANK_SCHEMA = pa.DataFrameSchema(
    {"o_minus_e": pa.Column(pl.Float64), "logrank_variance": pa.Column(pl.Float64)},
    checks=[
        rule(
            "logrank_variance",
            pl.col("logrank_variance") > 0,
            "must be above zero",
            "Give the variance of observed minus expected events.",
        )
    ],
)
