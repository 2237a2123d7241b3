"""Mixtures of normal distributions, one for each of many effects."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats
from trialaccept.stats.ragged import Ragged

_MOST_STEPS = 200


@dataclass(frozen=True)
class Mixture:
    """Each group of `parts` is one distribution, whose weights add up to 1."""

    parts: Ragged
    weight: Floats
    centre: Floats
    scale: Floats

    def _tail(self, x: Floats, sign: float) -> Floats:
        z = (self.parts.spread(x.T) - self.centre) * (sign / self.scale)
        return np.minimum(self.parts.sum(self.weight * special.ndtr(z)), 1).T

    def below(self, x: Floats) -> Floats:
        return self._tail(x, 1)

    def above(self, x: Floats) -> Floats:
        return self._tail(x, -1)

    def mean(self) -> Floats:
        return self.parts.sum(self.weight * self.centre)

    def quantile(self, probabilities: Floats) -> Floats:
        return np.column_stack([self._quantile(float(p)) for p in probabilities])

    def _quantile(self, p: float) -> Floats:
        """Halley's method on the probit scale, kept among the quantiles of the parts."""
        target = special.ndtri(p)
        own = self.centre + target * self.scale
        low, high = self.parts.min(own), self.parts.max(own)
        x, active = self.parts.sum(self.weight * own), np.arange(len(self.parts))
        for step in range(_MOST_STEPS):
            parts, at = self.parts.take(active)
            now, weight, scale = x[active], self.weight[at], self.scale[at]
            z = (parts.spread(now) - self.centre[at]) / scale
            probit = special.ndtri(np.minimum(parts.sum(weight * special.ndtr(z)), 1))
            miss = probit - target
            low[active] = np.where(miss < 0, now, low[active])
            high[active] = np.where(miss > 0, now, high[active])
            with np.errstate(all="ignore"):
                density, unit = weight * np.exp(-z * z / 2) / scale, np.exp(probit**2 / 2)
                slope = parts.sum(density) * unit
                bend = probit * slope - parts.sum(density * z / scale) * unit / slope
                turn = miss / slope * bend / 2
                guess = now - miss / slope / (1 - turn.clip(-0.5, 0.5))
            inside = (guess >= low[active]) & (guess <= high[active]) & (step < 20)
            x[active] = np.where(inside, guess, (low[active] + high[active]) / 2)
            # A step leaves about the cube of the error before it, where the curve is this straight.
            settled = inside & (np.abs(miss) < 1e-3) & (np.abs(turn) < 1e-3)
            active = active[~settled & (np.abs(miss) > 1e-10)]
            if not len(active):
                break
        return x
