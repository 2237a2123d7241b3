"""The `trial` command: an answer for one pasted result."""

from collections.abc import Mapping
from typing import Any

from trialaccept.core.errors import InputError
from trialaccept.engine.job import Job
from trialaccept.plugin import registry
from trialaccept.present.run import terminal
from trialaccept.present.run.terminal import say
from trialaccept.reading.sentences import read_sentence
from trialaccept.reading.sources.frames import from_rows


def trial(sentence: str, given: Mapping[str, Any]) -> None:
    cells = read_sentence(sentence, registry.load()).cells
    if "estimate" in cells and "measure" not in {*cells, *given["defaults"]}:
        raise InputError(
            'The text names no measure. Put one first, as in "HR 0.74 (0.65 to 0.85)".'
        )
    if "measure" in given["defaults"] and cells.get("measure") in ("ratio", "difference"):
        del cells["measure"]
    # With only one result, what the user sets is its own, and no assumption for a run.
    study = Job.plan(
        [from_rows([{"trial": "This trial", **given["defaults"], **cells}])], given
    ).run()
    if not study.analysed:
        raise InputError(study.tables["rejected"].collect()["reason"][0])
    terminal.print_comparison(study.shown[0])
    if study.shown[0]["benefit"] is None:
        say("Add --set benefit=lower if the outcome is bad, or benefit=higher if it is good.")
    for assumption in study.manifest["assumptions"]:
        say(f"Assumed: {assumption}", stderr=True)
