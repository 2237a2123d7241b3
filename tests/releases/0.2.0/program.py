"""A user's program against release 0.2.0: what it added to the names, flags, hooks and routes."""

import io
import json
import re
import subprocess
import sys
import tempfile
import urllib.request
import zipfile
from pathlib import Path

import altair as alt
import numpy as np
import pandera.polars as pa
import polars as pl
from scipy.special import ndtr

from trialaccept import (
    COUNTS_SCHEMA,
    Effects,
    InputError,
    InputForm,
    Measure,
    Reader,
    ReadOptions,
    Score,
    Section,
    Sheet,
    Stage,
    UsageError,
    analyse,
    hookimpl,
    load,
)
from trialaccept.toolkit import (
    MEANS_ROUNDING,
    Contrast,
    Design,
    Floats,
    MantelHaenszel,
    Survival,
    Table,
    ancova,
    binomial_posterior,
    check_zip,
    cox,
    describe,
    logistic,
    needs_extra,
    score_log_odds_ratio,
    score_log_risk_ratio,
    score_risk_difference,
    standardised_risks,
    table_of,
)

HERE = Path(__file__).parent
BCG = HERE / "data/bcg_vaccine.csv"
COMMAND = [sys.executable, "-m", "trialaccept"]
COUNTS = {"events_treatment": 10, "n_treatment": 100, "events_control": 20, "n_control": 100}


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def refusal(kind, function):
    try:
        function()
    except kind as error:
        return str(error)
    raise AssertionError(f"No {kind.__name__} was raised")


def functions(folder):
    result = analyse(
        BCG,
        defaults={"risk_ratio": {"pool_expected_effect": 0.7}, "pool_interval": "wald"},
        design=pl.DataFrame({"trial": "Aronson 1948", "mcid": 0.8}),
        analyses=["frequentist", "empirical"],
        pool_by="outcome",
    )
    whole = result.pooled.filter(pl.col("subgroup").is_null()).row(0, named=True)
    close([np.log(whole["estimate"]), whole["se"], whole["tau2"]], [-0.7145, 0.1798, 0.3132])
    assert result.results["joined_values"][0] == "mcid"
    assert {"pooled_accept", "pooled_distributions", "cumulative"} <= set(result.tables)
    result.write(folder / "written")
    assert load(folder / "written", plugins=()).pooled.equals(result.pooled)

    arms = {"mean_treatment": 5, "mean_control": 4, "n_treatment": 25, "n_control": 25}
    rows = [
        {"measure": "RR", **COUNTS, "absolute_thresholds": -20, "count_method": "score"},
        {"measure": "RR", **COUNTS, "cluster_icc": 0.1, "cluster_size": 11},
        {"measure": "MD", **arms, "se_treatment": 0.3, "se_control": 0.4},
        {"measure": "MD", "estimate": 1, "se": 1, "unacceptable": 3, "alpha": 0.025},
    ]
    rows[3]["alpha_sides"] = 1
    rows = [{"trial": f"Invented {n}", "benefit": "lower", **row} for n, row in enumerate(rows)]
    result = analyse(rows, analyses="frequentist")
    first, clustered, means, margin = result.results.rows(named=True)
    close([first["baseline_risk"], first["absolute_effect"]], [0.2, -0.1])
    close(result.tables["accept_absolute"].filter(row=1)["threshold"], 0.9)
    close([clustered["design_effect"], means["se"]], [2, 0.5])
    close([margin["alpha"], margin["p_margin"]], [0.05, ndtr(-2)])
    toolkit()


def toolkit():
    table = table_of(pl.DataFrame(COUNTS))
    assert isinstance(table, Table) and Floats and "sd_control" in MEANS_ROUNDING
    close(
        [*table.risks, table.smallest_cell, table.corrected().n_control],
        [[0.1], [0.2], [10], [100]],
    )
    assert not (table.has_zero_cell | table.no_events | table.all_events).any()
    pearson = -0.1 / np.sqrt(0.15 * 0.85 * 2 / 100 * 200 / 199)
    for score in (score_risk_difference, score_log_risk_ratio, score_log_odds_ratio):
        np.testing.assert_allclose(score(np.zeros(1), table), pearson, rtol=3e-3)
    one = np.ones(1)
    posterior = binomial_posterior(
        **table._asdict(),
        contrast=Contrast.RISK_DIFFERENCE,
        prior_contrast=Contrast.LOG_ODDS_RATIO,
        prior_mean=0 * one,
        prior_sd=8 * one,
        baseline_mean=0 * one,
        baseline_sd=2 * one,
    )
    assert Contrast.LOG_RISK_RATIO and abs(posterior.mean()[0] + 0.1) < 0.005

    treated, event = np.arange(8) < 4, np.array([1.0, 0, 0, 0, 1, 1, 1, 0])
    nothing = (np.empty((8, 0)), [], np.zeros(8, int))
    design = Design(treated, *nothing)
    close(ancova(design, event), [-0.5, 0.125**0.5, 6])
    close(logistic(design, event)[0][0], np.log(1 / 9))
    close(standardised_risks(design, event)[0], [0.25, 0.75])
    alike = Survival(np.tile([1.0, 2, 3, 4], 2), np.ones(8, bool), treated, *nothing)
    assert abs(cox([alike])[0][0]) < 1e-9

    def import_what_is_absent():
        with needs_extra("mine"):
            raise ImportError(name="absent")

    assert "[mine]" in refusal(UsageError, import_what_is_absent)
    assert describe(ValueError("first\nsecond")) == "ValueError: first"
    with zipfile.ZipFile(io.BytesIO(), "w") as archive:
        archive.writestr("zeros", bytes(3 << 20))
        assert refusal(InputError, lambda: check_zip(archive, 99, ReadOptions(max_megabytes=1)))


