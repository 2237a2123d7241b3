"""ACCEPT: the probability that the true effect is at least as good as each threshold."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from trialaccept.core.frames import (
    as_lists,
    attached,
    beside,
    floats,
    for_forms,
    for_measures,
    gathered,
    groups,
    has_note,
    keyed,
)
from trialaccept.core.matching import coded
from trialaccept.core.rules import DIRECTION, EQUIVALENCE, LOWER_IS_BETTER
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import guarded, require
from trialaccept.stages.shared.acceptability import SUMMARIES, acceptability, summarised, to_natural
from trialaccept.stages.shared.analyses import available, distribution, is_empirical, signal_prior
from trialaccept.stages.shared.thresholds import LABELS, absolute_thresholds, thresholds
from trialaccept.stats.arrays import Floats, Ints
from trialaccept.stats.distribution import normal_critical

_NEEDED = (
    *("row", "measure", "input_form", "_estimable", "_scaled_estimate", "se", "df"),
    *("benefit", "thresholds", "unacceptable", "expected_effect_converted", "mcid"),
    *("_by_score", "baseline_risk", "absolute_thresholds"),
)
_WALD = ("_scaled_estimate", "se", "alpha", "_is_ratio")
_LISTS = {
    "threshold": pl.List(pl.Float64),
    "label": pl.List(pl.UInt8),
    "acceptability": pl.List(pl.Float64),
    "probability_to_next": pl.List(pl.Float64),
}
_ABSOLUTE = dict.fromkeys(("events_per_1000", "ratio", "at_ratio"), pl.List(pl.Float64))
_SCHEMA = {
    **dict.fromkeys((*SUMMARIES, "at_no_effect"), pl.Float64),
    **_LISTS,
    **_ABSOLUTE,
}


def evaluations(context: Context, comparisons: pl.DataFrame) -> pl.DataFrame:
    """One row for each comparison and analysis, so that a posterior is integrated only once."""
    needed = for_measures(comparisons, *_NEEDED)  # an exact posterior reads the row's own data
    if set(context.settings.analyses) == {"frequentist"}:
        scored = [form for form in context.registry.all_forms() if form.score]
        scored_inputs = {name for form in scored for name in form.required}
        needed = for_forms(needed).select(*_NEEDED, *sorted(scored_inputs - {*_NEEDED}))
    # Rows are padded to one number of thresholds, so a long list is kept apart from the rest.
    needed = needed.with_columns(
        _width=pl.col("thresholds").list.len(), _absolute=pl.col("absolute_thresholds").list.len()
    )
    analyses = list(dict.fromkeys(context.settings.analyses))
    parts = [
        _of_width(context, analyses, rows) for _, rows in groups(needed, "_width", "_absolute")
    ]
    labels = comparisons.select(
        "row",
        *map(coded, comparisons[["trial", "measure"]]),
        "benefit",
        "baseline_risk",
        *_WALD,
        _equivalence=EQUIVALENCE,
    )
    return beside(gathered(parts, {"analysis": pl.Enum(analyses), **_SCHEMA}), labels)


def _of_width(context: Context, analyses: list[str], rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(_below=LOWER_IS_BETTER).with_row_index("_at")
    kinds = []
    for (name, *_), group in groups(rows, "measure", "input_form", "_below", "_by_score"):
        measure = context.registry.measures[name]
        in_events = guarded(
            context.registry, name, partial(absolute_thresholds, measure=measure), group
        )
        kinds.append((group, *thresholds(group, measure), *in_events))
    shape, absolute = (
        (rows.height, len(analyses), max(k[i].shape[1] for k in kinds)) for i in (1, 3)
    )
    natural, probability = np.full((2, *shape), np.nan)
    events, ratios, at_ratios = np.full((3, *absolute[:2], max(absolute[2], 1)), np.nan)
    labels, summaries = np.zeros(shape, np.uint8), np.full((len(SUMMARIES), *shape[:2]), np.nan)
    for group, tabulated, codes, changes, change_ratios in kinds:
        at, width, more = group["_at"].to_numpy(), tabulated.shape[1], changes.shape[1]
        natural[at, :, :width], labels[at, :, :width] = tabulated[:, None], codes[:, None]
        events[at, :, :more], ratios[at, :, :more] = changes[:, None], change_ratios[:, None]
        both = np.hstack([tabulated, change_ratios])
        for place, at, summary, chances in _of_kind(context, analyses, group, both):
            summaries[:, at, place] = summary
            probability[at, place, :width], at_ratios[at, place, :more] = np.hsplit(
                chances, [width]
            )
    probability[np.isnan(natural)], at_ratios[np.isnan(ratios)] = np.nan, np.nan
    natural, labels, probability = (m.reshape(-1, shape[2]) for m in (natural, labels, probability))
    columns, lists = _derived(summaries, labels, probability)
    each = pl.DataFrame({"row": rows["row"].to_numpy().repeat(len(analyses))})
    flat = (matrix.reshape(each.height, -1) for matrix in (events, ratios, at_ratios))
    lists = {
        "threshold": natural,
        "label": labels,
        **lists,
        **dict(zip(_ABSOLUTE, flat, strict=True)),
    }
    return keyed(each, columns).with_columns(
        *as_lists(lists),
        analysis=coded(pl.Series(analyses)).gather(np.tile(np.arange(len(analyses)), rows.height)),
    )


def _of_kind(
    context: Context, analyses: list[str], rows: pl.DataFrame, natural: Floats
) -> Iterator[tuple[int, Ints, Floats, Floats]]:
    """For each analysis: its place, the rows that have it, their summaries and acceptabilities.

    It overwrites `natural`.
    """
    measure, form = context.registry.measures[rows["measure"][0]], rows["input_form"][0]
    x = np.log(natural, out=natural) if measure.scale == "log" else natural
    x[np.isnan(x)] = 0
    for place, analysis in enumerate(analyses):
        usable = rows.with_row_index("_place").filter(
            available(context, analysis, measure.name, form)
        )
        if usable.height:
            summaries, probability = _checked(context, analysis, usable, x)
            summaries = to_natural(summaries, ratio=measure.scale == "log")
            yield place, usable["_at"].to_numpy(), summaries, probability


def _checked(
    context: Context, analysis: str, rows: pl.DataFrame, x: Floats
) -> tuple[Floats, Floats]:
    """`_place` is each row's place in `x`."""
    measure = rows["measure"][0]

    def evaluate(some: pl.DataFrame) -> tuple[Floats, Floats]:
        return _evaluate(context, analysis, some, x.take(some["_place"].to_numpy(), axis=0))

    summaries, probability = guarded(context.registry, measure, evaluate, rows)
    # With a zero cell, a ratio's score interval has no limit on one side.
    good = np.isfinite(summaries[0]) & ~np.isnan(summaries).any(axis=0)
    possible = (probability > -1e-9) & (probability < 1 + 1e-9)
    if not possible.all():
        good &= possible.all(axis=1)
    require(context.registry, measure, rows, good, f"its {analysis} distribution is not finite")
    return summaries, np.clip(probability, 0, 1, out=probability)


