"""Looking things up in a study record, any part of which may be missing or of the wrong type."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from trialaccept.toolkit import arm_names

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


_FILLER = {"arm", "group", "the", "of", "and", "with", "plus", "alone", "only", "monotherapy"}


class UnusableError(Exception):
    """Why an analysis or a table cannot be used, then what to do."""


@dataclass(frozen=True)
class Registered:
    """An arm of the protocol. It `is_inert` if it is given a dummy or nothing, and
    `is_posted` if some table has a group of its very name.
    """

    label: str
    kind: str
    is_inert: bool
    is_posted: bool


@dataclass(frozen=True)
class Group:
    """A column of a results table, and the registered arm that it is, if that is known."""

    id: str
    title: str
    size: int
    arm: Registered | None = None

    @property
    def kind(self) -> str:
        return self.arm.kind if self.arm else ""

    @property
    def is_inert(self) -> bool:
        return bool(self.arm and self.arm.is_inert)

    @property
    def is_comparator(self) -> bool:
        return self.kind == "ACTIVE_COMPARATOR"

    @property
    def has_arm_name(self) -> bool:
        return bool(self.arm and name_words(self.title) == name_words(self.arm.label))


@lru_cache(maxsize=4096)
def name_words(title: str) -> frozenset[str]:
    return frozenset(arm_names.plain_words(title).split()) - _FILLER


def at(node: object, *keys: str) -> object:
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def items(node: object, *keys: str) -> list[object]:
    """A list; a lone value counts as a list of one, so that it is not lost."""
    entry = at(node, *keys)
    return entry if isinstance(entry, list) else [] if entry is None else [entry]


def text(node: object, *keys: str) -> str:
    """Text on one line, without the registry's Markdown escapes; empty for anything else."""
    entry = at(node, *keys)
    if not isinstance(entry, str):
        return ""
    if entry.isascii() and "\\" not in entry:
        return " ".join(entry.split())
    valid = entry.encode(errors="replace").decode()
    return " ".join(re.sub(r"\\([<>\[\]*_^~&#])", r"\1", valid).split())


@lru_cache(maxsize=1 << 16)  # each analysis of an outcome reads its table again
def number(posted: str) -> Decimal | None:
    """A decimal keeps the posted digits, from which the effect of rounding is judged."""
    posted = re.sub(r"^[\u2212\u2013-] ?", "-", posted)
    return Decimal(posted.replace(",", "")) if _NUMBER.fullmatch(posted) else None


def whole(posted: str) -> int | None:
    value = number(posted)
    return int(value) if value is not None and 0 <= value < 10**9 and value == int(value) else None


def group_ids(analysis: object) -> list[str]:
    return list(dict.fromkeys(filter(None, map(text, items(analysis, "groupIds")))))


def groups_of(outcome: object) -> list[Group]:
    tables = [group_sizes(outcome), *map(group_sizes, items(outcome, "classes"))]
    titles = {text(group, "id"): text(group, "title") for group in items(outcome, "groups")}
    return [
        Group(key, title or key, max(whole(sizes.get(key, "")) or 0 for sizes in tables))
        for key, title in titles.items()
    ]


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
    spread: float | None = None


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
                group = text(measurement, "groupId")
                if group in groups and (value := number(text(measurement, "value"))) is not None:
                    size = number(sizes.get(group, ""))
                    spread = number(text(measurement, "spread"))
                    arms[group] = Arm(
                        float(value),
                        float(size) if size and size >= 1 else None,
                        float(spread) if spread else None,
                    )
            if len(arms) == 2:
                pairs.append((arms[groups[0]], arms[groups[1]]))
    return pairs
