"""Plugins' stages: what they are handed, and holding them to what they must give."""

from dataclasses import replace

import polars as pl

from trialaccept.core.columns import RESERVED
from trialaccept.core.errors import PluginError, describe
from trialaccept.core.frames import decoded
from trialaccept.core.internal import NOTE
from trialaccept.core.newer import NEWER
from trialaccept.plugin.registry import Registry
from trialaccept.plugin.stage import Stage

# Plugins get the comparisons without our internal columns, and with the user's own.
PUBLIC_COMPARISONS = "_public_comparisons"


def watched(registry: Registry, stage: Stage) -> Stage:
    """A plugin's stage, with its faults turned into an error that names it."""
    where = registry.title_of(stage)

    def function(*frames: object) -> pl.DataFrame:
        try:
            frame = stage.function(
                *(decoded(f) if isinstance(f, pl.DataFrame) else f for f in frames)
            )
            frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
        except Exception as error:
            raise PluginError(f"{where} failed: {describe(error)}") from error
        if fault := _fault(registry, stage, frame):
            raise PluginError(f"{where} {fault}")
        frame = frame.rename({code: NOTE + code for code in stage.notes if code in frame})
        keys = [pl.col(key).cast(pl.Int64) for key in _keys(stage) if key in frame]
        return frame.with_columns(*keys, pl.selectors.float().exclude(_keys(stage)).fill_nan(None))

    needs = [PUBLIC_COMPARISONS if need == "comparisons" else need for need in stage.needs]
    return replace(stage, function=function, needs=needs)


def _keys(stage: Stage) -> list[str]:
    """Its frame must have one of these columns, if there are any."""
    if stage.output == "results" or stage.scope == "trial":
        return ["row"]
    return ["pool", "row"] if stage.scope == "pool" else []


def _fault(registry: Registry, stage: Stage, frame: object) -> str | None:
    keys = _keys(stage)
    if not isinstance(frame, pl.DataFrame) or (keys and not set(keys) & set(frame.columns)):
        keyed = f" with a `{'` or `'.join(keys)}` column" if keys else ""
        return f"must return a polars DataFrame{keyed}."
    if stage.output != "results":
        return None
    if frame["row"].is_duplicated().any():
        return "adds to the results, so it must give each row only once."
    if taken := sorted(
        ({*RESERVED, *registry.columns} - NEWER | {*registry.taken}) & set(frame.columns) - {"row"}
    ):
        return f"gives {taken}, which results already has. Rename them."
    if odd := [c for c in stage.notes if c in frame and frame[c].dtype != pl.Boolean]:
        return f"gives the notes {odd} in columns that are not Boolean. Make each true or false."
    return None
