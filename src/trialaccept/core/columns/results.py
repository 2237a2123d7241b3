"""The two tables that between them hold every row of the input."""

from collections.abc import Iterator

import polars as pl

from trialaccept.core.columns.declaration import BOOLEAN, FLOAT, INTEGER, STRING, Column, Table
from trialaccept.core.columns.inputs import INPUTS
from trialaccept.core.columns.names import REPORTED
from trialaccept.core.releases import V0_1, V0_2, V0_3

ROW = Column("row", INTEGER, V0_1, "The data row, counted from 1 across the inputs")
REASON = pl.Struct(dict.fromkeys(("column", "value", "rule", "remedy"), STRING))


def _stored_inputs() -> Iterator[Column]:
    """Their meanings are on the page of input columns."""
    for column in INPUTS:
        name = f"reported_{column.name}" if column.name in REPORTED else column.name
        yield Column(name, column.kind.dtype, column.since, "", optional=column.from_plugin)
        if column.name == "p_value":
            yield Column("reported_p_bound", STRING, V0_1, "A P published as a bound, as in <0.001")


# fmt: off
# A pool has these too.
CONCLUDED = (
    Column("significant", BOOLEAN, V0_3, "Whether `p_value` is at most `alpha`"),
    Column("estimate_side", STRING, V0_3, "`lower` or `higher` than no effect; null at it"),
    Column("favoured_arm", STRING, V0_3,
           "`treatment` or `control`, by the estimate alone; null without a direction"),
    Column("step_1_status step_2_status step_3_status step_4_status step_5_status", STRING, V0_3,
           "[Each step's status](five-steps.md#statuses-and-reasons)"),
)
COMPUTED_COLUMNS = (
    Column("input_form", STRING, V0_1, "The form that served the row"),
    Column("patient_model", STRING, V0_1, "The model, for [patient-level data](patients.md)"),
    Column("n_dropped", INTEGER, V0_1, "The incomplete cases that it left out"),

    Column("estimate se df", FLOAT, V0_1, "`df` is null for a normal distribution"),
    Column("ci_lower ci_upper", FLOAT, V0_1, "The interval at level 1 − `alpha`"),
    Column("p_value log10_p", FLOAT, V0_1, "Two-sided; the log stays finite when P underflows"),
    Column("design", STRING, V0_1,
           "`superiority`, `non_inferiority`, `super_superiority` or `equivalence`"),
    Column("aim_met", BOOLEAN, V0_1,
           "Whether the interval excludes `unacceptable`; null without a direction"),
    Column("aim_met_adjusted", BOOLEAN, V0_1, "`aim_met` after steps 3 and 4"),

    Column("expected_effect_converted", FLOAT, V0_1, "`expected_effect` on the row's own measure"),
    Column("bf01 log10_bf01", FLOAT, V0_1,
           "The Bayes factor, no effect over planned; past the float range only the log is finite"),
    Column("bf01_sceptical bf01_mcid", FLOAT, V0_1,
           "Against half the planned effect, and against `mcid`"),

    Column("alpha_interim", FLOAT, V0_1, "This look's nominal level, at `information`"),
    Column("p_interim ci_interim_lower ci_interim_upper", FLOAT, V0_1,
           "The repeated P and interval; those of step 1 where step 3 is not assessed"),

    Column("family_members", INTEGER, V0_1, "The family's size; null where step 4 is not assessed"),
    Column("alpha_adjusted", FLOAT, V0_1, "The row's share of alpha, likewise"),
    Column("p_adjusted ci_adjusted_lower ci_adjusted_upper", FLOAT, V0_1,
           "After steps 3 and 4. The interval is null for a test that was never reached"),

    Column("power required_n_per_arm", FLOAT, V0_1,
           "For the planned effect; the size is unrounded"),
    Column("nnt nnt_lower nnt_upper", FLOAT, V0_1,
           "Positive for benefit, negative for harm, infinite at no effect. Limits of opposite "
           "sign mean an interval through infinity"),
    Column("acceptability_mcid", FLOAT, V0_1,
           "The frequentist acceptability of `mcid`; `accept.parquet` has it for every analysis"),

    Column("verdict failed_steps", STRING, V0_1, "See [the five steps](five-steps.md#verdict)"),
    Column("reaches_mcid", BOOLEAN, V0_1, "See [the five steps](five-steps.md#verdict)"),

    Column("rounding_sensitive", BOOLEAN, V0_1,
           "Whether [rounding](five-steps.md#rounding) could change a conclusion"),
    Column("se_rounding_lower se_rounding_upper", FLOAT, V0_1,
           "The standard errors that rounding allows"),

    Column("p_margin", FLOAT, V0_2, "One-sided, against [a margin](margins.md)"),
    Column("baseline_risk absolute_effect absolute_lower absolute_upper", FLOAT, V0_2,
           "The control risk, observed or else assumed, and the risk difference behind the NNT"),
    Column("warnings", STRING, V0_2, "[Likely slips](margins.md#warnings), as codes"),
    Column("design_effect", FLOAT, V0_2,
           "What [a cluster trial's](arms.md#cluster-trials) arm data were divided by"),

    Column("bf01_minimum tipping_effect_lower tipping_effect_upper tipping_information "
           "tipping_family_size", FLOAT, V0_2,
           "[Tipping points](unknown-design.md#tipping-points)"),
    Column("replication_probability sign_probability shrunken_estimate", FLOAT, V0_2,
           "Under the [`empirical` prior](unknown-design.md#empirical-priors)"),
    Column("joined_values assumed_values", STRING, V0_2,
           "The columns that a design sheet filled, and those that a default or an inference did. "
           "Any other value was reported"),

    *CONCLUDED,
    Column("verdict_reason interim_basis multiplicity_basis aim_lost_to", STRING, V0_3,
           "[The reasons](five-steps.md#statuses-and-reasons) that the text gives"),
    Column("margin_tested", BOOLEAN, V0_3,
           "Whether `p_interim` and `p_adjusted` test the margin, in place of no effect"),
    Column("effect_over_plan", FLOAT, V0_3,
           "The estimate over the planned effect, on the analysis scale. At 1 it reached its plan"),
    Column("tipping_margin", FLOAT, V0_3,
           "The strictest margin that the result would still meet: its limit on the side of harm"),
    Column("baseline_risk_source", STRING, V0_3, "`observed` in the control arm, or `assumed`"),
    Column("excluded", BOOLEAN, V0_3,
           "Whether [`exclude` or `only`](sensitivity.md#leaving-rows-out) left it out"),
    Column("distinct", BOOLEAN, V0_3,
           "Whether findings count it: [one listing of each result](unknown-design.md#findings)"),
    Column("trial_results", INTEGER, V0_3, "Its trial's distinct results with an estimate"),
    Column("direction_known", BOOLEAN, V0_3,
           "Whether it has a `benefit` that rests on more than the sign of a planned difference"),
    Column("finding", STRING, V0_3,
           "A superiority result's [answer on a worthwhile size](unknown-design.md#findings)"),
    Column("finding_size", STRING, V0_3, "That size: its `mcid`, its `plan`, or the `middle` one"),
    Column("finding_small finding_large", STRING, V0_3, "The answer at the other stand-in sizes"),
)
# fmt: on

RESULTS = Table(
    "results",
    V0_1,
    "Every [input column](columns.md), parsed and with defaults filled, then these, then your own "
    f"columns. The published `{'`, `'.join(REPORTED)}` stand as `reported_NAME`.",
    (
        ROW,
        *_stored_inputs(),
        *COMPUTED_COLUMNS,
        Column("notes", STRING, V0_1, "[Codes](notes.md), separated by `;`"),
    ),
)

REJECTED = Table(
    "rejected",
    V0_1,
    "The rows that cannot be used. Their cells follow these columns, as typed.",
    (
        ROW,
        Column("trial file", STRING, V0_1, "The trial as typed, and its file"),
        Column("line", INTEGER, V0_1, "Its line in that file"),
        Column("reason", STRING, V0_1, "What is wrong, in sentences"),
        Column("reasons", pl.List(REASON), V0_1, "Each `column`, `value`, `rule` and `remedy`"),
    ),
)
