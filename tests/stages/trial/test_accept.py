import polars as pl
import pytest

from helpers import EARNEST, HAZARD, MEANS, run


def table(cells, analysis="frequentist"):
    return run(cells, analyses=analysis).accept


def test_the_papers_thresholds_with_each_role_once():
    accept = table({**EARNEST, "unacceptable": 0, "expected_effect": "10%", "mcid": 0.03})
    assert accept["threshold"].to_list() == [-0.12, -0.1, -0.05, 0, 0.03, 0.05, 0.1, 0.12]
    labels = dict(accept.drop_nulls("label")["threshold", "label"].rows())
    assert labels == {0: "no_effect;unacceptable", 0.03: "mcid", 0.1: "expected_effect"}


def test_a_converted_effect_merges_with_the_threshold_it_equals():
    cells = {"expected_effect": 1.2, "expected_measure": "RR", "control_risk": 0.5}
    near = table({**EARNEST, **cells}).filter((pl.col("threshold") - 0.1).abs() < 1e-6)
    assert near["label"].to_list() == ["expected_effect"]


def test_a_difference_gets_round_thresholds_in_its_own_units():
    assert table(MEANS)["threshold"].to_list() == [-3, -2, -1, 0, 1, 2, 3]
    small = table({"measure": "MD", "estimate": 0.2, "se": 0.05})
    assert small["threshold"].to_list() == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("benefit", "direction"), [("lower", "below"), ("higher", "above"), (None, "above")]
)
def test_probability_to_next_is_the_mass_between_thresholds(benefit, direction):
    accept = table(
        {"measure": "MD", "estimate": 0, "se": 1, "thresholds": "1;-1", "benefit": benefit}
    )
    assert set(accept["direction"]) == {direction}
    assert accept["probability_to_next"].to_list() == pytest.approx([0.3413447, 0.3413447, None])


def test_a_summary_has_a_flat_prior():
    assert table(HAZARD, "bayesian")["acceptability"].equals(table(HAZARD)["acceptability"])


def test_a_ratio_without_events_has_only_a_posterior():
    result = run({"measure": "RR", **EARNEST, "events_treatment": 0, "events_control": 0})
    assert result.accept.filter(analysis="frequentist")["acceptability"].is_null().all()
    assert result.accept.filter(analysis="bayesian", threshold=1)[
        "acceptability"
    ].item() == pytest.approx(0.5, abs=0.01)
    assert result.distributions["median"].is_null().to_list() == [True, False]
