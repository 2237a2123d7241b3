"""The record of what a run read, how it was set up and what it wrote."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from itertools import accumulate
from typing import Any

from trialaccept._version import __version__
from trialaccept.core.columns import BUILT_IN_DEFAULTS
from trialaccept.core.questions import unused_answers
from trialaccept.plugin.context import Context
from trialaccept.reading.sources.inputs import Inputs

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "polars", "pandera", "pluggy", "altair")
_version = cache(version)


def manifest(
    context: Context,
    inputs: Inputs,
    rows: Mapping[str, int],
    seconds: Mapping[str, float],
    partitions: Mapping[str, int],
) -> dict[str, Any]:
    settings = context.settings.model_dump(mode="json")
    settings["defaults"] = {k: str(v) for k, v in BUILT_IN_DEFAULTS.items()} | settings["defaults"]
    return {
        "package": "trialaccept",
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **reading_record(inputs, context.settings.read.answers),
        "settings": settings,
        "versions": {
            "trialaccept": __version__,
            "python": platform.python_version(),
            **{name: _version(name) for name in _LIBRARIES},
        },
        "plugins": context.registry.versions,
        "rows": {"input": sum(source.rows for source in inputs.sources), **rows},
        "partitions": dict(partitions),
        "seconds": dict(seconds),
    }


def reading_record(inputs: Inputs, answers: Mapping[str, str]) -> dict[str, Any]:
    """What was read and how, which is known before anything is computed."""
    firsts = accumulate((source.rows for source in inputs.sources), initial=1)
    choices = [(s.name, choice) for s in (*inputs.sources, *inputs.design) for choice in s.choices]
    unused = unused_answers(answers, (choice for _, choice in choices))
    return {
        "inputs": [
            {
                "name": source.name,
                "reader": source.reader,
                "sha256": source.sha256,
                "first_row": first,
                "rows": source.rows,
                "columns": {h.column: h.text for h in source.headers if h.column},
                "messages": list(source.messages),
                "assumptions": list(source.assumptions),
            }
            for source, first in zip(inputs.sources, firsts, strict=False)
        ],
        "design": [
            {"name": sheet.name, "sha256": sheet.sha256, "lines": sheet.rows}
            for sheet in inputs.design
        ],
        "questions": [asdict(question) for question in inputs.questions()],
        "choices": [{**asdict(choice), "source": name} for name, choice in choices],
        "warnings": [*unused, *inputs.warnings()],
        "assumptions": inputs.assumptions(),
        "counts": dict(inputs.counts),
        "skipped": inputs.skipped,
    }
