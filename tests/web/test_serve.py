"""The server's routes and guards, without a browser."""

import gzip
import json
import socket
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from importlib.resources import files
from io import BytesIO

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import doubting_plugin
import trialaccept
from helpers import EARNEST, HAZARD, MEANS, ROOT, cli, run
from readers.test_revman import package
from trialaccept.core.columns import DESCRIBED
from trialaccept.plugin import registry
from trialaccept.web import analysis, limits, server
from trialaccept.web.app import create_app
from trialaccept.web.fields import page_values
from trialaccept.web.papers import examples
from trialaccept.web.rows import finite

PAPER = (ROOT / "data" / "accept_paper.csv").read_bytes()
ROW = {"trial": "EARNEST", **EARNEST}
TYPED = {"trial": "A", "form": "published", "measure": "risk_difference", "estimate": "4.1%"}


class InProcess:
    """In place of the workers, which test_workers.py covers."""

    def run(self, task, *arguments, **_):
        return task(*arguments)


@pytest.fixture
def client(tmp_path, monkeypatch):
    """Fails its test if a temporary file is left, or an answer names the temporary folder."""
    scratch = tmp_path / "server-scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    app, answers = create_app(), []
    app.extensions["workers"] = InProcess()

    @app.after_request
    def record(response):
        if response.is_json:
            answers.append(response.get_data(as_text=True))
        return response

    yield app.test_client()
    assert not list(scratch.iterdir())
    assert not [text for text in answers if scratch.name in text or "Traceback" in text]


def upload(client, named, route="/report", **options):
    attached = [(BytesIO(content), name) for name, content in named.items()]
    return client.post(route, data={"files": attached, **options})


def typed(client, *trials):
    return client.post("/report", data={"trials": json.dumps(trials)}).json


def said(response):
    return " ".join(problem["message"] for problem in response.json["problems"])


def zipped(members):
    content = BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_json_gives_the_pipelines_tables(client):
    rows = [ROW, {"trial": "m", **MEANS}, {"trial": "h", **HAZARD}, {"trial": "bad", "df": "x"}]
    answer = client.post("/api/analyse", json={"rows": rows, "defaults": {"benefit": "lower"}}).json
    want = run(*rows, defaults={"benefit": "lower"})
    for name in ("results", "accept", "distributions", "rejected"):
        assert answer[name] == finite(want.tables[name].to_dicts())
    assert [row["trial"] for row in answer["rejected"]] == ["bad"]


def test_json_is_valid_with_an_infinity(client):
    row = {"trial": "t", **EARNEST, "events_control": 277, "n_control": 433, "benefit": "higher"}
    huge = {"trial": "u", "measure": "HR", "estimate": 1, "se": 1000}
    text = client.post("/api/analyse", json={"rows": [row, huge]}).text
    assert len(json.loads(text, parse_constant=pytest.fail)["results"]) == 2
    assert finite([{"a": float("inf"), "b": -float("inf")}]) == [
        {"a": "Infinity", "b": "-Infinity"}
    ]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("data/accept_paper.csv", "Send an object"),
        ({"rows": "data/accept_paper.csv"}, "no rows"),
        ({"rows": ["data/accept_paper.csv"]}, "as an object"),
        ({"rows": [{"trial": {"path": "x"}}]}, "must be text"),
        ({"rows": [{"trial": "\ud800"}]}, "not valid JSON"),
        ({"rows": [{}]}, None),
        *(({"rows": [ROW], key: []}, "not taken") for key in ("plugins", "patients", "read")),
        ({"rows": [ROW], "analyses": ["skeptical"]}, "Did you mean 'sceptical'"),
        ({"rows": [{**ROW, "thresholds": [0.1] * 51}]}, "51 thresholds"),
        ({"rows": [ROW], "defaults": {"thresholds": [0.1] * 51}}, "51 thresholds"),
        ({"rows": [{}] * 10_001}, "10,001 rows"),
        ({"rows": [{f"c{i}": 1} for i in range(201)]}, "201 columns"),
    ],
)
def test_json_mistakes(client, body, message):
    response = client.post("/api/analyse", json=body)
    if message is None:
        assert len(response.json["rejected"]) == 1
    else:
        assert response.status_code == 400
        assert message in response.json["error"]


