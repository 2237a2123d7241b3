import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from helpers import EARNEST, REFERENCE, run
from trialaccept import analyse

SURVIVAL = {"measure": "HR", "time": "time", "event": "event"}
ADJUSTED = {"event": "event", "covariates": ["age", "site"]}
MODELS = {
    "cox": SURVIVAL,
    "cox_adjusted": {**SURVIVAL, **ADJUSTED, "strata": "sex"},
    **{
        name: {"measure": name, **ADJUSTED}
        for name in ("odds_ratio", "risk_difference", "risk_ratio")
    },
    "ancova": {"measure": "MD", "value": "score", "covariates": ["age", "site"], "strata": ["sex"]},
}


def test_published_trials_agree_with_r():
    results, want = (
        analyse(REFERENCE / "patients.toml").results,
        pl.read_csv(REFERENCE / "patients_want.csv"),
    )
    for name in ("estimate", "se", "n_treatment", "n_control"):
        np.testing.assert_allclose(results[name], want[f"want_{name}"], rtol=1e-5)
    assert results.filter(trial="colon adjusted")["n_dropped"].item() == 12


@pytest.mark.parametrize("model", MODELS)
def test_many_trials_with_ties_and_factors_agree_with_r(model):
    section = {"trial_column": "trial", "arm": "arm", "control": "old", **MODELS[model]}
    results = analyse(REFERENCE / "patient_models.csv", patients=section, strict=True).results
    want = pl.read_csv(REFERENCE / "patient_models_want.csv").filter(model=model)
    estimate = (
        results["estimate"] if model in ("ancova", "risk_difference") else results["estimate"].log()
    )
    np.testing.assert_allclose(estimate, want["estimate"], rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(results["se"], want["se"], rtol=1e-6)
    assert set(results["input_form"]) == {"patients"}
    if model == "ancova":
        assert (results["df"] == results["n_treatment"] + results["n_control"] - 6).all()


def test_earnest_as_patients_equals_earnest_as_counts():
    data = pl.DataFrame(
        {
            "arm": ["NRTI"] * 426 + ["Rtvr"] * 433,
            "result": [1] * 255 + [0] * 171 + [1] * 277 + [0] * 156,
        }
    )
    design = {
        "trial": "EARNEST",
        "measure": "RD",
        "control_risk": 0.75,
        "expected_effect": 0.1,
        "planned_n": 900,
    }
    patients = analyse(
        data, patients={"arm": "arm", "control": "NRTI", "event": "result", **design}
    )
    counts = run({**EARNEST, **design})
    for name in ("accept", "distributions"):
        assert_frame_equal(patients.tables[name], counts.tables[name], check_exact=True)
    numbers = pl.selectors.float()
    assert_frame_equal(
        patients.results.select(numbers), counts.results.select(numbers), check_exact=True
    )


ARMS = ["new"] * 6 + ["old"] * 6
AGE = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8]
MIXED = [1, 0, 1, 1, 0, 1, 0, 1, 0, 1, 1, 0]
TIME = [1, 8, 3, 9, 5, 6, 2, 4, 7, 10, 11, 12]
LOGISTIC = {"measure": "OR", "event": "event", "covariates": ["x"]}


@pytest.mark.parametrize(
    ("columns", "section", "expected"),
    [
        (
            {"arm": ARMS[3:9], "time": range(1, 7), "event": [1] * 6},
            SURVIVAL,
            "monotone, so the hazard ratio of treatment",
        ),
        ({"time": TIME, "event": [1] * 6 + [0] * 6}, SURVIVAL, "monotone"),
        (
            {"time": TIME, "event": MIXED, "x": [-t for t in TIME]},
            {**SURVIVAL, "covariates": "x"},
            "x is infinite",
        ),
        ({"time": TIME, "event": [0] * 12}, SURVIVAL, "no events"),
        ({"time": TIME, "event": MIXED, "x": ARMS}, {**SURVIVAL, "strata": "x"}, "collinear"),
        (
            {"time": TIME, "event": MIXED, "x": AGE, "y": [2 * a + 1 for a in AGE]},
            {**SURVIVAL, "covariates": ["x", "y"]},
            "another: x, y",
        ),
        ({"event": [1] * 6 + [0] * 6, "x": AGE}, LOGISTIC, "separation"),
        ({"event": [0] * 6 + MIXED[6:], "x": AGE}, LOGISTIC, "separation: treatment"),
        (
            {"event": MIXED, "x": ["rare", *["usual"] * 11]},
            {**LOGISTIC, "measure": "RD"},
            "separation: x",
        ),
        ({"event": MIXED, "x": ARMS}, LOGISTIC, "another: treatment, x"),
        ({"event": MIXED, "x": ["same"] * 12}, LOGISTIC, "another: x"),
        (
            {"event": MIXED, "x": [None] * 6 + AGE[6:]},
            LOGISTIC,
            "an arm is empty. No patient in 'new'",
        ),
        (
            {"event": MIXED, "x": AGE},
            {**LOGISTIC, "treatment": "New drug"},
            "The arms are ['new', 'old']",
        ),
        (
            {"y": AGE, "x": AGE},
            {"measure": "MD", "value": "y", "covariates": "x"},
            "fits every value",
        ),
        ({"y": [7] * 6 + AGE[6:]}, {"measure": "MD", "value": "y"}, "one patient or one value"),
    ],
)
def test_no_estimate_is_a_named_reason(columns, section, expected):
    data = pl.DataFrame({"arm": ARMS, **{k: list(v) for k, v in columns.items()}})
    result = analyse(data, patients={"trial": "A", "arm": "arm", "control": "old", **section})
    assert expected in result.rejected["reason"].item()


def test_small_random_trials_are_refused_or_agree_with_statsmodels():
    from statsmodels.duration.hazard_regression import PHReg

    random = np.random.default_rng(7)
    size, trials = 8, 80
    data = pl.DataFrame(
        {
            "trial": np.arange(trials).repeat(size),
            "arm": np.tile([0, 1], trials * size // 2),
            "time": random.integers(1, 6, trials * size),
            "event": random.random(trials * size) < 0.6,
            "x": random.normal(1e6, 1, trials * size),
        }
    )
    section = {"trial_column": "trial", "arm": "arm", "control": 0, "covariates": "x", **SURVIVAL}
    result = analyse(data, patients=section)
    assert 5 < result.rejected.height < 60
    for trial, estimate, se in result.results["trial", "estimate", "se"].iter_rows():
        own = data.filter(trial=int(trial)).with_columns(pl.col("x") - 1e6)
        fit = PHReg(
            own["time"].to_numpy(),
            own["arm", "x"].to_numpy(),
            own["event"].to_numpy(),
            ties="efron",
        ).fit()
        assert (np.log(estimate), se) == pytest.approx(
            (fit.params[0], fit.bse[0]), rel=1e-5, abs=1e-7
        )
