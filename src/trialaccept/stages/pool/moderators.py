"""A meta-regression on each of the user's moderators, in each pool that can bear one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from trialaccept.core.columns import MISSING
from trialaccept.core.columns.sensitivity import MODERATOR_TRIALS, MODERATORS
from trialaccept.core.frames import attached, floats
from trialaccept.plugin.context import Context
from trialaccept.plugin.stage import Stage
from trialaccept.stages.pool.bias import rows_of
from trialaccept.stages.pool.method_groups import MethodGroup, method_groups
from trialaccept.stages.pool.tables import labelled
from trialaccept.stages.shared.grouping import labels, spelling_key
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import critical_value, two_sided_p
from trialaccept.stats.pooling.regression import meta_regression

col = pl.col
_SPARE_TRIALS = 2  # beyond the number of coefficients
_FITS = pl.DataFrame(
    schema={"synthesis_id": pl.UInt32, **MODERATORS.schema, **MODERATOR_TRIALS.schema}
)


def row_values(context: Context, cells: pl.DataFrame, checked: pl.DataFrame) -> pl.DataFrame:
    """Each row's value of each moderator that it gives, as `text` and if possible as `number`."""
    blank = [*MISSING, *(code.lower() for code in context.settings.read.missing)]
    rows = pl.concat(
        checked.select("row", moderator=pl.lit(name), text=labels(cells, checked, name))
        for name in dict.fromkeys(context.settings.moderators)
    )
    rows = rows.with_columns(col("text").str.strip_chars())
    rows = rows.filter(~col("text").str.to_lowercase().is_in(blank))
    # A comma before three digits may separate thousands, so such a cell is no number.
    plain = col("text").str.replace(r"^(-?\d+),(\d{1,2}|\d{4,})$", "${1}.${2}")
    number = plain.str.replace("−", "-").str.strip_suffix("%").cast(pl.Float64, strict=False)
    return rows.with_columns(number=pl.when(number.is_finite()).then(number))


def fits(
    context: Context, estimates: pl.DataFrame, effects: pl.DataFrame, values: pl.DataFrame
) -> pl.DataFrame:
    """A row for each slope, and one with a `row` for each trial in each regression."""
    parts = [_FITS]
    for group in method_groups(
        context, estimates.filter("is_headline", col("trials") > 3), effects
    ):
        for name in dict.fromkeys(context.settings.moderators):
            trials = _with_values(group, values.filter(moderator=name))
            for some in trials.partition_by("synthesis_id"):
                parts += _fitted(group, some)
    return pl.concat(parts, how="diagonal_relaxed").sort("synthesis_id", maintain_order=True)


def _with_values(group: MethodGroup, values: pl.DataFrame) -> pl.DataFrame:
    """The trials whose rows all have one value."""
    values = values.select("row", "moderator", "text", "number", key=spelling_key(values["text"]))
    key = pl.when(col("number").is_null()).then("key").otherwise(col("number").hash())
    agreed = (
        rows_of(group.effects)
        .join(values.with_columns(key=key), "row", "left", maintain_order="left")
        .group_by("place")
        .agg(col("moderator", "text", "number", "key").first(), agree=col("key").n_unique() == 1)
        .filter("agree", col("key").is_not_null())
    )
    as_pooled = {
        "estimate": group.model.estimates,
        "variance": group.model.variances,
        "alpha": group.pools.spread(floats(group.syntheses, "alpha")),
        "pool_trials": group.pools.spread(group.pools.sizes),
    }
    trials = attached(group.effects.select("synthesis_id", "row", "trial"), as_pooled)
    return trials.with_row_index("place").join(agreed, "place", maintain_order="left")


def _design(trials: pl.DataFrame) -> tuple[Floats, float, dict[str, Any], dict[str, Any]]:
    """The moderator's columns and their unit, with what describes each slope and each trial."""
    if not trials["number"].has_nulls():
        x = floats(trials, "number")
        # Centred and scaled, so that years or doses in micrograms lose no digits.
        unit = float(np.ptp(x))
        columns = (x - x.mean())[:, None] / unit if unit else np.empty((len(x), 0))
        return columns, unit, {}, {"moderator_value": x}
    level = trials.select(level=col("text").first().over("key"))["level"]
    counted = level.value_counts().sort("count", "level", descending=[True, False])
    reference, *others = counted["level"]
    columns = level.to_numpy()[:, None] == np.array(others, object)
    of_slopes = {"level": others, "reference": reference, "level_trials": counted["count"][1:]}
    return columns.astype(float), 1.0, of_slopes, {"level": level}


def _fitted(group: MethodGroup, trials: pl.DataFrame) -> Iterator[pl.DataFrame]:
    columns, unit, of_slopes, of_trials = _design(trials)
    design = np.column_stack([np.ones(trials.height), columns])
    if not columns.size or trials.height < design.shape[1] + _SPARE_TRIALS:
        return
    estimates, variances = floats(trials, "estimate"), floats(trials, "variance")
    fit = meta_regression(design, estimates=estimates, variances=variances)
    critical = critical_value(floats(trials, "alpha")[:1], np.array([float(fit.df)]))
    slope, se = fit.coefficients[1:] / unit, np.sqrt(np.diag(fit.covariance))[1:] / unit
    which = {name: trials[name][0] for name in ("synthesis_id", "moderator")}
    slopes = {
        "trials": trials.height,
        "trials_without_value": trials["pool_trials"][0] - trials.height,
        "slope": slope,
        "se": se,
        "df": float(fit.df),
        "ci_lower": slope - critical * se,
        "ci_upper": slope + critical * se,
        "p_value": two_sided_p(slope / se, np.full(len(se), float(fit.df)))[0],
        "tau2": fit.tau2,
        "p_moderator": fit.p_moderator,
    }
    yield pl.DataFrame({**which, **of_slopes, **slopes})
    fitted, weight = design @ fit.coefficients, 1 / (variances + fit.tau2)
    reach = critical * np.sqrt(np.sum(design @ fit.covariance * design, axis=1))
    points = {
        "trial_estimate": group.natural(estimates),
        "weight": weight / weight.sum(),
        "fitted": group.natural(fitted),
        "fitted_lower": group.natural(fitted - reach),
        "fitted_upper": group.natural(fitted + reach),
    }
    yield pl.DataFrame({**which, **trials["row", "trial"].to_dict(), **of_trials, **points})


def _slopes(labels: pl.DataFrame, fits: pl.DataFrame) -> pl.DataFrame:
    return labelled(labels, fits.filter(col("row").is_null()), MODERATORS)


def _trials(labels: pl.DataFrame, fits: pl.DataFrame) -> pl.DataFrame:
    return labelled(labels, fits.drop_nulls("row"), MODERATOR_TRIALS)


_FITTING = ("context", "_pool_estimates", "_trial_effects", "_moderator_values")
_LABELLING = ("_synthesis_labels", "_moderator_fits")
# Only a run that names a moderator has these.
STAGES = (
    Stage("read_moderators", row_values, ("context", "cells", "checked"), _FITTING[-1], None),
    Stage("fit_moderators", fits, _FITTING, _LABELLING[-1], None, "pool"),
    Stage("moderators", _slopes, _LABELLING, "moderators", scope="pool"),
    Stage("moderator_trials", _trials, _LABELLING, "moderator_trials", scope="pool"),
)
