"""P values adjusted for multiplicity, for many families at once.

Every array is flat, with one entry for each listed member, in any order; results come back in
that order. ``family`` is any integer that names the member's family. ``size`` is the family's
full size: the members beyond those listed count as P = 1 and take no memory.

Families with equally many listed members form the rows of one matrix, and no arithmetic crosses
rows, so a family's numbers do not depend on what else is in the batch.
"""

from collections.abc import Callable, Iterator

import numpy as np

from trialaccept.stats.arrays import Bools, Floats, Ints, grouped
from trialaccept.stats.significance import is_significant


def bonferroni(p: Floats, family: Ints, size: Ints | Floats) -> Floats:
    """Adjust by Bonferroni's inequality: ``min(1, n p)`` in a family of size ``n``.

    Holds the family-wise error under any dependence. Equals R's ``p.adjust`` with ``n = size``.
    """
    return _adjust(lambda ranked, n: n * ranked, p, family, size)


def holm(p: Floats, family: Ints, size: Ints | Floats) -> Floats:
    """Adjust by Holm's step-down method.

    Notes
    -----
    The i-th smallest P becomes the largest ``(n - j + 1) p(j)`` over ``j <= i``, at most 1.
    Holds the family-wise error under any dependence. Equals R's ``p.adjust`` with ``n = size``,
    which follows Holm (1979), Scandinavian Journal of Statistics 6, 65-70.
    """
    return _adjust(_step_down, p, family, size)


def hochberg(p: Floats, family: Ints, size: Ints | Floats) -> Floats:
    """Adjust by Hochberg's step-up method.

    Notes
    -----
    The i-th smallest P becomes the smallest ``(n - j + 1) p(j)`` over ``j >= i``, at most 1.
    Needs Simes's inequality: independent or positively dependent tests. Equals R's ``p.adjust``
    with ``n = size``, which follows Hochberg (1988), Biometrika 75, 800-803.
    """
    return _adjust(_step_up, p, family, size)


def hommel(p: Floats, family: Ints, size: Ints | Floats) -> Floats:
    """Adjust by Hommel's method, the closure of Simes's test.

    Notes
    -----
    With ``S(j)`` the Simes P of the ``j`` largest P values, ``p`` becomes the largest
    ``min(j p, S(j))`` over ``j``. Assumes what `hochberg` does. Equals R's ``p.adjust`` with
    ``n = size``, which follows Hommel (1988), Biometrika 75, 383-386. Time is quadratic and
    memory linear in a family's listed members.
    """
    return _adjust(_closed_simes, p, family, size)


def all_required(p: Floats, family: Ints, size: Ints | Floats, favourable: Bools) -> Floats:
    """The intersection-union test: every member takes the family's largest P.

    A `favourable` member takes 1 if another is not. Holds the error of claiming that all hold.
    """

    def largest(ranked: Floats, n: Floats) -> Floats:
        return np.where(n > ranked.shape[1], 1.0, ranked[:, -1:]) + 0 * ranked

    either_side = _adjust(largest, p, family, size)
    one_side = _adjust(largest, np.where(favourable, p, 1.0), family, size)
    return np.where(favourable, one_side, either_side)


def fixed_sequence(
    p: Floats, family: Ints, order: Floats, alpha: Floats, favourable: Bools | None = None
) -> tuple[Floats, Floats]:
    """Test each member at the full alpha, in a planned order, until one is not rejected.

    A member that is not `favourable` can be rejected, but ends the sequence.

    Returns
    -------
    adjusted, level
        The largest P so far in the order, and the two-sided level at which the member was
        tested: ``alpha``, or 0 if testing stopped before it.

    Notes
    -----
    Holds the family-wise error under any dependence if the order was fixed before the data were
    seen. Two members of a family cannot share an ``order``.
    """
    require_probabilities(p=p, alpha=alpha)
    adjusted, level = np.empty(len(p)), np.empty(len(p))
    gate = p if favourable is None else np.where(favourable, p, 1.0)
    for members in _sequences(family, order):
        gated, levels = p[members], alpha[members]
        earlier = np.maximum.accumulate(gate[members], axis=1)[:, :-1]
        gated[:, 1:] = np.maximum(gated[:, 1:], earlier)
        adjusted[members] = gated
        levels[:, 1:] *= np.logical_and.accumulate(_rejected(gate[members], levels), axis=1)[:, :-1]
        level[members] = levels
    return adjusted, level


