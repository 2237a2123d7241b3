"""ClinicalTrials.gov API v2 JSON: a row for each posted analysis, and on request from arms."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from trialaccept import InputError, Reader, ReadOptions, Sheet, hookimpl
from trialaccept.toolkit import Decisions, arm_names
from trialaccept_readers import json_lines
from trialaccept_readers._json import parse, records_sheet
from trialaccept_readers._text import as_utf8, opening
from trialaccept_readers.ctgov.analysis import has_margin, is_within_group, published
from trialaccept_readers.ctgov.arm_rows import ARM_COLUMNS, ASSUMPTIONS, arm_rows
from trialaccept_readers.ctgov.controls import (
    POSTED_ORDER,
    QUESTION,
    ControlChooser,
    evident_controls,
)
from trialaccept_readers.ctgov.direction import compared
from trialaccept_readers.ctgov.groups import Design
from trialaccept_readers.ctgov.record import (
    FROM_OUTCOME,
    Group,
    UnusableError,
    at,
    group_ids,
    group_sizes,
    groups_of,
    items,
    number,
    outcome_cells,
    outcomes,
    text,
)

MAX_MEGABYTES = 1024

_ARMS_ONLY = "studies that only --from-arms would analyse"
_TRY_ARMS = "arm values were posted with no analysis of them. To compare the arms, use --from-arms."
_FROM_ANALYSIS = {
    "posted_parameter": "paramType",
    "posted_estimate": "paramValue",
    "posted_ci_lower": "ciLowerLimit",
    "posted_ci_upper": "ciUpperLimit",
    "posted_ci_level": "ciPctValue",
    "posted_ci_sides": "ciNumSides",
    "posted_dispersion_type": "dispersionType",
    "posted_dispersion": "dispersionValue",
    "posted_p_value": "pValue",
    "analysis_type": "nonInferiorityType",
    "analysis_method": "statisticalMethod",
    "analysis_description": "groupDescription",
    "other_analysis": "otherAnalysisDescription",
    "estimate_comment": "estimateComment",
    "p_value_comment": "pValueComment",
    "method_comment": "statisticalComment",
    "margin_comment": "nonInferiorityComment",
}
_COLUMNS = tuple(
    dict.fromkeys(
        (
            *("trial", "outcome", "comparison", "timepoint", "role", "n", "measure", "estimate"),
            *("se", "ci_lower", "ci_upper", "ci_level", "ci_sides", "p_value"),
            *("title", "year", "phase", "allocation", "sponsor_class", "intervention_model"),
            *("enrolment", "enrolment_type", "groups", "group_sizes"),
            *("arm_treatment", "arm_control"),
            *FROM_OUTCOME,
            *_FROM_ANALYSIS,
        )
    )
)


def _is_study(value: object) -> bool:
    return isinstance(value, dict) and any(
        key in value and not isinstance(value[key], str)
        for key in ("protocolSection", "resultsSection")
    )


def _study_cells(study: object) -> dict[str, str]:
    protocol = at(study, "protocolSection")
    design = at(protocol, "designModule")
    count, kind = (text(design, "enrollmentInfo", key) for key in ("count", "type"))
    completed = text(protocol, "statusModule", "primaryCompletionDateStruct", "date")
    return {
        "trial": text(protocol, "identificationModule", "nctId"),
        "title": text(protocol, "identificationModule", "briefTitle"),
        "year": completed[:4] if re.match(r"[0-9]{4}", completed) else "",
        "phase": "; ".join(map(text, items(design, "phases"))),
        "allocation": text(design, "designInfo", "allocation"),
        "sponsor_class": text(protocol, "sponsorCollaboratorsModule", "leadSponsor", "class"),
        "intervention_model": text(design, "designInfo", "interventionModel"),
        "enrolment": count,
        "enrolment_type": kind,
        "n": count if kind.upper() == "ACTUAL" and count.isdecimal() and number(count) else "",
    }


def _has_control_first(pair: list[Group]) -> bool:
    named = [arm_names.mentions_control(group.title) for group in pair]
    return evident_controls(pair)[0] == pair[:1] or named == [True, False]


def _rows(study: object) -> Iterator[dict[str, str]]:
    """The cells of each analysis, with its `problem` and `notes`."""
    shared = _study_cells(study)
    crossover = shared["intervention_model"].upper() == "CROSSOVER"
    design = Design.of(study)
    for outcome in (each for each in outcomes(study) if items(each, "analyses")):
        by_id = {group.id: group for group in design.matched(groups_of(outcome))}
        sizes = group_sizes(outcome)
        about = outcome_cells(outcome)
        for analysis in items(outcome, "analyses"):
            groups = group_ids(analysis)
            named = [by_id.get(group) or Group(group, group, 0) for group in groups]
            names = [group.title for group in named]
            row = shared | about | {name: text(analysis, k) for name, k in _FROM_ANALYSIS.items()}
            # Not "versus": the order of the groups does not say which is the reference.
            row["comparison"] = " | ".join(names)
            row["groups"] = "; ".join(names)
            row["group_sizes"] = "; ".join(sizes.get(group) or "NA" for group in groups)
            try:
                cells, notes = published(analysis, outcome, groups)
            except UnusableError as error:
                yield row | {"problem": str(error)}
                continue
            within_group = not crossover and is_within_group(analysis)
            pair = [] if within_group else compared(analysis, outcome, named, cells)
            is_reversed = bool(pair) and _has_control_first(pair)
            if pair and not is_reversed:
                cells |= {"arm_treatment": pair[0].title, "arm_control": pair[1].title}
            flags = {
                "reference_arm_unknown": not pair,
                "control_against_treatment": is_reversed,
                "margin_unknown": has_margin(analysis),
                "not_randomised": shared["allocation"].upper() != "RANDOMIZED",
                "within_group": within_group,
            }
            notes += [code for code, applies in flags.items() if applies]
            yield row | cells | {"notes": ";".join(filter(None, notes))}


def _told_apart(rows: list[dict[str, str]], word: str = "analysis") -> list[dict[str, str]]:
    """Numbers the rows that only free text tells apart, such as visits or subscales."""
    keys = [(row["outcome"], row["timepoint"], row["comparison"]) for row in rows]
    totals, seen = Counter(keys), Counter[tuple[str, str, str]]()
    for row, key in zip(rows, keys, strict=True):
        seen[key] += 1
        if totals[key] > 1:
            row["comparison"] = f"{row['comparison']} ({word} {seen[key]})".strip()
    return rows


def _studies_sheet(
    studies: Sequence[object], messages: Sequence[str], options: ReadOptions
) -> Sheet:
    rows: list[dict[str, str]] = []
    derived: list[dict[str, str]] = []
    counts = Counter(studies=0)
    # Without --from-arms, the arms are only tried, to see whether to suggest it.
    decisions = Decisions(options.answers if options.from_arms else {QUESTION: POSTED_ORDER})
    for study in studies:
        if not _is_study(study):
            rows.append({"problem": "the entry is not a study record. Download the list again."})
            continue
        posted = _told_apart(list(_rows(study)))
        rows += posted
        counts["studies"] += 1
        if not posted:
            counts["studies with no posted analysis"] += 1
        shared = _study_cells(study)
        chooser = ControlChooser(shared["trial"], options.control, decisions)
        if options.from_arms:
            from_arms = arm_rows(study, shared, chooser, counts, has_analyses=bool(posted))
            derived += _told_apart(list(from_arms), "result")
        elif not posted and any(
            "problem" not in row for row in arm_rows(study, shared, chooser, Counter())
        ):
            # A count, as well as a message, because only counts are told when a run has no rows.
            counts[_ARMS_ONLY] += 1
    if 2 * counts[_ARMS_ONLY] > counts["studies"] - counts["studies with no posted analysis"]:
        messages = [*messages, _TRY_ARMS]
    rows += derived
    names = dict.fromkeys((*_COLUMNS, *ARM_COLUMNS)) if options.from_arms else _COLUMNS

    def column(name: str) -> pl.Series:
        return pl.Series(name, [row.get(name) or None for row in rows], dtype=pl.String)

    return Sheet(
        pl.DataFrame([column(name) for name in names]),
        problems=column("problem"),
        notes=column("notes"),
        messages=messages,
        counts=dict(counts),
        headers="exact",
        decisions=decisions if options.from_arms else None,
        assumptions=[
            said
            for basis, said in ASSUMPTIONS.items()
            if any(row.get("control_from") == basis and "problem" not in row for row in derived)
        ],
    )


def _first_of_many_lines(data: bytes) -> object:
    first, _, rest = data.lstrip().partition(b"\n")
    try:
        return parse(first) if rest.strip() else None
    except InputError:
        return None


def read(path: Path, options: ReadOptions) -> list[Sheet]:
    if path.stat().st_size > MAX_MEGABYTES << 20:
        raise InputError(
            f"it is over {MAX_MEGABYTES:,} MB. Split it into a folder of smaller files."
        )
    data, messages = as_utf8(path.read_bytes(), options)
    try:
        value = parse(data)
    except InputError:
        first = _first_of_many_lines(data)
        if not isinstance(first, dict):
            raise
        if not _is_study(first):
            return json_lines.read(path, options)
        value = [parse(line, n) for n, line in enumerate(data.splitlines(), 1) if line.strip()]
    if _is_study(value):
        return [_studies_sheet([value], messages, options)]
    page = at(value, "studies")
    if isinstance(page, list) and (not page or any(map(_is_study, page))):
        if at(value, "nextPageToken"):
            messages.append(
                "it is one page of a longer search. Make sure that you have the others."
            )
        return [_studies_sheet(page, messages, options)]
    if isinstance(value, list):
        if any(map(_is_study, value)):
            return [_studies_sheet(value, messages, options)]
        records = [record for record in value if isinstance(record, dict)]
        if any(not any(isinstance(cell, dict) for cell in record.values()) for record in records):
            return [records_sheet(value, messages=messages)]
    raise InputError(
        "it is JSON, but neither ClinicalTrials.gov API v2 studies nor a table. "
        "Give whole study records, or a list with one flat object for each comparison."
    )


def recognises(head: bytes) -> bool:
    # A UTF-8 mark shows as three Latin-1 letters here.
    return bool(re.match(r'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"', opening(head) or ""))


@hookimpl
def trialaccept_readers() -> list[Reader]:
    return [Reader("clinicaltrials_gov", (".json",), read, recognises)]
