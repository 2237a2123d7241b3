"""Miettinen and Nurminen's test, and a plugin's own."""

import mpmath
import numpy as np
import pandera.polars as pa
import polars as pl
import pytest
from scipy import stats

from helpers import EARNEST, notes, one, plugin, run
from trialaccept import Effects, InputForm, Measure, Score, analyse
from trialaccept.toolkit import (
    Table,
    score_log_odds_ratio,
    score_log_risk_ratio,
    score_risk_difference,
)

NAMES = list(EARNEST)


def tables(count, seed):
    random = np.random.default_rng(seed)
    n = np.round(10 ** random.uniform(0, 4, (2, count))).astype(int)
    events = random.binomial(n, random.beta(0.4, 0.4, count))
    return pl.DataFrame([events[0], n[0], events[1], n[1]], schema=NAMES).with_row_index("trial")


def by_maximising(measure, effect, a, n1, c, n2):
    """The statistic from a golden-section search of the likelihood, in 60 digits."""
    with mpmath.workdps(60):
        effect = mpmath.mpf(effect)
        ratio = mpmath.exp(effect)
        treated = {
            "RD": lambda p: p + effect,
            "RR": lambda p: p * ratio,
            "OR": lambda p: p * ratio / (1 + p * (ratio - 1)),
        }[measure]
        low, high = {
            "RD": (max(0, -effect), min(1, 1 - effect)),
            "RR": (0, min(1, 1 / ratio)),
            "OR": (0, 1),
        }[measure]

        def fit(p):
            cells = ((a, treated(p)), (n1 - a, 1 - treated(p)), (c, p), (n2 - c, 1 - p))
            return sum(count * mpmath.log(risk) for count, risk in cells if count)

        for _ in range(130):
            step = (high - low) * mpmath.mpf("0.382")
            low, high = (
                (low, high - step) if fit(low + step) > fit(high - step) else (low + step, high)
            )
        p1, p2 = treated(low), low
        v1, v2, n = p1 * (1 - p1), p2 * (1 - p2), n1 + n2
        gap, variance = {
            "RD": (mpmath.mpf(a) / n1 - mpmath.mpf(c) / n2 - effect, v1 / n1 + v2 / n2),
            "RR": (mpmath.mpf(a) / n1 - ratio * c / n2, v1 / n1 + ratio**2 * v2 / n2),
            "OR": (a - n1 * p1, v1 * n1 * v2 * n2 / (v1 * n1 + v2 * n2)),
        }[measure]
        return float(gap / mpmath.sqrt(variance * n / (n - 1)))


@pytest.mark.parametrize(
    ("measure", "statistic"),
    [("RD", score_risk_difference), ("RR", score_log_risk_ratio), ("OR", score_log_odds_ratio)],
)
def test_the_closed_forms_agree_with_a_search_of_the_likelihood(measure, statistic):
    cases = [(row, 0.3 - i % 3 * 0.31) for i, row in enumerate(tables(14, 1)[NAMES].rows())]
    cases += [((2, 10**7, 5, 10**7), 2e-7), ((10**6 - 1, 10**6, 10**6 - 4, 10**6), -1e-6)]
    cases += [((0, 20, 3, 20), -0.999), ((5, 5, 0, 5), 0.999)]
    for cells, effect in cases:
        if 0 < cells[0] + cells[2] < cells[1] + cells[3] or measure == "RD":
            found = statistic(np.array([effect]), Table(*np.array(cells, float)[:, None])).item()
            assert found == pytest.approx(by_maximising(measure, effect, *cells), rel=1e-6), cells


