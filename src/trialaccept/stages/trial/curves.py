"""Whole acceptability curves, computed from rows of the results."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from trialaccept.core.frames import floats, gathered, groups
from trialaccept.core.newer import for_us
from trialaccept.core.rules import DIRECTION, FAVOURS, analysis_scale
from trialaccept.plugin.context import Context
from trialaccept.stages.shared.analyses import available, distribution
from trialaccept.stats.arrays import Floats
from trialaccept.stats.distribution import Distribution

_EVEN = 61
_TAIL = (0.001, 0.003, 0.01, 0.025, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42)
# Points at these quantiles keep a steep curve smooth on a wide axis.
QUANTILES = np.array([*_TAIL, 0.5, *(1 - p for p in reversed(_TAIL))])
_SCHEMA = {"analysis": pl.String, "threshold": pl.Float64, "acceptability": pl.Float64}


class _Part(NamedTuple):
    analysis: str
    rows: pl.DataFrame
    effect: Distribution

    def quantiles(self) -> Floats:
        """At `QUANTILES`. Those that a zero cell leaves unbounded lie just beyond the rest."""
        x = np.asarray(self.effect.quantile(QUANTILES))
        if np.isinf(x).any():
            finite = np.where(np.isinf(x), np.nan, x)
            x = np.clip(
                x, np.nanmin(finite, axis=1)[:, None] - 1, np.nanmax(finite, axis=1)[:, None] + 1
            )
        return x

    def table(self, x: Floats, natural: Floats) -> pl.DataFrame:
        below = self.rows["_below"][0]
        values = np.clip(self.effect.below(x) if below else self.effect.above(x), 0, 1)
        return (
            self.rows.select("row", analysis=pl.lit(self.analysis))
            .with_columns(threshold=pl.Series(natural), acceptability=pl.Series(values))
            .explode("threshold", "acceptability")
            .filter(
                (pl.col("threshold") != pl.col("threshold").shift()).fill_null(True)
                | (pl.col("row") != pl.col("row").shift())
            )
        )


class Curves:
    """The distributions of some rows of the results, under each of the run's analyses."""

    def __init__(self, context: Context, results: pl.DataFrame) -> None:
        measures = context.registry.measures.values()

        def among(names: list[str]) -> pl.Expr:
            return pl.col("measure").is_in(names)

        self.rows = (
            for_us(results)
            .select(pl.exclude("^_.*$"))
            .with_columns(
                _is_ratio=among([m.name for m in measures if m.scale == "log"]),
                _is_proportion=among([m.name for m in measures if m.proportion]),
                _unitless=among([m.name for m in measures if m.unitless]),
                _estimable=pl.col("se").is_not_null(),
                _by_score=pl.col("count_method").eq_missing("score"),
                _below=(FAVOURS < 0).fill_null(False),
            )
            .with_columns(_scaled_estimate=analysis_scale("estimate"))
        )
        self._parts = list(self._distributions(context))

    def _distributions(self, context: Context) -> Iterator[_Part]:
        for (name, form, *_), rows in groups(
            self.rows, "measure", "input_form", "_below", "_by_score"
        ):
            for analysis in dict.fromkeys(context.settings.analyses):
                usable = rows.filter(available(context, analysis, name, form))
                if usable.height:
                    yield _Part(analysis, usable, distribution(context, analysis, usable))

    def scales(self) -> pl.DataFrame:
        """`row` and `_scale`, which is equal for rows whose curves can share their axes.

        A plain difference is in its outcome's unit, so it shares only with the same outcome.
        """
        unit = pl.struct(pl.coalesce("outcome", "trial"), "unit")
        keys = ("measure", "benefit", pl.when(~pl.col("_unitless")).then(unit).alias("unit"))
        return self.rows.select("row", _scale=pl.col("row").min().over(*keys))

    def quantiles(self) -> Iterator[tuple[str, pl.Series, Floats]]:
        """For each analysis and group of rows, the natural-scale effects at `QUANTILES`."""
        for part in self._parts:
            x = part.quantiles()
            yield part.analysis, part.rows["row"], _natural(part.rows, x)

    def points(self, *, share_range: bool = False) -> pl.DataFrame:
        """About eighty points for each row and analysis, spanning no effect and the design values.

        With `share_range`, rows on one scale get the same range, as in the paper's figure.
        """
        quantiles = [part.quantiles() for part in self._parts]
        ranges = self._ranges(quantiles, share_range) if quantiles else pl.DataFrame()
        tables = []
        for part, inner in zip(self._parts, quantiles, strict=True):
            ends = part.rows.select("row").join(ranges, on="row", maintain_order="left")
            low, high = floats(ends, "low")[:, None], floats(ends, "high")[:, None]
            even = low + (high - low) * np.linspace(0, 1, _EVEN)
            x = np.sort(np.hstack([even, np.clip(inner, low, high)]))
            tables.append(part.table(x, _natural(part.rows, x)))
        return gathered(tables, _SCHEMA)

    def at(self, thresholds: Mapping[int, Floats]) -> pl.DataFrame:
        """At each row's own ascending thresholds, on the natural scale."""
        tables = []
        for part in self._parts:
            wanted = [thresholds[row] for row in part.rows["row"]]
            width = max(map(len, wanted))
            natural = np.array(
                [np.pad(values, (0, width - len(values)), "edge") for values in wanted]
            )
            tables.append(
                part.table(np.log(natural) if part.rows["_is_ratio"][0] else natural, natural)
            )
        return gathered(tables, _SCHEMA)

    def _ranges(self, quantiles: list[Floats], share: bool) -> pl.DataFrame:
        """Each row's `low` and `high` on the analysis scale."""
        spread = (
            pl.concat(
                part.rows.select("row").with_columns(low=q[:, 1], high=q[:, -2])
                for part, q in zip(self._parts, quantiles, strict=True)
            )
            .group_by("row")
            .agg(pl.col("low").min(), pl.col("high").max())
        )
        margins = pl.col("unacceptable").list
        design = (margins.min(), margins.max(), "expected_effect_converted", "mcid")
        marks = [analysis_scale(value) for value in design]
        low, high = pl.min_horizontal("low", 0.0, *marks), pl.max_horizontal("high", 0.0, *marks)
        needed = ("row", "_is_ratio", "_is_proportion", "unacceptable", *design[2:])
        rows = (
            self.rows.select(needed)
            .join(spread, on="row")
            .with_columns(low=low - (high - low) / 12, high=high + (high - low) / 12)
        )
        if share:
            # Only where no curve would be squeezed into less than a third of its axis.
            low, high = pl.col("low").min(), pl.col("high").max()
            alike = (high - low) < 3 * (pl.col("high") - pl.col("low")).min()
            rows = rows.join(self.scales(), on="row").with_columns(
                low=pl.when(alike).then(low).otherwise("low").over("_scale"),
                high=pl.when(alike).then(high).otherwise("high").over("_scale"),
            )
        bound = pl.when("_is_proportion").then(1.0).when("_is_ratio").then(300.0).otherwise(np.inf)
        return rows.select("row", pl.col("low", "high").clip(-bound, bound))


def _natural(rows: pl.DataFrame, x: Floats) -> Floats:
    return np.exp(np.clip(x, -300, 300)) if rows["_is_ratio"][0] else x


def curves(context: Context, results: pl.DataFrame) -> pl.DataFrame:
    """The stage behind `curves.parquet`."""
    labels = results.select("row", "trial", "measure", direction=DIRECTION)
    return labels.join(Curves(context, results).points(), on="row", maintain_order="right")
