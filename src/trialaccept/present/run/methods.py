"""The methods paragraph for a manuscript. It describes only what the run used."""

from typing import Any

import polars as pl

from trialaccept.core.frames import has_note
from trialaccept.core.rules import SUPERIORITY
from trialaccept.present.corpus.overview import Overview
from trialaccept.present.pool.account import selection
from trialaccept.present.pool.pool import method
from trialaccept.present.run.study import Study
from trialaccept.present.shared.numbers import figures, listed
from trialaccept.present.trial.checklist import SPENDING, method_name
from trialaccept.stages.shared.analyses import is_empirical, signal_prior

col = pl.col
_STANCES = {
    "sceptical": "was centred on {0}, with 5% beyond the expected effect",
    "enthusiastic": "was centred on the expected effect, with 5% beyond {0}",
    "pessimistic": "was centred on the expected effect reflected in {0}, with 5% beyond the latter",
}
_AS_PUBLISHED = pl.any_horizontal(col("ci_adjusted_for", "p_adjusted_for") != "none")
# What a row may have used: whether it did, or else which kind.
_FACTS = {
    "form": col("input_form"),
    "model": col("patient_model"),
    "patients": col("n_dropped").is_not_null(),
    "score": (col("count_method") == "score") & col("se").is_not_null(),
    "wald": (col("input_form") == "counts")
    & col("count_method").ne_missing("score")
    & col("se").is_not_null(),
    "cluster": col("design_effect").is_not_null(),
    "welch": (col("input_form") == "means") & col("df").is_not_null(),
    "notes": col("notes"),
    "margin": col("p_margin").is_not_null(),
    "superiority": SUPERIORITY,
    "planned": SUPERIORITY & col("bf01").is_not_null(),
    "spending": pl.when(col("interim_basis") == "spending").then("spending"),
    "own_level": col("nominal_alpha").is_not_null(),
    "as_published": _AS_PUBLISHED,
    "multiplicity": pl.when(col("family_members") > 1, col("multiplicity") != "none").then(
        "multiplicity"
    ),
    "unassessed": SUPERIORITY
    & pl.any_horizontal(col("bf01", "alpha_interim", "alpha_adjusted").is_null()),
    "alpha": col("alpha"),
}
Used = dict[str, list[Any]]


def methods(study: Study) -> str:
    facts = study.results.select(**_FACTS).unique().collect(engine="streaming")
    facts = facts.with_columns(corrected=has_note("zero_cell_corrected"))
    facts = facts.select(pl.all().unique().implode())
    used: Used = {
        name: sorted(filter(None, kinds)) for name, kinds in facts.row(0, named=True).items()
    }
    parts = (
        _software(study),
        _effects(used),
        _accept(study, used),
        _steps(used),
        _corpus(study),
        _pools(study),
        _sensitivity(study),
        _defaults(study),
    )
    return " ".join(sentence for part in parts for sentence in part)


def _software(study: Study) -> list[str]:
    versions = study.manifest["versions"]
    libraries = ", ".join(f"{name} {versions[name]}" for name in ("numpy", "scipy", "polars"))
    outside = sorted(
        {v for v in study.manifest["plugins"].values() if v.split(" ")[0] != "trialaccept"}
    )
    return [
        f"Results were analysed with trialaccept {versions['trialaccept']} "
        f"(Python {versions['python']}, {libraries}"
        + (f"; plugins {', '.join(outside)})." if outside else ").")
    ]


def _those(used: Used, **sentences: str) -> list[str]:
    return [sentence for fact, sentence in sentences.items() if used[fact]]


def _effects(used: Used) -> list[str]:
    alphas = used["alpha"]
    level = figures(alphas[0], trim=True) if len(alphas) == 1 else "each comparison's own"
    mixed = used["score"] and used["wald"]
    scored, others = (
        ("Counts with a margin or few events, or where it was asked for,", "Other counts")
        if mixed
        else ("Counts",) * 2
    )
    published = "Published estimates were used as reported, with a normal or t distribution."
    return [
        f"Effects are treatment against control, and the two-sided significance level was {level}.",
        *[published] * ("published" in used["form"]),
        *_those(
            used,
            patients="Patient-level comparisons used the complete cases of their two arms.",
            model=f"Their models were: {'; '.join(used['model'])}.",
            score=f"{scored} used the score test of Miettinen and Nurminen.",
            wald=f"{others} had Wald intervals, as in RevMan.",
            corrected="A table with a zero had 0.5 added to each cell for its Wald statistics.",
            cluster="The arm data of cluster trials were divided by their design effect.",
            welch="Mean differences used Welch's t.",
            margin="Margins were tested one-sided, at half of that level.",
        ),
    ]


