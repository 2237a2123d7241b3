"""Design sheets: tables whose values fill the blank cells of the rows that they name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import polars as pl

from trialaccept.core.columns import IDENTITY, Kind, slug
from trialaccept.core.errors import InputError, nearest
from trialaccept.core.frames import mapped
from trialaccept.core.internal import CARRIED, JOINED, NATURAL
from trialaccept.core.settings import ReadOptions
from trialaccept.plugin.context import Context
from trialaccept.plugin.reader import Sheet
from trialaccept.reading.draft import Draft
from trialaccept.reading.headers.assign import candidates
from trialaccept.reading.headers.header import CHOSEN, NAME, Header
from trialaccept.reading.layouts.grid import find_table
from trialaccept.reading.sources.inputs import File, Inputs
from trialaccept.reading.sources.shelf import Cells
from trialaccept.reading.sources.walk import read_source
from trialaccept.reading.values.cells import under_our_columns
from trialaccept.reading.values.text import as_text, given, replaced
from trialaccept.validation.problems import Problems
from trialaccept.validation.stage import check_cells
from trialaccept.validation.tidy import plain

col = pl.col
ABOUT = "about_"  # a column that only informs the reader


@dataclass
class _Design:
    """`lines` has a `key:N` for each of `keys`, `key:measure`, the values, and where each is."""

    name: str
    keys: list[str]
    values: list[str]
    lines: pl.DataFrame
    matched: set[int] = field(default_factory=set)

    @property
    def on(self) -> list[str]:
        return [f"key:{place}" for place in range(len(self.keys))]


def joined(cells: Cells, sources: Sequence[Any], context: Context) -> tuple[Cells, Inputs]:
    """The cells with their blanks filled, and the record of the sheets."""
    designs: list[_Design] = []
    record = Inputs()
    for source in sources:
        sheets = read_source(source, _as_for_a_sheet(context), partial(_take, designs, cells))
        if sheets.skipped or not sheets.sources:
            raise InputError("\n".join(sheets.skipped) or f"{source} holds no design sheet.")
        record.extend(sheets)
    cells = cells.changed(lambda table: _filled(table, designs, context))
    for place, design in enumerate(designs):
        unmatched = sorted(set(design.lines["_line"]) - design.matched)
        if unmatched:
            lines = ", ".join(map(str, unmatched[:10])) + ", …" * (len(unmatched) > 10)
            keys = ", ".join(name.removeprefix(CARRIED) for name in design.keys) or "measure"
            message = (
                f"{len(unmatched):,} of its lines match no row on {keys} (line {lines}). Check "
                "their spelling; a blank matches only a blank."
            )
            sheet = record.sources[place]
            record.sources[place] = replace(sheet, messages=[*sheet.messages, message])
    return cells, record


def _as_for_a_sheet(context: Context) -> Context:
    """What the user said of the input's layout does not hold for a design sheet."""
    read = ReadOptions(max_megabytes=context.settings.read.max_megabytes)
    changes = {"read": read, "defaults": {}, "measure_defaults": {}}
    return replace(context, settings=context.settings.model_copy(update=changes))


def _take(designs: list[_Design], cells: Cells, file: File, context: Context) -> Inputs:
    """Every sheet of a workbook that can serve. One that cannot is an error only if all are."""
    record, unusable = Inputs(), []
    for sheet in file.sheets:
        source = file.source(sheet)
        try:
            sheet, headers, messages = _understood(sheet, cells, context)
        except InputError as error:
            unusable.append(f"{source.name}: {error}")
            continue
        designs.append(_checked(sheet, headers, source.name, context))
        record.sources.append(
            replace(source, rows=sheet.cells.height, headers=headers, messages=messages)
        )
    if not record.sources:
        raise InputError("\n".join(unusable))
    first = record.sources[0]
    record.sources[0] = replace(first, messages=[*first.messages, *unusable])
    return record


def _understood(
    sheet: Sheet, cells: Cells, context: Context
) -> tuple[Sheet, list[Header], list[str]]:
    """A header's `column` is that of the input which it matches or fills."""
    theirs = {slug(n.removeprefix(CARRIED)): n for n in cells.schema if n.startswith(CARRIED)}

    def read(texts: Sequence[str]) -> Iterator[Header]:
        for header in candidates(texts, context):
            exact = header.how in (CHOSEN, NAME) and header.column in context.registry.columns
            if not exact and slug(header.text) in theirs:
                yield Header(header.text, theirs[slug(header.text)], NAME)
            else:
                yield header if exact or header.column in IDENTITY else Header(header.text)

    if sheet.headers == "unknown":
        sheet = find_table(
            sheet,
            context.settings.read,
            lambda texts: sum(bool(h.column) for h in read([text for text in texts if text])),
        )
    headers = list(read(sheet.cells.columns))
    used = [h.column for h in headers if h.column]
    if twice := [name for name in used if used.count(name) > 1]:
        raise InputError(f"two of its headers stand for {twice[0]}. Remove one.")
    keys = [name for name in used if _is_key(name)]
    if not [name for name in keys if name in cells.schema] and "measure" not in used:
        names = ", ".join([n.removeprefix(CARRIED) for n in cells.schema if _is_key(n)][:12])
        raise InputError(f"its header has no column in common with the input. Add one of {names}.")
    if len(keys) == len(used):
        raise InputError("its header names no value to fill, such as benefit or expected_effect.")
    messages = [
        f"the column {h.text!r} is neither the input's nor one of ours, so it was not used."
        + (
            f" Did you mean {near}?"
            if (near := nearest(slug(h.text), context.registry.columns))
            else ""
        )
        for h in headers
        if not h.column and not h.text.startswith(ABOUT)
    ]
    return sheet, headers, messages


