"""The five steps for a pool, and its paragraph for a manuscript."""

import math

from trialaccept.present.pool.notes import MEANINGS
from trialaccept.present.pool.pool import Pool, PooledRow
from trialaccept.present.shared import numbers
from trialaccept.present.shared import steps as shared
from trialaccept.present.shared.estimate import chance_noun, noun, under_prior
from trialaccept.present.shared.steps import TITLES, Step, Wording

SECONDARY = (
    "Cochrane regards sequential analysis as secondary, and not for a review's main conclusions."
)
_TWO = " Two trials say little of heterogeneity, so either interval may be too narrow."
_NO_PLAN = Wording("Needs the effect that matters for the pool.", "pool_expected_effect")
_NO_RISK = Wording("Needs a worthwhile size, or a control risk.", "mcid or pool_control_risk")
_SEQUENTIAL = {
    "benefit": "The cumulative z crossed the bound for benefit",
    "harm": "The cumulative z crossed the bound for harm",
    "crossed": "The cumulative z crossed a bound",
    "effect_ruled_out": "No bound was crossed, and the planned effect is ruled out",
    "inconclusive": "No bound was crossed, and the planned effect is not ruled out",
}


def steps(pool: Pool) -> list[Step]:
    titles = (*TITLES[:2], "Sequential analysis", *TITLES[3:])
    wordings = (_interval, _bayes_factor, _sequential, _multiplicity, _clinical)
    return shared.checklist(pool, *wordings, titles=titles)


def _models(pool: Pool) -> str:
    """Each model's result, with the pool's own first."""
    models = {"random": "Random effects", "fixed": "Fixed effect"}
    if pool["trials"] == 1:
        return f"{pool.result()}, P = {pool.p()}."
    order = sorted(models, key=lambda model: model != pool["pool_model"])
    return " ".join(f"{models[m]}: {pool.result(f'{m}_')}, P = {pool.p(f'{m}_')}." for m in order)


def _interval(pool: Pool) -> Wording:
    if pool["step_1_status"] == "in_doubt":
        return Wording(f"{_models(pool)} The two models lead to different conclusions.")
    return Wording(f"{_models(pool)} {shared.significance(pool)}{_TWO * (pool['trials'] == 2)}")


def _bayes_factor(pool: Pool) -> Wording:
    return (
        _NO_PLAN if pool["step_2_status"] == "not_assessed" else Wording(shared.bayes_factor(pool))
    )


def _multiplicity(_: Pool) -> Wording:
    return Wording("A pool is not adjusted for the other outcomes that were pooled.")


def _clinical(pool: Pool) -> Wording:
    sizes = _sizes(pool)
    return Wording(shared.clinical(pool, sizes)) if sizes else _NO_RISK


def parameters(pool: PooledRow) -> str:
    """All that the required size rests on."""
    in_patients = pool["information_unit"] == "patients"
    parts = [f"planned {noun(pool.measure)} {pool.amount(pool[pool.planned_column])}"]
    if in_patients and pool.measure.risk_difference:
        kind = "assumed" if pool["pool_control_risk"] else "pooled"
        parts.append(
            f"{kind} control risk {numbers.figures(100 * pool['control_risk'], trim=True)}%"
        )
    elif in_patients and not pool.measure.standardised:
        kind = "assumed" if pool["pool_sd"] else "pooled"
        parts.append(f"{kind} SD {numbers.figures(pool['patient_variance'] ** 0.5, trim=True)}")
    parts += [f"two-sided alpha {pool['alpha']:g}", f"power {100 * pool['planned_power']:g}%"]
    plain, adjusted = (
        f"{pool[name]:,.0f}" if in_patients else numbers.figures(pool[name], 4)
        for name in ("information_size", "information_size_adjusted")
    )
    unit = "patients" if in_patients else "units of information (inverse variance)"
    return (
        f"{', '.join(parts)}: {plain} {unit}, or {adjusted} with a diversity of {pool['d2']:.0%}; "
        f"O'Brien-Fleming bounds on the Wald z of the {pool['pool_model']} model"
    )


def _sequential(pool: Pool) -> Wording:
    if pool["sequential_verdict"] is None:
        return _NO_PLAN
    text = _SEQUENTIAL[pool["sequential_verdict"]]
    if position := pool["first_crossing"]:
        text += f" at trial {position:,} ({pool.members['trial'][position - 1]})"
    share = numbers.figures(100 * pool["information"], 2, trim=True)
    # With next to no information in, the repeated interval excludes nothing that matters.
    repeated = f" The repeated interval was {pool.interval('ci_sequential')}." * (
        pool["information"] >= 0.05
    )
    later = [MEANINGS[c] for c in ("trials_after_final_look", "year_missing") if c in pool.notes]
    opening = f"In a trial sequential analysis, {share}% of the required information was in"
    return Wording(
        " ".join([f"{opening} ({parameters(pool)}). {text}.{repeated}", *later, SECONDARY])
    )


