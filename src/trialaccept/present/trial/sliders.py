"""The stops of each threshold slider, with every number that the page can show at them.

The page only looks these up, so it holds no statistics and always agrees with the tables.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from trialaccept.present.run.study import Study
from trialaccept.present.shared import numbers
from trialaccept.present.trial.comparison import Comparison
from trialaccept.stats.arrays import Floats


def _round_numbers(low: float, high: float, *, log: bool) -> Floats:
    """About a hundred, from `low` to `high`."""
    if log and high / low > 4:
        return np.array([float(f"{x:.1e}") for x in np.geomspace(low, high, 100)])
    exponent = math.floor(math.log10((high - low) / 50))
    step = next(m for m in (5, 2, 1) if m * 10.0**exponent <= (high - low) / 49) * 10.0**exponent
    first, last = math.ceil(low / step), math.floor(high / step)
    return np.round(np.arange(first, last + 1) * step, max(0, -exponent))


def _stops(comparisons: Sequence[Comparison]) -> Floats:
    log = comparisons[0].measure.scale == "log"
    tabulated = np.unique(
        np.concatenate([row.accept["threshold"].to_numpy() for row in comparisons])
    )
    extents = {row.extent for row in comparisons if row.main_analysis}
    if len(extents) > 3:
        extents = {
            (min(low for low, _ in extents), max(high for _, high in extents)),
            min(extents, key=lambda e: e[1] - e[0]),
        }
    between = np.concatenate([[], *(_round_numbers(*extent, log=log) for extent in extents)])
    taken = np.isclose(between[:, None], tabulated, rtol=1e-9, atol=0).any(axis=1)
    return np.union1d(tabulated, between[~taken])


def sliders(study: Study, scales: Sequence[Sequence[Comparison]]) -> list[dict[str, Any]]:
    """One for each group of comparisons on a common scale."""
    stops = [_stops(comparisons) for comparisons in scales]
    table = study.curves.at(
        {row["row"]: places for group, places in zip(scales, stops, strict=True) for row in group}
    )
    by_row = {row["row"]: row for row in study.shown}
    values = {
        key: [by_row[key[0]].shown(*pair) for pair in part["threshold", "acceptability"].rows()]
        for key, part in table.partition_by("row", "analysis", as_dict=True).items()
    }
    return [
        {
            "stops": places.tolist(),
            "labels": [
                numbers.effect(x, group[0].measure, exact=True) + group[0].unit
                for x in places.tolist()
            ],
            "start": int(np.searchsorted(places, group[0].measure.no_effect)),
            "values": [
                values.get((row["row"], analysis)) for row in group for analysis in study.analyses
            ],
        }
        for group, places in zip(scales, stops, strict=True)
    ]
