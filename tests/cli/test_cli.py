import json
import subprocess
import sys

import polars as pl
import pytest

from helpers import ROOT, cli


def test_a_run_writes_every_file_and_tells_of_rejections(trials, tmp_path):
    done = cli("run", trials, "--out", tmp_path / "out", "--set", "benefit=higher")
    assert done.exit_code == 0
    assert "1 row analysed, 1 rejected" in done.stderr
    assert "must not exceed n_treatment" in done.stderr
    assert "89%" in done.stdout
    manifest = json.loads((tmp_path / "out/manifest.json").read_text())
    assert all((tmp_path / "out" / name).is_file() for name in manifest["files"])
    assert {
        "accept.parquet",
        "distributions.parquet",
        "report.html",
        "charts/accept.vl.json",
    } < set(manifest["files"])
    assert manifest["rows"] == {"input": 2, "analysed": 1, "rejected": 1}
    assert manifest["settings"]["defaults"]["benefit"] == "higher"
    assert len(manifest["inputs"][0]["sha256"]) == 64
    assert {"read", "validate", "effects", "write"} < set(manifest["seconds"])
    assert pl.read_parquet(tmp_path / "out/rejected.parquet")["line", "year"].row(0) == (3, "007")


@pytest.mark.parametrize("config", sorted((ROOT / "configs").glob("*.toml")), ids=lambda p: p.stem)
def test_the_bundled_configs_run_whole(config, tmp_path):
    assert cli("run", config, "--out", tmp_path, "--strict").exit_code == 0
    assert pl.read_parquet(tmp_path / "results.parquet")["citation"].null_count() == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "benefit"], "COLUMN=VALUE"),
        (["--set", "benfit=lower"], "Did you mean 'benefit'"),
        (["--analysis", "baysian"], "Did you mean 'bayesian'"),
        (["--column", "outcome=yeer"], "Did you mean 'year'"),
        (["nowhere.csv"], "nowhere.csv does not exist"),
        (["other.toml"], "a config must be the only input"),
    ],
)
def test_usage_errors_exit_2(trials, tmp_path, arguments, message):
    done = cli("run", trials, "--out", tmp_path / "out", *arguments)
    assert (done.exit_code, message in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('input = ["trials.csv"]', "Did you mean 'inputs'"),
        ('inputs = ["trials.csv"]\n[model]\neffect_ds = 1', "Did you mean 'effect_sd'"),
        ('inputs = ["trials.csv"]\n[defaults]\nmcdi = 1', "Did you mean 'mcid'"),
        ("inputs = [", "not valid TOML"),
        ("", "names no data"),
    ],
)
def test_a_wrong_config_is_explained(trials, tmp_path, text, message):
    (tmp_path / "run.toml").write_text(text)
    done = cli("check", tmp_path / "run.toml")
    assert (done.exit_code, message in done.stderr) == (2, True)


def test_flags_win_over_a_config_whose_paths_are_its_own(trials, tmp_path):
    (tmp_path / "run.toml").write_text(
        'inputs = ["trials.csv"]\n[defaults]\nbenefit = "lower"\nalpha = 0.01\n'
        '[columns]\noutcome = "year"'
    )
    cli("run", tmp_path / "run.toml", "--out", tmp_path / "out", "--set", "benefit=higher")
    results = pl.read_parquet(tmp_path / "out/results.parquet")
    assert results["benefit", "alpha", "outcome"].row(0) == ("higher", 0.01, "2014")


def test_check_shows_the_headers_and_suggests_the_rest(trials):
    trials.write_text(trials.read_text().replace("year", "Benefitt").replace("trial", "TRIAL"))
    done = cli("check", trials)
    assert done.exit_code == 0
    assert '--column "benefit=Benefitt"' in done.stdout
    assert cli("check", trials, "--strict").exit_code == 1


def test_the_graph_lists_a_stage_after_those_it_needs():
    names = [line.split()[0] for line in cli("graph").stdout.splitlines()]
    assert (
        names.index("read")
        < names.index("validate")
        < names.index("effects")
        < names.index("accept")
    )


def test_a_name_cannot_style_or_drive_the_terminal(trials, tmp_path):
    trials.write_text(trials.read_text().replace("EARNEST", "[red]x[/bold]\x1b[2J"))
    output = cli("run", trials, "--out", tmp_path / "out").stdout
    assert "[red]x[/bold]" in output
    assert "\x1b" not in output


@pytest.mark.slow
def test_help_imports_nothing_heavy_and_a_run_no_scipy_stats(trials):
    code = (
        "import sys, trialaccept.cli\n"
        "assert not {'numpy', 'polars', 'pydantic', 'altair'} & set(sys.modules)\n"
        "trialaccept.analyse(sys.argv[1])\n"
        "assert not {'scipy.stats', 'altair'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, trials]).returncode == 0
