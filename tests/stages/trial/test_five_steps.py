import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

from helpers import EARNEST, HAZARD, MEANS, ROOT, cli, notes, one, reason, run
from trialaccept import analyse
from trialaccept.stages.trial import rounding

PASSING = {**HAZARD, "expected_effect": 0.75, "information": 1, "role": "primary"}


def test_the_papers_three_trials():
    results = analyse(ROOT / "data/five_step_paper.csv").results
    assert results["verdict"].to_list() == ["not_supported", "supported", "harm"]
    assert results["failed_steps"].to_list() == ["2;4", None, "2"]
    # The paper prints 35 for tranexamic acid, which does not follow from the trial's counts.
    assert results["nnt"].to_list() == pytest.approx([None, 67.57, -13.33], abs=0.005)


def test_the_terminal_shows_the_checklist(tmp_path):
    output = " ".join(
        cli("run", ROOT / "configs/five_step_paper.toml", "--out", tmp_path).stdout.split()
    )
    assert "Not supported: steps 2 and 4 failed." in output
    assert "Number needed to treat 68 (95% CI 40 to 206)" in output
    assert "Number needed to harm 13" in output
    assert "Harms and costs remain" in output


def test_the_sceptical_effect_is_halved_before_it_is_converted():
    cells = {"measure": "OR", "expected_measure": "RR", "control_risk": 0.2}
    row, half = (one(HAZARD, cells, expected_effect=effect) for effect in (0.8, 0.9))
    assert row["expected_effect_converted"] == pytest.approx((0.16 / 0.84) / (0.2 / 0.8))
    assert row["bf01_sceptical"] == pytest.approx(half["bf01"])


def test_the_bayes_factor_is_a_ratio_of_normal_densities():
    row = one(EARNEST, expected_effect=1.25, expected_measure="OR", control_risk=0.6)
    planned = 1.25 * 1.5 / (1 + 1.25 * 1.5) - 0.6
    null, alternative = stats.norm.pdf(row["estimate"], [0, planned], row["se"])
    assert row["bf01"] == pytest.approx(null / alternative)


@pytest.mark.parametrize(
    ("cells", "verdict", "failed", "note"),
    [
        ({}, "supported", None, "benefit_inferred"),
        ({"bf01_threshold": 0.001}, "not_supported", "2", "benefit_inferred"),
        ({"measure": "OR", "expected_measure": "RR"}, "incomplete", None, "no_control_risk"),
        ({"information": None}, "incomplete", None, "no_planned_size"),
        ({"information": None, "looks": 0.5}, "supported", None, "information_assumed"),
        (
            {"role": "secondary", "expected_effect": None, "benefit": "lower"},
            "incomplete",
            None,
            "bayes_factor_skipped",
        ),
        ({"role": "secondary", "expected_effect": None}, "incomplete", None, "benefit_unknown"),
        ({"role": "secondary", "expected_effect": 0.85}, "exploratory", None, "underpowered"),
        ({"unacceptable": 0.85}, "not_supported", None, "margin_missed"),
        ({"unacceptable": 0.95}, "supported", None, "benefit_inferred"),
        (
            {"unacceptable": 1.3, "expected_effect": None, "se": 1},
            "incomplete",
            None,
            "benefit_unknown",
        ),
        ({"estimate": 1.4}, "harm", "2", "nominal_harm"),
        ({"estimate": 1.2, "family_size": 5}, "not_supported", "2;4", "nominal_harm"),
        ({"p_value": 0.01, "family_size": 5}, "supported", None, "p_conflict"),
        ({"multiplicity": "fallback", "test_order": 1}, "incomplete", None, "no_alpha_weight"),
        ({"multiplicity": "dunnett", "family_size": 2}, "incomplete", None, "no_correlation"),
    ],
)
def test_verdicts(cells, verdict, failed, note):
    row = one(PASSING, cells)
    assert (row["verdict"], row["failed_steps"]) == (verdict, failed)
    assert note in notes(row)


def test_a_row_without_an_estimate_is_incomplete():
    empty = {**EARNEST, "events_treatment": 0, "events_control": 0, "estimate": None, "se": None}
    row = one(PASSING, empty, measure="OR", looks=0.5, family_size=2)
    assert (row["verdict"], row["failed_steps"]) == ("incomplete", None)
    assert {row[name] for name in ("bf01", "p_interim", "p_adjusted", "aim_met_adjusted")} == {None}


