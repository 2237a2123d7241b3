"""Whether a column such as TE or ES holds ratios or their logs, by the shape of its intervals."""

import numpy as np
import polars as pl
from scipy import special

from trialaccept.core.columns import slug
from trialaccept.core.frames import floats
from trialaccept.reading.headers.header import NAME, Header
from trialaccept.reading.values.numbers import half_units
from trialaccept.reading.values.text import anywhere, flagged, given, number, replaced
from trialaccept.stats.arrays import Bools, Floats

col = pl.col
RATIOS, LOGS, MIXED = "ratios", "logs of ratios", "logs of ratios, beside limits that are ratios"
_NAMES = ("estimate", "ci_lower", "ci_upper", "se")


def settle_logs(
    cells: pl.DataFrame, estimate: Header, ratios: pl.Expr, assumptions: list[str]
) -> pl.DataFrame:
    """Set `_on_analysis_scale`. A header that names a ratio outright is believed."""
    said = estimate.meaning
    ratios &= number(col("estimate")).is_not_null()
    named = bool(said.measure) or estimate.how == NAME
    if (named and not said.analysed) or not anywhere(cells, ratios):
        return cells.with_columns(_on_analysis_scale=pl.lit(True)) if said.analysed else cells
    fits = _fits(cells.filter(ratios))
    usual, most = LOGS if said.analysed else RATIOS, max(fits.values())
    best = [reading for reading, count in fits.items() if count == most]
    certain = named or slug(estimate.text) == "yi"
    if most and not certain and said.analysed and {RATIOS, LOGS} <= {*best}:
        problem = (
            f"the limits fit {estimate.text!r} both as a ratio and as its log. Give it a header "
            "such as HR or logHR."
        )
        return flagged(cells, ratios, problem)
    reading = usual if usual in best or 2 * most <= cells.filter(ratios).height else best[0]
    if named and reading == RATIOS:
        problem = (
            f"{estimate.text!r} is headed as a log, but its limits are a ratio's. Correct the "
            "header."
        )
        return flagged(cells, ratios, problem)
    if said.analysed or reading != usual:
        why = (
            "as the shape of its intervals shows"
            if reading != usual
            else "as that header usually does"
        )
        assumptions.append(f"{estimate.text!r} holds {reading}, {why}.")
    if reading == MIXED:
        cells = replaced(cells, ratios, estimate=number(col("estimate")).exp().cast(pl.String))
    return cells.with_columns(_on_analysis_scale=pl.lit(reading == LOGS))


def _fits(rows: pl.DataFrame) -> dict[str, int]:
    """For each reading, the rows whose estimate, limits and SE agree with it within rounding."""
    rows = rows.with_columns(given(rows, name).alias(name) for name in (*_NAMES, "ci_level"))
    x, lower, upper, se = (floats(rows, number(col(name))) for name in _NAMES)
    half = np.array([half_units(rows[name].str.strip_chars()).to_numpy() for name in _NAMES])
    level = floats(rows, number(col("ci_level").str.strip_suffix("%")).fill_null(95))
    z = -special.ndtri((1 - np.where(level > 1, level / 100, level)) / 2)

    def agree(centre: Floats, low: Floats, high: Floats, slack: Floats) -> Bools:
        """`slack` is the rounding of those three. Limits are seldom exactly symmetric."""
        reach, rounding = (high - low) / 2, (slack[1] + slack[2]) / 2
        centred = np.abs((low + high) / 2 - centre) <= slack[0] + rounding + 0.01 * reach
        other_width = np.abs(reach - z * se) > rounding + z * half[3] + 0.1 * reach
        result: Bools = centred & ~other_width
        return result

    with np.errstate(all="ignore"):
        logged = np.log([x, lower, upper])
        relative = half[:3] / np.array([x, lower, upper])
        # Without limits, only a value that no ratio can have says anything.
        only_log = np.isnan(lower + upper) & (x <= 0)
        found = {
            RATIOS: agree(logged[0], logged[1], logged[2], relative),
            LOGS: agree(x, lower, upper, half) | only_log,
            MIXED: agree(x, logged[1], logged[2], np.array([half[0], *relative[1:]])),
        }
    if (np.fmin(x, lower) < 0).any():
        found[RATIOS] = np.zeros(len(x), bool)
    return {reading: int(rows.sum()) for reading, rows in found.items()}