@pytest.mark.parametrize("name", ["accept_paper", "five_step_paper"])
def test_examples_are_the_papers_data_and_give_its_results(client, name):
    source = ROOT / "data" / f"{name}.csv"
    assert (files("trialaccept.web") / "examples" / source.name).read_bytes() == source.read_bytes()
    [example] = [e for e in examples(registry.load().measures) if e["name"] == name]
    response = client.post("/download/parquet", data={"trials": json.dumps(example["trials"])})
    archive, want = zipfile.ZipFile(BytesIO(response.data)), trialaccept.analyse(source)
    # The form has no way to call no effect a margin, as the file does for EARNEST.
    found = pl.read_parquet(archive.read("accept.parquet"))
    assert_frame_equal(found.drop("label"), want.accept.drop("label"))
    steps = ["trial", "bf01", "p_adjusted", "verdict"]
    assert_frame_equal(pl.read_parquet(archive.read("results.parquet"))[steps], want.results[steps])


def test_every_column_is_described():
    assert set(DESCRIBED) == set(registry.load().columns)


def test_the_form_has_a_plugins_own_fields():
    values = page_values(registry.load([ROOT / "tests/releases/0.1.0/tutorial/rate_ratio.py"]))
    forms = {measure["name"]: measure["forms"] for measure in values["measures"]}
    asked = {field.name for field in values["data"]}
    assert (
        len(forms["rate_ratio"]["person_time"]) == 4
        and {*forms["rate_ratio"]["person_time"]} < asked
    )
    assert "median_control" in forms["mean_difference"]["medians"]


@pytest.mark.parametrize(
    ("answers", "cells"),
    [
        ({"benefit": "higher", "aim": "not_worse", "margin": "12"}, {"unacceptable": [-0.12]}),
        ({"benefit": "lower", "aim": "not_worse", "margin": "-12%"}, {"unacceptable": [0.12]}),
        ({"aim": "equivalent", "margin": "±5"}, {"unacceptable": [-0.05, 0.05]}),
        ({"benefit": "lower", "aim": "better", "mcid": "2"}, {"mcid": -0.02, "estimate": 0.018}),
        (
            {"measure": "hazard_ratio", "benefit": "lower", "aim": "not_worse", "margin": "0.8"},
            {"unacceptable": [1.25]},
        ),
        (
            {
                "measure": "odds_ratio",
                "benefit": "higher",
                "aim": "better",
                "expected_effect": "0.8",
            },
            {"expected_effect": 1.25},
        ),
    ],
)
def test_the_form_works_out_the_signs(client, answers, cells):
    trial = {"form": "published", "measure": "risk_difference", "estimate": "1.8", "se": "0.5"}
    response = client.post("/download/parquet", data={"trials": json.dumps([trial | answers])})
    results = pl.read_parquet(zipfile.ZipFile(BytesIO(response.data)).read("results.parquet"))
    assert results.select(list(cells)).row(0, named=True) == cells


@pytest.mark.parametrize(
    ("answers", "field"),
    [
        ({"aim": "not_worse", "margin": "1.3"}, "benefit"),
        ({"aim": "better", "expected_effect": "0.8"}, "benefit"),
        ({"benefit": "lower", "aim": "not_worse", "margin": "30"}, "margin"),
        ({"benefit": "lower", "aim": "not_worse", "margin": "NaN"}, "margin"),
        ({"benefit": "lower", "aim": "not_worse"}, "margin"),
    ],
)
def test_the_form_guesses_no_sign_or_unit(client, answers, field):
    trial = {"form": "published", "measure": "hazard_ratio", "estimate": "0.9", "se": "0.1"}
    assert [own["field"] for own in typed(client, trial | answers)["problems"]] == [field]


def test_the_settings_download_as_a_config_that_repeats_the_run(client, tmp_path):
    text = b'Name;"Wert ""x""";se;n\nA;0,8;0,1;many\nB;0,9;0,1;few\n'
    options = {"measure": "hazard_ratio", "header_row": "1", "unused": "n", "pool_by": "measure"}
    options |= {"column": ["trial", "estimate"], "header": ["Name", 'Wert "x"']}
    (tmp_path / "é.csv").write_bytes(text)
    (tmp_path / "run.toml").write_bytes(
        upload(client, {"é.csv": text}, "/download/config", **options).data
    )
    archive = zipfile.ZipFile(
        BytesIO(upload(client, {"é.csv": text}, "/download/parquet", **options).data)
    )
    for name, table in trialaccept.analyse(tmp_path / "run.toml").tables.items():
        assert_frame_equal(pl.read_parquet(archive.read(f"{name}.parquet")), table)


