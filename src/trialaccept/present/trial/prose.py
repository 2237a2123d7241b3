"""A paragraph for a manuscript about one comparison."""

from trialaccept.present.shared import numbers
from trialaccept.present.shared.estimate import chance_noun, noun, under_prior
from trialaccept.present.shared.steps import bayes_factor_sentence
from trialaccept.present.trial import checklist, tipping
from trialaccept.present.trial.comparison import Comparison

_ROLES = {
    "unacceptable": "the unacceptable value",
    "mcid": "the minimal clinically important difference",
    "expected_effect": "the expected effect",
}


def paragraph(row: Comparison) -> str:
    where = f"In {row['trial']}" + (f" ({row.details.replace(' · ', '; ')})" if row.details else "")
    where += f", comparing {row.arm('treatment')} with {row.arm('control')}" * row.arms_named
    if row["estimate"] is None:
        sentences = [
            f"{where}, the {noun(row.measure)} could not be estimated by frequentist methods."
        ]
        sentences += filter(None, [row.uniform])
    else:
        sentences = [f"{where}, the {row.stated()}.", row.conclusion]
    sentences += [*_acceptability(row), *tipping.prospects(row)]
    if row["estimate"] is not None:
        sentences += _steps(row)
    return " ".join(filter(None, [*sentences, *row.cautions, *row.warnings]))


def _adjustments(row: Comparison) -> list[str]:
    """Steps 3 and 4 with their numbers, where they were assessed."""
    sentences = []
    if basis := row["interim_basis"]:
        repeated = (
            f"the repeated {checklist.adjusted_p(row, 'p_interim')} (repeated interval "
            f"{row.interval('ci_interim')})"
        )
        if basis == "published":
            sentences.append(f"With the trial's own adjustment for interim analyses, {repeated}.")
        elif basis == "nominal_alpha":
            level = numbers.figures(row["nominal_alpha"], trim=True)
            sentences.append(f"At the trial's own nominal level of {level}, {repeated}.")
        elif basis == "not_needed":
            reached = checklist.reached(row)
            sentences.append(f"The trial had {reached}, so early stopping needed no adjustment.")
        else:
            reached, rule = checklist.reached(row), checklist.SPENDING[row["spending"]]
            sentences.append(f"The trial had {reached}; under {rule}, {repeated}.")
    if basis := row["multiplicity_basis"]:
        adjusted = f"the adjusted {checklist.adjusted_p(row, 'p_adjusted')}"
        if basis == "published":
            sentences.append(f"With the trial's own adjustment for multiplicity, {adjusted}.")
        elif basis == "not_needed":
            sentences.append("It was the only result in its family.")
        elif basis == "unadjusted":
            sentences.append(
                f"It was one of {row['family_members']:,} results, and not adjusted for that."
            )
        else:
            method = checklist.method_name(row["multiplicity"])
            sentences.append(
                f"As one of {row['family_members']:,} results, by {method}, {adjusted}."
            )
    return sentences


def _steps(row: Comparison) -> list[str]:
    if row["verdict"] == "not_applicable":
        return _adjustments(row)
    name, _, why = checklist.verdict(row).partition(": ")
    sentences = [
        *filter(None, [bayes_factor_sentence(row)]),
        *_adjustments(row),
        f"The five-step assessment gave the verdict “{name.lower()}”: {why}",
    ]
    sentences += filter(None, [tipping.sentence(row)])
    if row["reaches_mcid"] is not None:
        verb = "reached" if row["reaches_mcid"] else "fell short of"
        sentences.append(f"The estimate {verb} {_ROLES['mcid']} of {row.amount(row['mcid'])}.")
    if row["verdict"] in ("supported", "harm"):
        sentences += filter(None, [checklist.number_needed(row)])
    return sentences + ["Harms and costs remain to be weighed."] * (row["verdict"] == "supported")


