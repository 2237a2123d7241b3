"""What a reader must know to weigh a pooled result: what disagrees, and how its trials entered."""

from collections.abc import Sequence

import polars as pl

from trialaccept.present.pool.pool import Pool, PooledRow
from trialaccept.present.shared import numbers

_MOST_NAMED = 5
_MODELS = {"fixed": "fixed-effect", "random": "random-effects"}
DISAGREEMENTS = ("models_disagree", "bayesian_disagrees", "correlation_matters")


def named(trials: Sequence[str]) -> str:
    more = len(trials) - _MOST_NAMED
    return numbers.listed([*trials[:_MOST_NAMED], f"{more:,} others"] if more > 1 else trials)


def _gave(pool: PooledRow, prefix: str) -> str:
    return f"{pool.result(prefix)}, P = {pool.p(prefix)}"


def harm(pool: PooledRow) -> str:
    against = pool["significant"] and pool["favoured_arm"] == "control"
    return (
        f"The result is significant in the direction of harm from {pool.arm('treatment')}."
        * bool(against)
    )


def other_model(pool: PooledRow) -> str:
    if pool["trials"] == 1 or pool.is_sparse:
        return ""
    other = "fixed" if pool["pool_model"] == "random" else "random"
    verb = "concludes differently: it gave" if "models_disagree" in pool.notes else "gave"
    return f"The {_MODELS[other]} model {verb} {_gave(pool, f'{other}_')}."


def disagreements(pool: PooledRow) -> list[str]:
    sentences = [other_model(pool)] * ("models_disagree" in pool.notes)
    if "bayesian_disagrees" in pool.notes:
        if pool["aim_met"] is not None:
            finding = "does not clear the margin" if pool["aim_met"] else "clears the margin"
        elif pool["significant"]:
            finding = "does not confirm the significant result"
        else:
            finding = f"lies wholly on one side of {pool.measure.no_effect:g}"
        model = "" if pool.is_sparse else ", which allows for heterogeneity,"
        sentences.append(
            f"The Bayesian analysis{model} concludes differently from the confidence interval: its "
            f"95% credible interval for the mean effect, {pool.interval('credible')}, {finding}."
        )
    if "correlation_matters" in pool.notes:
        sentences.append(
            "If the results that were averaged within a trial are of different patients "
            f"(pool_correlation 0), the conclusion is another: {_gave(pool, 'uncorrelated_')}."
        )
    if "tau_beyond_prior" in pool.notes:
        tau, scale = (numbers.figures(x, 2) for x in (pool["tau2"] ** 0.5, pool["pool_tau_scale"]))
        sentences.append(
            f"The trials differ more than the Bayesian prior expects (τ = {tau}, against a scale "
            f"of {scale}), so the Bayesian intervals may be too narrow."
        )
    return sentences


def few_events(pool: PooledRow) -> str:
    if "many_zero_cells" not in pool.notes:
        return ""
    opening = "Over a quarter of the tables have a zero cell"
    method = "fixed-effect Mantel-Haenszel" + " with nothing added to any cell" * (
        pool.measure.scale == "log"
    )
    if pool.is_sparse:
        return (
            f"{opening} and τ² was estimated as zero, so the pool is {method}. Few events cannot "
            f"show heterogeneity well. The usual random-effects model, which corrects zero cells, "
            f"gave {_gave(pool, 'random_')}."
        )
    if pool["trials"] == 1:
        return "Its table has a zero cell, where the normal approximation is poor."
    if pool["sparse_estimate"] is None or pool.result("sparse_") == pool.result():
        return f"{opening}, where the normal approximation is poor."
    return (
        f"{opening}, so the pooled result may be biased. By {method}, which ignores heterogeneity, "
        f"it was {_gave(pool, 'sparse_')}."
    )


def entries(pool: Pool) -> list[str]:
    """What was done so that each trial enters once, and in one direction."""

    def trials(where: pl.Expr) -> list[str]:
        return pool.members.filter(where)["trial"].to_list()

    how, sentences = pl.col("combined_by"), []
    if merged := trials(how.str.starts_with("merged")):
        sentences.append(f"In {named(merged)}, treatment arms that share a control were merged.")
    if averaged := trials(how.str.ends_with("averaged")):
        r = pool["pool_correlation"]
        taken = {0: ", as of different patients", 1: ", as if of the same patients"}.get(r, "")
        sentences.append(
            f"In {named(averaged)}, several results were averaged with a correlation of "
            f"{r:g}{taken}."
        )
        # Different years have a caution of their own.
        if columns := [
            n for n in (pool["averaged_over"] or "").split(";") if n not in ("", "year")
        ]:
            sentences.append(f"Pooling by {numbers.listed(columns)} too would keep them apart.")
    if turned := trials(pl.col("sign_reversed")):
        sentences.append(
            f"The sign was reversed for {named(turned)}, so that {pool['benefit']} is better "
            "throughout."
        )
    return sentences
