"""Unpacking zip and gzip files into a scratch folder, within limits."""

import gzip
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from trialaccept.core.errors import InputError
from trialaccept.core.settings import ReadOptions

MAX_DEPTH = 3
MAX_MEMBERS = 200_000
# Tables shrink about tenfold. The ratio applies only past a size that is harmless anyway.
MAX_RATIO = 200
_HARMLESS = 32 << 20
_DAMAGED = (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, RuntimeError, ValueError)


def is_archive(path: Path, head: bytes) -> bool:
    """A workbook is a zip file too, but it is one document."""
    if head.startswith(b"\x1f\x8b"):
        return True
    if not head.startswith(b"PK") or path.suffix.lower() in (".xlsx", ".xlsm"):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
    except _DAMAGED:
        return head[2:4] in (b"\x03\x04", b"\x05\x06")


def allowance(packed: int, options: ReadOptions) -> int:
    """How many bytes a file of this size may expand to."""
    return min(options.max_megabytes << 20, max(_HARMLESS, MAX_RATIO * packed))


def _too_large(options: ReadOptions) -> InputError:
    return InputError(
        f"it expands past the limit of {MAX_RATIO} times its size or {options.max_megabytes:,} MB. "
        "If you trust it, unpack it yourself or save it as plain CSV."
    )


def check_zip(archive: zipfile.ZipFile, packed: int, options: ReadOptions) -> None:
    """`zipfile` never reads past a member's declared size, so the declarations can be trusted."""
    if len(archive.infolist()) > MAX_MEMBERS:
        raise InputError(f"it holds over {MAX_MEMBERS:,} files. Unpack it, and give the folder.")
    if sum(member.file_size for member in archive.infolist()) > allowance(packed, options):
        raise _too_large(options)


def unpack(path: Path, folder: Path, budget: int, options: ReadOptions) -> int:
    """Unpack into `folder`, and return what is left of `budget` bytes."""
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                name = path.stem if path.suffix.lower() in (".gz", ".gzip") else path.name
                with gzip.open(path) as source:
                    return _copy(source, folder / name, budget, options)
        with zipfile.ZipFile(path) as archive:
            check_zip(archive, path.stat().st_size, options)
            for member in archive.infolist():
                parts = PurePosixPath(member.filename.replace("\\", "/").replace(":", "_")).parts
                target = folder.joinpath(*(part for part in parts if part not in ("/", "//", "..")))
                if member.is_dir() or "__MACOSX" in parts:
                    continue
                if target.exists():
                    raise InputError(f"it holds {member.filename!r} twice. Unpack it yourself.")
                with archive.open(member) as packed:
                    budget = _copy(packed, target, budget, options)
    except _DAMAGED as error:
        raise InputError(
            f"the archive is cut short, damaged or has a password ({error}). Download it again."
        ) from None
    return budget


def _copy(
    source: IO[bytes] | gzip.GzipFile, target: Path, budget: int, options: ReadOptions
) -> int:
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as file:
        while block := source.read(1 << 20):
            budget -= len(block)
            if budget < 0:
                raise _too_large(options)
            file.write(block)
    return budget
