"""Published results that are turned round, have an open limit, or have only the arms' sizes."""

import math
import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from trialaccept import analyse
from trialaccept.reading.values import compound
from trialaccept.reading.values.numbers import Style, plain_number
from trialaccept.validation import stage

Z = 1.959963984540054
RESULT = ["estimate", "se", "ci_lower", "ci_upper", "p_value"]


def run(rows, **options):
    cells = [{"trial": f"trial {i}", **row} for i, row in enumerate(rows)]
    return analyse(pl.DataFrame(cells, infer_schema_length=None), analyses="frequentist", **options)


def row(measure, estimate, lower, upper, **more):
    return {"measure": measure, "estimate": estimate, "ci_lower": lower, "ci_upper": upper, **more}


@pytest.fixture
def turned(monkeypatch):
    """Runs rows as if reading had found that each is control against treatment."""

    def run_turned(rows):
        parsed, turn = stage.resolve_measures, {"_turned": True}
        with monkeypatch.context() as patch:
            patch.setattr(stage, "resolve_measures", lambda *a: parsed(*a).with_columns(**turn))
            return run(rows).results

    return run_turned


def test_a_turned_row_equals_the_row_typed_the_right_way_round(turned):
    logrank = {"measure": "HR", "logrank_variance": "50"}
    pairs = [
        (row("RR", "2.0", "1.25", "3.2"), row("RR", "0.5", "0.3125", "0.8")),
        (row("RR", "2.0", None, "4.0"), row("RR", "0.5", "0.25", None)),
        (row("log_OR", "0.5", "0.1", "0.9"), row("log_OR", "-0.5", "-0.9", "-0.1")),
        (row("RD", "4%", "-1%", "9%"), row("RD", "-4%", "-9%", "1%")),
        (row("MD", "3", None, None, se="1.2"), row("MD", "-3", None, None, se="1.2")),
        ({**logrank, "o_minus_e": "12"}, {**logrank, "o_minus_e": "-12"}),
    ]
    wrong_way, right_way = zip(*pairs, strict=True)
    results = turned(wrong_way)
    assert_frame_equal(results[RESULT], run(right_way).results[RESULT], rel_tol=1e-12)
    assert all("arms_exchanged" in notes for notes in results["notes"])


def test_turning_neither_makes_nor_hides_a_conflict(turned):
    draw, rows = random.Random(1), []
    for _ in range(200):
        x, se = draw.uniform(-2.5, 2.5), draw.uniform(0.2, 0.7)
        typed = (f"{math.exp(x + side * Z * se):.2f}" for side in (0, -1, 1))
        rows.append(row("OR", *typed, se=f"{se * draw.choice([1, 1, 1.03]):.3f}"))
    straight, results = run(rows).results, turned(rows)
    conflicts = [["se_conflict" in notes for notes in r["notes"]] for r in (straight, results)]
    assert conflicts[0] == conflicts[1]
    assert 0 < sum(conflicts[0]) < 100
    assert_frame_equal(results[["se_rounding_upper"]], straight[["se_rounding_upper"]])


def test_an_open_limit_leaves_the_other_to_give_the_standard_error():
    lower = [row("HR", "0.05", limit, "0.40") for limit in ("<0.01", "0.00", "NE", "< 0,01")]
    upper = [row("HR", "20", "2.5", limit) for limit in ("NR", "Inf", "∞", ">999", "NC")]
    results = run(lower + upper).results
    assert results["se"].to_list() == pytest.approx([math.log(8) / Z] * 9)
    assert all("open_limit" in notes for notes in results["notes"])
    assert results["reported_ci_lower"].to_list() == [None] * 4 + [2.5] * 5


def test_an_open_limit_never_makes_a_result_significant():
    rows = [row("HR", "0.35", "0.30", "Inf"), row("OR", "3", "0.00", "4"), row("OR", "3", "0", "∞")]
    result = run([*rows, row("HR", "0.35", "0.12", ">999")])
    assert (result.results["trial"].to_list(), result.rejected.height) == (["trial 3"], 3)


@pytest.mark.parametrize(
    ("cell", "parts"),
    [
        ("0.05 (<0.01-0.40)", ("0.05", "<0.01", "0.40")),
        ("0.35 (0.12–NE)", ("0.35", "0.12", "NE")),
        ("0.35 (NE-0.9)", ("0.35", "NE", "0.9")),
        ("-3% (-∞ to 1)", ("-3%", "-∞", "1%")),
        ("12 (95% CI 2, >999)", ("12", "95", "2", ">999")),
        ("0.76ᵃ (0.60–0.95)¹˒²", ("0.76", "0.60", "0.95")),
        ("0.76 (0.60–0.95†)*", ("0.76", "0.60", "0.95")),
    ],
)
def test_compound_cells(cell, parts):
    assert tuple(compound.result(cell, Style()).values()) == parts


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *((f"4{mark}", "4") for mark in ("¹", " ¹²", "ᵃ,ᵇ", "†", "**", "⁽³⁾", "¹⁻³")),
        ("2×10⁻³", "2e-3"),
        ("2×10³ᵃ", "2e3"),
        *((cell, None) for cell in ("10⁻³", "4¹5", "2*3", "2* 300", "¹")),
    ],
)
def test_a_footnote_mark_is_no_part_of_a_number(cell, number):
    assert plain_number(cell, Style()) == number


def test_a_standardised_difference_with_only_the_arms_sizes():
    sizes = {"estimate": "0.45", "n_treatment": "30", "n_control": "28"}
    rows = [{"measure": "SMD"}, {"measure": "SMD", "se": "0.3"}, {"measure": "MD"}]
    result = run([sizes | each for each in rows])
    assert result.results["se"].to_list() == pytest.approx([0.26630910241, 0.3])
    notes = result.results["notes"][0]
    assert "se_from_sizes" in notes
    assert "reported_unused" not in notes
    assert result.rejected["trial"].to_list() == ["trial 2"]
