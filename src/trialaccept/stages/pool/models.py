"""From units and their entries to the arrays that are fitted together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
import polars.selectors as cs

from trialaccept.core.errors import PluginError, describe
from trialaccept.core.frames import floats, groups
from trialaccept.core.internal import AS_PUBLISHED, LABEL
from trialaccept.plugin.context import Context
from trialaccept.plugin.measure import Measure
from trialaccept.stages.pool.units import METHODS
from trialaccept.stats.pooling.heterogeneity import Trials
from trialaccept.stats.pooling.models import Model
from trialaccept.stats.ragged import Ragged

col = pl.col


class Alike(NamedTuple):
    """Units of one measure and method, with their pooled trials in order."""

    units: pl.DataFrame
    members: pl.DataFrame
    measure: Measure
    pools: Ragged
    model: Model

    @property
    def trials(self) -> Trials:
        return Trials(self.pools, self.model.estimates, self.model.variances)


def alike(context: Context, units: pl.DataFrame, entries: pl.DataFrame) -> Iterator[Alike]:
    """Of the units that can be pooled."""
    usable = units.filter(col("reason").is_null())
    entries = entries.drop(cs.starts_with(AS_PUBLISHED, LABEL))
    for (name, method, model, tau2, interval), own in groups(usable, "measure", *METHODS):
        members = entries.filter("counted", col("unit_id").is_in(own["unit_id"].implode()))
        measure = context.registry.measures[name]
        y, se = floats(members, "_scaled_estimate"), floats(members, "se")
        terms = total = None
        try:
            if method == "peto" and measure.peto:
                counts = members["input_form"] == "counts"
                effects = measure.peto(members.filter(counts))
                y[counts.to_numpy()], se[counts.to_numpy()] = effects.estimate, effects.se
            if method == "mantel_haenszel" and measure.mantel_haenszel:
                terms = np.array(measure.mantel_haenszel.terms(members), float)
                total = measure.mantel_haenszel.total
        except Exception as error:
            raise PluginError(f"The measure {name!r} failed to pool: {describe(error)}") from error
        hksj = None if interval is None else interval == "hksj"
        way = Model(y, se**2, model == "random", tau2 == "reml", hksj, terms, total)
        yield Alike(own, members, measure, Ragged(own["trials"].to_numpy()), way)


def by_unit(units: pl.DataFrame, parts: list[pl.DataFrame], *names: str) -> pl.DataFrame:
    """`units` with what was found for some of them, and blanks for any of `names` that was not."""
    empty = pl.DataFrame(
        schema={"unit_id": units.schema["unit_id"], **dict.fromkeys(names, pl.Float64)}
    )
    found = pl.concat([empty, *parts], how="diagonal")
    return units.join(found, "unit_id", "left", maintain_order="left")
