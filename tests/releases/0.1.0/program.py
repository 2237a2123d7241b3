"""A user's program against release 0.1.0: its names, arguments, flags, hooks and JSON route."""

import json
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import numpy as np
import pandera.polars as pa
import polars as pl
from scipy.special import ndtr, ndtri

from trialaccept import (
    COUNTS_SCHEMA,
    LOGRANK_SCHEMA,
    MEANS_SCHEMA,
    Distribution,
    Effects,
    InputError,
    InputForm,
    Measure,
    NotEstimable,
    PatientForm,
    Patients,
    PluginError,
    Posterior,
    Prior,
    Reader,
    ReadOptions,
    Result,
    Sheet,
    Stage,
    TrialAcceptError,
    UsageError,
    __version__,
    analyse,
    hookimpl,
    rule,
    summarise_prior,
)
from trialaccept.testing import MeasureContract

HERE = Path(__file__).parent
COMMAND = [sys.executable, "-m", "trialaccept"]


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-5)


class Normal(Distribution):
    def __init__(self, centre):
        self.centre = centre[:, None]

    def below(self, x):
        return ndtr(x - self.centre)

    def above(self, x):
        return ndtr(self.centre - x)

    def quantile(self, probabilities):
        return self.centre + ndtri(probabilities)

    def mean(self):
        return self.centre[:, 0]


def posterior(rows, prior, model):
    assert prior is None or isinstance(prior, Prior)
    assert {"effect_sd", "baseline_sd"} <= set(model)
    return Normal(rows["score"].to_numpy() / 2 + (prior.mean if prior else 0))


def scored(rows):
    score = rows["score"].to_numpy()
    return Effects(score, np.ones(rows.height), None, score == 0, {"high_score": score > 2})


def fit(patients: Patients):
    if patients.adjusted or patients.options["scale_by"] > 9:
        raise NotEstimable("it is too large. Choose less.")
    treated, control = patients.outcome[patients.treated], patients.outcome[~patients.treated]
    return Effects(patients.options["scale_by"] * (treated.mean() - control.mean()), 1.0)


def read(path: Path, options: ReadOptions):
    names = path.read_text(options.encoding).split()
    if not names:
        raise InputError("it is blank. Add a name.")
    cells = pl.DataFrame({"trial": names, "measure": "scored", "score": "3"})
    problems = pl.Series([None, "it is second. Put it first."])
    notes = pl.Series(["from_names", None])
    lines = pl.Series([10, 20])
    return [
        Sheet(cells, lines, problems, notes, "part", ["hello"], {"names": 2}, "exact", True, {})
    ]


class Plugin:
    """Every field is given by position. Its names are ones that a later release may want."""

    @hookimpl
    def trialaccept_measures(self):
        small = rule("score", pl.col("score") < 50, "must be under 50", "Check it.")
        schema = pa.DataFrameSchema({"score": pa.Column(pl.Float64)}, checks=[small])
        exact = Posterior(posterior, ("scored",))
        form = InputForm("score", schema, scored, exact, (), False, {"score": (1, 0)})
        options = pa.DataFrameSchema({"scale_by": pa.Column(pl.Float64)})
        patients = PatientForm("continuous", "Scaled means", fit, False, options, False)
        rest = ([form], ["SC"], "Score", [-1, 1], False, None, None, None, patients)
        return [Measure("scored", "identity", *rest)]

    @hookimpl
    def trialaccept_stages(self):
        def z(comparisons):
            assert {"trial", "aim_met", "ci_lower", "benefit"} <= set(comparisons.columns)
            return comparisons.select("row", z=pl.col("estimate") / pl.col("se"))

        def large(results, accept, distributions, rejected):
            assert "acceptability" in accept and "median" in distributions and "reason" in rejected
            return results.filter(pl.col("z") > 2).select("row", "z")

        return [
            Stage("z", z, ["comparisons"], "z", "results"),
            Stage("pools", large, ["results", "accept", "distributions", "rejected"], "pools"),
            Stage("pooled", lambda pools: pools, ["pools"], "pooled", "table"),
            Stage("tallies", lambda pools: pools, ["pools"], "tallies", None),
        ]

    @hookimpl
    def trialaccept_readers(self):
        return [Reader("names", [".names"], read, lambda head: head.startswith(b"Ann"))]


