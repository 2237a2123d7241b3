"""From the sheets that a reader gives to tables of cells."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import polars as pl

from trialaccept.core.errors import InputError, suggest
from trialaccept.core.questions import Choice
from trialaccept.plugin.context import Context
from trialaccept.plugin.reader import Sheet
from trialaccept.reading.headers.assign import candidates, filled_results, settle, with_fractions
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import Header
from trialaccept.reading.headers.hints import doubts, lacking, shortfall
from trialaccept.reading.headers.namesakes import without_namesakes
from trialaccept.reading.headers.results import PARTS, rivals
from trialaccept.reading.headers.vocabulary import DERIVED
from trialaccept.reading.layouts.arms import by_arm
from trialaccept.reading.layouts.grid import find_table
from trialaccept.reading.layouts.patient_files import pointer
from trialaccept.reading.sources.inputs import File, Inputs, Source
from trialaccept.reading.sources.shelf import Shelf
from trialaccept.reading.values.cells import as_cells
from trialaccept.reading.values.text import with_note


class NoTable(InputError):
    """A sheet whose columns make up no input form. It can still be read, to reject its rows."""

    def __init__(self, message: str, read: Inputs) -> None:
        super().__init__(message)
        self.read = read


def read_sheets(shelf: Shelf, file: File, context: Context) -> Inputs:
    """All of a file's tables or none; but of a workbook's sheets, the first that holds a table."""
    inputs, grids, unusable = Inputs(), [], None
    errors: list[InputError] = []
    for sheet in file.sheets:
        try:
            found = _read_sheet(shelf, file, sheet, context)
        except InputError as error:
            error.args = (f"{file.source(sheet).name}: {error}",)
            if sheet.headers == "unknown":
                errors.append(error)
                continue
            if not isinstance(error, NoTable):
                raise
            found, unusable = error.read, str(error)
        if sheet.headers == "unknown":
            grids.append(sheet.part)
        if sheet.headers != "unknown" or len(grids) == 1:
            inputs.extend(found)
    inputs.sources = _without_batches(inputs.sources)
    if unusable:
        raise NoTable(unusable, inputs)
    if errors and not inputs.sources:
        raise next((error for error in errors if isinstance(error, NoTable)), errors[0])
    if grids and (others := len(grids) - 1 + len(errors)):
        likely = f"; {', '.join(map(repr, grids[1:]))} also holds a table" if grids[1:] else ""
        message = f"only this sheet of {others + 1} was read{likely}. Choose another with --sheet."
        first = inputs.sources[0]
        inputs.sources[0] = replace(first, messages=[*first.messages, message])
    return inputs


def _without_batches(sources: list[Source]) -> list[Source]:
    """A large table comes in batches, but is one source."""
    tables = (list(batches) for _, batches in groupby(sources, lambda s: (s.name, s.headers)))
    return [replace(table[0], rows=sum(batch.rows for batch in table)) for table in tables]


def table_in(sheet: Sheet, context: Context) -> Sheet:
    """A bare grid under the row that names the most columns."""

    def named(names: list[str]) -> int:
        found = candidates([name for name in names if name], context)
        return len({header.column for header in found} - {None})

    return find_table(sheet, context.settings.read, named) if sheet.headers == "unknown" else sheet


def _read_sheet(shelf: Shelf, file: File, sheet: Sheet, context: Context) -> Inputs:
    inputs, source = Inputs(), file.source(sheet)
    inputs.counts.update(sheet.counts)
    exact = sheet.headers == "exact"
    if exact and sheet.cells.is_empty():
        inputs.sources.append(replace(source, messages=sheet.messages))
        return inputs
    sheet = table_in(sheet, context)
    names, contents = sheet.cells.columns, Contents(sheet.cells, context)
    headers = candidates(names, context, exact=exact)
    if not exact:
        sheet, headers = by_arm(sheet, headers, contents) or (
            sheet,
            with_fractions(headers, contents),
        )
        contents = Contents(sheet.cells, context)
    if stray := [
        h for h in headers if h.column and h.column not in (*context.registry.columns, *DERIVED)
    ]:
        raise InputError(
            f"--column {stray[0].column}={stray[0].text} is for a table with one row for each arm. "
            "Point to the arms' labels and outcome too, as in --column arm=HEADER."
        )
    headers, messages = without_namesakes(headers, contents)
    headers = settle(headers, contents, exact=exact)
    if "trial" not in context.settings.defaults and all(h.column != "trial" for h in headers):
        raise InputError(
            pointer(headers, contents, file.name)
            or _no_trial(names, context.settings.columns.get("trial"))
        )
    cells, assumptions = as_cells(sheet, headers, source.name, context)
    if others := rivals(headers, filled_results(headers, contents)):
        assumptions.insert(0, _which_result(headers, others))
    if doubted := doubts(headers):
        cells = with_note(cells, pl.lit(True), "header_contradicted")
    missing = None if exact else lacking(cells.columns, context)
    advice = (
        None
        if missing is None
        else pointer(headers, contents, file.name) or shortfall(headers, missing, contents)
    )
    inputs.tables.append(shelf.keep(cells))
    inputs.sources.append(
        replace(
            source,
            rows=cells.height,
            headers=headers,
            messages=[*sheet.messages, *messages, *doubted, *filter(None, [advice])],
            choices=[
                *(
                    Choice("reader", text, "evidence")
                    for text in (*sheet.assumptions, *assumptions)
                ),
                *(sheet.decisions.choices if sheet.decisions else ()),
            ],
            questions=sheet.decisions.questions if sheet.decisions else (),
        )
    )
    if advice:
        raise NoTable(advice, inputs)
    return inputs


def _which_result(headers: Sequence[Header], others: Sequence[str]) -> str:
    chosen, *_ = (repr(h.text) for h in headers if h.column == "estimate")
    parts = [repr(h.text) for h in headers if h.column in PARTS]
    return (
        f"of several results, {chosen} was used{' with ' * bool(parts)}{', '.join(parts)}, and not "
        f"{', '.join(map(repr, others[:6]))}. Choose another with --column estimate=HEADER."
    )


def _no_trial(headers: list[str], wanted: str | None) -> str:
    if wanted:
        return f"it has no header {wanted!r} for trial. {suggest(wanted, headers)}"
    shown = ", ".join(repr(header[:40]) for header in headers[:12]) + (", …" * (len(headers) > 12))
    layout = " If the cells were not split, give --delimiter." if len(headers) == 1 else ""
    return (
        f"no column names the trial (the headers are {shown}). "
        f"Point to one with --column trial=HEADER, or use --set trial=NAME.{layout}"
    )
