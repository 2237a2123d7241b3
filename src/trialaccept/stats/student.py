"""Student's distribution function, at half of scipy's cost where a series is as accurate.

With y = log(1 + t²/df) and T = df/2 - 1/4, the two tails are in proportion to the integral from y
upwards of exp(-Ts) / sqrt(2 sinh(s/2)). Expanding sqrt(s / (2 sinh(s/2))) in powers of s makes
that erfc(sqrt(Ty)) and a polynomial in y, whose coefficients depend only on df.
"""

import math

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats

# Within these limits, the terms that are left out are below rounding error.
_TERMS, _LEAST_DF, _LARGEST_Y = 22, 20, 1.0
_BLOCK = 8192  # rows at a time, to stay in the processor's cache


def _powers() -> list[float]:
    """The series of (sinh(s/2) / (s/2)) ** -0.5, by the recurrence for a power of a series."""
    base = [0 if k % 2 else 1 / (2**k * math.factorial(k + 1)) for k in range(_TERMS + 1)]
    found = [1.0]
    for n in range(1, _TERMS + 1):
        found.append(sum((k / 2 - n) * base[k] * found[n - k] for k in range(1, n + 1)) / n)
    return found


_POWERS = _powers()


def student_cdf(t: Floats, df: Floats) -> Floats:
    """For `t` of shape (n,) or (n, k), and `df` of shape (n,)."""
    result = np.empty_like(t)
    for start in range(0, len(df), _BLOCK):
        rows = slice(start, start + _BLOCK)
        result[rows] = _of_block(np.ascontiguousarray(t[rows].T), df[rows]).T
    return result


def _of_block(t: Floats, df: Floats) -> Floats:
    with np.errstate(all="ignore"):
        rate, y = df / 2 - 0.25, np.log1p(t * t / df)
        coefficient, polynomial = np.zeros_like(df), np.zeros_like(t)
        for k in range(_TERMS, 0, -1):
            coefficient = (_POWERS[k] + (k + 0.5) * coefficient) / rate
            polynomial *= y
            polynomial += coefficient
        u = rate * y
        root = np.sqrt(u)
        excess = np.exp(-u) * root * polynomial / (math.sqrt(math.pi) * (1 + coefficient / 2))
        tail = (special.erfc(root) + excess) / 2
    result: Floats = np.where(t > 0, 1 - tail, tail)
    beyond = ~((y <= _LARGEST_Y) & (df >= _LEAST_DF) & (u < 600) & (df < 1e12))
    result[beyond] = special.stdtr(np.broadcast_to(df, t.shape)[beyond], t[beyond])
    return result
