"""The multiplicity methods against R, literal textbook algorithms and adaptive quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.special import log_ndtr, ndtri

from helpers import REFERENCE
from trialaccept.stats.multiplicity.dunnett import dunnett
from trialaccept.stats.multiplicity.methods import (
    bonferroni,
    fallback,
    fixed_sequence,
    hochberg,
    holm,
    hommel,
)

UNORDERED = [bonferroni, holm, hochberg, hommel]
EVERY = [*UNORDERED, fixed_sequence, fallback, dunnett]


def reference(name):
    path = REFERENCE / f"multiplicity_{name}.csv"
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None)


def call(
    method, p, family=0, *, size=None, order=None, weight=0, loading=0.7, rest=0.7, alpha=0.05
):
    """Run any method, spreading single values over the members."""
    p = np.asarray(p, float)

    def column(value, dtype=float):
        return np.broadcast_to(value, p.shape).astype(dtype)

    family, size = column(family, np.int64), column(len(p) if size is None else size, np.int64)
    order, alpha = column(np.arange(len(p)) if order is None else order), column(alpha)
    if method is dunnett:
        return dunnett(p, family, size, column(loading), column(rest), alpha)
    if method is fallback:
        return fallback(p, family, order, column(weight), alpha)
    if method is fixed_sequence:
        return fixed_sequence(p, family, order, alpha)
    return (method(p, family, size),)


def graphical(p, weight):
    """Adjust by the graphical algorithm of Bretz et al. (2009), on a chain."""
    weight, edges = weight.copy(), np.eye(len(p), k=1)
    adjusted, left, largest = np.ones(len(p)), set(range(len(p))), 0.0
    while testable := [i for i in left if weight[i] > 0]:
        j = min(testable, key=lambda i: p[i] / weight[i])
        adjusted[j] = largest = min(1.0, max(largest, p[j] / weight[j]))
        left.remove(j)
        updated = np.zeros_like(edges)
        for i in left:
            weight[i] += weight[j] * edges[j, i]
            for k in left - {i}:
                through = edges[i, k] + edges[i, j] * edges[j, k]
                updated[i, k] = through / (1 - edges[i, j] * edges[j, i])
        edges = updated
    return adjusted


def integrated(p, loading, count=1):
    """Give Dunnett's P by adaptive quadrature over every loading, with no change of variable."""
    loading = np.asarray(loading)
    c, sd = -ndtri(p / 2), np.sqrt((1 - loading) * (1 + loading))

    def integrand(x):
        tails = np.logaddexp(log_ndtr((loading * x - c) / sd), log_ndtr((-loading * x - c) / sd))
        none = np.sum(count * np.log1p(-np.minimum(np.exp(tails), 1 - 1e-16)))
        return -np.expm1(none) * np.exp(-x * x / 2) * np.sqrt(2 / np.pi) / p

    offsets = sd.min() * 2.0 ** np.arange(-1, 24)
    points = np.unique(np.r_[np.arange(1, 46), c - offsets, c + offsets])
    points = points[(points > 0) & (points < c + 8)]
    return p * quad(integrand, 0, c + 8, points=points, epsabs=0, epsrel=1e-9, limit=1000)[0]


@pytest.mark.parametrize("method", UNORDERED)
def test_matches_p_adjust(method):
    r = reference("p_adjust")
    assert_allclose(method(r["p"], r["family"], r["size"]), r[method.__name__], rtol=1e-13)


@pytest.mark.parametrize("method", UNORDERED)
def test_a_billion_unlisted_members(method):
    (adjusted,) = call(method, [1e-12, 0.5, 0.0], size=10**9)
    others = 10**9 if method is bonferroni else 10**9 - 1
    assert_allclose(adjusted, [others * 1e-12, 1, 0], rtol=1e-14)


def test_ordered_methods_match_the_graphical_algorithm():
    random = np.random.default_rng(1)
    for _ in range(300):
        n = random.integers(1, 8)
        p = np.round(random.random(n) ** 3 / 4, 3)
        weight = random.dirichlet(np.ones(n)) * (random.random(n) < 0.7)
        for method, weights in [(fallback, weight), (fixed_sequence, np.eye(n)[0])]:
            adjusted, level = call(method, p, weight=weights)
            assert_allclose(adjusted, graphical(p, weights), rtol=1e-13)
            assert_array_equal((level > 0) & (p <= level), adjusted <= 0.05)


def test_fallback_passes_on_a_level_met_to_within_rounding():
    _, level = call(fallback, [0.035, 0.046, 0.001], weight=[0.7, 0.2, 0.1])
    assert_allclose(level, [0.035, 0.045, 0.005])


def test_a_member_with_no_alpha_is_never_rejected():
    adjusted, level = call(fallback, [0.0, 0.0, 0.0], weight=[0, 1, 0])
    assert_array_equal(adjusted, [1, 0, 0])
    assert_array_equal(level, [0, 0.05, 0.05])