def _acceptability(row: Comparison) -> list[str]:
    main = row.main_analysis
    if main is None:
        return []
    directed = row["benefit"] is not None and row["design"] != "equivalence"
    ((neutral, chance),) = row.acceptability("no_effect", main)
    better = f", that is, better with {row.arm('treatment')} than with {row.arm('control')},"
    meaning = better if directed else row.contrast
    opening = f"{_opening(row, main)} the {chance_noun(main)}"
    sentences = [
        f"{opening} that the true {noun(row.measure)} is {row.beyond_no_effect}"
        f"{meaning} was {numbers.probability(chance)}."
    ] * (not row.uniform)
    clauses, seen = [], {neutral}
    margins = row.acceptability("unacceptable", main)
    if row["design"] == "equivalence":
        (low, _), (high, _) = margins
        seen |= {low, high}
        between = f"lies between {row.amount(low)} and {row.amount(high)}"
        within = numbers.probability(row.summary(main)["probability_within_margins"])
        clauses.append(f"{within} that it {between}")
    for role, name in _ROLES.items():
        for threshold, chance in row.acceptability(role, main):
            if threshold not in seen:
                seen.add(threshold)
                converted = role == "expected_effect" and "expected_converted" in row.notes
                size = row.amount(threshold, exact=not converted)
                clauses.append(
                    f"{numbers.probability(chance)} that it is {row.direction} {size} ({name})"
                )
    if len(clauses) < 2:
        clauses += _neighbours(row, main, seen)
    if clauses:
        sentences.append(f"{opening if row.uniform else 'It'} was {numbers.listed(clauses)}.")
    sentences += _in_events(row, main)
    named = [name for name in row.analyses if name not in ("frequentist", "bayesian", main)]
    others, at_margin = (
        [under_prior(chance, name) for name in named for _, chance in row.acceptability(role, name)]
        for role in ("no_effect", "unacceptable")
    )
    if others and not row.uniform:
        side = "benefit" if directed else f"an effect {row.beyond_no_effect}"
        sentences.append(f"The probability of {side} was {numbers.listed(others)}.")
    if at_margin and directed and row["p_margin"] is not None:
        sentences.append(
            f"That of an effect better than the margin was {numbers.listed(at_margin)}."
        )
    if main == "frequentist":
        sentences.append(
            "These are one-sided confidence levels, which equal probabilities of the true "
            "effect only under a flat prior."
        )
    return sentences


def _in_events(row: Comparison, analysis: str) -> list[str]:
    """The user's own absolute thresholds, or else the middle one on the side of benefit."""
    rows = row.absolute.filter(analysis=analysis).drop_nulls("acceptability")
    pairs = rows["events_per_1000", "acceptability"].rows()
    if row["absolute_thresholds"] is None:
        pairs = [pair for pair in pairs if (pair[0] < 0) == (row.direction == "below")][1:2]
    if not pairs or row.uniform:
        return []
    clauses = [
        f"{numbers.probability(chance)} for {row.in_events(events)}" for events, chance in pairs
    ]
    return [f"{row.absolute_title}, it was {numbers.listed(clauses)}."]


def _opening(row: Comparison, analysis: str) -> str:
    if analysis == "frequentist":
        return "In a frequentist ACCEPT analysis,"
    if analysis != "bayesian":
        return f"In a Bayesian ACCEPT analysis with the {analysis.replace('_', ' ')} prior,"
    flat = not any(form.posterior for form in row.measure.forms if form.name == row["input_form"])
    return f"In a Bayesian ACCEPT analysis with {'a flat prior' if flat else 'the default priors'},"


def _neighbours(row: Comparison, analysis: str, seen: set[float]) -> list[str]:
    """The nearest tabulated threshold on each side of no effect."""
    rows = row.accept.filter(analysis=analysis).select("threshold", "acceptability").rows()
    lower = [pair for pair in rows if pair[0] < row.measure.no_effect][-1:]
    upper = [pair for pair in rows if pair[0] > row.measure.no_effect][:1]
    return [
        f"{numbers.probability(chance)} that it is {row.direction} {row.amount(threshold)}"
        for threshold, chance in (*lower, *upper)
        if threshold not in seen
    ]
