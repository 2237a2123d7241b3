"""Each trial enters once: its arms are merged, and then its remaining results are averaged."""

import numpy as np
import polars as pl

from trialaccept.core.columns import ARM_DATA, COUNTS
from trialaccept.core.errors import PluginError, describe
from trialaccept.core.frames import attached, floats, groups, table_of
from trialaccept.core.matching import signature
from trialaccept.core.rules import SMALLEST_CELL
from trialaccept.plugin.context import Context
from trialaccept.stages.pool.rows import ARM_LABELS, OTHER_LABELS
from trialaccept.stages.trial.effects import computed
from trialaccept.stats.pooling import combining
from trialaccept.stats.ragged import Ragged

col = pl.col
TRIAL = ("synthesis_id", "_trial_id")
_IS_COUNTS = col("input_form") == "counts"
# An averaged cell can be a small fraction of a patient, whose variance would be as wild as zero's.
_LEAST_CELL = 0.5


def one_for_each_trial(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """Of `synthesis_rows` that share a trial. Each trial takes the `place` of its first row."""
    rows = _merged(context, rows.with_columns(_of_trial=signature(TRIAL)))
    # A table without events still has patients to add. Any other such result has nothing.
    rows = rows.with_columns(_tables=_IS_COUNTS.all().over("_of_trial")).filter(
        col("_tables") | col("_estimable") | ~col("_estimable").any().over("_of_trial")
    )
    several = col("_of_trial").is_duplicated()
    averaged = _averaged(context, rows.filter(several))
    return pl.concat([rows.filter(~several), averaged], how="diagonal_relaxed")


def _together(rows: pl.DataFrame, key: str) -> tuple[pl.DataFrame, Ragged, pl.DataFrame]:
    """The rows in groups, the groups' sizes, and a row for each to be given its new data."""
    rows = rows.sort(col("place").min().over(key), "place")
    sizes = Ragged(rows[key].rle().struct.field("len").to_numpy().astype(np.int64))
    behind = rows.group_by(key, maintain_order=True).agg(
        col("row").min(),
        col("results").sum(),
        col("sign_reversed").any(),
        col("combined_rows").explode().sort(),
    )
    return rows, sizes, rows[sizes.starts].with_columns(behind)


def _merged(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """Treatment arms that share a control arm, as one arm (Cochrane Handbook 23.3.4)."""
    of_arms = [f.name for f in context.registry.all_forms() if {*f.schema.columns} <= {*ARM_DATA}]
    control = ("_of_trial", *OTHER_LABELS.values(), "input_form", "control_arm", "sign_reversed")
    # Two results of one arm are the same patients, so they go to different merged arms.
    rows = rows.sort("_scaled_estimate", "se", "place").with_columns(
        _listing=pl.int_range(pl.len()).over(signature([*control, *ARM_LABELS.values()]))
    )
    rows = rows.with_columns(_control=signature([*control, "_listing"]))
    shares = col("input_form").is_in(of_arms) & col("_control").is_duplicated()
    if (sharing := rows.filter(shares)).is_empty():
        return rows
    sharing, arms, merged = _together(sharing, "_control")
    data = {name: floats(sharing, name) for name in ARM_DATA}
    new = {n: arms.min(v) if n.endswith("control") else arms.sum(v) for n, v in data.items()}
    new["mean_treatment"], new["sd_treatment"] = combining.merged_arms(
        arms, n=data["n_treatment"], mean=data["mean_treatment"], sd=data["sd_treatment"]
    )
    patients, controls = floats(sharing, "patients"), floats(sharing, "control_patients")
    largest = arms.max(floats(sharing, "effective_patients"))
    new["patients"] = np.fmax(
        arms.sum(patients - controls) + arms.min(controls), arms.max(patients)
    )
    new["effective_patients"] = np.fmax(new["n_treatment"] + new["n_control"], largest)
    merged = attached(merged, new).with_columns(
        *(pl.lit(0, pl.UInt64).alias(label) for label in ARM_LABELS.values()),
        zero_cell=SMALLEST_CELL == 0,
        combined_by=pl.lit("merged"),
    )
    return pl.concat([rows.filter(~shares), _estimated(context, merged)], how="diagonal_relaxed")


def _averaged(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    if rows.is_empty():
        return rows
    rows, results, trials = _together(rows, "_of_trial")
    r = floats(trials, "pool_correlation")
    estimate, se = combining.averaged_effect(
        results,
        estimate=floats(rows, "_scaled_estimate"),
        se=floats(rows, "se"),
        correlation=r,
    )
    new = {"_scaled_estimate": estimate, "se": se, "df": results.min(floats(rows, "df"))}
    for name in ARM_DATA:
        values = floats(rows, name)
        if name.startswith("sd_"):
            new[name] = np.sqrt(results.sum(values**2) / results.sizes)
        elif name.startswith("mean_"):
            new[name] = np.full(len(r), np.nan)
        else:
            new[name] = combining.discounted_sum(results, values, r)
    table = combining.averaged_table(results, table_of(rows), r)
    for name, cells in zip(COUNTS, table, strict=True):
        new[name] = np.where(trials["_tables"].to_numpy(), cells, new[name])
    for name in ("patients", "effective_patients"):
        values = floats(rows, name)
        new[name] = np.maximum(combining.discounted_sum(results, values, r), results.max(values))
    trials = attached(trials.with_columns(_described(rows)), new).with_columns(
        zero_cell=pl.when("_tables").then(SMALLEST_CELL < _LEAST_CELL)
    )
    from_tables = _estimated(context, trials.filter("_tables"))
    return pl.concat([trials.filter(~col("_tables")), from_tables], how="diagonal_relaxed")


def _described(rows: pl.DataFrame) -> pl.DataFrame:
    """What each trial's averaged rows share, and the columns in which they differ."""
    labels = OTHER_LABELS | ARM_LABELS | {"year": "year"}
    compared = (*labels.values(), "input_form")
    trials = rows.group_by("_of_trial", maintain_order=True).agg(
        *((col(name).n_unique() > 1).alias(f"differ:{name}") for name in compared),
        col("trial_subgroup", "input_form").first(),
        col("told_apart_by", "combined_by").first(ignore_nulls=True),
    )
    names = [pl.when(f"differ:{key}").then(pl.lit(name)) for name, key in labels.items()]
    return trials.select(
        pl.when(~col("differ:trial_subgroup")).then("trial_subgroup"),
        input_form=pl.when("differ:input_form").then(pl.lit("several")).otherwise("input_form"),
        combined_by=pl.concat_str(
            "combined_by", pl.lit("averaged"), separator="_and_", ignore_nulls=True
        ),
        averaged_over=pl.concat_str(
            *names, "told_apart_by", separator=";", ignore_nulls=True
        ).replace("", None),
    )


def _estimated(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """With the effects that their measures give for their new arm data."""
    parts = [rows.clear()]
    for (measure, form), some in groups(rows, "measure", "input_form"):
        data = some.select("row", *ARM_DATA, _zero_cell="zero_cell")
        try:
            with np.errstate(all="ignore"):
                effects = computed(context.registry.forms(measure)[form], data)
        except Exception as error:
            fault = f"The measure {measure!r} failed on a trial's combined rows: {describe(error)}"
            raise PluginError(fault) from error
        new = effects.select("_scaled_estimate", "_estimable", se="_form_se", df="_form_df")
        parts.append(some.with_columns(new))
    return pl.concat(parts, how="diagonal_relaxed")
