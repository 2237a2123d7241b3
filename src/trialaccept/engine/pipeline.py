"""The graph of stages, and running it on a frame of cells."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from trialaccept.core.columns import RESERVED
from trialaccept.core.errors import PluginError, describe
from trialaccept.core.frames import decoded
from trialaccept.engine.graph import execute, ordered
from trialaccept.patients.stage import fit
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import RowsFailed
from trialaccept.plugin.registry import Registry
from trialaccept.plugin.stage import Stage
from trialaccept.stages import accept, analyses, effects, five_steps, rounding, tables
from trialaccept.stages.curves import curves as whole_curves
from trialaccept.stages.summary import summary
from trialaccept.validation.stage import validate

GIVEN = ("context", "read")

CHECKING = (
    Stage("fit", fit, ("context", "read"), "cells", None),
    Stage("validate", validate, ("context", "cells"), "checked", None),
    Stage("rejected", tables.rejected, ("context", "read", "cells", "checked"), "rejected"),
    Stage("effects", effects.effects, ("context", "checked"), "comparisons", None),
)
_ANALYSING = (
    *five_steps.STAGES,
    Stage(
        "rounding",
        rounding.rounding,
        ("context", "checked", "comparisons", "adjusted", "verdicts"),
        "rounding",
        "results",
    ),
    Stage("priors", analyses.prior_notes, ("context", "comparisons"), "prior_notes", "results"),
    Stage("evaluate", accept.evaluations, ("context", "comparisons"), "evaluated", None),
    Stage("accept", accept.accept, ("evaluated",), "accept"),
    Stage("distributions", accept.distributions, ("evaluated",), "distributions"),
    Stage(
        "summary",
        summary,
        ("context", "cells", "checked", "results", "evaluated", "rejected"),
        "summary",
    ),
)


def graph(registry: Registry, *, curves: bool = False) -> list[Stage]:
    """The built-in stages and the plugins', in an order that can run."""
    stages = [*CHECKING, *_ANALYSING, *(_watched(registry, s) for s in registry.stages.values())]
    if curves:
        stages.append(Stage("curves", whole_curves, ("context", "results"), "curves"))
    joined = [stage.gives for stage in stages if stage.output == "results"]
    needs = ("context", "cells", "comparisons", *joined)
    return ordered([*stages, Stage("results", tables.results, needs, "results")], GIVEN)


def _watched(registry: Registry, stage: Stage) -> Stage:
    """A plugin's stage, with its faults turned into an error that names it."""
    where = f"The stage {stage.name!r} of plugin {registry.owners['stage', stage.name]!r}"

    def function(*frames: object) -> pl.DataFrame:
        try:
            frame = stage.function(
                *(decoded(f) if isinstance(f, pl.DataFrame) else f for f in frames)
            )
        except Exception as error:
            raise PluginError(f"{where} failed: {describe(error)}") from error
        if not isinstance(frame, pl.DataFrame) or "row" not in frame:
            raise PluginError(f"{where} must return a polars DataFrame with a `row` column.")
        if stage.output == "results" and frame["row"].is_duplicated().any():
            raise PluginError(f"{where} adds to the results, so it must give each row only once.")
        taken = sorted({*RESERVED, *registry.columns} & set(frame.columns) - {"row"})
        if stage.output == "results" and taken:
            raise PluginError(f"{where} gives {taken}, which results already has. Rename them.")
        return frame.with_columns(pl.col("row").cast(pl.Int64), pl.selectors.float().fill_nan(None))

    return replace(stage, function=function)


def compute(
    stages: Sequence[Stage],
    context: Context,
    cells: pl.DataFrame,
    seconds: dict[str, float],
) -> dict[str, pl.DataFrame]:
    """The output tables for cells that hold whole trials.

    Rows that a measure's code fails on are rejected and the stages start again, because a
    rejected row changes the results of the others in its family.
    """
    while True:
        try:
            frames = execute(stages, {"context": context, "read": cells}, seconds)
        except RowsFailed as failure:
            problem = pl.col("row").replace_strict(failure.problems, default=None)
            marked = cells.with_columns(pl.col("_problem").fill_null(problem))
            if marked["_problem"].null_count() == cells["_problem"].null_count():
                raise PluginError(str(failure)) from failure
            cells = marked
        else:
            return {stage.gives: frames[stage.gives] for stage in stages if stage.output == "table"}
