"""A spread whose kind, such as SD or SE, is named in another column or not at all."""

import re
from collections.abc import Iterator, Mapping

import polars as pl

from trialaccept.core.columns import ARMS, slug
from trialaccept.core.frames import mapped
from trialaccept.core.internal import CARRIED
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, Edit, TableDoubt, on_cells, quoted, unchanged
from trialaccept.reading.headers.words import arms_named, statistics_named
from trialaccept.reading.values.remarks import CONVERTED, remarks
from trialaccept.reading.values.text import anywhere, flagged, given

col = pl.col
_KINDS = {"sd": "an SD", "se": "a standard error", "variance": "a variance"}
_OTHERS = ("ci", "iqr", "range", "q1", "q3", "min", "max")
# These speak of the paper, whose value may since have been converted.
_AS_PUBLISHED = re.compile("original|reported|source|raw|convert|format|note|comment")


def kind(draft: Draft) -> Iterator[TableDoubt]:
    cells = draft.cells
    held = [name for name in (*_KINDS, "spread") if f"{name}_treatment" in cells]
    if len(held) != 1 or f"{held[0]}_control" not in cells:
        return
    headed, header = held[0], draft.header(f"{held[0]}_treatment") or draft.header("mean_treatment")
    text = header.text if header else headed
    used = given(cells, f"{headed}_treatment").is_not_null() & given(cells, "estimate").is_null()
    naming = [n for n in cells.columns if n.startswith(CARRIED) and names_kinds(draft, n)]
    naming.sort(key=lambda name: len(arms_named(name)))
    if not naming:
        readings = [
            Reading(
                name, f"{text!r} is {words}", _sorting(headed, dict.fromkeys(ARMS, pl.lit(name)))
            )
            for name, words in _KINDS.items()
        ]
        if headed == "spread" and anywhere(cells, used):
            question = f"{text!r} does not say which kind of spread it is. Which is it?"
            yield TableDoubt("spread", question, readings, text, [text], rows=used)
        return
    # Each arm may have such a column of its own.
    of_arm = {arm: next((n for n in naming if arms_named(n) == {arm}), naming[0]) for arm in ARMS}
    kinds = {
        arm: pl.lit(mapped(draft.filled(name), _kind, pl.String)).fill_null(headed)
        for arm, name in of_arm.items()
    }
    differs = used & pl.any_horizontal((k != headed) | (k == "spread") for k in kinds.values())
    if not anywhere(cells, differs):
        return
    other = naming[0].removeprefix(CARRIED)
    doubtful = _AS_PUBLISHED.search(slug(other)) and headed != "spread"
    label, evidence = f"{other!r} says which kind of spread {text!r} is", "it stands beside it"
    readings = [Reading("named", label, _sorting(headed, kinds), None if doubtful else evidence)]
    if headed != "spread":
        readings.append(Reading("headed", f"{text!r} is always {_KINDS[headed]}", unchanged))
    question = f"{other!r} names another kind of spread than {text!r} does. Which is right?"
    yield TableDoubt("spread", question, readings, text, [text, other], rows=differs)


def in_notes(draft: Draft) -> Iterator[TableDoubt]:
    """A note that what stands under SD is a standard error. A list of abbreviations names both."""
    if not {"sd_treatment", "sd_control"} <= {*draft.cells.columns} or "se_control" in draft.cells:
        return
    touched, seen = [], []
    for remark in remarks(draft, r"\bSEM?s?\b|[Ss]tandard errors?"):
        listed = remark.rows is None and "sd" in statistics_named(remark.text)
        if not (listed or CONVERTED.search(remark.text)):
            touched.append(pl.lit(True) if remark.rows is None else remark.rows)
            seen.append(remark.text)
    cells = draft.cells
    used = given(cells, "sd_treatment").is_not_null() & given(cells, "estimate").is_null()
    rows = cells.with_columns(_=used & pl.any_horizontal(False, *touched))["_"].fill_null(False)
    if rows.any():
        kinds = dict.fromkeys(ARMS, pl.when(rows).then(pl.lit("se")).otherwise(pl.lit("sd")))
        readings = [
            Reading("se", "those rows hold standard errors", _sorting("sd", kinds)),
            Reading("sd", "they hold SDs, as their header says", unchanged),
        ]
        text = f"a note reads {quoted(seen, 2)}. Do its rows hold standard errors or SDs?"
        yield TableDoubt("spread", text, readings, "note", rows=rows)


def _kind(cell: str) -> str | None:
    named = [name for name in statistics_named(cell) if name in (*_KINDS, *_OTHERS)]
    return named[0] if len(named) == 1 and len(cell) < 40 else None


def names_kinds(draft: Draft, name: str) -> bool:
    """Whether a column says what each row's spread is: by its header, or because each cell does."""
    cells = draft.cells[name]
    if cells.dtype != pl.String or not any(map(_kind, set(cells.drop_nulls().head(50)))):
        return False
    headed = "spread" in statistics_named(name.removeprefix(CARRIED))
    return headed or all(map(_kind, set(draft.contents.sample(name))))


def _sorting(headed: str, kinds: Mapping[str, pl.Expr]) -> Edit:
    """It puts each arm's spread under the column of its kind."""
    problem = (
        "the row's spread is not an SD, a standard error or a variance. Give its two limits in "
        "columns of their own."
    )

    def sort(cells: pl.DataFrame) -> pl.DataFrame:
        unusable = pl.any_horizontal(
            ~kinds[arm].is_in(list(_KINDS)) & given(cells, f"{headed}_{arm}").is_not_null()
            for arm in ARMS
        )
        return flagged(cells, unusable & given(cells, "estimate").is_null(), problem).with_columns(
            pl.when(kinds[arm] == name).then(f"{headed}_{arm}").alias(f"{name}_{arm}")
            for name in _KINDS
            for arm in ARMS
        )

    return on_cells(sort)
