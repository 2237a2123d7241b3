"""Excel workbooks, new and old."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from trialaccept import InputError, Reader, ReadOptions, Sheet, hookimpl
from trialaccept.toolkit import check_zip, describe
from trialaccept_readers._grid import grid

_OLD = bytes.fromhex("d0cf11e0a1b11ae1")
_MAX_ROWS = 1_048_576

# By row number from 1, without the empty rows.
Rows = dict[int, list[str | None]]
# A sheet's name, whether it is visible, and a function that gives its rows and merged ranges.
Page = tuple[str, bool, Callable[[], tuple[Rows, list[tuple[int, int, int]]]]]


class _Doubtful(str):
    """A cell such as 1.234 that is text, not a number, so its point may separate thousands."""


def as_text(value: Any, number_format: str = "") -> str | None:
    """A cell's full value, with any zeros that its format shows before or after it."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, str) and re.search(r"(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d,])", value):
        return _Doubtful(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None if value is None or value == "" else str(value)
    text = f"{value:.15g}"
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{as_text(float(Decimal(text).scaleb(2)), number_format.replace('%', ''))}%"
    if zeros := re.fullmatch(r"(?:#,##)?(0+)(?:\.(0+))?", number_format):
        whole, places = len(zeros[1]), len(zeros[2] or "")
        padded = f"{value:0{whole + places + bool(places)}.{places}f}"
        return padded if float(padded) == float(text) else text
    return text


def read(path: Path, options: ReadOptions) -> Iterator[Sheet]:
    data = path.read_bytes()
    try:
        pages = _old_pages(data) if data.startswith(_OLD) else _new_pages(data, options)
        for name, _, content in _chosen(pages, options.sheet):
            rows, merged = content()
            for column, top, bottom in merged:
                _fill_down(rows, column, top, bottom)
            lines = pl.Series(list(rows), dtype=pl.Int64)
            doubtful = any(isinstance(cell, _Doubtful) for row in rows.values() for cell in row)
            cells = grid(list(rows.values()))
            yield Sheet(cells, lines, part=name, headers="unknown", decimal_point=not doubtful)
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged workbook
        raise InputError(
            f"it is not a whole Excel workbook, or it has a password ({describe(error)[:80]}). "
            "Save it again as .xlsx."
        ) from None


def _chosen(pages: list[Page], wanted: str | None) -> list[Page]:
    if wanted is None:
        return [page for page in pages if page[1]]
    names = [name for name, _, _ in pages]
    for spellings in (
        names,
        [n.strip().lower() for n in names],
        map(str, range(1, len(names) + 1)),
    ):
        for page, spelling in zip(pages, spellings, strict=True):
            if spelling in (wanted, wanted.strip().lower()):
                return [page]
    raise InputError(f"it has no sheet {wanted!r}. Choose one of {names} with --sheet.")


def _fill_down(rows: Rows, column: int, top: int, bottom: int) -> None:
    """A cell merged down a column, such as a trial's name, belongs to each of its rows."""
    if column < len(rows.get(top, ())):
        for number in range(top + 1, min(bottom, top + 10_000) + 1):
            if row := rows.get(number):
                row += [None] * (column + 1 - len(row))
                row[column] = rows[top][column]


def _keep(rows: Rows, number: int, cells: list[str | None]) -> None:
    while cells and cells[-1] is None:
        cells.pop()
    if cells:
        rows[number] = cells


def _new_pages(data: bytes, options: ReadOptions) -> list[Page]:
    import openpyxl

    check_zip(zipfile.ZipFile(io.BytesIO(data)), len(data), options)
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return [(s.title, s.sheet_state == "visible", partial(_new_rows, s)) for s in book.worksheets]


def _new_rows(sheet: Any) -> tuple[Rows, list[tuple[int, int, int]]]:
    from openpyxl.utils import column_index_from_string

    # The streaming reader reports neither merged cells nor formulas.
    with sheet._get_source() as source:
        markup = source.read()
    if blank := re.search(
        rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>|</c>)', markup
    ):
        raise InputError(
            f"the formula in {sheet.title}!{blank[1].decode()} has no saved value. "
            "Open the workbook in a spreadsheet program and save it."
        )
    merged = [
        (column_index_from_string(column.decode()) - 1, int(top), int(bottom))
        for column, top, bottom in re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', markup)
    ]
    rows: Rows = {}
    sheet.reset_dimensions()  # some programs declare the wrong size
    with warnings.catch_warnings(action="ignore"):
        for number, row in enumerate(sheet.iter_rows(max_row=_MAX_ROWS), 1):
            _keep(rows, number, [as_text(cell.value, cell.number_format or "") for cell in row])
    return rows, merged


def _old_pages(data: bytes) -> list[Page]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str | None:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        return as_text(
            bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, shown
        )

    def content(sheet: Any) -> tuple[Rows, list[tuple[int, int, int]]]:
        rows: Rows = {}
        for number, row in enumerate(sheet.get_rows(), 1):
            _keep(rows, number, list(map(text, row)))
        ranges = sheet.merged_cells
        return rows, [(left, top + 1, end) for top, end, left, right in ranges if right == left + 1]

    return [(s.name, s.visibility == 0, partial(content, s)) for s in book.sheets()]


@hookimpl
def trialaccept_readers() -> list[Reader]:
    return [
        Reader(
            "excel", (".xlsx", ".xlsm", ".xls"), read, lambda head: head.startswith((b"PK", _OLD))
        )
    ]
