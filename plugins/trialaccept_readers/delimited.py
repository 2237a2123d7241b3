"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from trialaccept import InputError, Reader, ReadOptions, Sheet, hookimpl
from trialaccept_readers._grid import MAX_CELLS, MAX_COLUMNS, grid
from trialaccept_readers._text import as_utf8, opening

# In order of preference: a comma may be a decimal mark, and the others cannot.
_DELIMITERS = "\t;|,"
_CUT_SHORT = "the file ends in the middle of this row. Copy or export it again."


def sniff(sample: str) -> str:
    """The delimiter that splits most of the opening rows into one number of cells."""

    def regularity(delimiter: str) -> tuple[bool, int]:
        rows = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter)
        try:
            split = [row for row in islice(rows, 100) if len(row) > 1]
        except csv.Error:
            return False, 0
        if not split:
            return False, 0
        width, count = Counter(map(len, split)).most_common(1)[0]
        # A delimiter splits the header too, which a decimal comma or a list in a cell does not.
        worded = (sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in row) for row in split)
        return max(worded) >= max(2, width * 0.6), count

    return max(_DELIMITERS, key=regularity)


def read(path: Path, options: ReadOptions) -> list[Sheet]:
    data, messages = as_utf8(path.read_bytes(), options)
    first_line, declared = 1, None
    if hint := re.match(rb'"?sep=([ -~\t])"?(\r\n|\n|\r)', data):
        data, first_line, declared = data[hint.end() :], 2, hint[1].decode()
    delimiter = options.delimiter or declared or sniff(data[:100_000].decode(errors="ignore"))
    cells, lines, problems = _regular(data, delimiter) or _irregular(data.decode(), delimiter)
    return [
        Sheet(
            cells,
            lines + (first_line - 1),
            problems,
            messages=messages,
            headers="unknown",
            decimal_point=False,
        )
    ]


Grid = tuple[pl.DataFrame, pl.Series, pl.Series | None]


def _regular(data: bytes, delimiter: str) -> Grid | None:
    """The fast way, for a file whose every row has the same number of cells."""
    head = data[:100_000].split(b"\n", 1)[0]
    if head.count(delimiter.encode()) >= MAX_COLUMNS or b"\r" in head[:-1] or len(head) == 100_000:
        return None
    if re.search(re.escape(delimiter.encode()) + rb' +"', data[:100_000]):
        return None
    breaks = _line_breaks(data)
    if (head.count(delimiter.encode()) + 1) * breaks > min(len(data) + (1 << 20), MAX_CELLS):
        return None  # most rows are short, or there are too many cells
    try:
        cells = pl.read_csv(data, has_header=False, separator=delimiter, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    rows = pl.int_range(1, cells.height + 1, eager=True)
    extra_lines = breaks + (not data.endswith(b"\n")) - cells.height
    if extra_lines:
        if cells.select(pl.any_horizontal(pl.all().str.contains(r'(?s)".*\n|\n.*"')).any()).item():
            return None  # a stray quote may have joined two rows
        inside = cells.select(pl.sum_horizontal(pl.all().str.count_matches("\n", literal=True)))
        rows += inside.to_series().cum_sum().shift(fill_value=0)
    # A short last row comes back padded, which could hide that the file was cut off.
    if not data.endswith((b"\n", delimiter.encode(), b'""')) and cells[-1, -1] is None:
        return None
    return cells, rows, None


def _line_breaks(data: bytes) -> int:
    """`data.count`, in a third of the time."""
    blocks = np.array_split(np.frombuffer(data, np.uint8), 1 + (len(data) >> 18))
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)


def _irregular(text: str, delimiter: str) -> Grid:
    records, lines = [], []
    for line, record in _records(text, delimiter):
        records.append(record)
        lines.append(line)
    problems: list[str | None] = [None] * len(records)
    widths = Counter(len(record) for record in records[:-1] if len(record) > 1)
    if (
        widths
        and not text.endswith(("\n", "\r"))
        and len(records[-1]) < widths.most_common(1)[0][0]
    ):
        problems[-1] = _CUT_SHORT
    return grid(records), pl.Series(lines, dtype=pl.Int64), pl.Series(problems, dtype=pl.String)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line on which it starts."""
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 22))
    # The added last line shows whether a quote was left open.
    source = io.StringIO(text + "\n\0", newline="").readlines()
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            if record == ["\0"]:
                return
            if record and record[-1].endswith("\0") and "\n" in record[-1]:
                raise csv.Error("a quote is never closed")
            if reader.line_num > line:
                # Within one line a stray quote is harmless. Across lines it may swallow rows.
                lines = source[line - 1 : reader.line_num]
                next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
            if record:
                yield line, record
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line}: {error}. The file may be cut short; if not, check that row's quotes."
        ) from None


def _is_delimited(head: bytes) -> bool:
    text = (opening(head) or "").lstrip()
    return any(mark in text for mark in _DELIMITERS) and not text.startswith(
        ("{", "[", "<", "%PDF")
    )


@hookimpl
def trialaccept_readers() -> list[Reader]:
    return [Reader("delimited", (".csv", ".tsv", ".tab", ".txt"), read, _is_delimited)]
