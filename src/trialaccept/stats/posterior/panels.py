"""Adaptive integration of many one-dimensional densities at once, from their logarithms.

On each panel the square root of the density is interpolated at Chebyshev points, so the
interpolated density is never negative. Nodes run along axis 0 and panels along axis 1. Sums run
in a fixed order and without BLAS, so that no result depends on the rest of the batch.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from trialaccept.stats.arrays import Bools, Floats, Ints, combine

DEGREE = 12
NODES: Floats = chebyshev.chebpts2(DEGREE + 1)
TO_SERIES: Floats = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE)).astype(np.float64)
_WEIGHTS: Floats = chebyshev.chebint(TO_SERIES, lbnd=-1).sum(axis=0)
_GAPS = np.diff(NODES)[:, None]
_MOST_HALVINGS = 48


class Panels(NamedTuple):
    """Intervals, each a part of the integral numbered `owner`."""

    owner: Ints
    lower: Floats
    upper: Floats

    @classmethod
    def between(cls, owner: Ints, edges: Floats) -> "Panels":
        """The panels between consecutive rows of `edges`, which has a column for each owner."""
        return cls(np.tile(owner, len(edges) - 1), edges[:-1].ravel(), edges[1:].ravel())

    def points(self, nodes: Floats) -> Floats:
        """Nodes in [-1, 1], moved to each panel."""
        return self.lower + (self.upper - self.lower) * ((nodes[:, None] + 1) / 2)


def relative(log_value: Floats, log_unit: Floats) -> Floats:
    """exp(log_value - log_unit), kept from overflow and from slow subnormal numbers."""
    return np.exp(np.clip(log_value - log_unit, -200.0, 200.0))


def refine(
    log_density: Callable[[Ints, Floats], Floats],
    panels: Panels,
    *,
    tolerance: float,
    seek_peaks: Bools,
    weight: Callable[[Ints, Floats], Floats] | None = None,
) -> tuple[Panels, Floats, Floats]:
    """Halve panels until the error of each is under `tolerance` of its owner's integral.

    A density's highest peak is found however narrow it is, because the panel with the highest
    node looks unresolved until it is. Lesser peaks between nodes are followed up too for the
    owners marked in `seek_peaks`, which has an entry for every owner. The density times a
    positive `weight` is resolved as well, which a mean needs if there is a faint, long tail.

    Returns
    -------
    The final panels, the log density at their nodes, and the log of each owner's integral.
    """
    count = len(seek_peaks)
    values = log_density(panels.owner, panels.points(NODES))
    log_mass, log_error = _assess(panels, values, seek_peaks)
    blocks, column = [values], np.arange(len(log_mass))
    columns = len(column)
    for halvings in range(_MOST_HALVINGS + 1):
        owner, lower, upper = panels
        log_total = _log_sum(owner, log_mass, count)
        split = log_error - log_total[owner] > np.log(tolerance)
        if weight is not None:
            ends = np.log(weight(owner, np.stack([lower, upper])))
            log_moment = _log_sum(owner, log_mass + ends.min(axis=0), count)
            split |= log_error + ends.max(axis=0) - log_moment[owner] > np.log(tolerance)
        if halvings == _MOST_HALVINGS or not split.any():
            break
        edges = np.stack([lower[split], (lower[split] + upper[split]) / 2, upper[split]])
        halves = Panels.between(owner[split], edges)
        values = log_density(halves.owner, halves.points(NODES))
        blocks.append(values)
        kept = ~split
        new_mass, new_error = _assess(halves, values, seek_peaks)
        log_mass = np.concatenate([log_mass[kept], new_mass])
        log_error = np.concatenate([log_error[kept], new_error])
        column = np.concatenate([column[kept], columns + np.arange(len(new_mass))])
        columns += len(new_mass)
        panels = Panels(
            np.concatenate([owner[kept], halves.owner]),
            np.concatenate([lower[kept], halves.lower]),
            np.concatenate([upper[kept], halves.upper]),
        )
    return panels, np.concatenate(blocks, axis=1).take(column, axis=1), log_total


def _log_sum(owner: Ints, logs: Floats, count: int) -> Floats:
    top = np.full(count, -np.inf)
    np.maximum.at(top, owner, logs)
    total: Floats = top + np.log(np.bincount(owner, relative(logs, top[owner]), count))
    return total


def _assess(panels: Panels, values: Floats, seek_peaks: Bools) -> tuple[Floats, Floats]:
    """The logs of each panel's integral and of its error, judged by the series' last terms."""
    top = values.max(axis=0)
    log_width = np.log((panels.upper - panels.lower) / 2)
    root = relative(values / 2, top / 2)
    mass = combine(_WEIGHTS, root * root)
    # The last two terms can both be small by luck, so the two before them count a little.
    last = combine(np.array([0.1, 0.3, 1.0, 1.0]), np.abs(combine(TO_SERIES[-4:], root)))
    log_error = top + np.log(last * np.sqrt(mass) + 1e-300)
    sought = np.flatnonzero(seek_peaks[panels.owner])
    log_error[sought] = np.maximum(log_error[sought], _hidden_peak(values.take(sought, axis=1)))
    # Far out in a tail the log density is so large that halving would only chase its rounding.
    log_error[top - values.min(axis=0) < 1e-12 * np.abs(top)] = -np.inf
    return top + log_width + np.log(mass), log_error + log_width


def _hidden_peak(values: Floats) -> Floats:
    """How high the log density could rise between nodes, at thrice the curvature seen nearby."""
    rise = np.diff(values, axis=0)
    bend = -np.diff(rise / _GAPS, axis=0) / (_GAPS[1:] + _GAPS[:-1])
    bend = np.concatenate([bend[:1], np.maximum(bend[1:], bend[:-1]), bend[-1:]])
    bulge = np.maximum(bend * (3 * _GAPS**2), 4.0)
    peak = values[:-1] + (bulge + rise) ** 2 / (4 * bulge)
    highest: Floats = np.where((bulge > 4) & (bulge > np.abs(rise)), peak, -np.inf).max(axis=0)
    return highest
