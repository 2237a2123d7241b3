"""A result's tables or figures as one file."""

import warnings
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

from trialaccept.core.errors import UsageError
from trialaccept.engine.result import Result

TABLES = {"xlsx": "Excel", "csv": "CSV", "parquet": "Parquet"}
FIGURES = {"svg": "SVG", "png": "PNG", "pdf": "PDF"}


def download(result: Result, kind: str) -> tuple[str, bytes]:
    """The file's name and content. Several files come as a zip, with their manifest."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with warnings.catch_warnings(record=True, action="always") as said:
            result.write(folder, exports=[] if kind == "parquet" else [kind])
        if any("Not all figures" in str(warning.message) for warning in said or ()):
            raise UsageError("The figures could not be drawn on this machine. The report has them.")
        paths = sorted(folder.rglob(f"*.{kind}"))
        if not paths:
            raise UsageError("This result has nothing to save in that format. Choose another.")
        if len(paths) == 1:
            return f"trialaccept-{paths[0].name}", paths[0].read_bytes()
        content = BytesIO()
        with ZipFile(content, "w", ZIP_DEFLATED) as archive:
            for path in (*paths, folder / "manifest.json"):
                archive.write(path, path.relative_to(folder))
    return f"trialaccept-{'tables' if kind in TABLES else 'figures'}-{kind}.zip", content.getvalue()
