"""From the sheets that a reader gives to tables of cells."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

import polars as pl

from trialaccept.core.errors import InputError, suggest
from trialaccept.plugin.context import Context
from trialaccept.plugin.reader import Sheet
from trialaccept.reading.cells import as_cells
from trialaccept.reading.headers import candidates, shortfall, understand
from trialaccept.reading.inputs import Inputs, Source
from trialaccept.reading.layout import find_table
from trialaccept.reading.namesakes import namesakes
from trialaccept.reading.shelf import Shelf


class NoTable(InputError):
    """A sheet whose columns make up no input form. It can still be read, to reject its rows."""

    def __init__(self, message: str, read: Inputs) -> None:
        super().__init__(message)
        self.read = read


def read_sheets(
    shelf: Shelf, sheets: Iterable[Sheet], file: str, reader: str, digest: str, context: Context
) -> Inputs:
    """All of a file's tables or none; but of a workbook's sheets, the first that holds a table."""
    inputs, grids, lacking = Inputs(), [], None
    errors: list[InputError] = []
    for sheet in sheets:
        name = f"{file} [{sheet.part}]" if sheet.part else file
        try:
            found = _read_sheet(shelf, sheet, Source(name, reader, digest, 0, (), ()), context)
        except InputError as error:
            error.args = (f"{name}: {error}",)
            if sheet.headers == "unknown":
                errors.append(error)
                continue
            if not isinstance(error, NoTable):
                raise
            found, lacking = error.read, str(error)
        if sheet.headers == "unknown":
            grids.append(sheet.part)
        if sheet.headers != "unknown" or len(grids) == 1:
            inputs.extend(found)
    inputs.sources = _without_batches(inputs.sources)
    if lacking:
        raise NoTable(lacking, inputs)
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


def _read_sheet(shelf: Shelf, sheet: Sheet, source: Source, context: Context) -> Inputs:
    inputs = Inputs()
    inputs.counts.update(sheet.counts)
    exact = sheet.headers == "exact"
    if exact and sheet.cells.is_empty():
        inputs.sources.append(replace(source, messages=sheet.messages))
        return inputs
    if sheet.headers == "unknown":

        def named(names: list[str]) -> int:
            return len({h.column for h in candidates([n for n in names if n], context)} - {None})

        sheet = find_table(sheet, context.settings.read, named)
    names = sheet.cells.columns
    fractions = [] if exact else [name for name in names if _holds_fractions(sheet.cells[name])]
    foreign = namesakes(sheet.cells, context)
    headers = understand(names, context, exact=exact, fractions=fractions, foreign=foreign)
    if "trial" not in context.settings.defaults and all(h.column != "trial" for h in headers):
        raise InputError(_no_trial(names, context.settings.columns.get("trial")))
    cells = as_cells(sheet, headers, source.name, context)
    lacking = None if exact else shortfall(headers, cells.columns, context)
    messages = [*sheet.messages, *foreign.values(), *filter(None, [lacking])]
    inputs.tables.append(shelf.keep(cells))
    inputs.sources.append(replace(source, rows=cells.height, headers=headers, messages=messages))
    if lacking:
        raise NoTable(lacking, inputs)
    return inputs


def _holds_fractions(cells: pl.Series) -> bool:
    return cells.dtype == pl.String and bool(
        cells.head(20).str.contains(r"^\s*\d[\d, ]*/ ?\d").any()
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
