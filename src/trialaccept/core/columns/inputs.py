"""The input columns, in the order in which the results store them."""

from dataclasses import replace

from trialaccept.core.columns.declaration import Input, Kind
from trialaccept.core.columns.names import ARMS, BIAS_JUDGEMENTS
from trialaccept.core.releases import V0_1, V0_2, V0_3

LABELS, PUBLISHED, OF_ARMS = "Identity and measure", "A published result", "The arms"
DESIGN, STOPPING, MULTIPLICITY, POOLING = "Design", "Early stopping", "Multiplicity", "Pooling"
DEFAULT_ALPHA = 0.05
_ADJUSTMENTS = ("none", "interim", "multiplicity", "both")


def _under(group: str, *columns: Input) -> list[Input]:
    return [replace(column, group=group) for column in columns]


def _of_each_arm(*columns: Input) -> list[Input]:
    return [
        replace(c, name=f"{c.name}_{arm}", label=f"{arm.capitalize()}: {c.label}", group=OF_ARMS)
        for arm in ARMS
        for c in columns
    ]


# fmt: off
# Other ways of reporting an arm, from which its count, mean or SD is worked out.
_SUMMARIES = (
    Input("se", Kind.NUMBER, V0_2, "SE of the mean", "Gives the SD"),
    Input("ci_lower", Kind.NUMBER, V0_2, "lower limit",
          "Of the interval of the mean, which gives the SD"),
    Input("ci_upper", Kind.NUMBER, V0_2, "upper limit",
          "Of the interval of the mean, which gives the SD"),
    Input("median", Kind.NUMBER, V0_2, "median",
          "Gives the mean and SD, with the quartiles or the range"),
    Input("q1", Kind.NUMBER, V0_2, "lower quartile", "Beside a median"),
    Input("q3", Kind.NUMBER, V0_2, "upper quartile", "Beside a median"),
    Input("min", Kind.NUMBER, V0_2, "minimum", "Beside a median"),
    Input("max", Kind.NUMBER, V0_2, "maximum", "Beside a median"),
    Input("percent", Kind.PERCENTAGE, V0_2, "percent with the event",
          "Gives the count, with the arm's size"),
)
ARM_SUMMARIES = tuple(column.name for column in _SUMMARIES)

