"""The verdict of the five steps, and the steps that failed."""

import polars as pl

from trialaccept.core import rules
from trialaccept.core.frames import beside, has_note, noted
from trialaccept.core.internal import ASSUMED, NOTE
from trialaccept.core.matching import spelt_out
from trialaccept.core.rules import NO_EFFECT, SUPERIORITY
from trialaccept.stages.shared.steps import FITS_THE_PLAN, first_that_holds
from trialaccept.stages.trial.step_one import ALPHA_UNKNOWN

col = pl.col


_SIGNIFICANT = rules.significant("p_value")
_REACHES_AIM = rules.significant("_aim_p")  # the same, unless there is a margin
_SURVIVES_STOPPING = rules.significant("p_interim")
_SURVIVES_MULTIPLICITY = rules.significant("p_adjusted")

_GAIN = rules.gain("_scaled_estimate")
_SECONDARY = col("role").eq_missing("secondary")
_SKIPS_BAYES_FACTOR = _SECONDARY & col("expected_effect").is_null()
_UNDERPOWERED = _SECONDARY & (col("power") < 0.8).fill_null(False)
_MARGIN_MISSED = (col("design") == "super_superiority") & ~col("aim_met_adjusted")
_INTERVAL_DISSENTS = (
    col("_interval_dissents") & _SIGNIFICANT & NO_EFFECT.is_between("ci_lower", "ci_upper")
)
_SIDE_IN_DOUBT = col("_side_in_doubt")
_HARM = SUPERIORITY & _SURVIVES_MULTIPLICITY & (_GAIN < 0)
_ALL_ASSESSED = (
    FITS_THE_PLAN
    & col("alpha_interim").is_not_null()
    & col("alpha_adjusted").is_not_null()
    & ~col(NOTE + "test_order_gap").fill_null(False)
)

# Of steps 1, 3 and 4, only the first at which significance is lost fails.
_FAILS = {
    "1": ~_SIGNIFICANT,
    "2": ~FITS_THE_PLAN,
    "3": _SIGNIFICANT & (_REACHES_AIM | ~col("_tests_margin")) & ~_SURVIVES_STOPPING,
    "4": _SIGNIFICANT & _SURVIVES_STOPPING & ~_SURVIVES_MULTIPLICITY,
}

# The verdict is the first of these that applies.
_VERDICTS = (
    ("not_applicable", ~SUPERIORITY),
    ("exploratory", col("role").eq_missing("exploratory")),
    ("exploratory", col("role").eq_missing("safety") & ~_HARM.fill_null(False)),
    ("incomplete", ALPHA_UNKNOWN | (_HARM & (_INTERVAL_DISSENTS | _SIDE_IN_DOUBT))),
    ("harm", _HARM),
    ("exploratory", _UNDERPOWERED),
    ("not_supported", col("failed_steps").is_not_null() | _MARGIN_MISSED),
    ("incomplete", _INTERVAL_DISSENTS | _SIDE_IN_DOUBT),
    ("supported", _ALL_ASSESSED & _SURVIVES_MULTIPLICITY & (_GAIN > 0)),
    ("incomplete", pl.lit(True)),
)


_STEP_VALUES = {
    "2": ("expected_effect", "expected_measure", "bf01_threshold"),
    "3": (
        "information",
        "n",
        "planned_n",
        "events",
        "planned_events",
        "looks",
        "final_look",
        "nominal_alpha",
        "spending",
    ),
    "4": (
        "role",
        "family",
        "family_size",
        "multiplicity",
        "test_order",
        "alpha_weight",
        "correlation",
    ),
}


def _rests_on_defaults(rows: pl.DataFrame) -> pl.Expr:
    """Whether a value that the user set for the whole run had a say in the verdict."""

    if not any(name.startswith(ASSUMED) for name in rows.columns):
        return pl.lit(False)

    def assumed(*names: str) -> pl.Expr:
        return pl.any_horizontal(False, *(ASSUMED + n for n in names if ASSUMED + n in rows))

    two, three, four = (assumed(*names) for names in _STEP_VALUES.values())
    planned, side = assumed("unacceptable", "alpha"), assumed("benefit")
    if ASSUMED + "expected_effect" in rows:
        side |= has_note("benefit", "assumed_values")
    # A result that is not significant fails whatever was planned.
    failed = _SIGNIFICANT & (
        (_FAILS["2"] & (two | side)).fill_null(False)
        | (_FAILS["3"] & three)
        | (_FAILS["4"] & (three | four))
    )
    cases = {
        "supported": planned | side | two | three | four,
        "harm": planned | side | three | four,
        "not_supported": planned | failed,
        "exploratory": assumed("role") | (_UNDERPOWERED & two),
        "not_applicable": assumed("unacceptable") | side,
    }
    return pl.any_horizontal((col("verdict") == name) & holds for name, holds in cases.items())


def verdicts(comparisons: pl.DataFrame, *steps: pl.DataFrame) -> pl.DataFrame:
    """`steps` are the frames of the Bayes factor, interim, multiplicity and power stages."""
    rows = beside(comparisons, *steps)
    rows = rows.with_columns(
        failed_steps=spelt_out(rows.select(**{n: SUPERIORITY & f for n, f in _FAILS.items()}))
    ).with_columns(verdict=first_that_holds(*_VERDICTS))
    lost = col("verdict").is_in(["not_supported", "harm"]) | (
        ~SUPERIORITY & ~col("aim_met_adjusted")
    )
    lost_trials = col("_trial_id").filter(col("role").eq_missing("primary") & lost).implode()
    reaches = rules.gain("estimate", "mcid") >= -1e-12 * (col("mcid") - NO_EFFECT).abs()
    return rows.select(
        *("row", "verdict", "failed_steps"),
        *noted(
            no_expected_effect=col("expected_effect").is_null() & ~_SECONDARY & SUPERIORITY,
            bayes_factor_skipped=_SKIPS_BAYES_FACTOR & SUPERIORITY,
            underpowered=_UNDERPOWERED & (col("verdict") != "harm"),
            interval_spans_no_effect=_INTERVAL_DISSENTS,
            verdict_assumed=_rests_on_defaults(rows),
            margin_missed=_MARGIN_MISSED,
            nominal_harm=_SIGNIFICANT
            & (_GAIN < 0)
            & ~(_INTERVAL_DISSENTS | ALPHA_UNKNOWN | _SIDE_IN_DOUBT),
            primary_failed=_SECONDARY & col("_trial_id").is_in(lost_trials),
        ),
        reaches_mcid=pl.when(col("verdict") == "supported").then(reaches),
    )
