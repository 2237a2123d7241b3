"""Replacing a folder's result as a whole, and touching nothing else in it.

New files are written in a hidden work folder, then renamed into place. The manifest is the first
file to leave and the last to arrive, so a folder with a manifest holds one whole result. The
previous files wait in the work folder until then, and come back if the swap is cut short.
"""

import json
import os
import re
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from trialaccept.core.errors import TrialAcceptError, UsageError
from trialaccept.core.ownership import MANIFEST, WORK, checksum, checksums, edited, written

FAILED = "failed-run"


class Folder:
    """An output folder that this process alone is writing. Put new files in `staging`."""

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self.kept: list[str] = []  # files of an earlier result that are now the user's
        self._inputs = {os.path.realpath(path) for path in inputs}
        self._checksums: dict[str, str] = {}
        self.work = path / WORK
        self.staging = self.work / "new"
        self.scratch = self.work / "scratch"
        # These outlast a run that is cut short, for the next one to resume from.
        self.checkpoints = self.work / "partitions"
        self._previous = self.work / "previous"
        self._journal = self.work / "swap.json"

    def has_result(self) -> bool:
        return MANIFEST in written(self.path) and (self.path / MANIFEST).exists()

    def _claimed(self) -> dict[str, str]:
        """Files that we wrote but may no longer touch, each with the reason."""
        read = (n for n in written(self.path) if os.path.realpath(self.path / n) in self._inputs)
        return dict.fromkeys(edited(self.path), "has changed since trialaccept wrote it") | (
            dict.fromkeys(read, "is an input of this run")
        )

    def refuse_foreign(self, names: Iterable[str], endings: Iterable[str] = ()) -> dict[str, str]:
        """Stop before a file that is not ours would be overwritten. Gives those that we spare.

        Our earlier files with one of `endings` are taken to be among the `names`.
        """
        ours, claimed = written(self.path), self._claimed()
        for name in (*names, *(name for name in claimed if name.endswith(tuple(endings)))):
            target = self.path / name
            parents = [self.path / parent for parent in Path(name).parents[:-1]]
            blocked = [p for p in parents if os.path.lexists(p) and not p.is_dir()]
            if name in claimed or (
                os.path.lexists(target) and (name not in ours or target.is_dir())
            ):
                blocked.append(target)
            if blocked:
                why = claimed.get(name, "exists and trialaccept did not write it")
                raise UsageError(f"{blocked[0]} {why}. Move it away, or choose another --out.")
        return claimed

    def staged(self) -> list[str]:
        files = (path for path in self.staging.rglob("*") if path.is_file())
        return sorted(path.relative_to(self.staging).as_posix() for path in files)

    def flush(self, names: list[str]) -> dict[str, str]:
        """Wait until these staged files are on the disk, and give the checksums of all so far."""
        for name in set(names) - set(self._checksums):
            with (self.staging / name).open("r+b") as file:
                os.fsync(file.fileno())
            self._checksums[name] = checksum(self.staging / name)
        return dict(sorted(self._checksums.items()))

    def publish(self, *, beside_result: bool = False) -> None:
        """Put the staged files in place of our earlier ones, or only of an earlier failed run's."""
        new, ours = self.staged(), written(self.path)
        claimed = self.refuse_foreign(new)
        self.flush(new)
        old = {name for name in ours if not beside_result or name.startswith(f"{FAILED}/")}
        self.kept = sorted(old & set(claimed))
        with _uninterrupted():
            self._save(self._journal, ours, new=new, kept=self.kept, checksums=self._checksums)
            try:
                for name in sorted(old - set(claimed), key=lambda name: name != MANIFEST):
                    if (self.path / name).is_file():
                        _move(self.path / name, self._previous / name)
                for name in sorted(new, key=lambda name: name == MANIFEST):
                    _move(self.staging / name, self.path / name)
            finally:
                self._save_outcome(ours - old | set(new))
        shutil.rmtree(self.checkpoints, ignore_errors=True)
        for name in old:
            with suppress(OSError):
                if "/" in name:
                    (self.path / name).parent.rmdir()

    def _save_outcome(self, files: set[str]) -> None:
        """Close the journal: forwards if every new file arrived, and else backwards."""
        journal, known = json.loads(self._journal.read_bytes()), checksums(self.path)
        if not self.staged():
            files, known = files - {*journal.get("kept", ())}, known | journal.get("checksums", {})
        else:
            for name in journal["new"]:
                if not (self.staging / name).exists() and (self.path / name).exists():
                    _move(self.path / name, self.staging / name)
            for name in sorted(journal["files"], key=lambda name: name == MANIFEST):
                if (self._previous / name).exists():
                    _move(self._previous / name, self.path / name)
            files = set(journal["files"])
        self._save(
            self.work / "written.json", files, checksums={n: known[n] for n in files & {*known}}
        )
        self._journal.unlink()

    def _save(self, path: Path, files: set[str], **more: object) -> None:
        draft = self.work / "draft.json"
        draft.write_text(json.dumps({"package": "trialaccept", "files": sorted(files), **more}))
        draft.replace(path)

    def tidy(self) -> None:
        """Settle a swap that was cut short, and drop unfinished files."""
        if self._journal.exists():
            journal = json.loads(self._journal.read_bytes())
            names = {*journal["files"], *journal["new"]}
            self._save_outcome({name for name in names if (self.path / name).exists()})
        for folder in (self.staging, self._previous, self.scratch):
            shutil.rmtree(folder, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a polite kill until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: held.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)


@contextmanager
def disk_errors() -> Iterator[None]:
    """polars reports a full disk as a failure to compute."""
    try:
        yield
    except pl.exceptions.ComputeError as error:
        raise OSError(str(error).splitlines()[0]) from error


@contextmanager
def opened(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Folder]:
    """The folder, locked against other runs."""
    from filelock import FileLock, Timeout

    if path.exists() and not path.is_dir():
        raise UsageError(f"--out {path} is a file. Name a folder.")
    if re.search("[\ud800-\udfff]", str(path.absolute())):
        raise UsageError(
            f"--out {str(path.absolute())!a} is not text in this locale. Choose a plainer "
            "name, or set LC_ALL=C.UTF-8."
        )
    folder = Folder(path, inputs)
    try:
        folder.work.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.work / "lock", timeout=0):
            folder.tidy()
            try:
                folder.staging.mkdir()
                yield folder
            finally:
                folder.tidy()
    except Timeout:
        raise TrialAcceptError(
            f"Another run is writing to {path}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise TrialAcceptError(
            f"Could not write to {path}: {error.strerror or error}. Any earlier result there is "
            "unchanged. Free some space, or choose another --out."
        ) from error
