import os
import subprocess
import sys

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import EARNEST, HAZARD, MEANS, notes, one, reason, run
from trialaccept import UsageError, analyse
from trialaccept.core.columns import INPUT


def test_a_row_gets_all_its_reasons_and_keeps_its_cells():
    bad = {
        **EARNEST,
        "events_treatment": "twelve",
        "events_control": 999,
        "alpha": 5,
        "year": "007",
    }
    row = run(bad, EARNEST).rejected.row(0, named=True)
    assert {(r["column"], r["value"]) for r in row["reasons"]} == {
        ("events_treatment", "twelve"),
        ("events_control", "999"),
        ("alpha", "5"),
    }
    assert all(r["rule"] and r["remedy"] for r in row["reasons"])
    assert (row["events_treatment"], row["year"], row["line"]) == ("twelve", "007", 1)


def test_an_unreadable_cell_hides_no_other_fault_in_its_column():
    rows = [{**EARNEST, "events_treatment": value} for value in ("x", -1, 12.7, 500, 12)]
    assert run(*rows).rejected["row"].to_list() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "variable",
    [
        {"PANDERA_VALIDATION_ENABLED": "False"},
        {"PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY", "PANDERA_USE_NARWHALS_BACKEND": "True"},
    ],
)
@pytest.mark.slow
def test_the_environment_cannot_switch_validation_off(trials, variable):
    command = [sys.executable, "-m", "trialaccept", "check", trials]
    done = subprocess.run(command, env=os.environ | variable, capture_output=True, text=True)
    assert "1 row valid, 1 rejected" in done.stderr
    assert "must not exceed n_treatment" in done.stderr


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({**EARNEST, **MEANS}, "only counts or only means"),
        ({**EARNEST, "measure": "HR"}, "no data for a hazard_ratio"),
        ({**EARNEST, "trial": " "}, "trial ' ' must not be blank"),
        ({**EARNEST, "mcid": 5}, "as in -12%"),
        ({**EARNEST, "thresholds": "0.1;x"}, "numbers separated by ;"),
        ({**EARNEST, "thresholds": "0.1;5"}, "between -1 and 1"),
        ({**EARNEST, "control_risk": 75}, "0.75 or 75%"),
        ({**MEANS, "mcid": "5%"}, "only for a risk difference"),
        ({**HAZARD, "thresholds": "0;1"}, "above zero"),
        ({**HAZARD, "unacceptable": "1.1;1.3"}, "each side of no effect"),
        ({**HAZARD, "unacceptable": "0.8;1.1;1.3"}, "two for an equivalence"),
        ({**HAZARD, "benefit": "lower", "expected_effect": 1.25}, "harmful side"),
        ({**HAZARD, "expected_effect": 0.8, "mcid": 1.1}, "harmful side"),
        ({**HAZARD, "expected_effect": 1, "expected_measure": "MD"}, "cannot be converted"),
        (
            {**EARNEST, "expected_effect": 3, "expected_measure": "RR", "control_risk": 0.5},
            "a risk between",
        ),
        ({**EARNEST, "expected_effect": 0.8, "control_risk": 0.45}, "a risk between"),
        ({"measure": "RD", "estimate": "0.5%", "ci_lower": -0.3}, "must have a percent sign"),
        ({**EARNEST, "unacceptable": -1}, "100 percentage points"),
        ({**HAZARD, "ci_level": 0.05}, "95 or 0.95"),
        ({**HAZARD, "se": None, "ci_lower": 0.8}, "within its interval"),
        ({**HAZARD, "se": None, "ci_lower": 0.75}, "some width"),
        ({**HAZARD, "se": None, "ci_upper": 0.75}, "some width"),
        ({**HAZARD, "se": None, "p_value": 1}, "gives no standard error"),
        ({**HAZARD, "se": None, "p_value": "0.000"}, "not an exact P"),
        ({**HAZARD, "measure": "log_hazard_ratio", "estimate": 5000}, "finite ratio"),
        ({**MEANS, "sd_control": "1e200"}, "no finite estimate"),
    ],
)
def test_the_reason_says_what_to_do(cells, expected):
    assert expected in reason(cells)


@pytest.mark.parametrize(
    "cells", [{**HAZARD, "measure": None}, {**EARNEST, "estimate": 0.8, "se": 0.1}]
)
def test_an_estimate_of_no_measure_is_rejected_with_a_question(cells):
    result = run(cells)
    (question,) = result.questions
    assert result.rejected["reason"].item().lower() == question.text.lower()
    assert any("hazard ratio" in option.label for option in question.options)


@pytest.mark.parametrize(
    ("typed", "name"),
    [("RD", "risk_difference"), (" Odds Ratio", "odds_ratio"), ("relative-risk", "risk_ratio")],
)
def test_measure_spellings(typed, name):
    assert one(EARNEST, measure=typed)["measure"] == name


