"""The Bayesian posterior of a contrast between two binomial arms, by numerical integration."""

from enum import IntEnum

import numpy as np
from scipy.special import logit

from trialaccept.stats.arrays import Bools, Floats, Ints, blocks, grouped
from trialaccept.stats.distribution import Distribution
from trialaccept.stats.posterior import collected
from trialaccept.stats.posterior.axis import (
    Axis,
    choose_axis,
    curves_at,
    first_panels,
    rough_estimate,
)
from trialaccept.stats.posterior.level_sets import (
    Contrast,
    Curves,
    Tables,
    likely_position,
    log_joint,
)
from trialaccept.stats.posterior.marginal import LogJoint, integrate_any, integrate_unimodal
from trialaccept.stats.posterior.panels import refine
from trialaccept.stats.posterior.tabulated import Tabulated, summarise
from trialaccept.stats.ragged import Ragged

__all__ = ["Contrast", "binomial_posterior"]

_TABLES_AT_ONCE = 2048


class _Method(IntEnum):
    """Of integrating along a table's level sets, from the fastest to the most general."""

    COLLECTED = 0
    UNIMODAL = 1
    ANY = 2


def binomial_posterior(
    *,
    events_treatment: Floats,
    n_treatment: Floats,
    events_control: Floats,
    n_control: Floats,
    contrast: Contrast,
    prior_contrast: Contrast,
    prior_mean: Floats,
    prior_sd: Floats,
    baseline_mean: Floats,
    baseline_sd: Floats,
) -> Distribution:
    """The posterior of `contrast`, treatment against control, for each of n tables.

    The arms are independent binomials with logits a and b. With w the share of patients on
    treatment, m = w a + (1 - w) b is Normal(`baseline_mean`, `baseline_sd`). Independently,
    `prior_contrast` is Normal(`prior_mean`, `prior_sd`), truncated to [-1, 1] if it is the risk
    difference. Empty cells need no correction.

    Parameters
    ----------
    events_treatment, n_treatment, events_control, n_control
        The counts, of shape (n,) like every other array.
    contrast, prior_contrast
        The contrast to describe, and the one that has the normal prior. Ratios are logs.
    prior_mean, prior_sd, baseline_mean, baseline_sd
        The two normal priors.

    Returns
    -------
    Distribution
        Its error is absolute: see docs/posterior.md. A table's numbers do not depend on the others.

    Raises
    ------
    ValueError
        If a table or its prior is impossible.

    Notes
    -----
    A normal prior on the log odds ratio gives the model that rstanarm's ``stan_glm`` fits to one
    row for each patient, since it centres the predictor.
    """
    counts = (events_treatment, n_treatment, events_control, n_control)
    given = np.array([*counts, prior_mean, prior_sd, baseline_mean, baseline_sd], dtype=np.float64)
    _check(given)
    distinct, table = _distinct(given)
    methods = _methods(Tables(*distinct), contrast, prior_contrast)
    axis = choose_axis(Tables(*distinct), contrast, prior_contrast, methods != _Method.ANY)

    by_method = grouped(methods)
    chunks = [group[block] for group in by_method for block in blocks(len(group), _TABLES_AT_ONCE)]
    parts = [
        _tabulate(distinct[:, chunk], axis.take(chunk), prior_contrast, _Method(methods[chunk[0]]))
        for chunk in chunks
    ] or [(methods, np.zeros(0), np.zeros((0, 0)))]
    order = np.argsort(methods, kind="stable")
    sizes, means, pieces = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    return Tabulated(np.argsort(order)[table], axis.take(order), Ragged(sizes), means, pieces)


def _check(given: Floats) -> None:
    tables = Tables(*given)
    valid = np.isfinite(given).all(axis=0) & (tables.prior_sd > 0) & (tables.baseline_sd > 0)
    events, n = tables.arms
    valid &= ((n > 0) & (events >= 0) & (events <= n)).all(axis=0)
    if not valid.all():
        index = int(np.argmin(valid))
        values = dict(zip(Tables._fields, given[:, index].tolist(), strict=True))
        raise ValueError(
            f"The table at index {index} has no posterior: {values}. Give finite values, "
            "events between 0 and n, and n and both SDs above 0."
        )


def _distinct(given: Floats) -> tuple[Floats, Ints]:
    """The distinct columns, and where each given one is among them (`np.unique` is slower)."""
    order = np.lexsort(given)
    ordered = given.take(order, axis=1)
    new = np.ones(len(order), dtype=np.bool_)
    new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    return ordered[:, new], (np.cumsum(new) - 1)[np.argsort(order)]


def _methods(tables: Tables, contrast: Contrast, prior_contrast: Contrast) -> Ints:
    usual = contrast is not Contrast.RISK_DIFFERENCE and prior_contrast is Contrast.LOG_ODDS_RATIO
    fast = collected.is_moderate(tables, _reach(tables, prior_contrast)) & usual
    unimodal = _is_unimodal(tables, contrast, prior_contrast)
    return np.where(unimodal, np.where(fast, _Method.COLLECTED, _Method.UNIMODAL), _Method.ANY)


