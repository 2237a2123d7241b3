"""Mixtures of normal distributions, one for each of many effects."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats, Ints
from trialaccept.stats.ragged import Ragged

_MOST_STEPS = 200


@dataclass(frozen=True)
class Mixture:
    """Each group of `parts` is one distribution, whose weights add up to 1."""

    parts: Ragged
    weight: Floats
    centre: Floats
    scale: Floats

    def _take(self, which: Ints) -> "Mixture":
        parts, at = self.parts.take(which)
        return Mixture(parts, self.weight[at], self.centre[at], self.scale[at])

    def _batches(self) -> Iterator[tuple[slice, "Mixture"]]:
        for some, parts, at in self.parts.batches():
            yield some, Mixture(parts, self.weight[at], self.centre[at], self.scale[at])

    def _tail(self, x: Floats, sign: float) -> Floats:
        found = np.empty(x.shape)
        for some, own in self._batches():
            slope = sign / own.scale
            for column, values in enumerate(x[some].T):
                z = (own.parts.spread(values) - own.centre) * slope
                found[some, column] = own.parts.sum(own.weight * special.ndtr(z))
        return np.minimum(found, 1)

    def below(self, x: Floats) -> Floats:
        return self._tail(x, 1)

    def above(self, x: Floats) -> Floats:
        return self._tail(x, -1)

    def mean(self) -> Floats:
        return self.parts.sum(self.weight * self.centre)

    def quantile(self, probabilities: Floats) -> Floats:
        found = np.empty((len(self.parts), len(probabilities)))
        for some, own in self._batches():
            found[some] = np.column_stack([own._quantile(float(p)) for p in probabilities])
        return found

    def _quantile(self, p: float) -> Floats:
        """Halley's method on the probit scale, kept among the quantiles of the parts."""
        target = special.ndtri(p)
        own = self.centre + target * self.scale
        low, high = self.parts.min(own), self.parts.max(own)
        x, active = self.parts.sum(self.weight * own), np.arange(len(self.parts))
        for step in range(_MOST_STEPS):
            left = self if len(active) == len(x) else self._take(active)
            now, parts, weight, scale = x[active], left.parts, left.weight, left.scale
            z = (parts.spread(now) - left.centre) / scale
            probit = special.ndtri(np.minimum(parts.sum(weight * special.ndtr(z)), 1))
            miss = probit - target
            low[active] = np.where(miss < 0, now, low[active])
            high[active] = np.where(miss > 0, now, high[active])
            with np.errstate(all="ignore"):
                density, unit = weight * np.exp(z * z * -0.5) / scale, np.exp(probit**2 / 2)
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
