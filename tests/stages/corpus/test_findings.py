"""The stored findings, against counts made straight from the results and the pools."""

import html
import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from trialaccept import analyse

col = pl.col
HERE = Path(__file__).parent
SIGNIFICANT = col("p_value") <= 0.05


@pytest.fixture(scope="module")
def result():
    """Of invented trials: 30 outcomes with 5 each, and one of them listed twice."""
    random = np.random.default_rng(3)
    trials = pl.DataFrame(
        {
            "trial": [f"T{i}" for i in range(150)],
            "outcome": [f"O{i // 5}" for i in range(150)],
            "subgroup": random.choice(["young", "old"], 150),
            "site": random.choice(["north", "south"], 150),
            "events_treatment": random.binomial(300, random.uniform(0.15, 0.36, 150)),
            "events_control": random.binomial(300, 0.3, 150),
        }
    ).with_columns(n_treatment=300, n_control=300)
    return analyse(
        pl.concat([trials, trials.head(1)]),
        defaults={"measure": "RR", "benefit": "lower"},
        analyses="frequentist",
        pool_by="outcome",
        group_by="site",
    )


def stored(result, finding, group=None, size=None):
    chosen = col("group").eq_missing(group), col("size").eq_missing(size)
    row = result.tables["findings"].filter(*chosen, finding=finding)
    count, of, share = row.select("count", "of", "share").row(0)
    assert row.height == 1 and share == count / of
    return count, of


def counted(rows, holds):
    return rows.filter(holds).height, rows.height


def test_findings_of_results(result):
    distinct = result.results.head(150)
    assert stored(result, "rows_repeated") == (1, 151)
    assert stored(result, "significant") == counted(distinct, SIGNIFICANT)
    north = distinct.filter(site="north")
    assert stored(result, "significant", "north") == counted(north, SIGNIFICANT)
    positive, negative = distinct.filter(SIGNIFICANT), distinct.filter(~SIGNIFICANT)
    assert stored(result, "against_treatment") == counted(positive, col("estimate") > 1)
    assert stored(result, "step_2_not_assessed") == counted(positive, col("estimate") < 1)
    ruled_out = counted(negative, col("ci_lower") > 0.8)
    assert stored(result, "worthwhile_ruled_out") == ruled_out and ruled_out[0] > 0
    assert stored(result, "negative:ruled_out", size="middle") == ruled_out
    z = col("estimate").log().abs() / col("se")
    assert stored(result, "z:0.00") == counted(distinct, z < 0.25)


def test_findings_of_pools(result):
    pools = result.pooled.filter(col("subgroup").is_null())
    assert stored(result, "pools_significant") == counted(pools, SIGNIFICANT)
    significant = pools.filter(SIGNIFICANT)
    fragile = col("leave_one_out_changes") > 0
    assert stored(result, "pools_hang_on_one_trial") == counted(significant, fragile)
    predicted = significant.filter(col("tau2") > 0)
    assert stored(result, "pools_predict_no_effect") == counted(predicted, col("pi_upper") > 1)
    assert stored(result, "pools_without_result") == (0, 30)


def test_a_forest_plots_limits_and_weights_are_stored(result):
    trials = result.tables["cumulative"].join(result.results, "row", suffix="_alone")
    for side in ("lower", "upper"):
        np.testing.assert_allclose(trials[f"trial_ci_{side}"], trials[f"ci_{side}"], rtol=1e-12)
    for pool, subgroup, weight in result.pooled["pool", "subgroup", "weight"].rows():
        within = trials.filter(pool=pool, trial_subgroup=subgroup or "")["weight"].sum()
        assert weight == (pytest.approx(within) if subgroup else None)


@pytest.fixture(scope="module")
def planned():
    """Of invented trials with plans, margins and repeats, whose findings were worked out apart."""
    return analyse(HERE / "findings_input.csv")


def test_findings_agree_with_the_reference(planned):
    wanted = pl.read_csv(HERE / "findings_distinct.csv")["want_distinct"]
    assert planned.results["distinct"].to_list() == wanted.to_list()
    for want in pl.read_csv(HERE / "findings_wanted.csv").to_dicts():
        row = planned.tables["findings"].row(
            by_predicate=col("finding") == want["finding"], named=True
        )
        for name in ("count", "of", "trials", "share_lower", "share_upper", "share_by_trial"):
            assert row[name] == pytest.approx(want[f"want_{name}"], abs=1e-9), (row, name)


def worded(rows, holds):
    """The denominator's trials and the share, as a sentence should give them."""
    count, of = counted(rows, holds)
    size = of**2 / (rows.group_by("trial").len()["len"] ** 2).sum()
    lower, upper = proportion_confint(count / of * size, size, method="wilson")
    share = f"{count} ({count / of:.0%}; 95% CI {abs(lower):.0%} to {upper:.0%})"
    return of, rows["trial"].n_unique(), share, rows.filter(holds)["row"].to_list()


