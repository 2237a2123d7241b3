"""Errors that a user can put right. The command line prints them without a traceback."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from trialaccept.core.questions import Question


class TrialAcceptError(Exception):
    """The run cannot go on; the message says where, what was found and what to do."""


class UsageError(TrialAcceptError):
    """A wrong argument, setting or config."""


class InputError(TrialAcceptError):
    """A file or frame that cannot be read as trial results.

    `questions` are those whose answers may let it be read.
    """

    def __init__(self, *args: object, questions: Sequence["Question"] = ()) -> None:
        super().__init__(*args)
        self.questions = list(questions)


class PluginError(TrialAcceptError):
    """A plugin that is broken, or that clashes with another."""


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Around the import of a library that only this extra installs."""
    try:
        yield
    except ImportError as error:
        raise UsageError(
            f"This needs {error.name}, which is not installed. In a clone of trialaccept, run: "
            f'pip install ".[{extra}]"'
        ) from None


def nearest(name: str, choices: Iterable[str], cutoff: float = 0.7) -> str | None:
    matches = get_close_matches(name.lower(), list(choices), n=1, cutoff=cutoff)
    return matches[0] if matches else None


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them all."""
    known = list(choices)
    match = nearest(name, known)
    return f"Did you mean {match!r}?" if match else f"Choose from: {', '.join(known)}."


def describe(error: BaseException) -> str:
    """An exception's type and first line."""
    lines = str(error).strip().splitlines()
    return f"{type(error).__name__}: {lines[0]}" if lines else type(error).__name__


def explained(error: Exception) -> str:
    """One of our errors, or else a lack of memory or disk, in a line."""
    if isinstance(error, MemoryError):
        return "There is not enough memory. Lower --partition-rows, or split the input."
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}. If the temporary disk is full, set TMPDIR."
    return str(error)
