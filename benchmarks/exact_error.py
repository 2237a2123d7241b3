"""The exact error rates of `aim_met` and step 1 for counts, by enumerating every table.

Tables are analysed by trialaccept itself. Those less likely than 1e-9 in an arm are left out.
"""

import itertools
import warnings

import numpy as np
import polars as pl
from scipy import stats

import trialaccept

ARMS = [(5, 5), (10, 10), (20, 20), (50, 50), (150, 150), (500, 500)]
ARMS += [(10, 5), (10, 30), (100, 50), (50, 150), (500, 250), (100, 500)]
RISKS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.99)
METHODS = {"Default": {}, "Wald": {"count_method": "wald"}, "Score": {"count_method": "score"}}
# The measure, its margin for a good outcome, and the treated risk that lies on that margin.
TESTS = {
    "`aim_met`, margin 5 points": ("RD", -0.05, lambda risk: risk - 0.05),
    "`aim_met`, margin 10 points": ("RD", -0.1, lambda risk: risk - 0.1),
    "`aim_met`, risk ratio 0.9": ("RR", 0.9, lambda risk: 0.9 * risk),
    "Step 1, risk difference": ("RD", None, lambda risk: risk),
    "Step 1, risk ratio": ("RR", None, lambda risk: risk),
    "Step 1, odds ratio": ("OR", None, lambda risk: risk),
}


def scenarios(treated):
    """For each pair of arms and control risk: each likely table with its probability."""
    for (n1, n2), risk in itertools.product(ARMS, RISKS):
        if treated(risk) > 0:
            arms = []
            for arm, n, p in (("treatment", n1, treated(risk)), ("control", n2, risk)):
                chance = stats.binom.pmf(np.arange(n + 1), n, p)
                cells = {f"events_{arm}": np.arange(n + 1), f"n_{arm}": n, arm: chance}
                arms.append(pl.DataFrame(cells).filter(pl.col(arm) > 1e-9))
            yield arms[0].join(arms[1], how="cross").with_columns(risk=risk)


def errors(measure, margin, treated, method):
    cases = pl.concat(scenarios(treated))
    counts = ["events_treatment", "n_treatment", "events_control", "n_control"]
    defaults = {"measure": measure, "benefit": "higher", **method}
    defaults |= {"unacceptable": margin} if margin else {}
    tables = cases.select(counts).unique().with_row_index("trial")
    results = trialaccept.analyse(
        tables, defaults=defaults, analyses="frequentist", strict=True
    ).results
    wrong = pl.col("aim_met") if margin else pl.col("p_value") <= 0.05
    judged = cases.join(results.select(*counts, wrong=wrong), on=counts)
    error = (pl.col("treatment") * pl.col("control") * pl.col("wrong")).sum()
    return judged.group_by("n_treatment", "n_control", "risk").agg(error=error)


def main():
    warnings.simplefilter("ignore", UserWarning)
    print("| Test | Nominal | Method | Mean | Largest | Where | Over 1.2 times nominal |")
    print("|---|---|---|---|---|---|---|")
    for name, test in TESTS.items():
        nominal = 0.025 if test[1] else 0.05
        for label, method in METHODS.items():
            rates = errors(*test, method)
            n1, n2, risk, worst = rates.sort("error", "risk").row(-1)
            print(
                f"| {name} | {nominal:.1%} | {label} | {rates['error'].mean():.1%} | {worst:.1%} "
                f"| {n1} and {n2} at {risk:.0%} | {(rates['error'] > 1.2 * nominal).mean():.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
