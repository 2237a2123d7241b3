"""Computing and storing one partition: on a thread, in a helper process or on a cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import polars as pl

from trialaccept.core.frames import decoded
from trialaccept.engine import pipeline
from trialaccept.engine.cluster import Compute, connected
from trialaccept.engine.graph import Pass
from trialaccept.engine.helpers import Helpers, cores
from trialaccept.engine.partitions import LARGEST
from trialaccept.engine.stores import Part, Store
from trialaccept.plugin.context import Context
from trialaccept.reading.shelf import Cells


@dataclass(frozen=True)
class Partition:
    key: str  # of its checkpoint, or empty if it gets none
    frames: dict[str, pl.DataFrame]
    edges: range  # the values of `row` at which its tables are cut into windows

    def __reduce__(self) -> tuple[Any, ...]:
        """For a helper. Blank columns make a frame's own pickle large and slow."""
        packed = {name: own.write_ipc(None, compression="lz4") for name, own in self.frames.items()}
        return _unpacked, (self.key, {n: own.getvalue() for n, own in packed.items()}, self.edges)


def _unpacked(key: str, packed: dict[str, bytes], edges: range) -> Partition:
    return Partition(key, {name: pl.read_ipc(own) for name, own in packed.items()}, edges)


Finish = Callable[[Pass, Partition], Part]


@contextmanager
def dispatcher(
    context: Context, cells: Cells, store: Store, helpers: Helpers | None
) -> Iterator[tuple[Finish, int]]:
    """A function that finishes a partition, and how many threads should call it at once."""
    settings = context.settings
    if settings.scheduler:
        with connected(context) as (remote, threads):
            yield partial(_finished, remote, store), settings.workers or threads
        return
    here = partial(_finished, partial(_computed, context), store)
    # A larger run spends its time in polars, and a second process would mostly add to its memory.
    if helpers and cells.height <= LARGEST:
        yield partial(helpers.call, here), settings.workers or len(helpers) + 1
        return
    if helpers:
        helpers.dismiss()
    # Fitting a model to each comparison holds Python's lock, so threads only slow it down.
    yield here, settings.workers or (1 if "_patients" in cells.schema else cores())


def _computed(context: Context, step: Pass, frames: dict[str, pl.DataFrame]) -> pipeline.Computed:
    return pipeline.compute(step, context, frames)


def _finished(compute: Compute, store: Store, step: Pass, partition: Partition) -> Part:
    tables, seconds = compute(step, partition.frames)
    pieces = {name: _pieces(step, table, partition.edges) for name, table in tables.items()}
    return store.put(partition.key, pieces, seconds)


def _pieces(step: Pass, table: pl.DataFrame, edges: range) -> list[pl.DataFrame]:
    """A piece for each window. The outer ones are open, so that a plugin's row is always in one."""
    if step.scope == "pool" and "pool" in table:
        return [table if table["pool"].is_sorted() else table.sort("pool", maintain_order=True)]
    if "row" not in table or not (edges or step.number):
        return [table]
    if not table["row"].is_sorted() or table["row"].has_nulls():
        table = table.sort("row", maintain_order=True)
    if not edges:
        return [table]
    # As text, or every piece would hold the whole list of an Enum's values.
    table = decoded(table)
    cuts = [0, *table["row"].search_sorted(pl.Series(edges)), table.height]
    return [table[start:stop] for start, stop in pairwise(cuts)]
