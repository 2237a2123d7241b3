"""What a step that lacks its design value would need it to be, in words."""

import math

from trialaccept.core.rules import UNADJUSTED_ROLES
from trialaccept.present.shared import numbers
from trialaccept.present.trial.comparison import Comparison

_ANY_FAMILY = 10_000


def planned_effect(row: Comparison) -> str | None:
    if row["bf01_minimum"] is None:
        return None
    if row["tipping_effect_lower"] is None:
        return "fails step 2 whatever effect was planned"
    if row["favoured_arm"] == "control":
        return "fails step 2 for any planned benefit"
    lower, upper = (row.effect(f"tipping_effect_{end}") for end in ("lower", "upper"))
    return f"passes step 2 if the trial planned for an effect between {lower} and {upper}{row.unit}"


def information(row: Comparison) -> str | None:
    if row["tipping_information"] is None:
        return None
    # Rounded up, so that the share that is shown would pass.
    percent = math.ceil(100 * row["tipping_information"] - 1e-9)
    if percent <= 1:
        return "passes step 3 however early the trial stopped"
    return f"passes step 3 if the trial reached {percent}% of its plan with no earlier look"


def family(row: Comparison) -> str | None:
    size = row["tipping_family_size"]
    if size is None:
        return None
    if size == 1:
        return "is sure to pass step 4 only as the sole outcome"
    most = f"{_ANY_FAMILY:,} or more" if size >= _ANY_FAMILY else f"up to {size:,.0f}"
    return f"passes step 4 among {most} outcomes"


def alone(clause: str | None) -> str:
    return f" It {clause}." if clause else ""


def sentence(row: Comparison) -> str | None:
    """For all the steps that were not assessed, of a significant result."""
    clauses = [
        planned_effect(row) if row["bf01"] is None else None,
        information(row) if row["alpha_interim"] is None else None,
        family(row)
        if row["alpha_adjusted"] is None and row["role"] not in UNADJUSTED_ROLES
        else None,
    ]
    known = [clause for clause in clauses if clause]
    applies = known and row["tipping_family_size"] and row["design"] == "superiority"
    return (
        f"Where the design is not known, the result {numbers.listed(known)}." if applies else None
    )


def prospects(row: Comparison) -> list[str]:
    """Under each empirical prior that was asked for."""
    if "replication_probability" not in row.distributions:
        return []
    return [
        f"Under the {prior['analysis']} prior, the estimate shrinks to "
        f"{numbers.effect(prior['mean'], row.measure)}{row.unit}, its sign is right with "
        f"probability {numbers.probability(prior['sign_probability'])}, and an identical trial "
        f"would be significant on the same side with probability "
        f"{numbers.probability(prior['replication_probability'])}."
        for prior in row.distributions.drop_nulls("sign_probability").iter_rows(named=True)
    ]
