"""From the sheets that a reader gives to tables of cells, with the record of how each was read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import PurePath

import polars as pl

from trialaccept.core.errors import InputError
from trialaccept.core.questions import Choice, Decisions
from trialaccept.plugin.context import Context
from trialaccept.plugin.reader import Sheet
from trialaccept.reading import shortfall, steps
from trialaccept.reading.draft import MADE, Draft
from trialaccept.reading.headers import missing
from trialaccept.reading.headers.assign import candidates, with_suggestions
from trialaccept.reading.headers.header import Header
from trialaccept.reading.layouts.grid import Located, find_table, find_tables
from trialaccept.reading.layouts.sections import under_title
from trialaccept.reading.sources.inputs import File, Inputs, Source
from trialaccept.reading.sources.shelf import Shelf
from trialaccept.reading.values.cells import as_reviewed
from trialaccept.reading.values.text import with_note


class NoTable(InputError):
    """A sheet whose columns make up no input form. It can still be read, to reject its rows."""

    def __init__(self, message: str, read: Inputs) -> None:
        super().__init__(message, questions=read.questions())
        self.read = read


def read_sheets(shelf: Shelf, file: File, context: Context) -> Inputs:
    """All of a file's tables or none; but of a workbook's sheets, the first that holds a table."""
    inputs, grids, unusable = Inputs(), [], None
    errors: list[InputError] = []
    for sheet in file.sheets:
        try:
            read = _read_sheet(shelf, file, sheet, context)
        except InputError as error:
            error.args = (f"{file.source(sheet).name}: {error}",)
            if sheet.headers == "unknown":
                errors.append(error)
                continue
            if not isinstance(error, NoTable):
                raise
            read, unusable = error.read, str(error)
        if sheet.headers == "unknown":
            grids.append(sheet.part)
        if sheet.headers != "unknown" or len(grids) == 1:
            inputs.extend(read)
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
    joined = []
    for _, group in groupby(sources, lambda source: (source.name, source.headers)):
        batches = list(group)
        asked = {(q.id, str(q.options)): q for batch in batches[::-1] for q in batch.questions}
        joined.append(
            replace(
                batches[0],
                rows=sum(batch.rows for batch in batches),
                choices=list(dict.fromkeys(c for batch in batches for c in batch.choices)),
                questions=list(asked.values()) if batches[1:] else batches[0].questions,
            )
        )
    return joined


def _columns_named(context: Context) -> Callable[[list[str]], int]:
    def named(names: list[str]) -> int:
        headers = candidates([name for name in names if name], context)
        return len({header.column for header in headers} - {None})

    return named


def table_in(sheet: Sheet, context: Context) -> Sheet:
    """A bare grid under the row that names the most columns."""
    if sheet.headers != "unknown":
        return sheet
    return find_table(sheet, context.settings.read, _columns_named(context))


def _read_sheet(shelf: Shelf, file: File, sheet: Sheet, context: Context) -> Inputs:
    source, exact = file.source(sheet), sheet.headers == "exact"
    earlier = sheet.decisions or Decisions({})
    decisions = Decisions(
        context.settings.read.answers,
        "" if file.alone else PurePath(source.name).name,
        [*(Choice("reader", text, "evidence") for text in sheet.assumptions), *earlier.choices],
        [*earlier.questions],
    )
    source = replace(source, choices=decisions.choices, questions=decisions.questions)
    inputs = Inputs(sources=[replace(source, messages=sheet.messages)])
    inputs.counts.update(sheet.counts)
    if exact and sheet.cells.is_empty():
        return inputs
    drafts = _drafts(sheet, source.name, context)
    first = drafts[0]
    drafts = steps.through(steps.EXACT_TABLE if exact else steps.ANY_TABLE, drafts, decisions)
    headers, advice = _file_headers(drafts), None
    if not exact and not any(map(shortfall.gives_effects, drafts)):
        advice = shortfall.of_patients(first, drafts[0], decisions, file.name) or (
            shortfall.of_columns(replace(first, headers=headers), drafts[0], decisions)
        )
    if "trial" not in {*context.settings.defaults, *drafts[0].columns}:
        asked = [replace(question, source=source.name) for question in decisions.questions]
        raise InputError(shortfall.of_trial(first), questions=asked)
    cells = as_reviewed(_together(drafts), sheet)
    if contradicted := missing.contradictions(headers):
        cells = with_note(cells, pl.lit(True), "header_contradicted")
    said = [*sheet.messages, *(message for draft in drafts for message in draft.messages)]
    inputs.tables.append(shelf.keep(cells))
    inputs.sources[0] = replace(
        source,
        rows=cells.height,
        headers=headers if exact else with_suggestions(headers, first.contents),
        messages=list(dict.fromkeys([*said, *contradicted, *filter(None, [advice])])),
    )
    if advice:
        raise NoTable(advice, inputs)
    return inputs


def _drafts(sheet: Sheet, name: str, context: Context) -> list[Draft]:
    tables = [Located(sheet)]
    if sheet.headers == "unknown":
        tables = find_tables(sheet, context.settings.read, _columns_named(context))
    drafts = []
    for table in tables:
        headers = candidates(table.sheet.cells.columns, context, exact=sheet.headers == "exact")
        draft = Draft.of(table.sheet, headers, name, context)
        overridden = set(sheet.overridable) & set(context.settings.defaults)
        kept = [header for header in draft.headers if header.column not in overridden]
        draft = replace(draft, headers=kept, around=table.around, messages=table.messages)
        drafts.append(under_title(draft, table.title) if table.title else draft)
    return drafts


def _file_headers(drafts: Sequence[Draft]) -> list[Header]:
    """Each of the file's, as the first draft that uses it has it."""
    by_text: dict[str, Header] = {}
    for draft in drafts:
        for header in draft.file_headers or draft.headers:
            if header.how != MADE and not by_text.get(header.text, Header("")).column:
                by_text[header.text] = header
    return list(by_text.values())


def _together(drafts: Sequence[Draft]) -> pl.DataFrame:
    if len(drafts) == 1:
        return drafts[0].cells
    cells = pl.concat((draft.cells for draft in drafts), how="diagonal_relaxed")
    return cells.sort("_line", maintain_order=True)
