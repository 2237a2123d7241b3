"""Write posterior_hostile.csv: posteriors of invented, awkward tables, by slow integration.

Each case takes about a second. The integration shares
nothing with the package: it runs over the arms' own logits, with Gauss-Legendre rules inside and
SciPy's adaptive `quad_vec` outside. The package only proposes thresholds where the mass is.
"""

import csv
from pathlib import Path

import numpy as np
from scipy.integrate import quad_vec
from scipy.special import expit, log_expit, logit

from trialaccept.stats.posterior.binomial import Contrast, binomial_posterior

RD, RR, OR = Contrast
FIELDS = (
    *("events_treatment", "n_treatment", "events_control", "n_control"),
    *("prior_mean", "prior_sd", "baseline_mean", "baseline_sd"),
)
NAMED = [
    (0, 1, 0, 1),
    (0, 10, 0, 10000),
    (10, 10, 0, 10),
    (50, 50, 50, 50),
    (3, 10, 4000, 10000),
    (1, 1e6, 1000, 1e6),
    (0, 1, 5e7, 1e8),
    (1e8, 1e8, 0, 1e8),
    (3e7, 1e8, 30001000, 1e8),
    (1, 1, 0, 1),
]
# After the random cases, priors on the risk difference: usual ones, then some with two peaks.
RANDOM_CASES = 300
ON_DIFFERENCE = [
    (0, 20, 0, 20, 0, 0.03, 0, 2),
    (0, 68, 1, 70, -0.05, 0.03, 0, 2),
    (2, 150, 0, 75, 0.1, 0.005, 0, 2),
    (7, 22, 9, 26, 0.12, 0.073, -1, 2),
    (3, 4000, 11, 4100, 0, 0.001, -6, 2),
    (60, 419, 69, 465, -0.3, 0.01, 0, 2),
    (30, 30, 28, 31, -0.1, 0.06, 1, 2),
    (0, 273, 2400, 2400, 0.01, 0.004, 0, 1.4),
    (332, 332, 0, 30, -0.128, 1.432, -1.386, 2),
    (747860, 747860, 0, 111380, -0.017, 0.01, 0, 1.4),
    (29198, 29198, 0, 2328, 0.337, 0.087, 6.907, 2),
    (0, 40, 40, 40, -0.121, 0.003, -11.513, 1.4),
    (69228, 69228, 0, 69228, 0, 0.0012, 0, 2),
    (1, 2, 1, 2, 0, 0.001, 0, 2),
]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(6)
SPREAD = np.sinh(np.arange(-26, 26.1, 0.25))


def effect(contrast, a, b):
    if contrast is RD:
        return expit(a) - expit(b)
    return log_expit(a) - log_expit(b) if contrast is RR else a - b


def solve(contrast, t, b):
    """The a at which the contrast is t; infinite if there is none."""
    if contrast is OR:
        return b + t
    if contrast is RR:
        log_risk = np.minimum(log_expit(b) + t, 0)
        a = log_risk - np.log(np.abs(np.expm1(log_risk)))
    else:
        a = np.log(np.maximum(expit(b) + t, 0)) - np.log(np.maximum(expit(-b) - t, 0))
    return np.where(t == 0, b, a)


def resolve(log_density, grid):
    """Cut a grid finer until the log density changes slowly wherever it matters."""
    grid = np.unique(grid[np.isfinite(grid)])
    values = log_density(grid)
    for _ in range(40):
        top, step = values.max(), np.diff(values)
        matters = np.maximum(values[1:], values[:-1]) > top - 22
        cut = matters & (np.abs(step) > 3 + 1e-9 * abs(top))
        drop = np.maximum(step[:-1], -step[1:])
        peak = (step[:-1] >= 0) & (step[1:] <= 0) & (drop > 0.5 + 1e-9 * abs(top))
        peak &= values[1:-1] + 10 * drop > top - 22
        cut[1:] |= peak
        cut[:-1] |= peak
        if not cut.any():
            break
        new = (grid[:-1][cut] + np.diff(grid)[cut] * np.array([[0.25], [0.5], [0.75]])).ravel()
        grid, first = np.unique(np.r_[grid, new], return_index=True)
        values = np.r_[values, log_density(new)][first]
    return grid, values, np.maximum(values[1:], values[:-1]) > values.max() - 50


