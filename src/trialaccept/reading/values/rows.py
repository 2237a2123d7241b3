"""Rows that look like a trial's result and are none: baselines, totals and pooled estimates."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from trialaccept.core import row_names
from trialaccept.core.columns import COUNTS
from trialaccept.core.frames import mapped
from trialaccept.core.internal import CARRIED
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, TableDoubt, quoted, unchanged
from trialaccept.reading.headers.vocabulary import TIME_WORDS
from trialaccept.reading.headers.words import words_of
from trialaccept.reading.values.text import numbers
from trialaccept.stats.arrays import Bools

col = pl.col
_BASELINE = "the row is from before treatment, and no outcome. Remove it, or rename its time point."
_TOTAL = "the row is a total, not a trial. If it is a trial, rename it."
# No review's sheet is longer, and in a corpus some rows add up by chance.
_LONGEST_SHEET = 5000


def baselines(draft: Draft) -> Iterator[TableDoubt]:
    for name in draft.cells.columns:
        header = name.removeprefix(CARRIED)
        timed = name.startswith(CARRIED) and set(words_of(header)) <= TIME_WORDS | {"point"}
        if (
            not words_of(header)
            or not (name == "timepoint" or timed)
            or draft.cells.schema[name].is_nested()
        ):
            continue
        times = draft.labels(name)
        before = mapped(times, row_names.is_baseline, pl.Boolean).fill_null(False)
        # Our own `timepoint` is taken at its word, as `trial` is: week 0 may be the first outcome.
        if (ours := draft.header(name)) and ours.text == "timepoint":
            before &= ~times.str.contains(r"(?i)^(hour|day|week|month|year)? ?0$").fill_null(False)
        # A bare 0 is a baseline only beside later times. Alone, it may be the end of treatment.
        worded = times.filter(before).str.contains(r"[^\d.]").all()
        if not before.any() or not (worded or (~before & times.is_not_null()).any()):
            continue
        shown = quoted(times.filter(before).unique(maintain_order=True))
        plain = worded or not {"follow", "followup", "fu"} & set(words_of(header))
        yield TableDoubt(
            "baseline",
            f"some rows have {shown} under {header!r}. Are they from before treatment?",
            [
                Reading(
                    "baseline",
                    f"the rows at {shown} are from before treatment, and were left out",
                    partial(Draft.rejecting, rows=before, problem=_BASELINE),
                    f"{header!r} says" if plain else None,
                ),
                Reading("outcome", f"the rows at {shown} are outcomes", unchanged),
            ],
            header,
            [header],
            rows=before,
        )


def sums(draft: Draft) -> Iterator[TableDoubt]:
    """A meta-analysis's totals would pass for one more trial."""
    cells = draft.cells
    if "trial" not in cells or cells.height < 2:
        return
    names = cells["trial"].rle().struct.field("value")  # a trial's rows mostly stand together
    undated = (
        names.filter(~names.str.contains(r"(19|20)\d\d")).drop_nulls().unique(maintain_order=True)
    )
    if undated.is_empty():
        return
    small = cells.height <= _LONGEST_SHEET
    added = _add_up(cells) if small else np.zeros(cells.height, bool)
    pooled = _is_pooled(cells) if small else added
    suspects = set(cells["trial"].filter(added | pooled))
    for name in undated:
        # TOTAL and SUMMARY in capitals are real trials.
        named = row_names.is_sum(name) and not (name.isupper() and name.isalpha())
        if not (named or name in suspects):
            continue
        rows = cells["trial"].eq_missing(name)
        adds_up = added[rows.to_numpy()].all()
        if not (named or adds_up or pooled[rows.to_numpy()].all()):
            continue
        evidence = (
            "its name says"
            if named
            else "its counts are those above it added up"
            if adds_up
            else None
        )
        yield TableDoubt(
            "sum",
            f"the row {name!r} is what pooling the rows above it would give. Is it a trial?",
            [
                Reading(
                    "sum",
                    f"{name!r} is a total, and was left out",
                    partial(Draft.rejecting, rows=rows, problem=_TOTAL),
                    evidence,
                ),
                Reading("trial", f"{name!r} is a trial", unchanged),
            ],
            name,
            rows=rows,
        )


@np.errstate(over="ignore", invalid="ignore")  # the cells are not yet checked
def _add_up(cells: pl.DataFrame) -> Bools:
    """Rows whose sizes and events are the sums of two or more other trials just above or below."""
    counts = np.column_stack([numbers(cells, name) for name in COUNTS])
    means = np.column_stack([numbers(cells, f"mean_{arm}") for arm in ("treatment", "control")])
    by_means = np.isnan(counts[:, 0]) & ~np.isnan(means[:, 0])
    counts[:, ::2] = np.where(by_means[:, None], means * counts[:, 1::2], counts[:, ::2])
    values, names = np.nan_to_num(counts), cells["trial"].to_list()
    running = np.vstack([np.zeros(4), values.cumsum(axis=0)])
    starts = {(n1, n2): at for at, (n1, n2) in enumerate(running[:, 1::2].tolist())}
    added = np.zeros(len(values), bool)
    for at in np.flatnonzero((values[:, 1::2] > 0).all(axis=1) & values[:, ::2].any(axis=1)):
        above, below = running[at] - values[at], running[at + 1] + values[at]
        for first, last in (
            (starts.get(tuple(above[1::2])), at),
            (at + 1, starts.get(tuple(below[1::2]))),
        ):
            if first is None or last is None or len({*names[first:last]} - {names[at], None}) < 2:
                continue
            slack = 0.005 * np.abs(values[at]) * by_means[at]
            added[at] |= (np.abs(running[last] - running[first] - values[at]) <= slack).all()
    return added


def _is_pooled(cells: pl.DataFrame) -> Bools:
    """Whether the last row is, near enough, the fixed-effect mean of the published rows above."""
    x, lower, upper = (numbers(cells, name) for name in ("estimate", "ci_lower", "ci_upper"))
    known, pooled = ~np.isnan(x + lower + upper) & (upper > lower), np.zeros(cells.height, bool)
    if known.sum() < 3 or not known[-1]:
        return pooled
    values = np.array([x, lower, upper])[:, known]
    x, lower, upper = np.log(values) if (values > 0).all() else values
    weight = (upper - lower) ** -2
    mean, total = np.average(x[:-1], weights=weight[:-1]), weight[:-1].sum()
    pooled[-1] = (
        abs(np.sqrt(weight[-1] / total) - 1) < 0.1
        and abs(x[-1] - mean) < 0.05 * (upper - lower)[-1]
    )
    return pooled
