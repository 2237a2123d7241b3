"""Starting quickly, in a process that is the command's own."""

import atexit
import gc
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from trialaccept.engine.helpers import Helpers, cores, serve

_OUR_PLUGINS = ("trialaccept_measures.", "trialaccept_readers.")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_HELPED_BYTES = range(2_000_000, 30_000_000)
_MOST_PROCESSES = 4


class _Absent:
    """pandera loads these if it can, which takes as long as all our other imports together."""

    def find_spec(self, name: str, *_: object) -> None:
        if name in ("pandas", "hypothesis"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


def _load_pandera_alone() -> None:
    """pandas itself can still be imported afterwards, but `pandera.pandas` cannot."""
    import polars as pl

    before = set(sys.modules)
    sys.meta_path.insert(0, finder := _Absent())
    try:
        from trialaccept.plugin.measure import rule
        from trialaccept.validation.problems import Problems

        # It looks for them once more at its first check.
        check = rule("row", pl.col("row") > 0, "", "")
        Problems().check_rules([check], pl.DataFrame({"row": [1]}))
    except Exception:
        # This pandera cannot do without them. Forget the attempt, so that it loads as usual.
        for name in set(sys.modules) - before:
            if name.partition(".")[0] in ("pandera", "trialaccept"):
                del sys.modules[name]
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


def prepare(inputs: Iterable[Path] = (), module: str = "trialaccept.cli.commands") -> None:
    if "polars" in sys.modules:
        return  # someone else's process, or prepared already
    # Imports make many objects and no garbage, so collecting during them is wasted.
    gc.disable()
    try:
        if not _may_load_plugins(inputs):  # which might use `pandera.pandas`
            _load_pandera_alone()
        import_module(module)
    finally:
        gc.freeze()
        gc.enable()
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)  # nor is there any need to collect on the way out


def helpers_for(inputs: Sequence[Path], given: Mapping[str, Any]) -> Helpers:
    """Started before the libraries are imported, so by the inputs' size and not by their rows."""
    size = 0
    with suppress(OSError):
        size = sum(path.stat().st_size for path in inputs if path.suffix.lower() in _TABLES)
    own = "polars" not in sys.modules and not given["scheduler"]
    # A plugin may print, or keep something between calls.
    wanted = size in _HELPED_BYTES and own and not _may_load_plugins(inputs)
    count = min(given["workers"] or cores(), cores(), _MOST_PROCESSES) - 1 if wanted else 0
    if count > 0:
        # Or each process's idle BLAS threads would spin on the others' cores.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return Helpers(f"from {__name__} import help_out; help_out()", count)


def help_out() -> None:
    """The program of a helper process."""
    prepare(module="trialaccept.engine.dispatch")
    import_module("trialaccept.plugin.registry").load()  # while the command reads its input
    serve()
