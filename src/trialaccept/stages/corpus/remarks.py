"""How many rows have each reason for rejection, warning and note.

These are no stages, because `check` and the page of one trial need them without a summary.
"""

import polars as pl

col = pl.col
# Of one of a rejected row's `reasons`.
BROKEN_RULE = pl.concat_str("column", "rule", separator=" ", ignore_nulls=True)


def commonest_reasons(rejected: pl.LazyFrame) -> pl.DataFrame:
    """Each broken rule as `text`, with its count of `rows` and its first example."""
    return (
        rejected.select("row", "file", "line", "reasons")
        .explode("reasons")
        .unnest("reasons")
        .group_by(text=BROKEN_RULE)
        .agg(
            col("row", "file", "line", "value", "remedy").sort_by("row").first(),
            rows=col("row").n_unique(),
        )
        .sort("rows", "row", "text", descending=[True, False, False])
        .collect(engine="streaming")
    )


def code_counts(results: pl.LazyFrame, column: str) -> pl.DataFrame:
    """Each `code` of `notes` or `warnings`, with its first `row` and its count of `rows`."""
    return (
        results.group_by(code=column)
        .agg(col("row").min(), rows=pl.len())
        .drop_nulls("code")
        .with_columns(col("code").str.split(";"))
        .explode("code")
        .group_by("code")
        .agg(col("row").min(), col("rows").sum())
        .sort("row", "code")
        .collect()
    )
