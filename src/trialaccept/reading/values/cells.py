"""One table's cells as plain text under our column names, with where each row came from."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl
import polars.selectors as cs

from trialaccept.core.columns import IDENTITY, LISTS, RESERVED, Kind, free_name
from trialaccept.core.frames import mapped
from trialaccept.core.internal import AS_PUBLISHED, CARRIED, ORIGIN, PUBLISHED_POOL, TYPED
from trialaccept.core.questions import Reading
from trialaccept.plugin.reader import Sheet
from trialaccept.reading.draft import MADE, Draft, TableDoubt, quoted, unchanged
from trialaccept.reading.headers.header import Header
from trialaccept.reading.headers.vocabulary import DERIVED, INTERVALS
from trialaccept.reading.values import compound
from trialaccept.reading.values.derived import merge
from trialaccept.reading.values.numbers import (
    AMBIGUOUS,
    Style,
    needs_reading,
    plain_number,
    respelt,
    style_of,
    unmarked,
)
from trialaccept.reading.values.text import as_text

_LABELS = (*IDENTITY, "arm_treatment", "arm_control", "family", "unit", "year")


def under_our_columns(draft: Draft) -> Draft:
    """Where plain text differs from what was typed, `TYPED` keeps that."""
    source, headers, context = draft.cells, draft.headers, draft.context
    options = context.settings.read
    kinds = context.registry.columns | dict.fromkeys(DERIVED, Kind.NUMBER) | {"year": Kind.TEXT}
    kinds |= {name: Kind.COUNT for name in DERIVED if "events" in name}
    # One that is only worked from, or was recognised under another name, is carried as well.
    kept = [Header(h.text) for h in headers if h.column in DERIVED and h.how != MADE]
    columns = {series.name: series for series in (_column(source, h) for h in (*headers, *kept))}
    cells = pl.DataFrame([*columns.values(), *source[list(ORIGIN)]])
    typed = cells
    valued = [h for h in headers if h.column and kinds[h.column] is not Kind.TEXT]
    if options.missing:
        cells = cells.with_columns(_blanked(cells[str(h.column)], options.missing) for h in valued)
    numeric = [h for h in valued if kinds[str(h.column)] is not Kind.CHOICE]
    numeric = [h for h in numeric if not source.schema[h.text].is_numeric()]
    if _all_plain(cells, {str(h.column): kinds[str(h.column)] for h in numeric}, options.decimal):
        numeric = []
    # A comma in a list may be a separator, so a list is no evidence of the decimal mark.
    evidence = [cells[str(h.column)] for h in numeric if kinds[str(h.column)] not in LISTS]
    style = style_of(evidence, options.decimal, decimal_point=draft.decimal_point)
    spilt = []
    for header in numeric:
        plain, *others = _read(cells[str(header.column)], header, kinds[str(header.column)], style)
        cells = cells.with_columns(plain)
        spilt += others
    for column in spilt:
        cells = merge(cells, column, context)
    names = [h.column for h in headers if h.column and h.column not in _LABELS]
    names = [name for name in names if name in cells]
    same = cells.select(pl.col(name).eq_missing(typed[name]).all() for name in names)
    changed = [typed[name].alias(TYPED + name) for name in names if not same[name][0]]
    return draft.with_cells(cells.with_columns(changed))


def decimal_marks(draft: Draft) -> Iterator[TableDoubt]:
    """Numbers such as 1,234 in a table whose other numbers do not show what the mark means."""
    cells = draft.cells
    typed = [name for name in cells.columns if name.startswith(TYPED)]
    if not typed:
        return
    ours = (
        cs.string() - cs.starts_with("_", CARRIED, TYPED) - cs.by_name(*_LABELS, require_all=False)
    )
    unclear = cells.select(ours.str.contains(AMBIGUOUS, literal=True).fill_null(False))
    if names := [column.name for column in unclear if column.any()]:
        headers = [header.text for header in draft.headers if header.column in names]
        yield TableDoubt(
            "decimal",
            f"a number under {quoted(headers or names)} has a mark before its last three digits, "
            "which could be a decimal mark or separate thousands. Which mark is the decimal one?",
            [
                Reading(
                    name,
                    f"the {name}: 1{mark}234 is just over one",
                    unchanged,
                    flags=["--decimal", mark],
                )
                for name, mark in (("point", "."), ("comma", ","))
            ],
            headers=headers,
            rows=unclear.select(pl.any_horizontal(names)).to_series(),
        )


def as_reviewed(cells: pl.DataFrame, sheet: Sheet) -> pl.DataFrame:
    """With how a review pooled each row, and what it printed."""
    if sheet.pools is None:
        return cells
    methods = sheet.cells.select(cs.starts_with("pool_").cast(pl.String).str.replace(",", "."))
    published = {**methods.to_dict(), **sheet.pools.to_dict()}
    return cells.with_columns(
        published[name].cast(dtype, strict=False).alias(AS_PUBLISHED + name)
        for name, dtype in PUBLISHED_POOL.items()
        if name in published
    )


def _column(source: pl.DataFrame, header: Header) -> pl.Series:
    series = source.get_column(header.text)
    if header.column:
        return as_text(series).alias(header.column)
    name = header.text
    if name in RESERVED:
        name = free_name(name, {*RESERVED, *source.columns})
    return series.alias(CARRIED + name)


def _blanked(cells: pl.Series, codes: Sequence[str]) -> pl.Series:
    """The user's missing codes as null: -99 stands for -99.0 and −99 too."""

    def key(text: str) -> object:
        number = plain_number(text, Style("decimal", "decimal"))
        return float(number) if number and "%" not in number else respelt(text).lower()

    missing = set(map(key, codes))
    return mapped(cells, lambda text: None if key(text) in missing else text, pl.String)


