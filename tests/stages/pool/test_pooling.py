"""Pooled evidence: its numbers against others', and what it makes of awkward pools."""

import math
import tracemalloc

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import special

from helpers import EARNEST, HAZARD, MEANS, REFERENCE, ROOT, mixed_corpus, notes, run, sited
from trialaccept import analyse
from trialaccept.present.pool.notes import MEANINGS
from trialaccept.stats import ragged
from trialaccept.stats.pooling.bayesian import Priors, posteriors
from trialaccept.stats.pooling.heterogeneity import Trials, reml
from trialaccept.stats.pooling.models import Model
from trialaccept.stats.ragged import Ragged

TABLES = ("pooled", "pooled_accept", "pooled_distributions", "cumulative", "pooled_trials")
SETTINGS = ("pool_method", "pool_model", "pool_tau2", "pool_interval")
COUNTS = [{**EARNEST, "measure": "RR", "events_treatment": e} for e in (277, 230, 301)]
RARE = {**COUNTS[0], "events_treatment": 2, "events_control": 3}


def reference(name):
    return pl.read_csv(
        REFERENCE / f"pooling{name}.csv", null_values="null", infer_schema_length=None
    )


def pooled(*rows, **options):
    result = run(*({"outcome": "death", **row} for row in rows), pool_by="outcome", **options)
    assert notes_are_worded(result.pooled)
    return result


def notes_are_worded(table):
    return set(table["notes"].drop_nulls().str.split(";").explode().drop_nulls()) <= set(MEANINGS)


def whole(*rows, **options):
    return pooled(*rows, **options).pooled.row(0, named=True)


def test_every_method_against_metafor():
    wanted = reference("_metafor")
    rows = wanted.select("dataset", "measure", "way").with_row_index("case")
    rows = rows.with_columns(pl.col("way").str.split(" ").list.to_struct(fields=SETTINGS))
    trials = rows.unnest("way").join(reference(""), "dataset", maintain_order="left_right")
    result = analyse(trials, pool_by="case", analyses="frequentist")
    running = result.tables["cumulative"]
    found = result.pooled.with_columns(
        first_weight=running.filter(position=1)["weight"], third_z=running.filter(position=3)["z"]
    )
    for name in wanted.columns[3:]:
        known = wanted[name].is_not_null()
        np.testing.assert_allclose(
            found[name].filter(known),
            wanted[name].filter(known),
            rtol=1e-5,
            atol=1e-9,
            err_msg=name,
        )


def test_the_sequential_analysis_against_rtsa_and_recursive_integration():
    defaults = {"pool_tau2": "dl", "pool_interval": "wald"}
    result = analyse(REFERENCE / "pooling_sequential.csv", pool_by="dataset", defaults=defaults)
    sizes, looks = reference("_sequential_sizes"), reference("_sequential_looks")
    for name in ("information_size", "information_size_adjusted", "first_crossing"):
        assert result.pooled[name].to_list() == sizes[f"want_{name}"].to_list()
    np.testing.assert_allclose(result.pooled["d2"], sizes["want_d2"], atol=1e-9)
    for name in ("z", "information", "bound"):
        known = looks[f"want_{name}"].is_not_null()
        found = result.tables["cumulative"][name].filter(known)
        np.testing.assert_allclose(found, looks[f"want_{name}"].filter(known), atol=1e-3)
    typed = pl.read_csv(REFERENCE / "pooling_sequential_looks.csv", infer_schema=False)
    assert (
        result.tables["cumulative"]["bound"]
        .is_null()
        .equals(typed["want_bound"].eq_missing("null"))
    )
    verdicts = dict(result.pooled["dataset", "sequential_verdict"].rows())
    assert [verdicts[name] for name in ("coronary", "perioOxy", "axfors2021")] == [
        *("benefit", "inconclusive", "effect_ruled_out")
    ]


def test_the_bayesian_pool_against_bayesmeta():
    defaults = {"measure": "log_odds_ratio", "benefit": "lower"}
    result = analyse(REFERENCE / "pooling_bayesian.csv", pool_by="dataset", defaults=defaults)
    wanted = reference("_bayesian_want")
    found = wanted.join(result.tables["pooled_accept"], ["dataset", "analysis", "threshold"])
    assert found.height == wanted.height
    np.testing.assert_allclose(found["acceptability"], found["want_acceptability"], atol=1e-5)


