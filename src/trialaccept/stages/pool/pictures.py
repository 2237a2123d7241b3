"""The numbers that only a stored pool's pictures need, which are not kept for every pool."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
import polars.selectors as cs
from scipy import special

from trialaccept.core.bias import DOMAIN, judgement
from trialaccept.core.columns import DEFAULT_ALPHA
from trialaccept.core.columns.names import ARMS
from trialaccept.core.frames import mapped
from trialaccept.core.rules import LOWER_IS_BETTER
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import Measure
from trialaccept.stages.pool.accept import PRIOR, distributions
from trialaccept.stages.pool.bias import rows_of, trial_risks
from trialaccept.stages.shared.acceptability import acceptability
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import Symmetric, normal_critical
from trialaccept.stats.pooling.heterogeneity import Trials
from trialaccept.stats.ragged import Ragged
from trialaccept.stats.sequential.bounds import bounds

_TAILS = np.array([0.01, 0.5, 0.99])
_SPREAD = np.linspace(-3, 3, 9)
_ADDED = [f"{name}_{arm}" for name in ("events", "n", "person_time") for arm in ARMS]


def arm_totals(entries: pl.DataFrame) -> dict[str, float]:
    """The events, patients and time of the trials with an estimate, where all of them give it."""
    columns = entries.drop_nulls("trial_estimate")[_ADDED]
    return {column.name: float(column.sum()) for column in columns if not column.has_nulls()}


def with_bias_domains(entries: pl.DataFrame, results: pl.LazyFrame) -> pl.DataFrame:
    """Rows of `pooled_trials`, with each domain's judgement of the worst row behind them."""
    domains = results.select("row", cs.starts_with(DOMAIN).cast(pl.String))
    if not (names := domains.collect_schema().names()[1:]):
        return entries
    rows = domains.filter(pl.col("row").is_in(rows_of(entries)["row"].implode())).collect()
    return entries.with_columns(
        trial_risks(
            entries, rows.select("row", risk_of_bias=mapped(rows[name], judgement, pl.String))
        ).alias(name)
        for name in names
    )


def p_heterogeneity(row: Mapping[str, Any]) -> float:
    """Cochran's Q against chi-squared."""
    return float(special.chdtrc(row["trials"] - 1, max(row["q"], 0)))


def forest_extent(
    row: Mapping[str, Any], members: pl.DataFrame, totals: Sequence[float], measure: Measure
) -> tuple[float, float]:
    """The limits of the `totals` and of all but the widest trials, with room on both sides."""
    share = 0.05 * (members.height > 20)
    ends = [
        *(measure.no_effect, *totals),
        *(row[name] for name in ("prediction_lower", "prediction_upper") if row[name] is not None),
        np.quantile(members["trial_ci_lower"], share, method="lower"),
        np.quantile(members["trial_ci_upper"], 1 - share, method="higher"),
    ]
    low, high = float(min(ends)), float(max(ends))
    if measure.scale != "log":
        return min(low, (low - high) / 6), max(high, (high - low) / 6)
    centre = min(max(row["estimate"], 1e-100), 1e100)
    low, high = max(low, min(centre, 1) / 100), min(high, max(centre, 1) * 100)
    return min(low, (low / high) ** (1 / 6)), max(high, (high / low) ** (1 / 6))


def curves(
    context: Context, row: Mapping[str, Any], members: pl.DataFrame
) -> tuple[Floats, dict[str, Floats]]:
    """Thresholds on the analysis scale, and each analysis's acceptability at them."""
    ratio = context.registry.measures[row["measure"]].scale == "log"
    y, centre = members["trial_estimate"].to_numpy(), row["estimate"]
    y, centre = (np.log(y), np.log(centre)) if ratio else (y, centre)
    trials = Trials(Ragged(np.array([len(y)])), y, members["trial_se"].to_numpy() ** 2)
    planned = (
        None if "expected_effect_unusable" in (row["notes"] or "") else row["pool_expected_effect"]
    )
    numbers = {
        **{name: row[name] for name in ("se", "df", "tau2", "pi_lower")},
        "_scaled_estimate": centre,
        "expected_effect_converted": planned,
    }
    synthesis = pl.DataFrame([numbers], dict.fromkeys(numbers, pl.Float64)).with_columns(
        **{name: pl.lit(row[f"pool_{name}"], dtype) for name, dtype in PRIOR.items()},
        **{name: pl.lit(row[name], pl.String) for name in ("measure", "benefit")},
        unacceptable=pl.lit(row["unacceptable"], pl.List(pl.Float64)),
        _is_ratio=ratio,
        sparse="sparse_mantel_haenszel" in (row["notes"] or ""),
    )
    effects = {name: one for name, at, one in distributions(context, synthesis, trials) if len(at)}
    quantiles = np.array(
        [effect.quantile(_TAILS)[0] for effect in effects.values()] or [[centre] * 3]
    )
    low, high = min(quantiles.min(), 0), max(quantiles.max(), 0)
    margin = (high - low) / 10 or row["se"]
    close = centre + row["se"] * np.linspace(-3, 3, 13)
    x = np.union1d(np.linspace(low - margin, high + margin, 31), close.clip(low, high))[None]
    below = synthesis.select(LOWER_IS_BETTER).item()
    return x[0], {name: acceptability(one, x, below=below)[0] for name, one in effects.items()}


