"""One comparison's answer in a sentence that a clinician would use."""

from trialaccept.present.shared import numbers
from trialaccept.present.trial.comparison import Comparison
from trialaccept.present.trial.prose import amount, noun


def _worse_by(c: Comparison, margin: float) -> str:
    if c.measure.scale == "log":
        return f"a {noun(c.measure)} of {amount(c, margin)}"
    return amount(c, abs(margin))


def answer(c: Comparison) -> str | None:
    """None where the direction is not known, or the data say nothing of which arm is better."""
    main = c.main_analysis
    if main is None or c["design"] is None:
        return None
    kind = "confidence" if main == "frequentist" else "probability"
    margins = c.acceptability("unacceptable", main)
    better = numbers.probability(c.acceptability("no_effect", main)[0][1])
    if c["design"] == "equivalence":
        (low, first), (high, second) = margins
        between = f"between {amount(c, low)} and {amount(c, high)}"
        within = numbers.probability(abs(first - second))
        return f"The {kind} that the true {noun(c.measure)} lies {between} is {within}."
    if c["benefit"] is None or (c.uniform and c["design"] == "superiority"):
        return None
    if c["design"] == "superiority":
        return f"The {kind} that treatment is better than control is {better}."
    ((margin, chance),) = margins
    claim = (
        f"is not worse than control by more than {_worse_by(c, margin)}"
        if c["design"] == "non_inferiority"
        else f"is better than control by more than {_worse_by(c, margin)}"
    )
    also = f", and that it is better at all, {better}" * (not c.uniform)
    return f"The {kind} that treatment {claim} is {numbers.probability(chance)}{also}."


def both_sides(c: Comparison) -> str | None:
    """In place of an answer, where either side could be the better one."""
    main = c.main_analysis
    if main is None or c["benefit"] or c.uniform or c["design"] == "equivalence":
        return None
    above = c.acceptability("no_effect", main)[0][1]
    kind = "confidence" if main == "frequentist" else "probability"
    return (
        f"The {kind} that the outcome is lower with treatment is {numbers.probability(1 - above)}, "
        f"and that it is higher, {numbers.probability(above)}. Which is better depends on whether "
        "the outcome is good or bad."
    )


def said_back(c: Comparison) -> str:
    """What was understood, so that a swapped arm or a wrong unit shows."""
    parts = []
    if c["input_form"] == "counts":
        arms = (f"{c[f'events_{a}']:,} of {c[f'n_{a}']:,} on {a}" for a in ("treatment", "control"))
        parts.append(f"The outcome occurred in {' and '.join(arms)}.")
    parts.append(f"{c.headline}.")
    if c["estimate"] not in (None, c.measure.no_effect):
        side = "lower" if c["estimate"] < c.measure.no_effect else "higher"
        favours = "control" if c.favours_control else "treatment"
        parts.append(
            f"The outcome was {side} with "
            f"treatment{f', which favours {favours}' * bool(c['benefit'])}."
        )
    return " ".join(parts)


def worthwhile(c: Comparison) -> str | None:
    found = c.acceptability("mcid", c.main_analysis) if c.main_analysis and c["benefit"] else []
    return next(
        (
            f"That it is better by at least {_worse_by(c, size)}: {numbers.probability(chance)}."
            for size, chance in found
        ),
        None,
    )
