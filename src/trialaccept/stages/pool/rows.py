"""The input's rows that are in a pool, and what becomes of each in each synthesis."""

import polars as pl

from trialaccept.core.columns import ARM_DATA, ARMS, IDENTITY
from trialaccept.core.frames import beside, for_forms, mapped
from trialaccept.core.internal import AS_PUBLISHED, CARRIED, LABEL, NOTE
from trialaccept.core.matching import signature
from trialaccept.core.row_names import kind_of_score
from trialaccept.core.rules import SMALLEST_CELL
from trialaccept.plugin.context import Context
from trialaccept.plugin.published import IS_PUBLISHED
from trialaccept.stages.pool.settings import ARM_NAMES, SETTINGS
from trialaccept.stages.shared.grouping import (
    IS_POOLABLE,
    alphabetical,
    as_published,
    labels,
    pooled_rows,
    pooling_columns,
    spelling_key,
    trial_years,
)
from trialaccept.validation.design import WHOLE_TRIAL

col = pl.col
# A review's own analysis is reproduced as its authors ran it.
IN_A_REVIEW = col(AS_PUBLISHED + "in_total").is_not_null()
LIMITS = ("estimate", "ci_lower", "ci_upper")
# The columns that tell a trial's rows apart, each with the name under which it travels.
ARM_LABELS = {name: f"key:{name}" for name in ("comparison", "arm_treatment")}
OTHER_LABELS = {name: f"key:{name}" for name in ("outcome", "population", "timepoint")} | {
    "subgroup": "trial_subgroup"
}
# Notes of a row that its pool takes too.
INHERITED = ("cluster_not_adjusted", "cluster_design", "crossover_design")
_USED = col("_valid") & ~col("_replaced")
# Why a row is left out of a synthesis. It gets the first that holds, and `pooled` counts each.
LEFT_OUT = {
    "rows_excluded": col("excluded").fill_null(False),
    "rejected": ~col("_valid"),
    "rows_replaced": col("_replaced"),
    "repeated": ~IN_A_REVIEW
    & ~pl.when(_USED).then(signature(["synthesis_id", "_data_id"])).is_first_distinct(),
}
_PATIENTS = pl.coalesce(col("n_treatment") + col("n_control"), pl.when(WHOLE_TRIAL).then("n"))
_CONTROL_DATA = tuple(name for name in ARM_DATA if name.endswith("_control"))


def pool_rows(
    context: Context, cells: pl.DataFrame, checked: pl.DataFrame, comparisons: pl.DataFrame
) -> pl.DataFrame:
    """With the labels, settings and data that pooling needs. A rejected row has only labels."""
    in_a_pool = pooled_rows(context, cells)
    if in_a_pool is None:
        return checked.select("row").clear()
    names = pooling_columns(context)
    labelled = checked.select(
        *("row", IS_POOLABLE),
        *(labels(cells, checked, name).str.strip_chars().alias(LABEL + name) for name in names),
        *as_published(context, cells),
        subgroup=pl.lit(None, pl.String) if "subgroup" in names else col("subgroup"),
        year=trial_years(cells, checked["trial"]),
    )
    absent = (pl.lit(None, pl.Float64).alias(n) for n in ARM_DATA if n not in comparisons)
    comparisons = comparisons.with_columns(absent)
    hashed = {key: name for name, key in (ARM_LABELS | OTHER_LABELS).items() if name != "subgroup"}
    data = comparisons.select(
        *("row", "trial", "measure", "input_form", "_trial_id", "_data_id", "_is_ratio"),
        "excluded",
        *("_estimable", "_scaled_estimate", "se", "df", *SETTINGS, *ARM_NAMES.values()),
        *(col(name).hash().alias(key) for key, name in hashed.items()),
        *(NOTE + code for code in INHERITED),
        patients=_PATIENTS,
        control_patients="n_control",
        effective_patients=_PATIENTS / col("design_effect").fill_null(1),
        zero_cell=pl.when(~IS_PUBLISHED).then(SMALLEST_CELL == 0),
        control_arm=pl.when(pl.any_horizontal(col(_CONTROL_DATA).is_not_null())).then(
            signature(["_trial_id", *_CONTROL_DATA])
        ),
    )
    arms = for_forms(comparisons).select("row", col(ARM_DATA).cast(pl.Float64))
    users = cells.select(
        n for n, t in cells.schema.items() if n.startswith(CARRIED) and t == pl.String
    )
    described = (_told_apart(context, checked, users), _change_scores(context, checked, users))
    return beside(labelled, data, arms, *described).filter(in_a_pool)


