"""Dunnett's single-step adjustment for comparisons that share a control, many families at once."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import ndtr

from trialaccept.stats.arrays import Floats, Ints, grouped
from trialaccept.stats.distribution import normal_critical
from trialaccept.stats.multiplicity.methods import require_probabilities, require_room

# Below this P the integrand underflows, and Bonferroni's bound stands in.
_SMALLEST_P = 1e-300
_BINS_PER_UNIT = 64
_VALUES_PER_BATCH = 2**16
_DEGREE = 24
_INTERPOLATE_ABOVE = 100


@dataclass(frozen=True)
class _Families:
    """Each family's loadings, as a run of ``terms`` entries from ``start``."""

    size: Floats
    start: Ints
    terms: Ints
    loading: Floats
    residual_sd: Floats
    count: Floats


def dunnett(
    p: Floats,
    family: Ints,
    size: Ints | Floats,
    loading: Floats,
    unlisted_loading: Floats,
    alpha: Floats,
) -> tuple[Floats, Floats]:
    """Adjust two-sided P values by the distribution of the family's largest normal statistic.

    Parameters
    ----------
    p, family, size
        As in `trialaccept.stats.multiplicity`.
    loading
        In [0, 1); two members' correlation is the product of their loadings. With a shared
        control it is ``sqrt(n_treatment / (n_treatment + n_control))``.
    unlisted_loading
        The loading of each member that is not listed, equal within a family.
    alpha
        The family-wise error to hold.

    Returns
    -------
    adjusted, level
        The adjusted P, and the two-sided level of one comparison at the family's critical value.

    Notes
    -----
    Write ``Z(i) = l(i) X + s(i) E(i)``, with ``s = sqrt(1 - l^2)`` and independent standard
    normal ``X`` and ``E``. Given ``X`` the tests are independent, so
    ``P(max |Z| >= c) = E[1 - prod(1 - q(i))]``, where
    ``q = Phi((l X - c) / s) + Phi((-l X - c) / s)``. This is Dunnett (1955), Journal of the
    American Statistical Association 50, 1096-1121, with the variance taken as known. The relative
    error is under 1e-6; a P below 1e-300 gets Bonferroni's bound.
    """
    require_probabilities(p=p, alpha=alpha)
    if len(p) == 0:
        return np.empty(0), np.empty(0)
    _, first, index, listed = np.unique(
        family, return_index=True, return_inverse=True, return_counts=True
    )
    require_room(size[first], listed)
    families = _gather(index, loading, size[first].astype(np.float64), unlisted_loading[first])

    full_size = families.size[index]
    adjusted = np.minimum(full_size * p, 1.0)
    needed = (p >= _SMALLEST_P) & (p < 1) & (full_size > 1)
    large = listed[index] > _INTERPOLATE_ABOVE
    direct = needed & ~large
    adjusted[direct] = _family_error(families, index[direct], normal_critical(p[direct]))
    interpolated = np.flatnonzero(needed & large)
    for group in grouped(index[interpolated]):
        members = interpolated[group]
        critical, position = np.unique(normal_critical(p[members]), return_inverse=True)
        adjusted[members] = _interpolated_error(families, index[members[0]], critical)[position]
    adjusted = np.clip(adjusted, p, np.minimum(full_size * p, 1.0))

    # As complex numbers the pairs sort in one pass, and each is solved once.
    pairs, position = np.unique(index + 1j * alpha, return_inverse=True)
    return adjusted, _level(families, pairs.real.astype(np.int64), pairs.imag.copy())[position]


def _gather(index: Ints, loading: Floats, size: Floats, unlisted_loading: Floats) -> _Families:
    """Replace a family's loadings in each narrow bin by at most two, with fractional counts.

    The two are the Gauss rule of the bin: they keep its count and first three moments, so they
    are exact for up to two distinct loadings. Bins are even in ``arctanh(loading)``, which narrows
    them as the correlation nears 1.
    """
    unlisted = size - np.bincount(index)
    short = np.flatnonzero(unlisted)
    count = np.r_[np.ones(len(index)), unlisted[short]]
    index, loading = np.r_[index, short], np.r_[loading, unlisted_loading[short]]
    valid = (loading >= 0) & (loading < 1)
    if not valid.all():
        raise ValueError(f"loading must be at least 0 and below 1, but found {loading[~valid][0]}")
    order = np.lexsort((loading, index))
    index, count, value = index[order], count[order], np.arctanh(loading[order])
    opens = np.r_[True, (np.diff(index) != 0) | (np.diff(np.floor(value * _BINS_PER_UNIT)) != 0)]
    bins = np.cumsum(opens) - 1

    total = np.bincount(bins, count)
    mean = value[opens] + np.bincount(bins, count * (value - value[opens][bins])) / total
    deviation = value - mean[bins]
    variance = np.bincount(bins, count * deviation**2) / total
    spread = variance > 1e-24
    variance = np.where(spread, variance, 1.0)
    lean = np.bincount(bins, count * deviation**2 * deviation) / total / variance / 2
    far = lean + np.copysign(np.sqrt(lean**2 + variance), lean)
    near = np.where(spread, -variance / far, 0.0)
    value = (mean[:, None] + np.c_[near, far]).ravel()
    count = (np.c_[far, -near] / (far - near)[:, None] * total[:, None]).ravel()

    used = count > 0
    terms = np.bincount(np.repeat(index[opens], 2)[used])
    value = value[used]
    return _Families(
        size, np.cumsum(terms) - terms, terms, np.tanh(value), 1 / np.cosh(value), count[used]
    )


