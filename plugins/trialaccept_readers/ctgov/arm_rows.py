"""Rows made from a study's posted arm values: its outcomes, serious adverse events and deaths."""

import re
from collections import Counter
from collections.abc import Iterator

from trialaccept.toolkit import row_names
from trialaccept_readers.ctgov.controls import POSTED_ORDER, ControlChooser
from trialaccept_readers.ctgov.groups import Design
from trialaccept_readers.ctgov.record import (
    Group,
    UnusableError,
    at,
    groups_of,
    items,
    outcome_cells,
    outcomes,
    text,
)
from trialaccept_readers.ctgov.spreads import checked_spread
from trialaccept_readers.ctgov.values import Form, Line, arm_cells, form_of, is_baseline, lines_of

_PER_ARM = (
    *("events", "percent", "n", "mean", "sd", "se", "ci_lower", "ci_upper"),
    *("median", "q1", "q3", "min", "max"),
)
_SIDES = ("treatment", "control")
ARM_COLUMNS = (
    *("family", "benefit", "control_from"),
    *(f"{name}_{side}" for side in _SIDES for name in _PER_ARM),
)
# By what the choice of control rests on.
ASSUMPTIONS = {
    "name": "arms were compared with the one named as a control, such as placebo or usual care.",
    "arm type": "arms were compared with the one registered as the comparator.",
    "add-on": "arms that add to another arm's treatment were compared with that arm.",
}
_HARMS = {"serious": "Serious adverse events", "deaths": "Deaths from any cause"}


def _harms(study: object) -> Iterator[dict[str, object]]:
    """The totals of the adverse events module, laid out as outcomes."""
    module = at(study, "resultsSection", "adverseEventsModule")
    groups = items(module, "eventGroups")

    def posted(key: str) -> list[dict[str, str]]:
        return [{"groupId": text(group, "id"), "value": text(group, key)} for group in groups]

    for key, title in _HARMS.items():
        affected = posted(f"{key}NumAffected")
        if any(count["value"] for count in affected):
            yield {
                "type": "ADVERSE_EVENTS",
                "title": title,
                "timeFrame": text(module, "timeFrame"),
                "populationDescription": text(module, "description"),
                "paramType": "COUNT_OF_PARTICIPANTS",
                "unitOfMeasure": "Participants",
                "groups": groups,
                "denoms": [{"counts": posted(f"{key}NumAtRisk")}],
                "classes": [{"categories": [{"measurements": affected}]}],
            }


def _result_lines(outcome: object, counts: Counter[str]) -> list[Line]:
    lines = []
    for line in lines_of(outcome):
        if is_baseline(outcome, line):
            counts["baseline lines left out"] += 1
        elif row_names.is_missing_data(line.label):
            counts["categories of missing data left out"] += 1
        else:
            lines.append(line)
    return lines


def _pair_cells(form: Form, line: Line, pair: tuple[Group, Group]) -> dict[str, str]:
    row = {
        "comparison": " vs ".join(group.title for group in pair),
        "groups": "; ".join(group.title for group in pair),
    }
    cells: dict[str, str] = {}
    try:
        for side, group in zip(_SIDES, pair, strict=True):
            values = arm_cells(form, line, group.id) | {"arm": group.title}
            cells |= {f"{name}_{side}": value for name, value in values.items()}
    except UnusableError as error:
        return row | {"problem": str(error)}
    sizes = "; ".join(cells[f"n_{side}"] for side in _SIDES)
    notes = f"{form.note};{line.note}"
    return row | cells | {"group_sizes": sizes, "ci_level": form.ci_level, "notes": notes}


def _outcome_rows(
    outcome: object, place: int, design: Design, chooser: ControlChooser, counts: Counter[str]
) -> Iterator[dict[str, str]]:
    groups = groups_of(outcome)
    if not (arm_sets := list(design.arm_sets(groups))):
        counts["outcomes without two separate arms"] += 1
        return
    if left_out := len(groups) - len({arm.id for arms in arm_sets for arm in arms}):
        counts["groups left out of an outcome as totals, empty or not arms"] += left_out
    lines = _result_lines(outcome, counts)
    for arms in arm_sets if lines else ():
        try:
            form = form_of(outcome, lines)
            subject = f"{chooser.trial} outcome {place}"
            form = checked_spread(form, outcome, subject, chooser.decisions)
            controls, basis = chooser.choose(arms)
        except UnusableError as error:
            titles = [arm.title for arm in arms]
            yield {
                "comparison": ", ".join(titles),
                "groups": "; ".join(titles),
                "problem": str(error),
            }
            continue
        pairs = [(arm, control) for arm in arms if arm not in controls for control in controls]
        for line in lines:
            name = ": ".join(filter(None, (text(outcome, "title"), line.label)))
            for pair in pairs:
                yield {"outcome": name, "control_from": basis} | _pair_cells(form, line, pair)


def arm_rows(
    study: object,
    shared: dict[str, str],
    chooser: ControlChooser,
    counts: Counter[str],
    *,
    has_analyses: bool = False,
) -> Iterator[dict[str, str]]:
    """Each row's cells, with its `problem` and `notes`. What is left out is added to `counts`."""
    design = Design.of(study)
    if design.crossover:
        counts["crossover studies whose arm values were left out"] += 1
        return
    names = at(study, "protocolSection", "identificationModule")
    clustered = re.search(
        r"cluster[ -](\w+ )?(randomi|trial|rct)",
        f"{text(names, 'briefTitle')} {text(names, 'officialTitle')}".lower(),
    )
    for place, outcome in enumerate((*outcomes(study), *_harms(study)), 1):
        if not items(outcome, "classes"):
            continue
        about = shared | outcome_cells(outcome)
        is_harm = about["outcome_type"] == "ADVERSE_EVENTS"
        # Families of their own, or an outcome would count twice beside its posted analysis.
        about["family"] = f"arm values, {'harms' if is_harm else about['role'] or 'other'}"
        if has_analyses and about["role"] == "primary":
            # Whether the primary outcome failed is for the sponsor's analyses to say.
            about["role"] = ""
        for row in _outcome_rows(outcome, place, design, chooser, counts):
            by_order = row.get("control_from") == POSTED_ORDER
            flags = {
                "from_arm_values": True,
                "reference_arm_unknown": by_order,
                "not_randomised": not design.randomised,
                "may_be_clustered": clustered,
            }
            notes = [code for code, applies in flags.items() if applies]
            notes += row.get("notes", "").split(";")
            benefit = "lower" if is_harm and not by_order else ""
            yield about | row | {"benefit": benefit, "notes": ";".join(filter(None, notes))}
