"""The status of each of the five steps (Jakobsen et al. 2014), for a trial or a pool."""

from collections.abc import Sequence

import polars as pl

from trialaccept.core import rules
from trialaccept.core.rules import NO_EFFECT

col = pl.col
NEVER = pl.lit(False)
STATUS_COLUMNS = tuple(f"step_{number}_status" for number in range(1, 6))
_STATUS = pl.Enum(
    [
        *("passed", "failed", "harm", "in_doubt", "already_lost"),
        *("not_assessed", "skipped", "not_reached", "for_the_reader"),
    ]
)

FITS_THE_PLAN = col("bf01") < col("bf01_threshold")
_GAIN = rules.gain("estimate", NO_EFFECT)
AGAINST_BENEFIT = _GAIN < 0


def first_that_holds(*cases: tuple[str, pl.Expr], names: pl.Enum | None = None) -> pl.Expr:
    """The name of the first case whose condition is true, or null."""
    names = names or pl.Enum(list(dict(cases)))
    choice = pl.lit(None, names)
    for name, holds in reversed(cases):
        choice = pl.when(holds).then(pl.lit(name, names)).otherwise(choice)
    return choice


def status(
    passes: pl.Expr,
    *,
    skipped: pl.Expr = NEVER,
    in_doubt: pl.Expr = NEVER,
    already_lost: pl.Expr = NEVER,
    against_benefit: pl.Expr = NEVER,
) -> pl.Expr:
    """Of one of steps 1 to 4. `passes` is null where the step lacks its inputs.

    A step that was reached with significance already lost neither passes nor fails.
    """
    return first_that_holds(
        ("skipped", skipped),
        ("not_assessed", passes.is_null()),
        ("in_doubt", in_doubt),
        ("already_lost", ~passes & already_lost),
        ("failed", ~passes),
        ("harm", against_benefit),
        ("passed", passes),
        names=_STATUS,
    )


def clinical_status(reaches_mcid: pl.Expr, *, not_reached: pl.Expr = NEVER) -> pl.Expr:
    """Of step 5. `reaches_mcid` is null where it is not judged."""
    return first_that_holds(
        ("not_reached", not_reached),
        ("for_the_reader", reaches_mcid.is_null()),
        ("failed", ~reaches_mcid),
        ("passed", reaches_mcid),
        names=_STATUS,
    )


def step_columns(statuses: Sequence[pl.Expr], *, apply: pl.Expr) -> dict[str, pl.Expr]:
    """What the estimate says, and the five statuses on the rows where the steps `apply`."""
    return {
        "significant": rules.significant(),
        "estimate_side": first_that_holds(
            ("lower", col("estimate") < NO_EFFECT), ("higher", col("estimate") > NO_EFFECT)
        ),
        "favoured_arm": first_that_holds(("treatment", _GAIN > 0), ("control", AGAINST_BENEFIT)),
        **{
            name: pl.when(apply).then(step)
            for name, step in zip(STATUS_COLUMNS, statuses, strict=True)
        },
    }
