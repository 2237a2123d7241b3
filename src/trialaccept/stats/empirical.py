"""Priors on the true effect over its standard error: mixtures of normals about zero."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats, added
from trialaccept.stats.mixture import Mixture
from trialaccept.stats.ragged import Ragged

# The data cannot tell a narrower part from none at all.
_LEAST_SD = 0.1
_MOST_STEPS = 2000


@dataclass(frozen=True)
class SignalPrior:
    weights: tuple[float, ...]
    sds: tuple[float, ...]

    def _parts(self, z: Floats) -> tuple[Floats, Floats]:
        """Each part's posterior weight, in a row of its own, and the share of z that it keeps."""
        variance = np.square(self.sds)[:, None] + 1
        squares = np.minimum(z * z, 1e200) / 2
        weight = np.exp(squares * (1 / variance.max() - 1 / variance))
        weight *= np.array(self.weights)[:, None] / np.sqrt(variance)
        return weight / added(weight), 1 - 1 / variance

    def posterior(self, estimate: Floats, se: Floats) -> Mixture:
        weight, kept = self._parts(estimate / se)
        columns = (weight, kept * estimate, np.sqrt(kept) * se)
        parts = Ragged(np.full(len(se), len(self.sds)))
        return Mixture(parts, *(values.T.ravel() for values in columns))

    def prospects(self, z: Floats, critical: Floats) -> tuple[Floats, Floats, Floats]:
        """The share of the estimate that is expected to be real, the chance that its sign is
        right, and the chance that an identical trial passes `critical` on the same side.
        """
        weight, kept = self._parts(z)
        size = np.abs(z)
        sign = special.ndtr(size * np.sqrt(kept))
        again = special.ndtr((kept * size - critical) / np.sqrt(1 + kept))
        share, sign, again = (np.minimum(added(weight * x), 1) for x in (kept, sign, again))
        return share, sign, again

    def beyond(self, z: Floats) -> Floats:
        """The share of results whose |z| is expected to exceed each of these."""
        sd = np.sqrt(np.square(self.sds)[:, None] + 1)
        return 2 * added(np.array(self.weights)[:, None] * special.ndtr(-z / sd))

    def refitted(self, z: Floats, counts: Floats) -> "SignalPrior":
        """By maximum likelihood, with EM from this prior. `counts` results have each z."""
        prior = self
        for _ in range(_MOST_STEPS):
            members = prior._parts(z)[0] * counts
            sizes = members.sum(axis=1) + 1e-9
            sds = np.sqrt(np.maximum((members * z * z).sum(axis=1) / sizes - 1, _LEAST_SD**2))
            weights = sizes / sizes.sum()
            moved = (
                np.abs(weights - prior.weights).max() + (weights * np.abs(sds - prior.sds)).max()
            )
            prior = SignalPrior(tuple(weights.tolist()), tuple(sds.tolist()))
            if moved < 1e-6:
                break
        return prior


# Van Zwet, Schwab and Senn (2021), from the primary efficacy outcomes of 23,551 Cochrane trials.
COCHRANE = SignalPrior((0.32, 0.31, 0.30, 0.07), (0.61, 1.42, 2.16, 5.64))
