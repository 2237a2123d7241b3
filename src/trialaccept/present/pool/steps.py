"""The five steps for a pool, and its paragraph for a manuscript."""

import math

from trialaccept.present.pool.notes import MEANINGS
from trialaccept.present.pool.pool import Pool, PooledRow
from trialaccept.present.shared import numbers
from trialaccept.present.trial.checklist import Step
from trialaccept.present.trial.prose import amount, noun
from trialaccept.stats.significance import FLOAT_SLACK

SECONDARY = (
    "Cochrane regards sequential analysis as secondary, and not for a review's main conclusions."
)
_TWO = " Two trials say little of heterogeneity, so either interval may be too narrow."
_NO_PLAN = "Needs the effect that matters for the pool."
_SEQUENTIAL = {
    "benefit": ("passed", "The cumulative z crossed the bound for benefit"),
    "harm": ("harm", "The cumulative z crossed the bound for harm"),
    "crossed": ("crossed", "The cumulative z crossed a bound"),
    "effect_ruled_out": ("failed", "No bound was crossed, and the planned effect is ruled out"),
    "inconclusive": ("failed", "No bound was crossed, and the planned effect is not ruled out"),
}


def steps(p: Pool) -> list[Step]:
    if p["reason"]:
        return []
    unadjusted = "A pool is not adjusted for the other outcomes that were pooled."
    return [
        Step(1, "Interval and P", *_interval(p)),
        Step(2, "Bayes factor", *_bayes_factor(p)),
        Step(3, "Sequential analysis", *_sequential(p)),
        Step(4, "Multiplicity", "not assessed", unadjusted),
        Step(
            5,
            "Clinical significance",
            "to weigh",
            *([text] if (text := _clinical(p)) else _NO_RISK),
        ),
    ]


_NO_RISK = ("Needs a worthwhile size, or a control risk.", "mcid or pool_control_risk")


def _significant(p: PooledRow) -> bool:
    return bool(p["p_value"] <= p["alpha"] * FLOAT_SLACK)


def _against(p: PooledRow) -> bool:
    return bool(p["benefit"]) and (p["estimate"] > p.measure.no_effect) == (p["benefit"] == "lower")


def _models(p: Pool) -> str:
    """Each model's result, with the pool's own first."""
    models = {"random": "Random effects", "fixed": "Fixed effect"}
    if p["trials"] == 1:
        return f"{p.result()}, P = {p.p()}."
    order = sorted(models, key=lambda model: model != p["pool_model"])
    return " ".join(f"{models[m]}: {p.result(f'{m}_')}, P = {p.p(f'{m}_')}." for m in order)


def _interval(p: Pool) -> tuple[str, str]:
    status = "failed" if not _significant(p) else "harm" if _against(p) else "passed"
    if "models_disagree" in p.notes:
        return "in doubt", f"{_models(p)} The two models lead to different conclusions."
    return status, _models(p) + _TWO * (p["trials"] == 2)


def _bayes_factor(p: Pool) -> tuple[str, ...]:
    if p["log10_bf01"] is None:
        return "not assessed", _NO_PLAN, "pool_expected_effect"
    passed = p["log10_bf01"] < math.log10(p["bf01_threshold"])
    return "passed" if passed else "failed", (
        f"The Bayes factor for no effect against the planned {_planned(p)} was "
        f"{numbers.power_of_ten(p['log10_bf01'])} (threshold {p['bf01_threshold']:g})."
    )


def _planned(p: PooledRow) -> str:
    return amount(p, p["pool_expected_effect"])


