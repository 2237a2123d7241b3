"""The rows that `exclude` and `only` leave out of the pools and findings."""

from collections.abc import Iterator, Sequence

import polars as pl

from trialaccept.core.columns import CHOICES, REPORTED, slug, synonyms
from trialaccept.core.errors import suggest
from trialaccept.core.frames import mapped
from trialaccept.core.internal import CARRIED
from trialaccept.core.newer import for_plugins
from trialaccept.plugin.context import Context

col = pl.col


def with_excluded(context: Context, cells: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    settings = context.settings
    if not (settings.exclude or settings.only):
        return values.with_columns(excluded=False)

    def matches(name: str, wanted: Sequence[str]) -> pl.Expr:
        column = cells[CARRIED + name] if CARRIED + name in cells else for_plugins(values)[name]
        keys = {_key(value, name, context) for value in wanted}
        text = column.cast(pl.String).fill_null("")
        return pl.lit(mapped(text, lambda cell: _key(cell, name, context) in keys, pl.Boolean))

    excluded = pl.any_horizontal(
        *(matches(name, wanted) for name, wanted in settings.exclude.items()),
        *(~matches(name, wanted) for name, wanted in settings.only.items()),
    )
    return values.with_columns(excluded=excluded)


def _key(cell: str, column: str, context: Context) -> str:
    """The same for 10 and 10.0, for any case and spacing, and for any spelling of a choice."""
    if column in CHOICES:
        return synonyms(column).get(slug(cell), slug(cell))
    if column in ("measure", "expected_measure"):
        return context.registry.spellings.get(slug(cell), (cell,))[0]
    # Only a last zero that is the whole fraction goes, as analysis 1.10 is not analysis 1.1.
    text = " ".join(cell.casefold().split())
    return text.removesuffix(".0") if text[:-2].lstrip("-").isdigit() else text


def unmatched_lines(context: Context, results: pl.LazyFrame) -> Iterator[str]:
    """A mistyped value would otherwise pass for a sensitivity analysis that changed nothing."""
    settings, names = context.settings, results.collect_schema().names()
    for flag, table in (("--exclude", settings.exclude), ("--only", settings.only)):
        for name, wanted in table.items():
            stored = (
                f"reported_{name}" if name in REPORTED and f"reported_{name}" in names else name
            )
            cells = results.select(col(stored).cast(pl.String).unique()).collect().to_series()
            keys = {_key(cell, name, context) for cell in cells.fill_null("")}
            for value in wanted:
                if _key(value, name, context) not in keys:
                    advice = suggest(value, cells.drop_nulls().sort().head(1000).to_list())
                    yield f"{flag} {name}={value} matches no analysed row. {advice}".strip()
