"""Every count and share that a sentence or chart gives of many results or pools.

A partition holds whole trials. So it can count a finding's rows by `in_trial`, the number of such
rows that their trial has, and those integers add up exactly to all that a share needs.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
import polars as pl

from trialaccept.core.columns.corpus import FINDINGS
from trialaccept.core.matching import coded, distinct
from trialaccept.core.newer import for_us
from trialaccept.plugin.context import Context
from trialaccept.stages.corpus.definitions import DEFINITIONS, Definition
from trialaccept.stages.corpus.facts import SIZES
from trialaccept.stages.corpus.summary import groupings
from trialaccept.stages.pool.facts import each_pool_once
from trialaccept.stats.distribution import normal_critical

col = pl.col
_KEYS = ("finding", "group_by", "group", "measure", "size", "direction")
_SUMS = dict.fromkeys(_KEYS, pl.String) | dict.fromkeys(("in_trial", "count", "of"), pl.Int64)
_condition = cache(pl.sql_expr)


@cache
def _reads(condition: str) -> frozenset[str]:
    return frozenset(_condition(condition).meta.root_names())


def columns_read() -> frozenset[str]:
    return frozenset({"trial", "measure"}).union(
        *(_reads(d.of) | _reads(d.counts) for d in DEFINITIONS)
    )


def finding_counts(
    context: Context, cells: pl.DataFrame, comparisons: pl.DataFrame, results: pl.DataFrame
) -> pl.DataFrame:
    results = for_us(results)
    return counts(results, groupings(context, cells, results), comparisons["_trial_id"])


def counts(
    results: pl.DataFrame, groups: Mapping[str, pl.Series], trial: pl.Series
) -> pl.DataFrame:
    """`trial` is an integer that is equal within each trial."""
    sharing, names = defaultdict(list), set(results.columns)
    for d in DEFINITIONS:
        if _reads(d.counts) <= names:
            sharing[d.of, d.size in SIZES].append(d)
    rows = results.select(sorted(columns_read() & names)).with_columns(
        **{f"group:{i}": coded(group) for i, group in enumerate(groups.values())},
        measure=coded(results["measure"]),
        trial=trial - trial.min() if len(trial) else trial,
    )
    chosen = rows.lazy().select(_condition(of).alias(str(i)) for i, (of, _) in enumerate(sharing))
    tables = [pl.DataFrame(schema=_SUMS)]
    for ((_, by_measure), definitions), among in zip(
        sharing.items(), chosen.collect(), strict=True
    ):
        if among.any():
            tables += _sums(rows, among, definitions, list(groups), by_measure)
    return pl.concat(tables, how="diagonal_relaxed", rechunk=True)


def _sums(
    rows: pl.DataFrame,
    among: pl.Series,
    definitions: list[Definition],
    group_by: list[str],
    by_measure: bool,
) -> Iterator[pl.DataFrame]:
    """Of the findings that share the denominator `among`."""
    splits: dict[str | None, str | None] = {None: "measure" if by_measure else None}
    if any(d.grouped for d in definitions):
        splits |= {name: f"group:{i}" for i, name in enumerate(group_by)}
    needed = {"trial", *filter(None, splits.values())}.union(
        *(_reads(d.counts) for d in definitions)
    )
    rows = rows.select(sorted(needed)).filter(among)
    holds = rows.select(_condition(d.counts).alias(str(i)) for i, d in enumerate(definitions))
    for name, split in splits.items():
        trial = distinct(rows.select(split, "trial"))[1] if split else rows["trial"]
        codes = trial.to_numpy()
        sizes = pl.DataFrame({"in_trial": np.bincount(codes)[codes]})
        if split:
            sizes = sizes.with_columns(rows[split].alias("group" if name else "measure"))
        kinds, places = distinct(sizes)
        wanted = [(d, h) for d, h in zip(definitions, holds, strict=True) if d.grouped or not name]
        counted = [
            np.bincount(places.filter(h).to_numpy(), minlength=len(kinds)) for _, h in wanted
        ]
        labels = pl.DataFrame(
            [(d.name, name, d.size, d.direction) for d, _ in wanted],
            dict.fromkeys(("finding", "group_by", "size", "direction"), pl.String),
            orient="row",
        )
        kinds = kinds.with_columns(
            pl.exclude("in_trial").cast(pl.String), of=np.bincount(places.to_numpy())
        )
        finding, kind = np.divmod(np.arange(len(wanted) * len(kinds)), len(kinds))
        yield labels[finding].hstack([*kinds[kind], pl.Series("count", np.concatenate(counted))])


def findings(sums: pl.LazyFrame, summary: pl.LazyFrame, pool_facts: pl.LazyFrame) -> pl.DataFrame:
    added = sums.group_by(*_KEYS, "in_trial").agg(col("count", "of").sum()).collect()
    of_results = (
        added.sort(*_KEYS, "in_trial")
        .group_by(_KEYS, maintain_order=True)
        .agg(
            col("count", "of").sum(),
            trials=(col("of") // col("in_trial")).sum(),
            squares=(col("of").cast(pl.Float64) * col("in_trial")).cum_sum().last(),
            # A running sum is made in order, and so is the same in any partitions.
            shares=(col("count") / col("in_trial")).cum_sum().last(),
        )
        .with_columns(
            *_wilson(col("count") / col("of"), col("of").cast(pl.Float64) ** 2 / col("squares")),
            share_by_trial=col("shares") / col("trials"),
        )
    )
    rejected = (
        summary.filter(statistic="rows")
        .group_by("group_by", "group", maintain_order=True)
        .agg(col("count").filter(category="rejected").sum(), of=col("count").sum())
        .with_columns(finding=pl.lit("rows_rejected"))
    )
    parts = [of_results, rejected.collect(), _of_pools(each_pool_once(pool_facts.collect()))]
    return (
        pl.concat([FINDINGS.schema.to_frame(), *parts], how="diagonal")
        .filter(col("of") > 0)
        .with_columns(share=col("count") / col("of"))
        .select(FINDINGS.schema.names())
    )


def _wilson(share: pl.Expr, size: pl.Expr) -> list[pl.Expr]:
    """The 95% limits of Wilson (1927), JASA 22:209."""
    pull = normal_critical(np.array([0.05])).item() ** 2 / size
    centre, half = share + pull / 2, (pull * share * (1 - share) + pull**2 / 4).sqrt()
    return [
        pl.when(share > 0).then((centre - half) / (1 + pull)).otherwise(0.0).alias("share_lower"),
        pl.when(share < 1).then((centre + half) / (1 + pull)).otherwise(1.0).alias("share_upper"),
    ]


def _of_pools(pool_facts: pl.DataFrame) -> pl.DataFrame:
    rows = [(fact.name, fact.sum(), fact.count()) for fact in pool_facts]
    return pl.DataFrame(
        rows, {"finding": pl.String, "count": pl.Int64, "of": pl.Int64}, orient="row"
    )
