"""What an effect measure declares about itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandera.polars as pa
import polars as pl
from numpy.typing import ArrayLike

from trialaccept.plugin.patient_form import PatientForm
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import Distribution


@dataclass(frozen=True)
class Effects:
    """Treatment against control for each row, on the analysis scale (the log, for a ratio).

    Attributes
    ----------
    estimate, se
        Finite, with `se` above zero, wherever the row is estimable.
    df
        Degrees of freedom, to use Student's t in place of the normal distribution.
    not_estimable
        True for a valid row whose data hold no estimate, such as a ratio with no events.
    notes
        Short codes for `notes`, each with the mask of the rows that it applies to.
    """

    estimate: ArrayLike
    se: ArrayLike
    df: ArrayLike | None = None
    not_estimable: ArrayLike | None = None
    notes: Mapping[str, ArrayLike] = field(default_factory=dict)


@dataclass(frozen=True)
class Prior:
    """A normal prior for each row, on the analysis scale of the measure named by `measure`."""

    measure: str
    mean: Floats
    sd: Floats


@dataclass(frozen=True)
class Posterior:
    """An exact posterior for one input form.

    Attributes
    ----------
    distribution
        Takes the rows, their prior (None for the model's default) and the model's settings.
    prior_measures
        The measures on whose scale it can take a prior.
    """

    distribution: Callable[[pl.DataFrame, Prior | None, Mapping[str, float]], Distribution]
    prior_measures: tuple[str, ...] = ()


@dataclass(frozen=True)
class Score:
    """A score test for one input form, to serve in place of the estimate over its standard error.

    It is the default for a row with a margin, and `count_method` chooses it for any other.

    Attributes
    ----------
    statistic
        Takes hypothesised effects on the analysis scale, then the form's required columns by name,
        all arrays of one shape. Gives normal statistics that fall as the effect rises.
    preferred
        Takes the rows, and marks others for which it is the default.
    """

    statistic: Callable[..., Floats]
    preferred: Callable[[pl.DataFrame], ArrayLike] | None = None


@dataclass(frozen=True)
class InputForm:
    """One set of columns from which a measure can be computed.

    Attributes
    ----------
    schema
        Its columns (Int64, Float64 or String) and their checks. A row has this form when every
        column that is not nullable is filled.
    effects
        Computes the effects of rows that passed the schema.
    one_of
        Nullable columns of which at least one must be filled.
    default
        Whether a row with this form and a blank `measure` has this measure.
    rounding
        For each column that is typed rounded, which way (1, 0 or -1) a larger value moves the
        estimate and the standard error. Without it, the form's values count as exact.
    score
        A test that keeps its error rate where the normal approximation does not.
    """

    name: str
    schema: pa.DataFrameSchema
    effects: Callable[[pl.DataFrame], Effects]
    posterior: Posterior | None = None
    one_of: tuple[str, ...] = ()
    default: bool = False
    rounding: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    score: Score | None = None

    @property
    def required(self) -> list[str]:
        return [name for name, column in self.schema.columns.items() if not column.nullable]


@dataclass(frozen=True)
class MantelHaenszel:
    """A pooled estimate from sums over two-by-two tables.

    Attributes
    ----------
    terms
        Takes rows of counts, and gives the arrays that are summed. The first is each row's weight.
    total
        Takes those sums, and gives the estimate and its variance on the analysis scale.
    """

    terms: Callable[[pl.DataFrame], Sequence[Floats]]
    total: Callable[..., tuple[Floats, Floats]]


@dataclass(frozen=True)
class Measure:
    """An effect measure. Besides its own `forms`, every measure takes a published result.

    Attributes
    ----------
    name, aliases
        What users type in the `measure` column. Case and punctuation do not matter.
    scale
        "log" for a ratio, whose effects are analysed as logarithms.
    thresholds
        The default acceptability thresholds on the natural scale. With none, round numbers are
        chosen to span each row's interval.
    proportion
        Whether effects lie in [-1, 1], may be typed as percentages and show as points.
    risk_difference
        The risk difference that an effect (natural scale) means at a control risk.
    from_risk_difference
        The inverse. Planned effects convert between measures that have both.
    planned_se
        The standard error that an effect, a control risk and the two arms' sizes lead to, for
        `power`. Without it, a measure with `risk_difference` is tested as two proportions.
    patients
        How it is estimated from patient-level data.
    notes
        The wording of the note codes that its `Effects` give.
    mantel_haenszel, peto
        How rows of the form "counts" are pooled by these methods. `peto` gives their effects.
    turner
        Whether Turner's prior for the heterogeneity of log odds ratios suits it.
    standardised
        Whether it is a difference in units of a patient's SD. If so, an estimate with only the
        arms' sizes takes the standard error of Hedges' g.
    """

    name: str
    scale: Literal["identity", "log"]
    forms: Sequence[InputForm] = ()
    aliases: Sequence[str] = ()
    label: str = ""
    thresholds: Sequence[float] = ()
    proportion: bool = False
    risk_difference: Callable[[Floats, Floats], Floats] | None = None
    from_risk_difference: Callable[[Floats, Floats], Floats] | None = None
    planned_se: Callable[[Floats, Floats, Floats, Floats], Floats] | None = None
    patients: PatientForm | None = None
    notes: Mapping[str, str] = field(default_factory=dict)
    mantel_haenszel: MantelHaenszel | None = None
    peto: Callable[[pl.DataFrame], Effects] | None = None
    turner: bool = False
    standardised: bool = False

    @property
    def title(self) -> str:
        return self.label or self.name.replace("_", " ").capitalize()

    @property
    def no_effect(self) -> float:
        return 1.0 if self.scale == "log" else 0.0

    @property
    def unitless(self) -> bool:
        """Fixed thresholds make sense only for a measure that has no unit of its own."""
        return self.scale == "log" or self.proportion or bool(self.thresholds)


def rule(column: str, holds: pl.Expr, statement: str, remedy: str) -> pa.Check:
    """A schema-wide pandera check that explains itself in `rejected.parquet`.

    A row fails where `holds` is false, and passes where it is null.
    """
    holds = holds.fill_null(True)
    return pa.Check(
        lambda data: data.lazyframe.select(holds),
        title=column,
        error=statement,
        description=remedy,
        statistics={"columns": [column, *holds.meta.root_names()], "holds": holds},
    )
