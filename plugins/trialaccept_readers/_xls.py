"""Old workbooks, through xlrd. It gives a formula's saved value, and no sign of the formula."""

import io
from functools import partial
from itertools import pairwise
from typing import Any

from trialaccept_readers._number_formats import matters
from trialaccept_readers._worksheet import Block, Run, Tab, Worksheet

_SUPERSCRIPT = 1


def tabs(data: bytes) -> list[Tab]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    return [Tab(s.name, s.visibility == 0, partial(_read, book, s)) for s in book.sheets()]


def _value(book: Any, cell: Any) -> Any:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        except OverflowError:
            return "#NUM!"
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


def _read(book: Any, source: Any) -> Worksheet:
    sheet = Worksheet(
        [[_value(book, cell) for cell in row] for row in source.get_rows()],
        merged=[Block(range(*area[:2]), range(*area[2:])) for area in source.merged_cells],
        hidden_rows=sorted(row for row, about in source.rowinfo_map.items() if about.hidden),
        hidden_columns=sorted(at for at, about in source.colinfo_map.items() if about.hidden),
    )
    codes = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
    codes = [code if matters(code) else "" for code in codes]
    for row, cells in enumerate(source.get_rows()):
        for column, cell in enumerate(cells):
            if codes[cell.xf_index]:
                sheet.formats[row, column] = codes[cell.xf_index]
            if book.font_list[book.xf_list[cell.xf_index].font_index].struck_out:
                sheet.struck.add((row, column))
    for (row, column), changes in source.rich_text_runlist_map.items():
        text = sheet.rows[row][column]
        runs = sheet.runs[row, column] = [Run(text[: changes[0][0]], False, None)]
        for (start, index), (end, _) in pairwise([*changes, (len(text), None)]):
            font = book.font_list[index]
            runs.append(
                Run(text[start:end], font.escapement == _SUPERSCRIPT, bool(font.struck_out))
            )
    return sheet
