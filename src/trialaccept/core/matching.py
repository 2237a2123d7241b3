"""Finding the rows that are alike, faster than polars groups by several columns."""

import hashlib
from collections.abc import Sequence
from functools import reduce
from typing import cast

import numpy as np
import polars as pl


def coded(text: pl.Series) -> pl.Series:
    """As an Enum, which is cheaper to compare, to move and to write. Users get it as `String`."""
    if isinstance(text.dtype, pl.Enum):
        return text

    def cast_to_enum(values: pl.Series) -> pl.Series:
        return values.cast(pl.Enum(values.unique(maintain_order=True).drop_nulls()))

    if len(text) < 1000:
        return cast_to_enum(text)
    # Equal values mostly stand together, so only the first of each run is looked up.
    runs = text.rle_id()
    return cast_to_enum(text.filter(runs.diff().fill_null(1) > 0)).gather(runs)


def distinct(frame: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct rows of flags, small counts and repetitive text, and each row's place there."""
    codes, span = np.zeros(frame.height, np.int64), 1
    for column in frame:
        if column.null_count() == len(column):
            continue
        plain = column.dtype == pl.Boolean or column.dtype.is_integer()
        digits = column if plain else coded(column).to_physical()
        base = int(cast(int, digits.max())) + 1
        if digits.has_nulls():
            digits, base = digits.cast(pl.UInt32).fill_null(base), base + 1
        codes *= base
        codes += digits.to_numpy()
        span *= base
        if span > 4 * frame.height + 4096:
            seen = pl.Series(codes).unique().sort().to_numpy()
            codes, span = np.searchsorted(seen, codes), len(seen)
    examples = np.full(span, -1)
    examples[codes] = np.arange(frame.height)
    present = examples >= 0
    return frame[examples[present]], pl.Series((present.cumsum(dtype=np.uint32) - 1)[codes])


def spelt_out(flags: pl.DataFrame) -> pl.Series:
    """For each row, the names of its true columns with ; between them, or null."""
    kinds, places = distinct(flags)
    names = [";".join(name for name, on in row.items() if on) or None for row in kinds.to_dicts()]
    return coded(pl.Series(names, dtype=pl.String)).gather(places)


def first_rows(frame: pl.DataFrame, columns: Sequence[str]) -> pl.Series:
    """For each row, the first `row` that equals it in these columns. Usually that is its own.

    It is fastest if the first two columns tell most rows apart.
    """
    at = frame.select(signature(columns[:2]).is_duplicated()).to_series().arg_true()
    candidates = frame.select("row", *columns)[at]
    firsts = candidates.select(pl.col("row").min().over(signature(columns))).to_series()
    return frame["row"].clone().scatter(at, firsts)


def signature(columns: Sequence[str]) -> pl.Expr:
    """Equal for rows that are equal in these columns. Grouping by it is far faster than by them.

    Two different rows of one partition share its 64 bits with a chance of under one in a billion.
    """
    return reduce(
        lambda mixed, name: (mixed ^ pl.col(name).hash()).hash(),
        columns[1:],
        pl.col(columns[0]).hash().hash(),
    )


def digest_of(frame: pl.DataFrame, salt: str = "") -> str:
    """Equal for equal frames."""
    digest = hashlib.sha256(f"{salt}{frame.schema}".encode())
    if frame.width:
        digest.update(frame.hash_rows().to_numpy().tobytes())
    return digest.hexdigest()