def functions(folder):
    assert re.match(r"\d+\.\d+", __version__)
    assert all(issubclass(e, TrialAcceptError) for e in (InputError, PluginError, UsageError))
    assert "events_control" in COUNTS_SCHEMA.columns and "sd_control" in MEANS_SCHEMA.columns
    assert "o_minus_e" in LOGRANK_SCHEMA.columns
    close(summarise_prior(control_risk=0.75, sd=2)["median"], 0.75)
    close(summarise_prior(ratio=0.8, sd=0.1)["median"], 0.8)
    close(summarise_prior(difference=1, sd=1)["upper"], 2.959964)
    result = analyse(
        source=pl.DataFrame({"Name": "A", "estimate": 0.75, "se": 0.09, "year": 2001}),
        defaults={"measure": "HR", "benefit": "lower"},
        columns={"trial": "Name"},
        analyses=["frequentist", "mine"],
        strict=True,
        patients=None,
        read={"missing": [-99]},
        priors={"mine": {"scale": "log_hazard_ratio", "mean": 0, "sd": 0.09}},
        model={"effect_sd": 8},
        group_by="year",
        show="A",
        curves=True,
        workers=1,
        partition_rows=10,
        scheduler=None,
        plugins=(),
    )
    assert isinstance(result, Result) and result.rejected.is_empty()
    close(result.results["p_value"], 2 * ndtr(np.log(0.75) / 0.09))
    close(result.distributions["median"], [0.75, 0.75**0.5])
    close(result.accept.filter(threshold=1, analysis="frequentist")["acceptability"], 0.999304)
    assert result.summary.filter(group="2001").height and result.tables["curves"].height
    assert result.manifest["rows"] == {"input": 1, "analysed": 1, "rejected": 0}
    assert result.charts["accept"].to_dict() and "<html" in result.report()
    result.write(folder / "written", exports=["csv"])
    assert (folder / "written/results.csv").exists()


def hooks(folder):
    (folder / "a.names").write_text("Ann Bob")
    rows = pl.DataFrame({"trial": ["C", "D"], "measure": "SC", "score": [1, 60]})
    result = analyse([folder / "a.names", rows], plugins=[Plugin()], defaults={"benefit": "higher"})
    close(result.results["z"], [3, 1])
    close(result.distributions["median"], [3, 1.5, 1, 0.5])
    assert {"high_score", "from_names"} <= set(result.results["notes"][0].split(";"))
    assert result.rejected["line"].to_list() == [20, 2]
    assert "must be under 50" in result.rejected["reason"][1]
    assert result.tables["pools"].rows() == result.tables["pooled"].rows() == [(1, 3.0)]
    result.write(folder / "hooked")
    patients = pl.DataFrame({"arm": list("aabb"), "y": [1.0, 2.0, 4.0, 5.0]})
    section = {"trial": "P", "measure": "scored", "arm": "arm", "control": "a", "value": "y"}
    fitted = analyse(patients, patients=section | {"scale_by": 2}, plugins=[Plugin()])
    assert fitted.results.select("estimate", "patient_model").rows() == [(6, "Scaled means")]
    contract = MeasureContract()
    contract.measure = "ratio"
    contract.test_swapping_the_arms_mirrors_the_effect()


def flags(folder):
    def run(*words):
        done = subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True)
        return done.returncode, done.stdout

    reading = [HERE / "data/invented.csv", "--set", "alpha=0.01", "--column", "trial=Name"]
    reading += ["--ignore", "junk", "--missing", -99, "--header-row", 1, "--decimal", "."]
    reading += ["--delimiter", ",", "--encoding", "utf-8", "--max-megabytes", 9, "--sheet", 1]
    more = ["--analysis", "sceptical", "--group-by", "site", "--show", "site=north", "--curves"]
    more += ["--export", "csv", "--export", "xlsx", "--workers", 2, "--partition-rows", 3]
    assert run("run", *reading, *more, "--out", folder / "out")[0] == 0
    assert pl.read_parquet(folder / "out/results.parquet")["alpha"].to_list() == [0.01] * 5
    assert run("check", *reading, "--strict")[0] == 1
    assert "--scheduler" in run("run", "--help")[1]
    assert run("run", "--no-such-flag")[0] == 2
    assert "hazard_ratio" in run("measures")[1]
    assert "accept.parquet" in run("graph")[1]
    assert "Median 75%" in run("prior", "--control-risk", 0.75, "--sd", 2)[1]
    assert __version__ in run("--version")[1]


def route(_):
    command = [*COMMAND, "serve", "--host", "127.0.0.1", "--port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as server:
        try:
            found = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in server.stdout)
            body = {
                "rows": [{"trial": "A", "measure": "RD", "estimate": "4.1%", "ci_lower": "-2.4%"}],
                "defaults": {"benefit": "higher"},
                "analyses": ["frequentist"],
            }
            request = urllib.request.Request(
                next(filter(None, found))[0] + "/api/analyse",
                json.dumps(body).encode(),
                {"Content-Type": "application/json"},
            )
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            answer = json.load(direct.open(request, timeout=120))
        finally:
            server.terminate()
    assert {"results", "accept", "distributions", "rejected", "warnings"} <= set(answer)
    close([r["acceptability"] for r in answer["accept"] if r["threshold"] == 0], 0.891824)


PARTS = (functions, hooks, flags, route)

if __name__ == "__main__":
    for part in PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
