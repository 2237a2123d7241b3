"""Which patients had the event. A coding that could be read two ways is an error."""

import re

import numpy as np

from trialaccept.core.errors import InputError
from trialaccept.core.settings import PatientSection
from trialaccept.patients.table import Coded, PatientTable, as_label
from trialaccept.stats.arrays import Bools, Floats

_YES, _NO = ["1", "true", "t", "yes", "y"], ["0", "false", "f", "no", "n"]


def events(table: PatientTable, section: PatientSection) -> Floats:
    """1 for an event, 0 for none or censored, NaN for missing."""
    name = section.event or section.censored or ""
    labels = table.labels(name)
    found = labels.sorted().levels
    shown = found if len(found) <= 8 else f"{len(found):,} different values"
    if section.event_value:
        event = table.matches(name, section.event_value, any_case=True)
        listed = table.matches(name, section.non_event_value, any_case=True)
        others = len(np.unique(labels.renamed(str.lower).codes[~(event | listed | labels.missing)]))
        if not event.any():
            raise InputError(f"{name} holds {shown}, and never the event_value. Correct it.")
        if others > (0 if section.non_event_value else 1) or (event & listed).any():
            raise InputError(
                f"{name} holds {shown}. Put each in event_value or in non_event_value, or name "
                "it with --missing."
            )
    elif section.event and re.search("cnsr|censor", name, re.I):
        raise InputError(
            f'{name} usually marks censoring, with 0 for an event. Use censored = "{name}", or '
            "name the event's value with event_value."
        )
    else:
        yes = _yes(labels, counted=bool(section.censored))
        if (
            yes is None
            and table.value_labels
            and (section.censored or not _labels_disagree(table, name))
        ):
            yes = _yes(table.codes(name), counted=bool(section.censored))
        if yes is None:
            raise InputError(
                f"{name} holds {shown}, so it is unclear which is the event. Name it with "
                "event_value."
            )
        if len(found) == 1 and labels.missing.any():
            raise InputError(
                f"{name} holds only {shown} and blanks, so it is unclear whether a blank is "
                'missing. If it is not, use event_value and non_event_value, with "" for blank.'
            )
        event = ~yes if section.censored else yes
    named_blank = "" in (*section.event_value, *section.non_event_value)
    return np.where(labels.missing & (not named_blank), np.nan, event)


def _labels_disagree(table: PatientTable, name: str) -> bool:
    """Whether the value labels hint that 0 is the event or that 1 is not."""
    labels = table.value_labels.get(table.column(name).name, {})
    zero, one = (" ".join(v for k, v in labels.items() if as_label(k) == code) for code in "01")
    happened = re.search("event|dead|died|death|fail|relaps|progress|yes", zero, re.I)
    negated = re.search(r"\b(no|not|non|without)|free", zero, re.I)
    return bool((happened and not negated) or re.search(r"censor|alive|\bno\b", one, re.I))


def _yes(labels: Coded, *, counted: bool) -> Bools | None:
    """With `counted`, any positive whole number is yes: ADaM numbers its reasons for censoring."""
    words = [level.lower() for level in labels.levels]
    numbered = counted and "0" in words and all(map(str.isdigit, words))
    if not (numbered or set(words) <= {*_YES, *_NO}):
        return None
    yes: Bools = np.array([word not in _NO for word in words] + [False])[labels.codes]
    return yes
