"""Ordering stages by what they need and give, and sorting them into passes over the data."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from time import perf_counter
from typing import Any

import polars as pl

from trialaccept.core.errors import PluginError, suggest
from trialaccept.plugin.stage import Scope, Stage

# The frames that number each row's group, for a pass that has to regroup the rows.
GROUPINGS = {"trial": "_trials", "pool": "_pools"}


@dataclass(frozen=True)
class Pass:
    """Stages of one scope that run together.

    Attributes
    ----------
    needs
        What they take from earlier passes.
    kept
        What they give that is written, or that a later pass takes.
    """

    number: int
    scope: Scope
    stages: Sequence[Stage]
    needs: Sequence[str]
    kept: Sequence[str]


def ordered(stages: Iterable[Stage], given: Collection[str]) -> list[Stage]:
    """The stages in an order that can run, or an error for a clash, a missing input or a cycle."""
    givers: dict[str, Stage] = {}
    for stage in stages:
        if stage.gives in givers or stage.gives in given:
            other = f"stage {givers[stage.gives].name!r}" if stage.gives in givers else "the input"
            raise PluginError(
                f"Stage {stage.name!r} gives {stage.gives!r}, and so does {other}. Rename one."
            )
        givers[stage.gives] = stage
    for stage in givers.values():
        for need in stage.needs:
            if need not in givers and need not in given:
                raise PluginError(
                    f"Stage {stage.name!r} needs {need!r}, which no stage gives. "
                    + suggest(need, [name for name in (*given, *givers) if name[0] != "_"])
                )
    graph = {name: [n for n in _awaited(stage) if n in givers] for name, stage in givers.items()}
    try:
        return [givers[name] for name in TopologicalSorter(graph).static_order()]
    except CycleError as error:
        cycle = " -> ".join(givers[name].name for name in error.args[1])
        raise PluginError(f"These stages need each other: {cycle}. Break the cycle.") from None


def _awaited(stage: Stage) -> list[str]:
    return [*stage.needs, *[GROUPINGS["pool"]] * (stage.scope == "pool")]


def passes(stages: Sequence[Stage], given: Collection[str]) -> list[Pass]:
    """For ordered stages. The first pass is over the trials as they were read."""
    groups: list[list[Stage]] = []
    ready, waiting = set(given), list(stages)
    while waiting:
        scope = waiting[0].scope if groups else "trial"
        groups.append([])
        for stage in waiting:
            alone = scope == "run" and groups[-1]
            if stage.scope == scope and ready.issuperset(_awaited(stage)) and not alone:
                groups[-1].append(stage)
                ready.add(stage.gives)
        waiting = [stage for stage in waiting if stage.gives not in ready]
    planned: list[Pass] = []
    wanted: set[str] = set()
    for number, group in reversed(list(enumerate(groups))):
        scope, inside = group[0].scope, {"context", *(stage.gives for stage in group)}
        needs = list(dict.fromkeys(n for stage in group for n in stage.needs if n not in inside))
        # What the first pass adds to the results is already in them.
        written = ("table", "results") if number else ("table",)
        kept = [stage.gives for stage in group if stage.output in written or stage.gives in wanted]
        wanted |= {*needs, GROUPINGS.get(scope, "")}
        planned.insert(0, Pass(number, scope, group, needs, kept))
    return planned


def behind(stages: Sequence[Stage], tables: Collection[str]) -> list[Stage]:
    """Those that give these tables, add to the results or are needed for either."""
    wanted = {*tables, *(stage.gives for stage in stages if stage.output == "results")}
    while more := {n for s in stages if s.gives in wanted for n in s.needs} - wanted:
        wanted |= more
    return [stage for stage in stages if stage.gives in wanted]


def first_pass(stages: Sequence[Stage]) -> set[str]:
    """The frames that come only from trial-scope stages, however far back their needs go."""
    late = {stage.gives for stage in stages if stage.scope != "trial"}
    while more := {s.gives for s in stages if late & set(s.needs)} - late:
        late |= more
    return {stage.gives for stage in stages} - late


def execute(
    step: Pass, given: Mapping[str, Any], seconds: dict[str, float]
) -> dict[str, pl.DataFrame]:
    """The frames that a pass keeps. The time that each stage takes is added to `seconds`.

    A run without pools skips their stages, and so here those that need them.
    """
    values = dict(given)
    for place, stage in enumerate(step.stages):
        if not values.keys() >= set(stage.needs):
            continue
        start = perf_counter()
        values[stage.gives] = stage.function(*(values[need] for need in stage.needs))
        seconds[stage.name] = seconds.get(stage.name, 0.0) + perf_counter() - start
        wanted = {*step.kept, *(need for later in step.stages[place + 1 :] for need in later.needs)}
        values = {name: value for name, value in values.items() if name in wanted}
    return {name: values[name] for name in step.kept if name in values}
