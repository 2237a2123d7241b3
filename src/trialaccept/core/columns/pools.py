"""The tables of pooled evidence."""

import polars as pl

from trialaccept.core.columns.accept import AT_THRESHOLDS, SUMMARISED
from trialaccept.core.columns.declaration import BOOLEAN, FLOAT, INTEGER, STRING, Column, Table
from trialaccept.core.columns.names import ARM_DATA
from trialaccept.core.columns.results import CONCLUDED
from trialaccept.core.releases import V0_2, V0_3

# fmt: off
POOL_LABELS = (
    Column("pool", INTEGER, V0_2, "Its number. [The pooling columns](pooling.md#tables) follow"),
    Column("measure subgroup", STRING, V0_2, "`subgroup` is null for the whole pool"),
)

POOLED = Table("pooled", V0_2, "In a run with [pools](pooling.md): each pool and subgroup.", (
    *POOL_LABELS,
    Column("trials n", INTEGER, V0_2, "Trials and patients pooled"),
    Column("results", INTEGER, V0_3, "The rows behind those trials"),
    Column("rejected not_estimable repeated", INTEGER, V0_2, "Rows left out"),
    Column("rows_excluded rows_replaced rows_merged rows_read", INTEGER, V0_3,
           "[The rest of the account](pooling.md#what-became-of-each-row) of its rows"),
    Column("trials_merged trials_averaged", INTEGER, V0_3,
           "The trials whose arms were merged, and those whose results were averaged"),
    Column("averaged_over", STRING, V0_3, "The columns in which those differ, separated by `;`"),
    Column("treatment_name control_name", STRING, V0_3, "The arms' names, where all rows agree"),

    Column("estimate se df ci_lower ci_upper p_value log10_p", FLOAT, V0_2, "By the pool's model"),
    Column("q tau2 i2", FLOAT, V0_2, "Heterogeneity, with `i2` as a fraction"),
    Column("i2_lower i2_upper", FLOAT, V0_3, "Its Q-profile limits, at level 1 − `alpha`"),
    Column("pi_lower pi_upper", FLOAT, V0_2, "The frequentist prediction interval"),
    Column("credible_lower credible_upper", FLOAT, V0_3, "The Bayesian 95% interval of the mean"),
    Column("prediction_lower prediction_upper", FLOAT, V0_3,
           "[The prediction interval](pooling.md#what-a-pool-may-conclude) that is quoted"),
    Column("design", STRING, V0_3, "As for a trial, where the rows share a margin"),
    Column("aim_met", BOOLEAN, V0_3, "Likewise"),
    Column("p_margin", FLOAT, V0_3, "Likewise"),
    Column("p_subgroups", FLOAT, V0_2, "For a difference between subgroups"),
    Column("weight", FLOAT, V0_3, "A subgroup's share of the whole pool, as a fraction"),
    Column("fixed_estimate fixed_ci_lower fixed_ci_upper fixed_p_value", FLOAT, V0_2,
           "By the fixed-effect model"),
    Column("random_estimate random_ci_lower random_ci_upper random_p_value", FLOAT, V0_2,
           "By the random-effects model"),
    Column("sparse_estimate sparse_ci_lower sparse_ci_upper sparse_p_value", FLOAT, V0_3,
           "By Mantel-Haenszel for [few events](pooling.md#what-a-pool-may-conclude)"),
    Column("uncorrelated_estimate uncorrelated_ci_lower uncorrelated_ci_upper "
           "uncorrelated_p_value", FLOAT, V0_3, "With `pool_correlation` 0, if rows were averaged"),

    Column("bf01 log10_bf01", FLOAT, V0_2, "No effect against `pool_expected_effect`"),

    Column("information_size d2 information_size_adjusted information", FLOAT, V0_2,
           "The sizes of [the sequential analysis](pooling.md#trial-sequential-analysis)"),
    Column("information_unit", STRING, V0_2, "What those sizes count"),
    Column("patient_variance", FLOAT, V0_2, "The variance behind a size in patients"),
    Column("first_crossing", INTEGER, V0_2, "The `position` at which a bound was first crossed"),
    Column("sequential_verdict", STRING, V0_2, "What the sequential analysis concludes"),
    Column("ci_sequential_lower ci_sequential_upper", FLOAT, V0_2, "Its repeated interval"),

    Column("control_risk absolute_effect absolute_lower absolute_upper nnt nnt_lower nnt_upper",
           FLOAT, V0_2, "Clinical significance, as for a trial"),

    Column("leave_one_out_lower leave_one_out_upper", FLOAT, V0_2,
           "The range of the estimate with each trial left out in turn"),
    Column("leave_one_out_changes", INTEGER, V0_2, "The omissions that change the conclusion"),
    Column("leave_one_out_trials", STRING, V0_3, "Those trials, separated by `;`"),
    Column("p_asymmetry", FLOAT, V0_2, "Egger's test of asymmetry of the funnel plot"),
    Column("p_small_studies", FLOAT, V0_3, "The same, but Harbord's for odds ratios from counts"),
    Column("small_studies_test", STRING, V0_3, "`egger` or `harbord`"),
    Column("judged_trials low_risk_trials high_risk_trials", INTEGER, V0_3,
           "Those with a [risk of bias](sensitivity.md#risk-of-bias); null if none has one"),
    Column("weight_high_risk", FLOAT, V0_3, "The share of the weight that is at high risk"),
    Column("low_risk_estimate low_risk_ci_lower low_risk_ci_upper low_risk_p_value", FLOAT, V0_3,
           "Of the trials at low risk alone, where the pool has others too"),
    Column("acceptability_tau_halved acceptability_tau_doubled", FLOAT, V0_2,
           "With the scale of the prior for tau halved and doubled"),

    Column("review_estimate review_ci_lower review_ci_upper review_p_value", FLOAT, V0_2,
           "Our fit by a review's own method"),
    Column("printed_estimate printed_ci_lower printed_ci_upper", FLOAT, V0_2,
           "What the review printed"),

    Column("benefit unit", STRING, V0_2, "As used"),
    Column("mcid", FLOAT, V0_2, "As used"),
    Column("unacceptable", pl.List(FLOAT), V0_2, "As used"),
    Column("alpha planned_power bf01_threshold", FLOAT, V0_2, "As used"),
    Column("pool_method pool_model pool_tau2 pool_interval", STRING, V0_2, "As used"),
    Column("pool_expected_effect pool_control_risk pool_sd pool_mean_sd", FLOAT, V0_2, "As used"),
    Column("pool_tau_prior", STRING, V0_2, "As used"),
    Column("pool_certainty", STRING, V0_3, "As given"),
    Column("pool_tau_scale", FLOAT, V0_2, "As used"),
    Column("pool_correlation", FLOAT, V0_3, "As used"),

    *CONCLUDED,
    Column("reason", STRING, V0_2, "Why there is no estimate"),
    Column("notes", STRING, V0_2, "[Codes](notes.md#pools), separated by `;`"),
))

