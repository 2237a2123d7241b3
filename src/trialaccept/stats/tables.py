"""Two-by-two tables, with RevMan's rule for zero cells."""

from typing import NamedTuple

import numpy as np

from trialaccept.stats.arrays import Bools, Floats


def difference_variance(
    risk_treatment: Floats, n_treatment: Floats, risk_control: Floats, n_control: Floats
) -> Floats:
    """Of the difference of two observed risks: p1(1 - p1)/n1 + p2(1 - p2)/n2."""
    of_treatment = risk_treatment * (1 - risk_treatment) / n_treatment
    return of_treatment + risk_control * (1 - risk_control) / n_control


class Table(NamedTuple):
    events_treatment: Floats
    n_treatment: Floats
    events_control: Floats
    n_control: Floats

    @property
    def risks(self) -> tuple[Floats, Floats]:
        """Of treatment, then of control."""
        return self.events_treatment / self.n_treatment, self.events_control / self.n_control

    @property
    def has_zero_cell(self) -> Bools:
        treated, control = self.risks
        return np.isin(treated, (0, 1)) | np.isin(control, (0, 1))

    @property
    def smallest_cell(self) -> Floats:
        a, n_treatment, c, n_control = self
        return np.minimum(np.minimum(a, n_treatment - a), np.minimum(c, n_control - c))

    @property
    def no_events(self) -> Bools:
        return np.equal(self.events_treatment + self.events_control, 0)

    @property
    def all_events(self) -> Bools:
        return np.equal(np.add(*self.risks), 2)

    def corrected(self) -> "Table":
        """With 0.5 added to all four cells where one is zero, as RevMan does."""
        half = 0.5 * self.has_zero_cell
        return Table(
            self.events_treatment + half,
            self.n_treatment + 2 * half,
            self.events_control + half,
            self.n_control + 2 * half,
        )

    def risk_difference(self) -> tuple[Floats, Floats]:
        """p1 - p2, and its Wald standard error.

        The correction for a zero cell applies to the standard error only.
        """
        corrected = self.corrected()
        treated, control = corrected.risks
        variance = difference_variance(treated, corrected.n_treatment, control, corrected.n_control)
        return np.subtract(*self.risks), np.sqrt(variance)


class MarkedTable(Table):
    """Tables of which a pool has marked those that are to be treated as having a zero cell."""

    marked: Bools

    @property
    def has_zero_cell(self) -> Bools:
        return self.marked
