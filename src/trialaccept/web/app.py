"""The routes. Nothing outlives a request: a download is the same request made again."""

import json
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from io import BytesIO
from typing import Any

from flask import Flask, Response, abort, current_app, render_template, request, send_file
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from trialaccept.core.errors import InputError, UsageError
from trialaccept.present.run.study import Study
from trialaccept.web import analysis, browsing, downloads, fields, limits, security, tasks
from trialaccept.web.papers import examples
from trialaccept.web.typed import Mistakes
from trialaccept.web.workers import Gone, Workers

_SHARED = {
    **{f"report.{kind}": "static" for kind in ("css", "js")},
    **{f"{name}.min.js": "vendor" for name in ("vega", "vega-lite")},
}
_OF_THE_PAGE = {
    "report": tasks.report,
    "answer": tasks.answer,
    "view": tasks.view,
    "preview": tasks.first_rows,
}


def create_app(host: str = "127.0.0.1", stored: Study | None = None) -> Flask:
    """The WSGI application for a server that listens on `host`, and may browse a result."""
    app = Flask(__name__)
    app.config.update(MAX_CONTENT_LENGTH=limits.REQUEST_BYTES, MAX_FORM_MEMORY_SIZE=8 << 20)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.before_request(partial(security.check_sender, host))
    app.after_request(security.add_headers)
    app.register_error_handler(Exception, _failed)
    app.extensions["workers"] = Workers()
    installed = limits.installed()
    page = {"fields": fields, "limits": limits, "downloads": downloads, "stored": bool(stored)}
    page |= {**fields.page_values(installed), "examples": examples(installed.measures)}

    @app.get("/")
    def form() -> str:
        return render_template("page.html", **page)

    @app.get("/shared/<name>")
    def shared(name: str) -> ResponseReturnValue:
        if name not in _SHARED:
            abort(404)
        return send_file(str(files("trialaccept.present") / _SHARED[name] / name))

    @app.get("/frame")
    def frame() -> str:
        return render_template("frame.html")

    @app.get("/example.csv")
    def example() -> ResponseReturnValue:
        return send_file("examples/accept_paper.csv", as_attachment=True)

    @app.post(f"/<any({', '.join(_OF_THE_PAGE)}):name>")
    def of_the_page(name: str) -> Any:
        return _with_the_form(_OF_THE_PAGE[name])

    @app.post("/sentence")
    def sentence() -> Any:
        return _by_a_worker(tasks.sentence, analysis.Form(request.form))

    @app.post("/download/<kind>")
    def download(kind: str) -> ResponseReturnValue:
        if kind not in (*downloads.TABLES, *downloads.FIGURES, "config"):
            abort(404)
        name, content = _with_the_form(tasks.download, kind)
        return send_file(BytesIO(content), as_attachment=True, download_name=name)

    @app.post("/open/<any(results, pools):kind>/<int(max=1000000000000):key>")
    def in_full(kind: str, key: int) -> Any:
        if "part" in request.files:
            part = request.files["part"].read()
            return _by_a_worker(tasks.opened, kind, key, analysis.analyses(request.form), part)
        if stored is None or (kind == "pools" and stored.table("pooled") is None):
            abort(404)
        return browsing.in_full(stored, kind, key)

    @app.post("/api/analyse")
    def api() -> Any:
        if not request.is_json:
            abort(415, "Send JSON, with the header Content-Type: application/json.")
        return _by_a_worker(tasks.api, request.get_data())

    if stored is not None:
        corpus = browsing.opening(stored)
        opening = json.dumps(corpus, allow_nan=False).encode()
        for kind, lines in corpus["lines"].items():
            for line in lines[:1]:  # so that the first to be opened is as quick as the rest
                browsing.in_full(stored, kind, line[0])
        app.add_url_rule(
            "/stored", "stored", lambda: Response(opening, mimetype="application/json")
        )
    return app


def _with_the_form(task: Callable[..., Any], *more: object) -> Any:
    uploads = [
        (file.filename, file.read()) for file in request.files.getlist("files") if file.filename
    ]
    return _by_a_worker(task, analysis.Form(request.form), uploads, *more, heavy=bool(uploads))


def _by_a_worker(task: Callable[..., Any], *arguments: object, heavy: bool = False) -> Any:
    heavy = heavy or (task is not tasks.opened and (request.content_length or 0) > 100_000)
    gone = request.environ.get("waitress.client_disconnected", lambda: False)
    return current_app.extensions["workers"].run(task, *arguments, heavy=heavy, gone=gone)


def _failed(error: Exception) -> ResponseReturnValue:
    # To the page, a slip in the form is an ordinary answer and no failure of the request.
    mistaken = 200 if request.endpoint in ("of_the_page", "sentence") else 400
    if isinstance(error, HTTPException):
        return {
            "error": limits.TOO_LARGE if error.code == 413 else error.description
        }, error.code or 500
    if isinstance(error, Gone):
        return {"error": "The request was given up."}, 408
    error = error if isinstance(error, tasks.Crash) else tasks.without_data(error)
    if isinstance(error, Mistakes):
        return {"problems": error.problems}, mistaken
    if isinstance(error, InputError) and error.questions:
        return {"error": str(error), "questions": error.questions}, mistaken
    if isinstance(error, InputError | UsageError):
        return {"error": str(error)}, mistaken
    current_app.logger.error("%s", error)
    return {"error": "trialaccept failed on this input. `trialaccept run` will say more."}, 500
