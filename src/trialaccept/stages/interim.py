"""Step 3: the repeated P and interval, for a trial that stopped early or was looked at before."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy import special

from trialaccept.core.frames import (
    FAVOURS,
    analysis_scale,
    floats,
    groups,
    keyed,
    natural_scale,
    noted,
)
from trialaccept.stats.arrays import Floats, Ints
from trialaccept.stats.distribution import critical_value, two_sided_p
from trialaccept.stats.sequential import bounds as sequential

# A single analysis of all the planned information needs no adjustment.
_SEQUENTIAL = (pl.col("information") < 1) | pl.col("looks").is_not_null()


def schedules(rows: pl.DataFrame) -> Iterator[tuple[Ints, Floats, str]]:
    """The positions, information fractions and spending of each kind of sequential design."""
    if rows["information"].null_count() == rows["looks"].null_count() == rows.height:
        return
    designs = (
        rows.select(
            "information", "looks", "spending", "_scaled_estimate", count=pl.col("looks").list.len()
        )
        .with_row_index("position")
        .filter(_SEQUENTIAL, pl.col("_scaled_estimate").is_not_null())
    )
    for (count, spending), group in groups(designs, "count", "spending"):
        earlier = group["looks"].explode().to_numpy().reshape(-1, count) if count else None
        current = floats(group, "information")[:, None]
        fractions = current if earlier is None else np.hstack([earlier, current])
        yield group["position"].to_numpy().astype(np.int64), fractions, spending


def repeated_interval(rows: pl.DataFrame, alpha: Floats) -> tuple[Floats, pl.Series, pl.Series]:
    """The current look's nominal level at an overall `alpha`, and the interval at that level.

    It is never narrower than the interval of step 1, which may be a lopsided published one.
    """
    level, bound = alpha.copy(), np.full(rows.height, np.nan)
    for at, fractions, spending in schedules(rows):
        tested = alpha[at] > 0
        at = at[tested]
        if len(at):
            bound[at] = sequential.bounds(fractions[tested], alpha[at], spending)[:, -1]
            level[at] = 2 * special.ndtr(-bound[at])
    changed = level != floats(rows, "alpha")
    if not changed.any():
        return level, rows["ci_lower"], rows["ci_upper"]
    df = floats(rows, "df")
    critical = critical_value(np.where(changed, level, np.nan), df)
    # The bound stays finite where its level underflows.
    critical = np.where(np.isnan(df) & changed & ~np.isnan(bound), bound, critical)
    reach = pl.col("se") * pl.lit(pl.Series(critical, nan_to_null=True))
    lower, upper = rows.select(
        lower=pl.min_horizontal("ci_lower", natural_scale(pl.col("_scaled_estimate") - reach)),
        upper=pl.max_horizontal("ci_upper", natural_scale(pl.col("_scaled_estimate") + reach)),
    )
    return level, lower, upper


def _repeated(rows: pl.DataFrame, p: Floats, log_p: Floats) -> Floats:
    """From P and not from the estimate, so that a published P or a t test carries through."""
    for at, fractions, spending in schedules(rows):
        z = -special.ndtri_exp(log_p[at] - np.log(2))
        p[at] = np.maximum(p[at], sequential.repeated_p(fractions, np.abs(z), spending))
    return p


def margin_p(rows: pl.DataFrame) -> pl.DataFrame:
    """The smallest alpha at which the repeated interval meets a design's margin, or both."""
    x, margins = pl.col("_scaled_estimate"), pl.col("unacceptable").list
    low, high = analysis_scale(margins.min()), analysis_scale(margins.max())
    clearance = (
        pl.when(pl.col("design") == "equivalence")
        .then(pl.min_horizontal(x - low, high - x))
        .otherwise(FAVOURS * (x - low))
    )
    p, log_p = two_sided_p(floats(rows, clearance.clip(0) / pl.col("se")), floats(rows, "df"))
    return keyed(rows, {"_margin_p": _repeated(rows, p, log_p)})


def interim(comparisons: pl.DataFrame) -> pl.DataFrame:
    log_p = floats(comparisons, "log10_p") * np.log(10)
    p = _repeated(comparisons, floats(comparisons, "p_value"), log_p)
    level, lower, upper = repeated_interval(comparisons, floats(comparisons, "alpha"))
    unassessed = comparisons["information"].is_null()
    level[(unassessed | ~comparisons["_estimable"]).to_numpy()] = np.nan
    return keyed(comparisons, {"alpha_interim": level, "p_interim": p}).with_columns(
        *noted(no_planned_size=pl.lit(unassessed)), ci_interim_lower=lower, ci_interim_upper=upper
    )
