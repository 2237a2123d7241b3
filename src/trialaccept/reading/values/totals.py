"""A meta-analysis's totals and pooled estimates, which would pass for one more trial."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from trialaccept.core import row_names
from trialaccept.core.columns import COUNTS
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, Edit, TableDoubt, unchanged
from trialaccept.reading.values.shapes import critical_values
from trialaccept.reading.values.text import numbers
from trialaccept.stats.arrays import Bools, Floats

_PROBLEM = "the row is a total, not a trial. If it is a trial, rename it."
_DATED = r"(19|20)\d\d"
# TOTAL and SUMMARY are real trials, and so is "Alder (mean 4 years)".
_NO_HINT = r"\b[A-Z]{3,}\b|\(.*"
_ALSO_TRIALS = r"(?i)^(combined|both|ensemble|summary)$"
# How near a row must be to a pool: as shares of its own standard error.
_NEAR_ESTIMATE, _NEAR_SE = 0.15, 0.06


def totals(draft: Draft) -> Iterator[TableDoubt]:
    cells = draft.cells
    if "trial" not in cells or cells.height < 2:
        return
    names = cells["trial"]
    if not draft.is_sheet:
        # In a corpus some rows add up by chance, so only a name counts.
        names = names.filter(~names.str.contains("[0-9]"))
    undated = names.filter(~names.str.contains(_DATED))
    if undated.is_empty():
        return
    hinted = undated.str.replace_all(_NO_HINT, "").str.contains(row_names.HINTS_AT_SUM)
    hints = set(undated.filter(hinted))
    added = pooled = np.zeros(cells.height, bool)
    if draft.is_sheet:
        added = _add_up(cells, added)
        added |= _add_up(cells, added) if added.any() else False  # a total of subtotals
        pooled = _are_pooled(cells, hints, set(undated))
    suspects = [*hints, *cells["trial"].filter(added | pooled)]
    for name in undated.filter(undated.is_in(suspects)).unique(maintain_order=True):
        rows = cells["trial"].eq_missing(name)
        adds_up, is_pool = (holds[rows.to_numpy()].all() for holds in (added, pooled))
        named = name in hints and row_names.is_sum(name)
        if adds_up:
            evidence = "its counts are those of others added up"
        elif (named and not re.match(_ALSO_TRIALS, name)) or (name in hints and is_pool):
            evidence = "its name says"
        elif named or is_pool or (name in hints and draft.is_sheet and not draft.is_ours("trial")):
            evidence = None
        else:
            continue
        seen = "is what pooling other rows would give" if is_pool else "may stand for several"
        left_out = partial(Draft.rejecting, rows=rows, problem=_PROBLEM)
        readings: list[Reading[Edit]] = [
            Reading("sum", f"{name!r} is a total, and was left out", left_out, evidence),
            Reading("trial", f"{name!r} is a trial", unchanged),
        ]
        yield TableDoubt(
            "sum", f"the row {name!r} {seen}. Is it a trial?", readings, name, rows=rows
        )


@np.errstate(over="ignore", invalid="ignore")  # the cells are not yet checked
def _add_up(cells: pl.DataFrame, passed: Bools) -> Bools:
    """Rows whose sizes and events are the sums of two or more other trials just above or below."""
    counts = np.column_stack([numbers(cells, name) for name in COUNTS])
    means = np.column_stack([numbers(cells, f"mean_{arm}") for arm in ("treatment", "control")])
    by_means = np.isnan(counts[:, 0]) & ~np.isnan(means[:, 0])
    counts[:, ::2] = np.where(by_means[:, None], means * counts[:, 1::2], counts[:, ::2])
    values = np.nan_to_num(counts) * ~passed[:, None]
    names = cells["trial"].set(pl.Series(values[:, 1::2].min(axis=1) <= 0), None).to_list()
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


@np.errstate(all="ignore")
def _are_pooled(cells: pl.DataFrame, hints: set[str], undated: set[str]) -> Bools:
    """Rows that open or close a run of published results, and are near enough the pool of it."""
    pooled = np.zeros(cells.height, bool)
    if "estimate" not in cells:
        return pooled
    names = cells["trial"].to_list()
    labels = [name for name in ("outcome", "subgroup", "timepoint") if name in cells]
    runs = cells.select(pl.struct(labels).rle_id()).to_series().to_numpy() if labels else ~pooled
    x, lower, upper, se = (numbers(cells, n) for n in ("estimate", "ci_lower", "ci_upper", "se"))
    hinted, z = np.array([name in hints for name in names]), critical_values(cells)
    # The scale is not known yet, so both are tried.
    scales = [
        (f(x), np.where(se > 0, se, (f(upper) - f(lower)) / 2 / z)) for f in (np.log, np.real)
    ]
    for run in np.split(np.arange(cells.height), np.flatnonzero(np.diff(runs)) + 1):
        for y, s in scales:
            known = run[np.isfinite(y[run]) & (s[run] > 0)]
            for at in {*known[:1], *known[-1:], *known[hinted[known]]}:
                others = known[(known != at) & ~hinted[known]]
                if names[at] in undated and len({names[i] for i in others} - {names[at]}) > 1:
                    pooled[at] |= _is_pool(y[at], s[at], y[others], s[others])
    return pooled


def _is_pool(estimate: float, se: float, y: Floats, s: Floats) -> bool:
    """With a fixed effect, or with the random effects of DerSimonian and Laird (1986)."""
    w = s**-2.0
    q = (w * (y - np.average(y, weights=w)) ** 2).sum()
    tau2 = np.fmax(0, (q - len(y) + 1) / (w.sum() - (w**2).sum() / w.sum()))
    return any(
        abs(estimate - np.average(y, weights=weights)) < _NEAR_ESTIMATE * se
        and abs(weights.sum() ** -0.5 - se) < _NEAR_SE * se
        for weights in (w, 1 / (s**2 + tau2))
        if weights.sum() > 0
    )
