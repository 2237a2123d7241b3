"""Arm data whose headers say more than which statistic they hold, or less than whose it is.

Each header is taken apart into a statistic, an arm and a subject: post_sd_drug is the SD of the arm
"drug" at "post". The layouts then make comparisons of them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from trialaccept.core import arm_names, row_names
from trialaccept.core.columns import ARMS, slug
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, TableDoubt, quoted
from trialaccept.reading.headers import words
from trialaccept.reading.headers.header import (
    CHOSEN,
    CONVENTION,
    IGNORED,
    NAME,
    OUTRANKED,
    Header,
    Meaning,
)
from trialaccept.reading.headers.labels import arm_header, trial_header
from trialaccept.reading.headers.missing import lacking
from trialaccept.reading.headers.words import CENTRES, OF_ONE_ARM, SIZES
from trialaccept.stats.arrays import Floats

# The short names of gemtc, MetaInsight, metadat and netmeta, for a row that is one arm.
_SHORT = words.by_word(
    {
        "events": "r xi x ri",
        "n": "ni randomised randomized analysed analyzed",
        "mean": "mi y",
        "sd": "sdi de dp",
        "se": "sei",
        "person_time": "ti",
        "ci_lower": "ci_start",
        "ci_upper": "ci_end",
    }
)
_INITIALS = {**dict.fromkeys(("ev", "e", "x", "r"), "events"), "n": "n", "m": "mean", "sd": "sd"}
_ROLES = {
    **words.ROLE,
    **dict.fromkeys((*arm_names.TREATMENT_INITIALS, "eg", "ig"), "treatment"),
    **dict.fromkeys((*arm_names.CONTROL_INITIALS, "cg"), "control"),
}
# Statistics' words that may be part of a name, as in "Low dose" and "Total cholesterol".
_ALSO_NAMES = (
    {"low", "high"},
    {"deaths", "cases", "responders", "total", "size", "patients", "participants", "rate", "risk"},
)
_SAY_NOTHING = {"randomised", "randomized", "analysed", "analyzed", "value", "observed"}
_MOMENTS = {*row_names.BEFORE, *row_names.AFTER, *row_names.CHANGE, "up"}
# What describes a trial's patients or design, and so is no outcome.
DESCRIPTIVE = {"age", "sex", "male", "males", "female", "females", "men", "women", "gender"}
_NO_OUTCOME = DESCRIPTIVE | {"id", "year", "dose", "mg", "code", "arms", "sessions", "duration"}


def described(draft: Draft) -> Draft:
    """With the `statistic`, `arm` and `subject` of each header, where the layout needs them."""
    draft = draft.with_headers(_fractions(draft))
    label = arm_header(draft)
    wide = [h for h in draft.headers if h.column and h.column.endswith(ARMS) and h.how in _READ]
    if any(h.arm == "" for h in draft.headers) or any(h.how == CHOSEN for h in wide):
        return draft
    across = [] if lacking(draft.columns, draft.context) is None else _n_of_n(_across(draft))
    wide += [h for h in across if h.statistic in SIZES and _is_role_or_number(str(h.arm))]
    if label and (label.column or (not wide and _has_repeats(draft))):
        down = _n_of_n(_of_each_row(draft, label))
        bare = "estimate" in draft.columns or any(not header.subject for header in down)
        if label.column or bare or _is_data(down):
            return draft.with_headers([*down, replace(label, arm="")])
    return draft.with_headers(across)


def _n_of_n(headers: list[Header]) -> list[Header]:
    """With no other outcome, n beside N is the events beside the size, as in Cochrane's n/N."""
    if any(header.statistic in CENTRES for header in headers):
        return headers
    sizes = {header.text for header in headers if header.statistic == "n"}

    def counts_events(text: str) -> bool:
        return re.sub(r"(?<![^\W_])n(?![^\W_])", "N", text) in sizes - {text}

    return [replace(h, statistic="events") if counts_events(h.text) else h for h in headers]


