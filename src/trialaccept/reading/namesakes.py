"""A user's columns that bear one of our newer names, but hold something else."""

import math

import polars as pl

from trialaccept.core.columns import CHOICES, INPUT, MISSING, SYNONYMS, Kind, slug
from trialaccept.core.errors import nearest
from trialaccept.core.newer import NEWER, NEWER_INPUT, PLAUSIBLE
from trialaccept.plugin.context import Context
from trialaccept.reading.cells import as_text
from trialaccept.reading.numbers import Style, plain_number


def namesakes(cells: pl.DataFrame, context: Context) -> dict[str, str]:
    """Their headers, each with what to tell the user."""
    found, ours = {}, NEWER - {*context.registry.taken}
    passed = {*context.settings.read.ignore, *context.settings.columns.values()}
    for header in cells.columns:
        name = slug(header)
        if name not in ours or header in passed:
            continue
        carried = f"input_{header}" if header == name else header
        if name not in NEWER_INPUT:
            if header == name:
                found[header] = (
                    f"the column {name!r} is carried as {carried}, as a result has its name."
                )
        elif not _holds_ours(cells[header], name, context):
            wanted = f" ({', '.join(CHOICES[name])})" if name in CHOICES else ""
            found[header] = (
                f"the column {header!r} does not hold what {name} takes{wanted}, so it was not "
                f"used and is carried as {carried}."
            )
    return found


def _holds_ours(cells: pl.Series, name: str, context: Context) -> bool:
    """At least half must fit, so that one slip rejects its row and does not lose the column."""
    if cells.dtype.is_nested() and not isinstance(cells.dtype, pl.List):
        return False
    blank = {*MISSING, *(code.lower() for code in context.settings.read.missing)}
    counts = as_text(cells).drop_nulls().str.strip_chars().rename("cell").value_counts()
    filled = [(cell, n) for cell, n in counts.head(2000).rows() if cell.lower() not in blank]
    return 2 * sum(n for cell, n in filled if _fits(cell, name)) >= sum(n for _, n in filled)


def _fits(cell: str, name: str) -> bool:
    if name in CHOICES:
        return nearest(SYNONYMS.get(slug(cell), slug(cell)), CHOICES[name]) is not None
    if INPUT[name] is Kind.TEXT:
        return True
    low, high = PLAUSIBLE.get(name, (-math.inf, math.inf))
    numbers = [
        plain_number(item, Style("decimal", "decimal")) for item in cell.strip("; ").split(";")
    ]
    return all(n and (n.endswith("%") or low <= float(n) <= high) for n in numbers)
