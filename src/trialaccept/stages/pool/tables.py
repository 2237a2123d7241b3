"""The four tables of pooled evidence."""

import polars as pl
import polars.selectors as cs

from trialaccept.core.columns import free_name
from trialaccept.core.frames import noted
from trialaccept.core.internal import LABEL, NOTE
from trialaccept.core.matching import coded, spelt_out
from trialaccept.core.rules import DIRECTION
from trialaccept.stages.pool.accept import LEANING, LISTS, PRIOR
from trialaccept.stages.pool.cumulative import verdicts
from trialaccept.stages.pool.estimates import CHECKS, CLINICAL, RESULT, SIDE_BY_SIDE
from trialaccept.stages.shared.thresholds import LABELS
from trialaccept.stages.trial.accept import SUMMARIES

col = pl.col
_POOLED = (
    *(
        "trials",
        "n",
        "rejected",
        "not_estimable",
        "repeated",
        "estimate",
        "se",
        "df",
        "ci_lower",
        "ci_upper",
    ),
    *("p_value", "log10_p", "q", "tau2", "i2", "pi_lower", "pi_upper", "p_subgroups"),
    *(*SIDE_BY_SIDE, "bf01", "log10_bf01"),
    *("information_size", "d2", "information_size_adjusted", "information", "information_unit"),
    *("patient_variance", "first_crossing", "sequential_verdict"),
    *("ci_sequential_lower", "ci_sequential_upper", *CLINICAL, "nnt", "nnt_lower", "nnt_upper"),
    *(*CHECKS, *LEANING),
    *(f"review_{name}" for name in RESULT),
    *(f"printed_{name}" for name in RESULT[:3]),
    *("benefit", "unit", "mcid", "unacceptable", "alpha", "planned_power", "bf01_threshold"),
    *("pool_method", "pool_model", "pool_tau2", "pool_interval", "pool_expected_effect"),
    *("pool_control_risk", "pool_sd", *(f"pool_{name}" for name in PRIOR), "reason", "notes"),
)
_ACCEPT = ("analysis", "threshold", "label", "direction", "benefit", "acceptability")
_CUMULATIVE = (
    *("position", "row", "trial", "weight", "estimate", "z", "information", "bound"),
    *("trial_subgroup", "trial_year", "trial_estimate", "trial_se"),
)
_KEY = ":unit_id"  # apart from any name of the user's
_TAKEN = {"pool", "subgroup", "probability_to_next", *_POOLED, *_ACCEPT, *SUMMARIES, *_CUMULATIVE}


def label_columns(table: pl.DataFrame | pl.LazyFrame) -> list[str]:
    """The pooling columns of one of these tables."""
    names = table.collect_schema().names()
    return names[1 : names.index("measure")]


def unit_labels(units: pl.DataFrame) -> pl.DataFrame:
    """Each unit's key, and the columns that each table begins with.

    A pooling column that has one of our names becomes input_NAME.
    """
    names = [name.removeprefix(LABEL) for name in units.select(cs.starts_with(LABEL)).columns]
    named = {free_name(name, _TAKEN | ({*names} - {name})): LABEL + name for name in names}
    pooling = (col(label).alias(name) for name, label in named.items())
    text = units.select(*pooling, "measure", "subgroup")
    return units.select(col("unit_id").alias(_KEY), "pool").hstack(list(map(coded, text)))


def _labelled(labels: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    places = labels[_KEY].search_sorted(found["unit_id"])
    return labels.drop(_KEY)[places].hstack(found.drop("unit_id"))


def pooled(
    labels: pl.DataFrame, fits: pl.DataFrame, running: pl.DataFrame, chances: pl.DataFrame
) -> pl.DataFrame:
    priors = chances.group_by("unit_id").agg(col(*PRIOR, *LEANING).first(ignore_nulls=True))
    found = verdicts(fits, running).join(priors, "unit_id", "left", maintain_order="left")
    hksj = (col("trials") > 1) & col("df").is_not_null()
    found = found.with_columns(
        *noted(tau_prior_unsuited=col("pool_tau_prior") != col("tau_prior")),
        *(col(name).alias(f"pool_{name}") for name in PRIOR),
        col("n", "leave_one_out_changes").cast(pl.Int64),
        pool_interval=pl.when(hksj).then(pl.lit("hksj")).otherwise(pl.lit("wald")),
    )
    codes = sorted(name.removeprefix(NOTE) for name in found.select(cs.starts_with(NOTE)).columns)
    notes = spelt_out(found.select(col(NOTE + code).fill_null(False).alias(code) for code in codes))
    found = found.with_columns(cs.float().fill_nan(None), notes=notes.cast(pl.String))
    return _labelled(labels, found.select("unit_id", *_POOLED))


def accept(labels: pl.DataFrame, fits: pl.DataFrame, chances: pl.DataFrame) -> pl.DataFrame:
    sides = fits.select("unit_id", "benefit", direction=DIRECTION)
    curves = chances.select("unit_id", "analysis", *LISTS).join(
        sides, "unit_id", maintain_order="left"
    )
    rows = (
        curves.with_columns(map(coded, curves[["analysis", "benefit", "direction"]]))
        .with_row_index("curve")
        .explode(list(LISTS))
        .filter(col("threshold").is_not_nan())
        .with_columns(label=pl.lit(coded(pl.Series(LABELS))).gather(col("label")))
    )
    step = (col("acceptability") - col("acceptability").shift(-1)).abs()
    to_next = pl.when(col("curve") == col("curve").shift(-1)).then(step)
    return _labelled(labels, rows.select("unit_id", *_ACCEPT, probability_to_next=to_next))


def distributions(labels: pl.DataFrame, chances: pl.DataFrame) -> pl.DataFrame:
    return _labelled(labels, chances.select("unit_id", "analysis", *SUMMARIES))


def cumulative(labels: pl.DataFrame, running: pl.DataFrame) -> pl.DataFrame:
    return _labelled(labels, running.rename({"year": "trial_year"}).select("unit_id", *_CUMULATIVE))
