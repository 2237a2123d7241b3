"""What each missing design value would have to be, and what the result means without any."""

import math

import numpy as np
import polars as pl
from scipy import special

from trialaccept.core import rules
from trialaccept.core.frames import attached, floats, groups
from trialaccept.core.rules import natural_scale
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import normal_critical
from trialaccept.stats.empirical import COCHRANE
from trialaccept.stats.sequential.bounds import repeated_p
from trialaccept.stats.significance import headroom, is_significant

col = pl.col


_PLANNED = rules.analysis_scale("expected_effect_converted")
_LIMIT_OF_HARM = (
    pl.when(rules.FAVOURS > 0).then("ci_lower").when(rules.FAVOURS < 0).then("ci_upper")
)
AGAINST_THE_PLAN = (
    pl.when(_PLANNED != 0)
    .then(rules.analysis_scale("estimate") / _PLANNED)
    .alias("effect_over_plan"),
    _LIMIT_OF_HARM.alias("tipping_margin"),
)


def tipping_points(comparisons: pl.DataFrame) -> pl.DataFrame:
    x, se, alpha = (floats(comparisons, name) for name in ("_scaled_estimate", "se", "alpha"))
    share, sign, again = COCHRANE.prospects(x / se, normal_critical(alpha))
    # The planned effects m that pass solve m² - 2xm < 2 se² ln k. This form loses no digits.
    room = 2 * se**2 * np.log(floats(comparisons, "bf01_threshold"))
    with np.errstate(all="ignore"):
        far = np.where(x**2 + room > 0, x + np.where(x < 0, -1, 1) * np.sqrt(x**2 + room), np.nan)
        near, least = -room / far, np.exp(-((x / se) ** 2) / 2)
    significant = rules.significant("_aim_p")
    effects = {
        "tipping_effect_lower": np.minimum(near, far),
        "tipping_effect_upper": np.maximum(near, far),
        "shrunken_estimate": x * share,
    }
    others = {
        "tipping_information": _least_information(comparisons, significant),
        "replication_probability": again,
        "sign_probability": sign,
        "bf01_minimum": least,
    }
    return attached(comparisons, effects | others).select(
        *("row", *others),
        *AGAINST_THE_PLAN,
        *(natural_scale(name).alias(name) for name in effects),
        tipping_family_size=pl.when(significant).then(
            headroom(col("_aim_p"), col("alpha")).floor()
        ),
    )


def _least_information(comparisons: pl.DataFrame, significant: pl.Expr) -> Floats:
    """With no earlier look, the nominal level is all that has been spent."""
    fractions = np.full(comparisons.height, np.nan)
    rows = comparisons.select("spending", "alpha", "_aim_log_p", passes=significant)
    for (spending,), group in groups(rows.with_row_index().filter("passes"), "spending"):
        alpha, log_p = floats(group, "alpha"), floats(group, "_aim_log_p")
        if spending == "obrien_fleming":
            least = (special.ndtri(alpha / 4) / special.ndtri_exp(log_p - math.log(4))) ** 2
        elif spending == "pocock":
            least = np.expm1(np.exp(log_p) / alpha) / (math.e - 1)
        else:
            least = _by_search(spending, alpha, -special.ndtri_exp(log_p - math.log(2)))
        fractions[group["index"].to_numpy()] = np.minimum(least, 1)
    return fractions


def _by_search(spending: str, alpha: Floats, z: Floats) -> Floats:
    """For a rule whose repeated P, which falls as information grows, has no simple inverse."""
    from scipy.optimize.elementwise import find_root

    def excess(fraction: Floats, z: Floats, alpha: Floats) -> Floats:
        return repeated_p(fraction[:, None], z, spending) - alpha

    earliest, end = np.full(len(z), 1e-6), np.ones(len(z))
    search = find_root(excess, (earliest, end), args=(z, alpha), tolerances={"xatol": 1e-6})
    # Haybittle and Peto's level jumps at the end, so take the side of the root that passes.
    least = np.where(search.f_bracket[0] <= 0, search.bracket[0], search.bracket[1])
    least = np.where(search.f_x == 0, search.x, np.where(search.success, least, 1))
    return np.where(is_significant(repeated_p(earliest[:, None], z, spending), alpha), 0, least)
