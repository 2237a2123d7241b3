"""Array types, a sum in a fixed order, and grouping by a key."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def added(rows: Floats) -> Floats:
    """The sum of the rows, in one order however many columns there are."""
    total: Floats = sum(rows[1:], rows[0])
    return total


def grouped(keys: Ints) -> list[Ints]:
    """The positions of each key, in order of key."""
    order = np.argsort(keys, kind="stable")
    if (keys[1:] < keys[:-1]).any():
        keys = keys[order]
    return np.split(order, np.flatnonzero(keys[1:] != keys[:-1]) + 1) if len(keys) else []
