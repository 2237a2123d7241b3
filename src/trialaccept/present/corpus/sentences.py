"""What a corpus shows, in sentences that each carry their denominator."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from trialaccept.plugin.measure import Measure
from trialaccept.present.corpus.findings import Finding, Findings
from trialaccept.present.shared.estimate import noun
from trialaccept.present.shared.numbers import percent_of
from trialaccept.stages.corpus.facts import MCID, MIDDLE, NEGATIVE, PLAN, PROBABLY, SIZES, sizes

TERMS = (
    "An effect is ruled out if the confidence interval excludes it. “Probably” of a size means at "
    f"least {PROBABLY:.0%} under a prior from Cochrane's efficacy outcomes, which allows for "
    "exaggeration but may not suit harms. A result with no mcid or plan is held against a "
    "stand-in size, which is no threshold of clinical importance. The intervals of the shares "
    "count a trial's results as if they moved together."
)
_UNASSESSED = "not assessed for {} significant results."
_GAPS = {
    "direction_unknown": (
        "Benefit or harm: not known for {} significant results.",
        "",  # outcomes differ, so no one value would do
    ),
    "step_2_not_assessed": (
        f"Step 2, the Bayes factor: {_UNASSESSED}",
        "--set risk_ratio:expected_effect=0.8",
    ),
    "step_3_not_assessed": (f"Step 3, early stopping: {_UNASSESSED}", "--set information=1"),
    "step_4_not_assessed": (f"Step 4, multiplicity: {_UNASSESSED}", "--set multiplicity=holm"),
    "no_worthwhile_size": (
        "A worthwhile size: none for {} results, which have no SD.",
        "--set mean_difference:mcid=SIZE",
    ),
}


class Sentence(NamedTuple):
    """Text and findings in turn, so that a page can lead from each finding to its rows."""

    parts: tuple[str | Finding, ...]

    def __str__(self) -> str:
        return "".join(map(str, self.parts))


def _of(what: str, after: str, *clauses: tuple[Finding, str]) -> Sentence:
    """The findings of the clauses share a denominator."""
    parts: list[str | Finding] = [f"Of {clauses[0][0].among(what, after)}"]
    for place, (finding, text) in enumerate(clauses, 1):
        parts += [", and " if 1 < place == len(clauses) else ", ", finding, f" {text}"]
    return Sentence((*parts, "."))


def size_name(measure: Measure, size: str) -> str:
    value = sizes(measure)[SIZES.index(size)]
    if measure.scale == "log":
        return f"{value:g} or {1 / value:.3g}"
    return f"{100 * value:g} points" if measure.proportion else f"{value:g} SD"


def findings(finding: Findings, measures: Mapping[str, Measure]) -> list[Sentence]:
    """In the order of an abstract."""
    parts = (
        _significance(finding),
        _plans(finding),
        _worthwhile(finding, measures),
        _fragility(finding),
        _verdicts(finding),
        _non_inferiority(finding),
    )
    return [sentence for part in parts for sentence in part]


def _significance(finding: Findings) -> Iterator[Sentence]:
    tested = "distinct result", "tested for superiority"
    if (significant := finding("significant")).of:
        sentence = _of(*tested, (significant, "are significant"))
        by_trial = percent_of(significant.by_trial or 0)
        if by_trial != percent_of(significant.share):
            more = f" With each trial given the same weight, that share is {by_trial}."
            sentence = Sentence((*sentence.parts, more))
        yield sentence
    if (unsure := finding("not_known_randomised")).number:
        yield _of(*tested, (unsure, "come from studies that are not known to be randomised"))
    if (harms := finding("against_treatment")).of:
        yield _of("significant result", "with a known direction", (harms, "are against treatment"))


def _plans(finding: Findings) -> Iterator[Sentence]:
    planned = "with a planned effect"
    if (reached := finding("reaches_plan")).of:
        yield _of("superiority result", planned, (reached, "have an estimate at least that good"))
    if (out := finding("plan_ruled_out")).of:
        yield _of(
            "non-significant result",
            planned,
            (out, "rule out a benefit that large"),
            (finding("bf01_over_10"), "favour no effect over the plan by a Bayes factor above 10"),
            (finding("bf01_over_100"), "by one above 100"),
        )


def _non_inferiority(finding: Findings) -> Iterator[Sentence]:
    if (met := finding("aim_met")).of:
        yield _of("distinct result", "tested for non-inferiority", (met, "exclude their margin"))
    if (superior := finding("superior")).of:
        worse = (
            "are probably worse than control, with over 80% confidence, though within the margin"
        )
        yield _of(
            "result",
            "that showed non-inferiority",
            (superior, "are also superior"),
            (finding("probably_worse"), worse),
        )


def _worthwhile(finding: Findings, measures: Mapping[str, Measure]) -> Iterator[Sentence]:
    """Of the results with a size of their own, and of the commonest measure among the others."""
    commonest = (finding.measures("negative") + finding.measures("positive")).most_common()
    for direction, effect in (("known", "a benefit"), ("unknown", "an effect")):
        known = direction == "known"
        side = "a known direction" if known else "no known direction"
        cases: list[tuple[str, str, str, str | None, str]] = [
            ("result", f"with an mcid and {side}", f"{effect} that large", None, MCID),
            ("result", "with a planned effect and no mcid", f"{effect} that large", None, PLAN),
        ]
        for name in [name for (name, its), _ in commonest if its == direction][:1]:
            large = f"{effect} as large as {size_name(measures[name], MIDDLE)}"
            cases.append((noun(measures[name]), f"with {side}", large, name, MIDDLE))
        for what, having, large, measure, size in cases:
            probable, unclear, out = (
                finding(f"negative:{answer}", measure, size, direction) for answer in NEGATIVE
            )
            if out.of and size != PLAN:  # the findings on plans have said it
                yield _of(
                    f"non-significant {what}",
                    having,
                    (out, f"rule out {large}"),
                    (probable, "probably have one"),
                    (unclear, "cannot tell"),
                )
            if (small := finding("positive:probably_too_small", measure, size, direction)).of:
                having = f"in favour of treatment, {having}" if known else having
                yield _of(f"significant {what}", having, (small, f"probably fall short of {large}"))


def _fragility(finding: Findings) -> Iterator[Sentence]:
    if not (hopeless := finding("fails_any_plan")).of:
        return
    clauses = [(hopeless, "fail the Bayes factor test whatever effect was planned")]
    if (lost := finding("fails_own_family")).number:
        text = "would not survive Bonferroni's correction for the results that their trial has here"
        clauses.append((lost, text))
    yield _of("significant result", "", *clauses)
    again = (
        "have less than an even chance of being significant again in an identical trial, if their "
        "effects are distributed like those of Cochrane's efficacy outcomes"
    )
    yield _of("significant result", "", (finding("unlikely_to_replicate"), again))


def _verdicts(finding: Findings) -> Iterator[Sentence]:
    supported, unassessed = finding("benefits_supported"), finding("benefits_unassessed")
    if unassessed.number < supported.of:
        assumed = finding("supported_on_assumptions").number
        rests = f" ({assumed:,} of them on assumed design values)" * bool(assumed)
        clauses = [(supported, f"pass all four statistical steps{rests}")]
        clauses += [(unassessed, "lack the inputs of some step")] * bool(unassessed.number)
        yield _of("significant benefit", "", *clauses)


def gaps(finding: Findings) -> list[tuple[str, str]]:
    """What could not be assessed, each with the flags that would supply it."""
    return [
        (text.format(f"{gap.number:,} of {gap.of:,}"), flag)
        for name, (text, flag) in _GAPS.items()
        if (gap := finding(name)).number
    ]
