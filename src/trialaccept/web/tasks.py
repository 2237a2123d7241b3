"""What a worker does for each route. Arguments and answers are plain data."""

import json
import traceback
from pathlib import Path
from typing import Any

from trialaccept.core.errors import InputError, UsageError, explained
from trialaccept.core.settings import ReadOptions, validated
from trialaccept.engine.result import Result
from trialaccept.present.run.figures import Figures
from trialaccept.present.run.outcome import rejection_lines
from trialaccept.present.run.report import fragment
from trialaccept.present.run.report import report as whole_report
from trialaccept.present.run.study import FEW, Study
from trialaccept.present.shared.numbers import counted
from trialaccept.reading.sentences import read_sentence
from trialaccept.web import analysis, browsing, downloads, preview
from trialaccept.web.analysis import Form, Uploads
from trialaccept.web.answers import with_answers
from trialaccept.web.clinician import as_fields
from trialaccept.web.limits import installed
from trialaccept.web.paths import without_paths
from trialaccept.web.rows import finite, parsed
from trialaccept.web.typed import Mistakes

_TABLES = ("results", "accept", "distributions", "rejected")


class Crash(Exception):
    """An unexpected failure, by its type and place alone: its message could quote the data."""


def without_data(error: Exception) -> Exception:
    if isinstance(error, Mistakes):
        return error
    if isinstance(error, InputError):
        return InputError(without_paths(str(error)), questions=error.questions)
    if isinstance(error, UsageError | OSError | MemoryError):
        return UsageError(without_paths(explained(error)))
    place = traceback.extract_tb(error.__traceback__)[-1]
    return Crash(f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}")


def warm_up() -> None:
    """Load all that a first answer needs."""
    trial = {"trial": "A", "form": "published", "measure": "hazard_ratio", "aim": "better"}
    answer(Form({"trials": json.dumps([{**trial, "estimate": "0.8", "ci_lower": "0.7"}])}), [])


def _summary(study: Study) -> dict[str, Any]:
    summary, manifest = f"{counted(study.analysed, 'comparison')} analysed.", study.manifest
    notes = [*(f"Skipped {line}" for line in manifest["skipped"][:20]), *manifest["warnings"][:20]]
    notes += [f"Assumed: {line}" for line in manifest["assumptions"][:20]]
    if rejected := manifest["rows"]["rejected"]:
        summary += f" {counted(rejected, 'row')} rejected."
        notes += rejection_lines(study.tables["rejected"])
    if study.questions:
        summary += f" {counted(len(study.questions), 'question')} still open."
    return {"summary": summary, "notes": notes}


def answer(form: Form, uploads: Uploads) -> dict[str, Any]:
    """Only the sentence and the curve, which must keep up with the typing."""
    return fragment("answer", Figures(analysis.from_page(form, uploads, brief=True)))


def view(form: Form, uploads: Uploads) -> dict[str, Any]:
    study = analysis.from_page(form, uploads)
    if study.analysed <= FEW:
        return {**_summary(study), **fragment("whole", Figures(study))}
    return {**_summary(study), **browsing.opening(study), "parts": browsing.parts(study)}


def opened(kind: str, key: int, analyses: list[str], part: bytes) -> dict[str, Any]:
    return browsing.in_full(browsing.unpacked(part, analyses), kind, key)


def report(form: Form, uploads: Uploads) -> dict[str, Any]:
    study = analysis.from_page(form, uploads)
    return {"report": whole_report(Figures(study)), **_summary(study)}


def download(form: Form, uploads: Uploads, kind: str) -> tuple[str, bytes]:
    if kind == "config":
        return "trialaccept.toml", analysis.config(form, uploads).encode()
    return downloads.download(Result(analysis.from_page(form, uploads)), kind)


def first_rows(form: Form, uploads: Uploads) -> dict[str, Any]:
    return preview.preview(form, uploads)


def sentence(form: Form) -> dict[str, Any]:
    given = with_answers({"read": {}, "defaults": {}}, form.getlist("flags"))
    options = validated(ReadOptions, given["read"], "answers")
    pasted = read_sentence(form.get("text", ""), installed(), options, given["defaults"])
    return {
        "fields": as_fields({**given["defaults"], **pasted.cells}, installed().measures),
        "assumptions": [choice.text for choice in pasted.choices if choice.by == "evidence"],
    }


def api(body: bytes) -> dict[str, Any]:
    study = analysis.from_json(parsed(body))
    tables = {name: finite(study.tables[name].collect().to_dicts()) for name in _TABLES}
    said = {key: study.manifest[key] for key in ("warnings", "assumptions", "questions")}
    return {**tables, **said}
