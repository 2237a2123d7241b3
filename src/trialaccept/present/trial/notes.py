"""What each code in `notes` means."""

from collections.abc import Mapping

MEANINGS = {
    "all_events": (
        "Every patient had the event, so any probability of benefit would come from the prior "
        "alone."
    ),
    "alpha_doubled": "The one-sided alpha was doubled, as all levels here are two-sided.",
    "alpha_from_interval": (
        "No alpha was given, so the margin is tested at the published interval's level."
    ),
    "alpha_unknown": (
        "The published interval is wider than 95% and includes no effect, so the trial may have "
        "tested at a stricter level than 0.05. Give that level as alpha."
    ),
    "arm_data_conflict": "The published estimate is far from what the row's arm data give.",
    "arms_paired": "The file has a row for each arm, and this one was paired with its control.",
    "bare_proportion": (
        "A value has no percent sign though others in its row do, so 0.75 was read as 75 points. "
        "Add the sign if it is a percentage."
    ),
    "bayes_factor_skipped": (
        "A secondary outcome with no expected effect skips step 2, but its power is unknown, so "
        "it cannot be supported."
    ),
    "benefit_from_graph": "The direction of benefit was taken from the review's graph labels.",
    "benefit_inferred": "The direction of benefit was taken from the expected effect.",
    "arms_exchanged": "The control came first, so the result was turned round.",
    "direction_from_unsigned_plan": (
        "Higher was taken as better only because the planned difference is positive, and plans "
        "often omit their sign. Give benefit."
    ),
    "expected_from_risks": "The planned effect was worked out from the two planned risks.",
    "benefit_unknown": "The direction of benefit is not known.",
    "ci_level_assumed": "The published interval was taken to be a 95% interval.",
    "ci_sides_unclear": "It is unclear whether the interval has one side or two.",
    "cluster_adjusted": "The arm data were divided by the cluster design effect.",
    "cluster_design": (
        "The design is given as cluster-randomised, with no cluster_icc. Unless the data already "
        "allow for that, the interval is too narrow and P too small."
    ),
    "crossover_design": (
        "The design is given as a crossover. Unless the data already allow for the pairing, each "
        "patient counts in both arms, and the interval is probably too wide."
    ),
    "cluster_not_adjusted": (
        "There is a cluster size but no cluster_icc, so the interval is too narrow. Give the ICC."
    ),
    "cluster_taken_as_adjusted": (
        "The published estimate was taken to allow for clustering already."
    ),
    "constant_covariate_dropped": "A covariate is constant in this subgroup, and was left out.",
    "control_listed_first": "The review's first group, the treatment, is named like a control.",
    "control_shared": (
        "A blank control arm was filled from the one typed for another arm of the trial."
    ),
    "count_approximate": "Several counts round to an arm's percentage, and the nearest was used.",
    "count_from_percent": "An arm's count was worked out from its percentage.",
    "direction_contradicted": (
        "The review's graph labels give this outcome both directions of benefit. Check which is "
        "right."
    ),
    "dispersion_not_used": "The posted dispersion is not a usable standard error.",
    "empirical_prior_unsuited": (
        "The empirical priors are centred on no effect, which favours non-inferiority and "
        "equivalence."
    ),
    "equal_arms_assumed": "The arms were taken as equal halves of n, for power and sample size.",
    "events_swapped": "The review analyses non-events, and so does this row.",
    "expected_converted": "The expected effect was converted from another measure.",
    "family_size_exceeded": "The family lists more results than family_size, so all were counted.",
    "from_arm_values": (
        "This is not the sponsor's analysis: it was worked out from the posted arm values."
    ),
    "gated_on_margin": "In its testing order, this result is judged against its margin.",
    "graph_labels_unedited": "The graph labels are RevMan's defaults, so they were not used.",
    "half_event_added": "0.5 was added to each arm's events, because one has none.",
    "header_contradicted": (
        "A column was read as something that its header contradicts. Check the choice of columns."
    ),
    "incomplete_cases_dropped": "Patients with a missing value were left out; see n_dropped.",
    "information_assumed": "There is no size, so this is taken as the final analysis.",
    "interval_asymmetric": "The published estimate is not at the centre of its interval.",
    "interval_conflict": "The published interval and the P derived from it disagree.",
    "interval_lopsided": (
        "One side of the interval is over twice as wide as the other. Unless it is an exact "
        "interval for few events, check it for a typing error."
    ),
    "interval_may_be_adjusted": (
        "The interval's level was taken as alpha, and then adjusted further. If it already allows"
        " for interim analyses or multiplicity, say so in ci_adjusted_for."
    ),
    "interval_spans_no_effect": (
        "The published P is significant, but the published interval includes no effect, so the "
        "result is neither confirmed nor refuted."
    ),
    "least_squares_means": (
        "The arms' means come from a model but were taken as independent, so the interval is "
        "approximate."
    ),
    "log_label_ignored": "It is labelled as a log, but its interval is a plain ratio's.",
    "margin_missed": "The adjusted interval does not clear the super-superiority margin.",
    "margin_on_benefit_side": (
        "The margin is on the side of benefit, so this was tested for super-superiority. A "
        "non-inferiority margin lies on the side of harm: check its sign."
    ),
    "margin_unknown": "The source says that the design has a margin, but not its value.",
    "may_be_clustered": (
        "The study's title says that clusters were randomised, so the interval may be too narrow."
    ),
    "may_be_percent": "The ratio may have been posted in percent.",
    "may_be_points": (
        "This risk difference was read as a proportion, but others in its table seem to be in "
        "percentage points. If it is too, add the % sign."
    ),
    "may_be_ratio": "The posted difference may really be a ratio.",
    "mean_from_median": "An arm's mean was estimated from its median with the quartiles or range.",
    "measure_assumed": "No measure was named, so the arm data chose it.",
    "measure_generic": "The measure is known only as a ratio or a difference.",
    "median_skewed": (
        "An arm's quartiles or range show skewed data, so its estimated mean and SD may be poor."
    ),
    "n_from_arms": "The trial's size was taken as the sum of the two arms.",
    "n_from_label": "The arms' sizes were read from the line's label, in the order of the groups.",
    "n_of_whole_outcome": (
        "The arms' sizes are those posted for the whole outcome. This line may be of fewer people."
    ),
    "no_alpha_weight": "Step 4 was not assessed: fallback needs every member's alpha_weight.",
    "no_control_risk": "The expected effect could not be converted without the control risk.",
    "no_correlation": "Step 4 was not assessed: Dunnett needs a correlation or a shared control.",
    "no_events": (
        "No patient had the event, so any probability of benefit would come from the prior alone."
    ),
    "no_expected_effect": "Step 2 was not assessed: the expected effect is not known.",
    "no_family": "Step 4 was not assessed: the trial's family of outcomes is not known.",
    "no_planned_size": "Step 3 was not assessed: the planned or the reached size is not known.",
    "nominal_harm": "Before adjustment, the result is significant in the direction of harm.",
    "not_estimable": "The data give no frequentist estimate of this measure.",
    "not_randomised": "The study is not registered as randomised.",
    "not_tested": "The testing order left this result no alpha, so it has no adjusted interval.",
    "one_limit_missing": "One limit of the two-sided interval is missing.",
    "other_measure_unused": (
        "The row's estimate is of another measure than was asked for, so the arm data were used."
    ),
    "p_already_adjusted": "The posted P is adjusted for multiplicity and was not used.",
    "open_limit": (
        "One limit of the published interval is open, so the one shown was worked out from the "
        "other."
    ),
    "p_conflict": "The published P contradicts the interval or standard error, beyond rounding.",
    "p_doubled": "The published P is one-sided, and was made two-sided.",
    "p_margin_from_limit": (
        "The interval is lopsided, so P against the margin comes from the limit that faces it."
    ),
    "p_may_test_margin": (
        "The published P was read as a test of no effect, with no interval to check it. If it "
        "tests the margin, give the interval instead."
    ),
    "p_not_used": "The posted P is unreadable or may test several groups.",
    "p_of_margin": "The posted P may test a margin and was not used.",
    "p_one_sided": "The posted P is one-sided and was not used.",
    "p_tests_margin": (
        "The published P tests the margin, so P against no effect was computed afresh."
    ),
    "patients_without_arm": "Some patients in the file have no arm, and were left out.",
    "percentage_points": "The difference was posted in percentage points.",
    "possible_repeat": "Another outcome has the same small table, perhaps by chance.",
    "power_from_observed_variance": "Power uses the observed variance, not a planned one.",
    "primary_failed": "A primary outcome of this trial did not pass.",
    "prior_sensitive": "A cell of the table is zero, so the Bayesian result leans on its prior.",
    "prior_unavailable": (
        "A named prior lacks an expected effect beyond the unacceptable value, or is on another "
        "measure, or the design is equivalence."
    ),
    "progress_from_patients": "The trial's size or events were counted in the patient file.",
    "ratio_called_difference": (
        "It was posted as a difference, but the record shows a ratio, and it was read as one."
    ),
    "ratio_from_efficacy": "The ratio is 1 minus the published vaccine efficacy.",
    "ratio_from_percent": "The ratio was posted in percent and was divided by 100.",
    "ratio_may_be_reduction": (
        "A planned or important ratio is 0.35 or less. If a reduction was meant, type 20% as 0.8."
    ),
    "control_against_treatment": (
        "The sponsor posted this as the control against the treatment, so it runs the other way "
        "from usual."
    ),
    "reference_arm_unknown": "The registry does not say which group is the reference.",
    "repeated_identity": "Another row has the same trial, outcome and other labels.",
    "repeated_result": "An earlier row lists the same result, and it counts once.",
    "reported_unused": "The published result is incomplete, so the arm data were used.",
    "rounding_sensitive": "The conclusion could change within the rounding of the typed values.",
    "score_disagrees": (
        "The score test, which keeps its error rate better, would conclude otherwise."
    ),
    "score_unavailable": "This measure has no score test, so Wald's method was used.",
    "sd_from_interval": "An arm's SD was worked out from the confidence interval of its mean.",
    "sd_from_quantiles": "An arm's SD was estimated from its quartiles or range.",
    "sd_from_se": "An arm's SD was taken as its standard error times the root of its size.",
    "se_conflict": "The published standard error contradicts the interval, beyond rounding.",
    "se_from_interval": "The standard error was derived from the published interval.",
    "se_from_p": "The standard error was derived from the published P.",
    "se_from_sizes": "The standard error was worked out from the arms' sizes, as for Hedges' g.",
    "several_groups": "The analysis names more than two groups.",
    "subjects_repeated": "Some subjects have several rows, each counted as a patient.",
    "superiority_assumed": "No unacceptable value was given, so superiority is assumed.",
    "test_order_gap": "An earlier place in test_order is missing from this family.",
    "trial_renamed": "A year or number was added to a name that several trials share.",
    "typed_as_log": "The values were typed as logarithms.",
    "underpowered": "A secondary outcome with under 80% power is treated as exploratory.",
    "unit_unknown": "The difference may be in points, proportions or another unit.",
    "unused_cells_ignored": (
        "A cell of arm data that this row does not use is faulty, and was ignored."
    ),
    "verdict_assumed": (
        "The verdict rests on a value that was assumed for the run, and not reported for this "
        "trial."
    ),
    "within_group": "This may be a change within a group, not a difference between arms.",
    "zero_cell_corrected": "0.5 was added to each cell of the table, because one is zero.",
}

