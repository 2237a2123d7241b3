"""Finding the table in a grid of cells: its header, its rows, and the notes around it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import polars as pl

from trialaccept.core.errors import InputError
from trialaccept.core.settings import ReadOptions
from trialaccept.plugin.reader import Sheet, lines_of
from trialaccept.reading.headers.vocabulary import TRIAL

_SEARCHED, _MOST_TABLES = 50, 1000
_NUMERIC = r"^[\s(<>=≤≥+\-−–]*[\d.,·]*\d"
_NOTE = re.compile(
    r"^\s*([*†‡§¶#¹²³⁴ᵃᵇᶜᵈ]|(notes?|sources?|abbreviations?|legend|key|footnotes?)\b)", re.I
)
_TOO_LONG = (
    "the row has more cells than the header. Put quotes around a cell that holds the delimiter."
)

Score = Callable[[list[str]], int]
Row = Sequence[str | None]


@dataclass(frozen=True)
class Located:
    """A table, the text above and below it, and its title if it is one of several."""

    sheet: Sheet
    around: Sequence[str] = ()
    messages: Sequence[str] = ()
    title: str | None = None


def find_table(sheet: Sheet, options: ReadOptions, score: Score) -> Sheet:
    """All the rows under the header. `score` says how much a row's cells look like one."""
    grid = _filled(sheet)
    at, depth = _header(grid.cells, lines_of(grid), options.header_row, score)
    return _under(_stacked(grid.cells, at, depth), _rows(grid, range(at + 1, grid.cells.height)))


def find_tables(sheet: Sheet, options: ReadOptions, score: Score) -> list[Located]:
    """The tables that stand one below another, each without its closing notes."""
    grid = _filled(sheet)
    cells, lines = grid.cells, lines_of(grid)
    at, depth = _header(cells, lines, options.header_row, score)
    headers = [at, *_later_headers(cells, at, score)]
    titled = _lone(cells, at - depth) is not None
    # A lone cell above a header is its title if it is set apart, or if the first table has one.
    starts = [
        h - depth
        if _lone(cells, h - depth) and (titled or _is_apart(lines, h - depth))
        else h - depth + 1
        for h in headers[1:]
    ]
    parts: list[_Part] = []
    for start, header, stop in zip([0, *starts], headers, [*starts, cells.height], strict=True):
        header_names = _stacked(cells, header, depth)
        title = _lone(cells, header - depth) if header - depth >= start and starts else None
        end = _end_of_table(cells, lines, header + 1, stop)
        part = _Part(
            header_names, title, range(start, header), [range(header + 1, end)], range(end, stop)
        )
        if parts and not title and header_names == parts[-1].names and not parts[-1].notes:
            parts[-1] = parts[-1]._replace(rows=parts[-1].rows + part.rows, notes=part.notes)
        else:
            parts.append(part)
    return [_located(grid, part, parts[-1].notes) for part in parts]


class _Part(NamedTuple):
    names: list[str]
    title: str | None
    above: range
    rows: list[range]
    notes: range


def _located(grid: Sheet, part: _Part, closing: range) -> Located:
    """The notes that close a sheet serve all its tables."""
    cells, lines, messages = grid.cells, lines_of(grid), []
    if notes := part.notes:
        where = f"line {lines[notes[0]]}" + f" to {lines[notes[-1]]}" * bool(notes[1:])
        first = next(filter(None, cells.row(notes[0])))[:40]
        messages.append(f"{where} was left out as a note under the table: {first!r}.")
    rows = sorted({*part.above, *part.notes, *closing})
    around = [text for at in rows if (text := " ".join(filter(None, cells.row(at))).strip())]
    return Located(_under(part.names, _rows(grid, *part.rows)), around, messages, part.title)


def _filled(sheet: Sheet) -> Sheet:
    """Without its empty rows."""
    filled = pl.Series(dtype=pl.Boolean)
    if sheet.cells.width:
        filled = sheet.cells.to_series().str.contains(r"\S").fill_null(False)
    if not filled.all():
        others = sheet.cells.filter(~filled).select(pl.any_horizontal(pl.all().str.contains(r"\S")))
        filled = filled.scatter((~filled).arg_true(), others.to_series().fill_null(False))
    if not filled.any():
        raise InputError("it is empty. It needs a header and a row for each comparison.")
    return _picked(sheet, lambda rows: rows.filter(filled))


def _rows(sheet: Sheet, *ranges: range) -> Sheet:
    return _picked(sheet, lambda rows: pl.concat([rows[r.start : r.stop] for r in ranges]))


def _picked(sheet: Sheet, pick: Callable[[Any], Any]) -> Sheet:
    beside = {"lines": lines_of(sheet), "problems": sheet.problems, "notes": sheet.notes}
    picked = {name: pick(rows) for name, rows in beside.items() if rows is not None}
    return replace(sheet, cells=pick(sheet.cells), **picked)


