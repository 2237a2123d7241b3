"""The five steps for a pool, and its paragraph for a manuscript."""

import math

from trialaccept.present.pool import remarks, sensitivity
from trialaccept.present.pool.notes import MEANINGS
from trialaccept.present.pool.pool import Pool, PooledRow
from trialaccept.present.shared import numbers
from trialaccept.present.shared import steps as shared
from trialaccept.present.shared.estimate import chance_noun, noun, under_prior
from trialaccept.present.shared.steps import TITLES, Step, Wording

SECONDARY = (
    "Cochrane regards sequential analysis as secondary, and not for a review's main conclusions."
)
_TWO = "Two trials say little of heterogeneity, so the pooled interval may be too narrow."
_NO_PLAN = Wording("Needs the effect that matters for the pool.", "pool_expected_effect")
_NO_RISK = Wording("Needs a worthwhile size, or a control risk.", "mcid or pool_control_risk")
_SEQUENTIAL = {
    "benefit": "the trials together show a benefit",
    "harm": "the trials together show a harm",
    "crossed": "the trials together show an effect",
    "effect_ruled_out": "the trials together show no benefit, and rule out the planned effect",
    "inconclusive": "the trials together neither show an effect nor rule out the planned one",
}
_OF_THE_ORDER = ("trials_after_final_look", "year_missing", "no_years")


def steps(pool: Pool) -> list[Step]:
    titles = (*TITLES[:2], "Sequential analysis", *TITLES[3:])
    wordings = (_interval, _bayes_factor, _sequential, _multiplicity, _clinical)
    return shared.checklist(pool, *wordings, titles=titles)


def _models(pool: Pool) -> str:
    """Each model's result, with the pool's own first."""
    models = {"random": "Random effects", "fixed": "Fixed effect"}
    if pool["trials"] == 1 or pool.is_sparse:
        return f"{pool.result()}, P = {pool.p()}."
    order = sorted(models, key=lambda model: model != pool["pool_model"])
    return " ".join(f"{models[m]}: {pool.result(f'{m}_')}, P = {pool.p(f'{m}_')}." for m in order)


def _interval(pool: Pool) -> Wording:
    in_doubt = pool["step_1_status"] == "in_doubt"
    finding = (
        "The two models lead to different conclusions." if in_doubt else shared.significance(pool)
    )
    harm = remarks.harm(pool) * in_doubt
    return Wording(_joined(_models(pool), finding, harm, _aim(pool), _TWO * (pool["trials"] == 2)))


def _joined(*sentences: str | None) -> str:
    return " ".join(filter(None, sentences))


def _aim(pool: PooledRow) -> str:
    return "" if pool["aim_met"] is None else f"{pool.aim}."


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
    diverse = pool["pool_model"] == "random" or plain != adjusted
    size = f"{plain} {unit}" + f", or {adjusted} with a diversity of {pool['d2']:.0%}" * diverse
    return (
        f"{', '.join(parts)}: {size}; O'Brien-Fleming bounds on the Wald z of the "
        f"{pool['pool_model']} model"
    )


def _sequential(pool: Pool) -> Wording:
    if pool["sequential_verdict"] is None:
        return _NO_PLAN
    harm = remarks.harm(pool) * (pool["sequential_verdict"] != "harm")
    return Wording(_joined(_sequence(pool), harm))


def _sequence(pool: Pool) -> str:
    share = numbers.figures(100 * pool["information"], 2, trim=True)
    finding = _SEQUENTIAL[pool["sequential_verdict"]]
    if pool["benefit"] is None:
        finding = finding.replace("no benefit", "no effect")
    # With next to no information in, the repeated interval excludes nothing that matters.
    repeated = f" (repeated interval {pool.interval('ci_sequential')})" * (
        pool["information"] >= 0.05
    )
    crossing = ""
    if position := pool["first_crossing"]:
        lasted = ", but that did not last" * ("crossing_not_sustained" in pool.notes)
        trial = pool.members["trial"][position - 1]
        crossing = f"The cumulative z crossed a bound at trial {position:,} ({trial}){lasted}."
    return _joined(
        f"In a trial sequential analysis, {share}% of the required information was in "
        f"({parameters(pool)}).",
        f"Allowing for repeated testing, {finding}{repeated}.",
        crossing,
        "A sequential verdict on only two trials is fragile." * (pool["trials"] == 2),
        *(MEANINGS[code] for code in _OF_THE_ORDER if code in pool.notes),
        SECONDARY,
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
            f"{at + 't' if at else 'T'}he pooled estimate means {change} events for each "
            f"1,000 patients over the trials' follow-up ({lower} to {upper})."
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
        None: "",
        "turner": " and Turner's general prior for τ²",
        "half_normal": f" and a half-normal prior of scale {scale} for τ",
        "half_cauchy": f" and a half-Cauchy prior of scale {scale} for τ",
    }[pool["pool_tau_prior"]]
    log = " log ratio" * (pool.measure.scale == "log")
    mean = "a flat prior" if math.isinf(pool["pool_mean_sd"]) else f"a normal prior (0, SD {sd})"
    return f"{mean} for the mean{log}{tau}"


