"""Which of a folder's files are our own results, and so neither inputs nor the user's."""

import json
import math
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

MANIFEST = "manifest.json"
WORK = ".trialaccept"


def _records(folder: Path) -> Iterator[dict[str, Any]]:
    """Our own, then a manifest that may have been copied here."""
    for record in (folder / WORK / "written.json", folder / MANIFEST):
        with suppress(OSError, ValueError, KeyError, TypeError):
            content = json.loads(record.read_bytes())
            if content["package"] == "trialaccept" and isinstance(content["files"], list):
                yield content


def written(folder: Path) -> set[str]:
    """The files that we wrote in this folder."""
    names = next((record["files"] for record in _records(folder)), ())
    return {name for name in names if isinstance(name, str) and _inside(name)}


def checksum(path: Path) -> str:
    """Enough to notice an edit, and much faster than a cryptographic hash."""
    value, size, block = 0, 0, memoryview(bytearray(1 << 18))  # small enough to stay in the cache
    with path.open("rb", buffering=0) as file:
        while filled := file.readinto(block):
            value, size = zlib.crc32(block[:filled], value), size + filled
    return f"{size}:{value:08x}"


def checksums(folder: Path) -> dict[str, str]:
    by_file: dict[str, str] = {}
    for record in _records(folder):
        by_file = {**record.get("checksums", {}), **by_file}
    return by_file


def edited(folder: Path) -> set[str]:
    """Those that have changed since. Without a checksum, that is being newer than the manifest."""
    known, manifest = checksums(folder), folder / MANIFEST
    finished = manifest.stat().st_mtime + 1 if manifest.exists() else math.inf
    paths = {name: folder / name for name in written(folder) if (folder / name).is_file()}
    return {
        name
        for name, path in paths.items()
        if (checksum(path) != known[name] if name in known else path.stat().st_mtime > finished)
    }


def _inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not path.is_absolute() and ".." not in path.parts and not {"\\", ":"} & set(name)