def test_a_secondary_outcome_hears_that_the_primary_failed():
    secondary = {**PASSING, "trial": "A", "outcome": "b", "role": "secondary"}
    rows = run(
        {**PASSING, "trial": "A", "estimate": 0.97}, secondary, {**secondary, "trial": "B"}
    ).results
    assert ["primary_failed" in notes(row) for row in rows.rows(named=True)] == [False, True, False]


def test_events_measure_progress_before_size():
    assert one(HAZARD, events=100, planned_events=400, n=900, planned_n=1000)["information"] == 0.25


def test_the_repeated_interval_uses_t_and_agrees_with_the_repeated_p():
    row = one(MEANS, information=0.5)
    assert row["alpha_interim"] == pytest.approx(0.00305065, rel=1e-5)
    reach = stats.t.isf(row["alpha_interim"] / 2, row["df"]) * row["se"]
    assert row["ci_interim_upper"] == pytest.approx(row["estimate"] + reach)
    at_its_own_level = one(
        MEANS, information=0.8, looks=0.5, alpha=one(MEANS, information=0.8, looks=0.5)["p_interim"]
    )
    assert at_its_own_level["ci_interim_upper"] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("spending", "level"),
    [
        ("Pocock", 0.05 * math.log(1 + (math.e - 1) / 2)),
        ("Haybittle-Peto", 2 * stats.norm.sf(3)),
        ("O'Brien-Fleming", 0.00305064551598),
    ],
)
def test_spending_is_chosen_by_name(spending, level):
    assert one(HAZARD, information="50%", spending=spending)["alpha_interim"] == pytest.approx(
        level
    )


def test_an_adjusted_interval_is_never_narrower_than_a_lopsided_published_one():
    row = one(
        measure="HR",
        estimate=0.9,
        ci_lower=0.85,
        ci_upper=1.01,
        information=0.99,
        benefit="lower",
        role="primary",
    )
    assert row["ci_interim_upper"] == row["ci_adjusted_upper"] == 1.01
    assert row["ci_interim_lower"] < 0.85


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"looks": "0.6;0.3"}, "ascending"),
        ({"looks": "0.3;0.3"}, "ascending"),
        ({"looks": "0.3;0.6", "n": 50, "planned_n": 100}, "before the current"),
        ({"looks": "0.5;1"}, "between 0 and 1"),
        ({"information": 50}, "0.5 or 50%"),
        ({"events": 0, "planned_events": 100}, "above zero"),
        ({"spending": "peto"}, "haybittle_peto"),
    ],
)
def test_bad_progress_is_rejected(cells, expected):
    assert expected in reason(HAZARD, cells)


def test_the_sample_sizes_that_r_gives():
    proportions = one(EARNEST, control_risk=0.5, expected_effect=-0.1)
    means = one(MEANS, sd_treatment=10, sd_control=10, expected_effect=5, planned_power=0.9)
    assert proportions["required_n_per_arm"] == pytest.approx(387.3, abs=0.05)
    assert means["required_n_per_arm"] == pytest.approx(85.03, abs=0.005)


def test_power_with_unequal_arms_agrees_with_statsmodels():
    from statsmodels.stats.proportion import power_proportions_2indep

    row = one(EARNEST, n_treatment=900, control_risk=0.6, expected_effect=0.07)
    expected = power_proportions_2indep(0.07, 0.6, 900, ratio=426 / 900).power
    assert row["power"] == pytest.approx(expected, rel=1e-9)


def test_power_of_a_hazard_ratio_comes_from_expected_events_or_the_observed_variance():
    events = 500 * (0.3 + 1 - 0.7**0.75)
    for cells, se in (({"control_risk": 0.3, "n": 1000}, 2 / math.sqrt(events)), ({}, 0.09)):
        shift = -math.log(0.75) / se
        expected = stats.norm.cdf(shift - 1.959964) + stats.norm.cdf(-shift - 1.959964)
        assert one(HAZARD, cells, expected_effect=0.75)["power"] == pytest.approx(expected)


