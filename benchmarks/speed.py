"""Time whole runs against their peers in R."""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from corpus import copies, corpus, review, sequential
from harness import in_turn, measured, median, ours, peer, tell
from posterior_error import largest_error
from scipy.special import ndtri

ROOT = Path(__file__).parent.parent
BULK = ("--analysis", "frequentist", "--set", "multiplicity=holm")


def rstanarm(counts, folder):
    """The seconds that it takes for a table."""
    counts.sample(30, seed=1).select(pl.selectors.integer()).write_csv(folder / "tables.csv")
    return float(peer("posterior.R", folder / "tables.csv").output)


def posterior(table, folder):
    table.write_csv(folder / "corpus.csv")
    us = median(lambda: ours(folder / "corpus.csv", folder / "out"))
    counts = pl.read_parquet(folder / "out/results.parquet").filter(input_form="counts")
    each = rstanarm(counts, folder)
    sparse = counts["notes"].str.contains("prior_sensitive").mean()
    error = largest_error(counts.sample(40, seed=2), pl.read_parquet(folder / "out/accept.parquet"))
    work = f"{table.height:,} rows, {counts.height:,} count tables ({sparse:.0%} with a zero cell)"
    tell(
        work,
        us,
        f"rstanarm at {each:.2f} s a table",
        each * counts.height,
        f"Largest error: {error:.0e}.",
    )


def bulk(table, folder):
    copies(table, 13).sink_csv(folder / "bulk.csv")
    us, them = in_turn(
        lambda: ours(folder / "bulk.csv", folder / "out", *BULK),
        lambda: peer("bulk.R", folder / "bulk.csv", folder),
    )
    tell(f"{13 * table.height:,} rows", us, "data.table and metafor", them.seconds, "")


