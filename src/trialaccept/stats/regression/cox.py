"""Cox regression with Efron's ties, for the coefficient of treatment in many trials at once.

statsmodels' `PHReg` loops over event times in Python, which is too slow for thousands of trials.
A trial's numbers do not depend on the others that are fitted with it.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from trialaccept.stats.arrays import Bools, Floats, Ints
from trialaccept.stats.errors import NotEstimable
from trialaccept.stats.regression.identification import NO_INFORMATION, collinear, weakest

_ITERATIONS = 80
_CHUNK = 40_000  # patients, so that the working arrays stay in the processor's cache


class Survival(NamedTuple):
    time: Floats
    event: Bools
    treated: Bools
    covariates: Floats
    names: Sequence[str]
    strata: Ints


class _RiskSets:
    """A padded row for each stratum, from its last time to its first: a risk set is a prefix."""

    def __init__(self, trials: Sequence[Survival]) -> None:
        strata = [
            (number, trial, inside)
            for number, trial in enumerate(trials)
            for inside in _strata(trial)
        ]
        self.trial = np.array([number for number, _, _ in strata])
        sizes = np.array([len(trial.time[inside]) for _, trial, inside in strata])
        shape = (len(strata), sizes.max())
        time, event = np.full(shape, -1.0), np.zeros(shape, dtype=bool)
        x = np.zeros((1 + trials[0].covariates.shape[1], *shape))
        for row, ((_, trial, inside), size) in enumerate(zip(strata, sizes, strict=True)):
            time[row, :size], event[row, :size] = trial.time[inside], trial.event[inside]
            x[0, row, :size], x[1:, row, :size] = trial.treated[inside], trial.covariates[inside].T
        self.present = time >= 0

        offset = np.arange(shape[0])[:, None] * shape[1]
        order = np.argsort(-time) + offset
        time = time.take(order)
        # As in R, times that differ only by float rounding are tied.
        group = np.zeros(shape, dtype=np.int32)
        np.cumsum(
            time[:, :-1] - time[:, 1:] > 1.5e-8 * np.abs(time[:, :-1]), axis=1, out=group[:, 1:]
        )
        # Within a time, the censored come first, so that its deaths stand together at its end.
        order = order.take(np.argsort(2 * group + event.take(order), kind="stable") + offset)
        died = np.flatnonzero(event.take(order))
        tie = (group + offset).take(died)
        opens = np.flatnonzero(np.diff(tie, prepend=-1))
        deaths = np.diff(opens, append=len(died))
        first, count = opens.repeat(deaths), deaths.repeat(deaths)
        # Efron: at the k-th of d tied deaths, each of the d has left with probability k/d.
        gone = (np.arange(len(died)) - first) / count
        # Positions in cumulative sums that have a leading zero in each row.
        before = died[first] + died // shape[1]
        self.tied = np.flatnonzero(gone)
        self.gone, self.before, self.after = gone[self.tied], before[self.tied], before + count
        self.died, self.death_trial = died, self.trial[died // shape[1]]
        self.starts = np.flatnonzero(np.diff(self.death_trial, prepend=-1))
        self.deaths = np.diff(self.starts, append=len(died))
        self.x = [
            self._standardised(column.take(order), scale=bool(i)) for i, column in enumerate(x)
        ]
        self.totals = np.column_stack([self._by_trial(column.take(died)) for column in self.x])
        self._sums = np.zeros((shape[0], shape[1] + 1))

    def _standardised(self, column: Floats, *, scale: bool) -> Floats:
        """From each stratum's first value; with `scale`, in units of the trial's range."""
        column = (column - column[:, :1]) * self.present
        if scale:
            rows = np.flatnonzero(np.diff(self.trial, prepend=-1))
            reach = np.maximum.reduceat(np.abs(column).max(axis=1), rows)
            column /= np.where(reach > 0, reach / 4, 1)[self.trial, None]
        return column

    def _by_trial(self, values: Floats) -> Floats:
        totals: Floats = np.add.reduceat(values, self.starts)
        return totals

    def _at_risk(self, weights: Floats) -> Floats:
        """The sum of `weights` over each death's risk set."""
        np.cumsum(weights, axis=1, out=self._sums[:, 1:])
        sums: Floats = self._sums.take(self.after)
        sums[self.tied] -= self.gone * (sums[self.tied] - self._sums.take(self.before))
        return sums

    def evaluate(self, beta: Floats) -> tuple[Floats, Floats, Floats]:
        """Each trial's log partial likelihood, score and information."""
        eta = np.zeros_like(self.x[0])
        for i, column in enumerate(self.x):
            eta += column * beta[self.trial, i, None]
        eta -= eta.max(axis=1, keepdims=True)
        risk = np.exp(eta)
        inverse = 1 / self._at_risk(risk)
        score, information = self.totals.copy(), np.empty((*beta.shape, beta.shape[1]))
        means = []
        for i, column in enumerate(self.x):
            weighted = risk * column
            means.append(self._at_risk(weighted) * inverse)
            score[:, i] -= self._by_trial(means[i])
            for j in range(i + 1):
                covariance = self._at_risk(weighted * self.x[j]) * inverse - means[i] * means[j]
                information[:, i, j] = information[:, j, i] = self._by_trial(covariance)
        return self._by_trial(eta.take(self.died) + np.log(inverse)), score, information


