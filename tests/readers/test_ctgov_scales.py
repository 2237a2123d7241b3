"""The scale of posted ratios, and ratios posted as differences. Every study here is made up."""

import json

import pytest

from readers.test_ctgov import analysis, study
from trialaccept import ReadOptions
from trialaccept_readers import ctgov

SHARES = {"kind": "NUMBER", "unit": "percentage of participants"}
TITRES = {"kind": "GEOMETRIC_MEAN", "unit": "titer"}
REJECTED = (None, None)


@pytest.fixture
def reading(tmp_path):
    def read(name, numbers, arms, outcome=None, **said):
        record = study(analysis(name, *numbers.split(), **said), arms=arms.split(), **outcome or {})
        path = tmp_path / "study.json"
        path.write_text(json.dumps(record), encoding="utf-8")
        return ctgov.read(path, ReadOptions())[0].cells.select("measure", "estimate").row(0)

    return read


@pytest.mark.parametrize(
    ("name", "numbers", "arms", "outcome", "expected"),
    [
        ("Ratio of odds", "12.6 7.2 22.0", "10 55", SHARES, ("odds_ratio", "12.6")),
        ("Ratio of adjusted hazards", "12.6 7.2 22.0", "", None, ("hazard_ratio", "12.6")),
        ("Ratio", "12.6 7.2 22.0", "10 55", SHARES, REJECTED),
        ("Ratio of percentages", "12.6 7.2 22.0", "4 50", SHARES, ("ratio", "12.6")),
        ("GMT ratio", "12.6 7.2 22.0", "10 126", TITRES, ("ratio", "12.6")),
        ("GMT ratio", "12.6 7.2 22.0", "10 60", TITRES, REJECTED),
        ("LSM ratio (log-transformed)", "60.8 55.0 67.2", "100 61", None, ("ratio", "0.608")),
        ("LSM ratio (log-transformed)", "60.8 55.0 67.2", "", None, REJECTED),
        ("Odds Ratio, log", "60.0 50.0 70.0", "", None, REJECTED),
        ("Risk ratio (%)", "80 60 107", "", None, REJECTED),
        ("Risk Ratio (RR)", "95 90 98", "50 52", SHARES, REJECTED),
        ("Cox Proportional Hazard", "12.6 2.0 23.2", "20 32", SHARES, REJECTED),
        ("Fold difference", "0.95 0.86 1.05", "1000 950", TITRES, ("ratio", "0.95")),
        ("Fold difference", "0.95 0.86 1.05", "", None, REJECTED),
        ("Geometric mean fold rise", "5.58 4.06 7.67", "1 5.6", TITRES, REJECTED),
        ("Mean Difference (Net)", "0.7000 0.6106 0.8026", "39 28", None, ("ratio", "0.7000")),
        ("Mean Difference (Net)", "70.00 61.06 80.26", "39 28", None, ("ratio", "0.7000")),
        ("Mean Difference (Net)", "0.7000 0.6106 0.8026", "", None, REJECTED),
        ("Mean Difference (Net)", "0.95 0.86 1.05", "1000 950", None, REJECTED),
        ("Mean Difference (Net)", "0.95 0.86 1.05", "3.95 3", None, ("mean_difference", "0.95")),
        ("Mean Difference (Net)", "1.20 0.40 2.00", "50 55", None, ("mean_difference", "1.20")),
        ("Median Difference (Net)", "4.0 2.0 8.0", "9 14", None, ("difference", "4.0")),
    ],
)
def test_scales(reading, name, numbers, arms, outcome, expected):
    assert reading(name, numbers, arms, outcome) == expected


def test_descriptions_and_p_are_evidence(reading):
    said = {"groupDescription": "The GMC ratio was calculated"}
    assert reading("Difference", "0.85 0.69 1.05", "2.0 1.7", TITRES, **said) == ("ratio", "0.85")
    assert reading("Difference", "0.95 0.86 1.05", "", pValue="0.31") == REJECTED
    said = {"groupDescription": "Randomised in a 2:1 ratio"}
    assert reading("Difference", "2.0 1.0 3.0", "", **said) == ("mean_difference", "2.0")
