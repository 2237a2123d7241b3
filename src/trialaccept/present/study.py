"""A run's tables, and the comparisons among them that the report shows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from trialaccept.core.newer import for_us
from trialaccept.plugin.context import Context
from trialaccept.present.comparison import Comparison
from trialaccept.stages.curves import Curves

FEW = 12  # up to this many are shown in full
LISTED = 2000


def shown_terms(show: tuple[str, ...]) -> dict[str | None, list[str]]:
    """The values wanted of each column. Under None is text to look for in the trial's name."""
    terms: dict[str | None, list[str]] = {}
    for term in show:
        column, equals, value = term.partition("=")
        terms.setdefault(column.strip() if equals else None, []).append(
            (value if equals else term).strip()
        )
    return terms


@dataclass(frozen=True)
class Study:
    tables: Mapping[str, pl.LazyFrame]
    manifest: Mapping[str, Any]
    context: Context
    computed: Collection[str]  # the frames of the stages that ran
    inputs: Collection[Path] = ()

    @property
    def analysed(self) -> int:
        return int(self.manifest["rows"]["analysed"])

    @property
    def analyses(self) -> list[str]:
        return list(dict.fromkeys(self.context.settings.analyses))

    @property
    def results(self) -> pl.LazyFrame:
        """With our columns under our names, even where a plugin has taken one."""
        return for_us(self.tables["results"])

    def ours(self, table: str) -> pl.LazyFrame:
        return self.tables[self.context.registry.our_table(table)]

    @cached_property
    def summary(self) -> pl.DataFrame:
        return self.tables["summary"].collect()

    @cached_property
    def selection(self) -> pl.LazyFrame:
        results = self.results
        for column, values in shown_terms(self.context.settings.show).items():
            text = pl.col(column or "trial").cast(pl.String).str.to_lowercase()
            wanted = [value.lower() for value in values]
            results = results.filter(
                text.is_in(wanted) if column else text.str.contains_any(wanted)
            )
        return results

    @cached_property
    def selected(self) -> int:
        if not self.context.settings.show:
            return self.analysed
        return int(self.selection.select(pl.len()).collect(engine="streaming").item())

    @cached_property
    def listed(self) -> pl.DataFrame:
        return self.selection.head(LISTED).collect(engine="streaming")

    def of(self, table: str, results: pl.DataFrame) -> pl.DataFrame:
        """The rows of a table that belong to these results."""
        rows = results["row"]
        if rows.is_empty():
            return self.ours(table).head(0).collect()
        # The range lets a Parquet reader pass over most of the file.
        within = pl.col("row").is_between(rows[0], rows[-1])
        own = self.ours(table).filter(within, pl.col("row").is_in(rows.implode()))
        return own.collect(engine="streaming")

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.context, self.listed.head(FEW))

    @cached_property
    def shown(self) -> list[Comparison]:
        """The first few of the selection."""
        results = self.listed.head(FEW)
        tables = (
            self.of("accept", results),
            self.of("accept_absolute", results),
            self.of("distributions", results),
            self.curves.points(share_range=True),
        )
        scales = self.curves.scales()["_scale"]
        return [
            Comparison(
                values,
                self.context.registry.measures[values["measure"]],
                self.context.registry.notes,
                scale,
                *(table.filter(table["row"] == values["row"]) for table in tables),
            )
            for values, scale in zip(results.iter_rows(named=True), scales, strict=True)
        ]
