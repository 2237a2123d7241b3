"""An earlier release's tables, as the report and charts of this one read them.

`Result.tables` stay as they were written. In the copy that is shown, each column of a later release
is first added as a blank. Then each function of `UPGRADES` whose release came after the result's
is run, in order, to work out what it can from the stored columns. To add one:

    def _significance(tables: Tables, context: Context) -> Tables:
        return {"results": tables["results"].with_columns(significant=rules.significant())}

    UPGRADES = [(V0_3, _significance)]

It gets our tables and columns under our own names, and returns the tables that it changes or adds.
A table that the run did not write, such as `pooled`, is absent. It should call the stage's own
code, and conclude from the stored numbers without correcting them.
"""

from collections.abc import Callable, Collection, Mapping

import polars as pl

from trialaccept.core import rules
from trialaccept.core.columns import ARM_DATA, TABLES, free_name
from trialaccept.core.columns.declaration import Table
from trialaccept.core.columns.pools import POOL_TABLES, POOLED_TRIALS
from trialaccept.core.internal import NOTE, PLUGINS
from trialaccept.core.newer import OURS, for_us
from trialaccept.core.releases import V0_3, Release
from trialaccept.plugin.context import Context
from trialaccept.stages.corpus import findings
from trialaccept.stages.corpus.facts import categories
from trialaccept.stages.pool.cumulative import with_trial_limits
from trialaccept.stages.pool.facts import NO_POOLS, pool_facts
from trialaccept.stages.pool.findings_summary import row_account, summary_of_findings
from trialaccept.stages.pool.steps import CONCLUSIONS
from trialaccept.stages.pool.tables import label_columns, with_intervals, with_subgroup_weights
from trialaccept.stages.shared.grouping import as_labels
from trialaccept.stages.trial.accept import with_chances
from trialaccept.stages.trial.conclusions import with_conclusions
from trialaccept.stages.trial.tipping import AGAINST_THE_PLAN
from trialaccept.validation.repeats import IS_REPEAT

Tables = Mapping[str, pl.LazyFrame]
_ENDS = ("lower", "upper")


def _is_ratio(context: Context) -> pl.Expr:
    ratios = [m.name for m in context.registry.measures.values() if m.scale == "log"]
    return pl.col("measure").is_in(ratios).alias("_is_ratio")


def _conclusions(tables: Tables, context: Context) -> Tables:
    scaled = _is_ratio(context)
    concluded = {
        "results": with_conclusions(
            tables["results"].with_columns(scaled).with_columns(AGAINST_THE_PLAN)
        )
    }
    if "pooled" in tables:
        concluded["pooled"] = tables["pooled"].with_columns(scaled).with_columns(**CONCLUSIONS)
    return {
        **{name: t.drop("_is_ratio").cast(TABLES[name].schema) for name, t in concluded.items()},
        "distributions": with_chances(tables["distributions"], tables["accept"]),
    }


def _findings(tables: Tables, context: Context) -> Tables:
    """Repeats are those that the release knew, as in its summary."""
    results = tables["results"].with_columns(distinct=~IS_REPEAT)
    comparisons = (
        results.with_columns(_is_ratio(context))
        .with_columns(
            pl.lit(False).alias(NOTE + "alpha_unknown"),
            _scaled_estimate=rules.analysis_scale("estimate"),
            _estimable=pl.col("se").is_not_null(),
            _side_in_doubt=False,
            _trial_id=pl.col("row").min().over("trial"),
        )
        .collect()
    )
    added = categories(context, comparisons).select(~pl.selectors.starts_with("_"))
    added = added.cast({pl.selectors.enum(): pl.String})
    rows = comparisons.with_columns(added)
    groups = {name: as_labels(rows, name) for name in context.settings.group_by}
    facts = NO_POOLS
    if "pooled" in tables:
        pooled, trials = tables["pooled"].collect(), tables["pooled_trials"].collect()
        facts = pool_facts(context, pooled, trials).lazy()
    sums = findings.counts(rows, groups, rows["_trial_id"]).lazy()
    return {
        "results": rows.select(results.collect_schema().names()).lazy(),
        "findings": findings.findings(sums, tables["summary"], facts).lazy(),
    }


