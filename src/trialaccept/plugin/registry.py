"""Finding plugins, and holding what they provide."""

import hashlib
import os
import sys
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import Distribution, entry_points
from pathlib import Path
from types import ModuleType

from trialaccept.core.columns import INPUT, Kind, slug
from trialaccept.core.errors import PluginError, describe
from trialaccept.core.newer import NEWER, NEWER_TABLES, OURS
from trialaccept.core.releases import LATER_PLUGINS
from trialaccept.plugin.declarations import added_columns, declarations
from trialaccept.plugin.fitted import FITTED
from trialaccept.plugin.measure import InputForm, Measure
from trialaccept.plugin.published import PUBLISHED, WITH_SIZES
from trialaccept.plugin.reader import Reader
from trialaccept.plugin.stage import Stage


@dataclass
class Registry:
    """Everything that the plugins of one run provide."""

    measures: dict[str, Measure] = field(default_factory=dict)
    stages: dict[str, Stage] = field(default_factory=dict)
    readers: dict[str, Reader] = field(default_factory=dict)
    columns: dict[str, Kind] = field(default_factory=lambda: dict(INPUT))
    # Each spelling of a measure, with its name and whether it says "typed as logs".
    spellings: dict[str, tuple[str, bool]] = field(default_factory=dict)
    # The wording that plugins give to their note codes.
    notes: dict[str, str] = field(default_factory=dict)
    owners: dict[tuple[str, str], str] = field(default_factory=dict)
    newer: set[str] = field(default_factory=set)  # measures that came after the first release
    versions: dict[str, str] = field(default_factory=dict)
    modules: dict[str, str] = field(default_factory=dict)
    # The plugins that were handed to this run, and not found installed.
    local: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def forms(self, measure: str) -> dict[str, InputForm]:
        """A measure's input forms, in order of precedence."""
        declared = self.measures[measure]
        first, last = [FITTED] * bool(declared.patients), [WITH_SIZES] * declared.standardised
        return {form.name: form for form in (*first, PUBLISHED, *declared.forms, *last)}

    def all_forms(self) -> list[InputForm]:
        return [form for name in self.measures for form in self.forms(name).values()]

    @property
    def taken(self) -> list[str]:
        """Our newer names that plugins use for columns of their own."""
        return sorted(name for name in NEWER if ("column", name) in self.owners)

    def our_table(self, name: str) -> str:
        """A newer table of ours leaves its name to a plugin's."""
        theirs = name in NEWER_TABLES and any(stage.gives == name for stage in self.stages.values())
        return OURS + name if theirs else name

    def title_of(self, stage: Stage) -> str:
        return f"The stage {stage.name!r} of plugin {self.owners['stage', stage.name]!r}"

    def add(self, plugin: str, declared: Iterable[Measure | Stage | Reader]) -> None:
        for item in declared:
            if isinstance(item, Measure):
                self._add_measure(plugin, item)
            elif isinstance(item, Stage):
                self._claim(plugin, "stage", item.name)
                self.stages[item.name] = item
            else:
                self._claim(plugin, "reader", item.name)
                for suffix in item.suffixes:
                    self._claim(plugin, "file ending", suffix)
                self.readers[item.name] = item
            if not isinstance(item, Reader):
                self._add_columns(plugin, item)
                self.notes |= item.notes

    def add_where_free(self, plugin: str, declared: Iterable[Measure | Stage | Reader]) -> None:
        """For a newer built-in plugin, whose measures leave any name or column to another's."""
        for item in declared:
            assert isinstance(item, Measure)
            columns = added_columns(item).items()
            if item.name in self.spellings or any(self.columns.get(n, k) != k for n, k in columns):
                continue
            free = [alias for alias in item.aliases if slug(alias) not in self.spellings]
            self.add(plugin, [replace(item, aliases=free)])
            self.newer.add(item.name)

    def _claim(self, plugin: str, kind: str, name: str) -> None:
        if (kind, name) in self.owners:
            raise PluginError(
                f"Plugins {self.owners[kind, name]!r} and {plugin!r} both provide the {kind} "
                f"{name!r}. Remove one of them, or rename its {kind}."
            )
        self.owners[kind, name] = plugin

    def _add_measure(self, plugin: str, measure: Measure) -> None:
        names = dict.fromkeys(map(slug, (measure.name, measure.title, *measure.aliases)), False)
        if measure.scale == "log":
            prefixes = ("log_", "ln_", "log", "ln")
            names |= {prefix + name: True for name in names for prefix in prefixes}
        for name, as_log in names.items():
            self._claim(plugin, "measure", name)
            self.spellings[name] = (measure.name, as_log)
        self.measures[measure.name] = measure

    def _add_columns(self, plugin: str, item: Measure | Stage) -> None:
        for name, kind in added_columns(item).items():
            if name in NEWER and ("column", name) not in self.owners:
                self.columns[name] = kind
            if self.columns.setdefault(name, kind) is not kind:
                raise PluginError(
                    f"Plugins {self.owners['column', name]!r} and {plugin!r} give the column "
                    f"{name!r} different types. Remove one of them, or rename its column."
                )
            self.owners.setdefault(("column", name), plugin)


