"""Every stored table is as it is declared."""

import numpy as np
import pytest

from trialaccept import analyse
from trialaccept.core.columns import TABLES


@pytest.fixture(scope="module")
def tables():
    """Of invented trials, with all that makes a table."""
    events = np.random.default_rng(0).integers(10, 60, (210, 2)).tolist()
    rows = [
        {"trial": f"T{i}", "outcome": f"O{i % 2}", "events_treatment": a, "events_control": b}
        for i, (a, b) in enumerate(events)
    ]
    defaults = {"measure": "RR", "n_treatment": 200, "n_control": 200, "benefit": "lower"}
    return analyse(
        [*rows, {"trial": "No data"}],
        defaults={**defaults, "absolute_thresholds": -20},
        analyses=["frequentist", "corpus"],
        pool_by="outcome",
        moderators="events_control",
        curves=True,
    ).tables


def test_every_table_is_declared(tables):
    assert tables.keys() == TABLES.keys()


@pytest.mark.parametrize("name", TABLES)
def test_a_table_has_its_declared_columns_in_order(tables, name):
    stored = tables[name]
    assert stored.height
    if "pool" in stored:
        stored = stored.drop("outcome")
    if name == "rejected":
        stored = stored.drop("outcome", "events_treatment", "events_control")
    declared = [(column, held.dtype) for column, held in TABLES[name].columns.items()]
    assert list(stored.schema.items()) == declared


@pytest.mark.parametrize("name", TABLES)
def test_no_column_is_declared_twice(name):
    table = TABLES[name]
    assert sum(len(column.names.split()) for column in table.declared) == len(table.columns)
