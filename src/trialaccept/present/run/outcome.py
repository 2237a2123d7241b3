"""A run in brief: why rows were rejected, which hold a likely slip, and what was assumed."""

from collections import Counter

import polars as pl

from trialaccept.present.shared.numbers import counted
from trialaccept.present.trial.notes import ASSUMPTIONS, meaning


def commonest_reasons(rejected: pl.LazyFrame) -> pl.DataFrame:
    """Each broken rule as `text`, with its count of `rows` and its first example."""
    return (
        rejected.select("row", "file", "line", "reasons")
        .explode("reasons")
        .unnest("reasons")
        .group_by(text=pl.concat_str("column", "rule", separator=" ", ignore_nulls=True))
        .agg(
            pl.col("row", "file", "line", "value", "remedy").sort_by("row").first(),
            rows=pl.col("row").n_unique(),
        )
        .sort("rows", "row", "text", descending=[True, False, False])
        .collect(engine="streaming")
    )


def rejection_lines(rejected: pl.LazyFrame, most: int = 5) -> list[str]:
    reasons = commonest_reasons(rejected)
    lines = []
    for reason in reasons.head(most).iter_rows(named=True):
        found = "" if reason["value"] is None else f", found {reason['value'][:60]!r}"
        first = "first at " if reason["rows"] > 1 else ""
        line = "" if reason["line"] is None else f", line {reason['line']}"
        lines.append(
            f"{counted(reason['rows'], 'row')}: {reason['text']} "
            f"({first}{reason['file']}{line}{found}). {reason['remedy'] or ''}"
        )
    if reasons.height > most:
        lines.append(f"… and {counted(reasons.height - most, 'other reason')}.")
    return lines


def warning_lines(results: pl.LazyFrame) -> list[str]:
    found = (
        results.select("row", "trial", "warnings")
        .drop_nulls("warnings")
        .with_columns(pl.col("warnings").str.split(";"))
        .explode("warnings")
        .group_by("warnings")
        .agg(pl.col("row").min(), pl.col("trial").sort_by("row").first(), rows=pl.len())
        .sort("row", "warnings")
        .collect()
    )
    return [
        f"Row {row} ({trial[:60]}){f' and {rows - 1:,} more' if rows > 1 else ''}: {meaning(code)}"
        for code, row, trial, rows in found.rows()
    ]


def assumption_lines(results: pl.LazyFrame) -> list[str]:
    """Each note that stands for a change to a number, once."""
    counts = Counter[str]()
    for codes, rows in results.group_by("notes").len().drop_nulls().collect().rows():
        counts.update(dict.fromkeys(codes.split(";"), rows))
    return [
        f"{counted(counts[code], 'row')}: {meaning(code)}" for code in ASSUMPTIONS if counts[code]
    ]
