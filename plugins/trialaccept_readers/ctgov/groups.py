"""Which of a table's groups are arms that were randomised against each other."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from trialaccept.toolkit import arm_names, row_names
from trialaccept_readers.ctgov.controls import by_control
from trialaccept_readers.ctgov.periods import by_setting
from trialaccept_readers.ctgov.record import (
    Group,
    Registered,
    at,
    items,
    name_words,
    number,
    outcomes,
    text,
)

_TOTAL = r"\b(total|overall|combined|pooled|entire|whole|both|either|all|any)\b"
_NOT_AN_ARM = (
    r"\b(versus|vs|difference|corrected|(non|not) ?(randomi[sz]ed|assigned)|healthy"
    r"|(non ?)?(responders?|completers?|smokers?|carriers?)|(fe)?males?|(wo)?men|aged?|years old"
    r"|subgroup|(pre|post|before|after) (treatment|intervention|dose|test)|caregivers?)\b"
)
# Here a group keeps its arm's name, though it is no longer given what the name says.
_OFF_TREATMENT = (
    r"\b(cross(ed)? ?over|switch\w*|extension|open label|ole?|(run|lead|roll) in|rescue|escape"
    r"|re ?treat\w*|screen\w*)\b"
)
_THEN = r"\s*(?:-+>|→|/|,? \b(?:to|then|followed by)\b)"
_DOSE = (
    r"\b[0-9.]+ (mg|mcg|[\u00b5\u03bcun]?g|ml|iu|u|units?|gy|[nm]?mol)( (kg|day|ml|min|m 2))*\b"
    r"|\b(low|mid|medium|middle|high)(er)? dose\b|\bdose( level)? \w\b"
    r"|\b(qd|od|bid|tid|qw|q [0-9]+ w|(once|twice) (daily|weekly))\b"
)
_INERT_TYPES = ("PLACEBO_COMPARATOR", "SHAM_COMPARATOR", "NO_INTERVENTION")


def _differ_in_kind(title: str, label: str) -> bool:
    """As "Docetaxel" does from "Drug + docetaxel", "No docetaxel" and "Docetaxel placebo"."""
    return arm_names.is_combination(title) != arm_names.is_combination(label) or any(
        arm_names.mentions_dummy(word) or word in arm_names.NEGATIONS
        for word in name_words(title) ^ name_words(label)
    )


def _likeness(title: str, label: str) -> float:
    """1 for the same name, less where one name holds the other, and 0 otherwise."""
    if arm_names.plain_words(title) == arm_names.plain_words(label):
        return 1
    ours, theirs = name_words(title), name_words(label)
    if not (ours and theirs and (ours <= theirs or theirs <= ours)):
        return 0
    if ours == theirs:
        return 0.99
    if _differ_in_kind(title, label):
        return 0
    # An arm registered as "1" or "A" is "Arm 1: drug", but not "Drug 1 mg".
    if all(len(word) < 3 or word.isdecimal() for word in ours & theirs):
        first = [
            [w for w in arm_names.plain_words(name).split() if w in name_words(name)][:2]
            for name in (title, label)
        ]
        dose = any(word in ("mg", "g", "ml", "mcg") for pair in first for word in pair)
        if first[0][0] != first[1][0] or dose or "%" in title:
            return 0
    return len(ours & theirs) / len(ours | theirs)


def _matched(groups: list[Group], arms: Sequence[Registered]) -> list[Group]:
    """A group is the arm that it is most like, if any other group as like it is another dose."""
    scores = [[_likeness(group.title, arm.label) for arm in arms] for group in groups]
    matched = []
    for group, likeness in zip(groups, scores, strict=True):
        best, arm = max(likeness, default=0), None
        if best and likeness.count(best) == 1:
            place = likeness.index(best)
            rivals = [g for g, other in zip(groups, scores, strict=True) if other[place] >= best]
            distinct = len({name_words(rival.title) for rival in rivals}) == len(rivals)
            if distinct and len(set(map(_without_dose, rivals))) == 1:
                arm = arms[place]
        matched.append(replace(group, arm=arm))
    return matched


def _matched_by_a_word(groups: list[Group], arms: Sequence[Registered]) -> list[Group]:
    """With a group for each arm, a word that only one group and one arm have pairs them."""

    def telling(names: list[str]) -> list[set[str]]:
        words = [{w for w in name_words(name) if len(w) > 3 and w.isalpha()} for name in names]
        return [{w for w in each if sum(w in other for other in words) == 1} for each in words]

    ours, theirs = telling([g.title for g in groups]), telling([arm.label for arm in arms])
    links = [[a for a, words in zip(arms, theirs, strict=True) if words & each] for each in ours]
    claimed = [arm for g, link in zip(groups, links, strict=True) for arm in {g.arm, *link}]
    groups = [
        replace(g, arm=link[0])
        if not g.arm
        and len(link) == claimed.count(link[0] if link else None) == 1
        and not _differ_in_kind(g.title, link[0].label)
        else g
        for g, link in zip(groups, links, strict=True)
    ]
    left = [arm for arm in arms if arm not in [group.arm for group in groups]]
    # An arm that other tables call by its own name is not this stranger.
    if len(left) != 1 or (left[0].is_posted and left[0].kind != "EXPERIMENTAL"):
        return groups
    return [group if group.arm else replace(group, arm=left[0]) for group in groups]


def _without_dose(group: Group) -> frozenset[str]:
    return name_words(re.sub(_DOSE, "", arm_names.plain_words(group.title)))


def _registered(arm: object, posted: set[frozenset[str]]) -> Registered:
    kind = text(arm, "type").upper().replace(" ", "_")
    given = [text(name).partition(": ")[2] for name in items(arm, "interventionNames")]
    only_dummies = bool(given) and all(
        arm_names.is_plain_control(name) and arm_names.mentions_dummy(name) for name in given
    )
    label = text(arm, "label")
    return Registered(
        label, kind, kind in _INERT_TYPES or only_dummies, name_words(label) in posted
    )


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
        titled = (group for outcome in outcomes(study) for group in items(outcome, "groups"))
        posted = {name_words(text(group, "title")) for group in titled}
        registered = items(protocol, "armsInterventionsModule", "armGroups")
        arms = tuple(_registered(arm, posted) for arm in registered)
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

    def matched(self, groups: list[Group]) -> list[Group]:
        return _matched(groups, self.arms)

    def arm_sets(self, groups: list[Group]) -> Iterator[list[Group]]:
        """The separate arms of each cohort and period that has at least two."""
        groups = self.matched(groups)
        arms = [group for group in groups if not self._is_other(group, groups)]
        is_whole_trial = len(arms) == len(self.arms) == 2 and all(arm.arm for arm in arms)
        for setting in by_setting(arms, is_whole_trial=is_whole_trial):
            setting = self.matched(setting)
            posted = [group for group in setting if group.size]
            is_whole = len(posted) == sum(group.size > 0 for group in groups)
            if is_whole and len(posted) == len(self.arms):
                posted = _matched_by_a_word(posted, self.arms)
            absent = [group for group in setting if not group.size]
            if all(group.has_arm_name for group in posted):
                shown = [group.arm for group in groups]
                absent += [Group("", arm.label, 0, arm) for arm in self.arms if arm not in shown]
            for cohort in by_control(posted, absent):
                if len(separate := self._separate_arms(cohort, is_whole=is_whole)) > 1:
                    yield separate

    def _separate_arms(self, groups: list[Group], *, is_whole: bool) -> list[Group]:
        kept = [group for group in groups if not _is_sum_of_doses(group, groups)]
        if self._overlap(kept) or len(kept) > len(self.arms):
            sums = [g for g in kept if not g.has_arm_name and _is_sum(g, kept)]
            # Several sums are more likely arms of a larger allocation.
            is_dose = len(sums) == 1 and re.search(_DOSE, arm_names.plain_words(sums[0].title))
            kept = [g for g in kept if [g] != sums or (is_dose and not self._overlap(kept))]
        # One registered arm may hold several doses.
        if self._overlap(kept) or len(set(map(_without_dose, kept))) > len(self.arms) > 1:
            # Visits, strata or pools stand among the groups, so only an arm's own name will do.
            kept = [g for g in kept if g.has_arm_name or arm_names.is_plain_control(g.title)]
        if self._overlap(kept) or self._parts_of_one_arm(kept):
            return []
        has_control = any(arm_names.mentions_control(group.title) for group in kept)
        # Names that match nothing are believed if a control is among them, or the number fits.
        fits = is_whole and len(groups) == len(kept) and len(self.arms) in (0, len(kept))
        # Two groups of a placebo trial, neither like a placebo, are parts of something else.
        fits = fits and not any(arm.is_inert for arm in self.arms)
        if has_control or (self.randomised and fits):
            return kept
        return [group for group in kept if group.arm]

    def _is_other(self, group: Group, groups: list[Group]) -> bool:
        """A total, a kind of patient or a switch of treatment, unless an arm is registered so."""
        others = [other.title for other in groups if other is not group]
        first, *then = re.split(_THEN, group.title, maxsplit=1)
        is_switch = then and name_words(first) in map(name_words, others)
        if is_switch and not group.arm and ("/" not in group.title or _is_dummy(first)):
            return True
        title = arm_names.plain_words(group.title)
        # The placebo groups of several doses are often posted only as one.
        if _is_dummy(re.sub(_TOTAL, "", title)) and not any(map(arm_names.mentions_dummy, others)):
            return False
        labels = " | ".join(arm_names.plain_words(arm.label) for arm in self.arms)
        timed = re.search(r"baseline|\b0\b", title) and not group.has_arm_name
        if timed and row_names.moment(group.title) == "baseline":
            return True
        marks = re.finditer(f"{_TOTAL}|{_NOT_AN_ARM}|{_OFF_TREATMENT}", title)
        return any(not re.search(rf"\b{mark[0]}\b", labels) for mark in marks)

    def _overlap(self, groups: list[Group]) -> bool:
        """More people than enrolled, beyond a slip in the count, means that some are in two."""
        return bool(self.enrolment and sum(g.size for g in groups) > 1.1 * self.enrolment)

    def _parts_of_one_arm(self, groups: list[Group]) -> bool:
        has_all = len(groups) == len(self.arms) and any(group.is_inert for group in groups)
        if has_all or any(group.has_arm_name for group in groups):
            return False
        resembled = [
            {arm for arm in self.arms if _likeness(group.title, arm.label)} for group in groups
        ]
        one = len(self.arms) > 1 and all(len(arms) == 1 for arms in resembled)
        treatments = set(map(_without_dose, groups))
        return one and len(set[Registered]().union(*resembled)) < len(treatments)


def _is_dummy(title: str) -> bool:
    return arm_names.is_plain_control(title) and arm_names.mentions_dummy(title)


def _is_sum_of_doses(group: Group, groups: list[Group]) -> bool:
    """As "Drug" is beside "Drug 5 mg" and "Drug 10 mg"."""
    doses = [g for g in groups if g is not group and _without_dose(g) == name_words(group.title)]
    return len(doses) > 1 and group.size == sum(dose.size for dose in doses)


def _is_sum(group: Group, groups: list[Group]) -> bool:
    others = [other.size for other in groups if other is not group]
    if len(others) < 2 or arm_names.mentions_control(group.title):
        return False
    sums = {sum(others), *map(sum, combinations(others[:30], 2))}
    return group.size in sums | {sum(others) - size for size in others if len(others) > 2}
