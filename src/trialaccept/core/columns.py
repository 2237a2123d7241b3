"""The names of the input and result columns, and how each input column is read."""

import re
from collections.abc import Container
from enum import Enum
from unicodedata import normalize


class Kind(Enum):
    """How a cell's text becomes a value."""

    TEXT = "text"
    CHOICE = "choice"
    COUNT = "count"
    NUMBER = "number"
    NUMBERS = "numbers"
    FRACTION = "fraction"  # a number, or a percentage
    PERCENTAGE = "percentage"  # with or without its sign
    FRACTIONS = "fractions"
    EFFECT = "effect"  # on the measure's scale; a percentage only if that is a proportion
    EFFECTS = "effects"


LISTS = (Kind.NUMBERS, Kind.FRACTIONS, Kind.EFFECTS)
IDENTITY = ("trial", "outcome", "comparison", "subgroup", "population", "timepoint")
COUNTS = ("events_treatment", "n_treatment", "events_control", "n_control")
ARMS = ("treatment", "control")
# Other ways of reporting an arm, from which its count, mean or SD is worked out.
ARM_SUMMARIES = ("se", "ci_lower", "ci_upper", "median", "q1", "q3", "min", "max", "percent")
# What a cluster trial's design effect divides.
CLUSTERED = (*COUNTS, *(f"person_time_{arm}" for arm in ARMS), "o_minus_e", "logrank_variance")
REPORTED = ("estimate", "se", "df", "ci_lower", "ci_upper", "ci_level", "ci_sides", "p_value")

POOL_SETTINGS = {
    **dict.fromkeys(("pool_method", "pool_model", "pool_tau2", "pool_interval"), Kind.CHOICE),
    "pool_alpha": Kind.FRACTION,
    "pool_expected_effect": Kind.EFFECT,
    "pool_control_risk": Kind.FRACTION,
    **dict.fromkeys(("pool_sd", "pool_mean_sd", "pool_tau_scale"), Kind.NUMBER),
    "pool_tau_prior": Kind.CHOICE,
}

# New names go at the end of `INPUT` and `COMPUTED`, where `newer.py` finds them.
INPUT: dict[str, Kind] = {
    **dict.fromkeys(IDENTITY, Kind.TEXT),
    "measure": Kind.CHOICE,
    "unit": Kind.TEXT,
    **dict.fromkeys(COUNTS, Kind.COUNT),
    **dict.fromkeys(("mean_treatment", "sd_treatment", "mean_control", "sd_control"), Kind.NUMBER),
    "o_minus_e": Kind.NUMBER,
    "logrank_variance": Kind.NUMBER,
    **dict.fromkeys(("estimate", "se", "ci_lower", "ci_upper"), Kind.EFFECT),
    "ci_level": Kind.FRACTION,
    "ci_sides": Kind.COUNT,
    "p_value": Kind.FRACTION,
    "df": Kind.NUMBER,
    "benefit": Kind.CHOICE,
    "unacceptable": Kind.EFFECTS,
    "expected_effect": Kind.EFFECT,
    "expected_measure": Kind.CHOICE,
    "mcid": Kind.EFFECT,
    "control_risk": Kind.FRACTION,
    "alpha": Kind.FRACTION,
    "thresholds": Kind.EFFECTS,
    "bf01_threshold": Kind.NUMBER,
    "planned_power": Kind.FRACTION,
    **dict.fromkeys(("n", "planned_n", "events", "planned_events"), Kind.COUNT),
    "information": Kind.FRACTION,
    "looks": Kind.FRACTIONS,
    "spending": Kind.CHOICE,
    "role": Kind.CHOICE,
    "family": Kind.TEXT,
    "family_size": Kind.COUNT,
    "multiplicity": Kind.CHOICE,
    "test_order": Kind.COUNT,
    "alpha_weight": Kind.FRACTION,
    "correlation": Kind.NUMBER,
    "count_method": Kind.CHOICE,
    "absolute_thresholds": Kind.NUMBERS,
    **dict.fromkeys(("alpha_sides", "p_sides"), Kind.COUNT),
    "final_look": Kind.CHOICE,
    "nominal_alpha": Kind.FRACTION,
    **dict.fromkeys(("ci_adjusted_for", "p_adjusted_for"), Kind.CHOICE),
    **{
        f"{name}_{arm}": Kind.PERCENTAGE if name == "percent" else Kind.NUMBER
        for arm in ARMS
        for name in ARM_SUMMARIES
    },
    "cluster_icc": Kind.FRACTION,
    "cluster_size": Kind.NUMBER,
    **POOL_SETTINGS,
}

