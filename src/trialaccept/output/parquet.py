"""How every Parquet table is written."""

import io
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from trialaccept.core.frames import decoded
from trialaccept.output.folder import disk_errors

# Every row group repeats the values of an Enum, so one with more is written as plain text.
_MOST_VALUES = 256


def write_parquet(pieces: Sequence[pl.LazyFrame], path: Path) -> None:
    """The pieces, streamed one after another.

    With Snappy, which every reader knows and which takes half the time of Zstandard. An Enum is
    stored just as repetitive text is, so declaring it as text spares decoding and encoding it.
    """
    enums = _shared_enums([piece.collect_schema() for piece in pieces])
    table = pl.concat((_recoded(piece, enums) for piece in pieces), how="diagonal_relaxed")
    metadata = _declaration(decoded(table).collect_schema()) if enums else None
    with disk_errors():
        table.sink_parquet(path, compression="snappy", metadata=metadata)


def _shared_enums(schemas: Sequence[pl.Schema]) -> dict[str, pl.Enum]:
    """For each column that is a short Enum in every piece, one with all their values."""
    enums = {}
    for name in schemas[0]:
        dtypes = [dtype for schema in schemas if isinstance(dtype := schema.get(name), pl.Enum)]
        if len(dtypes) == len(schemas) and all(len(d.categories) <= _MOST_VALUES for d in dtypes):
            enums[name] = pl.Enum(sorted({value for d in dtypes for value in d.categories}))
    return enums


def _recoded(piece: pl.LazyFrame, enums: dict[str, pl.Enum]) -> pl.LazyFrame:
    """With these Enums in place of the piece's, and text for its others."""
    return piece.with_columns(
        pl.lit(dtype.categories.cast(enums.get(name, pl.String)))
        .gather(pl.col(name).to_physical())
        .alias(name)
        for name, dtype in piece.collect_schema().items()
        if isinstance(dtype, pl.Enum)
    )


def _declaration(schema: pl.Schema) -> dict[str, str]:
    """The metadata by which polars tells readers a file's types."""
    file = io.BytesIO()
    schema.to_frame().write_parquet(file)
    return pl.read_parquet_metadata(file.getvalue())
