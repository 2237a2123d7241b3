"""Mixtures of normal distributions."""

import numpy as np
from scipy import special

from trialaccept.stats.mixture import Mixture
from trialaccept.stats.ragged import Ragged


def test_a_mixtures_quantiles_have_their_probabilities():
    random = np.random.default_rng(2)
    weight = random.dirichlet(np.full(4, 0.3), 2000)
    centre, scale = random.normal(0, 2, weight.shape), np.exp(random.normal(0, 2, weight.shape))
    mixture = Mixture(Ragged(np.full(2000, 4)), weight.ravel(), centre.ravel(), scale.ravel())
    for p in (0.001, 0.025, 0.5, 0.975):
        x = mixture.quantile(np.array([p]))
        np.testing.assert_allclose((weight * special.ndtr((x - centre) / scale)).sum(1), p, 0, 1e-8)
