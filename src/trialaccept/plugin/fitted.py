"""The input form of a row whose effect a patient-level model has already fitted."""

import pandera.polars as pa
import polars as pl

from trialaccept.core.frames import floats
from trialaccept.core.internal import FIT
from trialaccept.plugin.measure import Effects, InputForm

FITTED = InputForm(
    "patients",
    pa.DataFrameSchema({name: pa.Column(pl.Float64, nullable=name == "_fit_df") for name in FIT}),
    lambda rows: Effects(
        floats(rows, "_fit_estimate"), floats(rows, "_fit_se"), floats(rows, "_fit_df")
    ),
)
