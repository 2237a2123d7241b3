"""Where finished partitions wait, and how they become whole tables in order of `row`."""

import hashlib
import json
import shutil
from collections.abc import Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp
from typing import Protocol

import polars as pl

from trialaccept.core.frames import decoded
from trialaccept.core.matching import digest_of
from trialaccept.core.ownership import checksum
from trialaccept.engine import fingerprint
from trialaccept.output.parquet import join_parquet, write_parquet
from trialaccept.plugin.context import Context

Piece = pl.DataFrame | Path
# A table's windows in order of `row`, each with the pieces that are to be sorted together.
Windows = Sequence[Sequence[Piece]]


@dataclass(frozen=True)
class Part:
    """One partition's tables, each as a piece for every window of its segment."""

    tables: Mapping[str, Sequence[Piece]]
    seconds: Mapping[str, float]
    resumed: bool = False

    def columns(self, table: str) -> list[str]:
        return scanned(self.tables[table][0]).collect_schema().names()


class Store(Protocol):
    def key(self, frames: Mapping[str, pl.DataFrame], salt: str, *, alone: bool) -> str: ...

    def find(self, key: str) -> Part | None: ...

    def put(
        self, key: str, tables: Mapping[str, Sequence[pl.DataFrame]], seconds: dict[str, float]
    ) -> Part: ...

    def whole(self, name: str, windows: Windows, *, written: bool) -> pl.LazyFrame: ...


def scanned(piece: Piece) -> pl.LazyFrame:
    return pl.scan_parquet(piece, glob=False) if isinstance(piece, Path) else piece.lazy()


def _in_order(pieces: Sequence[Piece]) -> pl.DataFrame:
    together = pl.concat(map(scanned, pieces), how="diagonal_relaxed").collect(engine="in-memory")
    return (
        together.sort("row", maintain_order=True)
        if len(pieces) > 1 and "row" in together
        else together
    )


class InMemory:
    def key(self, frames: Mapping[str, pl.DataFrame], salt: str, *, alone: bool) -> str:
        return ""

    def find(self, key: str) -> Part | None:
        return None

    def put(
        self, key: str, tables: Mapping[str, Sequence[pl.DataFrame]], seconds: dict[str, float]
    ) -> Part:
        return Part({name: list(map(decoded, own)) for name, own in tables.items()}, seconds)

    def whole(self, name: str, windows: Windows, *, written: bool) -> pl.LazyFrame:
        return pl.concat(map(_in_order, windows), how="diagonal_relaxed").lazy()


class Checkpoints:
    """Partitions as Parquet files, which outlive a killed run. Written tables go to `target`."""

    def __init__(self, folder: Path, scratch: Path, target: Path, context: Context) -> None:
        self._folder, self._scratch, self._target = folder, scratch, target
        self._context = context
        self._run = ""
        scratch.mkdir(exist_ok=True)

    def key(self, frames: Mapping[str, pl.DataFrame], salt: str, *, alone: bool) -> str:
        """A run of one partition has nothing to resume from, so it is spared the hashing."""
        if alone:
            return ""
        self._run = self._run or fingerprint.of_run(self._context)
        return hashlib.sha256(
            str([self._run, salt, *((name, digest_of(f)) for name, f in frames.items())]).encode()
        ).hexdigest()

    def find(self, key: str) -> Part | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((self._folder / key / "done.json").read_bytes())
            paths = _paths(self._folder / key, record["hashes"])
            if key and _hashes(paths) == record["hashes"]:
                return Part(paths, record["seconds"], resumed=True)
        return None

    def put(
        self, key: str, tables: Mapping[str, Sequence[pl.DataFrame]], seconds: dict[str, float]
    ) -> Part:
        folder = self._folder / key if key else Path(mkdtemp(dir=self._scratch))
        folder.mkdir(parents=True, exist_ok=True)
        paths = _paths(folder, tables)
        for name, pieces in tables.items():
            for piece, path in zip(pieces, paths[name], strict=True):
                write_parquet(piece, path)
        if key:
            record = {"seconds": seconds, "hashes": _hashes(paths)}
            (folder / "done.json").write_text(json.dumps(record))
        return Part(paths, seconds)

    def whole(self, name: str, windows: Windows, *, written: bool) -> pl.LazyFrame:
        scratch = Path(mkdtemp(dir=self._scratch))
        files = [
            pieces[0]
            if len(pieces) == 1 and isinstance(pieces[0], Path)
            else write_parquet(_in_order(pieces), scratch / f"{number}.parquet")
            for number, pieces in enumerate(windows)
        ]
        if not written:
            return pl.concat(map(scanned, files), how="diagonal_relaxed")
        target = _joined(files, self._target / f"{name}.parquet")
        shutil.rmtree(scratch)
        return scanned(target)


def _joined(files: Sequence[Path], target: Path) -> Path:
    if len(files) == 1:
        shutil.copyfile(files[0], target)
    else:
        join_parquet(files, target)
    return target


def _paths(folder: Path, tables: Mapping[str, Sized]) -> dict[str, list[Path]]:
    return {
        name: [folder / f"{name}.{number}.parquet" for number in range(len(pieces))]
        for name, pieces in tables.items()
    }


def _hashes(paths: Mapping[str, Sequence[Path]]) -> dict[str, list[str]]:
    return {name: list(map(checksum, files)) for name, files in paths.items()}
