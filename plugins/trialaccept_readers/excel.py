"""Excel workbooks, new and old, read as their user sees them."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from trialaccept import InputError, Reader, ReadOptions, Sheet, UsageError, hookimpl
from trialaccept.toolkit import Decisions, describe
from trialaccept_readers import _xls
from trialaccept_readers._dates import recover_dates
from trialaccept_readers._merged import unmerge
from trialaccept_readers._number_formats import formatted
from trialaccept_readers._worksheet import (
    STRUCK,
    UNCOMPUTED,
    Tab,
    Worksheet,
    address,
    column_letters,
    visible_text,
)
from trialaccept_readers._xlsx import Workbook

_OLD = bytes.fromhex("d0cf11e0a1b11ae1")
_DOUBTFUL = r"(^|[^\d.,])[1-9]\d{0,2}\.\d{3}($|[^\d,])"
_STRUCK_ROW = "the row is struck through. Remove the line to use it."
_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it."


def read(path: Path, options: ReadOptions) -> Iterator[Sheet]:
    data = path.read_bytes()
    try:
        tabs = _xls.tabs(data) if data.startswith(_OLD) else list(Workbook(data, options).tabs())
        chosen = _chosen(tabs, options.sheet)
        hidden = [repr(tab.name) for tab in tabs if not tab.visible and options.sheet is None]
        messages = [f"hidden sheets were not read: {_some(hidden)}. Choose one with --sheet."]
        for tab in chosen:
            worksheet = tab.read()
            if len(chosen) == 1:
                _require_values(worksheet)
            yield _sheet(tab.name, worksheet, Decisions(options.answers), messages * bool(hidden))
    except (InputError, UsageError, MemoryError):
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged workbook
        raise InputError(
            f"it is not a whole Excel workbook, or it has a password ({describe(error)[:80]}). "
            "Save it again as .xlsx."
        ) from None


def _chosen(tabs: list[Tab], wanted: str | None) -> list[Tab]:
    if wanted is None:
        return [tab for tab in tabs if tab.visible]
    names = [name for name, _, _ in tabs]
    for spellings in (
        names,
        [n.strip().lower() for n in names],
        map(str, range(1, len(names) + 1)),
    ):
        for tab, spelling in zip(tabs, spellings, strict=True):
            if spelling in (wanted, wanted.strip().lower()):
                return [tab]
    raise InputError(f"it has no sheet {wanted!r}. Choose one of {names} with --sheet.")


def _require_values(sheet: Worksheet) -> None:
    """Where formulas without values are all that a sheet has, that is the one thing to say."""
    numbers = (re.search(r"\d", str(cell)) for row in sheet.rows[1:] for cell in row)
    if sheet.uncomputed and not any(numbers):
        where = address(*sheet.uncomputed[0])
        raise InputError(f"the formula in {where} has no saved value. {_RECALCULATE}")


def _sheet(name: str, sheet: Worksheet, decisions: Decisions, messages: list[str]) -> Sheet:
    sheet.make_room(sheet.uncomputed)
    for row, column in sheet.uncomputed:
        sheet.rows[row][column] = UNCOMPUTED
    rows = sheet.rows
    lines = [line for line, row in enumerate(rows, 1) if row.count("") < len(row)]
    _apply_formats(sheet)
    struck_rows = _apply_fonts(sheet)
    recover_dates(sheet, name, decisions)
    unmerge(sheet, name, decisions)
    cells, doubtful = [], False
    for place, values in enumerate(zip(*(rows[line - 1] for line in lines), strict=True)):
        texts, typed = _spelt(values)
        cells.append(pl.Series(str(place), texts, dtype=pl.String))
        # In a cell such as 1.234 that is text, the point may separate thousands.
        doubtful |= pl.Series(typed, dtype=pl.String).str.contains(_DOUBTFUL).any()
    problems = [_STRUCK_ROW if line - 1 in struck_rows else None for line in lines]
    return Sheet(
        pl.DataFrame(cells),
        pl.Series(lines, dtype=pl.Int64),
        pl.Series(problems, dtype=pl.String) if struck_rows else None,
        part=name,
        messages=[*messages, *_unseen(sheet)],
        headers="unknown",
        decimal_point=not doubtful,
        decisions=decisions,
    )


def _apply_formats(sheet: Worksheet) -> None:
    for (row, column), code in sheet.formats.items():
        if type(value := sheet.at(row, column)) in (int, float):
            sheet.rows[row][column] = _Formatted(formatted(value, code))


def _apply_fonts(sheet: Worksheet) -> set[int]:
    """Mark what is raised or struck through, and give the rows that are wholly struck."""
    struck = set(sheet.struck)
    for (row, column), runs in sheet.runs.items():
        marked = (row, column) in struck or any(run.raised or run.struck for run in runs)
        if marked and str(sheet.at(row, column)).strip():
            text = visible_text(runs, cell_struck=(row, column) in struck)
            if text.strip():
                sheet.rows[row][column] = text
                struck.discard((row, column))
            else:
                struck.add((row, column))
    by_row = defaultdict(list)
    for row, column in sorted(struck):
        if sheet.at(row, column) != "":
            by_row[row].append(column)
    whole = set()
    for row, columns in by_row.items():
        if 1 < len(columns) == sheet.width - sheet.rows[row].count(""):
            whole.add(row)
        # Such a row keeps its first cell, by which to know it among the rejected.
        for column in columns[row in whole :]:
            sheet.rows[row][column] = STRUCK
    return whole


def _unseen(sheet: Worksheet) -> Iterator[str]:
    """What the sheet holds that its user may not have seen."""
    rows = [
        str(at + 1) for at in sheet.hidden_rows if any(sheet.rows[at : at + 1] and sheet.rows[at])
    ]
    columns = [
        column_letters(at)
        for at in sheet.hidden_columns
        if at < sheet.width and any(cells[at] != "" for cells in sheet.rows)
    ]
    for kind, hidden in (("rows", rows), ("columns", columns)):
        if hidden:
            yield f"hidden {kind} were read too: {_some(hidden)}. Delete any that you don't mean."
    if cells := [address(*place) for place in sheet.uncomputed]:
        yield f"formulas have no saved value: {_some(cells)}. {_RECALCULATE}"


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)


def _as_text(value: Any) -> str | None:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int | float):
        return f"{value:.15g}"
    return None if value is None or value == "" else str(value)


def _spelt(values: Sequence[Any]) -> tuple[list[str | None], list[str]]:
    """A column as text, with each distinct value spelt once, and the values that were text."""
    kinds = set(map(type, values))
    if bool in kinds:  # Python takes True for 1
        values = [str(value) if isinstance(value, bool) else value for value in values]
    texts = {value: _as_text(value) for value in set(values)}
    # A formatted number can equal a text, and take its place among the distinct values.
    typed = [value for value in (values if _Formatted in kinds else texts) if type(value) is str]
    return list(map(texts.get, values)), typed


class _Formatted(str):
    """A number as its format shows it."""


@hookimpl
def trialaccept_readers() -> list[Reader]:
    return [
        Reader(
            "excel", (".xlsx", ".xlsm", ".xls"), read, lambda head: head.startswith((b"PK", _OLD))
        )
    ]
