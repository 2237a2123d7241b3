"""Which headers could hold a column that is missing, and which cannot hold what they were given."""

import re
from collections.abc import Collection, Iterator, Sequence

from trialaccept.core.columns import ARMS
from trialaccept.core.questions import Reading
from trialaccept.core.row_names import BEFORE
from trialaccept.plugin.context import Context
from trialaccept.plugin.fitted import FITTED
from trialaccept.plugin.published import WITH_SIZES
from trialaccept.reading.draft import Draft, TableDoubt, quoted, unchanged
from trialaccept.reading.headers import words
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import CHOSEN, Header

# What a header may call a column that holds each statistic.
_MAY_SAY = {
    "events": {"events"},
    "non_events": {"non_events", "events"},
    "n": {"n"},
    **{name: {name, "spread"} for name in ("sd", "se", "variance")},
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
    *(
        "spread",
        "se",
        "sd",
        "variance",
        "q1",
        "q3",
        "min",
        "max",
        "lower",
        "upper",
        "iqr",
        "range",
        "ci",
    ),
    *("median", "mean", "person_time", "percent", "rate", "risk", "clusters", "non_events"),
    *("events", "n"),
)
_NO_DATA = re.compile(r"(^|_)(year|yr|p?m?id|age|dose|line|phase|study|overall|weight)($|_)")
# What a column can be worked out from, if the file has that instead.
_INSTEAD = {
    "sd": (("se",), ("variance",), ("ci_lower", "ci_upper"), ("q1", "q3"), ("min", "max")),
    "mean": (("median",),),
    "events": (("percent",), ("risk",)),
    "n": (("person_time",),),
}


def _split(column: str) -> tuple[str, str | None]:
    stem, _, arm = column.rpartition("_")
    return (stem, arm) if arm in ARMS else (column, None)


def _held(header: str) -> str | None:
    """The statistic that a header's words say its cells hold, or begin with."""
    if said := words.of_one_arm(header):
        return {"ci_lower": "lower", "ci_upper": "upper"}.get(str(said.column), said.column)
    named = words.statistics_named(header)
    centre = [name for name in named if name in ("mean", "median")]
    if centre and named.index(centre[0]) == 0 and any(mark in header for mark in "([±"):
        return centre[0]
    if named[-2:] == ["n", "percent"]:
        return "events"
    return next((name for name in _STRONGEST if name in named), None)


def contradiction(header: str, column: str) -> str | None:
    """What the header says that it holds, if the column cannot be that."""
    statistic, arm = _split(column)
    if statistic not in (*words.OF_ONE_ARM, "estimate", "variance") or column in (
        "n",
        "events",
    ):
        return None
    arms = {words.arm(word) for word in words.words_of(header)} - {None}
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


def contradictions(headers: Sequence[Header]) -> list[str]:
    """The user's choice is obeyed, with these warnings."""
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
        and set(words.words_of(header)).isdisjoint(BEFORE)
        and not _NO_DATA.search("_".join(words.words_of(header)))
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
            if form in (FITTED, WITH_SIZES):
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


def advice(draft: Draft, missing: Sequence[str]) -> str:
    if missing:
        return f"no header is known to be {', '.join(missing)}. Point to them, or add them."
    numeric = [text for text in _unused(draft) if could_be(text, "number", draft.contents)]
    return (
        "no header names counts, means or an estimate. Point to them with --column "
        f"COLUMN=HEADER{f': {quoted(numeric, 30)}' * bool(numeric)}."
    )


def which_header(draft: Draft, missing: Sequence[str]) -> Iterator[TableDoubt]:
    """Only a header whose words and cells both fit is offered, and only as what it says it is."""
    by_arm = draft.header("arm") is not None
    for column in dict.fromkeys(_split(name)[0] if by_arm else name for name in missing):
        statistic, arm = _split(column)
        others = [name for option in _INSTEAD.get(statistic, ()) for name in option]
        offers = []
        for name in (statistic, *(others if arm or by_arm else ())):
            target = f"{name}_{arm}" if arm else name
            checked = f"{name}_control" if by_arm else target
            for text in _unused(draft):
                # A header that names no statistic may hold the missing one, or another spread.
                open_ = name in (statistic, "se", "variance")
                silent = not _held(text) and open_ and bool(arm or by_arm)
                named = _held(text) in _MAY_SAY.get(name, {name})
                if (named or silent) and could_be(text, checked, draft.contents):
                    offers.append((silent, text, target))
        offers = sorted(offers, key=lambda offer: offer[0])[:8]
        readings = [
            Reading(
                text,
                f"{text!r} is {words.in_words(target)}",
                unchanged,
                flags=["--column", f"{target}={text}"],
            )
            for _, text, target in offers
        ]
        if readings:
            text = f"no header is known to be {words.in_words(column)}. Which one is it?"
            yield TableDoubt("header", text, readings, column, [offer[1] for offer in offers])


def _unused(draft: Draft) -> list[str]:
    return [
        h.text
        for h in draft.headers
        if not h.column and h.text in draft.cells and not words.is_planned(h.text)
    ][:200]
