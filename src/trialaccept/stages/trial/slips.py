"""Values that are valid, but more likely a slip than what the trial meant."""

import polars as pl

from trialaccept.core.columns import DEFAULT_ALPHA, INPUT, LISTS, Kind
from trialaccept.core.frames import noted
from trialaccept.core.internal import NOTE, PERCENT
from trialaccept.core.matching import spelt_out
from trialaccept.core.rules import FAVOURS, MARGIN
from trialaccept.plugin.published import IS_PUBLISHED

col = pl.col


def _bare_beside_percent() -> pl.Expr:
    """Over 20 points, or ten times any value of the row that has its percent sign."""
    signed, bare = [], []
    for name, kind in INPUT.items():
        if kind in (Kind.EFFECT, Kind.EFFECTS):
            value = col(
                f"reported_{name}" if name in ("estimate", "se", "ci_lower", "ci_upper") else name
            )
            size = (
                pl.max_horizontal(value.list.max(), -value.list.min())
                if kind in LISTS
                else value.abs()
            )
            in_points = col(
                "_expected_is_proportion" if name == "expected_effect" else "_is_proportion"
            )
            signed.append(pl.when(in_points & col(PERCENT + name)).then(size))
            bare.append(pl.when(in_points & ~col(PERCENT + name)).then(size))
    largest = pl.max_horizontal(signed)
    limit = pl.min_horizontal(10 * largest, pl.max_horizontal(0.2, 2 * largest))
    return (largest > 0) & (pl.max_horizontal(bare) > limit)


def _reduction_as_ratio(name: str, is_ratio: str) -> pl.Expr:
    """A ratio such as 0.2, unless the estimate is nearer to that than to 0.8."""
    ratio = col(name)
    midway = (ratio * (1 - ratio)).sqrt()
    borne_out = (col("_is_ratio") & (col("estimate") < midway)).fill_null(False)
    return col(is_ratio) & (ratio <= 0.35) & ~borne_out


_PERCENTS = [PERCENT + name for name, kind in INPUT.items() if kind in (Kind.EFFECT, Kind.EFFECTS)]
_PLANNED_BEYOND_MARGIN = FAVOURS * (col("expected_effect_converted") - MARGIN) > 0
_IN_A_FAMILY = (col("family_size") > 1) | (col("_member_id").min() != col("_member_id").max()).over(
    "_family_id"
)

_SLIPS = {
    "bare_proportion": _bare_beside_percent(),
    "margin_on_benefit_side": (col("design") == "super_superiority")
    & ~_PLANNED_BEYOND_MARGIN.fill_null(False),
    "ratio_may_be_reduction": _reduction_as_ratio("expected_effect", "_expected_is_ratio")
    | _reduction_as_ratio("mcid", "_is_ratio"),
    "interval_may_be_adjusted": col(NOTE + "alpha_from_interval")
    & (col("alpha") < DEFAULT_ALPHA)
    & ((col("information") < 1) | col("looks").is_not_null() | _IN_A_FAMILY),
    "p_may_test_margin": IS_PUBLISHED
    & col("p_margin").is_not_null()
    & pl.coalesce("reported_se", "reported_ci_lower", "reported_ci_upper").is_null(),
}
# Every code that goes into `warnings` as well as `notes`. Forms and readers find the others.
WARNINGS = (
    *_SLIPS,
    "interval_lopsided",
    "direction_contradicted",
    "cluster_not_adjusted",
    "header_contradicted",
    "may_be_points",
    "direction_from_unsigned_plan",
)


def slips(comparisons: pl.DataFrame) -> pl.DataFrame:
    # Two of them are dear, and cannot arise in most runs.
    possible = {
        "bare_proportion": any(comparisons[name].any() for name in _PERCENTS),
        "interval_may_be_adjusted": comparisons[NOTE + "alpha_from_interval"].any(),
    }
    suspected = {
        code: slip if possible.get(code, True) else pl.lit(False) for code, slip in _SLIPS.items()
    }
    rows = comparisons.with_columns(noted(**suspected))
    flags = {code: col(NOTE + code) for code in WARNINGS if NOTE + code in rows}
    for codes in rows["_source_notes"].drop_nulls().unique():
        for code in {*codes.split(";")} & {*WARNINGS}:
            flags[code] = flags.get(code, pl.lit(False)) | (col("_source_notes") == codes)
    return rows.select(
        "row",
        *(NOTE + code for code in _SLIPS),
        warnings=spelt_out(rows.select(**dict(sorted(flags.items())))),
    )
