"""Sets of columns that several layers name together, and how names and cells are spelt."""

import re
from collections.abc import Container
from unicodedata import normalize

IDENTITY = ("trial", "outcome", "comparison", "subgroup", "population", "timepoint")
COUNTS = ("events_treatment", "n_treatment", "events_control", "n_control")
ARMS = ("treatment", "control")
ARM_DATA = (*COUNTS, *(f"{name}_{arm}" for name in ("mean", "sd", "person_time") for arm in ARMS))
# What a cluster trial's design effect divides.
CLUSTERED = (*COUNTS, *(f"person_time_{arm}" for arm in ARMS), "o_minus_e", "logrank_variance")
# The results keep these inputs as reported_NAME.
REPORTED = ("estimate", "se", "df", "ci_lower", "ci_upper", "ci_level", "ci_sides", "p_value")

# Effects that a measure's default gives as a size, with the mark of a ratio for each.
SIZED = {
    "expected_effect": "_expected_is_ratio",
    "mcid": "_is_ratio",
    "pool_expected_effect": "_is_ratio",
}

# From the best to the worst.
BIAS_JUDGEMENTS = ("low", "some_concerns", "high")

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
# Those of a risk of bias, kept apart as "serious" is no high certainty.
BIAS_SYNONYMS = {
    word + ending: judgement
    for judgement, words in zip(
        BIAS_JUDGEMENTS,
        (
            "low l",
            "some_concerns some_concern some unclear uncertain u moderate no_information",
            "high h serious critical",
        ),
        strict=True,
    )
    for word in words.split()
    for ending in ("", "_risk", "_risk_of_bias", "_rob")
}

# What stands for a blank, in lower case. NaN is not among them: it is the trace of a failed
# calculation, not a value left out.
MISSING = (
    *("", "na", "n/a", "nr", "n.a.", "n.r.", "null", "#n/a", "ne", "nd", "n/r", "missing"),
    *("not reported", "unknown", "not available", "not estimable"),
    *(".", "-", "?", "--", "–", "—", "−", "…", "..", "..."),
)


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
