"""Tables with several outcomes or times across their columns. Each becomes a table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from trialaccept.core.questions import Reading
from trialaccept.core.row_names import (
    AFTER,
    BEFORE,
    CHANGE,
    TIME_UNITS,
    is_baseline,
    perhaps_baseline,
)
from trialaccept.reading.draft import Draft, Edit, TableDoubt, proven, quoted
from trialaccept.reading.headers import results
from trialaccept.reading.headers.arm_data import DESCRIPTIVE
from trialaccept.reading.headers.header import CHOSEN, CONVENTION, Header
from trialaccept.reading.headers.missing import lacking
from trialaccept.reading.headers.words import CENTRES, SIZES, is_planned, statistics_named

Subject = tuple[str, ...]
Blocks = dict[Subject, list[Header]]

# A review's sheet gives these at baseline more often than as outcomes.
_MAY_DESCRIBE = {"bmi", "weight", "height", "duration", "dose"}


def arm_data(draft: Draft) -> Iterator[TableDoubt]:
    data = [header for header in draft.headers if header.statistic]
    if not any(header.subject for header in data):
        return
    blocks = _complete(data)
    wanted = _outcomes(blocks)
    if not wanted:
        # Only the headers with no subject are left, and what they lack can be asked for.
        bare = partial(Draft.with_headers, changed=[Header(h.text) for h in data if h.subject])
        unused = quoted(h.text for h in data if h.subject)
        yield proven("outcomes", f"{unused} were not used", "they make up no outcome's data", bare)
        return

    def reading(name: str, subjects: list[Subject], evidence: str | None) -> Reading[Edit]:
        label = (
            f"the outcome{'s' * (len(subjects) > 1)} in the columns: {quoted(map(_name, subjects))}"
        )
        if left := [_name(subject) for subject in blocks if subject not in subjects]:
            label += f", and not {quoted(left)}"
        return Reading(
            name, label, partial(_split, {s: blocks[s] for s in subjects}, data), evidence
        )

    firsts = perhaps_baseline([" ".join(_moment(subject)) for subject in blocks])
    later = [subject for subject in wanted if " ".join(_moment(subject)) not in firsts]
    readings = [reading("outcome", wanted, "the headers say")]
    if later and later != wanted:
        readings = [reading("baseline", later, None), reading("outcome", wanted, None)]
    text = f"some columns are headed {quoted(firsts)}. Are they from before treatment?"
    yield TableDoubt("outcomes", text, readings, meanwhile=readings[0].value)


def _name(subject: Subject) -> str:
    return " ".join(subject) or "the unnamed one"


def _complete(data: Sequence[Header]) -> Blocks:
    """The subjects that have all that an effect needs, or the only one, with what they share."""
    blocks: Blocks = {}
    for header in data:
        blocks.setdefault(header.subject, []).append(header)
    centred = [subject for subject, block in blocks.items() if any(map(_is_centre, block))]
    sized = [subject for subject, block in blocks.items() if _held(block) & SIZES]
    shared = [
        h for h in blocks.get(sized[0] if len(sized) == 1 else (), ()) if h.statistic in SIZES
    ]
    if len(centred) == 1 and () in blocks:
        shared = list(dict.fromkeys([*shared, *blocks[()]]))
    complete = {}
    for subject in centred:
        has = {(header.statistic, header.arm) for header in blocks[subject]}
        block = [*blocks[subject], *(h for h in shared if (h.statistic, h.arm) not in has)]
        held = _held(block)
        whole = held & SIZES and (held - CENTRES - SIZES or held & {"events", "percent", "risk"})
        if whole or not centred[1:]:
            complete[subject] = block
    return complete


def _held(block: Sequence[Header]) -> set[str | None]:
    return {name for h in block for name in (h.statistic, h.meaning.paired) if name}


def _is_centre(header: Header) -> bool:
    """ "Percent smokers" describes the patients; "Percent with events" does not."""
    if header.statistic == "percent" and header.subject:
        return bool({"events", "risk", "rate"} & set(statistics_named(header.text)))
    return header.statistic in CENTRES


def _moment(subject: Subject) -> Subject:
    """Its words that say when."""
    timed = (*BEFORE, *AFTER, *CHANGE, *TIME_UNITS, "up", "year", "visit", "time", "from")
    said = (word for word in subject if word != "time")  # alone, it is what was measured
    return tuple(w for w in said if w.rstrip("0123456789") in timed or w.isdecimal())


def _outcomes(subjects: Blocks) -> list[Subject]:
    """Not a baseline, and not what describes the patients."""
    if () in subjects:
        return [()]
    later = [s for s in subjects if _moment(s) and not _is_before(s)]
    # With nothing later beside it, "pre" may be short for an outcome, such as pre-eclampsia.
    counted = [s for s, block in subjects.items() if s[0] == "pre" and "events" in _held(block)]
    kept = later or [s for s in subjects if not _is_before(s) or s in counted]
    kept = [subject for subject in kept if DESCRIPTIVE.isdisjoint(subject)]
    return [subject for subject in kept if _MAY_DESCRIBE.isdisjoint(subject)] or kept


def _is_before(subject: Subject) -> bool:
    moment = _moment(subject)
    at_start = not set(BEFORE).isdisjoint(moment) or is_baseline(" ".join(moment))
    return at_start and set(CHANGE).isdisjoint(moment)


def _split(blocks: Blocks, every: Sequence[Header], draft: Draft) -> list[Draft]:
    """A row stands in each outcome for which it has data, or else in the first, to be rejected."""
    filled = pl.DataFrame(
        {
            str(at): pl.select(
                pl.any_horizontal(
                    draft.filled(h.text).is_not_null() for h in block if h.statistic not in SIZES
                )
            ).to_series()
            for at, block in enumerate(blocks.values())
        }
    )
    filled = filled.with_columns(pl.col("0") | ~pl.any_horizontal(pl.all()))
    drafts = []
    for (subject, block), rows in zip(blocks.items(), filled, strict=True):
        moment = _moment(subject) * (not _is_before(subject))
        outcome = " ".join(word for word in subject if word not in moment)
        part = draft.with_headers([*(h.carried() for h in every), *block])
        part = part.with_made({"outcome": outcome or None, "timepoint": " ".join(moment) or None})
        drafts.append(part.with_cells(part.cells.filter(rows)))
    return [part for part in drafts if part.cells.height] or drafts[:1]


def published(draft: Draft) -> Iterator[TableDoubt]:
    """Results such as pfs_hr and os_hr, each with limits or a standard error of its own."""
    used = any(
        h.statistic in CENTRES or (h.how == CHOSEN and h.column == "estimate")
        for h in draft.headers
    )
    if used or "estimate" in draft.columns or lacking(draft.columns, draft.context) is None:
        return
    spellings = draft.context.registry.spellings
    headers, outcomes = list(draft.headers), {}
    for at, header in enumerate(headers):
        said = header.meaning
        named = [word for word in said.subject if word in spellings]
        subject = tuple(word for word in said.subject if word not in named)
        if said.role == "estimate" and len(named) == 1 and subject and not header.how:
            measure, as_log = spellings[named[0]]
            meaning = replace(said, measure=measure, analysed=said.analysed or as_log)
            headers[at] = replace(header, meaning=meaning)
            outcomes[at] = subject
    blocks: Blocks = {}
    for at, subject in outcomes.items():
        estimate = replace(headers[at], column="estimate", how=CONVENTION)
        its = results.with_its_parts(estimate, [*headers[:at], estimate, *headers[at + 1 :]], set())
        block = [h for h in its if h.column in ("estimate", *results.PARTS)]
        whole = block[1:] or draft.contents.holds_intervals(estimate.text)
        if whole and not is_planned(estimate.text) and not _is_before(subject):
            blocks.setdefault(subject, []).extend(block)
    if blocks:
        every = [
            h
            for h in headers
            if h.meaning.role in results.PARTS and h.column in (None, *results.PARTS)
        ]
        every += [headers[at] for at in outcomes]
        label = f"the outcome{'s' * (len(blocks) > 1)} in the columns: {quoted(map(_name, blocks))}"
        yield proven("outcomes", label, "the headers say", partial(_split, blocks, every))
