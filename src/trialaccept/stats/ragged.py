"""Consecutive groups of unequal size in one flat array.

Every sum runs within its own group, so no result depends on what else is in the array.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialaccept.stats.arrays import Floats, Ints

# Members at work at once: few enough to stay in the processor's cache.
_BATCH = 120_000


@dataclass(frozen=True)
class Ragged:
    """`sizes` counts the members of each group, and is at least 1."""

    sizes: Ints

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Ints:
        starts: Ints = self.sizes.cumsum() - self.sizes
        return starts

    @property
    def places(self) -> Ints:
        """Each member's place in its group, from 0."""
        places: Ints = np.arange(self.sizes.sum()) - self.spread(self.starts)
        return places

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """A value of each group, for each of its members."""
        return values.repeat(self.sizes, axis=-1)

    def sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts, axis=-1)

    def shares(self, values: Floats) -> Floats:
        """Each member's share of its group's sum."""
        shares: Floats = values / self.spread(self.sum(values))
        return shares

    def min(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self.starts)

    def max(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.starts)

    def take(self, groups: Ints) -> tuple["Ragged", Ints]:
        """These groups, and the positions of their members."""
        return _runs(self.starts[groups], self.sizes[groups])

    def batches(self, cost: int = 1) -> Iterator[tuple[slice, "Ragged", slice]]:
        """Some groups at a time: where they stand, they themselves, and where their members stand.

        Each member counts `cost` times.
        """
        for some in _batched(self.sizes * cost):
            groups, first = Ragged(self.sizes[some]), self.starts[some.start]
            yield some, groups, slice(first, first + groups.sizes.sum())

    def growing(self) -> Iterator[tuple["Ragged", Ints]]:
        """For each member in turn, its group up to and with it. Memory stays bounded."""
        starts, sizes = self.spread(self.starts), self.places + 1
        for at in _batched(sizes):
            yield _runs(starts[at], sizes[at])

    def without_each(self) -> Iterator[tuple["Ragged", Ints]]:
        """For each member in turn, the rest of its group, which must not be empty."""
        starts, sizes = self.spread(self.starts), self.spread(self.sizes) - 1
        for at in _batched(sizes):
            groups, members = _runs(starts[at], sizes[at])
            yield groups, members + (members >= groups.spread(np.arange(at.start, at.stop)))


def _runs(starts: Ints, sizes: Ints) -> tuple[Ragged, Ints]:
    groups = Ragged(sizes)
    return groups, np.arange(sizes.sum()) + groups.spread(starts - groups.starts)


def _batched(sizes: Ints) -> list[slice]:
    cuts = np.flatnonzero(np.diff(sizes.cumsum() // _BATCH)) + 1
    return list(starmap(slice, pairwise([0, *cuts, len(sizes)]))) if len(sizes) else []
