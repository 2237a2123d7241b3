"""Which of a table's groups are the trial's arms, and which of those is the control."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from trialaccept.toolkit import arm_names
from trialaccept_readers._ctgov_posted import UnusableError
from trialaccept_readers._ctgov_record import at, items, number, text

_FILLER = {"arm", "group", "the", "of", "and", "with", "plus", "alone", "only"}
_TOTAL = (
    r"\b(total|overall|combined|pooled|entire|whole|both|either|versus|vs|difference)\b"
    r"|(^|\s)(all|any)\b"
)
_NOT_AN_ARM = (
    r"\b(cross(ed)? ?over|switch\w*|extension|open label|ole?|run in|lead in|washout|rescue|escape"
    r"|re ?treat\w*|follow up|screen\w*|(non|not) ?randomi[sz]ed|healthy|baseline|period (2|3|ii)"
    r"|(non ?)?(responders?|completers?|smokers?|carriers?)|(fe)?males?|(wo)?men|aged?|years old"
    r"|subgroup|(pre|post|before|after) (treatment|intervention|dose|test)|caregivers?)\b"
)
_STRATUM = r"\b(part|cohort|panel|stratum|period|phase|stage|study|step) ([0-9]+|[a-h]|i+)\b"
_VISIT = r"\b(?:week|day|month|visit|year|cycle) [0-9]+\b"
_INERT_TYPES = ("PLACEBO_COMPARATOR", "SHAM_COMPARATOR", "NO_INTERVENTION")


@dataclass(frozen=True)
class Registered:
    label: str
    kind: str


@dataclass(frozen=True)
class Group:
    """A column of a results table, and the registered arm that it is, if that is known."""

    id: str
    title: str
    size: int
    arm: Registered | None = None


def _words(title: str) -> frozenset[str]:
    return frozenset(arm_names.plain_words(title).split()) - _FILLER


def _likeness(title: str, label: str) -> float:
    """1 for the same name, less where one name holds the other, and 0 otherwise."""
    if arm_names.plain_words(title) == arm_names.plain_words(label):
        return 1
    ours, theirs = _words(title), _words(label)
    if not (ours and theirs and (ours <= theirs or theirs <= ours)):
        return 0
    if ours == theirs:
        return 0.99
    # "Docetaxel" is not "Drug + docetaxel", "No docetaxel" or "Docetaxel placebo".
    if arm_names.is_combination(title) != arm_names.is_combination(label) or any(
        arm_names.mentions_dummy(word) or word in arm_names.NEGATIONS for word in ours ^ theirs
    ):
        return 0
    # An arm registered as "1" or "A" is "Arm 1: drug", but not "Drug 1 mg".
    if all(len(word) < 3 or word.isdecimal() for word in ours & theirs):
        first = [
            [w for w in arm_names.plain_words(name).split() if w not in _FILLER][:2]
            for name in (title, label)
        ]
        dose = any(word in ("mg", "g", "ml", "mcg") for pair in first for word in pair)
        if first[0][0] != first[1][0] or dose or "%" in title:
            return 0
    return len(ours & theirs) / len(ours | theirs)


def _matched(groups: list[Group], arms: Sequence[Registered]) -> list[Group]:
    """A group is an arm if each is the other's one best likeness."""
    scores = [[_likeness(group.title, arm.label) for arm in arms] for group in groups]
    found = []
    for group, own in zip(groups, scores, strict=True):
        best, arm = max(own, default=0), None
        if best and own.count(best) == 1:
            place = own.index(best)
            if sum(other[place] >= best for other in scores) == 1:
                arm = arms[place]
        found.append(replace(group, arm=arm))
    return found


def _is_dummy(group: Group) -> bool:
    """Such as "Placebo weekly", which some sponsors register as experimental."""
    return arm_names.mentions_dummy(group.title, first=True) and not arm_names.is_combination(
        group.title
    )


def _has_arm_name(group: Group) -> bool:
    return group.arm is not None and _likeness(group.title, group.arm.label) >= 0.99


