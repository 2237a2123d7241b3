"""Rows from the arm values of ClinicalTrials.gov records. Every study here is made up."""

import copy
import json
import random

import pytest

import trialaccept
from readers.test_ctgov import analysis, places
from trialaccept import InputError, ReadOptions
from trialaccept_readers import ctgov

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TYPES = {"E": "EXPERIMENTAL", "A": "ACTIVE_COMPARATOR", "P": "PLACEBO_COMPARATOR"}


def outcome(*values, groups=("Placebo", "Drug"), sizes=None, label="", **more):
    """Each value is "value", "value spread" or "value lower upper"."""
    measurements = []
    for i, value in enumerate(values or ["20"] * len(groups)):
        parts = value.split()
        keys = ("value", "spread") if len(parts) < 3 else ("value", "lowerLimit", "upperLimit")
        measurements.append({"groupId": f"G{i}", **dict(zip(keys, parts, strict=False))})
    counts = [{"groupId": f"G{i}", "value": n} for i, n in enumerate(sizes or [100] * len(groups))]
    return {
        "type": "PRIMARY",
        "title": "Response",
        "paramType": "NUMBER",
        "unitOfMeasure": "Participants",
        "groups": [{"id": f"G{i}", "title": title} for i, title in enumerate(groups)],
        "denoms": [{"units": "Participants", "counts": counts}],
        "classes": [{"title": label, "categories": [{"measurements": measurements}]}],
    } | more


def study(*outcomes, arms=None, model="PARALLEL", enrolled=1000, events=()):
    arms = arms or {"Placebo": "P", "Drug": "E"}
    return {
        "protocolSection": {
            "identificationModule": {"nctId": "NCT00000000"},
            "designModule": {
                "designInfo": {"allocation": "RANDOMIZED", "interventionModel": model},
                "enrollmentInfo": {"count": enrolled, "type": "ACTUAL"},
            },
            "armsInterventionsModule": {
                "armGroups": [{"label": label, "type": TYPES[t]} for label, t in arms.items()]
            },
        },
        "resultsSection": {
            "outcomeMeasuresModule": {"outcomeMeasures": list(outcomes)},
            "adverseEventsModule": {"eventGroups": list(events)},
        },
    }


def events(*titles):
    counts = {"seriousNumAtRisk": 100, "deathsNumAffected": 1, "deathsNumAtRisk": 90}
    return [
        {"id": f"E{i}", "title": title, "seriousNumAffected": 5 + i} | counts
        for i, title in enumerate(titles)
    ]


@pytest.fixture
def saved(tmp_path):
    def save(record):
        path = tmp_path / "study.json"
        path.write_text(json.dumps(record), encoding="utf-8")
        return path

    return save


@pytest.fixture
def sheet(saved):
    return lambda record, **read: ctgov.read(saved(record), ReadOptions(from_arms=True, **read))[0]


def mean(dispersion, kind="MEAN"):
    return {"paramType": kind, "dispersionType": dispersion, "unitOfMeasure": "mmHg"}


def test_each_form_reaches_the_results(saved):
    record = study(
        outcome("40", "24"),
        outcome("20.0", "12.5", sizes=(200, 200), unitOfMeasure="% of subjects"),
        outcome("0.20", "0.12", unitOfMeasure="Proportion of patients"),
        outcome("10", "20", label="Week 4 (n=50, 80)"),
        outcome("3 10", "8 10", **mean("Standard Deviation")),
        outcome("3 1", "8 1", **mean("STANDARD_ERROR", "LEAST_SQUARES_MEAN")),
        outcome("3 1.3396 4.6604", "8 6.3396 9.6604", **mean("90% Confidence Interval")),
        outcome("3 1 5", "8 6 10", **mean("Inter-Quartile Range", "MEDIAN")),
    )
    rows = trialaccept.analyse(saved(record), read={"from_arms": True}).results
    assert rows["estimate"].to_list() == pytest.approx([-0.16, -0.075, -0.08, 0.05, 5, 5, 5, 5])
    assert rows["se"][4:7].to_list() == pytest.approx([2**0.5] * 3, rel=1e-4)
    assert "least_squares_means" in rows["notes"][5]


@pytest.mark.parametrize(
    "unusable",
    [
        outcome(unitOfMeasure="events"),
        outcome(unitOfMeasure="percentage of eyes"),
        outcome(unitOfMeasure="participants per 100 years"),
        outcome(title="Percentage of participants cured"),
        outcome(typeUnitsAnalyzed="Lesions"),
        outcome("20.5", "10"),
        outcome("NA", "10"),
        outcome(label="Week 4 (n=170)"),
        outcome(label="Week 4 (n=170, 30)"),
        outcome(label="Women"),
        outcome(unitOfMeasure="percentage of participants", description="Kaplan-Meier estimate"),
        outcome("20.4", "10.0", unitOfMeasure="percentage of participants"),
        outcome("3 1 9", "8 4 16", **mean("95% Confidence Interval", "GEOMETRIC_MEAN")),
        outcome("3 1 9", "8 4 16", **mean("95% Confidence Interval", "MEDIAN")),
        outcome("3 1 9", "8 4 16", title="Overall survival", **mean("Full Range", "MEDIAN")),
        outcome("3 1", "8 1", **mean("Standard Deviation", "LEAST_SQUARES_MEAN")),
    ],
)
def test_what_is_no_count_or_plain_mean_is_rejected(sheet, unusable):
    assert sheet(study(unusable)).problems.is_not_null().to_list() == [True]