def difference(rows):
    treated, control = table_of(rows).risks
    return Effects(treated - control, np.full(rows.height, 0.05), notes={"crude": control > 0})


def read(path, options):
    assert options.control == ("placebo",) and options.from_arms
    cells = pl.DataFrame([{"trial": name, **COUNTS} for name in path.read_text().split()])
    cells = cells.with_columns(measure=pl.lit("crude"), outcome=pl.lit("Death")).cast(pl.String)
    return [Sheet(cells, None, None, None, "", (), {}, "exact", True, {}, (), ["It is so."], None)]


class Plugin:
    """Every field is given by position."""

    @hookimpl
    def trialaccept_measures(self):
        score = Score(
            lambda effect, **counts: score_risk_difference(effect, Table(**counts)),
            lambda rows: np.ones(rows.height, bool),
        )
        form = InputForm("counts", COUNTS_SCHEMA, difference, None, (), False, {}, score)
        summed = MantelHaenszel(
            lambda rows: [np.ones(rows.height), difference(rows).estimate],
            lambda count, total: (total / count, 0.01 / count),
        )
        rest = (None, None, None, None, {"crude": "It is crude."}, summed, difference, False, False)
        return [Measure("crude", "identity", [form], (), "Crude", (), True, *rest)]

    @hookimpl
    def trialaccept_stages(self):
        def costs(comparisons):
            return comparisons.select("row", spent=pl.col("price") * 2, dear=pl.col("price") > 2)

        def section(table):
            table = table.collect()
            return Section("My totals", "Some text.", table, alt.Chart(table).mark_point())

        def sizes(comparisons):
            return comparisons.group_by("pool").agg(rows=pl.len())

        def total(results, sizes):
            return results.select(pl.col("spent").sum()).join(sizes.select("rows"), how="cross")

        price = pa.DataFrameSchema({"price": pa.Column(pl.Float64, default=3.0)})
        wording = {"dear": "It is dear."}
        return [
            Stage("costs", costs, ["comparisons"], "costs", "results", "trial", price, wording),
            Stage("sizes", sizes, ["comparisons"], "sizes", None, "pool"),
            Stage("total", total, ["results", "sizes"], "total", "table", "run", None, {}, section),
        ]

    @hookimpl
    def trialaccept_readers(self):
        return [Reader("names", [".names"], read)]


def hooks(folder):
    (folder / "a.names").write_text("Ann Bob")
    result = analyse(
        folder / "a.names",
        plugins=[Plugin()],
        defaults={"benefit": "lower", "pool_method": "mantel_haenszel", "pool_model": "fixed"},
        read={"control": "placebo", "from_arms": True},
        pool_by="outcome",
    )
    assert result.results["count_method"].to_list() == ["score"] * 2
    assert {"crude", "dear"} <= set(result.results["notes"][0].split(";"))
    close(result.pooled.select("estimate", "se").row(0), [-0.1, 0.005**0.5])
    assert result.tables["total"].rows() == [(12, 2)]
    assert any("It is so." in text for text in result.manifest["assumptions"])
    result.write(folder / "hooked")
    report = load(folder / "hooked", plugins=[Plugin()]).report()
    assert all(text in report for text in ("My totals", "It is dear.", "It is crude."))


def flags(folder):
    def run(*words):
        done = subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    answer = run(
        "trial", "HR 0.74 (0.65 to 0.85)", "--set", "benefit=lower", "--analysis", "bayesian"
    )
    assert "0.74" in answer
    arms = folder / "arms.csv"
    arms.write_text("trial,arm,events,n\nA,old,20,100\nA,new,10,100\nB,old,30,100\nB,new,15,100\n")
    reading = [arms, "--control", "old", "--from-arms", "--set", "measure=RR"]
    run("template", *reading, "--out", folder / "plans.csv")
    plans = pl.read_csv(folder / "plans.csv").with_columns(benefit=pl.lit("lower"))
    plans.write_csv(folder / "plans.csv")
    more = ["--design", folder / "plans.csv", "--set", "risk_ratio:mcid=0.8"]
    run("run", *reading, *more, "--pool-by", "benefit", "--out", folder / "out")
    results = pl.read_parquet(folder / "out/results.parquet")
    assert results.select("benefit", "mcid").rows() == [("lower", 0.8)] * 2
    close(pl.read_parquet(folder / "out/pooled.parquet")["estimate"], 0.5)


def route(folder):
    with zipfile.ZipFile(HERE / "result.zip") as archive:
        archive.extractall(folder)
    command = [*COMMAND, "serve", str(folder), "--port", "0"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as server:
        try:
            lines = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in server.stdout)
            address = next(filter(None, lines))[0]
            stored = direct.open(address + "/stored", timeout=120).read().decode()
            body = json.dumps({"rows": [{"trial": "A", "measure": "RR", **COUNTS}]}).encode()
            headers = {"Content-Type": "application/json"}
            request = urllib.request.Request(address + "/api/analyse", body, headers)
            answer = json.load(direct.open(request, timeout=120))
        finally:
            server.terminate()
    assert "Invented A" in stored
    assert isinstance(answer["assumptions"], list)
    close(answer["results"][0]["absolute_effect"], -0.1)


PARTS = (functions, hooks, flags, route)

if __name__ == "__main__":
    for part in PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
