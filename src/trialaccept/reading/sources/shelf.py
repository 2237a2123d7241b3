"""Holding the cells of a run, in memory while they are few and on disk after that."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from trialaccept.core.errors import TrialAcceptError
from trialaccept.core.frames import groups
from trialaccept.reading.values.text import as_text
from trialaccept.stats.arrays import Ints

IN_MEMORY = 1_200_000  # rows


@dataclass(frozen=True)
class Table:
    frame: pl.LazyFrame
    height: int

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Table":
        return cls(frame.lazy(), frame.height)


@dataclass
class Shelf:
    """With no `folder`, everything stays in memory."""

    folder: Path | None = None
    _rows: int = 0
    _files: Iterator[int] = field(default_factory=itertools.count)

    def keep(self, frame: pl.DataFrame) -> Table:
        self._rows += frame.height
        # Small tables are not worth a file each.
        if self._rows <= IN_MEMORY or frame.height < IN_MEMORY / 100:
            return Table.of(frame)
        return self.put_away(frame)

    def put_away(self, frame: pl.DataFrame) -> Table:
        if self.folder is None:
            return Table.of(frame)
        path = self.folder / f"cells-{next(self._files)}.parquet"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            frame.write_parquet(
                path, compression="uncompressed", statistics=False, row_group_size=100_000
            )
        except (OSError, pl.exceptions.ComputeError) as error:
            # Not an OSError, which would be blamed on the input, and have it skipped in a folder.
            raise TrialAcceptError(
                f"Could not write to {self.folder}: {str(error).splitlines()[0]}. Free some space, "
                "or choose another --out."
            ) from error
        return Table(pl.scan_parquet(path, glob=False), frame.height)


class Cells:
    """A run's tables as one, numbered from 1. A user's column of mixed types becomes text."""

    def __init__(self, tables: Sequence[Table], shelf: Shelf | None = None) -> None:
        self._tables, self.shelf = tables, shelf or Shelf()
        self._starts = np.cumsum([0, *(table.height for table in tables)])
        self.height = int(self._starts[-1])
        dtypes: dict[str, pl.DataType] = {}
        for table in tables:
            for name, dtype in table.frame.collect_schema().items():
                dtypes[name] = dtype if dtypes.setdefault(name, dtype) == dtype else pl.String()
        self.schema = pl.Schema(dtypes)

    def column(self, name: str) -> Iterator[pl.DataFrame]:
        """One column, a table at a time."""
        for table in self._tables:
            cells = (
                pl.col(name)
                if name in table.frame.collect_schema()
                else pl.repeat(None, table.height, dtype=pl.String)
            )
            yield table.frame.select(cells.alias(name)).collect()

    def take(self, positions: Ints) -> pl.DataFrame:
        """The rows at these ascending positions from 0."""
        pieces = [self.schema.to_frame()]
        edges = np.searchsorted(positions, self._starts)
        for number in np.flatnonzero(np.diff(edges)).tolist():
            places = positions[edges[number] : edges[number + 1]] - self._starts[number]
            span = int(places[-1] - places[0] + 1)
            piece = (
                self._tables[number].frame.slice(int(places[0]), span).collect(engine="in-memory")
            )
            piece = piece if span == len(places) else piece[places - places[0]]
            mixed = [name for name, dtype in piece.schema.items() if dtype != self.schema[name]]
            pieces.append(piece.with_columns(as_text(piece[name]) for name in mixed))
        return pl.concat(pieces, how="diagonal").with_columns(row=pl.Series(positions + 1))

    def dealt(self, start: int, shares: NDArray[np.int32], count: int) -> Iterator[pl.DataFrame]:
        """The rows from `start` on, in `count` frames as `shares` says. Each is read only once."""
        if len(shares) <= IN_MEMORY:
            rows = self.take(np.arange(start, start + len(shares)))
            yield from (rows.filter(shares == share) for share in range(count))
            return
        hands: list[list[Table]] = [[] for _ in range(count)]
        for first in range(0, len(shares), IN_MEMORY):
            batch = shares[first : first + IN_MEMORY]
            rows = self.take(start + first + np.arange(len(batch))).with_columns(_share=batch)
            for (share,), piece in groups(rows, "_share"):
                hands[share].append(self.shelf.put_away(piece.drop("_share")))
        for hand in hands:
            frames = [table.frame.collect() for table in hand]
            yield pl.concat(frames) if frames else self.take(np.arange(0))

    def changed(self, change: Callable[[pl.DataFrame], pl.DataFrame]) -> "Cells":
        """With a change that needs only some rows at a time, and keeps their number."""
        shelf = replace(self.shelf, _rows=0)
        spans = (
            np.arange(at, min(at + IN_MEMORY, self.height))
            for at in range(0, self.height, IN_MEMORY)
        )
        tables = [shelf.keep(change(self.take(span).drop("row"))) for span in spans]
        return Cells(tables or self._tables, self.shelf)

    def whole(self) -> pl.DataFrame:
        return self.take(np.arange(self.height))
