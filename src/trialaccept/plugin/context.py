"""What a stage may know besides its frames."""

from dataclasses import dataclass

from trialaccept.core.settings import Settings
from trialaccept.plugin.registry import Registry
from trialaccept.stats.empirical import SignalPrior


@dataclass(frozen=True)
class Context:
    settings: Settings
    registry: Registry
    corpus: SignalPrior | None = None  # once it has been fitted
