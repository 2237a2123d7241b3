"""A folder holds one whole result or none, and only our own files are ever touched."""

import errno
import itertools
import json
import shutil
from pathlib import Path

import polars as pl
import pytest

from helpers import cli
from trialaccept import TrialAcceptError, UsageError
from trialaccept.core.ownership import WORK
from trialaccept.output.folder import opened


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and WORK not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def publish(out, files):
    with opened(out) as folder:
        for name, content in files.items():
            (folder.staging / name).parent.mkdir(exist_ok=True)
            (folder.staging / name).write_bytes(content)
        folder.publish()


OLD = {"manifest.json": b"old", "results.parquet": b"old", "charts/a.json": b"old"}
NEW = {"manifest.json": b"new", "results.parquet": b"new", "charts/b.json": b"new"}
MINE = {"notes.txt": b"mine", "charts/mine.json": b"mine"}


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", OLD)
    for name, content in MINE.items():
        (tmp_path / "out" / name).write_bytes(content)
    return tmp_path / "out"


def test_a_new_result_replaces_our_files_and_leaves_the_rest(out):
    publish(out, NEW)
    assert contents(out) == NEW | MINE


def test_a_file_that_is_not_ours_is_never_overwritten(out):
    with pytest.raises(UsageError, match="did not write it"):
        publish(out, {**NEW, "notes.txt": b"new"})
    assert contents(out) == OLD | MINE


def test_a_kill_at_any_rename_leaves_one_whole_result(out, tmp_path, monkeypatch):
    replace, snapshots = Path.replace, []

    def watched(source, target):
        snapshots.append(shutil.copytree(out, tmp_path / str(len(snapshots))))
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", watched)
        publish(out, NEW)
    assert len(snapshots) > 6
    for killed in snapshots:
        whole = (OLD | MINE, NEW | MINE)
        assert contents(killed) in whole or "manifest.json" not in contents(killed)
        with opened(killed):
            assert contents(killed) in whole
        publish(killed, NEW)
        assert contents(killed) == NEW | MINE


@pytest.mark.parametrize("failing", range(7))
def test_a_failed_rename_brings_the_previous_result_back(out, monkeypatch, failing):
    replace, calls = Path.replace, itertools.count()

    def faulty(source, target):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", faulty)
    with pytest.raises(TrialAcceptError, match="No space left"):
        publish(out, NEW)
    assert contents(out) == OLD | MINE


def test_a_second_run_into_one_folder_is_refused(out):
    with opened(out), pytest.raises(TrialAcceptError, match="Another run"):
        publish(out, NEW)
    assert contents(out) == OLD | MINE


def test_a_manifest_cannot_point_outside_its_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "thesis.txt").write_text("mine")
    files = ["manifest.json", "../thesis.txt", str(tmp_path / "thesis.txt")]
    (tmp_path / "out/manifest.json").write_text(
        json.dumps({"package": "trialaccept", "files": files})
    )
    publish(tmp_path / "out", NEW)
    assert (tmp_path / "thesis.txt").read_text() == "mine"


def test_a_failed_run_keeps_its_reasons_but_looks_like_no_result(trials, tmp_path):
    out = tmp_path / "out"
    assert cli("run", trials, "--out", out, "--strict").exit_code == 1
    assert set(contents(out)) == {"results.parquet", "rejected.parquet"}
    assert cli("run", trials, "--out", out).exit_code == 0
    before = contents(out)
    assert cli("run", trials, "--out", out, "--strict").exit_code == 1
    assert {k: v for k, v in contents(out).items() if not k.startswith("failed-run")} == before
    assert pl.read_parquet(out / "failed-run/rejected.parquet").height == 1
    assert cli("run", trials, "--out", out).exit_code == 0
    assert set(contents(out)) == set(before)