def _strata(trial: Survival) -> list[Bools | slice]:
    if not trial.strata.any():
        return [slice(None)]
    return [trial.strata == code for code in np.unique(trial.strata[trial.event])]


def cox(trials: Sequence[Survival]) -> list[tuple[float, float] | NotEstimable]:
    """Each trial's log hazard ratio of treatment and its standard error, or why it has none."""
    none = NotEstimable("there are no events. Check the coding of the event.")
    fits: list[tuple[float, float] | NotEstimable] = [none] * len(trials)
    for chunk in _chunks(trials):
        with np.errstate(all="ignore"):
            for position, fit in zip(chunk, _newton([trials[i] for i in chunk]), strict=True):
                fits[position] = fit
    return fits


def _chunks(trials: Sequence[Survival]) -> Iterator[list[int]]:
    """Positions of trials that have events, as many covariates, and sizes within a factor of 2."""

    def kind(i: int) -> tuple[int, int]:
        return trials[i].covariates.shape[1], len(trials[i].time).bit_length()

    usable = sorted((i for i, trial in enumerate(trials) if trial.event.any()), key=kind)
    for (_, bits), same_kind in groupby(usable, kind):
        positions, step = list(same_kind), max(1, _CHUNK >> bits)
        yield from (positions[start : start + step] for start in range(0, len(positions), step))


def _newton(trials: Sequence[Survival]) -> list[tuple[float, float] | NotEstimable]:
    sets = _RiskSets(trials)
    beta, step = np.zeros((2, *sets.totals.shape))
    best = np.full(len(trials), -np.inf)
    fits: dict[int, tuple[float, float] | NotEstimable] = {}
    active = np.ones(len(trials), dtype=bool)
    for iteration in range(_ITERATIONS):
        likelihood, score, information = sets.evaluate(beta + step)
        finite = np.isfinite(information).all(axis=(1, 2)) & np.isfinite(likelihood)
        better = active & finite & (likelihood >= best - 1e-10 * np.abs(likelihood))
        beta[better] += step[better]
        best[better] = likelihood[better]
        step /= 2
        values, vectors = np.linalg.eigh(np.where(finite[:, None, None], information, 0))
        flat = better & (values[:, 0] <= NO_INFORMATION * sets.deaths)
        covariance = (vectors[:, :, None] * vectors[:, None] / values[:, None, None]).sum(axis=3)
        newton = (covariance * score[:, None]).sum(axis=2)
        size = np.abs(newton).max(axis=1)
        step[better] = (newton * np.minimum(1, 5 / size)[:, None])[better]
        done = better & ~flat & (size < 1e-7)
        for i in np.flatnonzero(done).tolist():
            fits[i] = (beta[i, 0] + newton[i, 0]).item(), np.sqrt(covariance[i, 0, 0]).item()
        for i in np.flatnonzero(flat).tolist():
            scale = np.full(beta.shape[1], float(sets.deaths[i]))
            involved = weakest(information[i], scale, ["treatment", *trials[i].names])
            fits[i] = _monotone(involved) if iteration else collinear(involved)
        active &= ~(done | flat)
        step[~active] = 0
        if not active.any():
            break
    return [fits.get(i) or _monotone([]) for i in range(len(trials))]


def _monotone(involved: Sequence[str]) -> NotEstimable:
    return NotEstimable(
        f"the likelihood is monotone, so the hazard ratio of {' and '.join(involved) or 'a term'} "
        "is infinite. A group has no events while the others are at risk; merge or remove it, or "
        "give the log-rank statistics."
    )
