"""A corpus as the report and the terminal show it."""

from collections.abc import Callable
from functools import cached_property

import polars as pl

from trialaccept.present.corpus import sentences
from trialaccept.present.corpus.counts import MAIN, Counts
from trialaccept.present.run.study import FEW, Study
from trialaccept.present.trial.checklist import VERDICTS
from trialaccept.stages.corpus.findings import TENTHS

MOST_GROUPS = 60
# With fewer results than this, shares say little, and a pool speaks for its trials.
MANY = 50
DIRECTIONS = {
    "benefit": "Favouring treatment",
    "harm": "Against treatment",
    "unknown": "Direction of benefit not known",
}
STEPS = {
    "step_1": "1. Significant",
    "step_2": "2. Bayes factor",
    "step_3": "3. Early stopping",
    "step_4": "4. Multiplicity",
}
OUTCOMES = {
    "passed": "Passed",
    "skipped": "Skipped",
    "not_assessed": "Not assessed",
    "failed": "Failed",
}
# Each share, as its count and its denominator.
SHARES: dict[str, Callable[[Counts], tuple[int, int]]] = {
    "Significant": lambda n: (n("significance", "yes"), n("significance")),
    "Non-significant: rule out a worthwhile effect": lambda n: (
        n("negative", "ruled_out", size=MAIN),
        n("negative", size=MAIN),
    ),
    "Significant: unlikely to replicate": lambda n: (
        n("replication", tuple(TENTHS[:5])),
        n("replication"),
    ),
    "Positive: probably too small": lambda n: (
        n("positive", "probably_too_small", size=MAIN),
        n("positive", size=MAIN),
    ),
    "Significant: fail step 2 whatever was planned": lambda n: (
        n("tipping_effect", "none"),
        n("tipping_effect"),
    ),
    "Significant: supported": lambda n: (n("verdict", "supported"), n("step_1")),
}


class Overview:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.count = Counts(study.summary.filter(pl.col("group_by").is_null()))
        self.is_corpus = study.analysed > FEW or bool(study.context.settings.group_by)

    @cached_property
    def findings(self) -> list[str]:
        return sentences.findings(self.count, self.study.context.registry.measures)

    @property
    def headline(self) -> list[str]:
        pooled = self.study.table("pooled") is not None
        return (
            self.findings[:4]
            if self.is_corpus and (self.study.analysed >= MANY or not pooled)
            else []
        )

    @property
    def funnels(self) -> dict[str, list[tuple[str, list[int]]]]:
        """By direction, each step with its count of each of `OUTCOMES`."""
        return {
            title: [
                (name, [self.count(step, outcome, direction=direction) for outcome in OUTCOMES])
                for step, name in STEPS.items()
            ]
            for direction, title in DIRECTIONS.items()
            if self.count("step_1", direction=direction)
        }

    @property
    def assessed(self) -> list[str]:
        """The funnels in which a step after the first passed or failed some result."""
        funnels = self.funnels.items()
        return [name for name, steps in funnels if any(n[0] or n[-1] for _, n in steps[1:])]

    @property
    def verdicts(self) -> list[tuple[str, int]]:
        return [(name, n) for code, name in VERDICTS.items() if (n := self.count("verdict", code))]

    def groups(self, column: str) -> tuple[dict[str, Counts], int]:
        """The largest groups in order of name, and how many there are in all."""
        table = self.study.summary.filter(group_by=column)
        size = pl.col("count").filter(statistic="significance").sum()
        sizes = table.group_by("group").agg(size).sort("count", "group", descending=[True, False])
        order = pl.col("group").cast(pl.Float64, strict=False)
        names = sizes.head(MOST_GROUPS).sort(order, "group", nulls_last=True)["group"]
        found = {
            name or "(blank)": Counts(table.filter(pl.col("group").eq_missing(name)))
            for name in names
        }
        return found, sizes.height

    def group_table(self, column: str) -> tuple[list[str], list[list[str]], int]:
        """Headers, rows and the number of groups. A column of zeros is left out."""
        groups, total = self.groups(column)
        shares = {name: share for name, share in SHARES.items() if share(self.count)[0]}

        def cell(part: int, whole: int) -> str:
            return f"{part / whole:.0%} of {whole:,}" if whole else "–"

        rows = [
            [name, f"{own('rows'):,}", *(cell(*share(own)) for share in shares.values())]
            for name, own in groups.items()
        ]
        return [column, "Rows", *shares], rows, total
