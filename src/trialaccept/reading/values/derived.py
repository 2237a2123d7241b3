"""Our columns from what a table has in their place, and from what its headers say."""

from collections.abc import Sequence
from decimal import Decimal

import polars as pl

from trialaccept.core.columns import ARMS, IDENTITY, slug
from trialaccept.core.frames import mapped
from trialaccept.core.internal import CARRIED, DISPUTED
from trialaccept.plugin.context import Context
from trialaccept.reading.headers.header import Header
from trialaccept.reading.headers.vocabulary import DERIVED, INTERVALS, tells_results_apart
from trialaccept.reading.values.scales import from_headers
from trialaccept.reading.values.text import anywhere, flagged, given, number, replaced, with_note

col = pl.col


def merge(cells: pl.DataFrame, found: pl.Series, context: Context) -> pl.DataFrame:
    """Fill a column's blanks with values found elsewhere in the row. Two values must agree."""
    name, own, other = found.name, given(cells, found.name), pl.lit(found)
    if name in cells:
        differs = number(own).ne_missing(number(other)) | number(own).is_null()
        if name == "measure":
            spellings = context.registry.spellings
            first, second = (
                mapped(text, lambda cell: str(spellings.get(slug(cell), cell)), pl.String)
                for text in (cells[name], found)
            )
            differs = pl.lit(first != second)
        elif name == "ci_level":
            differs = (
                (number(own.str.strip_suffix("%")) / number(other)).round(9).is_in([1, 0.01]).not_()
            )
        problem = f"the row gives two different values for {name}. Correct one, or remove it."
        cells = flagged(cells, differs & (own != other), problem)
    return cells.with_columns(pl.coalesce(own, other).alias(name))


def derive(
    cells: pl.DataFrame, headers: Sequence[Header], context: Context, *, exact: bool
) -> tuple[pl.DataFrame, list[str]]:
    """The cells under our columns alone, and what was assumed."""
    assumptions: list[str] = []
    for name in set(INTERVALS) & set(cells.columns):
        problem = "the interval cannot be read in one way. Type both limits, as in -0.5 to 0.3."
        cells = flagged(cells, given(cells, name).is_not_null() & _needed(cells, name), problem)
    if "variance" in cells:
        variance = given(cells, "variance")
        problem = "the variance must be a number above zero. Correct it, or leave it blank."
        cells = flagged(
            cells, variance.is_not_null() & ~(number(variance) > 0).fill_null(False), problem
        )
        root = pl.when(number(variance) > 0).then(number(variance).sqrt().cast(pl.String))
        cells = cells.with_columns(se=pl.coalesce(given(cells, "se"), root))
    cells = _with_cluster_size(_with_percentages(_with_sizes(cells), assumptions))
    cells = cells.drop(DERIVED, strict=False)
    if exact:
        return cells, assumptions
    trial = next((header for header in headers if header.column == "trial"), None)
    if trial and slug(trial.text) != "trial":
        by_author = "author" in slug(trial.text) and "year" not in slug(trial.text)
        cells = cells.with_columns(_named_by=pl.lit("author" if by_author else "study"))
    cells = from_headers(_with_shared_controls(cells), headers, context, assumptions)
    return _without_totals(cells), assumptions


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


def _with_percentages(cells: pl.DataFrame, assumptions: list[str]) -> pl.DataFrame:
    """A risk is a proportion, unless one in the table is above 1 or has a percent sign."""
    names = [f"risk_{arm}" for arm in ARMS if f"risk_{arm}" in cells]
    if not names:
        return cells
    percent = anywhere(
        cells, pl.any_horizontal((number(col(n)) > 1) | col(n).str.contains("%") for n in names)
    )
    assumptions.append(
        f"the arms' risks are {'percentages' if percent else 'proportions, as none is above 1'}."
    )

    def hundredfold(cell: str) -> str:
        try:
            return cell if percent else f"{Decimal(cell).scaleb(2):f}"
        except ArithmeticError:
            return cell

    for name in names:
        own = name.replace("risk", "percent")
        found = mapped(cells[name], hundredfold, pl.String)
        cells = cells.with_columns(pl.coalesce(given(cells, own), found).alias(own))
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


def _with_shared_controls(cells: pl.DataFrame) -> pl.DataFrame:
    """A control that is typed once serves its trial's other arms, which leave it wholly blank."""
    treated, control = (
        [n for n in cells.columns if n.endswith(f"_{arm}") and ":" not in n] for arm in ARMS
    )
    size = "n_control" if "n_control" in cells else next(iter(control), None)
    if (
        "trial" not in cells
        or not treated
        or size is None
        or cells[size].cast(pl.Int64, strict=False).null_count() == 0
        or not anywhere(cells, given(cells, size).is_null())
    ):
        return cells
    # A cell that says "not reported" is not blank.
    empty = pl.all_horizontal(col(control).str.strip_chars().fill_null("") == "")
    further = (
        empty
        & given(cells, "estimate").is_null()
        & (pl.sum_horizontal(given(cells, n).is_not_null() for n in treated) > 1)
    )
    labels = [name for name in IDENTITY if name in cells and name != "comparison"]
    unnamed = further & (col("trial").str.strip_chars().fill_null("") == "")
    carried = [name for name in cells.columns if name.startswith(CARRIED)]
    apart = [n for n in carried if tells_results_apart(n) and not cells.schema[n].is_nested()]
    own = {f"_apart_{place}": col(name).cast(pl.String) for place, name in enumerate(apart)}
    rows = cells.with_columns(**own, _further=further, _block=(~unnamed).cum_sum())
    keys = [*labels, *own, *(["_year"] if "_year" in rows else [])]
    rows = rows.with_columns(col(keys).replace("", None).forward_fill().over("_block"))
    donors = pl.struct(control).filter(~empty)
    rows = rows.with_columns(
        _one=(donors.n_unique() == 1).over(keys), _sharing=col("_further").any().over(keys)
    )
    takes = col("_further") & col("_one") & col("trial").is_not_null()
    if not anywhere(rows, takes):
        return cells
    rows = replaced(
        rows, takes, **{name: col(name).filter(~empty).first().over(keys) for name in control}
    )
    place = pl.format("Arm {} vs the shared control", pl.int_range(1, pl.len() + 1).over(keys))
    rows = replaced(
        rows, col("_sharing") & col("_one") & given(rows, "comparison").is_null(), comparison=place
    )
    return with_note(rows, takes, "control_shared").drop(
        "_further", "_block", "_one", "_sharing", *own
    )


def _without_totals(cells: pl.DataFrame) -> pl.DataFrame:
    """A meta-analysis's totals would pass for one more trial. TOTAL in capitals is a real one."""
    if "trial" not in cells or cells.height < 2:
        return cells
    pooled = (
        r"^\s*(?:(?i:sub-?|grand )?[Tt]otals?|(?i:sum|(?:overall|pooled)(?: estimate| effect)?"
        r"|(?:RE|FE|(?:random|fixed|common)[ -]effects?) model))(?: ?\(.*\))?:?\s*$"
    )
    names = cells["trial"].rle().struct.field("value")  # a trial's rows mostly stand together
    if not (names.str.contains(pooled) | (names == "TOTAL")).any():
        return cells
    total = col("trial").str.contains(pooled)
    if "n_control" in cells and (cells["trial"] == "TOTAL").any():
        size = number(col("n_control"))
        total |= (col("trial") == "TOTAL") & (2 * size == size.sum())
    return flagged(cells, total, "the row is a total, not a trial. If it is a trial, rename it.")
