"""The Bayesian posterior of a contrast between two binomial arms, by numerical integration."""

from functools import partial

import numpy as np

from trialaccept.stats.arrays import Bools, Floats, Ints
from trialaccept.stats.distribution import Distribution
from trialaccept.stats.posterior.level_sets import (
    Contrast,
    Curves,
    Tables,
    level_sets,
    likely_position,
    log_add,
    log_joint,
)
from trialaccept.stats.posterior.marginal import integrate_any, integrate_unimodal
from trialaccept.stats.posterior.panels import Panels, refine
from trialaccept.stats.posterior.tabulated import SIDE, Axis, Tabulated, summarise

__all__ = ["Contrast", "binomial_posterior"]

_TABLES_AT_ONCE = 1024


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
    unimodal = _is_unimodal(Tables(*distinct), contrast, prior_contrast)
    # Tables are grouped by method, so that each chunk has only one.
    order = np.argsort(~unimodal, kind="stable")
    distinct, table = distinct.take(order, axis=1), np.argsort(order)[table]
    boundary, count = int(unimodal.sum()), len(order)
    axis = _choose_axis(Tables(*distinct), contrast, prior_contrast, unimodal[order])

    parts = [] if count else [(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros((0, 0)))]
    for begin, end, simple in ((0, boundary, True), (boundary, count, False)):
        for start in range(begin, end, _TABLES_AT_ONCE):
            chunk = np.arange(start, min(start + _TABLES_AT_ONCE, end))
            parts.append(_tabulate(distinct[:, chunk], axis.take(chunk), prior_contrast, simple))
    sizes, means, pieces = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    return Tabulated(table, axis, np.cumsum(sizes) - sizes, sizes, means, pieces)


def _check(given: Floats) -> None:
    tables = Tables(*given)
    valid = np.isfinite(given).all(axis=0) & (tables.prior_sd > 0) & (tables.baseline_sd > 0)
    for events, n in (given[:2], given[2:4]):
        valid &= (n > 0) & (events >= 0) & (events <= n)
    if not valid.all():
        index = int(np.argmin(valid))
        found = dict(zip(Tables._fields, given[:, index].tolist(), strict=True))
        raise ValueError(
            f"The table at index {index} has no posterior: {found}. Give finite values, "
            "events between 0 and n, and n and both SDs above 0."
        )


def _distinct(given: Floats) -> tuple[Floats, Ints]:
    """The distinct columns, and where each given one is among them (`np.unique` is slower)."""
    order = np.lexsort(given)
    ordered = given.take(order, axis=1)
    new = np.ones(len(order), dtype=np.bool_)
    new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    return ordered[:, new], (np.cumsum(new) - 1)[np.argsort(order)]


def _is_unimodal(tables: Tables, contrast: Contrast, prior_contrast: Contrast) -> Bools:
    """Whether the priors are too mild to raise a second peak far from the likelihood's."""
    if prior_contrast is not Contrast.LOG_ODDS_RATIO:
        # Along a risk ratio's level set its own prior is constant, but for a Jacobian that varies
        # by the ratio of the arms' sizes. A risk difference's can have a peak at each end.
        sizes = np.stack([tables.n_treatment, tables.n_control])
        even: Bools = (tables.baseline_sd >= 1) & (sizes.max(axis=0) <= 20 * sizes.min(axis=0))
        return even & (prior_contrast is contrast is Contrast.LOG_RISK_RATIO)
    mild = (tables.baseline_sd >= 1) & (np.abs(tables.prior_mean) <= 2 * tables.prior_sd)
    return mild | (contrast is Contrast.LOG_ODDS_RATIO)


def _choose_axis(
    tables: Tables, contrast: Contrast, prior_contrast: Contrast, unimodal: Bools
) -> Axis:
    """Centre and scale each axis on a rough estimate, which affects the cost but not the result.

    The density is not smooth at no effect when both risks can approach 1, or for a risk
    difference 0. Its roughness fades as the events and non-events grow; until then, split there.
    """
    events = np.stack([tables.events_treatment, tables.events_control])
    n = np.stack([tables.n_treatment, tables.n_control])
    risk = (events + 0.5) / (n + 1)
    split = ~unimodal | ((n - events).sum(axis=0) < 8)
    if contrast is Contrast.RISK_DIFFERENCE:
        split |= events.sum(axis=0) < 8
        value, variance = 2 * risk, 4 * risk * (1 - risk) / (n + 1)
    elif contrast is Contrast.LOG_RISK_RATIO:
        value, variance = np.log(risk), (1 - risk) / (events + 0.5)
    else:
        split = np.zeros_like(split)
        value, variance = np.log(risk / (1 - risk)), 1 / ((n + 1) * risk * (1 - risk))
    estimate, se = value[0] - value[1], np.sqrt(variance.sum(axis=0))
    if prior_contrast is contrast is Contrast.LOG_RISK_RATIO:
        kept = 1 / (1 + (se / tables.prior_sd) ** 2)
        estimate, se = tables.prior_mean + kept * (estimate - tables.prior_mean), se * np.sqrt(kept)
    if contrast is Contrast.RISK_DIFFERENCE:
        slope = 1 - (estimate / 2) ** 2
        centre, scale = 2 * np.arctanh(estimate / 2), 2.5 * se / slope
        estimate, se = estimate / 2, se / 2
    else:
        centre, scale = estimate, 2.5 * se
    centre = np.where(split, np.log(np.abs(estimate) + se), centre)
    return Axis(contrast, split, centre, np.where(split, 2.0, scale))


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


