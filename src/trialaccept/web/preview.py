"""An upload before it is analysed: its first rows, how they were understood, and its questions."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import polars as pl

from trialaccept.core.errors import InputError
from trialaccept.core.questions import Question
from trialaccept.plugin.context import Context
from trialaccept.plugin.reader import Sheet, lines_of
from trialaccept.reading.sources.inputs import File, Inputs, Source
from trialaccept.reading.sources.shelf import Shelf
from trialaccept.reading.sources.walk import read_source
from trialaccept.reading.tables import NoTable, read_sheets, table_in
from trialaccept.web import analysis, limits
from trialaccept.web.paths import without_paths

_ROWS, _COLUMNS, _LABELS, _REMARKS = 5, 200, 40, 20
_QUESTIONS, _BESIDE_A_QUESTION = 5, 8


def preview(form: analysis.Form, uploads: analysis.Uploads) -> dict[str, Any]:
    """The columns are those of the first table. A format whose columns are fixed has none."""
    seen, read = _Seen(one_upload=len(uploads) == 1), Inputs()
    with analysis.saved(form, uploads) as (paths, settings):
        context = limits.LimitedJob.of(paths, settings).context
        for path in paths:
            try:
                read.extend(read_source(path, context, seen.take))
            except InputError as error:
                if not error.questions:
                    raise
                read.extend(Inputs(skipped=[str(error)], unanswered=error.questions))
    questions = read.questions()
    proven = (c.text for source in read.sources for c in source.choices if c.by == "evidence")
    return {
        "columns": [],
        **seen.first,
        "questions": [
            {
                **asdict(question),
                "source": without_paths(question.source),
                "text": without_paths(question.text),
                "cells": seen.cells(question),
            }
            for question in questions[:_QUESTIONS]
        ],
        "more": len(questions[_QUESTIONS:]),
        "assumptions": [*map(without_paths, dict.fromkeys(proven))][:_REMARKS],
        "messages": [*map(without_paths, [*read.skipped, *read.warnings()][:_REMARKS])],
    }


@dataclass
class _Seen:
    """What is kept of the files as they pass: the first table, and those that have questions."""

    one_upload: bool
    first: dict[str, Any] = field(default_factory=dict)
    asked_about: dict[str, tuple[Sheet, Source]] = field(default_factory=dict)

    def take(self, file: File, context: Context) -> Inputs:
        sheets = list(file.sheets)
        # Among several files an answer names its own, and must do so here as in the run.
        file = replace(file, sheets=sheets, alone=file.alone and self.one_upload)
        read = _read(file, context)
        asked = {question.source for question in read.questions()}
        wanted = not self.first and any(sheet.headers != "exact" for sheet in sheets)
        if sheets and (wanted or (asked and len(self.asked_about) < _QUESTIONS)):
            sources = read.sources or _read(file, _as_one_trial(context)).sources
            by_name = {file.source(sheet).name: sheet for sheet in reversed(sheets)}
            for source in sources or [file.source(sheets[0])]:
                table = _table(by_name.get(source.name, sheets[0]), context)
                self.asked_about |= dict.fromkeys(asked & {source.name, file.name}, (table, source))
                if wanted and not self.first:
                    parts = [sheet.part for sheet in sheets if sheet.part]
                    self.first = {**_first_rows(table, source), "sheets": parts}
        return replace(read, tables=[])

    def cells(self, question: Question) -> list[list[str]]:
        """A row of headers, then the first rows that the question concerns."""
        if question.source not in self.asked_about:
            return []
        sheet, source = self.asked_about[question.source]
        concerned = lines_of(sheet).is_in(question.lines)
        named = [name for name in question.headers if name in sheet.cells]
        if not (named or concerned.any()):
            return []
        rows = (sheet.cells.filter(concerned) if concerned.any() else sheet.cells).head(_ROWS)
        trial = [h.text for h in source.headers if h.column == "trial" and h.text in rows]
        filled = [name for name in rows.columns if rows[name].count()]
        names = [*dict.fromkeys([*trial, *(named or filled)])][:_BESIDE_A_QUESTION]
        return [names, *map(_as_text, rows[names].rows())]


def _read(file: File, context: Context) -> Inputs:
    try:
        return read_sheets(Shelf(), file, context)
    except NoTable as error:
        return error.read
    except InputError as error:
        asked = [replace(q, source=q.source or file.name) for q in error.questions]
        return Inputs(skipped=[str(error)], unanswered=asked)


def _as_one_trial(context: Context) -> Context:
    """So that a table in which no column names the trial still shows what the others hold."""
    defaults = {"trial": "any", **context.settings.defaults}
    return replace(context, settings=context.settings.model_copy(update={"defaults": defaults}))


def _table(sheet: Sheet, context: Context) -> Sheet:
    try:
        return table_in(sheet, context)
    except InputError:
        return replace(sheet, cells=pl.DataFrame(), lines=None)  # the messages say why


def _first_rows(sheet: Sheet, source: Source) -> dict[str, Any]:
    held = {header.text: header.column or "" for header in source.headers}
    names = sheet.cells.columns[:_COLUMNS]
    arms = [sheet.cells[name].cast(pl.String) for name in names if held.get(name) == "arm"]
    return {
        "labels": [*arms[0].drop_nulls().unique(maintain_order=True)[:_LABELS]] if arms else [],
        "columns": [
            {
                "header": name,
                "column": held.get(name, ""),
                "cells": _as_text(sheet.cells[name][:_ROWS].to_list()),
            }
            for name in names
        ],
    }


def _as_text(cells: Sequence[object]) -> list[str]:
    return ["" if cell is None else str(cell)[:60] for cell in cells]
