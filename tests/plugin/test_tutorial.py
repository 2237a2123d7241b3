"""The tutorial's own code blocks, saved and run as it says."""

import re
import runpy
import sys

import numpy as np
import pytest

from helpers import ROOT, cli, tables
from trialaccept import analyse

BLOCKS = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/plugin-tutorial.md").read_text(), re.S)


@pytest.fixture
def folder(tmp_path):
    names = ["win_ratio.py", "discoveries.py", "pairs.csv", "pairs.toml", "run.sh", "test_it.py"]
    for name, block in zip(names, BLOCKS, strict=False):
        (tmp_path / name).write_text(block)
    return tmp_path


def test_the_measure_gets_every_stage_and_chart(folder):
    from statsmodels.stats.rates import confint_poisson_2indep

    result = analyse(folder / "pairs.toml")
    row = result.results.row(0, named=True)
    limits = confint_poisson_2indep(240, 1, 180, 1, method="wald-log", compare="ratio")
    assert (row["ci_lower"], row["ci_upper"]) == pytest.approx(limits)
    assert np.round([row["estimate"], *limits], 2).tolist() == [1.33, 1.10, 1.62]
    assert row["verdict"] == "supported"
    assert {"accept", "bayes_factor", "discoveries"} <= set(result.charts)


def test_the_stage_has_its_setting_note_and_section(folder, monkeypatch):
    from statsmodels.stats.multitest import multipletests

    monkeypatch.chdir(folder)
    printed = cli(*(folder / "run.sh").read_text().split()[1:]).stdout
    results = tables(folder / "out")["results"]
    expected = multipletests(results["p_value"], method="fdr_bh")[1]
    np.testing.assert_allclose(results["q_value"], expected)
    assert results["notes"].str.contains("fdr_lost").to_list() == [False, True, False]
    assert "not at this false discovery rate" in printed
    assert "Half a pair was added" in printed
    assert "<h2>Discoveries</h2>" in (folder / "out/report.html").read_text()
    assert (folder / "out/charts/discoveries.vl.json").exists()


def test_the_sections_chart_is_drawn(folder, page):
    page.set_content(analyse(folder / "pairs.toml").report())
    page.wait_for_selector("#plugin-discoveries svg .mark-rect path")
    assert "Cardiology" in page.inner_text("#plugin-discoveries table")


def test_the_tutorials_contract_suite_passes(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    suite = runpy.run_path(folder / "test_it.py")["TestWinRatio"]()
    del sys.modules["win_ratio"]
    checks = [name for name in dir(suite) if name.startswith("test_")]
    assert len(checks) > 5
    for name in checks:
        getattr(suite, name)()


def test_a_broken_plugin_file_is_named(folder):
    (folder / "win_ratio.py").write_text("def oops(:")
    done = cli("check", folder / "pairs.toml")
    assert (done.exit_code, "win_ratio.py' is broken: SyntaxError" in done.stderr) == (1, True)
