"""What the patient-level forms share. Without adjustment, patients reduce to counts or means."""

from collections.abc import Callable, Mapping

import numpy as np

from trialaccept import Effects, NotEstimable, PatientForm, Patients
from trialaccept.toolkit import Design, Floats, needs_extra


def _arms(patients: Patients) -> dict[str, Floats]:
    treated = patients.treated
    return {"treatment": patients.outcome[treated], "control": patients.outcome[~treated]}


def counts(patients: Patients) -> dict[str, float]:
    return {f"events_{arm}": events.sum() for arm, events in _arms(patients).items()}


def means(patients: Patients) -> dict[str, float]:
    cells: dict[str, float] = {}
    for arm, values in _arms(patients).items():
        # Refused here, because the mean of such an arm is a patient's own value.
        if np.ptp(values) == 0:
            raise NotEstimable(
                f"the {arm} arm has one patient or one value. It needs an SD above zero."
            )
        cells |= {f"mean_{arm}": values.mean(), f"sd_{arm}": values.std(ddof=1)}
    return cells


def adjustable(
    reduce: Callable[[Patients], Mapping[str, float]],
    model: str,
    fit: Callable[[Design, Floats], Effects],
) -> PatientForm:
    def either(patients: Patients) -> Effects | Mapping[str, float]:
        if not patients.adjusted:
            return reduce(patients)
        design = Design(
            patients.treated, patients.covariates, patients.covariate_names, patients.strata
        )
        with needs_extra("patients"):
            return fit(design, patients.outcome)

    return PatientForm("binary" if reduce is counts else "continuous", model, either, adjusts=True)
