"""A pool's risk of bias, small-study test and meta-regressions, in sentences."""

import math

import polars as pl

from trialaccept.present.pool.pool import Pool, PooledRow, Row
from trialaccept.present.shared import numbers
from trialaccept.present.shared.estimate import noun
from trialaccept.stages.pool.checks import FUNNEL_ALPHA

# The Cochrane Handbook (10.11.4) advises against meta-regression on fewer.
_ENOUGH_TRIALS = 10


def small_studies(pool: PooledRow) -> str:
    p = numbers.p_value(pool["p_small_studies"], FUNNEL_ALPHA)
    return f"{pool['small_studies_test'].capitalize()}'s test of funnel asymmetry gave P = {p}"


def bias(pool: PooledRow) -> list[str]:
    if not (judged := pool["judged_trials"]):
        return []
    trials, low, high = (pool[name] for name in ("trials", "low_risk_trials", "high_risk_trials"))
    weight = f" ({numbers.probability(pool['weight_high_risk'])} of the weight)"
    counts = {
        "low in {}": low,
        "unclear or of some concern in {}": judged - low - high,
        "high in {}" + weight * (high < trials): high,
        "not judged in {}": trials - judged,
    }
    parts = [
        text.format(numbers.counted(count, pool.entry)) for text, count in counts.items() if count
    ]
    sentences = [f"The risk of bias was {numbers.listed(parts)}."]
    if pool["low_risk_estimate"] is not None:
        changes = ", which changes the conclusion" * ("low_risk_differs" in pool.notes)
        sentences.append(
            f"The {numbers.counted(low, pool.entry)} at low risk of bias alone gave "
            f"{numbers.short_name(pool.measure)} {pool.result('low_risk_')}, "
            f"P = {pool.p('low_risk_')}{changes}."
        )
    return sentences


def regressions(pool: Pool) -> list[str]:
    sentences = [
        _regression(pool, name, slopes)
        if slopes.height
        else f"No meta-regression on {name} was fitted: that needs values that differ, and two "
        "more trials with a value than it has coefficients."
        for name, slopes in pool.moderators.items()
    ]
    return sentences if pool["trials"] > 1 else []


def _regression(pool: Pool, name: str, slopes: pl.DataFrame) -> str:
    fit = slopes.row(0, named=True)
    lacking = f"; {fit['trials_without_value']:,} more had no single value"
    weak = f", and weak with under {_ENOUGH_TRIALS} trials" * (fit["trials"] < _ENOUGH_TRIALS)
    verdict = "varied" if fit["p_moderator"] <= pool["alpha"] else "was not shown to vary"
    each = "; ".join(_slope(pool, name, slope) for slope in slopes.iter_rows(named=True))
    return (
        f"In a meta-regression ({numbers.counted(fit['trials'], pool.entry)}"
        f"{lacking * bool(fit['trials_without_value'])}), which is observational{weak}, the effect "
        f"{verdict} with {name} (P = {numbers.p_value(fit['p_moderator'], pool['alpha'])}; "
        f"residual τ² = {numbers.figures(fit['tau2'], 2)}): {each}."
    )


def _slope(pool: Pool, name: str, slope: Row) -> str:
    where = f"for each unit of {name}"
    if slope["level"] is not None:
        trials = numbers.counted(slope["level_trials"], pool.entry)
        where = f"for {slope['level']} ({trials}) against {slope['reference']}"
    values = [slope[column] for column in ("slope", "ci_lower", "ci_upper")]
    if pool.measure.scale == "log":
        size, *limits = (numbers.effect(math.exp(min(v, 700)), pool.measure) for v in values)
        change = f"was multiplied by {size}"
    else:
        limits = [numbers.effect(v, pool.measure).removesuffix("%") for v in values[1:]]
        change = f"changed by {pool.amount(values[0], exact=False)}"
    interval = f"{numbers.level(pool['alpha'])} CI {' to '.join(limits)}"
    return f"{where}, the {noun(pool.measure)} {change} ({interval})"
