"""Distributions of a contrast, stored as piecewise polynomials in a stretched coordinate."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from trialaccept.stats.arrays import Floats, Ints, added, blocks, combine
from trialaccept.stats.posterior.axis import Axis
from trialaccept.stats.posterior.panels import DEGREE, TO_SERIES, Panels, relative
from trialaccept.stats.ragged import Ragged

# A squared interpolant has twice the degree, so these nodes integrate it exactly.
_FINE: Floats = chebyshev.chebpts2(2 * DEGREE + 1)
_TO_FINE: Floats = chebyshev.chebvander(_FINE, DEGREE) @ TO_SERIES
_TO_INTEGRAL: Floats = chebyshev.chebint(
    np.linalg.inv(chebyshev.chebvander(_FINE, 2 * DEGREE)), lbnd=-1
)
_FINE_WEIGHTS: Floats = _TO_INTEGRAL.sum(axis=0)
_QUERIES_AT_ONCE = 8192
_HALVINGS, _CHORDS = 8, 3
# Probabilities are multiples of this, so that rounding noise in a flat tail cannot reverse them.
_RESOLUTION = 2.0**-40


def summarise(
    axis: Axis, panels: Panels, values: Floats, log_total: Floats
) -> tuple[Ints, Floats, Floats]:
    """Each table's number of panels and mean, and the `pieces` that `Tabulated` stores."""
    order = np.lexsort((panels.lower, panels.owner))
    order = order[(values.max(axis=0) - log_total[panels.owner])[order] > -35]
    panels = Panels(panels.owner[order], panels.lower[order], panels.upper[order])
    owner, lower, upper = panels
    root = relative(values.take(order, axis=1) / 2, log_total[owner] / 2)
    density = np.square(combine(_TO_FINE, root)) * (upper - lower)
    mass = combine(_FINE_WEIGHTS, density)
    moment = combine(_FINE_WEIGHTS, density * axis.take(owner).effect(panels.points(_FINE)))

    counts = np.bincount(owner)
    rank = Ragged(counts).places
    running = np.zeros((len(counts), counts.max() + 1))
    running[owner, rank + 1] = mass
    running = np.cumsum(running, axis=1)
    total = running[:, -1]
    before, after = running[owner, rank] / total[owner], running[owner, rank + 1] / total[owner]
    series = combine(_TO_INTEGRAL, density / total[owner])
    pieces = np.vstack([lower, upper, before, after, series])
    return counts, np.bincount(owner, moment) / total, pieces


def _solved(series: Floats, wanted: Floats) -> Floats:
    """Where each rising series reaches its value: by halving, and then by chords."""
    low, high = -np.ones_like(wanted), np.ones_like(wanted)
    below, above = -wanted, added(series) - wanted
    for step in range(_HALVINGS + _CHORDS + 1):
        share = 0.5 if step < _HALVINGS else (-below / np.maximum(above - below, 1e-300)).clip(0, 1)
        position: Floats = low + (high - low) * share
        if step < _HALVINGS + _CHORDS:
            miss = chebyshev.chebval(position, series, tensor=False) - wanted
            low, below = np.where(miss < 0, position, low), np.where(miss < 0, miss, below)
            high, above = np.where(miss < 0, high, position), np.where(miss < 0, above, miss)
    return position


@dataclass(frozen=True)
class Tabulated:
    """A `Distribution` in which comparison i is that of the distinct table `table[i]`.

    `panels` groups the columns of `pieces` by table. A column holds a panel's limits in z,
    the probability below each limit, and the Chebyshev series of the probability gained within.
    """

    table: Ints
    axis: Axis
    panels: Ragged
    means: Floats
    pieces: Floats

    def below(self, x: Floats) -> Floats:
        tables, effects = np.repeat(self.table, x.shape[1]), x.ravel()
        result = np.empty(len(tables))
        for block in blocks(len(tables), _QUERIES_AT_ONCE):
            z = self.axis.take(tables[block]).coordinate(effects[block])
            piece = self._find(tables[block], self.pieces[0], z)
            lower, upper, before, after = piece[:4]
            position = 2 * (np.clip(z, lower, upper) - lower) / (upper - lower) - 1
            gained = chebyshev.chebval(position, piece[4:], tensor=False)
            result[block] = np.clip(before + gained, before, after)
        return (np.rint(result / _RESOLUTION) * _RESOLUTION).reshape(x.shape)

    def above(self, x: Floats) -> Floats:
        return 1 - self.below(x)

    def quantile(self, probabilities: Floats) -> Floats:
        count = len(self.panels)
        tables = np.repeat(np.arange(count), len(probabilities))
        targets = np.tile(probabilities, count)
        result = np.empty(len(tables))
        for block in blocks(len(tables), _QUERIES_AT_ONCE):
            piece = self._find(tables[block], self.pieces[2], targets[block])
            lower, upper, before = piece[:3]
            position = _solved(piece[4:], targets[block] - before)
            z = lower + (upper - lower) * (position + 1) / 2
            result[block] = self.axis.take(tables[block]).effect(z)
        return result.reshape(count, len(probabilities))[self.table]

    def mean(self) -> Floats:
        return self.means[self.table]

    def _find(self, tables: Ints, starts: Floats, value: Floats) -> Floats:
        """Each table's last piece that starts at or below `value`, or else its first."""
        low = self.panels.starts[tables]
        high = low + self.panels.sizes[tables] - 1
        while (low < high).any():
            middle = (low + high + 1) // 2
            reached = starts[middle] <= value
            low, high = np.where(reached, middle, low), np.where(reached, high, middle - 1)
            high = np.maximum(low, high)
        return self.pieces.take(low, axis=1)
