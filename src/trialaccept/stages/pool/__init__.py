"""Pooled evidence, in the order of `STAGES`.

A synthesis is one pooled estimate: of a whole pool, or of one of its subgroups. Each has a row in
`pooled`. The first stages turn the input's rows into these tables:

- `_synthesis_trials`: each trial of each synthesis, once, as declared in `effects.SCHEMA`;
- `_trial_effects`: those of them that have an effect, which every analysis reads;
- `_syntheses`: each synthesis's settings and size, or the reason why it has no result.

A stage that finds out more of each synthesis gives its own columns and notes by `synthesis_id`,
and `tables.pooled` joins them.
"""

from collections.abc import Callable

import polars as pl

from trialaccept.plugin.stage import Stage
from trialaccept.stages.pool import (
    accept,
    bias,
    checks,
    correlation,
    cumulative,
    effects,
    estimates,
    facts,
    findings_summary,
    inconsistency,
    review,
    rows,
    settings,
    syntheses,
    tables,
)


def _stage(name: str, function: Callable[..., pl.DataFrame], needs: str, gives: str) -> Stage:
    return Stage(name, function, needs.split(), gives, None if gives[0] == "_" else "table", "pool")


_ESTIMATED = "context _pool_estimates _trial_effects"

STAGES = (
    # From rows to those tables.
    Stage(
        "select_pool_rows",
        rows.pool_rows,
        ("context", "cells", "checked", "comparisons"),
        "_pool_rows",
        None,
    ),
    _stage("agree_pool_settings", settings.pool_settings, "context _pool_rows", "_pool_settings"),
    _stage(
        "assign_to_syntheses",
        rows.synthesis_rows,
        "_pool_rows _pools _pool_settings",
        "_synthesis_rows",
    ),
    _stage(
        "count_trials_once",
        effects.synthesis_trials,
        "context _synthesis_rows",
        "_synthesis_trials",
    ),
    _stage("trial_effects", effects.trial_effects, "_synthesis_trials", "_trial_effects"),
    _stage(
        "describe_syntheses",
        syntheses.syntheses,
        "context _pool_settings _synthesis_rows _synthesis_trials",
        "_syntheses",
    ),
    # The analyses.
    _stage(
        "estimate_pools",
        estimates.estimates,
        "context _syntheses _trial_effects",
        "_pool_estimates",
    ),
    _stage("check_pools", checks.checks, _ESTIMATED, "_pool_checks"),
    _stage(
        "refit_uncorrelated",
        correlation.uncorrelated,
        "context _pool_estimates _pool_settings _synthesis_rows",
        "_uncorrelated",
    ),
    _stage("bound_inconsistency", inconsistency.i2_limits, _ESTIMATED, "_i2_limits"),
    Stage("list_judged_rows", bias.judged_rows, ("comparisons",), "_judged_rows", None),
    _stage("refit_low_risk", bias.bias, f"{_ESTIMATED} _judged_rows", "_pool_bias"),
    _stage("refit_reviews", review.refits, _ESTIMATED, "_review_refits"),
    _stage("accumulate_trials", cumulative.running, _ESTIMATED, "_running"),
    _stage("judge_sequences", cumulative.verdicts, "_pool_estimates _running", "_pool_verdicts"),
    _stage("evaluate_pools", accept.evaluations, _ESTIMATED, "_pool_chances"),
    # The stored tables.
    _stage("label_syntheses", tables.synthesis_labels, "_syntheses", "_synthesis_labels"),
    _stage(
        "pooled",
        tables.pooled,
        "_synthesis_labels _pool_chances cumulative "
        "_pool_estimates _pool_checks _review_refits _pool_verdicts _uncorrelated "
        "_i2_limits _pool_bias",
        "pooled",
    ),
    _stage(
        "pooled_accept",
        tables.accept,
        "_synthesis_labels _syntheses _pool_chances",
        "pooled_accept",
    ),
    _stage(
        "pooled_distributions",
        tables.distributions,
        "_synthesis_labels _pool_chances",
        "pooled_distributions",
    ),
    _stage(
        "pooled_trials",
        tables.trials,
        "context _synthesis_labels _syntheses _synthesis_trials _judged_rows",
        "pooled_trials",
    ),
    _stage("cumulative", tables.cumulative, "_synthesis_labels _running", "cumulative"),
    _stage(
        "summary_of_findings",
        findings_summary.summary_of_findings,
        "pooled pooled_accept",
        "summary_of_findings",
    ),
    Stage(
        "row_account",
        findings_summary.row_account,
        ("summary", "pooled"),
        "row_account",
        scope="run",
    ),
    _stage("note_pool_facts", facts.pool_facts, "context pooled pooled_trials", "_pool_facts"),
)
