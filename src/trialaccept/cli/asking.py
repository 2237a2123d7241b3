"""Putting an input's questions: in a terminal one by one, and elsewhere as commands to run."""

import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import click

from trialaccept.core.errors import InputError
from trialaccept.core.questions import Question, with_flags
from trialaccept.present.run.terminal import console, say
from trialaccept.present.shared.numbers import counted

T = TypeVar("T")
# An attempt to read with these settings: what it read, and the questions that are left.
Attempt = Callable[[Mapping[str, Any]], tuple[T, Sequence[Question]]]
_SHOWN = 5


def answered(given: Mapping[str, Any], attempt: Attempt[T]) -> T:
    """What `attempt` reads once the user has answered all that they will.

    With no terminal nothing is asked. The caller tells of the questions left, with `tell`.
    """
    skipped: list[Question] = []
    while True:
        try:
            read, questions = attempt(given)
        except InputError as error:
            if not (flags := _ask(error.questions, skipped)):
                raise
        else:
            if not (flags := _ask(questions, skipped)):
                return read
        given = with_flags(given, flags)
        _meta().setdefault("trialaccept.answers", []).extend(flags)


def tell(questions: Sequence[Question]) -> None:
    """The command that repeats the answers given, and one for each option of the open questions."""
    if _meta().get("trialaccept.answers"):
        say(f"To repeat this with the same answers:\n  {_command()}", stderr=True)
    for question in questions[:_SHOWN]:
        _introduce(question, "Question")
        for number, option in enumerate(question.options, 1):
            say(f"  {number}. {option.label}\n     {_command(option.flags)}", stderr=True)
    if more := len(questions[_SHOWN:]):
        say(
            f"\n… and {counted(more, 'more question')}. "
            "`trialaccept check --json`, on the same input, lists them all.",
            stderr=True,
        )


def in_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def _ask(questions: Sequence[Question], skipped: list[Question]) -> list[str]:
    """The flags that the user chose. What they pass over is added to `skipped`."""
    # Standard input cannot be read twice.
    if not in_terminal() or "-" in _meta()["trialaccept.words"]:
        return []
    waiting = [question for question in questions if question not in skipped]
    flags: list[str] = []
    settled: list[list[str]] = []
    for place, question in enumerate(waiting):
        if any(option.flags in settled for option in question.options):
            continue
        _introduce(question, f"Question {place + 1:,} of {len(waiting):,}")
        reply = _reply(question)
        if not reply.isdigit():
            skipped += waiting[place:] if reply == "a" else [question]
            if reply == "a":
                break
            continue
        settled.append(question.options[int(reply) - 1].flags)
        flags += settled[-1]
        # Any other flag may settle or change the questions that follow, so read again first.
        if set(settled[-1][::2]) != {"--answer"}:
            break
    return flags


def _reply(question: Question) -> str:
    """An option's number, nothing to skip the question, or "a" to skip them all."""
    numbers = [str(number) for number in range(1, len(question.options) + 1)]
    for number, option in zip(numbers, question.options, strict=True):
        say(f"  {number}. {option.label}", stderr=True)
    while True:
        prompt = f"Choose 1 to {numbers[-1]} (Enter to skip, a to skip all): "
        console(stderr=True).print(prompt, end="", soft_wrap=True)
        reply = (sys.stdin.readline() or "a").strip().lower()
        if reply in (*numbers, "", "a"):
            return reply


def _introduce(question: Question, title: str) -> None:
    say(f"\n{title}{f' ({question.source})' * bool(question.source)}", stderr=True, style="bold")
    say(question.text, stderr=True)


def _command(flags: Sequence[str] = ()) -> str:
    """This command as it was typed, with the answers so far and these flags."""
    words, answers = _meta()["trialaccept.words"], _meta().get("trialaccept.answers", [])
    end = words.index("--") if "--" in words else len(words)
    typed = _laid_over(_laid_over(words[:end], answers), flags)
    return shlex.join(["trialaccept", *typed, *words[end:]])


def _laid_over(words: Sequence[str], flags: Sequence[str]) -> list[str]:
    """A column may be given only once, so an option's value takes the place of an earlier one."""
    kept = [*words]
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        name = value.partition("=")[0] + "="
        for at, (word, given) in enumerate(pairwise(kept)):
            if word == flag and flag in ("--set", "--column") and given.startswith(name):
                del kept[at : at + 2]
                break
        kept += [flag, value]
    return kept


def _meta() -> dict[str, Any]:
    return click.get_current_context().meta
