"""The measure, level and scale of a table's published results, from its headers and its numbers.

Each choice that changes a number is added to `assumptions`.
"""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import polars as pl

from trialaccept.core.columns import slug
from trialaccept.core.frames import floats, mapped
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import InputForm
from trialaccept.reading.headers.header import NAME, Header
from trialaccept.reading.headers.vocabulary import EFFICACY
from trialaccept.reading.values.logs import settle_logs
from trialaccept.reading.values.text import anywhere, flagged, given, number, replaced, with_note

col = pl.col
_RESULT = ("estimate", "se", "ci_lower", "ci_upper")
_BLANK = pl.lit(None, pl.String)


def from_headers(
    cells: pl.DataFrame, headers: Sequence[Header], context: Context, assumptions: list[str]
) -> pl.DataFrame:
    limits = [
        h
        for h in headers
        if (h.column or "").startswith(("estimate", "ci", "mean_")) and h.column != "ci_level"
    ]
    levels, sides = (
        {getattr(h.meaning, name) for h in limits} - {None} for name in ("level", "sides")
    )
    if len(levels) > 1:
        problem = "the headers of the interval give different levels. Choose with --column."
        cells = flagged(cells, pl.lit(True), problem)
    one_sided = {"1" for h in headers if h.column == "p_value" and h.meaning.sides}
    implied = {"ci_level": levels, "ci_sides": sides, "p_sides": one_sided}
    cells = cells.with_columns(
        given(cells, n).fill_null(min(own)).alias(n) for n, own in implied.items() if own
    )
    if len(levels) == 1 and levels != {"95"}:
        assumptions.append(f"the intervals are at the {min(levels)}% level, as their headers say.")
    estimate = next((header for header in headers if header.column == "estimate"), None)
    cells = _with_one_time_unit(cells, headers)
    if estimate is None:
        return cells
    if re.search(r"(?i)log[ _]?(10|2)(?!\d)", estimate.text):
        problem = f"{estimate.text!r} is not a natural log. Give the ratio itself."
        cells = flagged(cells, given(cells, "estimate").is_not_null(), problem)
    cells = _with_measure(cells, estimate, context, assumptions)
    cells = _from_efficacy(cells, estimate, context, assumptions)
    cells = settle_logs(cells, estimate, _among(cells, context, "log"), assumptions)
    in_points = any(header.meaning.points for header in limits)
    of_proportion = _among(cells, context, "proportion")
    proportions = of_proportion & number(col("estimate")).is_not_null()
    if re.search(r"(?i)(per|/) ?(1[, ]?000|10[, ]?000|100[, ]?000|thousand)", estimate.text):
        problem = f"{estimate.text!r} is in no unit of a risk difference. Type 20 per 1,000 as 2%."
        return flagged(cells, proportions, problem)
    cells = _in_points(cells, estimate, in_points, of_proportion, assumptions)
    if any(h.column == "se" and h.meaning.points for h in headers):
        problem = (
            "the standard error is headed as a percentage, and the estimate is not. Use one unit."
        )
        cells = flagged(cells, proportions & number(col("se")).is_not_null(), problem)
    return cells


def _with_one_time_unit(cells: pl.DataFrame, headers: Sequence[Header]) -> pl.DataFrame:
    times = [h for h in headers if (h.column or "").startswith("person_time_")]
    units = {
        unit[0][0].replace("p", "y")
        for h in times
        if (unit := re.search(r"year|yr|\bpy|month|week|day", h.text.lower()))
    }
    problem = "the arms' person-time is in different units. Give both in one."
    used = given(cells, "person_time_control").is_not_null() & given(cells, "estimate").is_null()
    return flagged(cells, used, problem) if len(units) > 1 else cells


def _measures(cells: pl.DataFrame, context: Context) -> pl.Series:
    """Each row's measure as it is spelt, or else the default."""
    typed = cells.with_columns(_measure=given(cells, "measure"))["_measure"]
    return mapped(typed.fill_null(context.settings.defaults.get("measure", "")), slug, pl.String)


