"""Tables whose headers name or number the arms, and do not call them treatment and control."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from trialaccept.core import arm_names
from trialaccept.core.columns import ARMS
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import MADE, Draft, TableDoubt, proven, quoted
from trialaccept.reading.headers.arm_data import role_of
from trialaccept.reading.headers.header import CONVENTION, Header
from trialaccept.reading.headers.labels import numbered_names
from trialaccept.reading.headers.words import CENTRES, SIZES, for_arm
from trialaccept.reading.layouts.controls import control_rank
from trialaccept.reading.values.measures import default_measure

# Beside a word for the treatment these are the control, but not beside any other name.
_ONLY_IN_PAIRS = ("c", "ci", "cont")


def control(draft: Draft) -> Iterator[TableDoubt]:
    arms = list(dict.fromkeys(h.arm for h in draft.headers if h.arm and h.statistic in CENTRES))
    if not arms[1:]:
        return
    named, by_row = draft.context.settings.read.control, numbered_names(draft)
    chosen = [arm for label in named for arm in arms if arm == arm_names.plain_words(label)][:1]
    if not chosen and set(arms) <= set(by_row):
        yield from _named_in_each_row(draft, arms, by_row)
        return
    evidence = dict.fromkeys(chosen, "you named it") or _shown_by_headers(arms)
    readings = [
        Reading(
            arm,
            f"the arm {arm!r} is the control",
            partial(_against, arm, arms),
            evidence.get(arm),
            ["--control", arm],
        )
        for arm in arms[::-1]
    ]
    text = f"the headers name the arms {quoted(arms)}. Which is the control?"
    headers = [header.text for header in draft.headers if header.arm]
    yield TableDoubt("control", text, readings, " ".join(sorted(arms)), headers)


def sizes_alone(draft: Draft) -> Draft:
    """n1 and n2 beside a standardised difference, whose variance is the same in either order."""
    estimate, data = draft.header("estimate"), [h for h in draft.headers if h.arm]
    if not estimate or sorted((h.arm, h.statistic) for h in data) != [("1", "n"), ("2", "n")]:
        return draft
    measure = draft.context.registry.measures.get(estimate.meaning.measure or "")
    measure = measure or default_measure(draft)
    if not (measure and measure.standardised):
        return draft
    return draft.with_headers(_as_role(h, ARMS[h.arm == "2"]) for h in data)


def _shown_by_headers(arms: Sequence[str]) -> dict[str, str]:
    roles = {arm: role_of(arm) for arm in arms}
    paired = None not in roles.values()
    controls = [
        arm
        for arm in arms
        if arm_names.is_plain_control(arm)
        or (roles[arm] == "control" and (paired or arm not in _ONLY_IN_PAIRS))
    ]
    treated = [arm for arm in arms if roles[arm] == "treatment" and len(arm) > 2]
    if not controls and len(arms) == 2 and len(treated) == 1:
        return {arm: "the other is headed as the treatment" for arm in arms if arm not in treated}
    return dict.fromkeys(controls, "its headers say")


def _named_in_each_row(
    draft: Draft, arms: Sequence[str], by_row: dict[str, str]
) -> Iterator[TableDoubt]:
    """Of two, the first stands against the second, as in netmeta. More need a control."""
    if len(arms) == 2:
        first, second = sorted(arms)
        label = f"each row sets {by_row[first]!r} against {by_row[second]!r}"
        yield proven("control", label, "they are numbered", partial(_against, second, arms))
        return
    named = draft.context.settings.read.control
    ranks = pl.DataFrame({arm: control_rank(draft.filled(by_row[arm]), named) for arm in arms})
    best = ranks.select((pl.all() == pl.min_horizontal(pl.all())).fill_null(False))
    settled = best.sum_horizontal() == 1

    def apart(otherwise: str | None, draft: Draft) -> list[Draft]:
        rows = {arm: (best[arm] & settled) | (~settled & (arm == otherwise)) for arm in arms}
        parts = {arm: draft.with_cells(draft.cells.filter(rows[arm])) for arm in arms}
        return [new for arm in arms if rows[arm].any() for new in _against(arm, arms, parts[arm])]

    if settled.all():
        yield proven(
            "control", "each row has one control", "its arms' names say", partial(apart, None)
        )
        return
    yield TableDoubt(
        "control",
        f"some rows have no one control among {quoted(by_row.values())}. Which is it there?",
        [Reading(arm, f"{by_row[arm]!r} is the control", partial(apart, arm)) for arm in arms],
        headers=list(by_row.values()),
    )


def _against(control: str, arms: Sequence[str], draft: Draft) -> list[Draft]:
    """A draft for each other arm, with the rows that have it."""
    by_row, others = numbered_names(draft), [arm for arm in arms if arm != control]
    if control in by_row:
        draft = replace(draft, headers=[h for h in draft.headers if not _is_arm_name(h)])
    drafts = []
    for arm in others:
        roles = dict(zip((arm, control), ARMS, strict=True))
        part = draft.with_headers(_as_role(h, roles.get(h.arm)) for h in draft.headers if h.arm)
        first, second = (_name(part, each, by_row) for each in roles)
        if "arm_treatment" not in part.columns:
            part = part.with_made({"arm_treatment": first, "arm_control": second})
        if others[1:]:
            versus = pl.concat_str(
                pl.lit(arm if first is None else first),
                pl.lit(control if second is None else second),
                separator=" vs ",
            )
            part = part.with_made({"comparison": part.cells.with_columns(_=versus)["_"]})
            data = [h.text for h in draft.headers if h.arm == arm and h.statistic not in SIZES]
            has = pl.any_horizontal(part.filled(text).is_not_null() for text in data)
            part = part.with_cells(part.cells.filter(has | (arm == others[0])))
        drafts.append(part)
    return [part for part in drafts if part.cells.height] or drafts[:1]


def _is_arm_name(header: Header) -> bool:
    return header.how == MADE and header.column in ("arm_treatment", "arm_control")


def _as_role(header: Header, role: str | None) -> Header:
    if role is None:
        return header.carried()
    paired = None if header.meaning.paired == "n" else header.meaning.paired
    said = for_arm(replace(header.meaning, column=header.statistic, paired=paired), role)
    return Header(header.text, said.column, CONVENTION, meaning=said)


def _name(draft: Draft, arm: str, by_row: dict[str, str]) -> pl.Series | str | None:
    """None where the headers give only its role or number."""
    if arm in by_row:
        return draft.filled(by_row[arm])
    if arm in ("placebo", "plac", "pbo"):
        return "placebo"
    return None if arm.isdecimal() or (role_of(arm) and " " not in arm) else arm
