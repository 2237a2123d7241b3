"""RevMan 5 files: a row for each study's data in each analysis."""

import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from trialaccept import InputError, Reader, ReadOptions, Sheet, hookimpl
from trialaccept_readers import _xml
from trialaccept_readers._cochrane import bias_domain, review_number, review_sheet, tidy
from trialaccept_readers._cochrane_data import Analysis, Entry, number
from trialaccept_readers._cochrane_pools import Pooling, Total, settings, total
from trialaccept_readers._text import opening

_ROOT = "COCHRANE_REVIEW"
_FORMS = {
    "DICH_OUTCOME": "counts",
    "CONT_OUTCOME": "means",
    "IV_OUTCOME": "published",
    "IPD_OUTCOME": "logrank",
}
_ENTRIES = ("DICH_DATA", "CONT_DATA", "IV_DATA", "IPD_DATA", "OTHER_DATA", "TEST_DATA")
_ATTRIBUTES = {
    "events_treatment": "EVENTS_1",
    "events_control": "EVENTS_2",
    "n_treatment": "TOTAL_1",
    "n_control": "TOTAL_2",
    "mean_treatment": "MEAN_1",
    "mean_control": "MEAN_2",
    "sd_treatment": "SD_1",
    "sd_control": "SD_2",
    "o_minus_e": "O_E",
    "logrank_variance": "VAR",
    "estimate": "ESTIMATE",
    "se": "SE",
}
_OF_ENTRY = (*_ATTRIBUTES.values(), "STUDY_ID", "ESTIMABLE", "EFFECT_SIZE", "WEIGHT")
_OF_OTHERS = {
    *("ID", "DOI", "NAME", "YEAR", "NO", "EFFECT_MEASURE", "LOG_DATA", "SWAP_EVENTS"),
    *("METHOD", "RANDOM", "TOTALS", "CI_TOTAL", "EFFECT_SIZE", "CI_START", "CI_END"),
    *("STUDY_ID", "RESULT"),
}
_SECTIONS = ("STUDIES_AND_REFERENCES", "QUALITY_ITEMS", "ANALYSES_AND_DATA")
# RevMan 5 asks whether a study was free of each bias. From the best answer to the worst:
_RISKS = {"YES": "low", "UNKNOWN": "some_concerns", "NO": "high"}
# An entry's line and attributes wait as one text, which saves room. XML cannot hold its separator.
_PACKED = "#packed"
_AT_ONCE = 2000  # entries


def read(path: Path, options: ReadOptions) -> list[Sheet]:
    root = _xml.parse(path, options, _SECTIONS, _wanted)
    if root.tag != _ROOT:
        raise InputError(
            f"it starts with <{root.tag[:40]}>, not RevMan 5's <{_ROOT}>. "
            "Download the review's data again."
        )
    # The Cochrane Library's data-only files have no DOI, and an ID of zeros.
    identifier = root.get("ID", "")
    review = review_number(root.get("DOI", ""), path.name) or (
        identifier if identifier.strip("0") else path.stem
    )
    studies = _studies(root)
    entries = (
        entry
        for section in root.findall("ANALYSES_AND_DATA")
        for entry in _entries(section, Analysis(), "", Pooling(), studies)
    )
    return [review_sheet(review, _batches(entries))]


def _studies(root: Element) -> dict[str, dict[str, str]]:
    """Each study's name, year and risk of bias in each domain.

    A domain may be judged apart for groups of outcomes. The file does not say which analysis is in
    which group, so the worst stands for all.
    """
    studies = {
        study.get("ID", ""): {"name": study.get("NAME", ""), "year": study.get("YEAR", "")}
        for study in root.iter("STUDY")
    }
    for item in root.iter("QUALITY_ITEM"):
        domain = bias_domain(_text(item, "NAME"))
        for answer, risk in _RISKS.items():
            for entry in item.iterfind(f".//QUALITY_ITEM_DATA_ENTRY[@RESULT='{answer}']"):
                studies.setdefault(entry.get("STUDY_ID", ""), {})[domain] = risk
    return studies