def _accept(study: Study, used: Used) -> list[str]:
    settings, counts = study.context.settings, "counts" in used["form"]
    sentences = [
        "Acceptability (ACCEPT; Clements et al. 2022) was computed over a range of thresholds."
    ]
    if study.ours("accept_absolute").head(1).collect().height:
        sentences.append(
            "Absolute thresholds became ratios at a control risk that was taken as known."
        )
    for name in study.analyses:
        if name == "frequentist":
            sentences.append("The frequentist analysis used the confidence distribution.")
        elif name == "bayesian" and counts:
            sentences.append(
                "The Bayesian analysis of counts used a binomial logistic model, integrated "
                f"numerically, with normal priors on the log odds ratio (mean 0, SD "
                f"{settings.model.effect_sd:g}) and on the arms' mean log odds (centred on the "
                f"assumed control risk, or else on 50%; SD {settings.model.baseline_sd:g})."
            )
            sentences += ["Other results had a flat prior."] * (len(used["form"]) > 1)
        elif name == "bayesian":
            sentences.append("The Bayesian analysis used a flat prior.")
        elif is_empirical(study.context, name):
            sentences += _empirical(study, name)
        elif name in _STANCES:
            origin = "the unacceptable value" if used["margin"] else "no effect"
            sentences.append(f"The {name} prior {_STANCES[name].format(origin)}.")
        else:
            prior = settings.priors[name]
            sentences.append(
                f"The {name.replace('_', ' ')} prior was normal on the "
                f"{prior.scale.replace('_', ' ')}, with mean {prior.mean:g} and SD {prior.sd:g}."
            )
    return sentences


def _empirical(study: Study, name: str) -> list[str]:
    prior = signal_prior(study.context, name)
    if prior is None:
        return []
    weights, sds = (", ".join(f"{x:.2f}" for x in part) for part in (prior.weights, prior.sds))
    source = (
        "from the primary efficacy outcomes of 23,551 Cochrane trials (van Zwet et al. 2021), and "
        "may not suit harms or non-inferiority trials"
        if name == "empirical"
        else "fitted by maximum likelihood to the distinct results of this run"
    )
    return [
        f"The {name} prior on the true effect over its standard error was a mixture of normals "
        f"about zero (weights {weights}; SDs {sds}). It is {source}."
    ]


def _steps(used: Used) -> list[str]:
    rules = [SPENDING[name] for name in used["spending"]] or [""]
    adjustments = [method_name(name) for name in used["multiplicity"]] or [""]
    return _those(
        used,
        superiority="Superiority was assessed by the five steps of Jakobsen et al. (2014).",
        planned="The Bayes factor compared no effect with the planned effect.",
        spending=f"Repeated P values and intervals for interim analyses used {listed(rules)}.",
        own_level="Where a trial's own nominal level was given, P was scaled by alpha over it.",
        multiplicity=f"Multiplicity was allowed for by {listed(adjustments)}.",
        as_published="An interval or P that a trial had already adjusted was not adjusted again.",
        unassessed="A step that lacked its inputs was not assessed.",
    )


def _corpus(study: Study) -> list[str]:
    finding = study.findings
    if not (Overview(study).is_corpus and (finding("significant").of or finding("aim_met").of)):
        return []
    stand_ins = finding.measures("negative") + finding.measures("positive")
    repeats = (
        "Rows of one trial with the same margin and data were counted once, whatever their titles, "
        "if the data were means, counts with every cell at least 10, or an estimate with its "
        "limits or standard error; other rows only if their titles agreed too."
        if study.upgraded is None
        else "Rows of one trial with the same titles and data were counted once."
    )
    sentences = {
        repeats: True,
        "Trials were told apart by name alone, so one with two names counts twice, and two with "
        "one name count as one trial.": True,
        "Each share has a 95% Wilson interval at the effective size n²/Σn_g², where trial g has "
        "n_g of the n results; this counts a trial's results as if they moved together.": True,
        "Whether an effect was of a worthwhile size was asked of its MCID, or else of its planned "
        "effect, or else of a stand-in (a ratio of 0.8, 5 percentage points or 0.5 SD) that is no "
        "threshold of clinical importance.": stand_ins,
        "“Probably” of a size means at least 80% under the prior of van Zwet et al. (2021), which "
        "also gave the chance of replication; it comes from efficacy outcomes, and may not suit "
        "harms.": finding("fails_any_plan").of or stand_ins,
        "Where the direction of benefit was not known, benefits and harms could not be told "
        "apart.": finding("direction_unknown").number,
        "Studies were not checked for randomisation.": not finding("not_known_randomised").of,
        "Some studies are not known to be randomised.": finding("not_known_randomised").number,
        "Pools of the same trials with the same data were counted once; pools share trials, so "
        "their shares have no interval.": finding("pools_significant").of,
        "The shares describe the results that were reported and could be read, with no allowance "
        "for selective reporting or risk of bias, and need not hold for other trials.": True,
    }
    return [text for text, holds in sentences.items() if holds]