def trial_curves(
    centres: Floats, se: Floats, span: Floats, *, below: bool
) -> Iterator[tuple[Floats, Floats]]:
    """Each trial's frequentist acceptability at a few thresholds, from end to end of `span`."""
    inner = (centres[:, None] + se[:, None] * _SPREAD).clip(span[0], span[-1])
    x = np.column_stack([np.full(len(se), span[0]), inner, np.full(len(se), span[-1])])
    chances = acceptability(Symmetric(centres, se, np.full(len(se), np.nan)), x, below=below)
    for thresholds, heights in zip(x, chances, strict=True):
        distinct, at = np.unique(thresholds, return_index=True)
        yield distinct, heights[at]


def funnel(centre: float, se: float) -> Floats:
    """The ends and middle of the range that holds 95% of trials this precise, under one effect."""
    limits: Floats = centre + normal_critical(np.array([DEFAULT_ALPHA])) * se * np.array([-1, 0, 1])
    return limits


def boundary(row: Mapping[str, Any], members: pl.DataFrame, top: float) -> tuple[Floats, Floats]:
    """The bounds under `top` at each look, then those of looks still to come at each tenth."""
    times, z = members.drop_nulls("bound")["information", "bound"].to_numpy().T
    later = np.arange(1, 11) / 10
    if len(later := later[later > times[-1] + 0.02]) or times[-1] < 1:
        times = np.concatenate([times, later if len(later) else [1]])
        z = bounds(times[None], np.array([row["alpha"]]), "obrien_fleming")[0]
    first = int(np.argmax(z <= top))
    # Until error is spent, the bound falls as the root of the information.
    lead = np.geomspace(times[first] * (z[first] / top) ** 2, times[first], 6)[:-1]
    return (
        np.concatenate([lead, times[first:]]),
        np.concatenate([z[first] * np.sqrt(times[first] / lead), z[first:].clip(max=top)]),
    )


def accrued(row: Mapping[str, Any], members: pl.DataFrame, entries: pl.DataFrame) -> Floats | None:
    """The patients or the information after each trial. None without a plan or patient numbers."""
    if row["sequential_verdict"] is not None:
        amounts: Floats = members["information"].to_numpy() * row["information_size_adjusted"]
        return amounts
    whole = entries.filter(pl.col("subgroup").eq_missing(row["subgroup"]))
    patients = members.select("row").join(whole, "row", maintain_order="left")["trial_patients"]
    return None if patients.has_nulls() else patients.cum_sum().to_numpy().astype(float)


def ruled_out(
    row: Mapping[str, Any], members: pl.DataFrame, times: Floats, bounds: Floats, *, ratio: bool
) -> tuple[Floats, Floats, Floats]:
    """Shares of the required size, and at each the two z between which the plan is ruled out.

    There the repeated interval holds no effect, but not the planned one. The standard error is the
    newest, scaled by the root of the information, so the band agrees with the verdict.
    """
    values = np.array([row[name] for name in ("estimate", "ci_upper", "pool_expected_effect")])
    estimate, upper, planned = np.log(values) if ratio else values
    now, z = members["information"][-1], members["z"][-1]
    se = estimate / z if abs(z) > 1e-6 else row["se"]
    # The last look's bound serves the trials that come after it.
    at = np.union1d(np.linspace(times[0], max(times[-1], now), 25), times)
    reach = np.maximum(np.interp(at, times, bounds), (upper - estimate) / se)
    edge = np.minimum(abs(planned) / se * np.sqrt(at / now) - reach, reach)
    return at, -np.sign(planned) * reach, np.sign(planned) * edge