def _told_apart(context: Context, checked: pl.DataFrame, users: pl.DataFrame) -> pl.DataFrame:
    """For rows that agree in all our labels, the first of the user's columns that differs."""
    pooling = [n for n in users.columns if n.removeprefix(CARRIED) in context.settings.pool_by]
    others = [name for name in users.columns if name not in pooling]
    if not others or not context.settings.pool_by:
        return pl.DataFrame(schema={"row": pl.Int64, "told_apart_by": pl.String})
    rows = (
        checked.select("row", *IDENTITY).hstack(users).filter(checked[NOTE + "repeated_identity"])
    )
    alike = signature([*IDENTITY, *pooling])
    differing = (
        pl.when(col(name).n_unique().over(alike) > 1).then(pl.lit(name.removeprefix(CARRIED)))
        for name in others
    )
    return rows.select("row", told_apart_by=pl.coalesce(differing))


def _change_scores(context: Context, checked: pl.DataFrame, users: pl.DataFrame) -> pl.DataFrame:
    """Whether each standardised difference is labelled as one of change scores."""
    standardised = [m.name for m in context.registry.measures.values() if m.standardised]
    wanted = checked["measure"].is_in(standardised).fill_null(False)
    ours = checked.select("subgroup", "timepoint", "outcome")
    # An outcome's name counts last, as a pool's rows mostly share it.
    texts = pl.concat([users, ours], how="horizontal").filter(wanted)
    kinds = pl.DataFrame([mapped(text, kind_of_score, pl.String) for text in texts])
    is_change = kinds.select(of_change=pl.coalesce(pl.all()).eq_missing("change"))
    return checked.select("row").filter(wanted).hstack(is_change)


def synthesis_rows(
    rows: pl.DataFrame, pool_numbers: pl.DataFrame, settings: pl.DataFrame
) -> pl.DataFrame:
    """Each row once for its whole pool and once for its subgroup, with why it is `left_out`.

    They come in order of `synthesis_id`, year, name and row. A pool with no year ignores names.
    """
    of_pool = settings.select("pool", "pool_correlation", "turned_to")
    rows = rows.join(of_pool, "pool", "left", suffix=":pool", maintain_order="left").with_columns(
        sign_reversed=(col("benefit") != col("turned_to")).fill_null(False)
    )
    signed = ("_scaled_estimate", *(f"mean_{arm}" for arm in ARMS))
    rows = rows.drop(*SETTINGS, *ARM_NAMES.values(), "turned_to", f"^{LABEL}.*$").with_columns(
        col(signed) * (1 - 2 * col("sign_reversed").cast(pl.Float64)),
        name_order=pl.when(col("year").is_not_null().any().over("pool")).then(
            alphabetical(rows["trial"])
        ),
    )
    rows = rows.rename({"pool_correlation:pool": "pool_correlation"})
    rows = _with_subgroups(beside(rows, pool_numbers.select("row", "mixed")))
    in_total, in_subgroup = (
        col(AS_PUBLISHED + name).fill_null(True) for name in ("in_total", "in_subgroup")
    )
    of_trial, is_part = signature(["pool", "_trial_id"]), col("subgroup").is_not_null()
    whole_trials = of_trial.filter(col("_valid") & ~is_part).implode()
    is_wanted = ~LEFT_OUT["rows_excluded"].all().over("pool", "order")
    # A whole pool comes first, and then its subgroups as they first appear.
    totals = rows.filter(in_total).with_columns(
        subgroup=pl.lit(None, pl.String),
        order=pl.lit(0, pl.Int64),
        _replaced=~IN_A_REVIEW & is_part & of_trial.is_in(whole_trials),
    )
    subgroups = rows.filter(in_subgroup, is_part, is_wanted).with_columns(
        *(col(f"{AS_PUBLISHED}subgroup_{name}").alias(AS_PUBLISHED + name) for name in LIMITS),
        _replaced=False,
    )
    reasons = (pl.when(holds).then(pl.lit(reason)) for reason, holds in LEFT_OUT.items())
    return (
        pl.concat([totals, subgroups])
        .sort("pool", "order", "year", "name_order", "row", nulls_last=True)
        .with_columns(synthesis_id=pl.struct("pool", "order").rle_id())
        .with_columns(left_out=pl.coalesce(reasons))
    )


def _with_subgroups(rows: pl.DataFrame) -> pl.DataFrame:
    """Each subgroup is spelt as in its first row, whose number is its `order`."""
    key = (
        pl.when(IN_A_REVIEW).then(col("subgroup").hash()).otherwise(spelling_key(rows["subgroup"]))
    )
    rows = rows.with_columns(order=col("row").min().over("pool", key))
    spelt = beside(rows.select(row="order"), rows.select("row", "subgroup"))["subgroup"]
    return rows.with_columns(subgroup=spelt.cast(pl.String), trial_subgroup=spelt.cast(pl.String))
