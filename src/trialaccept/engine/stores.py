"""Where finished partitions wait, and how they become whole tables in order of `row`."""

import hashlib
import json
from collections.abc import Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import polars as pl

from trialaccept.core.frames import decoded
from trialaccept.core.matching import digest_of
from trialaccept.core.ownership import checksum
from trialaccept.engine import fingerprint
from trialaccept.output.folder import Folder, disk_errors
from trialaccept.plugin.context import Context

# A table's windows in order of `row`, each with the pieces that are to be sorted together.
Windows = Sequence[Sequence[pl.LazyFrame]]
Pieces = Mapping[str, Sequence[pl.DataFrame]]


@dataclass(frozen=True)
class Part:
    """One partition's tables, each as a piece for every window of its segment."""

    tables: Mapping[str, Sequence[pl.LazyFrame]]
    seconds: Mapping[str, float]
    resumed: bool = False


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

    def joined(self, windows: Windows) -> pl.LazyFrame:
        """No more than one window is read at a time."""
        return pl.concat(map(self._sorted, windows), how="diagonal_relaxed")

    def _sorted(self, pieces: Sequence[pl.LazyFrame]) -> pl.LazyFrame:
        window = pl.concat(pieces, how="diagonal_relaxed")
        if len(pieces) == 1 or "row" not in window.collect_schema():
            return window
        return self.keep(window.collect(engine="in-memory").sort("row", maintain_order=True))


class Checkpoints(Store):
    """Keeps partitions as files, which outlive a killed run.

    They are Arrow files, because encoding Parquet is dear, and is best done only for the result.
    """

    def __init__(self, folder: Folder, context: Context) -> None:
        self._folder, self._scratch = folder.checkpoints, folder.scratch
        self._context = context
        self._run = ""
        self._scratch.mkdir(exist_ok=True)

    def key(self, frames: Mapping[str, pl.DataFrame], salt: str) -> str:
        self._run = self._run or fingerprint.of_run(self._context)
        return hashlib.sha256(
            str([self._run, salt, *((name, digest_of(f)) for name, f in frames.items())]).encode()
        ).hexdigest()

    def find(self, key: str) -> Part | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((self._folder / key / "done.json").read_bytes())
            paths = _paths(self._folder / key, record["hashes"])
            if key and _hashes(paths) == record["hashes"]:
                return Part(_scans(paths), record["seconds"], resumed=True)
        return None

    def put(self, key: str, tables: Pieces, seconds: dict[str, float]) -> Part:
        if not key:
            return super().put(key, tables, seconds)
        folder = self._folder / key
        folder.mkdir(parents=True, exist_ok=True)
        paths = _paths(folder, tables)
        for name, pieces in tables.items():
            for piece, path in zip(pieces, paths[name], strict=True):
                _write(piece, path)
        (folder / "done.json").write_text(
            json.dumps({"seconds": seconds, "hashes": _hashes(paths)})
        )
        return Part(_scans(paths), seconds)

    def keep(self, table: pl.DataFrame) -> pl.LazyFrame:
        path = self._scratch / f"{uuid4()}.arrow"
        _write(table, path)
        return _scan(path)


def _write(table: pl.DataFrame, path: Path) -> None:
    with disk_errors():
        table.write_ipc(path, compression="lz4")


def _scan(path: Path) -> pl.LazyFrame:
    return decoded(pl.scan_ipc(path, glob=False))


def _scans(paths: Mapping[str, Sequence[Path]]) -> dict[str, list[pl.LazyFrame]]:
    return {name: list(map(_scan, files)) for name, files in paths.items()}


def _paths(folder: Path, tables: Mapping[str, Sized]) -> dict[str, list[Path]]:
    return {
        name: [folder / f"{name}.{number}.arrow" for number in range(len(pieces))]
        for name, pieces in tables.items()
    }


def _hashes(paths: Mapping[str, Sequence[Path]]) -> dict[str, list[str]]:
    return {name: list(map(checksum, files)) for name, files in paths.items()}
