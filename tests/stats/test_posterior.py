"""The binomial posterior against independent integration, and its exact properties."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from helpers import REFERENCE
from trialaccept.stats.posterior import binomial as module
from trialaccept.stats.posterior import collected
from trialaccept.stats.posterior.binomial import Contrast, binomial_posterior

RD, RR, OR = Contrast
MEASURES = {"risk_difference": RD, "risk_ratio": RR, "odds_ratio": OR}
COUNTS = ["events_treatment", "n_treatment", "events_control", "n_control"]
FIELDS = [*COUNTS, "prior_mean", "prior_sd", "baseline_mean", "baseline_sd"]
PAIRS = list(product(Contrast, Contrast))
PERCENTILES = np.array([0.025, 0.5, 0.975])


def posterior(rows, contrast, prior=OR):
    columns = np.array(rows, dtype=float).reshape(-1, len(FIELDS)).T
    arrays = dict(zip(FIELDS, columns, strict=True))
    return binomial_posterior(**arrays, contrast=contrast, prior_contrast=prior)


def with_default_priors(name, measure):
    """Values from nested quadrature converged to 1e-10."""
    table = pl.read_csv(REFERENCE / "cases" / name).filter(measure=measure)
    risks = table["control_risk"].fill_null(0.5)
    rows = [
        (*counts, 0, 8, np.log(risk / (1 - risk)), 2)
        for counts, risk in zip(table[COUNTS].rows(), risks, strict=True)
    ]
    return table, posterior(rows, MEASURES[measure])


def awkward_rows(count):
    random = np.random.default_rng(1)
    n = np.rint(10 ** random.uniform(0, random.choice([2, 8], (2, count))))
    events = np.rint(n * random.uniform(-0.3, 1.3, n.shape).clip(0, 1))
    priors = random.choice([(0, 8, 0, 2), (0, 8, -6.9, 2), (0.3, 0.02, 2, 0.2)], count)
    return np.column_stack([events[0], n[0], events[1], n[1], priors])


@pytest.mark.parametrize("measure", MEASURES)
def test_probabilities_match_quadrature(measure):
    table, result = with_default_priors("posterior.csv", measure)
    typed = table["thresholds"][0].split(";")
    x = np.tile(np.array(typed, dtype=float), (len(table), 1))
    x = x if measure == "risk_difference" else np.log(x)
    lower = (table["benefit"] == "lower").to_numpy()[:, None]
    wanted = table[[f"want_accept bayesian {threshold}" for threshold in typed]].to_numpy()
    assert_allclose(np.where(lower, result.below(x), result.above(x)), wanted, rtol=0, atol=1e-5)


@pytest.mark.parametrize("measure", MEASURES)
def test_quantiles_match_quadrature(measure):
    table, result = with_default_priors("posterior_quantiles.csv", measure)
    wanted = table.select("^want_.*$").to_numpy()
    wanted = wanted if measure == "risk_difference" else np.log(wanted)
    assert_allclose(result.quantile(PERCENTILES), wanted, rtol=0, atol=1e-4)


@pytest.mark.parametrize(("contrast", "prior"), PAIRS)
def test_hostile_tables_match_independent_integration(contrast, prior):
    table = pl.read_csv(REFERENCE / "posterior_hostile.csv", infer_schema_length=None)
    table = table.filter(contrast=contrast.value, prior_contrast=prior.value)
    x, wanted = (
        np.array([cell.split(";") for cell in table[name]], dtype=float)
        for name in ("thresholds", "below")
    )
    result = posterior(table[FIELDS].rows(), contrast, prior)
    assert len(table) >= 40
    assert_allclose(result.below(x), wanted, rtol=0, atol=3e-5)
    assert_allclose(result.mean(), table["mean"], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("contrast", [RD, RR])
def test_flat_topped_densities_get_the_same_answer_from_both_methods(contrast, monkeypatch):
    rows = [
        (3, 7, 1, 1, 0, 8, 6.907, 2),
        (3, 3, 13, 16, 0, 8, 6.907, 2),
        (0, 9, 2, 2, 0, 8, 6.907, 2),
        (38, 39, 2097332, 2097332, 0, 8, 1.386, 2),
    ]
    levels = np.linspace(0.02, 0.98, 25)
    x = posterior(rows, contrast).quantile(levels)
    monkeypatch.setattr(module, "_is_unimodal", lambda *_: np.zeros(len(rows), dtype=bool))
    assert np.abs(posterior(rows, contrast).below(x) - levels).max() < 3e-5


@pytest.mark.parametrize("contrast", [RD, RR])
def test_a_prior_on_the_difference_gets_the_same_answer_from_both_methods(contrast, monkeypatch):
    random = np.random.default_rng(3)
    n = np.rint(10 ** random.uniform(0.5, 3.5, 40) * random.uniform(0.4, 1, (2, 40)))
    events = random.binomial(n.astype(int), random.beta(0.4, 1.5, 40))
    prior = random.choice([0, -0.05, 0.1], 40), 10 ** random.uniform(-2.3, -0.5, 40)
    rows = np.column_stack([events[0], n[0], events[1], n[1], *prior, np.tile([0, 2], (40, 1))])
    assert module._is_unimodal(module.Tables(*rows.T), contrast, RD).mean() > 0.7
    levels = np.linspace(0.02, 0.98, 25)
    x = posterior(rows, contrast, RD).quantile(levels)
    monkeypatch.setattr(module, "_is_unimodal", lambda *_: np.zeros(len(rows), dtype=bool))
    assert np.abs(posterior(rows, contrast, RD).below(x) - levels).max() < 1e-5


@pytest.mark.parametrize("contrast", [RR, OR])
def test_collecting_the_terms_of_a_ratio_changes_nothing(contrast, monkeypatch):
    extremes = [(n, n, n - 1, n, 0, 8, 0, 2) for n in (4e6, 1e12)] + [(5, 5, 9, 9, 0, 8, 0, 300)]
    rows = np.vstack([awkward_rows(300), extremes, (3, 40, 9, 41, -0.02, 0.011, -1, 1)])
    fast = posterior(rows, contrast)
    x = fast.quantile(np.linspace(0.02, 0.98, 25))
    monkeypatch.setattr(collected, "is_moderate", lambda _, reach: np.zeros(len(reach), bool))
    assert np.abs(posterior(rows, contrast).below(x) - fast.below(x)).max() < 1e-7


@pytest.mark.parametrize(("contrast", "prior"), PAIRS)
def test_a_table_does_not_depend_on_its_batch(contrast, prior, monkeypatch):
    def numbers(rows):
        result = posterior(rows, contrast, prior)
        below = result.below(np.tile([-0.3, 0, 1e-4, 0.2], (len(rows), 1)))
        return np.column_stack([below, result.quantile(PERCENTILES), result.mean()])

    rows = awkward_rows(10)
    together = numbers(rows)
    assert_array_equal(np.vstack([numbers(row[None]) for row in rows]), together)
    monkeypatch.setattr(module, "_TABLES_AT_ONCE", 3)
    order = np.random.default_rng(2).permutation(20) % 10
    assert_array_equal(numbers(rows[order]), together[order])


@pytest.mark.parametrize(("contrast", "prior"), PAIRS)
def test_is_a_distribution_and_mirrors_when_arms_swap(contrast, prior):
    rows = awkward_rows(15)
    result = posterior(rows, contrast, prior)
    sizes = np.r_[np.linspace(0, 1, 500), np.geomspace(1e-300, 1e300, 601), np.inf]
    x = np.tile(np.sort(np.r_[-sizes, sizes]), (len(rows), 1))
    below = result.below(x)
    assert (np.diff(below) >= 0).all()
    assert (below[:, 0] == 0).all()
    assert (below[:, -1] == 1).all()
    swapped = rows[:, [2, 3, 0, 1, 4, 5, 6, 7]] * [1, 1, 1, 1, -1, 1, 1, 1]
    assert_allclose(posterior(swapped, contrast, prior).above(-x), below, rtol=0, atol=3e-5)


def test_a_risk_difference_stays_within_one():
    result = posterior([(10, 10, 0, 10, 0, 8, 0, 2), (0, 1e8, 1e8, 1e8, 0, 8, 0, 2)], RD)
    assert result.below(np.array([[-2.0, -1, 1, 2]] * 2)).tolist() == [[0, 0, 1, 1]] * 2
    assert (np.abs(result.quantile(np.array([0.0, 0.5, 1]))) <= 1).all()


def test_no_tables():
    result = posterior([], RR)
    assert result.below(np.zeros((0, 2))).shape == (0, 2)
    assert result.quantile(PERCENTILES).shape == (0, 3)
    assert result.mean().shape == (0,)


@pytest.mark.parametrize(("field", "value"), [(0, 11), (2, -1), (3, 0), (5, 0), (6, np.nan)])
def test_an_impossible_table_is_named(field, value):
    rows = np.array([(1, 10, 0, 10, 0, 8, 0, 2)] * 2, dtype=float)
    rows[1, field] = value
    with pytest.raises(ValueError, match="index 1 has no posterior"):
        posterior(rows, OR)


def test_agrees_with_rstanarm_within_its_sampling_error():
    table = pl.read_csv(REFERENCE / "posterior_rstanarm.csv")
    rows = [(*row[:4], 0, 8, np.log(row[4] / (1 - row[4])), 2) for row in table.rows()]
    below = posterior(rows, OR).below(table[["x"]].to_numpy())[:, 0]
    assert (np.abs(below - table["below"].to_numpy()) < 3 * table["se"].to_numpy()).all()
