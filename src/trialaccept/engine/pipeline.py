"""The graph of stages, and running one pass of it on some whole trials or pools."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from trialaccept.core.columns import SIZED
from trialaccept.core.errors import PluginError
from trialaccept.engine.graph import GROUPINGS, Pass, behind, execute, first_pass, ordered, passes
from trialaccept.engine.outside import PUBLIC_COMPARISONS, watched
from trialaccept.patients.stage import fit
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import RowsFailed
from trialaccept.plugin.registry import Registry
from trialaccept.plugin.stage import Stage
from trialaccept.stages import corpus
from trialaccept.stages import pool as pooling
from trialaccept.stages.corpus import corpus_prior
from trialaccept.stages.pool import moderators
from trialaccept.stages.pool.facts import NO_POOLS
from trialaccept.stages.shared import analyses, grouping
from trialaccept.stages.trial import accept, effects, five_steps, rounding, slips, tables, tipping
from trialaccept.stages.trial.curves import curves as whole_curves
from trialaccept.validation import defaults
from trialaccept.validation.stage import validate

GIVEN = ("context", "read")
# Frames by name, and the seconds that each stage took.
Computed = tuple[dict[str, pl.DataFrame], dict[str, float]]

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
    Stage("accept_absolute", accept.absolute, ("evaluated",), "accept_absolute"),
    Stage("slips", slips.slips, ("comparisons",), "_slips", "results"),
    Stage(
        "distributions",
        accept.distributions,
        ("context", "evaluated"),
        "distributions",
    ),
    Stage("tipping_points", tipping.tipping_points, ("comparisons",), "_tipping", "results"),
    *corpus.STAGES,
    *pooling.STAGES,
)
# These run only if another stage has a use for them.
_SERVING = (
    Stage("publish", tables.public, ("context", "cells", "comparisons"), PUBLIC_COMPARISONS, None),
    Stage("label_pools", grouping.pool_labels, ("context", "cells", "checked"), "_labels", None),
    Stage("number_pools", grouping.pools, ("_labels",), GROUPINGS["pool"], None, "run"),
    Stage("number_trials", grouping.trials, ("checked",), GROUPINGS["trial"], None),
)


_GUARDING = (
    Stage("list_scales", defaults.scales_of_plain_defaults, ("checked",), "_scales", None),
    Stage("one_scale", defaults.refuse_mixed_scales, ("_scales",), "_one_scale", None, "run"),
)
_FITTING = (
    Stage("count_z", corpus_prior.z_counts, ("_row_kinds", "comparisons"), "_z_counts", None),
    Stage("fit_corpus", corpus_prior.corpus_prior, ("_z_counts",), "corpus_prior", scope="run"),
    Stage("complete", accept.completed, ("context", "_evaluated"), "evaluated", None),
)


def graph(context: Context, *, brief: bool = False) -> list[Pass]:
    """The built-in stages and the plugins', in an order that can run.

    If `brief`, only those behind a comparison's sentence and curve.
    """
    registry, settings = context.registry, context.settings
    outside = [watched(registry, stage) for stage in registry.stages.values()]
    ours = list(_ANALYSING)
    if brief and not outside:
        ours = [
            replace(s, function=rounding.unchecked) if s.gives == "rounding" else s for s in ours
        ]
    if settings.moderators:
        ours += moderators.STAGES
    if settings.curves:
        ours.append(Stage("curves", whole_curves, ("context", "results"), "curves"))
    if "corpus" in settings.analyses and analyses.is_empirical(context, "corpus"):
        ours = [*map(_after_the_fit, (*ours, *_FITTING))]
    stages = [*_checking(context), *(_giving_way(stage, registry) for stage in ours), *outside]
    early = first_pass([*stages, *_SERVING])
    joined = [s.gives for s in stages if s.output == "results" and s.gives in early]
    needs = ("context", "cells", "comparisons", *joined)
    theirs = sum(stage.gives in joined for stage in outside)
    stages.append(Stage("results", partial(tables.results, theirs), needs, "results"))
    if brief:
        stages = behind(stages, ("results", "rejected", "accept", "distributions"))
    used = {need for stage in stages for need in stage.needs}
    late = {stage.scope for stage in stages if stage.gives not in {*early, "results"}}
    used |= {GROUPINGS[scope] for scope in late - {"run"}}
    used |= {need for stage in _SERVING if stage.gives in used for need in stage.needs}
    return passes(ordered([*stages, *(s for s in _SERVING if s.gives in used)], GIVEN), GIVEN)


def _giving_way(stage: Stage, registry: Registry) -> Stage:
    return replace(
        stage,
        needs=list(map(registry.our_table, stage.needs)),
        gives=registry.our_table(stage.gives),
    )


def _after_the_fit(stage: Stage) -> Stage:
    if stage.function is accept.evaluations:
        return replace(stage, gives="_evaluated")
    if stage.function not in (accept.completed, accept.distributions, whole_curves):
        return stage
    function = partial(corpus_prior.after_the_fit, stage.function)
    return replace(stage, function=function, needs=("corpus_prior", *stage.needs))


def _checking(context: Context) -> list[Stage]:
    guarded = not SIZED.keys().isdisjoint(context.settings.defaults)
    return [*CHECKING, *_GUARDING * guarded]


def checking(context: Context) -> list[Pass]:
    return passes(_checking(context), GIVEN)


def compute(step: Pass, context: Context, frames: Mapping[str, Any]) -> Computed:
    """The frames that a pass keeps, from frames that hold whole groups.

    Rows that a measure's code fails on are rejected and the stages start again, because a
    rejected row changes the results of the others in its family.
    """
    seconds: dict[str, float] = {}
    while True:
        try:
            # The findings are of any run, and so do not wait for pools that it lacks.
            given = {"context": context, "_pool_facts": NO_POOLS, **frames}
            return execute(step, given, seconds), seconds
        except RowsFailed as failure:
            frames = {"read": _marked(frames.get("read"), failure)}


def _marked(cells: pl.DataFrame | None, failure: RowsFailed) -> pl.DataFrame:
    if cells is not None:
        problem = pl.col("row").replace_strict(failure.problems, default=None)
        marked = cells.with_columns(pl.col("_problem").fill_null(problem))
        if marked["_problem"].null_count() < cells["_problem"].null_count():
            return marked
    raise PluginError(str(failure)) from failure
