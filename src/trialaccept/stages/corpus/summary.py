"""The counts behind a corpus's overview. They add up, so each partition can count its own."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import polars as pl

from trialaccept.core import rules
from trialaccept.core.columns.corpus import SUMMARY
from trialaccept.core.frames import beside, has_note, looked_up
from trialaccept.core.matching import distinct
from trialaccept.core.newer import for_us
from trialaccept.core.rules import SUPERIORITY
from trialaccept.plugin.context import Context
from trialaccept.stages.corpus.facts import KINDS, TENTHS, result_facts, tallied
from trialaccept.stages.corpus.remarks import BROKEN_RULE
from trialaccept.stages.shared.grouping import as_labels, labels, years
from trialaccept.stages.shared.steps import FITS_THE_PLAN

col = pl.col
KEYS = ("group_by", "group", "statistic", "direction", "analysis", "prior_sensitive", "category")
SCHEMA = SUMMARY.schema
PERIOD, PERIOD_YEARS = "(period)", 5


_NOTED = {
    "uncounted": ~col("distinct"),
    "prior_sensitive": has_note("prior_sensitive"),
    "assumed": has_note("verdict_assumed"),
    "skips_two": has_note("bayes_factor_skipped"),
}


def _first(*cases: tuple[pl.Expr, str], otherwise: str | None = None) -> pl.Expr:
    return pl.coalesce(
        *(pl.when(holds).then(pl.lit(name)) for holds, name in cases), pl.lit(otherwise, pl.String)
    )


def _splits(context: Context) -> list[str | None]:
    return [None, *dict.fromkeys(context.settings.group_by)]


def _groups(results: pl.DataFrame, name: str | None) -> pl.Expr | pl.Series:
    return pl.lit(None, pl.String) if name is None else as_labels(results, name)


def step_counts(
    context: Context,
    cells: pl.DataFrame,
    checked: pl.DataFrame,
    results: pl.DataFrame,
    rejected: pl.DataFrame,
) -> pl.DataFrame:
    results = for_us(results)
    facts = results.select(**_facts(), notes="notes", excluded="excluded", distinct="distinct")
    tables = []
    for name in _splits(context):
        lost = rejected.select("row", "reasons", group=pl.lit(None, pl.String))
        if name is not None:
            lost = lost.with_columns(group=labels(cells, checked, name).filter(~checked["_valid"]))
        kinds, places = distinct(facts.with_columns(group=_groups(results, name)))
        kinds = kinds.with_columns(**_NOTED, count=np.bincount(places.to_numpy()))
        parts = [_of_results(kinds), *(_of_rejected(lost.lazy()) if lost.height else ())]
        tables += [part.with_columns(group_by=pl.lit(name, pl.String)) for part in parts]
    return _added(tables)


def groupings(context: Context, cells: pl.DataFrame, results: pl.DataFrame) -> dict[str, pl.Series]:
    """Each result's groups. Where the input has a year, one is its period of five years."""
    groups = {name: as_labels(results, name) for name in context.settings.group_by}
    year = looked_up(cells.select("row", year=years(cells)), results["row"])["year"]
    if year.count():
        period = year // PERIOD_YEARS * PERIOD_YEARS
        starts = period.unique().drop_nulls()
        names = starts.cast(pl.String)
        groups[PERIOD] = period.replace_strict(starts, names, return_dtype=pl.Enum(names))
    return groups


def row_kinds(context: Context, results: pl.DataFrame) -> pl.DataFrame:
    """What the counts of each row's analyses need to know of it."""
    results = for_us(results)
    kinds, places = distinct(results.select("notes", "distinct"))
    return results.select(
        "row",
        *kinds.select(**_NOTED)[places],
        known=col("benefit").is_not_null(),
        **{f"group:{i}": _groups(results, name) for i, name in enumerate(_splits(context))},
    )


def fact_counts(
    context: Context,
    cells: pl.DataFrame,
    comparisons: pl.DataFrame,
    tipping: pl.DataFrame,
    categories: pl.DataFrame,
    results: pl.DataFrame,
) -> pl.DataFrame:
    facts = result_facts(beside(comparisons, tipping, categories))
    groups = groupings(context, cells, for_us(results))
    splits: list[tuple[str | None, pl.Series | pl.Expr]]
    splits = [(None, pl.lit(None, pl.String)), *groups.items()]
    named = {f"group:{place}": group for place, (_, group) in enumerate(splits)}
    kinds, places = distinct(facts.select(*KINDS, **named))
    together = tallied(facts, kinds, places)
    return _added(
        together.with_columns(group=col(group).cast(pl.String), group_by=pl.lit(name, pl.String))
        for (name, _), group in zip(splits, named, strict=True)
    )


def acceptability_counts(
    context: Context, row_kinds: pl.DataFrame, evaluated: pl.DataFrame
) -> pl.DataFrame:
    chances = evaluated.select(
        "row", "analysis", bin=(col("at_no_effect") * 10).floor().clip(0, 9).cast(pl.Int8)
    )
    tables = []
    for place, name in enumerate(_splits(context)):
        flags = row_kinds.select("uncounted", "prior_sensitive", "known", group=f"group:{place}")
        kinds, places = distinct(flags)
        part = _of_acceptability(beside(chances, row_kinds.select("row", kind=places)), kinds)
        tables.append(part.with_columns(group_by=pl.lit(name, pl.String)))
    return _added(tables)


