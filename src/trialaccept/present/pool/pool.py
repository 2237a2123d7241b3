"""One pool, or one subgroup of an analysis without a total, in words and rounded numbers."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from trialaccept.plugin.measure import Measure
from trialaccept.present.pool.notes import CAUTIONS
from trialaccept.present.shared import numbers
from trialaccept.present.shared.estimate import AnalysedEstimate, Estimate, analysis_name

Row = dict[str, Any]
METHODS = {
    "inverse_variance": "inverse variance",
    "mantel_haenszel": "Mantel-Haenszel",
    "peto": "Peto",
}
_ANALYSES = {
    "bayesian": "Bayesian: mean effect",
    "predictive": "Bayesian: new setting",
    "frequentist": "Frequentist: mean effect",
    "frequentist_predictive": "Frequentist: new setting",
}


def pooled_analysis(name: str) -> str:
    return _ANALYSES.get(name) or analysis_name(name)


def method(row: Row) -> str:
    """What was fitted. Random effects have inverse-variance weights, whatever `pool_method` is."""
    name = row["pool_method"]
    if row["pool_model"] == "fixed":
        return f"a fixed effect; {METHODS[name]}"
    parts = ["inverse variance" + " of Peto's odds ratios" * (name == "peto")]
    about = " about the Mantel-Haenszel estimate" * (name == "mantel_haenszel")
    parts += ["REML" if row["pool_tau2"] == "reml" else "DerSimonian-Laird" + about]
    parts += ["Hartung-Knapp"] * (row["pool_interval"] == "hksj")
    return f"random effects; {', '.join(parts)}"


@dataclass(frozen=True)
class PooledRow(Estimate):
    """A row of `pooled`. `labels` are the values of its pooling columns."""

    values: Row
    labels: dict[str, str | None]
    measure: Measure

    planned_column = "pool_expected_effect"
    arm_column = "{}_name"

    @property
    def is_sparse(self) -> bool:
        return "sparse_mantel_haenszel" in self.notes

    @property
    def title(self) -> str:
        if "analysis_number" in self.labels and "outcome" in self.labels:
            parts = [" ".join(filter(None, map(self.labels.get, ("analysis_number", "outcome"))))]
        else:
            parts = [text or f"no {name}" for name, text in self.labels.items()]
        return " · ".join(filter(None, [*parts, self["subgroup"]])) or "All trials"

    @property
    def details(self) -> str:
        in_review = "analysis_number" in self.labels and "outcome" in self.labels
        others = (t for n, t in self.labels.items() if n not in ("analysis_number", "outcome"))
        return " · ".join(filter(None, others)) * in_review

    @property
    def cautions(self) -> list[str]:
        return [text for code, text in CAUTIONS.items() if code in self.notes]

    @property
    def entry(self) -> str:
        """What `trials` counts."""
        return "comparison" if "trial_repeated" in self.notes else "trial"

    @property
    def size(self) -> str:
        patients = f", {numbers.counted(self['n'], 'patient')}" if self["n"] else ""
        return numbers.counted(self["trials"], self.entry) + patients

    @property
    def left_out(self) -> str:
        counts = {
            "rejected": self["rejected"],
            "excluded": self["rows_excluded"],
            "not estimable": self["not_estimable"],
            "listed again": self["repeated"],
            "covered by a row for the whole trial": self["rows_replaced"],
        }
        return numbers.listed([f"{n:,} {why}" for why, n in counts.items() if n] or [""])

    @property
    def method(self) -> str:
        return "one trial" if self["trials"] == 1 else method(self.values).removeprefix("a ")

    @property
    def heterogeneity(self) -> str:
        if self["i2"] is None:
            return ""
        tau2 = f"τ² = {numbers.figures(self['tau2'], 2)}, " * (self["pool_model"] == "random")
        q = f"Q = {numbers.figures(round(self['q'], 3))} on {self['trials'] - 1:,} df"
        return f"{self.inconsistency}, {tau2}{q}"

    @property
    def inconsistency(self) -> str:
        limits = ""
        if self["i2_upper"]:  # at zero the interval is empty, which is no sign of certainty
            ends = f"{self['i2_lower']:.0%} to {self['i2_upper']:.0%}"
            limits = f" ({numbers.level(self['alpha'])} CI {ends})"
        return f"I² = {self['i2']:.0%}{limits}"


@dataclass(frozen=True)
class Pool(PooledRow, AnalysedEstimate):
    """With its rows of the other tables.

    Attributes
    ----------
    members
        Its rows of `cumulative`, with how each was combined.
    entries
        The rows of `pooled_trials` for it and its `subgroups`, with trials that have no estimate.
    member_cautions
        Each caution of its rows, with the names of the trials that have it.
    moderators
        For each that was asked for, its rows of that table. It has none if it was not fitted.
    """

    subgroups: list[PooledRow]
    members: pl.DataFrame
    accept: pl.DataFrame
    distributions: pl.DataFrame
    entries: pl.DataFrame
    member_cautions: dict[str, list[str]]
    moderators: dict[str, pl.DataFrame]
    moderator_trials: pl.DataFrame