def parameters(p: PooledRow) -> str:
    """All that the required size rests on."""
    in_patients = p["information_unit"] == "patients"
    parts = [f"planned {noun(p.measure)} {_planned(p)}"]
    if in_patients and p.measure.risk_difference:
        kind = "assumed" if p["pool_control_risk"] else "pooled"
        parts.append(f"{kind} control risk {numbers.figures(100 * p['control_risk'], trim=True)}%")
    elif in_patients and not p.measure.standardised:
        kind = "assumed" if p["pool_sd"] else "pooled"
        parts.append(f"{kind} SD {numbers.figures(p['patient_variance'] ** 0.5, trim=True)}")
    parts += [f"two-sided alpha {p['alpha']:g}", f"power {100 * p['planned_power']:g}%"]
    plain, adjusted = (
        f"{p[name]:,.0f}" if in_patients else numbers.figures(p[name], 4)
        for name in ("information_size", "information_size_adjusted")
    )
    unit = "patients" if in_patients else "units of information (inverse variance)"
    return (
        f"{', '.join(parts)}: {plain} {unit}, or {adjusted} with a diversity of {p['d2']:.0%}; "
        f"O'Brien-Fleming bounds on the Wald z of the {p['pool_model']} model"
    )


def _sequential(p: Pool) -> tuple[str, ...]:
    if p["sequential_verdict"] is None:
        return "not assessed", _NO_PLAN, "pool_expected_effect"
    status, text = _SEQUENTIAL[p["sequential_verdict"]]
    if p["first_crossing"]:
        text += f" at trial {p['first_crossing']:,} ({p.members['trial'][p['first_crossing'] - 1]})"
    share = numbers.figures(100 * p["information"], 2, trim=True)
    # With next to no information in, the repeated interval excludes nothing that matters.
    repeated = f" The repeated interval was {p.interval('ci_sequential')}." * (
        p["information"] >= 0.05
    )
    later = [MEANINGS[c] for c in ("trials_after_final_look", "year_missing") if c in p.notes]
    return "in doubt" if "crossing_not_sustained" in p.notes else status, " ".join(
        [
            f"In a trial sequential analysis, {share}% of the required information was in "
            f"({parameters(p)}). {text}.{repeated}",
            *later,
            SECONDARY,
        ]
    )


def _clinical(p: Pool) -> str:
    sentences = []
    if p["absolute_effect"] is not None:
        change, lower, upper = (
            f"{numbers.per_thousand(abs(x))} {'fewer' if x < 0 else 'more'}"
            for x in (p[f"absolute_{end}"] for end in ("effect", "lower", "upper"))
        )
        at = ""
        if p["control_risk"] is not None and not p.measure.proportion:
            kind = "assumed" if p["pool_control_risk"] else "pooled"
            at = f"At the {kind} control risk of {numbers.figures(100 * p['control_risk'], 2)}%, "
        sentences.append(
            f"{at + 't' if at else 'T'}his is {change} events for each 1,000 patients over the "
            f"trials' follow-up ({lower} to {upper})."
        )
    if p["nnt"] is not None:
        sentences.append(numbers.number_needed(p.values) + ".")
    main = _main(p)
    if main and p["benefit"] and (chance := p.chance(main, "mcid")) is not None:
        sentences.append(
            f"The {_kind(main)} that the mean effect is at least the clinically important "
            f"{amount(p, p['mcid'])} was {numbers.probability(chance)}."
        )
    return " ".join(sentences)


def _main(p: Pool) -> str | None:
    return next((name for name in ("bayesian", "frequentist") if name in p.analyses), None)


def _kind(analysis: str) -> str:
    return "probability" if analysis == "bayesian" else "confidence"


def priors(p: PooledRow) -> str:
    scale, sd = (numbers.figures(p[f"pool_{n}"], 2, trim=True) for n in ("tau_scale", "mean_sd"))
    tau = {
        "turner": "Turner's general prior for τ²",
        "half_normal": f"a half-normal prior of scale {scale} for τ",
        "half_cauchy": f"a half-Cauchy prior of scale {scale} for τ",
    }[p["pool_tau_prior"]]
    log = " log ratio" * (p.measure.scale == "log")
    mean = "a flat prior" if math.isinf(p["pool_mean_sd"]) else f"a normal prior (0, SD {sd})"
    return f"{mean} for the mean{log} and {tau}"


