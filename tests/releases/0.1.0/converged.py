"""Write converged/: this release's posteriors under priors on the risk ratio, integrated finely.

The stored ones are up to 2e-6 out, which is more than the comparison allows. Run it in configs/,
with this release installed.
"""

import importlib
from pathlib import Path

import polars as pl

from trialaccept import analyse

posterior = importlib.import_module("trialaccept.stats.posterior")
refine = posterior.refine  # it has a weight only under a prior that is not on the odds ratio
posterior.refine = lambda *given, tolerance, **more: refine(
    *given, tolerance=tolerance / (1000 if more["weight"] else 1), **more
)
tables = analyse("every_key.toml").tables
named = pl.col("analysis").is_in(["sceptical", "enthusiastic", "pessimistic"])
Path("../converged").mkdir(exist_ok=True)
for name in ("accept", "curves"):
    rows = tables[name].with_row_index().filter(named, trial="Invented A")
    rows.select("index", pl.col(pl.Float64)).write_csv(f"../converged/{name}.csv")