def _sizes(pool: Pool) -> str:
    """The effect in events, the number needed to treat, and the chance of `mcid`."""
    sentences = []
    if pool["absolute_effect"] is not None:
        change, lower, upper = (
            f"{numbers.per_thousand(abs(x))} {'fewer' if x < 0 else 'more'}"
            for x in (pool[f"absolute_{end}"] for end in ("effect", "lower", "upper"))
        )
        at = ""
        if pool["control_risk"] is not None and not pool.measure.proportion:
            kind = "assumed" if pool["pool_control_risk"] else "pooled"
            at = (
                f"At the {kind} control risk of {numbers.figures(100 * pool['control_risk'], 2)}%, "
            )
        sentences.append(
            f"{at + 't' if at else 'T'}his is {change} events for each 1,000 patients over the "
            f"trials' follow-up ({lower} to {upper})."
        )
    if pool["nnt"] is not None:
        sentences.append(numbers.number_needed(pool.values) + ".")
    main = pool.main_analysis
    if main and pool["benefit"] and (chance := pool.chance(main, "mcid")) is not None:
        sentences.append(shared.chance_of_mcid(pool, "mean", main, chance) + ".")
    return " ".join(sentences)


def priors(pool: PooledRow) -> str:
    scale, sd = (numbers.figures(pool[f"pool_{n}"], 2, trim=True) for n in ("tau_scale", "mean_sd"))
    tau = {
        "turner": "Turner's general prior for τ²",
        "half_normal": f"a half-normal prior of scale {scale} for τ",
        "half_cauchy": f"a half-Cauchy prior of scale {scale} for τ",
    }[pool["pool_tau_prior"]]
    log = " log ratio" * (pool.measure.scale == "log")
    mean = "a flat prior" if math.isinf(pool["pool_mean_sd"]) else f"a normal prior (0, SD {sd})"
    return f"{mean} for the mean{log} and {tau}"


def _acceptability(pool: Pool) -> list[str]:
    main = pool.main_analysis
    if main is None:
        return []
    neutral = pool.beyond_no_effect
    side = f"favours treatment ({neutral})" if pool["benefit"] else f"is {neutral}"
    opening = (
        f"In a Bayesian random-effects ACCEPT analysis with {priors(pool)},"
        if main == "bayesian"
        else "In a frequentist ACCEPT analysis,"
    )
    text = (
        f"{opening} the {chance_noun(main)} that the mean effect {side} was "
        f"{numbers.probability(pool.chance(main))}"
    )
    new = pool.chance("predictive" if main == "bayesian" else "frequentist_predictive")
    sentences = [
        text
        + (
            "."
            if new is None
            else f", and that the effect in a new setting does was {numbers.probability(new)}."
            if pool["benefit"]
            else f", and in a new setting {numbers.probability(new)}."
        )
    ]
    if pool["acceptability_tau_halved"] is not None:
        halved, doubled = (
            numbers.probability(pool[f"acceptability_tau_{how}"]) for how in ("halved", "doubled")
        )
        sentences.append(
            f"With so few trials these lean on the prior for τ: halving its scale gives {halved} "
            f"for the mean effect, and doubling it {doubled}."
        )
    named = [
        under_prior(pool.chance(name), name)
        for name in pool.analyses
        if name not in ("bayesian", "frequentist") and "predictive" not in name
    ]
    return sentences + ([f"For the mean effect it was {numbers.listed(named)}."] if named else [])


def checks(pool: Pool) -> list[str]:
    sentences = []
    if pool["p_subgroups"] is not None:
        sentences.append(
            f"The test for subgroup differences gave P = {numbers.p_value(pool['p_subgroups'])}."
        )
    if pool["leave_one_out_lower"] is not None:
        changes = pool["leave_one_out_changes"]
        effect = (
            f"; for {changes:,} of {pool['trials']:,} the conclusion changed" if changes else ""
        )
        sentences.append(
            f"Leaving out each trial in turn gave {pool.interval('leave_one_out')}{effect}."
        )
    if pool["p_asymmetry"] is not None:
        doubt = ", which may reflect missing trials, heterogeneity or the measure itself"
        sentences.append(
            f"Egger's test of funnel asymmetry gave P = {numbers.p_value(pool['p_asymmetry'], 0.1)}"
            f"{doubt * ('funnel_asymmetry' in pool.notes)}."
        )
    if "method_changed" in pool.notes:
        sentences.append(
            f"The review's own method gives {pool.result('review_')}, P = {pool.p('review_')}."
        )
    if "differs_from_review" in pool.notes:
        sentences.append(f"The review printed {pool.result('printed_')}.")
    return sentences


def headline(pool: PooledRow) -> str:
    if pool["reason"]:
        return f"Not pooled. {pool['reason']}"
    several = pool["trials"] > 1
    return (
        f"Over {pool.size}, the {'pooled ' * several}{pool.stated(f'; {pool.method}' * several)}."
    )


def paragraph(pool: Pool) -> str:
    sentences = [headline(pool), *[f"Left out: {pool.left_out}."] * bool(pool.left_out)]
    if not pool["reason"]:
        if pool["trials"] > 1:
            other = "fixed" if pool["pool_model"] == "random" else "random"
            sentences.append(
                f"The {other} model gave {pool.result(f'{other}_')}, P = {pool.p(f'{other}_')}."
            )
            # Two trials say too little of tau for a prediction interval.
            spread = f"; the prediction interval was {pool.interval('pi')}" * has_prediction(pool)
            sentences.append(f"Heterogeneity was {pool.heterogeneity}{spread}.")
        sentences += _acceptability(pool)
        sentences += filter(None, [shared.bayes_factor_sentence(pool)])
        sentences += [_sequential(pool).text] * bool(pool["sequential_verdict"])
        sentences += [_sizes(pool), *checks(pool)]
    return " ".join(filter(None, [*sentences, *pool.cautions]))


def has_prediction(pool: PooledRow) -> bool:
    return pool["pi_lower"] is not None and pool["trials"] > 2
