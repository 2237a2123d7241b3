"""The chance that a trial with no true effect first crosses its bound at the next look.

The z statistics of successive looks are a Markov chain in either direction: given Z = z at one
look, the one before is Normal(rho z, sd^2), with rho^2 the ratio of their information and
sd^2 = 1 - rho^2. The recursion carries the *survival* P(no earlier crossing | Z = z) in place of
the usual sub-density, because it stays of order one however far out the bounds lie.

Each row gets its own quadrature panels, and every sum runs in a fixed order within a row, so
no result depends on the rest of the batch.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray
from scipy import special

from trialaccept.stats.arrays import Floats, added, combine

Rows = NDArray[np.intp]

_NODES, _WEIGHTS = legendre.leggauss(12)
_TABLE_NODES = chebyshev.chebpts1(11)
_TO_POWERS = np.linalg.inv(np.vander(_TABLE_NODES)).astype(np.float64)
# Standard deviations beyond which a normal density is dropped: 1e-10 of its mass.
_REACH = 6.4
# Table panels double in width away from the bound, starting at about three edge widths.
_TABLE_SCALE, _TABLE_STEP = 4.0, 0.7
_ROOT_TWO_PI = float(np.sqrt(2 * np.pi))
_TINY = 1e-300


@dataclass(frozen=True)
class Look:
    """One look of n trials, with all that later looks need to know of the past.

    `survival(rows, z)` takes z of shape (nodes, len(rows)) within the bound. It falls off near
    the bound, over a distance no shorter than `edge`.
    """

    fraction: Floats
    bound: Floats
    edge: Floats
    survival: Callable[[Rows, Floats], Floats]


def first_look(fraction: Floats, bound: Floats) -> Look:
    """The look that every trial reaches."""
    return Look(fraction, bound, np.full(len(bound), np.inf), lambda _, z: np.ones_like(z))


def second_look(first: Look, fraction: Floats, bound: Floats) -> Look:
    """The look after `first`, whose survival is the normal probability of an interval."""
    rho, sd = transition(first.fraction, fraction)

    def survival(rows: Rows, z: Floats) -> Floats:
        centre, limit = np.abs(z) * (rho / sd)[rows], (first.bound / sd)[rows]
        inside: Floats = special.ndtr(limit - centre) - special.ndtr(-limit - centre)
        return inside

    return Look(fraction, bound, sd / rho, survival)


def later_look(last: Look, fraction: Floats, bound: Floats) -> Look:
    """The look after `last`, with its log survival tabulated as piecewise polynomials."""
    rho, sd = transition(last.fraction, fraction)
    scale = _TABLE_SCALE * sd / rho
    span = np.maximum(np.arcsinh(bound / scale), _TINY)
    count = np.ceil(span / _TABLE_STEP).astype(np.intp)
    step, start = span / count, np.cumsum(count) - count
    owner = np.repeat(np.arange(len(bound)), count)
    place = (np.arange(len(owner)) - start[owner] + (_TABLE_NODES[:, None] + 1) / 2) * step[owner]
    points = bound[owner] - scale[owner] * np.sinh(place)
    logs = _log_survival(last, np.tile(owner, len(place)), points.ravel(), rho, sd)
    powers = combine(_TO_POWERS, logs.reshape(place.shape))

    def survival(rows: Rows, z: Floats) -> Floats:
        position = np.arcsinh((bound[rows] - np.abs(z)) / scale[rows]) / step[rows]
        position = np.clip(position, 0, count[rows])
        panel = np.minimum(position.astype(np.intp), count[rows] - 1)
        local = 2 * (position - panel) - 1
        panel += start[rows]
        total: Floats = powers[0].take(panel)
        for coefficient in powers[1:]:
            total *= local
            total += coefficient.take(panel)
        return np.exp(total)

    return Look(fraction, bound, sd / rho, survival)


def next_look(last: Look, index: int, fraction: Floats, bound: Floats) -> Look:
    """The look at `index`, counted from 0."""
    return (second_look if index == 1 else later_look)(last, fraction, bound)


def transition(earlier: Floats, later: Floats) -> tuple[Floats, Floats]:
    """The correlation of two looks, and the standard deviation of one given the other."""
    return np.sqrt(earlier / later), np.sqrt((later - earlier) / later)


def log_crossing(last: Look, rows: Rows, fraction: Floats, bound: Floats) -> tuple[Floats, Floats]:
    """The log probability of a first crossing at the look after `last`, and its hazard.

    Notes
    -----
    The probability is 2 times the integral of phi(u) survival(u) Phi((rho u - bound) / sd)
    between the last look's bounds. The hazard is minus the slope of its log in `bound`.
    `fraction` and `bound` have one value for each of `rows`.
    """
    rho, sd = transition(last.fraction[rows], fraction)
    centre = rho * bound
    # Paths that overshoot the bound by far were already well above `centre` at the last look.
    far = np.maximum((np.hypot(bound, _REACH) - centre) / sd, _REACH)
    owner, offset, weight = _quadrature(last, rows, centre, sd, far)

    # In units of sd from `centre`, and relative to the peak, so that nothing underflows.
    def log_kernel(offset: Floats, at: Rows) -> Floats:
        shift = sd[at] * offset
        beyond = special.log_ndtr(rho[at] * offset - (bound * sd)[at])
        result: Floats = beyond - shift * (centre[at] + shift / 2)
        return result

    peak = log_kernel(np.minimum((last.bound[rows] - centre) / sd, 0), np.arange(len(rows)))
    mass = _total(owner, weight * np.exp(log_kernel(offset, owner) - peak[owner]), len(rows))
    level = peak + (bound * sd) ** 2 / 2
    density = _total(owner, weight * np.exp(-(offset**2) / 2 - level[owner]), len(rows))
    log_mass = np.log(mass) + np.log(2 * sd / _ROOT_TWO_PI) + peak - centre**2 / 2
    return log_mass, density / (mass * sd * _ROOT_TWO_PI)


def _log_survival(last: Look, rows: Rows, z: Floats, rho: Floats, sd: Floats) -> Floats:
    """Average the last look's survival over where a path now at `z` was then."""
    reach = np.full(len(rows), _REACH)
    owner, offset, weight = _quadrature(last, rows, rho[rows] * z, sd[rows], reach)
    return np.log(_total(owner, weight * np.exp(-(offset**2) / 2), len(rows)) / _ROOT_TWO_PI)


