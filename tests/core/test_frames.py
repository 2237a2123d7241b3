"""The quick ways to join and group, against polars' own."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from trialaccept.core.frames import looked_up
from trialaccept.core.matching import distinct, first_rows


@pytest.mark.parametrize("spread", [1, 1000], ids=["consecutive", "scattered"])
def test_looking_up_is_a_left_join(spread):
    random = np.random.default_rng(1)
    keys = random.permutation(np.arange(20, 80))[:40] * spread
    frame = pl.DataFrame({"row": keys, "x": random.random(40)})
    rows = pl.Series("row", [None, *(np.arange(100) * spread).tolist() * 2])
    expected = rows.to_frame().join(frame, "row", "left", maintain_order="left").drop("row")
    assert_frame_equal(looked_up(frame, rows), expected)


@pytest.mark.parametrize(("height", "flags"), [(0, 2), (1, 1), (500, 2), (500, 70)])
def test_distinct_rows_rebuild_the_frame(height, flags):
    random = np.random.default_rng(2)

    def drawn(values, dtype):
        return pl.Series(values, dtype=dtype).gather(random.integers(len(values), size=height))

    frame = pl.DataFrame({f"f{i}": drawn([True, False, None], pl.Boolean) for i in range(flags)})
    frame = frame.with_columns(
        text=drawn(["a", "", None], pl.String), blank=drawn([None], pl.String)
    )
    kinds, places = distinct(pl.concat([frame, frame]))
    assert kinds.height == frame.unique().height
    assert_frame_equal(kinds[places], pl.concat([frame, frame]))


def test_first_rows_tell_swapped_values_apart():
    values = np.random.default_rng(3).integers(30, size=(600, 2))
    frame = pl.DataFrame(values, schema=["a", "b"]).with_columns(row=pl.int_range(600) * 3)
    expected = frame.select(pl.col("row").min().over("a", "b")).to_series()
    assert first_rows(frame, ["a", "b"]).equals(expected)
