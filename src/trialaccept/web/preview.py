"""An upload's first rows, with how each column was understood and what was assumed."""

from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from trialaccept.core.errors import InputError
from trialaccept.plugin.context import Context
from trialaccept.reading.headers.assign import candidates
from trialaccept.reading.headers.header import Header
from trialaccept.reading.layouts.arms import arm_label
from trialaccept.reading.sources.inputs import File, Inputs
from trialaccept.reading.sources.shelf import Shelf
from trialaccept.reading.sources.walk import read_source
from trialaccept.reading.tables import NoTable, read_sheets, table_in
from trialaccept.web import analysis, limits
from trialaccept.web.wording import for_upload, without_paths

_ROWS, _COLUMNS, _LABELS = 5, 200, 40
# The choice that settles an assumption, by words in it.
_CHOICES = {"control:": "control", "level": "ci_level", "holds": "measure", "measure": "measure"}


def preview(form: analysis.Form, uploads: analysis.Uploads) -> dict[str, Any]:
    """Of the first table. A format whose columns are fixed has none to show."""
    previews: list[dict[str, Any]] = []
    with analysis.saved(form, uploads) as (paths, settings):
        job = limits.LimitedJob.of(paths, settings)
        for path in paths:
            if not previews:
                read_source(path, job.context, partial(_add_preview, previews))
    return previews[0] if previews else {"columns": [], "assumptions": [], "messages": []}


def _add_preview(previews: list[dict[str, Any]], file: File, context: Context) -> Inputs:
    sheets = [] if previews else list(file.sheets)
    file = replace(file, sheets=sheets, name="")
    if not sheets or sheets[0].headers == "exact":
        return Inputs()
    read, messages = Inputs(), []
    try:
        read = read_sheets(Shelf(), file, context)
    except NoTable as error:
        read = error.read
    except InputError as error:
        messages = [str(error).partition(": ")[2]]
    source = read.sources[0] if read.sources else None
    named = (each for each in sheets if source and source.name == file.source(each).name)
    sheet = table_in(next(named, sheets[0]), context)
    names = sheet.cells.columns[:_COLUMNS]
    headers = {h.text: h for h in (source.headers if source else candidates(names, context))}
    labels = []
    paired = any(text.endswith(" (control)") for text in headers)
    if paired and (arm := arm_label(candidates(names, context))):
        headers = {
            text: replace(h, column=h.column and h.column.removesuffix("_treatment"))
            for text, h in headers.items()
        }
        headers[arm.text] = Header(arm.text, "arm")
        labels = (
            sheet.cells[arm.text]
            .cast(pl.String)
            .drop_nulls()
            .unique(maintain_order=True)
            .head(_LABELS)
            .to_list()
        )

    def worded(text: str) -> str:
        text = for_upload(without_paths(text))
        return text[:1].upper() + text[1:]

    previews.append(
        {
            "sheets": [each.part for each in sheets if each.part],
            "sheet": sheet.part,
            "rows": sheet.cells.height,
            "labels": labels,
            "columns": [
                {
                    "header": name,
                    "column": getattr(headers.get(name), "column", None) or "",
                    "cells": [
                        "" if cell is None else str(cell)[:60]
                        for cell in sheet.cells[name][:_ROWS].to_list()
                    ],
                }
                for name in names
            ],
            "assumptions": [
                {
                    "text": worded(text),
                    "choice": next((name for word, name in _CHOICES.items() if word in text), None),
                }
                for text in (source.assumptions if source else ())
            ],
            "messages": list(map(worded, [*messages, *(source.messages if source else ())])),
        }
    )
    return Inputs()
