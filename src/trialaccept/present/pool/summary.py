"""The summary of findings and the evidence for GRADE, as tables of text for any format."""

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from trialaccept.present.pool import sensitivity
from trialaccept.present.pool.account import selection
from trialaccept.present.pool.overview import flags
from trialaccept.present.pool.pool import PooledRow
from trialaccept.present.pool.selection import Pools
from trialaccept.present.pool.steps import has_prediction, prediction_name
from trialaccept.present.shared import numbers
from trialaccept.present.shared.estimate import chance_noun, noun
from trialaccept.stages.pool.checks import FUNNEL_TRIALS

_MOST_POOLS = 400
_CERTAINTY = {
    "high": "⊕⊕⊕⊕\nHigh",
    "moderate": "⊕⊕⊕○\nModerate",
    "low": "⊕⊕○○\nLow",
    "very_low": "⊕○○○\nVery low",
}
_RISKS = (
    "The control risk is that of all the trials' control arms together, unless it is marked as "
    "assumed. The risk with treatment and its interval follow from that risk, taken as known, and "
    "the pooled effect."
)
_YOURS = (
    "Certainty (GRADE) is the review authors' judgement, and is blank where they have given none."
)


class TextTable(NamedTuple):
    """A cell may have several lines. `sections` are rows under a heading, which may be blank."""

    title: str
    widths: dict[str, int]  # each column's header, with its percentage of the width
    sections: list[tuple[str, list[list[str]]]]
    notes: list[str]


def tables(pools: Pools) -> list[TextTable]:
    """Of the pools that `show` chose."""
    if pools.study.table("summary_of_findings") is None or pools.selected.is_empty():
        return []
    chosen = pools.selected.head(_MOST_POOLS)
    findings = pools.findings(chosen)
    levels = {numbers.level(p["alpha"]) for p in findings}
    interval = "CI" if len(levels) > 1 else f"{min(levels)} CI"
    arms = {(p.arm("control"), p.arm("treatment")) for p in findings}
    control, treatment = min(arms) if len(arms) == 1 else ("control", "treatment")

    def sections(cells: Callable[[PooledRow], list[str]]) -> list[tuple[str, list[list[str]]]]:
        def name(p: PooledRow) -> str:
            contrast = f"\n{p.arm('treatment')} against {p.arm('control')}"
            level = f"\n{numbers.level(p['alpha'])} CI"
            return p.title + contrast * (len(arms) > 1 and p.arms_named) + level * (len(levels) > 1)

        grouped = groupby(findings, lambda p: p.details)
        return [(heading, [[name(p), *cells(p)] for p in some]) for heading, some in grouped]

    shared = [_YOURS]
    if excluded := selection(pools.study.context.settings):
        shared.append(f"The pools exclude {excluded}.")
    if chosen.height < pools.selected.height:
        shared.append(f"These are the first {chosen.height} of {pools.selected.height:,} pools.")
    names = {numbers.short_name(p.measure): noun(p.measure) for p in findings}
    short = "".join(f"; {name}, {full}" for name, full in names.items() if name.isupper())
    effects = {
        "Outcome": 17,
        f"Risk with {control}": 10,
        f"Risk with {treatment} ({interval})": 12,
        f"Difference ({interval})": 17,
        f"Relative effect ({interval})": 12,
        "Participants (trials)": 10,
        "Certainty (GRADE)": 9,
        "Comments": 13,
    }
    domains = {
        "Outcome": 14,
        "Risk of bias": 20,
        "Inconsistency": 17,
        "Indirectness": 10,
        "Imprecision": 18,
        "Publication bias": 12,
        "Certainty (GRADE)": 9,
    }
    has_risks = any(p["treatment_risk"] is not None for p in findings)
    notes = [*[_RISKS] * has_risks, *shared, f"CI, confidence interval{short}."]
    return [
        TextTable("Summary of findings", effects, sections(_effects), notes),
        TextTable("Evidence for each GRADE domain", domains, sections(_domains), shared),
    ]


