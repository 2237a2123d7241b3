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


def write_result(study: Study, folder: Folder, exports: Collection[str]) -> None:
    """Add the charts, report and manifest to the staged tables, and publish them all."""
    with ThreadPoolExecutor(1) as pool:
        flushed = pool.submit(folder.flush, folder.staged())  # the tables, in the meantime
        _add_pages(study, folder, exports)
        flushed.result()
    folder.publish()


def _add_pages(study: Study, folder: Folder, exports: Collection[str]) -> None:
    from trialaccept.present.figures import Figures
    from trialaccept.present.report import report

    start = perf_counter()
    (folder.staging / "charts").mkdir()
    figures = Figures(study)
    charts = figures.specifications()
    for name, specification in charts.items():
        _write_json(folder.staging / "charts" / f"{name}.vl.json", specification)
    export(exports, study.tables, charts, folder.staging)
    (folder.staging / "report.html").write_text(report(figures), encoding="utf-8")
    seconds = {**study.manifest["seconds"], "write": perf_counter() - start}
    manifest = {**study.manifest, "seconds": seconds, "files": [*folder.staged(), MANIFEST]}
    _write_json(folder.staging / MANIFEST, manifest, indent=2)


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
