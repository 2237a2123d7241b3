"""Simulate the coverage of a pool's default interval, and the sequential analysis's false alarms.

Trials have a control risk of 20% and 50 to 500 patients in each arm. Their log risk ratios are
normal about zero, so a crossed bound is a false alarm.
"""

import numpy as np
import polars as pl

import trialaccept

POOLS = 2000


def simulated(trials, tau, random):
    size = POOLS * trials
    n = random.integers(50, 501, size)
    return pl.DataFrame(
        {
            "trial": np.arange(size).astype(str),
            "review": np.arange(size) // trials,
            "events_treatment": random.binomial(n, 0.2 * np.exp(random.normal(0, tau, size))),
            "n_treatment": n,
            "events_control": random.binomial(n, 0.2),
            "n_control": n,
        }
    )


def main():
    random = np.random.default_rng(1)
    print(
        "| Trials | tau | Default interval covers | Significant after some trial | Crosses a "
        "bound |"
    )
    print("|---|---|---|---|---|")
    for trials in (2, 5, 20):
        for tau in (0, 0.25):
            result = trialaccept.analyse(
                simulated(trials, tau, random),
                pool_by="review",
                analyses="frequentist",
                defaults={"measure": "RR", "pool_expected_effect": 0.8},
            )
            covers = ((result.pooled["ci_lower"] <= 1) & (result.pooled["ci_upper"] >= 1)).mean()
            ever = result.tables["cumulative"].filter(pl.col("z").abs() > 1.96)["pool"].n_unique()
            crossed = result.pooled["first_crossing"].count()
            print(
                f"| {trials} | {tau} | {covers:.1%} | {ever / POOLS:.1%} | {crossed / POOLS:.1%} |"
            )


if __name__ == "__main__":
    main()
