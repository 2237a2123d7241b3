"""A corpus in findings, charts and tables, from `summary.parquet`."""
