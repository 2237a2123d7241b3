"""Headers by their usual names: those of R's and Stata's packages, and those of reviewers."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from trialaccept.core.columns import ARMS, slug
from trialaccept.core.row_names import TIME_UNITS
from trialaccept.reading.headers.header import Meaning
from trialaccept.reading.headers.published import published_part
from trialaccept.reading.headers.words import OF_ONE_ARM, arm_data, by_word, words_of

# Cells that hold two limits, with the columns that they fill.
INTERVALS = {
    "ci": ("ci_lower", "ci_upper"),
    **{f"ci_{arm}": (f"ci_lower_{arm}", f"ci_upper_{arm}") for arm in ARMS},
    **{f"iqr_{arm}": (f"q1_{arm}", f"q3_{arm}") for arm in ARMS},
    **{f"range_{arm}": (f"min_{arm}", f"max_{arm}") for arm in ARMS},
}
# Columns that a file may have in place of ours, from which ours are worked out.
DERIVED = (
    *(*INTERVALS, "variance", "clusters", "year"),
    *(
        f"{name}_{arm}"
        for name in ("non_events", "risk", "clusters", "variance", "spread")
        for arm in ARMS
    ),
)
POINTABLE = (*DERIVED, "arm", *OF_ONE_ARM)
# In order of preference, where a table has several.
TRIAL = (
    *("trial_name", "study", "studlab", "slab", "study_name", "study_label", "study_or_subgroup"),
    *("author_year", "first_author", "author", "authors", "trial_id", "study_id", "studyid"),
    *("nct", "nct_id", "nct_number", "meta_studylabel", "studyc", "studyn", "article"),
    *("study_identifier", "trialnam"),
    *("estudo", "estudio", "studie", "étude", "etude", "studio", "autor", "auteur"),
)
# Those that name the arm of a row, in order of preference.
ARM_LABELS = (
    *("arm", "arm_name", "study_arm", "treatment_arm", "trial_arm", "arm_label", "treatment_name"),
    *("treatment_group", "treatment", "trtc", "trt", "treat", "intervention", "t", "group"),
    *("group_name", "condition", "trtn", "trtp", "trt01p", "trt01a", "trta", "rx", "allocation"),
    *("regimen", "drug", "therapy", "arm_id"),
    *("gruppe", "grupo", "groupe", "gruppo", "bras", "brazo", "tratamiento", "traitement"),
)
_YEAR = {"year", "yr", "pubyear", "ano", "año", "jahr", "année", "annee", "anno", "jaar"}
_OF_A_YEAR = {"pub", "publ", "publication", "published", "study", "trial", "report", "paper"}
_NAMES = by_word(
    {
        "events_treatment": "ai tpos x1i tdeath tdeaths tevent tevents tcases",
        "events_control": "cpos x2i cdeath cdeaths cevent cevents ccases",
        "non_events_treatment": "bi tneg tnodeath tnodeaths tnoevent tnoevents tnoncases",
        "non_events_control": "di cneg cnodeath cnodeaths cnoevent cnoevents cnoncases",
        "n_treatment": "n1i tsample ttotal",
        "n_control": "n2i csample ctotal",
        "mean_treatment": "m1i tmean",
        "mean_control": "m2i cmean",
        "sd_treatment": "sd1i tsd",
        "sd_control": "sd2i csd",
        "person_time_treatment": "t1i time_e",
        "person_time_control": "t2i time_c",
        "cluster_icc": "icc intracluster_correlation intra_cluster_correlation "
        "intracluster_correlation_coefficient intra_cluster_correlation_coefficient "
        "intraclass_correlation intra_class_correlation intraclass_correlation_coefficient "
        "icc_value intracluster_correlation_icc",
        "cluster_size": "mean_cluster_size average_cluster_size avg_cluster_size cluster_size_mean "
        "patients_per_cluster participants_per_cluster",
        "clusters": "clusters n_clusters number_of_clusters no_of_clusters total_clusters",
        "ci_level": "confidence_level conf_level confidence_interval_level level_of_confidence "
        "ci_percent ci_pct ci_coverage level_ci",
        "outcome": "endpoint outcome_name outclab",
        "comparison": "complab",
        "timepoint": "time_point",
        "measure": "effect_measure sm",
        "o_minus_e": "o_e oe observed_minus_expected",
    }
)
# These are safe only beside their fellows: "Se" is an SD, and "ci" a count.
_CONVENTIONS = (
    {"ee": "events_treatment", "ec": "events_control"},
    {"ne": "n_treatment", "nc": "n_control"},
    {"me": "mean_treatment", "mc": "mean_control"},
    {"se": "sd_treatment", "sc": "sd_control"},
    {"ai": "events_treatment", "ci": "events_control"},
    {"o_e": "o_minus_e", "variance": "logrank_variance"},
    {"o_e": "o_minus_e", "v": "logrank_variance"},
    {"o_e": "o_minus_e", "var": "logrank_variance"},
    {"o_minus_e": "o_minus_e", "variance": "logrank_variance"},
)
# A limit named by its percentile, as R does: the lower one, the upper one, and their level.
_PERCENTILE_NAMES = [
    (
        [re.compile(rf"(?:(?:ci|lower|upper|x)_?)*{end}(?:_(?:ci|lower|upper))*") for end in ends],
        level,
    )
    for *ends, level in (("2_5", "97_5", "95"), ("5", "95", "90"), ("0_5", "99_5", "99"))
]
TIME_WORDS = {"time", "timepoint", "visit", "follow", "followup", "fu", "period", "assessment"}
TIME_WORDS |= {*TIME_UNITS, "occasion"}
_APART = TIME_WORDS | {"outcome", "outcomes", "endpoint", "scale", "instrument", "questionnaire"}
_APART |= {"variable", "measure", "term", "subgroup", "stratum", "population", "cohort"}


def meaning(
    header: str, neighbours: Collection[str], spellings: Mapping[str, tuple[str, bool]]
) -> Meaning:
    """`neighbours` are the slugs of all the table's headers; `spellings` those of the measures."""
    name = slug(header)
    for convention in _CONVENTIONS:
        if name in convention and all(fellow in neighbours for fellow in convention):
            return Meaning(convention[name])
    if name in _NAMES:
        return Meaning(_NAMES[name])
    for patterns, level in _PERCENTILE_NAMES:
        for end, column in enumerate(("ci_lower", "ci_upper")):
            if patterns[end].fullmatch(name) and any(map(patterns[1 - end].fullmatch, neighbours)):
                return Meaning(column, level=level, role=column)
    said = arm_data(header) or published_part(header, spellings)
    if (
        name == "es"
        and (header.startswith("_") or "sees" in neighbours)
        and "seloges" not in neighbours
    ):
        return replace(said, analysed=True)  # Stata's metan
    return said


def tells_results_apart(header: str) -> bool:
    """Whether it names an outcome, a time or a group of patients, in words that are not ours."""
    return not _APART.isdisjoint(words_of(header))


def names_year(header: str) -> bool:
    """Of the trial's report, as "Year published" does and "Year 1 events" does not."""
    others = set(words_of(header)) - _OF_A_YEAR
    return len(others) == 1 and others <= _YEAR


def trial_rank(header: str) -> int:
    """Lower for a header that is more likely to name the trial."""
    return TRIAL.index(slug(header)) if slug(header) in TRIAL else -1


ARM_DATA = tuple(f"{name}_{side}" for name in OF_ONE_ARM if name != "n" for side in ARMS)
