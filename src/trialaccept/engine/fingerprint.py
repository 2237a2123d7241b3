"""Hashes of everything that a number depends on, so that none is reused after a change."""

import hashlib
import json
import platform
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

from trialaccept.plugin.context import Context
from trialaccept.plugin.registry import Registry

_OURS = Path(__file__).parents[1]
# These change how or where a run is shown or done, and no table.
_COSMETIC = {"show", "exports", "strict", "workers", "partition_rows", "scheduler"}


def _of_files(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _home(module_name: str) -> Path | None:
    """The folder of a module's top package, or its file if it stands alone."""
    file = getattr(sys.modules.get(module_name.partition(".")[0]), "__file__", None)
    if file is None:
        return None
    return Path(file).parent if Path(file).stem == "__init__" else Path(file)


def code(registry: Registry) -> dict[str, str]:
    """For this package and each plugin, a hash of all its files."""
    homes = {name: _home(module) for name, module in registry.modules.items()}
    homes["trialaccept"] = _OURS
    hashes = {
        home: _of_files(home.rglob("*") if home.is_dir() else [home])
        for home in set(homes.values())
        if home
    }
    return {name: hashes[home] if home else "" for name, home in homes.items()}


def _surroundings(context: Context) -> list[str]:
    """Installed versions, and the code that a plugin may call but that has no version."""
    installed = [
        entry.name
        for folder in filter(None, sys.path)
        for entry in Path(folder).glob("*.dist-info")
    ]
    managed = tuple(sysconfig.get_paths()[kind] for kind in ("stdlib", "purelib", "platlib"))
    files = (
        getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())
    )
    loose = {Path(file) for file in files if isinstance(file, str) and not file.startswith(managed)}
    # Our own modules load as they are needed, and `code` covers them all.
    loose = {path for path in loose if _OURS not in path.parents}
    for plugin in context.settings.plugins:
        loose |= set(Path(plugin).parent.glob("*.py"))
    return [*sorted(installed), _of_files(loose), sys.version, platform.machine()]


def of_run(context: Context) -> str:
    settings = context.settings.model_dump(mode="json", exclude=_COSMETIC)
    parts = [settings, context.registry.versions, code(context.registry), _surroundings(context)]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