def _first_panels(axis: Axis, reach: Floats) -> Panels:
    """Four panels for each whole axis, and for each branch of a split one."""
    logged = axis.split & (axis.contrast is Contrast.LOG_RISK_RATIO)
    ends = np.stack([-reach, np.where(logged, np.log(reach), reach)])
    low, high = np.arcsinh((ends - axis.centre) / axis.scale)
    inner = np.maximum(-1.35, low * 0.75), np.zeros_like(low), np.minimum(1.35, high * 0.75)
    edges = np.stack([low, *inner, high]) + SIDE * axis.split
    mirrored = np.flatnonzero(axis.split)
    owner = np.concatenate([np.arange(len(reach)), mirrored])
    return Panels.between(owner, np.hstack([edges, -edges[::-1, mirrored]]))


def _curves_at(tables: Tables, axis: Axis, z: Floats) -> tuple[Floats, Floats]:
    """The level sets at z, and the log of the contrast's derivative there."""
    u, slope = axis.stretch(z)
    positive = np.where(axis.split, z, u) > 0
    size = np.maximum(np.abs(u), 1e-300)
    if axis.contrast is Contrast.RISK_DIFFERENCE:
        log_gap = np.where(axis.split, -log_add(0.0, -u), np.log(np.tanh(size / 2)))
        log_rest = np.where(axis.split, -log_add(0.0, u), np.log(2) - log_add(0.0, size))
        size = np.exp(np.maximum(log_gap, -700.0))
        log_slope = log_rest + np.where(axis.split, log_gap, np.log((1 + size) / 2))
    else:
        size = np.where(axis.split, np.exp(np.clip(u, -700.0, 100.0)), size)
        log_gap = np.where(axis.split & (u < -700), u, np.log(-np.expm1(-size)))
        log_rest, log_slope = -size, np.where(axis.split, u, 0.0)
    curves = level_sets(tables, positive, size, log_gap, log_rest)
    return curves, (log_slope + np.log(slope)).ravel()


def _tabulate(
    columns: Floats, axis: Axis, prior_contrast: Contrast, unimodal: bool
) -> tuple[Ints, Floats, Floats]:
    """Integrate one chunk of tables."""
    joint = partial(log_joint, contrast=axis.contrast, prior_contrast=prior_contrast)
    reach = _reach(Tables(*columns), prior_contrast)
    best = np.full_like(reach, -np.inf)

    def log_density(owner: Ints, z: Floats) -> Floats:
        curves, log_slope = _curves_at(Tables(*columns.take(owner, axis=1)), axis.take(owner), z)
        table = np.tile(owner, len(z))
        if unimodal:
            start = likely_position(Curves(*curves), axis.contrast)
            integral = integrate_unimodal(
                joint,
                curves,
                reach[table],
                start=start,
                log_factor=log_slope,
                table=table,
                best=best,
            )
        else:
            integral = integrate_any(joint, curves, reach[table])
        return (integral + log_slope).reshape(z.shape)

    def size(owner: Ints, z: Floats) -> Floats:
        return 1 + np.abs(axis.take(owner).effect(z))

    # Without a prior on the odds ratio, a tiny arm's logit can have a tail millions long.
    weight = None if unimodal or prior_contrast is Contrast.LOG_ODDS_RATIO else size
    panels = _first_panels(axis, reach)
    # Each branch of a split axis has its own peak, and a strong prior can add one to any axis.
    several = axis.split | (not unimodal) | (prior_contrast is not Contrast.LOG_ODDS_RATIO)
    tolerance = 1e-6 if unimodal and prior_contrast is Contrast.LOG_RISK_RATIO else 2e-5
    refined = refine(log_density, panels, tolerance=tolerance, seek_peaks=several, weight=weight)
    return summarise(axis, *refined)
