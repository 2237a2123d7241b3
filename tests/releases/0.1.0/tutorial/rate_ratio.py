import numpy as np
import pandera.polars as pa
import polars as pl

from trialaccept import Effects, InputForm, Measure, hookimpl

SCHEMA = pa.DataFrameSchema(
    {
        "events_treatment": pa.Column(pl.Int64),
        "events_control": pa.Column(pl.Int64),
        "person_time_treatment": pa.Column(pl.Float64, pa.Check.gt(0)),
        "person_time_control": pa.Column(pl.Float64, pa.Check.gt(0)),
    }
)


def log_rate_ratio(rows):
    a, c, time_a, time_c = rows.select(list(SCHEMA.columns)).to_numpy().T
    half = 0.5 * ((a == 0) | (c == 0))
    return Effects(
        estimate=np.log((a + half) / time_a) - np.log((c + half) / time_c),
        se=np.sqrt(1 / (a + half) + 1 / (c + half)),
        not_estimable=a + c == 0,
        notes={"half_event_added": half > 0},
    )


@hookimpl
def trialaccept_measures():
    form = InputForm("person_time", SCHEMA, log_rate_ratio)
    return [Measure("rate_ratio", scale="log", forms=[form], aliases=["IRR"])]
