"""Ordering stages by what they need and give, and running them in that order."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from time import perf_counter
from typing import Any

import polars as pl

from trialaccept.core.errors import PluginError, suggest
from trialaccept.plugin.stage import Stage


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
                    + suggest(need, [*given, *givers])
                )
    graph = {name: [n for n in stage.needs if n in givers] for name, stage in givers.items()}
    try:
        return [givers[name] for name in TopologicalSorter(graph).static_order()]
    except CycleError as error:
        cycle = " -> ".join(givers[name].name for name in error.args[1])
        raise PluginError(f"These stages need each other: {cycle}. Break the cycle.") from None


def execute(
    stages: Sequence[Stage],
    given: Mapping[str, Any],
    seconds: dict[str, float],
) -> dict[str, pl.DataFrame]:
    """Run ordered stages, adding the time that each takes to `seconds`."""
    values = dict(given)
    for stage in stages:
        start = perf_counter()
        values[stage.gives] = stage.function(*(values[need] for need in stage.needs))
        seconds[stage.name] = seconds.get(stage.name, 0.0) + perf_counter() - start
    return {stage.gives: values[stage.gives] for stage in stages}
