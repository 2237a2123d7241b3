"""Which of a table's groups belong to one cohort and period, and so may be compared."""

import re
from collections import defaultdict

from trialaccept.toolkit import arm_names
from trialaccept_readers.ctgov.record import Group

_BLINDED = r"\b(double blind(ed)?|db|placebo controlled)\b"
# A group of such a period is never compared with one outside it.
_APART = (
    r"\b(cross(?:ed)? ?over|switch|extension|open ?label|ole?\b|run in|lead in|wash ?out|rescue"
    r"|escape|re ?treat|follow ?up|screen(?:ing)?\b|maintenance|induction)"
)
_KINDS = r"part|cohort|panel|stratum|period|phase|stage|study|step|population"
_NUMBERED = rf"\b({_KINDS}) ([0-9]+(?: [a-d]\b)?|[a-h]|i+[ab]?|iv|v|one|two|three)\b"
_NAMED = rf"\b((?:non )?[^\W\d]{{4,}}) ({_KINDS})\b"
_SEVERAL = r"\b(part|cohort|panel)s? \w(-| to | and | ?& ?)\w\b(?! ?m?c?g)"
_VISIT = r"\b(week|day|month|visit|year|cycle) ([0-9]+)\b"

Setting = frozenset[tuple[str, str]]


def _setting(group: Group) -> Setting:
    """What its title says of its cohort and period, as in ("part", "b")."""
    title = arm_names.plain_words(re.sub(_SEVERAL, "", group.title.lower()))
    marks = re.findall(_NUMBERED, title)
    rest = re.sub(f"{_NUMBERED}|{_BLINDED}", "|", title)
    # "Aspirin cohort" only names an arm.
    if re.sub(_NAMED, "", rest).strip():
        named = re.findall(_NAMED, rest)
        marks += [(kind, name) for name, kind in named if not arm_names.mentions_control(name)]
    if re.search(_BLINDED, title) and not re.search(r"\b(ole?|open ?label)\b", title):
        marks.append(("blinding", "double"))
    else:
        marks += [("apart", name.replace(" ", "")) for name in re.findall(_APART, title)]
    return frozenset(marks if group.has_arm_name else marks + re.findall(_VISIT, title))


def _may_join(one: Setting, other: Setting) -> bool:
    """Whether one only says more than the other, as "Cohort 1: drug" does beside "Placebo"."""
    return (one <= other or other <= one) and all(kind != "apart" for kind, _ in one ^ other)


def by_setting(groups: list[Group], *, is_whole_trial: bool) -> list[list[Group]]:
    """A control that has no treatment in its setting is shared by those that have no control."""
    settings: dict[Setting, list[Group]] = defaultdict(list)
    for group in groups:
        settings[_setting(group)].append(group)
    # The only two arms may be registered as "Maintenance" and "Observation".
    if is_whole_trial:
        first, second = (dict(_setting(group)) for group in groups)
        apart = [marks for marks in (first, second) if marks.keys() & {"apart", "blinding"}]
        if len(apart) < 2 and all(second.get(kind, name) == name for kind, name in first.items()):
            return [groups]
    shared = {key: each for key, each in settings.items() if all(map(_is_control, each))}
    parts = []
    for key, members in settings.items():
        borrowed = [g for other, each in shared.items() if _may_join(key, other) for g in each]
        together = members if any(map(_is_control, members)) else members + borrowed
        parts.append([group for group in groups if group in together])
    return parts


def _is_control(group: Group) -> bool:
    return group.is_inert or arm_names.mentions_control(without_period(group.title))


def without_period(title: str) -> str:
    """For "Drug, placebo-controlled period" names no placebo."""
    return re.sub(r"(?i)(placebo|vehicle|sham)[ -](controlled|run[ -]in|lead[ -]in)", "", title)
