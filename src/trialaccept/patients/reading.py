"""Reading the files of `[[patients]]` sections."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from trialaccept.core.columns import slug
from trialaccept.core.errors import InputError, TrialAcceptError, UsageError
from trialaccept.core.internal import ORIGIN
from trialaccept.core.settings import PatientSection
from trialaccept.patients.comparisons import comparisons
from trialaccept.patients.spec import design_of, measure_of
from trialaccept.patients.table import PatientTable
from trialaccept.plugin.context import Context
from trialaccept.plugin.reader import Sheet, lines_of
from trialaccept.reading.layouts.grid import find_table
from trialaccept.reading.sources.inputs import File, Inputs
from trialaccept.reading.sources.shelf import Table
from trialaccept.reading.sources.walk import read_source


def read_patients(source: Any, context: Context) -> Inputs:
    """`source` serves the sections that have no path of their own."""
    inputs = Inputs()
    for number, section in enumerate(context.settings.patients, 1):
        own = Path(section.path) if section.path else source
        if isinstance(own, Path) and own.is_dir():
            raise UsageError(f"[[patients]] {number}: {own} is a folder. Name one file.")
        settings = context.settings
        read = settings.read.model_copy(update={"sheet": section.sheet or settings.read.sheet})
        local = Context(settings.model_copy(update={"read": read}), context.registry)
        inputs.extend(read_source(own, local, partial(_read, number, section)))
    return inputs


def _read(number: int, section: PatientSection, file: File, context: Context) -> Inputs:
    sheets, where = list(file.sheets), f"{file.name} ([[patients]] {number})"
    try:
        table, messages = _table(sheets, section, context)
        rows, more = comparisons(table, section, design_of(section, context))
    except TrialAcceptError as error:
        raise type(error)(f"{where}: {error}") from None
    adjustments = [
        f"{words} {', '.join(names)}"
        for words, names in (
            ("adjusted for", section.covariates),
            ("stratified by", section.strata),
        )
        if names
    ]
    cells = rows.with_columns(
        *(pl.lit(None, dtype).alias(name) for name, dtype in ORIGIN.items() if name not in rows),
    ).with_columns(
        measure=pl.lit(measure_of(section, context).name),
        _file=pl.lit(where),
        _adjustments=pl.lit("".join(f", {words}" for words in adjustments)),
    )
    if "outcome" not in cells and "outcome" not in context.settings.defaults:
        chosen = [
            value
            for name, values in section.where.items()
            if name.upper().startswith("PARAM")
            for value in values
        ]
        name = ", ".join(chosen) or section.value or section.event or section.time
        cells = cells.with_columns(outcome=pl.lit(name))
    source = replace(file.source(), rows=cells.height, messages=[*messages, *more])
    return Inputs([Table.of(cells)], [source])


def _table(
    sheets: list[Sheet], section: PatientSection, context: Context
) -> tuple[PatientTable, list[str]]:
    """The first sheet that has the arm's column."""
    options, wanted = context.settings.read, slug(section.arm)
    if len(sheets) > 1 and all(sheet.headers != "unknown" and not sheet.part for sheet in sheets):
        sheets = [Sheet(pl.concat([batch.cells for batch in sheets], how="diagonal_relaxed"))]
    tables = []
    for sheet in sheets:
        typed = sheet.headers != "unknown"
        if not typed and not sheet.cells.is_empty():
            sheet = find_table(sheet, options, lambda names: wanted in map(slug, names))
        tables.append((sheet, typed))
    if not tables:
        raise InputError("it holds no table.")
    fitting = [pair for pair in tables if wanted in map(slug, pair[0].cells.columns)]
    sheet, typed = (fitting or tables)[0]
    lines = lines_of(sheet)
    if sheet.problems is not None and sheet.problems.is_not_null().any():
        at = sheet.problems.is_not_null().arg_true()[0]
        raise InputError(f"line {lines[at]}: {sheet.problems[at]}")
    # These reach the manifest, so they may not quote a cell.
    messages = [re.sub("If .* looks wrong", "If a label looks wrong", m) for m in sheet.messages]
    if len(fitting) > 1:
        messages.append(f"only the sheet {sheet.part!r} was read. Choose another with `sheet`.")
    typed &= any(dtype != pl.String for dtype in sheet.cells.dtypes)
    return PatientTable(
        sheet.cells, lines, sheet.value_labels, options, typed, sheet.decimal_point
    ), messages
