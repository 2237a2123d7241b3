"""Names that came after the first release, and so give way to a user's or a plugin's own.

A user's column that bears one but holds something else is carried. A plugin's column travels as
`PLUGINS` + NAME beside ours, and takes the name in the tables, where ours becomes `OURS` + NAME.
"""

from collections.abc import Collection
from typing import TypeVar

import polars as pl

from trialaccept.core.columns import COMPUTED, INPUT, Kind
from trialaccept.core.internal import PLUGINS

OURS = "trialaccept_"
Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)

NEWER_INPUT = frozenset(list(INPUT)[list(INPUT).index("correlation") + 1 :])
NEWER = NEWER_INPUT | set(COMPUTED[COMPUTED.index("se_rounding_upper") + 1 :])
# Built-in plugins, which give way to any other, and the input columns that they declare.
NEWER_PLUGINS = frozenset({"trialaccept_measures.rate_ratio"})
NEWER_DECLARED = frozenset({"person_time_treatment", "person_time_control"})
NEWER_TABLES = frozenset(
    {
        "accept_absolute",
        "pooled",
        "pooled_accept",
        "pooled_distributions",
        "cumulative",
        "corpus_prior",
    }
)

# The values that make a user's numeric column ours. Any other may hold any number.
PLAUSIBLE: dict[str, tuple[float, float]] = {
    **dict.fromkeys(("alpha_sides", "p_sides"), (1, 2)),
    **dict.fromkeys(("nominal_alpha", "cluster_icc", "pool_alpha", "pool_control_risk"), (0, 1)),
}


def _with_prefix(frame: pl.DataFrame | pl.LazyFrame, prefix: str) -> list[str]:
    every = frame.columns if isinstance(frame, pl.DataFrame) else frame.collect_schema()
    names = (name.removeprefix(prefix) for name in every if name.startswith(prefix))
    return [name for name in names if name in NEWER]


def set_apart(frame: pl.DataFrame, names: Collection[str]) -> pl.DataFrame:
    """Mark these columns as a plugin's."""
    return frame.rename({name: PLUGINS + name for name in NEWER & set(names) & set(frame.columns)})


def for_plugins(frame: pl.DataFrame) -> pl.DataFrame:
    """With plugins' columns under their own names."""
    names = _with_prefix(frame, PLUGINS)
    if not names:
        return frame
    ours = {name: OURS + name for name in names if name in frame}
    return frame.rename(ours | {PLUGINS + name: name for name in names})


def for_us(table: Frame) -> Frame:
    """The reverse, for a stored table."""
    names = _with_prefix(table, OURS)
    if not names:
        return table
    return table.rename({n: PLUGINS + n for n in names} | {OURS + n: n for n in names})


def with_newer(results: pl.LazyFrame) -> pl.LazyFrame:
    """Results of the first release, with blanks for our newer columns.

    Any that it has under such a name is a user's or a plugin's own.
    """
    names = results.collect_schema().names()
    if all(name in names for name in COMPUTED):
        return results
    results = results.rename({name: f"input_{name}" for name in NEWER & set(names)})
    text = ("warnings", "joined_values", "assumed_values")
    blanks = (
        pl.lit(
            None, pl.String if name in text or INPUT.get(name) is Kind.CHOICE else pl.Float64
        ).alias(name)
        for name in sorted(NEWER)
    )
    lists = pl.lit(None, pl.List(pl.Float64))
    return results.select(*blanks, pl.all()).with_columns(absolute_thresholds=lists)
