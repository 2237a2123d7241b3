"""Margins, harm, what a trial really did, absolute thresholds and likely slips."""

import math

import numpy as np
import pandera.polars as pa
import polars as pl
import pytest
from scipy import stats

from helpers import EARNEST, HAZARD, REFERENCE, cli, frame, notes, one, plugin, run
from trialaccept import Effects, InputForm, Measure, Stage, analyse
from trialaccept.present.run.methods import methods
from trialaccept.present.trial import prose

PLANNED = {**HAZARD, "expected_effect": 0.75, "information": 1, "role": "primary"}
NEUTRAL = {
    "measure": "HR",
    "estimate": "1.02",
    "ci_lower": "0.89",
    "ci_upper": "1.17",
    "benefit": "lower",
}
COUNTED = dict(zip(EARNEST, (160, 2000, 200, 2000), strict=True)) | {
    "measure": "RR",
    "benefit": "lower",
}


def paragraph(*parts, **options):
    return prose.paragraph(
        run({k: v for p in parts for k, v in p.items()}, **options)._study.shown[0]
    )


def test_named_priors_are_built_on_the_margin():
    cells = {"measure": "HR", "estimate": 1.40003886927, "se": 0.1717, "expected_effect": 0.95}
    stances = ["sceptical", "enthusiastic", "pessimistic"]
    result = run(
        {**cells, "unacceptable": 1.3}, {**cells, "unacceptable": "0.7;1.3"}, analyses=stances
    )
    found = result.accept.filter(threshold=1.3)["acceptability"].to_list()
    assert found == pytest.approx([0.374154539, 0.7822334, 0.077586049, None, None, None])


@pytest.mark.parametrize("p", ["0.0003", "0.0005", "0.001", "<0.001"])
def test_a_p_for_the_margin_is_not_taken_for_one_of_no_effect(p):
    row = one(NEUTRAL, p_value=p, unacceptable=1.3)
    assert row["p_value"] == pytest.approx(0.776578, rel=1e-5)
    assert notes(row) & {"p_tests_margin", "nominal_harm", "p_conflict"} == {"p_tests_margin"}
    assert one(NEUTRAL, p_value=0.77, unacceptable=1.3)["p_value"] == 0.77


@pytest.mark.parametrize("method", ["bonferroni", "holm", "hochberg", "hommel"])
def test_every_method_works_on_twice_the_margins_p(method):
    from statsmodels.stats.multitest import multipletests

    shared = {"trial": "A", "measure": "MD", "se": 1, "unacceptable": -2, "benefit": "higher"}
    rows = [{**shared, "outcome": x, "estimate": x} for x in (0.1, 0.05, 0.7)]
    results = run(*rows, defaults={"multiplicity": method}).results
    p = 2 * stats.norm.sf([2.1, 2.05, 2.7])
    passed, expected, *_ = multipletests(p, method=method.replace("hochberg", "simes-hochberg"))
    np.testing.assert_allclose(results["p_adjusted"], expected)
    assert results["aim_met_adjusted"].to_list() == passed.tolist()


@pytest.mark.parametrize(
    ("lower", "upper", "met"), [(0.86, 1.31, False), (0.72, 1.29, True), (0.8, 1.3, False)]
)
def test_a_lopsided_interval_and_the_margins_p_agree(lower, upper, met):
    row = one(NEUTRAL, estimate=1, ci_lower=lower, ci_upper=upper, unacceptable=1.3, role="primary")
    assert (row["aim_met"], row["aim_met_adjusted"], row["p_margin"] < 0.025) == (met,) * 3


@pytest.mark.parametrize("method", ["fixed_sequence", "fallback", "all_required"])
def test_a_harm_passes_nothing_on(method):
    shared = {**PLANNED, "trial": "A", "multiplicity": method}
    first = {**shared, "outcome": "death", "estimate": 1.4, "test_order": 1, "alpha_weight": 1}
    results = run(first, {**shared, "outcome": "stay", "test_order": 2, "alpha_weight": 0}).results
    assert results["verdict"].to_list() == ["harm", "not_supported"]
    assert results["aim_met_adjusted"].to_list() == [False, False]


