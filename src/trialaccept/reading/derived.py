"""Our columns from what a table has in their place, and from what its headers say."""

from collections.abc import Sequence

import polars as pl

from trialaccept.core.columns import MISSING, slug
from trialaccept.core.frames import mapped
from trialaccept.plugin.context import Context
from trialaccept.plugin.forms import ARMS
from trialaccept.reading.headers import Header
from trialaccept.reading.vocabulary import DERIVED, Meaning

col = pl.col
_LIMITS = ("estimate", "ci", "ci_lower", "ci_upper")


def _given(cells: pl.DataFrame, name: str) -> pl.Expr:
    if name not in cells:
        return pl.lit(None, pl.String)
    return pl.when(~col(name).str.strip_chars().str.to_lowercase().is_in(MISSING)).then(name)


def _number(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars().cast(pl.Float64, strict=False)


def flagged(cells: pl.DataFrame, where: pl.Expr, problem: str) -> pl.DataFrame:
    return cells.with_columns(col("_problem").fill_null(pl.when(where).then(pl.lit(problem))))


def merge(cells: pl.DataFrame, found: pl.Series, context: Context) -> pl.DataFrame:
    """Fill a column's blanks with values found elsewhere in the row. Two values must agree."""
    name, own, other = found.name, _given(cells, found.name), pl.lit(found)
    if name in cells:
        differs = _number(own).ne_missing(_number(other)) | _number(own).is_null()
        if name == "measure":
            spellings = context.registry.spellings
            first, second = (
                mapped(text, lambda cell: str(spellings.get(slug(cell), cell)), pl.String)
                for text in (cells[name], found)
            )
            differs = pl.lit(first != second)
        elif name == "ci_level":
            differs = (
                (_number(own.str.strip_suffix("%")) / _number(other))
                .round(9)
                .is_in([1, 0.01])
                .not_()
            )
        problem = f"the row gives two different values for {name}. Correct one, or remove it."
        cells = flagged(cells, differs & (own != other), problem)
    return cells.with_columns(pl.coalesce(own, other).alias(name))


def derive(
    cells: pl.DataFrame, headers: Sequence[Header], context: Context, *, exact: bool
) -> pl.DataFrame:
    if "ci" in cells:
        problem = "the interval cannot be read in one way. Type it as in -0.5 to 0.3."
        cells = flagged(cells, _given(cells, "ci").is_not_null(), problem)
    if "variance" in cells:
        variance = _given(cells, "variance")
        problem = "the variance must be a number above zero. Correct it, or leave it blank."
        cells = flagged(
            cells, variance.is_not_null() & ~(_number(variance) > 0).fill_null(False), problem
        )
        root = pl.when(_number(variance) > 0).then(_number(variance).sqrt().cast(pl.String))
        cells = cells.with_columns(se=pl.coalesce(_given(cells, "se"), root))
    for arm in ARMS:
        if f"non_events_{arm}" in cells:
            others = _given(cells, f"non_events_{arm}")
            total = _number(_given(cells, f"events_{arm}")) + _number(others)
            problem = "the count of patients without the event must be a number. Correct it."
            cells = flagged(cells, others.is_not_null() & _number(others).is_null(), problem)
            n = cells.with_columns(_n=total.cast(pl.String))["_n"].alias(f"n_{arm}")
            cells = merge(cells, n, context)
    cells = cells.drop(DERIVED, strict=False)
    if exact:
        return cells
    trial = next((header for header in headers if header.column == "trial"), None)
    if trial and slug(trial.text) != "trial":
        by_author = "author" in slug(trial.text) and "year" not in slug(trial.text)
        cells = cells.with_columns(_named_by=pl.lit("author" if by_author else "study"))
    return _without_totals(_from_headers(cells, headers, context))


def _from_headers(cells: pl.DataFrame, headers: Sequence[Header], context: Context) -> pl.DataFrame:
    """The measure, level, scale and unit in a header such as "HR (95% CI)" fill blank cells."""
    said = next((header.meaning for header in headers if header.column == "estimate"), Meaning())
    meanings = [header.meaning for header in headers if header.column in _LIMITS]
    levels, sides = ({getattr(m, name) for m in meanings} - {None} for name in ("level", "sides"))
    if len(levels) > 1:
        problem = "the headers of the interval give different levels. Choose with --column."
        cells = flagged(cells, pl.lit(True), problem)
    implied = {
        "measure": said.measure,
        "ci_level": min(levels, default=None),
        "ci_sides": min(sides, default=None),
    }
    cells = cells.with_columns(
        _given(cells, name).fill_null(value).alias(name) for name, value in implied.items() if value
    )
    if said.analysed:
        cells = cells.with_columns(_on_analysis_scale=pl.lit(True))
    if any(header.column == "p_value" and header.meaning.sides for header in headers):
        cells = cells.with_columns(p_sides=_given(cells, "p_sides").fill_null("1"))
    if (
        any(m.points for m in meanings)
        and said.measure
        and context.registry.measures[said.measure].proportion
    ):
        cells = cells.with_columns(
            pl.when(_number(col(name)).is_not_null())
            .then(col(name) + "%")
            .otherwise(name)
            .alias(name)
            for name in ("estimate", "se", "ci_lower", "ci_upper")
            if name in cells
        )
    return cells


def _without_totals(cells: pl.DataFrame) -> pl.DataFrame:
    """A meta-analysis's totals would pass for one more trial. TOTAL in capitals is a real one."""
    if "trial" not in cells or cells.height < 2:
        return cells
    pooled = (
        r"^\s*(?:(?i:sub-?|grand )?[Tt]otals?|(?i:sum|(?:overall|pooled)(?: estimate| effect)?"
        r"|(?:RE|FE|(?:random|fixed|common)[ -]effects?) model))(?: ?\(.*\))?:?\s*$"
    )
    total = col("trial").str.contains(pooled)
    if "n_control" in cells and (cells["trial"] == "TOTAL").any():
        size = _number(col("n_control"))
        total |= (col("trial") == "TOTAL") & (2 * size == size.sum())
    return flagged(cells, total, "the row is a total, not a trial. If it is a trial, rename it.")
