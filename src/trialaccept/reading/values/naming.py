"""Telling apart different trials that share an author's name, so that they form no family."""

import polars as pl

from trialaccept.core.columns import IDENTITY, slug
from trialaccept.core.internal import TYPED
from trialaccept.plugin.context import Context
from trialaccept.reading.draft import Draft
from trialaccept.reading.sources.shelf import Cells, Table

col = pl.col


def marked(draft: Draft) -> Draft:
    """With what `tell_apart` needs to know of a table whose trials are not under `trial`."""
    trial, year = draft.header("trial"), draft.header("year")
    if trial is None or slug(trial.text) == "trial":
        return draft
    by_author = "author" in slug(trial.text) and "year" not in slug(trial.text)
    cells = draft.cells.with_columns(_named_by=pl.lit("author" if by_author else "study"))
    return draft.with_cells(cells.with_columns(_year=draft.labels("year")) if year else cells)


def tell_apart(cells: Cells, context: Context) -> Cells:
    """Add the year to a name that has several, then a number to an author's rows that still clash.

    Only names from a header such as Study or Author change; a `trial` column is taken at its word.
    """
    if "_named_by" not in cells.schema:
        return cells
    return Cells([Table.of(_renamed(cells.whole(), context).drop("row"))])


def _renamed(cells: pl.DataFrame, context: Context) -> pl.DataFrame:
    typed = cells["trial"]
    name, loose = col("trial").str.strip_chars(), col("_named_by").is_not_null()
    if "_year" in cells:
        year = col("_year").str.strip_suffix(".0")
        several = year.filter(loose).drop_nulls().n_unique().over(name) > 1
        dated = pl.when(loose & several).then(pl.concat_str(name, year, separator=" "))
        cells = cells.with_columns(trial=pl.coalesce(dated, "trial"))
    # Two results under one set of labels are two trials. The nth of each set goes with the others.
    labels = [name, *(col(label) for label in IDENTITY[1:] if label in cells)]
    data = [column for column in context.registry.columns if column in cells]
    first = col("row").min().over(data)
    if "n_treatment" in cells and "n_control" in cells:
        # Results on arms of the same sizes are of the same patients.
        sized = col("n_treatment").is_not_null() & col("n_control").is_not_null()
        same = col("row").min().over(*labels, "n_treatment", "n_control")
        first = pl.when(sized).then(same).otherwise(first)
    cells = cells.with_columns(_first=first)
    place = col("_first").rank("dense").over(labels)
    cells = cells.with_columns(_place=place)
    clashes = (col("_named_by") == "author") & (col("_place").max().over(name) > 1)
    cells = cells.with_columns(
        trial=pl.when(clashes).then(pl.format("{} ({})", name, "_place")).otherwise("trial")
    )
    renamed = pl.when(col("trial") != typed).then(pl.lit("trial_renamed"))
    return cells.with_columns(
        typed.alias(TYPED + "trial"),
        _source_notes=pl.concat_str("_source_notes", renamed, separator=";", ignore_nulls=True),
    ).drop("_year", "_named_by", "_first", "_place", strict=False)
