"""Percentages or proportions: of an arm's risk, of a risk difference and of an efficacy."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.columns import ARMS
from trialaccept.core.frames import mapped
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, TableDoubt, on_cells, proven, quoted, unchanged
from trialaccept.reading.headers.header import NAME
from trialaccept.reading.headers.published import EFFICACY
from trialaccept.reading.values.levels import of_intervals
from trialaccept.reading.values.measures import RESULT, default_measure, rows_on_scale, spelt
from trialaccept.reading.values.shapes import rounding
from trialaccept.reading.values.text import anywhere, given, number, numbers, replaced, with_note

col = pl.col


def _shifted(places: int, cell: str) -> str:
    """With its decimal point moved, so that it keeps its digits."""
    try:
        return f"{Decimal(cell.strip(' %')).scaleb(places):f}"
    except ArithmeticError:
        return cell


def risks(draft: Draft) -> Iterator[TableDoubt]:
    cells = draft.cells
    arms = [arm for arm in ARMS if f"risk_{arm}" in cells]
    if not arms:
        return
    texts = [header.text for header in draft.headers if (header.column or "").startswith("risk_")]
    risk, half, n = (
        np.hstack([read(cells, f"{name}_{arm}") for arm in arms])
        for read, name in ((numbers, "risk"), (rounding, "risk"), (numbers, "n"))
    )
    whole = [
        np.abs(np.round(risk * size) - risk * size) <= half * size * (1 + 1e-9)
        for size in (n, n / 100)
    ]
    signed = anywhere(
        cells, pl.any_horizontal(col(f"risk_{arm}").str.contains("%") for arm in arms)
    )
    proportions = percentages = None
    if signed or (risk > 1).any():
        percentages = "one has a percent sign" if signed else "one is above 1"
    elif (whole[0] & ~whole[1]).any():
        proportions = "only those give whole numbers of patients"
    elif re.search("(?i)prop", texts[0]):
        proportions = "the header says"

    def in_percent(places: int, cells: pl.DataFrame) -> pl.DataFrame:
        converted = {
            arm: mapped(cells[f"risk_{arm}"], partial(_shifted, places), pl.String) for arm in arms
        }
        return cells.with_columns(
            pl.coalesce(given(cells, f"percent_{arm}"), converted[arm]).alias(f"percent_{arm}")
            for arm in arms
        )

    needed = pl.any_horizontal(
        given(cells, f"risk_{arm}").is_not_null() & given(cells, f"events_{arm}").is_null()
        for arm in arms
    )
    if anywhere(cells, needed):
        yield TableDoubt(
            "unit",
            f"{quoted(texts[:2])} could hold proportions or percentages. Which do they hold?",
            [
                Reading(
                    "proportions",
                    "the arms' risks are proportions",
                    on_cells(partial(in_percent, 2)),
                    proportions,
                ),
                Reading(
                    "percentages",
                    "the arms' risks are percentages",
                    on_cells(partial(in_percent, 0)),
                    percentages,
                ),
            ],
            "risk",
            texts,
            rows=needed,
        )


def efficacy(draft: Draft) -> Iterator[TableDoubt]:
    """A ratio of 1 - efficacy, with the limits exchanged."""
    cells, estimate, spellings = (
        draft.cells,
        draft.header("estimate"),
        draft.context.registry.spellings,
    )
    if estimate is None:
        return
    rows = pl.lit(spelt(draft).is_in([name for name in EFFICACY if name not in spellings]))
    if not anywhere(cells, rows):
        return
    names = [name for name in ("estimate", "ci_lower", "ci_upper") if name in cells]
    # A Wald limit can pass 1 by a little.
    beyond = pl.any_horizontal(
        (number(col(n)) > 1 + (n == "ci_upper")) | col(n).str.contains("%") for n in names
    )
    percent = estimate.meaning.points or anywhere(cells, rows & beyond)
    default = default_measure(draft)
    measure = default.name if default and default.scale == "log" else "ratio"

    def ratio(cell: str) -> str:
        try:
            return f"{1 - Decimal(_shifted(-2 * percent, cell)):f}"
        except ArithmeticError:
            return cell

    def as_ratios(cells: pl.DataFrame) -> pl.DataFrame:
        blank, published = pl.lit(None, pl.String), given(cells, "estimate").is_not_null()
        ratios = {name: pl.lit(mapped(cells[name], ratio, pl.String)) for name in names}
        return replaced(
            with_note(cells, rows & published, "ratio_from_efficacy"),
            rows,
            measure=pl.when(published).then(pl.lit(measure)).otherwise(pl.lit("risk_ratio")),
            estimate=ratios["estimate"],
            ci_lower=ratios.get("ci_upper", blank),
            ci_upper=ratios.get("ci_lower", blank),
            se=blank,  # it is not that of the log
            benefit=given(cells, "benefit").fill_null("lower"),
        )

    label = (
        "vaccine efficacy became the ratio 1 − efficacy, as thresholds and margins are. "
        f"It is {'in percent' if percent else 'a proportion'}"
    )
    yield proven(
        "unit",
        label,
        "its header or cells say" if percent else "none is above 1",
        on_cells(as_ratios),
    )


def points(draft: Draft) -> Draft | Iterator[TableDoubt]:
    """A risk difference is a proportion, unless its header or size says otherwise."""
    cells, estimate = draft.cells, draft.header("estimate")
    if estimate is None:
        return draft
    differences = rows_on_scale(draft, "proportion")
    bare = differences & number(col("estimate")).is_finite().fill_null(False)
    names = [name for name in RESULT if name in cells]
    # A Wald limit can pass 1 by a little.
    beyond = pl.any_horizontal(
        number(col(n)).abs() > (1 if n == "estimate" else 1.5) for n in names
    )
    signed = differences & col("estimate").str.contains("%")
    count, impossible, with_sign = cells.select(
        bare.sum(), a=(bare & beyond).sum(), b=signed.sum()
    ).row(0)
    said = any(header.meaning.points for header in of_intervals(draft))
    if not count or not (said or impossible or with_sign):
        return draft
    if estimate.how == NAME and draft.header("measure") and not said:
        # Under our own headers the contract holds, and validation rejects what cannot be.
        large = bare & ~beyond & ((number(col("estimate")).abs() > 0.2) | bool(impossible))
        return draft.with_cells(with_note(cells, large, "may_be_points"))
    evidence = "its header says" if said else None
    # One value alone may be a slip.
    plain = estimate.how == NAME or estimate.meaning.analysed  # defined as a proportion
    if not (said or plain) and (impossible > 1 or impossible == count):
        evidence = "it is too large for a proportion"
    in_points = {
        n: pl.when(number(col(n)).is_not_null()).then(col(n) + "%").otherwise(n) for n in names
    }
    doubt = TableDoubt(
        "unit",
        f"{estimate.text!r} could be in percentage points or in proportions. Which is it?",
        [
            Reading(
                "points",
                f"{estimate.text!r} is in percentage points",
                on_cells(lambda cells: replaced(cells, bare, **in_points)),
                evidence,
            ),
            Reading(
                "proportions", f"a bare number under {estimate.text!r} is a proportion", unchanged
            ),
        ],
        estimate.text,
        [estimate.text],
        rows=bare,
    )
    return iter([doubt])


def unusable(draft: Draft) -> Draft:
    """Rows whose headers name a unit that we do not convert."""
    cells, estimate, se = draft.cells, draft.header("estimate"), draft.header("se")
    published = given(cells, "estimate").is_not_null()
    units = {
        unit[0][0].replace("p", "y")
        for h in draft.headers
        if (h.column or "").startswith("person_time_")
        and (unit := re.search(r"year|yr|\bpy|month|week|day", h.text.lower()))
    }
    if len(units) > 1:
        problem = "the arms' person-time is in different units. Give both in one."
        draft = draft.rejecting(
            given(cells, "person_time_control").is_not_null() & ~published, problem
        )
    if estimate is None:
        return draft
    differences = rows_on_scale(draft, "proportion") & published
    if re.search(r"(?i)log[ _]?(10|2)(?!\d)", estimate.text):
        draft = draft.rejecting(
            published, f"{estimate.text!r} is not a natural log. Give the ratio itself."
        )
    if re.search(r"(?i)(per|/) ?(1[, ]?000|10[, ]?000|100[, ]?000|thousand)", estimate.text):
        problem = f"{estimate.text!r} is in no unit of a risk difference. Type 20 per 1,000 as 2%."
        draft = draft.rejecting(differences, problem)
    if se and se.meaning.points:
        problem = (
            "the standard error is headed as a percentage, and the estimate is not. Use one unit."
        )
        draft = draft.rejecting(differences & number(col("se")).is_not_null(), problem)
    return draft
