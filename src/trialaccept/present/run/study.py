"""A run's tables, and the comparisons among them that the report shows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from trialaccept.core.columns import TABLES
from trialaccept.core.errors import PluginError
from trialaccept.core.newer import OURS, for_us
from trialaccept.core.questions import Question
from trialaccept.plugin.context import Context
from trialaccept.present.corpus.findings import Findings
from trialaccept.present.trial.comparison import Comparison
from trialaccept.stages.pool.bias import rows_of
from trialaccept.stages.pool.syntheses import IS_HEADLINE
from trialaccept.stages.trial.curves import Curves

FEW = 12  # up to this many are shown in full
LISTED = 2000
_OF_ROWS = ("accept", "accept_absolute", "distributions")
_OF_POOLS = (
    "pooled",
    "pooled_accept",
    "pooled_distributions",
    "cumulative",
    "pooled_trials",
    "moderators",
    "moderator_trials",
    "summary_of_findings",
)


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
    # For an earlier release's result: our tables with today's columns, which are shown instead.
    upgraded: Mapping[str, pl.LazyFrame] | None = None
    outdated: Sequence[str] = ()  # a sentence on later corrections, then what they may affect
    # The tables as a run holds them, which are cheaper to write.
    pieces: Mapping[str, Sequence[pl.LazyFrame]] = field(default_factory=dict)

    def check_measures(self) -> None:
        """A stored result may have come from a plugin that is not here."""
        used = self.tables["results"].select(pl.col("measure").unique()).collect()["measure"]
        for name in sorted({*used} - {*self.context.registry.measures}):
            raise PluginError(
                f"The measure {name!r} is a plugin's, which is needed to show this result. Install "
                "it, or pass it to load in plugins."
            )

    @property
    def analysed(self) -> int:
        return int(self.manifest["rows"]["analysed"])

    @cached_property
    def questions(self) -> list[Question]:
        """Those left open. The first releases asked none."""
        return [Question.of_record(record) for record in self.manifest.get("questions", ())]

    @property
    def analyses(self) -> list[str]:
        return list(dict.fromkeys(self.context.settings.analyses))

    @cached_property
    def results(self) -> pl.LazyFrame:
        """With all our columns under our names, even where a plugin has taken one."""
        return for_us(self.ours("results"))

    def table(self, name: str) -> pl.LazyFrame | None:
        """One of ours, if the run has it."""
        if self.upgraded is not None:
            return self.upgraded.get(name)
        return self.tables.get(OURS + name, self.tables.get(self.context.registry.our_table(name)))

    def ours(self, name: str) -> pl.LazyFrame:
        """The same, but empty if the run lacks it."""
        table = self.table(name)
        return pl.LazyFrame(schema=TABLES[name].schema) if table is None else table

    @cached_property
    def summary(self) -> pl.DataFrame:
        return self.ours("summary").collect()

    @cached_property
    def findings(self) -> Findings:
        """Those of the whole run."""
        return Findings(self.ours("findings").filter(pl.col("group_by").is_null()).collect())

    @cached_property
    def pools(self) -> pl.DataFrame:
        """The rows of `pooled` for whole pools, and for subgroups where there is no total."""
        return self.ours("pooled").filter(IS_HEADLINE).collect()

    def excerpt(self, kind: str, keys: pl.Series) -> dict[str, pl.DataFrame]:
        """All that it takes to show these "results" or "pools" in full."""
        names, key = (_OF_POOLS, "pool") if kind == "pools" else (_OF_ROWS, "row")
        tables = {
            name: self.ours(name).filter(pl.col(key).is_in(keys.implode())).collect()
            for name in names
        }
        rows = rows_of(tables["pooled_trials"])["row"] if kind == "pools" else keys
        tables["results"] = self.results.filter(pl.col("row").is_in(rows.implode())).collect()
        if (prior := self.table("corpus_prior")) is not None:
            tables["corpus_prior"] = prior.collect()
        return tables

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
        wanted = self.ours(table).filter(within, pl.col("row").is_in(rows.implode()))
        return wanted.collect(engine="streaming")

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
