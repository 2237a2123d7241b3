"""ClinicalTrials.gov records. Every study here is made up."""

import copy
import json
import math
import random

import pytest

import trialaccept
from trialaccept import InputError, ReadOptions
from trialaccept_readers import ctgov


def analysis(name="Mean Difference (Net)", value="2.0", lower="1.0", upper="3.0", **more):
    return {
        "groupIds": ["OG000", "OG001"],
        "nonInferiorityType": "SUPERIORITY",
        "paramType": name,
        "paramValue": value,
        "ciPctValue": "95",
        "ciNumSides": "TWO_SIDED",
        "ciLowerLimit": lower,
        "ciUpperLimit": upper,
    } | more


def study(*analyses, kind="MEAN", unit="points", arms=("12", "10"), role="PRIMARY", size="ACTUAL"):
    measurements = [{"groupId": f"OG00{i}", "value": value} for i, value in enumerate(arms)]
    counts = [{"groupId": group, "value": "200"} for group in ("OG000", "OG001")]
    outcome = {
        "type": role,
        "title": "Score \\< 5",
        "timeFrame": "Week 12",
        "paramType": kind,
        "unitOfMeasure": unit,
        "groups": [{"id": "OG000", "title": "Placebo"}, {"id": "OG001", "title": "Drug"}],
        "denoms": [{"units": "Participants", "counts": counts}],
        "classes": [{"categories": [{"measurements": measurements}]}],
        "analyses": list(analyses),
    }
    design = {
        "designInfo": {"allocation": "RANDOMIZED"},
        "enrollmentInfo": {"count": 410, "type": size},
    }
    return {
        "protocolSection": {
            "identificationModule": {"nctId": "NCT00000000"},
            "designModule": design,
        },
        "resultsSection": {"outcomeMeasuresModule": {"outcomeMeasures": [outcome]}},
    }


@pytest.fixture
def saved(tmp_path):
    def save(value):
        path = tmp_path / "study.json"
        path.write_text(value if isinstance(value, str) else json.dumps(value), encoding="utf-8")
        return path

    return save


@pytest.fixture
def sheet(saved):
    return lambda value: ctgov.read(saved(value), ReadOptions())[0]


@pytest.fixture
def row(sheet):
    def first(*analyses, **outcome):
        found = sheet(study(*analyses, **outcome))
        notes = (found.notes[0] or "").split(";")
        return found.cells.row(0, named=True) | {"problem": found.problems[0], "notes": notes}

    return first


def test_a_row_names_its_groups(row):
    found = row(analysis(value="-2.0", lower="-3.0", upper="-1.0"), arms=())
    assert (found["trial"], found["outcome"], found["n"]) == ("NCT00000000", "Score < 5", "410")
    assert (found["comparison"], found["group_sizes"]) == ("Placebo | Drug", "200; 200")
    assert (found["estimate"], found["notes"]) == ("-2.0", ["reference_arm_unknown"])
    assert not {"n_treatment", "n_control", "benefit", "unacceptable"} & set(found)
    assert row(analysis(), size="ESTIMATED")["n"] is None
    for role in ("POST_HOC", "OTHER_PRE_SPECIFIED"):
        assert row(analysis(), role=role)["role"] == "exploratory"


@pytest.mark.parametrize(
    ("numbers", "arms", "comment", "control", "note"),
    [
        ("-2.1 -3.1 -1.1", ("12", "10"), "", "Placebo", ""),
        ("2.1 1.1 3.1", ("12", "10"), "", None, "control_against_treatment"),
        ("-0.4 -3.4 2.6", ("12", "11.9"), "", None, "reference_arm_unknown"),
        ("-0.4 -3.4 2.6", ("12", "11.9"), "Drug minus placebo", "Placebo", ""),
        ("2.1 1.1 3.1", ("12", "10"), "Drug minus placebo", None, "reference_arm_unknown"),
    ],
)
def test_arms_are_named_only_if_the_record_shows_the_direction(
    row, numbers, arms, comment, control, note
):
    cells = row(analysis("Mean Difference", *numbers.split(), estimateComment=comment), arms=arms)
    assert (cells["estimate"], cells["arm_control"]) == (numbers.split()[0], control)
    assert cells["notes"] == [note]


