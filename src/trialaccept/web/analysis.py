"""From a request to a study. Settings are built here key by key, never passed through."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w
from werkzeug.datastructures import MultiDict

from trialaccept.core.errors import InputError, PluginError, UsageError
from trialaccept.core.settings import ReadOptions, validated
from trialaccept.present.run.outcome import rejection_lines
from trialaccept.present.run.study import Study
from trialaccept.stages.shared.analyses import DEFAULT
from trialaccept.web import clinician, limits
from trialaccept.web.answers import with_answers
from trialaccept.web.fields import FILE_DEFAULTS, FILE_OPTIONS
from trialaccept.web.paths import UPLOADS, without_paths
from trialaccept.web.rows import as_cells, as_frame, as_rows, parsed
from trialaccept.web.typed import Mistakes, Problem, form_problems, with_rejections

Form = MultiDict[str, str]
Uploads = Sequence[tuple[str, bytes]]  # each file's name and content
_JSON_KEYS = ("rows", "defaults", "analyses", "flags")


def _run(sources: Sequence[Any], *, brief: bool = False, **settings: Any) -> Study:
    job = limits.LimitedJob.of(sources, settings)
    return (job.in_brief() if brief else job).run()


def analyses(form: Form) -> list[str]:
    return list(dict.fromkeys([*DEFAULT, *form.getlist("priors")]))


def from_json(body: object) -> Study:
    if not isinstance(body, dict):
        raise UsageError('Send an object, as in {"rows": [{"trial": "EARNEST", ...}]}.')
    if unknown := sorted(set(body) - set(_JSON_KEYS)):
        raise UsageError(f"{unknown[0][:60]!r} is not taken here. Use: {', '.join(_JSON_KEYS)}.")
    names = body.get("analyses", list(DEFAULT))
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise UsageError('analyses must be a list of names, as in ["frequentist"].')
    defaults = {k: v for k, v in as_cells(body.get("defaults", {})).items() if v is not None}
    frame = as_frame(as_rows(body.get("rows")))
    settings = {"defaults": defaults, "analyses": list(dict.fromkeys(names))}
    return _run([frame], **with_answers(settings, body.get("flags", [])))


def from_page(form: Form, uploads: Uploads, *, brief: bool = False) -> Study:
    """If `brief`, typed trials get only the tables of their sentences and curves."""
    if "trials" in form:
        return _from_trials(form, brief)
    with saved(form, uploads) as (paths, settings):
        study = _run(paths, **settings)
    if not study.analysed:
        lines = (*study.manifest["skipped"], *study.manifest["warnings"])
        lines = ("No row could be analysed.", *lines, *rejection_lines(study.tables["rejected"]))
        raise Mistakes([Problem(line, "files") for line in lines])
    return study


def _from_trials(form: Form, brief: bool) -> Study:
    """All of the typed trials or none, so that a report never quietly lacks one."""
    registry = limits.installed()
    asked = [
        clinician.as_cells(trial, registry.measures, index)
        for index, trial in enumerate(as_rows(parsed(form["trials"])))
    ]
    trials = [trial for trial, _ in asked]
    problems = [
        *form_problems(trials, registry),
        *(problem for _, slips in asked for problem in slips),
    ]
    faulty = {(problem.trial, problem.field) for problem in problems}
    rows = [
        {
            name: None if name == "thresholds" and (index, name) in faulty else value
            for name, value in {"trial": None, **trial}.items()
            if name != "form"
        }
        for index, trial in enumerate(trials)
    ]
    pooled = ["measure"] if form.get("pool") and len(rows) > 1 else []
    study = _run([as_frame(rows)], brief=brief, analyses=analyses(form), pool_by=pooled)
    if problems := with_rejections(problems, study.tables["rejected"].collect()):
        raise Mistakes(problems)
    return study


@contextmanager
def saved(form: Form, uploads: Uploads) -> Iterator[tuple[list[Path], dict[str, Any]]]:
    """The files on disk and the settings for them. A fault in either shows beside the files."""
    try:
        if not uploads:
            raise UsageError("Choose at least one file.")
        limits.at_most(len(uploads), limits.FILES, "files")
        settings = _settings(form)
        # The files share what may be unpacked, but each must itself fit.
        largest = max(len(content) for _, content in uploads) >> 20
        settings["read"]["max_megabytes"] = max(
            largest + 1, limits.EXPANDED_MEGABYTES // len(uploads)
        )
        with TemporaryDirectory() as scratch:
            # One level down, because a reader may look for a file's companions beside its folder.
            folder = Path(scratch, UPLOADS)
            folder.mkdir()
            yield [_saved(name, content, folder) for name, content in uploads], settings
    except PluginError:
        problem = "A file could not be read. Save it again as CSV or Excel."
        raise Mistakes([Problem(problem, "files")]) from None
    except (InputError, UsageError) as error:
        lines = without_paths(str(error)).splitlines()
        raise Mistakes([Problem(line, "files") for line in lines[:20]]) from None


def _settings(form: Form) -> dict[str, Any]:
    read = _read_options(form)
    if unused := form.getlist("unused"):
        read["ignore"] = [*read.get("ignore", ()), *unused]
    settings = {
        "analyses": analyses(form),
        "group_by": _items(form.get("group_by", "")),
        "pool_by": _items(form.get("pool_by", "")),
        "defaults": {name: text for name in FILE_DEFAULTS if (text := form.get(name, "").strip())},
        "columns": _columns(form),
        "read": read,
    }
    return with_answers(settings, form.getlist("flags"))


def config(form: Form, uploads: Uploads) -> str:
    """A config that repeats the run, if it is put beside the files."""
    settings = {"inputs": [_plain_name(name) for name, _ in uploads], **_settings(form)}
    settings["read"] = validated(ReadOptions, settings["read"], "").model_dump(exclude_unset=True)
    advice = "# Put this beside the data, and run: trialaccept run trialaccept.toml --out out\n"
    return advice + tomli_w.dumps({key: value for key, value in settings.items() if value})


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(";") if item.strip()]


def _plain_name(name: str) -> str:
    """Its own, which readers go by, but with no part that could leave the folder."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ") or "file"
    return name.encode(errors="replace")[-200:].decode(errors="ignore")


def _saved(name: str, content: bytes, folder: Path) -> Path:
    path = folder / _plain_name(name)
    if path.suffix.lower() == ".toml":
        raise UsageError(
            f"{path.name}: a config is not taken here. Upload the data files themselves."
        )
    if path.exists():
        raise UsageError(f"Two files are named {path.name}. Rename one of them.")
    path.write_bytes(content)
    return path


def _read_options(form: Form) -> dict[str, Any]:
    options: dict[str, Any] = {}
    problems = []
    for field in FILE_OPTIONS:
        if text := form.get(field.name, "").strip():
            options[field.name] = (
                _items(text) if field.name in ("missing", "ignore", "control") else text
            )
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
            message = f"{columns[column]!r} and {header!r} are set to the same thing. Change one."
            raise Mistakes([Problem(message, "columns")])
    return columns
