"""The hooks that a plugin can implement."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from trialaccept.plugin.measure import Measure
    from trialaccept.plugin.reader import Reader
    from trialaccept.plugin.stage import Stage

hookspec = pluggy.HookspecMarker("trialaccept")
hookimpl = pluggy.HookimplMarker("trialaccept")


@hookspec
def trialaccept_measures() -> Iterable[Measure]:
    """Return effect measures."""
    raise NotImplementedError


@hookspec
def trialaccept_stages() -> Iterable[Stage]:
    """Return stages to run with the built-in ones."""
    raise NotImplementedError


@hookspec
def trialaccept_readers() -> Iterable[Reader]:
    """Return readers for file formats."""
    raise NotImplementedError
