"""What a stage declares about itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl


@dataclass(frozen=True)
class Stage:
    """A pure function from frames to a frame. It sees whole trials, but not all of them at once.

    Attributes
    ----------
    function
        Called with the frames named in `needs`, in that order.
    gives
        The name of its frame, which has a `row` column.
    output
        "table" writes the frame as GIVES.parquet, "results" adds its columns to
        `results.parquet`, and None keeps it for other stages only.
    """

    name: str
    function: Callable[..., pl.DataFrame]
    needs: Sequence[str]
    gives: str
    output: Literal["table", "results"] | None = "table"
