"""Calling a measure's code so that its faults cost only the rows that meet them."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from trialaccept.core.errors import describe
from trialaccept.plugin.registry import Registry

T = TypeVar("T")


class RowsFailed(Exception):
    """A plugin could not serve these rows. The pipeline rejects them and starts again."""

    def __init__(self, problems: dict[int, str]) -> None:
        super().__init__(next(iter(problems.values())))
        self.problems = problems


class WrongShape(ValueError):
    pass


def shaped(
    values: ArrayLike, shape: tuple[int, ...], what: str, dtype: Any = float
) -> NDArray[Any]:
    """A copy of what a plugin returned, which must have exactly this shape."""
    array = np.array(values, dtype=dtype)
    if array.shape != shape:
        raise WrongShape(f"{what} does not have one value for each row")
    return array


def blame(registry: Registry, measure: str, fault: str) -> str:
    plugin = registry.owners["measure", measure]
    return (
        f"the plugin {plugin!r} could not compute {measure}: {fault}. "
        "Check the row's values, or report it to the plugin's author."
    )


def require(registry: Registry, measure: str, rows: pl.DataFrame, good: Any, fault: str) -> None:
    """Fail the rows that are not `good`."""
    if not good.all():
        problem = blame(registry, measure, fault)
        raise RowsFailed(dict.fromkeys(rows["row"].filter(~good), problem))


def guarded(
    registry: Registry, measure: str, function: Callable[[pl.DataFrame], T], rows: pl.DataFrame
) -> T:
    """`function(rows)`. If that raises, halve the rows until those that make it raise are found."""
    with np.errstate(all="ignore"):
        try:
            return function(rows)
        except (RowsFailed, MemoryError):
            raise
        except Exception as error:
            alone = {} if isinstance(error, WrongShape) else _failing(function, rows)
            faults = alone or dict.fromkeys(rows["row"], describe(error))
    raise RowsFailed({row: blame(registry, measure, fault) for row, fault in faults.items()})


def _failing(function: Callable[[pl.DataFrame], object], rows: pl.DataFrame) -> dict[int, str]:
    try:
        function(rows)
    except RowsFailed:
        return {}
    except Exception as error:
        if rows.height == 1:
            return {rows["row"][0]: describe(error)}
        half = rows.height // 2
        return _failing(function, rows.head(half)) | _failing(function, rows.slice(half))
    return {}
