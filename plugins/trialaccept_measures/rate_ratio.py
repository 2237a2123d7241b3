"""The rate ratio: the treated arm's events for each unit of person-time over the control arm's."""

import numpy as np
import pandera.polars as pa
import polars as pl

from trialaccept import Effects, InputForm, Measure, Score, hookimpl, rule
from trialaccept.toolkit import Floats

_TIMES = ("person_time_treatment", "person_time_control")
_SCHEMA = pa.DataFrameSchema(
    {
        **{name: pa.Column(pl.Int64) for name in ("events_treatment", "events_control")},
        **{name: pa.Column(pl.Float64) for name in _TIMES},
    },
    checks=[
        rule(name, pl.col(name) > 0, "must be above zero", "Give the arm's total time at risk.")
        for name in _TIMES
    ],
)


def log_rate_ratio(rows: pl.DataFrame) -> Effects:
    """log((a / t1) / (c / t2)), with variance 1/a + 1/c, for events that arrive independently.

    If either count is zero, 0.5 is added to both. With no events the ratio is not estimable.
    """
    a, c, treated_time, control_time = rows.select(list(_SCHEMA.columns)).to_numpy().T
    half, empty = 0.5 * ((a == 0) | (c == 0)), a + c == 0
    return Effects(
        np.log((a + half) / treated_time) - np.log((c + half) / control_time),
        np.sqrt(1 / (a + half) + 1 / (c + half)),
        not_estimable=empty,
        notes={"half_event_added": (half > 0) & ~empty},
    )


def score(
    log_ratio: Floats,
    *,
    events_treatment: Floats,
    events_control: Floats,
    person_time_treatment: Floats,
    person_time_control: Floats,
) -> Floats:
    """Given all the events, the treated arm's are binomial with these odds."""
    odds = np.exp(log_ratio) * person_time_treatment / person_time_control
    spread: Floats = np.sqrt((events_treatment + events_control) * odds)
    return (events_treatment - events_control * odds) / spread


@hookimpl
def trialaccept_measures() -> list[Measure]:
    form = InputForm("person_time", _SCHEMA, log_rate_ratio, default=True, score=Score(score))
    return [Measure("rate_ratio", "log", [form], aliases=["IRR", "incidence rate ratio"])]
