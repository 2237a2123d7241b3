"""A run's pools in a line each, and in a few sentences."""

import polars as pl

from trialaccept.core import rules
from trialaccept.core.frames import has_note
from trialaccept.present.pool.pool import Pool, PooledRow
from trialaccept.present.pool.selection import Pools
from trialaccept.present.shared import numbers

col = pl.col
_FLAGS = {
    "differs_from_review": "differs from the printed total",
    "conclusion_changed": "conclusion changed",
    "trial_repeated": "a trial enters twice",
    "many_zero_cells": "few events",
    "mixed_measures": "other measures pooled apart",
}


def chances(p: Pool) -> dict[str, float]:
    return {name: chance for name in p.analyses if (chance := p.chance(name)) is not None}


def sided(chance: float | None, benefit: str | None) -> str:
    """A probability of benefit, or without a direction that of the likelier side."""
    if benefit or chance is None:
        return numbers.probability(chance)
    return f"{numbers.probability(max(chance, 1 - chance))} {'higher' if chance > 0.5 else 'lower'}"


def described(
    p: PooledRow, chances: dict[str, float]
) -> tuple[str, float | None, float | None, str]:
    """Its whole title, its acceptability for the mean effect and a new setting, and remarks."""
    remarks = [text for code, text in _FLAGS.items() if code in p.notes]
    remarks += [f"{p['rejected']:,} rejected"] * bool(p["rejected"])
    if p["sequential_verdict"]:
        remarks.append(f"sequential: {p['sequential_verdict'].replace('_', ' ')}")
    return (
        " · ".join(filter(None, [p.details, p.title])),
        chances.get("bayesian", chances.get("frequentist")),
        chances.get("predictive", chances.get("frequentist_predictive")),
        p["reason"] or "; ".join(remarks),
    )


def cells(p: PooledRow, chances: dict[str, float]) -> list[str]:
    """Its size and result, and then as `described`, in text."""
    _, mean, new, remarks = described(p, chances)
    level = f", {numbers.level(p['alpha'])} CI" * (p["alpha"] != 0.05)
    result = "Not pooled" if p["reason"] else f"{numbers.short_name(p.measure)} {p.result()}{level}"
    return [
        f"{p['trials']:,}",
        result,
        sided(mean, p["benefit"]),
        sided(new, p["benefit"]),
        remarks,
    ]


def rows(pools: Pools) -> list[list[str]]:
    """The searchable list of a corpus."""
    listed = pools.listed if pools.any and pools.is_corpus else []
    return [
        [" · ".join(filter(None, [p.details, p.title]))[:240], *cells(p, own)] for p, own in listed
    ]


def findings(pools: Pools) -> list[str]:
    """Of the pools with two trials or more. Nothing for a handful, which speak for themselves."""
    table = pools.study.pools
    several = table.filter(col("trials") > 1, col("reason").is_null())
    significant = several.filter(rules.significant())
    sentences = []

    def count(rows: pl.DataFrame, holds: pl.Expr) -> str:
        return numbers.share(rows.filter(holds).height, rows.height)

    if several.height > 5:
        sentences.append(
            f"Of {several.height:,} pools of two or more trials, "
            f"{numbers.share(significant.height, several.height)} "
            "are significant."
        )
    if significant.height > 5:
        ratios = [m.name for m in pools.study.context.registry.measures.values() if m.no_effect]
        neutral = col("measure").is_in(ratios).cast(pl.Float64)
        predicted = significant.filter(col("trials") > 2, col("pi_lower").is_not_null())
        sentences[-1] += (
            f" Of those, {count(significant, has_note('hangs_on_one_trial'))} no longer are when "
            "one trial is left out."
        )
        if predicted.height > 5:
            spans = (col("pi_lower") < neutral) & (col("pi_upper") > neutral)
            sentences.append(
                f"Of {predicted.height:,} significant random-effects pools of three or more, "
                f"{count(predicted, spans)} have a prediction interval that includes no effect."
            )
    judged = table.drop_nulls("sequential_verdict").filter(rules.significant())
    if judged.height > 5:
        sentences.append(
            f"Of {judged.height:,} significant pools with a planned effect, "
            f"{count(judged, col('first_crossing').is_not_null())} crossed a sequential bound."
        )
    if printed := table["printed_estimate"].count():
        differing = table.filter(has_note("differs_from_review")).height
        sentences.append(
            f"{differing:,} of {printed:,} totals differ from those that the review printed."
            if differing
            else f"The review's own methods reproduce all {printed:,} of its printed totals."
        )
    if changed := table.filter(has_note("method_changed")).height:
        sentences.append(
            f"The methods that were asked for change {changed:,} results, and the conclusion of "
            f"{table.filter(has_note('conclusion_changed')).height:,}."
        )
    if failed := table["reason"].count():
        sentences.append(
            f"{numbers.counted(failed, 'pool')} could not be pooled; each has its reason."
        )
    return sentences
