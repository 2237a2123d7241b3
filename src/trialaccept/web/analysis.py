"""From a request to a result. Settings are built here key by key, never passed through."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from werkzeug.datastructures import FileStorage, MultiDict

from trialaccept.core.errors import UsageError
from trialaccept.core.settings import ReadOptions, validated
from trialaccept.engine.result import Result
from trialaccept.plugin.measure import Measure
from trialaccept.present.outcome import rejection_lines
from trialaccept.stages.analyses import DEFAULT
from trialaccept.web import limits
from trialaccept.web.fields import FILE_DEFAULTS, FILE_OPTIONS
from trialaccept.web.rows import as_cells, as_frame, as_rows, parsed
from trialaccept.web.typed import Mistakes, Problem, form_problems, with_rejections
from trialaccept.web.wording import UPLOADS, for_upload

Form = MultiDict[str, str]
_JSON_KEYS = ("rows", "defaults", "analyses")


def _run(sources: Sequence[Any], **settings: Any) -> Result:
    return Result(limits.LimitedJob.plan(sources, settings).run())


def _analyses(form: Form) -> list[str]:
    return list(dict.fromkeys([*DEFAULT, *form.getlist("priors")]))


def from_json(body: object) -> Result:
    if not isinstance(body, dict):
        raise UsageError('Send an object, as in {"rows": [{"trial": "EARNEST", ...}]}.')
    if unknown := sorted(set(body) - set(_JSON_KEYS)):
        raise UsageError(f"{unknown[0][:60]!r} is not taken here. Use: {', '.join(_JSON_KEYS)}.")
    analyses = body.get("analyses", list(DEFAULT))
    if not isinstance(analyses, list) or not all(isinstance(name, str) for name in analyses):
        raise UsageError('analyses must be a list of names, as in ["frequentist"].')
    defaults = {k: v for k, v in as_cells(body.get("defaults", {})).items() if v is not None}
    frame = as_frame(as_rows(body.get("rows")))
    return _run([frame], defaults=defaults, analyses=list(dict.fromkeys(analyses)))


def from_trials(form: Form, measures: Mapping[str, Measure]) -> Result:
    """All of the typed trials or none, so that a report never quietly lacks one."""
    trials = as_rows(parsed(form["trials"]))
    problems = list(form_problems(trials, measures))
    faulty = {(problem.trial, problem.field) for problem in problems}
    rows = [
        {
            name: None if name == "thresholds" and (index, name) in faulty else value
            for name, value in {"trial": None, **trial}.items()
            if name != "form"
        }
        for index, trial in enumerate(trials)
    ]
    result = _run([as_frame(rows)], analyses=_analyses(form))
    if problems := with_rejections(problems, result.rejected):
        raise Mistakes(problems)
    return result


def from_files(form: Form, uploads: Sequence[FileStorage]) -> Result:
    uploads = [upload for upload in uploads if upload.filename]
    if not uploads:
        raise UsageError("Choose at least one file.")
    limits.at_most(len(uploads), limits.FILES, "files")
    read, columns = _read_options(form), _columns(form)
    defaults = {f.name: text for f in FILE_DEFAULTS if (text := form.get(f.name, "").strip())}
    group = form.get("group_by", "").strip()
    pool_by = [name.strip() for name in form.get("pool_by", "").split(";") if name.strip()]
    with TemporaryDirectory() as scratch:
        # One level down, because a reader may look for a file's companions beside its folder.
        folder = Path(scratch, UPLOADS)
        folder.mkdir()
        paths = [_saved(upload, folder) for upload in uploads]
        # The files share what may be unpacked, but each must itself fit.
        largest = max(path.stat().st_size for path in paths) >> 20
        read["max_megabytes"] = max(largest + 1, limits.EXPANDED_MEGABYTES // len(paths))
        result = _run(
            paths,
            defaults=defaults,
            columns=columns,
            read=read,
            analyses=_analyses(form),
            group_by=[group] if group else [],
            pool_by=pool_by,
        )
    if result.results.is_empty():
        manifest = result.manifest
        lines = (*manifest["skipped"], *manifest["warnings"])
        lines = ("No row could be analysed.", *lines, *rejection_lines(result.rejected.lazy()))
        raise Mistakes([Problem(for_upload(line), "files") for line in lines])
    return result


def _saved(upload: FileStorage, folder: Path) -> Path:
    """Under its own name, which readers go by, but with no part that could leave the folder."""
    name = re.split(r"[/\\]", upload.filename or "")[-1]
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", name).strip(". ") or "file"
    path = folder / name.encode(errors="replace")[-200:].decode(errors="ignore")
    if path.suffix.lower() == ".toml":
        raise UsageError(f"{name}: a config is not taken here. Upload the data files themselves.")
    if path.exists():
        raise UsageError(f"Two files are named {name}. Rename one of them.")
    upload.save(path)
    return path


def _read_options(form: Form) -> dict[str, Any]:
    options: dict[str, Any] = {}
    problems = []
    for field in FILE_OPTIONS:
        if text := form.get(field.name, "").strip():
            items = [item.strip() for item in text.split(";") if item.strip()]
            options[field.name] = items if field.name in ("missing", "ignore", "control") else text
            try:
                validated(ReadOptions, {field.name: options[field.name]}, "")
            except UsageError:
                problems.append(Problem(f"{text[:60]!r} does not fit. {field.hint}", field.name))
    if problems:
        raise Mistakes(problems)
    return options


def _columns(form: Form) -> dict[str, str]:
    columns: dict[str, str] = {}
    for column, typed in zip(form.getlist("column"), form.getlist("header"), strict=False):
        header = typed.strip()
        if (column or header) and not (column and header):
            raise Mistakes([Problem("Give both the header and what it holds.", "columns")])
        if column and columns.setdefault(column, header) != header:
            raise Mistakes([Problem(f"Two headers hold {column}. Remove one.", "columns")])
    return columns