def test_arm_data_imply_a_measure():
    results = run(EARNEST, MEANS).results
    assert results["measure"].to_list() == ["risk_difference", "mean_difference"]
    assert results["notes"].str.contains("measure_assumed").all()


def test_percentages_are_exact():
    row = one(measure="RD", estimate="4.1%", ci_lower="-2.4 %", unacceptable="-12%", alpha="5%")
    assert (row["estimate"], row["ci_lower"], row["unacceptable"]) == (0.041, -0.024, [-0.12])


def test_logs_come_back_on_the_natural_scale():
    logs = {"estimate": -0.3, "ci_lower": -0.5, "ci_upper": -0.1, "mcid": -0.1, "thresholds": -1}
    result = run({"measure": "log HR", "expected_effect": -0.2, "unacceptable": 0.25, **logs})
    row = result.results.row(0, named=True)
    assert (row["measure"], row["design"], row["benefit"]) == (
        "hazard_ratio",
        "non_inferiority",
        "lower",
    )
    assert row["se"] == pytest.approx(0.2 / 1.959964)
    thresholds = result.accept.filter(analysis="bayesian")["threshold"].log().to_list()
    assert thresholds == pytest.approx([-1, -0.2, -0.1, 0, 0.25])


def test_a_log_row_types_its_planned_effect_as_a_log_whatever_its_measure():
    row = one(measure="log OR", estimate=0.3, se=0.1, expected_effect=0.2, expected_measure="RR")
    assert (row["expected_effect"], row["benefit"]) == (pytest.approx(1.2214028), "higher")


def test_a_proportion_may_stand_beside_a_percentage_where_it_is_plain():
    assert one(measure="RD", estimate="4.1%", ci_lower=-0.024)["ci_lower"] == -0.024


def test_defaults_fill_blanks_only():
    rows = {**HAZARD, "benefit": "higher"}, {**HAZARD, "benefit": "NA"}, HAZARD
    results = run(*rows, defaults={"benefit": "lower", "thresholds": [0.5, 2]}).results
    assert results["benefit"].to_list() == ["higher", "lower", "lower"]
    assert results["thresholds"].to_list() == [[0.5, 2]] * 3


@pytest.mark.parametrize(
    ("defaults", "expected"),
    [
        ({"benefits": "lower"}, "Did you mean 'benefit'"),
        ({"benefit": "down"}, "higher, lower"),
        ({"alpha": 5}, "between 0 and 0.5"),
        ({"measure": "odds ration"}, "odds_ratio"),
    ],
)
def test_a_wrong_default_is_a_usage_error(defaults, expected):
    with pytest.raises(UsageError, match=expected):
        run(EARNEST, defaults=defaults)


def test_own_columns_are_carried_unchanged():
    source = pl.DataFrame(
        [{"trial": "NA", **EARNEST, "notes": "mine", "row": 9, "_x": 1.5, "id": "007"}]
    )
    row = analyse(source).results.row(0, named=True)
    assert (row["trial"], row["row"], row["input_row"], row["input_notes"]) == ("NA", 1, 9, "mine")
    assert (row["_x"], row["id"]) == (1.5, "007")


def test_a_repeated_identity_is_noted():
    results = run({"trial": "A", **EARNEST}, {"trial": "A", **MEANS}, EARNEST).results
    assert ["repeated_identity" in notes(r) for r in results.rows(named=True)] == [
        True,
        True,
        False,
    ]


CELLS = st.sampled_from(
    [
        "0",
        "1",
        "-1",
        "2",
        "0.5",
        "0.05",
        "20",
        "1e9",
        "1e308",
        "1e-320",
        "nan",
        "inf",
        "x",
        "",
        "5%",
        "0.2;0.5",
        "<0.01",
        "lower",
        "OR",
        "log_odds_ratio",
        "MD",
    ]
)
BASES = st.sampled_from(
    [EARNEST, MEANS, HAZARD, {"measure": "RD", "estimate": 0.1, "p_value": 0.02}]
)
ROWS = st.builds(
    lambda a, b: a | b, BASES, st.dictionaries(st.sampled_from(list(INPUT)), CELLS, max_size=3)
)


@settings(max_examples=20)
@given(st.lists(ROWS, min_size=10, max_size=40))
def test_every_row_lands_in_one_table_and_nothing_is_nan(rows):
    result = run(*rows)
    assert sorted([*result.results["row"], *result.rejected["row"]]) == list(
        range(1, len(rows) + 1)
    )
    assert result.rejected["reason"].null_count() == 0
    for table in result.tables.values():
        assert not any(column.is_nan().any() for column in table.select(pl.selectors.float()))