@pytest.mark.parametrize("measure", ["RD", "RR", "OR"])
def test_interval_p_and_curve_are_one_test_and_swapping_the_arms_mirrors_it(measure):
    counts = tables(600, 2)
    swapped = counts.rename(dict(zip(NAMES, NAMES[2:] + NAMES[:2], strict=True)))
    options = {"defaults": {"measure": measure, "count_method": "score"}, "analyses": "frequentist"}
    result, mirrored = (analyse(rows, strict=True, **options) for rows in (counts, swapped))
    found, null = result.results, float(measure != "RD")
    excludes = (found["ci_lower"] > null) | (found["ci_upper"] < null)
    assert excludes.equals(found["p_value"] < 0.05, check_names=False)
    other = mirrored.results["ci_upper"]
    np.testing.assert_allclose(
        found["ci_lower"], 1 / other if null else -other, rtol=1e-7, atol=1e-12
    )
    np.testing.assert_allclose(found["ci_upper"], result.distributions["upper"], rtol=1e-7)
    above = result.accept.filter(threshold=null)["acceptability"].to_numpy()
    np.testing.assert_allclose(2 * np.minimum(above, 1 - above), found["p_value"], atol=1e-12)


def test_adjusted_intervals_and_the_nnt_use_it_too():
    from statsmodels.stats.proportion import confint_proportions_2indep

    cells = dict(zip(NAMES, (12, 60, 27, 64), strict=True))
    row = one(cells, measure="RR", count_method="score", family_size=5, benefit="lower")

    def limits(compare, alpha):
        return confint_proportions_2indep(*cells.values(), "score", compare, alpha)

    assert (row["ci_adjusted_lower"], row["ci_adjusted_upper"]) == pytest.approx(
        limits("ratio", 0.01)
    )
    difference = one(cells, measure="RD", count_method="score")
    assert row["nnt_lower"] == pytest.approx(-1 / difference["ci_lower"])


@pytest.mark.parametrize(
    ("cells", "method"),
    [
        ({}, "wald"),
        ({"unacceptable": 0}, "wald"),
        ({"unacceptable": -0.1}, "score"),
        ({"measure": "OR", "unacceptable": "0.8;1.25"}, "score"),
        ({"events_control": 417}, "score"),
        ({"events_control": 416}, "wald"),
        ({"events_control": 3, "measure": "RR"}, "wald"),
        ({"measure": "Peto", "unacceptable": 1.3}, None),
        ({"measure": "RD", "estimate": 0.1, "se": 0.1, "count_method": "score"}, None),
    ],
)
def test_the_default_method(cells, method):
    assert one(EARNEST, cells)["count_method"] == method


def test_a_note_says_when_the_score_test_would_conclude_otherwise():
    few = dict(zip(NAMES, (4, 5, 1, 5), strict=True))
    full = dict.fromkeys(NAMES, 20) | {"unacceptable": -0.1, "benefit": "higher"}
    flagged = [
        "score_disagrees" in notes(one(row, count_method="wald")) for row in (few, full, EARNEST)
    ]
    assert flagged == [True, True, False]


def test_a_ratio_with_a_zero_cell_has_an_open_interval_and_is_drawn():
    result = run(
        {**EARNEST, "measure": "OR", "events_control": 0, "count_method": "score"}, curves=True
    )
    assert result.results["ci_upper"].item() == np.inf
    assert result.tables["curves"]["threshold"].is_finite().all()
    assert "to ∞" in result.report()


def _with_score(statistic):
    schema = pa.DataFrameSchema({"wins": pa.Column(pl.Int64), "losses": pa.Column(pl.Int64)})

    def effects(rows):
        wins, losses = rows["wins"].to_numpy(), rows["losses"].to_numpy()
        return Effects(np.log(wins / losses), np.sqrt(1 / wins + 1 / losses))

    form = InputForm("pairs", schema, effects, score=Score(statistic))
    return [plugin(measures=[Measure("won", "log", [form])])]


def test_a_plugins_form_can_supply_one():
    def wilson(effect, wins, losses):
        return (wins - losses * np.exp(effect)) / np.sqrt((wins + losses) * np.exp(effect))

    row = {"measure": "won", "wins": 9, "losses": 2, "count_method": "score"}
    found = run(row, plugins=_with_score(wilson)).results
    limits = np.array(stats.binomtest(9, 11).proportion_ci(method="wilson"))
    assert found["ci_lower", "ci_upper"].row(0) == pytest.approx(limits / (1 - limits))
    faulty = run(row, EARNEST, plugins=_with_score(lambda effect, **_: effect * np.nan))
    assert (faulty.results.height, "'throwaway'" in faulty.rejected["reason"].item()) == (1, True)
