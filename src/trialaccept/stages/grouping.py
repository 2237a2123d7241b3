"""Numbering the trials and the pools, for the stages that see them whole."""

import polars as pl

from trialaccept.core.internal import CARRIED
from trialaccept.plugin.context import Context

col = pl.col


def as_labels(frame: pl.DataFrame, name: str) -> pl.Series:
    if name not in frame:
        return pl.Series(name, dtype=pl.String).clear(frame.height)
    return frame[name].cast(pl.String)


def labels(cells: pl.DataFrame, checked: pl.DataFrame, name: str) -> pl.Series:
    """A column of the input as text, whether it is one of ours or the user's own."""
    own = CARRIED + name
    return (as_labels(cells, own) if own in cells else as_labels(checked, name)).alias(name)


def trials(checked: pl.DataFrame) -> pl.DataFrame:
    return checked.select("row", group="_trial_id")


def pool_labels(context: Context, cells: pl.DataFrame, checked: pl.DataFrame) -> pl.DataFrame:
    """What puts each row in a pool, as a hash of 128 bits so that ten million take little room."""
    names = dict.fromkeys(["measure", *context.settings.pool_by])
    text = pl.DataFrame(labels(cells, checked, name).str.strip_chars() for name in names)
    keys = checked.select("row", "_valid", high=text.hash_rows(1), low=text.hash_rows(2))
    return keys if context.settings.pool_by else keys.clear()


def pools(labels: pl.LazyFrame) -> pl.DataFrame:
    """Numbered from 1 in order of their first valid row. A rejected row stays with its pool."""
    first = col("row").filter("_valid").min().over("high", "low")
    numbered = labels.select("row", group=first.rank("dense").cast(pl.Int64)).drop_nulls()
    return numbered.collect(engine="in-memory")
