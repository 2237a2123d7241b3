"""Rows and tables as JSON."""

import json
import math
from typing import Any

import polars as pl

from trialaccept.core.errors import UsageError
from trialaccept.web.limits import JSON_COLUMNS, JSON_ROWS, at_most


def parsed(text: str | bytes) -> Any:
    """Numbers stay as they were written, because their digits say how they were rounded."""
    try:
        value = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
        json.dumps(value, ensure_ascii=False).encode()  # Half a surrogate pair is not text.
    except (ValueError, RecursionError):
        raise UsageError("The request is not valid JSON. Check its syntax and encoding.") from None
    return value


def as_cells(row: object) -> dict[str, str | None]:
    if not isinstance(row, dict):
        raise UsageError('Give each row, and the defaults, as an object: {"benefit": "lower"}.')
    cells = {}
    for name, value in row.items():
        items = value if isinstance(value, list) else [value]
        if value is not None and not all(isinstance(item, str | bool) for item in items):
            raise UsageError(f"{name[:60]!r} must be text, a number, a list of them, or null.")
        cells[name] = None if value is None else ";".join(map(str, items))
    return cells


def as_rows(rows: object) -> list[dict[str, str | None]]:
    # Above all not a string, which the pipeline would take for a path.
    if not isinstance(rows, list) or not rows:
        raise UsageError("There are no rows. Give a list with at least one trial.")
    at_most(len(rows), JSON_ROWS, "rows")
    return list(map(as_cells, rows))


def as_frame(rows: list[dict[str, str | None]]) -> pl.DataFrame:
    names = dict.fromkeys(name for row in rows for name in row) or {"trial": None}
    at_most(len(names), JSON_COLUMNS, "columns")
    columns = {name: [row.get(name) for row in rows] for name in names}
    return pl.DataFrame(columns, schema=dict.fromkeys(names, pl.String))


def finite(value: Any) -> Any:
    """JSON has no infinity, and null means missing, so an infinity is written as text."""
    if isinstance(value, dict):
        return {name: finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(finite, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return value
