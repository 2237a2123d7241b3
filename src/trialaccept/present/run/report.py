"""`report.html`: one page that needs no network."""

import shlex
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from trialaccept.present.corpus import overview, sentences, step_charts
from trialaccept.present.corpus.listing import listing
from trialaccept.present.pool import account, summary
from trialaccept.present.pool import overview as pool_lines
from trialaccept.present.pool import steps as pool_steps
from trialaccept.present.pool.pool import pooled_analysis
from trialaccept.present.run.figures import Figures
from trialaccept.present.run.outcome import reading_flags
from trialaccept.present.run.study import FEW, LISTED
from trialaccept.present.shared import numbers
from trialaccept.present.shared.drawing import PALETTE, THEME, Plot, wrapped
from trialaccept.present.shared.estimate import CONFIDENCE, analysis_name
from trialaccept.present.trial import answer, checklist, prose
from trialaccept.present.trial.accept_charts import curve_plot, overlay_plot
from trialaccept.present.trial.comparison import Comparison
from trialaccept.present.trial.sliders import sliders
from trialaccept.stages.corpus.remarks import commonest_reasons


class _Charts:
    """The page's plots, each with the place of its layout in `templates`."""

    def __init__(self) -> None:
        self.templates: list[dict[str, Any]] = []
        self.plots: list[dict[str, Any]] = []
        self._places: dict[object, int] = {}

    def template(self, plot: Plot) -> int:
        place = self._places.setdefault((plot.draw, plot.arguments), len(self.templates))
        if place == len(self.templates):
            self.templates.append(plot.template)
        return place

    def add(self, plot: Plot) -> int:
        self.plots.append(
            {"template": self.template(plot), "records": plot.records, "own": plot.own}
        )
        return len(self.plots) - 1


def _overlay(comparisons: Sequence[Comparison]) -> Plot | None:
    drawn = [row for row in comparisons if row.main_analysis]
    if not 1 < len(drawn) <= len(PALETTE):
        return None
    trials = [row["trial"] for row in drawn]
    return overlay_plot(
        drawn, trials if len(set(trials)) == len(trials) else [row.name for row in drawn]
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("trialaccept.present"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "ensure_ascii": False,
    }
    environment.filters.update(
        analysis_name=analysis_name,
        pooled_analysis=pooled_analysis,
        command_line=shlex.join,
        counted=numbers.counted,
        thousands="{:,}".format,
    )
    environment.globals.update(
        checklist=checklist,
        reading_flags=reading_flags,
        LISTED=LISTED,
        prose=prose,
        answers=answer,
        curve_plot=curve_plot,
        sentences=sentences,
        wrapped=wrapped,
        MANY=overview.MANY,
        account=account,
        summary_tables=summary.tables,
        pool_steps=pool_steps,
        pool_lines=pool_lines,
        overlay=_overlay,
        asset=lambda name: (files("trialaccept.present") / name).read_text("utf-8"),
        CONFIDENCE=CONFIDENCE,
        FEW=FEW,
        MOST_POINTS=step_charts.MOST_POINTS,
        OUTCOMES=overview.OUTCOMES,
        THEME=THEME,
    )
    return environment


def _render(template: str, figures: Figures, charts: _Charts, **more: Any) -> str:
    values = {"study": figures.study, "figures": figures, "charts": charts, **more}
    return _environment().get_template(template).render(values)


def _of_the_whole(figures: Figures) -> dict[str, Any]:
    study = figures.study
    return {
        "overview": figures.overview,
        "in_full": 0 < study.selected <= FEW,
        "sliders": sliders(study, figures.scales) if 0 < study.selected <= FEW else [],
        "reasons": commonest_reasons(study.tables["rejected"]).rows(named=True),
    }


def report(figures: Figures) -> str:
    study, charts = figures.study, _Charts()
    return _render(
        "report.html",
        figures,
        charts,
        **_of_the_whole(figures),
        listing=listing(figures.overview, charts.template) if study.selected > FEW else None,
        pool_rows=pool_lines.rows(figures.pools),
    )


def fragment(part: str, figures: Figures) -> dict[str, Any]:
    """A part of the report for a live page: its `html`, and the `data` that its charts need."""
    charts = _Charts()
    more: dict[str, Any] = {"sliders": []}
    if part in ("few", "whole", "corpus"):
        more = (
            _of_the_whole(figures)
            if part != "few"
            else {"sliders": sliders(figures.study, figures.scales)}
        )
    html = _render("fragments.html", figures, charts, part=part, **more)
    data = {"templates": charts.templates, "plots": charts.plots, "sliders": more["sliders"]}
    return {"html": html, "data": {**data, "theme": THEME}}
