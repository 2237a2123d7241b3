"""Small operations on a table of cells that are still text."""

import numpy as np
import polars as pl

from trialaccept.core.columns import MISSING
from trialaccept.core.errors import InputError
from trialaccept.core.frames import floats
from trialaccept.stats.arrays import Floats

col = pl.col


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


def given(cells: pl.DataFrame, name: str) -> pl.Expr:
    """The cell, or null if it is blank or the table lacks the column."""
    if name not in cells:
        return pl.lit(None, pl.String)
    return pl.when(~col(name).str.strip_chars().str.to_lowercase().is_in(MISSING)).then(name)


def number(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars().cast(pl.Float64, strict=False)


def flagged(cells: pl.DataFrame, where: pl.Expr | pl.Series, problem: str) -> pl.DataFrame:
    return cells.with_columns(col("_problem").fill_null(pl.when(where).then(pl.lit(problem))))


def with_note(cells: pl.DataFrame, where: pl.Expr | pl.Series, code: str) -> pl.DataFrame:
    noted = pl.concat_str("_source_notes", pl.lit(code), separator=";", ignore_nulls=True)
    return cells.with_columns(_source_notes=pl.when(where).then(noted).otherwise("_source_notes"))


def replaced(cells: pl.DataFrame, where: pl.Expr, **texts: pl.Expr) -> pl.DataFrame:
    """With these cells in place of those that the table has, if any."""
    return cells.with_columns(
        pl.when(where).then(text).otherwise(name if name in cells else None).alias(name)
        for name, text in texts.items()
    )


def anywhere(cells: pl.DataFrame, condition: pl.Expr) -> bool:
    return bool(cells.with_columns(_holds=condition)["_holds"].any())


def numbers(cells: pl.DataFrame, name: str) -> Floats:
    """The column's plain numbers, with NaN for any other cell or if the table lacks it."""
    return floats(cells, number(col(name))) if name in cells else np.full(cells.height, np.nan)