@dataclass(frozen=True)
class Design:
    """What the protocol says about the arms."""

    arms: tuple[Registered, ...]
    enrolment: float | None
    crossover: bool
    randomised: bool

    @classmethod
    def of(cls, study: object) -> "Design":
        protocol = at(study, "protocolSection")
        design = at(protocol, "designModule")
        arms = tuple(
            Registered(text(arm, "label"), text(arm, "type").upper().replace(" ", "_"))
            for arm in items(protocol, "armsInterventionsModule", "armGroups")
        )
        count = number(text(design, "enrollmentInfo", "count"))
        planned = text(design, "enrollmentInfo", "type").upper() in ("ESTIMATED", "ANTICIPATED")
        titles = " ".join(
            text(protocol, "identificationModule", key) for key in ("briefTitle", "officialTitle")
        )
        model = text(design, "designInfo", "interventionModel")
        return cls(
            arms,
            float(count) if count and not planned else None,
            bool(re.search(r"cross[ -]?over|split[ -](mouth|face)", f"{model} {titles}".lower())),
            text(design, "designInfo", "allocation").upper() == "RANDOMIZED",
        )

    def arms_among(self, groups: list[Group]) -> list[Group]:
        """The groups that are separate arms; fewer than two means that there is no comparison."""
        posted = [group for group in groups if group.size > 0]
        kept = _matched([group for group in posted if not self._is_other(group)], self.arms)
        if self._overlap(kept) or len(kept) > len(self.arms):
            sums = [group for group in kept if not _has_arm_name(group) and _is_sum(group, kept)]
            # Several sums are more likely arms of a larger allocation.
            kept = [group for group in kept if [group] != sums]
        if self._overlap(kept) or len(kept) > len(self.arms) > 1:
            # Visits, strata or pools stand among the groups, so only an arm's own name will do.
            kept = [
                group
                for group in kept
                if _has_arm_name(group) or arm_names.is_plain_control(group.title)
            ]
        if self._overlap(kept) or self._parts_of_one_arm(kept):
            return []
        unknown = [group for group in kept if group.arm is None]
        if len(unknown) == 1 and len(posted) == len(kept) == len(self.arms):
            taken = [group.arm for group in kept]
            last = next((arm for arm in self.arms if arm not in taken), None)
            return [group if group.arm else replace(group, arm=last) for group in kept]
        has_control = any(arm_names.mentions_control(group.title) for group in kept)
        # Names that match nothing are believed if a control is among them, or the number fits.
        fits = len(posted) == len(kept) and len(self.arms) in (0, len(kept))
        # Two groups of a placebo trial, neither like a placebo, are parts of something else.
        fits = fits and not any(arm.kind in _INERT_TYPES for arm in self.arms)
        if has_control or (self.randomised and fits):
            return kept
        return [group for group in kept if group.arm]

    def _is_other(self, group: Group) -> bool:
        """A total, a later period or a kind of patient, unless an arm is registered so."""
        labels = [arm_names.plain_words(arm.label) for arm in self.arms]
        return any(
            not any(re.search(rf"\b{found[0].strip()}\b", label) for label in labels)
            for found in re.finditer(f"{_TOTAL}|{_NOT_AN_ARM}", arm_names.plain_words(group.title))
        )

    def _overlap(self, groups: list[Group]) -> bool:
        """More people than enrolled, beyond a slip in the count, means that some are in two."""
        return bool(self.enrolment and sum(g.size for g in groups) > 1.1 * self.enrolment)

    def _parts_of_one_arm(self, groups: list[Group]) -> bool:
        if any(map(_has_arm_name, groups)):
            return False
        visits = {tuple(re.findall(_VISIT, arm_names.plain_words(group.title))) for group in groups}
        if len(visits - {()}) > 1:
            return True
        resembled = [
            {arm for arm in self.arms if _likeness(group.title, arm.label)} for group in groups
        ]
        one = len(self.arms) > 1 and all(len(arms) == 1 for arms in resembled)
        return one and len(set[Registered]().union(*resembled)) < len(groups)


def _is_sum(group: Group, groups: list[Group]) -> bool:
    others = [other.size for other in groups if other is not group]
    if len(others) < 2 or arm_names.mentions_control(group.title):
        return False
    sums = {sum(others), *map(sum, combinations(others[:30], 2))}
    return group.size in sums | {sum(others) - size for size in others if len(others) > 2}


def _control(groups: list[Group], chosen: Sequence[str]) -> tuple[Group | None, str]:
    """The control and what shows it. The first kind of evidence that any group has decides."""
    for label in filter(None, map(arm_names.plain_words, chosen)):
        named = [g for g in groups if arm_names.plain_words(g.title) == label] or [
            g for g in groups if g.arm and arm_names.plain_words(g.arm.label) == label
        ]
        if len(named) == 1:
            return named[0], "chosen"

    def kind(group: Group) -> str:
        return group.arm.kind if group.arm else ""

    plain = [g for g in groups if arm_names.is_plain_control(g.title)]
    worded = [g for g in groups if arm_names.mentions_control(g.title)]
    inert = [g for g in groups if kind(g) in _INERT_TYPES]
    # In "drug + placebo" or "drug + usual care", the word may describe the treatment's arm.
    beside = [g for g in worded if kind(g) != "EXPERIMENTAL" or _is_dummy(g)]
    if len(worded) > 1 or any(kind(g) == "ACTIVE_COMPARATOR" for g in groups if g not in worded):
        beside = [g for g in beside if not arm_names.is_combination(g.title)]
    tested = all(kind(g) in ("EXPERIMENTAL", "ACTIVE_COMPARATOR") for g in groups)
    for basis, found in (
        ("name", [g for g in plain if arm_names.mentions_dummy(g.title)]),
        ("name", plain),
        ("arm type", inert),
        ("name", beside),
        ("arm type", [g for g in groups if tested and kind(g) == "ACTIVE_COMPARATOR"]),
    ):
        if found:
            return (found[0], basis) if len(found) == 1 else (None, "")
    return None, ""


def _same_stratum(first: Group, second: Group) -> bool:
    ours, theirs = (
        dict(re.findall(_STRATUM, arm_names.plain_words(g.title))) for g in (first, second)
    )
    return all(theirs.get(kind, which) == which for kind, which in ours.items())


def comparisons(arms: list[Group], chosen: Sequence[str]) -> tuple[list[tuple[Group, Group]], str]:
    """Each treatment with its control, and what the choice of control rests on."""
    control, basis = _control(arms, chosen)
    if control is None and len(arms) > 2:
        labels = ", ".join(repr(group.title) for group in arms[:8])
        raise UnusableError(
            f"no one arm is plainly the control. Name it with --control, from {labels}."
        )
    if control is None:
        control, basis = arms[1], "posted order"
    pairs = [(group, control) for group in arms if group is not control]
    # Arms of different parts or cohorts were not randomised against each other.
    return [pair for pair in pairs if basis == "chosen" or _same_stratum(*pair)], basis
