"""ACCEPT's question for a corpus, and how much its significant results can bear, as counts."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from trialaccept.core import rules
from trialaccept.core.frames import attached, floats
from trialaccept.core.rules import FAVOURS, SUPERIORITY, analysis_scale
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import Measure
from trialaccept.stages.trial.step_one import ALPHA_UNKNOWN
from trialaccept.stats.arrays import Floats
from trialaccept.stats.empirical import COCHRANE, SignalPrior

col = pl.col
PROBABLY = 0.8
MCID, PLAN, MIDDLE = "mcid", "plan", "middle"
OWN_SIZES = (MCID, PLAN)  # the first that a row has is used, before any stand-in
SIZES = ("small", MIDDLE, "large")
NEGATIVE = ("probably_worthwhile", "cannot_tell", "ruled_out")
POSITIVE = ("probably_worthwhile", "cannot_tell", "probably_too_small")
FAMILIES = {"1": 1, "2-4": 4, "5-9": 9, "10-99": 99, "100+": float("inf")}
Z_STEP, Z_BINS = 0.25, 25
Z_STARTS = {f"{Z_STEP * place:.2f}": Z_STEP * place for place in range(Z_BINS)}
_FINDINGS = pl.Enum(
    [
        *(f"negative:{answer}" for answer in (*NEGATIVE, "no_size")),
        *(f"positive:{answer}" for answer in (*POSITIVE, "no_size")),
        "harm",
    ]
)
_BASES = pl.Enum([*OWN_SIZES, MIDDLE])
_SDS = (0.2, 0.5, 0.8)
_PATIENT_SD = (
    sum((col(f"n_{arm}") - 1) * col(f"sd_{arm}") ** 2 for arm in ("treatment", "control"))
    / (col("n_treatment") + col("n_control") - 2)
) ** 0.5

TENTHS = tuple(f"{tenth / 10:.1f}-{(tenth + 1) / 10:.1f}" for tenth in range(10))
# The columns of `result_facts` that say a result's kind. Each other one is a category.
KINDS = ("measure", "counted", "significant", "known", "against")


class Tally(NamedTuple):
    """It counts the rows `among` by the `categories` that the column `fact` gives places in."""

    statistic: str
    fact: str
    categories: Sequence[str]
    among: pl.Expr = col("significant")
    by_measure: bool = False


_FOR = col("significant") & ~col("against")
TALLIES = (
    *(Tally("negative", size, NEGATIVE, ~col("significant"), True) for size in (MCID, *SIZES)),
    *(Tally("positive", size, POSITIVE, _FOR, True) for size in (MCID, *SIZES)),
    Tally("significance", "passes", ("no", "yes"), pl.lit(True)),
    Tally("z", "z", list(Z_STARTS), pl.lit(True)),
    Tally("tipping_effect", "hopeless", ("some", "none")),
    Tally("tipping_information", "early", TENTHS),
    Tally("tipping_family_size", "family", list(FAMILIES)),
    Tally("own_family", "survives", ("failed", "passed")),
    Tally("replication", "replicates", TENTHS),
)
_BLANK = max(len(tally.categories) for tally in TALLIES)  # a place past any category
_CATEGORIES = pl.DataFrame(
    [
        (tally.statistic, category, tally.fact if tally.by_measure else None)
        for tally in TALLIES
        for category in tally.categories
    ],
    dict.fromkeys(("statistic", "category", "size"), pl.String),
    orient="row",
)


def tallied(facts: pl.DataFrame, kinds: pl.DataFrame, places: pl.Series) -> pl.LazyFrame:
    """The `count` of each kind of result in each category. `places` are the results' in `kinds`."""
    among = kinds.select(
        (col("counted") & tally.among).fill_null(False).alias(str(number))
        for number, tally in enumerate(TALLIES)
    )
    starts, counts = places.to_numpy().astype(np.int64) * (_BLANK + 1), []
    for tally, holds in zip(TALLIES, among, strict=True):
        place = facts[tally.fact].cast(pl.UInt8).fill_null(_BLANK).to_numpy()
        count = np.bincount(starts + place, minlength=kinds.height * (_BLANK + 1))
        count = count.reshape(-1, _BLANK + 1)[:, : len(tally.categories)]
        counts.append(count * holds.to_numpy()[:, None])
    table = np.hstack(counts)
    kind, category = np.nonzero(table)
    by_measure = pl.when(col("size").is_not_null())
    direction = pl.when("known").then(pl.lit("known")).otherwise(pl.lit("unknown"))
    return (
        kinds[kind]
        .hstack([*_CATEGORIES[category], pl.Series("count", table[kind, category])])
        .lazy()
        .with_columns(measure=by_measure.then("measure"), direction=by_measure.then(direction))
    )


def z_shares(prior: SignalPrior) -> Floats:
    """The share of results that a prior expects from each of `Z_STARTS` to the next."""
    return -np.diff(prior.beyond(np.array([*Z_STARTS.values()])), append=0)


def sizes(measure: Measure) -> tuple[float, ...]:
    """Stand-ins for a worthwhile effect. Those of a difference in units are in patients' SDs."""
    if measure.scale == "log":
        return 0.9, 0.8, 0.67
    return (0.02, 0.05, 0.1) if measure.proportion else _SDS


def _sizes(context: Context, rows: pl.DataFrame) -> dict[str, Floats]:
    """On the analysis scale; NaN for a difference whose arms have no SD."""
    scaled, spread = np.empty((len(SIZES), rows.height)), floats(rows, _PATIENT_SD)
    for name in rows["measure"].unique():
        m = context.registry.measures[name]
        at = (rows["measure"] == name).arg_true().to_numpy()
        usual = np.abs(np.log(sizes(m)) if m.scale == "log" else sizes(m))[:, None]
        fixed = m.scale == "log" or m.proportion or m.standardised
        scaled[:, at] = usual if fixed else usual * spread[at]
    return dict(zip(SIZES, scaled, strict=True))