POOLED_ACCEPT = Table("pooled_accept", V0_2, "As `accept.parquet`, for pools.", (
    *POOL_LABELS,
    *AT_THRESHOLDS,
))

POOLED_DISTRIBUTIONS = Table(
    "pooled_distributions", V0_2, "As `distributions.parquet`, for pools.", (
    *POOL_LABELS,
    *SUMMARISED,
))

CUMULATIVE = Table(
    "cumulative", V0_2,
    "One row for each pooled trial. Where a review shows no total, each subgroup has its own.", (
    *POOL_LABELS,
    Column("position row", INTEGER, V0_2, "The trial's place in the pool, and its first row"),
    Column("trial", STRING, V0_2, "As in the results"),
    Column("weight", FLOAT, V0_2, "Its share of the pool, as a fraction"),
    Column("estimate z information bound", FLOAT, V0_2, "Of the pool up to this trial"),
    Column("trial_subgroup", STRING, V0_2, "The trial's own"),
    Column("trial_year", pl.Int32(), V0_2, "The trial's own"),
    Column("trial_estimate trial_se", FLOAT, V0_2, "The trial's own"),
    Column("trial_ci_lower trial_ci_upper", FLOAT, V0_3, "Its Wald limits, at the pool's `alpha`"),
))

POOLED_TRIALS = Table(
    "pooled_trials", V0_3,
    "Each trial of each pool and subgroup [as it enters](pooling.md#each-trial-enters-once), "
    "with those that have no estimate.", (
    *POOL_LABELS,
    Column("row results", INTEGER, V0_3, "Its first row, and how many rows it stands for"),
    Column("combined_rows", pl.List(INTEGER), V0_3, "All those rows, if there are several"),
    Column("combined_by", STRING, V0_3, "Then `merged`, `averaged` or `merged_and_averaged`"),
    Column("sign_reversed", BOOLEAN, V0_3, "Whether it was turned to the pool's direction"),
    Column("trial trial_subgroup", STRING, V0_3, "The subgroup is null if its rows have several"),
    Column("trial_year", pl.Int32(), V0_3, "From `year`, or else from its name"),
    Column("risk_of_bias", STRING, V0_3, "That of its worst row"),
    Column("trial_patients", INTEGER, V0_3, "What it adds to `n`, if it has an estimate"),
    Column(" ".join(ARM_DATA), FLOAT, V0_3,
           "As pooled. Averaging or a design effect can leave fractions"),
    Column("trial_estimate trial_se trial_ci_lower trial_ci_upper", FLOAT, V0_3,
           "Its effect on the pool's measure, with Wald limits; null if it is not estimable"),
))
# fmt: on

POOL_TABLES = (POOLED, POOLED_ACCEPT, POOLED_DISTRIBUTIONS, CUMULATIVE, POOLED_TRIALS)
