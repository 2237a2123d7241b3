"""Defaults for each measure, design sheets, and the template that starts one."""

import openpyxl
import polars as pl
import pytest

from helpers import EARNEST, HAZARD, cli, frame, notes, run
from trialaccept import InputError, UsageError, analyse

RATIO = {"measure": "RR", "estimate": 0.7, "se": 0.1}
ROWS = [
    {**RATIO, "trial": "Alder", "outcome": "death", "benefit": "lower", "site": 1},
    {**RATIO, "trial": "Alder", "outcome": "cure", "estimate": 1.3, "benefit": "higher", "site": 1},
    {**RATIO, "trial": "=Birch", "outcome": "relapse", "site": 2},
    {"trial": "=Birch", "outcome": "pain", "measure": "MD", "estimate": -6, "se": 2, "site": 2},
]


@pytest.mark.parametrize(
    "defaults", [{"risk_ratio": {"expected_effect": 0.8}}, {"RR:expected_effect": 1.25}]
)
def test_a_measures_default_is_a_size(defaults):
    found = run(*ROWS, defaults=defaults).results
    assert found["expected_effect"].to_list() == [0.8, 1.25, None, None]
    assert found["benefit"].to_list() == ["lower", "higher", None, None]
    assert found["bf01"][:2].to_list() == pytest.approx([0.00421410039017, 0.0345676451228])
    assert found["assumed_values"].str.contains("expected_effect").to_list() == [
        True,
        True,
        False,
        False,
    ]


def test_a_measures_default_stands_between_a_cell_and_a_plain_default():
    defaults = {"alpha": 0.1, "RD:alpha": 0.01, "RD:mcid": "5%", "HR:mcid": 0.8, "benefit": "lower"}
    logged = {"measure": "log_hazard_ratio", "estimate": -0.3, "se": 0.1}
    found = run(EARNEST, {**EARNEST, "alpha": 0.2}, logged, defaults=defaults).results
    assert found["alpha", "mcid"].rows() == [(0.01, -0.05), (0.2, -0.05), (0.1, 0.8)]


@pytest.mark.parametrize(
    ("defaults", "words"),
    [
        ({"expected_effect": 0.8}, "risk_ratio:expected_effect=0.8"),
        ({"mcid": -2}, "both ratios and differences"),
        ({"RR:mcid": -2}, "RR:mcid=-2 is wrong"),
        ({"RD:mcid": 5}, "as in -12%"),
        ({"risk_ration:mcid": 2}, "risk_ratio"),
        ({"RR:mcdi": 2}, "mcid"),
        ({"RR:trial": "A"}, "cannot differ by measure"),
    ],
)
def test_a_default_that_cannot_be_right_is_refused(defaults, words):
    with pytest.raises(UsageError, match=words):
        run(*ROWS, defaults=defaults, partition_rows=2)


def test_a_plain_default_may_fill_one_kind_of_measure():
    found = run(ROWS[0], {**ROWS[3], "mcid": -2}, defaults={"mcid": 0.8}).results
    assert found["mcid"].to_list() == [0.8, -2]


def test_a_verdict_that_rests_on_a_default_says_so():
    design = {"benefit": "lower", "expected_effect": 0.8, "role": "primary"}
    result = run(
        {**HAZARD, **design},
        {**HAZARD, **design, "estimate": 0.95},
        {**HAZARD, **design, "information": 1},
        defaults={"information": 1},
    )
    assert ["verdict_assumed" in notes(row) for row in result.results.to_dicts()] == [
        True,
        False,
        False,
    ]
    assert "not reported for this trial. Assumed: information." in result.report()


@pytest.fixture
def sheet(tmp_path):
    def write(text, name="plans.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return tmp_path / name

    return write


def test_a_cell_wins_then_each_sheet_then_a_default(sheet):
    plans = sheet("Study;outcome;expected_effect;information;role / Alder;death;0,8;1;primary")
    sides = frame({"outcome": "pain", "benefit": "lower"}, {"outcome": "cure", "benefit": "lower"})
    sites = sheet("site,information / 1,0.5 / 1,0.50 / 3,0.9", "sites.csv")
    result = run(*ROWS, design=[plans, sides.drop("trial"), sites], defaults={"information": 0.7})
    found = result.results
    assert found["benefit"].to_list() == ["lower", "higher", None, "lower"]
    assert found["information"].to_list() == [1, 0.5, 0.7, 0.7]
    assert found["joined_values"].to_list() == [
        "expected_effect;information;role",
        "information",
        None,
        "benefit",
    ]
    assert found["verdict"][0] == "supported" and "verdict_assumed" not in found["notes"][0]
    (warning,) = result.manifest["warnings"]
    assert "sites.csv: 1 of its lines match no row on site (line 4)" in warning
    assert len(result.manifest["design"]) == 3


def test_a_line_that_names_a_measure_serves_only_that_one(sheet):
    logged = {"measure": "log_risk_ratio", "estimate": -0.3, "se": 0.1}
    plans = sheet("measure,mcid / RR,0.8 / MD,-2")
    found = run(RATIO, ROWS[3], HAZARD, logged, design=plans).results
    assert found["mcid"].to_list() == [0.8, -2, None, 0.8]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "outcome,benefit / pain,lower / cure, / pain,higher",
            "lines 2 and 4 .* two values of benefit",
        ),
        ("centre,benefit / 1,lower", "no column in common"),
        ("population,benefit / all,lower", "no column in common"),
        ("outcome,benfit / pain,lower", "no value to fill"),
        ("outcome,benefit / cure,higher / pain,down", "line 3: benefit 'down' must be one of"),
        ("trial,planned_n / Alder,-4", "line 2: planned_n '-4'"),
    ],
)
def test_a_faulty_sheet_gets_a_message(sheet, text, words):
    with pytest.raises(InputError, match=words):
        run(*ROWS, design=sheet(text))


def test_a_value_that_does_not_suit_its_row_is_traced_to_its_line(sheet):
    result = run(*ROWS, design=sheet("trial,mcid / Alder,0.8"))
    assert result.results.height == 3 and "plans.csv, line 2" in result.rejected["reason"].item()


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
def test_the_template_comes_back_as_a_design_sheet(tmp_path, suffix):
    rows = [*ROWS, *({**ROWS[3], "trial": f"t{i}", "outcome": "-pain"} for i in range(3))]
    frame(*rows).write_csv(tmp_path / "in.csv")
    out = tmp_path / f"plans.{suffix}"
    assert cli("template", tmp_path / "in.csv", "--out", out).exit_code == 0
    if suffix == "xlsx":
        book = openpyxl.load_workbook(out)
        assert [cell.value for cell in book["outcomes"][2]][:6] == [
            "-pain",
            "mean_difference",
            None,
            None,
            "benefit, mcid",
            3,
        ]
        book["outcomes"]["C2"], book["trials"]["D2"] = "lower", 4
        book.save(out)
    else:
        table = pl.read_csv(out, infer_schema=False)
        table.with_columns(
            benefit=pl.when(pl.int_range(pl.len()) == 0).then(pl.lit("lower"))
        ).write_csv(out)
    result = analyse(tmp_path / "in.csv", design=out)
    assert result.results["benefit"].to_list() == ["lower", "higher", None, None, *["lower"] * 3]
    assert result.results["family_size"].count() == 2 * (suffix == "xlsx")
    assert not result.manifest["warnings"]
    again = cli("template", tmp_path / "in.csv", "--out", out)
    assert again.exit_code == 2 and "may hold your work" in again.stderr
