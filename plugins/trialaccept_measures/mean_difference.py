"""The mean difference: the treated arm's mean minus the control arm's."""

import numpy as np
import polars as pl

from trialaccept import MEANS_SCHEMA, Effects, InputForm, Measure, hookimpl
from trialaccept.toolkit import MEANS_ROUNDING, ancova
from trialaccept_measures._patients import adjustable, means


def welch(rows: pl.DataFrame) -> Effects:
    """m1 - m2, with variance s1²/n1 + s2²/n2 and Welch-Satterthwaite degrees of freedom.

    The arms' variances need not be equal. This is R's `t.test`.
    """
    n1, n2 = rows["n_treatment"].to_numpy(), rows["n_control"].to_numpy()
    v1, v2 = rows["sd_treatment"].to_numpy() ** 2 / n1, rows["sd_control"].to_numpy() ** 2 / n2
    variance = v1 + v2
    return Effects(
        rows["mean_treatment"].to_numpy() - rows["mean_control"].to_numpy(),
        np.sqrt(variance),
        df=1 / ((v1 / variance) ** 2 / (n1 - 1) + (v2 / variance) ** 2 / (n2 - 1)),
    )


@hookimpl
def trialaccept_measures() -> list[Measure]:
    return [
        Measure(
            "mean_difference",
            "identity",
            forms=[InputForm("means", MEANS_SCHEMA, welch, default=True, rounding=MEANS_ROUNDING)],
            aliases=["MD", "WMD", "weighted mean difference", "difference in means"],
            patients=adjustable(
                means, "ANCOVA", lambda design, value: Effects(*ancova(design, value))
            ),
        )
    ]
