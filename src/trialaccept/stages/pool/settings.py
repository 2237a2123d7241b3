"""Each pool's settings, from those of its rows."""

import polars as pl

from trialaccept.core.columns import BUILT_IN_DEFAULTS, POOL_SETTINGS
from trialaccept.core.frames import noted
from trialaccept.core.rules import NO_EFFECT, gain
from trialaccept.plugin.context import Context

col = pl.col
_LEVELS = ("alpha", "planned_power", "bf01_threshold")
# A pool takes each of these from the rows that give it, if they agree.
SETTINGS = (*POOL_SETTINGS, "benefit", "unit", "mcid", "thresholds", "unacceptable", *_LEVELS)
DEFAULT_METHODS = {"pool_method": "inverse_variance", "pool_model": "random", "pool_tau2": "reml"}
METHODS = (*DEFAULT_METHODS, "pool_interval")
_DEFAULTS = DEFAULT_METHODS | {name: BUILT_IN_DEFAULTS[name] for name in _LEVELS}


def pool_settings(context: Context, pool_rows: pl.DataFrame) -> pl.DataFrame:
    """A setting on which the rows differ takes its default, or else is null.

    `conflicts` names those of them without which the pool can have no result.
    """
    rows = pool_rows.select("pool", "measure", "_is_ratio", *SETTINGS).filter(pool_rows["_valid"])
    # A ratio means the same whatever the outcome's unit.
    unitless = [name for name, measure in context.registry.measures.items() if measure.unitless]
    pools = _first_values(
        rows.with_columns(unit=pl.when(~col("measure").is_in(unitless)).then("unit"))
    )
    differ = {name: col(f"differ:{name}").fill_null(False) for name in SETTINGS}
    # Rows that disagree on the side of benefit cannot agree on the effect that matters.
    fatal = {name: differ[name] for name in (*POOL_SETTINGS, "unit")}
    fatal["pool_expected_effect"] &= ~differ["benefit"]
    conflicts = (pl.when(holds).then(pl.lit(name)) for name, holds in fatal.items())
    agreed = pools.select(
        *("pool", "measure", "_is_ratio"),
        *(pl.when(~differ[name]).then(name) for name in SETTINGS),
        *noted(
            benefit_conflict=differ["benefit"],
            thresholds_differ=differ["mcid"] | differ["thresholds"] | differ["unacceptable"],
        ),
        conflicts=pl.concat_str(conflicts, separator=", ", ignore_nulls=True),
    ).with_columns(col(name).fill_null(value) for name, value in _DEFAULTS.items())
    planned = col("pool_expected_effect")
    unusable = ((planned == NO_EFFECT) | (gain(planned, NO_EFFECT) < 0)).fill_null(False)
    return agreed.with_columns(
        *noted(
            conflicting_settings=col("conflicts") != "",
            expected_effect_unusable=unusable,
            benefit_unknown=col("benefit").is_null(),
        ),
        expected_effect_converted=pl.when(~unusable).then(planned),
        alpha=pl.coalesce("pool_alpha", "alpha"),
    )


def _first_values(rows: pl.DataFrame) -> pl.DataFrame:
    """Each pool's first value of each setting, and whether others differ. A blank never does."""
    given = [name for name in SETTINGS if rows[name].count()]
    blank = [name for name in SETTINGS if name not in given]

    def key(name: str) -> pl.Expr:
        value = col(name).str.to_lowercase() if name == "unit" else col(name)
        return pl.when(value.is_not_null()).then(value.hash()).alias(f"differ:{name}")

    keys = col([f"differ:{name}" for name in given])
    return (
        rows.with_columns(map(key, given))
        .group_by("pool")
        .agg(col("measure", "_is_ratio", *given).first(ignore_nulls=True), keys.min() != keys.max())
        .with_columns(
            *(pl.lit(None, rows.schema[name]).alias(name) for name in blank),
            *(pl.lit(False).alias(f"differ:{name}") for name in blank),
        )
    )
