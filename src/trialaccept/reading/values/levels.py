"""The level of a table's intervals, from its headers and from the text around it."""

import re
from collections.abc import Iterator

import polars as pl

from trialaccept.core.internal import CARRIED, TYPED
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, Edit, TableDoubt, on_cells, quoted, unchanged
from trialaccept.reading.headers.header import Header
from trialaccept.reading.values.text import given, replaced

col = pl.col
_LEVEL = re.compile(
    r"(?<![\d.])([5-9]\d(?:[.,]\d+)?) ?% ?(?:CIs?\b|confidence|credible|interval)", re.I
)
_MARK = re.compile(r"[*†‡§¶#]+|[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]")
_EXCEPTS = re.compile(
    r"(?i)\b(except|unless|other than|some|one|two|where|if|but"
    r"|marked|denotes?|indicates?)\b(?![- ]sided)"
)


def of_intervals(draft: Draft) -> list[Header]:
    return [
        h
        for h in draft.headers
        if (h.column or "").startswith(("estimate", "ci", "mean_")) and h.column != "ci_level"
    ]


def _filling(column: str, value: str, rows: pl.Expr | None = None) -> Edit:
    def fill(cells: pl.DataFrame) -> pl.DataFrame:
        blank = given(cells, column).is_null()
        return replaced(cells, blank if rows is None else rows, **{column: pl.lit(value)})

    return on_cells(fill)


def as_headed(draft: Draft) -> Draft:
    """The usual level needs no remark."""
    if {header.meaning.level for header in of_intervals(draft)} - {None} != {"95"}:
        return draft
    return draft.with_cells(
        draft.cells.with_columns(ci_level=given(draft.cells, "ci_level").fill_null("95"))
    )


def in_headers(draft: Draft) -> Iterator[TableDoubt]:
    limits = of_intervals(draft)
    stated = {
        ("ci_level", "the intervals are at the {}% level"): {
            h.meaning.level: h.text for h in limits
        },
        ("ci_sides", "the intervals are {}-sided"): {h.meaning.sides: h.text for h in limits},
        ("p_sides", "P is {}-sided"): {
            h.meaning.sides: h.text for h in draft.headers if h.column == "p_value"
        },
    }
    for (column, label), said in stated.items():
        headers = {value: text for value, text in said.items() if value}
        readings = [
            Reading(value, label.format(value), _filling(column, value), f"{text!r} says")
            for value, text in headers.items()
        ]
        if set(headers) - {"95"}:
            text = f"the headers {quoted(headers.values())} give different levels. Which is right?"
            yield TableDoubt("level", text, readings, column, list(headers.values()))


def in_notes(draft: Draft) -> Iterator[TableDoubt]:
    """A note sets the level of the rows that bear its mark or that it names, or else of all."""
    cells, limits = draft.cells, of_intervals(draft)
    if not any(name.startswith(("ci_lower", "ci_upper")) for name in cells.columns):
        return
    notes = [part for text in draft.around for part in re.split(r"[;.]\s+(?=[*†‡§¶#])", text)]
    for note in sorted(notes, key=lambda note: bool(_MARK.match(note))):
        levels = list(dict.fromkeys(level.replace(",", ".") for level in _LEVEL.findall(note)))
        if not set(levels) - {"95"}:
            continue
        mark = _MARK.match(note)
        meant, which = _meant(draft, note, mark[0] if mark else None)
        everywhere = not mark or any(mark[0] in header.text for header in limits)
        clear = len(levels) == 1 and (mark or not _EXCEPTS.search(note))
        if meant is None and any(h.meaning.level for h in limits) and everywhere and clear:
            continue  # the headers are nearer to the cells
        unstated = given(cells, "ci_level").is_null() if draft.header("ci_level") else pl.lit(True)
        readings: list[Reading[Edit]] = []
        for level in levels:
            if meant is not None:
                label = f"the intervals of {which} are at the {level}% level"
                edit = _filling("ci_level", level, meant & unstated)
                readings.append(
                    Reading(f"some {level}", label, edit, "a note says" if clear else None)
                )
            if meant is None or not clear:
                label = f"all intervals are at the {level}% level"
                proof = "a note says" if clear and everywhere else None
                readings.append(Reading(level, label, _filling("ci_level", level), proof))
        readings.append(Reading("none", "the note does not apply to these rows", unchanged))
        text = f"a note reads {note[:80]!r}. Which intervals are at which level?"
        yield TableDoubt("level", text, readings, " ".join(["note", *levels]), rows=unstated)


def _meant(draft: Draft, note: str, mark: str | None) -> tuple[pl.Expr | None, str]:
    """The rows that bear a mark, or else whose trials a note names."""
    cells = draft.cells
    if mark:
        typed = {"trial", "outcome", *(CARRIED + header.text for header in of_intervals(draft))}
        texts = [n for n in cells.columns if n in typed or n.startswith(TYPED)]
        pattern = rf"(^|[^{re.escape(mark[0])}]){re.escape(mark)}($|[^{re.escape(mark[0])}])"
        marked = pl.any_horizontal(
            False, *(col(n).cast(pl.String).str.contains(pattern) for n in texts)
        ).fill_null(False)
        if cells.select(marked.any()).item():
            return marked, f"the rows marked {mark}"
    trials = list(
        draft.labels("trial").drop_nulls().unique(maintain_order=True) if "trial" in cells else ()
    )
    named = [
        t
        for t in trials
        if len(t) > 1 and re.search(rf"(?<!\w){re.escape(t.split()[0].rstrip('*†‡,'))}(?!\w)", note)
    ]
    return (col("trial").is_in(named), quoted(named)) if named else (None, "")
