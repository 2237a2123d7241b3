"""Computing one partition, on a thread or on a cluster, and cutting its tables into windows."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import polars as pl

from trialaccept.core.frames import decoded
from trialaccept.engine import pipeline
from trialaccept.engine.cluster import Compute, connected
from trialaccept.engine.graph import Pass
from trialaccept.plugin.context import Context
from trialaccept.reading.sources.shelf import Cells


@contextmanager
def dispatcher(context: Context, cells: Cells) -> Iterator[tuple[Compute, int]]:
    """A function that computes a partition, and how many threads should call it at once."""
    settings = context.settings
    if settings.scheduler:
        with connected(context) as (remote, threads):
            yield remote, settings.workers or threads
        return
    # Fitting a model to each comparison holds Python's lock, so threads only slow it down.
    threads = settings.workers or (1 if "_patients" in cells.schema else _cores())
    yield lambda step, frames: pipeline.compute(step, context, frames), threads


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cut(step: Pass, table: pl.DataFrame, edges: range) -> list[pl.DataFrame]:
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
