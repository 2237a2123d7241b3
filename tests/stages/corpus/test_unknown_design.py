"""Tipping points, empirical priors and a corpus's findings."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import special

from helpers import EARNEST, HAZARD, MEANS, REFERENCE, cli, mixed_corpus, notes, one, run
from trialaccept import analyse
from trialaccept.stats.empirical import COCHRANE, SignalPrior


def test_against_the_documented_formulas():
    wanted = pl.read_csv(REFERENCE / "without_design_want.csv", null_values="null")
    result = analyse(REFERENCE / "without_design.csv", analyses="empirical")
    found = result.results.with_columns(median=result.distributions["median"])
    for column in wanted.columns[2:8]:
        known = wanted[column].is_not_null()
        own = found[column.removeprefix("want_")].filter(known)
        np.testing.assert_allclose(own, wanted[column].filter(known), rtol=1e-5)
    np.testing.assert_allclose(
        found["median"], wanted["want_distribution empirical median"], rtol=1e-5
    )
    assert (
        found["tipping_effect_lower"]
        .is_null()
        .equals(wanted["want_tipping_effect_lower"].is_null())
    )


def significant_rows():
    random, rows = np.random.default_rng(5), []
    for i in range(120):
        data = [
            {**HAZARD, "estimate": random.uniform(0.65, 0.84)},
            {**HAZARD, "estimate": 0.8, "se": None, "p_value": random.uniform(0.001, 0.04)},
            {**MEANS, "mean_treatment": random.uniform(11.3, 12.7)},
            {**EARNEST, "events_treatment": random.integers(0, 6), "events_control": 19},
        ][i % 4]
        spending = ("obrien_fleming", "pocock", "classical_obrien_fleming")[i % 3]
        rows.append(
            {**data, "benefit": "lower", "spending": spending, "alpha": (0.05, 0.1)[i % 5 == 0]}
        )
    return rows


@pytest.mark.parametrize("inside", [True, False])
def test_a_design_just_inside_each_tipping_point_passes_and_one_outside_fails(inside):
    rows = significant_rows()
    points = run(*rows, analyses="frequentist").results.to_dicts()
    nudge = 1e-4 if inside else -1e-4

    def fails(step, design):
        cases = [
            (row, own) for row, point in zip(rows, points, strict=True) if (own := design(point))
        ]
        found = run(*({**row, **own} for row, own in cases), analyses="frequentist").results
        assert found.height == len(cases) > 60
        return set(found["failed_steps"].fill_null("").str.contains(step))

    def planned(point, end, sign):
        if point["tipping_effect_lower"] is not None:
            width = point["tipping_effect_upper"] - point["tipping_effect_lower"]
            return {"expected_effect": point[f"tipping_effect_{end}"] + sign * nudge * width}
        return None

    def stopped(point):
        least = point["tipping_information"]
        return least and least < 0.999 and {"information": least * (1 + nudge)}

    def among(point):
        size = point["tipping_family_size"]
        return (
            size
            and size < 1e8
            and {"family_size": int(size) + (not inside), "multiplicity": "bonferroni"}
        )

    assert fails("2", lambda point: planned(point, "lower", 1)) == {not inside}
    assert fails("2", lambda point: planned(point, "upper", -1)) == {not inside}
    assert fails("3", stopped) == {not inside}
    assert fails("4", among) == {not inside}


def test_tipping_points_stand_where_a_step_is_not_assessed():
    page = run({**HAZARD, "benefit": "lower"}).report()
    for text in (
        "an effect between 0.606 and 0.928",
        "reached 44% of its plan",
        "up to 35 outcomes",
    ):
        assert page.count(text) == 2
    assert "whatever effect was planned" in run({**HAZARD, "estimate": 0.83}).report()
    assert "for any planned benefit" in run({**HAZARD, "benefit": "higher"}).report()
    assert one(HAZARD, spending="haybittle_peto")["tipping_information"] == 0


def test_the_empirical_prior_gives_the_published_figures():
    """Van Zwet et al., NEJM Evidence 2024, for P from 0.01 to 0.05."""
    z = np.linspace(1.96, 2.576, 200)
    weights = -np.gradient(COCHRANE.beyond(z))
    _, sign, again = COCHRANE.prospects(z, np.full(200, 1.96))
    assert np.average(sign, weights=weights) == pytest.approx(0.95, abs=0.01)
    assert np.average(again, weights=weights) == pytest.approx(0.37, abs=0.01)
    posterior, least = COCHRANE.posterior(z, np.ones(200)), z[:, None] / 1.56
    exaggerated = (posterior.below(least) - posterior.below(-least))[:, 0]
    assert np.average(exaggerated, weights=weights) == pytest.approx(0.5, abs=0.02)


def simulated(size, prior):
    random = np.random.default_rng(8)
    signal = random.normal(0, random.choice(prior.sds, size, p=prior.weights))
    se = random.uniform(0.1, 0.5, size)
    columns = {"trial": np.arange(size), "estimate": (signal + random.normal(size=size)) * se}
    return pl.DataFrame(
        {**columns, "se": se, "measure": "SMD", "year": 1980 + columns["trial"] % 40}
    )


def test_the_corpus_fit_recovers_a_simulated_mixtures_answers():
    truth = SignalPrior((0.6, 0.4), (0.8, 4.0))
    corpus = simulated(20_000, truth)
    result = analyse(corpus, analyses=["empirical", "corpus"])
    z = (corpus["estimate"] / corpus["se"]).to_numpy()
    share, sign, again = truth.prospects(z, np.full(len(z), 1.959964))
    found, other = (result.distributions.filter(analysis=name) for name in ("corpus", "empirical"))
    np.testing.assert_allclose(found["mean"] / corpus["estimate"], share, atol=0.03)
    np.testing.assert_allclose(found["sign_probability"], sign, atol=0.03)
    np.testing.assert_allclose(found["replication_probability"], again, atol=0.02)
    assert np.abs(other["replication_probability"].to_numpy() - again).max() > 0.04
    at_zero = result.accept.filter(analysis="corpus", threshold=0)["acceptability"].to_numpy()
    np.testing.assert_allclose(np.maximum(at_zero, 1 - at_zero), found["sign_probability"])
    assert "Fitted to this corpus" in result.report() and "over_time" in result.charts


def test_the_corpus_fit_is_the_same_in_any_partitions():
    corpus = mixed_corpus(70)
    options = {"analyses": ["corpus", "bayesian"], "curves": True}
    whole, parts = (analyse(corpus, partition_rows=size, **options) for size in (1000, 100))
    for name, table in whole.tables.items():
        assert_frame_equal(table, parts.tables[name], check_exact=True)
    assert whole.tables["accept_absolute"].filter(analysis="corpus")["acceptability"].count()
    assert whole.tables["curves"].filter(analysis="corpus").height


def test_the_corpus_fit_declines_with_too_few_results():
    with pytest.warns(UserWarning, match="needs 200 distinct results"):
        result = analyse(simulated(199, COCHRANE), analyses=["corpus", "frequentist"])
    assert result.accept.filter(analysis="corpus")["acceptability"].count() == 0
    assert result.tables["corpus_prior"].is_empty() and "Findings" in result.report()


def test_an_empirical_prior_says_where_it_does_not_fit():
    result = run({**HAZARD, "benefit": "lower", "unacceptable": 1.3}, analyses="empirical")
    assert "empirical_prior_unsuited" in notes(result.results.row(0, named=True))
    assert "may not suit harms" in result.report() and "estimate shrinks to 0.8" in result.report()


def test_a_users_own_prior_keeps_the_name_empirical():
    own = {"empirical": {"scale": "log_hazard_ratio", "mean": 0, "sd": 0.09}}
    assert run(HAZARD, priors=own).distributions["median"][2] == pytest.approx(0.75**0.5)


def answer(**cells):
    summary = run({**HAZARD, **cells}).summary
    found = summary.filter(pl.col("size").is_in(["mcid", "middle"]))
    return found["statistic", "size", "category"].rows()


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        ({"estimate": 1.0}, ("negative", "middle", "ruled_out")),
        ({"estimate": 1.0, "mcid": 0.9}, ("negative", "mcid", "cannot_tell")),
        ({"estimate": 1.1}, ("negative", "middle", "cannot_tell")),
        ({"estimate": 1.1, "benefit": "lower"}, ("negative", "middle", "ruled_out")),
        ({"estimate": 0.16, "se": 1}, ("negative", "middle", "probably_worthwhile")),
        # Under a flat prior, this one would probably be worthwhile too.
        ({"estimate": 0.3, "se": 1}, ("negative", "middle", "cannot_tell")),
        ({"estimate": 0.93, "se": 0.02}, ("positive", "middle", "probably_too_small")),
        ({"estimate": 2.0}, ("positive", "middle", "probably_worthwhile")),
        ({"estimate": 2.0, "benefit": "lower"}, None),
        ({"measure": "MD"}, None),
    ],
)
def test_accepts_question_of_one_result(cells, wanted):
    assert answer(**cells) == ([wanted] if wanted else [])


def test_the_terminal_and_the_report_open_with_findings(tmp_path):
    corpus = simulated(400, COCHRANE).with_columns(half=pl.col("trial") % 2)
    corpus.write_csv(tmp_path / "in.csv")
    printed = cli(
        "run", tmp_path / "in.csv", "--out", tmp_path / "out", "--group-by", "half"
    ).stdout
    z = (corpus["estimate"] / corpus["se"]).abs()
    significant, hopeless = ((z > limit).sum() for limit in (special.ndtri(0.975), 2.145966))
    page = (tmp_path / "out/report.html").read_text()
    for count in (significant, significant - hopeless):
        assert f"trials, {count} (" in " ".join(printed.split()) and f'">{count} (' in page
    assert "--set multiplicity=holm" in page and "significant results survive" not in page
    assert (tmp_path / "out/charts/by_group.vl.json").exists()
