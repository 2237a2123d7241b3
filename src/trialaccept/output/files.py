"""The files of a result."""

import json
import operator
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

from trialaccept.core.ownership import MANIFEST
from trialaccept.output.exports import export
from trialaccept.output.folder import FAILED, Folder
from trialaccept.present.run.lists import long_lists
from trialaccept.present.run.study import Study

ALWAYS = ["results.parquet", "rejected.parquet", "report.html", MANIFEST]


def check_folder(folder: Folder, exports: Collection[str]) -> None:
    """Before the run, refuse what would keep its result from being published."""
    folder.refuse_foreign(ALWAYS, [f".{kind}" for kind in ("parquet", *exports)])


def write_result(
    study: Study, folder: Folder, exports: Collection[str], call: Callable[..., Any] = operator.call
) -> list[str]:
    """Add the charts, report and manifest to the staged tables, and publish them all.

    Gives what the user should know of the files. `call` may run a function in another process.
    """
    from trialaccept.present.run.figures import Figures
    from trialaccept.present.run.report import report

    start = perf_counter()
    with ThreadPoolExecutor(3) as pool:
        # While the charts are laid out, which keeps only one core busy.
        flushed = pool.submit(folder.flush, folder.staged())
        figures = Figures(study)
        lists = pool.submit(call, long_lists, replace(study))  # without what it has cached
        methods = pool.submit(lambda: figures.methods)
        (folder.staging / "charts").mkdir()
        for name, specification in figures.specifications().items():
            _write_json(folder.staging / "charts" / f"{name}.vl.json", specification)
        methods.result()
        page = report(figures, lists.result())
        (folder.staging / "report.html").write_text(page, encoding="utf-8")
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
