"""The rules that hold for a row whatever its input form."""

from collections.abc import Callable

import pandera.polars as pa
import polars as pl

from trialaccept.core.columns import DEFAULT_ALPHA
from trialaccept.core.frames import has_note
from trialaccept.core.internal import PERCENT
from trialaccept.core.rules import NO_EFFECT, SUPERIORITY, gain
from trialaccept.plugin.measure import rule
from trialaccept.validation.design import EXPECTED_NO_EFFECT
from trialaccept.validation.parse import MAX_COUNT

col = pl.col
_SIGNED = "Sign it like the estimate (treatment against control), or correct `benefit`."


def _between(name: str, low: float, high: float, remedy: str) -> pa.Check:
    inside = col(name).is_between(low, high, closed="none")
    return rule(name, inside, f"must lie between {low:g} and {high:g}", remedy)


def _each(name: str, test: Callable[[pl.Expr], pl.Expr]) -> pl.Expr:
    if name in ("unacceptable", "thresholds"):
        return test(col(name).list.min()) & test(col(name).list.max())
    return test(col(name))


def _as_proportion(limit: str) -> pl.Expr:
    """Whether a bare limit is plausible as a proportion, beside an estimate typed in percent."""
    return (col(limit) - col("estimate")).abs() <= 5 * (col(limit) / 100 - col("estimate")).abs()


def _scale_rules(name: str) -> list[pa.Check]:
    prefix = "_expected" if name == "expected_effect" else ""
    within = _each(name, lambda value: value.abs() <= 1)
    if name.startswith("ci_"):
        # A Wald limit can pass 100%, and its percent sign leaves no doubt of the unit.
        within |= col(PERCENT + name)
    rules = [
        rule(
            name,
            ~col(f"{prefix}_is_proportion") | within,
            "must be a proportion between -1 and 1",
            "Type percentage points with their sign, as in -12%. In a file, -0.12 is the same.",
        )
    ]
    if name != "se":
        positive = _each(name, lambda value: (value > 0) & value.is_finite())
        rules.append(
            rule(
                name,
                ~col(f"{prefix}_is_ratio") | positive,
                "must be a finite ratio above zero",
                "Give the ratio itself, or say that the row holds logarithms with a measure such "
                "as log_odds_ratio.",
            )
        )
    return rules


_margins, _looks = col("unacceptable").list, col("looks").list

# Rules on one cell, which also apply to a default before any row is read.
CELL_RULES = [
    *(
        rule(
            name,
            col(name).is_between(least, MAX_COUNT),
            f"must lie between {least} and {MAX_COUNT:,}",
            "Check the count. Leave it blank if it is not known.",
        )
        for least, names in (
            (0, ("events_treatment", "events_control", "events")),
            (1, ("n_treatment", "n_control", "n", "planned_n", "planned_events", "family_size")),
        )
        for name in names
    ),
    rule("p_value", col("p_value").is_between(0, 1), "must lie between 0 and 1", "Check the P."),
    rule("df", col("df") >= 1, "must be at least 1", "Leave it blank for a normal distribution."),
    _between("ci_level", 0.5, 1, "Give the interval's level as 95 or 0.95."),
    *(
        rule(name, col(name).is_in([1, 2]), "must be 1 or 2", "Leave it blank for 2.")
        for name in ("ci_sides", "p_sides", "alpha_sides")
    ),
    rule(
        "pool_correlation",
        col("pool_correlation").is_between(0, 1),
        "must be from 0 to 1",
        "Give 0 if a trial's rows are of different patients, or leave it blank.",
    ),
    rule(
        "cluster_icc",
        col("cluster_icc").is_between(0, 1),
        "must lie between 0 and 1",
        "For a negative estimate use 0.",
    ),
    rule(
        "cluster_size",
        col("cluster_size") >= 1,
        "must be at least 1",
        "Give the mean number of patients in a cluster.",
    ),
    _between("nominal_alpha", 0, 0.5, "Give the level that P had to reach at this analysis."),
    rule(
        "absolute_thresholds",
        (col("absolute_thresholds").list.min() > -1000)
        & (col("absolute_thresholds").list.max() < 1000),
        "must lie between -1000 and 1000",
        "Give events for each 1,000 patients, as in -20 for 20 fewer.",
    ),
    *(
        _between(name, 0, 1, "Type a risk as 0.75 or 75%.")
        for name in ("control_risk", "planned_risk_treatment", "pool_control_risk")
    ),
    *(
        _between(name, 0, 0.5, "Give the two-sided level, as in 0.05 or 5%.")
        for name in ("alpha", "pool_alpha")
    ),
    *(
        _between(name, 1e-100, 1e100, "Give an SD above zero, that of the log for a ratio.")
        for name in ("pool_sd", "pool_mean_sd", "pool_tau_scale")
    ),
    rule("bf01_threshold", col("bf01_threshold") > 0, "must be above zero", "The default is 0.1."),
    _between("planned_power", 0.3, 1, "Type it as 0.9 or 90%."),
    rule(
        "information",
        col("information").is_between(0, 10, closed="right"),
        "must be a fraction above 0 and at most 10",
        "Type half of the planned information as 0.5 or 50%.",
    ),
    rule(
        "looks",
        (_looks.min() > 0) & (_looks.max() < 1),
        "must be fractions between 0 and 1",
        "List the earlier analyses only, as in 0.25;0.5.",
    ),
    rule(
        "looks",
        _looks.diff().list.min() > 0,
        "must be in ascending order",
        "List each earlier analysis once, from first to last.",
    ),
    rule("looks", _looks.len() <= 20, "must hold at most 20 analyses", "Check the list."),
    rule("test_order", col("test_order") >= 0, "must not be negative", "Number tests from 1."),
    rule(
        "alpha_weight",
        col("alpha_weight").is_between(0, 1),
        "must lie between 0 and 1",
        "Give the row's share of alpha, as in 0.5 or 50%.",
    ),
    rule(
        "correlation",
        col("correlation").is_between(0, 1, closed="left"),
        "must be at least 0 and below 1",
        "For a negative or unknown correlation use 0, which is conservative.",
    ),
    rule(
        "unacceptable",
        _margins.len() <= 2,
        "must be one value, or two for an equivalence design",
        "Put further values in `thresholds`.",
    ),
]

