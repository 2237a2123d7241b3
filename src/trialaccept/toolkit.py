"""The pieces from which the built-in measures and readers are made, for any plugin to use."""

from trialaccept.core import arm_names, row_names
from trialaccept.core.errors import describe, needs_extra
from trialaccept.core.frames import table_of
from trialaccept.core.questions import Decisions, Doubt, Reading
from trialaccept.core.rules import gain, significant
from trialaccept.plugin.forms import MEANS_ROUNDING
from trialaccept.plugin.measure import MantelHaenszel
from trialaccept.reading.sources.archives import check_zip
from trialaccept.stats.arrays import Floats
from trialaccept.stats.posterior.binomial import Contrast, binomial_posterior
from trialaccept.stats.regression.cox import Survival, cox
from trialaccept.stats.regression.linear import Design, ancova, logistic, standardised_risks
from trialaccept.stats.score.tables import (
    score_log_odds_ratio,
    score_log_risk_ratio,
    score_risk_difference,
)
from trialaccept.stats.summaries import se_of_g
from trialaccept.stats.tables import Table

__all__ = [
    "MEANS_ROUNDING",
    "Contrast",
    "Decisions",
    "Design",
    "Doubt",
    "Floats",
    "MantelHaenszel",
    "Reading",
    "Survival",
    "Table",
    "ancova",
    "arm_names",
    "binomial_posterior",
    "check_zip",
    "cox",
    "describe",
    "gain",
    "logistic",
    "needs_extra",
    "row_names",
    "score_log_odds_ratio",
    "score_log_risk_ratio",
    "score_risk_difference",
    "se_of_g",
    "significant",
    "standardised_risks",
    "table_of",
]
