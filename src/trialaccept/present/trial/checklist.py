"""The five steps of one comparison, in plain words."""

import math
from dataclasses import dataclass

from trialaccept.core.columns import BUILT_IN_DEFAULTS
from trialaccept.present.shared import numbers
from trialaccept.present.trial import tipping
from trialaccept.present.trial.comparison import DESIGNS, Comparison
from trialaccept.present.trial.notes import VERDICT_CAUTIONS, meaning

VERDICTS = {
    "supported": "Supported",
    "incomplete": "Incomplete",
    "not_supported": "Not supported",
    "harm": "Harm",
    "exploratory": "Exploratory",
    "not_applicable": "Not applicable",
}
SPENDING = {
    "obrien_fleming": "O'Brien-Fleming spending",
    "pocock": "Pocock-type spending",
    "haybittle_peto": "the Haybittle-Peto rule",
    "classical_obrien_fleming": "the classical O'Brien-Fleming boundary",
}
_METHODS = {
    "fixed_sequence": "a fixed sequence",
    "fallback": "the fallback procedure",
    "all_required": "the rule that all must succeed",
}
_TITLES = (
    "Interval and P",
    "Bayes factor",
    "Early stopping",
    "Multiplicity",
    "Clinical significance",
)
_MARKS = {"passed": "✓", "failed": "✗", "harm": "!", "not assessed": "?", "in doubt": "?"}


@dataclass(frozen=True)
class Step:
    number: int
    title: str
    status: str
    text: str
    columns: str = ""  # those that would supply what it lacks

    @property
    def mark(self) -> str:
        return _MARKS.get(self.status, "–")


def method_name(method: str) -> str:
    return _METHODS.get(method, f"{method.capitalize()}'s method")


def as_published(c: Comparison, step: str) -> bool:
    """Whether the trial's own interval or P already holds this step's adjustment."""
    said = {c["ci_adjusted_for"], c["p_adjusted_for"] if c["p_margin"] is None else None}
    return c["input_form"] == "published" and not said.isdisjoint({step, "both"})


def steps(c: Comparison) -> list[Step]:
    """Nothing, where the procedure does not apply or there is no estimate to assess."""
    if c["verdict"] == "not_applicable" or c["design"] is None or c["estimate"] is None:
        return []
    parts = (_interval, _bayes_factor, _interim, _multiplicity, _clinical)
    return [Step(i, _TITLES[i - 1], *part(c)) for i, part in enumerate(parts, 1)]


def verdict(c: Comparison) -> str:
    """The verdict with its reason, and the notes that must stand beside it."""
    failed = (c["failed_steps"] or "").split(";")
    if c["verdict"] == "not_applicable":
        why = (
            f"the five steps are for superiority trials, and this design is {DESIGNS[c['design']]}"
        )
    elif c["verdict"] == "not_supported" and c["failed_steps"]:
        why = f"step{'s' * (len(failed) > 1)} {' and '.join(failed)} failed"
    elif c["verdict"] == "incomplete" and "interval_spans_no_effect" in c.notes:
        why = "the published P and interval disagree"
    elif c["verdict"] == "harm" and None in (c["alpha_interim"], c["alpha_adjusted"]):
        why = "the result is significant against treatment, but not every adjustment could be made"
    elif c["verdict"] == "incomplete" and c["estimate"] is None:
        why = "there is no estimate to assess"
    elif c["design"] is None and "margin_unknown" in c.notes:
        why = "the design has a margin, which is not known"
    elif c["verdict"] == "incomplete" and c["benefit"] is None:
        why = "the direction of benefit is not known"
    elif c["verdict"] == "incomplete" and "bayes_factor_skipped" in c.notes:
        why = "no step failed, but without an expected effect this outcome's power is not known"
    else:
        why = {
            "supported": "steps 1 to 4 passed",
            "incomplete": "no step failed, but not all could be assessed",
            "not_supported": "the margin was missed",
            "harm": "the result is significant against treatment after steps 3 and 4",
            "exploratory": "it can suggest a hypothesis, but not confirm one",
        }[c["verdict"]]
    cautions = [meaning(code) for code in VERDICT_CAUTIONS if code in c.notes]
    if "verdict_assumed" in c.notes:
        own = [
            name
            for name in c["assumed_values"].split(";")
            if c.values.get(name, "") != BUILT_IN_DEFAULTS.get(name)
        ]
        cautions.append(f"Assumed: {', '.join(own)}.")
    return " ".join([f"{VERDICTS[c['verdict']]}: {why}.", *cautions])


