"""The five steps of one comparison, in plain words."""

import math

from trialaccept.core.columns import BUILT_IN_DEFAULTS
from trialaccept.present.shared import numbers
from trialaccept.present.shared import steps as shared
from trialaccept.present.shared.estimate import DESIGNS
from trialaccept.present.shared.steps import Step, Wording
from trialaccept.present.trial import tipping
from trialaccept.present.trial.comparison import Comparison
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
_REASONS = {
    "other_design": "the five steps are for superiority trials, and this design is {design}",
    "step_failed": "{steps} failed",
    "interval_disagrees": "the published P and interval disagree",
    "alpha_unknown": "the level at which the trial tested is not known",
    "harm_unadjusted": (
        "the result is significant against {treatment}, but not every adjustment could be made"
    ),
    "no_estimate": "there is no estimate to assess",
    "margin_unknown": "the design has a margin, which is not known",
    "benefit_unknown": "the direction of benefit is not known",
    "direction_in_doubt": "a plan without a sign does not settle the direction of benefit",
    "power_unknown": (
        "no step failed, but without an expected effect this outcome's power is not known"
    ),
    "step_not_assessed": "no step failed, but not all could be assessed",
    "margin_missed": "the margin was missed",
    "harm_adjusted": "the result is significant against {treatment} after steps 3 and 4",
    "exploratory": "it can suggest a hypothesis, but not confirm one",
    "steps_passed": "steps 1 to 4 passed",
}


def method_name(method: str) -> str:
    return _METHODS.get(method, f"{method.capitalize()}'s method")


def steps(row: Comparison) -> list[Step]:
    return shared.checklist(row, _interval, _bayes_factor, _interim, _multiplicity, _clinical)


def verdict(row: Comparison) -> str:
    """The verdict with its reason, and the notes that must stand beside it."""
    failed = (row["failed_steps"] or "").split(";")
    why = _REASONS[row["verdict_reason"]].format(
        treatment=row.arm("treatment"),
        design=DESIGNS.get(row["design"]),
        steps=f"step{'s' * (len(failed) > 1)} {' and '.join(failed)}",
    )
    cautions = [meaning(code) for code in VERDICT_CAUTIONS if code in row.notes]
    if "verdict_assumed" in row.notes:
        assumed = [
            name
            for name in row["assumed_values"].split(";")
            if row.values.get(name, "") != BUILT_IN_DEFAULTS.get(name)
        ]
        cautions.append(f"Assumed: {', '.join(assumed)}.")
    return " ".join([f"{VERDICTS[row['verdict']]}: {why}.", *cautions])


def adjusted_p(row: Comparison, column: str) -> str:
    """With its equals sign, and what it tests if that is a margin."""
    tested = "P against the margin (two-sided)" if row["margin_tested"] else "P"
    return f"{tested} = {numbers.p_value(row[column], row['alpha'])}"


def _shown_p(row: Comparison) -> float:
    """P as the headline rounds it, so that its threshold is shown on the right side of it."""
    return float(f"{row['p_value']:.1e}")


def _interval(row: Comparison) -> Wording:
    if "alpha_unknown" in row.notes:
        return Wording(f"{row.headline}. Needs the level at which the trial tested.", "alpha")
    return Wording(f"{row.headline}. {shared.significance(row)}")


def _bayes_factor(row: Comparison) -> Wording:
    if row["step_2_status"] == "skipped":
        return Wording("A secondary outcome with no expected effect skips this step.")
    if row["step_2_status"] == "not_assessed":
        needs, columns = (
            ("the control risk, to convert the planned effect", "control_risk")
            if row["expected_effect"] is not None
            else ("the planned effect", "expected_effect")
        )
        return Wording(f"Needs {needs}.{tipping.alone(tipping.planned_effect(row))}", columns)
    sceptical = f"With a sceptical effect, halfway to none: {shared.factor(row['bf01_sceptical'])}."
    return Wording(f"{shared.bayes_factor(row)} {sceptical}")