def _all_plain(cells: pl.DataFrame, kinds: dict[str, Kind], decimal: str | None) -> bool:
    """Whether every number is already plain, as in most large files. It checks them all at once."""
    parsed = cells.select(
        pl.col(name).cast(pl.Int64 if kind is Kind.COUNT else pl.Float64, strict=False).null_count()
        for name, kind in kinds.items()
    )
    return decimal != "," and all(parsed[name][0] == cells[name].null_count() for name in kinds)


def _read(cells: pl.Series, header: Header, kind: Kind, style: Style) -> list[pl.Series]:
    """The column in plain text, then the other columns that its cells turned out to hold."""
    odd = needs_reading(cells, style, count=kind is Kind.COUNT)
    if not odd.any():
        return [cells]
    distinct = cells.filter(odd).unique()
    parts = list(map(partial(_parts, header=header, kind=kind, style=style), distinct))
    names = dict.fromkeys([cells.name, *sorted({name for part in parts for name in part})])
    return [
        cells.replace_strict(
            distinct,
            pl.Series([part.get(name) for part in parts], dtype=pl.String),
            default=cells if name == cells.name else None,
            return_dtype=pl.String,
        ).alias(name)
        for name in names
    ]


def _parts(cell: str, header: Header, kind: Kind, style: Style) -> compound.Parts:
    """A cell that cannot be read stays as it is, for validation to reject."""
    column, parts = str(header.column), None
    typed, cell = cell, unmarked(cell)
    if kind in LISTS:
        # "-2,2" is two margins typed with a comma, unless commas are known to be decimal.
        if style.comma == "decimal" or "," not in cell:
            items = [plain_number(item, style) for item in cell.strip("; ").split(";")]
            parts = {column: ";".join(map(str, items))} if all(items) else None
    elif len(cell) > compound.MAX_LENGTH:
        parts = None
    elif column == "p_value":
        parts = compound.p_value(cell)
    elif column in INTERVALS:
        parts = _under(compound.interval(cell, style), column)
    elif (
        column.startswith("events_") and cell.endswith("%") and (share := plain_number(cell, style))
    ):
        parts = {column.replace("events", "percent"): share}
    elif number := plain_number(cell, style, count=kind is Kind.COUNT):
        parts = {column: number}
    elif header.meaning.paired in INTERVALS:
        parts = _under(compound.result(cell, style), str(header.meaning.paired), column)
    elif header.meaning.paired:
        parts = compound.pair(cell, style, column, header.meaning.paired)
    elif column == "estimate":
        parts = compound.result(cell, style)
    elif column.startswith(("events_", "percent_")):
        cell = re.sub(r"\((\d+)\)$", r"(\1%)", cell) if "(%)" in header.text else cell
        parts = compound.counts(cell, style, column.rpartition("_")[2])
    return parts or {column: typed}


def _under(parts: compound.Parts | None, interval: str, centre: str = "") -> compound.Parts | None:
    """An interval's parts under the columns that this one fills."""
    if parts is None or {"measure", "p_value"} & set(parts):
        return None
    names = dict(
        zip(("estimate", "ci_lower", "ci_upper"), (centre, *INTERVALS[interval]), strict=True)
    )
    return {names.get(name, name): text for name, text in parts.items()}
