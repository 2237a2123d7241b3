"""The stretched coordinate in which a contrast's density is tabulated."""

from typing import NamedTuple

import numpy as np

from trialaccept.stats.arrays import Bools, Floats, Ints
from trialaccept.stats.posterior.level_sets import Contrast, Curves, Tables, level_sets, log_add
from trialaccept.stats.posterior.panels import Panels

# A split axis holds negative contrasts around z = -SIDE and positive ones around z = SIDE.
SIDE = 64.0


class Axis(NamedTuple):
    """An increasing map from a coordinate z to the contrast t, through u = centre + scale sinh z.

    On a whole axis u is t, or 2 artanh t for a risk difference. A `split` axis has a branch for
    each sign of t, on which u is log |t|, or logit |t| for a risk difference.
    """

    contrast: Contrast
    split: Bools
    centre: Floats
    scale: Floats

    def take(self, index: Ints) -> "Axis":
        return Axis(self.contrast, self.split[index], self.centre[index], self.scale[index])

    def stretch(self, z: Floats) -> tuple[Floats, Floats]:
        """u, and the size of du/dz."""
        local = np.where(self.split, np.abs(z) - SIDE, z)
        return self.centre + self.scale * np.sinh(local), self.scale * np.cosh(local)

    def effect(self, z: Floats) -> Floats:
        """The contrast at z."""
        u, _ = self.stretch(z)
        if self.contrast is Contrast.RISK_DIFFERENCE:
            whole, log_size = np.tanh(u / 2), -log_add(0.0, -u)
        else:
            whole, log_size = u, u
        return np.where(self.split, np.sign(z) * np.exp(np.clip(log_size, -700, 100)), whole)

    def coordinate(self, effect: Floats) -> Floats:
        """The z of a contrast, which may lie outside its range."""
        with np.errstate(divide="ignore", over="ignore"):
            if self.contrast is Contrast.RISK_DIFFERENCE:
                effect = np.clip(effect, -1.0, 1.0)
                whole = 2 * np.arctanh(effect)
                branch = np.log(np.abs(effect)) - np.log1p(-np.abs(effect))
            else:
                whole, branch = effect, np.log(np.abs(effect))
            z = np.arcsinh((np.where(self.split, branch, whole) - self.centre) / self.scale)
        return np.where(self.split, np.sign(effect) * np.maximum(z + SIDE, 0.0), z)


def rough_estimate(tables: Tables, contrast: Contrast) -> tuple[Floats, Floats]:
    """The contrast and its standard error, from the counts with a half added to each."""
    events, n = tables.arms
    risk = (events + 0.5) / (n + 1)
    if contrast is Contrast.RISK_DIFFERENCE:
        value, variance = risk, risk * (1 - risk) / (n + 1)
    elif contrast is Contrast.LOG_RISK_RATIO:
        value, variance = np.log(risk), (1 - risk) / (events + 0.5)
    else:
        value, variance = np.log(risk / (1 - risk)), 1 / ((n + 1) * risk * (1 - risk))
    return value[0] - value[1], np.sqrt(variance.sum(axis=0))


def choose_axis(
    tables: Tables, contrast: Contrast, prior_contrast: Contrast, unimodal: Bools
) -> Axis:
    """Centre and scale each axis on a rough estimate, which affects the cost but not the result.

    The density is not smooth at no effect when both risks can approach 1, or for a risk
    difference 0. Its roughness fades as the events and non-events grow; until then, split there.
    """
    events, n = tables.arms
    split = ~unimodal | ((n - events).sum(axis=0) < 8)
    split |= (events.sum(axis=0) < 8) & (contrast is Contrast.RISK_DIFFERENCE)
    split &= contrast is not Contrast.LOG_ODDS_RATIO
    estimate, se = rough_estimate(tables, contrast)
    if prior_contrast is contrast is not Contrast.LOG_ODDS_RATIO:
        kept = 1 / (1 + (se / tables.prior_sd) ** 2)
        estimate, se = tables.prior_mean + kept * (estimate - tables.prior_mean), se * np.sqrt(kept)
    if contrast is Contrast.RISK_DIFFERENCE:
        # A prior can be centred outside the range.
        estimate = estimate.clip(-1 + 1e-15, 1 - 1e-15)
        centre, scale = 2 * np.arctanh(estimate), 5 * se / (1 - estimate**2)
    else:
        centre, scale = estimate, 2.5 * se
    centre = np.where(split, np.log(np.abs(estimate) + se), centre)
    return Axis(contrast, split, centre, np.where(split, 2.0, scale))


def first_panels(axis: Axis, reach: Floats) -> Panels:
    """Four panels for each whole axis, and for each branch of a split one."""
    logged = axis.split & (axis.contrast is Contrast.LOG_RISK_RATIO)
    ends = np.stack([-reach, np.where(logged, np.log(reach), reach)])
    low, high = np.arcsinh((ends - axis.centre) / axis.scale)
    inner = np.maximum(-1.35, low * 0.75), np.zeros_like(low), np.minimum(1.35, high * 0.75)
    edges = np.stack([low, *inner, high]) + SIDE * axis.split
    mirrored = np.flatnonzero(axis.split)
    owner = np.concatenate([np.arange(len(reach)), mirrored])
    return Panels.between(owner, np.hstack([edges, -edges[::-1, mirrored]]))


def curves_at(tables: Tables, axis: Axis, z: Floats) -> tuple[Curves, Floats]:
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
    return curves, log_slope + np.log(slope)
