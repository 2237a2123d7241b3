"""The input columns that plugins' stages declare."""

import polars as pl

from trialaccept.core.columns import INPUT
from trialaccept.core.errors import PluginError, describe
from trialaccept.core.internal import PLUGINS
from trialaccept.core.newer import for_plugins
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
        names = {n: PLUGINS + n if n in registry.taken else n for n in declared}
        values = values.with_columns(
            pl.col(names[name]).fill_null(pl.lit(column.default).cast(values.schema[names[name]]))
            for name, column in declared.items()
            if column.default is not None and names[name] not in INPUT
        )
        try:
            optional = {name: {"nullable": True, "default": None} for name in declared}
            problems.check(stage.columns.update_columns(optional), for_plugins(values))
        except Exception as error:
            raise PluginError(f"{registry.title_of(stage)} failed: {describe(error)}") from error
    return values
