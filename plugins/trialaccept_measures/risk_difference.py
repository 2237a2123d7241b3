"""The risk difference: the treated arm's risk minus the control arm's."""

import numpy as np

from trialaccept import Effects, Measure, hookimpl
from trialaccept.toolkit import (
    Contrast,
    Design,
    Floats,
    Table,
    score_risk_difference,
    standardised_risks,
)
from trialaccept_measures._counts import counts_form, table_score
from trialaccept_measures._mantel_haenszel import RISK_DIFFERENCE
from trialaccept_measures._patients import adjustable, counts


def risk_difference(table: Table) -> Effects:
    return Effects(*table.risk_difference(), notes={"zero_cell_corrected": table.has_zero_cell})


def standardised(design: Design, event: Floats) -> Effects:
    risks, covariance = standardised_risks(design, event)
    contrast = np.array([1, -1])
    return Effects(contrast @ risks, np.sqrt(contrast @ covariance @ contrast))


@hookimpl
def trialaccept_measures() -> list[Measure]:
    return [
        Measure(
            "risk_difference",
            "identity",
            forms=[
                counts_form(
                    risk_difference,
                    Contrast.RISK_DIFFERENCE,
                    table_score(score_risk_difference, sparse=True),
                    default=True,
                )
            ],
            aliases=["RD", "ARD", "absolute risk difference"],
            thresholds=[-0.12, -0.10, -0.05, 0.05, 0.10, 0.12],
            proportion=True,
            risk_difference=lambda difference, _: difference,
            from_risk_difference=lambda difference, _: difference,
            patients=adjustable(counts, "Standardised logistic regression", standardised),
            mantel_haenszel=RISK_DIFFERENCE,
        )
    ]
