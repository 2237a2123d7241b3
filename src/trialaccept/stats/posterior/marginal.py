"""Integrate a table's posterior along level sets, which leaves the density of the contrast."""

from collections.abc import Callable

import numpy as np

from trialaccept.stats.arrays import Bools, Floats, Ints, added, blocks
from trialaccept.stats.posterior.panels import Panels, refine, relative

# From a column of numbers for each curve, and a row for each position along it.
LogJoint = Callable[[Floats, Floats], Floats]

_POINTS_IN_CACHE = 128_000
_CURVES_AT_ONCE = 1024
# Trapezoid rules in z, where v = mode + 2.5 sd sinh(z): nodes on each side, and their spacing.
_RULES = ((10, 0.2), (22, 0.13), (60, 0.06))
# A flat top can end in a wall about one logit wide, which the nodes must not step over.
_WIDEST_SD = 1.3
_STENCIL = np.array([[-0.003], [0.0], [0.003]])
_NEWTON_STEPS = 40
# A curve whose peak is this far below the table's, in logs, needs only Laplace's approximation.
_NEGLIGIBLE = 16.0


def _evaluate(log_joint: LogJoint, curves: Floats, v: Floats) -> Floats:
    """The log density, a cache's worth at a time."""
    result = np.empty_like(v)
    for block in blocks(v.shape[1], _POINTS_IN_CACHE // len(v)):
        result[:, block] = log_joint(curves[:, block], v[:, block])
    return result


def integrate_any(log_joint: LogJoint, curves: Floats, reach: Floats) -> Floats:
    """Log integrals over |v| < reach, for densities of any shape."""
    result = np.empty_like(reach)
    for block in blocks(len(reach), _CURVES_AT_ONCE):
        result[block] = _integrate_block(log_joint, curves[:, block], reach[block])
    return result


def _integrate_block(log_joint: LogJoint, curves: Floats, reach: Floats) -> Floats:
    def log_density(owner: Ints, z: Floats) -> Floats:
        values = _evaluate(log_joint, curves.take(owner, axis=1), 2 * np.sinh(z))
        values += np.log(2 * np.cosh(z))
        return values

    end = np.arcsinh(reach / 2)
    edges = np.stack(np.broadcast_arrays(-end, -2.5, 0.0, 2.5, end))
    panels = Panels.between(np.arange(len(reach)), edges)
    everywhere = np.ones(len(reach), dtype=np.bool_)
    return refine(log_density, panels, tolerance=1e-5, seek_peaks=everywhere)[2]


def integrate_unimodal(
    log_joint: LogJoint,
    curves: Floats,
    reach: Floats,
    *,
    start: Floats,
    log_factor: Floats,
    table: Ints,
    best: Floats,
    hidden: Floats,
) -> Floats:
    """Log integrals for densities with one peak, by a trapezoid rule about that peak.

    A curve that fails the rule's checks goes to a finer rule, then to `integrate_any`. The checks
    are looser where the integral, times exp(`log_factor`), is far below the `best` of its `table`
    so far; `best` is updated in place. A curve may have another peak that is higher, in logs,
    by as much as `hidden`.
    """
    peaks, converged = _find_modes(log_joint, curves, start)
    _, sd, peak = peaks
    result: Floats = peak + np.log(sd * np.sqrt(2 * np.pi))
    np.maximum.at(best, table[converged], (result + log_factor)[converged])
    depth = best[table] - result - log_factor - hidden
    pending = np.flatnonzero(converged & (depth < _NEGLIGIBLE))
    for side, step in _RULES:
        error = np.empty(len(pending))
        for block in blocks(len(pending), _POINTS_IN_CACHE // (2 * side + 1)):
            at = pending[block]
            chosen = curves.take(at, axis=1), peaks.take(at, axis=1)
            result[at], error[block] = _trapezoid(log_joint, *chosen, side, step)
        pending = pending[error > 5e-7 * np.exp(np.maximum(depth[pending], 0) / 2)]
    pending = np.concatenate([pending, np.flatnonzero(~converged)])
    result[pending] = integrate_any(log_joint, curves[:, pending], reach[pending])
    return result


def _trapezoid(
    log_joint: LogJoint, curves: Floats, peaks: Floats, side: int, step: float
) -> tuple[Floats, Floats]:
    """Each curve's log integral and its relative error, from its peak's place, SD and height."""
    mode, sd, peak = peaks
    z, scale = step * np.arange(-side, side + 1)[:, None], 2.5 * np.minimum(sd, _WIDEST_SD)
    terms = relative(log_joint(curves, np.sinh(z) * scale + mode), peak)
    terms *= np.cosh(z)
    total, ends = added(terms), terms[0] + terms[-1]
    # Halving the step about squares the error, which an alternating sum measures. One such sum
    # can vanish by luck; the second is out of phase with it.
    terms[1::2] *= -1
    error = (added(terms) ** 2 + added(terms * z) ** 2) / total**2 + ends / total
    return peak + np.log(total * scale * step), error


def _find_modes(log_joint: LogJoint, curves: Floats, start: Floats) -> tuple[Floats, Bools]:
    """Each curve's mode, SD and peak, and whether Newton's method, kept in a bracket, found it."""
    mode, sd, peak = peaks = np.empty((3, len(start)))
    converged = np.zeros(len(start), dtype=np.bool_)
    active, v = np.arange(len(start)), start
    lower, upper = np.full_like(start, -np.inf), np.full_like(start, np.inf)
    spacing = _STENCIL[2, 0]
    for iteration in range(_NEWTON_STEPS):
        left, centre, right = _evaluate(log_joint, curves, v + _STENCIL)
        slope = (right - left) / (2 * spacing)
        curvature = np.maximum((2 * centre - left - right) / spacing**2, 1e-6)
        step = slope / curvature
        done = (slope * step < 0.1) & (curvature > 1e-6)
        limit = 2.0 ** (iteration + 1)
        lower, upper = np.where(slope > 0, v, lower), np.where(slope < 0, v, upper)
        target = v + np.clip(step, -limit, limit)
        outside = (target < lower) | (target > upper)
        outside |= np.abs(step) > (upper - lower) / 2
        target[outside] = (lower[outside] + upper[outside]) / 2
        mode[active], sd[active], peak[active] = target, 1 / np.sqrt(curvature), centre
        converged[active] = done
        if done.all():
            break
        rest = np.flatnonzero(~done)
        active, v, lower, upper = active[rest], target[rest], lower[rest], upper[rest]
        curves = curves.take(rest, axis=1)
    return peaks, converged