def _family_error(families: _Families, index: Ints, critical: Floats) -> Floats:
    """Integrate the chance that any statistic of family ``index`` passes ``critical``.

    The integrand is even in x and changes fastest near x = c, over a width of the smallest
    residual SD. Under ``x = sinh(v) sqrt(a^2 + (c / cosh(v))^2)`` it stays even, and equal steps
    in v crowd within ``a`` of c, so the trapezoid rule converges geometrically at any correlation.
    """
    width = 3 * np.minimum.reduceat(families.residual_sd, families.start)[index]
    # Beyond this limit lies under 1e-10 of one comparison's error.
    limit = np.sqrt(critical**2 + 46)
    span = (np.arcsinh((limit - critical) / width) + np.arcsinh((limit + critical) / width)) / 2
    # The largest of many statistics has a sharper edge than one has.
    density = np.maximum(7 + 5 * np.log(families.size[index]), 2 * np.hypot(width, critical))
    nodes = 8 * np.ceil(span * density / 8).astype(np.int64)
    terms = families.terms[index]

    error = np.empty(len(index))
    for group in grouped(nodes << 32 | terms):
        node_count, term_count = nodes[group[0]], terms[group[0]]
        batch_size = max(1, _VALUES_PER_BATCH // (node_count * term_count))
        for batch in np.split(group, range(batch_size, len(group), batch_size)):
            a, c, step = width[batch, None], critical[batch, None], span[batch, None] / node_count
            v = step * (np.arange(node_count) + 0.5)
            cosh = np.cosh(v)
            inner = (c / cosh) ** 2
            radius = np.sqrt(a**2 + inner)
            x = np.sinh(v) * radius
            weight = step * (a**2 * cosh + inner / cosh) / radius * np.exp(-(x**2) / 2)
            term = families.start[index[batch], None] + np.arange(term_count)
            error[batch] = (weight * _conditional_error(families, term, c, x)).sum(axis=1)
    return np.asarray(error * np.sqrt(2 / np.pi))


def _conditional_error(families: _Families, term: Ints, critical: Floats, x: Floats) -> Floats:
    """Give the chance of any rejection when the shared factor is ``x``, without cancellation."""
    centre = families.loading[term][:, :, None] * x[:, None, :]
    sd, c = families.residual_sd[term][:, :, None], critical[:, :, None]
    one = np.minimum(ndtr((centre - c) / sd) + ndtr((-centre - c) / sd), 1.0)
    with np.errstate(divide="ignore"):
        log_none = (families.count[term][:, :, None] * np.log1p(-one)).sum(axis=1)
    return np.asarray(-np.expm1(log_none))


def _interpolated_error(families: _Families, index: int, critical: Floats) -> Floats:
    """Interpolate one family's error at many ascending critical values, halving until it fits."""

    def exact(c: Floats) -> Floats:
        return _family_error(families, np.full(len(c), index), c)

    if len(critical) <= 2 * _DEGREE or critical[-1] - critical[0] < 1e-12:
        return exact(critical)
    curve = Chebyshev.interpolate(lambda c: np.log(exact(c)), _DEGREE, critical[[0, -1]])
    if np.abs(curve.coef[-4:]).max() < 1e-8:
        return np.asarray(np.exp(curve(critical)))
    halves = np.split(critical, [np.searchsorted(critical, (critical[0] + critical[-1]) / 2)])
    return np.concatenate([_interpolated_error(families, index, half) for half in halves])


def _level(families: _Families, index: Ints, alpha: Floats) -> Floats:
    """Solve for the level of one comparison, which lies between Bonferroni's share and alpha."""

    def excess(log_level: Floats, index: Ints, alpha: Floats) -> Floats:
        critical = normal_critical(np.minimum(np.exp(log_level), 1.0))
        return np.log(_family_error(families, index, critical) / alpha)

    share = alpha / families.size[index]
    level = np.where(alpha < 1, share, 1.0)
    needed = (share >= _SMALLEST_P) & (share < alpha) & (alpha < 1 - 1e-6)
    if needed.any():
        from scipy.optimize.elementwise import find_root

        share, alpha = share[needed], alpha[needed]
        # The margin keeps a root that lies on either bound inside the bracket.
        ends = np.log(share) - 0.01, np.log(alpha) + 0.01
        known = index[needed], alpha
        root = find_root(excess, ends, args=known, tolerances={"fatol": 1e-11, "xrtol": 1e-12}).x
        level[needed] = np.clip(np.exp(root), share, alpha)
    return level