def test_a_super_superiority_trial_can_still_show_harm():
    assert one(PLANNED, estimate=1.4, unacceptable=0.9)["verdict"] == "harm"


def test_rare_events_in_two_subgroups_are_two_results():
    def members(events):
        rows = [{**COUNTED, "trial": "A", "subgroup": s, "events_treatment": events} for s in "xy"]
        return run(*rows, defaults={"role": "primary"}).results["family_members"].to_list()

    assert (members(9), members(10)) == ([2, 2], [1, 1])


def test_a_p_that_its_interval_denies_settles_neither_benefit_nor_harm():
    cells = {**PLANNED, "se": None, "p_value": 0.045, "bf01_threshold": 0.5}
    good, bad = (
        {"estimate": "0.78", "ci_lower": "0.59", "ci_upper": "1.03"},
        {"estimate": "1.28", "ci_lower": "0.97", "ci_upper": "1.69"},
    )
    assert [one(cells, row)["verdict"] for row in (good, bad)] == ["incomplete", "incomplete"]
    assert "the published P and interval disagree" in paragraph(cells, good)
    assert one(cells, good, ci_lower="0.61", ci_upper="1.00")["verdict"] == "supported"
    wider = {**good, "ci_lower": "0.57", "ci_upper": "1.07", "ci_level": 99}
    assert one(cells, wider, alpha=0.05)["verdict"] == "supported"
    assert one(cells, wider)["verdict"] == "incomplete"  # it may have tested at 0.01


def test_classical_boundaries_and_short_final_looks_agree_with_rpact():
    cases = pl.read_csv(REFERENCE / "interim_as_run.csv", infer_schema=False)
    level = cases["level"].cast(pl.Float64)
    rows = cases.with_row_index("trial").with_columns(
        measure=pl.lit("MD"), estimate=1, p_value=level
    )
    results = analyse(rows, strict=True).results
    np.testing.assert_allclose(results["alpha_interim"], level, rtol=1e-5)
    np.testing.assert_allclose(results["p_interim"], results["alpha"], rtol=1e-6)


def test_a_final_look_without_earlier_ones_needs_no_adjustment():
    row = one(PLANNED, information=0.6, final_look="yes")
    assert (row["alpha_interim"], row["p_interim"]) == (0.05, row["p_value"])


def test_one_sided_levels_and_p_values():
    row = one(measure="MD", estimate=2, p_value=0.02, p_sides=1, alpha=0.025, alpha_sides=1)
    assert (row["alpha"], row["p_value"], row["reported_p_value"]) == (0.05, 0.04, 0.02)
    assert row["se"] == pytest.approx(2 / stats.norm.isf(0.02))
    assert one({"measure": "MD", "estimate": -2, "One-sided P": 0.98})["p_value"] == pytest.approx(
        0.04
    )


@pytest.mark.parametrize(("level", "verdict"), [(0.002, "supported"), (0.001, "not_supported")])
def test_the_trials_own_nominal_level(level, verdict):
    row = one(PLANNED, information=0.3, nominal_alpha=level)
    assert (row["alpha_interim"], row["verdict"]) == (pytest.approx(level), verdict)
    assert row["ci_interim_upper"] == pytest.approx(
        0.75 * math.exp(0.09 * stats.norm.isf(level / 2))
    )


@pytest.mark.parametrize("level", [95, 99.2])
@pytest.mark.parametrize(("upper", "verdict"), [(0.98, "supported"), (1.02, "not_supported")])
def test_an_adjusted_interval_is_not_widened_again(level, upper, verdict):
    cells = {
        **PLANNED,
        "se": None,
        "ci_lower": 0.5625 / upper,
        "ci_upper": upper,
        "ci_level": level,
    }
    cells |= {"information": 0.5, "family_size": 4, "bf01_threshold": 0.5}
    row = one(cells, ci_adjusted_for="both")
    assert (row["ci_adjusted_upper"], row["verdict"]) == (upper, verdict)
    assert one(cells, ci_adjusted_for="interim")["ci_interim_upper"] == upper
    assert one(cells, ci_adjusted_for="multiplicity", information=1)["ci_adjusted_upper"] == upper
    assert one(cells)["ci_adjusted_upper"] > upper


