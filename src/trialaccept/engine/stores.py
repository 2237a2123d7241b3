"""Where finished partitions wait, and how they become whole tables in order of `row`."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from uuid import uuid4

import polars as pl

from trialaccept.core.frames import blank, decoded
from trialaccept.core.matching import digest_of
from trialaccept.core.ownership import checksum
from trialaccept.engine import fingerprint
from trialaccept.output.folder import Folder, disk_errors
from trialaccept.output.parquet import write_parquet
from trialaccept.plugin.context import Context
from trialaccept.reading.sources import shelf

# A table's windows in order of `row`, each with the pieces that are to be sorted together.
Windows = Sequence[Sequence[pl.LazyFrame]]
Pieces = Mapping[str, Sequence[pl.DataFrame]]
_TYPES = ".types"
_HELD_BYTES = 1_500_000_000  # by polars' estimate, which counts blank columns in full


@dataclass(frozen=True)
class Part:
    """One partition's tables, each as a piece for every window of its segment."""

    tables: Mapping[str, Sequence[pl.LazyFrame]]
    seconds: Mapping[str, float]
    resumed: bool = False


@dataclass(frozen=True)
class Stored:
    """A table as consecutive pieces, each of which fits in memory and may hold Enums.

    Take a stretch of it by its pieces: to slice or filter the `whole`, polars reads them all.
    """

    pieces: Sequence[pl.LazyFrame]

    @cached_property
    def whole(self) -> pl.LazyFrame:
        return _stacked(self.pieces)

    def __iter__(self) -> Iterator[pl.DataFrame]:
        return (self._collected([piece]) for piece in self.pieces)

    def between(self, first: int, last: int) -> pl.DataFrame:
        """The lines with these values of `row`."""
        spans = zip(self.pieces, self._spans, strict=True)
        near = [piece for piece, (low, high) in spans if low <= last and high >= first]
        return self._collected(near).filter(pl.col("row").is_between(first, last))

    @cached_property
    def _spans(self) -> list[tuple[int, int]]:
        return list(map(span_of_rows, self.pieces))

    def _collected(self, pieces: Sequence[pl.LazyFrame]) -> pl.DataFrame:
        """With the columns and types of the whole."""
        return _stacked([self.whole.clear(), *pieces]).collect(engine="in-memory")


def span_of_rows(frame: pl.LazyFrame) -> tuple[int, int]:
    low, high = frame.select(low=pl.col("row").min(), high=pl.col("row").max()).collect().row(0)
    return low or 0, high or 0


def _stacked(pieces: Sequence[pl.LazyFrame]) -> pl.LazyFrame:
    return pl.concat(map(decoded, pieces), how="diagonal_relaxed")


class Store:
    """Keeps everything in memory, and so has nothing to resume from."""

    def key(self, frames: Mapping[str, pl.DataFrame], salt: str) -> str:
        """Of a partition's checkpoint, or empty if it gets none."""
        return ""

    def find(self, key: str) -> Part | None:
        return None

    def put(self, key: str, tables: Pieces, seconds: dict[str, float]) -> Part:
        kept = {name: list(map(self.keep, pieces)) for name, pieces in tables.items()}
        return Part(kept, seconds)

    def keep(self, table: pl.DataFrame) -> pl.LazyFrame:
        return decoded(table).lazy()

    def joined(self, windows: Windows) -> Stored:
        return Stored(list(map(self._sorted, windows)))

    def _sorted(self, pieces: Sequence[pl.LazyFrame]) -> pl.LazyFrame:
        if len(pieces) == 1:
            return pieces[0]
        window = _stacked(pieces).collect(engine="in-memory")
        return self.keep(window.sort("row", maintain_order=True) if "row" in window else window)

    def finished(self, name: str, table: Stored) -> pl.LazyFrame:
        """A table of the result, as the report reads it."""
        return table.whole.collect(engine="in-memory").lazy()


