"""4,000 simulated trials of 500 patients, against a loop over R's `coxph`."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from harness import in_turn, ours, peer, tell

TRIALS, PATIENTS = 4000, 500
SECTION = """
[[patients]]
path = "patients.csv"
trial_column = "trial"
measure = "hazard_ratio"
arm = "arm"
control = "0"
time = "time"
event = "event"
"""


def patients():
    """Times are whole days, so there are ties."""
    random, size = np.random.default_rng(5), TRIALS * PATIENTS
    arm, age = random.integers(0, 2, size), random.normal(60, 10, size).round()
    rate = np.exp(random.normal(-0.2, 0.2, TRIALS).repeat(PATIENTS) * arm + (age - 60) / 30) / 500
    failure, censoring = random.exponential(1 / rate), random.uniform(100, 1500, size)
    time = np.ceil(np.minimum(failure, censoring))
    columns = {"arm": arm, "age": age, "time": time, "event": failure < censoring}
    return pl.DataFrame({"trial": np.arange(size) // PATIENTS, **columns}).cast(pl.Int64)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        patients().write_csv(folder / "patients.csv")
        for name, keys, terms in (
            ("Cox", "", ""),
            ("Cox, adjusted", 'covariates = "age"', "+ age"),
        ):
            (folder / "run.toml").write_text(SECTION + keys)
            formula = f"Surv(time, event) ~ arm {terms}"
            us, them = in_turn(
                partial(ours, folder / "run.toml", folder / "out"),
                partial(peer, "cox.R", folder / "patients.csv", folder / "r.csv", formula),
                repeats=5,
            )
            fitted, want = (
                pl.read_parquet(folder / "out/results.parquet"),
                pl.read_csv(folder / "r.csv"),
            )
            error = (fitted["estimate"].log() - want["estimate"]).abs().max()
            tell(
                name, us, "coxph", them.seconds, f"Largest difference in a log ratio: {error:.0e}."
            )


if __name__ == "__main__":
    main()
