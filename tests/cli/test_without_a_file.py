"""A sentence, standard input, dicts and stored results as ways in."""

import json

import openpyxl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

from helpers import EARNEST, HAZARD, ROOT, cli, plugin, tables
from trialaccept import InputError, Measure, PluginError, analyse, load
from trialaccept.cli import main
from trialaccept.plugin import registry
from trialaccept.reading.sentences import read_sentence

INSTALLED = registry.load()
DAPA = {"measure": "hazard_ratio", "estimate": "0.74", "ci_lower": "0.65", "ci_upper": "0.85"}
COUNTS = dict(zip(EARNEST, ("386", "2373", "502", "2371"), strict=True))
POINTS = {"measure": "risk_difference", "estimate": "1.8%", "ci_lower": "-4.7%", "ci_upper": "8.3%"}


@pytest.mark.parametrize(
    ("sentence", "cells"),
    [
        ("HR 0.74 (0.65 to 0.85)", DAPA),
        ("aHR=0·74 [0·65–0·85], p=0·002", {**DAPA, "p_value": "0.002"}),
        ("hazard ratio for death or relapse, 0.74; 90% CI, 0.65-0.85", {**DAPA, "ci_level": "90"}),
        (
            "Over 18.2 months, it occurred in 386 of 2373 patients (16.3%) on the drug and in 502 "
            "of 2371 (21.2%) in the placebo group (hazard ratio, 0.74; 95% confidence interval "
            "[CI], 0.65 to 0.85; P<0.001).",
            {**DAPA, **COUNTS, "ci_level": "95"},
        ),
        ("HR 0.74 (0.65, 0.85; P=0.01 for noninferiority)", DAPA),
        ("difference 1.8%, 95% CI −4.7 to 8.3", {**POINTS, "ci_level": "95"}),
        ("difference, 1.8 percentage points (-4.7 to 8.3)", POINTS),
        ("386/2,373 vs 502/2,371", COUNTS),
        (
            "RR: 502/2371 with placebo and 386/2373 with the drug",
            {**COUNTS, "measure": "risk_ratio"},
        ),
        ("drug 386/2373 vs placebo 502/2371", COUNTS),
        ("placebo 502/2371, drug 386/2373", COUNTS),
    ],
)
def test_a_sentence(sentence, cells):
    assert read_sentence(sentence, INSTALLED).cells == cells


@pytest.mark.parametrize(
    "sentence",
    [
        "HR 0.74 (0.65 to 0.85) and HR 0.82 (0.69 to 0.98)",
        "absolute risk reduction 4.9% (2.7 to 7.1)",
        "vaccine efficacy was 95% (95% CI 90 to 98)",
        "mortality was 16% (14 to 18)",
        "it worked",
    ],
)
def test_a_sentence_that_could_be_misread(sentence):
    with pytest.raises(InputError):
        read_sentence(sentence, INSTALLED)


def test_the_command_gives_a_headline_only_with_a_direction():
    unsure = " ".join(cli("trial", "HR 0.74 (0.65 to 0.85)").stdout.split())
    assert "lower with treatment is >99.9%, and that it is higher, <0.1%" in unsure
    assert "better than control" not in unsure
    printed = cli("trial", "277/433 vs 255/426", "--set", "benefit=higher").stdout
    assert "treatment is better than control is 89%" in printed
    assert "names no measure" in cli("trial", "-1.5 (-2.8 to -0.2)").stderr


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
