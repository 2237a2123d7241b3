import numpy as np
import pytest
from polars.testing import assert_frame_equal

from helpers import notes, run


def family(ps, **shared):
    """One trial's outcomes. A list gives each row its own cell."""
    return [
        {
            "trial": "A",
            "outcome": f"outcome {i}",
            "measure": "MD",
            "estimate": 1,
            "p_value": p,
            "benefit": "higher",
        }
        | {k: v[i] if isinstance(v, list) else v for k, v in shared.items()}
        for i, p in enumerate(ps)
    ]


def adjusted(ps, **shared):
    return run(*family(ps, **shared)).results["p_adjusted"].to_list()


@pytest.mark.parametrize(
    ("shared", "expected"),
    [
        ({}, [0.01, 0.02, 0.04]),
        ({"role": "primary"}, [0.03, 0.04, 0.04]),
        ({"role": ["primary", "secondary", "secondary"]}, [0.01, 0.04, 0.04]),
        ({"role": ["primary", "primary", "exploratory"]}, [0.02, 0.02, 0.04]),
        ({"role": "primary", "population": ["ITT", "PP", "ITT"]}, [0.02, 0.02, 0.04]),
        (
            {"role": ["primary", "secondary", "primary"], "family": ["x", "x", "y"]},
            [0.02, 0.02, 0.04],
        ),
        ({"role": "primary", "trial": ["A", "B", "A"]}, [0.02, 0.02, 0.04]),
        ({"multiplicity": [None, "bonferroni", None]}, [0.03, 0.06, 0.12]),
        ({"multiplicity": "none"}, [0.01, 0.02, 0.04]),
        ({"family_size": [None, 10, None]}, [0.1, 0.18, 0.32]),
        ({"family_size": 2}, [0.03, 0.04, 0.04]),
        ({"role": "primary", "estimate": [1, 1, "x"]}, [0.03, 0.04]),
    ],
)
def test_who_is_in_a_family(shared, expected):
    assert adjusted([0.01, 0.02, 0.04], **shared) == pytest.approx(expected)


def test_a_result_listed_twice_counts_once():
    rows = family(
        [0.01, 0.01, 0.04], role="primary", outcome=["a", "a", "b"], subgroup=["x", "y", "x"]
    )
    results = run(*rows).results
    assert results["p_adjusted"].to_list() == pytest.approx([0.02, 0.02, 0.04])
    assert ["repeated_result" in notes(row) for row in results.rows(named=True)] == [
        False,
        True,
        False,
    ]


def test_a_sequence_stops_at_a_rejected_or_unreported_test():
    shared = {"multiplicity": "fixed_sequence"}
    assert adjusted([0.01, 2, 0.02], test_order=[1, 2, 3], **shared) == [0.01, 1]
    assert adjusted([0.01, 0.02], test_order=[1, 3], family_size=3, **shared) == [0.01, 1]
    assert adjusted([0.01, 0.02], test_order=[1, 2], family_size=3, **shared) == [0.01, 0.02]


def test_an_ordered_method_gives_the_interval_at_the_level_it_tested():
    rows = family(
        [0.01, 0.2, 0.001],
        multiplicity="fallback",
        test_order=[1, 2, 3],
        alpha_weight=[0.5, 0.3, 0.2],
    )
    assert run(*rows).results["alpha_adjusted"].to_list() == pytest.approx([0.025, 0.04, 0.01])
    never = run(*family([0.2, 0.001], multiplicity="fixed_sequence", test_order=[1, 2])).results
    assert never["ci_adjusted_lower", "aim_met", "aim_met_adjusted"].row(1) == (None, True, False)


def test_dunnetts_own_level_for_two_arms_as_large_as_their_control():
    # Dunnett's two-sided critical value for two comparisons at 5% is 2.212.
    for cells in ({"correlation": 0.5}, {"n_treatment": 50, "n_control": 50}):
        row = run(
            *family(
                [0.01, 0.2], multiplicity="dunnett", outcome="a", comparison=["x", "y"], **cells
            )
        ).results.row(0, named=True)
        assert (row["ci_adjusted_upper"] - 1) / row["se"] == pytest.approx(2.212, abs=5e-4)


