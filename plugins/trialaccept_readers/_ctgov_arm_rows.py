"""Rows made from a study's posted arm values: its outcomes, serious adverse events and deaths."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from trialaccept_readers._ctgov_groups import Design, Group, comparisons
from trialaccept_readers._ctgov_posted import UnusableError
from trialaccept_readers._ctgov_record import at, group_sizes, items, outcome_cells, outcomes, text
from trialaccept_readers._ctgov_values import arm_cells, form_of, is_baseline, lines_of, whole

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
    "name": (
        "arms were compared with the one named like a control, such as placebo or usual care. "
        "Choose another with --control."
    ),
    "arm type": (
        "arms were compared with the one registered as the comparator. Choose another with "
        "--control."
    ),
    "posted order": (
        "where neither of two arms is plainly the control, the first posted was compared with the "
        "second. Name the control with --control."
    ),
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


def _groups(outcome: object) -> list[Group]:
    tables = [group_sizes(outcome), *map(group_sizes, items(outcome, "classes"))]
    titles = {text(group, "id"): text(group, "title") for group in items(outcome, "groups")}
    return [
        Group(key, title or key, max(whole(sizes.get(key, "")) or 0 for sizes in tables))
        for key, title in titles.items()
    ]


def _outcome_rows(
    outcome: object, pairs: list[tuple[Group, Group]], counts: Counter[str]
) -> Iterator[dict[str, str]]:
    lines = list(lines_of(outcome))
    form = form_of(outcome, lines)
    for line in lines:
        if (line.is_baseline and len(lines) > 1) or is_baseline(outcome):
            counts["baseline lines left out"] += 1
            continue
        for pair in pairs:
            row = {
                "outcome": ": ".join(filter(None, (text(outcome, "title"), line.label))),
                "comparison": " vs ".join(group.title for group in pair),
                "groups": "; ".join(group.title for group in pair),
            }
            try:
                cells = {
                    f"{name}_{side}": value
                    for side, group in zip(_SIDES, pair, strict=True)
                    for name, value in arm_cells(form, line, group.id).items()
                }
            except UnusableError as error:
                yield row | {"problem": str(error)}
                continue
            sizes = "; ".join(cells[f"n_{side}"] for side in _SIDES)
            notes = f"{form.note};{line.note}"
            yield row | cells | {"group_sizes": sizes, "ci_level": form.ci_level, "notes": notes}


def arm_rows(
    study: object,
    shared: dict[str, str],
    control: Sequence[str],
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
    for outcome in (*outcomes(study), *_harms(study)):
        if not items(outcome, "classes"):
            continue
        about = shared | outcome_cells(outcome)
        is_harm = about["outcome_type"] == "ADVERSE_EVENTS"
        # Families of their own, or an outcome would count twice beside its posted analysis.
        about["family"] = f"arm values, {'harms' if is_harm else about['role'] or 'other'}"
        if has_analyses and about["role"] == "primary":
            # Whether the primary outcome failed is for the sponsor's analyses to say.
            about["role"] = ""
        groups = _groups(outcome)
        arms = design.arms_among(groups)
        try:
            pairs, basis = comparisons(arms, control) if len(arms) > 1 else ([], "")
            rows = list(_outcome_rows(outcome, pairs, counts)) if pairs else []
        except UnusableError as error:
            titles = [arm.title for arm in arms]
            named = {"comparison": ", ".join(titles), "groups": "; ".join(titles)}
            yield about | named | {"problem": str(error)}
            continue
        if not pairs:
            counts["outcomes without two separate arms"] += 1
        elif left_out := len(groups) - len(pairs) - 1:
            counts["groups left out of an outcome as totals, empty or not arms"] += left_out
        flags = {
            "from_arm_values": True,
            "reference_arm_unknown": basis == "posted order",
            "not_randomised": not design.randomised,
            "may_be_clustered": clustered,
        }
        about["control_from"] = basis
        about["benefit"] = "lower" if is_harm and basis != "posted order" else ""
        for row in rows:
            notes = [code for code, applies in flags.items() if applies]
            notes += row.get("notes", "").split(";")
            yield about | row | {"notes": ";".join(filter(None, notes))}
