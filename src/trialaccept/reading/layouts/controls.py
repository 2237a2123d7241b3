"""Which of a trial's arms is its control, from their names."""

from collections.abc import Sequence

import polars as pl

from trialaccept.core import arm_names
from trialaccept.core.frames import mapped


def control_rank(names: pl.Series, chosen: Sequence[str]) -> pl.Series:
    """Lower for a stronger claim, and null for none: those that the user named come first."""
    order = [_spelt(label) for label in chosen]

    def rank(name: str) -> int | None:
        if _spelt(name) in order:
            return order.index(_spelt(name))
        if arm_names.is_plain_control(name):
            return len(order)
        return len(order) + 1 if arm_names.begins_as_control(name) else None

    return mapped(names, rank, pl.Int64)


def _spelt(name: str) -> str:
    return name.strip().lower().removesuffix(".0")