def _is_role_or_number(arm: str) -> bool:
    return arm.isdecimal() or role_of(arm) is not None


_READ = (CHOSEN, NAME, CONVENTION)


def _is_data(headers: Sequence[Header]) -> bool:
    held = {header.statistic for header in headers}
    return bool(held & CENTRES and held & SIZES)


def _fractions(draft: Draft) -> list[Header]:
    """A header that names only an arm holds its events, if its cells look like 12/50."""
    return [
        Header(h.text, f"events_{arm}", CONVENTION)
        for h in draft.headers
        if not h.how and (arm := words.arm(h.text)) and draft.contents.holds_fractions(h.text)
    ]


def _has_repeats(draft: Draft) -> bool:
    trial = trial_header(draft)
    if trial is None:
        return draft.cells.height > 1
    names = draft.labels(trial.text)
    return names.has_nulls() or names.n_unique() < len(names)


def _taken_apart(text: str, *, of_row: bool = False) -> tuple[Meaning, list[str]]:
    """The statistic that a header names, if any, and its other words."""
    joined = re.sub(r"(?i)\b(week|wk|month|day|year|visit|time|up)[ _.]?(\d+)", r"\1\2", text)
    if of_row or words.arms_named(text):  # so T1 is a time, and not the first treatment
        joined = re.sub(r"(?<![^\W_])[Tt](\d)(?![^\W_])", r"time\1", joined)
    parts = [
        part
        for word in words.words_of(re.sub(r"_", " ", joined))
        for part in _unglued(word)
        if part not in _SAY_NOTHING
    ]
    if re.search(r"(?<![a-z])no(?![a-z]|\.| of)", text, re.I) and "events" in parts:
        return Meaning(), parts  # "No events" may be their number or their absence
    for names in (set(), _ALSO_NAMES[0], set().union(*_ALSO_NAMES)):
        held = [word for word in parts if word in words.STATISTIC and word not in names]
        said = tuple(key for key, _ in groupby(words.STATISTIC[word] for word in held))
        if said in words.READINGS and not (said == ("events",) and held[1:] and not names):
            statistic, paired = words.READINGS[said]
            statistic = "events" if "/" in text and said == ("n",) and held[1:] else statistic
            rest = [word for word in parts if word not in held]
            return Meaning(statistic, level=words.level_in(text), paired=paired), rest
    if parts[:1] in (["r"], ["y"]) and "".join(parts[1:]).isdecimal():
        return Meaning(_SHORT[parts[0]]), parts[1:]  # as in BUGS
    glued = slug(text).split("_")
    for word in glued:
        for initial, statistic in _INITIALS.items():
            if word.startswith(initial) and (role := word.removeprefix(initial)) in _ROLES:
                return Meaning(statistic), [*(other for other in glued if other != word), role]
    return Meaning(), parts


def _unglued(word: str) -> list[str]:
    """mean1 is a mean and a number; q1 and fu1 are one word each."""
    stem = word.rstrip("0123456789")
    split = (
        word not in words.STATISTIC and stem != word and (stem in words.STATISTIC or len(stem) == 1)
    )
    return [stem, word.removeprefix(stem)] if split else [word]


def _usable(draft: Draft, header: Header, statistic: str | None) -> bool:
    return (
        statistic in OF_ONE_ARM
        and header.how not in (IGNORED, OUTRANKED)
        and not words.is_planned(header.text)
        and bool(draft.contents.sample(header.text))
        and draft.contents.can_be(header.text, f"{statistic}_control")
    )


