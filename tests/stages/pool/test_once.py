"""Each trial enters a pool once, and what the pool may then conclude."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from helpers import HAZARD, MEANS, REFERENCE, ROOT, notes, run
from trialaccept import analyse
from trialaccept.core.row_names import kind_of_score
from trialaccept.present.pool.notes import MEANINGS

ACCOUNT = ("rejected", "rows_replaced", "repeated", "not_estimable", "rows_merged", "trials")


def counts(trial, a, n1, c, n2, **cells):
    data = {"events_treatment": a, "n_treatment": n1, "events_control": c, "n_control": n2}
    return {"trial": trial, "measure": "RR", **data, **cells}


def pools(**rows_of):
    """One run, with a pool for each keyword."""
    rows = ({"outcome": name, **row} for name, rows in rows_of.items() for row in rows)
    result = run(*rows, pool_by="outcome")
    whole = result.pooled.filter(pl.col("subgroup").is_null())
    return result, {row["outcome"]: row for row in whole.to_dicts()}


@pytest.fixture(scope="module")
def once():
    return analyse(REFERENCE / "pooling_once.csv", pool_by="dataset")


def test_awkward_pools_against_metafor(once):
    whole = {r["dataset"]: r for r in once.pooled.filter(pl.col("subgroup").is_null()).to_dicts()}
    for line in pl.read_csv(REFERENCE / "pooling_once_want.csv", infer_schema=False).to_dicts():
        for name, wanted in line.items():
            if name.startswith("want_") and wanted:
                value = whole[line["dataset"]][name.removeprefix("want_")]
                if isinstance(value, float):
                    assert value == pytest.approx(float(wanted), rel=1e-4), (line["dataset"], name)
                else:
                    assert str(value).replace("None", "null") == wanted, (line["dataset"], name)


def test_the_rows_add_up_and_every_note_is_worded(once):
    assert once.pooled.select(pl.sum_horizontal(ACCOUNT) == pl.col("rows_read")).to_series().all()
    assert set(";".join(once.pooled["notes"].drop_nulls()).split(";")) <= set(MEANINGS)


def test_a_plot_can_show_merged_arms_and_trials_without_events(once):
    trials = once.tables["pooled_trials"]
    doses = trials.filter(dataset="three doses, one control", trial="Alder")
    shown = ("events_treatment", "n_treatment", "n_control", "results", "combined_by")
    assert doses[shown].row(0) == (75, 600, 200, 3, "merged")
    assert trials.filter(dataset="trials with no events")["trial_estimate"].null_count() == 4


@pytest.mark.parametrize(
    "words",
    [
        "In Alder, treatment arms that share a control were merged.",
        "Pooling by timepoint too would keep them apart.",
        "(pool_correlation 0), the conclusion is another: 0.733 (0.587 to 0.915)",
        "The sign was reversed for T1 and T3",
        "Non-inferiority was shown (margin 1.25; one-sided P = 6.9e−5).",
        "significant in the direction of harm",
        "the conclusion changed for 2 of the 4 (T2 and T3)",
        "Under a fixed effect its information size was not adjusted for diversity.",
    ],
)
def test_the_text_says_what_was_done(once, words):
    assert words in once.report()


def test_combined_rows_against_metafor():
    result = analyse(REFERENCE / "pooling_combined.csv", pool_by="case", analyses="frequentist")
    wanted = pl.read_csv(REFERENCE / "pooling_combined_want.csv")
    estimate = pl.col("estimate")
    scaled = (
        pl.when(pl.col("measure") == "mean_difference").then(estimate).otherwise(estimate.log())
    )
    np.testing.assert_allclose(result.pooled.select(scaled, "se"), wanted[:, 1:], rtol=1e-9)


def invented(seed):
    """Pools of three trials, of which the first has two doses at one time."""
    random, rows = np.random.default_rng(seed), []
    for pool in range(60):
        for trial, doses in enumerate((2, 1, 1)):
            control = 2 * random.integers(30, 150)
            events = random.binomial(control, 0.3)
            for dose in range(doses):
                n = random.integers(50, 300)
                row = counts(f"T{trial} 200{trial}", random.binomial(n, 0.25), n, events, control)
                rows.append({**row, "outcome": f"p{pool}", "comparison": f"dose {dose}"})
    return pl.DataFrame(rows).with_columns(timepoint=pl.lit("week 4"))


def fitted(rows, **defaults):
    result = analyse(rows, pool_by="outcome", analyses="frequentist", defaults=defaults)
    return result.pooled.sort("outcome")


def test_splitting_a_control_or_listing_a_row_again_never_narrows_an_interval():
    rows = invented(1)
    whole = fitted(rows, pool_model="fixed")
    shared = pl.col("trial") == "T0 2000"
    half = (pl.col("events_control") + (pl.col("comparison") == "dose 0")) // 2
    split = rows.with_columns(
        events_control=pl.when(shared).then(half).otherwise("events_control"),
        n_control=pl.when(shared).then(pl.col("n_control") // 2).otherwise("n_control"),
    )
    assert (fitted(split, pool_model="fixed")["se"] > whole["se"]).all()
    for again in (rows, rows.with_columns(timepoint=pl.lit("week 8"))):
        doubled = fitted(pl.concat([rows, again]), pool_model="fixed")
        assert (doubled["se"] >= whole["se"] * (1 - 1e-12)).all()
        assert doubled["trials", "n"].equals(whole["trials", "n"])


def test_the_order_of_rows_changes_nothing():
    later = invented(3).sample(fraction=0.5, seed=1).with_columns(timepoint=pl.lit("week 8"))
    rows = pl.concat([invented(2), later, invented(4).head(100)])
    one, other = (
        fitted(table, pool_expected_effect=0.8).drop("pool")
        for table in (rows, rows.sample(fraction=1, shuffle=True, seed=2))
    )
    assert_frame_equal(one, other, rel_tol=1e-7)


def test_a_trial_s_parts_and_names():
    men, women = (
        counts("A", a, 100, c, 100, subgroup=sex) for a, c, sex in ((9, 20, "m"), (15, 22, "f"))
    )
    other = counts("B", 30, 200, 41, 200)
    named = {"arm_treatment": "Aspirin", "arm_control": "Warfarin"}
    result, whole = pools(
        same=[men, women],
        apart=[{**row, "pool_correlation": 0} for row in (men, women)],
        listed=[{**other, "subgroup": "all"}, other],
        spelt=[
            {**men, "subgroup": "Old men"},
            {**other, "subgroup": "old  Men", "outcome": "S pelt"},
        ],
        named=[{**men, **named}, {**other, **named, "arm_treatment": "aspirin"}],
        opposite=[
            {**men, **named},
            {**other, "arm_treatment": "warfarin", "arm_control": "Heparin"},
        ],
        defined=[
            {**other, "Definition": "strict"},
            {**other, "events_control": 50, "Definition": "b"},
        ],
        rare=[counts("A", a, 100, 2, 100, timepoint=t) for t, a in enumerate((0, 0, 1), 1)],
        years=[{**other, "Year": 1990}, {**other, "n_control": 190, "Year": 1995}],
    )
    assert (whole["same"]["n"], whole["same"]["p_subgroups"]) == (200, None)
    assert whole["apart"]["n"] == 400 and whole["apart"]["p_subgroups"] > 0
    assert whole["apart"]["estimate"] == pytest.approx(24 / 42)
    assert (whole["listed"]["trials"], whole["listed"]["rows_replaced"]) == (1, 1)
    spelt = result.pooled.filter(outcome="spelt")
    assert spelt["subgroup", "trials"].rows() == [(None, 2), ("Old men", 2)]
    assert "risk ratio for Aspirin against Warfarin was" in result.report()
    assert whole["opposite"]["estimate"] is None and "warfarin" in whole["opposite"]["reason"]
    assert whole["defined"]["averaged_over"].lower() == "definition"
    assert whole["rare"]["estimate"] == pytest.approx((1 / 3 + 0.5) / 2.5)
    assert "years_differ" in notes(whole["years"])


def test_what_the_rows_warn_of_reaches_the_pool():
    standardised = {**MEANS, "measure": "SMD", "n_treatment": 55}
    result, whole = pools(
        cluster=[counts("A", 9, 100, 20, 100, **{"Study design": "Cluster RCT"}), HAZARD],
        crossover=[{**MEANS, "Study design": "cross-over"}],
        plain=[{**MEANS, "Study design": "parallel, non-cluster"}],
        adjusted=[{**MEANS, "Study design": "cluster", "cluster_icc": 0.02, "cluster_size": 5}],
        scores=[
            {**standardised, "Score": "change from baseline"},
            {**standardised, "Score": "final", "n_control": 61},
        ],
        conflict=[{**HAZARD, "trial": "Elm", "p_value": 0.9}, HAZARD],
    )
    said = [{"cluster_design", "crossover_design"} & notes(r) for r in result.results.to_dicts()]
    assert said[:5] == [{"cluster_design"}, set(), {"crossover_design"}, set(), set()]
    assert "change_and_final" in notes(whole["scores"])
    for words in (
        MEANINGS["cluster_design"],
        MEANINGS["crossover_design"],
        "In Elm: The published P",
    ):
        assert words in result.report()


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        *(("Change", "change"), ("Pain (change scores)", "change"), ("Change in pain", "change")),
        *(("Endpoint data", "final"), ("Stress reduction", None), ("Behaviour change", None)),
    ],
)
def test_a_change_score_is_known_by_its_label(label, kind):
    assert kind_of_score(label) == kind


def test_a_fixed_pool_says_first_that_the_other_analyses_disagree():
    defaults = {"pool_model": "fixed", "benefit": "lower", "pool_expected_effect": 0.8}
    result = analyse(ROOT / "data/reviews/magnesium.csv", pool_by="outcome", defaults=defaults)
    row = result.pooled.row(0, named=True)
    assert (row["trials"], row["sequential_verdict"]) == (22, "effect_ruled_out")
    assert row["information_size_adjusted"] == row["information_size"]
    assert {"models_disagree", "bayesian_disagrees", "crossing_not_sustained"} <= notes(row)
    text = result.report().partition('class="manuscript"><p>The conclusion depends')[2]
    assert 0 < text.index("concludes differently") < text.index("the probability that")


def test_without_the_bayesian_analysis_a_prediction_needs_five_trials_that_differ():
    spread = (0.4, 0.6, 0.8, 1.0, 1.3)
    cases = {"five": spread, "four": spread[:4], "alike": (0.8,) * 5}
    rows = ({**HAZARD, "outcome": name, "estimate": x} for name, xs in cases.items() for x in xs)
    table = run(*rows, pool_by="outcome", analyses="frequentist").pooled
    assert table["prediction_lower"].to_list() == [table["pi_lower"][0], None, None]
