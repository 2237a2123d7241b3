"""The standardised mean difference, as Hedges' g."""

import numpy as np
import polars as pl

from trialaccept import MEANS_SCHEMA, Effects, InputForm, Measure, PatientForm, hookimpl
from trialaccept.toolkit import MEANS_ROUNDING, se_of_g
from trialaccept_measures._patients import means


def hedges_g(rows: pl.DataFrame) -> Effects:
    """g = d(1 - 3/(4N - 9)), with variance N/(n1 n2) + g²/(2(N - 3.94)), as in RevMan.

    d is the treated arm's mean minus the control arm's, over their pooled SD.
    """
    n1, n2 = (rows[name].to_numpy().astype(float) for name in ("n_treatment", "n_control"))
    s1, s2 = rows["sd_treatment"].to_numpy(), rows["sd_control"].to_numpy()
    n = n1 + n2
    pooled = np.sqrt(((n1 - 1) * s1**2 + (n2 - 1) * s2**2) / (n - 2))
    d = (rows["mean_treatment"].to_numpy() - rows["mean_control"].to_numpy()) / pooled
    g = d * (1 - 3 / (4 * n - 9))
    return Effects(g, se_of_g(g, n1, n2))


@hookimpl
def trialaccept_measures() -> list[Measure]:
    return [
        Measure(
            "standardised_mean_difference",
            "identity",
            forms=[InputForm("means", MEANS_SCHEMA, hedges_g, rounding=MEANS_ROUNDING)],
            aliases=["SMD", "standardized mean difference", "std mean difference", "Hedges g"],
            thresholds=[-0.8, -0.5, -0.2, 0.2, 0.5, 0.8],
            patients=PatientForm("continuous", "Means", means),
            standardised=True,
        )
    ]
