"""Trial sequential analysis: the information that a pool needs, and its looks and bounds.

The method is that of Wetterslev et al. (2008), Journal of Clinical Epidemiology 61, 64-75.
"""

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Bools, Floats, grouped
from trialaccept.stats.distribution import normal_critical
from trialaccept.stats.ragged import Ragged
from trialaccept.stats.sequential.bounds import bounds

_LEAST_STEP = 0.01


def required_information(*, effect: Floats, alpha: Floats, power: Floats) -> Floats:
    """The inverse variance at which a two-sided test of this effect has that power.

    It is ((z(1 - alpha/2) + z(power)) / effect)², as for a single trial.
    """
    required: Floats = ((special.ndtri(power) + normal_critical(alpha)) / effect) ** 2
    return required


def _looks(pools: Ragged, information: Floats) -> Bools:
    looks, latest = np.zeros(len(information), bool), np.zeros(len(pools))
    active = np.flatnonzero(~np.isnan(information[pools.starts]))
    for place in range(pools.sizes[active].max(initial=0)):
        at, newest = pools.starts[active] + place, pools.sizes[active] == place + 1
        reached = information[at]
        # Exactly 1% of a whole number of patients is not more than 1%.
        looks[at] = (reached - latest[active] > _LEAST_STEP + 1e-12) | newest | (reached >= 1)
        looks[at] &= reached > latest[active]
        latest[active] = np.where(looks[at], reached, latest[active])
        active = active[~newest & (reached < 1)]
    return looks


def look_bounds(pools: Ragged, information: Floats, alpha: Floats) -> Floats:
    """The O'Brien-Fleming bound at each trial that is a look, and NaN at the others.

    `information` is the running fraction of the required size. A trial is a look if it adds over
    1% since the last, is the newest, or is the first to reach the size, after which there is none.
    Error is spent as in Lan and DeMets (1983), Biometrika 70, 659-663.
    """
    at = np.flatnonzero(_looks(pools, information))
    counts = np.bincount(pools.spread(np.arange(len(pools)))[at], minlength=len(pools))
    critical, firsts = np.full(len(information), np.nan), counts.cumsum() - counts
    for group in grouped(counts):
        if count := counts[group[0]]:
            places = at[firsts[group, None] + np.arange(count)]
            critical[places] = bounds(information[places], alpha[group], "obrien_fleming")
    return critical