def _status(c: Comparison, column: str, step: str) -> str:
    """A step that was reached with significance already lost neither passes nor fails."""
    if step in (c["failed_steps"] or ""):
        return "failed"
    if not c.significant(column):
        return "already lost"
    if "interval_spans_no_effect" in c.notes:
        return "in doubt"
    return "harm" if "nominal_harm" in c.notes else "passed"


def adjusted_p(c: Comparison, column: str) -> str:
    """With its equals sign, and what it tests if that is a margin."""
    of_margin = c["p_margin"] is not None and not (
        c["design"] == "super_superiority" and c.favours_control
    )
    tested = "P against the margin (two-sided)" if of_margin else "P"
    return f"{tested} = {numbers.p_value(c[column], c['alpha'])}"


def _shown_p(c: Comparison) -> float:
    """P as the headline rounds it, so that its threshold is shown on the right side of it."""
    return float(f"{c['p_value']:.1e}")


def _interval(c: Comparison) -> tuple[str, str]:
    status = _status(c, "p_value", "1")
    outcome = {"failed": "Not significant", "harm": "Significant against treatment"}
    alpha = numbers.figures(c["alpha"], trim=True)
    return status, f"{c.headline}. {outcome.get(status, 'Significant')} at {alpha}."


def _factor(value: float, threshold: float = math.nan) -> str:
    return ">1e300" if value == math.inf else numbers.p_value(value, threshold)


def bayes_factor(c: Comparison) -> str:
    exact = 1e-300 < c["bf01"] < 1e300
    return (
        _factor(c["bf01"], c["bf01_threshold"]) if exact else numbers.power_of_ten(c["log10_bf01"])
    )


def _bayes_factor(c: Comparison) -> tuple[str, ...]:
    if "bayes_factor_skipped" in c.notes:
        return "skipped", "A secondary outcome with no expected effect skips this step."
    if c["bf01"] is None:
        needs, columns = (
            ("the control risk, to convert the planned effect", "control_risk")
            if c["expected_effect"] is not None
            else ("the planned effect", "expected_effect")
        )
        return "not assessed", f"Needs {needs}.{tipping.alone(tipping.planned_effect(c))}", columns
    planned = f"the planned {c.effect('expected_effect_converted')}"
    better, worse = (planned, "no effect") if c["bf01"] < 1 else ("no effect", planned)
    threshold = numbers.figures(c["bf01_threshold"], trim=True)
    return (
        "failed" if "2" in (c["failed_steps"] or "") else "passed",
        f"{bayes_factor(c)} (passes below {threshold}): the data are "
        f"{numbers.power_of_ten(abs(c['log10_bf01']))} times as likely under {better} as under "
        f"{worse}. With a sceptical effect, halfway to none: {_factor(c['bf01_sceptical'])}.",
    )


def _interim(c: Comparison) -> tuple[str, ...]:
    if c["alpha_interim"] is None:
        needs = "Needs the planned and the reached size."
        return (
            "not assessed",
            needs + tipping.alone(tipping.information(c)),
            "n and planned_n, or events and planned_events",
        )
    status, looks = _status(c, "p_interim", "3"), len(c["looks"] or [])
    repeated = (
        f"Repeated {adjusted_p(c, 'p_interim')}; repeated interval {c.interval('ci_interim')}."
    )
    if as_published(c, "interim"):
        return status, f"The trial made this adjustment itself. {repeated}"
    level = f"P must be at most {numbers.p_value(c['alpha_interim'], _shown_p(c))}"
    if c["nominal_alpha"] is not None:
        return status, f"By the trial's own level for this analysis, {level}. {repeated}"
    if not looks and c["alpha_interim"] == c["alpha"]:
        return status, f"{reached(c)}, so no adjustment is needed."
    return status, f"{reached(c)}. Under {SPENDING[c['spending']]}, {level}. {repeated}"


