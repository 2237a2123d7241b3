"""A user's columns that bear one of our newer names, but hold something else."""

import re
from collections.abc import Set
from dataclasses import replace

from trialaccept.core.columns import CHOICES, slug
from trialaccept.core.newer import NEWER, NEWER_DECLARED, NEWER_INPUT
from trialaccept.reading.draft import Draft
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import CHOSEN, CONVENTION, IGNORED, NAME, Header
from trialaccept.reading.headers.published import EFFICACY
from trialaccept.reading.headers.results import PARTS
from trialaccept.reading.headers.vocabulary import ARM_DATA, DERIVED

# Of the columns that the first release read, a header is taken at its word.
_FIRST_DERIVED = ("ci", "variance", "year", "non_events_treatment", "non_events_control")
_BY_CONTENTS = {*NEWER_INPUT, *NEWER_DECLARED, *DERIVED} - {*_FIRST_DERIVED}
_SIZES = ("cluster_size", "clusters", "clusters_control")
_CLUSTERING = re.compile(r"(^|_)(icc|intra_?cluster|design_effect|deff)($|_)")


def carried(draft: Draft) -> Draft:
    """With those headers carried, and what to tell the user."""
    headers, contents = draft.headers, draft.contents
    registry = contents.context.registry
    theirs = {n for (kind, n), plugin in registry.owners.items() if kind == "column"}
    theirs -= NEWER_DECLARED if registry.newer else set()
    understood, messages = [], []
    columns = {*(header.column for header in headers), *contents.context.settings.defaults}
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
        elif _is_only_a_remark(header, columns, contents):
            header = header.carried()
        elif _holds_levels(header, contents) and "ci_level" not in columns:
            header = Header(text, "ci_level", CONVENTION)
        elif (
            name == "cluster_icc" and header.how == CONVENTION and columns.isdisjoint(_SIZES)
        ) or (not header.how and _CLUSTERING.search(slug(text)) and "estimate" not in columns):
            messages.append(
                f"the column {text!r} was not used. If these are cluster trials, their intervals "
                "are too narrow: give cluster_icc with cluster_size."
            )
            header = header.carried()
        elif not name and text in NEWER:
            messages.append(
                f"the column {text!r} is carried as input_{text}, as a result has its name."
            )
        understood.append(header)
    return replace(draft, headers=understood).saying(*messages)


def _is_only_a_remark(header: Header, columns: Set[str | None], contents: Contents) -> bool:
    """An IRR, VE or g that has no standard error or limits, beside the arms' own data."""
    measure, registry = header.meaning.measure, contents.context.registry
    newer = measure in (*registry.newer, *EFFICACY) or slug(header.text) == "g"
    return (
        (header.column, header.how, newer) == ("estimate", CONVENTION, True)
        and not columns.isdisjoint(ARM_DATA)
        and columns.isdisjoint(PARTS)
        and not any(re.search(r"[(\[]", cell) for cell in contents.sample(header.text))
    )


def _holds_levels(header: Header, contents: Contents) -> bool:
    if header.how in (CHOSEN, IGNORED) or slug(header.text) not in ("level", "confidence", "ci"):
        return False
    cells = {cell.rstrip(" %").removesuffix(".0") for cell in contents.sample(header.text)}
    return bool(cells) and cells <= {"80", "85", "90", "95", "97.5", "98", "99"}