def _among(cells: pl.DataFrame, context: Context, kind: str) -> pl.Expr:
    """The rows whose measure is a ratio that is not named as a log, or else a proportion."""
    registry = context.registry
    fitting = {
        m.name
        for m in registry.measures.values()
        if (m.scale == "log" if kind == "log" else m.proportion)
    }
    spellings = [
        s for s, (name, as_log) in registry.spellings.items() if name in fitting and not as_log
    ]
    return pl.lit(_measures(cells, context).is_in(spellings))


def _computed(cells: pl.DataFrame, form: InputForm) -> pl.Series | None:
    """What a form makes of each row's arm data, which have not been checked."""
    if not {*form.required} <= {*cells.columns}:
        return None
    try:
        with np.errstate(all="ignore"):
            rows = cells.select(number(col(name)) for name in form.required)
            return pl.Series(np.asarray(form.effects(rows).estimate, float), nan_to_null=True)
    except Exception:
        return None


def _measure_of_yi(cells: pl.DataFrame, context: Context, preferred: str | None) -> str | None:
    """The measure that gives these estimates from the arm data beside them, if one does."""
    typed, errors = floats(cells, number(col("estimate"))), {}
    for measure in context.registry.measures.values():
        for own in (_computed(cells, form) for form in measure.forms):
            gaps = np.abs(typed - own.to_numpy()) if own is not None else np.empty(0)
            if len(gaps := gaps[np.isfinite(gaps)]):
                errors[measure.name] = float(np.quantile(gaps, 0.75))
    if not errors:
        return None
    best = min(errors, key=errors.__getitem__)
    fits = errors[best] < 0.006 + 0.002 * np.nanmedian(np.abs(typed))
    if preferred in errors and errors[preferred] < 4 * errors[best] + 1e-4:
        return None
    # With no measure to check, a near tie between two must not choose one.
    rivals = [name for name, error in errors.items() if error < 2 * errors[best] + 1e-9]
    return best if fits and (preferred or len(rivals) == 1) else None


def _with_measure(
    cells: pl.DataFrame, estimate: Header, context: Context, assumptions: list[str]
) -> pl.DataFrame:
    """A header's measure is that of its estimates. One that the user set serves all other rows."""
    registry, said = context.registry, estimate.meaning
    spelt = _measures(cells, context).unique().to_list()
    wanted = registry.spellings.get(spelt[0], (None,))[0] if len(spelt) == 1 else None
    own = said.measure
    if own is None and said.analysed and len(spelt) == 1:
        own = _measure_of_yi(cells, context, wanted)
    if own is None or own == wanted:
        return cells
    open_to = given(cells, "measure").is_null() if said.measure else pl.lit(True)
    default = registry.spellings.get(slug(context.settings.defaults.get("measure", "")), (None,))[0]
    wanted = default if said.measure else wanted
    if wanted in (None, own) or (own == EFFICACY[1] and registry.measures[wanted].scale == "log"):
        if not said.measure:
            assumptions.append(f"{estimate.text!r} holds the {own} of the arm data beside it.")
        return replaced(cells, open_to, measure=pl.lit(own))
    forms = registry.measures[wanted].forms
    from_arms = open_to & pl.any_horizontal(
        False,
        *(
            pl.all_horizontal(given(cells, n).is_not_null() for n in form.required)
            for form in forms
        ),
    )
    published = open_to & given(cells, "estimate").is_not_null()
    if anywhere(cells, published & from_arms):
        assumptions.append(
            f"{estimate.text!r} holds a {own}, so it was set aside where the arm data give the "
            f"{wanted} that was asked for."
        )
    if anywhere(cells, published & ~from_arms):
        assumptions.append(
            f"rows with only {estimate.text!r} are a {own}, and not the {wanted} that was asked "
            "for."
        )
    cells = cells.with_columns(_aside=published & from_arms, _own=published & ~from_arms)
    cells = replaced(cells, col("_own"), measure=pl.lit(own))
    cells = replaced(
        cells, col("_aside"), **{n: _BLANK for n in (*_RESULT, "p_value") if n in cells}
    )
    return with_note(cells, col("_aside"), "other_measure_unused").drop("_aside", "_own")