def _interim(row: Comparison) -> Wording:
    basis = row["interim_basis"]
    if basis is None:
        return Wording(
            f"Needs the planned and the reached size.{tipping.alone(tipping.information(row))}",
            "n and planned_n, or events and planned_events",
        )
    if basis == "not_needed":
        return Wording(f"{reached(row)}, so no adjustment is needed.")
    level = f"P must be at most {numbers.p_value(row['alpha_interim'], _shown_p(row))}"
    if basis == "published":
        rule = "The trial made this adjustment itself"
    elif basis == "nominal_alpha":
        rule = f"By the trial's own level for this analysis, {level}"
    else:
        rule = f"{reached(row)}. Under {SPENDING[row['spending']]}, {level}"
    repeated = f"Repeated {adjusted_p(row, 'p_interim')}"
    return Wording(f"{rule}. {repeated}; repeated interval {row.interval('ci_interim')}.")


def reached(row: Comparison) -> str:
    share, looks = 100 * row["information"], len(row["looks"] or [])
    digits = 5 if 99.9 < share < 100.5 else 3
    final = " at its final analysis" * (row["final_look"] == "yes" and share < 100)
    earlier = f"{looks or 'no'} earlier {'analyses' if looks > 1 else 'analysis'}"
    percent = numbers.figures(share, digits, trim=True)
    return f"{percent}% of the planned information{final} and {earlier}"


def _multiplicity(row: Comparison) -> Wording:
    basis = row["multiplicity_basis"]
    if row["step_4_status"] == "skipped":
        kind = "A safety" if row["role"] == "safety" else "An exploratory"
        return Wording(f"{kind} outcome is not adjusted.")
    if basis is None:
        needs, columns = {
            "fallback": ("every outcome's share of alpha", "alpha_weight"),
            "dunnett": ("a correlation, or the sizes of arms that share a control", "correlation"),
        }.get(
            row["multiplicity"], ("the trial's family of outcomes", "role, family or family_size")
        )
        return Wording(f"Needs {needs}.{tipping.alone(tipping.family(row))}", columns)
    if row["step_4_status"] == "not_assessed":
        return Wording("Needs the earlier tests of its family's order.", "test_order")
    if basis == "not_needed":
        return Wording("The only result in its family, so no adjustment is needed.")
    adjusted = adjusted_p(row, "p_adjusted")
    if basis == "published":
        return Wording(f"The trial made this adjustment itself. Adjusted {adjusted}.")
    family = f"One of {row['family_members']:,} in its family"
    if basis == "unadjusted":
        return Wording(f"{family}, left unadjusted by choice.")
    limits = (
        f"adjusted interval {row.interval('ci_adjusted')}"
        if row["alpha_adjusted"]
        else "it was never tested"
    )
    method = method_name(row["multiplicity"])
    return Wording(f"{family}. By {method}, adjusted {adjusted}; {limits}.")


def number_needed(row: Comparison) -> str | None:
    if row["nnt"] is None or row.uniform:
        return None
    if row["baseline_risk"] is None:
        return f"{numbers.number_needed(row.values)}, {row.period}."
    # From counts or a risk difference, it owes nothing to an assumed risk.
    direct = row.measure.proportion or row["input_form"] == "counts"
    basis = row.baseline if row["baseline_risk_source"] == "observed" or not direct else row.period
    return f"{numbers.number_needed(row.values)}, {basis}."


def _clinical(row: Comparison) -> Wording:
    sentences = [number_needed(row)]
    if row["acceptability_mcid"] is not None:
        chance = shared.chance_of_mcid(row, "true", "frequentist", row["acceptability_mcid"])
        sentences.append(f"{chance} (Bayes factor {shared.factor(row['bf01_mcid'])}).")
    return Wording(shared.clinical(row, *sentences))


def power(row: Comparison) -> str | None:
    if row["power"] is None:
        return None
    shown = "just under 80%" if 0.795 <= row["power"] < 0.8 else numbers.probability(row["power"])
    text = f"Power for the planned effect at this size: {shown}."
    if row["required_n_per_arm"] is None or not math.isfinite(row["required_n_per_arm"]):
        return text
    target = numbers.level(1 - row["planned_power"])
    return f"{text} {target} power needs {math.ceil(row['required_n_per_arm']):,} in each arm."