# Effects that a measure's default gives as a size, with the mark of a ratio for each.
SIZED = {
    "expected_effect": "_expected_is_ratio",
    "mcid": "_is_ratio",
    "pool_expected_effect": "_is_ratio",
}

CHOICES: dict[str, tuple[str, ...]] = {
    "benefit": ("higher", "lower"),
    "spending": ("obrien_fleming", "pocock", "haybittle_peto", "classical_obrien_fleming"),
    "role": ("primary", "secondary", "exploratory"),
    "multiplicity": (
        *("none", "bonferroni", "holm", "hochberg", "hommel"),
        *("fixed_sequence", "fallback", "dunnett", "all_required"),
    ),
    "count_method": ("wald", "score"),
    "final_look": ("yes", "no"),
    "pool_method": ("inverse_variance", "mantel_haenszel", "peto"),
    "pool_model": ("random", "fixed"),
    "pool_tau2": ("reml", "dl"),
    "pool_interval": ("wald", "hksj"),
    "pool_tau_prior": ("half_normal", "half_cauchy", "turner"),
    **dict.fromkeys(
        ("ci_adjusted_for", "p_adjusted_for"), ("none", "interim", "multiplicity", "both")
    ),
}
# Other spellings of a choice, in whichever column has it.
SYNONYMS = {
    **dict.fromkeys(("true", "y", "1"), "yes"),
    **dict.fromkeys(("false", "n", "0"), "no"),
    **dict.fromkeys(("miettinen_nurminen", "mn"), "score"),
    "iv": "inverse_variance",
    "mh": "mantel_haenszel",
    "dersimonian_laird": "dl",
    **dict.fromkeys(("hartung_knapp", "hk", "knha"), "hksj"),
    **dict.fromkeys(("common", "fixed_effect", "fixed_effects"), "fixed"),
    "random_effects": "random",
}

# What stands for a blank, in lower case. NaN is not among them: it is the trace of a failed
# calculation, not a value left out.
MISSING = (
    *("", "na", "n/a", "nr", "n.a.", "n.r.", "null", "#n/a", "ne", "nd", "n/r", "missing"),
    *("not reported", "unknown", "not available", "not estimable"),
    *(".", "-", "?", "--", "–", "—", "−", "…", "..", "..."),
)

# Filled in after the user's own defaults.
BUILT_IN_DEFAULTS = {
    "alpha": 0.05,
    "bf01_threshold": 0.1,
    "planned_power": 0.8,
    "spending": "obrien_fleming",
}

COMPUTED = (
    *("input_form", "patient_model", "n_dropped"),
    *("estimate", "se", "df", "ci_lower", "ci_upper", "p_value", "log10_p"),
    *("design", "aim_met", "aim_met_adjusted", "expected_effect_converted"),
    *("bf01", "log10_bf01", "bf01_sceptical", "bf01_mcid"),
    *("alpha_interim", "p_interim", "ci_interim_lower", "ci_interim_upper"),
    *("family_members", "alpha_adjusted", "p_adjusted", "ci_adjusted_lower", "ci_adjusted_upper"),
    *("power", "required_n_per_arm", "nnt", "nnt_lower", "nnt_upper", "acceptability_mcid"),
    *("verdict", "failed_steps", "reaches_mcid"),
    *("rounding_sensitive", "se_rounding_lower", "se_rounding_upper"),
    *(
        "p_margin",
        "baseline_risk",
        "absolute_effect",
        "absolute_lower",
        "absolute_upper",
        "warnings",
        "design_effect",
    ),
    *("bf01_minimum", "tipping_effect_lower", "tipping_effect_upper"),
    *("tipping_information", "tipping_family_size"),
    *("replication_probability", "sign_probability", "shrunken_estimate"),
    *("joined_values", "assumed_values"),
)

# A user's column with one of these names is carried as input_NAME.
RESERVED = frozenset(
    (*INPUT, *COMPUTED, *(f"reported_{name}" for name in (*REPORTED, "p_bound")))
) | {"row", "notes", "file", "line", "reason", "reasons"}


def slug(text: str) -> str:
    """A name without its case, spacing and punctuation: "O'Brien-Fleming" is obrien_fleming."""
    return re.sub(r"[\W_]+", "_", re.sub(r"['’]", "", normalize("NFKC", text).casefold())).strip(
        "_"
    )


def free_name(name: str, taken: Container[str]) -> str:
    """The name under which a user's column is carried: input_NAME, where its own is taken."""
    while name in taken:
        name = f"input_{name}"
    return name
