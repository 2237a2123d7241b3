"""Defaults for one measure's rows, and the record of which values a row did not report."""

import polars as pl

from trialaccept.core.columns import BUILT_IN_DEFAULTS, SIZED, slug
from trialaccept.core.errors import UsageError
from trialaccept.core.internal import ASSUMED, JOINED, NOTE, SIZE
from trialaccept.core.matching import spelt_out
from trialaccept.core.rules import gain
from trialaccept.plugin.context import Context
from trialaccept.validation.measures import measure_names
from trialaccept.validation.parse import parse
from trialaccept.validation.problems import Problems

col = pl.col


def by_measure(context: Context) -> dict[str, dict[str, str]]:
    """Under each measure's own name, however it was spelt."""
    merged: dict[str, dict[str, str]] = {}
    for spelling, cells in context.settings.measure_defaults.items():
        merged.setdefault(context.registry.spellings[slug(spelling)][0], {}).update(cells)
    return merged


def with_measure_defaults(
    text: pl.DataFrame, values: pl.DataFrame, context: Context
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """They win over a plain default. `values` gains the marks of what was assumed."""
    defaults = by_measure(context)
    measures = measure_names(text, context.registry) if defaults else pl.Series()
    for measure, cells in defaults.items():
        parsed = parse(pl.DataFrame({"row": [1], **cells}), context.registry.columns, Problems())
        for name, typed in cells.items():
            before = col(name) if name in text else pl.lit(None, pl.String)
            plain = col(ASSUMED + name) if ASSUMED + name in text else pl.lit(False)
            takes = (before.is_null() | plain) & pl.lit(measures.eq_missing(measure))
            where = pl.lit(text.select(takes).to_series())
            text = text.with_columns(
                pl.when(where).then(pl.lit(typed)).otherwise(before).alias(name),
                (where | plain).alias(ASSUMED + name),
            )
            sized = col(SIZE + name) if SIZE + name in values else False
            values = values.with_columns(
                pl.when(where).then(pl.lit(parsed[name]).first()).otherwise(name).alias(name),
                (where | sized).alias(SIZE + name),
            )
    return text, values.with_columns(text.select(pl.selectors.starts_with(ASSUMED)))


def mirrored(values: pl.DataFrame, name: str, is_ratio: str) -> pl.DataFrame:
    """A measure's default for an effect is a size, which goes to the row's side of benefit."""
    if SIZE + name not in values:
        return values
    value = col(name)
    side = gain(value, over=col(is_ratio).cast(pl.Float64).fill_null(0))
    other = pl.when(is_ratio).then(1 / value).otherwise(-value)
    turned = pl.when(side >= 0).then(value).when(side < 0).then(other)
    return values.with_columns(pl.when(SIZE + name).then(turned).otherwise(value).alias(name))


def with_sources(cells: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """Name the values that came from a design sheet, and those that came from no file."""
    assumed = {
        name.removeprefix(ASSUMED): col(name) & col(name.removeprefix(ASSUMED)).is_not_null()
        for name in values.columns
        if name.startswith(ASSUMED)
    }
    implied = {
        "benefit": "benefit_inferred",
        "information": "information_assumed",
        "alpha": "alpha_from_interval",
    }
    unreported = {name: col(NOTE + code).fill_null(False) for name, code in implied.items()}
    for name, blank in ((name, col(name).is_null()) for name in BUILT_IN_DEFAULTS):
        unreported[name] = unreported.get(name, False) | blank
    for name, holds in assumed.items():
        unreported[name] = unreported.get(name, False) | holds
    joined = cells.select(
        col(name).is_not_null().alias(name.removeprefix(JOINED))
        for name in sorted(cells.columns)
        if name.startswith(JOINED)
    )
    return values.with_columns(
        *(holds.alias(ASSUMED + name) for name, holds in assumed.items()),
        assumed_values=spelt_out(values.select(**dict(sorted(unreported.items())))),
        joined_values=spelt_out(joined) if joined.width else pl.lit(None, pl.String),
    )


def scales_of_plain_defaults(checked: pl.DataFrame) -> pl.DataFrame:
    """Each effect that a plain default filled, with each kind of measure that it landed on."""
    parts = [pl.DataFrame(schema={"name": pl.String, "is_ratio": pl.Boolean})]
    for name, is_ratio in SIZED.items():
        if ASSUMED + name in checked:
            sized = col(SIZE + name) if SIZE + name in checked else pl.lit(False)
            rows = checked.filter(col(ASSUMED + name) & ~sized)
            parts.append(rows.select(name=pl.lit(name), is_ratio=is_ratio).drop_nulls().unique())
    return pl.concat(parts)


def refuse_mixed_scales(scales: pl.LazyFrame) -> pl.DataFrame:
    landings = scales.unique().collect()
    for name in landings.filter(col("name").is_duplicated())["name"].sort():
        raise UsageError(
            f"The default {name} would fill both ratios and differences, where one number cannot "
            f"mean the same. Give it for each measure, as in --set risk_ratio:{name}=0.8, or under "
            "[defaults.risk_ratio] in a config."
        )
    return landings
