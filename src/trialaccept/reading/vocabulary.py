"""The words that people use in headers. Nothing here guesses which arm is which."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from trialaccept.core.columns import slug
from trialaccept.plugin.forms import ARMS

# Columns that a file may have in place of ours, from which ours are worked out.
DERIVED = ("ci", "variance", "non_events_treatment", "non_events_control")


def _by_word(groups: Mapping[str, str]) -> dict[str, str]:
    return {word: name for name, words in groups.items() for word in words.split()}


# In order of preference, where a table has several.
TRIAL = (
    *("trial_name", "study", "studlab", "slab", "study_name", "study_label", "study_or_subgroup"),
    *("author_year", "first_author", "author", "authors"),
    *("trial_id", "study_id", "studyid", "nct", "nct_id", "nct_number"),
)
YEAR = ("year", "publication_year", "year_of_publication", "study_year", "year_of_study")

_NAMES = _by_word(
    {
        "events_treatment": "ai tpos",
        "events_control": "cpos",
        "non_events_treatment": "bi tneg",
        "non_events_control": "di cneg",
        "n_treatment": "n1i",
        "n_control": "n2i",
        "mean_treatment": "m1i",
        "mean_control": "m2i",
        "sd_treatment": "sd1i",
        "sd_control": "sd2i",
        "outcome": "endpoint outcome_name outclab",
        "comparison": "complab",
        "timepoint": "time_point",
        "measure": "effect_measure sm",
        "se": "sei sete se_te std_error std_err stderr standard_error",
        "variance": "vi var",
        "p_value": "p pval pvalue p_val",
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
_ARM = _by_word(
    {
        "treatment": "treatment treated treat trt tx experimental exp intervention active e t",
        "control": "control controls ctrl ctl cont con comparator placebo pbo c",
    }
)
_STATISTIC = _by_word(
    {
        "events": "events event cases deaths responders",
        "n": "n total size patients participants",
        "mean": "mean m",
        "sd": "sd stdev",
        "non_events": "nonevents",
    }
)
_FILLERS = {"group", "arm", "in", "of", "the", "number", "no", "num", "sample", "with"}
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
_PERCENTILES = (("2.5", "97.5", "95"), ("5", "95", "90"), ("0.5", "99.5", "99"))
_QUALIFIERS = {"adjusted": "adjusted", "unadjusted": "crude", "crude": "crude"}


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
    """

    column: str | None = None
    measure: str | None = None
    level: str | None = None
    sides: str | None = None
    analysed: bool = False
    paired: str | None = None
    points: bool = False
    qualifier: str | None = None


def meaning(
    header: str, neighbours: Collection[str], spellings: Mapping[str, tuple[str, bool]]
) -> Meaning:
    """`neighbours` are the slugs of all the table's headers; `spellings` those of the measures."""
    name = slug(header)
    for convention in _CONVENTIONS:
        if name in convention and all(fellow in neighbours for fellow in convention):
            return Meaning(convention[name])
    if name in _NAMES or name == "variance":
        return Meaning(_NAMES.get(name, name))
    if name in ("yi", "te"):
        return Meaning("estimate", analysed=True)
    for low, high, level in _PERCENTILES:
        pattern = r"(?:(?:ci|lower|upper|x)_?)*{}(?:_(?:ci|lower|upper))*"
        ends = [pattern.format(slug(end)) for end in (low, high)]
        if all(any(re.fullmatch(end, other) for other in neighbours) for end in ends):
            for end, column in zip(ends, ("ci_lower", "ci_upper"), strict=True):
                if re.fullmatch(end, name):
                    return Meaning(column, level=level)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^[a-z])(?=[A-Z])", " ", header)
    return _arm_data(spaced) or _result(spaced, spellings)


def arm(header: str) -> str | None:
    """The arm, for a header that names nothing else."""
    words = [word for word in slug(header).split("_") if word not in _FILLERS]
    return _ARM.get(words[0]) if len(words) == 1 and len(words[0]) > 1 else None


def _arm_data(header: str) -> Meaning | None:
    text = re.sub(r"standard_deviation|std_dev", "sd", slug(header))
    if re.search(r"(?<![a-z])no(?![a-z]|\.| of)", header, re.I):
        return None  # "No events" may be their number or their absence
    text = re.sub(r"non_events?", "nonevents", text)
    words = [word for word in text.split("_") if word not in _FILLERS]
    arms = {_ARM[word] for word in words if word in _ARM}
    rest = [_STATISTIC.get(word) for word in words if word not in _ARM]
    if len(arms) != 1:
        return None
    side = arms.pop()
    if rest == ["mean", "sd"]:
        return Meaning(f"mean_{side}", paired=f"sd_{side}")
    if rest in (["events", "n"], ["n", "n"], ["events", "n", "n"]) and "/" in header:
        return Meaning(f"events_{side}")
    # "Events (%)" may hold percentages, and "Total events" is a count of events.
    rest = ["events"] if rest == ["n", "events"] else rest
    return (
        Meaning(f"{rest[0]}_{side}") if len(rest) == 1 and rest[0] and "%" not in header else None
    )


def _result(header: str, spellings: Mapping[str, tuple[str, bool]]) -> Meaning:
    found = _LEVEL.search(header)
    level = next(filter(None, found.groups())).replace(",", ".") if found else None
    plain = _LEVEL.sub(" ci ", header)
    text = re.sub(r"standard_error|std_err(or)?", "se", slug(plain))
    text, one_sided = re.subn(r"(one|1)_sided", "", text)
    text, points = re.subn(r"percent(age)?_points?", "", text)
    words = [
        word for word in text.split("_") if word and word not in ("limit", "bound", "of", "with")
    ]
    limits = {_LIMIT[word] for word in words if word in _LIMIT}
    has_interval, has_se = bool(_INTERVAL & set(words)), "se" in words
    subject = [w for w in words if w not in (*_INTERVAL, *_LIMIT, "se", *_QUALIFIERS)]
    name = "_".join(subject)
    measure, as_log = spellings.get(name, (None, False))
    known = measure is not None or name in _GENERIC
    column = paired = None
    if len(limits) == 1 and (known or not subject) and not has_se:
        # "High" or "L" alone could be anything.
        column = (
            limits.pop()
            if len(words) > 1 or words[0] not in ("low", "high", "lo", "hi", "l", "u")
            else None
        )
    elif limits:
        column = None
    elif has_se and not has_interval:
        bracketed = re.search(r"[(\[±/]\s*s(\.?e|tandard)", plain, re.I)
        column, paired = (
            ("estimate", "se")
            if known and bracketed
            else ("se" if known or not subject else None, None)
        )
    elif known:
        column = "estimate"
    elif has_interval and not subject:
        column = "ci"
    elif one_sided and _NAMES.get(name, name) == "p_value":
        column = "p_value"
    if measure is None:
        # Such as OS_HR, which says nothing of its column but does name its measure.
        named = {spellings[w] for w in subject if w in spellings and w.upper() in header}
        measure, as_log = named.pop() if len(named) == 1 else (None, False)
        as_log |= bool({"log", "ln"} & set(subject))
    return Meaning(
        column,
        measure,
        level,
        "1" if one_sided else None,
        as_log,
        paired,
        bool(points) or "%" in plain,
        next((_QUALIFIERS[word] for word in words if word in _QUALIFIERS), None),
    )


ARM_DATA = tuple(f"{name}_{side}" for name in ("events", "mean", "sd") for side in ARMS)
