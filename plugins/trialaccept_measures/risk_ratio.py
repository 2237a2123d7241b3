"""The risk ratio: the treated arm's risk over the control arm's."""

import numpy as np

from trialaccept import Effects, Measure, hookimpl
from trialaccept.toolkit import (
    Contrast,
    Design,
    Floats,
    Table,
    score_log_risk_ratio,
    standardised_risks,
)
from trialaccept_measures._counts import counts_form, table_score
from trialaccept_measures._mantel_haenszel import RISK_RATIO
from trialaccept_measures._patients import adjustable, counts


def log_risk_ratio(table: Table) -> Effects:
    """log(p1 / p2), with variance 1/a - 1/n1 + 1/c - 1/n2.

    A table with a zero cell has 0.5 added to each cell. With no events at all the ratio is not
    estimable, and when everyone has the event it is exactly 1. All three follow RevMan.
    """
    corrected = table.corrected()
    a, n_treatment, c, n_control = corrected
    return Effects(
        np.where(table.all_events, 0.0, np.log(np.divide(*corrected.risks))),
        np.sqrt((n_treatment - a) / (a * n_treatment) + (n_control - c) / (c * n_control)),
        not_estimable=table.no_events,
        notes={"zero_cell_corrected": table.has_zero_cell & ~table.no_events},
    )


def standardised(design: Design, event: Floats) -> Effects:
    risks, covariance = standardised_risks(design, event)
    gradient = np.array([1, -1]) / risks
    return Effects(np.log(risks[0] / risks[1]), np.sqrt(gradient @ covariance @ gradient))


@hookimpl
def trialaccept_measures() -> list[Measure]:
    return [
        Measure(
            "risk_ratio",
            "log",
            forms=[
                counts_form(
                    log_risk_ratio, Contrast.LOG_RISK_RATIO, table_score(score_log_risk_ratio)
                )
            ],
            aliases=["RR", "relative risk"],
            risk_difference=lambda ratio, risk: (ratio - 1) * risk,
            from_risk_difference=lambda difference, risk: 1 + difference / risk,
            patients=adjustable(counts, "Standardised logistic regression", standardised),
            mantel_haenszel=RISK_RATIO,
        )
    ]
