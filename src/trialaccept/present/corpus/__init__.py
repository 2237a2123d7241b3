"""A corpus in findings, charts and tables, from `findings.parquet` and `summary.parquet`."""