def _quadrature(
    last: Look, rows: Rows, centre: Floats, sd: Floats, far: Floats
) -> tuple[Rows, Floats, Floats]:
    """Gauss-Legendre panels within the last bounds, in units of `sd` from `centre` up to `far`.

    Returns each panel's position in `rows`, its nodes, and its weights times the survival.
    """
    top, bottom = (last.bound[rows] - centre) / sd, (-last.bound[rows] - centre) / sd
    low = np.maximum(-np.hypot(np.minimum(top, 0), _REACH), bottom)
    high = np.minimum(top, far)
    cuts = [low, np.zeros(len(rows)), np.full(len(rows), _REACH), high]
    # Close earlier looks leave edges sharper than the kernel, so panels shrink toward the bounds.
    distance, widest = 3 * last.edge[rows] / sd, np.maximum(high - _REACH, 4)
    while (sharp := distance < widest).any():
        cuts += [np.where(sharp, top - distance, low), np.where(sharp, bottom + distance, low)]
        distance = 2.5 * distance
    ends = np.sort(np.clip(np.stack(cuts, axis=1), low[:, None], high[:, None]), axis=1)
    owner, panel = np.nonzero(ends[:, 1:] > ends[:, :-1])
    left = ends[owner, panel]
    half = (ends[owner, panel + 1] - left) / 2
    offset = left + half * (_NODES[:, None] + 1)
    survival = last.survival(rows[owner], centre[owner] + sd[owner] * offset)
    return owner, offset, half * _WEIGHTS[:, None] * survival


def _total(owner: Rows, terms: Floats, count: int) -> Floats:
    return np.maximum(np.bincount(owner, added(terms), count), _TINY)
