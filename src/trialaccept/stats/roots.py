"""Solving many equations in one unknown at once, by Chandrupatla's (1997) method.

scipy has it too, as `optimize.elementwise.find_root`, but takes a quarter of a second to import.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialaccept.stats.arrays import Floats

_MOST_STEPS = 2100  # halvings from the largest float to the smallest


def roots(
    function: Callable[..., Floats],
    low: Floats,
    high: Floats,
    *data: NDArray[Any],
    near_zero: float = 0.0,
    relative: float = 1e-15,
) -> Floats:
    """Where each `function(x, *data)` is zero, or NaN if its two ends are of one sign.

    A search stops when the function is `near_zero`, or x is known to a `relative` error.
    """
    found = np.full(len(low), np.nan)
    if not len(low):
        return found
    # The root lies between a, the latest point, and b. The point dropped last is c.
    a, b, fa, fb = low, high, function(low, *data), function(high, *data)
    at, share = np.arange(len(low)), np.full(len(low), 0.5)
    for _ in range(_MOST_STEPS):
        best, miss = np.where(np.abs(fa) < np.abs(fb), (a, fa), (b, fb))
        solved, width = np.abs(miss) <= near_zero, np.abs(b - a)
        bracketed, slack = np.sign(fa) == -np.sign(fb), relative * np.abs(best) + 1e-307
        solved |= bracketed & (width < slack)
        found[at[solved]] = best[solved]
        going = bracketed & ~solved
        if not going.any():
            break
        at, a, b, fa, fb = (values[going] for values in (at, a, b, fa, fb))
        least = slack[going] / width[going] / 2
        x = a + share[going].clip(least, 1 - least) * (b - a)
        fx = function(x, *(column[at] for column in data))
        b, fb, c, fc = np.where(np.sign(fx) == np.sign(fa), (b, fb, a, fa), (a, fa, b, fb))
        a, fa = x, fx
        with np.errstate(all="ignore"):
            along, risen = (a - b) / (c - b), (fa - fb) / (fc - fb)
            by_parabola = (fa * fc / (fb - fa) - (c - a) / (b - a) * fa * fb / (fc - fa)) / (
                fb - fc
            )
            smooth = (risen**2 < along) & ((1 - risen) ** 2 < 1 - along) & np.isfinite(by_parabola)
        share = np.where(smooth, by_parabola, 0.5)
    return found
