"""Each step's status and the reasons behind a trial's conclusions, which its sentences word.

They follow from stored columns alone, so a result that was stored without them can be given them.
"""

import polars as pl

from trialaccept.core import rules
from trialaccept.core.frames import beside, has_note, noted
from trialaccept.core.internal import NOTE
from trialaccept.stages.shared.steps import (
    AGAINST_BENEFIT,
    FITS_THE_PLAN,
    NEVER,
    clinical_status,
    first_that_holds,
    status,
    step_columns,
)

col = pl.col
_NOTES = (
    "interval_spans_no_effect",
    "nominal_harm",
    "bayes_factor_skipped",
    "test_order_gap",
    "alpha_unknown",
    "direction_from_unsigned_plan",
)
_DISSENTS, _NOMINAL_HARM, _SKIPS_STEP_2, _ORDER_GAP, _ALPHA_UNKNOWN, _SIDE_IN_DOUBT = (
    col(NOTE + code).fill_null(False) for code in _NOTES
)
_OTHERWISE = pl.lit(True)
_VERDICT = col("verdict")
_INTERIM_ASSESSED = col("alpha_interim").is_not_null()
_FAMILY_ASSESSED = col("alpha_adjusted").is_not_null()


def _as_published(step: str) -> pl.Expr:
    """Whether the trial's own interval or P already holds this step's adjustment."""
    by_p = rules.adjusted_for("p_adjusted_for", step) & col("p_margin").is_null()
    return (col("input_form") == "published") & (rules.adjusted_for("ci_adjusted_for", step) | by_p)


def _by_p(step: int, p: str, assessed: pl.Expr, skipped: pl.Expr = NEVER) -> pl.Expr:
    """The status of step 1, 3 or 4, of which only the first to lose significance fails."""
    passes = rules.significant(p)
    failed = col("failed_steps").cast(pl.String).str.contains(str(step), literal=True)
    return status(
        pl.when(assessed).then(passes),
        skipped=skipped,
        in_doubt=(_DISSENTS | _ALPHA_UNKNOWN) & passes,
        already_lost=~failed.fill_null(False),
        against_benefit=_NOMINAL_HARM,
    )


# A test cannot pass while an earlier one in its order is missing, though it can fail.
_PASSES_OUT_OF_ORDER = (
    _ORDER_GAP
    & rules.significant("p_adjusted")
    & ~(_DISSENTS | _NOMINAL_HARM | _as_published("multiplicity"))
)
_STATUSES = (
    _by_p(1, "p_value", _OTHERWISE),
    status(FITS_THE_PLAN, skipped=_SKIPS_STEP_2),
    _by_p(3, "p_interim", _INTERIM_ASSESSED),
    _by_p(4, "p_adjusted", _FAMILY_ASSESSED & ~_PASSES_OUT_OF_ORDER, rules.UNADJUSTED),
    clinical_status(col("reaches_mcid"), not_reached=_VERDICT != "supported"),
)

_INCOMPLETE = _VERDICT == "incomplete"
_VERDICT_REASON = first_that_holds(
    ("other_design", _VERDICT == "not_applicable"),
    ("step_failed", (_VERDICT == "not_supported") & col("failed_steps").is_not_null()),
    ("alpha_unknown", _INCOMPLETE & _ALPHA_UNKNOWN),
    ("interval_disagrees", _INCOMPLETE & _DISSENTS),
    ("harm_unadjusted", (_VERDICT == "harm") & ~(_INTERIM_ASSESSED & _FAMILY_ASSESSED)),
    ("no_estimate", _INCOMPLETE & col("estimate").is_null()),
    ("margin_unknown", col("design").is_null() & has_note("margin_unknown", "_source_notes")),
    ("benefit_unknown", _INCOMPLETE & col("benefit").is_null()),
    ("direction_in_doubt", _INCOMPLETE & _SIDE_IN_DOUBT),
    ("power_unknown", _INCOMPLETE & _SKIPS_STEP_2),
    ("step_not_assessed", _INCOMPLETE),
    ("margin_missed", _VERDICT == "not_supported"),
    ("harm_adjusted", _VERDICT == "harm"),
    ("exploratory", _VERDICT == "exploratory"),
    ("steps_passed", _VERDICT == "supported"),
)

_INTERIM_BASIS = first_that_holds(
    ("published", _as_published("interim")),
    ("nominal_alpha", col("nominal_alpha").is_not_null()),
    ("not_needed", col("looks").is_null() & (col("alpha_interim") == col("alpha"))),
    ("spending", _OTHERWISE),
)
_MULTIPLICITY_BASIS = first_that_holds(
    ("published", _as_published("multiplicity")),
    ("not_needed", (col("family_members") == 1) & (col("alpha_adjusted") == col("alpha"))),
    ("unadjusted", col("multiplicity") == "none"),
    ("method", _OTHERWISE),
)

# Holm's method and its kin can find significance where their interval does not.
_KEPT_BY_P = (col("design") == "superiority") & rules.significant("p_adjusted")
_AIM_LOST = col("aim_met") & ~(col("aim_met_adjusted") | _KEPT_BY_P).fill_null(False)
_AIM_LOST_TO = first_that_holds(
    ("family", (col("multiplicity") == "all_required") & rules.significant("p_interim")),
    ("test_order", col("ci_adjusted_lower").is_null()),
    ("adjustment", _OTHERWISE),
)

_STEPS_APPLY = rules.SUPERIORITY & col("estimate").is_not_null()
# A super-superiority trial that went the wrong way is tested for harm.
_TESTED_FOR_HARM = ((col("design") == "super_superiority") & AGAINST_BENEFIT).fill_null(False)
_CONCLUSIONS = {
    **step_columns(_STATUSES, apply=_STEPS_APPLY),
    "significant": pl.when(~_ALPHA_UNKNOWN).then(rules.significant()),
    "verdict_reason": _VERDICT_REASON,
    "interim_basis": pl.when(_INTERIM_ASSESSED).then(_INTERIM_BASIS),
    "multiplicity_basis": pl.when(_FAMILY_ASSESSED).then(_MULTIPLICITY_BASIS),
    "margin_tested": col("p_margin").is_not_null() & ~_TESTED_FOR_HARM,
    "aim_lost_to": pl.when(_AIM_LOST).then(_AIM_LOST_TO),
    "baseline_risk_source": first_that_holds(
        ("observed", col("baseline_risk") == col("events_control") / col("n_control")),
        ("assumed", col("baseline_risk").is_not_null()),
    ),
}


def conclusions(comparisons: pl.DataFrame, *steps: pl.DataFrame) -> pl.DataFrame:
    """`steps` are from the Bayes factor, interim, multiplicity, power and verdict stages."""
    return beside(comparisons, *steps).lazy().select("row", **_CONCLUSIONS).collect()


def with_conclusions(results: pl.LazyFrame) -> pl.LazyFrame:
    """The same for stored results, with `_is_ratio`."""
    flags = noted(**{code: has_note(code) for code in _NOTES})
    return (
        results.with_columns(*flags, _source_notes="notes")
        .with_columns(**_CONCLUSIONS)
        .select(results.collect_schema().names())
    )
