"""Each pool's settings, from those of its rows."""

import polars as pl

from trialaccept.core.columns import BUILT_IN_DEFAULTS, POOL_SETTINGS
from trialaccept.core.frames import noted
from trialaccept.core.internal import LABEL
from trialaccept.core.rules import DESIGN, HAS_MARGIN, NO_EFFECT, gain
from trialaccept.plugin.context import Context
from trialaccept.stages.shared.grouping import spelling_key

col = pl.col
_LEVELS = ("alpha", "planned_power", "bf01_threshold")
# A pool takes each of these from the rows that give it, if they agree.
SETTINGS = (*POOL_SETTINGS, "benefit", "unit", "mcid", "thresholds", "unacceptable", *_LEVELS)
DEFAULT_METHODS = {"pool_method": "inverse_variance", "pool_model": "random", "pool_tau2": "reml"}
METHODS = (*DEFAULT_METHODS, "pool_interval")
_DEFAULTS = {
    **DEFAULT_METHODS,
    **{name: BUILT_IN_DEFAULTS[name] for name in _LEVELS},
    "pool_correlation": 1.0,
}
ARM_NAMES = {"treatment_name": "arm_treatment", "control_name": "arm_control"}


def pool_settings(context: Context, pool_rows: pl.DataFrame) -> pl.DataFrame:
    """A setting on which the rows differ takes its default, or else is null.

    `conflicts` names those of them without which the pool can have no result.
    """
    wanted = ("pool", "row", "_trial_id", "measure", "_is_ratio", *SETTINGS, *ARM_NAMES.values())
    rows = pool_rows.select(wanted).filter(pool_rows["_valid"])
    directions = _directions(context, rows)
    rows = _turned(rows.join(directions, "pool", "left")) if directions.height else rows
    # A ratio means the same whatever the outcome's unit.
    unitless = [name for name, measure in context.registry.measures.items() if measure.unitless]
    pools = _first_values(
        rows.with_columns(unit=pl.when(~col("measure").is_in(unitless)).then("unit"))
    )
    differ = {name: col(f"differ:{name}").fill_null(False) for name in SETTINGS}
    # Rows that disagree on the side of benefit cannot agree on the effect that matters.
    fatal = {name: differ[name] for name in (*POOL_SETTINGS, "unit")}
    del fatal["pool_certainty"]
    fatal["pool_expected_effect"] &= ~differ["benefit"]
    conflicts = (pl.when(holds).then(pl.lit(name)) for name, holds in fatal.items())
    agreed = pools.select(
        *("pool", "measure", "_is_ratio"),
        *(pl.when(~differ[name]).then(name) for name in SETTINGS),
        *noted(
            benefit_conflict=differ["benefit"],
            certainty_differs=differ["pool_certainty"],
            thresholds_differ=differ["mcid"] | differ["thresholds"] | differ["unacceptable"],
        ),
        conflicts=pl.concat_str(conflicts, separator=", ", ignore_nulls=True),
        methods_blank=pl.all_horizontal(col(METHODS).is_null()),
    ).with_columns(col(name).fill_null(value) for name, value in _DEFAULTS.items())
    labels = pool_rows.select("pool", f"^{LABEL}.*$").filter(
        pool_rows.select(col("row") == col("row").min().over("pool")).to_series()
    )
    for part in (labels, directions, _arm_names(rows)):
        agreed = agreed.join(part, "pool", "left")
    planned = col("pool_expected_effect")
    unusable = ((planned == NO_EFFECT) | (gain(planned, NO_EFFECT) < 0)).fill_null(False)
    return agreed.with_columns(
        *noted(
            conflicting_settings=col("conflicts") != "",
            expected_effect_unusable=unusable,
            benefit_unknown=col("benefit").is_null(),
            signs_reversed=col("turned_to").is_not_null(),
        ),
        design=pl.when(HAS_MARGIN).then(DESIGN),
        expected_effect_converted=pl.when(~unusable).then(planned),
        alpha=pl.coalesce("pool_alpha", "alpha"),
    )


def _directions(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """Pools of standardised differences that run both ways, with the direction of most trials.

    A row without a direction could belong to either side, so its pool is not among them.
    """
    standardised = [m.name for m in context.registry.measures.values() if m.standardised]
    sides = rows.select("pool", "_trial_id", "benefit").filter(rows["measure"].is_in(standardised))
    lower, higher = ((col("benefit") == side).sum() for side in ("lower", "higher"))
    counted = sides.unique().group_by("pool").agg(pl.len(), lower=lower, higher=higher)
    lower, higher = col("lower"), col("higher")
    return counted.filter(lower > 0, higher > 0, lower + higher == col("len")).select(
        "pool", turned_to=pl.when(higher > lower).then(pl.lit("higher")).otherwise(pl.lit("lower"))
    )


def _turned(rows: pl.DataFrame) -> pl.DataFrame:
    """With each row's signed settings in its pool's direction (Cochrane Handbook 6.5.1.2)."""
    turned, planned = col("benefit") != col("turned_to"), col("pool_expected_effect")
    negated = {
        name: col(name).list.eval(0 - pl.element()) for name in ("thresholds", "unacceptable")
    }
    reversed_values = {
        **negated,
        "mcid": 0 - col("mcid"),
        # One value for the whole pool is already in the pool's direction.
        "pool_expected_effect": pl.when(gain(planned) > 0).then(-planned).otherwise(planned),
        "benefit": col("turned_to"),
    }
    return rows.with_columns(
        pl.when(turned).then(value).otherwise(name).alias(name)
        for name, value in reversed_values.items()
    ).with_columns(
        pl.when(col("turned_to").is_not_null())
        .then(col(name).list.sort())
        .otherwise(name)
        .alias(name)
        for name in negated
    )


def _arm_names(rows: pl.DataFrame) -> pl.DataFrame:
    """The name of each side if every row has the same, and any name that is on both sides."""
    treatment, control = ARM_NAMES.values()
    if not rows[treatment].count() + rows[control].count():
        return pl.DataFrame(
            schema={"pool": pl.Int64, **dict.fromkeys((*ARM_NAMES, "on_both_sides"), pl.String)}
        )
    named = rows.select("pool", "row", col(treatment, control).cast(pl.String)).sort("row")
    named = named.with_columns(
        first=spelling_key(named[treatment]), second=spelling_key(named[control])
    )
    controls = named.select("pool", first="second")
    on_both = named.join(controls, ["pool", "first"], "semi").group_by("pool")
    return (
        named.group_by("pool")
        .agg(
            treatment_name=pl.when(col("first").n_unique() == 1).then(col(treatment).first()),
            control_name=pl.when(col("second").n_unique() == 1).then(col(control).first()),
        )
        .join(on_both.agg(on_both_sides=col(treatment).min()), "pool", "left")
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