@pytest.mark.parametrize(
    ("groups", "arms", "expected"),
    [
        (("Old", "New"), {"New": "E", "Old": "A"}, ["New vs Old"]),
        (("Old 5 mg", "New 1 mg"), {"New": "E", "Old": "A"}, ["New 1 mg vs Old 5 mg"]),
        (
            ("Part B (Placebo BID)", "Part B (X)"),
            {"Part B": "E"},
            ["Part B (X) vs Part B (Placebo BID)"],
        ),
        (("Drug placebo", "Drug"), {"Drug placebo": "E", "Drug": "E"}, ["Drug vs Drug placebo"]),
        (("Old", "Old + new"), {"Old": "E", "Old + new": "E"}, ["Old + new vs Old"]),
        (("Old", "Old + new"), {"Old": "E", "Old + new": "A"}, ["Old vs Old + new"]),
        (
            ("Drug 5 mg", "Drug 10 mg", "Placebo"),
            None,
            ["Drug 5 mg vs Placebo", "Drug 10 mg vs Placebo"],
        ),
        (
            ("Drug, period 1", "Placebo, period 1", "Placebo, period 2", "Drug, period 2"),
            None,
            ["Drug, period 1 vs Placebo, period 1", "Drug, period 2 vs Placebo, period 2"],
        ),
        (
            ("Lead-in: drug", "Drug", "Placebo"),
            {"Lead-in: drug": "E", "Drug": "E", "Placebo": "P"},
            ["Drug vs Placebo"],
        ),
        (("Drug", "Placebo", "Placebo to drug"), None, ["Drug vs Placebo"]),
        (
            ("Drug, asthma", "Drug, eczema", "Placebo, eczema"),
            {
                "Drug, asthma": "E",
                "Placebo, asthma": "P",
                "Drug, eczema": "E",
                "Placebo, eczema": "P",
            },
            ["Drug, eczema vs Placebo, eczema"],
        ),
        (("Placebo", "Drug", "Total"), None, ["Drug vs Placebo"]),
        (("Placebo", "Drug", "Drug, open-label extension"), None, ["Drug vs Placebo"]),
        (
            ("Placebo", "Old", "New"),
            {"1": "P", "2": "A", "3": "E"},
            ["Old vs Placebo", "New vs Placebo"],
        ),
        (("Old", "New + placebo"), {"Old": "A", "New + placebo": "E"}, ["New + placebo vs Old"]),
        (
            ("Partial knee", "Total knee"),
            {"Total knee": "A", "Partial knee": "E"},
            ["Partial knee vs Total knee"],
        ),
        (("Men", "Women"), None, []),
        (("400 mg fasted", "400 mg fed"), None, []),
        (("Drug at week 1", "Drug at week 7"), None, []),
        (("Part A drug", "Part B placebo"), None, []),
    ],
)
def test_arms_and_their_control(sheet, groups, arms, expected):
    assert sheet(study(outcome(groups=groups), arms=arms)).cells["comparison"].to_list() == expected


def test_people_in_both_groups_give_no_row(sheet):
    assert sheet(study(outcome(), model="CROSSOVER")).cells.is_empty()
    assert sheet(study(outcome(), enrolled=100)).cells.is_empty()


def test_sizes_given_only_in_the_text_are_not_guessed(sheet):
    several = outcome(populationDescription="Glucose: placebo N=81, drug N=77")
    several["classes"] *= 2
    assert sheet(study(several)).problems.is_not_null().to_list() == [True, True]


@pytest.mark.parametrize(
    "groups",
    [("X", "Y"), ("X 5 mg", "X 10 mg"), ("Exercise + usual care", "Education"), ("X", "Y", "Z")],
)
def test_no_evident_control_is_one_question(sheet, groups):
    record = study(outcome(groups=groups), arms=dict.fromkeys(groups, "E"), events=events(*groups))
    asked = sheet(record)
    (question,) = asked.decisions.questions
    assert set(asked.problems.str.to_lowercase()) == {question.text.lower()}
    controls = [
        set(sheet(record, **option.keywords["read"]).cells["arm_control"])
        for option in question.options
    ]
    assert controls == [{group} for group in reversed(groups)]


