"""The direction of benefit, from the labels under a forest plot."""

import re

from trialaccept.toolkit import arm_names

_FAVOURS = re.compile(r"(?:favou?r(?:s|ing)?|in favou?r of) (.+)|(.+?) (?:is )?better")


def benefit(groups: tuple[str, str], graph: tuple[str, str]) -> str | None:
    """The side that favours the first group, or None unless the labels leave no doubt.

    Each label must be blank or favour something, one must name an arm, and they must not name
    the same arm.
    """
    favoured = [_favoured(label) for label in graph]
    if is_template(graph) or any(_words(a) and not b for a, b in zip(graph, favoured, strict=True)):
        return None
    # A group label that reads "Favours ..." is a misplaced graph label, and may be either arm's.
    first, second = ("" if _favoured(label) else _words(label) for label in groups)
    left, right = (_arm(name, first, second) for name in favoured)
    if left == right:
        return None
    return "lower" if left == 1 or right == 2 else "higher"


def is_template(graph: tuple[str, str]) -> bool:
    """RevMan writes these whatever the outcome, for the authors to replace."""
    return [label.lower() for label in graph] == ["favours [experimental]", "favours [control]"]


def control_is_first(groups: tuple[str, str]) -> bool:
    return bool(_words(groups[1])) and list(map(arm_names.is_plain_control, groups)) == [
        True,
        False,
    ]


def _words(label: str) -> str:
    words = re.findall(r"\w+|[+<>≤≥]", label.casefold())
    return " ".join(word for word in words if word not in ("the", "group", "arm"))


def _favoured(label: str) -> str:
    match = _FAVOURS.fullmatch(_words(label))
    return (match[1] or match[2]) if match else ""


def _arm(name: str, first: str, second: str) -> int | None:
    """Which group a name stands for: 1, 2, or None if the evidence is absent or divided."""
    groups = {1: first, 2: second}
    arms = {arm for arm, group in groups.items() if name and name == group}
    if not arms:
        arms = {arm for arm, group in groups.items() if _overlap(name, group)}
        roles = {1: arm_names.is_plain_treatment(name), 2: arm_names.is_plain_control(name)}
        if control_is_first((first, second)) and any(roles.values()):
            return None
        arms |= {arm for arm, named in roles.items() if named}
    return arms.pop() if len(arms) == 1 else None


def _overlap(name: str, group: str) -> bool:
    """Whether one is the other with words added, as "naproxen" and "naproxen 1000 mg"."""
    short, long = sorted((set(name.split()), set(group.split())), key=len)
    return bool(short) and short <= long and not (long - short) & arm_names.NEGATIONS
