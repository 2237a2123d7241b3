"""How every Parquet table is written."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from trialaccept.output.splice import splice

_FORMAT: dict[str, Any] = {"compression": "snappy", "row_group_size": 250_000}


def write_parquet(table: pl.DataFrame, path: Path) -> Path:
    """With Snappy, which every reader knows and which takes half the time of Zstandard.

    An Enum is stored just as text is, so declaring it as text spares decoding it.
    """
    types = table.schema
    enums = [name for name, dtype in types.items() if isinstance(dtype, pl.Enum)]
    metadata = (
        _declaring(*{**types, **dict.fromkeys(enums, pl.String())}.items()) if enums else None
    )
    with _writing():
        table.write_parquet(path, metadata=metadata, **_FORMAT)
    return path


@lru_cache(maxsize=32)
def _declaring(*columns: tuple[str, pl.DataType]) -> dict[str, str]:
    file = io.BytesIO()
    pl.DataFrame(schema=columns).write_parquet(file)
    return pl.read_parquet_metadata(file.getvalue())


def join_parquet(files: Sequence[Path], target: Path) -> None:
    """By splicing, or through polars if the files are not what that expects."""
    together = pl.concat(
        (pl.scan_parquet(file, glob=False) for file in files), how="diagonal_relaxed"
    )
    with suppress(ValueError, LookupError, TypeError, pl.exceptions.PolarsError):
        splice(files, target)
        if pl.scan_parquet(target, glob=False).collect_schema() == together.collect_schema():
            return
    with _writing():
        together.sink_parquet(target, engine="streaming", **_FORMAT)


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except pl.exceptions.ComputeError as error:
        # polars reports a full disk as a failure to compute.
        raise OSError(str(error).splitlines()[0]) from error
