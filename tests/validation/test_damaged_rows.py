"""Whatever is typed in a cell, the run goes on, and the row is analysed or rejected."""

import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from helpers import EARNEST, HAZARD, MEANS, reason, run
from trialaccept.core.columns import CHOICES, INPUT

PLAN = {"benefit": "higher", "n": 900, "planned_n": 1200, "looks": "0.3", "role": "primary"}
ROWS = [
    {**EARNEST, "measure": "RD", "expected_effect": "10%", "control_risk": 0.6, "mcid": "5%"},
    {**EARNEST, "measure": "OR", "expected_effect": 1.2, "expected_measure": "RR"},
    {**EARNEST, "measure": "RR", "unacceptable": 0.9, "control_risk": 0.6, "thresholds": "0.8;1.1"},
    {**MEANS, "expected_effect": 2, "unacceptable": "-3;3"},
    {**MEANS, "measure": "SMD", "expected_effect": 0.4, "mcid": 0.2},
    {**HAZARD, "expected_effect": 1.3, "control_risk": 0.3},
    {"measure": "log_odds_ratio", "estimate": 0.2, "ci_lower": -0.1, "ci_upper": 0.5},
    {"measure": "MD", "estimate": 1.5, "p_value": 0.03, "df": 25, "expected_effect": 2},
    {"measure": "HR", "o_minus_e": 12.5, "logrank_variance": 40.1, "expected_effect": 1.3},
]
DAMAGE = [None, None, None, "junk", "0", "1", "-1", "0.5", "2", "1e-200", "1e200", "5%", "0.2;3"]


def damaged(seed, size):
    """Families of three, with up to three cells of each row spoilt."""
    draw, rows = random.Random(seed), []
    for number in range(size):
        if number % 3 == 0:
            method = draw.choice(CHOICES["multiplicity"])
        row = draw.choice(ROWS) | draw.choice([PLAN, {}]) | {"trial": number // 3}
        row |= {"outcome": number, "multiplicity": method, "test_order": number % 3 + 1}
        row |= {"alpha_weight": 0.3}
        for _ in range(draw.choice([0, 1, 1, 2, 3])):
            row[draw.choice(list(draw.choice([row, INPUT])))] = draw.choice(DAMAGE)
        rows.append(row)
    return rows


@pytest.mark.parametrize("seed", range(3))
def test_no_cell_stops_a_run_or_touches_another_trial(seed):
    sound = [{**row, **PLAN, "trial": f"sound {number}"} for number, row in enumerate(ROWS)]
    # This shows that the column holds ratios, so a negative one is a slip and raises no question.
    sound.append({**HAZARD, "trial": "ratios", "se": None, "ci_lower": 0.375, "ci_upper": 1.5})
    result = run(*sound, *damaged(seed, 900))
    rows = sorted([*result.results["row"], *result.rejected["row"]])
    assert rows == list(range(1, len(sound) + 901))
    assert not result.rejected["reason"].has_nulls()
    for table in result.tables.values():
        assert not any(column.is_nan().any() for column in table.select(pl.selectors.float()))
    alone = run(*sound).results
    assert_frame_equal(result.results.head(len(sound))[alone.columns], alone, check_exact=True)


@pytest.mark.parametrize("measure", ["HZR", None])
def test_a_planned_effect_without_a_known_measure_is_rejected(measure):
    start = "measure" if measure else "nothing names the measure"
    assert reason(HAZARD, measure=measure, expected_effect=0.75).startswith(start)


def test_a_bayes_factor_beyond_any_float_is_reported():
    result = run({"measure": "MD", "estimate": 1, "se": 0.5, "expected_effect": 1e200})
    assert "&gt;1e300" in result.report()
