"""The words of a header, and what they say of an arm. Nothing here guesses which arm is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from trialaccept.core import arm_names
from trialaccept.core.columns import ARM_SUMMARIES, ARMS, label, slug
from trialaccept.reading.headers.header import Meaning

# What a table with one row for each arm can say of it.
OF_ONE_ARM = (
    *("events", "n", "mean", "sd", "person_time", "non_events", "risk", "ci", "iqr", "range"),
    *(*ARM_SUMMARIES, "variance", "spread"),
)
CENTRES = frozenset({"events", "mean", "median", "percent", "risk"})
SIZES = frozenset({"n", "non_events", "person_time"})


def by_word(groups: Mapping[str, str]) -> dict[str, str]:
    return {word: name for name, words in groups.items() for word in words.split()}


ROLE = {
    **dict.fromkeys((*arm_names.TREATMENT_WORDS, *arm_names.TREATMENT_ABBREVIATIONS), "treatment"),
    **dict.fromkeys((*arm_names.CONTROL_WORDS, *arm_names.CONTROL_ABBREVIATIONS), "control"),
    **by_word(
        {
            "treatment": "traitement tratamiento tratamento trattamento behandlung intervención",
            "control": "contrôle controle controllo kontrolle témoin",
        }
    ),
}
_PHRASES = {
    "spread": "sd_(?:or_)?sem?|sem?_(?:or_)?sd|(?:dispersion|spread|variability)_value",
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
STATISTIC = by_word(
    {
        "events": "events event ev cases deaths responders ereignisse eventos événements eventi",
        "n": "n total size patients participants pop effectif",
        "mean": "mean m media média moyenne mittelwert",
        "median": "median med mdn",
        "non_events": "nonevents",
        "person_time": "persontime",
        "risk": "risk proportion prop",
        "lower": "lower low lb ll lcl lci",
        "upper": "upper high ub ul ucl uci",
        **{name: name for name in ("sd", "se", "q1", "q3", "iqr", "min", "max", "range", "ci")},
        **{name: name for name in ("percent", "rate", "clusters")},
        "variance": "variance var",
        "spread": "spread dispersion variability",
    }
)
# The words of a header in order, with what its cells hold first and what may follow in them.
READINGS: dict[tuple[str, ...], tuple[str, str | None]] = {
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
_SPOKEN = {
    "n": "number of patients",
    "events": "number of events",
    "sd": "SD",
    "se": "standard error",
    "ci": "confidence interval",
    "q1": "lower quartile",
    "q3": "upper quartile",
}
_PLANNED = {"planned", "expected", "anticipated", "assumed", "target", "predicted", "projected"}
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
LEVEL = re.compile(
    r"(?<![\d.,])([5-9]\d(?:[.,]\d+)?)\s*%"
    r"|(?:(?<=c[il])|(?<=[wp]er))[\W_]*(8[05]|9[0589])(?![\d.,%]| %)|(?<!\d)([5-9]\d)[\W_]*ci",
    re.I,
)


def spaced(header: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^[a-z])(?=[A-Z])", " ", header)


def level_in(header: str) -> str | None:
    match = LEVEL.search(header)
    return next(filter(None, match.groups())).replace(",", ".") if match else None


@lru_cache(maxsize=16_384)
def words_of(header: str) -> Sequence[str]:
    """With one word for each phrase that names a statistic, and without the fillers."""
    text = slug(LEVEL.sub(" ci ", spaced(header)).replace("%", " percent "))
    for word, phrase in _PHRASES.items():
        text = re.sub(rf"(?<![^_])(?:{phrase})(?![^_])", word, text)
    # "Post-treatment" is a time and no arm, as "post treatment" is beside another word for an arm.
    if re.search(r"(?i)(pre|post)-", header) or sum(word in ROLE for word in text.split("_")) > 1:
        text = re.sub(r"(?<![^_])(pre|post|before|after)_(treatment|intervention)", r"\1", text)
    return [
        word for word in re.sub("(ci_)+ci", "ci", text).split("_") if word and word not in _FILLERS
    ]


def in_words(column: str) -> str:
    """One of our columns as a reviewer would say it."""
    stem, _, side = column.rpartition("_")
    if side in ARMS:
        return f"the {side} arm's {in_words(stem).removeprefix('the ')}"
    name = _SPOKEN.get(column) or label(column)
    return f"the {name if name[:2].isupper() else name[0].lower() + name[1:]}"


def arms_named(header: str) -> set[str]:
    return {ROLE[word] for word in words_of(header) if word in ROLE}


def statistics_named(header: str) -> list[str]:
    """Whatever else the header says."""
    return [STATISTIC[word] for word in words_of(header) if word in STATISTIC]


def arm(header: str) -> str | None:
    """The arm, for a header that names nothing else."""
    words = words_of(header)
    return ROLE.get(words[0]) if len(words) == 1 and len(words[0]) > 1 else None


def of_one_arm(header: str) -> Meaning | None:
    """What a header says of an arm, if it says nothing else but perhaps which arm."""
    if re.search(r"(?<![a-z])no(?![a-z]|\.| of)", header, re.I):
        return None  # "No events" may be their number or their absence
    words = tuple(STATISTIC.get(word, "") for word in words_of(header) if word not in ROLE)
    if words in _FRACTIONS and "/" in header:
        return Meaning("events")
    column, paired = READINGS.get(words, (None, None))
    return Meaning(column, level=level_in(header), paired=paired) if column else None


def for_arm(said: Meaning, side: str) -> Meaning:
    return replace(
        said, column=f"{said.column}_{side}", paired=said.paired and f"{said.paired}_{side}"
    )


def is_planned(header: str) -> bool:
    """Whether it holds what a trial expected. Beside another word for an arm, so does "exp"."""
    words = words_of(header)
    return not _PLANNED.isdisjoint(words) or ("exp" in words and sum(w in ROLE for w in words) > 1)


def arm_data(header: str) -> Meaning | None:
    arms = arms_named(header)
    said = of_one_arm(header) if len(arms) == 1 and not is_planned(header) else None
    return said and for_arm(said, arms.pop())
