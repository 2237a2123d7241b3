"""Each unit's settings, from those of its pool's members, or the reason why it has no result."""

import numpy as np
import polars as pl
import polars.selectors as cs

from trialaccept.core.columns import ARMS, BUILT_IN_DEFAULTS, POOL_SETTINGS
from trialaccept.core.frames import attached, floats, noted
from trialaccept.core.internal import AS_PUBLISHED, LABEL
from trialaccept.core.matching import signature
from trialaccept.core.rules import FAVOURS, NO_EFFECT
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.members import LEVELS, SETTINGS
from trialaccept.stats.arrays import Floats
from trialaccept.stats.ragged import Ragged

col = pl.col
DEFAULTS = {"pool_method": "inverse_variance", "pool_model": "random", "pool_tau2": "reml"}
METHODS = (*DEFAULTS, "pool_interval")
FEW_TRIALS = 5
LEADING = col("subgroup").is_null() | col("subgroup").is_not_null().all().over("pool")


def units(context: Context, members: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    settings = _settings(context, members)
    methods = settings.select("pool", "pool_method")
    counted = entries.filter("counted").join(methods, "pool", maintain_order="left")
    data = _data(counted, unsuited(context, col("pool_method")))
    found = _sizes(entries).join(settings, "pool", maintain_order="left")
    found = found.join(data, "unit_id", "left", maintain_order="left")
    found = found.with_columns(col(name).fill_null(value) for name, value in DEFAULTS.items())
    gain = col("pool_expected_effect") - NO_EFFECT
    unusable = ((gain == 0) | (gain * FAVOURS < 0)).fill_null(False)
    return found.with_columns(
        *noted(
            no_trials=col("trials") == 0,
            method_unsuited=col("unsuited").is_not_null(),
            conflicting_settings=col("conflicts") != "",
            single_trial=col("trials") == 1,
            few_trials=col("trials").is_between(2, FEW_TRIALS - 1),
            expected_effect_unusable=unusable,
            benefit_unknown=col("benefit").is_null(),
        ),
        expected_effect_converted=pl.when(~unusable).then("pool_expected_effect"),
        alpha=pl.coalesce("pool_alpha", "alpha"),
        leading=LEADING,
        reason=_REASON,
    )


_REASON = (
    pl.when(col("conflicts") != "")
    .then(pl.format("Its rows disagree on {}. Give the pool one value, or split it.", "conflicts"))
    .when(col("trials") == 0)
    .then(pl.lit("No trial in it gives an estimate. Without events, pool the risk difference."))
    .when(col("unsuited").is_not_null())
    .then(
        pl.format(
            "pool_method {} cannot serve row {}: it needs counts, and a measure that it suits. "
            "Use inverse_variance.",
            "pool_method",
            "unsuited",
        )
    )
)


def _sizes(entries: pl.DataFrame) -> pl.DataFrame:
    return entries.group_by("unit_id", maintain_order=True).agg(
        col("pool", "subgroup").first(),
        cs.starts_with(LABEL).first(),
        cs.starts_with(AS_PUBLISHED).first(ignore_nulls=True),
        *noted(repeated_result=col("repeated").any(), mixed_measures=col("mixed").any()),
        trials=col("counted").sum().cast(pl.Int64),
        repeated=col("repeated").sum().cast(pl.Int64),
        rejected=(~col("_valid")).sum().cast(pl.Int64),
        not_estimable=(~col("_estimable")).sum().cast(pl.Int64),
    )


def unsuited(context: Context, method: pl.Expr) -> pl.Expr:
    """Whether a row cannot be pooled by a method. A log-rank estimate is Peto's already."""

    def offered(name: str) -> pl.Expr:
        able = [m.name for m in context.registry.measures.values() if getattr(m, name)]
        return col("measure").is_in(able) & (col("input_form") == "counts")

    return ((method == "mantel_haenszel") & ~offered("mantel_haenszel")) | (
        (method == "peto") & ~offered("peto") & (col("input_form") != "logrank")
    )


def _settings(context: Context, members: pl.DataFrame) -> pl.DataFrame:
    """A blank agrees with anything. Levels that differ give way to the usual ones."""
    rows = members.select("pool", "measure", "_is_ratio", *SETTINGS).filter(members["_valid"])
    rows = rows.with_columns(
        # A ratio means the same whatever the outcome's unit.
        unit=pl.when(~col("measure").is_in(_unitless(context))).then("unit")
    )
    given = [name for name in SETTINGS if rows[name].null_count() < rows.height]

    def key(name: str) -> pl.Expr:
        own = col(name).str.to_lowercase() if name == "unit" else col(name)
        return pl.when(own.is_not_null()).then(own.hash())

    rows = rows.with_columns(key(name).alias(f"key:{name}") for name in given)
    found = rows.group_by("pool").agg(
        col("measure", "_is_ratio").first(),
        *(col(name).first(ignore_nulls=True) for name in given),
        *((col(f"key:{n}").min() != col(f"key:{n}").max()).alias(f"split:{n}") for n in given),
    )

    def split(name: str) -> pl.Expr:
        return col(f"split:{name}").fill_null(False) if name in given else pl.lit(False)

    def agreed(name: str) -> pl.Expr:
        own = pl.when(~split(name)).then(name) if name in given else pl.lit(None, rows.schema[name])
        return (own.fill_null(BUILT_IN_DEFAULTS[name]) if name in LEVELS else own).alias(name)

    # Rows that disagree on the side of benefit cannot agree on the effect that matters.
    spared = {"pool_expected_effect": split("benefit")}
    fatal = (
        pl.when(split(name) & ~spared.get(name, pl.lit(False))).then(pl.lit(name))
        for name in (*POOL_SETTINGS, "unit")
    )
    return found.select(
        *("pool", "measure", "_is_ratio"),
        *map(agreed, SETTINGS),
        *noted(
            benefit_conflict=split("benefit"),
            thresholds_differ=split("mcid") | split("thresholds") | split("unacceptable"),
        ),
        conflicts=pl.concat_str(fatal, separator=", ", ignore_nulls=True),
    )


def _unitless(context: Context) -> list[str]:
    return [name for name, measure in context.registry.measures.items() if measure.unitless]


def _data(counted: pl.DataFrame, unsuited: pl.Expr) -> pl.DataFrame:
    """What the pooled trials say of their patients. A value is null unless every trial gives it."""

    def twice(name: str) -> pl.Expr:
        return col(name).is_not_null() & ~signature(["unit_id", name]).is_first_distinct()

    flagged = counted.with_columns(again=twice("_trial_id"), shared=twice("control"), bad=unsuited)
    found = flagged.group_by("unit_id", maintain_order=True).agg(
        *noted(
            trial_repeated=col("again").any(),
            control_repeated=col("shared").any(),
            many_zero_cells=4 * col("zero_cell").sum() > pl.len(),
        ),
        undated=col("year").has_nulls(),
        unsuited=col("row").filter("bad").min(),
        size=pl.len().cast(pl.Int64),
    )
    # Summed by numpy, whose order of addition does not depend on the other pools.
    pools = Ragged(found["size"].to_numpy())
    n1, n2 = (col(f"n_{arm}") for arm in ARMS)

    def total(value: pl.Expr) -> Floats:
        return pools.sum(floats(counted, value)) if counted.height else np.empty(0)

    squares = (n1 - 1) * col("sd_treatment") ** 2 + (n2 - 1) * col("sd_control") ** 2
    with np.errstate(all="ignore"):
        values = {
            "n": total(col("patients")),
            "effective_n": total(col("effective_patients")),
            "observed_risk": total(col("events_control")) / total(n2),
            "observed_sd": np.sqrt(total(squares) / total(n1 + n2 - 2)),
            # The SD of one patient's outcome, as the trials' sizes and standard errors imply it.
            "implied_sd": np.sqrt(total(col("se") ** 2 * n1 * n2) / total(n1 + n2)),
        }
    return attached(found.drop("size"), values)
