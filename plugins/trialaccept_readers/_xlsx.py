"""New workbooks: values through calamine, and from the markup what calamine leaves out."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from trialaccept import InputError, ReadOptions
from trialaccept.toolkit import check_zip
from trialaccept_readers._grid import MAX_CELLS, MAX_COLUMNS, check_size

_BUILT_IN = {"2": "0.00", "4": "#,##0.00", "9": "0%", "10": "0.00%"}
# The formats that change a number's text: by a percent sign, or by zeros before or after it.
_SHOWN = re.compile(r".*%.*|(#,##)?(00+|0+\.0+)")
_CELL = rb"<(?:\w+:)?c "
_UNSAVED = (
    _CELL + rb'r="(\w+)"(?![^>]*t="str")[^>]*><(?:\w+:)?f[^>]*>[^<]*</(?:\w+:)?f>'
    rb"(<(?:\w+:)?v ?/>|<(?:\w+:)?v></|</)"
)
Place = tuple[int, int]  # a row and a column, from 0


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

    def sheets(self) -> Iterator[tuple[str, bool, str]]:
        """Each worksheet's name, whether it is visible, and the member that holds it."""
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        members = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target")))[1:]
            for link in links
            if link.get("Type").endswith("/worksheet")
        }
        for sheet in self._elements("xl/workbook.xml", "sheets", "sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            if link in members:
                yield sheet.get("name"), sheet.get("state", "visible") == "visible", members[link]

    @cached_property
    def _formats(self) -> dict[bytes, str]:
        """By the number of the style, for those that matter."""
        own = self._elements("xl/styles.xml", "numFmts", "numFmt")
        codes = _BUILT_IN | {each.get("numFmtId"): each.get("formatCode") for each in own}
        styles = self._elements("xl/styles.xml", "cellXfs", "xf")
        found = {b"%d" % i: codes.get(style.get("numFmtId"), "") for i, style in enumerate(styles)}
        return {style: code for style, code in found.items() if _SHOWN.fullmatch(code)}

    def read(
        self, name: str, member: str
    ) -> tuple[list[list[Any]], dict[Place, str], list[tuple[int, int, int]]]:
        """A sheet's values, its cells' formats, and its ranges that are merged down a column."""
        markup = self._archive.read(member)
        if b"f>" in markup and (blank := re.search(_UNSAVED, markup)):
            raise InputError(
                f"the formula in {name}!{blank[1].decode()} has no saved value. "
                "Open the workbook in a spreadsheet program and save it."
            )
        _check_extent(markup)
        rows: list[list[Any]] = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if b't="e"' in markup:
            for cell, text in re.findall(_CELL + rb'([^>]*t="e"[^>]*)>.*?v>([^<]*)', markup, re.S):
                row, column = _place(_reference(cell))
                rows[row][column] = text.decode()
        formats = {}
        if self._formats:
            styled = _CELL + rb'([^>]*?\bs="(%s)"[^>]*)(?<!/)>' % b"|".join(self._formats)
            for cell, style in re.findall(styled, markup):
                formats[_place(_reference(cell))] = self._formats[style]
        merged = re.findall(rb'mergeCell ref="(([A-Z]+)\d+):\2(\d+)"', markup)
        return rows, formats, [(_place(top)[1], _place(top)[0], int(end)) for top, _, end in merged]


def _reference(attributes: bytes) -> bytes:
    if not (found := re.search(rb'\br="([A-Z]+\d+)"', attributes)):
        raise InputError(
            "its cells have no addresses. Open it in a spreadsheet program and save it."
        )
    return found[1]


def _check_extent(markup: bytes) -> None:
    """calamine makes room for every cell up to the furthest that is filled."""
    filled = rb"[^>]*(?<!/)>"
    far = {_place(cell)[1] for cell in re.findall(rb' r="([A-Z]{2,}\d+)"' + filled, markup)}
    width = max(far, default=25) + 1
    if width > min(MAX_COLUMNS, MAX_CELLS >> 20) or re.search(rb' r="[A-Z]+\d{7}', markup):
        rows = re.findall(rb' r="[A-Z]+(\d+)"' + filled, markup)
        check_size(max(map(int, rows), default=0), width)
