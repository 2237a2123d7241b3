"""What ACCEPT reads off the distribution of an effect, for a trial or a pool."""

import numpy as np

from trialaccept.plugin.guard import shaped
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import Distribution

SUMMARIES = ("mean", "lower", "median", "upper")
PERCENTILES = np.array([0.025, 0.5, 0.975])


def acceptability(effect: Distribution, thresholds: Floats, *, below: bool) -> Floats:
    """At thresholds on the analysis scale. `below` is `rules.LOWER_IS_BETTER` of these rows."""
    chances = effect.below(thresholds) if below else effect.above(thresholds)
    return shaped(chances, thresholds.shape, "P")


def summarised(effect: Distribution, count: int) -> Floats:
    """A row for each of `SUMMARIES`, on the analysis scale, of `count` distributions."""
    mean = shaped(effect.mean(), (count,), "the mean")
    quantiles = shaped(effect.quantile(PERCENTILES), (count, len(PERCENTILES)), "a quantile")
    return np.array([mean, *quantiles.T])


def to_natural(values: Floats, *, ratio: bool) -> Floats:
    """Arrays from the analysis scale, as `rules.natural_scale` does for columns."""
    with np.errstate(over="ignore"):
        return np.exp(values) if ratio else values
