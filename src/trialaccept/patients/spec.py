"""Checking a `[[patients]]` section against its measure, before any file is read."""

from trialaccept.core.columns import slug
from trialaccept.core.errors import UsageError, suggest
from trialaccept.core.settings import PatientSection
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import Measure

_KEYS = {
    "binary": "event",
    "continuous": "value",
    "time_to_event": "time, with event or censored",
}


def design_of(section: PatientSection, context: Context) -> dict[str, str]:
    """The section's own cells, over the run's defaults."""
    return context.settings.defaults | section.cells


def measure_of(section: PatientSection, context: Context) -> Measure:
    registry = context.registry
    typed = design_of(section, context).get("measure")
    if typed is None:
        raise UsageError('name the measure, as in measure = "hazard_ratio".')
    fitted = [name for name, measure in registry.measures.items() if measure.patients]
    name, as_log = registry.spellings.get(slug(typed), ("", False))
    if name not in fitted or as_log:
        raise UsageError(f"{typed!r} is no measure for patient data. {suggest(typed, fitted)}")
    return registry.measures[name]


def check_section(section: PatientSection, context: Context) -> None:
    registry, measure = context.registry, measure_of(section, context)
    form = measure.patients
    assert form
    options = set(form.options.columns) if form.options else set()
    forms = registry.all_forms()
    data = {name for each in forms for name in each.schema.columns} - options
    allowed = [name for name in registry.columns if name not in data]
    for key in section.cells:
        if key not in allowed:
            choices = [*PatientSection.model_fields, *allowed]
            raise UsageError(f"unknown key {key!r}. {suggest(key, choices)}")
    for label in ("trial", "outcome"):
        if label in section.cells and getattr(section, f"{label}_column"):
            raise UsageError(f"give {label} or {label}_column, not both.")
    if "trial" not in design_of(section, context) and not section.trial_column:
        raise UsageError('name the trial, with trial = "NAME" or trial_column = "HEADER".')
    given = {key for key in ("time", "event", "censored", "value") if getattr(section, key)}
    wanted = {
        "binary": [{"event"}],
        "continuous": [{"value"}],
        "time_to_event": [{"time", "event"}, {"time", "censored"}],
    }
    if given not in wanted[form.outcome]:
        found = ", ".join(sorted(given)) or "none"
        raise UsageError(f"{measure.name} needs {_KEYS[form.outcome]}; the section has {found}.")
    if (section.covariates or section.strata) and not form.adjusts:
        raise UsageError(f"{measure.name} cannot be adjusted. Remove covariates and strata.")
    if section.treatment == section.control:
        raise UsageError(f"treatment and control are both {section.control!r}. Correct one.")
    if stray := set(section.factors) - set(section.covariates):
        raise UsageError(f"the factors {sorted(stray)} are not among the covariates. Add them.")
    labels = (section.trial_column, section.outcome_column, section.arm, *section.subgroups)
    if section.subject and section.subject in labels:
        raise UsageError(f"{section.subject!r} identifies patients, so it cannot label a row.")
    outcome = {getattr(section, key) for key in given}
    if twice := outcome & {*section.covariates, *section.strata, *section.subgroups}:
        raise UsageError(f"{twice.pop()!r} is the outcome, so nothing can be adjusted for it.")