def _from_efficacy(
    cells: pl.DataFrame, estimate: Header, context: Context, assumptions: list[str]
) -> pl.DataFrame:
    """A ratio of 1 - efficacy, with the limits exchanged."""
    spellings = context.registry.spellings
    efficacy = pl.lit(_measures(cells, context).is_in([s for s in EFFICACY if s not in spellings]))
    if not anywhere(cells, efficacy):
        return cells
    names = [name for name in ("estimate", "ci_lower", "ci_upper") if name in cells]
    # A Wald limit can pass 1 by a little.
    sure = pl.any_horizontal(
        (number(col(n)) > 1 + (n == "ci_upper")) | col(n).str.contains("%") for n in names
    )
    percent = estimate.meaning.points or anywhere(cells, efficacy & sure)

    def ratio(cell: str) -> str:
        try:
            value = Decimal(cell.strip(" %"))
            return f"{1 - (value.scaleb(-2) if percent else value):f}"
        except ArithmeticError:
            return cell

    found = {
        n: pl.lit(mapped(cells[n], ratio, pl.String)) if n in cells else _BLANK
        for n in ("estimate", "ci_lower", "ci_upper")
    }
    default = spellings.get(slug(context.settings.defaults.get("measure", "")), ("", False))[0]
    measure = default if default and context.registry.measures[default].scale == "log" else "ratio"
    published = given(cells, "estimate").is_not_null()
    assumptions.append(
        f"vaccine efficacy is {'in percent' if percent else 'a proportion, as none is above 1'}, "
        "and "
        "became the ratio 1 − efficacy. Thresholds and margins are ratios too."
    )
    cells = replaced(
        with_note(cells, efficacy & published, "ratio_from_efficacy"),
        efficacy,
        measure=pl.when(published).then(pl.lit(measure)).otherwise(pl.lit("risk_ratio")),
        estimate=found["estimate"],
        ci_lower=found["ci_upper"],
        ci_upper=found["ci_lower"],
        se=_BLANK,  # it is not that of the log
        benefit=given(cells, "benefit").fill_null("lower"),
    )
    return cells


def _in_points(
    cells: pl.DataFrame, estimate: Header, said: bool, proportions: pl.Expr, assumptions: list[str]
) -> pl.DataFrame:
    """Where some risk differences can only be points, the small ones beside them are too."""
    names = [name for name in _RESULT if name in cells]
    bare = proportions & number(col("estimate")).is_not_null()
    # A Wald limit can pass 1 by a little.
    beyond = pl.any_horizontal(
        number(col(n)).abs() > (1 if n == "estimate" else 1.5) for n in names
    )
    rows, impossible = cells.select(bare.sum(), impossible=(bare & beyond).sum()).row(0)
    if rows and (said or (2 * impossible >= rows and estimate.how != NAME)):
        why = "as its header says" if said else "as most are too large to be proportions"
        assumptions.append(f"{estimate.text!r} is in percentage points, {why}.")
        signed = {
            n: pl.when(number(col(n)).is_not_null()).then(col(n) + "%").otherwise(n) for n in names
        }
        return replaced(cells, bare, **signed)
    if impossible:
        return with_note(cells, bare & ~beyond, "may_be_points")
    signed_elsewhere = anywhere(cells, proportions & col("estimate").str.contains("%"))
    large = number(col("estimate")).abs() > 0.2
    return with_note(cells, bare & large, "may_be_points") if signed_elsewhere else cells
