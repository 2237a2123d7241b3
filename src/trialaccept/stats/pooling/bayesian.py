"""The normal-normal hierarchical model, integrated over tau.

Each estimate is Normal(mean, v + tau²): Röver (2020), Journal of Statistical Software 93(6).
Given tau, the mean effect and the effect in a new setting are normal, so each posterior is a
mixture of normals. With tau = s sinh(u) the integrand is even in u and falls off fast, so the
trapezoid rule converges exponentially. Each pool's nodes first close in on its posterior, and are
then multiplied until half of them give the same answer.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialaccept.stats.arrays import Bools, Floats, Ints, added
from trialaccept.stats.mixture import Mixture
from trialaccept.stats.pooling.heterogeneity import Trials
from trialaccept.stats.ragged import Ragged

_NODES, _MOST_NODES = 21, 2561
_WIDEST_STEP = 0.28  # in u, for the tail of the effect in a new setting
_NEGLIGIBLE = 18.0  # in the log of the density, below its peak
_AGREEMENT = 1e-4  # between a rule and its half, whose error is about the root of the rule's


@dataclass(frozen=True)
class Priors:
    """Of each pool: normal for the mean effect, with an infinite SD for flat, and one for tau.

    `family` is "half_normal", "half_cauchy", or "log_normal" with the median `scale` and with
    `spread` as the SD of log tau.
    """

    mean: Floats
    sd: Floats
    family: str
    scale: Floats
    spread: float = 1.0

    def take(self, at: Ints | slice) -> "Priors":
        return replace(self, mean=self.mean[at], sd=self.sd[at], scale=self.scale[at])

    def log_density(self, tau: Floats) -> Floats:
        x = np.maximum(tau / self.scale, 1e-300)
        if self.family == "log_normal":
            density: Floats = -((np.log(x) / self.spread) ** 2) / 2 - np.log(x)
        else:
            density = -x * x / 2 if self.family == "half_normal" else -np.log1p(x * x)
        return density


class _Nodes(NamedTuple):
    """A row for each node and a column for each pool."""

    log_weight: Floats
    centre: Floats
    variance: Floats
    tau: Floats


def posteriors(trials: Trials, priors: Priors) -> tuple[Mixture, Mixture]:
    """Of each pool's mean effect, and of its effect in a new setting.

    Notes
    -----
    With w = 1 / (v + tau²) and a prior of mean m and precision p, the mean given tau has precision
    Σw + p and centre (Σwy + pm) over that. A new setting adds tau² to the variance.
    """
    nodes = [_integrated(batch, priors.take(at)) for at, batch in trials.batches(cost=8)]
    sizes, weight, centre, variance, tau = map(np.concatenate, zip(*nodes, strict=True))
    parts = Ragged(sizes)
    weight = parts.shares(weight)
    return (
        Mixture(parts, weight, centre, np.sqrt(variance)),
        Mixture(parts, weight, centre, np.sqrt(variance + tau**2)),
    )


def _integrated(trials: Trials, priors: Priors) -> list[NDArray[Any]]:
    """Each pool's number of nodes, and then every node's weight, centre, variance and tau."""
    # The least SD that the mean can have. Nothing varies much over a change in tau below this.
    stretch = np.minimum(
        (trials.pools.sum(1 / trials.variances) + priors.sd**-2.0) ** -0.5, priors.scale
    )
    stretch *= 1e-3 if priors.family == "log_normal" else 1
    low, high, nodes = _ranges(trials, priors, stretch)
    active, finished = np.arange(len(stretch)), []
    while len(active):
        count = len(nodes.tau)
        weight = np.exp(nodes.log_weight - nodes.log_weight.max(axis=0))
        weight[[0, -1]] /= 2
        fine = (high - low)[active] < _WIDEST_STEP * (count - 1)
        done = (fine & _converged(weight, nodes)) | (count >= _MOST_NODES)
        columns = (weight, nodes.centre, nodes.variance, nodes.tau)
        owner = active[done].repeat(count)
        finished.append([owner, *(values[:, done].T.ravel() for values in columns)])
        active = active[~done]
        if len(active):
            u = np.linspace(low[active], high[active], 2 * count - 1)
            nodes = _nodes_at(trials.take(active), priors.take(active), stretch[active], u)
    owner, *joined = map(np.concatenate, zip(*finished, strict=True))
    order = np.argsort(owner, kind="stable")
    return [np.bincount(owner), *(values[order] for values in joined)]


def _ranges(trials: Trials, priors: Priors, stretch: Floats) -> tuple[Floats, Floats, _Nodes]:
    """The values of u between which each posterior lies, and the nodes there."""
    conflict = trials.squares(np.ones(len(trials.estimates)), priors.mean) * np.isfinite(priors.sd)
    scatter = np.sqrt(np.maximum(trials.unweighted_squares(), conflict))
    if priors.family == "half_normal":
        largest_tau = 7 * priors.scale + 1.5 * np.sqrt(scatter * priors.scale)
    else:
        largest_tau = 1e8 * (priors.scale + scatter)
    low, high = np.zeros(len(stretch)), np.arcsinh(largest_tau / stretch)
    latest, active = np.empty((len(_Nodes._fields), _NODES, len(stretch))), np.arange(len(stretch))
    for _ in range(12):
        u = np.linspace(low[active], high[active], _NODES)
        nodes = _nodes_at(trials.take(active), priors.take(active), stretch[active], u)
        latest[:, :, active] = nodes
        # A peak of k trials falls by about k times the square of the distance, so can hide so much.
        hidden = trials.pools.sizes[active] * (u[1] - u[0]) ** 2 / 4
        matters = nodes.log_weight > nodes.log_weight.max(axis=0) - _NEGLIGIBLE - hidden
        first = np.maximum(matters.argmax(axis=0) - 1, 0)
        last = np.minimum(_NODES - matters[::-1].argmax(axis=0), _NODES - 1)
        narrow = np.flatnonzero(last - first < 0.7 * _NODES)
        active = active[narrow]
        if not len(active):
            break
        low[active], high[active] = u[first[narrow], narrow], u[last[narrow], narrow]
    return low, high, _Nodes(*latest)


def _nodes_at(trials: Trials, priors: Priors, stretch: Floats, u: Floats) -> _Nodes:
    pools, tau, precision = trials.pools, stretch * np.sinh(u), priors.sd**-2.0
    weight = 1 / (trials.variances + pools.spread(tau**2))
    total = pools.sum(weight) + precision
    centre = (pools.sum(weight * trials.estimates) + precision * priors.mean) / total
    likelihood = trials.log_likelihood(weight, total, centre)
    likelihood -= precision * (centre - priors.mean) ** 2 / 2
    return _Nodes(likelihood + priors.log_density(tau) + np.log(np.cosh(u)), centre, 1 / total, tau)


def _converged(weight: Floats, nodes: _Nodes) -> Bools:
    """Whether the odd and the even nodes agree, on the mass and on where it lies."""
    peak = weight.argmax(axis=0), np.arange(weight.shape[1])
    z = (nodes.centre - nodes.centre[peak]) / np.sqrt(nodes.variance)
    near = np.exp(-(z * z + nodes.variance[peak] / nodes.variance) / 2)
    signed = weight * np.where(np.arange(len(weight)) % 2, -1, 1)[:, None]
    total, plain, placed = map(added, (weight, signed, signed * near))
    agree: Bools = np.maximum(np.abs(plain), np.abs(placed)) < _AGREEMENT * total
    return agree
