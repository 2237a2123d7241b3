"""Pooled evidence. A unit is a whole pool or one of its subgroups, and has a row in `pooled`."""

from trialaccept.plugin.stage import Stage
from trialaccept.stages.pool import accept, cumulative, estimates, members, tables, units

_ENTRIES = ("context", "_units", "_entries")

STAGES = (
    Stage(
        "enlist", members.members, ("context", "cells", "checked", "comparisons"), "_members", None
    ),
    Stage("enter", members.entries, ("_members", "_pools"), "_entries", None, "pool"),
    Stage("settle", units.units, ("context", "_members", "_entries"), "_units", None, "pool"),
    Stage("combine", estimates.estimates, _ENTRIES, "_fits", None, "pool"),
    Stage(
        "accumulate", cumulative.running, ("context", "_fits", "_entries"), "_running", None, "pool"
    ),
    Stage(
        "evaluate_pools",
        accept.evaluations,
        ("context", "_fits", "_entries"),
        "_chances",
        None,
        "pool",
    ),
    Stage("label_units", tables.unit_labels, ("_units",), "_named", None, "pool"),
    Stage(
        "pooled", tables.pooled, ("_named", "_fits", "_running", "_chances"), "pooled", scope="pool"
    ),
    Stage(
        "pooled_accept",
        tables.accept,
        ("_named", "_fits", "_chances"),
        "pooled_accept",
        scope="pool",
    ),
    Stage(
        "pooled_distributions",
        tables.distributions,
        ("_named", "_chances"),
        "pooled_distributions",
        scope="pool",
    ),
    Stage("cumulative", tables.cumulative, ("_named", "_running"), "cumulative", scope="pool"),
)