def fallback(
    p: Floats,
    family: Ints,
    order: Floats,
    weight: Floats,
    alpha: Floats,
    favourable: Bools | None = None,
) -> tuple[Floats, Floats]:
    """Test each member at its share of alpha, plus the level of a rejected predecessor.

    A member that is not `favourable` can be rejected, but passes nothing on.

    Returns
    -------
    adjusted, level
        The smallest alpha at which the member is rejected, and the two-sided level at which it
        was tested. A member that no alpha reaches has level 0, and one that none could reach
        has adjusted P 1, even if its P is 0.

    Notes
    -----
    Member ``i`` holds the weights ``w(s) + ... + w(i)`` once ``s`` to ``i - 1`` are rejected, so
    its adjusted P is the smallest ``max(p(i) / (w(s) + ... + w(i)), adjusted(s), ...,
    adjusted(i - 1))`` over ``s <= i``. This is the graphical procedure of Bretz et al. (2009),
    Statistics in Medicine 28, 586-604, on a chain with no edge back from the last member.

    Holds the family-wise error under any dependence if order and weights were fixed before the
    data were seen, and a family's weights sum to at most 1. Two members of a family cannot share
    an ``order``.
    """
    require_probabilities(p=p, weight=weight, alpha=alpha)
    adjusted, level = np.empty(len(p)), np.empty(len(p))
    favourable = np.ones(len(p), bool) if favourable is None else favourable
    for sequences in _sequences(family, order):
        members = np.ascontiguousarray(sequences.T)
        ordered, weights, passes = p[members], weight[members], favourable[members]
        adjusted[members] = _fallback_p(ordered, weights, passes)
        levels = weights * alpha[members]
        for step in range(1, len(members)):
            freed = passes[step - 1] & _rejected(ordered[step - 1], levels[step - 1])
            levels[step] += levels[step - 1] * freed
        level[members] = levels
    return adjusted, level


def require_probabilities(**arrays: Floats) -> None:
    """Refuse values outside [0, 1]; one NaN would spoil its whole family unnoticed."""
    for name, values in arrays.items():
        valid = (values >= 0) & (values <= 1)
        if not valid.all():
            raise ValueError(f"{name} must be between 0 and 1, but found {values[~valid][0]}")


def require_room(size: Ints | Floats, listed: Ints | int) -> None:
    """Refuse a family size below the number of listed members, which would adjust too little."""
    if not np.all(size >= listed):
        raise ValueError("size must be at least the number of a family's listed members")


def _families(family: Ints, key: Floats) -> Iterator[Ints]:
    """Yield matrices of positions: a row for each family, sorted by ``key``."""
    if len(family) == 0:
        return
    order = np.argsort(family, kind="stable")  # quick, as a family's rows mostly stand together
    starts = np.flatnonzero(np.diff(family[order], prepend=family.min() - 1))
    listed = np.diff(starts, append=len(family))
    for same_size in grouped(listed):
        members = order[starts[same_size, None] + np.arange(listed[same_size[0]])]
        yield np.take_along_axis(members, key[members].argsort(axis=1, kind="stable"), axis=1)


def _sequences(family: Ints, order: Floats) -> Iterator[Ints]:
    for members in _families(family, order):
        # Breaking a tie by row or by P would be a guess at the trial's plan.
        if not np.all(order[members[:, 1:]] > order[members[:, :-1]]):
            raise ValueError("order must be given, and differ, for every member of a family")
        yield members


def _adjust(
    method: Callable[[Floats, Floats], Floats], p: Floats, family: Ints, size: Ints | Floats
) -> Floats:
    require_probabilities(p=p)
    adjusted = np.empty(len(p))
    for members in _families(family, p):
        n = size[members[:, :1]].astype(np.float64)
        require_room(n, members.shape[1])
        adjusted[members] = method(p[members], n)
    return np.minimum(adjusted, 1.0)


def _step_down(ranked: Floats, n: Floats) -> Floats:
    return np.maximum.accumulate((n - np.arange(ranked.shape[1])) * ranked, axis=1)


def _step_up(ranked: Floats, n: Floats) -> Floats:
    scaled = (n - np.arange(ranked.shape[1])) * ranked
    return np.minimum.accumulate(scaled[:, ::-1], axis=1)[:, ::-1]


def _closed_simes(ranked: Floats, n: Floats) -> Floats:
    # With families along the last axis, each step is a few long vector operations.
    ranked, n = np.ascontiguousarray(ranked.T), n.T
    listed = len(ranked)
    rank = np.arange(1.0, listed + 1)[:, None]
    # Sets of unlisted members alone have a Simes P of 1, and the largest of them dominates.
    adjusted = (n - listed) * ranked
    for dropped in range(listed):
        kept = n - dropped
        simes = (ranked[dropped:] * (kept / rank[: listed - dropped])).min(axis=0)
        np.maximum(adjusted, np.minimum(kept * ranked, simes), out=adjusted)
    return adjusted.T


def _rejected(p: Floats, level: Floats) -> Bools:
    rejected: Bools = (level > 0) & is_significant(p, level)
    return rejected


def _fallback_p(p: Floats, weight: Floats, passes: Bools) -> Floats:
    """Adjust matrices with a row for each step and a column for each family."""
    adjusted = np.empty_like(p)
    # Row s: the weight gathered since step s, and the alpha that rejects every step since s.
    gathered, needed = np.zeros_like(p), np.zeros_like(p)
    for step in range(len(p)):
        held, before = gathered[: step + 1], needed[: step + 1]
        held += weight[step]
        this_step = np.divide(p[step], held, out=np.ones_like(held), where=held > p[step])
        # Weights that sum to a rounding error above 1 must not lower a P.
        adjusted[step] = np.maximum(np.maximum(this_step, before).min(axis=0), p[step])
        np.maximum(before, np.where(passes[step], adjusted[step], 1.0), out=before)
    return adjusted