SCALE_RULES = [
    check
    for name in (
        *("estimate", "se", "ci_lower", "ci_upper"),
        *("unacceptable", "expected_effect", "mcid", "thresholds", "pool_expected_effect"),
    )
    for check in _scale_rules(name)
]

ROW_RULES = [
    rule(
        "alpha",
        (col("alpha") < 0.5) | col("alpha_sides").is_null(),
        "must be below 0.25 if it is one-sided",
        "Check alpha and alpha_sides.",
    ),
    rule(
        "nominal_alpha",
        col("nominal_alpha") <= col("alpha").fill_null(DEFAULT_ALPHA) * (1 + 1e-9),
        "must not exceed alpha",
        "Give the trial's overall level in alpha, with the same number of sides.",
    ),
    *SCALE_RULES,
    rule(
        "unacceptable",
        (_margins.len() != 2) | ((_margins.min() < NO_EFFECT) & (_margins.max() > NO_EFFECT)),
        "must have one equivalence margin on each side of no effect",
        "Type them as in -2;2 or 0.8;1.25.",
    ),
    rule(
        "looks",
        _looks.max() < col("information") * (1 - 1e-9),
        "must all come before the current analysis",
        "List the earlier analyses only, and check `information` or the planned size.",
    ),
    rule(
        "events",
        (col("events") > 0) | col("planned_events").is_null() | (col("information") > 0),
        "must be above zero to measure the trial's progress",
        "Leave `events` blank to measure progress by size.",
    ),
    *(
        rule(
            name,
            ~col(PERCENT + "estimate") | col(PERCENT + name) | _as_proportion(name),
            "must have a percent sign, as the estimate has",
            "Type the estimate and its limits in one way, as in 0.5%, -0.3% and 1.3%.",
        )
        for name in ("ci_lower", "ci_upper")
    ),
    *(
        rule(
            name,
            ~col("_is_proportion") | _each(name, lambda value: value.abs() != 1),
            "would be 100 percentage points",
            "Type one point as 1% or 0.01.",
        )
        for name in ("unacceptable", "mcid")
    ),
    *(
        rule(
            name,
            ~has_note("ratio_from_efficacy", "_source_notes")
            | _each(name, lambda ratio: ratio < 5),
            "must be a ratio, as the efficacy has become one",
            "Type an efficacy of 30% as 0.7.",
        )
        for name in ("unacceptable", "expected_effect", "mcid", "thresholds")
    ),
    rule("mcid", gain("mcid", over=NO_EFFECT) >= 0, "is on the harmful side", _SIGNED),
    rule(
        "expected_effect",
        ~SUPERIORITY | (gain("expected_effect", over=EXPECTED_NO_EFFECT) >= 0),
        "is on the harmful side for a superiority trial",
        _SIGNED,
    ),
]
