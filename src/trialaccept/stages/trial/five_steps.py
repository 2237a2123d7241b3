"""The stages of the five-step assessment (Jakobsen et al. 2014). Step 1 comes with the effects."""

from typing import Any

import polars as pl

from trialaccept.plugin.context import Context
from trialaccept.plugin.stage import Stage
from trialaccept.stages.shared.bayes_factor import bayes_factors
from trialaccept.stages.trial.clinical import clinical
from trialaccept.stages.trial.conclusions import conclusions
from trialaccept.stages.trial.interim import interim
from trialaccept.stages.trial.multiplicity import multiplicity
from trialaccept.stages.trial.power import power
from trialaccept.stages.trial.verdict import verdicts

_STEPS = ("bayes_factors", "interim", "adjusted", "power")

# In an order that can run, because the check on rounding runs them again.
_DECIDING = (
    Stage("bayes_factor", bayes_factors, ("comparisons",), "bayes_factors", "results"),
    Stage("interim", interim, ("context", "comparisons"), "interim", "results"),
    Stage(
        "multiplicity",
        multiplicity,
        ("context", "checked", "comparisons", "interim"),
        "adjusted",
        "results",
    ),
    Stage("power", power, ("context", "comparisons"), "power", "results"),
    Stage("verdict", verdicts, ("comparisons", *_STEPS), "verdicts", "results"),
)
STAGES = (
    *_DECIDING,
    Stage("clinical", clinical, ("context", "comparisons"), "clinical", "results"),
    Stage(
        "conclusions", conclusions, ("comparisons", *_STEPS, "verdicts"), "_conclusions", "results"
    ),
)


def decided(context: Context, checked: pl.DataFrame, comparisons: pl.DataFrame) -> pl.DataFrame:
    """The verdicts that these comparisons would get."""
    frames: dict[str, Any] = {"context": context, "checked": checked, "comparisons": comparisons}
    for stage in _DECIDING:
        frames[stage.gives] = stage.function(*(frames[need] for need in stage.needs))
    decisions: pl.DataFrame = frames["verdicts"]
    return decisions