def _evaluate(
    context: Context, analysis: str, rows: pl.DataFrame, x: Floats
) -> tuple[Floats, Floats]:
    """A row for each of the summaries, and a column for each threshold's acceptability."""
    effect = distribution(context, analysis, rows)
    return summarised(effect, rows.height), acceptability(effect, x, below=rows["_below"][0])


def completed(context: Context, evaluated: pl.DataFrame) -> pl.DataFrame:
    """With the values of the analysis `corpus`, which had to wait for its prior."""
    waiting = (pl.col("analysis") == "corpus") & pl.col("se").is_not_null()
    rows = evaluated.with_row_index().with_columns(
        _below=LOWER_IS_BETTER,
        _waiting=waiting & (context.corpus is not None),
        **{f"_{name}": pl.col(name).list.len() for name in ("threshold", "ratio")},
    )
    filled = ["index", *SUMMARIES, "at_no_effect"]
    filled += ["acceptability", "probability_to_next", "at_ratio"]
    parts = [rows.select(filled).filter(~rows["_waiting"])]
    for (*_, ratio, _), group in groups(
        rows.filter("_waiting"), "_threshold", "_ratio", "_is_ratio", "_below"
    ):
        natural, labels, ratios = (
            group[name].explode().to_numpy().reshape(group.height, -1)
            for name in ("threshold", "label", "ratio")
        )
        x = np.hstack([natural, ratios])
        summaries, probability = _evaluate(context, "corpus", group, np.log(x) if ratio else x)
        probability, at_ratios = np.hsplit(probability, [natural.shape[1]])
        values, lists = _derived(to_natural(summaries, ratio=ratio), labels, probability)
        done = attached(group, values).with_columns(as_lists({**lists, "at_ratio": at_ratios}))
        parts.append(done.select(filled))
    return evaluated.with_columns(pl.concat(parts).sort("index").drop("index"))


