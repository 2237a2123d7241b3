"""Running each pass of the graph over its partitions, and joining their tables."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from time import perf_counter

import polars as pl

from trialaccept.engine import pipeline
from trialaccept.engine.cluster import Compute
from trialaccept.engine.dispatch import cut, dispatcher
from trialaccept.engine.graph import GROUPINGS, Pass
from trialaccept.engine.partitions import LARGEST, Segment, partition_rows, segments
from trialaccept.engine.regroup import Batches
from trialaccept.engine.stores import Part, Store, Stored, Windows, span_of_rows
from trialaccept.plugin.context import Context
from trialaccept.reading.sources.shelf import Cells
from trialaccept.stages.trial.tables import extended

Progress = Callable[[str, float], None]
# A partition's frames, and the values of `row` at which its tables are cut into windows.
Task = tuple[dict[str, pl.DataFrame], range]


@dataclass(frozen=True)
class Outcome:
    tables: dict[str, pl.LazyFrame]
    pieces: dict[str, Sequence[pl.LazyFrame]]  # of each table, with its Enums
    seconds: dict[str, float]  # for each stage, added over the partitions
    partitions: dict[str, int]
    computed: set[str]  # the frames of the stages that ran


def run(
    passes: Sequence[Pass],
    context: Context,
    cells: Cells,
    store: Store,
    progress: Progress = lambda *_: None,
) -> Outcome:
    with dispatcher(context, cells) as (compute, workers):
        runner = _Runner(context, cells, store, compute, workers, progress)
        parts = runner.over_trials_as_read(passes[0])
        for step in passes[1:]:
            progress(", ".join(stage.name for stage in step.stages), 0.92)
            (runner.over_everything if step.scope == "run" else runner.over_groups)(step)
    later = [stage for step in passes[1:] for stage in step.stages if stage.output == "results"]
    runner.extend_results([stage.gives for stage in later if stage.gives in runner.frames])
    written = [stage.gives for step in passes for stage in step.stages if stage.output == "table"]
    progress("joining the partitions", 0.93)
    tables = runner.finished([name for name in written if name in runner.frames])
    return Outcome(
        tables,
        {name: runner.frames[name].pieces for name in tables},
        dict(runner.seconds),
        {"count": len(parts), "resumed": sum(part.resumed for part in parts)},
        {*runner.frames, *(stage.gives for stage in passes[0].stages)},
    )


@dataclass
class _Runner:
    context: Context
    cells: Cells
    store: Store
    compute: Compute
    workers: int
    progress: Progress
    frames: dict[str, Stored] = field(default_factory=dict)
    seconds: Counter[str] = field(default_factory=Counter)
    _by_pool: set[str] = field(default_factory=set)

    @property
    def _size(self) -> int:
        return partition_rows(self.cells, self.context, self.workers)

    @cached_property
    def _plan(self) -> list[Segment]:
        return segments(self.cells, self.context, self._size)

    def over_trials_as_read(self, step: Pass) -> list[Part]:
        plan = self._plan
        tasks = (
            ({"read": rows}, segment.edges)
            for segment in plan
            for rows in segment.partitions(self.cells)
        )
        parts = self._each(step, tasks, sum(segment.count for segment in plan))
        self.progress("sorting the partitions", 0.9)
        rest = iter(parts)
        by_segment = [list(islice(rest, segment.count)) for segment in plan]
        self._join({name: _by_row(name, by_segment) for name in step.kept})
        return parts

    def over_groups(self, step: Pass) -> None:
        grouping, pooled = self.frames[GROUPINGS[step.scope]].whole.collect(), step.scope == "pool"
        if grouping.is_empty():
            return
        # Trials that were cut into consecutive rows are so again, which leaves nothing to sort.
        in_order = not pooled and all(segment.count == 1 for segment in self._plan)
        if in_order:
            starts = pl.Series([segment.start for segment in self._plan])
            grouping = grouping.with_columns(group=starts.search_sorted(grouping["row"], "left"))
        batches = Batches(grouping, self._size, self.cells.shelf, pooled=pooled)
        edges = range(0) if in_order else Segment(0, self.cells.height, batches.count).edges
        dealt = batches.of(self._needed(step), self._by_pool)
        parts = self._each(step, ((frames, edges) for frames in dealt), batches.count)
        names = parts[0].tables
        self._by_pool |= {
            name for name in names if pooled and "pool" in parts[0].tables[name][0].collect_schema()
        }
        self._join(
            {
                name: [part.tables[name] for part in parts]
                if in_order or name in self._by_pool
                else _by_row(name, [parts])
                for name in names
            },
        )

    def over_everything(self, step: Pass) -> None:
        frames = {name: _in_one_chunk(table.whole) for name, table in self._needed(step).items()}
        tables, seconds = pipeline.compute(step, self.context, frames)
        self.seconds.update(seconds)
        self.frames |= {name: Stored([table.lazy()]) for name, table in tables.items()}

    def _needed(self, step: Pass) -> dict[str, Stored]:
        return {name: self.frames[name] for name in step.needs if name in self.frames}

    def extend_results(self, names: Sequence[str]) -> None:
        if not names:
            return
        pieces = []
        for rows in self.frames["results"]:
            span = span_of_rows(rows.lazy())
            more = (self.frames[name].between(*span) for name in names)
            pieces.append(self.store.keep(extended(rows, *more)))
        self.frames["results"] = Stored(pieces)

    def finished(self, names: Sequence[str]) -> dict[str, pl.LazyFrame]:
        start = perf_counter()
        tables = {name: self.store.finished(name, self.frames[name]) for name in names}
        self.seconds.update({"join": perf_counter() - start})
        return tables

    def _join(self, tables: Mapping[str, Windows]) -> None:
        start = perf_counter()
        self.frames |= {name: self.store.joined(windows) for name, windows in tables.items()}
        self.seconds.update({"join": perf_counter() - start})

    def _each(self, step: Pass, tasks: Iterable[Task], total: int) -> list[Part]:
        """Compute each partition, or find it among the checkpoints."""

        def finish(key: str, frames: dict[str, pl.DataFrame], edges: range) -> Part:
            if checkpoint := self.store.find(key):
                return checkpoint
            tables, seconds = self.compute(step, frames)
            pieces = {name: cut(step, table, edges) for name, table in tables.items()}
            return self.store.put(key, pieces, seconds)

        futures: list[Future[Part]] = []
        running: set[Future[Part]] = set()

        def wait_for(most: int) -> None:
            """Wait until so few are under way, and pass on the first failure."""
            while len(running) > most:
                done, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
                running.difference_update(done)
                for future in done:
                    future.result()
                finished = len(futures) - len(running)
                share = 0.92 if step.number else 0.05 + 0.85 * finished / total
                self.progress(f"{finished:,} of {total:,} partitions", share)

        pool = ThreadPoolExecutor(self.workers)
        try:
            for frames, edges in tasks:
                # A lone partition has nothing to resume from, so it is spared the hashing.
                key = self.store.key(frames, f"{step.number} {edges}") if total > 1 else ""
                futures.append(pool.submit(finish, key, frames, edges))
                running.add(futures[-1])
                wait_for(self.workers)
            wait_for(0)
        finally:
            # A cluster's tasks end with the client; local ones must end before their folder goes.
            pool.shutdown(wait=not self.context.settings.scheduler, cancel_futures=True)
        parts = [future.result() for future in futures]
        for part in parts:
            self.seconds.update(part.seconds)
        return parts


def _in_one_chunk(frame: pl.LazyFrame) -> pl.LazyFrame:
    """If it is small, so that not even the order of a sum depends on partitions."""
    small = frame.select(pl.len()).collect().item() <= LARGEST
    return frame.collect().rechunk().lazy() if small else frame


def _by_row(name: str, by_segment: Sequence[Sequence[Part]]) -> Windows:
    """The pieces of a table that are to be sorted together, window by window."""
    return [
        window
        for parts in by_segment
        for window in zip(*(part.tables[name] for part in parts), strict=True)
    ]
