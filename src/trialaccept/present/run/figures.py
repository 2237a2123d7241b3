"""The charts of a run by name, for the report, the `charts` folder and the API alike."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import altair as alt

from trialaccept.present.corpus import charts as finding_charts
from trialaccept.present.corpus import step_charts as corpus_charts
from trialaccept.present.corpus.overview import Overview
from trialaccept.present.pool.bubble import bubble_plots
from trialaccept.present.pool.charts import pool_plots, titled
from trialaccept.present.pool.forest import forest_pages
from trialaccept.present.pool.selection import Pools
from trialaccept.present.run.methods import methods
from trialaccept.present.run.sections import Shown, sections
from trialaccept.present.run.study import FEW, Study
from trialaccept.present.shared.drawing import THEME, Plot, wrapped
from trialaccept.present.trial.accept_charts import curve_plot
from trialaccept.present.trial.comparison import Comparison
from trialaccept.present.trial.forest import forest_plot
from trialaccept.present.trial.step_charts import bayes_factor_plot, boundary_plot


class Figures:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.pools = Pools(study)

    @cached_property
    def overview(self) -> Overview:
        return Overview(self.study)

    @cached_property
    def methods(self) -> str:
        return methods(self.study)

    @property
    def is_corpus(self) -> bool:
        return self.overview.is_corpus

    def _each(self, plot: Callable[[Comparison], Plot | None]) -> dict[int, Plot]:
        return {c["row"]: drawn for c in self.study.shown if (drawn := plot(c))}

    @cached_property
    def by_row(self) -> dict[str, dict[int, Plot]]:
        return {
            "accept": self._each(lambda c: curve_plot(c, self.study.analyses)),
            "bayes_factor": self._each(bayes_factor_plot),
            "boundary": self._each(boundary_plot),
        }

    @cached_property
    def scales(self) -> list[list[Comparison]]:
        """The comparisons that are shown, grouped by the axes that they can share."""
        by_scale: dict[int, list[Comparison]] = {}
        for c in self.study.shown:
            by_scale.setdefault(c.scale, []).append(c)
        return list(by_scale.values())

    @cached_property
    def pool_plots(self) -> list[dict[str, Plot]]:
        return [
            pool_plots(self.study.context, pool) | bubble_plots(pool) for pool in self.pools.shown
        ]

    @cached_property
    def forests(self) -> list[list[Plot]]:
        """The pages of each shown pool's forest plot."""
        return [[] if pool["reason"] else forest_pages(pool) for pool in self.pools.shown]

    def _of_pools(self, most: int | None = None) -> dict[str, list[Plot]]:
        """Named by the pool's number, with the subgroup's where a review shows no total."""
        named: dict[str, list[Plot]] = {}
        seen = Counter[int]()
        drawn = zip(self.pools.shown, self.forests, self.pool_plots, strict=True)
        for pool, pages, plots in list(drawn)[:most]:
            seen[pool["pool"]] += 1
            name = f"pool_{pool['pool']}" + f"_{seen[pool['pool']]}" * bool(pool["subgroup"])
            if pages:
                named[f"{name}_forest"] = pages
            if len(pages) > 1:
                named |= {f"{name}_forest_page_{i}": [page] for i, page in enumerate(pages, 1)}
            named |= {f"{name}_{kind}": [titled(plot, pool)] for kind, plot in plots.items()}
        return named

    @cached_property
    def named(self) -> dict[str, list[Plot]]:
        """Each figure's panels. Those of single comparisons cover the first few selected."""
        named = {
            name: [
                replace(plots[c["row"]], title=_title(c))
                for c in self.study.shown
                if c["row"] in plots
            ]
            for name, plots in self.by_row.items()
        }
        named["forest"] = list(filter(None, map(forest_plot, self.scales)))
        if self.is_corpus:
            named |= finding_charts.plots(self.overview)
            named["steps_survived"] = corpus_charts.survival_plots(self.overview)
            named["p_and_bayes_factor"] = corpus_charts.evidence_plots(self.study)
            named["acceptability"] = corpus_charts.acceptability_plots(
                self.overview, self.study.analyses
            )
        return {name: plots for name, plots in named.items() if plots}

    @cached_property
    def sections(self) -> list[Shown]:
        return sections(self.study)

    @property
    def _of_plugins(self) -> dict[str, Shown]:
        return {
            f"plugin_{section.name}" if section.name in self.named else section.name: section
            for section in self.sections
            if section.specification
        }

    def specifications(self) -> dict[str, dict[str, Any]]:
        return {
            name: {
                "$schema": alt.SCHEMA_URL,
                "concat": [p.specification() for p in plots],
                **_layout(name),
            }
            for name, plots in (self.named | self._of_pools()).items()
        } | {name: section.specification or {} for name, section in self._of_plugins.items()}

    def charts(self) -> dict[str, alt.TopLevelMixin]:
        return {
            name: alt.ConcatChart(concat=[plot.chart() for plot in plots], **_layout(name))
            for name, plots in (self.named | self._of_pools(FEW)).items()
        } | {name: section.chart for name, section in self._of_plugins.items()}


def _layout(name: str) -> dict[str, Any]:
    columns = 1 if name.endswith("forest") else 2 if name == "acceptability" else 3
    colours = {"resolve": {"scale": {"color": "independent"}}} if name == "worthwhile" else {}
    return {**colours, "columns": columns, "config": {**THEME, "background": "white"}}


def _title(c: Comparison) -> dict[str, Any]:
    lines = wrapped(c.details, 64) if c.details else []
    lines += [line for caution in c.cautions for line in wrapped(caution, 64)]
    return {"text": wrapped(c["trial"], 44), **({"subtitle": lines} if lines else {})}