def summary(*counts: pl.LazyFrame) -> pl.DataFrame:
    return _added(counts)


def _added(tables: Iterable[pl.LazyFrame]) -> pl.DataFrame:
    return (
        pl.concat([SCHEMA.to_frame(eager=False), *tables], how="diagonal_relaxed")
        .drop_nulls("category")
        .group_by(*KEYS, "measure", "size")
        .agg(col("count").sum())
        .sort(*KEYS, "measure", "size")
        .select(SCHEMA.names())
        .collect(engine="in-memory")
    )


def _facts() -> dict[str, pl.Expr]:
    return {
        "rounding": col("rounding_sensitive"),
        "known": col("benefit").is_not_null(),
        "favourable": col("favoured_arm").eq_missing("treatment"),
        "superiority": SUPERIORITY.fill_null(False),
        "exploratory": col("role").eq_missing("exploratory"),
        "verdict": col("verdict"),
        "one": col("significant"),
        "two": FITS_THE_PLAN,
        "three": pl.when(col("alpha_interim").is_not_null()).then(rules.significant("p_interim")),
        "four": pl.when(col("alpha_adjusted").is_not_null()).then(rules.significant("p_adjusted")),
    }


@cache
def _statistics() -> list[pl.Expr]:
    """Each gives a result's category in one statistic, or null if it is not counted there.

    A step counts the significant results that no earlier step has failed.
    """
    harm = col("known") & ~col("favourable")
    direction = _first((~col("known"), "unknown"), (harm, "harm"), otherwise="benefit")
    once, significant = ~col("uncounted"), ~col("uncounted") & col("superiority") & col("one")

    def step(passed: str, skipped: pl.Expr) -> pl.Expr:
        return _first(
            (skipped, "skipped"),
            (col(passed), "passed"),
            (~col(passed), "failed"),
            otherwise="not_assessed",
        )

    # The Bayes factor asks about the planned benefit, so it has no say over a harm.
    two, three, four = (
        step("two", col("skips_two") | harm),
        step("three", pl.lit(False)),
        step("four", col("exploratory")),
    )
    statistics = [
        (
            "rows",
            pl.lit(True),
            None,
            _first(
                (col("excluded"), "excluded"), (col("uncounted"), "repeated"), otherwise="distinct"
            ),
        ),
        (
            "results",
            once,
            None,
            _first(
                (col("one").is_null(), "not_estimable"),
                (~col("superiority"), "other_design"),
                (col("one"), "significant"),
                otherwise="not_significant",
            ),
        ),
        ("step_1", significant, direction, pl.lit("passed")),
        ("step_2", significant, direction, two),
        ("step_3", significant & (two != "failed"), direction, three),
        ("step_4", significant & (two != "failed") & (three != "failed"), direction, four),
        ("verdict", once, None, col("verdict").cast(pl.String)),
        ("flags", once & col("rounding"), None, pl.lit("rounding_sensitive")),
        (
            "flags",
            once & col("assumed") & (col("verdict") == "supported"),
            None,
            pl.lit("supported_on_assumptions"),
        ),
        ("flags", once & col("prior_sensitive"), None, pl.lit("prior_sensitive")),
        (
            "p_and_bayes_factor",
            once & col("superiority") & col("two").is_not_null(),
            None,
            _first(
                (col("one") & col("two"), "both"),
                (col("one"), "p_only"),
                (col("two"), "bayes_factor_only"),
                otherwise="neither",
            ),
        ),
    ]
    return [
        pl.struct(
            statistic=pl.lit(name),
            category=pl.when(among).then(category),
            direction=pl.lit(None, pl.String) if side is None else side,
        ).alias(str(number))
        for number, (name, among, side, category) in enumerate(statistics)
    ]


def _of_results(kinds: pl.DataFrame) -> pl.LazyFrame:
    wide = kinds.select("group", "count", *_statistics())
    return wide.unpivot(index=["group", "count"]).unnest("value").lazy()


def _of_acceptability(chances: pl.DataFrame, kinds: pl.DataFrame) -> pl.LazyFrame:
    """At no effect. A zero cell matters only to an analysis that has a prior."""
    counts = chances.group_by("kind", "analysis", "bin").agg(count=pl.len())
    return (
        counts.hstack(kinds[counts["kind"]])
        .lazy()
        .filter(~col("uncounted"))
        .select(
            *("group", "analysis", "count"),
            statistic=pl.lit("acceptability"),
            direction=_first((col("known"), "known"), otherwise="unknown"),
            prior_sensitive=col("prior_sensitive") & (col("analysis") != "frequentist"),
            category=pl.lit(pl.Series(TENTHS)).gather(col("bin")),
        )
    )


def _of_rejected(lost: pl.LazyFrame) -> list[pl.LazyFrame]:
    reasons = (
        lost.explode("reasons")
        .unnest("reasons")
        .select("row", "group", category=BROKEN_RULE)
        .unique()
    )
    return [
        lost.select("group").with_columns(
            statistic=pl.lit("rows"), category=pl.lit("rejected"), count=1
        ),
        reasons.drop("row").with_columns(statistic=pl.lit("rejection"), count=1),
    ]
