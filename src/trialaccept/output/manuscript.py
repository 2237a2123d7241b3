"""The summary of findings as Word and Excel tables. Every cell is written as text."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from trialaccept.present.pool.summary import TextTable

_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_PAGE_MM, _MARGIN_MM = (297, 210), 18  # A4, on its side
_SHEET_CHARACTERS, _LINE_POINTS, _CELL_LENGTH = 170, 15, 32_767


def write_document(tables: Sequence[TextTable], path: Path) -> None:
    from docx import Document
    from docx.enum.section import WD_ORIENT
    from docx.shared import Mm, Pt

    document = Document()
    document.core_properties.author = document.core_properties.comments = ""
    page, style = document.sections[0], document.styles["Normal"]
    page.orientation = WD_ORIENT.LANDSCAPE
    page.page_width, page.page_height = map(Mm, _PAGE_MM)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN_MM)
    style.font.name, style.font.size = "Arial", Pt(9)
    style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(2)
    for table in tables:
        title = document.add_paragraph()
        title.add_run(table.title).bold = True
        title.paragraph_format.keep_with_next, title.paragraph_format.space_before = True, Pt(14)
        grid = document.add_table(0, len(table.widths), "Table Grid")
        grid.autofit = False
        for column, percent in zip(grid.columns, table.widths.values(), strict=True):
            column.width = Mm((_PAGE_MM[0] - 2 * _MARGIN_MM) * percent / 100)
        _mark(_add_row(grid, list(table.widths), bold=True), "tblHeader")
        for heading, rows in table.sections:
            if heading:
                cells = _add_row(grid, [heading], bold=True).cells
                cells[0].merge(cells[-1])
            for row in rows:
                _mark(_add_row(grid, row), "cantSplit")
        document.add_paragraph(_NOT_IN_XML.sub(" ", " ".join(table.notes)))
    document.save(str(path))


def _add_row(grid: Any, texts: Sequence[str], *, bold: bool = False) -> Any:
    row = grid.add_row()
    for cell, text in zip(row.cells, texts, strict=False):
        cell.paragraphs[0].add_run(_NOT_IN_XML.sub(" ", text)).bold = bold
    return row


def _mark(row: Any, name: str) -> None:
    """Repeat a header on each page, or keep a row on one. python-docx has no call for either."""
    from docx.oxml.parser import OxmlElement

    row._tr.get_or_add_trPr().append(OxmlElement(f"w:{name}"))


def as_string(text: str) -> str:
    """What a workbook's cell can hold of a text."""
    cut = text if len(text) <= _CELL_LENGTH else text[: _CELL_LENGTH - 1] + "…"
    # XlsxWriter would take text between these tags for its own markup.
    return " " + cut if cut.startswith("<r>") else cut


def add_sheet(book: Any, table: TextTable) -> None:
    """To a workbook of XlsxWriter's."""
    sheet, last = book.add_worksheet(table.title), len(table.widths) - 1
    widths = [_SHEET_CHARACTERS * percent // 100 for percent in table.widths.values()]
    ruled = {"text_wrap": True, "valign": "top", "border": 1}
    plain, bold = book.add_format(ruled), book.add_format({**ruled, "bold": True})
    rows = [([table.title], book.add_format({"bold": True})), (list(table.widths), bold)]
    for heading, some in table.sections:
        rows += [*[([heading], bold)] * bool(heading), *((row, plain) for row in some)]
    footnote = book.add_format({"text_wrap": True, "valign": "top"})
    rows += [([note], footnote) for note in table.notes]
    for place, width in enumerate(widths):
        sheet.set_column(place, place, width + 2)
    for number, (texts, style) in enumerate(rows):
        if not texts[1:]:
            sheet.merge_range(number, 0, number, last, "", style)
            # Excel does not fit the height of a merged cell to its text.
            sheet.set_row(number, _LINE_POINTS * (len(texts[0]) // _SHEET_CHARACTERS + 1))
        for place, text in enumerate(texts):
            sheet.write_string(number, place, as_string(text), style)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(1)
