"""Whether a row's verdict or `aim_met` could change within the rounding of its typed values.

Each typed value may lie up to half a unit from its last digit. The steps are run again at the
four corners of that range: the estimate further from or nearer to no effect, with more or less
uncertainty. A family moves together, so a row is also flagged for its neighbours' rounding.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import polars.selectors as cs
from scipy.special import ndtri

from trialaccept.core.columns import REPORTED
from trialaccept.core.frames import (
    beside,
    floats,
    for_measures,
    gathered,
    groups,
    keyed,
    looked_up,
    noted,
)
from trialaccept.core.internal import NOTE
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import RowsFailed, guarded
from trialaccept.plugin.published import IS_PUBLISHED, PUBLISHED, estimates
from trialaccept.plugin.reported import HALVES, nudged
from trialaccept.stages.trial.effects import computed
from trialaccept.stages.trial.five_steps import decided
from trialaccept.stages.trial.multiplicity import MEMBERSHIP
from trialaccept.stages.trial.step_one import with_step_one
from trialaccept.stats.arrays import Bools
from trialaccept.stats.distribution import two_sided_p

col = pl.col

# Away from no effect, and wider. The first two are the strongest and the weakest evidence.
_CORNERS = pl.DataFrame({"_away": [1.0, -1.0, 1.0, -1.0], "_wider": [-1.0, 1.0, 1.0, -1.0]})
_AT_ONCE = 20_000  # rows
_IDS = ("row", "_trial_id", "_family_id", "_member_id")
_FOR_MOVING = (HALVES, "_scaled_estimate", "_form_se", "_form_df", "_estimable")
_SCREENING = (
    *("row", "_form_se", "_p", "alpha"),
    *("_trial_id", "_family_id", "_family_method", "looks", "information"),
)
_EXTREMES = dict.fromkeys(
    ("_least_se", "_most_se", "_strong", "_strong_df", "_weak", "_weak_df"), pl.Float64
)
# For these rows, more than P decides.
_BEYOND_P = (
    IS_PUBLISHED
    | col("expected_effect").is_not_null()
    | col("design").ne_missing("superiority")
    | col("nominal_alpha").is_not_null()
)


def rounding(
    context: Context,
    checked: pl.DataFrame,
    comparisons: pl.DataFrame,
    adjusted: pl.DataFrame,
    verdicts: pl.DataFrame,
) -> pl.DataFrame:
    typed = comparisons.drop(cs.starts_with(NOTE)).with_columns(
        *(col(f"reported_{name}").alias(name) for name in REPORTED),
        _form_se="se",
        _form_df="df",
        _p="p_value",
    )
    rounded = [form.name for form in context.registry.all_forms() if form.rounding]
    inexact = for_measures(typed, *_FOR_MOVING).filter(
        "_estimable", col("input_form").is_in(rounded)
    )
    parts = [_extremes(context, rows) for _, rows in groups(inexact, "measure", "input_form")]
    known = beside(
        typed.select(*_SCREENING, _beyond_p=_BEYOND_P),
        gathered(parts, _EXTREMES),
        adjusted.select("row", "family_members"),
    )
    at_stake = _at_stake(known)
    # A few whole trials at a time, as each row is copied for each corner.
    batch = known["_trial_id"][at_stake].rank("min") // _AT_ONCE
    changed = [
        _changed(context, checked, typed[at_stake.filter(batch == number)], verdicts)
        for number in batch.unique()
    ]
    flagged = col("row").is_in(pl.concat([known["row"].clear(), *changed]).implode())
    return known.select(
        "row",
        *noted(rounding_sensitive=flagged),
        rounding_sensitive=flagged,
        se_rounding_lower=pl.coalesce("_least_se", "_form_se"),
        se_rounding_upper=pl.coalesce("_most_se", "_form_se"),
    )


def unchecked(_: Context, checked: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """Blanks in place of `rounding`, where no verdict will be shown."""
    errors = dict.fromkeys(("se_rounding_lower", "se_rounding_upper"), pl.Float64)
    return gathered([], {"rounding_sensitive": pl.Boolean, **errors})


def _extremes(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """For rows of one form: the range of the standard error, and the two extreme statistics."""
    # Many rows are not worth copying, and few are not worth four passes.
    batches = _CORNERS.iter_slices(1 if 4 * rows.height > _AT_ONCE else _CORNERS.height)
    moved = [_moved(context, _copies(rows, corners)) for corners in batches]
    x, se, df = (
        np.hstack([floats(part, name).reshape(rows.height, -1) for part in moved]).T
        for name in ("_scaled_estimate", "_form_se", "_form_df")
    )
    extremes = np.fmin.reduce(se), np.fmax.reduce(se), x[0] / se[0], df[0], x[1] / se[1], df[1]
    return keyed(rows, dict(zip(_EXTREMES, extremes, strict=True)))


def _copies(rows: pl.DataFrame, corners: pl.DataFrame) -> pl.DataFrame:
    """The rows once for each corner, so that these are computed together."""
    at, corner = np.divmod(np.arange(corners.height * rows.height, dtype=np.uint32), corners.height)
    copies = rows[at] if corners.height > 1 else rows
    return copies.with_columns(*corners[corner], _corner=corner)


def _apart(copies: pl.DataFrame, count: int) -> pl.DataFrame:
    """Numbered as though each corner were another trial."""
    return copies.with_columns(col(_IDS) * count + col("_corner"))


def _moved(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """Copies of one form with each rounded value at one end of its range, and their effects."""
    measure = rows["measure"][0]
    form = context.registry.forms(measure)[rows["input_form"][0]]
    if not form.rounding:
        return rows
    form = replace(form, effects=estimates) if form is PUBLISHED else form
    side = pl.when(col("_scaled_estimate") < 0).then(-1.0).otherwise(1.0)
    rows = rows.with_columns(
        nudged(column, side * col("_away") * effect + col("_wider") * spread).alias(column)
        for column, (effect, spread) in form.rounding.items()
    )
    effects = guarded(context.registry, measure, partial(computed, form), rows)
    estimable = pl.when("_estimable").then
    return rows.with_columns(
        _scaled_estimate=estimable(
            pl.coalesce(pl.lit(effects["_scaled_estimate"]), "_scaled_estimate")
        ),
        # Rounding can close an interval altogether, and leave no standard error.
        _form_se=estimable(pl.max_horizontal(pl.lit(effects["_form_se"]), col("_form_se") * 1e-9)),
        _form_df=effects["_form_df"],
    )


def _at_stake(rows: pl.DataFrame) -> pl.Series:
    """Where the rows stand that could be significant in a trial whose rounding could matter."""
    loosest = float(floats(rows, "alpha").max(initial=0))  # a P below it may decide a neighbour
    # To its family, a row that is never significant is as good as an absent one, with P = 1.
    strong = col("_strong").abs() > -ndtri(loosest / 2) - 1e-6
    reachable = (
        rows.with_row_index()
        .with_columns(_one_alpha=col("alpha").min() == loosest)
        .filter(col("_beyond_p") | strong | (col("_p") <= 1.01 * loosest))
    )
    trials = reachable["_trial_id"].filter(_could_matter(reachable))
    return reachable["index"].filter(reachable["_trial_id"].is_in(trials.implode()))


def _could_matter(rows: pl.DataFrame) -> Bools:
    """False only for a row whose P cannot cross any level that it is compared with."""
    matters = rows["_strong"].is_not_null().to_numpy(writable=True)
    # These methods compare a P only with alpha, and with alpha over the number of members that
    # are not yet rejected.
    plain = col("_family_method").is_in(["none", "bonferroni", "holm", "hochberg"]).fill_null(True)
    plain &= col("looks").is_null() & (col("information") >= 1).fill_null(True) & col("_one_alpha")
    at = floats(rows, plain & ~col("_beyond_p") & (col("_strong") * col("_weak") > 0)) == 1
    size, alpha = floats(rows, col("family_members").fill_null(1))[at], floats(rows, "alpha")[at]
    others = size - floats(rows, pl.len().over("_family_id"))[at]
    passed = []
    for corner, slack in (("_strong", 1 + 1e-6), ("_weak", 1 - 1e-6)):
        p, _ = two_sided_p(floats(rows, corner)[at], floats(rows, f"{corner}_df")[at])
        levels = np.floor(np.minimum(size, slack * alpha / np.maximum(p, 1e-300)))
        passed.append(np.where(levels > others, levels, np.minimum(levels, 1)))
    matters[at] = passed[0] != passed[1]
    return matters


def _changed(
    context: Context, checked: pl.DataFrame, typed: pl.DataFrame, verdicts: pl.DataFrame
) -> pl.Series:
    """The rows whose conclusion differs at some corner."""
    corners = _CORNERS if typed.select(_BEYOND_P.any()).item() else _CORNERS.head(2)
    count = corners.height
    involved = checked["_trial_id"].is_in(typed["_trial_id"].implode())
    members = _copies(checked[[*MEMBERSHIP, "_trial_id"]].filter(involved), corners)
    typed = typed.with_columns(_met="aim_met", _row="row")
    copies = _apart(_copies(typed, corners), count)
    rounded = {name for form in context.registry.all_forms() for name in form.rounding}
    moving = ["row", "_scaled_estimate", "_form_se", "_form_df", *sorted(rounded)]
    forms = groups(for_measures(copies, *_FOR_MOVING, "_away", "_wider"), "measure", "input_form")
    try:
        moved = pl.concat(
            (_moved(context, part)[moving] for _, part in forms), how="vertical_relaxed"
        )
        again = with_step_one(context, beside(copies, moved))
        after = decided(context, _apart(members, count), again)["verdict"]
    except RowsFailed as failure:
        raise RowsFailed({row // count: why for row, why in failure.problems.items()}) from None
    before = looked_up(verdicts[["row", "verdict"]], again["_row"])["verdict"]
    return again["_row"].filter((after != before) | again["aim_met"].ne_missing(again["_met"]))
