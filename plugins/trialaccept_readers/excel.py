"""Excel workbooks, new and old."""

import datetime
import io
import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from trialaccept import InputError, Reader, ReadOptions, Sheet, hookimpl
from trialaccept.toolkit import describe
from trialaccept_readers._xlsx import Place, Workbook

_OLD = bytes.fromhex("d0cf11e0a1b11ae1")

# A sheet's values, their formats, and its merged ranges: a column, its top row and the row after.
Content = tuple[list[list[Any]], dict[Place, str], list[tuple[int, int, int]]]
# A sheet's name, whether it is visible, and a function that reads it.
Page = tuple[str, bool, Callable[[], Content]]
_DOUBTFUL = r"(^|[^\d.,])[1-9]\d{0,2}\.\d{3}($|[^\d,])"


def as_text(value: Any, number_format: str = "") -> str | None:
    """A cell's full value, with any zeros that its format shows before or after it."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None if value is None or value == "" else str(value)
    text = f"{value:.15g}"
    if not number_format:
        return text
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
            yield _sheet(name, *content())
    except InputError:
        raise
    except MemoryError:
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


def _sheet(
    name: str, rows: list[list[Any]], formats: dict[Place, str], merged: list[tuple[int, int, int]]
) -> Sheet:
    lines = [line for line, row in enumerate(rows, 1) if row.count("") < len(row)]
    for (row, column), shown in formats.items():
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = _Formatted(as_text(rows[row][column], shown))
    # A cell merged down a column, such as a trial's name, belongs to each of its rows.
    for column, top, end in merged:
        if top < len(rows) and column < len(rows[top]):
            for below in rows[top + 1 : min(end, top + 10_000)]:
                below[column] = rows[top][column]
    cells, doubtful = [], False
    for place, values in enumerate(zip(*(rows[line - 1] for line in lines), strict=True)):
        texts, typed = _spelt(values)
        cells.append(pl.Series(str(place), texts, dtype=pl.String))
        # In a cell such as 1.234 that is text, the point may separate thousands.
        doubtful |= pl.Series(typed, dtype=pl.String).str.contains(_DOUBTFUL).any()
    return Sheet(
        pl.DataFrame(cells),
        pl.Series(lines, dtype=pl.Int64),
        part=name,
        headers="unknown",
        decimal_point=not doubtful,
    )


def _spelt(values: Sequence[Any]) -> tuple[list[str | None], list[str]]:
    """A column as text, with each distinct value spelt once, and the values that were text."""
    kinds = set(map(type, values))
    if bool in kinds:  # Python takes True for 1
        values = [str(value) if isinstance(value, bool) else value for value in values]
    texts = {value: as_text(value) for value in set(values)}
    # A formatted number can equal a text, and take its place among the distinct values.
    typed = [value for value in (values if _Formatted in kinds else texts) if type(value) is str]
    return list(map(texts.get, values)), typed


class _Formatted(str):
    """A number as its format shows it."""


def _new_pages(data: bytes, options: ReadOptions) -> list[Page]:
    book = Workbook(data, options)
    return [(name, shown, partial(book.read, name, own)) for name, shown, own in book.sheets()]


def _old_pages(data: bytes) -> list[Page]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            return _Formatted(as_text(cell.value, shown))
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def content(sheet: Any) -> Content:
        merged = [
            (left, top, end) for top, end, left, right in sheet.merged_cells if right == left + 1
        ]
        return [list(map(value, row)) for row in sheet.get_rows()], {}, merged

    return [(s.name, s.visibility == 0, partial(content, s)) for s in book.sheets()]


@hookimpl
def trialaccept_readers() -> list[Reader]:
    return [
        Reader(
            "excel", (".xlsx", ".xlsm", ".xls"), read, lambda head: head.startswith((b"PK", _OLD))
        )
    ]