def _effects(p: PooledRow) -> list[str]:
    certainty = _CERTAINTY.get(p["certainty"], "")
    if p["reason"]:
        return [*[numbers.BLANK] * 3, "Not pooled", numbers.BLANK, certainty, p["reason"]]
    effect = f"{numbers.short_name(p.measure)} {p.effect('estimate')}{p.unit}\n({p.interval()})"
    ratio = p.measure.scale == "log"
    absolute = [numbers.BLANK, numbers.BLANK, numbers.BLANK if ratio else effect]
    if p["treatment_risk"] is not None:
        absolute = _risks(p)
    size = f"{p['n']:,}" if p["n"] else "Not known"
    comments = flags(p)
    if p["not_estimable"]:
        comments.append(
            f"omits {numbers.counted(p['not_estimable'], 'result')} without an estimate"
        )
    comment = "; ".join(comments)
    return [
        *absolute,
        effect if ratio else numbers.BLANK,
        f"{size}\n({numbers.counted(p['trials'], p.entry)})",
        certainty,
        comment[:1].upper() + comment[1:],
    ]


def _risks(p: PooledRow) -> list[str]:
    """In whole numbers, so of more than 1,000 people where the outcome is rare."""
    control = p["control_risk"]
    people = next((n for n in (1000, 10_000, 100_000) if n * control >= 9.5), 1_000_000)
    treated = [p[f"treatment_risk{end}"] for end in ("", "_lower", "_upper")]

    def difference(risk: float) -> str:
        # From the rounded risks, so that the row adds up.
        size = abs(round(people * risk) - round(people * control))
        return f"{size:,} {'fewer' if risk < control else 'more'}"

    base, risk, lower, upper = (f"{round(people * value):,}" for value in (control, *treated))
    change, least, most = map(difference, treated)
    per = f"per {people:,}"
    return [
        f"{base} {per}" + "\n(assumed)" * (p["pool_control_risk"] is not None),
        f"{risk} {per}\n({lower} to {upper})",
        f"{change} {per}\n({least} to {most})",
    ]


def _domains(p: PooledRow) -> list[str]:
    certainty = _CERTAINTY.get(p["certainty"], "")
    if p["reason"]:
        return ["Not pooled.", "", "", "", "", certainty]
    evidence = (
        " ".join(sensitivity.bias(p)) or "No judgements were given.",
        _inconsistency(p),
        "",
        _imprecision(p),
        f"{sensitivity.small_studies(p)}."
        if p["p_small_studies"] is not None
        else "Not tested" + f": under {FUNNEL_TRIALS} trials" * (p["trials"] < FUNNEL_TRIALS) + ".",
    )
    return [*(f"{text}\nRating:".lstrip() for text in evidence), certainty]


def _inconsistency(p: PooledRow) -> str:
    if p["i2"] is None:
        return "One trial."
    return p.inconsistency + (
        f"; {prediction_name(p)} {p.interval('prediction')}." if has_prediction(p) else "."
    )


def _imprecision(p: PooledRow) -> str:
    sentences = [
        f"The {numbers.level(p['alpha'])} CI, {p.interval()}, "
        f"{'excludes' if p['significant'] else 'includes'} no effect."
    ]
    if p["acceptability_mcid"] is not None and p["benefit"]:
        sentences.append(
            f"The {chance_noun(p['acceptability_analysis'])} that the mean effect is at least as "
            f"good as {p.amount(p['mcid'])} is {numbers.probability(p['acceptability_mcid'])}."
        )
    if p["information_size_adjusted"] and p["information"] is not None:
        share = p["information"] / p["information_size_adjusted"]
        reached = "all" if share >= 1 else numbers.probability(share)
        sentences.append(f"The trials give {reached} of the required information.")
    return " ".join(sentences)
