"""Each multiplicity method, applied to a frame with one row for each member of a family."""

import numpy as np
import polars as pl

from trialaccept.core.frames import floats, keyed, noted
from trialaccept.stats.arrays import Floats
from trialaccept.stats.multiplicity import methods
from trialaccept.stats.multiplicity.dunnett import dunnett

col = pl.col
_UNORDERED = {
    "bonferroni": methods.bonferroni,
    "holm": methods.holm,
    "hochberg": methods.hochberg,
    "hommel": methods.hommel,
}


def adjust(method: str, members: pl.DataFrame) -> pl.DataFrame:
    """Adjusted P and the share of alpha, both NaN where the method lacks its inputs."""
    p, alpha = floats(members, "_tested_p"), floats(members, "alpha")
    family, size = members["_family_id"].to_numpy(), members["size"].to_numpy()
    notes = {"family_size_exceeded": col("family_size") < col("listed")}
    if method == "none":
        adjusted = p, alpha
    elif method in _UNORDERED:
        adjusted = _UNORDERED[method](p, family, size), alpha / size
    elif method == "all_required":
        adjusted = methods.all_required(p, family, size, members["_favourable"].to_numpy()), alpha
    elif method == "dunnett":
        adjusted = _dunnett(members)
        notes["no_correlation"] = pl.lit(pl.Series(np.isnan(adjusted[0])))
    else:
        members = members.with_columns(gap=_GAP)
        adjusted = _ordered(method, members)
        notes["no_alpha_weight"] = pl.lit(pl.Series(np.isnan(adjusted[0])))
        notes["test_order_gap"] = (
            col("gap").cum_sum().over("_family_id", order_by="test_order") > 0
        ) & (col("size") == col("listed"))
    return keyed(members, {"_p": adjusted[0], "alpha_adjusted": adjusted[1]}).hstack(
        members.select(*noted(**notes), "_tested_p", family_members="size")
    )


# True for a member whose place does not follow on from the one before.
_GAP = (
    col("test_order").diff().fill_null(col("test_order")).over("_family_id", order_by="test_order")
    > 1
)


def _ordered(method: str, members: pl.DataFrame) -> tuple[Floats, Floats]:
    """Where a family has unreported members, a gap in `test_order` is one of them, with P = 1."""
    weighted = col("alpha_weight").is_not_null().all().over("_family_id") | (method != "fallback")
    known = members.select(weighted).to_series().to_numpy()
    rows = members.filter(known).with_columns(gap=col("gap") & (col("size") > col("listed")))
    blockers = rows.filter("gap").with_columns(
        test_order=col("test_order") - 0.5, _tested_p=1.0, alpha_weight=0.0
    )
    both = pl.concat([rows, blockers], how="vertical_relaxed")
    p, order, alpha = (floats(both, name) for name in ("_tested_p", "test_order", "alpha"))
    family, favourable = both["_family_id"].to_numpy(), both["_favourable"].to_numpy()
    adjusted = np.full((2, members.height), np.nan)
    if known.any():
        pair = (
            methods.fallback(p, family, order, floats(both, "alpha_weight"), alpha, favourable)
            if method == "fallback"
            else methods.fixed_sequence(p, family, order, alpha, favourable)
        )
        adjusted[:, known] = np.array(pair)[:, : rows.height]
    return adjusted[0], adjusted[1]


def _dunnett(members: pl.DataFrame) -> tuple[Floats, Floats]:
    """Arm sizes give the correlation only between arms that share a control and an outcome.

    A member of unknown size is taken as independent of the rest, which is conservative.
    """
    sized = (col("n_treatment") > 0) & (col("n_control") > 0)
    control = pl.struct("n_control", "events_control", "mean_control")
    shared = (control.filter(sized).n_unique() == 1) & (
        pl.struct("outcome", "timepoint", "subgroup", "population").n_unique() == 1
    )
    share = pl.when(sized).then(col("n_treatment") / (col("n_treatment") + col("n_control")))
    common = col("correlation").clip(0, 1 - 1e-12)
    loading = pl.coalesce(common, pl.when(shared.over("_family_id")).then(share.fill_null(0)))
    loading = loading.fill_null(pl.when(col("size") == 1).then(0.0)).sqrt()
    rows = members.with_columns(loading=loading, unlisted=common.fill_null(0).sqrt())
    known = rows["loading"].is_not_null().to_numpy()
    rows = rows.filter(known)
    adjusted = np.full((2, members.height), np.nan)
    if known.any():
        adjusted[:, known] = dunnett(
            floats(rows, "_tested_p"),
            *(
                rows[name].to_numpy()
                for name in ("_family_id", "size", "loading", "unlisted", "alpha")
            ),
        )
    return adjusted[0], adjusted[1]
