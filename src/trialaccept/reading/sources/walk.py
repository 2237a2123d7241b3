"""Reading a run's files, folders, archives and frames through the reader plugins."""

import errno
import hashlib
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from trialaccept.core.columns import slug
from trialaccept.core.errors import (
    InputError,
    PluginError,
    TrialAcceptError,
    UsageError,
    describe,
    explained,
    suggest,
)
from trialaccept.core.matching import digest_of
from trialaccept.core.ownership import written
from trialaccept.plugin.context import Context
from trialaccept.plugin.reader import Reader, Sheet
from trialaccept.reading.headers.header import CHOSEN
from trialaccept.reading.sources import archives
from trialaccept.reading.sources.frames import as_polars
from trialaccept.reading.sources.inputs import File, Inputs
from trialaccept.reading.sources.shelf import Shelf
from trialaccept.reading.tables import NoTable, read_sheets

_ARCHIVES = (".zip", ".gz")

Take = Callable[[File, Context], Inputs]


def read(sources: Sequence[Any], context: Context, shelf: Shelf) -> Inputs:
    inputs = Inputs()
    for source in sources:
        try:
            inputs.extend(
                read_source(source, context, partial(read_sheets, shelf), alone=not sources[1:])
            )
        except NoTable as error:
            inputs.extend(error.read)
    if not inputs.tables:
        counts = [f"{name}: {count:,}" for name, count in inputs.counts.items()]
        tally = f"The input holds no results ({'; '.join(counts)})." if counts else None
        endings = ", ".join([*_suffixes(context), *_ARCHIVES])
        advice = f"No table of results was found. The known endings are {endings}."
        raise InputError(
            "\n".join([*inputs.skipped, tally] if tally else inputs.skipped or [advice]),
            questions=inputs.questions(),
        )
    _refuse_unused_headers(inputs, context)
    return inputs


