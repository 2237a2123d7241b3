"""What each code in the `notes` of `pooled.parquet` means."""

# These stand wherever the pool's result is quoted.
CAUTIONS = {
    "differs_from_review": (
        "The review's own method does not give the total that it printed. Check its data."
    ),
    "conclusion_changed": "The conclusion differs from that of the review's own method.",
    "trial_repeated": (
        "As in the review, a trial enters more than once. If the same patients do, the interval is "
        "too narrow."
    ),
    "control_repeated": (
        "Comparisons share a control arm. Unless it was split between them, it counts twice."
    ),
    "cluster_design": (
        "It includes a cluster-randomised trial with no cluster_icc. Unless its data already allow "
        "for that, it has too much weight, the interval is too narrow and P too small."
    ),
    "cluster_not_adjusted": (
        "It includes a trial with a cluster size but no cluster_icc. That trial has too much "
        "weight, the interval is too narrow and P too small."
    ),
    "crossover_design": (
        "It includes a crossover trial. Unless its data already allow for the pairing, its "
        "patients count in both arms, it has too little weight, and the interval is probably too "
        "wide."
    ),
    "years_differ": (
        "Rows with one name but different years were taken as one trial. If they are different "
        "trials, give them different names."
    ),
    "change_and_final": (
        "Some of these standardised differences are labelled as change scores and others are not. "
        "The SDs of changes and of final values differ, so the two should not be pooled (Cochrane "
        "Handbook 10.5.2)."
    ),
    "mixed_measures": "Other rows with these labels have another measure, and are pooled apart.",
    "hksj_narrower": "The Hartung-Knapp interval is narrower than Wald's, and may be too narrow.",
    "expected_effect_unusable": (
        "pool_expected_effect is no effect, or on the harmful side, so it was not used. Sign it "
        "like the estimate."
    ),
    "tau_prior_unsuited": "Turner's prior is for odds ratios, so the default prior was used.",
}
MEANINGS = {
    **CAUTIONS,
    "bayesian_disagrees": "The credible interval and the confidence interval conclude differently.",
    "benefit_conflict": "Its rows disagree on the direction of benefit. See reason.",
    "certainty_differs": "Its rows disagree on pool_certainty, so that is left blank.",
    "correlation_matters": "With pool_correlation 0, the conclusion would be another.",
    "crossing_not_sustained": "The cumulative z crossed a bound, but that did not last.",
    "many_zero_cells": (
        "Over a quarter of the tables have a zero cell, where the normal approximation is poor."
    ),
    "no_years": "No trial has a year, so they were taken in the order of their rows.",
    "opposite_contrasts": "One name is the treatment in a row and the control in another.",
    "signs_reversed": "Standardised differences that ran the other way were reversed.",
    "sparse_mantel_haenszel": "For its few events, it was pooled by fixed-effect Mantel-Haenszel.",
    "subgroups_overlap": (
        "The same patients may be in two subgroups, so their difference was not tested."
    ),
    "tau_beyond_prior": "The estimate of tau is over twice the scale of its prior.",
    "benefit_unknown": "The direction of benefit is not known.",
    "conflicting_settings": "Its rows disagree on a pool setting or on the unit. See reason.",
    "few_trials": "With two to four trials, the heterogeneity is poorly known.",
    "funnel_asymmetry": "The test for small-study effects has P below 0.1.",
    "hangs_on_one_trial": "Leaving one trial out changes the conclusion.",
    "low_risk_differs": "The trials at low risk of bias alone conclude otherwise.",
    "method_changed": "The result is not by the review's own method.",
    "method_unsuited": "The method cannot serve these data. See reason.",
    "models_disagree": "The fixed-effect and random-effects models conclude differently.",
    "no_trials": "No trial in it gives an estimate.",
    "repeated_result": "A result that is listed twice was counted once.",
    "single_trial": "It has one trial, whose result this is.",
    "thresholds_differ": (
        "Its rows disagree on mcid, unacceptable or thresholds, so that is not used."
    ),
    "trials_after_final_look": (
        "Trials came after the required size was reached, and have no bound."
    ),
    "year_missing": "Trials without a year come last.",
}