def _batches(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    batch: list[Entry] = []
    for entry in entries:
        if len(batch) >= _AT_ONCE and entry.analysis is not batch[-1].analysis:
            yield batch
            batch = []
        batch.append(entry)
    yield batch


def _wanted(tag: str, attributes: dict[str, str], line: int) -> dict[str, str]:
    if tag in _ENTRIES:
        return {_PACKED: "\0".join([str(line), *(attributes.get(key, "") for key in _OF_ENTRY)])}
    return {key: sys.intern(attributes[key]) for key in _OF_OTHERS & attributes.keys()}


def _entries(
    parent: Element,
    analysis: Analysis,
    subgroup: str,
    pooling: Pooling,
    studies: Mapping[str, Mapping[str, str]],
) -> Iterator[Entry]:
    for element in parent:
        if element.tag in _ENTRIES:
            yield _entry(element, analysis, subgroup, pooling, studies)
        elif element.tag.endswith("_OUTCOME") or element.tag == "TEST":
            yield from _entries(element, _analysis(parent, element), "", _pooling(element), studies)
        elif element.tag.endswith("_SUBGROUP"):
            shown = parent.get("TOTALS") in ("YES", "SUB")
            of_subgroup = replace(pooling, in_subgroup=shown, subtotal=_total(element))
            yield from _entries(element, analysis, _text(element, "NAME"), of_subgroup, studies)
        else:
            yield from _entries(element, analysis, subgroup, pooling, studies)


def _total(element: Element) -> Total:
    return total(*(number(element.get(key, "")) for key in ("EFFECT_SIZE", "CI_START", "CI_END")))


def _pooling(outcome: Element) -> Pooling:
    """RevMan 5 keeps a method and a model on analyses that cannot use them."""
    counts, method = outcome.tag == "DICH_OUTCOME", outcome.get("METHOD", "")
    if counts and outcome.get("EFFECT_MEASURE") == "PETO_OR":
        method = "PETO"
    random = outcome.get("RANDOM") == "YES" and outcome.tag != "IPD_OUTCOME"
    methods = settings(
        method * counts,
        random=random and not (counts and method == "PETO"),
        level=number(outcome.get("CI_TOTAL", "")),
    )
    return Pooling(methods, in_total=outcome.get("TOTALS") == "YES", total=_total(outcome))


def _analysis(comparison: Element, outcome: Element) -> Analysis:
    form = _FORMS.get(outcome.tag, "")
    measure = _text(outcome, "EFFECT_MEASURE") or outcome.get("EFFECT_MEASURE", "")
    if form == "counts" and outcome.get("METHOD") == "PETO" and measure in ("OR", ""):
        measure = "PETO_OR"
    return Analysis(
        number=".".join(filter(None, (comparison.get("NO"), outcome.get("NO")))),
        comparison=_text(comparison, "NAME"),
        outcome=_text(outcome, "NAME"),
        form=form,
        measure=measure,
        log_scale=outcome.get("LOG_DATA") == "YES",
        swapped=outcome.get("SWAP_EVENTS") == "YES",
        groups=(_text(outcome, "GROUP_LABEL_1"), _text(outcome, "GROUP_LABEL_2")),
        graph=(_text(outcome, "GRAPH_LABEL_1"), _text(outcome, "GRAPH_LABEL_2")),
    )


def _entry(
    element: Element,
    analysis: Analysis,
    subgroup: str,
    pooling: Pooling,
    studies: Mapping[str, Mapping[str, str]],
) -> Entry:
    line, *values = element.attrib[_PACKED].split("\0")
    attributes = dict(zip(_OF_ENTRY, values, strict=True))
    identifier = attributes["STUDY_ID"]
    study = studies.get(identifier, {})
    data = {name: attributes[key].strip() for name, key in _ATTRIBUTES.items()}
    if analysis.form != "published":
        data["se"] = ""  # RevMan's result, not the study's data
    return Entry(
        analysis,
        line=int(line),
        study=tidy(study.get("name") or identifier.removeprefix("STD-")),
        subgroup=subgroup,
        data=data,
        effect="" if attributes["ESTIMABLE"] == "NO" else attributes["EFFECT_SIZE"],
        carried={
            "year": study.get("year", ""),
            "meta_analysis_weight": attributes["WEIGHT"],
            "footnote": _text(element, "FOOTNOTE"),
            **{name: risk for name, risk in study.items() if name.startswith("bias_")},
        },
        pooling=pooling,
    )


def _text(parent: Element, tag: str) -> str:
    element = parent.find(tag)
    return "" if element is None else tidy("".join(element.itertext()))


def _is_revman(head: bytes) -> bool:
    return bool(re.match(rf"(?s)\s*(?=<).*?<{_ROOT}\b", (opening(head) or "").lstrip("\ufeff")))


@hookimpl
def trialaccept_readers() -> list[Reader]:
    return [Reader("revman", (".rm5",), read, _is_revman)]
