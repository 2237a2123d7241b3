"""The `trial` command: an answer for one pasted result."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from trialaccept.cli import asking
from trialaccept.core.errors import InputError, TrialAcceptError
from trialaccept.core.questions import Question, unused_answers
from trialaccept.core.settings import ReadOptions, validated
from trialaccept.engine.job import Job
from trialaccept.plugin import registry
from trialaccept.present.run import terminal
from trialaccept.present.run.study import Study
from trialaccept.present.run.terminal import say
from trialaccept.present.trial import answer
from trialaccept.reading.sentences import Pasted, read_sentence
from trialaccept.reading.sources.frames import from_rows
from trialaccept.web.rows import finite


def trial(text: str, given: Mapping[str, Any], as_json: bool) -> None:
    try:
        pasted = asking.answered(given, lambda settings: _read(text, settings))
        study = _analysed(pasted, given)
    except TrialAcceptError as error:
        questions = error.questions if isinstance(error, InputError) else []
        if as_json:
            print(
                json.dumps({"error": str(error), "questions": [*map(asdict, questions)]}, indent=2)
            )
        if any(question.id == "margin" for question in questions):
            say("To give the margin, add --set unacceptable=VALUE and its benefit.", stderr=True)
        raise
    comparison, choices = study.shown[0], [choice.text for choice in pasted.choices]
    if as_json:
        row = study.results.collect().row(0, named=True)
        record = {**row, "sentence": answer.in_brief(comparison), "choices": choices}
        print(json.dumps(finite(record), indent=2))
    else:
        terminal.print_comparison(comparison)
        if comparison["benefit"] is None:
            say("Add --set benefit=lower if the outcome is bad, or benefit=higher if it is good.")
    for choice in choices:
        say(f"Read: {choice}", stderr=True)
    for assumption in study.manifest["assumptions"]:
        say(f"Assumed: {assumption}", stderr=True)
    for warning in unused_answers(given["read"].get("answers", {}), pasted.choices):
        say(f"Warning: {warning}", stderr=True)
    asking.tell([])


def _read(text: str, given: Mapping[str, Any]) -> tuple[Pasted, list[Question]]:
    options = validated(ReadOptions, given["read"], "the flags")
    return read_sentence(text, registry.load(), options, given["defaults"]), []


def _analysed(pasted: Pasted, given: Mapping[str, Any]) -> Study:
    if "estimate" in pasted.cells and "measure" not in pasted.cells:
        raise InputError(
            'The text names no measure. Put one first, as in "HR 0.74 (0.65 to 0.85)".'
        )
    # With only one result, what the user sets is its own, and no assumption for a run.
    row = {"trial": "This trial", **given["defaults"], **pasted.cells}
    defaults = {name: value for name, value in given["defaults"].items() if name != "measure"}
    study = Job.plan([from_rows([row])], {**given, "defaults": defaults, "read": {}}).run()
    if not study.analysed:
        raise InputError(study.tables["rejected"].collect()["reason"][0])
    return study
