"""Rows from before treatment, which look like a trial's result and are none."""

import re
from collections.abc import Iterator
from functools import partial

import polars as pl

from trialaccept.core import row_names
from trialaccept.core.frames import mapped
from trialaccept.core.internal import CARRIED
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, TableDoubt, quoted, unchanged
from trialaccept.reading.headers.vocabulary import TIME_WORDS
from trialaccept.reading.headers.words import words_of

_PROBLEM = "the row is from before treatment, and no outcome. Remove it, or rename its time point."
# As in "Death in those with diabetes at baseline".
_OF_PATIENTS = r"(?i)\b(with|without|by|among|in|adjusted|who)\b"


def by_time(draft: Draft) -> Iterator[TableDoubt]:
    for name in draft.cells.columns:
        header = name.removeprefix(CARRIED)
        if not (name == "timepoint" or (name != header and _holds_times(draft, name))):
            continue
        times = draft.labels(name)
        labels = times.drop_nulls().unique(maintain_order=True).to_list()
        before = list(filter(row_names.is_baseline, labels))
        if ours := draft.is_ours(name):  # week 0 may be the first outcome
            before = [
                t for t in before if not re.fullmatch(r"(?i)(hour|day|week|month|year)? ?0", t)
            ]
        worded = any(map(str.isalpha, "".join(before)))
        # A bare 0 is a baseline only beside later times. Alone, it may be the end of treatment.
        if worded or 0 < len(before) < len(labels):
            plain = worded or not {"follow", "followup", "fu"} & set(words_of(header))
            yield _doubt(header, times, before, f"{header!r} says" if plain else None)
        unclear = [t for t in labels if t not in before and row_names.moment(t) == "baseline"]
        unclear += [t for t in row_names.perhaps_baseline(labels) if t != "1"]
        if unclear and not ours:
            yield _doubt(header, times, unclear, None)


def _holds_times(draft: Draft, name: str) -> bool:
    said = set(words_of(name.removeprefix(CARRIED)))
    headed = bool(said) and said <= TIME_WORDS | {"point"}
    if headed:
        return not draft.cells.schema[name].is_nested()
    return "timepoint" not in draft.cells and draft.contents.holds_times(name)


def by_outcome(draft: Draft) -> Iterator[TableDoubt]:
    """As "Pain at baseline" is. Events are counted after treatment, whatever their name."""
    if "outcome" not in draft.cells or not draft.is_sheet:
        return
    outcomes = draft.labels("outcome")
    if "events_treatment" in draft.cells:
        outcomes = outcomes.set(draft.filled("events_treatment").is_not_null(), None)
    moments = mapped(outcomes, row_names.moment, pl.String)
    before = outcomes.filter((moments == "baseline") & ~outcomes.str.contains(_OF_PATIENTS))
    if labels := before.unique(maintain_order=True).to_list():
        plain = (moments == "later").any() and before.str.contains("(?i)base ?line").all()
        yield _doubt("outcome", outcomes, labels, "their outcome says" if plain else None)


def _doubt(header: str, cells: pl.Series, labels: list[str], evidence: str | None) -> TableDoubt:
    shown, rows = quoted(labels), cells.is_in(labels).fill_null(False)
    return TableDoubt(
        "baseline",
        f"some rows have {shown} under {header!r}. Are they from before treatment?",
        [
            Reading(
                "baseline",
                f"the rows at {shown} are from before treatment, and were left out",
                partial(Draft.rejecting, rows=rows, problem=_PROBLEM),
                evidence,
            ),
            Reading("outcome", f"the rows at {shown} are outcomes", unchanged),
        ],
        f"{header} {labels[0]}",
        [header],
        rows=rows,
    )