def reached(c: Comparison) -> str:
    share, looks = 100 * c["information"], len(c["looks"] or [])
    digits = 5 if 99.9 < share < 100.5 else 3
    final = " at its final analysis" * (c["final_look"] == "yes" and share < 100)
    earlier = f"{looks or 'no'} earlier {'analyses' if looks > 1 else 'analysis'}"
    percent = numbers.figures(share, digits, trim=True)
    return f"{percent}% of the planned information{final} and {earlier}"


def _multiplicity(c: Comparison) -> tuple[str, ...]:
    if c["role"] == "exploratory":
        return "skipped", "An exploratory outcome is not adjusted."
    if c["alpha_adjusted"] is None:
        needs, columns = {
            "fallback": ("every outcome's share of alpha", "alpha_weight"),
            "dunnett": ("a correlation, or the sizes of arms that share a control", "correlation"),
        }.get(c["multiplicity"], ("the trial's family of outcomes", "role, family or family_size"))
        return "not assessed", f"Needs {needs}.{tipping.alone(tipping.family(c))}", columns
    status = _status(c, "p_adjusted", "4")
    if as_published(c, "multiplicity"):
        return (
            status,
            f"The trial made this adjustment itself. Adjusted {adjusted_p(c, 'p_adjusted')}.",
        )
    if "test_order_gap" in c.notes and status == "passed":
        return "not assessed", "Needs the earlier tests of its family's order.", "test_order"
    if c["family_members"] == 1 and c["alpha_adjusted"] == c["alpha"]:
        return status, "The only result in its family, so no adjustment is needed."
    family = f"One of {c['family_members']:,} in its family"
    if c["multiplicity"] == "none":
        return status, f"{family}, left unadjusted by choice."
    method = method_name(c["multiplicity"])
    limits = (
        f"adjusted interval {c.interval('ci_adjusted')}"
        if c["alpha_adjusted"]
        else "it was never tested"
    )
    return status, f"{family}. By {method}, adjusted {adjusted_p(c, 'p_adjusted')}; {limits}."


def number_needed(c: Comparison) -> str | None:
    if c["nnt"] is None or c.uniform:
        return None
    if c["baseline_risk"] is None:
        return f"{numbers.number_needed(c.values)}, {c.period}."
    # From counts or a risk difference, it owes nothing to an assumed risk.
    direct = c.measure.proportion or c["input_form"] == "counts"
    basis = c.baseline if c.observed_risk or not direct else c.period
    return f"{numbers.number_needed(c.values)}, {basis}."


def _clinical(c: Comparison) -> tuple[str, str]:
    sentences = [number_needed(c)]
    if c["acceptability_mcid"] is not None:
        sentences.append(
            f"Confidence in an effect at least as good as the clinically important "
            f"{c.effect('mcid', exact=True)}: {numbers.probability(c['acceptability_mcid'])} "
            f"(Bayes factor {_factor(c['bf01_mcid'])})."
        )
    if c["verdict"] != "supported":
        status, opening = "not reached", "Judged only when steps 1 to 4 support a benefit."
    elif c["reaches_mcid"] is None:
        status, opening = "for the reader", "No clinically important difference (mcid) was given."
    else:
        status = "passed" if c["reaches_mcid"] else "failed"
        verb = "reaches" if c["reaches_mcid"] else "falls short of"
        opening = f"The estimate {verb} the clinically important difference."
    closing = "Harms and costs remain for the reader to weigh."
    return status, " ".join(filter(None, [opening, *sentences, closing]))


def power(c: Comparison) -> str | None:
    if c["power"] is None:
        return None
    shown = "just under 80%" if 0.795 <= c["power"] < 0.8 else numbers.probability(c["power"])
    text = f"Power for the planned effect at this size: {shown}."
    if c["required_n_per_arm"] is None or not math.isfinite(c["required_n_per_arm"]):
        return text
    target = numbers.level(1 - c["planned_power"])
    return f"{text} {target} power needs {math.ceil(c['required_n_per_arm']):,} in each arm."
