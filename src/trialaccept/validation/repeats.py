"""Which rows list one result again. Families, pools and a corpus's counts all go by this."""

import polars as pl

from trialaccept.core.frames import has_note, noted
from trialaccept.core.internal import PLUGINS
from trialaccept.core.matching import first_rows
from trialaccept.core.newer import for_plugins
from trialaccept.core.rules import HAS_MARGIN, SMALLEST_CELL
from trialaccept.plugin.registry import Registry

col = pl.col
# Of a row of the results: it is counted where it was first listed, and not here.
IS_REPEAT = has_note("repeated_result")
_LABELS = ("outcome", "comparison", "timepoint", "arm_treatment")
# Rare events in different subgroups can match by chance.
_SPARSE_SUBGROUP = pl.when(SMALLEST_CELL < 10).then("subgroup")
_MARGINS = {
    "_lower_margin": pl.when(HAS_MARGIN).then(col("unacceptable").list.min()),
    "_upper_margin": pl.when(HAS_MARGIN).then(col("unacceptable").list.max()),
}


def mark_repeats(text: pl.DataFrame, values: pl.DataFrame, registry: Registry) -> pl.DataFrame:
    """Add `_trial_id`, `_data_id` and `_result_id`, each the first row that shares the thing.

    Rows of one trial hold the same data if they agree in outcome, comparison, time point, measure
    and every typed number. A pool takes those once. They are also the same result, which a family
    and a corpus count once, unless they test different margins.
    """
    values = values.with_columns(_trial_id=col("row").min().over("trial"))
    labels = [name for name in _LABELS if name in text]
    numbers = _numbers(text, values, registry)
    keys = values.select(
        *("row", "_trial_id", *labels),
        _subgroup=_SPARSE_SUBGROUP,
        _known=has_note("repeated_result", "_source_notes"),
        **_MARGINS,
    ).hstack(numbers)
    data_id = result_id = _first_listing(keys, [*labels, "_subgroup"], numbers.columns)
    if keys["_lower_margin"].count():
        result_id = _first_listing(keys, [*labels, "_subgroup"], [*numbers.columns, *_MARGINS])
    return values.with_columns(
        *noted(repeated_result=col("row") != result_id), _data_id=data_id, _result_id=result_id
    )


def _numbers(text: pl.DataFrame, values: pl.DataFrame, registry: Registry) -> pl.DataFrame:
    """The measure, and each column of data that the input has."""
    of_forms = {name for form in registry.all_forms() for name in form.schema.columns}
    names = sorted({"measure", *(name for name in of_forms if name in text)} - {*_LABELS})
    # Two cells that could not be read are both null, but they need not be the same.
    read = for_plugins(values)
    faulty = [n for n in names if n in text and read[n].null_count() > text[n].null_count()]
    return values.select(
        *(PLUGINS + name if name in registry.taken else name for name in names),
        *(pl.when(read[n].is_null()).then(text[n]).alias(f"_unread:{n}") for n in faulty),
        _given_up=pl.when(pl.lit(text["_given_up"])).then("row"),
    )


def _first_listing(keys: pl.DataFrame, labels: list[str], numbers: list[str]) -> pl.Series:
    first = first_rows(keys, ["_trial_id", *labels, *numbers])
    if not keys["_known"].any():
        return first
    # A reader may know that an earlier row, under other labels, is the same result.
    earliest = pl.when("_known").then(col("row").min().over("_trial_id", *numbers)).otherwise("row")
    listings = keys.select("row", first=first, earliest=earliest)
    of_first = pl.when(col("row") == col("first")).then("earliest")
    return listings.select(of_first.min().over("first")).to_series()
