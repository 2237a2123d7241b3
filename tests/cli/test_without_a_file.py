"""A sentence, standard input, dicts and stored results as ways in."""

import json

import openpyxl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

from helpers import EARNEST, HAZARD, ROOT, cli, plugin, tables
from trialaccept import InputError, Measure, PluginError, analyse, load
from trialaccept.cli import main


def test_the_command_gives_a_headline_only_with_a_direction():
    unsure = " ".join(cli("trial", "HR 0.74 (0.65 to 0.85)").stdout.split())
    assert "lower with treatment is >99.9%, and that it is higher, <0.1%" in unsure
    assert "better than control" not in unsure
    printed = cli("trial", "277/433 vs 255/426", "--set", "benefit=higher").stdout
    assert "treatment is better than control is 89%" in printed
    assert "names no measure" in cli("trial", "-1.5 (-2.8 to -0.2)").stderr


def test_the_command_prints_a_row_that_names_its_arms_or_else_the_question():
    text = "Failure occurred in 74 of 500 in the intravenous group and 67 of 510 in the oral group"
    asked = cli("trial", text, "--json")
    (question,) = json.loads(asked.stdout)["questions"]
    assert asked.exit_code == 1 and question["options"][1]["flags"] == ["--control", "intravenous"]
    done = cli("trial", text, "--json", "--control", "intravenous", "--set", "benefit=lower")
    row = json.loads(done.stdout)
    assert (row["events_treatment"], row["arm_control"]) == (67, "intravenous")
    assert "67 of 510 on oral and 74 of 500 on intravenous" in row["sentence"]
    assert "that oral is better than intravenous" in row["sentence"]


def test_standard_input(trials, tmp_path):
    done = CliRunner().invoke(main, ["run", "-", "--out", str(tmp_path / "o")], trials.read_bytes())
    assert done.exit_code == 0 and tables(tmp_path / "o")["rejected"]["file"][0] == "standard input"


def test_dicts():
    assert analyse(EARNEST).results["trial", "n_control"].rows() == [("Trial 1", 426)]
    rows = [{"trial": "A", **HAZARD, "thresholds": [0.8, 0.9]}, {"trial": "B", **EARNEST}]
    assert analyse(rows).results["thresholds"].to_list() == [[0.8, 0.9], None]


def test_a_stored_result_opens_as_it_was(tmp_path):
    result = analyse(ROOT / "configs/bcg_vaccine.toml")
    result.write(tmp_path, exports=["xlsx"])
    again = load(tmp_path)
    for name, table in result.tables.items():
        assert_frame_equal(again.tables[name], table)
    assert again.report() == result.report() and "risk ratio was 0.489" in again._repr_html_()
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert book.sheetnames[:2] == ["Pooled findings", "Findings"] and "results" in book
    headers, row = book.active.values
    assert (
        None not in row and dict(zip(headers, row, strict=True))["Probability of benefit"] > 0.999
    )


def test_loading_runs_no_code_that_a_manifest_names(tmp_path):
    mine = plugin(measures=[Measure("mine", "identity")])
    analyse({**HAZARD, "measure": "mine"}, plugins=[mine]).write(tmp_path)
    (tmp_path / "code.py").write_text("raise SystemExit")
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest["settings"]["plugins"] = [str(tmp_path / "code.py")]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert load(tmp_path).results.height == 1 and "Mine" in load(tmp_path, plugins=[mine]).report()
    with pytest.raises(PluginError, match="'mine' is a plugin's"):
        load(tmp_path).report()
    with pytest.raises(InputError, match="holds no whole result"):
        load(tmp_path / "charts")


def test_what_is_set_for_one_trial_is_its_own_and_no_assumption():
    plan = ("benefit=lower", "expected_effect=0.8", "information=1", "role=primary")
    done = CliRunner().invoke(
        main, ["trial", "HR 0.74 (0.65 to 0.85)", *(f"--set={p}" for p in plan)]
    )
    assert "Supported: steps 1 to 4 passed." in done.stdout
    assert "assumed" not in done.stdout.lower()
