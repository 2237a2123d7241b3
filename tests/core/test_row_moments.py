"""What the longer labels of a registry's tables say of their time, and of missing data."""

import pytest

from trialaccept.core.row_names import is_missing_data, moment

MOMENTS = {
    "baseline": (
        *("Pre", "Before treatment", "Pain at week 0", "SBP, Baseline, n=150, 150"),
        *("Day 1 (Baseline)", "Pre-operative score", "Day -1", "Baseline 24-hour pain"),
        *("Titre, pre-vaccination", "Before - a little", "Baseline: mild to moderate"),
        *("<65 years, baseline", "Baseline: over 18 years", "Baseline: >2 days"),
    ),
    "later": (
        *("Baseline to 12 weeks", "Change from baseline", "Week 0-12", "Baseline, 3 months"),
        *("Post-baseline", "Week 26: pre-dose", "Baseline - end of study", "Pre to post"),
        *("Postoperative day 0", "Baseline-adjusted score", "Days 0 - 7", "Week 0.5"),
    ),
    None: ("Blood pressure", "Pre-eclampsia", "Screen time", "0", "Grade 0", "Pre-meal glucose"),
}


@pytest.mark.parametrize(
    ("label", "expected"), [(label, when) for when, labels in MOMENTS.items() for label in labels]
)
def test_moments(label, expected):
    assert moment(label) == expected


def test_missing_data():
    assert all(map(is_missing_data, ("Missing", "Week 4 - not done", "Unknown or not reported")))
    assert not any(map(is_missing_data, ("No response", "Missing teeth", "Missing = failure")))
