"""Simulate how often a pool's default 95% interval holds the true mean effect.

Every replicate is a pool of one run of `analyse`, with no pool setting given. Trials' log odds
ratios are normal about log 0.7. docs/coverage.md has the method and the figures.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import expit, logit

import trialaccept

POOLS, TRUTH = 2000, 0.7
col = pl.col


class Scenario(NamedTuple):
    name: str
    trials: int
    tau: float
    control_risk: float = 0.2
    treated_arms: int = 1
    named_apart: bool = False  # each arm is entered as a trial, so its controls count again


SCENARIOS = [
    *(Scenario("Few trials", trials, tau) for trials in (3, 4, 5) for tau in (0, 0.3)),
    *(Scenario("Shared controls", 5, tau, treated_arms=3) for tau in (0, 0.3)),
    Scenario("Shared controls, entered as separate trials", 5, 0, treated_arms=3, named_apart=True),
    *(
        Scenario("Few events", trials, tau, risk)
        for trials, risk in ((5, 0.01), (10, 0.01), (10, 0.003))
        for tau in (0, 0.3)
    ),
]


def simulated(number, scenario, random):
    size = POOLS * scenario.trials
    n = random.integers(50, 501, size)
    risk = expit(logit(scenario.control_risk) + random.normal(np.log(TRUTH), scenario.tau, size))
    controls = random.binomial(n, scenario.control_risk)
    for arm in range(scenario.treated_arms):
        yield pl.DataFrame(
            {
                "trial": [f"S{number} T{i} A{arm * scenario.named_apart}" for i in range(size)],
                "comparison": f"Dose {arm + 1}",
                "scenario": number,
                "replicate": np.arange(size) // scenario.trials,
                "events_treatment": random.binomial(n, risk),
                "n_treatment": n,
                "events_control": controls,
                "n_control": n,
            }
        )


def main():
    random = np.random.default_rng(1)
    rows = pl.concat(
        part
        for number, scenario in enumerate(SCENARIOS)
        for part in simulated(number, scenario, random)
    )
    result = trialaccept.analyse(
        rows, pool_by=["scenario", "replicate"], analyses="frequentist", defaults={"measure": "OR"}
    )
    print("| Case | Trials | Control risk | tau | Covers | Median estimate | Mantel-Haenszel |")
    print("|---|---|---|---|---|---|---|")
    for number, scenario in enumerate(SCENARIOS):
        pools = result.pooled.filter(scenario=str(number)).drop_nulls("estimate")
        covers, median, sparse = pools.select(
            covers=((col("ci_lower") <= TRUTH) & (col("ci_upper") >= TRUTH)).mean(),
            median=col("estimate").median(),
            sparse=(col("pool_method") == "mantel_haenszel").mean(),
        ).row(0)
        missing = f" (of {pools.height:,})" * (pools.height < POOLS)
        print(
            f"| {scenario.name} | {scenario.trials} | {100 * scenario.control_risk:g}% | "
            f"{scenario.tau} | {covers:.1%}{missing} | {median:.2f} | {sparse:.0%} |"
        )


if __name__ == "__main__":
    main()
