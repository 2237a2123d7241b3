"""Data frames that are handed to the API."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import polars as pl

from trialaccept.core.columns import slug
from trialaccept.core.errors import InputError, UsageError
from trialaccept.reading.headers.vocabulary import TRIAL


def as_sources(source: Any) -> list[Any]:
    """A list of sources, in which dicts that follow one another have become one frame."""
    sources: list[Any] = []
    items = source if isinstance(source, list | tuple) else [source]
    for typed, group in groupby(items, lambda item: isinstance(item, Mapping)):
        items = list(group)
        sources += [from_rows(items)] if typed else items
    return sources


def from_rows(rows: Sequence[Mapping[str, object]]) -> pl.DataFrame:
    """A row without a `trial` is numbered."""
    if any(isinstance(row.get("trial"), list | tuple) for row in rows):
        raise UsageError("A dict is one row. Give a list of dicts, or make a DataFrame of columns.")
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {str(name): [_as_cell(row.get(name)) for row in rows] for name in names}
    if not any(slug(name) in ("trial", *TRIAL) for name in columns):
        columns = {"trial": [f"Trial {number + 1}" for number in range(len(rows))], **columns}
    return pl.DataFrame(columns, dict.fromkeys(columns, pl.String))


def as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if isinstance(frame, pl.DataFrame):
        return frame
    if not type(frame).__module__.startswith("pandas") or not hasattr(frame, "columns"):
        raise UsageError(
            f"The source is a {type(frame).__name__}. Pass a path, or a polars or pandas DataFrame."
        )
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.columns.has_duplicates:
        repeated = sorted(map(str, frame.columns[frame.columns.duplicated()]))
        raise InputError(f"The data frame has more than one column named {repeated}. Rename them.")
    return pl.DataFrame([_from_pandas(str(name), frame[name]) for name in frame.columns])


def _from_pandas(name: str, column: Any) -> pl.Series:
    """Without pyarrow, which `polars.from_pandas` needs for text. To pandas, NaN is missing."""
    if column.dtype.kind in "fiub" and not hasattr(column.dtype, "na_value"):
        return pl.Series(name, column.to_numpy(), nan_to_null=True)
    values = column.astype(object).where(column.notna(), None).tolist()
    try:
        series = pl.Series(name, values)
    except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):
        pass
    else:
        if series.dtype != pl.Object:
            return series
    return pl.Series(name, [_as_cell(value) for value in values], dtype=pl.String)


def _as_cell(value: object) -> str | None:
    if isinstance(value, list | tuple):
        return ";".join(map(str, value))
    return None if value is None else str(value)
