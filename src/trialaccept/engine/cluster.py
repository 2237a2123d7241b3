"""Computing partitions on Dask distributed. Files are read and written only at home."""

import json
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from time import monotonic
from typing import Any

import polars as pl

from trialaccept.core.errors import PluginError, TrialAcceptError, describe, needs_extra
from trialaccept.core.settings import Settings
from trialaccept.engine import fingerprint, pipeline
from trialaccept.engine.graph import Pass
from trialaccept.engine.pipeline import Computed
from trialaccept.plugin.context import Context
from trialaccept.plugin.registry import load

Compute = Callable[[Pass, dict[str, pl.DataFrame]], Computed]

_FIRST_SEEN: dict[str, str] = {}
_CONNECT_SECONDS, _WAIT_SECONDS, _DESERTED_SECONDS = 10, 120, 20


def _needs(context: Context) -> dict[str, Any]:
    """What a worker must have in common with this process. Reading is done here."""
    registry = context.registry
    working = {
        plugin for (kind, _), plugin in registry.owners.items() if kind in ("measure", "stage")
    }
    code = fingerprint.code(registry)
    return {
        "code": {name: code[name] for name in ("trialaccept", *sorted(working))},
        "local": [name for name in registry.local if name in working],
        "libraries": _library_versions(),
    }


def _library_versions() -> dict[str, str]:
    from importlib.metadata import version

    return {name: version(name) for name in ("numpy", "scipy", "polars", "pandera")}


@lru_cache(maxsize=4)
def _prepared(order: str) -> tuple[Context, list[Pass]]:
    """On a worker: the same settings, plugins and stages, or an error that says what differs."""
    from distributed import get_worker

    settings, needs = json.loads(order)
    where = f"The worker {get_worker().address}"
    registry = load([name for name in needs["local"] if Path(name).is_file()], only=needs["code"])
    code = fingerprint.code(registry)
    for name, digest in needs["code"].items():
        if name not in code:
            raise PluginError(
                f"{where} lacks the plugin {name!r}. Install it on every worker, or put its file "
                "at the same path there, and restart the workers."
            )
        # A local file is run afresh, but an installed module stays as it was first imported.
        loaded = code[name] if name in registry.local else _FIRST_SEEN.setdefault(name, code[name])
        if loaded != digest:
            raise PluginError(
                f"{where} has other code for {name!r} than this machine. Install the same version "
                "everywhere, and restart the workers."
            )
    if _library_versions() != needs["libraries"]:
        raise TrialAcceptError(
            f"{where} has {_library_versions()}, but this machine has {needs['libraries']}. "
            "Install the same versions everywhere."
        )
    context = Context(Settings.model_validate(settings), registry)
    return context, pipeline.graph(context)


def _on_worker(order: str, number: int, frames: dict[str, pl.DataFrame]) -> Computed:
    context, passes = _prepared(order)
    return pipeline.compute(passes[number], context, frames)


def _awaited(client: Any, future: Any, address: str) -> Any:
    """Its result, unless the scheduler or every worker is gone."""
    staffed = monotonic()
    while True:
        with suppress(TimeoutError):
            return future.result(timeout=1)
        if client.status != "running":
            raise ConnectionError("the scheduler is gone")
        if client.nthreads():
            staffed = monotonic()
        elif monotonic() - staffed > _DESERTED_SECONDS:
            raise TrialAcceptError(
                f"The cluster at {address} has had no worker for {_DESERTED_SECONDS} seconds. "
                "Start "
                "one and run again: finished partitions are kept."
            )


@contextmanager
def _quietly() -> Iterator[None]:
    """Dask logs a lost connection with tracebacks, where one line of ours says it."""
    loggers = {logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")}
    levels = {logger: logger.level for logger in loggers}
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def connected(context: Context) -> Iterator[tuple[Compute, int]]:
    """A function that computes one partition on the cluster, and the cluster's thread count."""
    from asyncio import CancelledError

    with needs_extra("dask"):
        from distributed import Client, KilledWorker

    address = context.settings.scheduler
    order = json.dumps([context.settings.model_dump(mode="json"), _needs(context)])
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise TrialAcceptError(
            f"No Dask scheduler answers at {address} ({describe(error)}). Check the address, as in "
            "tcp://HOST:8786."
        ) from None

    def compute(step: Pass, frames: dict[str, pl.DataFrame]) -> Computed:
        # The cells travel inside the task, so the scheduler can repeat it if its worker dies.
        try:
            future = client.submit(_on_worker, order, step.number, frames, pure=False)
            result: Computed = _awaited(client, future, str(address))
        except TrialAcceptError:
            raise
        except KilledWorker:
            raise TrialAcceptError(
                "Several workers died on one partition. Give them more memory, or lower "
                "--partition-rows. Finished partitions are kept for the next run."
            ) from None
        except (Exception, CancelledError) as error:
            raise TrialAcceptError(
                f"The cluster at {address} failed: {describe(error)}. Check that it is running, "
                "and that the scheduler and every worker have trialaccept installed."
            ) from error
        return result

    with _quietly(), client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise TrialAcceptError(
                f"The scheduler at {address} got no worker in {_WAIT_SECONDS} seconds. Start one "
                f"with: dask worker {address}"
            ) from None
        except OSError:
            raise TrialAcceptError(f"The scheduler at {address} is gone. Start it again.") from None
        yield compute, max(2, sum(client.nthreads().values()))