class Checkpoints(Store):
    """Also writes each partition to files, which outlive a killed run.

    They are Arrow files, so that Parquet is encoded only once. Reading them back costs about as
    much again, so tables also stay in memory while there is room.
    """

    def __init__(self, folder: Folder, context: Context, rows: int) -> None:
        self._folder, self._context = folder, context
        self._room = _HELD_BYTES if rows <= shelf.IN_MEMORY else -1.0
        self._run = ""
        folder.scratch.mkdir(exist_ok=True)

    def key(self, frames: Mapping[str, pl.DataFrame], salt: str) -> str:
        self._run = self._run or fingerprint.of_run(self._context)
        return hashlib.sha256(
            str([self._run, salt, *((name, digest_of(f)) for name, f in frames.items())]).encode()
        ).hexdigest()

    def find(self, key: str) -> Part | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((self._folder.checkpoints / key / "done.json").read_bytes())
            paths = _paths(self._folder.checkpoints / key, record["hashes"])
            if key and _hashes(paths) == record["hashes"]:
                return Part(_scans(paths), record["seconds"], resumed=True)
        return None

    def put(self, key: str, tables: Pieces, seconds: dict[str, float]) -> Part:
        if not key:
            return super().put(key, tables, seconds)
        folder = self._folder.checkpoints / key
        folder.mkdir(parents=True, exist_ok=True)
        paths = _paths(folder, tables)
        for name, pieces in tables.items():
            for piece, path in zip(pieces, paths[name], strict=True):
                _write(piece, path)
        (folder / "done.json").write_text(
            json.dumps({"seconds": seconds, "hashes": _hashes(paths)})
        )
        if self._has_room_for(piece for pieces in tables.values() for piece in pieces):
            return Part({name: [p.lazy() for p in ps] for name, ps in tables.items()}, seconds)
        return Part(_scans(paths), seconds)

    def _has_room_for(self, tables: Iterable[pl.DataFrame]) -> bool:
        size = sum(table.estimated_size() for table in tables)
        self._room -= size
        return self._room >= 0

    def keep(self, table: pl.DataFrame) -> pl.LazyFrame:
        if self._has_room_for([table]):
            return table.lazy()
        path = self._folder.scratch / f"{uuid4()}.arrow"
        _write(table, path)
        return _scan(path)

    def finished(self, name: str, table: Stored) -> pl.LazyFrame:
        """Once memory is full it is staged now, because a query can skip most of a Parquet file."""
        if self._room >= 0:
            return table.whole
        path = self._folder.staging / f"{name}.parquet"
        write_parquet(table.pieces, path)
        return pl.scan_parquet(path, glob=False)


def _write(table: pl.DataFrame, path: Path) -> None:
    """Most columns of the results are blank, so a file beside it holds only their types."""
    filled = pl.DataFrame([c for place, c in enumerate(table) if c.count() or not place])
    with disk_errors():
        filled.write_ipc(path, compression="lz4")
        table.clear().write_ipc(path.with_suffix(_TYPES))


def _scan(path: Path) -> pl.LazyFrame:
    types, filled = (pl.scan_ipc(file, glob=False) for file in (path.with_suffix(_TYPES), path))
    schema, present = types.collect_schema(), filled.collect_schema()
    blanks = [name for name in schema if name not in present]
    # By place, as polars would take a user's header such as * for a pattern.
    places = {name: place for place, name in enumerate([*present, *blanks])}
    return filled.with_columns(blank(name, schema[name]) for name in blanks).select(
        pl.nth([places[name] for name in schema])
    )


def _scans(paths: Mapping[str, Sequence[Path]]) -> dict[str, list[pl.LazyFrame]]:
    return {name: list(map(_scan, files)) for name, files in paths.items()}


def _paths(folder: Path, tables: Mapping[str, Sized]) -> dict[str, list[Path]]:
    return {
        name: [folder / f"{name}.{number}.arrow" for number in range(len(pieces))]
        for name, pieces in tables.items()
    }


def _hashes(paths: Mapping[str, Sequence[Path]]) -> dict[str, list[str]]:
    return {
        name: [f"{checksum(file)} {checksum(file.with_suffix(_TYPES))}" for file in files]
        for name, files in paths.items()
    }
