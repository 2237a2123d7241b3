import mpmath
import numpy as np
import pytest
from scipy import special

from helpers import EARNEST, HAZARD, notes, one
from trialaccept.stats.distribution import cdf, two_sided_p

MULTIVITAMINS = {"measure": "HR", "estimate": 0.92, "ci_lower": 0.86, "ci_upper": 0.998}


def test_a_published_interval_and_p_are_kept():
    row = one(MULTIVITAMINS, p_value=0.04)
    assert (row["ci_lower"], row["ci_upper"], row["p_value"]) == (0.86, 0.998, 0.04)
    assert row["log10_p"] == pytest.approx(np.log10(0.04))
    assert "p_conflict" not in notes(row)


def test_an_interval_at_another_level_is_recomputed():
    row = one(MULTIVITAMINS, ci_level=90)
    assert row["reported_ci_upper"] == 0.998
    assert row["ci_upper"] == pytest.approx(0.92 * (0.998 / 0.86) ** (1.959964 / 1.644854 / 2))


def test_a_one_sided_limit_at_the_rows_level_is_kept():
    row = one(measure="HR", estimate=0.9, ci_upper=1.2, ci_level=97.5, ci_sides=1)
    assert row["ci_upper"] == 1.2
    assert row["ci_lower"] == pytest.approx(0.9 * 0.9 / 1.2)


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ({"p_value": 0.3}, "p_conflict"),
        ({"p_value": 0.001}, "p_conflict"),
        ({"p_value": "<0.001"}, "p_conflict"),
        ({"p_value": ">0.1"}, "p_conflict"),
        ({"estimate": 0.87, "ci_upper": 1.05}, "interval_conflict"),
        ({"se": 0.09}, "se_conflict"),
        ({"estimate": 0.88}, "interval_asymmetric"),
    ],
)
def test_contradictions_are_noted(cells, code):
    assert code in notes(one(MULTIVITAMINS, cells))


@pytest.mark.parametrize(
    ("cells", "conflict"),
    [
        # In R, 2 * pt(-2.5, df) is 0.0223 for 18 df and 0.0369 for 8; the normal gives 0.0124.
        ({"se": "2.000", "p_value": "0.0223"}, False),
        ({"se": "2.000", "p_value": "0.0369"}, True),
        ({"se": "2.000", "p_value": "0.0369", "n_treatment": 5, "n_control": 5}, False),
        ({"se": "2.000", "p_value": "0.0223", "n_treatment": 500, "n_control": 500}, True),
        ({"se": "2.000", "p_value": "0.0223", "df": 200}, True),
        ({"se": "2.000", "p_value": "0.0050"}, True),
        # 5 ± 2 * qt(0.975, 18)
        ({"ci_lower": "0.798", "ci_upper": "9.202", "p_value": "0.0223"}, False),
    ],
)
def test_a_p_may_be_of_a_t_test(cells, conflict):
    assert ("p_conflict" in notes(one(cells, measure="MD", estimate="5.000"))) == conflict


def test_a_published_estimate_wins_over_arm_data():
    row = one(EARNEST, measure="OR", estimate=1.5, se=0.2)
    assert (row["input_form"], row["estimate"], row["events_control"]) == ("published", 1.5, 255)


def test_an_incomplete_published_result_leaves_the_arm_data():
    row = one(EARNEST, measure="OR", estimate=1.5)
    assert (row["input_form"], row["reported_estimate"]) == ("counts", 1.5)
    assert "reported_unused" in notes(row)


@pytest.mark.parametrize(
    ("cells", "design", "aim_met"),
    [
        ({"benefit": "lower"}, "superiority", True),
        ({"benefit": "higher"}, "superiority", False),
        ({}, "superiority", None),
        ({"unacceptable": 1.3}, None, None),
        ({"unacceptable": 1.3, "expected_effect": 1}, "non_inferiority", True),
        ({"unacceptable": 0.85, "expected_effect": 0.7}, "super_superiority", False),
        ({"unacceptable": 0.6, "benefit": "higher"}, "non_inferiority", True),
        ({"unacceptable": "1.25;0.8"}, "equivalence", False),
        ({"unacceptable": "0.6;1.25"}, "equivalence", True),
    ],
)
def test_design_and_aim(cells, design, aim_met):
    row = one(HAZARD, cells)
    assert (row["design"], row["aim_met"]) == (design, aim_met)


def test_a_limit_on_the_margin_does_not_meet_the_aim():
    assert one(MULTIVITAMINS, ci_upper=1, benefit="lower")["aim_met"] is False


@pytest.mark.parametrize(("t", "df"), [(40, 1e6), (60, 2000), (1e5, 100), (1e120, 3), (5, 10)])
def test_the_log_of_p_survives_underflow(t, df):
    with mpmath.workdps(60):
        x = mpmath.mpf(df) / (df + mpmath.mpf(t) ** 2)
        exact = float(mpmath.log(mpmath.betainc(df / 2, 0.5, 0, x, regularized=True)))
    assert two_sided_p(np.array([float(t)]), np.array([float(df)]))[1][0] == pytest.approx(
        exact, rel=1e-9
    )


def test_students_distribution_is_right_to_rounding_error():
    """On both sides of each limit between the series and scipy, and far into the tails."""
    random = np.random.default_rng(5)
    df = np.r_[19.99, 20, 20, np.exp(random.uniform(0, np.log(1000), 120))]
    t = np.sqrt(df[:, None] * np.expm1([1e-9, 0.01, 0.3, 0.999, 1.001])) * [-1, 1, -1, -1, -1]

    def exact(t, df):
        t, df = mpmath.mpf(t), mpmath.mpf(df)
        tail = mpmath.betainc(df / 2, 0.5, 0, df / (df + t * t), regularized=True) / 2
        return float(1 - tail if t > 0 else tail)

    with mpmath.workdps(40):
        expected = [[exact(x, d) for x in row] for row, d in zip(t, df, strict=True)]
    np.testing.assert_allclose(cdf(t, df), expected, rtol=3e-13)


def test_students_distribution_agrees_with_scipy_at_any_size():
    random = np.random.default_rng(6)
    df = 10 ** random.uniform(0, 14, 20_000)
    t = np.r_[0, np.inf, -np.inf, np.nan, 1e200, random.uniform(-37, 8, len(df) - 5)]
    np.testing.assert_allclose(cdf(t, df), special.stdtr(df, t), rtol=2e-12)
