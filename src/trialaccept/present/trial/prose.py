"""A paragraph for a manuscript about one comparison."""

from trialaccept.plugin.measure import Measure
from trialaccept.present.pool.pool import PooledRow
from trialaccept.present.shared import numbers
from trialaccept.present.trial import checklist, tipping
from trialaccept.present.trial.comparison import Comparison

_ROLES = {
    "unacceptable": "the unacceptable value",
    "mcid": "the minimal clinically important difference",
    "expected_effect": "the expected effect",
}


def noun(measure: Measure) -> str:
    title = measure.title
    # An acronym or a person's name keeps its capital.
    return (
        title
        if title.split()[0].isupper() or title.startswith("Peto")
        else title[0].lower() + title[1:]
    )


def amount(c: Comparison | PooledRow, value: float, *, exact: bool = True) -> str:
    text = numbers.effect(value, c.measure, exact=exact)
    if c.measure.proportion:
        return f"{text[:-1]} percentage point{'' if text[:-1].lstrip('−') == '1' else 's'}"
    return text + c.unit


def paragraph(c: Comparison) -> str:
    where = f"In {c['trial']}" + (f" ({c.details.replace(' · ', '; ')})" if c.details else "")
    if c["estimate"] is None:
        sentences = [
            f"{where}, the {noun(c.measure)} could not be estimated by frequentist methods."
        ]
        sentences += filter(None, [c.uniform])
    else:
        p = numbers.p_value(c["p_value"], c["alpha"], c["log10_p"])
        limits = c.interval().replace("%", "")
        sentences = [
            f"{where}, the {noun(c.measure)} was {amount(c, c['estimate'], exact=False)} "
            f"({numbers.level(c['alpha'])} confidence interval {limits}; P = {p}).",
            c.conclusion,
        ]
    sentences += [*_acceptability(c), *tipping.prospects(c)]
    if c["estimate"] is not None:
        sentences += _steps(c)
    return " ".join(filter(None, [*sentences, *c.cautions, *c.warnings]))


def _adjustments(c: Comparison) -> list[str]:
    """Steps 3 and 4 with their numbers, where they were assessed."""
    sentences = []
    if c["alpha_interim"] is not None:
        looks, reached = len(c["looks"] or []), checklist.reached(c)
        repeated = (
            f"the repeated {checklist.adjusted_p(c, 'p_interim')} (repeated interval "
            f"{c.interval('ci_interim')})"
        )
        if checklist.as_published(c, "interim"):
            sentences.append(f"With the trial's own adjustment for interim analyses, {repeated}.")
        elif c["nominal_alpha"] is not None:
            level = numbers.figures(c["nominal_alpha"], trim=True)
            sentences.append(f"At the trial's own nominal level of {level}, {repeated}.")
        elif c["alpha_interim"] == c["alpha"] and not looks:
            sentences.append(f"The trial had {reached}, so early stopping needed no adjustment.")
        else:
            rule = checklist.SPENDING[c["spending"]]
            sentences.append(f"The trial had {reached}; under {rule}, {repeated}.")
    if c["alpha_adjusted"] is not None:
        adjusted = f"the adjusted {checklist.adjusted_p(c, 'p_adjusted')}"
        if checklist.as_published(c, "multiplicity"):
            sentences.append(f"With the trial's own adjustment for multiplicity, {adjusted}.")
        elif c["family_members"] == 1 and c["alpha_adjusted"] == c["alpha"]:
            sentences.append("It was the only result in its family.")
        elif c["multiplicity"] == "none":
            sentences.append(
                f"It was one of {c['family_members']:,} results, and not adjusted for that."
            )
        else:
            method = checklist.method_name(c["multiplicity"])
            sentences.append(f"As one of {c['family_members']:,} results, by {method}, {adjusted}.")
    return sentences


def _steps(c: Comparison) -> list[str]:
    if c["verdict"] == "not_applicable":
        return _adjustments(c)
    sentences = []
    if c["bf01"] is not None:
        planned = amount(
            c, c["expected_effect_converted"], exact="expected_converted" not in c.notes
        )
        threshold = numbers.figures(c["bf01_threshold"], trim=True)
        sentences.append(
            f"The Bayes factor for no effect against the planned {planned} was "
            f"{checklist.bayes_factor(c)} (threshold {threshold})."
        )
    name, _, why = checklist.verdict(c).partition(": ")
    sentences += [
        *_adjustments(c),
        f"The five-step assessment gave the verdict “{name.lower()}”: {why}",
    ]
    sentences += filter(None, [tipping.sentence(c)])
    if c["reaches_mcid"] is not None:
        verb = "reached" if c["reaches_mcid"] else "fell short of"
        sentences.append(f"The estimate {verb} {_ROLES['mcid']} of {amount(c, c['mcid'])}.")
    if c["verdict"] in ("supported", "harm"):
        sentences += filter(None, [checklist.number_needed(c)])
    return sentences + ["Harms and costs remain to be weighed."] * (c["verdict"] == "supported")


