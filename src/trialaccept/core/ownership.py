"""Which of a folder's files are our own results, and so neither inputs nor the user's."""

import json
from contextlib import suppress
from pathlib import Path, PurePosixPath

MANIFEST = "manifest.json"
WORK = ".trialaccept"


def written(folder: Path) -> set[str]:
    """The files that we wrote in this folder, by our own record or by a copied manifest."""
    for record in (folder / WORK / "written.json", folder / MANIFEST):
        with suppress(OSError, ValueError, KeyError, TypeError):
            content = json.loads(record.read_bytes())
            if content["package"] == "trialaccept":
                return {name for name in content["files"] if _inside(name)}
    return set()


def _inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not path.is_absolute() and ".." not in path.parts and not {"\\", ":"} & set(name)
