"""What a measure declares to take patient-level data, and what it is then given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandera.polars as pa

from trialaccept.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Patients:
    """The complete cases of one comparison. Neither arm is empty.

    Attributes
    ----------
    outcome
        The value of a continuous outcome; otherwise 1 for an event and 0 for none.
    time
        To the event or to censoring; empty for other kinds of outcome.
    covariates
        A column for each of `covariate_names`. A factor has one for each level but the first.
    strata
        A code from 0 for each patient; all 0 without strata.
    options
        The row's values of the columns in the form's `options`.
    """

    treated: Bools
    outcome: Floats
    time: Floats
    covariates: Floats
    covariate_names: Sequence[str]
    strata: Ints
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def adjusted(self) -> bool:
        return bool(self.covariates.shape[1] or self.strata.any())


@dataclass(frozen=True)
class PatientForm:
    """How a measure is estimated from patients.

    Attributes
    ----------
    model
        Its name in the results, such as "Cox regression".
    fit
        Takes `Patients`. Gives `Effects` of single numbers, or the cells of one of the measure's
        other input forms, or raises `NotEstimable`.
    adjusts
        Whether it uses covariates and strata. If not, asking for them is an error.
    options
        Columns of its own that a `[[patients]]` section or a default can set, with their checks.
    batched
        For speed, `fit` takes a list of comparisons and gives a list of results, in which a
        `NotEstimable` is returned and not raised.
    """

    outcome: Literal["binary", "continuous", "time_to_event"]
    model: str
    fit: Callable[[Any], Any]
    adjusts: bool = False
    options: pa.DataFrameSchema | None = None
    batched: bool = False
