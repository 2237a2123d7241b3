"""Looking things up in a study record, any part of which may be missing or of the wrong type."""

import re
from dataclasses import dataclass
from decimal import Decimal

_NUMBER = re.compile(
    r"[+-]?(([1-9][0-9]{0,2}(,[0-9]{3}){1,9}|[0-9]{1,30})(\.[0-9]{0,40})?|\.[0-9]{1,40})"
    r"([eE][+-]?[0-9]{1,2})?"
)
PERSONS = ("participants", "subjects", "patients", "")
_ROLES = {
    "PRIMARY": "primary",
    "SECONDARY": "secondary",
    "OTHER_PRE_SPECIFIED": "exploratory",
    "POST_HOC": "exploratory",
}
FROM_OUTCOME = {
    "outcome": "title",
    "timepoint": "timeFrame",
    "outcome_type": "type",
    "unit": "unitOfMeasure",
    "population_description": "populationDescription",
}


def at(node: object, *keys: str) -> object:
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def items(node: object, *keys: str) -> list[object]:
    """A list; a lone value counts as a list of one, so that it is not lost."""
    found = at(node, *keys)
    return found if isinstance(found, list) else [] if found is None else [found]


def text(node: object, *keys: str) -> str:
    """Text on one line, without the registry's Markdown escapes; empty for anything else."""
    found = at(node, *keys)
    if not isinstance(found, str):
        return ""
    whole = found.encode(errors="replace").decode()
    return " ".join(re.sub(r"\\([<>\[\]*_^~&#])", r"\1", whole).split())


def number(posted: str) -> Decimal | None:
    """A decimal keeps the posted digits, from which the effect of rounding is judged."""
    posted = re.sub(r"^[\u2212\u2013-] ?", "-", posted)
    return Decimal(posted.replace(",", "")) if _NUMBER.fullmatch(posted) else None


def outcomes(study: object) -> list[object]:
    return items(study, "resultsSection", "outcomeMeasuresModule", "outcomeMeasures")


def outcome_cells(outcome: object) -> dict[str, str]:
    cells = {name: text(outcome, key) for name, key in FROM_OUTCOME.items()}
    return cells | {"role": _ROLES.get(cells["outcome_type"].upper(), "")}


@dataclass(frozen=True)
class Arm:
    """What was posted for one group: its value, and how many it was measured on."""

    value: float
    size: float | None


def group_sizes(node: object) -> dict[str, str]:
    """The numbers analysed, by group, from the first denominator that counts participants."""
    for denominator in items(node, "denoms"):
        if text(denominator, "units").lower() in PERSONS:
            return {text(c, "groupId"): text(c, "value") for c in items(denominator, "counts")}
    return {}


def arm_pairs(outcome: object, groups: list[str]) -> list[tuple[Arm, Arm]]:
    """The two groups' values in each row of the outcome's table.

    An analysis does not say which row it belongs to, so any of them may be its evidence.
    """
    pairs = []
    overall = group_sizes(outcome)
    for block in items(outcome, "classes") if len(groups) == 2 else ():
        sizes = group_sizes(block) or overall
        for category in items(block, "categories"):
            arms = {}
            for measurement in items(category, "measurements"):
                group, value = text(measurement, "groupId"), number(text(measurement, "value"))
                if group in groups and value is not None:
                    size = number(sizes.get(group, ""))
                    arms[group] = Arm(float(value), float(size) if size and size >= 1 else None)
            if len(arms) == 2:
                pairs.append((arms[groups[0]], arms[groups[1]]))
    return pairs
