"""Stages that count over every result of a run.

Each partition counts its own rows, and `summary` and `findings` add those up.
"""

from trialaccept.plugin.stage import Stage
from trialaccept.stages.corpus import facts, findings, summary

STAGES = (
    Stage("categorise", facts.categories, ("context", "comparisons"), "_categories", "results"),
    Stage("classify_rows", summary.row_kinds, ("context", "results"), "_row_kinds", None),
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
        ("context", "cells", "comparisons", "_tipping", "_categories", "results"),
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
    Stage(
        "count_findings",
        findings.finding_counts,
        ("context", "cells", "comparisons", "results"),
        "_finding_counts",
        None,
    ),
    Stage(
        "findings",
        findings.findings,
        ("_finding_counts", "summary", "_pool_facts"),
        "findings",
        scope="run",
    ),
)
