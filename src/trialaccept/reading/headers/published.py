"""What a header's words say of a published result: which part it holds, and whose."""

import re
from collections.abc import Mapping

from trialaccept.core.columns import slug
from trialaccept.reading.headers.header import Meaning
from trialaccept.reading.headers.words import LEVEL, by_word, level_in, spaced

EFFICACY = ("ve", "vaccine_efficacy", "vaccine_effectiveness", "protective_efficacy")
_LIMIT = by_word(
    {"ci_lower": "lower low lo lb ll lcl lci l", "ci_upper": "upper high hi ub ul ucl uci u"}
)
_INTERVAL = {"ci", "cl", "conf", "confidence", "interval"}
_GENERIC = {"estimate", "effect", "effect_size", "effect_estimate", "point_estimate", "es"}
# These name a result only in a table that has no other.
LOOSE = ("diff", "pe", "logte", "lnte", "treatment_effect", "coef", "coefficient")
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
_ANALYSED = ("yi", "te", "logte", "lnte")
_SHORT = dict.fromkeys(("g", "cohen_d", "cohens_d"), ("standardised_mean_difference", False))
# Spellings of a measure that are ordinary words too.
_WORDS = ("or", "ratio", "difference", "hr", "md", "rd", "peto", "ve")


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
        elif word and word not in ("limit", "bound", "of", "with", "the", "for", "observed"):
            words.append(word)
    return words


def published_part(header: str, spellings: Mapping[str, tuple[str, bool]]) -> Meaning:
    plain = LEVEL.sub(" ci ", spaced(header))
    words = _result_words(plain, spellings)
    limits = {_LIMIT[word] for word in words if word in _LIMIT}
    has_interval = bool(_INTERVAL & set(words))
    spread = next((_SPREADS[word] for word in words if word in _SPREADS), None)
    roles = (*_INTERVAL, *_LIMIT, *_SPREADS, *_QUALIFIERS, "onesided", "points")
    subject = [word for word in words if word not in roles]
    name = "_".join(subject)
    measures = {**_SHORT, **dict.fromkeys(EFFICACY, (EFFICACY[1], False)), **spellings}
    measure, as_log = measures.get(name, (None, False))
    known = measure is not None or name in (*_GENERIC, *LOOSE) or name in _ANALYSED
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
            measures[w]
            for w in subject
            if w in measures
            and (w.upper() in header or w in _SHORT or (len(subject) > 1 and w not in _WORDS))
        }
        measure, logged = named.pop() if len(named) == 1 else (None, False)
        as_log |= logged or bool({"log", "ln"} & set(subject))
    return Meaning(
        role if role and (known or (not subject and role != "estimate")) else None,
        measure,
        level_in(header),
        "1" if "onesided" in words else None,
        as_log or (name in _ANALYSED and role == "estimate"),
        paired,
        "points" in words or "%" in plain,
        next((_QUALIFIERS[word] for word in words if word in _QUALIFIERS), None),
        role,
        tuple(word for word in subject if word not in ("log", "ln")),
    )
