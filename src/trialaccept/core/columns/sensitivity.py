"""The tables that a review's manuscript draws on, beside those of its pools."""

from trialaccept.core.columns.declaration import FLOAT, INTEGER, STRING, Column, Table
from trialaccept.core.columns.pools import POOL_LABELS
from trialaccept.core.releases import V0_3

# fmt: off
MODERATORS = Table(
    "moderators", V0_3,
    "With `--moderator`: each slope of each [meta-regression](sensitivity.md#meta-regression).", (
    *POOL_LABELS,
    Column("moderator", STRING, V0_3, "The column"),
    Column("level reference", STRING, V0_3,
           "A level, and the one that it is set against. Null for a number"),
    Column("trials trials_without_value level_trials", INTEGER, V0_3,
           "Those in the regression, those left out of it, and those of this level"),
    Column("slope se df ci_lower ci_upper p_value", FLOAT, V0_3,
           "On the analysis scale: the log, for a ratio"),
    Column("tau2", FLOAT, V0_3, "What the moderator leaves unexplained"),
    Column("p_moderator", FLOAT, V0_3, "The F test of all its slopes"),
))

MODERATOR_TRIALS = Table("moderator_trials", V0_3, "Each trial of each of those regressions.", (
    *POOL_LABELS,
    Column("moderator", STRING, V0_3, "The column"),
    Column("row", INTEGER, V0_3, "The trial's first row"),
    Column("trial level", STRING, V0_3, "Its name, and its level unless the moderator is a number"),
    Column("moderator_value", FLOAT, V0_3, "Its number, if it is"),
    Column("trial_estimate weight", FLOAT, V0_3, "Its effect, and its share of the regression"),
    Column("fitted fitted_lower fitted_upper", FLOAT, V0_3, "The mean effect at its value"),
))

SUMMARY_OF_FINDINGS = Table(
    "summary_of_findings", V0_3,
    "[A row for each whole pool](sensitivity.md#summary-of-findings), or for each subgroup where a "
    "review shows no total.", (
    *POOL_LABELS,
    Column("trials n", INTEGER, V0_3, "As in `pooled`"),
    Column("estimate ci_lower ci_upper control_risk", FLOAT, V0_3, "As in `pooled`"),
    Column("treatment_risk treatment_risk_lower treatment_risk_upper", FLOAT, V0_3,
           "What the estimate and its limits make of that risk"),
    Column("acceptability_mcid", FLOAT, V0_3, "Of a mean effect at least as good as `mcid`"),
    Column("acceptability_analysis", STRING, V0_3, "`bayesian` if it ran, or else `frequentist`"),
    Column("weight_high_risk i2 i2_lower i2_upper p_small_studies", FLOAT, V0_3, "As in `pooled`"),
    Column("certainty", STRING, V0_3, "Your `pool_certainty`. It is never computed"),
))

ROW_ACCOUNT = Table(
    "row_account", V0_3,
    "In a run with pools: [what became of the rows](sensitivity.md#the-account-of-the-rows).", (
    Column("fate", STRING, V0_3, "First `read`, and then each fate, of which a row has one"),
    Column("rows", INTEGER, V0_3, "Those of the fates add up to those read"),
))
# fmt: on
