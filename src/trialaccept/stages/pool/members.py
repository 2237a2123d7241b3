"""What pooling needs of each row, and the units that each row enters."""

import polars as pl

from trialaccept.core.columns import COUNTS, POOL_SETTINGS
from trialaccept.core.frames import beside, for_forms
from trialaccept.core.internal import AS_PUBLISHED, LABEL
from trialaccept.core.matching import signature
from trialaccept.core.rules import SMALLEST_CELL
from trialaccept.plugin.context import Context
from trialaccept.stages.shared.grouping import (
    as_published,
    labels,
    pooled_rows,
    pooling_columns,
    years,
)
from trialaccept.validation.design import WHOLE_TRIAL

col = pl.col
# A pool takes each of these from the members that give it, if they agree.
SHARED = ("benefit", "unit", "mcid", "thresholds", "unacceptable")
LEVELS = ("alpha", "planned_power", "bf01_threshold")
SETTINGS = (*POOL_SETTINGS, *SHARED, *LEVELS)
_OWN = (
    *("row", "trial", "measure", "input_form", "_trial_id", "_result_id", "_is_ratio"),
    *("_estimable", "_scaled_estimate", "se", "df", "sd_treatment", "sd_control"),
)
_PATIENTS = pl.coalesce(col("n_treatment") + col("n_control"), pl.when(WHOLE_TRIAL).then("n"))


def members(
    context: Context, cells: pl.DataFrame, checked: pl.DataFrame, comparisons: pl.DataFrame
) -> pl.DataFrame:
    """The rows that are in a pool. A rejected one has only its labels."""
    pooled = pooled_rows(context, cells)
    if pooled is None:
        return checked.select("row").clear()
    labelled = comparisons.with_columns(_subgroup=pl.when(SMALLEST_CELL < 10).then("subgroup"))
    result = ("_trial_id", "outcome", "comparison", "timepoint", "_subgroup", "estimate", "se")
    control = ("_trial_id", "n_control", "events_control", "mean_control", "sd_control")
    own = labelled.select(
        *_OWN,
        *SETTINGS,
        patients=_PATIENTS,
        effective_patients=_PATIENTS / col("design_effect").fill_null(1),
        zero_cell=SMALLEST_CELL == 0,
        result=signature(result),
        control=pl.when(col("n_control").is_not_null()).then(signature(control)),
    )
    counts = for_forms(comparisons).select("row", *COUNTS)
    names = pooling_columns(context)
    subgroup = pl.lit(None, pl.String) if "subgroup" in names else col("subgroup")
    rows = checked.select(
        *("row", "_valid"),
        *(labels(cells, checked, name).str.strip_chars().alias(LABEL + name) for name in names),
        *as_published(context, cells),
        subgroup=subgroup,
        year=years(cells),
    )
    return beside(rows, own, counts.cast(dict.fromkeys(COUNTS, pl.Float64))).filter(pooled)


def entries(members: pl.DataFrame, numbers: pl.DataFrame) -> pl.DataFrame:
    """A row for each member of each unit, in order of `unit_id`, year and row.

    `counted` marks those that are pooled. A review that lists a result twice counts it twice.
    """
    in_total, in_subgroup = (col(AS_PUBLISHED + name) for name in ("in_total", "in_subgroup"))
    members = members.drop(SETTINGS).with_columns(trial_subgroup="subgroup")
    members = beside(members, numbers.select("row", "mixed"))
    whole = members.filter(in_total.fill_null(True)).with_columns(subgroup=pl.lit(None, pl.String))
    parts = members.filter(in_subgroup.fill_null(True), col("subgroup").is_not_null())
    printed = ("estimate", "ci_lower", "ci_upper")
    parts = parts.with_columns(
        *(col(f"{AS_PUBLISHED}subgroup_{name}").alias(AS_PUBLISHED + name) for name in printed),
        first=col("row").min().over("pool", "subgroup"),
    )
    rows = pl.concat([whole.with_columns(first=pl.lit(0, pl.Int64)), parts])
    rows = rows.sort("pool", "first", "year", "row", nulls_last=True)
    rows = rows.with_columns(unit_id=pl.struct("pool", "first").rle_id())
    again = pl.any_horizontal(
        ~signature(["unit_id", name]).is_first_distinct() for name in ("result", "_result_id")
    )
    usable = col("_estimable").fill_null(False)
    repeated = usable & again & in_total.is_null()
    return rows.with_columns(repeated=repeated, counted=usable & ~repeated)