def test_an_nnt_interval_that_spans_no_effect_has_a_limit_of_each_sign():
    row = one(
        measure="RD", estimate=0.05, ci_lower=-0.025, ci_upper=0.125, benefit="higher", mcid=0.05
    )
    assert (row["nnt"], row["nnt_lower"], row["nnt_upper"]) == pytest.approx((20, 8, -40))
    assert row["acceptability_mcid"] == 0.5


def test_no_direction_gives_no_nnt():
    assert one(EARNEST)["nnt"] is None


def test_the_range_of_standard_errors_that_rounding_allows():
    row = one(measure="HR", estimate=0.99, ci_lower=0.97, ci_upper=1.01)
    assert (row["se_rounding_lower"], row["se_rounding_upper"]) == pytest.approx(
        (0.0077, 0.0129), abs=5e-5
    )


@pytest.mark.parametrize(
    ("cells", "flagged"),
    [
        ({"measure": "HR", "estimate": "0.85", "ci_lower": "0.72", "ci_upper": "1.00"}, True),
        ({"measure": "HR", "estimate": "0.8", "ci_lower": "0.6", "ci_upper": "1.0"}, True),
        ({"measure": "HR", "estimate": "0.700", "ci_lower": "0.600", "ci_upper": "0.817"}, False),
        ({"measure": "HR", "estimate": "0.70", "p_value": "0.05"}, True),
        ({"measure": "HR", "estimate": "0.70", "p_value": "0.04"}, False),
        ({"measure": "HR", "estimate": "1.10", "ci_upper": "1.3", "unacceptable": 1.32}, True),
        ({"measure": "HR", "estimate": "1.10", "ci_upper": "1.30", "unacceptable": 1.32}, False),
        ({"measure": "RD", "estimate": "-5%", "se": "2.4%"}, True),
        ({"measure": "RD", "estimate": "-5.0%", "se": "2.4%"}, False),
        ({**MEANS, "mean_treatment": "12", "mean_control": "14"}, True),
        ({**MEANS, "mean_treatment": "12.0", "mean_control": "14.0"}, False),
        (EARNEST, False),
    ],
)
def test_rounding_is_judged_from_the_digits_as_typed(cells, flagged):
    row = one(cells, benefit="lower")
    assert row["rounding_sensitive"] is flagged
    assert ("rounding_sensitive" in notes(row)) is flagged


def test_rounding_reaches_the_rest_of_a_family():
    first = {"trial": "A", "multiplicity": "fixed_sequence", "benefit": "lower", "test_order": 1}
    exact = {**first, **EARNEST, "events_treatment": 150, "test_order": 2}
    results = run({**first, "measure": "HR", "estimate": 0.7, "p_value": 0.05}, exact).results
    assert results.select(pl.col("rounding_sensitive").all()).item()


@pytest.mark.parametrize(
    "method", ["none", "bonferroni", "holm", "hochberg", "hommel", "fixed_sequence"]
)
@pytest.mark.parametrize(("alphas", "members"), [([0.05], 3), ([0.05], 9), ([0.01, 0.05, 0.2], 3)])
def test_screening_for_rounding_misses_no_row(monkeypatch, method, alphas, members):
    random, size = np.random.default_rng(3), 1500
    rows = pl.DataFrame(
        {
            "trial": np.arange(size) // members,
            "outcome": np.arange(size),
            "test_order": np.arange(size) % members + 1,
            "family_size": members + np.arange(size) // members % 3,
            "n_treatment": random.integers(10, 200, size),
            "alpha": random.choice(alphas, size),
            "mean_treatment": random.normal(0.5, 0.3, size).round(2),
        }
    )
    defaults = {"mean_control": "0.00", "benefit": "higher", "multiplicity": method}
    defaults |= {"sd_treatment": "1.0", "sd_control": "1.0", "n_control": 40}

    def flags():
        found = analyse(rows, defaults=defaults, analyses="frequentist", strict=True)
        return found.results["rounding_sensitive"].to_list()

    screened = flags()
    monkeypatch.setattr(rounding, "_at_stake", lambda rows: pl.int_range(rows.height, eager=True))
    assert screened == flags()
    assert 0 < sum(screened) < size
