"""The measure of a table's published results. A default never changes what they are."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np
import polars as pl

from trialaccept.core.columns import slug
from trialaccept.core.frames import mapped
from trialaccept.core.questions import Reading
from trialaccept.plugin.measure import Measure
from trialaccept.reading.draft import Draft, Edit, TableDoubt, on_cells, proven
from trialaccept.reading.headers.published import EFFICACY
from trialaccept.reading.values.shapes import LOGS, RATIOS, rounding, shown_by_shape
from trialaccept.reading.values.text import anywhere, given, number, numbers, replaced, with_note
from trialaccept.stats.arrays import Floats

col = pl.col
RESULT = ("estimate", "se", "ci_lower", "ci_upper")
# The usual ones, to offer. Any other can be set.
_RATIOS = ("hazard_ratio", "risk_ratio", "odds_ratio")
_DIFFERENCES = ("standardised_mean_difference", "mean_difference", "risk_difference")
# Programs differ in the last digits of a small-sample correction.
_RECOMPUTED = 0.005


def spelt(draft: Draft) -> pl.Series:
    """Each row's measure as it is spelt, or else the default."""
    typed = draft.cells.with_columns(_measure=given(draft.cells, "measure"))["_measure"]
    default = draft.context.settings.defaults.get("measure", "")
    return mapped(typed.fill_null(default), slug, pl.String)


def default_measure(draft: Draft) -> Measure | None:
    registry, default = draft.context.registry, draft.context.settings.defaults.get("measure", "")
    name, _ = registry.spellings.get(slug(default), ("", False))
    return registry.measures.get(name)


def rows_on_scale(draft: Draft, scale: Literal["log", "proportion"]) -> pl.Expr:
    """Those whose measure is a ratio that is not named as a log, or else a proportion."""
    registry = draft.context.registry
    fitting = {
        m.name
        for m in registry.measures.values()
        if (m.scale == "log" if scale == "log" else m.proportion)
    }
    names = [
        s for s, (name, as_log) in registry.spellings.items() if name in fitting and not as_log
    ]
    return pl.lit(spelt(draft).is_in(names))


def from_arm_data(cells: pl.DataFrame, measure: Measure) -> Floats:
    """What each row's arm data, which have not been checked, give on the analysis scale."""
    estimates = np.full(cells.height, np.nan)
    for form in measure.forms:
        if {*form.required} <= {*cells.columns}:
            try:
                with np.errstate(all="ignore"):
                    rows = cells.select(number(col(name)) for name in form.required)
                    computed = np.asarray(form.effects(rows).estimate, float)
                    estimates = np.where(np.isnan(estimates), computed, estimates)
            except Exception:
                continue
    return np.where(np.isfinite(estimates), estimates, np.nan)


def _reproducing(draft: Draft) -> list[str]:
    """The measures that give every estimate from the arm data beside it, zero cells apart."""
    cells = draft.cells
    typed, rounded = numbers(cells, "estimate"), rounding(cells, "estimate")
    events, sizes = (
        np.array([numbers(cells, f"{n}_treatment"), numbers(cells, f"{n}_control")])
        for n in ("events", "n")
    )
    corrected = ((events == 0) | (events == sizes)).any(axis=0)
    names = []
    for name, measure in draft.context.registry.measures.items():
        gaps = np.abs(typed - from_arm_data(cells, measure)) - rounded - _RECOMPUTED * np.abs(typed)
        gaps = gaps[~np.isnan(gaps) & (~corrected | corrected.all())]
        names += [name] * bool(len(gaps) and (gaps <= 0).all())
    return names


def _naming(rows: pl.Expr, measure: str) -> Edit:
    return on_cells(lambda cells: replaced(cells, rows, measure=pl.lit(measure)))


