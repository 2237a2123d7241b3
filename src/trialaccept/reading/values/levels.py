"""The level of a table's intervals, from its headers and from the text around it."""

import re
from collections.abc import Iterator

import polars as pl

from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, Edit, TableDoubt, on_cells, quoted, unchanged
from trialaccept.reading.headers.header import Header
from trialaccept.reading.values.remarks import CONVERTED, remarks
from trialaccept.reading.values.text import given, replaced

col = pl.col
_LEVEL = r"(?i)(?:^|[^\d.])([5-9]\d(?:[.,]\d+)?) ?% ?(?:CIs?\b|confidence|credible|interval)"
_EXCEPTS = re.compile(
    r"(?i)\b(except|unless|other than|some|one|two|where|if|but|only|trial|study|interim"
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
    for remark in remarks(draft, _LEVEL):
        note, meant, which = remark.text, remark.rows, remark.about
        levels = list(dict.fromkeys(level.replace(",", ".") for level in re.findall(_LEVEL, note)))
        if not set(levels) - {"95"}:
            continue
        everywhere = not remark.mark or any(
            remark.mark in header.text and not remark.mark.isalnum() for header in limits
        )
        hedged = CONVERTED.search(note) or (not remark.mark and _EXCEPTS.search(note))
        clear = len(levels) == 1 and not hedged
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
            if meant is None or (not clear and note in draft.around):
                label = f"all intervals are at the {level}% level"
                proof = "a note says" if clear and everywhere else None
                readings.append(Reading(level, label, _filling("ci_level", level), proof))
        readings.append(Reading("none", "the note does not apply to these rows", unchanged))
        text = f"a note reads {note[:80]!r}. Which intervals are at which level?"
        subject = " ".join(["note", *levels, which])
        rows = unstated if meant is None or note in draft.around else meant & unstated
        yield TableDoubt("level", text, readings, subject, rows=rows)