def _of_each_row(draft: Draft, label: Header) -> list[Header]:
    """For a table whose rows may be arms."""
    headers = []
    for header in draft.headers:
        if header.text == label.text or header.column not in (None, *OF_ONE_ARM):
            continue
        said, rest = _taken_apart(header.text, of_row=True)
        if slug(header.text) in _SHORT:
            said, rest = Meaning(_SHORT[slug(header.text)]), []
        if header.how == CHOSEN:
            said, rest = replace(said, column=header.column), []
        elif any(word in _ROLES for word in rest) or not _usable(draft, header, said.column):
            continue
        meaning = replace(header.meaning, level=said.level, paired=said.paired)
        headers.append(replace(header, statistic=said.column, subject=tuple(rest), meaning=meaning))
    return headers


def _across(draft: Draft) -> list[Header]:
    """The arms are those that have a size of their own. With fewer than two, there are none."""
    data = []
    for header in draft.headers:
        statistic, _, role = (header.column or "").rpartition("_")
        said, rest = _taken_apart(header.text)
        if role in ARMS and statistic in OF_ONE_ARM and said.column != statistic:
            said, rest = Meaning(statistic), rest if role_of(" ".join(rest)) == role else [role]
        elif header.column and role not in ARMS:
            continue
        if draft.contents.holds_fractions(header.text) and said.column in (None, "n", "events"):
            said = Meaning("events", paired="n")
        if _usable(draft, header, said.column):
            data.append(replace(header, statistic=said.column, subject=tuple(rest), meaning=said))
    sized = [h.subject for h in data if h.statistic in SIZES or h.meaning.paired == "n"]
    arms = _arms(sized, [header.subject for header in data])
    placed = [_in_arm(header, arms) for header in data]
    return [h for h in placed if h.arm] if len(arms) > 1 else []


def _arms(
    sized: Sequence[tuple[str, ...]], every: Sequence[tuple[str, ...]]
) -> list[tuple[str, ...]]:
    """The words of each arm: those of a size, without any that the control's headers share."""
    of_control = [set(rest) for rest in every if any(_ROLES.get(w) == "control" for w in rest)]
    others = {word for rest in every if set(rest) not in of_control for word in rest}
    shared = (set().union(*of_control) & others) - set(_ROLES) if of_control else set()
    if not of_control and sized:
        numbered = any(word.isdecimal() for rest in sized for word in rest)
        common = set.intersection(*map(set, sized))
        shared = common | {w for rest in sized for w in rest if numbered and not w.isdecimal()}
    arms = (tuple(w for w in rest if w not in shared | _MOMENTS) for rest in sized)
    return [
        arm
        for arm in dict.fromkeys(arms)
        if arm and DESCRIPTIVE.isdisjoint(arm) and not row_names.is_sum(" ".join(arm))
    ]


def _in_arm(header: Header, arms: Sequence[tuple[str, ...]]) -> Header:
    """Words for one role, such as "treatment" and "intervention", stand for each other."""

    def has(word: str) -> bool:
        role = _ROLES.get(word)
        return any(w == word or (role and _ROLES.get(w) == role) for w in header.subject)

    arm = max((arm for arm in arms if all(map(has, arm))), key=len, default=())
    roles = {_ROLES.get(word) for word in arm} - {None}
    subject = tuple(w for w in header.subject if w not in arm and _ROLES.get(w) not in roles)
    return replace(header, arm=" ".join(arm), subject=subject)


def role_of(arm: str) -> str | None:
    """ "treatment" or "control", if the words of an arm's headers name only one."""
    roles = {_ROLES[word] for word in arm.split() if word in _ROLES}
    return "control" if arm == "active control" else roles.pop() if len(roles) == 1 else None