def test_an_answer_holds_for_its_own_study(sheet):
    records = [study(outcome(groups="XY"), arms={"X": "E", "Y": "E"}) for _ in range(2)]
    records[1]["protocolSection"]["identificationModule"]["nctId"] = "NCT00000001"
    answered = sheet(records, answers={"registry_control:nct00000001": "x"})
    assert answered.cells["arm_control"].to_list() == [None, "X"]
    as_posted = sheet(records, answers={"registry_control": "posted_order"})
    assert as_posted.cells["comparison"].to_list() == ["X vs Y"] * 2
    assert as_posted.notes.str.contains("reference_arm_unknown").all()


def test_a_control_can_be_named(sheet):
    three = study(outcome(groups="XYZ"), arms=dict.fromkeys("XYZ", "E"))
    assert sheet(three, control=["y"]).cells["comparison"].to_list() == ["X vs Y", "Z vs Y"]
    assert sheet(study(outcome()), control=["Drug"]).cells["comparison"][0] == "Placebo vs Drug"


def test_the_order_of_groups_changes_no_comparison(sheet):
    arms = {"Drug": "E", "Placebo": "P"}
    groups = ["Drug 1 mg", "Drug 2 mg", "Placebo", "Total", "Part 2: drug", "Part 2: placebo"]
    generator, seen = random.Random(2), set()
    for _ in range(10):
        generator.shuffle(groups)
        seen.add(frozenset(sheet(study(outcome(groups=groups), arms=arms)).cells["comparison"]))
    assert [len(comparisons) for comparisons in seen] == [3]


@pytest.mark.parametrize(
    ("said", "kept"),
    [
        ({"label": "Pre"}, False),
        ({"label": "Week 4: missing"}, False),
        ({"title": "Score before treatment"}, False),
        ({"title": "Score at week 0", "timeFrame": "12 weeks"}, False),
        ({"timeFrame": "Day 1 (baseline)"}, False),
        ({"timeFrame": "Baseline to 12 weeks"}, True),
        ({"label": "Week 12", "timeFrame": "Baseline"}, True),
        ({"title": "Cure in patients with fever at baseline", "timeFrame": "Day 7"}, True),
    ],
)
def test_baselines_and_missing_data_are_no_results(sheet, said, kept):
    assert sheet(study(outcome(**said))).cells.height == kept


@pytest.mark.parametrize(
    ("dispersion", "spread", "likelier"),
    [("Standard Deviation", "1", "se"), ("Standard Error", "10", "sd")],
)
def test_a_spread_that_the_sponsors_analysis_contradicts(sheet, dispersion, spread, likelier):
    posted = [analysis(value="5", lower="2.2", upper="7.8", groupIds=["G0", "G1"])]
    record = study(outcome(f"3 {spread}", f"8 {spread}", analyses=posted, **mean(dispersion)))
    asked = sheet(record)
    assert asked.problems.is_null().to_list() == [True, False]
    answer = asked.decisions.questions[0].options[0].keywords["read"]
    assert sheet(record, **answer).cells[f"{likelier}_control"][1] == spread


def test_serious_events_and_deaths(sheet):
    rows = sheet(study(events=events("Placebo", "Drug", "Total"))).cells
    assert rows.select("events_treatment", "events_control", "n_control", "benefit").rows() == [
        ("6", "5", "100", "lower"),
        ("1", "1", "90", "lower"),
    ]


def test_posted_analyses_keep_their_results(saved):
    posted = {"analyses": [analysis(groupIds=["G0", "G1"])], **mean("Standard Deviation")}
    record = study(
        outcome("3 30", "5 30", **posted),
        outcome("3 30", "5 30", type="SECONDARY", title="Other", **posted),
        events=events("Placebo", "Drug"),
    )
    before = trialaccept.analyse(saved(record)).results
    after = trialaccept.analyse(saved(record), read={"from_arms": True}).results
    assert after.height == 6
    before = before.drop("trial_results")  # which counts the new rows too
    assert after.head(2).select(before.columns).rows() == before.rows()


def test_the_flag_is_suggested(saved):
    path = saved(study(outcome()))
    assert "--from-arms" in ctgov.read(path, ReadOptions())[0].messages[0]
    with pytest.raises(InputError, match=r"from.arms"):
        trialaccept.analyse(path)


def test_a_wrong_type_anywhere_does_not_crash(sheet):
    whole = study(
        outcome(label="Week 4 (n=50, 80)", unitOfMeasure="percentage of participants"),
        outcome("3 1", "8 1", **mean("Standard Error")),
        events=events("Placebo", "Drug"),
    )
    wrong = [None, True, 0, -1, 1e99, "", "\ud800", [], [[]], {}, {"a": 1}]
    generator = random.Random(1)
    for *parents, key in places(whole):
        for value in generator.sample(wrong, 3):
            node = record = copy.deepcopy(whole)
            for parent in parents:
                node = node[parent]
            node[key] = value
            found = sheet(record)
            assert (found.problems.is_null() == found.cells["n_control"].is_not_null()).all()