def _under(names: list[str], sheet: Sheet) -> Sheet:
    cells, problems = sheet.cells, sheet.problems
    # R's write.table numbers its rows, and gives that column no header.
    numbered = cells.height > 1 and cells.width > 1 and not names[-1] and all(names[:-1])
    if (
        numbered
        and cells[:3, 0].to_list() == ["1", "2", "3"][: cells.height]
        and not cells[:, -1].has_nulls()
    ):
        names = ["", *names[:-1]]
    # A cell past the header's last means that a delimiter inside a cell has shifted the row.
    # That cannot happen in a workbook.
    width = max(position for position, name in enumerate(names, 1) if name)
    beyond = [c for c in cells.columns[width:] if cells[c].null_count() < cells.height]
    if beyond and not sheet.part:
        stray = pl.any_horizontal(pl.col(beyond).str.contains(r"\S"))
        too_long = cells.select(pl.when(stray).then(pl.lit(_TOO_LONG))).to_series()
        problems = too_long if problems is None else problems.fill_null(too_long)
    kept = {
        column: name or f"column_{position}"
        for position, (column, name) in enumerate(zip(cells.columns, names, strict=True), 1)
        if name or cells[column].null_count() < cells.height
    }
    cells = cells.select(list(kept))
    cells.columns = _distinct(list(kept.values()))
    return replace(sheet, cells=cells, problems=problems, headers="own")


def _later_headers(cells: pl.DataFrame, at: int, score: Score) -> list[int]:
    """Rows that begin as the header does, or with another word for the trial, and hold no data."""
    first = next((place for place, cell in enumerate(cells.row(at)) if cell), 0)
    openings = [cells[at, first], "trial", "Trial", *TRIAL, *map(str.capitalize, TRIAL)]
    later = cells[:, first].is_in(openings).arg_true()
    return [
        row
        for row in later.filter(later > at + 1).head(_MOST_TABLES)
        if not any(re.fullmatch(r"[-\d.,]+", cell or "") for cell in cells.row(row))
        and score(_names(cells.row(row))) > 1
    ]


def _lone(cells: pl.DataFrame, at: int) -> str | None:
    """The text of a row that has no other, even if a merged cell repeats it."""
    filled = set(filter(None, _names(cells.row(at)))) if at >= 0 else set()
    return filled.pop() if len(filled) == 1 else None


def _is_apart(lines: pl.Series, at: int) -> bool:
    return bool(lines[at] > lines[at - 1] + 1)


def _names(row: Row) -> list[str]:
    return [" ".join((cell or "").split()) for cell in row]


def _header(
    cells: pl.DataFrame, lines: pl.Series, wanted: int | None, score: Score
) -> tuple[int, int]:
    """The row that names the most columns, and how many rows up to it make the header."""
    positions = range(min(_SEARCHED, cells.height))
    if wanted is not None:
        if wanted not in lines:
            raise InputError(f"line {wanted} is empty or past the end. Check --header-row.")
        positions = range(lines.index_of(wanted) or 0, cells.height)[:1]
    options: list[tuple[int, list[str]]] = []
    for at in positions:
        names = _names(cells.row(at))
        numbers = sum(bool(re.match(_NUMERIC, name)) for name in names)
        plain = sum(bool(re.fullmatch(r"-?[\d.]+", name)) for name in names)
        if options and (plain > 9 or (numbers > 1 and any(score(o) for _, o in options))):
            break  # the data have begun
        options.append((at, names))
        if at and not any(re.fullmatch(r"[-\d.,]+", name) for name in names):
            options.append((at, _joined(_names(cells.row(at - 1)), names)))
    at, names = max(options, key=lambda option: score(option[1]))
    if not score(names):
        widest = max(sum(map(bool, names)) for _, names in options)
        at, names = next(option for option in options if sum(map(bool, option[1])) > widest / 2)
    depth = 1 + (names != _names(cells.row(at)))
    # A row further up belongs to the header if it tells all its repeated names apart.
    if depth <= at and _repeats(names) and not _repeats(_stacked(cells, at, depth + 1)):
        depth += 1
    return at, depth


def _repeats(names: list[str]) -> bool:
    return len({*names} - {""}) < sum(map(bool, names))


def _stacked(cells: pl.DataFrame, at: int, depth: int) -> list[str]:
    names = _names(cells.row(at))
    for above in range(at - 1, at - depth, -1):
        names = _joined(_names(cells.row(above)), names)
    return names


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """ "Treatment" over "Events" and "Total". A merged cell is named only at its left."""
    names, group, seen = [], "", set[str]()
    for above, below in zip(upper, lower, strict=True):
        group = above or (group if below and below not in seen else "")
        seen = {below} if above else {*seen, below}
        names.append(below if above == below else f"{group} {below}".strip())
        group = "" if above == below else group
    return names if sum(map(bool, upper)) > 1 else lower


def _distinct(names: list[str]) -> list[str]:
    """Repeats are numbered, the first too, so that none of them is recognised by chance."""
    counts, seen = Counter(names), Counter[str]()
    result = []
    for name in names:
        distinct = name
        while counts[name] > 1 and (distinct in counts or distinct in result):
            seen[name] += 1
            distinct = f"{name} ({seen[name]})"
        result.append(distinct)
    return result


def _end_of_table(cells: pl.DataFrame, lines: pl.Series, start: int, stop: int) -> int:
    """Closing rows without a number are notes from the first that is set apart or reads as one.

    Any other row stays, so that a trial with no data is rejected where it can be seen.
    """
    end = stop
    for at in range(stop - 1, max(start, stop - _SEARCHED), -1):
        filled = [cell for cell in cells.row(at) if cell and cell.strip()]
        marked = bool(_NOTE.match(filled[0]))
        if any(re.match(_NUMERIC, cell) or re.search(r"\d\W*[(\[]", cell) for cell in filled[1:]):
            break
        sparse = len(filled) <= max(1, cells.width // 2)
        if marked or (sparse and (_is_apart(lines, at) or len(filled[0].split()) > 6)):
            end = at
    return end