def pools(table, folder):
    if "review" not in table:
        table = table.with_columns(review=pl.int_range(pl.len()) // 24)
    table.write_csv(folder / "corpus.csv")
    by = ("--pool-by", "review", "--pool-by", "outcome")
    run = partial(ours, folder / "corpus.csv", folder / "out", *by)
    run()
    whole = pl.read_parquet(folder / "out/pooled.parquet").filter(
        pl.col("subgroup").is_null(), pl.col("trials") > 1
    )
    sample = whole.sample(min(whole.height, 1000), seed=1).sort("pool")
    members = pl.read_parquet(folder / "out/cumulative.parquet").join(sample, "pool", "semi")
    ratio, x = pl.col("measure").str.contains("ratio"), pl.col("trial_estimate")
    members = members.select("pool", y=pl.when(ratio).then(x.log()).otherwise(x), se="trial_se")
    members.write_csv(folder / "pools.csv")
    us, them = in_turn(run, lambda: peer("pools.R", folder / "pools.csv"))
    each, *tau2 = map(float, them.output.split())
    agree = np.isclose(sample["tau2"].to_numpy(), tau2, rtol=1e-3, atol=1e-4).mean()
    size = (folder / "out/report.html").stat().st_size / 1e6
    accuracy = f"tau² agrees in {agree:.1%}. The report has {size:.1f} MB."
    name = f"metafor at {1000 * each:.1f} ms a pool"
    tell(f"{whole.height:,} pools of two or more", us, name, each * whole.height, accuracy)


def sceptical(table, folder):
    counts = table.filter(measure="risk_ratio").drop_nulls("events_treatment")
    counts.write_csv(folder / "counts.csv")
    flags = ("--analysis", "sceptical", "--set", "expected_effect=0.8")
    us = median(lambda: ours(folder / "counts.csv", folder / "out", *flags))
    each = rstanarm(counts, folder)
    work = f"{counts.height:,} risk ratios at {1000 * us.seconds / counts.height:.2f} ms each"
    tell(work, us, f"rstanarm at {each:.2f} s a table", each * counts.height, "")


def difference(table, folder):
    """The sceptical prior on a risk difference, for every table of counts."""
    counts = table.drop_nulls("events_treatment").with_columns(measure=pl.lit("risk_difference"))
    counts.write_csv(folder / "counts.csv")
    flags = ("--analysis", "sceptical", "--set", "expected_effect=-0.05", "--set", "benefit=lower")
    us = median(lambda: ours(folder / "counts.csv", folder / "out", *flags))
    counts, accept = (pl.read_parquet(folder / f"out/{t}.parquet") for t in ("results", "accept"))
    each = rstanarm(counts, folder)
    error = largest_error(counts.sample(40, seed=2), accept, "sceptical", (0, 0.05 / ndtri(0.95)))
    work = f"{counts.height:,} risk differences at {1000 * us.seconds / counts.height:.2f} ms each"
    name = f"rstanarm at {each:.2f} s a table"
    tell(work, us, name, each * counts.height, f"Largest error: {error:.0e}.")


def options(table, folder):
    """Against our own default run from CSV."""
    table.write_csv(folder / "corpus.csv")
    table.write_excel(folder / "corpus.xlsx")
    more = (f"--analysis={name}" for name in ("frequentist", "bayesian", "empirical", "corpus"))
    plain, *others = in_turn(
        partial(ours, folder / "corpus.csv", folder / "out"),
        partial(ours, folder / "corpus.xlsx", folder / "out"),
        partial(ours, folder / "corpus.csv", folder / "out", *more),
    )
    for name, cost in zip(("From Excel", "With empirical and corpus"), others, strict=True):
        longer, busier = cost.seconds / plain.seconds, cost.cpu / plain.cpu
        print(f"{name}: {longer:.2f} times as long, and {busier:.2f} times the CPU.")


def revman(_, folder):
    (folder / "review.rm5").write_text(review())
    us = median(lambda: ours(folder / "review.rm5", folder / "out"))
    rows = pl.read_parquet(folder / "out/results.parquet").height
    print(f"A RevMan file of {rows:,} rows: {us.seconds:.1f} s in {us.gigabytes:.2f} GB.")


def interim(_, folder):
    designs = sequential()
    designs.write_csv(folder / "designs.csv")
    designs.head(100).write_csv(folder / "sample.csv")
    us = median(lambda: ours(folder / "designs.csv", folder / "out"))
    each, *levels = map(float, peer("interim.R", folder / "sample.csv").output.split())
    alphas = pl.read_parquet(folder / "out/results.parquet")["alpha_interim"].head(100).to_numpy()
    accuracy = f"Largest relative difference in a level: {np.abs(alphas / levels - 1).max():.0e}."
    name = f"rpact at {1000 * each:.0f} ms a design"
    tell(f"{designs.height:,} designs", us, name, each * designs.height, accuracy)


def start(_, folder):
    imports = "import altair, numpy, pandera.polars, pluggy, polars, scipy.special"
    costs = in_turn(
        lambda: measured(sys.executable, "-c", imports),
        lambda: ours(ROOT / "configs/accept_paper.toml", folder / "out"),
        lambda: measured(sys.executable, "-m", "trialaccept", "--help"),
    )
    floor, demo, usage = (cost.seconds for cost in costs)
    print(f"Demo: {demo:.2f} s; importing the dependencies: {floor:.2f} s; --help: {usage:.2f} s.")


def scale(table, folder, shuffle=False):
    files = {count: folder / f"{count}.parquet" for count in (13, 130)}
    for count, path in files.items():
        rows = copies(table, count)
        (rows.select(pl.all().shuffle(seed=1)) if shuffle else rows).sink_parquet(path)
    runs = (partial(ours, path, folder / "out", *BULK) for path in files.values())
    costs = in_turn(*runs, repeats=3)
    for count, cost in zip(files, costs, strict=True):
        spent = f"{cost.seconds:.1f} s in {cost.gigabytes:.2f} GB"
        print(f"{count * table.height:,} {'shuffled ' * shuffle}rows from Parquet: {spent}.")
    print(f"Ten times the rows take {costs[1].seconds / costs[0].seconds:.1f} times as long.")


def shuffled(table, folder):
    scale(table, folder, shuffle=True)


def main():
    every = (posterior, sceptical, difference, bulk, pools, options, revman, interim, start)
    benchmarks = {each.__name__: each for each in (*every, scale, shuffled)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"from {', '.join(benchmarks)}; by default all")
    parser.add_argument("--file", help="a CSV of counts and means to use in place of a simulation")
    arguments = parser.parse_args()
    table = pl.read_csv(arguments.file, infer_schema_length=None) if arguments.file else corpus()
    for name in arguments.names or benchmarks:
        with tempfile.TemporaryDirectory() as scratch:
            benchmarks[name](table, Path(scratch))


if __name__ == "__main__":
    main()