# These can change how a number should be read, so they stand wherever it is quoted.
CAUTIONS = (
    *("control_listed_first", "reference_arm_unknown", "within_group", "not_randomised"),
    *("subjects_repeated", "several_groups", "may_be_percent", "may_be_ratio"),
    *("from_arm_values", "least_squares_means", "n_of_whole_outcome", "may_be_clustered"),
    *("ratio_called_difference", "control_against_treatment"),
    *("cluster_design", "crossover_design"),
    "not_estimable",
    "prior_sensitive",
    *("median_skewed", "count_approximate"),
    "empirical_prior_unsuited",
    "score_disagrees",
    "p_tests_margin",
    "p_conflict",
    "arm_data_conflict",
    "se_conflict",
    "interval_conflict",
    "reported_unused",
    "open_limit",
    "benefit_unknown",
)


# These change a number, so the run's summary says each once.
ASSUMPTIONS = (
    *("ci_level_assumed", "alpha_from_interval", "alpha_doubled", "p_doubled", "control_shared"),
    *("sd_from_se", "sd_from_interval", "mean_from_median", "sd_from_quantiles"),
    *("count_from_percent", "count_approximate", "cluster_adjusted", "cluster_taken_as_adjusted"),
    *("se_from_sizes", "open_limit", "arms_exchanged"),
    *("ratio_from_percent", "percentage_points", "log_label_ignored", "events_swapped"),
    *("ratio_called_difference", "least_squares_means", "n_from_label", "n_of_whole_outcome"),
)

# Every patient had one outcome, so the data say nothing of which arm is better.
UNIFORM = ("no_events", "all_events")

# These stand beside the verdict.
VERDICT_CAUTIONS = (
    "interval_spans_no_effect",
    "nominal_harm",
    "primary_failed",
    "underpowered",
    "margin_missed",
    "rounding_sensitive",
    "test_order_gap",
    "verdict_assumed",
)


def meaning(code: str) -> str:
    return MEANINGS.get(code, code.replace("_", " ").capitalize() + ".")


def cautions(wording: Mapping[str, str]) -> dict[str, str]:
    """Our cautions by code, then the notes that plugins have worded."""
    return {**{code: MEANINGS[code] for code in CAUTIONS}, **wording}
