"""A plan given as two risks, and how far a result came towards its plan."""

import math

import pytest

from helpers import EARNEST, HAZARD, MEANS, notes, one, reason, run

RISKS = {"control_risk": 0.3, "planned_risk_treatment": 0.24}


@pytest.mark.parametrize(
    ("cells", "planned"),
    [
        ({**EARNEST, "measure": "OR"}, (0.24 / 0.76) / (0.3 / 0.7)),
        (HAZARD, math.log(0.76) / math.log(0.7)),
    ],
)
def test_two_risks_give_the_effect_on_the_rows_measure(cells, planned):
    row = one(cells, RISKS)
    assert (row["expected_effect"], row["benefit"]) == (pytest.approx(planned), "lower")
    assert row["effect_over_plan"] == pytest.approx(math.log(row["estimate"]) / math.log(planned))
    assert row["tipping_margin"] == row["ci_upper"]


def test_they_win_over_a_default_and_settle_a_positive_direction():
    risks = {"control_risk": 0.5, "planned_risk_treatment": 0.6}
    row = run({**EARNEST, **risks}, defaults={"expected_effect": -0.2}).results.row(0, named=True)
    assert (row["expected_effect"], row["benefit"]) == (pytest.approx(0.1), "higher")
    assert "direction_from_unsigned_plan" not in notes(row)
    assert one(EARNEST, expected_effect=0.1)["warnings"] == "direction_from_unsigned_plan"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({**EARNEST, "planned_risk_treatment": 0.2}, "needs control_risk"),
        ({**EARNEST, **RISKS, "expected_effect": 0.06}, "the other sign"),
        ({**MEANS, **RISKS}, "gives no mean_difference"),
    ],
)
def test_risks_that_give_no_plan_are_rejected(cells, expected):
    assert expected in reason(cells)
