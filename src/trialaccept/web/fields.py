"""The form's fields: a label and a hint for each column that can be typed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from trialaccept.core.columns import CHOICES


@dataclass(frozen=True)
class Field:
    """`forms` and `scales` say when it is shown; empty means always."""

    name: str
    label: str
    hint: str
    forms: tuple[str, ...] = ()
    scales: tuple[str, ...] = ()
    required: bool = False
    choices: Mapping[str, str] = field(default_factory=dict)
    # A further hint for each scale.
    examples: Mapping[str, str] = field(default_factory=dict)


def _effect(name: str, label: str, hint: str, points: str, ratio: str, plain: str) -> Field:
    examples = {
        "proportion": f"With its % sign, as in {points}",
        "ratio": f"As in {ratio}",
        "difference": f"As in {plain}",
    }
    return Field(name, label, hint, examples=examples)


def _choice(name: str, label: str, hint: str, blank: str) -> Field:
    spelt = {"obrien_fleming": "O’Brien-Fleming", "haybittle_peto": "Haybittle-Peto"}
    choices = {c: spelt.get(c, c.replace("_", " ").capitalize()) for c in CHOICES[name]}
    return Field(name, label, hint, choices={"": blank, **choices})


def _data(name: str, label: str, hint: str, *forms: str) -> Field:
    return Field(name, label, hint, forms, required=True)


def _arm(arm: str) -> tuple[Field, ...]:
    title = arm.capitalize()
    return (
        _data(f"events_{arm}", f"{title}: events", "Patients who had the outcome.", "counts"),
        _data(f"mean_{arm}", f"{title}: mean", "In the outcome’s own unit.", "means"),
        _data(f"sd_{arm}", f"{title}: SD", "Standard deviation, not standard error.", "means"),
        _data(f"n_{arm}", f"{title}: patients", "All those analysed.", "counts", "means"),
    )


FORMS = {"published": "A published result", "counts": "Counts of events", "means": "Means and SDs"}

_TRIAL = Field("trial", "Trial name", "As it should appear in the report.", required=True)
_MEASURE = Field("measure", "Effect measure", "Always treatment against control.", required=True)
_BENEFIT = Field(
    "benefit",
    "Direction of benefit",
    "Lower for deaths or pain; higher for cures.",
    choices={"": "Not stated", "higher": "Higher is better", "lower": "Lower is better"},
)
_THRESHOLDS = _effect(
    "thresholds",
    "Thresholds",
    "The effects that you want probabilities for.",
    *("-5%; 5%", "0.8; 0.9", "-2; 2"),
)
_METHOD = _choice(
    "multiplicity", "Adjustment method", "Holm, once a role or family is given.", "Default"
)

ABOUT = (
    _TRIAL,
    Field("outcome", "Outcome", "Optional, as in Death by day 28."),
    Field("form", "What do you have?", "This decides which numbers are asked for.", choices=FORMS),
    _MEASURE,
    _BENEFIT,
    Field("unit", "Unit", "Optional, as in mmHg or days.", scales=("difference",)),
)
ARMS = (_arm("treatment"), _arm("control"))
_ESTIMATE = _effect("estimate", "Estimate", "The effect reported.", "1.8%", "0.85", "-1.5")
_PUBLISHED = (
    replace(_ESTIMATE, required=True),
    _effect("ci_lower", "Lower limit", "Of the confidence interval.", "-4.7%", "0.72", "-2.8"),
    _effect("ci_upper", "Upper limit", "Of the confidence interval.", "8.3%", "1.01", "-0.2"),
    Field("ci_level", "Confidence level", "Of the two-sided interval; 95% if blank."),
    _effect("se", "Standard error", "Used first, if given.", "3.3%", "0.09, of the log", "0.66"),
    Field("p_value", "P value", "Exact and two-sided, as in 0.04."),
    Field("df", "Degrees of freedom", "Only for a result from a t distribution."),
)
PUBLISHED = tuple(replace(each, forms=("published",)) for each in _PUBLISHED)
DESIGN = (
    _effect(
        "unacceptable",
        "Unacceptable effect",
        "The non-inferiority margin, or two for equivalence. Blank for superiority.",
        *("-12% or -5%; 5%", "1.3 or 0.8; 1.25", "3 or -3; 3"),
    ),
    _effect(
        "expected_effect",
        "Expected effect",
        "From the sample size calculation, signed like the estimate.",
        *("10%", "0.8", "-2"),
    ),
    Field("expected_measure", "Expected effect’s measure", "If it differs, give the control risk."),
    _effect(
        "mcid",
        "Smallest important effect",
        "The minimal clinically important difference (MCID).",
        *("5%", "0.9", "-1"),
    ),
    Field("control_risk", "Control risk", "As assumed in the design, as in 75%."),
    _THRESHOLDS,
    _choice("count_method", "Method for counts", "Score, with a margin or few events.", "Default"),
    Field("alpha", "Significance level", "Two-sided alpha; 0.05 if blank."),
)
FIVE_STEPS = (
    Field("n", "Patients randomised", "In the whole trial."),
    Field("planned_n", "Patients planned", "From the sample size calculation."),
    Field("events", "Events observed", "In all arms, if the trial was sized by events."),
    Field("planned_events", "Events planned", "If the trial was sized by events."),
    Field("looks", "Earlier interim analyses", "The share of the plan at each, as in 33%; 67%"),
    _choice("spending", "Stopping boundary", "O’Brien-Fleming by default.", "Default"),
    _choice("role", "Role of this outcome", "As in the protocol.", "Not stated"),
    Field("family_size", "Family size", "How many outcomes had this role, typed here or not."),
    _METHOD,
    Field("test_order", "Place in the testing order", "For fixed sequence and fallback, from 1."),
    Field("alpha_weight", "Share of alpha", "For fallback, as in 50%."),
    Field("correlation", "Correlation", "For Dunnett; from the arm sizes if blank."),
)
LABELS = (
    Field("comparison", "Arms compared", "As in Aspirin vs placebo."),
    Field("subgroup", "Subgroup", "Blank for the whole trial."),
    Field("population", "Population", "As in Per protocol."),
    Field("timepoint", "Time point", "As in Week 48."),
    Field("citation", "Source", "Kept with the tables."),
)
TRIAL_FIELDS = {
    each.name: each
    for each in (*ABOUT, *ARMS[0], *ARMS[1], *PUBLISHED, *DESIGN, *FIVE_STEPS, *LABELS)
}

FILE_DEFAULTS = (
    replace(_MEASURE, hint="For rows that name none.", required=False),
    replace(_BENEFIT, hint="For rows that give none. Lower for deaths; higher for cures."),
    replace(_THRESHOLDS, hint="For rows that give none, as in 0.8; 0.9 or -5%; 5%", examples={}),
    replace(_METHOD, hint="For each trial’s outcomes, where the file names none."),
    replace(_TRIAL, hint="For a file of one trial that has no such column.", required=False),
)
GROUP_BY = Field("group_by", "Split the summary by", "For many trials: a column, such as year.")
POOL_BY = Field("pool_by", "Pool the trials by", "Columns such as outcome; a review needs none.")
FILE_OPTIONS = (
    Field("sheet", "Sheet", "Its name or number; the first with a table if blank."),
    Field("header_row", "Header row", "The line that holds the column names."),
    Field(
        "decimal",
        "Decimal mark",
        "Settles whether 1,234 is over a thousand.",
        choices={"": "Detect", ".": "Point (0.5)", ",": "Comma (0,5)"},
    ),
    Field("missing", "Codes for missing", "With ; between them, as in -99; NR"),
    Field("delimiter", "Cell separator", "One character, or the word tab."),
    Field("encoding", "Text encoding", "If accents look wrong, as in cp1250."),
    Field("control", "Control arm", "Where each arm has a row: its labels, with ; between them."),
    Field(
        "from_arms",
        "Registry records",
        "Most post arm values and no analysis.",
        choices={"": "Posted analyses", "true": "Arm values too"},
    ),
    Field("ignore", "Columns to pass over", "Their headers, with ; between them."),
)
PRIORS = {
    "sceptical": "Centred on no effect.",
    "enthusiastic": "Centred on the expected effect.",
    "pessimistic": "Centred on harm as large as the expected benefit.",
}
