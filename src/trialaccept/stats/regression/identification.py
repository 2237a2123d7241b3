"""Why a regression has no estimate, in words that name the variable."""

from collections.abc import Sequence

import numpy as np

from trialaccept.stats.arrays import Floats
from trialaccept.stats.errors import NotEstimable

# Relative to a well-informed fit, less information than this in any direction is none.
NO_INFORMATION = 1e-9


def weakest(information: Floats, reference: Floats, names: Sequence[str]) -> list[str]:
    """The variables along which `information` has vanished, given each one's `reference` scale."""
    scale = np.sqrt(np.where(reference > 0, reference, np.inf))
    values, vectors = np.linalg.eigh(np.nan_to_num(information / np.outer(scale, scale)))
    if values[0] > NO_INFORMATION:
        return []
    weight = np.abs(vectors[:, values <= NO_INFORMATION]).max(axis=1)
    return list(dict.fromkeys(n for n, w in zip(names, weight, strict=True) if n and w > 0.05))


def collinear(involved: Sequence[str]) -> NotEstimable:
    return NotEstimable(
        "the covariates are collinear. These are constant or determined by one another: "
        f"{', '.join(involved)}. Remove one of them."
    )
