"""Importing the libraries quickly, in a process that is the command's own."""

import atexit
import gc
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path

_OUR_PLUGINS = ("trialaccept_measures.", "trialaccept_readers.")


class _Absent:
    """pandera loads these if it can, which takes as long as all our other imports together."""

    def find_spec(self, name: str, *_: object) -> None:
        if name in ("pandas", "hypothesis"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


def _load_pandera_alone() -> None:
    """pandas itself can still be imported afterwards, but `pandera.pandas` cannot."""
    import polars as pl

    sys.meta_path.insert(0, finder := _Absent())
    try:
        from trialaccept.plugin.measure import rule
        from trialaccept.validation.problems import Problems

        # It looks for them once more at its first check.
        check = rule("row", pl.col("row") > 0, "", "")
        Problems().check_rules([check], pl.DataFrame({"row": [1]}))
    finally:
        sys.meta_path.remove(finder)


def _may_load_plugins(inputs: Iterable[Path]) -> bool:
    from importlib.metadata import entry_points

    for path in inputs:
        with suppress(OSError):
            config = path.suffix.lower() == ".toml" and path.is_file()
            if config and b"plugins" in path.read_bytes().replace(b"\0", b""):  # UTF-16 too
                return True
    return not all(e.value.startswith(_OUR_PLUGINS) for e in entry_points(group="trialaccept"))


def _keep_freed_memory() -> None:
    """A large run would otherwise keep handing memory back and asking for it again."""
    arenas = max(1, (os.cpu_count() or 1) // 2)
    jemalloc = f"dirty_decay_ms:10000,oversize_threshold:0,narenas:{arenas}"
    os.environ.setdefault("_RJEM_MALLOC_CONF", jemalloc)  # polars' allocator
    if sys.platform == "linux":
        from ctypes import CDLL

        # numpy's is the C library's: M_TRIM_THRESHOLD, M_MMAP_MAX and M_ARENA_MAX.
        for option, value in ((-1, 1 << 28), (-4, 0), (-8, 1)):
            with suppress(AttributeError):
                CDLL(None).mallopt(option, value)


def prepare(inputs: Iterable[Path] = ()) -> None:
    if "polars" in sys.modules:
        return  # someone else's process, or prepared already
    _keep_freed_memory()
    # Our matrices are small, and the BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pandera's many small queries would each start the streaming engine. Those on files ask for it.
    os.environ.setdefault("POLARS_ENGINE_AFFINITY", "in-memory")
    # Imports make many objects and no garbage, so collecting during them is wasted.
    gc.disable()
    try:
        if not _may_load_plugins(inputs):  # which might use `pandera.pandas`
            _load_pandera_alone()
        import_module("trialaccept.cli.commands")
    finally:
        gc.freeze()
        gc.enable()
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)  # nor is there any need to collect on the way out
