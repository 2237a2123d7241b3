"""The one test of significance, for numbers, arrays and expressions alike."""

from typing import Any

# A P of 0.035 must pass a level of 0.7 * 0.05, which is 0.034999999999999996 in binary.
FLOAT_SLACK = 1 + 1e-9


def headroom(p: Any, alpha: Any) -> Any:
    """How many times P could be multiplied and stay significant."""
    return alpha * FLOAT_SLACK / p


def is_significant(p: Any, alpha: Any) -> Any:
    """P is at most alpha, allowing for float rounding."""
    return p <= alpha * FLOAT_SLACK
