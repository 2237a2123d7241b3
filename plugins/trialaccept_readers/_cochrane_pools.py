"""How a review's authors pooled each analysis, and the totals that it printed."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

SETTINGS = ("pool_method", "pool_model", "pool_tau2", "pool_interval", "pool_alpha")
_METHODS = {"mh": "mantel_haenszel", "peto": "peto"}
_PRINTED = ("estimate", "ci_lower", "ci_upper")
Total = tuple[float | None, float | None, float | None]
NO_TOTAL: Total = (None, None, None)


@dataclass(frozen=True)
class Pooling:
    """Of one entry. `settings` has the text of each of `SETTINGS`."""

    settings: tuple[str, ...] = ("",) * len(SETTINGS)
    in_total: bool = False
    in_subgroup: bool = False
    total: Total = NO_TOTAL
    subtotal: Total = NO_TOTAL


def settings(
    method: str, *, random: bool, level: float | None, reml: bool = False, hksj: bool = False
) -> tuple[str, ...]:
    """A fixed-effect analysis chose no way to estimate heterogeneity, so that is left open."""
    alpha = round(1 - level / 100, 10) if level and 50 < level < 100 else 0.05
    return (
        _METHODS.get(method.lower().replace("-", ""), "inverse_variance"),
        "random" if random else "fixed",
        ("reml" if reml else "dl") * random,
        ("hksj" if hksj else "wald") * random,
        str(alpha) * (alpha != 0.05),
    )


def total(estimate: float | None, lower: float | None, upper: float | None) -> Total:
    """RevMan writes zeros where it computed nothing."""
    return NO_TOTAL if lower == upper else (estimate, lower, upper)


def pools(entries: Sequence[Pooling]) -> pl.DataFrame:
    schema = {
        **dict.fromkeys(("in_total", "in_subgroup"), pl.Boolean),
        **dict.fromkeys((*_PRINTED, *(f"subgroup_{name}" for name in _PRINTED)), pl.Float64),
    }
    rows = [(each.in_total, each.in_subgroup, *each.total, *each.subtotal) for each in entries]
    return pl.DataFrame(rows, schema, orient="row")