def test_a_request_cannot_name_a_folder_to_browse(client, tmp_path):
    assert client.get(f"/stored?folder={tmp_path}").status_code == 404
    assert client.post("/open/results/1", data={"folder": str(tmp_path)}).status_code == 404
    assert client.post("/open/results/1", data={"part": (BytesIO(b"x"), "x")}).status_code == 400


@pytest.mark.parametrize(
    ("cells", "field", "message"),
    [
        ({"estimate": "0.5", "se": "1%"}, "estimate", "with its % sign"),
        ({"se": "1%", "thresholds": "0; 5%; 0.5"}, "thresholds", "with its % sign"),
        ({"se": "1%", "thresholds": "1%;" * 51}, "thresholds", "at most 50"),
        ({}, "estimate", "se, ci_lower"),
        ({"ci_lower": "about 2%"}, "ci_lower", "Type the number alone."),
        ({"se": "1%", "trial": None}, "trial", "Fill this in"),
        ({"se": "1%", "measure": None}, "measure", "Choose one"),
        ({"se": "1%", "looks": "60%; 30%"}, "looks", ""),
    ],
)
def test_a_mistake_names_its_trial_and_field(client, cells, field, message):
    answer = typed(client, {**TYPED, "trial": "good", "se": "3%"}, {**TYPED, **cells})
    assert "report" not in answer
    assert {problem["trial"] for problem in answer["problems"]} == {1}
    [found] = [problem["message"] for problem in answer["problems"] if problem["field"] == field]
    assert message in found


def test_the_page_shows_the_flag_by_which_messages_name_each_choice(client):
    page = client.get("/").text
    for flag in ("--sheet", "--header-row", "--column", "--ignore", "--set trial", "--group-by"):
        assert f"<code>{flag}</code>" in page


def test_an_uploads_questions_are_previewed_answered_and_kept_in_the_config(client, monkeypatch):
    monkeypatch.setattr(limits, "installed", lambda: registry.load([doubting_plugin]))
    named = {"a.arms": b"Ash,placebo,20,100,x,10,100\n<b>Elm,x,10,100,y,30,100"}
    named["b.arms"] = b"Fir,x,10,100,y,30,100"
    seen = upload(client, named, "/preview").json
    assert [question["source"] for question in seen["questions"]] == ["a.arms", "b.arms"]
    assert seen["questions"][0]["cells"] == [["trial"], ["<b>Elm"]]
    flags = seen["questions"][1]["options"][0]["flags"]
    answer = upload(client, named, flags=flags).json
    assert answer["summary"] == "2 comparisons analysed. 1 row rejected. 1 question still open."
    for listed in ("&lt;b&gt;Elm compares x", "as you answered", "as its name says", flags[1]):
        assert listed in answer["report"]
    config = tomllib.loads(upload(client, named, "/download/config", flags=flags).text)
    assert config["read"] == {"answers": {"control:fir": "y"}}


@pytest.mark.parametrize(
    "flags",
    [
        ["--max-megabytes", "9999"],
        ["--design", "plans.csv"],
        ["--set", "risk_difference:thresholds=0"],
        ["--answer", "control"],
        ["--control"],
    ],
)
def test_an_answer_can_only_say_how_the_input_is_read(client, flags):
    refusals = [
        said(upload(client, {"a.csv": PAPER}, flags=flags)),
        client.post("/sentence", data={"text": "1/9 vs 2/9", "flags": flags}).json["error"],
        client.post("/api/analyse", json={"rows": [ROW], "flags": flags}).json["error"],
    ]
    assert all("as an answer here" in text or "as an option has" in text for text in refusals)