def test_arm_sizes_give_no_correlation_between_outcomes():
    results = run(
        *family([0.01, 0.2], multiplicity="dunnett", n_treatment=50, n_control=50)
    ).results
    assert results["notes"].str.contains("no_correlation").all()


@pytest.mark.parametrize(
    ("shared", "expected"),
    [
        ({"multiplicity": ["holm", "hommel"]}, "same throughout a family"),
        ({"multiplicity": "fixed_sequence"}, "test_order must be given"),
        ({"multiplicity": "fallback", "test_order": [1, None]}, "must be given for every row"),
        ({"multiplicity": "fixed_sequence", "test_order": 1}, "one place of its own"),
        ({"multiplicity": "fallback", "test_order": [1, 2], "alpha_weight": 0.6}, "at most 1"),
        ({"multiplicity": "dunnett", "correlation": [0.2, 0.5]}, "one common correlation"),
    ],
)
def test_a_bad_design_rejects_its_family_and_no_other(shared, expected):
    result = run(*family([0.01, 0.02], **shared), *family([0.01], family="other"))
    assert result.rejected["row"].to_list() == [1, 2]
    assert result.rejected["reason"].str.contains(expected).all()


@pytest.mark.parametrize(
    "method", ["holm", "hochberg", "hommel", "fixed_sequence", "fallback", "dunnett"]
)
def test_row_order_changes_nothing_and_adjustment_never_helps(method):
    random = np.random.default_rng(5)
    rows = family(
        (random.random(12) ** 4).tolist(),
        trial=[f"trial {i % 3}" for i in range(12)],
        multiplicity=method,
        test_order=list(range(12)),
        alpha_weight=0.25,
        correlation=0.4,
        information=0.8,
        looks=0.4,
    )
    first = run(*rows).results
    second = run(*random.permutation(rows)).results
    assert_frame_equal(
        first.sort("outcome").drop("row"), second.sort("outcome").drop("row"), check_exact=True
    )
    assert (first["p_adjusted"] >= first["p_interim"] * (1 - 1e-12)).all()
    assert (first["p_interim"] >= first["p_value"]).all()


def test_rows_that_cannot_be_read_each_count_in_the_family():
    shared = {"outcome": "a", "subgroup": ["w", "x", "y"], "role": "primary"}
    assert adjusted([0.01, 0.5, 0.5], estimate=[1, "oh", "one"], **shared) == pytest.approx([0.03])
    assert adjusted([0.01, 0.5], role=["primary", "primry"]) == pytest.approx([0.01])
    assert adjusted([0.01, 0.5], family_size=[None, 2e9]) == pytest.approx([0.02])


@pytest.mark.parametrize(("first", "verdict"), [(0.98, "supported"), (1.4, "not_supported")])
def test_a_sequence_moves_on_when_non_inferiority_is_shown(first, verdict):
    shared = {"trial": "A", "measure": "HR", "se": 0.05, "benefit": "lower", "information": 1}
    shared |= {"family": "F", "multiplicity": "fixed_sequence"}
    gate = {**shared, "outcome": "a", "estimate": first, "unacceptable": 1.3, "test_order": 1}
    then = {**shared, "outcome": "b", "estimate": 0.7, "expected_effect": 0.7, "test_order": 2}
    results = run(gate, then).results
    assert results["verdict"].to_list() == ["not_applicable", verdict]
    assert results["p_adjusted"][0] == pytest.approx(min(1, 2 * results["p_margin"][0]))


def test_a_missing_earlier_test_is_not_taken_as_passed():
    cells = {"multiplicity": "fixed_sequence", "expected_effect": 1, "information": 1}
    results = run(*family([0.001, 0.001], test_order=[1, 3], **cells)).results
    assert results["verdict"].to_list() == ["supported", "incomplete"]


def test_a_result_listed_at_two_sizes_keeps_its_own_repeated_p():
    results = run(*family([0.02, 0.02], outcome="a", information=[1, 0.5], role="primary")).results
    assert results["p_adjusted"].to_list() == pytest.approx(results["p_interim"].to_list())


def test_subgroups_of_equal_size_share_no_control():
    cells = {"outcome": "a", "subgroup": ["men", "women"], "n_treatment": 50, "n_control": 50}
    results = run(*family([0.01, 0.2], multiplicity="dunnett", **cells)).results
    assert results["notes"].str.contains("no_correlation").all()
