"""What a corpus shows, in sentences that each carry their denominator."""

from collections.abc import Iterator, Mapping

from trialaccept.plugin.measure import Measure
from trialaccept.present.corpus.findings import Findings
from trialaccept.present.shared.estimate import noun
from trialaccept.present.shared.numbers import counted, listed
from trialaccept.stages.corpus.facts import MCID, MIDDLE, NEGATIVE, PROBABLY, SIZES, sizes

TERMS = (
    "An effect is ruled out if the confidence interval excludes it. “Probably” means at least "
    f"{PROBABLY:.0%} under "
    "a prior from Cochrane's efficacy outcomes, which allows for exaggeration but may not suit "
    "harms. "
    "Where no mcid is given, the sizes are stand-ins, and not thresholds of clinical importance. "
    "Where "
    "the direction of benefit is not known, either side counts. One trial's results are not "
    "independent."
)
_UNASSESSED = "not assessed for {} significant results."
_GAPS = {
    "direction_unknown": (
        "Benefit or harm: not known for {} significant results.",
        "--set benefit=lower",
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
_LEFT_OUT = {
    "rows_excluded": "excluded",
    "rows_repeated": "repeated",
    "rows_not_estimable": "with no estimate",
    "rows_of_other_designs": "not known to be superiority designs",
    "rows_rejected": "rejected",
}


def size_name(measure: Measure, size: str) -> str:
    if size == MCID:
        return "its mcid"
    value = sizes(measure)[SIZES.index(size)]
    if measure.scale == "log":
        return f"{value:g} or {1 / value:.3g}"
    return f"{100 * value:g} points" if measure.proportion else f"{value:g} SD"


def findings(finding: Findings, measures: Mapping[str, Measure]) -> list[str]:
    significant = finding("significant")
    if not significant.of:
        return []
    return [
        f"Of {counted(significant.of, 'distinct result')} tested for superiority, {significant} "
        "are significant.",
        *_worthwhile(finding, measures),
        *(_fragility(finding) if significant.number else ()),
        *_verdicts(finding),
    ]


def _worthwhile(finding: Findings, measures: Mapping[str, Measure]) -> Iterator[str]:
    """Of the results with an mcid, and of the commonest measure among the others."""
    cases: list[tuple[str, str, str | None, str]] = [
        ("results with an mcid", "an effect that large", None, MCID)
    ]
    for name, _ in (finding.measures("negative") + finding.measures("positive")).most_common(1):
        effect = f"an effect as large as {size_name(measures[name], MIDDLE)}"
        cases.append((f"{noun(measures[name])}s", effect, name, MIDDLE))
    for what, effect, measure, size in cases:
        probable, unclear, out = (finding(f"negative:{n}", measure, size) for n in NEGATIVE)
        if out.of:
            yield (
                f"Of {out.of:,} non-significant {what}, {out} rule out {effect}, {probable} "
                f"probably have one, and {unclear} cannot tell."
            )
        if (small := finding("positive:probably_too_small", measure, size)).of:
            directed = finding("positive:direction_known", measure, size).number
            kind = "positive" if directed else "significant"
            yield f"Of {small.of:,} {kind} {what}, {small} probably fall short of {effect}."


def _fragility(finding: Findings) -> Iterator[str]:
    hopeless, doubtful = finding("fails_any_plan"), finding("unlikely_to_replicate")
    clauses = [f"{hopeless} fail the Bayes factor test whatever effect was planned"]
    if (lost := finding("fails_own_family")).number:
        clauses.append(
            f"{lost} would not survive Bonferroni's correction for the results that their own "
            "trial has here"
        )
    yield f"Of the {counted(hopeless.of, 'significant result')}, {', and '.join(clauses)}."
    yield (
        f"If their effects are distributed like those of Cochrane's efficacy outcomes, {doubtful} "
        f"of the {doubtful.of:,} have less than an even chance of being significant again in an "
        "identical trial."
    )


def _verdicts(finding: Findings) -> Iterator[str]:
    if (harms := finding("against_treatment")).of:
        yield (
            f"Of {harms.of:,} significant results with a known direction, {harms} are against "
            "treatment."
        )
    if (supported := finding("benefits_supported")).of:
        assumed = finding("supported_on_assumptions").number
        rests = f"; {assumed:,} of those rest on assumed design values" * bool(assumed)
        yield (
            f"Of {supported.of:,} significant benefits, {supported} pass all four statistical "
            f"steps{rests}."
        )


def gaps(finding: Findings) -> list[tuple[str, str]]:
    """What could not be assessed, each with the flags that would supply it."""
    return [
        (text.format(f"{gap.number:,} of {gap.of:,}"), flag)
        for name, (text, flag) in _GAPS.items()
        if (gap := finding(name)).number
    ]


def left_out(finding: Findings) -> str:
    parts = [f"{n:,} {why}" for name, why in _LEFT_OUT.items() if (n := finding(name).number)]
    rows = counted(finding("rows_rejected").of, "row")
    return f"Left out of {rows}: {listed(parts)}." if parts else ""
