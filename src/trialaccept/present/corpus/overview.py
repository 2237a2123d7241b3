"""A corpus as the report and the terminal show it."""

from functools import cached_property

import polars as pl

from trialaccept.present.corpus import sentences
from trialaccept.present.corpus.findings import Finding, Findings
from trialaccept.present.pool.account import Stage, selection
from trialaccept.present.run.study import FEW, Study
from trialaccept.present.shared.numbers import percent_of
from trialaccept.present.trial.checklist import VERDICTS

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
# The findings that are shown for each group.
SHARES = {
    "Significant": "significant",
    "Non-significant: rule out a worthwhile effect": "worthwhile_ruled_out",
    "Significant: unlikely to replicate": "unlikely_to_replicate",
    "Positive: probably too small": "probably_too_small",
    "Significant: fail step 2 whatever was planned": "fails_any_plan",
    "Significant: supported": "supported",
    "Planned: reach their plan": "reaches_plan",
    "Non-inferiority: margin excluded": "aim_met",
}
# Each stage of the flow, with the findings that count the rows that do not reach it.
_FLOW = {
    "Rows read": {},
    "Rows analysed": {"rows_rejected": "Rejected, each with its reason"},
    "Distinct results": {"rows_excluded": "Excluded", "rows_repeated": "Listed again"},
    "Tested for superiority": {
        "rows_not_estimable": "With no estimate",
        "rows_of_other_designs": "Of non-inferiority, equivalence or an unknown design",
        "rows_alpha_unknown": "Significant or not by an alpha that is not given",
    },
}


class Overview:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.summary = study.summary.filter(pl.col("group_by").is_null())
        self.is_corpus = study.analysed > FEW or bool(study.context.settings.group_by)

    @cached_property
    def _counts(self) -> dict[tuple[str | None, ...], int]:
        rows = self.summary.select("statistic", "category", "direction", "count").rows()
        return {row[:3]: row[3] for row in rows}

    def count(self, statistic: str, category: str, direction: str | None = None) -> int:
        """A step's or a verdict's."""
        return self._counts.get((statistic, category, direction), 0)

    @cached_property
    def statements(self) -> list[sentences.Sentence]:
        return sentences.findings(self.study.findings, self.study.context.registry.measures)

    @property
    def findings(self) -> list[str]:
        return list(map(str, self.statements))

    @property
    def flow(self) -> list[Stage]:
        rows, stages = self.study.findings("rows_rejected").of, []
        excluded = f"Excluded: {selection(self.study.context.settings)}"
        for title, reasons in _FLOW.items():
            left = {
                excluded if name == "rows_excluded" else text: count
                for name, text in reasons.items()
                if (count := self.study.findings(name).number)
            }
            rows -= sum(left.values())
            stages.append(Stage(title, rows, left))
        return stages

    def members(self, results: pl.LazyFrame) -> dict[str, list[int]]:
        """For each finding that a page leads from, by its condition: its rows among these."""
        printed = [part for sentence in self.statements for part in sentence.parts]
        printed += [finding for _, finding in self.verdicts]
        conditions = sorted({p.rows for p in printed if isinstance(p, Finding) and p.number})
        rows = results.select(
            pl.col("row").filter(pl.sql_expr(condition)).implode().alias(str(place))
            for place, condition in enumerate(conditions)
        )
        return dict(zip(conditions, rows.collect().row(0), strict=True)) if conditions else {}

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
                (name, [self.count(step, outcome, direction) for outcome in OUTCOMES])
                for step, name in STEPS.items()
            ]
            for direction, title in DIRECTIONS.items()
            if self.count("step_1", "passed", direction)
        }

    @property
    def assessed(self) -> list[str]:
        """The funnels in which a step after the first passed or failed some result."""
        funnels = self.funnels.items()
        return [name for name, steps in funnels if any(n[0] or n[-1] for _, n in steps[1:])]

    @property
    def verdicts(self) -> list[tuple[str, Finding]]:
        """Of the significant results."""
        findings = ((name, self.study.findings(f"verdict:{c}")) for c, name in VERDICTS.items())
        return [(name, finding) for name, finding in findings if finding.number]

    def groups(self, column: str) -> tuple[dict[str, Findings], int]:
        """The largest groups in order of name, and how many there are in all."""
        table = self.study.ours("findings").filter(group_by=column).collect()
        size = pl.col("of").filter(finding="significant").first().fill_null(0)
        sizes = table.group_by("group").agg(size).sort("of", "group", descending=[True, False])
        order = pl.col("group").cast(pl.Float64, strict=False)
        names = sizes.head(MOST_GROUPS).sort(order, "group", nulls_last=True)["group"]
        return {
            name or "(blank)": Findings(table.filter(pl.col("group").eq_missing(name)))
            for name in names
        }, sizes.height

    def group_table(self, column: str) -> tuple[list[str], list[list[str]], int]:
        """Headers, rows and the number of groups. A column of zeros is left out."""
        groups, total = self.groups(column)
        shown = {title: name for title, name in SHARES.items() if self.study.findings(name).number}

        def cell(finding: Finding) -> str:
            if not finding.of:
                return "–"
            return f"{percent_of(finding.share)} ({finding.interval}) of {finding.among('result')}"

        rows = [
            [group, f"{finding('rows_rejected').of:,}", *map(cell, map(finding, shown.values()))]
            for group, finding in groups.items()
        ]
        return [column, "Rows", *shown], rows, total
