"""Finding the table in a grid of cells: its header, its rows, and the notes around it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from trialaccept.core.errors import InputError
from trialaccept.core.settings import ReadOptions
from trialaccept.plugin.reader import Sheet, lines_of

_SEARCHED = 50
_NUMERIC = r"^[\s(<>=≤≥+\-−–]*[\d.,·]*\d"
_NOTE = re.compile(r"^\s*([*†‡§¶#]|(notes?|sources?|abbreviations?|legend|key|footnotes?)\b)", re.I)
_LEVEL = re.compile(r"(\d\d(?:\.\d+)?) ?% ?(?:CI|confidence)", re.I)
_OWN_LEVEL = re.compile(r"\d\d|level", re.I)
_TOO_LONG = (
    "the row has more cells than the header. Put quotes around a cell that holds the delimiter."
)

Score = Callable[[list[str]], int]
Row = Sequence[str | None]


def find_table(sheet: Sheet, options: ReadOptions, score: Score, *, notes: bool = True) -> Sheet:
    """`score` says how much a row's cells look like the header."""
    lines = lines_of(sheet)
    if not sheet.cells.width:
        raise InputError("it is empty. It needs a header and a row for each comparison.")
    filled = sheet.cells.to_series().str.contains(r"\S").fill_null(False)
    if not filled.all():
        others = sheet.cells.filter(~filled).select(pl.any_horizontal(pl.all().str.contains(r"\S")))
        filled = filled.scatter((~filled).arg_true(), others.to_series().fill_null(False))
    if not filled.any():
        raise InputError("it is empty. It needs a header and a row for each comparison.")
    cells, lines = sheet.cells.filter(filled), lines.filter(filled)
    problems = (
        pl.Series([None], dtype=pl.String).new_from_index(0, cells.height)
        if sheet.problems is None
        else sheet.problems.filter(filled)
    )

    at, names = _header(cells, lines, options.header_row, score)
    end = _end_of_table(cells, lines, at + 1) if notes else cells.height
    messages, assumptions = list(sheet.messages), list(sheet.assumptions)
    if end < cells.height:
        where = f"line {lines[end]}" + (f" to {lines[-1]}" if end + 1 < cells.height else "")
        first = next(filter(None, cells.row(end)))[:40]
        messages.append(f"{where} was left out as a note under the table: {first!r}.")
    around = [cell for row in (*cells[:at].rows(), *cells[end:].rows()) for cell in row if cell]
    body = slice(at + 1, end)
    cells, problems = cells[body], problems[body]
    if notes:
        problems = _after_another_header(cells, problems, names, score)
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
        stray = cells.select(pl.any_horizontal(pl.col(beyond).str.contains(r"\S"))).to_series()
        problems = problems.fill_null(pl.select(pl.when(stray).then(pl.lit(_TOO_LONG))).to_series())
    kept = {
        column: name or f"column_{position}"
        for position, (column, name) in enumerate(zip(cells.columns, names, strict=True), 1)
        if name or cells[column].null_count() < cells.height
    }
    cells = cells.select(list(kept))
    cells.columns = _distinct(list(kept.values()))
    levels = {level for text in around for level in _LEVEL.findall(text)}
    if notes and len(levels) == 1 and levels != {"95"} and not any(map(_OWN_LEVEL.search, names)):
        cells = cells.with_columns(ci_level=pl.lit(levels.pop()))
        assumptions.append("the level of its intervals is that in the text around the table.")
    return replace(
        sheet,
        cells=cells,
        lines=lines[body],
        problems=problems,
        messages=messages,
        assumptions=assumptions,
        headers="own",
    )


def _after_another_header(
    cells: pl.DataFrame, problems: pl.Series, names: list[str], score: Score
) -> pl.Series:
    """A second table may have its columns in another order, so its rows cannot use this header."""
    first = next(position for position, name in enumerate(names) if name)
    for at in (cells[:, first] == names[first]).arg_true().head(_SEARCHED):
        other = _names(cells.row(at))
        if other != names and score(other) > 1:
            below = pl.int_range(cells.height, eager=True) >= at
            problem = "the row is under a second header. Put each table in a file of its own."
            return problems.set(below & problems.is_null(), problem)
    return problems


def _names(row: Row) -> list[str]:
    return [" ".join((cell or "").split()) for cell in row]


def _header(
    cells: pl.DataFrame, lines: pl.Series, wanted: int | None, score: Score
) -> tuple[int, list[str]]:
    """The row that names the most columns, alone or joined to a row of arm names above it."""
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
    best = max(options, key=lambda option: score(option[1]))
    if score(best[1]):
        return best
    widest = max(sum(map(bool, names)) for _, names in options)
    return next(option for option in options if sum(map(bool, option[1])) > widest / 2)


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


def _end_of_table(cells: pl.DataFrame, lines: pl.Series, start: int) -> int:
    """Closing rows without a number are notes from the first that is set apart or reads as one.

    Any other row stays, so that a trial with no data is rejected where it can be seen.
    """
    end = cells.height
    for at in range(cells.height - 1, max(start, cells.height - _SEARCHED), -1):
        filled = [cell for cell in cells.row(at) if cell and cell.strip()]
        marked = bool(_NOTE.match(filled[0]))
        if any(re.match(_NUMERIC, cell) or re.search(r"\d\W*[(\[]", cell) for cell in filled[1:]):
            break
        sparse = len(filled) <= max(1, cells.width // 2)
        if marked or (sparse and (lines[at] > lines[at - 1] + 1 or len(filled[0].split()) > 6)):
            end = at
    return end