def hostile(seed, pools=60):
    random = np.random.default_rng(seed)
    groups = Ragged(random.choice([1, 2, 3, 5, 12, 60], pools))

    def each(values):
        return groups.spread(values)

    se = np.exp(
        random.normal(each(random.normal(-1.5, 1.5, pools)), each(random.uniform(0, 1.5, pools)))
    )
    true = random.standard_t(3, len(se)) * each(random.choice([0, 0.05, 0.3, 1, 5], pools))
    return Trials(groups, each(random.normal(0, 1.5, pools)) + random.normal(true, se), se**2)


def against_a_tight_prior():
    """Vague trials, and then precise ones far from the prior, which gives tau a second peak."""
    far = np.linspace(2, 2.3, 31)
    y = [np.linspace(-0.8, 0.5, 5), *(np.linspace(-0.06, 0.06, 60) - each for each in far)]
    se = [np.full(5, 0.6), np.full(60 * len(far), 0.01)]
    return Trials(Ragged(np.array(list(map(len, y)))), np.hstack(y), np.hstack(se) ** 2)


@pytest.mark.parametrize("family", ["half_normal", "half_cauchy", "log_normal"])
@pytest.mark.parametrize(
    ("trials", "sds"), [(hostile(1), [4, np.inf, 0.1, 0.01]), (against_a_tight_prior(), [0.1])]
)
def test_the_integral_over_tau_against_a_dense_grid(family, trials, sds):
    count = len(trials.pools)
    priors = Priors(np.zeros(count), np.resize(sds, count), family, np.full(count, 0.5), 0.87)
    tau = np.exp(np.linspace(-24, 22, 3000))
    density = {
        "half_normal": -2 * tau**2,
        "half_cauchy": -np.log1p(4 * tau**2),
        "log_normal": -((np.log(2 * tau) / 0.87) ** 2) / 2 - np.log(tau),
    }[family]
    for new, posterior in enumerate(posteriors(trials, priors)):
        quantiles = posterior.quantile(np.array([0.025, 0.5, 0.9]))
        for pool, sd in enumerate(priors.sd):
            own = trials.take(np.array([pool]))
            w = 1 / (own.variances + tau[:, None] ** 2)
            total = w.sum(axis=1) + sd**-2
            mean = w @ own.estimates / total
            squares = (w * (own.estimates - mean[:, None]) ** 2).sum(axis=1) + (mean / sd) ** 2
            likelihood = (np.log(w).sum(axis=1) - np.log(total) - squares) / 2
            z = (quantiles[pool] - mean[:, None]) / np.sqrt(1 / total + new * tau**2)[:, None]
            exact = special.softmax(density + np.log(tau) + likelihood) @ special.ndtr(z)
            np.testing.assert_allclose(exact, [0.025, 0.5, 0.9], atol=1e-5)


def test_reml_finds_the_highest_of_several_maxima():
    trials = hostile(2, 400)
    for pool, found in enumerate(reml(trials)):
        own = trials.take(np.array([pool]))
        w = 1 / (own.variances + np.array([found, 0, *np.geomspace(1e-9, 1e5, 500)])[:, None])
        squares = (w * (own.estimates - (w @ own.estimates / w.sum(axis=1))[:, None]) ** 2).sum(
            axis=1
        )
        heights = np.log(w).sum(axis=1) - np.log(w.sum(axis=1)) - squares
        assert heights[0] >= heights.max() - 1e-7


@pytest.mark.parametrize("sized", [True, False])
def test_the_unit_of_a_difference_changes_no_probability(sized):
    def chances(unit):
        sizes = {"n_treatment": 40, "n_control": 38} if sized else {}
        rows = [{"measure": "MD", "estimate": x * unit, "se": unit, **sizes} for x in (1, 3, -0.5)]
        return pooled(*rows).tables["pooled_accept"].filter(threshold=0)["acceptability"]

    np.testing.assert_allclose(chances(1e-4), chances(1e5), atol=1e-9)