def test_a_pasted_margin_fills_the_forms_own_fields_and_a_log_is_refused(client):
    text = "HR 0.9 (95% CI 0.7 to 1.1), within the noninferiority margin of 1.3"
    [question] = client.post("/sentence", data={"text": text}).json["questions"]
    data = {"text": text, "flags": question["options"][0]["flags"]}
    fields = client.post("/sentence", data=data).json["fields"]
    assert fields.items() >= {"aim": "not_worse", "margin": "1.3", "benefit": "lower"}.items()
    logged = client.post("/sentence", data={"text": "log HR 0.3 (0.1 to 0.5)"}).json
    assert "not its log" in logged["error"]


def test_upload_options_reach_the_reader(client):
    text = b"Name;Wert;se;df\nA;0,8;0,1;-99\n"
    options = {"measure": "hazard_ratio", "benefit": "lower", "decimal": ",", "missing": "-99; NR"}
    mapping = {"column": ["trial", "estimate"], "header": ["Name", "Wert"]}
    response = upload(client, {"é.csv": text}, "/download/parquet", **options, **mapping)
    archive = zipfile.ZipFile(BytesIO(response.data))
    row = pl.read_parquet(archive.read("results.parquet")).row(0, named=True)
    assert (row["trial"], row["estimate"], row["benefit"], row["df"]) == ("A", 0.8, "lower", None)
    assert json.loads(archive.read("manifest.json"))["inputs"][0]["name"] == "é.csv"
    assert not any(b"server-scratch" in archive.read(name) for name in archive.namelist())


def test_a_cochrane_packages_files_are_read_together(client, tmp_path):
    package(tmp_path)
    named = {path.name: path.read_bytes() for path in tmp_path.glob("*.csv")}
    named["CD000001-study-results.csv"] = b"Study,Mean,SE\nA,1,2\n"
    assert upload(client, named).json["summary"] == "4 comparisons analysed."


def test_the_summary_can_be_split(client):
    response = upload(client, {"a.csv": PAPER}, "/download/parquet", group_by="year")
    summary = pl.read_parquet(zipfile.ZipFile(BytesIO(response.data)).read("summary.parquet"))
    assert {"2013", "2014"} <= set(summary["group"])
    assert "--group-by: " in said(upload(client, {"a.csv": PAPER}, group_by="yaer"))


def test_a_wrong_option_is_named(client):
    [problem] = upload(client, {"a.csv": PAPER}, header_row="top").json["problems"]
    assert problem["field"] == "header_row"


def test_several_files_and_their_rejected_rows(client, trials):
    answer = upload(client, {"a.csv": PAPER, "b.csv": trials.read_bytes()}).json
    assert answer["summary"] == "3 comparisons analysed. 1 row rejected."
    assert "(b.csv, line 3" in answer["notes"][-1]


@pytest.mark.parametrize("name", ["../../a.csv", "..\\..\\a.csv", "{folder}/a.csv", "a.csv. "])
def test_a_files_name_is_not_a_path(client, tmp_path, name):
    response = upload(client, {name.format(folder=tmp_path): PAPER}, "/download/parquet")
    manifest = json.loads(zipfile.ZipFile(BytesIO(response.data)).read("manifest.json"))
    assert manifest["inputs"][0]["name"] == "a.csv"
    assert not list(tmp_path.rglob("a.csv"))


@pytest.mark.parametrize("name", ["x.toml", "X.TOML ", "x.toml.", "x.zip", "x.toml.gz"])
def test_a_config_is_never_obeyed(client, tmp_path, trials, name):
    plugin, mark = tmp_path / "plugin.py", tmp_path / "ran"
    plugin.write_text(f"open({str(mark)!r}, 'w').close()")
    config = f"inputs = ['{trials}']\nplugins = ['{plugin}']\n".encode()
    content = {"x.zip": zipped({"x.toml": config}), "x.toml.gz": gzip.compress(config)}
    answer = upload(client, {name: content.get(name, config)}, plugins=str(plugin)).json
    assert list(answer) == ["problems"]
    assert not mark.exists()


@pytest.mark.parametrize(
    "name", ["a.csv", "a.xlsx", "a.parquet", "a.zip", "a.rm5", "a.dta", "a.sav", "a.json", "a"]
)
def test_a_damaged_file_is_named_without_its_path(client, name):
    content = b"PAR1PK\x03\x04\x00\x01 damaged"
    assert name in said(upload(client, {name: content}))
    assert name in said(upload(client, {"b.zip": zipped({name: content})}))


