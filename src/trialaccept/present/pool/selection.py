"""The pools of a run that the report lists, and those that it shows in full."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import polars as pl

from trialaccept.core.columns.pools import POOLED
from trialaccept.core.columns.sensitivity import SUMMARY_OF_FINDINGS
from trialaccept.core.frames import Frame
from trialaccept.plugin.measure import Measure
from trialaccept.present.pool.pool import Pool, PooledRow
from trialaccept.present.run.study import FEW, LISTED, Study
from trialaccept.present.trial.notes import cautions
from trialaccept.stages.pool.pictures import with_bias_domains
from trialaccept.stages.pool.rows import INHERITED
from trialaccept.stages.pool.syntheses import IS_HEADLINE
from trialaccept.stages.pool.tables import label_columns

col = pl.col
# A whole review is shown in full. Of more pools or trials than this, only the largest are.
_MOST_POOLS, _MOST_TRIALS = 400, 4000
_OF_A_CORPUS = 3
_COMBINED = ("results", "combined_by", "combined_rows", "sign_reversed")
# The pool has these notes of its own, or they say nothing of a pool.
_NOT_PASSED_ON = {
    *(*INHERITED, "benefit_unknown", "not_estimable", "prior_sensitive", "score_disagrees"),
    *("empirical_prior_unsuited", "p_tests_margin"),
}


def _each_row(trials: Frame) -> Frame:
    """Of `pooled_trials`, with a line for each row of the results that a trial stands for."""
    rows = pl.coalesce("combined_rows", pl.concat_list("row"))
    return trials.select("pool", "subgroup", "trial", row=rows).explode("row")


class Pools:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.any = study.table("pooled") is not None

    @cached_property
    def _labels(self) -> list[str]:
        return label_columns(self.study.ours("pooled"))

    @cached_property
    def selected(self) -> pl.DataFrame:
        """Those that pool a comparison which `show` chose."""
        if not self.study.context.settings.show:
            return self.study.pools
        chosen = _each_row(self.study.ours("pooled_trials")).join(
            self.study.selection, "row", "semi"
        )
        return self.study.pools.filter(
            col("pool").is_in(chosen.select("pool").collect()["pool"].implode())
        )

    def _largest(self, count: int) -> pl.DataFrame:
        ranked = col("trials").rank("ordinal", descending=True)
        return self.selected.filter(ranked <= count)

    @property
    def is_corpus(self) -> bool:
        return self.selected.height > _MOST_POOLS or (
            self.selected.height > FEW and self.selected["trials"].sum() > _MOST_TRIALS
        )

    @property
    def chance(self) -> str:
        """What the listed probabilities are."""
        kind = "Probability" if "bayesian" in self.study.analyses else "Confidence"
        return f"{kind} of {'benefit' if self.selected['benefit'].count() else 'its side'}"

    def _fields(self, row: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str | None], Measure]:
        measure = self.study.context.registry.measures[row["measure"]]
        return row, {name: row[name] for name in self._labels}, measure

    @cached_property
    def listed(self) -> list[tuple[PooledRow, dict[str, float]]]:
        return self.lines(
            self._largest(LISTED).sort("trials", descending=True, maintain_order=True)
        )

    def lines(self, rows: pl.DataFrame) -> list[tuple[PooledRow, dict[str, float]]]:
        """For rows of `pools`, each with its acceptability at no effect by analysis."""
        neutral = self.study.ours("pooled_accept").filter(col("label").str.contains("no_effect"))
        chances: dict[object, dict[str, float]] = {}
        for pool, subgroup, analysis, chance in (
            self._within(neutral, rows)
            .select("pool", "subgroup", "analysis", "acceptability")
            .rows()
        ):
            chances.setdefault((pool, subgroup), {})[analysis] = chance
        return [
            (PooledRow(*self._fields(row)), chances.get((row["pool"], row["subgroup"]), {}))
            for row in rows.iter_rows(named=True)
        ]

    @cached_property
    def shown(self) -> list[Pool]:
        if not self.any:
            return []
        return self.in_full(self._largest(_OF_A_CORPUS) if self.is_corpus else self.selected)

    @staticmethod
    def _within(table: pl.LazyFrame, rows: pl.DataFrame) -> pl.DataFrame:
        return table.filter(col("pool").is_in(rows["pool"].unique().implode())).collect()

    def in_full(self, rows: pl.DataFrame) -> list[Pool]:
        """For some rows of the study's `pools`."""
        names = ("pooled", "cumulative", "pooled_accept", "pooled_distributions", "pooled_trials")
        pooled, members, accept, distributions, entries = (
            self._within(self.study.ours(name), rows) for name in names
        )
        entries = with_bias_domains(entries, self.study.results)
        asked = self.study.context.settings.moderators
        slopes, regressed = (
            self._within(self.study.ours(name), rows) for name in ("moderators", "moderator_trials")
        )
        keys = ["pool", "subgroup", "row"]
        data = entries.select(*keys, *_COMBINED)
        members = members.join(data, keys, nulls_equal=True, maintain_order="left")
        cautioned = self._member_cautions(entries.drop_nulls("trial_estimate"))
        of_pool = entries.partition_by("pool", as_dict=True)
        parts: dict[int, list[PooledRow]] = {}
        for row in pooled.filter(~IS_HEADLINE).iter_rows(named=True):
            parts.setdefault(row["pool"], []).append(PooledRow(*self._fields(row)))
        tables = [
            (table.partition_by("pool", "subgroup", as_dict=True), table.clear())
            for table in (members, accept, distributions)
        ]

        def pool(row: dict[str, Any]) -> Pool:
            key = row["pool"], row["subgroup"]
            its_members, chances, summaries = (by_pool.get(key, empty) for by_pool, empty in tables)
            return Pool(
                *self._fields(row),
                parts.get(row["pool"], []),
                its_members,
                chances,
                summaries,
                _of_synthesis(of_pool.get((row["pool"],), entries.clear()), row["subgroup"]),
                cautioned.get(key, {}),
                {name: _own(slopes, row).filter(moderator=name) for name in asked},
                _own(regressed, row) if asked else regressed,
            )

        return list(map(pool, rows.iter_rows(named=True)))

    def findings(self, rows: pl.DataFrame) -> list[PooledRow]:
        """Rows of the study's `pools`, with what the summary of findings adds to them."""
        keys = ["pool", "subgroup"]
        added = [*keys, *(n for n in SUMMARY_OF_FINDINGS.schema if n not in POOLED.schema)]
        summary = self._within(self.study.ours("summary_of_findings"), rows).select(added)
        by_key = summary.rows_by_key(keys, named=True, unique=True)
        pools = (PooledRow(*self._fields(row)) for row in rows.iter_rows(named=True))
        return [replace(p, values=p.values | by_key[p["pool"], p["subgroup"]]) for p in pools]

    def _member_cautions(self, entries: pl.DataFrame) -> dict[object, dict[str, list[str]]]:
        rows = _each_row(entries)
        noted = self.study.results.filter(col("row").is_in(rows["row"].implode()))
        codes = noted.select("row", code=col("notes").cast(pl.String).str.split(";")).explode(
            "code"
        )
        measures = self.study.context.registry.measures.values()
        texts = cautions({code: text for m in measures for code, text in m.notes.items()})
        cautioned = codes.filter(col("code").is_in(list(texts.keys() - _NOT_PASSED_ON))).collect()
        pools: dict[object, dict[str, list[str]]] = {}
        listed = rows.join(cautioned, "row", maintain_order="left_right").drop("row")
        for pool, subgroup, trial, code in listed.unique(maintain_order=True).rows():
            pools.setdefault((pool, subgroup), {}).setdefault(texts[code], []).append(trial)
        return pools


def _own(table: pl.DataFrame, row: dict[str, Any]) -> pl.DataFrame:
    return _of_synthesis(table.filter(pool=row["pool"]), row["subgroup"])


def _of_synthesis(entries: pl.DataFrame, subgroup: str | None) -> pl.DataFrame:
    return entries if subgroup is None else entries.filter(subgroup=subgroup)
