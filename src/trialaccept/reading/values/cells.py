"""One table's cells as plain text under our column names, with where each row came from."""

import re
from collections.abc import Sequence
from functools import partial

import polars as pl
import polars.selectors as cs

from trialaccept.core.columns import IDENTITY, LISTS, RESERVED, Kind, free_name, slug
from trialaccept.core.errors import InputError
from trialaccept.core.frames import mapped
from trialaccept.core.internal import AS_PUBLISHED, CARRIED, ORIGIN, PUBLISHED_POOL, TYPED
from trialaccept.plugin.context import Context
from trialaccept.plugin.reader import Sheet, lines_of
from trialaccept.reading.headers.header import Header
from trialaccept.reading.headers.vocabulary import DERIVED, INTERVALS, YEAR
from trialaccept.reading.values import compound
from trialaccept.reading.values.derived import derive, merge
from trialaccept.reading.values.numbers import Style, needs_reading, plain_number, respelt, style_of


def as_cells(
    sheet: Sheet, headers: Sequence[Header], file: str, context: Context
) -> tuple[pl.DataFrame, list[str]]:
    """With what was assumed. Where plain text differs from what was typed, `TYPED` keeps that."""
    source, options = sheet.cells, context.settings.read
    kinds = context.registry.columns | dict.fromkeys(DERIVED, Kind.NUMBER)
    kinds |= {name: Kind.COUNT for name in DERIVED if "events" in name}
    origin = (file, lines_of(sheet), sheet.problems, sheet.notes)
    cells = pl.DataFrame([_column(source, header) for header in headers]).with_columns(
        *(_column(source, Header(h.text)) for h in headers if h.column in DERIVED),
        *(
            pl.lit(value).cast(dtype).alias(name)
            for (name, dtype), value in zip(ORIGIN.items(), origin, strict=True)
        ),
    )
    if sheet.pools is not None:
        methods = cells.select(cs.starts_with("pool_").str.replace(",", "."))
        published = {**methods.to_dict(), **sheet.pools.to_dict()}
        cells = cells.with_columns(
            published[name].cast(dtype, strict=False).alias(AS_PUBLISHED + name)
            for name, dtype in PUBLISHED_POOL.items()
            if name in published
        )
    cells = cells.drop(set(sheet.overridable) & set(context.settings.defaults), strict=False)
    headers = [header for header in headers if not header.column or header.column in cells]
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
    style = style_of(evidence, options.decimal, decimal_point=sheet.decimal_point)
    spilt = []
    for header in numeric:
        own, *others = _read(cells[str(header.column)], header, kinds[str(header.column)], style)
        cells = cells.with_columns(own)
        spilt += others
    for column in spilt:
        cells = merge(cells, column, context)
    years = [h.text for h in headers if slug(h.text) in YEAR and sheet.headers != "exact"]
    cells = cells.with_columns(
        as_text(source[y]).str.strip_chars().alias("_year") for y in years[:1]
    )
    cells, assumptions = derive(cells, headers, context, exact=sheet.headers == "exact")
    cells = cells if "_named_by" in cells else cells.drop("_year", strict=False)
    names = [h.column for h in headers if h.column and h.column not in IDENTITY]
    names = [name for name in names if name in cells]
    same = cells.select(pl.col(name).eq_missing(typed[name]).all() for name in names)
    changed = [typed[name].alias(TYPED + name) for name in names if not same[name][0]]
    return cells.with_columns(changed), assumptions


def _column(source: pl.DataFrame, header: Header) -> pl.Series:
    series = source.get_column(header.text)
    if header.column:
        return as_text(series).alias(header.column)
    name = header.text
    if name in RESERVED:
        name = free_name(name, {*RESERVED, *source.columns})
    return series.alias(CARRIED + name)


def as_text(series: pl.Series) -> pl.Series:
    """Typed values as they would be typed, so that every source meets the same checks."""
    try:
        if isinstance(series.dtype, pl.List | pl.Array):
            items = series.cast(pl.List(pl.String))
            return items.list.eval(pl.element().fill_null("?")).list.join(";")
        return series.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise InputError(
            f"the column {series.name!r} holds {series.dtype}. It must hold text or numbers."
        ) from None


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
    column, found = str(header.column), None
    typed, cell = cell, cell.rstrip("*†‡§ ")  # a footnote's mark
    if kind in LISTS:
        # "-2,2" is two margins typed with a comma, unless commas are known to be decimal.
        if style.comma == "decimal" or "," not in cell:
            items = [plain_number(item, style) for item in cell.strip("; ").split(";")]
            found = {column: ";".join(map(str, items))} if all(items) else None
    elif len(cell) > compound.MAX_LENGTH:
        found = None
    elif column == "p_value":
        found = compound.p_value(cell)
    elif column in INTERVALS:
        found = _under(compound.interval(cell, style), column)
    elif (
        column.startswith("events_") and cell.endswith("%") and (share := plain_number(cell, style))
    ):
        found = {column.replace("events", "percent"): share}
    elif number := plain_number(cell, style, count=kind is Kind.COUNT):
        found = {column: number}
    elif header.meaning.paired in INTERVALS:
        found = _under(compound.result(cell, style), str(header.meaning.paired), column)
    elif header.meaning.paired:
        found = compound.pair(cell, style, column, header.meaning.paired)
    elif column == "estimate":
        found = compound.result(cell, style)
    elif column.startswith(("events_", "percent_")):
        cell = re.sub(r"\((\d+)\)$", r"(\1%)", cell) if "(%)" in header.text else cell
        found = compound.counts(cell, style, column.rpartition("_")[2])
    return found or {column: typed}


def _under(parts: compound.Parts | None, interval: str, centre: str = "") -> compound.Parts | None:
    """An interval's parts under the columns that this one fills."""
    if parts is None or {"measure", "p_value"} & set(parts):
        return None
    names = dict(
        zip(("estimate", "ci_lower", "ci_upper"), (centre, *INTERVALS[interval]), strict=True)
    )
    return {names.get(name, name): text for name, text in parts.items()}