def test_upload_limits(client, monkeypatch):
    many = BytesIO()
    pl.select(trial=pl.repeat("a", 100_001)).write_parquet(many)
    assert "100,001 rows" in said(upload(client, {"a.zip": zipped({"a.parquet": many.getvalue()})}))
    monkeypatch.setattr(limits, "EXPANDED_MEGABYTES", 1)
    assert "expands past" in said(upload(client, {"a.zip": zipped({"a.csv": b"0" * (2 << 20)})}))
    monkeypatch.setattr(limits, "FILE_ROWS", 3)
    assert "the limit here is 3" in said(upload(client, {"a.csv": PAPER, "b.csv": PAPER}))
    client.application.config["MAX_CONTENT_LENGTH"] = 100
    assert upload(client, {"a.csv": PAPER}).status_code == 413


def test_a_crash_shows_and_logs_no_data(client, monkeypatch, caplog):
    def crash(*_, **__):
        raise RuntimeError("EARNEST")

    monkeypatch.setattr(analysis, "_run", crash)
    response = upload(client, {"a.csv": PAPER})
    assert response.status_code == 500
    assert "RuntimeError" in caplog.text
    assert "EARNEST" not in caplog.text + response.text


@pytest.mark.parametrize(
    ("kind", "start"),
    {"csv": b"", "xlsx": b"PK", "svg": b"<svg", "png": b"\x89PNG", "pdf": b"%PDF"}.items(),
)
def test_downloads(client, kind, start):
    response = upload(client, {"a.csv": PAPER}, f"/download/{kind}")
    assert response.status_code == 200
    contents = [response.data]
    if response.headers["Content-Disposition"].endswith(".zip"):
        archive = zipfile.ZipFile(BytesIO(response.data))
        contents = [archive.read(name) for name in archive.namelist() if name.endswith(kind)]
    assert contents
    assert all(content.startswith(start) for content in contents)
    assert kind not in ("csv", "svg") or any(b"EARNEST" in content for content in contents)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000"}, 400),
        ({"Host": "[::1]:8000"}, 400),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "192.0.2.1"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://localhost:9"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_host_and_origin(client, headers, status):
    """400 is the answer to the empty body, so the request got past the guard."""
    assert client.post("/api/analyse", json={}, headers=headers).status_code == status


def test_an_open_server_answers_to_addresses_but_not_foreign_names():
    client = create_app("0.0.0.0").test_client()
    assert client.get("/", headers={"Host": "192.0.2.1:8000"}).status_code == 200
    assert client.get("/", headers={"Host": "other.example"}).status_code == 403


def test_headers(client):
    for route in ("/", "/example.csv", "/missing"):
        headers = client.get(route).headers
        assert "unsafe" not in headers["Content-Security-Policy"]
        assert headers["Cache-Control"] == "no-store"
        assert "Set-Cookie" not in headers
    policy = client.get("/frame").headers["Content-Security-Policy"]
    assert "sandbox" in policy
    assert "allow-same-origin" not in policy


@pytest.mark.parametrize(("flags", "host"), [((), "127.0.0.1"), (("--host", "0.0.0.0"), "0.0.0.0")])
def test_the_command_warns_beyond_loopback(monkeypatch, flags, host):
    class Unbound:
        def __init__(self, _, **options):
            self.effective_host, self.effective_port = options["host"], options["port"]

        def run(self):
            started.append(self.effective_host)

    started = []
    monkeypatch.setattr(server, "create_server", Unbound)
    monkeypatch.setattr("trialaccept.web.workers.Workers.warm", lambda _: None)
    output = cli("serve", *flags).output
    assert started == [host]
    assert "http://127.0.0.1:8000/" in output
    assert ("Warning" in output) == bool(flags)


def test_a_busy_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("serve", "--port", taken.getsockname()[1])
    assert outcome.exit_code == 2
    assert "Choose another --port" in outcome.output


@pytest.mark.slow
def test_without_the_extra():
    code = "import sys; sys.modules['flask'] = None; from trialaccept.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "serve", "--port", "0"], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert ".[serve]" in done.stderr
