"""Running the stages on every partition, and joining their tables."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, pairwise
from time import perf_counter

import polars as pl

from trialaccept.core.frames import decoded
from trialaccept.engine import pipeline
from trialaccept.engine.cluster import Computed, connected
from trialaccept.engine.partitions import partition_rows, segments
from trialaccept.engine.stores import Part, Store, scanned
from trialaccept.plugin.context import Context
from trialaccept.plugin.stage import Stage
from trialaccept.reading.shelf import Cells
from trialaccept.stages.summary import added

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Outcome:
    tables: dict[str, pl.LazyFrame]
    seconds: dict[str, float]  # for each stage, added over the partitions
    partitions: dict[str, int]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _computer(
    stages: Sequence[Stage], context: Context, cells: Cells
) -> Iterator[tuple[Callable[[pl.DataFrame], Computed], int]]:
    """Threads are enough here, because numpy and polars do their work outside Python's lock."""
    if context.settings.scheduler:
        with connected(context) as (remote, threads):
            yield remote, context.settings.workers or threads
        return

    def local(cells: pl.DataFrame) -> Computed:
        seconds: dict[str, float] = {}
        return pipeline.compute(stages, context, cells, seconds), seconds

    # Fitting a model to each comparison does need that lock, and threads only slow it down.
    yield local, context.settings.workers or (1 if "_patients" in cells.schema else cores())


def run(
    stages: Sequence[Stage],
    context: Context,
    cells: Cells,
    store: Store,
    progress: Progress = lambda *_: None,
    meanwhile: Callable[[], object] = lambda: None,
) -> Outcome:
    """`meanwhile` is called while the tables are joined, which keeps only the disk busy."""
    with _computer(stages, context, cells) as (compute, workers):
        plan = segments(cells, context, partition_rows(cells, context, workers))
        total = sum(segment.count for segment in plan)

        def finish(key: str, partition: pl.DataFrame, edges: range) -> Part:
            if found := store.find(key):
                return found
            tables, seconds = compute(partition)
            return store.put(key, {n: _split(table, edges) for n, table in tables.items()}, seconds)

        futures: list[list[Future[Part]]] = [[] for _ in plan]
        running: set[Future[Part]] = set()

        def settle(until: int) -> None:
            """Wait until so few are under way, and pass on the first failure."""
            while len(running) > until:
                done, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
                running.difference_update(done)
                for future in done:
                    future.result()
                finished = sum(map(len, futures)) - len(running)
                progress(f"{finished:,} of {total:,} partitions", 0.05 + 0.85 * finished / total)

        pool = ThreadPoolExecutor(workers)
        try:
            for segment, own in zip(plan, futures, strict=True):
                for partition in segment.partitions(cells):
                    key = store.key(partition, segment.edges, alone=total == 1)
                    own.append(pool.submit(finish, key, partition, segment.edges))
                    running.add(own[-1])
                    settle(workers)
            settle(0)
        finally:
            # A cluster's tasks end with the client; local ones must end before their folder goes.
            pool.shutdown(wait=not context.settings.scheduler, cancel_futures=True)
    progress("joining the partitions", 0.9)
    with ThreadPoolExecutor(1) as pool:
        parts = [[future.result() for future in own] for own in futures]
        joined = pool.submit(_joined, parts, store)
        meanwhile()
        return joined.result()


def _split(table: pl.DataFrame, edges: range) -> list[pl.DataFrame]:
    """A piece for each window. The outer ones are open, so that a plugin's row is always in one."""
    if not edges or "row" not in table:
        return [table]
    in_order = table["row"].is_sorted() and not table["row"].has_nulls()
    # As text, or every piece would hold the whole list of an Enum's values.
    table = decoded(table if in_order else table.sort("row", maintain_order=True))
    cuts = [0, *table["row"].search_sorted(pl.Series(edges)), table.height]
    return [table[start:stop] for start, stop in pairwise(cuts)]


def _joined(parts: Sequence[Sequence[Part]], store: Store) -> Outcome:
    """`parts` are those of each segment."""
    start, every = perf_counter(), [part for own in parts for part in own]

    def whole(name: str) -> pl.LazyFrame:
        if name == "summary":
            total = added(pl.collect_all(scanned(part.tables[name][0]) for part in every))
            return store.whole(name, [[total]])
        windows = (zip(*(part.tables[name] for part in own), strict=True) for own in parts)
        return store.whole(name, list(chain.from_iterable(windows)))

    with ThreadPoolExecutor(2) as pool:
        tables = dict(zip(every[0].tables, pool.map(whole, every[0].tables), strict=True))
    seconds = sum((Counter(part.seconds) for part in every), Counter[str]())
    counts = {"count": len(every), "resumed": sum(part.resumed for part in every)}
    return Outcome(tables, {**seconds, "join": perf_counter() - start}, counts)