def test_every_printed_share_follows_from_the_results_and_leads_to_its_rows(planned):
    rows = planned.results.filter("distinct").with_columns(
        side=pl.when(col("benefit") == "higher").then(1).otherwise(-1),
        listed=pl.len().over("trial"),
    )
    gain, plan = (col("side") * col(name).log() for name in ("estimate", "expected_effect"))
    z, best = gain / col("se"), gain + stats.norm.ppf(0.975) * col("se")
    tested, margins = rows.filter(design="superiority"), rows.filter(design="non_inferiority")
    positive, negative = tested.filter(SIGNIFICANT), tested.filter(~SIGNIFICANT)
    met = margins.filter("aim_met")
    wanted = [
        worded(tested, SIGNIFICANT),
        worded(positive, gain < 0),
        worded(tested, gain >= plan),
        worded(negative, best < plan),
        worded(negative, col("bf01") > 10),
        worded(negative, col("bf01") > 100),
        worded(positive.filter(gain > 0), col("finding") == "positive:probably_too_small"),
        worded(positive, (-(z**2) / 2).exp() >= 0.1),
        worded(positive, col("p_value") * col("listed") > 0.05),
        worded(positive, col("replication_probability") < 0.5),
        worded(margins, col("aim_met")),
        worded(met, z > stats.norm.ppf(0.975)),
        worded(met, z < stats.norm.ppf(0.2)),
    ]
    page = planned.report()
    data = re.search('<script id="data" type="application/json">(.*?)</script>', page)[1]
    members, printed = json.loads(data)["listing"]["members"], []
    for sentence in re.search('<ul class="findings">(.*?)</ul>', page)[1].split("</li>")[:-1]:
        of, trials = map(int, re.search(r"Of (\d+) .*?from (\d+) trial", sentence).groups())
        for link, share in re.findall(
            r'(?:data-rows="([^"]*)"[^>]*>)?(\d+ \(\d+%[^)]*\))', sentence
        ):
            printed.append((of, trials, share, members[html.unescape(link)] if link else []))
    assert printed == wanted


def test_the_manuals_expressions_give_the_findings(planned):
    manual = (HERE.parents[2] / "docs/output.md").read_text("utf-8")
    table = manual.split("<!-- findings -->")[1].split("<!--")[0]
    lines = re.findall(r"^\| `(\w+)` \|[^|]*\| `(.*)` \| `(.*)` \|$", table, re.MULTILINE)
    results = planned.results.with_columns(allocation=pl.lit("Randomized"))
    stored = {
        name: pair for name, *pair in planned.tables["findings"]["finding", "count", "of"].rows()
    }
    for name, counts, of in lines:
        again = counted(results.filter(pl.sql_expr(of)), pl.sql_expr(counts))
        assert again == tuple(stored.get(name, (0, again[1]))), name
    assert len(lines) > 30


COUNTS = {"trial": "A", "n_treatment": 99, "n_control": 99, "events_control": 30, "measure": "RR"}


@pytest.mark.parametrize(
    ("events", "second", "options", "wanted"),
    [
        (10, {"measure": "OR"}, {}, [True, False]),
        (9, {}, {}, [True, True]),
        (9, {"outcome": "a"}, {}, [True, False]),
        (10, {"trial": "B"}, {}, [True, True]),
        (10, {"role": "primary"}, {}, [False, True]),
        (10, {"unacceptable": 1.5}, {}, [True, True]),
        (10, {}, {"exclude": {"outcome": ["a"]}}, [False, True]),
    ],
)
def test_which_listing_is_distinct(events, second, options, wanted):
    first = {**COUNTS, "events_treatment": events, "outcome": "a", "role": "secondary"}
    rows = pl.DataFrame([first, {**first, "outcome": "b", **second}])
    assert analyse(rows, **options).results["distinct"].to_list() == wanted


def test_sparse_results_of_different_trials_are_distinct():
    rows = [{**COUNTS, "events_treatment": 1, "trial": t, "outcome": o} for t in "AB" for o in "ab"]
    assert analyse(pl.DataFrame(rows)).results["distinct"].all()


def test_a_pool_of_the_same_data_counts_once():
    rows = [
        {
            **COUNTS,
            "trial": trial,
            "events_treatment": events,
            "outcome": outcome,
            "measure": measure,
        }
        for outcome, measure, events in (("a", "RR", 12), ("b", "OR", 12), ("c", "RR", 28))
        for trial in "AB"
    ]
    result = analyse(pl.DataFrame(rows), pool_by="outcome")
    assert stored(result, "pools_repeated") == (1, 3)
    assert stored(result, "pools_significant") == (1, 2)


def test_results_that_are_not_known_to_be_randomised_are_counted():
    kinds = {"A": "RANDOMIZED", "B": "NON_RANDOMIZED", "C": None}
    rows = [
        {**COUNTS, "events_treatment": 12, "trial": t, "allocation": a} for t, a in kinds.items()
    ]
    assert stored(analyse(pl.DataFrame(rows)), "not_known_randomised") == (2, 3)
