"""A trial that published a 97.5% interval may have tested at 0.025."""

import pytest

from trialaccept import analyse

PLAN = {"benefit": "lower", "expected_effect": 0.7, "information": 1, "role": "primary"}
WIDE = {"measure": "HR", "estimate": 0.76, "ci_lower": 0.56, "ci_upper": 1.02, "ci_level": 97.5}
CASES = [
    ({}, ("incomplete", None, None)),
    ({"p_value": 0.04}, ("incomplete", None, None)),
    ({"benefit": "higher", "expected_effect": 1.3}, ("incomplete", None, None)),
    ({"alpha": 0.025}, ("not_supported", False, False)),
    ({"alpha": 0.05}, ("not_supported", True, True)),  # by its Bayes factor
    ({"ci_lower": 0.59, "ci_upper": 0.98}, ("supported", True, True)),
    ({"ci_lower": 0.48, "ci_upper": 1.2}, ("not_supported", False, False)),
]


@pytest.fixture(scope="module")
def result():
    return analyse([{**WIDE, **PLAN, **changes} for changes, _ in CASES], analyses="frequentist")


def test_its_aim_is_not_judged_without_its_alpha(result):
    assert result.results["verdict", "aim_met", "significant"].rows() == [want for _, want in CASES]
    assert result.results["aim_met_adjusted"][0] is None


def test_the_report_says_why(result):
    assert "The published 97.5% interval (0.56 to 1.02) includes no effect" in result.report()
