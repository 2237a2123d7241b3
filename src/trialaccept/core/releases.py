"""The releases, by which columns, tables and corrections are dated."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from trialaccept._version import __version__


class Release(NamedTuple):
    major: int
    minor: int
    patch: int = 0

    @classmethod
    def parse(cls, version: str) -> Self:
        return cls(*map(int, re.findall(r"\d+", version)[:3]))

    def __str__(self) -> str:
        return ".".join(map(str, self))


V0_1, V0_2, V0_3 = Release(0, 1), Release(0, 2), Release(0, 3)
THIS_RELEASE = Release.parse(__version__)

# The built-in plugins that came after the first release. Their measures give way to any other's.
LATER_PLUGINS = {"trialaccept_measures.rate_ratio": V0_2}


def release_of(manifest: Mapping[str, Any]) -> Release:
    """The release that wrote a manifest. 0.2.0 called itself 0.1.0, so its settings tell it."""
    labelled = Release.parse(manifest["versions"]["trialaccept"])
    return V0_2 if labelled == V0_1 and "measure_defaults" in manifest["settings"] else labelled
