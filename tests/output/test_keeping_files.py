"""No file of the user's is lost, and a hostile machine gets one line."""

import json
import os
import resource
import shutil
import subprocess
import sys
import zipfile

import polars as pl
import pytest

from helpers import ROOT, cli
from trialaccept import UsageError, analyse


@pytest.fixture
def out(trials, tmp_path):
    assert cli("run", trials, "--out", tmp_path / "o", "--export", "csv").exit_code == 0
    return tmp_path / "o"


def contents(folder):
    return {path: path.read_bytes() for path in folder.glob("*.*") if path.is_file()}


def test_a_mended_export_can_be_run_into_its_own_folder(out):
    mended = (out / "rejected.csv").read_text().replace(",30,", ",3,")
    (out / "rejected.csv").write_text(mended)
    before = contents(out)
    refused = cli("run", out / "rejected.csv", "--out", out, "--export", "csv")
    assert refused.exit_code == 2 and "is an input of this run" in refused.stderr
    assert contents(out) == before
    assert "rejected.csv was kept" in cli("run", out / "rejected.csv", "--out", out).stderr
    assert (out / "rejected.csv").read_text() == mended and not (out / "results.csv").exists()
    assert pl.read_parquet(out / "results.parquet")["trial"].to_list() == ["broken"]


@pytest.mark.parametrize("kind", ["as written", "copied", "without checksums"])
def test_an_export_with_remarks_is_neither_replaced_nor_deleted(trials, out, kind):
    if kind == "copied":
        out = shutil.copytree(out, out.with_name("copy"), ignore=shutil.ignore_patterns(".*"))
    if kind == "without checksums":
        for record in (out / "manifest.json", out / ".trialaccept/written.json"):
            record.write_text(json.dumps({**json.loads(record.read_text()), "checksums": {}}))
    # Of the same size, and for the checksums at the same time too.
    path, written = out / "results.csv", (out / "results.csv").stat().st_mtime
    remarked = path.read_bytes().replace(b"EARNEST", b"CHECKED")
    path.write_bytes(remarked)
    os.utime(path, (written, written + 60 * (kind == "without checksums")))
    assert "has changed" in cli("run", trials, "--out", out, "--export", "csv").stderr
    for _ in range(2):
        assert cli("run", trials, "--out", out).exit_code == 0
        assert path.read_bytes() == remarked


def test_an_input_is_never_replaced(out):
    before = contents(out)
    with pytest.raises(UsageError, match="is an input"):
        analyse(out / "results.csv").write(out, exports=["csv"])
    assert contents(out) == before


def command(*arguments, limit=None, **environment):
    return subprocess.run(
        [sys.executable, "-m", "trialaccept", *arguments],
        capture_output=True,
        text=True,
        env={**os.environ, **environment},
        preexec_fn=limit and (lambda: resource.setrlimit(limit[0], (limit[1], limit[1]))),
    )


@pytest.mark.slow
def test_figures_that_cannot_be_drawn_cost_no_table(trials, tmp_path):
    limit = (resource.RLIMIT_AS, 16_000_000 << 10)
    done = command("run", trials, "--out", tmp_path / "o", "--export", "svg", limit=limit)
    assert done.returncode == 0 and pl.read_parquet(tmp_path / "o/results.parquet").height == 1
    assert (tmp_path / "o/charts/accept.svg").exists() != ("Not all figures" in done.stderr)
    # A slow machine also prints its progress.
    assert sum("% " not in line[:5] for line in done.stderr.splitlines()) <= 4


@pytest.mark.slow
def test_an_ascii_terminal_keeps_the_minus_sign(tmp_path):
    (tmp_path / "in.csv").write_text("trial,measure,estimate,se\nMüller,MD,-500,100\n", "utf-8")
    done = command("run", tmp_path / "in.csv", "--out", tmp_path / "o", PYTHONIOENCODING="ascii")
    assert "Muller\nMean difference -500 (95% CI -696 to -304)" in done.stdout


def test_names_that_are_not_text(tmp_path):
    source = tmp_path / os.fsdecode(b"\xff.csv")
    shutil.copy(ROOT / "data/accept_paper.csv", source)
    refused = cli("run", source, "--out", tmp_path / os.fsdecode(b"\xfe"))
    assert refused.exit_code == 2 and "not text in this locale" in refused.stderr
    assert cli("run", source, "--out", tmp_path / "o").exit_code == 0


@pytest.mark.slow
def test_a_full_temporary_disk_skips_no_file(tmp_path):
    shutil.copy(ROOT / "data/accept_paper.csv", tmp_path)
    with zipfile.ZipFile(tmp_path / "more.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("more.csv", "trial,measure,estimate,se\n" + "A,MD,1,1\n" * 200_000)
    done = command("check", tmp_path, limit=(resource.RLIMIT_FSIZE, 1 << 20))
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1 and "could not be unpacked" in done.stderr
