"""Splitting a run into partitions that keep each trial, and so each family, whole."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from trialaccept.core.internal import AS_PUBLISHED
from trialaccept.plugin.context import Context
from trialaccept.reading.sources.shelf import IN_MEMORY, Cells
from trialaccept.stats.arrays import Ints
from trialaccept.validation.tidy import plain

LARGEST = 250_000
_MOST_FITS = 5000
_MOST_OF_REVIEWS = 12_000  # whose rows are wide, interleaved and all pooled
# Rows at work at once, which bounds memory however many cores there are. A run too large to be held
# in memory has half as many, to leave room for what it keeps of every row.
_IN_FLIGHT = 500_000
_WINDOW = 340_000


@dataclass(frozen=True)
class Segment:
    """Consecutive rows that share no trial with any others.

    Where trials are interleaved over a long stretch, `shares` deals its rows to `count` partitions.
    """

    start: int
    stop: int
    count: int = 1
    shares: np.ndarray[tuple[int], np.dtype[np.int32]] | None = None

    def partitions(self, cells: Cells) -> Iterator[pl.DataFrame]:
        if self.shares is None:
            yield cells.take(np.arange(self.start, self.stop))
        else:
            yield from cells.dealt(self.start, self.shares, self.count)

    @property
    def edges(self) -> range:
        """Interleaved rows are sorted a window at a time. These values of `row` begin one."""
        size = min(max((self.stop - self.start) // 8, 10_000), _WINDOW)
        return range(self.start + size + 1, self.stop + 1, size) if self.count > 1 else range(0)


def partition_rows(cells: Cells, context: Context, workers: int) -> int:
    settings = context.settings
    if settings.partition_rows:
        return settings.partition_rows
    # A partition has a fixed cost, which is small only beside fitting models or using a cluster.
    fits = "_patients" in cells.schema
    least = 100 if fits or settings.scheduler else 2000
    of_review = AS_PUBLISHED + "in_total" in cells.schema
    most = _MOST_FITS if fits else _MOST_OF_REVIEWS if of_review else LARGEST
    if not settings.scheduler:
        at_once = _IN_FLIGHT // (1 if cells.height <= IN_MEMORY else 2)
        most = min(most, max(at_once // workers, 10_000))
    rounds = max(4 if settings.scheduler else 1, math.ceil(cells.height / (most * workers)))
    return max(least, math.ceil(cells.height / (rounds * workers)))


def segments(cells: Cells, context: Context, size: int) -> list[Segment]:
    if cells.height <= size:
        return [Segment(0, cells.height)]
    trials, lengths = _runs_of_trials(cells, context)
    position = pl.int_range(1, pl.len() + 1, dtype=pl.UInt32)
    reach = (
        trials.to_frame("trial")
        .with_columns(at=position)
        .select(pl.col("at").max().over("trial").cum_max() == position)
    )
    cuts: Ints = lengths.cumsum(dtype=np.int64)[reach.to_series().to_numpy()]
    trials = pl.Series(trials.to_numpy().repeat(lengths))
    plan, start = [], 0
    while start < cells.height:
        stop = int(cuts[min(int(np.searchsorted(cuts, start + size)), len(cuts) - 1)])
        stretch = trials[start:stop]
        count = (
            min(round((stop - start) / size), stretch.n_unique())
            if stop - start > 1.5 * size
            else 1
        )
        shares = (stretch % count).cast(pl.Int32).to_numpy() if count > 1 else None
        plan.append(Segment(start, stop, count, shares))
        start = stop
    return plan


def _runs_of_trials(cells: Cells, context: Context) -> tuple[pl.Series, Ints]:
    """For each run of rows with one name: its hash as validation will read it, and its length.

    Two names that collide only share a partition.
    """
    default, kind = context.settings.defaults.get("trial", ""), context.registry.columns["trial"]
    hashes, lengths = [], []
    for table in cells.column("trial"):
        length, name = table["trial"].rle().struct.unnest()
        hashes.append(plain(name.alias("trial"), kind).fill_null(default).hash())
        lengths.append(length)
    return pl.concat(hashes), pl.concat(lengths).to_numpy()