def _acceptability(p: Pool) -> list[str]:
    main = _main(p)
    if main is None:
        return []
    neutral = f"{p.direction} {'1' if p.measure.no_effect else 'zero'}"
    side = f"favours treatment ({neutral})" if p["benefit"] else f"is {neutral}"
    opening = (
        f"In a Bayesian random-effects ACCEPT analysis with {priors(p)},"
        if main == "bayesian"
        else "In a frequentist ACCEPT analysis,"
    )
    text = (
        f"{opening} the {_kind(main)} that the mean effect {side} was "
        f"{numbers.probability(p.chance(main))}"
    )
    new = p.chance("predictive" if main == "bayesian" else "frequentist_predictive")
    sentences = [
        text
        + (
            "."
            if new is None
            else f", and that the effect in a new setting does was {numbers.probability(new)}."
            if p["benefit"]
            else f", and in a new setting {numbers.probability(new)}."
        )
    ]
    if p["acceptability_tau_halved"] is not None:
        halved, doubled = (
            numbers.probability(p[f"acceptability_tau_{how}"]) for how in ("halved", "doubled")
        )
        sentences.append(
            f"With so few trials these lean on the prior for τ: halving its scale gives {halved} "
            f"for the mean effect, and doubling it {doubled}."
        )
    named = [
        f"{numbers.probability(p.chance(name))} under the {name.replace('_', ' ')} prior"
        for name in p.analyses
        if name not in ("bayesian", "frequentist") and "predictive" not in name
    ]
    return sentences + ([f"For the mean effect it was {numbers.listed(named)}."] if named else [])


def checks(p: Pool) -> list[str]:
    sentences = []
    if p["p_subgroups"] is not None:
        sentences.append(
            f"The test for subgroup differences gave P = {numbers.p_value(p['p_subgroups'])}."
        )
    if p["leave_one_out_lower"] is not None:
        changes = p["leave_one_out_changes"]
        effect = f"; for {changes:,} of {p['trials']:,} the conclusion changed" if changes else ""
        sentences.append(
            f"Leaving out each trial in turn gave {p.interval('leave_one_out')}{effect}."
        )
    if p["p_asymmetry"] is not None:
        doubt = ", which may reflect missing trials, heterogeneity or the measure itself"
        sentences.append(
            f"Egger's test of funnel asymmetry gave P = {numbers.p_value(p['p_asymmetry'], 0.1)}"
            f"{doubt * ('funnel_asymmetry' in p.notes)}."
        )
    if "method_changed" in p.notes:
        sentences.append(
            f"The review's own method gives {p.result('review_')}, P = {p.p('review_')}."
        )
    if "differs_from_review" in p.notes:
        sentences.append(f"The review printed {p.result('printed_')}.")
    return sentences


def headline(p: PooledRow) -> str:
    if p["reason"]:
        return f"Not pooled. {p['reason']}"
    level, limits = numbers.level(p["alpha"]), p.interval().replace("%", "")
    return (
        f"Over {p.size}, the {'pooled ' * (p['trials'] > 1)}{noun(p.measure)} was "
        f"{amount(p, p['estimate'], exact=False)} ({level} confidence interval {limits}; "
        f"P = {p.p()}{f'; {p.method}' * (p['trials'] > 1)})."
    )


def paragraph(p: Pool) -> str:
    sentences = [headline(p), *[f"Left out: {p.left_out}."] * bool(p.left_out)]
    if not p["reason"]:
        if p["trials"] > 1:
            other = "fixed" if p["pool_model"] == "random" else "random"
            sentences.append(
                f"The {other} model gave {p.result(f'{other}_')}, P = {p.p(f'{other}_')}."
            )
            # Two trials say too little of tau for a prediction interval.
            spread = f"; the prediction interval was {p.interval('pi')}" * has_prediction(p)
            sentences.append(f"Heterogeneity was {p.heterogeneity}{spread}.")
        sentences += _acceptability(p)
        sentences += [
            text for _, text, *_ in (_bayes_factor(p), _sequential(p)) if text != _NO_PLAN
        ]
        sentences += [_clinical(p), *checks(p)]
    return " ".join(filter(None, [*sentences, *p.cautions]))


def has_prediction(p: PooledRow) -> bool:
    return p["pi_lower"] is not None and p["trials"] > 2
