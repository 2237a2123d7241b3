"""What to suggest for a missing column, and when to doubt the user's own choice of header."""

import re
from collections.abc import Collection, Sequence

from trialaccept.core.columns import ARMS
from trialaccept.plugin.context import Context
from trialaccept.plugin.fitted import FITTED
from trialaccept.reading.headers import vocabulary
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import CHOSEN, Header

# What a header may call a column that holds each statistic.
_MAY_SAY = {
    "events": {"events"},
    "non_events": {"non_events", "events"},
    "n": {"n"},
    "percent": {"percent", "risk", "rate"},
    "risk": {"risk", "rate"},
    "ci_lower": {"lower", "ci", "min"},
    "ci_upper": {"upper", "ci", "max"},
    "q1": {"q1", "iqr", "lower"},
    "q3": {"q3", "iqr", "upper"},
    "min": {"min", "range", "lower"},
    "max": {"max", "range", "upper"},
    "estimate": {"mean", "median", "risk", "rate", "percent", "ci", "events"},
}
# The first of these that a header names is what its cells hold: "SD of the mean" is an SD.
_STRONGEST = (
    *("se", "sd", "variance", "q1", "q3", "min", "max", "lower", "upper", "iqr", "range", "ci"),
    *("median", "mean", "person_time", "percent", "rate", "risk", "clusters", "non_events"),
    *("events", "n"),
)
_NO_DATA = re.compile(r"(^|_)(year|yr|p?m?id|age|dose|line|phase|study|overall|weight)($|_)")
# What a column can be worked out from, if the file has that instead.
_INSTEAD = {
    "sd": (("se",), ("ci_lower", "ci_upper"), ("q1", "q3"), ("min", "max")),
    "mean": (("median",),),
    "events": (("percent",), ("risk",)),
    "n": (("person_time",),),
}


def _split(column: str) -> tuple[str, str | None]:
    stem, _, arm = column.rpartition("_")
    return (stem, arm) if arm in ARMS else (column, None)


def _held(header: str) -> str | None:
    """The statistic that a header's words say its cells hold, or begin with."""
    if said := vocabulary.of_one_arm(header):
        return {"ci_lower": "lower", "ci_upper": "upper"}.get(str(said.column), said.column)
    named = vocabulary.statistics_named(header)
    centre = [name for name in named if name in ("mean", "median")]
    if centre and named.index(centre[0]) == 0 and any(mark in header for mark in "([±"):
        return centre[0]
    if named[-2:] == ["n", "percent"]:
        return "events"
    return next((name for name in _STRONGEST if name in named), None)


def contradiction(header: str, column: str) -> str | None:
    """What the header says that it holds, if the column cannot be that."""
    statistic, arm = _split(column)
    if statistic not in (*vocabulary.OF_ONE_ARM, "estimate", "variance") or column in (
        "n",
        "events",
    ):
        return None
    arms = {vocabulary.arm(word) for word in vocabulary.words_of(header)} - {None}
    if arm and arms == set(ARMS) - {arm}:
        return f"the {arms.pop()} arm"
    held, allowed = _held(header), _MAY_SAY.get(statistic, {statistic})
    if held is None or held in allowed or (held, statistic) == ("n", "events"):
        return None
    return None if statistic == "estimate" and held == "n" else _WORDS.get(held, held)


_WORDS = {
    "se": "a standard error",
    "sd": "an SD",
    "variance": "a variance",
    "percent": "a percentage",
    "person_time": "person-time",
    "events": "a count of events",
    "n": "a number of patients",
    **{name: f"a {name}" for name in ("mean", "median", "rate", "risk", "range")},
    **dict.fromkeys(("lower", "upper", "ci"), "a confidence limit"),
    **dict.fromkeys(("q1", "q3", "iqr"), "a quartile"),
    **dict.fromkeys(("min", "max"), "an end of a range"),
}


def doubts(headers: Sequence[Header]) -> list[str]:
    return [
        f"--column {h.column}={h.text} contradicts that header, which names {said}. If the header "
        f"is right, the results are wrong{_rather(h)}."
        for h in headers
        if h.how == CHOSEN and (said := contradiction(h.text, str(h.column)))
    ]


def _rather(header: Header) -> str:
    statistic, arm = _split(str(header.column))
    held = _held(header.text)
    usable = arm and any((held,) == option for option in _INSTEAD.get(statistic, ()))
    return f': use --column "{held}_{arm}={header.text}"' if usable else ""


def could_be(header: str, column: str, contents: Contents) -> bool:
    return (
        not contradiction(header, column)
        and not _NO_DATA.search("_".join(vocabulary.words_of(header)))
        and bool(contents.sample(header))
        and contents.can_be(header, column, share=0.9)
    )


def _with_conversions(available: Collection[str]) -> set[str]:
    have = set(available)
    for arm in ARMS:
        for statistic in ("sd", "mean", "events"):
            if any(all(f"{n}_{arm}" in have for n in option) for option in _INSTEAD[statistic]):
                have.add(f"{statistic}_{arm}")
    return have


def lacking(available: Collection[str], context: Context) -> list[str] | None:
    """What the nearest input form still needs: None if one is complete, and [] if none is near."""
    registry, best = context.registry, (0, list[str]())
    have = _with_conversions({*available, *context.settings.defaults})
    for name in sorted(registry.measures, key=lambda name: name in registry.newer):
        for form in registry.forms(name).values():
            if form is FITTED:
                continue
            missing = [column for column in form.required if column not in have]
            if form.one_of and not have & set(form.one_of):
                missing += (
                    ["ci_lower", "ci_upper"] if "ci_lower" in form.one_of else form.one_of[:1]
                )
            if not missing:
                return None
            if present := len(have & set(form.required)):
                best = max(best, (present, missing), key=lambda b: (b[0], -len(b[1])))
    return best[1]


def shortfall(headers: Sequence[Header], missing: Sequence[str], contents: Contents) -> str:
    """How to point to the missing columns. Only headers that could hold each are offered."""
    unused = [h.text for h in headers if not h.column][:200]
    if not missing:
        numeric = [text for text in unused if could_be(text, "number", contents)]
        offer = f": {_some(numeric, 30)}" if numeric else ""
        return (
            "no header names counts, means or an estimate. Point to them with --column "
            f"COLUMN=HEADER{offer}."
        )
    offers = [offer for column in missing for offer in _offers(column, unused, contents)]
    advice = (
        f"Add {'; '.join(offers)}."
        if offers
        else "Point to them with --column COLUMN=HEADER, or add them to the file."
    )
    return f"no header is known to be {', '.join(missing)}. {advice}"


def _offers(column: str, unused: Sequence[str], contents: Contents) -> list[str]:
    statistic, arm = _split(column)
    others = [name for option in _INSTEAD.get(statistic, ()) for name in option] if arm else []
    offers = []
    for name in (statistic, *others):
        target = f"{name}_{arm}" if arm else name
        fitting = [text for text in unused if could_be(text, target, contents)]
        named = [text for text in fitting if _held(text) in _MAY_SAY.get(name, {name})]
        # A header that names no statistic may hold the one that is missing, but no other.
        silent = [text for text in fitting if not _held(text)] * (name == statistic and bool(arm))
        if fitting := named + silent:
            offers.append(f"--column {target}=HEADER, from {_some(fitting, 8)}")
    return offers


def _some(headers: Sequence[str], most: int) -> str:
    return ", ".join(repr(text[:60]) for text in headers[:most]) + ", …" * (len(headers) > most)
