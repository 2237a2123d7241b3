"""Which rows list one result again. Families, pools and a corpus's counts all go by this."""

import polars as pl

from trialaccept.core.columns import ARMS, COUNTS
from trialaccept.core.frames import has_note, noted
from trialaccept.core.internal import PLUGINS
from trialaccept.core.matching import first_rows, signature
from trialaccept.core.newer import for_plugins
from trialaccept.core.rules import HAS_MARGIN, SMALLEST_CELL
from trialaccept.plugin.registry import Registry

col = pl.col
# Of a row of the results: its family counts it where it was first listed, and not here.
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
    counts once, unless they test different margins.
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


def with_distinct(values: pl.DataFrame) -> pl.DataFrame:
    """Add `distinct`, true for the one listing of each result that findings count.

    Reviews list one result under several titles and measures. So the labels do not matter here,
    if the data are too rich to match by chance.
    """
    form = col("input_form")
    leading = (
        pl.when(form == "counts")
        .then(col("events_treatment") * 1e6 + col("events_control"))
        .when(form == "means")
        .then("mean_treatment")
        .when(form == "published")
        .then("estimate")
    )
    kept = values.select(col("_valid") & ~col("excluded")).to_series()
    # Most rows differ from the rest of their trial in the first number.
    keys = values.select("_trial_id", leading=leading)
    in_doubt = keys.select(signature(keys.columns).is_duplicated()).to_series() & kept
    means = [f"{name}_{arm}" for name in ("n", "mean", "sd") for arm in ARMS]
    published = ["measure", "estimate", "se", "ci_lower", "ci_upper"]
    has_spread = pl.any_horizontal(col("se", "ci_lower", "ci_upper").is_not_null())
    data = (
        pl.when(form == "counts", SMALLEST_CELL >= 10)
        .then(signature(COUNTS))
        .when(form == "means")
        .then(signature(means))
        .when(form == "published", has_spread)
        .then(signature(published))
        .otherwise(col("_result_id").cast(pl.UInt64))
    )
    precedence = col("row") - col("role").eq_missing("primary").cast(pl.Int64) * 2**48
    firsts = (
        values.lazy()
        .filter(in_doubt)
        .select("_trial_id", precedence=precedence, data=data, **_MARGINS)
        .select(
            col("precedence")
            == col("precedence").min().over(signature(["_trial_id", "data", *_MARGINS]))
        )
    )
    counted = kept.scatter(in_doubt.arg_true(), firsts.collect().to_series())
    return values.with_columns(distinct=counted)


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
