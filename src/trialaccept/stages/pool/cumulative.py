"""Each pool refitted after every trial, and its trial sequential analysis.

The method is that of Wetterslev et al., J Clin Epidemiol 2008;61:64.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from trialaccept.core.frames import attached, floats, noted
from trialaccept.core.rules import analysis_scale, gain, natural_scale
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.estimates import side_of
from trialaccept.stages.pool.method_groups import MethodGroup, method_groups
from trialaccept.stages.pool.syntheses import with_parts
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import normal_critical
from trialaccept.stats.pooling.sequential import look_bounds, required_information

col = pl.col
_PLANNED = analysis_scale("expected_effect_converted")
_OF_TRIAL = ("synthesis_id", "row", "trial", "trial_subgroup", "year")


class _RequiredSize(NamedTuple):
    """Of each synthesis: in patients, or as an inverse variance where `patient_variance` is NaN."""

    information_size: Floats
    information_size_adjusted: Floats
    patient_variance: Floats


_NUMBERS = (
    *("trial_estimate", "trial_se", "weight", "estimate", "z", "information", "bound"),
    *("_scaled_estimate", "wald_se", *_RequiredSize._fields),
)


def running(context: Context, estimates: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    """A row for each trial of each headline synthesis, with the pool up to and with that trial."""
    empty = attached(effects.select(_OF_TRIAL).clear(), dict.fromkeys(_NUMBERS, np.empty(0)))
    headlines = estimates.filter("is_headline").with_columns(pool_interval=pl.lit("wald"))
    parts = map(_running, method_groups(context, headlines, effects))
    trials = pl.concat([empty, *parts], how="diagonal").sort("synthesis_id", maintain_order=True)
    trials = with_parts(trials, estimates.select("synthesis_id", "alpha", "_is_ratio"))
    return with_trial_limits(trials).with_columns(
        position=pl.int_range(1, pl.len() + 1).over("synthesis_id")
    )


def with_trial_limits(trials: pl.DataFrame) -> pl.DataFrame:
    """Each trial's Wald interval as it is pooled, at its pool's `alpha`."""
    reach = pl.lit(pl.Series(normal_critical(floats(trials, "alpha")))) * col("trial_se")
    centre = analysis_scale("trial_estimate")
    return trials.with_columns(
        trial_ci_lower=natural_scale(centre - reach), trial_ci_upper=natural_scale(centre + reach)
    )


def _running(group: MethodGroup) -> pl.DataFrame:
    pools, model = group.pools, group.model
    so_far, required = model.fits(pools.growing()), _required_size(group)
    information = _information(group, required)
    values = {
        "trial_estimate": group.natural(model.estimates),
        "trial_se": np.sqrt(model.variances),
        "weight": model.shares(pools, floats(group.syntheses, "tau2")),
        "estimate": group.natural(so_far.estimate),
        "_scaled_estimate": so_far.estimate,
        "wald_se": so_far.wald_se,
        "z": so_far.estimate / so_far.wald_se,
        "information": information,
        "bound": look_bounds(pools, information, floats(group.syntheses, "alpha")),
        **{name: pools.spread(value) for name, value in required._asdict().items()},
    }
    return attached(group.effects.select(_OF_TRIAL), values)


def _required_size(group: MethodGroup) -> _RequiredSize:
    """4 (z(1 - alpha/2) + z(power))² v / d² patients, and under random effects that over 1 - D².

    See Wetterslev et al., BMC Med Res Methodol 2009;9:86.
    """
    planned, alpha, power, diversity = (
        floats(group.syntheses, value) for value in (_PLANNED, "alpha", "planned_power", "d2")
    )
    variance, difference = _per_patient(group, planned)
    in_patients = ~np.isnan(variance)
    effect = np.where(in_patients, difference, planned)
    size = required_information(effect=effect, alpha=alpha, power=power)
    size = np.where(in_patients, np.ceil(4 * variance * size), size)
    adjusted = size / (1 - diversity * group.model.random)
    # A whole number that float rounding has lifted is not rounded up again.
    adjusted = np.where(in_patients, np.ceil(adjusted * (1 - 1e-14)), adjusted)
    return _RequiredSize(size, adjusted, variance)


def _per_patient(group: MethodGroup, planned: Floats) -> tuple[Floats, Floats]:
    """The variance v of one patient's outcome, and the planned difference d in its mean.

    The variance is NaN where information cannot be counted in patients.
    """
    measure, syntheses = group.measure, group.syntheses
    variance, difference = np.full(len(planned), np.nan), planned
    if measure.risk_difference:
        risk = floats(syntheses, "control_risk")
        difference = measure.risk_difference(floats(syntheses, "expected_effect_converted"), risk)
        mean = np.where(np.abs(risk + difference - 0.5) < 0.5, risk + difference / 2, np.nan)
        variance = mean * (1 - mean)
    elif measure.scale == "identity":
        sd = pl.coalesce("pool_sd", "observed_sd")
        variance = np.ones(len(planned)) if measure.standardised else floats(syntheses, sd) ** 2
    usable = ~np.isnan(floats(syntheses, "effective_n") + planned)
    return np.where(usable, variance, np.nan), difference


def _information(group: MethodGroup, required: _RequiredSize) -> Floats:
    """The share of the adjusted size that is in after each trial. NaN without a plan."""
    size, in_patients = required.information_size_adjusted, ~np.isnan(required.patient_variance)
    patients = floats(group.effects, "effective_patients")
    added = np.where(group.pools.spread(in_patients), patients, 1 / group.model.variances)
    information = np.full(len(added), np.nan)
    if len(planned := np.flatnonzero(np.isfinite(size))):
        pools, at = group.pools.take(planned)
        accrued = np.concatenate([so_far.sum(added[at][i]) for so_far, i in pools.growing()])
        information[at] = accrued / pools.spread(size[planned])
    return information


def verdicts(estimates: pl.DataFrame, running: pl.DataFrame) -> pl.DataFrame:
    """The outcome of each sequential analysis, by all its trials and the last look's bound."""
    looks = running.drop_nulls("bound").with_columns(crossed=col("z").abs() >= col("bound"))
    outcomes = looks.group_by("synthesis_id").agg(
        col(_RequiredSize._fields).first(),
        col("bound").last(),
        first_crossing=col("position").filter("crossed").first(),
        first_side=col("z").filter("crossed").first().sign(),
        last_look=col("position").last(),
    )
    accrued = running.group_by("synthesis_id").agg(col("information").last())
    reach = col("bound") * col("wald_se")
    lower, upper = (natural_scale(col("_scaled_estimate") + way * reach) for way in (-1, 1))
    table = with_parts(estimates, outcomes, accrued).with_columns(
        lower=pl.when(reach.is_not_null()).then(pl.min_horizontal(lower, "ci_lower")),
        upper=pl.when(reach.is_not_null()).then(pl.max_horizontal(upper, "ci_upper")),
    )
    table = table.with_columns(side=side_of("lower", "upper"))
    assessed, in_patients = col("last_look").is_not_null(), col("patient_variance").is_not_null()
    verdict = (
        pl.when(gain("side") > 0)
        .then(pl.lit("benefit"))
        .when(gain("side") < 0)
        .then(pl.lit("harm"))
        .when(col("side") != 0)
        .then(pl.lit("crossed"))
        .when(~col("expected_effect_converted").is_between("lower", "upper"))
        .then(pl.lit("effect_ruled_out"))
        .when(assessed)
        .then(pl.lit("inconclusive"))
    )
    return table.select(
        *("synthesis_id", *_RequiredSize._fields, "information", "first_crossing"),
        *noted(
            crossing_not_sustained=col("first_side") != col("side"),
            trials_after_final_look=col("last_look") < col("trials"),
            year_missing=assessed & col("dated").is_between(1, col("trials") - 1),
            no_years=assessed & (col("dated") == 0) & (col("trials") > 1),
        ),
        sequential_verdict=verdict,
        information_unit=pl.when(assessed).then(
            pl.when(in_patients).then(pl.lit("patients")).otherwise(pl.lit("inverse_variance"))
        ),
        ci_sequential_lower="lower",
        ci_sequential_upper="upper",
    )
