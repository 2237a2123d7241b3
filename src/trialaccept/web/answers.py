"""The answers that a client sends, as options' flags. It may set only how its own input is read."""

from collections.abc import Mapping
from typing import Any

from trialaccept.core.errors import UsageError
from trialaccept.core.questions import with_flags
from trialaccept.web.fields import FILE_OPTIONS
from trialaccept.web.limits import ANSWERS, at_most, installed

_PLAIN = {field.flag for field in FILE_OPTIONS}


def with_answers(settings: Mapping[str, Any], flags: object) -> dict[str, Any]:
    if not isinstance(flags, list) or len(flags) % 2 or not all(isinstance(w, str) for w in flags):
        raise UsageError('Give the flags as an option has them, as in ["--control", "placebo"].')
    at_most(len(flags) // 2, ANSWERS, "answers")
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        if not _allowed(flag, value):
            raise UsageError(f"{f'{flag} {value}'[:80]!r} cannot be given as an answer here.")
    return with_flags(settings, flags)


def _allowed(flag: str, value: str) -> bool:
    name, _, chosen = value.partition("=")
    if flag == "--set":
        # Thresholds are no answer to any doubt, and have a limit of their own.
        return bool(chosen) and name in installed().columns and name != "thresholds"
    return bool(name and chosen) if flag in ("--answer", "--column") else flag in _PLAIN
