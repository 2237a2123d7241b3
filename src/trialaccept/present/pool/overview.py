"""A run's pools in a line each, and in a few sentences."""

from trialaccept.core.columns import DEFAULT_ALPHA
from trialaccept.present.pool.pool import Pool, PooledRow
from trialaccept.present.pool.selection import Pools
from trialaccept.present.shared import numbers

_HANDFUL = 5
_FLAGS = {
    "differs_from_review": "differs from the printed total",
    "conclusion_changed": "conclusion changed",
    "trial_repeated": "a trial enters twice",
    "cluster_design": "clusters not allowed for",
    "cluster_not_adjusted": "clusters not allowed for",
    "crossover_design": "includes a crossover",
    "change_and_final": "change scores mixed with others",
    "models_disagree": "fixed and random models disagree",
    "bayesian_disagrees": "credible interval disagrees",
    "low_risk_differs": "low-risk trials conclude otherwise",
    "many_zero_cells": "few events",
    "mixed_measures": "other measures pooled apart",
}


def flags(p: PooledRow) -> list[str]:
    return list({text: None for code, text in _FLAGS.items() if code in p.notes})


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
    remarks = flags(p)
    remarks += [f"{p['results']:,} results combined by trial"] * bool(p["rows_merged"])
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
    level = f", {numbers.level(p['alpha'])} CI" * (p["alpha"] != DEFAULT_ALPHA)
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
        [" · ".join(filter(None, [p.details, p.title]))[:240], *cells(p, chances)]
        for p, chances in listed
    ]


def findings(pools: Pools) -> list[str]:
    """No share is given of a handful of pools, which speak for themselves."""
    finding, sentences = pools.study.findings, []
    if (significant := finding("pools_significant")).of > _HANDFUL:
        sentences.append(
            f"Of {significant.of:,} pools of two or more trials, {significant} are significant."
        )
    if (fragile := finding("pools_hang_on_one_trial")).of > _HANDFUL:
        sentences[-1] += f" Of those, {fragile} no longer are when one trial is left out."
    if (spanning := finding("pools_predict_no_effect")).of > _HANDFUL:
        sentences.append(
            f"Of {spanning.of:,} significant pools with a prediction interval, {spanning} have "
            "one that includes no effect."
        )
    if (crossed := finding("pools_crossed_bound")).of > _HANDFUL:
        sentences.append(
            f"Of {crossed.of:,} significant pools with a planned effect, {crossed} crossed a "
            "sequential bound."
        )
    if (totals := finding("pools_differ_from_review")).of:
        sentences.append(
            f"{totals.number:,} of {totals.of:,} totals differ from those that the review printed."
            if totals.number
            else f"The review's own methods reproduce all {totals.of:,} of its printed totals."
        )
    if changed := finding("pools_method_changed").number:
        sentences.append(
            f"The methods that were asked for change {changed:,} results, and the conclusion of "
            f"{finding('pools_conclusion_changed').number:,}."
        )
    if failed := finding("pools_without_result").number:
        sentences.append(
            f"{numbers.counted(failed, 'pool')} could not be pooled; each has its reason."
        )
    return sentences
