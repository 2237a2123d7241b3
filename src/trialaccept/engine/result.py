"""What a run gives back."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from trialaccept.core.errors import UsageError
from trialaccept.core.newer import OURS
from trialaccept.core.questions import Question
from trialaccept.core.settings import Settings, validated
from trialaccept.output.files import write_result
from trialaccept.output.folder import opened
from trialaccept.present.run.study import Study

if TYPE_CHECKING:
    import altair as alt

    from trialaccept.present.run.figures import Figures


class Result:
    """The tables and charts of one run.

    Attributes
    ----------
    tables
        Every table by name, with those of plugins' stages.
    manifest
        The content of `manifest.json`.
    """

    def __init__(self, study: Study) -> None:
        self.tables = {name: table.collect() for name, table in study.tables.items()}
        self.manifest = study.manifest
        self._study = study

    @property
    def results(self) -> pl.DataFrame:
        return self.tables["results"]

    @property
    def accept(self) -> pl.DataFrame:
        return self.tables["accept"]

    @property
    def distributions(self) -> pl.DataFrame:
        return self.tables["distributions"]

    @property
    def rejected(self) -> pl.DataFrame:
        return self.tables["rejected"]

    @property
    def summary(self) -> pl.DataFrame:
        return self.tables["summary"]

    @property
    def pooled(self) -> pl.DataFrame:
        """A row for each pool and subgroup, if the run has pools."""
        if self._study.table("pooled") is None:
            raise UsageError("This run has no pools. Name the columns that make one in pool_by.")
        return self.tables[OURS + "pooled" if OURS + "pooled" in self.tables else "pooled"]

    @property
    def questions(self) -> list[Question]:
        """What only you can settle about the input. The rows concerned are in `rejected`."""
        return self._study.questions

    @cached_property
    def _figures(self) -> Figures:
        from trialaccept.present.run.figures import Figures

        self._study.check_measures()
        return Figures(self._study)

    @cached_property
    def charts(self) -> dict[str, alt.TopLevelMixin]:
        """The Altair charts by name."""
        return self._figures.charts()

    def report(self) -> str:
        """The content of `report.html`."""
        from trialaccept.present.run.report import report

        return report(self._figures)

    def write(self, out: str | os.PathLike[str], *, exports: Sequence[str] | None = None) -> None:
        """Write the tables, charts, report and manifest, as `trialaccept run --out` does.

        `exports` are further formats, from "csv", "xlsx", "docx", "svg", "png" and "pdf".
        """
        settings = self._study.context.settings
        if exports is not None:
            settings = validated(Settings, {"exports": exports}, "write")
        with opened(Path(out), self._study.inputs) as folder:
            messages = write_result(self._study, folder, settings.exports)
        for message in messages:
            warnings.warn(message, stacklevel=2)

    def __repr__(self) -> str:
        return f"<Result: {self.results.height:,} analysed, {self.rejected.height:,} rejected>"

    def _repr_html_(self) -> str:
        from trialaccept.present.run.notebook import summary

        self._study.check_measures()
        return summary(self._study)