@cache
def _probable_table() -> tuple[Floats, Floats]:
    z = np.linspace(-12, 12, 2401)
    return z, COCHRANE.posterior(z, np.ones(len(z))).quantile(np.array([1 - PROBABLY]))[:, 0]


def _probable(z: Floats) -> Floats:
    """What the true effect probably exceeds, in standard errors, under the empirical prior.

    Under a flat prior, a third of small trials with no effect at all would probably have one.
    """
    grid, quantiles = _probable_table()
    place = np.nan_to_num((z - grid[0]) / (grid[1] - grid[0]))
    at = place.clip(0, len(grid) - 2).astype(np.int64)
    interpolated: Floats = quantiles[at] + (place - at) * np.diff(quantiles)[at]
    return interpolated


def _answer(size: pl.Expr) -> pl.Expr:
    """A place in `NEGATIVE` or `POSITIVE`."""
    too_small = pl.when("significant").then(col("at_most") <= size).otherwise(col("best") < size)
    place = pl.when(too_small).then(2).when(col("at_least") >= size).then(0).otherwise(1)
    return pl.when(size.is_not_null()).then(place).cast(pl.UInt8)


def _named(place: pl.Expr, names: pl.Enum) -> pl.Expr:
    return pl.lit(names.categories.cast(names)).gather(place.cast(pl.UInt32))


def categories(context: Context, comparisons: pl.DataFrame) -> pl.DataFrame:
    """What findings ask of each row. `_mcid` and the like are its places at each size."""
    rows = comparisons.with_columns(
        benefit=pl.when(~col("_side_in_doubt").fill_null(False)).then("benefit")
    )
    # Without a direction, the question is asked of the estimate's own side.
    x = col("_scaled_estimate")
    z, se = floats(rows, pl.coalesce(rules.gain(x), x.abs()) / col("se")), floats(rows, "se")
    ends = {"at_least": se * _probable(z), "at_most": -se * _probable(-z)}
    lower, upper = (floats(rows, analysis_scale(f"ci_{side}")) for side in ("lower", "upper"))
    side = floats(rows, FAVOURS)
    best = np.select([side > 0, side < 0], [upper, -lower], np.fmax(upper, -lower))
    rows = attached(rows, {**ends, "best": best, **_sizes(context, rows)}).with_columns(
        significant=rules.significant(),
        direction_known=col("benefit").is_not_null(),
        _against=(rules.gain(x) < 0).fill_null(False),
        _tested=(col("_estimable") & SUPERIORITY & ~ALPHA_UNKNOWN).fill_null(False),
    )
    mcid = analysis_scale("mcid").abs()
    plan = pl.when(mcid.is_null(), "direction_known").then(
        analysis_scale("expected_effect_converted").abs()
    )
    rows = rows.with_columns(_mcid=_answer(mcid), _plan=_answer(plan))
    unsized = col("_mcid").is_null()  # the summary has the stand-ins even beside a plan
    rows = rows.with_columns(pl.when(unsized).then(_answer(col(n))).alias(f"_{n}") for n in SIZES)
    harm = col("significant") & col("_against")

    def finding(stand_in: str) -> pl.Expr:
        answer = pl.coalesce("_mcid", "_plan", f"_{stand_in}", len(NEGATIVE))
        place = answer + col("significant").cast(pl.UInt8) * (len(NEGATIVE) + 1)
        place = pl.when(harm).then(len(_FINDINGS.categories) - 1).otherwise(place)
        return _named(pl.when("_tested").then(place), _FINDINGS)

    basis = pl.coalesce(
        pl.when(col(f"_{size}").is_not_null()).then(place)
        for place, size in enumerate(_BASES.categories)
    )
    trial = rows["_trial_id"].to_numpy()
    trial = trial - trial.min(initial=np.iinfo(trial.dtype).max)
    listed = np.bincount(trial, (rows["distinct"] & rows["_estimable"]).to_numpy())
    return rows.select(
        *("row", "direction_known", "_against", "_tested"),
        *(f"_{size}" for size in (MCID, *SIZES)),
        trial_results=listed.astype(np.int64)[trial],
        finding=finding(MIDDLE),
        finding_size=_named(pl.when(col("_tested") & ~harm).then(basis), _BASES),
        finding_small=finding("small"),
        finding_large=finding("large"),
    )


def result_facts(rows: pl.DataFrame) -> pl.DataFrame:
    """What the summary counts. `rows` are comparisons, with their tipping points and categories."""
    return rows.with_columns(significant=rules.significant()).select(
        *("measure", "significant"),
        *(col(f"_{size}").alias(size) for size in (MCID, *SIZES)),
        counted=col("distinct") & col("_tested"),
        known="direction_known",
        against="_against",
        z=((col("_scaled_estimate") / col("se")).abs() / Z_STEP).clip(0, Z_BINS - 1).cast(pl.UInt8),
        passes="significant",
        hopeless=col("tipping_effect_lower").is_null(),
        family=pl.sum_horizontal(col("tipping_family_size") > n for n in FAMILIES.values()).cast(
            pl.UInt8
        ),
        survives=col("tipping_family_size") >= col("trial_results"),
        early=(col("tipping_information") * 10).clip(0, 9).cast(pl.UInt8),
        replicates=(col("replication_probability") * 10).clip(0, 9).cast(pl.UInt8),
    )
