"""Turning plain text into values. Nothing is inferred, and nothing is coerced."""

from collections.abc import Mapping

import polars as pl

from trialaccept.core.columns import CHOICES, IDENTITY, LISTS, Kind, slug, synonyms
from trialaccept.core.errors import suggest
from trialaccept.core.frames import blank, mapped
from trialaccept.reading.values.numbers import AMBIGUOUS
from trialaccept.validation.cell_errors import report_errors
from trialaccept.validation.problems import Problems

MAX_COUNT = 10**9

_NOT_A_NUMBER = {
    Kind.COUNT: ("must be a whole number", "Type the count itself, or leave it blank."),
    **dict.fromkeys(LISTS, ("must be numbers separated by ;", "Type them as in 0.25;0.5.")),
}


def _numbers(text: pl.Series, *, percent: bool) -> pl.Series:
    """Finite numbers, with null for anything else."""
    values = text.cast(pl.Float64, strict=False)
    if percent and values.null_count() > text.null_count():
        # Read as 4.1e-2, so that 4.1% is exactly 0.041 and not the float beside it.
        values = values.fill_null(text.str.replace(r"\s*%$", "e-2").cast(pl.Float64, strict=False))
    finite = values.is_finite()
    return values if finite.all() else values.set(~finite.fill_null(True), None)


def _values(text: pl.Series, kind: Kind) -> pl.Series:
    if kind in LISTS:
        items = (
            text.str.strip_chars("; ")
            .str.split(";")
            .to_frame("item")
            .with_row_index()
            .explode("item")
        )
        numbers = items.with_columns(
            _numbers(items["item"].str.strip_chars(), percent=kind is not Kind.NUMBERS)
        )
        lists = numbers.group_by("index", maintain_order=True).agg(
            "item", whole=pl.col("item").null_count() == 0
        )
        return lists.select(pl.when("whole").then("item").alias(text.name)).to_series()
    if kind is Kind.PERCENTAGE:
        return _numbers(text.str.strip_chars(" %"), percent=False)
    if kind is not Kind.COUNT:
        return _numbers(text, percent=kind in (Kind.FRACTION, Kind.EFFECT))
    counts = text.cast(pl.Int64, strict=False)
    if counts.null_count() == text.null_count():
        return counts.clip(-(2**53), 2**53)
    values = _numbers(text, percent=False)
    whole = (values == values.floor()) & (values.abs() < 2.0**53)
    return values.set(~whole.fill_null(True), None).cast(pl.Int64)


def parse(text: pl.DataFrame, kinds: Mapping[str, Kind], problems: Problems) -> pl.DataFrame:
    """Every known column with its type. A cell that cannot be read is null, and a problem."""
    numeric = [n for n in text.columns if kinds.get(n, Kind.TEXT) not in (Kind.TEXT, Kind.CHOICE)]
    values = text.with_columns(_values(text[name], kinds[name]) for name in numeric)
    for name in numeric:
        if values[name].null_count() > text[name].null_count():
            rule, remedy = _NOT_A_NUMBER.get(
                kinds[name],
                (
                    "must be a finite number",
                    "Type the number alone. If it is a file's code for blank, use --missing.",
                ),
            )
            unread = text.filter(values[name].is_null() & text[name].is_not_null())
            errors = report_errors(unread[name], unread["row"], problems, numeric=True)
            unread = unread.filter(~errors)
            ambiguous = unread[name].str.contains(AMBIGUOUS, literal=True)
            problems.add(unread["row"].filter(~ambiguous), name, rule, remedy, unread=True)
            problems.add(
                unread["row"].filter(ambiguous),
                name,
                "could hold a decimal mark or a thousands separator",
                "Type a point for decimals, and no thousands separator. For a file, name its "
                "decimal mark with --decimal . or --decimal ,",
                unread=True,
            )
    for name in (*IDENTITY, "arm_treatment", "arm_control"):
        if name in text:  # rows that share an error would pass for one trial or outcome
            report_errors(text[name], text["row"], problems, numeric=False)
    for name, choices in CHOICES.items():
        if name in text and kinds[name] is Kind.CHOICE:
            spellings = {choice: choice for choice in choices}
            spellings |= {other: c for other, c in synonyms(name).items() if c in choices}
            values = values.with_columns(choose(text, name, spellings, problems))
    return with_blanks(values, {**kinds, "p_bound": Kind.TEXT})


def with_blanks(values: pl.DataFrame, kinds: Mapping[str, Kind]) -> pl.DataFrame:
    present = set(values.columns)
    return values.with_columns(blank(n, k.dtype) for n, k in kinds.items() if n not in present)


def choose(
    text: pl.DataFrame, column: str, spellings: Mapping[str, str], problems: Problems
) -> pl.Series:
    """What each cell names, whatever its case and punctuation."""
    typed = text[column]
    chosen = mapped(typed, lambda cell: spellings.get(slug(cell)), pl.String)
    if chosen.null_count() > typed.null_count():
        unknown = chosen.is_null() & typed.is_not_null()
        choices = list(dict.fromkeys(spellings.values()))
        remedy = mapped(typed.filter(unknown), lambda cell: suggest(slug(cell), choices), pl.String)
        rule = f"must be a known {column.removeprefix('expected_')}"
        if column in CHOICES:
            rule = f"must be one of {', '.join(choices)}"
        problems.add(text["row"].filter(unknown), column, rule, remedy, unread=True)
    return chosen
