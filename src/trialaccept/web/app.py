"""The routes. Nothing outlives a request: a download is the same request made again."""

import traceback
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any

from flask import Flask, abort, current_app, render_template, request, send_file
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from trialaccept.core.errors import InputError, PluginError, UsageError
from trialaccept.engine.result import Result
from trialaccept.plugin import registry
from trialaccept.plugin.measure import Measure
from trialaccept.present.numbers import counted
from trialaccept.present.outcome import rejection_lines
from trialaccept.web import analysis, downloads, fields, limits, security
from trialaccept.web.papers import examples
from trialaccept.web.rows import finite, parsed
from trialaccept.web.typed import Mistakes, Problem
from trialaccept.web.wording import for_upload, without_paths

_TABLES = ("results", "accept", "distributions", "rejected")


def create_app(host: str = "127.0.0.1") -> Flask:
    """The WSGI application, for a server that listens on `host`."""
    app = Flask(__name__)
    app.config.update(MAX_CONTENT_LENGTH=limits.REQUEST_BYTES, MAX_FORM_MEMORY_SIZE=8 << 20)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.before_request(partial(security.check_sender, host))
    app.after_request(security.add_headers)
    app.register_error_handler(Exception, _failed)
    installed = registry.load()
    page = _page_values(installed)
    # The limits bound one analysis, so one at a time bounds the memory.
    working = Lock()

    @app.get("/")
    def form() -> str:
        return render_template("form.html", **page)

    @app.get("/frame")
    def frame() -> str:
        return render_template("frame.html")

    @app.get("/example.csv")
    def example() -> ResponseReturnValue:
        return send_file("examples/accept_paper.csv", as_attachment=True)

    @app.post("/report")
    def report() -> ResponseReturnValue:
        with working:
            result = _from_page(installed.measures)
            return {"report": result.report(), **_summary(result)}

    @app.post("/download/<kind>")
    def download(kind: str) -> ResponseReturnValue:
        if kind not in downloads.TABLES | downloads.FIGURES:
            abort(404)
        with working:
            name, content = downloads.download(_from_page(installed.measures), kind)
        return send_file(content, as_attachment=True, download_name=name)

    @app.post("/api/analyse")
    def api() -> ResponseReturnValue:
        if not request.is_json:
            abort(415, "Send JSON, with the header Content-Type: application/json.")
        with working:
            result = analysis.from_json(parsed(request.get_data()))
            tables = {name: finite(result.tables[name].to_dicts()) for name in _TABLES}
        return {**tables, **{key: result.manifest[key] for key in ("warnings", "assumptions")}}

    return app


def _page_values(installed: registry.Registry) -> dict[str, Any]:
    def scale(measure: Measure) -> str:
        other = "ratio" if measure.scale == "log" else "difference"
        return "proportion" if measure.proportion else other

    measures = [
        {"name": name, "title": m.title, "scale": scale(m), "forms": list(installed.forms(name))}
        for name, m in installed.measures.items()
    ]
    labels = {name: field.label for name, field in fields.TRIAL_FIELDS.items()}
    return {
        "fields": fields,
        "limits": limits,
        "downloads": downloads,
        "measures": measures,
        "columns": {name: labels.get(name, name) for name in installed.columns},
        "examples": examples(installed.measures),
    }


def _from_page(measures: Mapping[str, Measure]) -> Result:
    if "trials" in request.form:
        return analysis.from_trials(request.form, measures)
    try:
        return analysis.from_files(request.form, request.files.getlist("files"))
    except PluginError:
        problem = "A file could not be read. Save it again as CSV or Excel."
        raise Mistakes([Problem(problem, "files")]) from None
    except (InputError, UsageError) as error:
        lines = for_upload(without_paths(str(error))).splitlines()
        raise Mistakes([Problem(line, "files") for line in lines[:20]]) from None


def _summary(result: Result) -> dict[str, Any]:
    summary = f"{counted(result.results.height, 'comparison')} analysed."
    notes = [*(f"Skipped {line}" for line in result.manifest["skipped"][:20])]
    notes += result.manifest["warnings"][:20]
    notes += [f"Assumed: {line}" for line in result.manifest["assumptions"][:20]]
    if result.rejected.height:
        summary += f" {counted(result.rejected.height, 'row')} rejected."
        notes += rejection_lines(result.rejected.lazy())
    return {"summary": summary, "notes": list(map(for_upload, notes))}


def _failed(error: Exception) -> ResponseReturnValue:
    # To the page, a slip in the form is an ordinary answer and no failure of the request.
    mistaken = 200 if request.endpoint == "report" else 400
    if isinstance(error, Mistakes):
        return {"problems": error.problems}, mistaken
    if isinstance(error, InputError | UsageError):
        return {"error": without_paths(str(error))}, mistaken
    if isinstance(error, HTTPException):
        large = f"The request is too large; files may total {limits.UPLOAD_MEGABYTES} MB."
        message = f"{large} {limits.LARGER}" if error.code == 413 else error.description
        return {"error": message}, error.code or 500
    # An exception's message can quote the data, so only its type and place are logged.
    place = traceback.extract_tb(error.__traceback__)[-1]
    current_app.logger.error(
        "%s at %s:%s", type(error).__name__, Path(place.filename).name, place.lineno
    )
    return {"error": "trialaccept failed on this input. `trialaccept run` will say more."}, 500
