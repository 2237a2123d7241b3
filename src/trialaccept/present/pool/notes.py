"""What each code in the `notes` of `pooled.parquet` means."""

# These stand wherever the pool's result is quoted.
CAUTIONS = {
    "differs_from_review": (
        "The review's own method does not give the total that it printed. Check its data."
    ),
    "conclusion_changed": "The conclusion differs from that of the review's own method.",
    "trial_repeated": (
        "A trial enters more than once. If the same patients do, the interval is too narrow."
    ),
    "control_repeated": (
        "Comparisons share a control arm. Unless it was split between them, it counts twice."
    ),
    "benefit_conflict": "The rows disagree on the direction of benefit, so the pool has none.",
    "mixed_measures": "Other rows with these labels have another measure, and are pooled apart.",
    "many_zero_cells": (
        "Over a quarter of the tables have a zero cell, where the normal approximation is poor."
    ),
    "hksj_narrower": "The Hartung-Knapp interval is narrower than Wald's, and may be too narrow.",
    "crossing_not_sustained": "The cumulative z crossed a bound, but is no longer beyond it.",
    "expected_effect_unusable": (
        "pool_expected_effect is no effect, or on the harmful side, so it was not used. Sign it "
        "like the estimate."
    ),
    "tau_prior_unsuited": "Turner's prior is for odds ratios, so the default prior was used.",
}
MEANINGS = {
    **CAUTIONS,
    "benefit_unknown": "The direction of benefit is not known.",
    "conflicting_settings": "Its rows disagree on a pool setting or on the unit. See reason.",
    "few_trials": "With two to four trials, the heterogeneity is poorly known.",
    "funnel_asymmetry": "Egger's test has P below 0.1.",
    "hangs_on_one_trial": "Leaving one trial out changes whether the result is significant.",
    "method_changed": "The result is not by the review's own method.",
    "method_unsuited": "The method cannot serve these data. See reason.",
    "models_disagree": "Only one of the fixed and random models is significant, or on this side.",
    "no_trials": "No trial in it gives an estimate.",
    "repeated_result": "A result that is listed twice was counted once.",
    "single_trial": "It has one trial, whose result this is.",
    "thresholds_differ": (
        "Its rows disagree on mcid, unacceptable or thresholds, so that is not used."
    ),
    "trials_after_final_look": (
        "Trials came after the required size was reached, and have no bound."
    ),
    "year_missing": "Trials without a year come last, in the order of their rows.",
}
