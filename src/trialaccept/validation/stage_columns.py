"""The input columns that plugins' stages declare."""

import polars as pl

from trialaccept.core.columns import INPUT
from trialaccept.core.errors import PluginError, describe
from trialaccept.plugin.registry import Registry
from trialaccept.validation.problems import Problems


def with_stage_columns(
    values: pl.DataFrame, registry: Registry, problems: Problems
) -> pl.DataFrame:
    """Fill their own defaults, and check them. A blank costs no row, as most runs lack them."""
    for stage in registry.stages.values():
        if stage.columns is None:
            continue
        declared = stage.columns.columns
        values = values.with_columns(
            pl.col(name).fill_null(pl.lit(column.default).cast(values.schema[name]))
            for name, column in declared.items()
            if column.default is not None and name not in INPUT
        )
        try:
            optional = {name: {"nullable": True, "default": None} for name in declared}
            problems.check(stage.columns.update_columns(optional), values)
        except Exception as error:
            raise PluginError(f"{registry.title_of(stage)} failed: {describe(error)}") from error
    return values