def of_estimates(draft: Draft) -> Draft | Iterator[TableDoubt]:
    """That of their header, or for yi that of the arm data. One that was set serves other rows."""
    estimate, cells, registry = draft.header("estimate"), draft.cells, draft.context.registry
    if estimate is None:
        return draft
    spellings = spelt(draft).unique().to_list()
    blank, default = given(cells, "measure").is_null(), default_measure(draft)
    if stated := estimate.meaning.measure:
        wanted, rows, why = default.name if default else None, blank, "its header says"
    else:
        wanted, rows = registry.spellings.get(spellings[0], (None,))[0], pl.lit(True)
        fitting = _reproducing(draft) if estimate.meaning.analysed and not spellings[1:] else []
        stated = fitting[0] if len(fitting) == 1 and wanted not in fitting else None
        why = "the arm data beside it give the same"
        if stated is None:
            return _unnamed(draft, fitting) if spellings == [""] else draft
    if (
        stated == wanted
        or (stated == EFFICACY[1] and default and default.scale == "log")
        or (wanted is None and why == "its header says")
    ):
        return draft.with_cells(replaced(cells, rows, measure=pl.lit(stated)))
    label = f"{estimate.text!r} holds a {stated}"
    if wanted is None:
        return iter([proven("measure", label, why, _naming(rows, stated))])
    label += (
        f", and not the {wanted} that was asked for, so it was set aside where arm data give that"
    )
    return iter(
        [
            proven(
                "measure",
                label,
                why,
                on_cells(partial(_set_aside, rows, stated, registry.measures[wanted])),
            )
        ]
    )


def _set_aside(rows: pl.Expr, stated: str, wanted: Measure, cells: pl.DataFrame) -> pl.DataFrame:
    complete = (
        pl.all_horizontal(given(cells, name).is_not_null() for name in form.required)
        for form in wanted.forms
    )
    published = rows & given(cells, "estimate").is_not_null()
    cells = cells.with_columns(_aside=published & pl.any_horizontal(False, *complete))
    cells = replaced(cells, published & ~col("_aside"), measure=pl.lit(stated))
    return with_note(
        without_result(cells, col("_aside")), col("_aside"), "other_measure_unused"
    ).drop("_aside")


def without_result(cells: pl.DataFrame, rows: pl.Expr) -> pl.DataFrame:
    blank = pl.lit(None, pl.String)
    return replaced(cells, rows, **{n: blank for n in (*RESULT, "p_value") if n in cells})


def _unnamed(draft: Draft, fitting: list[str]) -> Iterator[TableDoubt]:
    cells, estimate = draft.cells, draft.header("estimate")
    published = given(cells, "estimate").is_not_null()
    if estimate is None or not anywhere(cells, published):
        return
    as_ratios = RATIOS in shown_by_shape(cells)[0] or "log" in estimate.text.lower()
    usual = (
        (*_RATIOS, *_DIFFERENCES)
        if as_ratios
        else (*_DIFFERENCES[:2], *_RATIOS[::-1], _DIFFERENCES[2])
    )
    yield TableDoubt(
        "measure",
        f"nothing names the measure of {estimate.text!r}. Which is it?",
        _offered(draft, [*fitting, *usual], published),
        estimate.text,
        [estimate.text],
        rows=published,
    )


def _offered(draft: Draft, names: list[str], rows: pl.Expr) -> list[Reading[Edit]]:
    measures = draft.context.registry.measures
    return [
        Reading(name, f"the estimate is the {measures[name].title.lower()}", _naming(rows, name))
        for name in dict.fromkeys(names)
        if name in measures
    ]


def against_default(draft: Draft) -> Iterator[TableDoubt]:
    """Estimates that look like ratios, where the measure that was set is a difference."""
    estimate, default, cells = draft.header("estimate"), default_measure(draft), draft.cells
    if estimate is None or default is None or default.scale == "log" or estimate.meaning.points:
        return
    unnamed = given(cells, "measure").is_null() & number(col("estimate")).is_finite().fill_null(
        False
    )
    rows = cells.filter(unnamed)
    x = numbers(rows, "estimate")
    if not len(x) or (np.fmin(x, numbers(rows, "ci_lower")) <= 0).any():
        return
    shown, _ = shown_by_shape(rows)
    too_large = default.proportion and (np.fmax(x, numbers(rows, "ci_upper")) > 1).any()
    if LOGS not in shown and (RATIOS in shown or too_large):
        yield TableDoubt(
            "measure",
            f"{estimate.text!r} looks like a ratio, but the measure that was set is "
            f"the {default.title.lower()}. Which is it?",
            _offered(draft, [*_RATIOS, default.name], unnamed),
            estimate.text,
            [estimate.text],
            rows=unnamed,
        )
