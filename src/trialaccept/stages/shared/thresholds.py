"""The thresholds at which each row's acceptability is tabulated."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from trialaccept.core.frames import floats
from trialaccept.plugin.conversion import effect_giving
from trialaccept.plugin.measure import Measure
from trialaccept.stats.arrays import Floats

Codes = NDArray[np.uint8]
ROLES = ("no_effect", "unacceptable", "expected_effect", "mcid")

# A threshold can play several roles at once; bit i of its code stands for ROLES[i].
LABELS = [
    ";".join(role for bit, role in enumerate(ROLES) if code >> bit & 1) or None
    for code in range(2 ** len(ROLES))
]


def thresholds(rows: pl.DataFrame, measure: Measure) -> tuple[Floats, Codes]:
    """Distinct thresholds in ascending order, padded with NaN, and their label codes.

    The rows share a measure and the length of their `thresholds` cell.
    """
    margins = pl.col("unacceptable").list
    design = [
        (np.full(rows.height, measure.no_effect), 1),
        (floats(rows, margins.first()), 2),
        (floats(rows, margins.get(1, null_on_oob=True)), 2),
        (floats(rows, "expected_effect_converted"), 4),
        (floats(rows, "mcid"), 8),
    ]
    design = [(values, code) for values, code in design if not np.isnan(values).all()]
    others = _range(rows, measure)
    # Where every row has the same thresholds, one row stands for them all.
    height = len(others) if len(design) == 1 else rows.height
    others = np.broadcast_to(others, (height, others.shape[1]))
    values, codes = _merged(
        np.column_stack([*(values[:height] for values, _ in design), others]),
        np.array([code for _, code in design] + [0] * others.shape[1], np.uint8),
    )
    shape = (rows.height, values.shape[1])
    return np.broadcast_to(values, shape), np.broadcast_to(codes, shape)


def _merged(values: Floats, codes: Codes) -> tuple[Floats, Codes]:
    order = np.argsort(values, axis=1, kind="stable")
    values = np.take_along_axis(values, order, axis=1)
    codes = codes[order]
    # A converted effect can miss a typed threshold by a rounding error.
    repeats = np.diff(values, axis=1) <= 1e-12 * np.abs(values[:, 1:])
    if not repeats.any():
        return values, codes
    for column in range(values.shape[1] - 1, 0, -1):
        repeat = repeats[:, column - 1]
        codes[repeat, column - 1] |= codes[repeat, column]
        values[repeat, column] = np.nan
    order = np.argsort(values, axis=1, kind="stable")
    return np.take_along_axis(values, order, axis=1), np.take_along_axis(codes, order, axis=1)


def _range(rows: pl.DataFrame, measure: Measure) -> Floats:
    """The row's own thresholds, else the measure's, else round numbers that span its interval."""
    if not rows["thresholds"].has_nulls():
        return rows["thresholds"].explode().to_numpy().reshape(rows.height, -1)
    if measure.thresholds:
        return np.array([measure.thresholds], dtype=float)
    if measure.scale == "log":
        return np.array([[0.5, 0.8, 0.9, 1.1, 1.25, 2.0]])
    span = floats(rows, (pl.col("_scaled_estimate").abs() + 2 * pl.col("se")) / 3)
    exponent = np.floor(np.log10(span))
    leading = span / 10**exponent
    step = np.select([leading < 1.5, leading < 3.5, leading < 7.5], [1, 2, 5], 10)
    digits = step[:, None] * np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])
    # Dividing by a whole power of ten gives 0.3 where multiplying by 0.1 would not.
    power = 10 ** np.abs(exponent)[:, None]
    rounded: Floats = np.where(exponent[:, None] < 0, digits / power, digits * power)
    return rounded


# Events for each 1,000: 1, 2 and 5 times each power of ten, up to 200.
_ROUND = np.array([float(f"{digit}e{power}") for power in range(-7, 3) for digit in (1, 2, 5)])[:-1]


def absolute_thresholds(rows: pl.DataFrame, measure: Measure) -> tuple[Floats, Floats]:
    """Differences in events for each 1,000, and the ratios that give them at `baseline_risk`.

    A ratio is NaN without that risk, or if the difference would take it past 0 or 1. The rows
    share a measure and the length of their `absolute_thresholds` cell.
    """
    risk = floats(rows, "baseline_risk")[:, None]
    if measure.scale != "log" or np.isnan(risk).all():
        return np.empty((rows.height, 0)), np.empty((rows.height, 0))
    if rows["absolute_thresholds"].has_nulls():
        # Three round sizes either way, of which the largest is at most half of the rarer outcome.
        top = np.searchsorted(_ROUND, 500.001 * np.minimum(risk, 1 - risk), side="right") - 1
        sizes = _ROUND[np.clip(top, 2, len(_ROUND) - 1) + np.array([0, -1, -2, -2, -1, 0])]
        events = sizes * np.array([-1, -1, -1, 1, 1, 1])
    else:
        typed = rows["absolute_thresholds"].explode().to_numpy().reshape(rows.height, -1)
        events = np.sort(typed, axis=1)
    possible = (risk + events / 1000 > 1e-15) & (risk + events / 1000 < 1 - 1e-15)
    ratios = np.full(events.shape, np.nan)
    risks = np.broadcast_to(risk, events.shape)[possible]
    ratios[possible] = effect_giving(events[possible] / 1000, risks, measure)
    return np.where(np.isnan(risk), np.nan, events), ratios
