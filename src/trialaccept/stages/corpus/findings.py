"""Every count and share that a sentence or chart gives of many results or pools."""

from collections.abc import Iterable, Mapping

import polars as pl

from trialaccept.core.columns.corpus import FINDINGS
from trialaccept.stages.corpus import facts
from trialaccept.stages.corpus.facts import MCID, MIDDLE, TENTHS

col = pl.col
# Each finding's `count` and its `of`, as the rows of `summary` that add up to them.
Definitions = Mapping[str, tuple[pl.Expr, pl.Expr]]


def _rows(statistic: str, *categories: str) -> pl.Expr:
    of_statistic = col("statistic") == statistic
    return of_statistic & col("category").is_in(categories) if categories else of_statistic


def _share(
    statistic: str, *categories: str, among: pl.Expr | None = None
) -> tuple[pl.Expr, pl.Expr]:
    counted, whole = _rows(statistic, *categories), _rows(statistic)
    return (counted, whole) if among is None else (counted & among, whole & among)


def _each(statistic: str, categories: Iterable[str]) -> Definitions:
    return {f"{statistic}:{category}": _share(statistic, category) for category in categories}


# A result is judged against its mcid, or else against the middle size for its measure.
_MAIN_SIZE = col("size").is_in([MCID, MIDDLE]).fill_null(False)
_SIZED = (_rows("negative") | _rows("positive")) & _MAIN_SIZE
_BENEFITS, _HARMS, _UNDIRECTED = (
    _rows("step_1") & (col("direction") == side) for side in ("benefit", "harm", "unknown")
)
_SUPPORTED, _ROWS = _rows("verdict", "supported"), _rows("rows")
LATER_STEPS = ("step_2", "step_3", "step_4")

_OF_EACH_GROUP: Definitions = {
    "rows_rejected": _share("rows", "rejected"),
    "significant": _share("significance", "yes"),
    "worthwhile_ruled_out": _share("negative", "ruled_out", among=_MAIN_SIZE),
    "probably_too_small": _share("positive", "probably_too_small", among=_MAIN_SIZE),
    "unlikely_to_replicate": _share("replication", *TENTHS[:5]),
    "fails_any_plan": _share("tipping_effect", "none"),
    "supported": (_SUPPORTED, _rows("step_1")),
}
_OF_THE_RUN: Definitions = {
    "rows_excluded": _share("rows", "excluded"),
    "rows_repeated": _share("rows", "repeated"),
    "rows_not_estimable": (_rows("results", "not_estimable"), _ROWS),
    "rows_of_other_designs": (_rows("results", "other_design"), _ROWS),
    "rounding_sensitive": (_rows("flags", "rounding_sensitive"), _rows("results")),
    "fails_own_family": (_rows("own_family", "failed"), _rows("significance", "yes")),
    "against_treatment": (_HARMS, _BENEFITS | _HARMS),
    "direction_unknown": (_UNDIRECTED, _rows("step_1")),
    "supported_on_assumptions": (_rows("flags", "supported_on_assumptions"), _SUPPORTED),
    **{f"{s}_not_assessed": (_rows(s, "not_assessed"), _rows("step_1")) for s in LATER_STEPS},
    # A harm is not held against any size.
    "no_worthwhile_size": (
        _rows("significance").cast(pl.Int64) - (_SIZED | _HARMS).cast(pl.Int64),
        _rows("significance"),
    ),
    "significant_with_plan": _share("p_and_bayes_factor", "both", "p_only"),
    "passes_step_2": (
        _rows("p_and_bayes_factor", "both"),
        _rows("p_and_bayes_factor", "both", "p_only"),
    ),
    **_each("z", facts.Z_STARTS),
    **_each("tipping_family_size", facts.FAMILIES),
}
_IF_ALL_STEPS_ASSESSED: Definitions = {"benefits_supported": (_SUPPORTED, _BENEFITS)}
_BY_SIZE: Mapping[str, Definitions] = {
    "negative": _each("negative", facts.NEGATIVE),
    "positive": {
        **_each("positive", facts.POSITIVE),
        "positive:direction_known": (col("direction") == "known", _rows("positive")),
    },
}


def findings(summary: pl.LazyFrame, pool_facts: pl.LazyFrame) -> pl.DataFrame:
    counts = summary.collect()
    whole = counts.filter(col("group_by").is_null())
    judged = whole.filter(col("category").is_in(["passed", "failed"]), direction="benefit")
    assessed = {*LATER_STEPS} <= {*judged["statistic"]}
    # An mcid is each result's own, so its findings span the measures.
    by_size = whole.with_columns(pl.when(col("size") != MCID).then("measure"))
    parts = [
        _added(counts, _OF_EACH_GROUP, "group_by", "group"),
        _added(whole, {**_OF_THE_RUN, **(_IF_ALL_STEPS_ASSESSED if assessed else {})}, "group_by"),
        *(
            _added(by_size.filter(statistic=statistic), definitions, "measure", "size")
            for statistic, definitions in _BY_SIZE.items()
        ),
        _of_pools(pool_facts.drop("pool").collect()),
    ]
    return (
        pl.concat([FINDINGS.schema.to_frame(), *parts], how="diagonal")
        .filter((col("of") > 0) | (col("count") > 0))
        .with_columns(share=pl.when(col("of") > 0).then(col("count") / col("of")))
    )


def _added(counts: pl.DataFrame, definitions: Definitions, *keys: str) -> pl.DataFrame:
    def sums(name: str) -> pl.Expr:
        count, of = ((col("count") * rows).sum() for rows in definitions[name])
        return pl.struct(count=count, of=of).alias(name)

    wide = counts.group_by(keys, maintain_order=True).agg(map(sums, definitions))
    return wide.unpivot(index=keys, variable_name="finding").unnest("value")


def _of_pools(pool_facts: pl.DataFrame) -> pl.DataFrame:
    rows = [(fact.name, fact.sum(), fact.count()) for fact in pool_facts]
    return pl.DataFrame(
        rows, {"finding": pl.String, "count": pl.Int64, "of": pl.Int64}, orient="row"
    )
