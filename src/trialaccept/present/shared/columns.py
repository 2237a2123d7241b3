"""What each column is called in words, and what it holds. The pages and the manual both use it."""

from trialaccept.core.columns import ARMS

_OF_AN_ARM = {
    "events": ("events", "Patients who had the outcome, or events over the person-time"),
    "n": ("patients", "All those who were analysed"),
    "mean": ("mean", "In the outcome's own unit"),
    "sd": ("SD", "The standard deviation, not the standard error"),
    "se": ("SE of the mean", "Gives the SD"),
    "ci_lower": ("lower limit", "Of the interval of the mean, which gives the SD"),
    "ci_upper": ("upper limit", "Of the interval of the mean, which gives the SD"),
    "median": ("median", "Gives the mean and SD, with the quartiles or the range"),
    "q1": ("lower quartile", "Beside a median"),
    "q3": ("upper quartile", "Beside a median"),
    "min": ("minimum", "Beside a median"),
    "max": ("maximum", "Beside a median"),
    "percent": ("percent with the event", "Gives the count, with the arm's size"),
    "person_time": ("person-time", "In one unit for both arms"),
}

# By group: each input column's label and meaning.
INPUT: dict[str, dict[str, tuple[str, str]]] = {
    "Identity and measure": {
        "trial": ("Trial name", "The only required label"),
        "outcome": ("Outcome", "As in Death by day 28"),
        "comparison": ("Arms compared", "As in Aspirin vs placebo"),
        "subgroup": ("Subgroup", "Blank for the whole trial"),
        "population": ("Population", "As in Per protocol"),
        "timepoint": ("Time point", "As in Week 48"),
        "measure": ("Effect measure", "Always treatment against control"),
        "unit": ("Unit", "Labels a difference, as in mmHg"),
    },
    "A published result": {
        "estimate": ("Estimate", "The effect as it was reported"),
        "ci_lower": ("Lower limit", "Of the confidence interval"),
        "ci_upper": ("Upper limit", "Of the confidence interval"),
        "ci_level": ("Confidence level", "95 or 0.95; by default 95"),
        "ci_sides": ("Sides of the interval", "By default 2"),
        "se": ("Standard error", "That of the log, for a ratio. Used before the limits"),
        "p_value": ("P value", "Exact, as in 0.04"),
        "p_sides": ("Sides of P", "By default 2"),
        "df": ("Degrees of freedom", "Only for a result from a t distribution"),
        "o_minus_e": ("Observed minus expected", "Events in the treated arm, by the log-rank test"),
        "logrank_variance": ("Log-rank variance", "Of observed minus expected"),
    },
    "The arms": {
        f"{name}_{arm}": (f"{arm.capitalize()}: {label}", meaning)
        for name, (label, meaning) in _OF_AN_ARM.items()
        for arm in ARMS
    },
    "Design": {
        "benefit": ("Direction of benefit", "The side that favours treatment"),
        "unacceptable": ("Margin", "The effect to be excluded, or two for equivalence"),
        "expected_effect": ("Planned effect", "From the sample size calculation"),
        "expected_measure": ("Planned effect's measure", "If it differs. Needs the control risk"),
        "mcid": ("Smallest worthwhile benefit", "The minimal clinically important difference"),
        "control_risk": ("Control risk", "As assumed in the design, as in 75%"),
        "thresholds": ("Thresholds", "The effects to give probabilities for, with ; between them"),
        "absolute_thresholds": ("Absolute thresholds", "For a ratio: events per 1,000, as in -20"),
        "alpha": ("Significance level", "By default 0.05"),
        "alpha_sides": ("Sides of that level", "By default 2"),
        "count_method": ("Method for counts", "By default score with a margin or few events"),
        "bf01_threshold": ("Bayes factor threshold", "Step 2 passes below it; by default 0.1"),
        "planned_power": ("Planned power", "For a required size; by default 0.8"),
        "cluster_icc": ("Intracluster correlation", "For the arm data of a cluster trial"),
        "cluster_size": ("Cluster size", "The mean number of patients in a cluster"),
    },
    "Early stopping": {
        "n": ("Patients randomised", "In the whole trial"),
        "planned_n": ("Patients planned", "From the sample size calculation"),
        "events": ("Events observed", "In all arms, if the trial was sized by events"),
        "planned_events": ("Events planned", "With those observed, used in place of the size"),
        "information": ("Share of the plan reached", "By default from the events or the size"),
        "looks": ("Earlier interim analyses", "The share of the plan at each, as in 33%; 67%"),
        "spending": ("Stopping boundary", "By default O'Brien-Fleming spending"),
        "final_look": ("Final analysis", "Whether it spends all that is left, even if short"),
        "nominal_alpha": ("The trial's own level", "That P had to reach at this analysis"),
        "ci_adjusted_for": ("Interval already adjusted for", "So that it is not adjusted twice"),
        "p_adjusted_for": ("P already adjusted for", "So that it is not adjusted twice"),
    },
    "Multiplicity": {
        "role": ("Role of this outcome", "As in the protocol"),
        "family": ("Family", "Names the outcomes that are adjusted together"),
        "family_size": ("Family size", "How many outcomes it has, given here or not"),
        "multiplicity": ("Adjustment method", "By default Holm, once a role or family is given"),
        "test_order": ("Place in the testing order", "For fixed sequence and fallback, from 1"),
        "alpha_weight": ("Share of alpha", "For fallback, as in 50%"),
        "correlation": ("Correlation", "For Dunnett; by default from the arms' sizes"),
    },
    "Pooling": {
        "pool_method": ("Pooling method", "By default inverse variance"),
        "pool_model": ("Pooling model", "By default random effects"),
        "pool_tau2": ("Estimator of heterogeneity", "By default REML"),
        "pool_interval": (
            "Pooled interval",
            "By default Hartung-Knapp, with over two trials and tau² above zero",
        ),
        "pool_alpha": (
            "Pool's significance level",
            "By default the one that its trials share, or 0.05",
        ),
        "pool_expected_effect": ("Effect that matters for the pool", "For steps 2 and 3"),
        "pool_control_risk": ("Pool's control risk", "By default that of the pooled arms"),
        "pool_sd": ("Pool's SD", "By default that of the pooled arms"),
        "pool_mean_sd": ("Prior SD of the mean effect", "By default 4 for a log ratio"),
        "pool_tau_prior": ("Prior for tau", "By default half-normal"),
        "pool_tau_scale": ("Scale of that prior", "By default 0.5 for a log ratio"),
    },
}
DESCRIBED = {name: text for group in INPUT.values() for name, text in group.items()}


def label(column: str) -> str:
    """A plugin's own column is named by its words."""
    stem, _, arm = column.rpartition("_")
    words = f"{arm}: {stem}" if arm in ARMS else column
    return DESCRIBED[column][0] if column in DESCRIBED else words.replace("_", " ").capitalize()
