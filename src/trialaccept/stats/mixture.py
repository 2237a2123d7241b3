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
        for rows, parts, at in self.parts.batches():
            yield rows, Mixture(parts, self.weight[at], self.centre[at], self.scale[at])

    def _tail(self, x: Floats, sign: float) -> Floats:
        result = np.empty(x.shape)
        for rows, batch in self._batches():
            slope = sign / batch.scale
            for column, values in enumerate(x[rows].T):
                z = (batch.parts.spread(values) - batch.centre) * slope
                result[rows, column] = batch.parts.sum(batch.weight * special.ndtr(z))
        return np.minimum(result, 1)

    def below(self, x: Floats) -> Floats:
        return self._tail(x, 1)

    def above(self, x: Floats) -> Floats:
        return self._tail(x, -1)

    def mean(self) -> Floats:
        return self.parts.sum(self.weight * self.centre)

    def quantile(self, probabilities: Floats) -> Floats:
        result = np.empty((len(self.parts), len(probabilities)))
        for rows, batch in self._batches():
            result[rows] = np.column_stack([batch._quantile(float(p)) for p in probabilities])
        return result

    def _quantile(self, p: float) -> Floats:
        """Halley's method on the probit scale, kept among the quantiles of the parts."""
        target = special.ndtri(p)
        of_parts = self.centre + target * self.scale
        low, high = self.parts.min(of_parts), self.parts.max(of_parts)
        x, active = self.parts.sum(self.weight * of_parts), np.arange(len(self.parts))
        for step in range(_MOST_STEPS):
            unsolved = self if len(active) == len(x) else self._take(active)
            now, parts, weight, scale = x[active], unsolved.parts, unsolved.weight, unsolved.scale
            z = (parts.spread(now) - unsolved.centre) / scale
            probit = special.ndtri(np.minimum(parts.sum(weight * special.ndtr(z)), 1))
            miss = probit - target
            low[active] = np.where(miss < 0, now, low[active])
            high[active] = np.where(miss > 0, now, high[active])
            with np.errstate(all="ignore"):
                density, per_density = weight * np.exp(z * z * -0.5) / scale, np.exp(probit**2 / 2)
                slope = parts.sum(density) * per_density
                bend = probit * slope - parts.sum(density * z / scale) * per_density / slope
                turn = miss / slope * bend / 2
                guess = now - miss / slope / (1 - turn.clip(-0.5, 0.5))
            inside = (guess >= low[active]) & (guess <= high[active]) & (step < 20)
            x[active] = np.where(inside, guess, (low[active] + high[active]) / 2)
            # A step leaves about the cube of the error before it, where the curve is this straight.
            converged = inside & (np.abs(miss) < 1e-3) & (np.abs(turn) < 1e-3)
            active = active[~converged & (np.abs(miss) > 1e-10)]
            if not len(active):
                break
        return x
