"""Numbering the trials and the pools, for the stages that see them whole."""

from collections.abc import Callable
from typing import cast

import polars as pl

from trialaccept.core.internal import AS_PUBLISHED, CARRIED, PUBLISHED_POOL
from trialaccept.core.matching import coded
from trialaccept.plugin.context import Context
from trialaccept.reading.headers.vocabulary import names_year

col = pl.col
# To its pool an excluded row is like a rejected one: it is counted there, and has no say.
IS_POOLABLE = col("_valid") & ~col("excluded")


def as_labels(frame: pl.DataFrame, name: str) -> pl.Series:
    if name not in frame:
        return pl.Series(name, dtype=pl.String).clear(frame.height)
    return frame[name].cast(pl.String)


def labels(cells: pl.DataFrame, checked: pl.DataFrame, name: str) -> pl.Series:
    """A column of the input as text, whether it is one of ours or the user's own."""
    frame, column = (cells, CARRIED + name) if CARRIED + name in cells else (checked, name)
    return as_labels(frame, column).alias(name)


def spelling_key(text: pl.Series) -> pl.Series:
    """Equal for labels that differ only in case or spacing. Null for a blank."""

    def key(distinct: pl.Series) -> pl.Series:
        # "1 2" is not "12".
        apart = distinct.str.to_lowercase().str.replace_all(r"([0-9])\s+([0-9])", "${1}_${2}")
        return apart.str.replace_all(r"\s+", "").hash()

    return _of_distinct(text, key)


def alphabetical(text: pl.Series) -> pl.Series:
    """Each name's rank, whatever its case, with "Site 9" before "Site 10"."""

    def rank(distinct: pl.Series) -> pl.Series:
        padded = distinct.str.to_lowercase().str.replace_all("[0-9]+", "00000000${0}")
        return padded.str.replace_all("0*([0-9]{9})", "${1}").rank("dense")

    return _of_distinct(text, rank)


def _of_distinct(text: pl.Series, function: Callable[[pl.Series], pl.Series]) -> pl.Series:
    codes = coded(text)
    distinct = cast(pl.Enum, codes.dtype).categories
    return function(distinct).gather(codes.to_physical()).alias(text.name)


def years(cells: pl.DataFrame) -> pl.Series:
    """From the user's column of that name, or one like it."""
    year = pl.repeat(None, cells.height, dtype=pl.Int32, eager=True)
    for name in sorted(cells.columns, key=lambda name: (name != CARRIED + "year", len(name))):
        is_year = name.startswith(CARRIED) and names_year(name.removeprefix(CARRIED))
        if is_year and not cells[name].dtype.is_nested():
            year = year.fill_null(_of_distinct(cells[name].cast(pl.String), _year))
    return year


def trial_years(cells: pl.DataFrame, trial: pl.Series) -> pl.Series:
    """A blank year is the one in the trial's name, as in Smith 2004b."""
    year = years(cells)
    undated = year.is_null().arg_true()
    return year.scatter(undated, _year(trial.gather(undated).cast(pl.String)))


def _year(text: pl.Series) -> pl.Series:
    return text.str.extract(r"(?:^|[^0-9])((?:1[89]|20)[0-9]{2})(?:[^0-9]|$)").cast(pl.Int32)


def trials(checked: pl.DataFrame) -> pl.DataFrame:
    return checked.select("row", group="_trial_id")


def pooling_columns(context: Context) -> list[str]:
    """The columns that name a pool, besides `measure`."""
    names = context.settings.pool_by or ("review", "analysis_number", "comparison", "outcome")
    return [name for name in dict.fromkeys(names) if name != "measure"]


def pooled_rows(context: Context, cells: pl.DataFrame) -> pl.Series | None:
    """Which rows are in a pool, or None if the run has no pools."""
    if context.settings.pool_by:
        return pl.repeat(True, cells.height, eager=True)
    if AS_PUBLISHED + "in_total" not in cells:
        return None
    return (cells[AS_PUBLISHED + "in_total"] | cells[AS_PUBLISHED + "in_subgroup"]).fill_null(False)


def as_published(context: Context, cells: pl.DataFrame) -> list[pl.Expr]:
    """How a review pooled each row. The user's own pools have nothing to do with that."""
    known = not context.settings.pool_by
    return [
        pl.lit(cells[AS_PUBLISHED + name] if known and AS_PUBLISHED + name in cells else None)
        .cast(dtype)
        .alias(AS_PUBLISHED + name)
        for name, dtype in PUBLISHED_POOL.items()
    ]


def pool_labels(context: Context, cells: pl.DataFrame, checked: pl.DataFrame) -> pl.DataFrame:
    """What puts each row in a pool, as a hash of 128 bits so that ten million take little room."""
    pooled = pooled_rows(context, cells)
    if pooled is None:
        cells, checked, pooled = cells.clear(), checked.clear(), pl.Series(dtype=pl.Boolean)
    names = [spelling_key(labels(cells, checked, name)) for name in pooling_columns(context)]
    # Two editions of a review have one number.
    source = cells.select(pl.when(not context.settings.pool_by).then("_file").alias(":file"))
    text = source.hstack(names)
    measure = col("measure").hash()
    keys = checked.select(
        "row", IS_POOLABLE, measure, high=text.hash_rows(1), low=text.hash_rows(2)
    )
    return keys.filter(pooled)


def pools(labels: pl.LazyFrame) -> pl.DataFrame:
    """Numbered from 1 in order of their first valid row. `mixed` marks labels of two measures.

    A rejected row stays with its pool, or else joins the first that has its labels.
    """
    first = col("row").filter("_valid").min()
    rows = labels.with_columns(
        of_measure=first.over("high", "low", "measure"), of_labels=first.over("high", "low")
    )
    numbered = rows.select(
        "row",
        group=pl.coalesce("of_measure", "of_labels").rank("dense").cast(pl.Int64),
        mixed=(col("of_measure") != col("of_labels")).any().over("high", "low"),
    )
    return numbered.drop_nulls("group").collect(engine="in-memory")