def load(extra: Sequence[object] = (), only: Collection[str] | None = None) -> Registry:
    """The installed plugins, or `only` some of them, and `extra` ones.

    A broken installed plugin is left out with a warning, so that it cannot stop unrelated work.
    A clash is an error, because either choice could silently change a number.
    """
    registry = Registry()
    points = sorted(entry_points(group="trialaccept"), key=lambda point: point.name)
    installed, newer = {point.value for point in points}, {}
    packages = {dist: _title(dist) for dist in {point.dist for point in points} if dist}
    for point in points:
        if only is not None and point.name not in only and point.value not in only:
            continue
        try:
            ours = point.dist and packages[point.dist].startswith("trialaccept ")
            declared = (_built_in if ours else declarations)(point.load())
        except Exception as error:
            registry.warnings.append(
                f"Plugin {point.name!r} ({point.value}) is broken and was left out: "
                f"{describe(error)}. Repair or uninstall it."
            )
            continue
        name = point.name if point.name not in registry.versions else point.value
        registry.versions[name] = packages[point.dist] if point.dist else ""
        registry.modules[name] = point.module
        if point.value in LATER_PLUGINS:
            newer[name] = declared
        else:
            registry.add(name, declared)
    for plugin in extra:
        name = getattr(plugin, "__name__", type(plugin).__name__)
        if name in installed:
            continue
        try:
            if isinstance(plugin, str | os.PathLike):
                name = str(Path(plugin).absolute())
                plugin = _from_file(Path(plugin))
            declared = declarations(plugin)
        except Exception as error:
            raise PluginError(f"Plugin {name!r} is broken: {describe(error)}") from error
        registry.versions[name] = str(getattr(plugin, "__version__", "local"))
        registry.modules[name] = getattr(plugin, "__module__", getattr(plugin, "__name__", ""))
        registry.local.append(name)
        registry.add(name, declared)
    for name, declared in newer.items():
        registry.add_where_free(name, declared)
    registry.measures = dict(sorted(registry.measures.items()))
    return registry


# Another's plugin is asked at every run, as its author may have changed it since the last.
_built_in = cache(declarations)


def _title(package: Distribution) -> str:
    metadata = package.metadata  # each reading parses it anew
    return f"{metadata['Name']} {metadata['Version']}"


def _from_file(path: Path) -> ModuleType:
    """Run a Python file as a module. Its hash stands for its version."""
    source = path.read_bytes()
    digest = hashlib.sha256(source).hexdigest()
    module = ModuleType(f"trialaccept_local_{digest[:16]}")
    module.__dict__.update(__file__=str(path), __version__=f"sha256:{digest}")
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), module.__dict__)
    return module