def test_an_adjusted_p_is_not_adjusted_again():
    cells = {**PLANNED, "p_value": 0.04, "information": 0.6, "family_size": 4}
    row = one(cells, p_adjusted_for="both")
    assert (row["p_adjusted"], row["verdict"], "p_conflict" in notes(row)) == (
        0.04,
        "supported",
        False,
    )
    assert row["p_value"] == pytest.approx(2 * stats.norm.cdf(math.log(0.75) / 0.09))
    row = one(cells, p_adjusted_for="interim")
    assert (row["p_interim"], row["p_adjusted"]) == (0.04, 0.16)
    assert one(cells, p_adjusted_for="both", se=None)["p_adjusted"] == 0.04


@pytest.mark.parametrize(
    ("measure", "ratio"),
    [("RR", 0.8), ("OR", 0.08 / 0.92 * 9), ("HR", math.log(0.92) / math.log(0.9))],
)
def test_absolute_thresholds_are_ratios_at_the_baseline_risk(measure, ratio):
    cells = {**HAZARD, "measure": measure, "control_risk": 0.1, "benefit": "lower"}
    table = run({**cells, "absolute_thresholds": "-20;-150"}, HAZARD).tables["accept_absolute"]
    found = table.filter(analysis="frequentist")
    assert found["events_per_1000"].to_list() == [-150, -20]
    assert found["threshold"].to_list() == pytest.approx([None, ratio])
    expected = stats.norm.cdf(math.log(ratio / 0.75) / 0.09)
    assert found["acceptability"].to_list() == pytest.approx([None, expected])


def test_default_absolute_thresholds_suit_the_risk_and_use_the_exact_posterior():
    result = run(COUNTED, {**COUNTED, "events_control": 20})
    table = result.tables["accept_absolute"].filter(analysis="bayesian")
    assert table["events_per_1000"].to_list() == [-50, -20, -10, 10, 20, 50, -5, -2, -1, 1, 2, 5]
    same = result.accept.filter(row=1, analysis="bayesian", threshold=0.8)["acceptability"].item()
    assert table["acceptability"][1] == pytest.approx(same)
    assert (
        "observed control risk of 10% over the trial's follow-up, it was 50% for at least 20 fewer"
        in paragraph(COUNTED, analyses="frequentist")
    )


@pytest.mark.parametrize("measure", ["RD", "RR"])
def test_without_events_the_priors_number_gives_way_to_the_bound(measure, tmp_path):
    cells = dict(zip(EARNEST, (0, 1000, 0, 100), strict=True)) | {
        "measure": measure,
        "benefit": "lower",
    }
    frame(cells).write_csv(tmp_path / "a.csv")
    printed = cli("run", tmp_path / "a.csv", "--out", tmp_path / "out").stdout
    chance = (
        run(cells).accept.filter(label="no_effect", analysis="bayesian")["acceptability"].item()
    )
    for text in (paragraph(cells), printed):
        assert "from the prior alone" in text
        assert "between 37 fewer and 3.8 more events for each 1,000" in text
        assert f"{chance:.0%}" not in text


def test_the_paragraph_gives_each_assessed_step_its_number():
    text = paragraph(
        PLANNED,
        {
            "information": 0.9,
            "family_size": 3,
            "mcid": 0.6,
            "control_risk": 0.3,
            "timepoint": "5 years",
        },
    )
    for part in (
        "P = 0.0014",
        "was 0.006 (threshold 0.1)",
        "repeated P = 0.0026",
        "adjusted P = 0.0078",
        "fell short of the minimal",
        "assumed control risk of 30% at 5 years",
    ):
        assert part in text
    assert "one-sided P = 0.00025" in paragraph(NEUTRAL, {"unacceptable": 1.3})


