"""The confidence distribution of a test: its intervals are the effects that it does not reject."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from trialaccept.stats.arrays import Floats

_LARGEST_Z = 1e150
# The `bound` and `beyond` of a difference of proportions, whose variance is zero at 1.
PROPORTION = (1 - 1e-13, 1.0)


@dataclass(frozen=True)
class Inverted:
    """Phi of a normal statistic that falls as the hypothesised effect rises.

    Attributes
    ----------
    statistic
        Takes the effects and then `data`, and works element by element.
    centre, scale
        The estimate and its standard error, from which a search starts.
    bound, beyond
        A search ends at `bound` either way. A limit that lies no nearer is `beyond`.
    """

    statistic: Callable[..., Floats]
    data: Sequence[Floats]
    centre: Floats
    scale: Floats
    bound: float
    beyond: float

    def z(self, x: Floats) -> Floats:
        """For x of shape (n,) or (n, k)."""
        data = (np.broadcast_to(column, x.T.shape).T for column in self.data)
        return np.clip(self.statistic(x, *data), -_LARGEST_Z, _LARGEST_Z)

    def where(self, z: Floats) -> Floats:
        """The effect at which each statistic equals `z`, of shape (n,) or (n, k)."""
        if z.ndim > 1:
            centre, scale, *data = (
                v.repeat(z.shape[1]) for v in (self.centre, self.scale, *self.data)
            )
            each = replace(self, data=data, centre=centre, scale=scale)
            return each.where(z.ravel()).reshape(z.shape)
        from scipy.optimize.elementwise import find_root

        def excess(x: Floats, target: Floats, *data: Floats) -> Floats:
            return np.clip(self.statistic(x, *data), -_LARGEST_Z, _LARGEST_Z) - target

        unbounded = ~np.isfinite(z)
        target = np.where(unbounded, 0, z)
        guess, ends, effect = self.centre - target * self.scale, [], np.full(len(z), np.nan)
        for side in (-1, 1):
            end, width, at = guess.copy(), self.scale / 2, np.arange(len(z))
            while len(at):
                end[at] = np.clip(guess[at] + side * width[at], -self.bound, self.bound)
                at = at[side * excess(end[at], target[at], *(d[at] for d in self.data)) > 0]
                stuck = end[at] == side * self.bound
                effect[at[stuck]] = side * self.beyond
                at, width = at[~stuck], 4 * width
            ends.append(end)
        at = np.flatnonzero(np.isnan(effect))
        low, high, *known = (values[at] for values in (*ends, target, *self.data))
        effect[at] = find_root(
            excess, (low, high), args=tuple(known), tolerances={"fatol": 1e-11, "xrtol": 1e-13}
        ).x
        return np.where(unbounded, np.copysign(self.beyond, -z), effect)

    def below(self, x: Floats) -> Floats:
        result: Floats = special.ndtr(-self.z(x))
        return result

    def above(self, x: Floats) -> Floats:
        result: Floats = special.ndtr(self.z(x))
        return result

    def quantile(self, probabilities: Floats) -> Floats:
        return self.where(np.tile(-special.ndtri(probabilities), (len(self.centre), 1)))

    def mean(self) -> Floats:
        """The estimate stands in: with an infinite limit, there is no mean."""
        return self.centre
