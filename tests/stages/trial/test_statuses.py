"""The conclusions that sentences word are values in the tables."""

import math

import polars as pl
import pytest
from scipy import stats

from helpers import one, run
from trialaccept import toolkit

STEPS = [f"step_{number}_status" for number in range(1, 6)]
# z = -3.6, so P = 0.0004.
CLEAR = {"measure": "HR", "estimate": 0.7, "se": 0.1, "benefit": "lower"}
PLANNED = {**CLEAR, "expected_effect": 0.75, "information": 1, "role": "primary"}


@pytest.mark.parametrize(
    ("cells", "statuses", "reason"),
    [
        (PLANNED, "passed passed passed passed for_the_reader", "steps_passed"),
        ({**PLANNED, "mcid": 0.8}, "passed passed passed passed passed", "steps_passed"),
        ({**PLANNED, "mcid": 0.6}, "passed passed passed passed failed", "steps_passed"),
        (CLEAR, "passed not_assessed not_assessed not_assessed not_reached", "step_not_assessed"),
        (
            {**PLANNED, "estimate": 0.95},
            "failed failed already_lost already_lost not_reached",
            "step_failed",
        ),
        (
            {**PLANNED, "information": 0.2},
            "passed passed failed already_lost not_reached",
            "step_failed",
        ),
        ({**PLANNED, "family_size": 500}, "passed passed passed failed not_reached", "step_failed"),
        ({**PLANNED, "estimate": 1.5}, "harm failed harm harm not_reached", "harm_adjusted"),
        (
            {**CLEAR, "estimate": 1.5},
            "harm not_assessed not_assessed not_assessed not_reached",
            "harm_unadjusted",
        ),
        (
            {**CLEAR, "information": 1, "role": "secondary"},
            "passed skipped passed passed not_reached",
            "power_unknown",
        ),
        (
            {**PLANNED, "role": "exploratory"},
            "passed passed passed skipped not_reached",
            "exploratory",
        ),
    ],
)
def test_each_step_has_its_status_and_the_verdict_its_reason(cells, statuses, reason):
    row = one(cells)
    assert [row[name] for name in STEPS] == statuses.split()
    assert row["verdict_reason"] == reason


@pytest.mark.parametrize(
    ("estimate", "benefit", "expected"),
    [
        (0.7, "lower", (True, "lower", "treatment")),
        (0.7, "higher", (True, "lower", "control")),
        (1.1, "higher", (False, "higher", "treatment")),
        (1.0, "higher", (False, None, None)),
        (0.7, None, (True, "lower", None)),
    ],
)
def test_the_side_of_the_estimate(estimate, benefit, expected):
    row = one({**CLEAR, "estimate": estimate, "benefit": benefit})
    assert (row["significant"], row["estimate_side"], row["favoured_arm"]) == expected


def test_a_margin_has_no_steps_but_says_what_lost_its_aim():
    row = one({**CLEAR, "estimate": 1.05, "unacceptable": 1.3, "information": 0.5})
    assert {row[name] for name in STEPS} == {None}
    assert (row["verdict_reason"], row["interim_basis"]) == ("other_design", "spending")
    assert (row["margin_tested"], row["aim_met"], row["aim_lost_to"]) == (True, True, "adjustment")


def test_an_estimate_at_no_effect_is_still_tested_against_its_margin():
    row = one({**CLEAR, "estimate": 1, "benefit": "higher", "unacceptable": 1.2})
    assert (row["design"], row["margin_tested"]) == ("super_superiority", True)


def test_the_probabilities_below_no_effect_and_within_two_margins():
    cells = {"measure": "HR", "estimate": 0.9, "se": 0.1}
    table = run({**cells, "unacceptable": "0.8;1.25"}, {**cells, "benefit": "lower"}).distributions
    below = stats.norm(math.log(0.9), 0.1).cdf
    assert table["probability_below"].to_list() == pytest.approx([below(0)] * 4)
    within = below(math.log(1.25)) - below(math.log(0.8))
    assert table["probability_within_margins"].to_list() == pytest.approx([within] * 2 + [None] * 2)


@pytest.mark.parametrize(
    ("estimate", "statuses", "arm"),
    [
        (0.7, "passed passed passed", "treatment"),
        (1.5, "harm failed harm", "control"),
        (0.99, "failed failed failed", "treatment"),
    ],
)
def test_a_pool_is_judged_by_the_same_rules(estimate, statuses, arm):
    cells = {**CLEAR, "estimate": estimate, "outcome": "Death", "pool_expected_effect": 0.75}
    trials = [{**cells, "trial": name} for name in "ABC"]
    row = run(*trials, pool_by=["outcome"]).pooled.row(0, named=True)
    assert [row[name] for name in STEPS] == [*statuses.split(), "not_assessed", "for_the_reader"]
    assert row["favoured_arm"] == arm


def test_plugins_get_the_same_rules():
    rows = pl.DataFrame(
        {"p_value": [0.035, 0.036], "alpha": 0.7 * 0.05, "x": 0.75, "benefit": ["lower", None]}
    )
    judged = rows.select(passes=toolkit.significant(), gain=toolkit.gain("x", over=1))
    assert judged.rows() == [(True, 0.25), (False, None)]
