"""Which arm is the control: by evidence in the record, or else by the user's answer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from trialaccept.toolkit import Decisions, Doubt, Reading, arm_names
from trialaccept_readers.ctgov.periods import without_period
from trialaccept_readers.ctgov.record import Group, UnusableError, name_words

QUESTION = "registry_control"
POSTED_ORDER = "posted order"
_STANDARD = (
    r"^((arm|group) \w{1,3} )?(standard|conventional|usual|traditional|routine|observation|no)\b"
    r"|\b(control|comparator|reference)( (arm|group))?$|^(normal )?saline( (arm|group))?$"
)
_PARTS = r"[+&]|\b(?:plus|and|with)\b|(?<=[a-z]{3}) ?/ ?(?=[a-z]{4})"


def _ingredients(group: Group) -> set[frozenset[str]]:
    """What the arm is given, leaving out dummies and what it is said to go without."""
    title = re.sub(r"^(arm|group) \w{1,3}\b|\b(without|no)\b.*", "", group.title.lower())
    parts = (part for part in re.split(_PARTS, title) if not arm_names.mentions_dummy(part))
    return {name_words(part) for part in parts} - {frozenset()}


def _is_named_control(group: Group, others: list[Group]) -> bool:
    title = without_period(group.title)
    if not arm_names.mentions_control(title):
        return False
    against_type = group.kind == "EXPERIMENTAL" and any(g.is_comparator for g in others)
    if arm_names.is_combination(title):
        # "Drug + placebo" is the control only if the others have something in the dummy's place.
        replaced = all(len(_ingredients(g)) > len(_ingredients(group)) for g in others)
        typed = group.kind not in ("", "EXPERIMENTAL") and {g.kind for g in others} == {
            "EXPERIMENTAL"
        }
        return typed or (arm_names.mentions_dummy(title) and replaced and not against_type)
    rest = {word for word in name_words(title) if not arm_names.mentions_dummy(word)}
    is_dummy = arm_names.mentions_dummy(title, first=True) or any(
        rest <= name_words(g.title) for g in others
    )
    return is_dummy or not against_type


def evident_controls(arms: list[Group]) -> tuple[list[Group], str]:
    """The controls and what shows them. The first kind of evidence that some arms have decides."""
    others = {arm: [other for other in arms if other is not arm] for arm in arms}
    plain = [arm for arm in arms if arm_names.is_plain_control(arm.title)]
    treated = [arm for arm in arms if arm_names.is_plain_treatment(arm.title)]
    tested = [arm for arm in arms if arm.kind == "EXPERIMENTAL"]
    comparators = [arm for arm in arms if arm.is_comparator]
    # Where the sponsor typed one arm as the comparator, a weaker sign does not name another.
    free = [arm for arm in arms if arm not in tested or not comparators]
    for basis, controls in (
        ("name", [arm for arm in plain if arm_names.mentions_dummy(arm.title)]),
        ("name", plain),
        ("arm type", [arm for arm in arms if arm.is_inert]),
        ("name", [arm for arm in arms if _is_named_control(arm, others[arm])]),
        ("arm type", comparators if len(tested) + len(comparators) == len(arms) else []),
        ("arm type", [a for a in arms if len(arms) == 2 and tested and a.kind == "OTHER"]),
        ("name", [a for a in free if re.search(_STANDARD, arm_names.plain_words(a.title))]),
        ("name", [a for a in free if all(g in treated for g in others[a])]),
        ("add-on", [a for a in free if all(_adds_to(a, other) for other in others[a])]),
    ):
        if 0 < len(controls) < len(arms):
            return controls, basis
    return [], ""


def _adds_to(base: Group, other: Group) -> bool:
    either = " or " in f"{base.title} {other.title}".lower()
    return not either and set() < _ingredients(base) < _ingredients(other)


def by_control(arms: list[Group], absent: list[Group]) -> list[list[Group]]:
    """Several controls may each have their own treatments, which share the words that part them.

    Controls that are `absent` from this table count too, or their cohort would get another's.
    """
    controls, _ = evident_controls(arms)
    rivals = [
        group
        for group in absent
        if (group.is_inert or group.is_comparator or arm_names.mentions_control(group.title))
        and any(
            name_words(group.title) & name_words(control.title)
            and arm_names.is_combination(group.title) == arm_names.is_combination(control.title)
            for control in controls
        )
    ]
    names = [name_words(group.title) for group in controls + rivals]
    cohorts = dict.fromkeys(name - frozenset.intersection(*names) for name in names)

    def is_of(arm: Group, cohort: frozenset[str]) -> bool:
        fitting = [words for words in cohorts if words <= name_words(arm.title)]
        return cohort in fitting and all(words <= cohort for words in fitting)

    parts = [[arm for arm in arms if is_of(arm, cohort)] for cohort in cohorts]
    return parts if any(arm not in controls for part in parts for arm in part) else [arms]


@dataclass
class ControlChooser:
    """For one study, whose tables share a question when they have the same arms."""

    trial: str
    labels: Sequence[str]
    decisions: Decisions
    doubts: dict[frozenset[str], Doubt[str]] = field(default_factory=dict)

    def labelled(self, arms: list[Group]) -> Group | None:
        """The arm that `--control` names."""
        for label in filter(None, map(arm_names.plain_words, self.labels)):
            named = [g for g in arms if arm_names.plain_words(g.title) == label] or [
                g for g in arms if g.arm and arm_names.plain_words(g.arm.label) == label
            ]
            if len(named) == 1:
                return named[0]
        return None

    def choose(self, arms: list[Group]) -> tuple[list[Group], str]:
        """The controls and what the choice rests on, or `UnusableError` with the question."""
        if control := self.labelled(arms):
            return [control], "chosen"
        controls, basis = evident_controls(arms)
        if len(controls) == 1:
            return controls, basis
        if len(arms) == 2 and QUESTION in self.decisions.answers:
            label = "where neither of two arms is plainly the control, the second posted was taken"
            if self.decisions.decide(Doubt(QUESTION, "", [Reading(POSTED_ORDER, label, None)])):
                return arms[1:], POSTED_ORDER
        doubt = self._doubt([*controls, *(arm for arm in reversed(arms) if arm not in controls)])
        if reading := self.decisions.decide(doubt):
            return [arm for arm in arms if arm.title.lower() == reading.value][:1], "chosen"
        raise UnusableError(doubt.text)

    def _doubt(self, arms: list[Group]) -> Doubt[str]:
        doubt = Doubt(
            QUESTION,
            f"the record of {self.trial} does not say which of "
            f"{', '.join(sorted(repr(arm.title) for arm in arms))} is the control. Which is it?",
            [
                Reading(g.title, f"the control in {self.trial} is {g.title!r}", g.title.lower())
                for g in arms
            ],
            subject=f"{self.trial} {len(self.doubts) + 1}" if self.doubts else self.trial,
        )
        return self.doubts.setdefault(frozenset(arm.title.lower() for arm in arms), doubt)
