"""From a row for each arm to rows that each compare an arm with its control."""

from dataclasses import replace

import polars as pl

from trialaccept.core.columns import ARMS, free_name
from trialaccept.reading.draft import MADE, Draft
from trialaccept.reading.headers import words
from trialaccept.reading.headers.header import CHOSEN, CONVENTION, Header
from trialaccept.reading.headers.results import PARTS
from trialaccept.reading.layouts.arms_down import REFERENCE, arm_label
from trialaccept.reading.values.spreads import names_kinds
from trialaccept.reading.values.text import with_note

col = pl.col
_OF_A_ROW = ("estimate", *PARTS)
_ARMS, _CONTROLS = pl.len().over("_group"), col("_control").sum().over("_group")
_FAULTS = (
    (col("_label").is_null(), "the arm has no label. Name it."),
    (
        pl.struct("_group", "_label").is_duplicated(),
        "the trial lists this arm more than once. Give each its own label, or add a column such as "
        "Outcome or Timepoint that tells them apart.",
    ),
    (
        _ARMS == 1,
        "the arm has no other in its trial, outcome and time point. Check their spelling.",
    ),
    (_CONTROLS != 1, "the trial has no one control. Check its arms' labels."),
)


def paired(draft: Draft) -> Draft:
    if "_group" not in draft.cells or (label := arm_label(draft)) is None:
        return draft
    faults = [pl.when(holds).then(pl.lit(text)) for holds, text in _FAULTS]
    if REFERENCE in draft.cells:
        faults = [pl.when(_CONTROLS > 0).then(fault) for fault in faults]
    place = pl.int_range(pl.len())
    rows = draft.cells.with_columns(_problem=pl.coalesce("_problem", *faults), _at=place)
    compared = (_CONTROLS == 1) & (_ARMS > 1)
    rows = rows.with_columns(
        _other=pl.when(compared).then(col("_at").filter("_control").first().over("_group"))
    )
    kept = rows.filter(~col("_control") | col("_other").is_null())
    of_control, of_first = (rows.select(pl.all().gather(kept[n])) for n in ("_other", "_group"))
    # A control is shown only through the other arms, so they share its faults.
    cells = kept.with_columns(col("_problem").fill_null(of_control["_problem"]))
    has_data = any(header.statistic in words.CENTRES for header in draft.headers)
    headers = []
    for header in draft.headers:
        text = header.text
        if header.statistic:
            other = free_name(f"{text} (control)", cells.columns)
            cells = cells.with_columns(of_control[text].alias(other))
            how = CHOSEN if header.how == CHOSEN else CONVENTION
            for name, arm in zip((text, other), ARMS, strict=True):
                said = words.for_arm(replace(header.meaning, column=header.statistic), arm)
                headers.append(Header(name, said.column, how, meaning=said))
        elif header.column == "arm" or (
            has_data and header.column in (*_OF_A_ROW, *words.OF_ONE_ARM)
        ):
            headers.append(header.carried())
        else:
            if not header.column and names_kinds(draft, text):
                headers.append(Header(free_name(f"{text} (control)", cells.columns)))
                cells = cells.with_columns(of_control[text].alias(headers[-1].text))
            # What is typed once for the trial may stand on any of its rows.
            if header.column and header.column not in _OF_A_ROW:
                cells = cells.with_columns(_filled(cells[text], of_control[text], of_first[text]))
            headers.append(replace(header, arm=None))
    versus = pl.concat_str(
        kept["_label"], of_control["_label"], separator=" vs ", ignore_nulls=True
    )
    names = {"arm_treatment": kept["_label"], "arm_control": of_control["_label"]}
    shown = [_as_shown(header, label) for header in draft.headers]
    headers = [h for h in headers if not (h.how == MADE and h.column in names)]
    noted = with_note(cells, kept["_other"].is_not_null(), "arms_paired")
    draft = replace(draft, cells=noted, headers=headers, file_headers=shown)
    return draft.with_made({"comparison": pl.select(versus).to_series(), **names})


def _as_shown(header: Header, label: Header) -> Header:
    column = "arm" if header == label else header.statistic
    return (
        Header(header.text, column, header.how or CONVENTION, meaning=header.meaning)
        if column
        else header
    )


def _filled(typed: pl.Series, *others: pl.Series) -> pl.Series:
    if typed.dtype != pl.String:
        return pl.select(pl.coalesce(typed, *others).alias(typed.name)).to_series()
    given = (pl.when(cells.str.strip_chars() != "").then(cells) for cells in (typed, *others))
    return pl.select(pl.coalesce(*given).alias(typed.name)).to_series()
