"""Array types, sums in a fixed order, and dividing work into blocks or by a key."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def added(rows: Floats) -> Floats:
    """The sum of the rows, in one order however many columns there are."""
    # numpy adds row after row, unless a column's values lie side by side: then it adds in pairs.
    in_order = rows.flags.c_contiguous and rows[0].size > 1
    total: Floats = rows.sum(axis=0) if in_order else sum(rows[1:], rows[0])
    return total


def combine(weights: Floats, rows: Floats) -> Floats:
    """`weights @ rows`, added in an order that does not depend on the number of columns."""
    total: Floats = weights[..., 0, None] * rows[0]
    for index in range(1, len(rows)):
        total += weights[..., index, None] * rows[index]
    return total


def blocks(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]


def grouped(keys: Ints) -> list[Ints]:
    """The positions of each key, in order of key."""
    order = np.argsort(keys, kind="stable")
    if (keys[1:] < keys[:-1]).any():
        keys = keys[order]
    return np.split(order, np.flatnonzero(keys[1:] != keys[:-1]) + 1) if len(keys) else []
