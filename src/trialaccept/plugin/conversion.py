"""The effect that means a risk difference at a control risk, on any measure that converts."""

import numpy as np

from trialaccept.plugin.measure import Measure
from trialaccept.stats.arrays import Floats


def effect_giving(difference: Floats, risk: Floats, measure: Measure) -> Floats:
    if measure.from_risk_difference:
        return measure.from_risk_difference(difference, risk)
    from scipy.optimize.elementwise import find_root

    def excess(log_ratio: Floats, difference: Floats, risk: Floats) -> Floats:
        assert measure.risk_difference
        return measure.risk_difference(np.exp(log_ratio), risk) - difference

    ratio: Floats = np.exp(find_root(excess, (-64.0, 64.0), args=(difference, risk)).x)
    return ratio
