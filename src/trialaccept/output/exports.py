"""Tables as CSV and Excel, and figures as SVG, PNG and PDF. Needed only when asked for."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, cast

import polars as pl
import polars.selectors as cs

from trialaccept.core.errors import needs_extra

_SHEET_ROWS = 1_048_575
_CELL_LENGTH = 32_767
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FORMULA = r"^(?:\s*[=+\-@]|[\t\r])"
_NUMBERS = r"^[-+]?[\d.]+(?:[eE][-+]?\d+)?%?(?:;[-+]?[\d.]+(?:[eE][-+]?\d+)?%?)*$"


def check_exports(formats: Collection[str]) -> None:
    """Find a missing library before the run, not after it."""
    with needs_extra("export"):
        if {"svg", "png", "pdf"} & set(formats):
            import vl_convert  # noqa: F401


def export(
    formats: Collection[str],
    tables: Mapping[str, pl.LazyFrame],
    charts: Mapping[str, dict[str, Any]],
    folder: Path,
) -> None:
    check_exports(formats)
    flat = (
        {name: _flat(table) for name, table in tables.items()}
        if {"csv", "xlsx"} & set(formats)
        else {}
    )
    if "csv" in formats:
        for name, table in flat.items():
            write_csv(table, folder / f"{name}.csv")
    if "xlsx" in formats:
        write_workbook(flat, folder / "tables.xlsx")
    for kind in {"svg", "png", "pdf"} & set(formats):
        import vl_convert

        for name, spec in charts.items():
            options = {"scale": 3} if kind == "png" else {}
            image = getattr(vl_convert, f"vegalite_to_{kind}")(
                _printable(spec), allowed_base_urls=[], **options
            )
            content = image.encode() if isinstance(image, str) else image
            (folder / "charts" / f"{name}.{kind}").write_bytes(content)


def _printable(value: Any) -> Any:
    """A specification without the characters that XML forbids, which abort the renderer."""
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_printable, value))
    return _NOT_XML.sub("\ufffd", value) if isinstance(value, str) else value


def _flat(table: pl.LazyFrame) -> pl.LazyFrame:
    """Numbers, Booleans and text only. `reason` already spells out `reasons`."""

    def as_text(name: str, dtype: Any) -> pl.Expr:
        if isinstance(dtype, pl.List) and not dtype.inner.is_nested():
            return pl.col(name).cast(pl.List(pl.String)).list.join(";")
        if dtype.is_nested():
            return pl.struct(pl.col(name)).struct.json_encode()
        if dtype == pl.Binary:
            return pl.col(name).bin.encode("hex")
        return pl.col(name).dt.to_string() if dtype.is_temporal() else pl.col(name).cast(pl.String)

    table = table.drop("reasons", strict=False)
    others = table.select(~(cs.integer() | cs.float() | cs.boolean() | cs.string()))
    return table.with_columns(as_text(*column) for column in others.collect_schema().items())


def _inert(text: pl.Expr) -> pl.Expr:
    """With a leading apostrophe where a spreadsheet would run the text as a formula."""
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBERS)
    return pl.when(risky).then("'" + text).otherwise(text)


def write_csv(table: pl.LazyFrame, path: Path) -> None:
    names = table.collect_schema().names()
    headers = pl.DataFrame({"name": names}).select(_inert(pl.col("name"))).to_series()
    renamed: dict[str, str] = {}
    for name, header in zip(names, headers, strict=True):
        while header != name and header in (*names, *renamed.values()):
            header = f"'{header}"
        renamed[name] = header
    table = table.with_columns(_inert(cs.string()).name.keep())
    # The mark makes Excel read the file as UTF-8.
    table.rename(renamed).sink_csv(path, include_bom=True, engine="streaming")


def write_workbook(tables: Mapping[str, pl.LazyFrame], path: Path) -> None:
    """A sheet for each table, and further sheets for one that is too long."""
    import xlsxwriter

    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            height = table.select(pl.len()).collect().item()
            for number, start in enumerate(range(0, max(height, 1), _SHEET_ROWS), 1):
                part = table.slice(start, _SHEET_ROWS).collect()
                sheet = book.add_worksheet(name[:26] + (f" {number}" if start else ""))
                sheet.freeze_panes(1, 0)
                for column, header in enumerate(part.columns):
                    sheet.write_string(0, column, header, bold)
                    longest = (
                        part[:200, column].cast(pl.String).str.len_chars().max()
                        if part.schema[header] == pl.String
                        else 0
                    )
                    sheet.set_column(
                        column, column, min(max(len(header), cast(int, longest or 0), 8) + 2, 60)
                    )
                for row, values in enumerate(part.iter_rows(), 1):
                    for column, value in enumerate(values):
                        if value is not None:
                            _write_cell(sheet, row, column, value)


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif not isinstance(value, str) and value - value == 0:
        sheet.write_number(row, column, value)
    else:
        text = str(value)
        cut = text if len(text) <= _CELL_LENGTH else text[: _CELL_LENGTH - 1] + "…"
        # XlsxWriter would take text between these tags for its own markup.
        sheet.write_string(row, column, " " + cut if cut.startswith("<r>") else cut)