def test_priors_can_be_set():
    def chance(analysis="bayesian", **cells):
        rows = [{**row, "measure": "OR", "benefit": "higher", **cells} for row in COUNTS]
        table = pooled(*rows, analyses=["bayesian", "sceptical"]).tables["pooled_accept"]
        return table.filter(analysis=analysis, threshold=1)["acceptability"].item()

    assert chance(pool_tau_scale=0.01) > chance(pool_tau_prior="turner") > chance(pool_tau_scale=2)
    assert chance(pool_mean_sd=1e-4) == pytest.approx(0.5, abs=1e-3)
    assert 0.5 < chance("sceptical", pool_expected_effect=1.2) < chance()
    row = whole(*COUNTS, defaults={"pool_tau_prior": "turner"})
    assert "tau_prior_unsuited" in notes(row) and row["pool_tau_prior"] == "half_normal"
    assert row["acceptability_tau_halved"] > row["acceptability_tau_doubled"]


def test_hazard_ratios_and_standardised_differences_have_a_sequential_analysis():
    reach = (special.ndtri(0.975) + special.ndtri(0.8)) ** 2
    row = whole(HAZARD, {**HAZARD, "estimate": 0.76}, defaults={"pool_expected_effect": 0.8})
    assert row["information_size"] == pytest.approx(reach / math.log(0.8) ** 2)
    assert row["information"] == pytest.approx(2 / 0.09**2 / row["information_size"])
    assert (row["information_unit"], row["sequential_verdict"]) == ("inverse_variance", "crossed")
    row = whole({**MEANS, "measure": "SMD", "pool_expected_effect": -0.01})
    assert row["information_size"] == math.ceil(4 * reach / 0.01**2)
    assert row["sequential_verdict"] == "inconclusive"


def test_trials_accrue_by_year_then_row():
    years = [{**row, "Year": year} for row, year in zip(COUNTS, (2010, None, 1999), strict=True)]
    result = pooled(*years, defaults={"pool_expected_effect": 1.1})
    assert result.tables["cumulative"]["row"].to_list() == [3, 1, 2]
    assert "year_missing" in result.pooled["notes"][0]


@pytest.mark.parametrize(
    ("faulty", "code", "word"),
    [
        (
            [{**HAZARD, "pool_model": "fixed"}, {**HAZARD, "pool_model": "random"}],
            "conflicting_settings",
            "pool_model",
        ),
        ([{**MEANS, "unit": "kg"}, {**MEANS, "unit": "lb"}], "conflicting_settings", "unit"),
        ([{**HAZARD, "pool_method": "mantel_haenszel"}, HAZARD], "method_unsuited", "row 1"),
        ([{**COUNTS[0], "pool_method": "peto"}], "method_unsuited", "peto"),
        ([{**COUNTS[0], "events_treatment": 0, "events_control": 0}], "no_trials", "estimate"),
    ],
)
def test_a_pool_that_cannot_be_fitted_costs_no_other(faulty, code, word):
    result = pooled(*faulty, *({**row, "outcome": "other"} for row in COUNTS))
    bad, good = result.pooled.to_dicts()
    assert code in notes(bad) and word in bad["reason"] and bad["estimate"] is None
    assert good["estimate"] == whole(*COUNTS)["estimate"] and result.rejected.is_empty()
    assert bad["reason"] in result.report().replace("&#39;", "'")


def test_who_is_left_out_is_counted():
    empty = {**COUNTS[0], "events_treatment": 0, "events_control": 0}
    twice = [{**COUNTS[0], "trial": "A"}] * 2
    row = whole(*twice, COUNTS[1], empty, {**EARNEST, "measure": "odd"}, {**empty, "n_control": 0})
    assert (row["trials"], row["n"], row["rejected"], row["not_estimable"]) == (2, 1718, 2, 1)
    assert "repeated_result" in notes(row) and "trial_repeated" not in notes(row)