def _is_unimodal(tables: Tables, contrast: Contrast, prior_contrast: Contrast) -> Bools:
    """Whether a level set has one peak, or only valleys too shallow to hide another from a rule.

    Under a prior on the risk difference or ratio, everything but the baseline prior is log-concave
    in the risks along the level sets of that contrast, and of a risk ratio. So a valley is no
    deeper than the baseline prior's conflict with the rest.
    """
    mild: Bools = tables.baseline_sd >= 1
    if prior_contrast is Contrast.LOG_ODDS_RATIO:
        mild &= np.abs(tables.prior_mean) <= 2 * tables.prior_sd
        return mild | (contrast is Contrast.LOG_ODDS_RATIO)
    events, n = tables.arms
    # The prior's Jacobian has a step as high as the ratio of the arms' sizes.
    mild &= n.max(axis=0) <= 20 * n.min(axis=0)
    pooled = logit((events.sum(axis=0) + 0.5) / (n.sum(axis=0) + 1))
    mild &= np.abs(pooled - tables.baseline_mean) <= 4 * tables.baseline_sd
    if contrast is prior_contrast or contrast is not Contrast.LOG_RISK_RATIO:
        return mild & (contrast is prior_contrast)
    # Here the prior moves the peak along the curve, away from where the search for it starts.
    estimate, se = rough_estimate(tables, prior_contrast)
    mild &= np.abs(estimate - tables.prior_mean) <= 4 * np.hypot(se, tables.prior_sd)
    mild &= (events < n).all(axis=0)
    return mild


def _reach(tables: Tables, prior_contrast: Contrast) -> Floats:
    """A bound on the logits and their difference, beyond which there is no mass to speak of."""
    conflict = 25 + np.abs(tables.baseline_mean)
    spread = tables.baseline_sd + tables.prior_sd
    reach: Floats = 2 * conflict + 8 * spread + np.abs(tables.prior_mean)
    if prior_contrast is Contrast.LOG_ODDS_RATIO:
        reach += conflict * tables.prior_sd / (2 * tables.baseline_sd)
        return reach
    # Only the baseline prior restrains an arm's logit, and it sees a small arm only faintly.
    smaller = np.minimum(tables.n_treatment, tables.n_control)
    return reach * (tables.n_treatment + tables.n_control) / smaller


def _tabulate(
    columns: Floats, axis: Axis, prior_contrast: Contrast, method: _Method
) -> tuple[Ints, Floats, Floats]:
    """Integrate one chunk of tables."""
    reach, unimodal = _reach(Tables(*columns), prior_contrast), method is not _Method.ANY
    best = np.full_like(reach, -np.inf)

    def in_general(curves: Floats | Curves, v: Floats) -> Floats:
        return log_joint(Curves(*curves), v, axis.contrast, prior_contrast)

    def log_density(owner: Ints, z: Floats) -> Floats:
        curves, log_factor = curves_at(Tables(*columns.take(owner, axis=1)), axis.take(owner), z)
        table = np.tile(owner, len(z))
        terms: tuple[Floats | float, ...] = curves
        joint: LogJoint = in_general
        if method is _Method.COLLECTED:
            terms, constant = collected.terms(curves, axis.contrast)
            joint, log_factor = collected.log_joint, log_factor + constant
        stacked = np.stack(np.broadcast_arrays(*terms)).reshape(len(terms), -1)
        if unimodal:
            start, hidden = likely_position(curves, axis.contrast), np.zeros_like(z)
            if prior_contrast is not Contrast.LOG_ODDS_RATIO:
                # A peak that the baseline prior raises is at most its whole pull above the other.
                flat = curves._replace(baseline_sd=np.array(np.inf))
                hidden = in_general(flat, start) - in_general(curves, start)
            integral = integrate_unimodal(
                joint,
                stacked,
                reach[table],
                start=start.ravel(),
                log_factor=log_factor.ravel(),
                table=table,
                best=best,
                hidden=hidden.ravel(),
            )
        else:
            integral = integrate_any(joint, stacked, reach[table])
        return integral.reshape(z.shape) + log_factor

    def size(owner: Ints, z: Floats) -> Floats:
        return 1 + np.abs(axis.take(owner).effect(z))

    # Without a prior on the odds ratio, a tiny arm's logit can have a tail millions long.
    weight = None if unimodal or prior_contrast is Contrast.LOG_ODDS_RATIO else size
    panels = first_panels(axis, reach)
    # Each branch of a split axis has its own peak, and a strong prior can add one to any axis.
    several = axis.split | (not unimodal) | (prior_contrast is not Contrast.LOG_ODDS_RATIO)
    tolerance = 1e-6 if unimodal and prior_contrast is Contrast.LOG_RISK_RATIO else 2e-5
    refined = refine(log_density, panels, tolerance=tolerance, seek_peaks=several, weight=weight)
    return summarise(axis, *refined)
