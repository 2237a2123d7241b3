"""O'Brien and Fleming's own boundary (1979): c / sqrt(t), with c set by all the planned looks."""

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import normal_critical
from trialaccept.stats.sequential import crossing

_MOST_LOOKS = 25
_LARGEST = 45.0  # past this, the error is too small for a float


def classical_bounds(fractions: Floats, alpha: Floats, *, final: bool) -> Floats:
    """As `bounds.bounds`. Unless the last look is final, more were due at the same mean spacing."""
    from scipy.optimize.elementwise import find_root

    constant = np.empty(len(alpha))
    for at, plan in _plans(fractions, final):

        def excess(c: Floats, log_alpha: Floats, *times: Floats) -> Floats:
            return _log_error(np.column_stack(times), c) - log_alpha

        # It lies between the bound of one look and Bonferroni's for them all.
        single, bonferroni = (normal_critical(alpha[at] / looks) for looks in (1, plan.shape[1]))
        ends, known = (single * (1 - 1e-6), bonferroni * (1 + 1e-6)), (np.log(alpha[at]), *plan.T)
        last_bound = find_root(excess, ends, args=known, tolerances={"xrtol": 1e-10}).x
        constant[at] = last_bound * np.sqrt(plan[:, -1])
    return constant[:, None] / np.sqrt(fractions)


def classical_p(fractions: Floats, z: Floats, *, final: bool) -> Floats:
    """The error of the plan whose boundary passes through this `z`."""
    p = np.empty(len(z))
    for at, plan in _plans(fractions, final):
        last = np.clip(z[at] * np.sqrt(fractions[at, -1] / plan[:, -1]), 1e-9, _LARGEST)
        p[at] = np.exp(np.minimum(_log_error(plan, last), 0))
    return p


def _plans(fractions: Floats, final: bool) -> list[tuple[crossing.Rows, Floats]]:
    """The rows that planned equally many looks, with the fractions of them all."""
    now, held = fractions[:, -1], fractions.shape[1]
    due = np.clip(np.round((1 - now) * held / now), 1, max(1, _MOST_LOOKS - held))
    due = np.where(final | (now >= 1), 0, due).astype(int)
    plans = []
    for count in np.unique(due):
        at = np.flatnonzero(due == count)
        later = now[at, None] + (1 - now[at, None]) * np.arange(1, count + 1) / max(count, 1)
        plans.append((at, np.hstack([fractions[at], later])))
    return plans


def _log_error(plan: Floats, last: Floats) -> Floats:
    """The log of the chance of crossing at some look, given the bound at the last."""
    bounds, rows = last[:, None] * np.sqrt(plan[:, -1:] / plan), np.arange(len(plan))
    total: Floats = special.log_ndtr(-bounds[:, 0]) + np.log(2)
    look = crossing.first_look(plan[:, 0], bounds[:, 0])
    with np.errstate(under="ignore", over="ignore", divide="ignore"):
        for index in range(1, plan.shape[1]):
            now = plan[:, index], bounds[:, index]
            total = np.logaddexp(total, crossing.log_crossing(look, rows, *now)[0])
            if index < plan.shape[1] - 1:
                look = crossing.next_look(look, index, *now)
    return total
