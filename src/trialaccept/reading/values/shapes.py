"""The scale on which a table's intervals are symmetric, as far as their rounding can show."""

import numpy as np
import polars as pl

from trialaccept.core.frames import floats
from trialaccept.reading.values.numbers import half_units
from trialaccept.reading.values.text import given, number, numbers
from trialaccept.stats.arrays import Bools, Floats
from trialaccept.stats.distribution import normal_critical

RATIOS, LOGS, MIXED = "ratios", "logs", "mixed"
_NAMES = ("estimate", "ci_lower", "ci_upper", "se")
# Limits are seldom exactly symmetric, and a t or a robust SE changes their width.
_OFF_CENTRE, _OTHER_WIDTH = 0.01, 0.1


def critical_values(rows: pl.DataFrame) -> Floats:
    level = floats(rows, number(given(rows, "ci_level").str.strip_suffix("%")).fill_null(95))
    return normal_critical(1 - np.where(level > 1, level / 100, level))


def rounding(rows: pl.DataFrame, name: str) -> Floats:
    text = rows.with_columns(_=given(rows, name).str.strip_chars())["_"]
    return half_units(text).to_numpy()


def shown_by_shape(rows: pl.DataFrame, *, zeros_dropped: bool = False) -> tuple[list[str], bool]:
    """The readings that some row fits alone, and whether any row fits as ratios and as logs.

    `LOGS` stands for any scale on which intervals are symmetric, and so for differences too.
    With `zeros_dropped`, as by a spreadsheet, a result is as precise as its longest number.
    """
    x, lower, upper, se = (numbers(rows, name) for name in _NAMES)
    half, z = np.array([rounding(rows, name) for name in _NAMES]), critical_values(rows)
    if zeros_dropped:
        half[:3] = np.fmin.reduce(half[:3])

    def agree(centre: Floats, low: Floats, high: Floats, slack: Floats) -> Bools:
        reach, rounded = (high - low) / 2, (slack[1] + slack[2]) / 2
        centred = np.abs((low + high) / 2 - centre) <= slack[0] + rounded + _OFF_CENTRE * reach
        other_width = np.abs(reach - z * se) > rounded + z * half[3] + _OTHER_WIDTH * reach
        agreeing: Bools = centred & ~other_width
        return agreeing

    with np.errstate(all="ignore"):
        logged, relative = np.log([x, lower, upper]), half[:3] / np.array([x, lower, upper])
        fits = {
            RATIOS: agree(logged[0], logged[1], logged[2], relative),
            LOGS: agree(x, lower, upper, half),
            MIXED: agree(x, logged[1], logged[2], np.array([half[0], *relative[1:]])),
        }
    alone = np.sum(list(fits.values()), axis=0) == 1
    shown = [name for name, fitting in fits.items() if (fitting & alone).any()]
    return shown, bool((fits[RATIOS] & fits[LOGS]).any())
