"""The hazard ratio: the treated arm's hazard over the control arm's."""

from collections.abc import Sequence

from trialaccept import Effects, Measure, NotEstimable, PatientForm, Patients, hookimpl
from trialaccept.toolkit import Floats, Survival, cox
from trialaccept_measures._logrank import LOGRANK


def to_risk_difference(hazard_ratio: Floats, control_risk: Floats) -> Floats:
    """Under proportional hazards, treated survival is control survival to the power of the ratio.

    The difference holds at the time by which `control_risk` of the control arm has had the event.
    """
    survival = 1 - control_risk
    return survival - survival**hazard_ratio


def planned_se(
    hazard_ratio: Floats, control_risk: Floats, n_treatment: Floats, n_control: Floats
) -> Floats:
    """Schoenfeld's 1 / sqrt(d p (1 - p)), for d expected events and a share p of treated."""
    n = n_treatment + n_control
    events = n * control_risk + n_treatment * to_risk_difference(hazard_ratio, control_risk)
    return n / (events * n_treatment * n_control) ** 0.5


def _cox(comparisons: Sequence[Patients]) -> list[Effects | NotEstimable]:
    fits = cox(
        [
            Survival(p.time, p.outcome == 1, p.treated, p.covariates, p.covariate_names, p.strata)
            for p in comparisons
        ]
    )
    return [fit if isinstance(fit, NotEstimable) else Effects(*fit) for fit in fits]


@hookimpl
def trialaccept_measures() -> list[Measure]:
    return [
        Measure(
            "hazard_ratio",
            "log",
            forms=[LOGRANK],
            aliases=["HR"],
            risk_difference=to_risk_difference,
            planned_se=planned_se,
            patients=PatientForm(
                "time_to_event", "Cox regression (Efron ties)", _cox, adjusts=True, batched=True
            ),
        )
    ]
