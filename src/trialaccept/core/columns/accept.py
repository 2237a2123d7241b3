"""The tables of each comparison's ACCEPT analyses."""

from trialaccept.core.columns.declaration import FLOAT, STRING, Column, Table
from trialaccept.core.columns.results import ROW
from trialaccept.core.releases import V0_1, V0_2, V0_3

_COMPARISON = (ROW, Column("trial measure", STRING, V0_1, "As in the results"))
_ANALYSIS = Column("analysis", STRING, V0_1, "`frequentist`, `bayesian` or [a prior](priors.md)")
_DIRECTION = Column("direction", STRING, V0_1, "`below` if `benefit` is `lower`, and else `above`")
_BENEFIT = Column("benefit", STRING, V0_1, "The side that favours treatment")

# fmt: off
_ACCEPTABILITY = Column("acceptability", FLOAT, V0_1,
                        "The probability that the true effect lies on that side of the threshold; "
                        "null where the analysis lacks its inputs")
# A pool's tables have these too.
AT_THRESHOLDS = (
    _ANALYSIS,
    Column("threshold", FLOAT, V0_1, "Ascending. Each value appears once"),
    Column("label", STRING, V0_1,
           "Any of `no_effect`, `unacceptable`, `expected_effect` and `mcid`, separated by `;`"),
    _DIRECTION,
    _BENEFIT,
    _ACCEPTABILITY,
    Column("probability_to_next", FLOAT, V0_1,
           "That it lies between this threshold and the next higher one"),
)
SUMMARISED = (
    _ANALYSIS,
    Column("mean", FLOAT, V0_1, "Geometric, for a ratio"),
    Column("lower median upper", FLOAT, V0_1, "The 2.5th, 50th and 97.5th percentiles"),
)

ACCEPT = Table("accept", V0_1, "One row for each comparison, analysis and threshold.", (
    *_COMPARISON,
    *AT_THRESHOLDS,
))

ACCEPT_ABSOLUTE = Table(
    "accept_absolute", V0_2,
    "The same for [a ratio with a baseline risk](margins.md#absolute-thresholds).", (
    *_COMPARISON,
    _ANALYSIS,
    Column("baseline_risk", FLOAT, V0_2, "As in the results"),
    Column("events_per_1000", FLOAT, V0_2, "The threshold as a difference in events"),
    Column("threshold", FLOAT, V0_2, "The ratio that gives it; null if none can"),
    _DIRECTION,
    _BENEFIT,
    _ACCEPTABILITY,
))

DISTRIBUTIONS = Table("distributions", V0_1, "One row for each comparison and analysis.", (
    ROW,
    Column("trial", STRING, V0_1, "As in the results"),
    *SUMMARISED,
    Column("probability_below", FLOAT, V0_3, "That the effect is below no effect"),
    Column("probability_within_margins", FLOAT, V0_3,
           "That it lies between the two margins of an equivalence design"),
    Column("sign_probability replication_probability", FLOAT, V0_2,
           "Only with [an empirical prior](unknown-design.md#empirical-priors)", optional=True),
))

CURVES = Table(
    "curves", V0_1, "With `--curves`: about 80 thresholds for each comparison and analysis.", (
    *_COMPARISON,
    _DIRECTION,
    _ANALYSIS,
    Column("threshold", FLOAT, V0_1, "Ascending"),
    _ACCEPTABILITY,
))
# fmt: on
