"""Re-analyse randomised trials with ACCEPT and the five-step assessment."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trialaccept._version import __version__

if TYPE_CHECKING:
    from trialaccept.api import analyse, load, summarise_prior
    from trialaccept.core.errors import (
        InputError,
        PluginError,
        TrialAcceptError,
        UsageError,
    )
    from trialaccept.core.questions import Option, Question
    from trialaccept.core.settings import ReadOptions
    from trialaccept.engine.result import Result
    from trialaccept.plugin.forms import COUNTS_SCHEMA, LOGRANK_SCHEMA, MEANS_SCHEMA
    from trialaccept.plugin.hookspecs import hookimpl
    from trialaccept.plugin.measure import (
        Effects,
        InputForm,
        Measure,
        Posterior,
        Prior,
        Score,
        rule,
    )
    from trialaccept.plugin.patient_form import PatientForm, Patients
    from trialaccept.plugin.reader import Reader, Sheet
    from trialaccept.plugin.stage import Section, Stage
    from trialaccept.stats.distribution import Distribution
    from trialaccept.stats.errors import NotEstimable

# Each name is imported on first use, so that `trialaccept --help` loads no numerical library.
_HOMES = {
    "api": ("analyse", "load", "summarise_prior"),
    "core.errors": ("InputError", "PluginError", "TrialAcceptError", "UsageError"),
    "core.questions": ("Option", "Question"),
    "core.settings": ("ReadOptions",),
    "engine.result": ("Result",),
    "plugin.forms": ("COUNTS_SCHEMA", "LOGRANK_SCHEMA", "MEANS_SCHEMA"),
    "plugin.hookspecs": ("hookimpl",),
    "plugin.measure": ("Effects", "InputForm", "Measure", "Posterior", "Prior", "Score", "rule"),
    "plugin.patient_form": ("PatientForm", "Patients"),
    "plugin.reader": ("Reader", "Sheet"),
    "plugin.stage": ("Section", "Stage"),
    "stats.distribution": ("Distribution",),
    "stats.errors": ("NotEstimable",),
}

__all__ = [
    "COUNTS_SCHEMA",
    "LOGRANK_SCHEMA",
    "MEANS_SCHEMA",
    "Distribution",
    "Effects",
    "InputError",
    "InputForm",
    "Measure",
    "NotEstimable",
    "Option",
    "PatientForm",
    "Patients",
    "PluginError",
    "Posterior",
    "Prior",
    "Question",
    "ReadOptions",
    "Reader",
    "Result",
    "Score",
    "Section",
    "Sheet",
    "Stage",
    "TrialAcceptError",
    "UsageError",
    "__version__",
    "analyse",
    "hookimpl",
    "load",
    "rule",
    "summarise_prior",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"trialaccept.{module}"), name)
    raise AttributeError(f"module 'trialaccept' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
