"""The five steps of a pool, from the columns of `pooled` and `_is_ratio`."""

import polars as pl

from trialaccept.core import rules
from trialaccept.core.frames import has_note
from trialaccept.stages.shared.steps import (
    AGAINST_BENEFIT,
    FITS_THE_PLAN,
    clinical_status,
    status,
    step_columns,
)

col = pl.col
_SEQUENTIAL = col("sequential_verdict")
_UNJUDGED = pl.lit(None, pl.Boolean)

_STATUSES = (
    status(
        rules.significant(), in_doubt=has_note("models_disagree"), against_benefit=AGAINST_BENEFIT
    ),
    status(FITS_THE_PLAN),
    status(
        _SEQUENTIAL.is_in(["benefit", "harm", "crossed"]),
        in_doubt=has_note("crossing_not_sustained"),
        against_benefit=_SEQUENTIAL == "harm",
    ),
    # A pool has no family of outcomes, and so no verdict on which step 5 could be judged.
    status(_UNJUDGED),
    clinical_status(_UNJUDGED),
)
# As for a trial, the steps test against no effect.
CONCLUSIONS = step_columns(
    _STATUSES, apply=col("reason").is_null() & rules.SUPERIORITY.fill_null(True)
)