INPUTS = (
    *_under(
        LABELS,
        Input("trial", Kind.TEXT, V0_1, "Trial name", "The only required label"),
        Input("outcome", Kind.TEXT, V0_1, "Outcome", "As in Death by day 28"),
        Input("comparison", Kind.TEXT, V0_1, "Arms compared", "As in Aspirin vs placebo"),
        Input("subgroup", Kind.TEXT, V0_1, "Subgroup", "Blank for the whole trial"),
        Input("population", Kind.TEXT, V0_1, "Population", "As in Per protocol"),
        Input("timepoint", Kind.TEXT, V0_1, "Time point", "As in Week 48"),
        Input("measure", Kind.CHOICE, V0_1, "Effect measure", "Always treatment against control"),
        Input("unit", Kind.TEXT, V0_1, "Unit", "Labels a difference, as in mmHg"),
    ),
    *_of_each_arm(
        Input("events", Kind.COUNT, V0_1, "events",
              "Patients who had the outcome, or events over the person-time"),
        Input("n", Kind.COUNT, V0_1, "patients", "All those who were analysed"),
    ),
    *_of_each_arm(
        Input("mean", Kind.NUMBER, V0_1, "mean", "In the outcome's own unit"),
        Input("sd", Kind.NUMBER, V0_1, "SD", "The standard deviation, not the standard error"),
    ),
    *_under(
        PUBLISHED,
        Input("o_minus_e", Kind.NUMBER, V0_1, "Observed minus expected",
              "Events in the treated arm, by the log-rank test"),
        Input("logrank_variance", Kind.NUMBER, V0_1, "Log-rank variance",
              "Of observed minus expected"),
        Input("estimate", Kind.EFFECT, V0_1, "Estimate", "The effect as it was reported"),
        Input("se", Kind.EFFECT, V0_1, "Standard error",
              "That of the log, for a ratio. Used before the limits"),
        Input("ci_lower", Kind.EFFECT, V0_1, "Lower limit", "Of the confidence interval"),
        Input("ci_upper", Kind.EFFECT, V0_1, "Upper limit", "Of the confidence interval"),
        Input("ci_level", Kind.FRACTION, V0_1, "Confidence level", "95 or 0.95; by default 95",
              plausible=(0.5, 99.999)),
        Input("ci_sides", Kind.COUNT, V0_1, "Sides of the interval", "By default 2"),
        Input("p_value", Kind.FRACTION, V0_1, "P value", "Exact, as in 0.04"),
        Input("df", Kind.NUMBER, V0_1, "Degrees of freedom",
              "Only for a result from a t distribution"),
    ),
    *_under(
        DESIGN,
        Input("benefit", Kind.CHOICE, V0_1, "Direction of benefit",
              "The side that favours treatment", choices=("higher", "lower")),
        Input("unacceptable", Kind.EFFECTS, V0_1, "Margin",
              "The effect to be excluded, or two for equivalence"),
        Input("expected_effect", Kind.EFFECT, V0_1, "Planned effect",
              "From the sample size calculation"),
        Input("expected_measure", Kind.CHOICE, V0_1, "Planned effect's measure",
              "If it differs. Needs the control risk"),
        Input("mcid", Kind.EFFECT, V0_1, "Smallest worthwhile benefit",
              "The minimal clinically important difference"),
        Input("control_risk", Kind.FRACTION, V0_1, "Control risk",
              "As assumed in the design, as in 75%"),
        Input("alpha", Kind.FRACTION, V0_1, "Significance level", f"By default {DEFAULT_ALPHA}",
              default=DEFAULT_ALPHA),
        Input("thresholds", Kind.EFFECTS, V0_1, "Thresholds",
              "The effects to give probabilities for, with ; between them"),
        Input("bf01_threshold", Kind.NUMBER, V0_1, "Bayes factor threshold",
              "Step 2 passes below it; by default 0.1", default=0.1),
        Input("planned_power", Kind.FRACTION, V0_1, "Planned power",
              "For a required size; by default 0.8", default=0.8),
    ),
    *_under(
        STOPPING,
        Input("n", Kind.COUNT, V0_1, "Patients randomised", "In the whole trial"),
        Input("planned_n", Kind.COUNT, V0_1, "Patients planned",
              "From the sample size calculation"),
        Input("events", Kind.COUNT, V0_1, "Events observed",
              "In all arms, if the trial was sized by events"),
        Input("planned_events", Kind.COUNT, V0_1, "Events planned",
              "With those observed, used in place of the size"),
        Input("information", Kind.FRACTION, V0_1, "Share of the plan reached",
              "By default from the events or the size"),
        Input("looks", Kind.FRACTIONS, V0_1, "Earlier interim analyses",
              "The share of the plan at each, as in 33%; 67%"),
        Input("spending", Kind.CHOICE, V0_1, "Stopping boundary",
              "By default O'Brien-Fleming spending", default="obrien_fleming",
              choices=("obrien_fleming", "pocock", "haybittle_peto", "classical_obrien_fleming")),
    ),
    *_under(
        MULTIPLICITY,
        Input("role", Kind.CHOICE, V0_1, "Role of this outcome", "As in the protocol",
              choices=("primary", "secondary", "exploratory", "safety")),
        Input("family", Kind.TEXT, V0_1, "Family", "Names the outcomes that are adjusted together"),
        Input("family_size", Kind.COUNT, V0_1, "Family size",
              "How many outcomes it has, given here or not"),
        Input("multiplicity", Kind.CHOICE, V0_1, "Adjustment method",
              "By default Holm, once a role or family is given",
              choices=("none", "bonferroni", "holm", "hochberg", "hommel",
                       "fixed_sequence", "fallback", "dunnett", "all_required")),
        Input("test_order", Kind.COUNT, V0_1, "Place in the testing order",
              "For fixed sequence and fallback, from 1"),
        Input("alpha_weight", Kind.FRACTION, V0_1, "Share of alpha", "For fallback, as in 50%"),
        Input("correlation", Kind.NUMBER, V0_1, "Correlation",
              "For Dunnett; by default from the arms' sizes"),
    ),
    *_under(
        DESIGN,
        Input("count_method", Kind.CHOICE, V0_2, "Method for counts",
              "By default score with a margin or few events", choices=("wald", "score")),
        Input("absolute_thresholds", Kind.NUMBERS, V0_2, "Absolute thresholds",
              "For a ratio: events per 1,000, as in -20"),
        Input("alpha_sides", Kind.COUNT, V0_2, "Sides of the significance level", "By default 2",
              plausible=(1, 2)),
    ),
    Input("p_sides", Kind.COUNT, V0_2, "Sides of P", "By default 2", group=PUBLISHED,
          plausible=(1, 2)),
    *_under(
        STOPPING,
        Input("final_look", Kind.CHOICE, V0_2, "Final analysis",
              "Whether it spends all that is left, even if short", choices=("yes", "no")),
        Input("nominal_alpha", Kind.FRACTION, V0_2, "The trial's own level",
              "That P had to reach at this analysis", plausible=(0, 1)),
        Input("ci_adjusted_for", Kind.CHOICE, V0_2, "Interval already adjusted for",
              "So that it is not adjusted twice", choices=_ADJUSTMENTS),
        Input("p_adjusted_for", Kind.CHOICE, V0_2, "P already adjusted for",
              "So that it is not adjusted twice", choices=_ADJUSTMENTS),
    ),
    *_of_each_arm(*_SUMMARIES),
    *_under(
        DESIGN,
        Input("cluster_icc", Kind.FRACTION, V0_2, "Intracluster correlation",
              "For the arm data of a cluster trial", plausible=(0, 1)),
        Input("cluster_size", Kind.NUMBER, V0_2, "Cluster size",
              "The mean number of patients in a cluster"),
    ),
    *_under(
        POOLING,
        Input("pool_method", Kind.CHOICE, V0_2, "Pooling method", "By default inverse variance",
              choices=("inverse_variance", "mantel_haenszel", "peto")),
        Input("pool_model", Kind.CHOICE, V0_2, "Pooling model", "By default random effects",
              choices=("random", "fixed")),
        Input("pool_tau2", Kind.CHOICE, V0_2, "Estimator of heterogeneity", "By default REML",
              choices=("reml", "dl")),
        Input("pool_interval", Kind.CHOICE, V0_2, "Pooled interval",
              "By default the wider, with over two trials and tau² above zero",
              choices=("wald", "hksj")),
        Input("pool_alpha", Kind.FRACTION, V0_2, "Pool's significance level",
              f"By default the one that its trials share, or {DEFAULT_ALPHA}", plausible=(0, 1)),
        Input("pool_expected_effect", Kind.EFFECT, V0_2, "Effect that matters for the pool",
              "For steps 2 and 3"),
        Input("pool_control_risk", Kind.FRACTION, V0_2, "Pool's control risk",
              "By default that of the pooled arms", plausible=(0, 1)),
        Input("pool_sd", Kind.NUMBER, V0_2, "Pool's SD", "By default that of the pooled arms"),
        Input("pool_mean_sd", Kind.NUMBER, V0_2, "Prior SD of the mean effect",
              "By default 4 for a log ratio"),
        Input("pool_tau_scale", Kind.NUMBER, V0_2, "Scale of the prior for tau",
              "By default 0.5 for a log ratio"),
        Input("pool_tau_prior", Kind.CHOICE, V0_2, "Prior for tau", "By default half-normal",
              choices=("half_normal", "half_cauchy", "turner")),
        Input("pool_certainty", Kind.CHOICE, V0_3, "Certainty of the evidence",
              "Your own GRADE rating", choices=("high", "moderate", "low", "very_low")),
        Input("pool_correlation", Kind.NUMBER, V0_3, "Correlation within a trial",
              "Of its averaged results: by default 1, or 0 for other patients", plausible=(0, 1)),
    ),
    *_under(
        LABELS,
        Input("arm_treatment", Kind.TEXT, V0_3, "Treatment's name", "As in Aspirin"),
        Input("arm_control", Kind.TEXT, V0_3, "Control's name", "As in Placebo"),
        Input("risk_of_bias", Kind.CHOICE, V0_3, "Risk of bias",
              "Overall; by default that of the worst domain", choices=BIAS_JUDGEMENTS),
    ),
    Input("planned_risk_treatment", Kind.FRACTION, V0_3, "Planned risk with treatment",
          "With the control risk, it gives the planned effect", group=DESIGN, plausible=(0, 1)),
    *_of_each_arm(
        Input("person_time", Kind.NUMBER, V0_2, "person-time", "In one unit for both arms",
              from_plugin=True),
    ),
)
# fmt: on