def test_the_methods_describe_only_what_was_used():
    bare = methods(run(HAZARD)._study)
    assert not any(
        word in bare
        for word in ("Welch", "binomial", "Holm", "Bayes factor", "0.5 added", "Fleming")
    )
    full = methods(
        run(
            {**EARNEST, "unacceptable": -0.1, "benefit": "higher", "family_size": 2, "looks": 0.5}
        )._study
    )
    assert all(word in full for word in ("Miettinen", "binomial", "Holm", "Fleming"))
    assert "Jakobsen" not in full


SECOND_LINE = {
    "measure": "RD",
    "estimate": "1.8%",
    "ci_lower": "-4.7%",
    "ci_upper": "8.3%",
    "benefit": "higher",
}


@pytest.mark.parametrize(
    ("slip", "right", "code"),
    [
        ({**NEUTRAL, "ci_upper": "11.7"}, {"ci_upper": "1.2"}, "interval_lopsided"),
        ({**NEUTRAL, "ci_lower": "0.089"}, {"ci_lower": "0.9"}, "interval_lopsided"),
        (
            {**SECOND_LINE, "unacceptable": "12%"},
            {"unacceptable": "-12%"},
            "margin_on_benefit_side",
        ),
        (
            {**SECOND_LINE, "unacceptable": "1%"},
            {"expected_effect": "9%"},
            "margin_on_benefit_side",
        ),
        ({**SECOND_LINE, "mcid": 0.75}, {"mcid": 0.05, "control_risk": 0.75}, "bare_proportion"),
        ({**HAZARD, "expected_effect": 0.2}, {"estimate": 0.1}, "ratio_may_be_reduction"),
        (
            {**EARNEST, "expected_effect": 0.2, "expected_measure": "RR"},
            {"expected_effect": 0.8},
            "ratio_may_be_reduction",
        ),
        (
            {**HAZARD, "se": None, "p_value": 0.01, "unacceptable": 1.3, "benefit": "lower"},
            {"se": 0.11},
            "p_may_test_margin",
        ),
    ],
)
def test_a_likely_slip_is_a_warning_in_python_the_report_and_the_terminal(
    slip, right, code, tmp_path
):
    with pytest.warns(UserWarning, match=r"Row 1 \(trial 1\)"):
        result = run(slip)
    assert result.results["warnings"].item() == code
    assert "<strong>Warning:</strong>" in result.report()
    frame(slip).write_csv(tmp_path / "a.csv")
    answer = cli("run", tmp_path / "a.csv", "--out", tmp_path / "o").stdout.split("\n\n")[0]
    assert "\nWarning" in answer
    assert one(slip, right)["warnings"] is None


@pytest.mark.parametrize(
    ("name", "cell"),
    [("final_look", "2019"), ("count_method", "by hand"), ("p_sides", "left"), ("p_margin", "0.3")],
)
def test_a_users_column_with_a_newer_name_is_carried_with_a_warning(name, cell):
    with pytest.warns(UserWarning, match=f"carried as input_{name}"):
        assert one(EARNEST, {name: cell})[f"input_{name}"] == cell


def test_a_slip_in_a_newer_column_rejects_its_row():
    assert (
        "Did you mean 'score'"
        in run({**EARNEST, "count_method": "scoer"}).rejected["reason"].item()
    )


def test_a_plugin_keeps_a_newer_name_that_it_uses():
    schema = pa.DataFrameSchema({"count_method": pa.Column(pl.Float64, pa.Check.gt(0))})
    form = InputForm(
        "own", schema, lambda rows: Effects(rows["count_method"], np.ones(rows.height))
    )
    stages = [
        Stage(
            "a", lambda c: c.select("row", p_margin="count_method"), ["comparisons"], "a", "results"
        ),
        Stage("b", lambda c: c.select("row"), ["comparisons"], "accept_absolute"),
    ]
    theirs = plugin(measures=[Measure("own", "identity", [form])], stages=stages)
    result = run(
        {"measure": "own", "count_method": 7}, {**COUNTED, "unacceptable": 1.3}, plugins=[theirs]
    )
    found = result.results
    assert found["estimate", "count_method", "p_margin"].row(0) == (7, 7, 7)
    assert found["trialaccept_count_method"][1] == "score"
    assert result.tables["accept_absolute"].columns == ["row"]
    assert "one-sided P = " in result.report()