@pytest.mark.parametrize(
    ("first", "second", "results", "pooled_rows"),
    [
        (COUNTS[0], COUNTS[0], 1, 1),
        ({**COUNTS[0], "subgroup": "a"}, {**COUNTS[0], "subgroup": "b"}, 1, 1),
        ({**RARE, "subgroup": "a"}, {**RARE, "subgroup": "b"}, 2, 2),
        ({**COUNTS[0], "unacceptable": 0.8}, {**COUNTS[0], "unacceptable": 0.9}, 2, 1),
        # Other patients, though the difference and its standard error are the same.
        (
            {**MEANS, "subgroup": "a", "mean_treatment": 12, "mean_control": 10},
            {**MEANS, "subgroup": "b", "mean_treatment": 22, "mean_control": 20},
            2,
            2,
        ),
    ],
)
def test_families_counts_and_pools_agree_on_what_is_listed_twice(
    first, second, results, pooled_rows
):
    result = pooled(*({**row, "trial": "A", "role": "primary"} for row in (first, second)))
    assert result.results["family_members"].to_list() == [results] * 2
    assert result.summary.filter(statistic="rows", category="distinct")["count"].item() == results
    assert result.pooled["results", "repeated"].row(0) == (pooled_rows, 2 - pooled_rows)


def test_what_may_mislead_is_noted():
    row = whole({**COUNTS[0], "benefit": "lower"}, {**COUNTS[1], "benefit": "higher"})
    assert row["benefit"] is None and "benefit_conflict" in notes(row)
    mixed = pooled(*COUNTS, HAZARD).pooled
    assert mixed["trials"].to_list() == [3, 1] and mixed["notes"].str.contains("mixed_m").all()
    row = whole(*COUNTS, defaults={"benefit": "lower", "pool_expected_effect": 1.25})
    assert row["bf01"] is None and "expected_effect_unusable" in notes(row)


def test_trials_that_agree_exactly_keep_an_interval():
    row = whole(HAZARD, HAZARD, HAZARD, defaults={"pool_interval": "hksj"})
    assert row["se"] == pytest.approx(0.09 / 3**0.5) and row["pool_interval"] == "wald"


def test_a_pool_of_one_is_that_trial():
    result = pooled(MEANS)
    names = ("estimate", "ci_lower", "ci_upper", "p_value")
    assert result.pooled[names].row(0) == pytest.approx(result.results[names].row(0))


def test_subgroups_and_their_test():
    rows = [{**HAZARD, "estimate": x, "subgroup": s} for x, s in ((0.5, "a"), (0.5, "a"), (1, "b"))]
    table = pooled(*rows).pooled
    assert table["subgroup", "trials"].rows() == [(None, 3), ("a", 2), ("b", 1)]
    assert table["p_subgroups"][0] == pytest.approx(
        2 * special.ndtr(math.log(0.5) / 0.09 / 1.5**0.5)
    )


def test_a_pooling_column_keeps_clear_of_our_names():
    result = run({**HAZARD, "z": "x", "subgroup": "men"}, pool_by=["z", "subgroup", "measure"])
    assert result.pooled.row(0)[:5] == (1, "x", "men", "hazard_ratio", None)
    assert result.pooled.columns[1:3] == ["input_z", "input_subgroup"]


@pytest.mark.slow
def test_partitions_change_nothing():
    corpus = sited(mixed_corpus(12))
    options = {"pool_by": "site", "defaults": {"pool_tau_scale": 0.4}}
    one, many = (analyse(corpus, partition_rows=size, **options).tables for size in (1000, 12))
    for name in TABLES:
        assert_frame_equal(one[name], many[name], check_exact=True)


@pytest.mark.slow
def test_the_size_of_a_batch_changes_nothing(monkeypatch):
    corpus = sited(mixed_corpus(12))
    options = {"pool_by": "site", "analyses": ["frequentist", "bayesian", "empirical"]}
    together = analyse(corpus, **options).tables
    monkeypatch.setattr(ragged, "_BATCH", 7)
    apart = analyse(corpus, **options).tables
    for name in (*TABLES, "accept", "distributions"):
        assert_frame_equal(together[name], apart[name], check_exact=True)


def test_a_pooling_column_may_bear_a_name_that_we_use_inside():
    result = run(*({**row, "unit_id": "ward 3"} for row in COUNTS), pool_by="unit_id")
    assert all(result.tables[name]["unit_id"].unique().item() == "ward 3" for name in TABLES)


