"""What the measures of a two-by-two table share."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import polars as pl
from scipy.special import logit

from trialaccept import COUNTS_SCHEMA, Distribution, Effects, InputForm, Posterior, Prior, Score
from trialaccept.toolkit import Contrast, Floats, Table, binomial_posterior, table_of

_CONTRASTS = {
    "risk_difference": Contrast.RISK_DIFFERENCE,
    "risk_ratio": Contrast.LOG_RISK_RATIO,
    "odds_ratio": Contrast.LOG_ODDS_RATIO,
    "peto_odds_ratio": Contrast.LOG_ODDS_RATIO,
}


def counts_form(
    effects: Callable[[Table], Effects],
    contrast: Contrast,
    score: Score | None = None,
    *,
    default: bool = False,
) -> InputForm:
    """Counts, with the ACCEPT paper's binomial posterior of `contrast`."""

    def noted(rows: pl.DataFrame) -> Effects:
        table = table_of(rows)
        result = effects(table)
        notes = {**result.notes, "prior_sensitive": table.has_zero_cell}
        notes |= {"no_events": table.no_events, "all_events": table.all_events}
        return Effects(result.estimate, result.se, None, result.not_estimable, notes)

    posterior = Posterior(partial(_posterior, contrast), tuple(_CONTRASTS))
    return InputForm("counts", COUNTS_SCHEMA, noted, posterior, default=default, score=score)


def table_score(statistic: Callable[[Floats, Table], Floats], *, sparse: bool = False) -> Score:
    """With `sparse`, it is the default for a table that has a cell under 10."""
    return Score(
        lambda effect, **counts: statistic(effect, Table(**counts)),
        (lambda rows: table_of(rows).smallest_cell < 10) if sparse else None,
    )


def _posterior(
    contrast: Contrast, rows: pl.DataFrame, prior: Prior | None, model: Mapping[str, float]
) -> Distribution:
    ones = np.ones(rows.height)
    prior = prior or Prior("odds_ratio", 0 * ones, model["effect_sd"] * ones)
    return binomial_posterior(
        **table_of(rows)._asdict(),
        contrast=contrast,
        prior_contrast=_CONTRASTS[prior.measure],
        prior_mean=prior.mean,
        prior_sd=prior.sd,
        baseline_mean=logit(rows["control_risk"].fill_null(0.5).to_numpy()),
        baseline_sd=model["baseline_sd"] * ones,
    )


def odds_ratio_to_difference(odds_ratio: Floats, control_risk: Floats) -> Floats:
    return 1 / (1 + (1 - control_risk) / (odds_ratio * control_risk)) - control_risk


def difference_to_odds_ratio(difference: Floats, control_risk: Floats) -> Floats:
    risk = control_risk + difference
    return risk / (1 - risk) * (1 - control_risk) / control_risk
