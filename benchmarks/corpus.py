"""Simulated corpora. None of it is real trial data.

The mix imitates 75,912 results from Cochrane reviews: 62% counts, mostly risk ratios, of which
about a fifth have a zero cell; a few outcomes for each trial; and long labels.
"""

import numpy as np
import polars as pl

ROWS = 75_912
_MEASURES = {
    "risk_ratio": 0.565,
    "odds_ratio": 0.046,
    "risk_difference": 0.007,
    "mean_difference": 0.264,
    "standardised_mean_difference": 0.118,
}


def corpus(rows=ROWS, seed=1):
    random = np.random.default_rng(seed)
    trial = np.cumsum(random.random(rows) < 0.11)
    size = np.exp(random.normal(4.1, 1.15, trial[-1] + 1))[trial]
    n = [np.maximum(3, size * random.uniform(0.85, 1.15, rows)).astype(int) for _ in range(2)]
    logit, effect = random.normal(-1.9, 1.6, rows), random.normal(-0.15, 0.45, rows)
    sd = np.exp(random.normal(1.5, 1.2, rows)) + 0.2
    measure = random.choice(list(_MEASURES), rows, p=list(_MEASURES.values()))
    counts = pl.lit(pl.Series(~np.char.endswith(measure, "mean_difference")))
    columns = {}
    for arm, size, shift in (("treatment", n[0], effect), ("control", n[1], 0)):
        events = random.binomial(size, 1 / (1 + np.exp(-logit - shift)))
        mean = sd * (3 + shift + random.normal(size=rows) / np.sqrt(size))
        spread = sd * random.uniform(0.8, 1.2, rows)
        columns |= {
            f"events_{arm}": pl.when(counts).then(pl.Series(events)),
            f"n_{arm}": pl.Series(size),
            f"mean_{arm}": pl.when(~counts).then(pl.Series(mean.round(2))),
            f"sd_{arm}": pl.when(~counts).then(pl.Series(spread.round(2))),
        }
    return pl.DataFrame({"number": trial, "measure": measure}).select(
        "measure",
        trial=pl.format("Simulated {} (review {})", "number", pl.col("number") // 20),
        outcome=pl.format(
            "Simulated outcome at follow-up, number {}", pl.int_range(pl.len()).over("number")
        ),
        year=1970 + pl.col("number") % 55,
        **columns,
    )


def copies(table, count):
    """Renamed, so that no trial appears twice."""
    return pl.concat(table.lazy().with_columns(pl.col("trial") + f" #{i}") for i in range(count))


def review(rows=69_000, seed=3):
    """The text of a RevMan file, in which each analysis has three subgroups of five trials."""
    random = np.random.default_rng(seed)

    def result(study):
        n = random.integers(20, 400, 2)
        a, b = random.binomial(n, 0.2) + 1
        log, se = np.log(a * n[1] / (b * n[0])), np.sqrt(1 / a + 1 / b - (1 / n).sum())
        low, ratio, high = np.exp(log + 1.959964 * se * np.array([-1, 0, 1]))
        return (
            f'<DICH_DATA STUDY_ID="STD-Simulated-{study}" EVENTS_1="{a}" TOTAL_1="{n[0]}" '
            f'EVENTS_2="{b}" TOTAL_2="{n[1]}" EFFECT_SIZE="{ratio}" CI_START="{low}" '
            f'CI_END="{high}" SE="{se}" VAR="{se**2}" ESTIMABLE="YES"/>\n'
        )

    def analysis(number):
        parts = "".join(
            f'<DICH_SUBGROUP NO="{part}"><NAME>Simulated subgroup {part}</NAME>'
            f"{''.join(map(result, studies))}</DICH_SUBGROUP>"
            for part, studies in enumerate(random.choice(2000, (3, 5), replace=False), 1)
        )
        return (
            f'<DICH_OUTCOME NO="{number}" METHOD="MH" EFFECT_MEASURE="RR" RANDOM="YES" '
            f'TOTALS="YES"><NAME>Simulated outcome {number}</NAME>{parts}</DICH_OUTCOME>'
        )

    return (
        '<COCHRANE_REVIEW><ANALYSES_AND_DATA><COMPARISON NO="1"><NAME>Simulated</NAME>'
        f"{''.join(map(analysis, range(1, rows // 15 + 1)))}"
        "</COMPARISON></ANALYSES_AND_DATA></COCHRANE_REVIEW>"
    )


def sequential(trials=10_000, seed=2):
    """Each trial has its own three looks."""
    random = np.random.default_rng(seed)
    looks = np.sort(random.uniform(0.15, 0.85, (trials, 2)), axis=1) + np.array([0, 0.02])
    return pl.DataFrame(
        {
            "trial": np.arange(trials),
            "measure": "hazard_ratio",
            "estimate": np.exp(random.normal(-0.2, 0.2, trials)).round(3),
            "se": random.uniform(0.06, 0.2, trials).round(3),
            "first": looks[:, 0].round(4),
            "second": looks[:, 1].round(4),
            "information": random.uniform(0.9, 1, trials).round(4),
        }
    ).with_columns(looks=pl.format("{};{}", "first", "second"))