def integrate(case, prior, thresholds):
    """P(contrast <= threshold) for each contrast, and the three means."""
    y, n, y0, n0, mean, sd, baseline, baseline_sd = case
    if n > n0:
        below, means = integrate((y0, n0, y, n, -mean, sd, *case[6:]), prior, -thresholds)
        return 1 - below, -means
    w = n / (n + n0)

    def log_density(a, b):
        pa, qa, pb, qb = log_expit(a), log_expit(-a), log_expit(b), log_expit(-b)
        total = y * pa + (n - y) * qa + y0 * pb + (n0 - y0) * qb
        total -= ((w * a + (1 - w) * b - baseline) / baseline_sd) ** 2 / 2
        total -= ((effect(prior, a, b) - mean) / sd) ** 2 / 2
        if prior is OR:
            return total
        ga, gb = (pa + qa, pb + qb) if prior is RD else (qa, qb)
        return total + np.logaddexp(np.log1p(-w) + ga, np.log(w) + gb)

    def inner(b):
        cuts = np.array([solve(c, t, b) for c, t in zip(Contrast, thresholds, strict=True)])
        ridge = solve(prior, mean + sd * np.arange(-8.0, 9), b)
        near = b + np.arange(-8.0, 9)
        start = np.r_[SPREAD, cuts.ravel(), ridge, near]
        grid, _, live = resolve(lambda a: log_density(a, b), start)
        left, half = grid[:-1][live], np.diff(grid)[live] / 2
        a = left[:, None] + half[:, None] * (NODES + 1)
        values = log_density(a, b)
        mass = np.exp(values - values.max()) * half[:, None] * WEIGHTS
        below = (left < cuts.reshape(-1, 1)) @ mass.sum(axis=1)
        moments = [(mass * effect(c, a, b)).sum() for c in Contrast]
        return values.max() + np.log(mass.sum()), np.r_[mass.sum(), below, moments] / mass.sum()

    start = np.sinh(np.arange(-7, 7.1, 0.25))
    grid, values, live = resolve(lambda points: np.array([inner(b)[0] for b in points]), start)
    grid = grid[np.r_[live, False] | np.r_[False, live]]
    top, middle = values.max(), inner(grid[len(grid) // 2])[1]
    unit = np.maximum(np.abs(middle), 1)

    def outer(b):
        log_mass, shares = inner(b)
        return np.exp(log_mass - top) * shares / unit

    # Where a threshold sweeps past the other arm's mass there is a step, which quad_vec can miss.
    ends = (-np.inf, logit((y + 0.5) / (n + 1)), np.inf)
    steps = [solve(c, -t, a) for c, t in zip(Contrast, thresholds, strict=True) for a in ends]
    points = np.r_[grid[::3], np.ravel(steps)]
    points = np.unique(points[np.isfinite(points)])
    sums, _ = quad_vec(outer, grid[0], grid[-1], points=points, epsrel=1e-6, norm="max")
    sums = sums * unit / sums[0]
    return sums[1:-3].reshape(thresholds.shape), sums[-3:]


def invent(index):
    """Even cases have the default priors; odd ones have informative, often conflicting, ones."""
    if index >= RANDOM_CASES:
        return RD, ON_DIFFERENCE[index - RANDOM_CASES]
    random = np.random.default_rng(index)
    counts = []
    for _ in range(2):
        n = round(10 ** random.uniform(0, random.choice([2, 3, 8])))
        few = min(n, random.integers(1, 6))
        counts += [random.choice([0, n, few, n - few, *random.integers(0, n + 1, 2)]), n]
    if index < 4 * len(NAMED):
        counts = NAMED[index // 4]
    baseline = logit(random.choice([0.001, 0.05, 0.5, 0.5, 0.8, 0.999]))
    if index % 2 == 0:
        return OR, (*counts, 0, 8, baseline, 2)
    prior = (RD, RR, OR)[index // 2 % 3]
    mean = random.choice([0, 0.2, 1]) * random.uniform(-1, 1) * (0.9 if prior is RD else 3)
    sd = 10 ** random.uniform(-2, 0 if prior is RD else 1)
    return prior, (*counts, round(mean, 3), round(sd, 3), baseline, 10 ** random.uniform(-1, 1))


def rows(index):
    prior, case = invent(index)
    case = [float(f"{value:.9g}") for value in case]
    arrays = {name: np.array([value]) for name, value in zip(FIELDS, case, strict=True)}
    thresholds = []
    for contrast in Contrast:
        posterior = binomial_posterior(**arrays, contrast=contrast, prior_contrast=prior)
        placed = posterior.quantile(np.array([0.025, 0.2, 0.5, 0.8, 0.975]))[0]
        fixed = [0, 1e-4, -0.99 if index % 4 < 2 else 0.99]
        thresholds.append([float(f"{value:.9g}") for value in (*placed, *fixed)])
    below, means = integrate(case, prior, np.array(thresholds))
    for contrast, at, chances, mean in zip(Contrast, thresholds, below, means, strict=True):
        lists = ";".join(f"{x:.9g}" for x in at), ";".join(f"{abs(p):.7f}" for p in chances)
        numbers = (f"{value:.9g}" for value in case)
        yield [*numbers, prior.value, contrast.value, *lists, f"{mean:.9g}"]


if __name__ == "__main__":
    np.seterr(divide="ignore", invalid="ignore", over="ignore")
    with Path(__file__).with_suffix(".csv").open("w", buffering=1) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*FIELDS, "prior_contrast", "contrast", "thresholds", "below", "mean"])
        for number in range(RANDOM_CASES + len(ON_DIFFERENCE)):
            writer.writerows(rows(number))
