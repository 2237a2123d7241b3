"""The summary of findings (Cochrane Handbook, chapter 14), and the account of the rows."""

import polars as pl

from trialaccept.core.columns import free_name
from trialaccept.core.columns.sensitivity import ROW_ACCOUNT, SUMMARY_OF_FINDINGS
from trialaccept.stages.pool.syntheses import IS_HEADLINE
from trialaccept.stages.pool.tables import label_columns

col = pl.col
_KEYS = ("pool", "subgroup")
_DIFFERENCES = {
    "treatment_risk": "absolute_effect",
    "treatment_risk_lower": "absolute_lower",
    "treatment_risk_upper": "absolute_upper",
}


def summary_of_findings(pooled: pl.DataFrame, accept: pl.DataFrame) -> pl.DataFrame:
    ours, labels = SUMMARY_OF_FINDINGS.schema.names(), label_columns(pooled)
    renamed = {name: free_name(name, [*ours, *labels]) for name in labels if name in ours}
    pools = pooled.filter(IS_HEADLINE).rename(renamed)
    chances = _mcid_chances(accept if pools["mcid"].count() else accept.clear())
    risk = col("control_risk")
    # A pooled risk difference need not fit the control risk, and is then no one's risk.
    fits = (risk + col("absolute_effect")).is_between(0, 1)
    table = pools.join(chances, _KEYS, "left", nulls_equal=True, maintain_order="left")
    return table.with_columns(
        **{n: pl.when(fits).then((risk + col(d)).clip(0, 1)) for n, d in _DIFFERENCES.items()},
        certainty="pool_certainty",
    ).select("pool", *(col(renamed.get(name, name)) for name in labels), *ours[1:])


def _mcid_chances(accept: pl.DataFrame) -> pl.DataFrame:
    analysis = col("analysis").cast(pl.String)
    return (
        accept.select(*_KEYS, "analysis", "label", "acceptability")
        .filter(
            analysis.is_in(["bayesian", "frequentist"]),
            col("label").cast(pl.String).str.ends_with("mcid"),
        )
        .select(*_KEYS, acceptability_mcid="acceptability", acceptability_analysis=analysis)
        .sort("acceptability_analysis")
        .unique(_KEYS, keep="first")
    )


def row_account(summary: pl.LazyFrame, pooled: pl.LazyFrame) -> pl.DataFrame:
    """A row is in one headline synthesis at most, so their counts add up."""
    counted = summary.filter(col("group_by").is_null(), statistic="rows")
    rows = dict(counted.select("category", "count").collect().rows())
    has_result, results = col("reason").is_null(), pl.coalesce("results", "trials")
    in_pools = pooled.filter(IS_HEADLINE).select(
        replaced=col("rows_replaced").sum(),
        repeated=col("repeated").sum(),
        not_estimable=col("not_estimable").sum(),
        pool_without_result=results.filter(~has_result).sum(),
        merged=col("rows_merged").filter(has_result).sum(),
        pooled=col("trials").filter(has_result).sum(),
    )
    before = {fate: rows.get(fate, 0) for fate in ("rejected", "excluded")}
    within, read = in_pools.collect().row(0, named=True), sum(rows.values())
    outside = read - sum(before.values()) - sum(within.values())
    fates = {"read": read, **before, "in_no_total": outside, **within}
    return pl.DataFrame(list(fates.items()), ROW_ACCOUNT.schema, orient="row")
