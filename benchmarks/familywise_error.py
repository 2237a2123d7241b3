"""Show by simulation that steps 3 and 4 together hold the family-wise error at alpha.

A simulated trial has four equally correlated outcomes and three looks. It makes an error if a true
null is significant at any look. Run: python benchmarks/familywise_error.py [TRIALS]
"""

import sys

import numpy as np
import polars as pl
from scipy import special

import trialaccept
from trialaccept.stats.multiplicity import methods as multiplicity
from trialaccept.stats.multiplicity.dunnett import dunnett
from trialaccept.stats.sequential.bounds import repeated_p

ALPHA, OUTCOMES = 0.05, 4
LOOKS = np.array([0.4, 0.7, 1.0])
METHODS = [
    "none",
    "bonferroni",
    "holm",
    "hochberg",
    "hommel",
    "fixed_sequence",
    "fallback",
    "dunnett",
]
SCENARIOS = [  # spending, correlation, number of outcomes with a real effect
    *(("obrien_fleming", rho, real) for rho in (0, 0.5, 0.9) for real in (0, 2)),
    ("obrien_fleming", 0.5, 3),
    ("pocock", 0.5, 0),
    ("haybittle_peto", 0.5, 2),
]


def simulate(random, trials, correlation, real):
    """Z statistics by look, trial and outcome. A real effect has a final mean Z of 4."""
    shape = (len(LOOKS), trials, OUTCOMES)
    common, separate = random.normal(size=(*shape[:2], 1)), random.normal(size=shape)
    noise = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * separate
    step = np.diff(LOOKS, prepend=0)[:, None, None]
    drift = 4 * (np.arange(OUTCOMES) < real)
    return np.cumsum(np.sqrt(step) * noise + step * drift, axis=0) / np.sqrt(LOOKS)[:, None, None]


def adjust(method, p, correlation):
    family, order = np.divmod(np.arange(p.size), OUTCOMES)
    size, alpha, ones = np.full(p.size, OUTCOMES), np.full(p.size, ALPHA), np.ones(p.size)
    if method == "none":
        return p
    if method == "fixed_sequence":
        return multiplicity.fixed_sequence(p, family, order * ones, alpha)[0]
    if method == "fallback":
        return multiplicity.fallback(p, family, order * ones, ones / OUTCOMES, alpha)[0]
    if method == "dunnett":
        loading = np.sqrt(correlation) * ones
        return dunnett(p, family, size, loading, loading, alpha)[0]
    return getattr(multiplicity, method)(p, family, size)


def through_the_pipeline(z, method, spending, correlation):
    """Adjusted P at the last look, to confirm that `adjust` is what users get."""
    trial, outcome = np.divmod(np.arange(z.size), OUTCOMES)
    rows = pl.DataFrame(
        {"trial": trial, "outcome": outcome, "test_order": outcome + 1, "estimate": z.ravel()}
    )
    defaults = {"measure": "MD", "se": 1, "looks": LOOKS[:-1].tolist(), "information": 1}
    defaults |= {"multiplicity": method, "spending": spending, "correlation": correlation}
    result = trialaccept.analyse(rows, defaults=defaults | {"alpha_weight": 1 / OUTCOMES})
    return result.results["p_adjusted"].to_numpy()


def main(trials):
    random = np.random.default_rng(2014)
    margin = 3 * np.sqrt(ALPHA * (1 - ALPHA) / trials)
    print(f"{trials:,} trials a row; three standard errors are {margin:.2%}\n")
    print("| Spending | Correlation | True nulls | Unadjusted |", " | ".join(METHODS), "|")
    print("|---" * (len(METHODS) + 4) + "|")
    held = True
    for spending, correlation, real in SCENARIOS:
        z = simulate(random, trials, correlation, real)
        repeated = np.array(
            [
                repeated_p(np.tile(LOOKS[: k + 1], (z[k].size, 1)), np.abs(z[k]).ravel(), spending)
                for k in range(len(LOOKS))
            ]
        )
        adjusted = {"unadjusted": 2 * special.ndtr(-np.abs(z))}
        for method in METHODS:
            adjusted[method] = adjust(method, repeated.ravel(), correlation).reshape(z.shape)
            users = through_the_pipeline(z[-1, :20], method, spending, correlation)
            np.testing.assert_allclose(users, adjusted[method][-1, :20].ravel(), rtol=1e-6)
        error = {k: (p[..., real:] <= ALPHA).any(axis=(0, 2)).mean() for k, p in adjusted.items()}
        held &= all(error[method] <= ALPHA + margin for method in METHODS[1:])
        cells = " | ".join(f"{value:.1%}" for value in error.values())
        print(f"| {spending} | {correlation} | {OUTCOMES - real} | {cells} |", flush=True)
    return 0 if held else "A method exceeded alpha by more than three standard errors."


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000))
