"""The parts of the report that plugins' stages make."""

import json
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from trialaccept.core.errors import describe
from trialaccept.plugin.stage import Section, Stage
from trialaccept.present.run.study import Study
from trialaccept.present.shared import numbers

MOST_ROWS = 200


@dataclass(frozen=True)
class Shown:
    """A section as plain text and data, or else the `fault` that kept it out."""

    name: str
    title: str
    paragraphs: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    rows_left_out: int = 0
    chart: Any = None
    specification: dict[str, Any] | None = None
    fault: str = ""


def sections(study: Study) -> list[Shown]:
    """A fault costs its own section, and not the tables that are already computed."""
    registry, found = study.context.registry, []
    for stage in registry.stages.values():
        if stage.report and stage.gives in study.computed:
            try:
                section = stage.report(
                    study.tables["results" if stage.output == "results" else stage.gives]
                )
                found += [] if section is None else [_shown(stage, section)]
            except Exception as error:
                fault = f"{registry.title_of(stage)} could not make its section: {describe(error)}"
                found.append(Shown(stage.gives, stage.name, fault=fault))
    return found


def _shown(stage: Stage, section: Section) -> Shown:
    if not isinstance(section, Section):
        raise TypeError(f"its report gave a {type(section).__name__}, not a Section")
    table = pl.DataFrame() if section.table is None else section.table
    specification = None if section.chart is None else section.chart.to_dict()
    json.dumps(specification, allow_nan=False)
    return Shown(
        stage.gives,
        str(section.title),
        [text for text in section.text.split("\n\n") if text.strip()],
        table.columns,
        [list(map(_cell, row)) for row in table.head(MOST_ROWS).iter_rows()],
        max(0, table.height - MOST_ROWS),
        section.chart,
        specification,
    )


def _cell(value: object) -> str:
    if value is None or value != value:
        return numbers.BLANK
    return numbers.figures(value) if isinstance(value, float) else str(value)
