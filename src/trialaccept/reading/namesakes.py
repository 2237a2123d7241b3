"""A user's columns that bear one of our newer names, but hold something else."""

from collections.abc import Sequence

from trialaccept.core.columns import CHOICES
from trialaccept.core.newer import NEWER, NEWER_DECLARED, NEWER_INPUT
from trialaccept.reading.contents import Contents
from trialaccept.reading.header import CHOSEN, NAME, Header
from trialaccept.reading.vocabulary import DERIVED

# Of the columns that the first release read, a header is taken at its word.
_FIRST_DERIVED = ("ci", "variance", "non_events_treatment", "non_events_control")
_BY_CONTENTS = {*NEWER_INPUT, *NEWER_DECLARED, *DERIVED} - {*_FIRST_DERIVED}


def without_namesakes(
    headers: Sequence[Header], contents: Contents
) -> tuple[list[Header], list[str]]:
    """The headers with those carried, and what to tell the user."""
    registry = contents.context.registry
    theirs = {n for (kind, n), plugin in registry.owners.items() if kind == "column"}
    theirs -= NEWER_DECLARED if registry.newer else set()
    found, messages = [], []
    for header in headers:
        name, text = header.column or "", header.text
        doubted = name in _BY_CONTENTS - theirs or (name == "ci_level" and header.how != NAME)
        if doubted and header.how != CHOSEN and not contents.can_be(text, name):
            wanted = f" ({', '.join(CHOICES[name])})" if name in CHOICES else ""
            carried = f"input_{text}" if text == name else text
            message = (
                f"the column {text!r} does not hold what {name} takes{wanted}, so it was not used "
                f"and is carried as {carried}."
            )
            messages += [message] * (header.how == NAME)
            header = header.carried()
        elif not name and text in NEWER:
            messages.append(
                f"the column {text!r} is carried as input_{text}, as a result has its name."
            )
        found.append(header)
    return found, messages
