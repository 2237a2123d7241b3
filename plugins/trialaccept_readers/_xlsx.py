"""New workbooks: values through calamine, and from the markup what calamine leaves out.

Parsing a large sheet's markup would take several times as long as the rest, so it is searched, and
only for what the workbook's styles and a few plain words show that it may hold.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Collection, Iterator
from functools import cached_property, partial
from typing import Any

from trialaccept import InputError, ReadOptions
from trialaccept.toolkit import check_zip
from trialaccept_readers._grid import MAX_CELLS, MAX_COLUMNS, check_size
from trialaccept_readers._number_formats import matters
from trialaccept_readers._worksheet import Block, Place, Run, Tab, Worksheet

_BUILT_IN = {
    "2": "0.00",
    "9": "0%",
    "10": "0.00%",
    "11": "0.00E+00",
    "16": "d-mmm",
    "17": "mmm-yy",
    **dict.fromkeys(("4", "39", "40", "43"), "#,##0.00"),
    **dict.fromkeys(("56", "58"), "m-d"),  # in East Asian locales
}
_TAG = rb"<(?:\w+:)?"
_END = rb"</(?:\w+:)?"
_CELL = _TAG + rb"c "
_VALUE = _TAG + rb"v>([^<]*)"
_FORMULA = _CELL + rb"([^>]*)>\s*%sf\b[^>]*(?:/>|>[^<]*%sf>)\s*(?:%s)?" % (_TAG, _END, _VALUE)
_HIDDEN = rb'[^>]*\bhidden="(?:1|true)"[^>]*'
_FONT_CHANGES = (b"superscript", b"<strike", b":strike")
_OFF = ("0", "false")


def _place(reference: bytes) -> Place:
    letters, column = reference.rstrip(b"0123456789"), 0
    for letter in letters:
        column = 26 * column + letter - 64
    return int(reference[len(letters) :]) - 1, column - 1


class Workbook:
    def __init__(self, data: bytes, options: ReadOptions) -> None:
        from python_calamine import CalamineWorkbook

        self._archive = zipfile.ZipFile(io.BytesIO(data))
        check_zip(self._archive, len(data), options)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def _elements(self, member: str, *path: str) -> list[Any]:
        from defusedxml.ElementTree import fromstring

        if member not in self._archive.namelist():
            return []
        return fromstring(self._archive.read(member)).findall(
            "/".join(f"{{*}}{tag}" for tag in path)
        )

    def tabs(self) -> Iterator[Tab]:
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        members = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target")))[1:]
            for link in links
            if link.get("Type").endswith("/worksheet")
        }
        for sheet in self._elements("xl/workbook.xml", "sheets", "sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            if link in members:
                name, visible = sheet.get("name"), sheet.get("state", "visible") == "visible"
                yield Tab(name, visible, partial(self._read, name, members[link]))

    @cached_property
    def _styles(self) -> dict[bytes, Any]:
        styles = self._elements("xl/styles.xml", "cellXfs", "xf")
        return {b"%d" % number: style for number, style in enumerate(styles)}

    @cached_property
    def _formats(self) -> dict[bytes, str]:
        """By the number of the style, for those that matter."""
        custom = self._elements("xl/styles.xml", "numFmts", "numFmt")
        codes = _BUILT_IN | {each.get("numFmtId"): each.get("formatCode") for each in custom}
        by_style = {n: codes.get(style.get("numFmtId"), "") for n, style in self._styles.items()}
        return {number: code for number, code in by_style.items() if matters(code)}

    @cached_property
    def _struck_styles(self) -> list[bytes]:
        fonts = self._elements("xl/styles.xml", "fonts", "font")
        struck = {str(number) for number, font in enumerate(fonts) if _is_struck(font)}
        return [number for number, style in self._styles.items() if style.get("fontId") in struck]

    @cached_property
    def _shared_runs(self) -> dict[bytes, list[Run]]:
        """By the number of the shared string, for those in several fonts that may matter."""
        member = "xl/sharedStrings.xml"
        markup = self._archive.read(member) if member in self._archive.namelist() else b""
        if not self._struck_styles and not any(word in markup for word in _FONT_CHANGES):
            return {}
        strings = map(_runs, self._elements(member, "si"))
        return {b"%d" % number: runs for number, runs in enumerate(strings) if runs}

    def _read(self, name: str, member: str) -> Worksheet:
        markup = self._archive.read(member)
        _check_extent(markup)
        sheet = Worksheet(
            self._book.get_sheet_by_name(name).to_python(skip_empty_area=False),
            formats={at: self._formats[style] for at, style in _styled(markup, self._formats)},
            struck={at for at, _ in _styled(markup, self._struck_styles)},
            runs=dict(self._rich_cells(member, markup)),
            uncomputed=self._uncomputed(markup),
            merged=list(_merged(markup)),
        )
        if b't="e"' in markup:
            for cell, text in re.findall(_CELL + rb'([^>]*t="e"[^>]*)>.*?v>([^<]*)', markup, re.S):
                row, column = _place_of(cell)
                sheet.make_room([(row, column)])
                sheet.rows[row][column] = text.decode()
        if b"hidden=" in markup:
            rows, spans = (re.findall(_TAG + tag + _HIDDEN, markup) for tag in (b"row ", b"col "))
            sheet.hidden_rows = [_number(row, b"r") - 1 for row in rows if b' r="' in row]
            for span in spans:
                last = min(_number(span, b"max"), sheet.width)
                sheet.hidden_columns += range(_number(span, b"min") - 1, last)
        return sheet

    def _rich_cells(self, member: str, markup: bytes) -> Iterator[tuple[Place, list[Run]]]:
        if self._shared_runs:
            for cell, number in re.findall(_CELL + rb'([^>]*t="s"[^>]*)>\s*' + _VALUE, markup):
                if number in self._shared_runs:
                    yield _place_of(cell), self._shared_runs[number]
        if b"rPr>" in markup:  # text that stands in the sheet itself
            for cell in self._elements(member, "sheetData", "row", "c"):
                if (text := cell.find("{*}is")) is not None and (runs := _runs(text)):
                    yield _place_of(b'r="%s"' % cell.get("r", "").encode()), runs

    def _uncomputed(self, markup: bytes) -> list[Place]:
        """Libraries that write a formula leave its value blank, or put 0 there."""
        formulas = re.findall(_FORMULA, markup) if b"f>" in markup else []
        if not formulas:
            return []
        settings = self._elements("xl/workbook.xml", "calcPr")
        awaits_calculation = any(each.get("fullCalcOnLoad", "0") not in _OFF for each in settings)
        only_zeros = len(formulas) > 2 and all(value in (b"", b"0") for _, value in formulas)
        never_calculated = only_zeros and "xl/calcChain.xml" not in self._archive.namelist()
        unsaved = (b"", b"0") if awaits_calculation or never_calculated else (b"",)
        return [
            _place_of(cell)
            for cell, value in formulas
            if value in unsaved and (value or b't="str"' not in cell)
        ]


def _is_struck(font: Any) -> bool:
    return any(line.get("val") not in _OFF for line in font.findall("{*}strike"))


def _runs(text: Any) -> list[Run]:
    return [
        Run(
            run.findtext("{*}t", ""),
            run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None,
            None if (font := run.find("{*}rPr")) is None else _is_struck(font),
        )
        for run in text.findall("{*}r")
    ]


def _styled(markup: bytes, styles: Collection[bytes]) -> Iterator[tuple[Place, bytes]]:
    """The filled cells that have one of these styles."""
    if styles:
        pattern = _CELL + rb'([^>]*?\bs="(%s)"[^>]*)(?<!/)>' % b"|".join(styles)
        yield from ((_place_of(cell), style) for cell, style in re.findall(pattern, markup))


def _merged(markup: bytes) -> Iterator[Block]:
    for corners in re.findall(rb'mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"', markup):
        (top, left), (bottom, right) = sorted(map(_place, corners))
        yield Block(range(top, bottom + 1), range(left, max(left, right) + 1))


def _number(tag: bytes, attribute: bytes) -> int:
    return int(tag.split(b' %s="' % attribute)[1].partition(b'"')[0])


def _place_of(attributes: bytes) -> Place:
    if not (match := re.search(rb'\br="([A-Z]+\d+)"', attributes)):
        raise InputError(
            "its cells have no addresses. Open it in a spreadsheet program and save it."
        )
    return _place(match[1])


def _check_extent(markup: bytes) -> None:
    """calamine makes room for every cell up to the furthest that is filled."""
    filled = rb"[^>]*(?<!/)>"
    far = {_place(cell)[1] for cell in re.findall(rb' r="([A-Z]{2,}\d+)"' + filled, markup)}
    width = max(far, default=25) + 1
    if width > min(MAX_COLUMNS, MAX_CELLS >> 20) or re.search(rb' r="[A-Z]+\d{7}', markup):
        rows = re.findall(rb' r="[A-Z]+(\d+)"' + filled, markup)
        check_size(max(map(int, rows), default=0), width)