def _derived(
    summaries: Floats, labels: Any, probability: Floats
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The plain columns and the lists that follow from the acceptability at each threshold."""
    to_next = np.abs(np.diff(probability, append=np.nan))
    values = dict(zip(SUMMARIES, summaries.reshape(len(SUMMARIES), -1), strict=True))
    values["at_no_effect"] = probability[np.arange(len(labels)), (labels & 1).argmax(axis=1)]
    return values, {"acceptability": probability, "probability_to_next": to_next}


def _labelled(evaluated: pl.DataFrame, *more: str) -> pl.LazyFrame:
    text = evaluated.select("trial", "measure", "analysis", "benefit", direction=DIRECTION)
    return evaluated.select("row", *more).with_columns(map(coded, text)).lazy()


def accept(evaluated: pl.DataFrame) -> pl.DataFrame:
    """One row for each comparison, analysis and threshold."""
    return (
        _labelled(evaluated, *_LISTS)
        .explode(list(_LISTS))
        .filter(pl.col("threshold").is_not_nan())
        .select(
            *("row", "trial", "measure", "analysis", "threshold"),
            pl.lit(coded(pl.Series("label", LABELS))).gather(pl.col("label")),
            *("direction", "benefit"),
            pl.col("acceptability", "probability_to_next").fill_nan(None),
        )
        .collect(engine="in-memory")
    )


def absolute(evaluated: pl.DataFrame) -> pl.DataFrame:
    """The same for a ratio with a baseline risk, at thresholds in events for each 1,000."""
    return (
        _labelled(evaluated, "baseline_risk", *_ABSOLUTE)
        .filter(pl.col("events_per_1000").list.first().is_not_nan())
        .explode(list(_ABSOLUTE))
        .select(
            *("row", "trial", "measure", "analysis", "baseline_risk", "events_per_1000"),
            pl.col("ratio").fill_nan(None).alias("threshold"),
            *("direction", "benefit"),
            acceptability=pl.col("at_ratio").fill_nan(None),
        )
        .collect(engine="in-memory")
    )


def _chance_below(at_no_effect: str) -> pl.Expr:
    """That the effect is below no effect, from the acceptability there."""
    return pl.when(LOWER_IS_BETTER).then(at_no_effect).otherwise(1 - pl.col(at_no_effect))


def _with_chance_within(summaries: pl.LazyFrame, accepted: pl.LazyFrame) -> pl.LazyFrame:
    """With the probability between two margins, from rows of the table `accept`."""
    keys, chance = ("row", "analysis"), pl.col("acceptability")
    within = (
        accepted.filter(has_note("unacceptable", "label"))
        .group_by(keys)
        .agg(probability_within_margins=pl.when(pl.len() == 2).then(chance.max() - chance.min()))
    )
    return summaries.join(within, keys, "left", maintain_order="left")


def distributions(context: Context, evaluated: pl.DataFrame) -> pl.DataFrame:
    """With an empirical prior, also the chances that the sign is right and of replication."""
    table = evaluated.select(
        "row", "trial", "analysis", *SUMMARIES, probability_below=_chance_below("at_no_effect")
    )
    if evaluated["_equivalence"].any():
        accepted = accept(evaluated.filter("_equivalence"))
        table = _with_chance_within(table.lazy(), accepted.lazy()).collect()
    else:
        table = table.with_columns(probability_within_margins=pl.lit(None, pl.Float64))
    asked = [name for name in context.settings.analyses if is_empirical(context, name)]
    if not asked:
        return table
    z = floats(evaluated, pl.col("_scaled_estimate") / pl.col("se"))
    critical = normal_critical(floats(evaluated, "alpha"))
    chances = np.full((2, table.height), np.nan)
    for name in asked:
        at = (table["analysis"] == name).to_numpy()
        if prior := signal_prior(context, name):
            chances[:, at] = prior.prospects(z[at], critical[at])[1:]
    return attached(table, {"sign_probability": chances[0], "replication_probability": chances[1]})


def with_chances(summaries: pl.LazyFrame, accepted: pl.LazyFrame) -> pl.LazyFrame:
    """A stored table of distributions, with the probabilities that follow from `accept`."""
    neutral = accepted.filter(has_note("no_effect", "label")).select(
        "row", "analysis", probability_below=_chance_below("acceptability")
    )
    summaries = summaries.drop("probability_below", "probability_within_margins")
    summaries = summaries.join(neutral, ("row", "analysis"), "left", maintain_order="left")
    return _with_chance_within(summaries, accepted)
