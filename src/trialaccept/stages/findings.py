"""ACCEPT's question for a corpus, and how much its significant results can bear, as counts."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl

from trialaccept.core.frames import FAVOURS, SUPERIORITY, analysis_scale, at_most, attached, floats
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import Measure
from trialaccept.stats.arrays import Floats
from trialaccept.stats.empirical import COCHRANE

col = pl.col
PROBABLY = 0.8
MCID, MIDDLE = "mcid", "middle"
SIZES = ("small", MIDDLE, "large")
NEGATIVE = ("probably_worthwhile", "cannot_tell", "ruled_out")
POSITIVE = ("probably_worthwhile", "cannot_tell", "probably_too_small")
FAMILIES = {"1": 1, "2-4": 4, "5-9": 9, "10-99": 99, "100+": float("inf")}
Z_STEP, Z_BINS = 0.25, 25
_SDS = (0.2, 0.5, 0.8)
_PATIENT_SD = (
    sum((col(f"n_{arm}") - 1) * col(f"sd_{arm}") ** 2 for arm in ("treatment", "control"))
    / (col("n_treatment") + col("n_control") - 2)
) ** 0.5

# The statistic, the rows that it counts, and its keys: `category` and any others.
Tally = tuple[str, pl.Expr, dict[str, pl.Expr]]


def sizes(measure: Measure) -> tuple[float, ...]:
    """Stand-ins for a worthwhile effect. Those of a difference in units are in patients' SDs."""
    if measure.scale == "log":
        return 0.9, 0.8, 0.67
    return (0.02, 0.05, 0.1) if measure.proportion else _SDS


def _size(context: Context, place: int) -> pl.Expr:
    """On the analysis scale; null for a difference whose arms have no SD."""
    measures = context.registry.measures.values()
    own = col("measure").replace_strict({m.name: sizes(m)[place] for m in measures})
    fixed = [m.name for m in measures if m.scale == "log" or m.proportion or m.standardised]
    return analysis_scale(own).abs() * pl.when(col("measure").is_in(fixed)).then(1).otherwise(
        _PATIENT_SD
    )


@cache
def _probable_table() -> tuple[Floats, Floats]:
    z = np.linspace(-12, 12, 2401)
    return z, COCHRANE.posterior(z, np.ones(len(z))).quantile(np.array([1 - PROBABLY]))[:, 0]


def _probable(z: Floats) -> Floats:
    """What the true effect probably exceeds, in standard errors, under the empirical prior.

    Under a flat prior, a third of small trials with no effect at all would probably have one.
    """
    grid, quantiles = _probable_table()
    slope = (quantiles[-1] - quantiles[-2]) / (grid[-1] - grid[-2])
    found: Floats = np.interp(z, grid, quantiles) + slope * (z - z.clip(grid[0], grid[-1]))
    return found


def _answer(size: pl.Expr) -> pl.Expr:
    """A place in `NEGATIVE` or `POSITIVE`."""
    lower, upper = analysis_scale("ci_lower"), analysis_scale("ci_upper")
    best = (
        pl.when(FAVOURS > 0)
        .then(upper)
        .when(FAVOURS < 0)
        .then(-lower)
        .otherwise(pl.max_horizontal(upper, -lower))
    )
    too_small = pl.when("significant").then(col("at_most") <= size).otherwise(best < size)
    place = pl.when(too_small).then(2).when(col("at_least") >= size).then(0).otherwise(1)
    return pl.when(size.is_not_null()).then(place).cast(pl.UInt8)


def facts(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """Of distinct superiority results with an estimate. `rows` are comparisons, with `counted`."""
    # Without a direction, the question is asked of the estimate's own side.
    x = col("_scaled_estimate")
    z, se = floats(rows, pl.coalesce(FAVOURS * x, x.abs()) / col("se")), floats(rows, "se")
    ends = {"at_least": se * _probable(z), "at_most": -se * _probable(-z)}
    rows = attached(rows, ends).with_columns(
        significant=at_most(col("p_value"), col("alpha")),
        listed=col("counted").sum().over("_trial_id"),
        **{name: _size(context, place) for place, name in enumerate(SIZES)},
    )
    own = analysis_scale("mcid").abs()
    return rows.select(
        *("measure", "significant"),
        *(_answer(pl.when(own.is_null()).then(name)).alias(name) for name in SIZES),
        _answer(own).alias(MCID),
        counted=col("counted") & SUPERIORITY.fill_null(False),
        known=col("benefit").is_not_null(),
        against=(FAVOURS * col("_scaled_estimate") < 0).fill_null(False),
        z=((col("_scaled_estimate") / col("se")).abs() / Z_STEP).clip(0, Z_BINS - 1).cast(pl.UInt8),
        hopeless=col("tipping_effect_lower").is_null(),
        family=pl.sum_horizontal(col("tipping_family_size") > n for n in FAMILIES.values()).cast(
            pl.UInt8
        ),
        survives=col("tipping_family_size") >= col("listed"),
        early=(col("tipping_information") * 10).clip(0, 9).cast(pl.UInt8),
        replicates=(col("replication_probability") * 10).clip(0, 9).cast(pl.UInt8),
    )


def tallies(tenths: list[str]) -> Iterator[Tally]:
    """Over the columns of `facts`."""

    def named(column: str | pl.Expr, names: list[str] | tuple[str, ...]) -> pl.Expr:
        place = col(column) if isinstance(column, str) else column
        return pl.lit(pl.Series(names)).gather(place.cast(pl.UInt8))

    significant = col("significant")
    known = named("known", ("unknown", "known"))
    for statistic, among, names in (
        ("negative", ~significant, NEGATIVE),
        ("positive", significant & ~col("against"), POSITIVE),
    ):
        for size in (MCID, *SIZES):
            keys = {"measure": col("measure"), "size": pl.lit(size), "direction": known}
            yield statistic, among, {"category": named(size, names), **keys}
    yield "significance", pl.lit(True), {"category": named("significant", ("no", "yes"))}
    yield "z", pl.lit(True), {"category": named("z", [f"{Z_STEP * i:.2f}" for i in range(Z_BINS)])}
    yield "tipping_effect", significant, {"category": named("hopeless", ("some", "none"))}
    yield "tipping_information", significant, {"category": named("early", tenths)}
    yield "tipping_family_size", significant, {"category": named("family", list(FAMILIES))}
    yield "own_family", significant, {"category": named("survives", ("failed", "passed"))}
    yield "replication", significant, {"category": named("replicates", tenths)}
