"""Moving columns between polars, where missing is null, and numpy, where it is NaN."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeVar, cast

import numpy as np
import polars as pl
import polars.selectors as cs
from numpy.typing import NDArray

from trialaccept.core.columns import CLUSTERED
from trialaccept.core.internal import NOTE
from trialaccept.core.matching import coded
from trialaccept.core.newer import OURS, for_plugins
from trialaccept.stats.arrays import Floats, Ints
from trialaccept.stats.tables import MarkedTable, Table

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)


def floats(frame: pl.DataFrame, column: str | pl.Expr) -> Floats:
    """A column as a writable float array, with NaN for null."""
    series = frame[column] if isinstance(column, str) else frame.with_columns(_=column)["_"]
    if series.null_count() == len(series):
        return np.full(len(series), np.nan)
    return series.cast(pl.Float64).to_numpy(writable=True)


def table_of(rows: pl.DataFrame) -> Table:
    """Their counts. A pool's column `_zero_cell` says which tables a measure should correct."""
    counts = (floats(rows, name) for name in Table._fields)
    if "_zero_cell" not in rows:
        return Table(*counts)
    table = MarkedTable(*counts)
    table.marked = rows["_zero_cell"].fill_null(False).to_numpy()
    return table


def for_forms(rows: pl.DataFrame) -> pl.DataFrame:
    """As a measure's code gets them: with its own columns, and a cluster trial's data divided."""
    rows = for_plugins(rows)
    name = next((n for n in (OURS + "design_effect", "design_effect") if n in rows), None)
    if name is None or rows[name].null_count() == rows.height:
        return rows
    divided = (pl.col(n) / pl.col(name).fill_null(1) for n in CLUSTERED if n in rows)
    return rows.with_columns(divided).with_columns(pl.lit(None, pl.Float64).alias(name))


def attached(frame: pl.DataFrame, columns: Mapping[str, NDArray[Any]]) -> pl.DataFrame:
    """With arrays as columns, and null for NaN."""
    return frame.with_columns(
        pl.Series(n, values, nan_to_null=True) for n, values in columns.items()
    )


def as_lists(matrices: Mapping[str, NDArray[Any]]) -> list[pl.Series]:
    """Each matrix as a column, with a list for each of its rows."""
    return [
        pl.Series(name, np.ascontiguousarray(matrix)).arr.to_list()
        for name, matrix in matrices.items()
    ]


def keyed(rows: pl.DataFrame, columns: Mapping[str, NDArray[Any]]) -> pl.DataFrame:
    """Arrays as columns beside the `row` of `rows`, with null for NaN."""
    series = [pl.Series(name, values, nan_to_null=True) for name, values in columns.items()]
    return pl.DataFrame([rows["row"], *series])


def looked_up(frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    """The other columns of a frame at these values of its `row`, or null where it lacks one."""
    frame = frame.drop_nulls("row") if frame["row"].has_nulls() else frame
    keys, values = frame["row"], frame[[name for name in frame.columns if name != "row"]]
    if keys.equals(rows):
        return values
    if keys.is_empty():
        return values.clear(len(rows))
    return values.select(pl.all().gather(_places(keys.to_numpy(), rows.fill_null(-1).to_numpy())))


def _places(keys: Ints, wanted: Ints) -> pl.Series:
    """Where each wanted value stands among distinct keys, or null."""
    before = int(keys.min()) - 1
    span = int(keys.max()) - before
    if before >= -1 and span <= 8 * len(wanted):
        # Rows are usually near consecutive, and a table of them is much faster than a search.
        table = np.full(span + 2, len(keys), np.uint32)
        table[keys - before] = np.arange(len(keys), dtype=np.uint32)
        places = table.take(wanted - before, mode="clip")
        present = places < len(keys)
    else:
        order = np.argsort(keys, kind="stable").astype(np.uint32)
        places = order.take(np.searchsorted(keys[order], wanted), mode="clip")
        present = keys[places] == wanted
    return pl.select(pl.when(pl.Series(present)).then(pl.Series(places))).to_series()


@lru_cache(maxsize=1024)
def blank(name: str, dtype: Any) -> pl.Expr:
    """A column of nulls. Every run needs the same few hundred, which are slow to build."""
    return pl.lit(None, dtype).alias(name)


def beside(first: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """`first` with the columns of frames keyed by `row`. A repeated name takes the later value."""
    for other in others:
        if replaced := set(first.columns) & set(other.columns) - {"row"}:
            first = first.drop(replaced)
        if other.is_empty():
            types = other.schema.items()
            first = first.with_columns(blank(name, dtype) for name, dtype in types if name != "row")
        elif other.width > 1:
            # Unlike `hstack`, this keeps a column that is blank throughout as a single value.
            first = pl.concat([first, looked_up(other, first["row"])], how="horizontal")
    return first


def _is_constant(column: pl.Series) -> bool:
    if column.has_nulls():
        return column.null_count() == len(column)
    return not column.dtype.is_nested() and (column == column[:1]).all()


def groups(frame: pl.DataFrame, *keys: str) -> Iterator[tuple[tuple[Any, ...], pl.DataFrame]]:
    if frame.height and all(_is_constant(frame[key]) for key in keys):
        yield tuple(frame[key][0] for key in keys), frame
    else:
        yield from frame.partition_by(keys, as_dict=True).items()


def for_measures(frame: pl.DataFrame, *more: str | cs.Selector) -> pl.DataFrame:
    """Without the stages' own records, which cost as much to sort into groups as the data do."""
    kept = ~cs.starts_with("_", NOTE) | cs.matches("^_(is_ratio|typed_as_log|turned|fit_.*)$")
    for extra in more:
        kept |= cs.by_name(extra) if isinstance(extra, str) else extra
    return frame.select(kept)


def gathered(parts: list[pl.DataFrame], schema: Mapping[str, Any]) -> pl.DataFrame:
    """The frames of several groups as one in order of `row`, with at least these columns."""
    empty = pl.DataFrame(schema={"row": pl.Int64, **schema})
    together = pl.concat([empty, *parts], how="diagonal")
    return together if together["row"].is_sorted() else together.sort("row", maintain_order=True)


def mapped(text: pl.Series, function: Callable[[str], object], dtype: Any) -> pl.Series:
    """`function` of each cell, called once for each distinct value."""
    if text.null_count() == len(text):
        return pl.Series(text.name, dtype=dtype).clear(len(text))
    codes = coded(text)
    distinct = cast(pl.Enum, codes.dtype).categories
    values = pl.Series(text.name, [function(value) for value in distinct], dtype=dtype)
    return text if values.equals(distinct) else values.gather(codes.to_physical())


def decoded(frame: Frame) -> Frame:
    """With text for Enums."""
    enums = [name for name, dtype in frame.collect_schema().items() if isinstance(dtype, pl.Enum)]
    return frame.cast(dict.fromkeys(enums, pl.String)) if enums else frame


def has_note(code: str, column: str = "notes") -> pl.Expr:
    """In a column of codes that are separated by semicolons."""
    return pl.col(column).cast(pl.String).str.contains(f"(^|;){code}(;|$)").fill_null(False)


def noted(**conditions: pl.Expr) -> list[pl.Expr]:
    """Columns that put each keyword into `notes` on the rows where its condition holds."""
    return [condition.alias(NOTE + code) for code, condition in conditions.items()]
