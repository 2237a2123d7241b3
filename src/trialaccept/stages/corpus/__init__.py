"""Stages that count over every result of a run.

Each partition counts its own rows, `summary` adds those up, and `findings` makes shares of them.
"""

from trialaccept.plugin.stage import Stage
from trialaccept.stages.corpus import findings, summary

STAGES = (
    Stage(
        "classify_rows", summary.row_kinds, ("context", "checked", "results"), "_row_kinds", None
    ),
    Stage(
        "count_steps",
        summary.step_counts,
        ("context", "cells", "checked", "results", "rejected"),
        "_step_counts",
        None,
    ),
    Stage(
        "count_facts",
        summary.fact_counts,
        ("context", "cells", "comparisons", "_tipping", "_row_kinds"),
        "_fact_counts",
        None,
    ),
    Stage(
        "count_acceptability",
        summary.acceptability_counts,
        ("context", "_row_kinds", "evaluated"),
        "_acceptability_counts",
        None,
    ),
    Stage(
        "summary",
        summary.summary,
        ("_step_counts", "_fact_counts", "_acceptability_counts"),
        "summary",
        scope="run",
    ),
    Stage("findings", findings.findings, ("summary", "_pool_facts"), "findings", scope="run"),
)
