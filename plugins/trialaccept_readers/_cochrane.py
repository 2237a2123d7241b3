"""What RevMan files and Cochrane data packages share: a review's entries, as one sheet."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from trialaccept import Sheet
from trialaccept_readers import _graph_labels
from trialaccept_readers._cochrane_data import DATA, Analysis, Entry, Result, number, results
from trialaccept_readers._cochrane_pools import SETTINGS, pools

_COLUMNS = ("trial", "outcome", "comparison", "subgroup", "measure", *DATA, "benefit")
# Below this many events or non-events, two outcomes of a trial often share a table by chance.
_DISTINCTIVE_EVENTS = 10


def review_number(*texts: str) -> str | None:
    """The first Cochrane number, such as CD000023, in a DOI or a file name."""
    match = re.search(r"(?<![A-Z])(?:CD|MR)\d{6}(?!\d)", " ".join(texts).upper())
    return match[0] if match else None


def tidy(text: str | None) -> str:
    return " ".join((text or "").replace("&nbsp;", " ").split())


def review_sheet(
    review: str, entries: Sequence[Entry], messages: Iterable[str] = (), decimal: str = "."
) -> Sheet:
    """A row for each entry, in order. `decimal` is the decimal mark of the entries' cells."""
    found = results(entries, decimal)
    described = {analysis: _describe(analysis) for analysis in {e.analysis for e in entries}}
    for analysis in _contradicted({own: cells["benefit"] for own, (cells, _) in described.items()}):
        described[analysis][1].append("direction_contradicted")
    repeats, notes = _Repeats(), list[str | None]()
    columns: dict[str, list[str | None]] = {name: [] for name in _COLUMNS}
    for entry, result in zip(entries, found, strict=True):
        labels, label_notes = described[entry.analysis]
        first, repeat_notes = repeats.look_up(entry, result)
        swapped = " (non-event)" if "events_swapped" in result.notes else ""
        row = {
            # "Smith 2001" is unique only within its review.
            "trial": entry.study and f"{entry.study} ({review})",
            "outcome": entry.analysis.outcome + swapped,
            "subgroup": entry.subgroup,
            **result.cells,
            "count_method": "wald" if "events_treatment" in result.cells else "",
            "review": review,
            "study": entry.study,
            **labels,
            "repeat_of": first,
            "review_estimate": entry.effect if number(entry.effect) else "",
            **entry.carried,
            **dict(zip(SETTINGS, entry.pooling.settings, strict=True)),
        }
        row["pool_alpha"] = row["pool_alpha"].replace(".", decimal)
        columns |= {name: [None] * len(notes) for name in row if name not in columns}
        for name, cells in columns.items():
            cells.append(row.get(name) or None)
        notes.append(";".join([*result.notes, *label_notes, *repeat_notes]) or None)
    used = {name: cells for name, cells in columns.items() if name == "trial" or any(cells)}
    return Sheet(
        pl.DataFrame(used, schema=dict.fromkeys(used, pl.String)),
        pl.Series([entry.line for entry in entries], dtype=pl.Int64),
        pl.Series([result.problem for result in found], dtype=pl.String),
        pl.Series(notes, dtype=pl.String),
        messages=[*messages, *([] if entries else ["the review has no study data in analyses."])],
        counts={} if entries else {"reviews without study data": 1},
        headers="exact",
        decimal_point=decimal == ".",
        overridable=["count_method", *SETTINGS],
        pools=pools([entry.pooling for entry in entries]),
    )


def _contradicted(benefits: Mapping[Analysis, str]) -> list[Analysis]:
    """The analyses of an outcome for which the review's labels give both directions."""
    outcomes: dict[object, list[Analysis]] = {}
    for analysis in filter(benefits.get, benefits):
        name = " ".join(re.findall(r"\w+|[<>≤≥]", analysis.outcome.casefold()))
        outcomes.setdefault((name, analysis.swapped), []).append(analysis)
    disputed = (own for own in outcomes.values() if len(set(map(benefits.get, own))) > 1)
    return [analysis for own in disputed for analysis in own]


def _describe(analysis: Analysis) -> tuple[dict[str, str], list[str]]:
    cells = {
        "comparison": analysis.comparison,
        "benefit": _graph_labels.benefit(analysis.groups, analysis.graph) or "",
        "analysis_number": analysis.number,
        "review_measure": analysis.measure,
        "treatment_label": analysis.groups[0],
        "control_label": analysis.groups[1],
        "graph_label_left": analysis.graph[0],
        "graph_label_right": analysis.graph[1],
    }
    notes = {
        "benefit_from_graph": bool(cells["benefit"]),
        "graph_labels_unedited": _graph_labels.is_template(analysis.graph),
        "control_listed_first": _graph_labels.control_is_first(analysis.groups),
    }
    return cells, [code for code, applies in notes.items() if applies]


@dataclass
class _Repeats:
    """The analyses in which each study's data have stood so far, by outcome name."""

    seen: dict[object, dict[str, str]] = field(default_factory=dict)

    def look_up(self, entry: Entry, result: Result) -> tuple[str, list[str]]:
        """The number of the analysis that this entry repeats, if any, and the note for it."""
        if result.problem:
            return "", []
        earlier = self.seen.setdefault((entry.study, result.entered), {})
        outcome = entry.analysis.outcome.casefold()
        if earlier and not _is_sparse(result):
            return next(iter(earlier.values())), ["repeated_result"]
        if outcome in earlier:
            return earlier[outcome], ["repeated_result"]
        earlier[outcome] = entry.analysis.number
        return "", ["possible_repeat"] if len(earlier) > 1 else []


def _is_sparse(result: Result) -> bool:
    if "events_treatment" not in result.cells:
        return False
    events, size = (
        sum(number(result.cells[f"{name}_{arm}"]) or 0 for arm in ("treatment", "control"))
        for name in ("events", "n")
    )
    return min(events, size - events) < _DISTINCTIVE_EVENTS
