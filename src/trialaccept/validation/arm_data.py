"""Which of a row's arm data are used, and how much of them a cluster trial really has."""

import polars as pl

from trialaccept.core.columns import ARMS, CLUSTERED
from trialaccept.core.frames import noted
from trialaccept.core.internal import DISPUTED, NOTE
from trialaccept.plugin.measure import rule
from trialaccept.plugin.published import IS_PUBLISHED, PUBLISHED
from trialaccept.plugin.registry import Registry
from trialaccept.validation.conversions import CONVERSION_NOTES, SUMMARIES
from trialaccept.validation.problems import Problems

col = pl.col
_SIZES = [f"n_{arm}" for arm in ARMS]


def _uses(registry: Registry, *names: str) -> pl.Expr:
    """Whether the row's input form has one of these columns; null if it has no form."""
    forms = {f.name for f in registry.all_forms() if not {*names}.isdisjoint(f.schema.columns)}
    return col("input_form").is_in(sorted(forms))


def spare_unused(
    cells: pl.DataFrame, values: pl.DataFrame, registry: Registry, problems: Problems
) -> pl.DataFrame:
    """A fault in arm data that the row's form does not use blanks the cell, and costs no row."""
    for name in cells.columns:
        if name.startswith(DISPUTED):
            remedy = "Correct the count, the number without the event, or the total."
            rule = "must add up to the arm's size with the patients who had no event"
            problems.add(
                cells["row"].filter(cells[name]), name.removeprefix(DISPUTED), rule, remedy
            )
    values = values.with_columns(
        col(NOTE + code) & _uses(registry, name)
        for code, name in CONVERSION_NOTES.items()
        if NOTE + code in values
    )
    data = {name for form in registry.all_forms() for name in form.schema.columns}
    data = data - {*PUBLISHED.schema.columns, *_SIZES, *registry.taken} | {*SUMMARIES}
    spared = pl.lit(False)
    for name in sorted(data & problems.columns):
        served = ("events_control",) if name.startswith("percent") else ("sd_control",)
        unused = ~_uses(registry, *(served if name in SUMMARIES else (name,)))
        rows = problems.withdraw(name, values.select(col("row").filter(unused)).to_series())
        faulty = col("row").is_in(rows.implode())
        values, spared = values.with_columns(pl.when(~faulty).then(name)), spared | faulty
    return values.with_columns(noted(unused_cells_ignored=spared))


def resolve_clusters(values: pl.DataFrame, registry: Registry, problems: Problems) -> pl.DataFrame:
    """Add `design_effect` where it divides the row's arm data."""
    icc, size = col("cluster_icc"), col("cluster_size")
    effect = pl.when(~IS_PUBLISHED).then(1 + (size - 1) * icc)
    values = values.with_columns(
        *noted(
            cluster_adjusted=effect.is_not_null(),
            cluster_taken_as_adjusted=IS_PUBLISHED & icc.is_not_null(),
            cluster_not_adjusted=~IS_PUBLISHED & icc.is_null() & (size > 1),
        ),
        design_effect=effect,
    )
    if values["cluster_icc"].null_count() == values.height:
        return values
    smallest = pl.when(_uses(registry, *_SIZES)).then(pl.min_horizontal(_SIZES))
    checks = (
        (
            IS_PUBLISHED | size.is_not_null() | (icc == 0) | icc.is_null(),
            "needs cluster_size beside it",
            "Give the mean number of patients in a cluster. If a file's ICC is of another kind, "
            "use --ignore.",
        ),
        (
            _uses(registry, *CLUSTERED) | col("design_effect").is_null(),
            "cannot be applied to this kind of data",
            "Give the published estimate, which should allow for clustering.",
        ),
        (
            (smallest / col("design_effect") >= 2) | (col("design_effect") == 1),
            "leaves an arm worth fewer than two patients",
            "Check cluster_icc and cluster_size, or give the published estimate.",
        ),
    )
    problems.check_rules((rule("cluster_icc", *check) for check in checks), values)
    return values
