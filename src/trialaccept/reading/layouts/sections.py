"""Titles and headings that say what the rows under them are."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from trialaccept.core.columns import free_name
from trialaccept.reading.draft import MADE, Draft, TableDoubt, proven, quoted
from trialaccept.reading.headers.header import Header
from trialaccept.reading.headers.labels import trial_header

_DATED = r"(19|20)\d\d"


def under_title(draft: Draft, title: str | pl.Series) -> Draft:
    """It is the outcome, unless the table names its own. Then it is carried as `section`."""
    if "outcome" not in draft.columns:
        return draft.with_made({"outcome": title})
    return _as_section(draft, title)


def _as_section(draft: Draft, title: str | pl.Series) -> Draft:
    name = free_name("section", draft.cells.columns)
    cells = draft.cells.with_columns(pl.lit(title).alias(name))
    return replace(
        draft, cells=cells, headers=[*draft.headers, Header(name, how="title", apart=True)]
    )


def headings(draft: Draft) -> Iterator[TableDoubt]:
    """Rows with a name and nothing else, of which one opens the table and each has data below."""
    trial = trial_header(draft)
    if trial is None or not _lone(draft.with_cells(draft.cells.head(1)), trial).any():
        return
    names, lone = draft.labels(trial.text), _lone(draft, trial)
    titles = names.filter(lone)
    if (
        len(titles) < 2
        or titles.str.contains(_DATED).any()
        or (lone & lone.shift(-1, fill_value=True)).any()
    ):
        return
    above = names.set(~lone, None).forward_fill().filter(~lone)
    trials = pl.DataFrame({"trial": names.filter(~lone), "above": above}).drop_nulls().unique()
    # A trial under several headings shows them to be outcomes. Else they may be kinds of trial.
    place = under_title if trials["trial"].is_duplicated().any() else _as_section
    yield proven(
        "headings",
        f"{quoted(titles)} are headings and not trials",
        "they stand alone above rows of data",
        lambda draft: place(draft.with_cells(draft.cells.filter(~lone)), above),
    )


def _lone(draft: Draft, trial: Header) -> pl.Series:
    name = draft.labels(trial.text)
    plain = [
        h.text for h in draft.headers if draft.cells.schema[h.text] == pl.String and h.how != MADE
    ]
    alone = (draft.labels(text).is_null() | (draft.labels(text) == name) for text in plain)
    typed = (
        draft.cells[h.text].is_null()
        for h in draft.headers
        if h.text not in plain and h.how != MADE
    )
    return pl.select(
        pl.all_horizontal(name.is_not_null(), *alone, *typed).fill_null(False)
    ).to_series()