def _is_key(column: str) -> bool:
    return column in IDENTITY or column.startswith(CARRIED)


def _key(cells: pl.Series) -> pl.Series:
    """Whatever a spreadsheet did to its spaces, a whole number or a leading sign."""
    text = as_text(cells).str.normalize("NFC").str.replace_all(r"\s+", " ").str.strip_chars(" '")
    return text.str.replace(r"^(\d+)\.0$", "$1").fill_null("")


def _measure(cells: pl.DataFrame, context: Context) -> pl.Series:
    default = context.settings.defaults.get("measure")
    typed = cells.with_columns(
        given(cells, "measure").fill_null(pl.lit(default, pl.String)).alias("measure")
    )
    spellings = context.registry.spellings
    return mapped(typed["measure"], lambda cell: spellings.get(slug(cell), (cell,))[0], pl.String)


def _checked(sheet: Sheet, headers: Sequence[Header], name: str, context: Context) -> _Design:
    keys = [h for h in headers if h.column and _is_key(h.column)]
    filling = [h for h in headers if h.column and h not in keys]
    values = [str(h.column) for h in filling]
    cells = under_our_columns(Draft.of(sheet, filling, name, context)).cells
    kinds = context.registry.columns
    cells = cells.with_columns(
        *(plain(cells[value], kinds[value]) for value in values),
        *(_key(sheet.cells[h.text]).alias(f"key:{place}") for place, h in enumerate(keys)),
        _measure(cells, context).alias("key:measure"),
    )
    logs = {spelling: as_log for spelling, (_, as_log) in context.registry.spellings.items()}
    named = cells["measure"] if "measure" in cells else cells["key:measure"]
    cells = cells.with_columns(natural=mapped(named, lambda m: not logs.get(slug(m)), pl.Boolean))
    given_any = [col(v).is_not_null() for v in values if v != "measure" or len(values) == 1]
    cells = cells.filter(pl.any_horizontal(given_any) | col("_problem").is_not_null())
    for line, problem in cells.drop_nulls("_problem")["_line", "_problem"].rows():
        raise InputError(f"{name}, line {line}: {problem}")
    problems = Problems()
    parsed = check_cells(cells.select(*values, row="_line"), context, problems)
    for line, reasons in problems.by_row().sort("row").rows():
        column, rule, remedy = reasons[0].values()
        typed = cells.filter(_line=line)[column][0]
        raise InputError(f"{name}, line {line}: {column} {typed!r} {rule}. {remedy}")
    design = _Design(name, [str(h.column) for h in keys], values, cells)
    on = [*design.on, "key:measure"]
    for value in (value for value in values if value != "measure"):
        meant = parsed[value] if kinds[value] is not Kind.TEXT else cells[value]
        rows = (
            cells.with_columns(meant=meant.hash())
            .drop_nulls(value)
            .unique([*on, "meant"], maintain_order=True)
        )
        clashes = (
            rows.group_by(on, maintain_order=True)
            .agg("_line", value)
            .filter(col("_line").list.len() > 1)
        )
        for lines, typed in clashes["_line", value].rows():
            raise InputError(
                f"{name}: lines {lines[0]} and {lines[1]} give the same rows two values of "
                f"{value}, "
                f"{typed[0]!r} and {typed[1]!r}. Keep one, or add a column that tells them apart."
            )
    return design


def _filled(table: pl.DataFrame, designs: Sequence[_Design], context: Context) -> pl.DataFrame:
    default = pl.lit(context.settings.defaults.get("trial"), pl.String)
    for design in designs:
        labels = table.with_columns(
            trial=given(table, "trial").fill_null(default) if "trial" not in table else "trial"
        )
        keys = pl.DataFrame(
            [
                *(
                    _key(
                        labels[name]
                        if name in labels
                        else pl.Series([None] * table.height, dtype=pl.String)
                    ).alias(key)
                    for key, name in zip(design.on, design.keys, strict=True)
                ),
                _measure(table, context).alias("key:measure"),
            ]
        )
        pairs = _pairs(keys, design)
        design.matched.update(pairs["_line"].unique())
        for value in design.values:
            offers = pairs.drop_nulls(value).unique("index", keep="first", maintain_order=True)
            matched = keys.select(index=pl.int_range(pl.len(), dtype=pl.UInt32)).join(
                offers, "index", "left", maintain_order="left"
            )
            takes = given(table, value).is_null() & pl.lit(matched[value].is_not_null())
            where = pl.format("{}, line {}", pl.lit(design.name), pl.lit(matched["_line"]))
            filled = {value: pl.lit(matched[value]), JOINED + value: where}
            table = replaced(
                table, takes, **filled, **{NATURAL + value: pl.lit(matched["natural"])}
            )
    return table


def _pairs(keys: pl.DataFrame, design: _Design) -> pl.DataFrame:
    """Each row's `index` with each line that is for it. A line for its own measure comes first.

    A line that names a measure is not for a row of another. It is for a row with none, unless
    lines for several measures would be.
    """
    on, measure = ["any", *design.on], col("key:measure")
    lines = design.lines.with_columns(any=True).with_columns(
        sole=measure.drop_nulls().n_unique().over(on) == 1
    )
    rows = keys.rename({"key:measure": "row_measure"}).with_row_index().with_columns(any=True)
    fits = measure.is_null() | (col("row_measure") == measure).fill_null(col("sole"))
    return rows.join(lines, on).filter(fits).sort(measure.is_null(), "_line")