def test_fixed_sequence_stops_at_the_first_failure():
    adjusted, level = call(fixed_sequence, [0.0, 0.05, 0.2], order=[10, -1, 2.5])
    assert_array_equal(adjusted, [0.2, 0.05, 0.2])
    assert_array_equal(level, [0, 0.05, 0.05])


def test_dunnett_matches_mvtnorm():
    r = reference("dunnett")
    names = ["p", "family", "size", "loading", "unlisted_loading", "alpha"]
    adjusted, level = dunnett(*(r[name] for name in names))
    assert_allclose(adjusted, r["adjusted"], rtol=1e-6)
    assert_allclose(level, r["level"], rtol=1e-6)


@pytest.mark.parametrize("size", [5, 1000, 10**9])
@pytest.mark.parametrize("correlation", [0, 0.5, 0.9, 0.999, 1 - 1e-8])
def test_dunnett_in_the_extremes(correlation, size):
    p, loading = [0.999, 0.04, 1e-10, 1e-200], np.sqrt(correlation)
    adjusted, level = call(dunnett, p, size=size, loading=loading, rest=loading)
    assert_allclose(adjusted, [integrated(one, [loading], size) for one in p], rtol=1e-6)
    assert_allclose(integrated(level[0], [loading], size), 0.05, rtol=1e-6)


def test_dunnett_with_mixed_loadings():
    random = np.random.default_rng(2)
    for _ in range(30):
        loading = np.tanh(random.uniform(0, random.choice([1, 5]), 4))
        p, unlisted = 10 ** -(10 ** random.uniform(-1, 2.3, 3)), random.choice([0, 3, 10**6])
        adjusted, _ = call(dunnett, p, size=3 + unlisted, loading=loading[:3], rest=loading[3])
        count = np.array([1, 1, 1, unlisted])
        assert_allclose(adjusted, [integrated(one, loading, count) for one in p], rtol=1e-6)


def test_dunnett_for_a_large_family_of_distinct_loadings():
    random = np.random.default_rng(3)
    p, loading = np.geomspace(1e-200, 0.9, 1500), random.uniform(0.3, 0.99, 1500)
    adjusted, _ = call(dunnett, p, loading=loading)
    some = [0, 900, 1440, 1470, 1480, 1490]
    assert_allclose(adjusted[some], [integrated(one, loading) for one in p[some]], rtol=1e-6)


def test_dunnett_at_the_ends():
    assert_array_equal(call(dunnett, [0, 1, 5e-324])[0], [0, 1, 3 * 5e-324])
    assert_array_equal(call(dunnett, [0.05]), [[0.05], [0.05]])


def test_dunnett_takes_each_members_own_alpha():
    alpha = np.array([0.05, 0.01, 0.05])
    _, level = call(dunnett, [0.1, 0.2, 0.3], loading=0, alpha=alpha)
    assert_allclose(level, 1 - (1 - alpha) ** (1 / 3), rtol=1e-8)


@pytest.mark.parametrize("method", EVERY)
def test_a_family_is_unaffected_by_row_order_and_neighbours(method):
    random = np.random.default_rng(4)
    listed = np.r_[random.integers(1, 12, 40), 150]
    names = random.integers(-(2**63), 2**63 - 1, len(listed))
    total = listed.sum()
    columns = {
        "p": np.round(random.random(total) ** 4, 4),
        "family": np.repeat(names, listed),
        "size": np.repeat(listed + random.integers(0, 3, len(listed)), listed),
        "order": random.permutation(total),
        "weight": random.random(total) / np.repeat(listed, listed),
        "loading": random.uniform(0.6, 0.7, total),
    }
    together = np.array(call(method, **columns))
    alone = [random.permutation(np.flatnonzero(columns["family"] == name)) for name in names]
    for rows in [random.permutation(total), *alone]:
        subset = {name: values[rows] for name, values in columns.items()}
        assert_array_equal(call(method, **subset), together[:, rows])


@pytest.mark.parametrize("method", EVERY)
def test_no_members(method):
    assert all(result.shape == (0,) for result in call(method, []))


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        *[(method, {"p": [0.1, np.nan]}, "p must be between 0 and 1") for method in EVERY],
        (holm, {"size": 1}, "size must be at least"),
        (dunnett, {"size": 1}, "size must be at least"),
        (dunnett, {"loading": 1}, "loading must be at least 0 and below 1, but found 1"),
        (fallback, {"weight": -0.1}, "weight must be between"),
        (fallback, {"order": 1}, "order must be given, and differ"),
        (fixed_sequence, {"order": [1, np.nan]}, "order must be given, and differ"),
    ],
)
def test_impossible_input_is_refused(method, settings, message):
    with pytest.raises(ValueError, match=message):
        call(method, **{"p": [0.1, 0.2], **settings})