def _pools(study: Study) -> list[str]:
    if study.table("pooled") is None:
        return []
    table = study.pools.filter(col("reason").is_null())
    if table.is_empty():
        return []
    several = table.filter(col("trials") > 1)
    names = ("pool_model", "pool_method", "pool_tau2", "pool_interval")
    ways = sorted({method(row) for row in several.unique(names).to_dicts()})
    sparse, sequential = has_note("sparse_mantel_haenszel"), col("sequential_verdict").is_not_null()
    random, bayesian = col("pool_model") == "random", col("credible_lower").is_not_null()
    correlations = table.filter(col("trials_averaged") > 0)["pool_correlation"].unique().sort()
    sentences = {
        "Treatment arms that share a control were merged (Cochrane Handbook 23.3.4).": (
            col("trials_merged") > 0
        ),
        "A trial's several results in one pool were averaged, with a correlation of "
        f"{' or '.join(f'{r:g}' for r in correlations)} between them.": col("trials_averaged") > 0,
        "A result for a whole trial replaced those of its subgroups.": col("rows_replaced") > 0,
        "Standardised differences were turned to the direction of most trials.": (
            has_note("signs_reversed")
        ),
        f"Trials were pooled with {listed([w.replace('; ', ' (') + ')' for w in ways] or [''])}.": (
            col("trials") > 1
        ),
        "Where over a quarter of the tables had a zero cell and τ² was zero, the pool was "
        "fixed-effect Mantel-Haenszel, with no correction of zero cells for a ratio.": sparse,
        "Pooled acceptability came from the normal-normal hierarchical model, integrated "
        "numerically over the heterogeneity (Röver 2020).": bayesian & ~sparse,
        "A pool with few events had its Bayesian analysis on its Mantel-Haenszel estimate.": (
            bayesian & sparse
        ),
        "Trial sequential analysis used O'Brien-Fleming spending.": sequential,
        "Under random effects its information size was adjusted for diversity (Wetterslev et al. "
        "2009).": sequential & random,
        "Under a fixed effect its information size was not adjusted for diversity.": (
            sequential & ~random
        ),
        "Trials accrued in order of year, and then of name.": (
            sequential & (col("trials") > 1) & ~has_note("no_years")
        ),
        "Where no trial had a year, they accrued in the order of their rows.": has_note("no_years"),
        "From ten trials up, funnel asymmetry was tested by Egger's regression.": (
            col("small_studies_test") == "egger"
        ),
        "From ten trials up, funnel asymmetry of odds ratios from counts was tested by Harbord's "
        "regression.": col("small_studies_test") == "harbord",
        "Pools were refitted on their trials at low risk of bias.": (
            col("low_risk_estimate").is_not_null()
        ),
    }
    return [text for text, done in sentences.items() if table.select(done.any()).item()]


def _sensitivity(study: Study) -> list[str]:
    excluded = selection(study.context.settings)
    fitted = study.ours("moderators").select(col("moderator").unique().sort()).collect()
    names = listed(fitted["moderator"].to_list() or [""])
    sentences = {
        f"Pools and findings excluded {excluded}.": excluded,
        f"Random-effects meta-regression on {names}, one column at a time, used REML and Knapp "
        "and Hartung's test, with its factor not below 1.": names,
    }
    return [text for text, done in sentences.items() if done]


def _defaults(study: Study) -> list[str]:
    pairs = [f"{name} = {value}" for name, value in study.context.settings.defaults.items()]
    pairs += [
        f"{name} = {value} for each {measure}"
        for measure, values in study.context.settings.measure_defaults.items()
        for name, value in values.items()
    ]
    return [f"Where a row gave no value of its own, these were used: {', '.join(pairs)}."] * bool(
        pairs
    )
