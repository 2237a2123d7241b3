"""What RevMan files and Cochrane data packages share: a review's entries, as one sheet."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from trialaccept import Sheet
from trialaccept.toolkit import arm_names
from trialaccept_readers import _graph_labels
from trialaccept_readers._cochrane_data import DATA, Analysis, Entry, Result, number, results
from trialaccept_readers._cochrane_pools import SETTINGS, pools

_COLUMNS = ("trial", "outcome", "comparison", "subgroup", "measure", *DATA, "benefit")
_OWN = {"_line": pl.Int64, "_analysis": pl.Int64, "_notes": pl.String, "_problem": pl.String}
# Below this many events or non-events, two outcomes of a trial often share a table by chance.
_DISTINCTIVE_EVENTS = 10


def review_number(*texts: str) -> str | None:
    """The first Cochrane number, such as CD000023, in a DOI or a file name."""
    match = re.search(r"(?<![A-Z])(?:CD|MR)\d{6}(?!\d)", " ".join(texts).upper())
    return match[0] if match else None


def tidy(text: str | None) -> str:
    return " ".join((text or "").replace("&nbsp;", " ").split())


@cache
def bias_domain(title: str) -> str:
    """The column for a domain such as "Allocation concealment (selection bias)"."""
    name = re.sub(r"^bias (arising from|due to|in)( the)?|\(.*?\)| bias$", "", title.lower())
    return "_".join(["bias", *re.findall(r"\w+", name)])


def review_sheet(
    review: str,
    batches: Iterable[Sequence[Entry]],
    messages: Iterable[str] = (),
    decimal: str = ".",
) -> Sheet:
    """A row for each entry, in order. `decimal` is the decimal mark of the entries' cells.

    A batch has whole analyses. Only one is held as Python objects at a time.
    """
    repeats, numbers = _Repeats(), dict[Analysis, int]()
    parts = [pl.DataFrame(schema={**dict.fromkeys(_COLUMNS, pl.String), **_OWN})]
    pooled = [pools([])]
    for entries in filter(None, batches):
        rows = list(_rows(review, entries, repeats, decimal))
        names = dict.fromkeys(name for row in rows for name in row)
        columns = {name: [row.get(name) or None for row in rows] for name in names}
        parts.append(
            pl.DataFrame(columns, schema=dict.fromkeys(names, pl.String)).with_columns(
                _line=pl.Series([entry.line for entry in entries]),
                _analysis=pl.Series(
                    [numbers.setdefault(e.analysis, len(numbers)) for e in entries]
                ),
            )
        )
        pooled.append(pools([entry.pooling for entry in entries]))
    table = pl.concat(parts, how="diagonal")
    disputed = pl.col("_analysis").is_in([numbers[each] for each in _contradicted(numbers)])
    notes = pl.concat_str(
        "_notes", pl.lit("direction_contradicted"), separator=";", ignore_nulls=True
    )
    used = [n for n in table.columns if n == "trial" or (n not in _OWN and table[n].count())]
    return Sheet(
        table[used],
        table["_line"],
        table["_problem"],
        table.select(pl.when(disputed).then(notes).otherwise("_notes")).to_series(),
        messages=[*messages, *["the review has no study data in analyses."] * table.is_empty()],
        counts={} if table.height else {"reviews without study data": 1},
        headers="exact",
        decimal_point=decimal == ".",
        overridable=["count_method", *SETTINGS],
        pools=pl.concat(pooled),
    )


def _rows(
    review: str, entries: Sequence[Entry], repeats: "_Repeats", decimal: str
) -> Iterator[dict[str, str]]:
    described = {analysis: _describe(analysis) for analysis in {e.analysis for e in entries}}
    for entry, result in zip(entries, results(entries, decimal), strict=True):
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
        row["_notes"] = ";".join([*result.notes, *label_notes, *repeat_notes])
        yield row | {"_problem": result.problem or ""}


def _contradicted(analyses: Iterable[Analysis]) -> list[Analysis]:
    """The analyses of an outcome for which the review's labels give both directions."""
    benefits = {each: _graph_labels.benefit(each.groups, each.graph) for each in analyses}
    outcomes: dict[object, list[Analysis]] = {}
    for analysis in filter(benefits.get, benefits):
        name = " ".join(re.findall(r"\w+|[<>≤≥]", analysis.outcome.casefold()))
        outcomes.setdefault((name, analysis.swapped), []).append(analysis)
    disputed = (group for group in outcomes.values() if len(set(map(benefits.get, group))) > 1)
    return [analysis for group in disputed for analysis in group]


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
    # RevMan's own labels, Experimental and Control, name nothing.
    first, second = analysis.groups
    cells["arm_treatment"] = "" if arm_names.is_plain_treatment(first) else first
    cells["arm_control"] = "" if arm_names.plain_words(second) == "control" else second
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
