"""Telling apart different trials that share an author's name, so that they form no family."""

import polars as pl

from trialaccept.core.columns import IDENTITY
from trialaccept.core.internal import TYPED
from trialaccept.plugin.context import Context
from trialaccept.reading.sources.shelf import Cells, Table

col = pl.col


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
    cells = cells.with_columns(_first=col("row").min().over(data))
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
