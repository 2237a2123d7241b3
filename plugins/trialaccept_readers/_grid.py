"""Rows of uneven length as one frame of text."""

from collections.abc import Sequence
from itertools import zip_longest

import polars as pl

from trialaccept import InputError

MAX_COLUMNS = 5000
MAX_CELLS = 200_000_000


def check_size(height: int, width: int) -> None:
    """Before any table is made, as a short row takes as much room in it as the longest."""
    if width > MAX_COLUMNS or width * height > MAX_CELLS:
        raise InputError(
            f"it has {height:,} rows of up to {width:,} cells; the limits are {MAX_COLUMNS:,} "
            f"columns and {MAX_CELLS:,} cells. Remove stray cells, or save it as Parquet."
        )


def grid(rows: Sequence[Sequence[str | None]]) -> pl.DataFrame:
    width = max(map(len, rows), default=0)
    check_size(len(rows), width)
    return pl.DataFrame(
        [
            pl.Series(str(position), [cell or None for cell in column], dtype=pl.String)
            for position, column in enumerate(zip_longest(*rows))
        ]
    )