@pytest.mark.parametrize(
    "said",
    [
        {"pValueComment": "This is the posterior probability of benefit"},
        {"statisticalMethod": "Bayesian logistic model"},
        {"statisticalComment": "The probability that the drug is better"},
    ],
)
def test_a_posterior_probability_is_no_p(row, said):
    assert row(analysis(pValue="0.99", **said))["p_value"] is None
    assert row(analysis(lower="", upper="", pValue="0.99", **said))["problem"]


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("LS mean of treatment difference", "mean_difference"),
        ("Difference in Least Square (LS) Means", "mean_difference"),
        ("Treatment Difference", "mean_difference"),
        ("Median Difference (Net)", "difference"),
        ("Hodges-Lehmann estimate", "difference"),
        ("Cohen's d", "standardised_mean_difference"),
        ("Cox Proportional Hazard", "hazard_ratio"),
        ("Hazard ratio (log-rank)", "hazard_ratio"),
        ("Odds Ratio (OR)", "odds_ratio"),
        ("Relative risk", "risk_ratio"),
        ("Rate ratio", "ratio"),
        *((name, None) for name in ("t", "F", "Slope", "Pearson correlation", "LS Mean", "")),
        *((name, None) for name in ("Vaccine efficacy", "1 - HR", "Relative risk reduction")),
        *((name, None) for name in ("Likelihood ratio", "Cochran-Mantel-Haenszel", "Effect size")),
    ],
)
def test_spellings(row, name, measure):
    found = row(analysis(name))
    assert found["measure"] == measure
    assert (found["problem"] is None) == (measure is not None)


@pytest.mark.parametrize(
    ("numbers", "measure"),
    [
        (("-0.22", "-0.51", "0.07"), "log_hazard_ratio"),
        (("0.50", "0.10", "0.90"), "log_hazard_ratio"),
        (("0.80", "0.60", "1.07"), "hazard_ratio"),
        (("0.98", "0.95", "1.01"), None),
    ],
)
def test_a_log_label_is_checked_against_the_interval(row, numbers, measure):
    assert row(analysis("Hazard Ratio, log", *numbers))["measure"] == measure


@pytest.mark.parametrize(
    ("name", "arms", "estimate"),
    [
        ("Geometric mean ratio", ("197", "200"), "0.985"),
        ("Geometric mean ratio", ("200", "197"), "0.985"),
        ("Geometric mean ratio", ("10", "985"), "98.5"),
        ("Geometric mean ratio (%)", (), "0.985"),
        ("Geometric mean ratio, 90% CI", (), None),
    ],
)
def test_ratios_in_percent(row, name, arms, estimate):
    assert row(analysis(name, "98.5", "92", "105"), arms=arms)["estimate"] == estimate


def test_a_named_ratio_that_looks_like_a_percentage_is_noted(row):
    assert "may_be_percent" in row(analysis("Risk Ratio (RR)", "95", "90", "98"))["notes"]
    assert "may_be_percent" not in row(analysis("Odds Ratio (OR)", "25", "9", "70"))["notes"]


@pytest.mark.parametrize(
    ("unit", "arms", "numbers", "expected"),
    [
        ("percentage of participants", ("50", "40"), ("10.0", "0.3", "19.7"), "0.100"),
        ("percentage of participants", ("50", "40"), ("0.10", "0.003", "0.197"), "0.10"),
        ("proportion of patients", ("0.5", "0.4"), ("10.0", "0.3", "19.7"), "0.100"),
        ("Participants", ("1", "0"), ("0.5", "-0.5", "1.5"), "0.005"),
        ("Participants", ("80", "80"), ("0.0", "-9.6", "9.6"), "0.000"),
        ("percentage of participants", (), ("0.5", "0.1", "0.9"), None),
        ("percentage of participants", ("50", "40"), ("25", "15", "35"), None),
        ("events per 100 patient-years", ("50", "40"), ("10.0", "0.3", "19.7"), None),
    ],
)
def test_points_against_proportions(row, unit, arms, numbers, expected):
    found = row(analysis("Risk Difference (RD)", *numbers), kind="NUMBER", unit=unit, arms=arms)
    assert found["measure"] == ("risk_difference" if expected else "difference")
    assert found["estimate"] == (expected or numbers[0])


@pytest.mark.parametrize(
    ("name", "kind", "value", "se"),
    [
        ("Mean Difference (Net)", "STANDARD_ERROR_OF_MEAN", "0.5", "0.5"),
        ("Mean Difference (Net)", "STANDARD_ERROR_OF_MEAN", "7.2", None),
        ("Mean Difference (Net)", "STANDARD_DEVIATION", "0.5", None),
        ("Odds Ratio (OR)", "STANDARD_ERROR_OF_MEAN", "0.5", None),
    ],
)
def test_dispersion(row, name, kind, value, se):
    found = row(analysis(name, dispersionType=kind, dispersionValue=value))
    assert found["se"] == se
    assert ("dispersion_not_used" in found["notes"]) == (se is None)


