"""The files of a result."""

import json
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter

from trialaccept.core.ownership import MANIFEST
from trialaccept.output.exports import export
from trialaccept.output.folder import FAILED, Folder
from trialaccept.output.parquet import write_parquet
from trialaccept.present.run.study import Study

_ROW_TABLES = ("results", "rejected")
ALWAYS = [*(f"{name}.parquet" for name in _ROW_TABLES), "report.html", MANIFEST]


def check_folder(folder: Folder, exports: Collection[str]) -> None:
    """Before the run, refuse what would keep its result from being published."""
    folder.refuse_foreign(ALWAYS, [f".{kind}" for kind in ("parquet", *exports)])


def write_result(study: Study, folder: Folder, exports: Collection[str]) -> list[str]:
    """Write the tables, charts, report and manifest, and publish them all.

    Gives what the user should know of the files.
    """
    start = perf_counter()
    with ThreadPoolExecutor(1) as pool:
        # Beside the tables, as it keeps only one core busy.
        report = pool.submit(_write_report, study, folder.staging)
        _write_tables(study, study.tables, folder)
        folder.flush([f"{name}.parquet" for name in study.tables])
        report.result()
    failures = export(exports, study, folder.staging)
    manifest = {
        **study.manifest,
        "warnings": [*study.manifest["warnings"], *failures],
        "seconds": {**study.manifest["seconds"], "write": perf_counter() - start},
        "files": [*folder.staged(), MANIFEST],
        "checksums": folder.flush(folder.staged()),
    }
    _write_json(folder.staging / MANIFEST, manifest, indent=2)
    folder.publish()
    kept = "was kept, as it is an input or has changed. It is no part of this result."
    return [*failures, *(f"{folder.path / name} {kept}" for name in folder.kept)]


def write_failure(study: Study, folder: Folder) -> Path:
    """Keep a failed run's two row tables, with no manifest and never over a whole result."""
    _write_tables(study, _ROW_TABLES, folder)
    place = FAILED if folder.has_result() else ""
    (folder.staging / place).mkdir(exist_ok=True)
    for name in folder.staged():
        if name in ALWAYS:
            (folder.staging / name).replace(folder.staging / place / name)
        else:
            (folder.staging / name).unlink()
    folder.publish(beside_result=bool(place))
    return folder.path / place


def _write_tables(study: Study, names: Collection[str], folder: Folder) -> None:
    """Those that the run has not staged itself."""
    for name in names:
        if not (path := folder.staging / f"{name}.parquet").exists():
            write_parquet(study.pieces.get(name, [study.tables[name]]), path)


def _write_report(study: Study, folder: Path) -> None:
    from trialaccept.present.run.figures import Figures
    from trialaccept.present.run.report import report

    figures = Figures(study)
    (folder / "charts").mkdir()
    for name, specification in figures.specifications().items():
        _write_json(folder / "charts" / f"{name}.vl.json", specification)
    (folder / "report.html").write_text(report(figures), encoding="utf-8")


def _write_json(path: Path, content: object, indent: int | None = None) -> None:
    path.write_text(json.dumps(content, indent=indent, allow_nan=False), encoding="utf-8")