def unnamed_events(draft: Draft) -> Iterator[TableDoubt]:
    """Arms that have sizes but no outcome under any header that we know."""
    sizes = {h.arm: h for h in draft.headers if h.statistic == "n" and not h.subject}
    if (
        not sizes
        or "estimate" in draft.columns
        or any(h.statistic in CENTRES for h in draft.headers)
    ):
        return
    arms = [tuple(arm.split()) for arm in sizes if arm]
    stems: dict[tuple[str, ...], dict[str | None, Header]] = {}
    for header in draft.headers:
        if not (
            header.how or header.statistic or header.arm == "" or words.is_planned(header.text)
        ):
            parts = [part for word in words.words_of(header.text) for part in _unglued(word)]
            placed = _in_arm(replace(header, subject=tuple(parts)), arms)
            measured = {"mean", "median", "sd", "se"} & set(words.statistics_named(header.text))
            if _NO_OUTCOME.isdisjoint(parts) and placed.subject and not measured:
                stems.setdefault(placed.subject, {})[placed.arm or None] = placed
    readings = [
        reading
        for stem, of_arms in sorted(stems.items(), key=lambda item: "events" not in item[0])
        if set(of_arms) == set(sizes)
        for reading in _as_events(draft, stem, [(of_arms[arm], sizes[arm]) for arm in sizes])
    ][:6]
    if readings:
        texts = [size.text for size in sizes.values()]
        text = f"no header beside {quoted(texts)} is known to count events. Which one does?"
        yield TableDoubt("events", text, readings, headers=[*texts, *(r.name for r in readings)])


def _as_events(
    draft: Draft, stem: tuple[str, ...], pairs: Sequence[tuple[Header, Header]]
) -> Iterator[Reading[partial[Draft]]]:
    """The readings that the numbers allow, of headers beside their arms' sizes."""
    values, sizes = (np.hstack([_numbers(draft, pair[side]) for pair in pairs]) for side in (0, 1))
    known = ~np.isnan(values + sizes)
    values, sizes, texts = values[known], sizes[known], quoted(pair[0].text for pair in pairs)
    if not known.any() or (values < 0).any():
        return
    whole, subject = values % 1 == 0, stem * (len(" ".join(stem)) > 2 and "events" not in stem)

    def reading(label: str, statistic: str, of_size: str = "n") -> Reading[partial[Draft]]:
        headers = [
            replace(h, statistic=statistic, arm=h.arm or None, subject=subject * (of_size == "n"))
            for h, _ in pairs
        ]
        headers += [replace(size, statistic=of_size) for _, size in pairs]
        return Reading(pairs[0][0].text, label, partial(Draft.with_headers, changed=headers))

    if (values <= 1).all() and not whole.all():
        yield reading(f"{texts}: the share of patients with the event", "risk")
    elif (values <= sizes).all() and (whole.all() or "events" in stem):
        yield reading(f"{texts}: the patients with the event", "events")
    elif whole.all() and (values >= sizes).all():
        counted = quoted(size.text for _, size in pairs)
        yield reading(f"{texts}: all patients, of whom {counted} had the event", "n", "events")


def _numbers(draft: Draft, header: Header) -> Floats:
    return draft.labels(header.text).cast(float, strict=False).to_numpy()


def rivals(draft: Draft) -> Iterator[TableDoubt]:
    """Two headers for one statistic of an arm, as Randomised and Analysed are for its size."""
    alike: dict[tuple[str, str | None], list[Header]] = {}
    for header in draft.headers:
        if header.statistic:
            alike.setdefault((header.statistic, header.arm), []).append(header)
    for (statistic, arm), headers in alike.items():
        if not headers[1:]:
            continue
        same = all(draft.labels(h.text).equals(draft.labels(headers[0].text)) for h in headers)
        readings = [
            Reading(
                header.text,
                f"{header.text!r} is {words.in_words(statistic)}",
                partial(Draft.with_headers, changed=[h.carried() for h in headers if h != header]),
                "you chose it"
                if header.how == CHOSEN
                else "the others agree"
                if same and not at
                else None,
            )
            for at, header in enumerate(headers)
        ]
        texts = [header.text for header in headers]
        text = (
            f"the headers {quoted(texts)} could each be {words.in_words(statistic)}. Which one is?"
        )
        subject = f"{statistic} {arm or ''}"
        yield TableDoubt("header", text, readings, subject, texts, meanwhile=readings[0].value)