def _acceptability(pool: Pool) -> list[str]:
    main = pool.main_analysis
    if main is None:
        return []
    neutral = pool.beyond_no_effect
    side = f"favours {pool.arm('treatment')} ({neutral})" if pool["benefit"] else f"is {neutral}"
    if main == "bayesian":
        kind = (
            "ACCEPT analysis of this one estimate"
            if pool.is_sparse
            else "random-effects ACCEPT analysis"
        )
        opening = (
            f"In a Bayesian {kind} with {priors(pool)}, the 95% credible interval of the mean "
            f"effect was {pool.interval('credible')}, and the probability that it"
        )
    else:
        opening = "In a frequentist ACCEPT analysis, the confidence that the mean effect"
    sentences = [f"{opening} {side} was {numbers.probability(pool.chance(main))}."]
    if pool["design"] == "non_inferiority":
        chance = numbers.probability(pool.chance(main, "unacceptable"))
        sentences.append(f"The {chance_noun(main)} that it is better than the margin was {chance}.")
    if has_prediction(pool):
        new = pool.chance("predictive" if main == "bayesian" else "frequentist_predictive")
        sentences.append(
            f"For the effect in a new setting, the {prediction_name(pool)} was "
            f"{pool.interval('prediction')}, and the {chance_noun(main)} that it {side} was "
            f"{numbers.probability(new)}."
        )
    if pool["acceptability_tau_halved"] is not None:
        halved, doubled = (
            numbers.probability(pool[f"acceptability_tau_{how}"]) for how in ("halved", "doubled")
        )
        sentences.append(
            f"With so few trials the prior for τ matters: halving its scale gives {halved} "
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
    if "subgroups_overlap" in pool.notes and len(pool.subgroups) > 1:
        sentences.append(MEANINGS["subgroups_overlap"])
    if pool["leave_one_out_lower"] is not None:
        changes, names = pool["leave_one_out_changes"], pool["leave_one_out_trials"]
        which = f" ({remarks.named(names.split('; '))})" if names else ""
        effect = f"; the conclusion changed for {changes:,} of the {pool['trials']:,}{which}"
        sentences.append(
            f"Leaving out each trial in turn gave estimates of {pool.interval('leave_one_out')}"
            f"{effect * bool(changes)}."
        )
    if pool["p_small_studies"] is not None:
        doubt = ", which may reflect missing trials, heterogeneity or the measure itself"
        sentences.append(
            f"{sensitivity.small_studies(pool)}{doubt * ('funnel_asymmetry' in pool.notes)}."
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
    stated = pool.stated(f"; {pool.method}" * several, pool.contrast)
    return f"Over {pool.size}, the {'pooled ' * several}{stated}."


def summary(pool: PooledRow) -> str:
    """The result, with its conclusion and whatever disagrees with that."""
    if pool["reason"]:
        return headline(pool)
    disputed = any(code in pool.notes for code in remarks.DISAGREEMENTS)
    return _joined(
        "The conclusion depends on the method of analysis." * disputed,
        headline(pool),
        _aim(pool),
        remarks.harm(pool),
        *remarks.disagreements(pool),
        remarks.few_events(pool),
    )


def paragraph(pool: Pool) -> str:
    left_out = f"Rows left out: {pool.left_out}." * bool(pool.left_out)
    if pool["reason"]:
        return _joined(headline(pool), left_out)
    several = pool["trials"] > 1
    return _joined(
        summary(pool),
        *pool.cautions,
        *(f"In {remarks.named(trials)}: {text}" for text, trials in pool.member_cautions.items()),
        *remarks.entries(pool),
        left_out,
        remarks.other_model(pool) * ("models_disagree" not in pool.notes),
        f"Heterogeneity was {pool.heterogeneity}." * several,
        _TWO * (pool["trials"] == 2),
        *_acceptability(pool),
        shared.bayes_factor_sentence(pool),
        _sequence(pool) if pool["sequential_verdict"] else "",
        _sizes(pool),
        *checks(pool),
        *sensitivity.bias(pool),
        *sensitivity.regressions(pool),
    )


def prediction_name(pool: PooledRow) -> str:
    bayesian = pool["credible_lower"] is not None
    level = "Bayesian 95%" if bayesian else numbers.level(pool["alpha"])
    return f"{level} prediction interval"


def has_prediction(pool: PooledRow) -> bool:
    return pool["prediction_lower"] is not None
