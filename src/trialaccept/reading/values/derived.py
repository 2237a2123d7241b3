"""Our columns from what a table has in their place."""

import polars as pl

from trialaccept.core.columns import ARMS, free_name, slug
from trialaccept.core.frames import mapped
from trialaccept.core.internal import CARRIED, DISPUTED, TYPED
from trialaccept.plugin.context import Context
from trialaccept.reading.draft import MADE, Draft
from trialaccept.reading.headers.vocabulary import DERIVED, INTERVALS
from trialaccept.reading.values.text import flagged, given, number

col = pl.col


def merge(cells: pl.DataFrame, elsewhere: pl.Series, context: Context) -> pl.DataFrame:
    """Fill a column's blanks with values found elsewhere in the row. Two values must agree."""
    name, typed, other = elsewhere.name, given(cells, elsewhere.name), pl.lit(elsewhere)
    if name in cells:
        differs = number(typed).ne_missing(number(other)) | number(typed).is_null()
        if name == "measure":
            spellings = context.registry.spellings
            first, second = (
                mapped(text, lambda cell: str(spellings.get(slug(cell), cell)), pl.String)
                for text in (cells[name], elsewhere)
            )
            differs = pl.lit(first != second)
        elif name == "ci_level":
            differs = (
                (number(typed.str.strip_suffix("%")) / number(other))
                .round(9)
                .is_in([1, 0.01])
                .not_()
            )
        problem = f"the row gives two different values for {name}. Correct one, or remove it."
        cells = flagged(cells, differs & (typed != other), problem)
    return cells.with_columns(pl.coalesce(typed, other).alias(name))


def worked_out(draft: Draft) -> Draft:
    """The cells under our columns alone."""
    cells = draft.cells
    for name in set(INTERVALS) & set(cells.columns):
        problem = "the interval cannot be read in one way. Type both limits, as in -0.5 to 0.3."
        cells = flagged(cells, given(cells, name).is_not_null() & _needed(cells, name), problem)
    cells = _with_root(cells, "variance", "se")
    for arm in ARMS:
        cells = _with_root(cells, f"variance_{arm}", f"sd_{arm}")
    cells = _with_year(_with_cluster_size(_with_sizes(cells)), draft)
    return draft.with_cells(cells.drop(*DERIVED, *(TYPED + name for name in DERIVED), strict=False))


def _with_root(cells: pl.DataFrame, name: str, root: str) -> pl.DataFrame:
    if name not in cells:
        return cells
    variance = given(cells, name)
    usable = (number(variance) > 0).fill_null(False)
    problem = "the variance must be a number above zero. Correct it, or leave it blank."
    cells = flagged(cells, variance.is_not_null() & ~usable, problem)
    worked = pl.when(usable).then(number(variance).sqrt().cast(pl.String))
    return cells.with_columns(pl.coalesce(given(cells, root), worked).alias(root))


def _with_year(cells: pl.DataFrame, draft: Draft) -> pl.DataFrame:
    """The results have it as `year`, unless its header is that word already."""
    header, carried = draft.header("year"), CARRIED + "year"
    if header is None or (slug(header.text) == "year" and header.how != MADE):
        return cells
    if carried in cells:
        cells = cells.rename({carried: free_name(f"{CARRIED}input_year", cells.columns)})
    return cells.with_columns(col("year").alias(carried))


def _needed(cells: pl.DataFrame, interval: str) -> pl.Expr:
    """An arm's interval or range matters only to a row that has no other way to its effect."""
    arm = interval.partition("_")[2]
    others = (given(cells, name).is_null() for name in ("estimate", f"sd_{arm}", f"events_{arm}"))
    return pl.all_horizontal(others) if arm else pl.lit(True)


def _with_sizes(cells: pl.DataFrame) -> pl.DataFrame:
    """From the patients with and without the event. A clash matters only if counts are used."""
    for arm in ARMS:
        if f"non_events_{arm}" in cells:
            others, size = given(cells, f"non_events_{arm}"), given(cells, f"n_{arm}")
            total = number(given(cells, f"events_{arm}")) + number(others)
            clash = (others.is_not_null() & number(others).is_null()) | (number(size) != total)
            cells = cells.with_columns(
                clash.fill_null(False).alias(f"{DISPUTED}events_{arm}"),
                pl.coalesce(size, total.cast(pl.String)).alias(f"n_{arm}"),
            )
    return cells


def _with_cluster_size(cells: pl.DataFrame) -> pl.DataFrame:
    if not any(name.startswith("clusters") for name in cells.columns):
        return cells
    patients, in_arms = (
        sum(number(given(cells, f"{name}_{arm}")) for arm in ARMS) for name in ("n", "clusters")
    )
    size = patients / pl.coalesce(in_arms, number(given(cells, "clusters")))
    return cells.with_columns(
        cluster_size=pl.coalesce(given(cells, "cluster_size"), size.cast(pl.String))
    )
