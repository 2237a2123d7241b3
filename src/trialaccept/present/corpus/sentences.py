"""What a corpus shows, in sentences that each carry their denominator."""

from collections.abc import Iterator, Mapping

from trialaccept.plugin.measure import Measure
from trialaccept.present.corpus.counts import Counts
from trialaccept.present.shared.estimate import noun
from trialaccept.present.shared.numbers import counted, listed, share
from trialaccept.stages.corpus.findings import MCID, MIDDLE, PROBABLY, SIZES, TENTHS, sizes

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


def size_name(measure: Measure, size: str) -> str:
    if size == MCID:
        return "its mcid"
    value = sizes(measure)[SIZES.index(size)]
    if measure.scale == "log":
        return f"{value:g} or {1 / value:.3g}"
    return f"{100 * value:g} points" if measure.proportion else f"{value:g} SD"


def findings(count: Counts, measures: Mapping[str, Measure]) -> list[str]:
    total, significant = count("significance"), count("significance", "yes")
    if not total:
        return []
    opening = (
        f"Of {counted(total, 'distinct result')} tested for superiority, "
        f"{share(significant, total)} are significant."
    )
    return [
        opening,
        *_worthwhile(count, measures),
        *(_fragility(count, significant) if significant else ()),
        *_verdicts(count),
    ]


def _worthwhile(count: Counts, measures: Mapping[str, Measure]) -> Iterator[str]:
    """Of the results with an mcid, and of the commonest measure among the others."""
    commonest = (
        count.by("measure", "negative", size=MIDDLE) + count.by("measure", "positive", size=MIDDLE)
    ).most_common(1)
    cases = [("results with an mcid", "an effect that large", {"size": MCID})]
    for name, _ in commonest:
        measure = measures[name]
        effect = f"an effect as large as {size_name(measure, MIDDLE)}"
        cases.append((f"{noun(measure)}s", effect, {"size": MIDDLE, "measure": name}))
    for what, effect, where in cases:
        negative, positive = (count.by("category", s, **where) for s in ("negative", "positive"))
        if total := negative.total():
            out, probable, open_ = (
                share(negative[name], total)
                for name in ("ruled_out", "probably_worthwhile", "cannot_tell")
            )
            yield (
                f"Of {total:,} non-significant {what}, {out} rule out {effect}, {probable} "
                f"probably have one, and {open_} cannot tell."
            )
        if total := positive.total():
            small = share(positive["probably_too_small"], total)
            kind = "positive" if count("positive", direction="known", **where) else "significant"
            yield f"Of {total:,} {kind} {what}, {small} probably fall short of {effect}."


def _fragility(count: Counts, significant: int) -> Iterator[str]:
    hopeless, lost = count("tipping_effect", "none"), count("own_family", "failed")
    clauses = [
        f"{share(hopeless, significant)} fail the Bayes factor test whatever effect was planned"
    ]
    if lost:
        clauses.append(
            f"{share(lost, significant)} would not survive Bonferroni's correction for the results "
            "that their own trial has here"
        )
    yield f"Of the {counted(significant, 'significant result')}, {', and '.join(clauses)}."
    doubtful = share(count("replication", tuple(TENTHS[:5])), significant)
    yield (
        f"If their effects are distributed like those of Cochrane's efficacy outcomes, {doubtful} "
        f"of the {significant:,} have less than an even chance of being significant again in an "
        "identical trial."
    )


def _verdicts(count: Counts) -> Iterator[str]:
    favourable, harmful = (count("step_1", direction=side) for side in ("benefit", "harm"))
    if favourable or harmful:
        yield (
            f"Of {favourable + harmful:,} significant results with a known direction, "
            f"{share(harmful, favourable + harmful)} are against treatment."
        )
    assessed = all(count(f"step_{n}", ("passed", "failed"), direction="benefit") for n in (2, 3, 4))
    if assessed:
        assumed = count("flags", "supported_on_assumptions")
        rests = f"; {assumed:,} of those rest on assumed design values" * bool(assumed)
        yield (
            f"Of {favourable:,} significant benefits, "
            f"{share(count('verdict', 'supported'), favourable)} "
            f"pass all four statistical steps{rests}."
        )


def gaps(count: Counts) -> list[tuple[str, str]]:
    """What could not be assessed, each with the flags that would supply it."""
    significant, distinct = count("step_1"), count("significance")
    lacking = {
        "step_2": ("Step 2, the Bayes factor", "--set risk_ratio:expected_effect=0.8"),
        "step_3": ("Step 3, early stopping", "--set information=1"),
        "step_4": ("Step 4, multiplicity", "--set multiplicity=holm"),
    }
    found = [
        (f"{name}: not assessed for {n:,} of {significant:,} significant results.", flag)
        for step, (name, flag) in lacking.items()
        if (n := count(step, "not_assessed"))
    ]
    if unknown := count("step_1", direction="unknown"):
        text = f"Benefit or harm: not known for {unknown:,} of {significant:,} significant results."
        found.insert(0, (text, "--set benefit=lower"))
    sized = sum(count(s, size=(MCID, MIDDLE)) for s in ("negative", "positive"))
    if unsized := distinct - sized - count("step_1", direction="harm"):
        text = f"A worthwhile size: none for {unsized:,} of {distinct:,} results, which have no SD."
        found.append((text, "--set mean_difference:mcid=SIZE"))
    return found


def left_out(count: Counts) -> str:
    counts = {
        "repeated": count("rows", "repeated"),
        "with no estimate": count("results", "not_estimable"),
        "not known to be superiority designs": count("results", "other_design"),
        "rejected": count("rows", "rejected"),
    }
    parts = [f"{n:,} {why}" for why, n in counts.items() if n]
    return f"Left out of {counted(count('rows'), 'row')}: {listed(parts)}." if parts else ""
