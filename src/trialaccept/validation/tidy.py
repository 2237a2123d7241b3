"""Bringing cells as typed to one plain spelling, and filling the blanks with defaults."""

from collections.abc import Container, Sequence

import polars as pl

from trialaccept.core.columns import IDENTITY, LISTS, MISSING, Kind
from trialaccept.core.frames import mapped
from trialaccept.core.internal import ASSUMED
from trialaccept.plugin.context import Context

_P_BOUND = r"(?i)^n\.?s\.?$|^(<=?|>=?|≤|≥)\s*\d*\.?\d+([eE]-?\d+)?$|^0*\.?0+$"


def plain_numbers(cells: pl.DataFrame, context: Context) -> dict[str, pl.Series]:
    """The values of the columns that hold only bare, finite numbers, as most do in a large file."""
    numbers, changed = {}, {"p_value", *context.settings.defaults}
    for name, kind in context.registry.columns.items():
        if (
            name in cells
            and name not in changed
            and kind not in (Kind.TEXT, Kind.CHOICE, Kind.PERCENTAGE, *LISTS)
        ):
            values = cells[name].cast(pl.Int64 if kind is Kind.COUNT else pl.Float64, strict=False)
            if values.null_count() == cells[name].null_count() and values.is_finite().all():
                numbers[name] = values
    return numbers


def tidy(cells: pl.DataFrame, context: Context, already: Container[str] = ()) -> pl.DataFrame:
    """The known columns that the input has, as plain text with null for blank."""
    kinds, defaults = context.registry.columns, context.settings.defaults
    text = cells.select("row", *(name for name in kinds if name in cells))
    text = text.with_columns(
        plain(text[name], kinds[name]) for name in text.columns[1:] if name not in already
    )
    text = text.with_columns(
        (pl.col(name).is_null() if name in text else pl.lit(True)).alias(ASSUMED + name)
        for name in defaults
    ).with_columns(
        (pl.col(name).fill_null(value) if name in text else pl.lit(value)).alias(name)
        for name, value in defaults.items()
    )
    return _set_inexact_p_aside(text)


def plain(cells: pl.Series, kind: Kind) -> pl.Series:
    if kind is Kind.CHOICE:
        return mapped(
            cells, lambda cell: None if cell.strip().lower() in MISSING else cell.strip(), pl.String
        )
    if kind is not Kind.TEXT:
        return _blanked(cells.str.strip_chars())
    # A label is never read as a missing code: a subgroup "NA" may be North America.
    codes = ("",) if cells.name in IDENTITY else MISSING
    # Few labels need a change: those that are padded, not ASCII, or as short as a code.
    size = cells.str.len_bytes()
    odd = (cells.str.strip_chars().str.len_chars() != size) | (size <= max(map(len, codes)))
    at = odd.arg_true()
    typed = cells.gather(at)
    distinct = typed.unique()
    # Two spellings that look alike must name one trial, or its family would be split.
    labels = distinct.str.strip_chars().str.normalize("NFC")
    labels = _blanked(labels.str.replace_all("\u00a0", " ", literal=True), codes)
    if labels.equals(distinct):
        return cells
    return cells.clone().scatter(at, typed.replace_strict(distinct, labels))


def _blanked(cells: pl.Series, codes: Sequence[str] = MISSING) -> pl.Series:
    blank = (cells.str.to_lowercase() if any(codes) else cells).is_in(codes)
    return cells.set(blank.fill_null(False), None) if blank.any() else cells


def _set_inexact_p_aside(text: pl.DataFrame) -> pl.DataFrame:
    """Keep "<0.001", and a P that was rounded to zero, as text: neither is an exact P."""
    if "p_value" not in text:
        return text
    p = pl.col("p_value")
    inexact = p.str.contains(_P_BOUND) | (p.cast(pl.Float64, strict=False) == 0).fill_null(False)
    return text.with_columns(p_value=pl.when(~inexact).then(p), p_bound=pl.when(inexact).then(p))
