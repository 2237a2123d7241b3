"""Tables as CSV and Excel, and figures as SVG, PNG and PDF. Needed only when asked for."""

import subprocess
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import polars.selectors as cs

from trialaccept.core.errors import needs_extra
from trialaccept.output import manuscript
from trialaccept.present.pool import summary
from trialaccept.present.pool.selection import Pools
from trialaccept.present.run.lines import findings_sheets
from trialaccept.present.run.study import Study

_IMAGES = {"svg", "png", "pdf"}
_SHEET_ROWS = 1_048_550  # with room for sentences and a header
_FORMULA = r"^(?:\s*[=+\-@]|[\t\r])"
_NUMBERS = r"^[-+]?[\d.]+(?:[eE][-+]?\d+)?%?(?:;[-+]?[\d.]+(?:[eE][-+]?\d+)?%?)*$"


def check_exports(formats: Collection[str]) -> None:
    """Find a missing library before the run, not after it."""
    with needs_extra("export"):
        if _IMAGES & set(formats):
            import vl_convert  # noqa: F401
        if "docx" in formats:
            import docx  # noqa: F401


def export(formats: Collection[str], study: Study, folder: Path) -> list[str]:
    """Gives a line for figures that could not be drawn, which costs no other file."""
    check_exports(formats)
    if {"csv", "xlsx"} & set(formats):
        flat = {name: _flat(table) for name, table in study.tables.items()}
        for name, table in flat.items() if "csv" in formats else ():
            write_csv(table, folder / f"{name}.csv")
        if "xlsx" in formats:
            findings = findings_sheets(study)
            if "findings" in flat and study.tables["findings"] is study.table("findings"):
                flat["findings_table"] = flat.pop("findings")  # or it would clash with "Findings"
            readable = {name: table.lazy() for name, (_, table) in findings.items()}
            # A workbook's names ignore case, and a plugin's table keeps its own.
            readable = {
                name + " in words" * (name.lower() in flat): sheet
                for name, sheet in readable.items()
            }
            above = dict(
                zip(readable, (sentences for sentences, _ in findings.values()), strict=True)
            )
            write_workbook(readable | flat, folder / "tables.xlsx", above)
    kinds = sorted(_IMAGES & set(formats))
    return [
        *_for_a_manuscript(formats, study, folder),
        *(_draw(kinds, folder / "charts") if kinds else []),
    ]


def _for_a_manuscript(formats: Collection[str], study: Study, folder: Path) -> list[str]:
    if not {"docx", "xlsx"} & set(formats):
        return []
    tables = summary.tables(Pools(study))
    if not tables:
        return ["No docx was written: it holds a summary of findings, which needs a pool."] * (
            "docx" in formats
        )
    if "docx" in formats:
        manuscript.write_document(tables, folder / "summary_of_findings.docx")
    if "xlsx" in formats:
        with _workbook(folder / "summary_of_findings.xlsx") as book:
            for table in tables:
                manuscript.add_sheet(book, table)
    return []


@contextmanager
def _workbook(path: Path, **options: Any) -> Iterator[Any]:
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    try:
        with xlsxwriter.Workbook(path, {**options, "tmpdir": path.parent}) as book:
            yield book
    except FileCreateError as error:
        raise OSError(str(error)) from error


def _draw(kinds: list[str], folder: Path) -> list[str]:
    """In a process of its own, because the renderer can abort, as it does under `ulimit -v`."""
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("render.py")),
        str(folder),
        *kinds,
    ]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if not done.returncode:
        return []
    for unfinished in folder.glob("*.part"):
        unfinished.unlink()
    why = (
        done.stdout.strip()[:200]
        or "the renderer stopped, as it does under a limit on virtual memory"
    )
    return [
        f"Not all figures could be saved as {' and '.join(kinds)}: {why}. The tables, the report "
        "and the specifications in charts/ are complete."
    ]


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


def write_workbook(
    tables: Mapping[str, pl.LazyFrame], path: Path, above: Mapping[str, Sequence[str]] | None = None
) -> None:
    """A sheet for each table, and further sheets for one that is too long.

    Those in `above` are for reading: they have these sentences at the top, and show few digits.
    """
    with _workbook(path, constant_memory=True) as book:
        for name, table in tables.items():
            height = table.select(pl.len()).collect().item()
            for number, start in enumerate(range(0, max(height, 1), _SHEET_ROWS), 1):
                sheet = book.add_worksheet(name[:26] + (f" {number}" if start else ""))
                _fill(
                    book, sheet, table.slice(start, _SHEET_ROWS).collect(), (above or {}).get(name)
                )


def _fill(book: Any, sheet: Any, table: pl.DataFrame, above: Sequence[str] | None) -> None:
    for row, sentence in enumerate(above or ()):
        sheet.write_string(row, 0, sentence)
    top = len(above) + 1 if above else 0
    sheet.freeze_panes(top + 1, 0)
    if above is not None and table.width:
        sheet.autofilter(top, 0, top + table.height, table.width - 1)
    bold = book.add_format({"bold": True, "text_wrap": above is not None})
    for place, column in enumerate(table):
        sheet.write_string(top, place, column.name, bold)
        texts = column.head(200).drop_nulls() if column.dtype == pl.String else ()
        width = max(8, min(len(column.name), 24), *map(len, texts))
        shown = None
        if above is not None and column.dtype == pl.Float64:
            shown = book.add_format({"num_format": _shown_as(column.name)})
        sheet.set_column(place, place, min(width + 3, 60), shown)
    for row, values in enumerate(table.iter_rows(), top + 1):
        for place, value in enumerate(values):
            if value is not None:
                _write_cell(sheet, row, place, value)


def _shown_as(header: str) -> str:
    if header.startswith(("Probability", "Confidence")):
        return '[<0.001]"<0.1%";[>0.999]">99.9%";0.0%'
    return {"P": "[<0.0001]0.0E+00;0.0000", "I²": "0%", "Level (%)": "General"}.get(
        header, "0.000#"
    )


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif not isinstance(value, str) and value - value == 0:
        sheet.write_number(row, column, value)
    else:
        sheet.write_string(row, column, manuscript.as_string(str(value)))