def _acceptability(c: Comparison) -> list[str]:
    main = c.main_analysis
    if main is None:
        return []
    directed = c["benefit"] is not None and c["design"] != "equivalence"
    ((neutral, chance),) = c.acceptability("no_effect", main)
    meaning = ", that is, better with treatment than with control," if directed else ""
    kind = "confidence" if main == "frequentist" else "probability"
    opening = f"{_opening(c, main)} the {kind}"
    sentences = [
        f"{opening} that the true {noun(c.measure)} is {c.direction} "
        f"{'1' if neutral else 'zero'}{meaning} was {numbers.probability(chance)}."
    ] * (not c.uniform)
    clauses, seen = [], {neutral}
    margins = c.acceptability("unacceptable", main)
    if c["design"] == "equivalence":
        (low, first), (high, second) = margins
        seen |= {low, high}
        between = f"lies between {amount(c, low)} and {amount(c, high)}"
        clauses.append(f"{numbers.probability(abs(first - second))} that it {between}")
    for role, name in _ROLES.items():
        for threshold, chance in c.acceptability(role, main):
            if threshold not in seen:
                seen.add(threshold)
                converted = role == "expected_effect" and "expected_converted" in c.notes
                size = amount(c, threshold, exact=not converted)
                clauses.append(
                    f"{numbers.probability(chance)} that it is {c.direction} {size} ({name})"
                )
    if len(clauses) < 2:
        clauses += _neighbours(c, main, seen)
    if clauses:
        sentences.append(f"{opening if c.uniform else 'It'} was {numbers.listed(clauses)}.")
    sentences += _in_events(c, main)
    others = [
        f"{numbers.probability(chance)} under the {analysis.replace('_', ' ')} prior"
        for analysis in c.analyses
        if analysis not in ("frequentist", "bayesian", main)
        for _, chance in c.acceptability("no_effect", analysis)
    ]
    if others and not c.uniform:
        side = "benefit" if directed else f"an effect {c.direction} {'1' if neutral else 'zero'}"
        sentences.append(f"The probability of {side} was {numbers.listed(others)}.")
    named = [name for name in c.analyses if name not in ("frequentist", "bayesian", main)]
    at_margin = [
        f"{numbers.probability(chance)} under the {analysis.replace('_', ' ')} prior"
        for analysis in named * (directed and c["p_margin"] is not None)
        for _, chance in c.acceptability("unacceptable", analysis)
    ]
    if at_margin:
        sentences.append(
            f"That of an effect better than the margin was {numbers.listed(at_margin)}."
        )
    if main == "frequentist":
        sentences.append(
            "These are one-sided confidence levels, which equal probabilities of the true "
            "effect only under a flat prior."
        )
    return sentences


def _in_events(c: Comparison, analysis: str) -> list[str]:
    """The user's own absolute thresholds, or else the middle one on the side of benefit."""
    rows = c.absolute.filter(analysis=analysis).drop_nulls("acceptability")
    pairs = rows["events_per_1000", "acceptability"].rows()
    if c["absolute_thresholds"] is None:
        pairs = [pair for pair in pairs if (pair[0] < 0) == (c.direction == "below")][1:2]
    if not pairs or c.uniform:
        return []
    clauses = [
        f"{numbers.probability(chance)} for {c.in_events(events)}" for events, chance in pairs
    ]
    return [f"{c.absolute_title}, it was {numbers.listed(clauses)}."]


def _opening(c: Comparison, analysis: str) -> str:
    if analysis == "frequentist":
        return "In a frequentist ACCEPT analysis,"
    if analysis != "bayesian":
        return f"In a Bayesian ACCEPT analysis with the {analysis.replace('_', ' ')} prior,"
    rows = c.distributions.filter(analysis="bayesian").row(0, named=True)
    flat = rows["median"] is not None and rows["median"] == rows["mean"]
    return f"In a Bayesian ACCEPT analysis with {'a flat prior' if flat else 'the default priors'},"


def _neighbours(c: Comparison, analysis: str, seen: set[float]) -> list[str]:
    """The nearest tabulated threshold on each side of no effect."""
    rows = c.accept.filter(analysis=analysis).select("threshold", "acceptability").rows()
    lower = [row for row in rows if row[0] < c.measure.no_effect][-1:]
    upper = [row for row in rows if row[0] > c.measure.no_effect][:1]
    return [
        f"{numbers.probability(chance)} that it is {c.direction} {amount(c, threshold)}"
        for threshold, chance in (*lower, *upper)
        if threshold not in seen
    ]
