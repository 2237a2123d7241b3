"""How every Parquet table is written."""

import io
from pathlib import Path

import polars as pl
import polars.selectors as cs

from trialaccept.core.frames import decoded


def write_parquet(table: pl.DataFrame, path: Path) -> Path:
    """With Snappy, which every reader knows and which takes half the time of Zstandard.

    An Enum is stored just as text is, so declaring it as text spares decoding it.
    """
    metadata, empty = None, table.clear()
    if empty.select(cs.enum()).width:
        declared = io.BytesIO()
        decoded(empty).write_parquet(declared)
        metadata = pl.read_parquet_metadata(declared.getvalue())
    try:
        table.write_parquet(path, compression="snappy", row_group_size=250_000, metadata=metadata)
    except pl.exceptions.ComputeError as error:
        # polars reports a full disk as a failure to compute.
        raise OSError(str(error).splitlines()[0]) from error
    return path