@pytest.mark.parametrize(
    ("more", "note"),
    [
        ({}, None),
        ({"pValueComment": "P-value was not adjusted for multiple comparisons."}, None),
        ({"pValueComment": "The p-value is adjusted for baseline score."}, None),
        ({"pValueComment": "Adjusted p-value."}, "p_already_adjusted"),
        ({"pValueComment": "Adjusted using the Hochberg method."}, "p_already_adjusted"),
        ({"statisticalMethod": "Dunnett's test"}, "p_already_adjusted"),
        ({"statisticalMethod": "t-test, 1 sided"}, "p_one_sided"),
        ({"nonInferiorityType": "EQUIVALENCE"}, "p_of_margin"),
        ({"nonInferiorityType": "OTHER", "groupDescription": "Non-inferiority"}, "p_of_margin"),
        ({"groupIds": ["OG000", "OG001", "OG002"]}, "p_not_used"),
        ({"pValue": "NS"}, "p_not_used"),
    ],
)
def test_only_a_plain_two_sided_p_is_used(row, more, note):
    posted = {"pValue": "=0.03"} | more
    found = row(analysis(**posted))
    assert found["p_value"] == (None if note else "0.03")
    assert note is None or note in found["notes"]
    assert (row(analysis(lower="NA", upper="NA", **posted))["problem"] is None) == (note is None)


def test_levels_sides_and_margins_reach_the_results(saved):
    record = study(
        analysis(ciPctValue="84"),
        analysis(ciPctValue="97.5", ciNumSides="ONE_SIDED", upper=None),
        analysis(upper="NA"),
        analysis(nonInferiorityType="NON_INFERIORITY", pValue="0.4"),
        analysis(groupIds=["OG000"]),
        {"groupIds": ["OG000", "OG001"], "pValue": "0.03"},
        analysis(lower=None, upper=None, pValue="< 0.001"),
    )
    result = trialaccept.analyse(saved(record))
    rows = result.results
    assert rows["se"].to_list() == pytest.approx([1 / 1.405072, *[1 / 1.959964] * 3], rel=1e-6)
    assert rows["comparison"].n_unique() == 4
    assert rows["design"][3] is None
    assert rows["p_value"][3] == pytest.approx(math.erfc(2 * 1.959964 / math.sqrt(2)), rel=1e-4)
    assert result.rejected["row"].to_list() == [5, 6, 7]


def test_containers(sheet):
    studies = [study(analysis()), study()]
    lines = "\n".join(map(json.dumps, studies))
    for value in (studies, {"studies": studies}, lines):
        found = sheet(value)
        assert found.cells.height == 1
        assert found.counts == {"studies": 2, "studies with no posted analysis": 1}
    assert "one page" in sheet({"studies": studies, "nextPageToken": "a"}).messages[0]
    assert sheet([study(analysis()), 3]).problems.null_count() == 1
    assert ctgov.recognises(b"\xef\xbb\xbf" + lines.encode()[:50])
    assert not ctgov.recognises(b"[1] trial,estimate")


def test_other_json(sheet):
    for value in ([{"trial": "A"}, {"trial": "B"}], '{"trial": "A"}\n{"trial": "B"}\n'):
        assert sheet(value).cells["trial"].to_list() == ["A", "B"]
    for value in ({"a": {"b": 1}}, [1, 2], [], "3", json.dumps(study(), indent=1)[:90]):
        with pytest.raises(InputError, match="JSON"):
            sheet(value)


def test_a_file_over_the_limit_is_refused(sheet, monkeypatch):
    monkeypatch.setattr(ctgov, "MAX_MEGABYTES", 0)
    with pytest.raises(InputError, match="Split it"):
        sheet(study())


def places(node, path=()):
    children = node.items() if isinstance(node, dict) else enumerate(node)
    for key, child in children:
        yield (*path, key)
        if isinstance(child, dict | list):
            yield from places(child, (*path, key))


def test_a_wrong_type_anywhere_neither_crashes_nor_loses_an_analysis(sheet):
    whole = study(
        analysis("Risk Difference (RD)", "10", "0.3", "19.7", pValue="0.04"),
        analysis("Ratio", "125", "110", "140"),
        analysis("Odds Ratio, log", dispersionType="STANDARD_ERROR", dispersionValue="0.5"),
        kind="NUMBER",
        unit="participants",
    )
    wrong = [None, True, 0, -1, 1e99, "", "\ud800", [], [[]], {}, {"a": 1}]
    generator = random.Random(1)
    for *parents, key in places(whole):
        for value in generator.sample(wrong, 4):
            node = record = copy.deepcopy(whole)
            for parent in parents:
                node = node[parent]
            node[key] = value
            found = sheet(record)
            assert (found.problems.is_null() == found.cells["estimate"].is_not_null()).all()
            assert found.cells.height == 3 or len(parents) < 5
