"""The words that people use in headers. Nothing here guesses which arm is which."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from trialaccept.core import arm_names
from trialaccept.core.columns import ARM_SUMMARIES, ARMS, slug

# Cells that hold two limits, with the columns that they fill.
INTERVALS = {
    "ci": ("ci_lower", "ci_upper"),
    **{f"ci_{arm}": (f"ci_lower_{arm}", f"ci_upper_{arm}") for arm in ARMS},
    **{f"iqr_{arm}": (f"q1_{arm}", f"q3_{arm}") for arm in ARMS},
    **{f"range_{arm}": (f"min_{arm}", f"max_{arm}") for arm in ARMS},
}
# Columns that a file may have in place of ours, from which ours are worked out.
DERIVED = (
    *(*INTERVALS, "variance", "clusters"),
    *(f"{name}_{arm}" for name in ("non_events", "risk", "clusters") for arm in ARMS),
)
# What a table with one row for each arm can say of it.
OF_ONE_ARM = (
    *("events", "n", "mean", "sd", "person_time", "non_events", "risk", "ci", "iqr", "range"),
    *ARM_SUMMARIES,
)
POINTABLE = (*DERIVED, "arm", *OF_ONE_ARM)
EFFICACY = ("ve", "vaccine_efficacy", "vaccine_effectiveness", "protective_efficacy")


def _by_word(groups: Mapping[str, str]) -> dict[str, str]:
    return {word: name for name, words in groups.items() for word in words.split()}


# In order of preference, where a table has several.
TRIAL = (
    *("trial_name", "study", "studlab", "slab", "study_name", "study_label", "study_or_subgroup"),
    *("author_year", "first_author", "author", "authors"),
    *(
        "trial_id",
        "study_id",
        "studyid",
        "nct",
        "nct_id",
        "nct_number",
        "meta_studylabel",
        "studyc",
        "studyn",
    ),
)
YEAR = ("year", "publication_year", "year_of_publication", "study_year", "year_of_study")

_NAMES = _by_word(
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
_ARM = {
    **dict.fromkeys((*arm_names.TREATMENT_WORDS, *arm_names.TREATMENT_ABBREVIATIONS), "treatment"),
    **dict.fromkeys((*arm_names.CONTROL_WORDS, *arm_names.CONTROL_ABBREVIATIONS), "control"),
}
_PHRASES = {
    "sd": "standard_deviation|std_dev|stdev|stddev|s_d",
    "se": "standard_error|std_err(?:or)?|stderr|sem|s_e",
    "persontime": "pyrs?|pys?|pyar|exposure|time_at_risk"
    "|(?:person|patient|participant|pt|woman|child)"
    "_?(?:years?|yrs?|time|months?|weeks?|days?)(?:_at_risk|_of_follow_up)?",
    "q1": "(?:lower|first|1st)_quartile|quartile_1|25th(?:_(?:per)?centile)?|[pq]_?25|lq"
    "|iqr_(?:lower|low)|lower_iqr",
    "q3": "(?:upper|third|3rd)_quartile|quartile_3|75th(?:_(?:per)?centile)?|[pq]_?75|uq"
    "|iqr_(?:upper|high)|upper_iqr",
    "iqr": "inter_?quartile_range|q1_q3|quartiles",
    "min": "range_(?:lower|low|min)|minimum",
    "max": "range_(?:upper|high|max)|maximum",
    "range": "min_max",
    "ci": "confidence_interval",
    "nonevents": "non_events?",
    "n": "sample_?size",
    "percent": "percentage|per_cent|pct",
}
_STATISTIC = _by_word(
    {
        "events": "events event cases deaths responders",
        "n": "n total size patients participants",
        "mean": "mean m",
        "median": "median med mdn",
        "non_events": "nonevents",
        "person_time": "persontime",
        "risk": "risk proportion prop",
        "lower": "lower low lb ll lcl lci",
        "upper": "upper high ub ul ucl uci",
        **{name: name for name in ("sd", "se", "q1", "q3", "iqr", "min", "max", "range", "ci")},
        **{name: name for name in ("percent", "rate", "clusters", "variance")},
    }
)
# The words of a header in order, with what its cells hold first and what may follow in them.
_READINGS: dict[tuple[str, ...], tuple[str, str | None]] = {
    **{(name,): (name, None) for name in (*OF_ONE_ARM, "clusters")},
    **{("mean", spread): ("mean", spread) for spread in ("sd", "se", "ci", "range")},
    **{("median", spread): ("median", spread) for spread in ("iqr", "range")},
    **{
        words: (f"ci_{side}", None)
        for side in ("lower", "upper")
        for words in ((side,), ("ci", side), (side, "ci"))
    },
    **dict.fromkeys((("n", "events"), ("n", "percent")), ("events", None)),
    **dict.fromkeys((("events", "n", "percent"), ("n", "events", "percent")), ("events", None)),
    **{
        words: ("percent", None)
        for name in (("events",), ("risk",), ("rate",), ("events", "rate"), ("events", "risk"))
        for words in ((*name, "percent"), ("percent", *name))
    },
    ("n", "person_time"): ("person_time", None),
    ("n", "clusters"): ("clusters", None),
    ("events", "risk"): ("risk", None),
    ("se", "mean"): ("se", None),
}
_FRACTIONS = {("events", "n"), ("n", "n"), ("events", "n", "n"), ("n", "n", "percent")}
_FILLERS = {
    "group",
    "arm",
    "in",
    "of",
    "the",
    "number",
    "no",
    "num",
    "sample",
    "with",
    "limit",
    "bound",
}
_LIMIT = _by_word(
    {"ci_lower": "lower low lo lb ll lcl lci l", "ci_upper": "upper high hi ub ul ucl uci u"}
)
_INTERVAL = {"ci", "cl", "conf", "confidence", "interval"}
_GENERIC = {"estimate", "effect", "effect_size", "effect_estimate", "point_estimate", "es"}
_LEVEL = re.compile(
    r"(?<![\d.,])([5-9]\d(?:[.,]\d+)?)\s*%"
    r"|(?:(?<=c[il])|(?<=[wp]er))[\W_]*(8[05]|9[0589])(?![\d.,%]| %)|(?<!\d)([5-9]\d)[\W_]*ci",
    re.I,
)
# A limit named by its percentile, as R does: the lower one, the upper one, and their level.
_PERCENTILE_NAMES = [
    (
        [re.compile(rf"(?:(?:ci|lower|upper|x)_?)*{end}(?:_(?:ci|lower|upper))*") for end in ends],
        level,
    )
    for *ends, level in (("2_5", "97_5", "95"), ("5", "95", "90"), ("0_5", "99_5", "99"))
]
_QUALIFIERS = {"adjusted": "adjusted", "unadjusted": "crude", "crude": "crude", "adj": "adjusted"}
_SPREADS = {"se": "se", "var": "variance", "variance": "variance", "p": "p_value"}
_RESULT_PHRASES = (
    ("standard_error|std_err(?:or)?|stderr|s_e", "se"),
    ("a_(or|rr|hr|irr|rd|md)", r"adjusted_\1"),
    ("p_?val(?:ue)?", "p"),
    ("(?:one|1)_(?:sided|tailed)", "onesided"),
    ("(?:two|2)_(?:sided|tailed)|in", ""),
    ("percent(?:age)?(?:_points?)?|pp", "points"),
    ("(log|ln)_(or|rr|hr|irr)", r"\1\2"),
    # metafor, meta, and Stata's metan and meta.
    *(("sei", "se_yi"), ("vi", "var_yi"), ("sete", "se_te"), ("se(?:log)?_?es|se_loges", "se_es")),
    *(("meta_es", "yi"), ("meta_se", "se_yi"), ("meta_cil", "lower_yi"), ("meta_ciu", "upper_yi")),
)
_APART = {
    *("outcome", "outcomes", "endpoint", "scale", "instrument", "questionnaire", "variable"),
    *("time", "timepoint", "visit", "follow", "followup", "fu", "period", "assessment"),
    *(unit + end for unit in ("hour", "day", "week", "wk", "month") for end in ("", "s")),
    *("subgroup", "stratum", "population", "cohort"),
}
_ANALYSED = ("yi", "te")
_SHORT = dict.fromkeys(("g", "cohen_d", "cohens_d"), ("standardised_mean_difference", False))
# Spellings of a measure that are ordinary words too.
_WORDS = ("or", "ratio", "difference", "hr", "md", "rd", "peto", "ve")


@dataclass(frozen=True)
class Meaning:
    """What a header's words say.

    Attributes
    ----------
    analysed
        The estimate and limits are on the analysis scale: logs, if the measure is a ratio.
    paired
        The column whose value may follow in the same cell, as the SD does in "12.5 (3.1)".
    points
        A risk difference is in percentage points.
    qualifier
        "adjusted" or "crude".
    role, subject
        The part of a published result that it could hold, and its other words, which say whose.
    """

    column: str | None = None
    measure: str | None = None
    level: str | None = None
    sides: str | None = None
    analysed: bool = False
    paired: str | None = None
    points: bool = False
    qualifier: str | None = None
    role: str = ""
    subject: tuple[str, ...] = ()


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
    found = _arm_data(header) or _result(header, spellings)
    if (
        name == "es"
        and (header.startswith("_") or "sees" in neighbours)
        and "seloges" not in neighbours
    ):
        return replace(found, analysed=True)  # Stata's metan
    return found


def tells_results_apart(header: str) -> bool:
    """Whether it names an outcome, a time or a group of patients, in words that are not ours."""
    return not _APART.isdisjoint(words_of(header))


def trial_rank(header: str) -> int:
    """Lower for a header that is more likely to name the trial."""
    return TRIAL.index(slug(header)) if slug(header) in TRIAL else -1


def _spaced(header: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^[a-z])(?=[A-Z])", " ", header)


def _level(header: str) -> str | None:
    found = _LEVEL.search(header)
    return next(filter(None, found.groups())).replace(",", ".") if found else None


@lru_cache(maxsize=16_384)
def words_of(header: str) -> Sequence[str]:
    """With one word for each phrase that names a statistic, and without the fillers."""
    text = slug(_LEVEL.sub(" ci ", _spaced(header)).replace("%", " percent "))
    for word, phrase in _PHRASES.items():
        text = re.sub(rf"(?<![^_])(?:{phrase})(?![^_])", word, text)
    return [
        word for word in re.sub("(ci_)+ci", "ci", text).split("_") if word and word not in _FILLERS
    ]


def arms_named(header: str) -> set[str]:
    return {_ARM[word] for word in words_of(header) if word in _ARM}


def statistics_named(header: str) -> list[str]:
    """Whatever else the header says."""
    return [_STATISTIC[word] for word in words_of(header) if word in _STATISTIC]


def arm(header: str) -> str | None:
    """The arm, for a header that names nothing else."""
    words = words_of(header)
    return _ARM.get(words[0]) if len(words) == 1 and len(words[0]) > 1 else None


def of_one_arm(header: str) -> Meaning | None:
    """What a header says of an arm, if it says nothing else but perhaps which arm."""
    if re.search(r"(?<![a-z])no(?![a-z]|\.| of)", header, re.I):
        return None  # "No events" may be their number or their absence
    words = tuple(_STATISTIC.get(word, "") for word in words_of(header) if word not in _ARM)
    if words in _FRACTIONS and "/" in header:
        return Meaning("events")
    column, paired = _READINGS.get(words, (None, None))
    return Meaning(column, level=_level(header), paired=paired) if column else None


def for_arm(said: Meaning, side: str) -> Meaning:
    return replace(
        said, column=f"{said.column}_{side}", paired=said.paired and f"{said.paired}_{side}"
    )


def _arm_data(header: str) -> Meaning | None:
    arms = arms_named(header)
    said = of_one_arm(header) if len(arms) == 1 else None
    return said and for_arm(said, arms.pop())


def _result_words(plain: str, spellings: Mapping[str, tuple[str, bool]]) -> list[str]:
    text = slug(re.sub(r" \(\d+\)$", "", plain))  # the number that tells repeated headers apart
    for pattern, replacement in _RESULT_PHRASES:
        text = re.sub(rf"(?<![^_])(?:{pattern})(?![^_])", replacement, text)
    words = []
    for word in text.split("_"):
        # Such as selogHR, varlnOR and aOR.
        glued = re.fullmatch(r"(se|var|a|adj)(.+)", word)
        if (
            glued
            and word not in spellings
            and (glued[2] in spellings or glued[2] in ("log", "ln"))
            and word not in ("ard", "arr")  # absolute, not adjusted
        ):
            words += [glued[1] if glued[1] in ("se", "var") else "adjusted", glued[2]]
        elif word and word not in ("limit", "bound", "of", "with", "the", "for"):
            words.append(word)
    return words


def _result(header: str, spellings: Mapping[str, tuple[str, bool]]) -> Meaning:
    plain = _LEVEL.sub(" ci ", _spaced(header))
    words = _result_words(plain, spellings)
    limits = {_LIMIT[word] for word in words if word in _LIMIT}
    has_interval = bool(_INTERVAL & set(words))
    spread = next((_SPREADS[word] for word in words if word in _SPREADS), None)
    roles = (*_INTERVAL, *_LIMIT, *_SPREADS, *_QUALIFIERS, "onesided", "points")
    subject = [word for word in words if word not in roles]
    name = "_".join(subject)
    own = {**_SHORT, **dict.fromkeys(EFFICACY, (EFFICACY[1], False)), **spellings}
    measure, as_log = own.get(name, (None, False))
    known = measure is not None or name in _GENERIC or name in _ANALYSED
    role, paired = "estimate", None
    if limits:
        # "High" or "L" alone could be anything.
        vague = len(words) == 1 and words[0] in ("low", "high", "lo", "hi", "l", "u")
        role = limits.pop() if len(limits) == 1 and not spread and not vague else ""
    elif spread == "se" and known and re.search(r"[(\[±/]\s*s(\.?e|tandard)", plain, re.I):
        paired = "se"
    elif spread and not has_interval:
        role = spread
    elif has_interval and not known:
        role = "estimate" if re.search(r"\w\W*[(\[]\s*ci\b", plain, re.I) else "ci"
    if role != "estimate" and name in ("log", "ln"):
        subject, as_log = [], True
    if measure is None:
        # Such as OS_HR, which says nothing of its column but does name its measure.
        named = {
            own[w]
            for w in subject
            if w in own
            and (w.upper() in header or w in _SHORT or (len(subject) > 1 and w not in _WORDS))
        }
        measure, logged = named.pop() if len(named) == 1 else (None, False)
        as_log |= logged or bool({"log", "ln"} & set(subject))
    return Meaning(
        role if role and (known or (not subject and role != "estimate")) else None,
        measure,
        _level(header),
        "1" if "onesided" in words else None,
        as_log or (name in _ANALYSED and role == "estimate"),
        paired,
        "points" in words or "%" in plain,
        next((_QUALIFIERS[word] for word in words if word in _QUALIFIERS), None),
        role,
        tuple(word for word in subject if word not in ("log", "ln")),
    )


ARM_DATA = tuple(f"{name}_{side}" for name in OF_ONE_ARM if name != "n" for side in ARMS)