def _forest_plots(tables: Tables, context: Context) -> Tables:
    if "pooled" not in tables:
        return {}
    pooled, cumulative = tables["pooled"].collect(), tables["cumulative"].collect()
    levels = pooled.select("pool", "alpha", _is_ratio(context)).unique()
    trials = with_trial_limits(cumulative.join(levels, "pool", maintain_order="left"))
    return {
        "pooled": with_subgroup_weights(pooled.drop("weight"), cumulative).lazy(),
        "cumulative": trials.select(cumulative.columns).lazy(),
    }


def _pool_intervals(tables: Tables, context: Context) -> Tables:
    if "pooled" not in tables:
        return {}
    pooled = tables["pooled"].collect()
    bare = pooled.drop(f"{name}_{end}" for name in ("credible", "prediction") for end in _ENDS)
    filled = with_intervals(bare, tables["pooled_distributions"].collect(), ["pool", "subgroup"])
    return {"pooled": filled.select(pooled.columns).with_columns(results="trials").lazy()}


def _pooled_trials(tables: Tables, context: Context) -> Tables:
    """Each row entered as a trial. Those without an estimate were not recorded."""
    if "pooled" not in tables:
        return {}
    results = tables["results"]
    arms = results.select("row", *(name for name in ARM_DATA if name in results.collect_schema()))
    whole = tables["cumulative"].join(arms, "row", maintain_order="left")
    parts = whole.filter(pl.col("subgroup").is_null(), pl.col("trial_subgroup").is_not_null())
    trials = pl.concat([whole, parts.with_columns(subgroup="trial_subgroup")]).with_columns(
        results=1, sign_reversed=False
    )
    known = trials.collect_schema()
    columns = (
        (pl.col(name) if name in known else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in POOLED_TRIALS.schema.items()
        if name != "pool"
    )
    return {"pooled_trials": trials.select("pool", *label_columns(whole), *columns)}


def _summary_of_findings(tables: Tables, context: Context) -> Tables:
    results = tables["results"].with_columns(excluded=False)
    if "pooled" not in tables:
        return {"results": results}
    tested = pl.when(pl.col("p_asymmetry").is_not_null()).then(pl.lit("egger"))
    pooled = tables["pooled"].with_columns(p_small_studies="p_asymmetry", small_studies_test=tested)
    summary = summary_of_findings(pooled.collect(), tables["pooled_accept"].collect())
    return {
        "results": results,
        "pooled": pooled,
        "summary_of_findings": summary.lazy(),
        "row_account": row_account(tables["summary"], pooled).lazy(),
    }


UPGRADES: list[tuple[Release, Callable[[Tables, Context], Tables]]] = [
    (V0_3, _conclusions),
    (V0_3, _pool_intervals),
    (V0_3, _forest_plots),
    (V0_3, _pooled_trials),
    (V0_3, _summary_of_findings),
    (V0_3, _findings),
]


def upgraded(written: Tables, release: Release, context: Context) -> dict[str, pl.LazyFrame]:
    tables = {}
    for name, table in TABLES.items():
        # Before the table was ours, one of its name was a plugin's.
        frame = written.get(OURS + name, written.get(name))
        if frame is not None and table.since <= release:
            frame = for_us(frame) if name == "results" else frame
            tables[name] = _with_later_columns(frame, table, release, context.registry.taken)
    measures = tables["results"].select(pl.col("measure").unique()).collect()["measure"]
    if set(measures) <= set(context.registry.measures):  # or else nothing can be shown
        for since, upgrade in UPGRADES:
            if release < since:
                tables |= upgrade(tables, context)
    return tables


def _with_later_columns(
    frame: pl.LazyFrame, table: Table, release: Release, of_plugins: Collection[str]
) -> pl.LazyFrame:
    """As blanks. A stored column of such a name is a user's or a plugin's, and moves aside."""
    stored = frame.collect_schema().names()
    # The pools' tables are joined by the user's pooling columns, so all must rename them alike.
    related = POOL_TABLES if table in POOL_TABLES else (table,)
    ours = [(name, t.columns[name].since) for t in related for name in t.schema]
    later = {name for name, _ in ours} - {name for name, since in ours if since <= release}
    aside = {
        name: PLUGINS + name if name in of_plugins else free_name(name, stored)
        for name in later & set(stored)
    }
    blanks = {
        n: pl.lit(None, t) for n, t in table.schema.items() if table.columns[n].since > release
    }
    return frame.rename(aside).with_columns(**blanks)
