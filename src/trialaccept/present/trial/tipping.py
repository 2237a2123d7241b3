"""What a step that lacks its design value would need it to be, in words."""

import math

from trialaccept.present.shared import numbers
from trialaccept.present.trial.comparison import Comparison

_ANY_FAMILY = 10_000


def planned_effect(c: Comparison) -> str | None:
    if c["bf01_minimum"] is None:
        return None
    if c["tipping_effect_lower"] is None:
        return "fails step 2 whatever effect was planned"
    if c.favours_control:
        return "fails step 2 for any planned benefit"
    lower, upper = (c.effect(f"tipping_effect_{end}") for end in ("lower", "upper"))
    return f"passes step 2 if the trial planned for an effect between {lower} and {upper}{c.unit}"


def information(c: Comparison) -> str | None:
    if c["tipping_information"] is None:
        return None
    # Rounded up, so that the share that is shown would pass.
    percent = math.ceil(100 * c["tipping_information"] - 1e-9)
    if percent <= 1:
        return "passes step 3 however early the trial stopped"
    return f"passes step 3 if the trial reached {percent}% of its plan with no earlier look"


def family(c: Comparison) -> str | None:
    size = c["tipping_family_size"]
    if size is None:
        return None
    if size == 1:
        return "is sure to pass step 4 only as the sole outcome"
    most = f"{_ANY_FAMILY:,} or more" if size >= _ANY_FAMILY else f"up to {size:,.0f}"
    return f"passes step 4 among {most} outcomes"


def alone(clause: str | None) -> str:
    return f" It {clause}." if clause else ""


def sentence(c: Comparison) -> str | None:
    """For all the steps that were not assessed, of a significant result."""
    clauses = [
        planned_effect(c) if c["bf01"] is None else None,
        information(c) if c["alpha_interim"] is None else None,
        family(c) if c["alpha_adjusted"] is None and c["role"] != "exploratory" else None,
    ]
    known = [clause for clause in clauses if clause]
    applies = known and c["tipping_family_size"] and c["design"] == "superiority"
    return (
        f"Where the design is not known, the result {numbers.listed(known)}." if applies else None
    )


def prospects(c: Comparison) -> list[str]:
    """Under each empirical prior that was asked for."""
    if "replication_probability" not in c.distributions:
        return []
    return [
        f"Under the {row['analysis']} prior, the estimate shrinks to "
        f"{numbers.effect(row['mean'], c.measure)}{c.unit}, its sign is right with probability "
        f"{numbers.probability(row['sign_probability'])}, and an identical trial would be "
        f"significant on the same side with probability "
        f"{numbers.probability(row['replication_probability'])}."
        for row in c.distributions.drop_nulls("sign_probability").iter_rows(named=True)
    ]
