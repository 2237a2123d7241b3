"""The odds ratio: the treated arm's odds of the event over the control arm's."""

import numpy as np

from trialaccept import Effects, Measure, hookimpl
from trialaccept.toolkit import Contrast, Design, Floats, Table, logistic, score_log_odds_ratio
from trialaccept_measures._counts import (
    counts_form,
    difference_to_odds_ratio,
    odds_ratio_to_difference,
    table_score,
)
from trialaccept_measures._mantel_haenszel import ODDS_RATIO
from trialaccept_measures._patients import adjustable, counts
from trialaccept_measures.peto_odds_ratio import of_counts


def log_odds_ratio(table: Table) -> Effects:
    """log(ad / bc), with Woolf's variance 1/a + 1/b + 1/c + 1/d.

    A table with a zero cell has 0.5 added to each cell. With no events at all, or no patient
    without one, the ratio is not estimable. Both follow RevMan.
    """
    a, n_treatment, c, n_control = table.corrected()
    b, d = n_treatment - a, n_control - c
    empty = table.no_events | table.all_events
    return Effects(
        np.log(a * d / (b * c)),
        np.sqrt(1 / a + 1 / b + 1 / c + 1 / d),
        not_estimable=empty,
        notes={"zero_cell_corrected": table.has_zero_cell & ~empty},
    )


def conditional(design: Design, event: Floats) -> Effects:
    beta, covariance = logistic(design, event)
    return Effects(beta[0], np.sqrt(covariance[0, 0]))


@hookimpl
def trialaccept_measures() -> list[Measure]:
    return [
        Measure(
            "odds_ratio",
            "log",
            forms=[
                counts_form(
                    log_odds_ratio, Contrast.LOG_ODDS_RATIO, table_score(score_log_odds_ratio)
                )
            ],
            aliases=["OR"],
            risk_difference=odds_ratio_to_difference,
            from_risk_difference=difference_to_odds_ratio,
            patients=adjustable(counts, "Logistic regression", conditional),
            mantel_haenszel=ODDS_RATIO,
            peto=of_counts,
            turner=True,
        )
    ]