def read_source(source: Any, context: Context, take: Take, *, alone: bool = True) -> Inputs:
    if not isinstance(source, os.PathLike):
        frame = as_polars(source)
        return take(File([Sheet(frame)], "data frame", "frame", digest_of(frame)), context)
    path = Path(source)
    if str(path) == "-":
        with TemporaryDirectory() as scratch, (Path(scratch) / "input.csv").open("wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
            copy.flush()
            return _Walk(context, take).file(Path(copy.name), "standard input")
    if not path.exists():
        raise UsageError(f"{path} does not exist. Check the path.")
    walk = _Walk(context, take, alone)
    return walk.folder(path, str(path)) if path.is_dir() else walk.file(path, str(path))


@dataclass
class _Walk:
    """One source. Archives within archives share what the outermost may expand to."""

    context: Context
    take: Take
    alone: bool = True
    depth: int = 0
    budget: int = 0

    def folder(self, folder: Path, name: str) -> Inputs:
        inputs, self.alone = Inputs(), False
        for path in self._files(folder):
            try:
                inputs.extend(self.file(path, f"{name}/{path.relative_to(folder).as_posix()}"))
            except InputError as error:
                inputs.skipped.append(str(error))
                inputs.unanswered += error.questions
        return inputs

    def _files(self, folder: Path) -> Iterator[Path]:
        """In order of name, leaving out hidden files, editors' lock files and our own results."""
        ours, endings = written(folder), (*_suffixes(self.context), *_ARCHIVES)
        for path in sorted(folder.iterdir()):
            if path.name.startswith((".", "~$")) or path.name in ours:
                continue
            if path.is_dir():
                mine = written(path) or any(name.startswith(f"{path.name}/") for name in ours)
                if not (path.is_symlink() or mine):
                    yield from self._files(path)
            elif path.name.lower().endswith(endings):
                yield path

    def file(self, path: Path, name: str) -> Inputs:
        limit = self.context.settings.read.max_megabytes
        name = name.encode(errors="surrogateescape").decode(errors="replace")
        try:
            if not path.is_file():
                raise InputError(f"{name}: it is not a regular file. Save the data to one.")
            if path.stat().st_size > limit << 20:
                raise InputError(
                    f"{name}: it is over {limit:,} MB. Split it, or raise --max-megabytes."
                )
            with path.open("rb") as file:
                head = file.read(4096)
            if not head:
                raise InputError(f"{name}: it is empty. It needs a row for each comparison.")
            if archives.is_archive(path, head):
                return self._archive(path, name)
            reader = _reader(path, name, head, self.context)
            sheets = _sheets(reader, path, name, self.context)
            # The file is hashed while its first sheet is read.
            with path.open("rb") as file, ThreadPoolExecutor(1) as pool:
                hashed = pool.submit(hashlib.file_digest, file, "sha256")
                sheets = chain(list(islice(sheets, 1)), sheets)
                digest = hashed.result().hexdigest()
            return self.take(File(sheets, name, reader.name, digest, self.alone), self.context)
        except OSError as error:
            # Not the file's fault, so it must not be skipped as a bad one would be.
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "temporary" in str(
                error.strerror
            ):
                raise TrialAcceptError(
                    f"{name} could not be unpacked: {explained(error)}"
                ) from None
            raise InputError(f"{name}: {error.strerror or error}. Check the file.") from None

    def _archive(self, path: Path, name: str) -> Inputs:
        options = self.context.settings.read
        if self.depth == archives.MAX_DEPTH:
            raise InputError(f"{name}: archives are nested over {self.depth} deep. Unpack them.")
        if not self.depth:
            self.budget = archives.allowance(path.stat().st_size, options)
        with TemporaryDirectory() as outer:
            # One level down, so that a reader that looks beside a file stays within what is ours.
            scratch = Path(outer) / "archive"
            scratch.mkdir()
            budget, self.budget = self.budget, 0
            try:
                self.budget = archives.unpack(path, scratch, budget, options)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            self.depth += 1
            try:
                members = list(scratch.iterdir())
                if len(members) == 1 and members[0].is_file():
                    inner = "" if path.name.startswith(members[0].name) else f"/{members[0].name}"
                    return self.file(members[0], name + inner)
                return self.folder(scratch, name)
            finally:
                self.depth -= 1


def _suffixes(context: Context) -> dict[str, Reader]:
    readers = context.registry.readers.values()
    return {suffix: reader for reader in readers for suffix in reader.suffixes}


def _reader(path: Path, name: str, head: bytes, context: Context) -> Reader:
    """By the file's ending, unless its content is another reader's and not that one's."""
    for special in context.registry.readers.values():
        if not special.suffixes and special.recognises and special.recognises(head):
            return special
    readers = _suffixes(context)
    matches = [suffix for suffix in readers if path.name.lower().endswith(suffix)]
    named = readers[max(matches, key=len)] if matches else None
    if named and (named.recognises is None or named.recognises(head)):
        return named
    others = (r for r in context.registry.readers.values() if r.recognises and r.recognises(head))
    if reader := next(others, named):
        return reader
    raise InputError(
        f"{name}: no reader knows this kind of file. Save it as CSV, Excel or Parquet."
    )


def _sheets(reader: Reader, path: Path, name: str, context: Context) -> Iterator[Sheet]:
    try:
        for sheet in reader.read(path, context.settings.read):
            if not isinstance(sheet, Sheet):
                raise TypeError("it must give Sheet objects")
            yield sheet
    except InputError as error:
        asked = [replace(question, source=name) for question in error.questions]
        raise InputError(f"{name}: {error}", questions=asked) from None
    except (OSError, UsageError):
        raise
    except Exception as error:
        plugin = context.registry.owners["reader", reader.name]
        raise PluginError(f"Plugin {plugin!r} failed to read {name}: {describe(error)}") from error


def _refuse_unused_headers(inputs: Inputs, context: Context) -> None:
    headers = [header for source in inputs.sources for header in source.headers]
    for column, wanted in context.settings.columns.items():
        names = (column, f"{column}_treatment")
        if not any(h.column in names and h.how == CHOSEN for h in headers) and not (
            column == "arm" and any(slug(h.text) == slug(wanted) for h in headers)
        ):
            raise UsageError(
                f"--column {column}={wanted}: no input has that header. "
                + suggest(wanted, dict.fromkeys(header.text for header in headers))
            )
