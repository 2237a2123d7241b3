"""Each pool refitted after every trial, and its trial sequential analysis."""

import numpy as np
import polars as pl

from trialaccept.core.frames import attached, floats, noted
from trialaccept.core.rules import FAVOURS, analysis_scale, natural_scale
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.models import Alike, alike
from trialaccept.stats.arrays import Floats
from trialaccept.stats.pooling.sequential import look_bounds, required_information

col = pl.col
_OF_MEMBER = ("unit_id", "row", "trial", "trial_subgroup", "year", "_is_ratio")
_OF_POOL = ("information_size", "information_size_adjusted", "patient_variance")
_NUMBERS = (
    *("trial_estimate", "trial_se", "weight", "running", "running_se", "information", "bound"),
    *_OF_POOL,
)


def running(context: Context, fits: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """A row for each trial of a whole pool, or of a subgroup where a review shows no total."""
    empty = entries.select(_OF_MEMBER).clear()
    empty = attached(empty, dict.fromkeys(_NUMBERS, np.empty(0)))
    parts = [_running(own) for own in alike(context, fits.filter("leading"), entries)]
    return (
        pl.concat([empty, *parts], how="diagonal")
        .sort("unit_id", maintain_order=True)
        .with_columns(
            position=pl.int_range(1, pl.len() + 1).over("unit_id"),
            trial_estimate=natural_scale("trial_estimate"),
            estimate=natural_scale("running"),
            z=col("running") / col("running_se"),
        )
    )


def _running(own: Alike) -> pl.DataFrame:
    pools, model = own.pools, own.model
    fit, alpha = model.fits(pools.growing()), floats(own.units, "alpha")
    planned = floats(own.units, analysis_scale("expected_effect_converted"))
    power = floats(own.units, "planned_power")
    variance, difference = _per_patient(own, planned)
    in_patients = ~np.isnan(variance)
    effect = np.where(in_patients, difference, planned)
    size = required_information(effect=effect, alpha=alpha, power=power)
    size = np.where(in_patients, np.ceil(4 * variance * size), size)
    adjusted = size / (1 - floats(own.units, "d2"))
    adjusted = np.where(in_patients, np.ceil(adjusted * (1 - 1e-14)), adjusted)
    added = np.where(
        pools.spread(in_patients), floats(own.members, "effective_patients"), 1 / model.variances
    )
    information = np.full(len(added), np.nan)
    if (planned_for := np.flatnonzero(np.isfinite(adjusted))).size:
        sequential, at = pools.take(planned_for)
        accrued = np.concatenate([own.sum(added[at][i]) for own, i in sequential.growing()])
        information[at] = accrued / sequential.spread(adjusted[planned_for])
    of_pool = map(pools.spread, (size, adjusted, variance))
    values = (
        *(
            model.estimates,
            np.sqrt(model.variances),
            model.shares(pools, floats(own.units, "tau2")),
        ),
        *(fit.estimate, fit.wald_se, information, look_bounds(pools, information, alpha), *of_pool),
    )
    return attached(own.members.select(_OF_MEMBER), dict(zip(_NUMBERS, values, strict=True)))


def _per_patient(own: Alike, planned: Floats) -> tuple[Floats, Floats]:
    """The variance of one patient's outcome, and the planned difference in its mean.

    The variance is NaN where information cannot be counted in patients.
    """
    measure, units = own.measure, own.units
    variance, difference = np.full(len(planned), np.nan), planned
    if measure.risk_difference:
        risk = floats(units, "control_risk")
        difference = measure.risk_difference(floats(units, "expected_effect_converted"), risk)
        mean = np.where(np.abs(risk + difference - 0.5) < 0.5, risk + difference / 2, np.nan)
        variance = mean * (1 - mean)
    elif measure.scale == "identity":
        sd = pl.coalesce("pool_sd", "observed_sd")
        variance = np.ones(len(planned)) if measure.standardised else floats(units, sd) ** 2
    usable = ~np.isnan(floats(units, "effective_n") + planned)
    return np.where(usable, variance, np.nan), difference


def verdicts(fits: pl.DataFrame, running: pl.DataFrame) -> pl.DataFrame:
    """`fits` with the outcome of each sequential analysis."""
    looks = running.drop_nulls("bound").with_columns(crossed=col("z").abs() >= col("bound"))
    reach = col("bound") * col("running_se")
    found = looks.group_by("unit_id").agg(
        col(_OF_POOL).first(),
        first_crossing=col("position").filter("crossed").first(),
        side=col("z").filter("crossed").first().sign(),
        side_now=(col("z").sign() * col("crossed")).last(),
        last_look=col("position").last(),
        lower=(col("running") - reach).last(),
        upper=(col("running") + reach).last(),
    )
    accrued = running.group_by("unit_id").agg(col("information").last())
    for more in (found, accrued):
        fits = fits.join(more, "unit_id", "left", maintain_order="left")
    assessed, gain = col("last_look").is_not_null(), col("side") * FAVOURS
    planned = analysis_scale("expected_effect_converted")
    verdict = (
        pl.when(gain > 0)
        .then(pl.lit("benefit"))
        .when(gain < 0)
        .then(pl.lit("harm"))
        .when(col("side").is_not_null())
        .then(pl.lit("crossed"))
        .when(~planned.is_between("lower", "upper"))
        .then(pl.lit("effect_ruled_out"))
        .when(assessed)
        .then(pl.lit("inconclusive"))
    )
    in_patients = col("patient_variance").is_not_null()
    return fits.with_columns(
        *noted(
            crossing_not_sustained=col("side") != col("side_now"),
            trials_after_final_look=col("last_look") < col("trials"),
            year_missing=assessed & col("undated") & (col("trials") > 1),
        ),
        sequential_verdict=verdict,
        information_unit=pl.when(assessed).then(
            pl.when(in_patients).then(pl.lit("patients")).otherwise(pl.lit("inverse_variance"))
        ),
        ci_sequential_lower=natural_scale("lower"),
        ci_sequential_upper=natural_scale("upper"),
    )
