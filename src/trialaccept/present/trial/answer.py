"""One comparison's answer in a sentence that a clinician would use."""

from trialaccept.core.columns import ARMS
from trialaccept.present.shared import numbers
from trialaccept.present.shared.estimate import chance_noun, noun
from trialaccept.present.trial.comparison import Comparison


def _worse_by(row: Comparison, margin: float) -> str:
    if row.measure.scale == "log":
        return f"a {noun(row.measure)} of {row.amount(margin)}"
    return row.amount(abs(margin))


def _with_treatment(row: Comparison) -> str:
    return f"with {row.arm('treatment')}" + f" than with {row.arm('control')}" * row.arms_named


def answer(row: Comparison) -> str | None:
    """None where the direction is not known, or the data say nothing of which arm is better."""
    main = row.main_analysis
    if main is None or row["design"] is None:
        return None
    kind = chance_noun(main)
    margins = row.acceptability("unacceptable", main)
    better = numbers.probability(row.chance(main))
    treatment, control = row.arm("treatment"), row.arm("control")
    if row["design"] == "equivalence":
        (low, _), (high, _) = margins
        between = f"between {row.amount(low)} and {row.amount(high)}"
        within = numbers.probability(row.summary(main)["probability_within_margins"])
        effect = noun(row.measure) + row.contrast
        return f"The {kind} that the true {effect} lies {between} is {within}."
    if row["benefit"] is None or (row.uniform and row["design"] == "superiority"):
        return None
    if row["design"] == "superiority":
        return f"The {kind} that {treatment} is better than {control} is {better}."
    ((margin, chance),) = margins
    claim = (
        f"is not worse than {control} by more than {_worse_by(row, margin)}"
        if row["design"] == "non_inferiority"
        else f"is better than {control} by more than {_worse_by(row, margin)}"
    )
    also = f", and that it is better at all, {better}" * (not row.uniform)
    return f"The {kind} that {treatment} {claim} is {numbers.probability(chance)}{also}."


def both_sides(row: Comparison) -> str | None:
    """In place of an answer, where either side could be the better one."""
    main = row.main_analysis
    if main is None or row["benefit"] or row.uniform or row["design"] == "equivalence":
        return None
    below, above = row.summary(main)["probability_below"], row.chance(main)
    kind = chance_noun(main)
    return (
        f"The {kind} that the outcome is lower {_with_treatment(row)} is "
        f"{numbers.probability(below)}, and that it is higher, {numbers.probability(above)}. "
        "Which is better depends on whether the outcome is good or bad."
    )


def said_back(row: Comparison) -> str:
    """What was understood, so that a swapped arm or a wrong unit shows."""
    parts = []
    if row["input_form"] == "counts":
        arms = (f"{row[f'events_{a}']:,} of {row[f'n_{a}']:,} on {row.arm(a)}" for a in ARMS)
        parts.append(f"The outcome occurred in {' and '.join(arms)}.")
    parts.append(f"{row.headline}.")
    if row["estimate_side"]:
        favours = f", which favours {row.arm(row['favoured_arm'])}" if row["favoured_arm"] else ""
        parts.append(f"The outcome was {row['estimate_side']} {_with_treatment(row)}{favours}.")
    return " ".join(parts)


def in_brief(row: Comparison) -> str:
    """The result, its conclusion and its answer, with all that must be quoted beside them."""
    sentences = [said_back(row), row.conclusion, answer(row) or both_sides(row)]
    return " ".join(filter(None, [*sentences, *row.warnings, *row.cautions]))


def worthwhile(row: Comparison) -> str | None:
    sizes = (
        row.acceptability("mcid", row.main_analysis) if row.main_analysis and row["benefit"] else []
    )
    return next(
        (
            f"That it is better by at least {_worse_by(row, size)}: {numbers.probability(chance)}."
            for size, chance in sizes
        ),
        None,
    )
