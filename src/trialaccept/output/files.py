"""The files of a result."""

import json
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter

from trialaccept.core.ownership import MANIFEST
from trialaccept.output.exports import export
from trialaccept.output.folder import FAILED, Folder
from trialaccept.present.study import Study

ALWAYS = ["results.parquet", "rejected.parquet", "report.html", MANIFEST]


def check_folder(folder: Folder, exports: Collection[str]) -> None:
    """Before the run, refuse what would keep its result from being published."""
    folder.refuse_foreign(ALWAYS, [f".{kind}" for kind in ("parquet", *exports)])


def write_result(study: Study, folder: Folder, exports: Collection[str]) -> list[str]:
    """Add the charts, report and manifest to the staged tables, and publish them all.

    Gives what the user should know of the files.
    """
    from trialaccept.present.figures import Figures
    from trialaccept.present.report import report

    start = perf_counter()
    with ThreadPoolExecutor(2) as pool:
        # While the charts are laid out, which keeps only one core busy.
        flushed = pool.submit(folder.flush, folder.staged())
        figures = Figures(study)
        prepared = pool.submit(figures.prepare)
        (folder.staging / "charts").mkdir()
        for name, specification in figures.specifications().items():
            _write_json(folder.staging / "charts" / f"{name}.vl.json", specification)
        prepared.result()
        (folder.staging / "report.html").write_text(report(figures), encoding="utf-8")
        failures = export(exports, study, folder.staging)
        flushed.result()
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


def write_failure(folder: Folder) -> Path:
    """Keep a failed run's two row tables, with no manifest and never over a whole result."""
    place = FAILED if folder.has_result() else ""
    (folder.staging / place).mkdir(exist_ok=True)
    for name in folder.staged():
        if name in ALWAYS:
            (folder.staging / name).replace(folder.staging / place / name)
        else:
            (folder.staging / name).unlink()
    folder.publish(beside_result=bool(place))
    return folder.path / place


def _write_json(path: Path, content: object, indent: int | None = None) -> None:
    path.write_text(json.dumps(content, indent=indent, allow_nan=False), encoding="utf-8")