def test_the_measure_alone_can_name_a_pool():
    table = run(*COUNTS, HAZARD, pool_by="measure").pooled
    assert table[["measure", "trials"]].rows() == [("risk_ratio", 3), ("hazard_ratio", 1)]


def test_a_large_pool_is_refitted_in_bounded_memory():
    pool, random = Ragged(np.array([3000])), np.random.default_rng(3)
    model = Model(random.normal(size=3000), np.ones(3000), True, False, None)
    tracemalloc.start()
    fit = model.fits(pool.without_each())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(
        fit.estimate, (model.estimates.sum() - model.estimates) / 2999, atol=1e-12
    )
    assert peak < 3000**2


def review(folder, settings, total):
    counts = 'EVENTS_1="{}" TOTAL_1="100" EVENTS_2="30" TOTAL_2="100"'
    parts = "".join(
        f"<DICH_SUBGROUP><NAME>{name}</NAME>"
        + "".join(f'<DICH_DATA STUDY_ID="{n}" {counts.format(n)}/>' for n in events)
        + "</DICH_SUBGROUP>"
        for name, events in (("Adults", (10, 33)), ("Children", (12, 30)))
    )
    path = folder / "CD000001.rm5"
    path.write_text(
        '<COCHRANE_REVIEW><ANALYSES_AND_DATA><COMPARISON NO="1"><NAME>Invented</NAME>'
        f'<DICH_OUTCOME NO="2" METHOD="MH" EFFECT_MEASURE="RR" RANDOM="NO" {settings} '
        f'EFFECT_SIZE="{total}" CI_START="0.55673" CI_END="0.90122"><NAME>Death</NAME>{parts}'
        "</DICH_OUTCOME></COMPARISON></ANALYSES_AND_DATA></COCHRANE_REVIEW>"
    )
    return path


def test_a_review_is_pooled_as_its_authors_did(tmp_path):
    path = review(tmp_path, 'TOTALS="YES"', 85 / 120)
    row = analyse(path).pooled.row(0, named=True)
    assert (row["analysis_number"], row["estimate"]) == ("1.2", pytest.approx(85 / 120))
    assert notes(row).isdisjoint({"differs_from_review", "method_changed"})
    today = analyse(path, defaults={"pool_model": "random", "pool_method": "inverse_variance"})
    assert {"method_changed", "conclusion_changed"} <= notes(today.pooled.row(0, named=True))
    assert today.pooled["review_estimate"][0] == row["estimate"]
    assert "and the conclusion of 1." in today.report()
    assert (
        "differs_from_review" in analyse(review(tmp_path, 'TOTALS="YES"', 0.69)).pooled["notes"][0]
    )


def test_a_review_has_only_the_totals_that_it_shows(tmp_path):
    result = analyse(review(tmp_path, 'TOTALS="SUB" CI_TOTAL="99"', 0))
    assert result.pooled["subgroup", "alpha"].rows() == [("Adults", 0.01), ("Children", 0.01)]
    assert {"pool_1_1_forest", "pool_1_2_forest"} <= set(result.charts)
    assert "pooled" not in analyse(review(tmp_path, 'TOTALS="NO"', 0)).tables


def test_the_example_and_its_charts():
    result = analyse(ROOT / "configs/bcg_vaccine.toml")
    for kind in ("forest", "accept", "sequential", "funnel"):
        assert result.charts[f"pool_1_{kind}"].to_dict()["datasets"]
    for text in (
        "risk ratio was 0.489",
        "32,401 patients",
        "Cochrane regards",
        "needed to treat 216",
    ):
        assert text in result.report()


def test_a_pool_opens_into_its_plots(page, tmp_path):
    hostile_name = "</script><b>x</b>"
    rows = [{**row, "outcome": name} for name in (hostile_name, "other") for row in COUNTS]
    result = pooled(*rows, defaults={"pool_expected_effect": 1.01})
    (tmp_path / "report.html").write_text(result.report(), encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("details svg").count() == 0
    page.get_by_text(hostile_name).first.click()
    page.wait_for_selector("details .forest svg .mark-area path", state="attached")
    sequential = page.get_by_label(f"Cumulative z of {hostile_name}")
    assert sequential.locator(".mark-line path[d*=L]").count() == 3
