"""Calling a plugin's hooks, and checking what they declare before anything is computed."""

import math
import re
from typing import Any, get_args

import pluggy
import polars as pl

from trialaccept.core.columns import INPUT, RESERVED, Kind, slug
from trialaccept.core.newer import NEWER
from trialaccept.plugin import hookspecs
from trialaccept.plugin.fitted import FITTED
from trialaccept.plugin.measure import Measure
from trialaccept.plugin.published import PUBLISHED
from trialaccept.plugin.reader import Reader
from trialaccept.plugin.stage import Scope, Stage

_HOOKS = {"measures": Measure, "stages": Stage, "readers": Reader}
_KINDS: dict[Any, Kind] = {pl.Int64: Kind.COUNT, pl.Float64: Kind.NUMBER, pl.String: Kind.TEXT}


def declarations(plugin: object) -> list[Measure | Stage | Reader]:
    """Call one plugin's hooks, through a manager of its own so that a fault has one owner."""
    manager = pluggy.PluginManager("trialaccept")
    manager.add_hookspecs(hookspecs)
    manager.register(plugin)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise ValueError("it implements no hook; mark its functions with @trialaccept.hookimpl")
    declared: list[Measure | Stage | Reader] = []
    for hook, expected in _HOOKS.items():
        for items in getattr(manager.hook, f"trialaccept_{hook}")():
            for item in [items] if isinstance(items, expected) else items:
                if not isinstance(item, expected):
                    raise TypeError(
                        f"trialaccept_{hook} gave a {type(item).__name__}, "
                        f"not a {expected.__name__}"
                    )
                _check(item)
                declared.append(item)  # type: ignore[arg-type]
    return declared


def _check(item: Any) -> None:
    for name in (item.name, getattr(item, "gives", item.name)):
        if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", name):
            raise ValueError(f"the name {name!r} must be lower-case words joined by underscores")
    if isinstance(item, Reader):
        return
    added_columns(item)
    for code, wording in item.notes.items():
        if code != slug(code) or not isinstance(wording, str):
            raise ValueError(f"the note {code!r} needs a code in snake_case and a sentence")
    if isinstance(item, Stage):
        _check_stage(item)
    else:
        _check_measure(item)


def _check_stage(stage: Stage) -> None:
    if stage.scope not in get_args(Scope):
        raise ValueError(
            f"the scope of {stage.name} is {stage.scope!r}, not one of {get_args(Scope)}"
        )
    if stage.report and stage.output is None:
        raise ValueError(f"{stage.name} has a report, so its output must be 'table' or 'results'")
    if stage.notes and stage.output != "results":
        raise ValueError(f"{stage.name} has notes, so its output must be 'results'")


def _check_measure(item: Measure) -> None:
    if item.scale not in ("identity", "log"):
        raise ValueError(f"the scale of {item.name} is {item.scale!r}, not 'identity' or 'log'")
    floor = 0 if item.scale == "log" else -math.inf
    if not all(floor < threshold < math.inf for threshold in item.thresholds):
        raise ValueError(f"the thresholds of {item.name} must be finite, on the natural scale")
    names = [form.name for form in (FITTED, PUBLISHED, *item.forms)]
    if len(set(names)) < len(names):
        raise ValueError(f"{item.name} has two input forms with one name: {', '.join(names)}")


def added_columns(item: Measure | Stage) -> dict[str, Kind]:
    """The input columns that it adds to the built-in ones."""
    if isinstance(item, Stage):
        schemas = [item.columns]
    else:
        schemas = [
            *(form.schema for form in item.forms),
            item.patients.options if item.patients else None,
        ]
    kinds = {}
    for schema in filter(None, schemas):
        for name, column in schema.columns.items():
            if name in INPUT and name not in NEWER:
                continue
            if name in RESERVED - NEWER or name != slug(name):
                raise ValueError(f"the column name {name!r} is taken, or is not in snake_case")
            dtype = getattr(column.dtype, "type", None)
            if dtype not in _KINDS:
                raise TypeError(f"the column {name!r} must be Int64, Float64 or String")
            kinds[name] = _KINDS[dtype]
    return kinds
