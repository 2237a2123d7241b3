"""Group sequential bounds against rpact and independent integration, and their properties."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from helpers import REFERENCE
from trialaccept.stats.sequential.bounds import SPENDING, bounds, repeated_p

every_rule = pytest.mark.parametrize("spending", SPENDING)


def reference(name, spending):
    """Yield fractions, alpha and bounds, as one batch for each number of looks."""
    text = (REFERENCE / f"interim_{name}.csv").read_text()
    batches = {}
    for row in csv.DictReader(text.splitlines()):
        if row["spending"] == spending:
            batches.setdefault(row["fractions"].count(";"), []).append(row)
    assert batches
    for rows in batches.values():
        fractions, alpha, want = (
            np.array([row[column].split(";") for row in rows], dtype=float)
            for column in ("fractions", "alpha", "bounds")
        )
        yield fractions, alpha[:, 0], want


def random_designs(count, looks):
    """Schedules with gaps over eight orders of magnitude, ending early, on time or late."""
    generator = np.random.default_rng(looks)
    fractions = np.cumsum(10 ** (-8 * generator.random((count, looks)) ** 3), axis=1)
    fractions /= fractions[:, -1:]
    fractions[::3] *= 10 ** generator.uniform(-4, 0, (count, 1))[::3]
    fractions[1::3, -1] = generator.uniform(1, 5, count)[1::3]
    return fractions, 10 ** (-10 * generator.random(count) ** 3)


@every_rule
@pytest.mark.parametrize(("name", "tolerance"), [("rpact", 2e-5), ("extreme", 1e-6)])
def test_nominal_levels_and_repeated_p_match_the_reference(name, tolerance, spending):
    for fractions, alpha, want in reference(name, spending):
        found = bounds(fractions, alpha, spending)
        assert_allclose(special.log_ndtr(-found), special.log_ndtr(-want), rtol=0, atol=tolerance)
        # A bound of exactly 3, or none, is shared by a whole range of alpha.
        unique = np.isfinite(want[:, -1]) & (want[:, -1] != 3)
        p = repeated_p(fractions[unique], want[unique, -1], spending)
        assert_allclose(p, alpha[unique], rtol=tolerance)


@every_rule
@pytest.mark.parametrize("looks", [1, 2, 3, 6])
def test_repeated_p_is_the_smallest_alpha_that_crosses(looks, spending):
    fractions, _ = random_designs(90, looks)
    z = np.geomspace(0.01, 1000, 90)
    p = repeated_p(fractions, -z, spending)
    assert ((p >= 0) & (p <= 1)).all()
    assert (p >= 2 * special.ndtr(-z) * (1 - 1e-9)).all()
    some = p > 1e-300
    assert (bounds(fractions[some], p[some] * (1 - 1e-6), spending)[:, -1] > z[some]).all()
    some &= p < 0.999
    assert (bounds(fractions[some], p[some] * (1 + 1e-6), spending)[:, -1] <= z[some]).all()


@every_rule
@pytest.mark.parametrize("looks", [1, 2, 3, 5])
def test_a_row_does_not_depend_on_its_batch(looks, spending):
    fractions, alpha = random_designs(1100 if looks <= 3 else 140, looks)
    for function, values in ((bounds, alpha), (repeated_p, -special.ndtri(alpha / 2))):
        together = function(fractions, values, spending)
        for rows in ([0], [1], [2], [50], [139], [7, 3, 7, 100]):
            assert_array_equal(function(fractions[rows], values[rows], spending), together[rows])


@every_rule
def test_a_later_look_never_changes_an_earlier_bound(spending):
    fractions, alpha = random_designs(30, 5)
    assert_array_equal(
        bounds(fractions, alpha, spending)[:, :3], bounds(fractions[:, :3], alpha, spending)
    )


@every_rule
def test_one_final_look_is_the_ordinary_test(spending):
    fractions = np.array([[1.0], [5.0]])
    assert_allclose(bounds(fractions, np.full(2, 0.05), spending), 1.959963984540054, rtol=1e-14)
    z = np.array([1.0, 30.0])
    assert_allclose(repeated_p(fractions, z, spending), 2 * special.ndtr(-z), rtol=1e-12)


@every_rule
@pytest.mark.parametrize(
    "schedule",
    [
        [1e-300, 1e-200, 0.5, 1],
        [1e-12, 2e-12, 3e-12, 4e-12],
        [0.3, 0.1 + 0.2, 0.6, 1],
        [0.5, 1 - 2e-16, 1 - 1e-16, 1],
        [0.2, 0.4, 0.6, 1e6],
    ],
)
def test_values_at_the_limits_of_a_float_give_ordered_results(schedule, spending):
    fractions = np.tile(schedule, (6, 1))
    last = bounds(fractions, np.array([1, 1 - 1e-12, 0.5, 0.05, 1e-10, 1e-300]), spending)[:, -1]
    assert (last[1:] >= last[:-1]).all()
    assert spending == "haybittle_peto" or np.isfinite(last).all()
    p = repeated_p(fractions, np.array([0, 1e-9, 2, 37, 1000, np.inf]), spending)
    assert p[0] == 1
    assert (np.diff(p) <= 0).all()


def test_a_look_a_rounding_error_after_another_changes_nothing():
    twice = bounds(np.array([[0.3, 0.1 + 0.2, 0.6, 1]]), np.array([0.05]), "pocock")
    once = bounds(np.array([[0.3, 0.6, 1]]), np.array([0.05]), "pocock")
    assert_allclose(twice[:, [0, 2, 3]], once, rtol=1e-7)


def test_haybittle_peto_never_spends_more_than_alpha():
    fractions = np.tile([0.25, 0.5, 0.75, 1], (2, 1))
    spent_at_once, spent_at_second = bounds(fractions, np.array([0.001, 0.004]), "haybittle_peto")
    assert_allclose(spent_at_once, [-special.ndtri(0.0005), np.inf, np.inf, np.inf])
    assert spent_at_second[0] == 3 < spent_at_second[1] < np.inf == spent_at_second[2]
    assert repeated_p(np.array([[0.25, 0.5]]), np.array([2.999]), "haybittle_peto") == 1


@every_rule
@pytest.mark.parametrize("looks", [1, 4])
def test_no_rows_give_no_results(looks, spending):
    assert bounds(np.empty((0, looks)), np.empty(0), spending).shape == (0, looks)
    assert repeated_p(np.empty((0, looks)), np.empty(0), spending).shape == (0,)


@pytest.mark.parametrize(
    ("function", "schedule", "value", "spending", "message"),
    [
        (bounds, [0.5, 0.5], 0.05, "pocock", "ascend"),
        (bounds, [1, 1.2], 0.05, "pocock", "only the last"),
        (bounds, [0, 1], 0.05, "pocock", "positive"),
        (bounds, [np.nan], 0.05, "pocock", "positive"),
        (bounds, [], 0.05, "pocock", "shapes"),
        (bounds, [1], 0, "pocock", "alpha"),
        (bounds, [1], 0.05, "linear", "use one of obrien_fleming"),
        (repeated_p, [1], np.nan, "pocock", "NaN"),
    ],
)
def test_bad_input_is_refused(function, schedule, value, spending, message):
    with pytest.raises(ValueError, match=message):
        function(np.array([schedule], dtype=float), np.array([value]), spending)
