"""A run in brief: why rows were rejected, which hold a likely slip, and what was assumed."""

import polars as pl

from trialaccept.core.settings import Settings
from trialaccept.present.shared.numbers import counted
from trialaccept.present.trial.notes import ASSUMPTIONS, meaning
from trialaccept.stages.corpus.remarks import code_counts, commonest_reasons


def rejection_lines(rejected: pl.LazyFrame, most: int = 5) -> list[str]:
    reasons = commonest_reasons(rejected)
    lines = []
    for reason in reasons.head(most).iter_rows(named=True):
        value = "" if reason["value"] is None else f", found {reason['value'][:60]!r}"
        first = "first at " if reason["rows"] > 1 else ""
        line = "" if reason["line"] is None else f", line {reason['line']}"
        lines.append(
            f"{counted(reason['rows'], 'row')}: {reason['text']} "
            f"({first}{reason['file']}{line}{value}). {reason['remedy'] or ''}"
        )
    if reasons.height > most:
        lines.append(f"… and {counted(reasons.height - most, 'other reason')}.")
    return lines


def warning_lines(results: pl.LazyFrame) -> list[str]:
    counts = code_counts(results, "warnings")
    firsts = results.filter(pl.col("row").is_in(counts["row"].implode())).select("row", "trial")
    trials = dict(firsts.collect().rows())
    return [
        f"Row {row} ({trials[row][:60]}){f' and {rows - 1:,} more' * (rows > 1)}: {meaning(code)}"
        for code, row, rows in counts.rows()
    ]


def reading_flags(settings: Settings) -> list[str]:
    """All that the user said about the input. An ordinary flag can answer a question too."""
    read = settings.read.model_dump(exclude_defaults=True, exclude={"max_megabytes", "answers"})
    pairs = {
        "--set": settings.defaults,
        "--column": settings.columns,
        "--answer": settings.read.answers,
    }
    words = []
    for name, value in read.items():
        flag = "--" + name.replace("_", "-")
        for item in value if isinstance(value, tuple) else [value]:
            words += [flag] if item is True else [flag, str(item)]
    for flag, table in pairs.items():
        words += [word for name, value in table.items() for word in (flag, f"{name}={value}")]
    return words


def assumption_lines(results: pl.LazyFrame) -> list[str]:
    """Each note that stands for a change to a number, once."""
    rows = dict(code_counts(results, "notes").select("code", "rows").rows())
    return [
        f"{counted(rows[code], 'row')}: {meaning(code)}" for code in ASSUMPTIONS if code in rows
    ]
