"""The solver behind score intervals, REML and sample sizes, and a mixture's quantiles."""

import numpy as np
from scipy import optimize, special

from trialaccept.stats.mixture import Mixture
from trialaccept.stats.ragged import Ragged
from trialaccept.stats.roots import roots


def _steep_or_flat(x, at, power):
    return np.sign(x - at) * np.abs(x - at) ** power + 1e-3 * np.tanh(x - at / 2)


def test_roots_are_brents_whatever_else_is_solved_with_them():
    random = np.random.default_rng(1)
    at, power = random.normal(0, 3, 200), random.uniform(0.1, 5, 200)
    low, high = np.full(200, -40.0), np.full(200, 50.0)
    found = roots(_steep_or_flat, low, high, at, power)
    cases = list(zip(at, power, strict=True))
    wanted = [optimize.brentq(_steep_or_flat, -40, 50, own, 1e-15, maxiter=999) for own in cases]
    np.testing.assert_allclose(found, wanted, rtol=1e-12)
    assert roots(_steep_or_flat, low[:1], high[:1], at[7:8], power[7:8]) == found[7]


def test_a_root_at_an_end_or_at_zero_is_found_and_a_missing_one_is_nan():
    low, high = np.array([1.0, -1.0, -1.0, 2.0, 0.0]), np.array([3.0, 1.0, 2.0, 3.0, 2.0])
    found = roots(np.subtract, low, high, np.array([1.0, 1.0, 0.0, 1.0, np.nan]))
    np.testing.assert_allclose(found, [1, 1, 0, np.nan, np.nan], atol=1e-300)
    assert not len(roots(np.subtract, low[:0], high[:0], low[:0]))


def test_a_mixtures_quantiles_have_their_probabilities():
    random = np.random.default_rng(2)
    weight = random.dirichlet(np.full(4, 0.3), 2000)
    centre, scale = random.normal(0, 2, weight.shape), np.exp(random.normal(0, 2, weight.shape))
    mixture = Mixture(Ragged(np.full(2000, 4)), weight.ravel(), centre.ravel(), scale.ravel())
    for p in (0.001, 0.025, 0.5, 0.975):
        x = mixture.quantile(np.array([p]))
        np.testing.assert_allclose((weight * special.ndtr((x - centre) / scale)).sum(1), p, 0, 1e-8)
