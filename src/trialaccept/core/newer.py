"""Names that came after the first release, and so give way to a user's or a plugin's own.

A user's column that bears one but holds something else is carried. A plugin's column travels as
`PLUGINS` + NAME beside ours, and takes the name in the tables, where ours becomes `OURS` + NAME.
"""

from collections.abc import Collection
from typing import TypeVar

import polars as pl

from trialaccept.core.columns import DESCRIBED, INPUT, RESERVED, TABLES
from trialaccept.core.internal import PLUGINS
from trialaccept.core.releases import V0_1
from trialaccept.core.settings import Settings

OURS = "trialaccept_"
Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)

_FIRST = {name for name, column in DESCRIBED.items() if column.since == V0_1} | {
    name
    for table in ("results", "rejected")
    for name, column in TABLES[table].columns.items()
    if column.since == V0_1
}
NEWER = RESERVED - _FIRST
NEWER_INPUT = NEWER & set(INPUT)
NEWER_DECLARED = frozenset(DESCRIBED) - _FIRST - set(INPUT)  # by a built-in measure
NEWER_TABLES = frozenset(name for name, table in TABLES.items() if table.since > V0_1)


def _with_prefix(frame: pl.DataFrame | pl.LazyFrame, prefix: str) -> list[str]:
    every = frame.columns if isinstance(frame, pl.DataFrame) else frame.collect_schema()
    names = (name.removeprefix(prefix) for name in every if name.startswith(prefix))
    return [name for name in names if name in NEWER]


def following_users_columns(settings: Settings, columns: Collection[str]) -> Settings:
    """Where a user's column is among these as input_NAME, a setting that names it follows it."""

    def followed(name: str) -> str:
        return f"input_{name}" if name in NEWER and f"input_{name}" in columns else name

    terms = (term.partition("=") for term in settings.show)
    return settings.model_copy(
        update={
            "group_by": tuple(map(followed, settings.group_by)),
            "pool_by": tuple(map(followed, settings.pool_by)),
            "moderators": tuple(map(followed, settings.moderators)),
            "exclude": {followed(name): values for name, values in settings.exclude.items()},
            "only": {followed(name): values for name, values in settings.only.items()},
            "show": tuple(
                f"{followed(name.strip())}={value}" if equals else name
                for name, equals, value in terms
            ),
        }
    )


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
