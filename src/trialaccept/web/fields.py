"""The form's fields, from what the measures and stages declare."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from trialaccept.core.columns import ARMS, CHOICES, DESCRIBED, GROUPS, Kind, inputs, label
from trialaccept.plugin.fitted import FITTED
from trialaccept.plugin.measure import InputForm
from trialaccept.plugin.registry import Registry


@dataclass(frozen=True)
class Field:
    """`effect` marks a value on the measure's scale. `forms`, if any, say when it is shown."""

    name: str
    label: str
    hint: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    effect: bool = False
    forms: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        """For a choice about a file: how the command line, and so every message, names it."""
        if self.name in FILE_DEFAULTS:
            return f"--set {self.name}"
        return "--" + self.name.replace("_", "-")


_FORM_NAMES = {
    "published": "A published result",
    "estimate_with_sizes": "An estimate and the arms’ sizes",
    "counts": "Counts of events",
    "means": "Means and SDs",
    "logrank": "Log-rank statistics",
    "person_time": "Events and person-time",
}
# Other ways of reporting an arm: the form that each becomes, its name, and what it asks of an arm.
_CONVERTED = {
    "percentages": ("counts", "Percentages", ("percent", "n")),
    "errors": ("means", "Means and standard errors", ("mean", "se", "n")),
    "medians": ("means", "Medians and quartiles", ("median", "q1", "q3", "n")),
}
_PUBLISHED = ("estimate", "ci_lower", "ci_upper")
_SPELT = {
    "obrien_fleming": "O’Brien-Fleming",
    "haybittle_peto": "Haybittle-Peto",
    "classical_obrien_fleming": "Classical O’Brien-Fleming",
    "all_required": "All must succeed",
}
# The form asks for these in its own words.
_ASKED = ("measure", "benefit", "unacceptable", "mcid")
PRIORS = {
    "sceptical": "Centred on no effect, or on the margin. Needs the planned effect.",
    "enthusiastic": "Centred on the planned effect.",
    "pessimistic": "Centred on as much harm as the planned benefit.",
    "empirical": "From Cochrane's efficacy outcomes. Needs no plan.",
}
FILE_DEFAULTS = ("measure", "benefit", "ci_level", "thresholds", "multiplicity", "trial")
GROUP_BY = Field("group_by", "Split the findings by", "A column, such as year.")
POOL_BY = Field("pool_by", "Pool the trials by", "Columns such as outcome. A review needs none.")
FILE_OPTIONS = (
    Field("sheet", "Sheet", "Its name or number."),
    Field("header_row", "Header row", "The line that holds the column names."),
    Field(
        "decimal",
        "Decimal mark",
        "",
        {"": "As the file shows", ".": "Point (0.5)", ",": "Comma (0,5)"},
    ),
    Field("missing", "Codes for missing", "With ; between them, as in -99; NR"),
    Field("delimiter", "Cell separator", "One character, or the word tab."),
    Field("encoding", "Text encoding", "If accents look wrong, as in cp1250."),
    Field("control", "Control arm", "Where each arm has a row: its labels, with ; between them."),
    Field("from_arms", "Registry records", "", {"": "Posted analyses", "true": "Arm values too"}),
    Field("ignore", "Columns to pass over", "Their headers, with ; between them."),
)


def _declared(registry: Registry) -> list[tuple[str, InputForm]]:
    forms = ((name, form) for name in registry.measures for form in registry.forms(name).values())
    return [(name, form) for name, form in forms if form is not FITTED]


def form_columns(registry: Registry) -> dict[tuple[str, str], list[str]]:
    """By measure and form, the columns that are asked for first. The required ones lead."""
    by_form = {}
    for measure, form in _declared(registry):
        asked = _PUBLISHED if form.name == "published" else form.schema.columns
        by_form[measure, form.name] = sorted(asked, key=lambda name: name.endswith("_control"))
        for name, (becomes, _, statistics) in _CONVERTED.items():
            if becomes == form.name:
                by_form[measure, name] = [f"{each}_{arm}" for arm in ARMS for each in statistics]
    return by_form


def required(registry: Registry, measure: str, form: str) -> list[str]:
    declared = registry.forms(measure).get(form) if measure in registry.measures else None
    return declared.required if declared else form_columns(registry).get((measure, form), [])


def column_field(registry: Registry, name: str, forms: Iterable[str] = ()) -> Field:
    choices = CHOICES.get(name, ()) if name not in registry.taken else ()
    worded = {
        choice: _SPELT.get(choice, choice.replace("_", " ").capitalize()) for choice in choices
    }
    if name == "expected_measure":
        worded = {key: measure.title for key, measure in registry.measures.items()}
    schemas = [stage.columns for stage in registry.stages.values() if stage.columns]
    schemas += [form.schema for form in registry.all_forms()]
    declared = next((schema.columns[name] for schema in schemas if name in schema.columns), None)
    return Field(
        name,
        getattr(declared, "title", None) or label(name),
        getattr(declared, "description", None)
        or (DESCRIBED[name].hint if name in DESCRIBED else ""),
        {"": "Default", **worded} if worded else {},
        registry.columns[name] in (Kind.EFFECT, Kind.EFFECTS),
        tuple(forms),
    )


def page_values(registry: Registry) -> dict[str, Any]:
    columns = form_columns(registry)
    names = {**_FORM_NAMES, **{name: title for name, (_, title, _) in _CONVERTED.items()}}
    data = dict.fromkeys(name for members in columns.values() for name in members)
    staged = [
        name
        for stage in registry.stages.values()
        if stage.columns
        for name in stage.columns.columns
    ]

    def fields(*groups: str, forms: Iterable[str] = ()) -> list[Field]:
        members = (name for group in groups for name in GROUPS[group])
        return [column_field(registry, n, forms) for n in members if n not in (*_ASKED, *data)]

    def scale(name: str) -> str:
        measure = registry.measures[name]
        return "points" if measure.proportion else "ratio" if measure.scale == "log" else "units"

    return {
        "measures": [
            {
                "name": name,
                "title": measure.title,
                "scale": scale(name),
                "forms": {form: members for (of, form), members in columns.items() if of == name},
            }
            for name, measure in registry.measures.items()
        ],
        "forms": {form: names.get(form, label(form)) for _, form in columns},
        "data": [column_field(registry, name) for name in data],
        "folds": {
            "No 95% interval?": fields(inputs.PUBLISHED, forms=["published"]),
            "Name and labels": fields(inputs.LABELS),
            "Design values": fields(inputs.DESIGN)
            + [column_field(registry, n) for n in dict.fromkeys(staged)],
            "Early stopping and multiplicity": fields(inputs.STOPPING, inputs.MULTIPLICITY),
        },
        "menus": {
            **{
                group: {name: label(name) for name in members if name in registry.columns}
                for group, members in GROUPS.items()
            },
            "One row for each arm": {
                "arm": "The arm's label",
                "mean": "The arm's mean",
                "sd": "The arm's SD",
            },
            "Others": {
                "ci": "Both limits in one cell",
                "variance": "Variance of the estimate",
                **{
                    f"non_events_{arm}": f"{arm.capitalize()}: patients without the event"
                    for arm in ARMS
                },
                **{name: label(name) for name in registry.columns if name not in DESCRIBED},
            },
        },
    }
