"""The pools of a run that the report lists, and those that it shows in full."""

from functools import cached_property
from typing import Any

import polars as pl

from trialaccept.core.columns import COUNTS
from trialaccept.plugin.measure import Measure
from trialaccept.present.pool.pool import Pool, PooledRow
from trialaccept.present.run.study import FEW, LISTED, Study
from trialaccept.stages.pool.syntheses import IS_HEADLINE
from trialaccept.stages.pool.tables import label_columns

col = pl.col
# A whole review is shown in full. Of more pools or trials than this, only the largest are.
_MOST_POOLS, _MOST_TRIALS = 400, 4000
_OF_A_CORPUS = 3
_ARM_DATA = (*COUNTS, "mean_treatment", "sd_treatment", "mean_control", "sd_control")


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
        chosen = self.study.ours("cumulative").join(self.study.selection, "row", "semi")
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
        pooled, members, accept, distributions = (
            self._within(self.study.ours(name), rows)
            for name in ("pooled", "cumulative", "pooled_accept", "pooled_distributions")
        )
        arms = self.study.results.filter(col("row").is_in(members["row"].implode()))
        arms = arms.select("row", *(col(name).alias(f":{name}") for name in _ARM_DATA))
        members = members.join(arms.collect(), "row", maintain_order="left")
        parts: dict[int, list[PooledRow]] = {}
        for row in pooled.filter(~IS_HEADLINE).iter_rows(named=True):
            parts.setdefault(row["pool"], []).append(PooledRow(*self._fields(row)))
        tables = [
            (table.partition_by("pool", "subgroup", as_dict=True), table.clear())
            for table in (members, accept, distributions)
        ]
        return [
            Pool(
                *self._fields(row),
                parts.get(row["pool"], []),
                *(by_pool.get((row["pool"], row["subgroup"]), empty) for by_pool, empty in tables),
            )
            for row in rows.iter_rows(named=True)
        ]
