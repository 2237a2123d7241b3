"""Dealing stored frames into batches of whole trials or pools, in bounded memory."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import polars as pl

from trialaccept.core.columns import free_name
from trialaccept.engine.stores import Stored
from trialaccept.reading.sources import shelf
from trialaccept.reading.sources.shelf import Shelf, Table
from trialaccept.stats.arrays import Ints, grouped


class Batches:
    """`grouping` gives each `row` its `group`. A batch holds consecutive groups."""

    def __init__(self, grouping: pl.DataFrame, size: int, store: Shelf, *, pooled: bool) -> None:
        rows, numbers = grouping["row"].to_numpy(), grouping["group"].to_numpy()
        sizes = np.bincount(numbers)
        # Place 0 of both tables stands for a row or a group that is in no batch.
        self._group_of = np.zeros(rows.max() + 1, np.int64)
        self._group_of[rows] = numbers
        self._batch_of = np.full(len(sizes), -1)
        starts = (sizes.cumsum() - sizes)[sizes > 0] // size
        self._batch_of[sizes > 0] = np.unique(starts, return_inverse=True)[1]
        self.count = int(self._batch_of.max()) + 1
        self._shelf, self._pooled = store, pooled

    def of(
        self, frames: Mapping[str, Stored], by_pool: Collection[str]
    ) -> Iterator[dict[str, pl.DataFrame]]:
        """Those named in `by_pool` are keyed by `pool`. One with no key goes whole to each."""
        hands = {name: self._dealt(frame, name in by_pool) for name, frame in frames.items()}
        for batch in range(self.count):
            yield {
                name: pl.concat([piece.frame.collect() for piece in hand[batch]], rechunk=True)
                for name, hand in hands.items()
            }

    def _dealt(self, stored: Stored, by_pool: bool) -> list[list[Table]]:
        frame = stored.whole
        names = frame.collect_schema().names()
        by_pool = by_pool and self._pooled and "pool" in names
        if not by_pool and "row" not in names:
            return [[Table.of(frame.collect())]] * self.count
        numbered = self._pooled and not by_pool
        renamed = {"pool": free_name("pool", names)} if numbered and "pool" in names else {}
        large = frame.select(pl.len()).collect().item() > shelf.IN_MEMORY
        hands: list[list[Table]] = []
        for window in stored:
            rows = window.rename(renamed)
            number = _within(
                rows["pool" if by_pool else "row"],
                len(self._batch_of if by_pool else self._group_of),
            )
            number = number if by_pool else self._group_of[number]
            rows = rows.with_columns(pool=number) if numbered else rows
            hands = hands or [[Table.of(rows.clear())] for _ in range(self.count)]
            for at, piece in _pieces(rows, self._batch_of[number]):
                hands[at].append(self._shelf.put_away(piece) if large else Table.of(piece))
        return hands


def _pieces(rows: pl.DataFrame, batches: Ints) -> Iterator[tuple[int, pl.DataFrame]]:
    """The rows of each batch. Mostly they stand together, and need no copying."""
    for at in grouped(batches):
        if batches[at[0]] >= 0:
            together = at[-1] - at[0] == len(at) - 1
            yield batches[at[0]], rows.slice(at[0], len(at)) if together else rows[at]


def _within(keys: pl.Series, size: int) -> Ints:
    """With 0 for a key that a plugin's stage made up."""
    values = keys.fill_null(0).to_numpy()
    return np.where((values > 0) & (values < size), values, 0)
