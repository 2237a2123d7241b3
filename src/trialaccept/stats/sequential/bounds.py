"""Bounds and repeated P values of symmetric two-sided group sequential designs."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats
from trialaccept.stats.sequential import crossing
from trialaccept.stats.sequential.classical import classical_bounds, classical_p
from trialaccept.stats.sequential.crossing import Look, Rows

SPENDING = ("obrien_fleming", "pocock", "haybittle_peto")
CLASSICAL = "classical_obrien_fleming"

_PETO_BOUND = 3.0
_LOG_TWO = float(np.log(2))
_CHUNK = 1024
_MAX_STEPS = 100
# No later look can lift a repeated P this small back into the range of a float.
_LOG_UNDERFLOW = -800.0


def bounds(fractions: Floats, alpha: Floats, spending: str, *, final: bool = False) -> Floats:
    """The z bound at every look of n trials.

    Parameters
    ----------
    fractions
        Information fractions, (n, k), strictly ascending. Only the last may reach 1.
    alpha
        Each trial's two-sided error rate, (n,).
    spending
        One of `SPENDING`, or `CLASSICAL`.
    final
        The last look spends what is left even if it falls short of 1.

    Returns
    -------
    Bounds on |z|, (n, k); infinite where nothing is left to spend.

    Notes
    -----
    By fraction t < 1, ``obrien_fleming`` spends 4 (1 - Phi(z(1 - alpha/4) / sqrt(t))) and
    ``pocock`` alpha ln(1 + (e - 1) t), as rpact's designs "asOF" and "asP" do.
    ``haybittle_peto`` uses 3, raised where that would spend more than alpha in all. A look at
    t >= 1 spends what is left. The z statistics are taken to be jointly normal with correlation
    sqrt(t_i / t_j), and the timing of looks not to depend on the results so far.

    Examples
    --------
    >>> bounds(np.array([[0.5, 1.0]]), np.array([0.05]), "obrien_fleming").round(4)
    array([[2.9626, 1.9686]])
    """
    _check(fractions, alpha, spending)
    if not ((alpha > 0) & (alpha <= 1)).all():
        raise ValueError("alpha must be above 0 and at most 1")
    if spending == "haybittle_peto":
        return _by_chunk(partial(_peto_bounds, final=final), fractions, alpha)
    if spending == CLASSICAL:
        return _by_chunk(partial(classical_bounds, final=final), fractions, alpha)
    return _by_chunk(lambda t, a: _spending_bounds(t, np.log(a), spending, final), fractions, alpha)


def repeated_p(fractions: Floats, z: Floats, spending: str, *, final: bool = False) -> Floats:
    """The smallest alpha at which |z| reaches the last of `bounds`, or 1 if there is none.

    `fractions`, `spending` and `final` are as in `bounds`; `z` and the result have shape (n,).
    """
    _check(fractions, z, spending)
    if np.isnan(z).any():
        raise ValueError("z must not be NaN: leave out the rows that have no statistic")
    size = np.minimum(np.abs(z), 1e100)
    if spending == "haybittle_peto":
        return _by_chunk(partial(_peto_p, final=final), fractions, size)
    if spending == CLASSICAL:
        return _by_chunk(partial(classical_p, final=final), fractions, size)
    return _by_chunk(lambda t, x: _spending_p(t, x, spending, final), fractions, size)


def _clock(fractions: Floats, final: bool) -> Floats:
    """The times by which error is spent. Correlations still follow the true fractions."""
    return np.column_stack([fractions[:, :-1], np.ones(len(fractions))]) if final else fractions


def _check(fractions: Floats, values: Floats, spending: str) -> None:
    if spending not in (*SPENDING, CLASSICAL):
        raise ValueError(f"spending is {spending!r}; use one of {', '.join(SPENDING)}")
    if fractions.ndim != 2 or not fractions.shape[1] or values.shape != fractions.shape[:1]:
        raise ValueError(f"need shapes (n, k) and (n,), found {fractions.shape}, {values.shape}")
    valid = np.isfinite(fractions) & (fractions > 0)
    valid[:, :-1] &= fractions[:, :-1] < np.minimum(fractions[:, 1:], 1)
    if not valid.all():
        invalid = fractions[~valid.all(axis=1)][0].tolist()
        raise ValueError(
            f"fractions are {invalid}; they must be positive and ascend, and only the last may be "
            "1 or more"
        )


def _by_chunk(
    compute: Callable[[Floats, Floats], Floats], fractions: Floats, values: Floats
) -> Floats:
    """Apply `compute` once to each distinct row, a bounded number of rows at a time."""
    table = np.column_stack([fractions, values]).astype(np.float64)
    with np.errstate(under="ignore", over="ignore", divide="ignore"):
        if fractions.shape[1] == 1 or not len(table):
            return compute(table[:, :-1], table[:, -1].copy())
        distinct, inverse = np.unique(table, axis=0, return_inverse=True)
        # From the fourth look on, each row holds a table as well.
        size = _CHUNK if fractions.shape[1] <= 3 else _CHUNK // 8
        chunks = np.split(distinct, range(size, len(distinct), size))
        parts = [compute(chunk[:, :-1], chunk[:, -1].copy()) for chunk in chunks]
    return np.concatenate(parts)[inverse]


def _log_level(z: Floats) -> Floats:
    """The log of the two-sided P of `z`."""
    result: Floats = special.log_ndtr(-z) + _LOG_TWO
    return result


def _score(log_level: Floats) -> Floats:
    """The inverse of `_log_level`."""
    result: Floats = -special.ndtri_exp(log_level - _LOG_TWO)
    return result


def _log_spent(fraction: Floats, log_alpha: Floats, spending: str) -> Floats:
    """The log of all the error spent by `fraction`."""
    if spending == "pocock":
        early = log_alpha + np.log(np.log1p((math.e - 1) * fraction))
    else:
        early = _LOG_TWO + _log_level(_score(log_alpha - _LOG_TWO) / np.sqrt(fraction))
    return np.where(fraction < 1, early, log_alpha)


def _log_alpha(fraction: Floats, log_spent: Floats, spending: str) -> Floats:
    """The inverse of `_log_spent`."""
    if spending == "pocock":
        early = log_spent - np.log(np.log1p((math.e - 1) * fraction))
    else:
        early = _LOG_TWO + _log_level(_score(log_spent - _LOG_TWO) * np.sqrt(fraction))
    return np.where(fraction < 1, early, log_spent)


def _solve(last: Look, rows: Rows, fraction: Floats, log_share: Floats, log_all: Floats) -> Floats:
    """The bound after `last` that spends exp(`log_share`), making exp(`log_all`) in all.

    The nominal level lies between the two. Newton's method runs on the z scale, where the
    crossing probability is nearly linear in the bound.
    """
    rho, sd = crossing.transition(last.fraction[rows], fraction)
    target, low = _score(log_share), _score(log_all)
    high = np.maximum(np.minimum(target, rho * last.bound[rows] + sd * target), low)
    # An alpha of 1 stops every trial, however few are left to integrate over.
    high[log_all >= 0] = 0
    bound = high.copy()
    active = np.flatnonzero(log_all - log_share > 1e-10)
    for _ in range(_MAX_STEPS):
        if not len(active):
            return bound
        now = bound[active]
        log_mass, hazard = crossing.log_crossing(last, rows[active], fraction[active], now)
        score = _score(log_mass)
        mills = np.sqrt(np.pi / 2) * special.erfcx(score / np.sqrt(2))
        step = (target[active] - score) / (hazard * mills)
        low[active] = np.where(step > 0, now, low[active])
        high[active] = np.where(step > 0, high[active], now)
        bound[active] = np.clip(now + step, low[active], high[active])
        # The error left after a step is of the order of its square over sd.
        moved = np.abs(bound[active] - now)
        tolerance = 1e-4 * sd[active] / (1 + now) + 1e-15 * now
        active = active[moved > tolerance]
    raise ArithmeticError(f"no bound found at the fraction {fraction[active[0]]}")


def _spending_bounds(fractions: Floats, log_alpha: Floats, spending: str, final: bool) -> Floats:
    spent = _log_spent(_clock(fractions, final), log_alpha[:, None], spending)
    result = _score(spent)
    rows, count = np.arange(len(fractions)), fractions.shape[1]
    last = crossing.first_look(fractions[:, 0], result[:, 0])
    for index in range(1, count):
        # Looks a rounding error apart still spend a rounding error.
        part = np.maximum(-np.expm1(spent[:, index - 1] - spent[:, index]), 1e-16)
        share = spent[:, index] + np.log(part)
        result[:, index] = _solve(last, rows, fractions[:, index], share, spent[:, index])
        if index < count - 1:
            last = crossing.next_look(last, index, fractions[:, index], result[:, index])
    return result


def _spending_p(fractions: Floats, z: Floats, spending: str, final: bool) -> Floats:
    """Search on the z score of all the error spent, which the last bound exceeds only a little."""
    fraction = _clock(fractions, final)[:, -1]
    log_p = _log_alpha(fraction, _log_level(z), spending)
    if fractions.shape[1] == 1:
        return np.exp(np.minimum(log_p, 0))
    floor = _score(_log_spent(fraction, np.zeros(len(z)), spending))
    # `low` stays at minus infinity until some alpha is known to cross.
    low, high, score = np.full(len(z), -np.inf), z.copy(), z.copy()
    before, missed = z + 1, np.zeros(len(z))
    active = np.flatnonzero((log_p < 0) & (log_p > _LOG_UNDERFLOW))
    for attempt in range(_MAX_STEPS):
        if not len(active):
            return np.exp(np.minimum(log_p, 0))
        now = score[active]
        miss = (
            _spending_bounds(fractions[active], log_p[active], spending, final)[:, -1] - z[active]
        )
        below = low[active] = np.where(miss > 0, low[active], now)
        above = high[active] = np.where(miss > 0, now, high[active])
        slope = (miss - missed[active]) / (now - before[active]) if attempt else np.ones(len(now))
        guess = now - miss / np.where(slope > 0, slope, 1)
        astray = ((guess < below) | (guess > above) | (attempt > 12)) & np.isfinite(below)
        guess = np.maximum(np.where(astray, (below + above) / 2, guess), floor[active])
        before[active], missed[active], score[active] = now, miss, guess
        log_alpha = np.minimum(_log_alpha(fraction[active], _log_level(guess), spending), 0)
        log_p[active] = np.where(guess > floor[active], log_alpha, 0)
        tolerance = (1e-6 if attempt else 1e-9) / (1 + now) + 1e-15 * now
        active = active[np.abs(guess - now) > tolerance]
    raise ArithmeticError(f"no repeated P found for the looks {fractions[active[0]].tolist()}")


def _peto_history(fractions: Floats) -> tuple[list[Look], Floats]:
    """The looks before the last, all with bound 3, and the error spent by each look at 3."""
    rows, bound = np.arange(len(fractions)), np.full(len(fractions), _PETO_BOUND)
    looks = [crossing.first_look(fractions[:, 0], bound)]
    spent = [np.exp(_log_level(bound))]
    for index in range(1, fractions.shape[1]):
        log_mass, _ = crossing.log_crossing(looks[-1], rows, fractions[:, index], bound)
        spent.append(spent[-1] + np.exp(log_mass))
        if index < fractions.shape[1] - 1:
            looks.append(crossing.next_look(looks[-1], index, fractions[:, index], bound))
    return looks, np.stack(spent, axis=1)


def _peto_bounds(fractions: Floats, alpha: Floats, *, final: bool) -> Floats:
    """Use 3 while alpha lasts; one look then spends the rest, and later ones have nothing."""
    looks, spent = _peto_history(fractions)
    plain = (spent <= alpha[:, None]) & (_clock(fractions, final) < 1)
    result = np.where(plain, _PETO_BOUND, np.inf)
    result[:, 0] = np.where(plain[:, 0], _PETO_BOUND, _score(np.log(alpha)))
    for index in range(1, fractions.shape[1]):
        left = alpha - spent[:, index - 1]
        rows = np.flatnonzero(~plain[:, index] & (left > 0))
        result[rows, index] = _solve(
            looks[index - 1], rows, fractions[rows, index], np.log(left[rows]), np.log(alpha[rows])
        )
    return result


def _peto_p(fractions: Floats, z: Floats, *, final: bool) -> Floats:
    """The error spent with 3 at the earlier looks and `z` at this one."""
    if fractions.shape[1] == 1:
        total = np.exp(_log_level(z))
    else:
        looks, spent = _peto_history(fractions)
        rho, sd = crossing.transition(fractions[:, -2], fractions[:, -1])
        # A higher bound adds nothing that a float could hold beside the earlier looks' error.
        bound = np.minimum(z, rho * _PETO_BOUND + 10 * sd)
        log_mass, _ = crossing.log_crossing(looks[-1], np.arange(len(z)), fractions[:, -1], bound)
        total = np.minimum(spent[:, -2] + np.exp(log_mass), 1)
    reachable = np.where(_clock(fractions, final)[:, -1] < 1, z >= _PETO_BOUND, z > 0)
    return np.where(reachable, total, 1.0)
