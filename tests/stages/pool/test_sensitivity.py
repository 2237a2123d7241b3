"""Exclusions, the risk of bias, meta-regression, the summary of findings and the rows' account."""

import random

import docx
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from helpers import REFERENCE, ROOT
from trialaccept import UsageError, analyse

QUICK = {"pool_by": "outcome", "analyses": "frequentist"}
TRIALS, REVIEW = REFERENCE / "sensitivity_trials.csv", ROOT / "data/invented_review.csv"
ROW = {"outcome": "death", "measure": "RR", "estimate": "0.8", "se": "0.2"}


def test_a_sensitivity_analysis_agrees_with_metafor():
    left_out = {"exclude": {"trial": ["T7"]}, "only": {"language": "EN"}}
    result = analyse(TRIALS, moderators=["dose", "setting"], **left_out, **QUICK)
    assert result.results.filter("excluded")["trial"].to_list() == ["T4", "T7"]
    pool = result.pooled["trials", "estimate", "low_risk_trials", "low_risk_ci_lower"].row(0)
    assert pool == pytest.approx((13, 0.565610335369, 6, 0.403958863728), rel=1e-4)
    dose, setting = result.tables["moderators"]["slope", "se", "p_value"].rows()
    assert dose == pytest.approx((-0.0110869484, 0.0042065972, 0.0231740716), rel=1e-6)
    assert setting == pytest.approx((-0.22399486, 0.10676638, 0.059808), rel=1e-3)
    assert "pool_1_bubble_2" in result.charts


@pytest.mark.filterwarnings("ignore:Assumed in")
def test_the_bcg_trials_agree_with_metafor():
    risk = pl.when(alloc="random").then(pl.lit("Low risk")).otherwise(pl.lit("High risk"))
    trials = pl.read_csv(REFERENCE / "sensitivity_bcg.csv").with_columns(RoB=risk)
    defaults = {"measure": "OR", "outcome": "TB", "pool_interval": "hksj"}
    result = analyse(trials, defaults=defaults, moderators=["ablat", "year", "alloc"], **QUICK)
    want = pl.read_csv(REFERENCE / "sensitivity_metafor.csv")
    got = result.tables["moderators"].join(result.pooled, "pool").select(want.columns)
    order = ("moderator", "level")
    assert_frame_equal(got.sort(order), want.sort(order), rel_tol=1e-6, abs_tol=0)
    assert "Harbord&#39;s test" in result.report()


def test_the_summary_of_findings_agrees_with_metafor():
    defaults = {"benefit": "lower", "pool_interval": "wald"}
    result = analyse(REFERENCE / "sensitivity_summary.csv", defaults=defaults, **QUICK)
    want = pl.read_csv(REFERENCE / "sensitivity_summary_want.csv", null_values="null")
    want = want.drop("tolerance_abs").rename(lambda name: name.removeprefix("want_"))
    got = result.tables["summary_of_findings"].select(want.columns)
    assert_frame_equal(got, want, abs_tol=1e-4, rel_tol=0, check_dtypes=False)


@pytest.mark.filterwarnings("ignore:.*does not hold what risk_of_bias takes")
@pytest.mark.parametrize(
    ("cells", "risk"),
    [
        ({"robOverall": "Unclear risk", "bias_blinding": "high"}, "some_concerns"),
        ({"D1": "Low", "D2": "High", "D3": "Some concerns"}, "high"),
        ({"Allocation concealment": "low", "bias_blinding": "LOW RISK"}, "low"),
        ({"risk_of_bias": "see the appendix"}, None),
        ({"Overall": "High", "problem": "high"}, None),
    ],
)
def test_the_risk_of_bias_is_the_overall_judgement_or_the_worst_domain(cells, risk):
    results = analyse({"trial": "A", **ROW, **cells}, analyses="frequentist").results
    assert results["risk_of_bias"].to_list() == [risk]


def test_a_row_with_an_unjudged_domain_is_not_at_low_risk():
    cells = ("low", "low", "low", None, "NA", "?")
    rows = [{"trial": f"T{i}", **ROW, "bias_a": "low", "bias_b": b} for i, b in enumerate(cells)]
    risks = analyse(rows, **QUICK).results["risk_of_bias"].to_list()
    assert risks == ["low", "low", "low", None, "low", None]


def test_excluding_rows_pools_as_deleting_them_but_keeps_their_family():
    rows = pl.read_csv(REVIEW).with_columns(role=pl.lit("primary"))
    kept = rows.filter(pl.col("arm_treatment") != "Drug 20 mg", outcome="Relapse")
    chosen = {"exclude": {"arm_treatment": "drug 20 MG"}, "only": {"outcome": "Relapse"}}
    excluded, deleted = analyse(rows, **chosen, **QUICK), analyse(kept, **QUICK)
    assert_frame_equal(*(r.tables["summary_of_findings"] for r in (excluded, deleted)))
    found = (r.tables["findings"].filter(finding="significant") for r in (excluded, deleted))
    assert_frame_equal(*found)
    assert excluded.results["p_adjusted"].equals(analyse(rows, **QUICK).results["p_adjusted"])


def test_a_repeat_counts_where_its_first_listing_is_excluded():
    rows = [{"trial": "A", **ROW, "table": name} for name in "xy"]
    result = analyse(rows, exclude={"table": "x"}, **QUICK)
    assert result.tables["findings"].filter(finding="significant")["of"].to_list() == [1]
    assert result.pooled["trials"].to_list() == [1]


def test_a_value_that_matches_nothing_is_reported():
    with pytest.warns(UserWarning, match="--only language=english matches no analysed row"):
        result = analyse(TRIALS, only={"language": "english"}, **QUICK)
    assert result.results["excluded"].all() and "T14" in result.report()
    with pytest.raises(UsageError, match="--exclude: the input has no column 'langage'"):
        analyse(TRIALS, exclude={"langage": "fr"})


def test_a_trial_without_one_value_is_left_out_of_a_regression():
    result = analyse(REVIEW, moderators=["arm_treatment", "mean_age"], **QUICK)
    assert result.tables["moderators"]["moderator", "trials"].rows() == [
        ("mean_age", 11),
        ("mean_age", 8),
    ]
    rows = pl.read_csv(REVIEW).with_columns(pl.col("mean_age") + pl.int_range(pl.len()) % 2)
    fit = analyse(rows, moderators="mean_age", **QUICK).tables["moderators"].row(0, named=True)
    assert (fit["trials"], fit["trials_without_value"]) == (10, 1)


@pytest.mark.parametrize("seed", range(3))
def test_each_row_has_one_fate(seed):
    draw = random.Random(seed)
    rows = [
        {
            "trial": f"T{draw.randrange(25)}",
            "outcome": (outcome := draw.choice("abcd")),
            "unit": "kg",
            "subgroup": draw.choice([None, None, "men", "women"]),
            "arm_treatment": draw.choice(["low dose", "high dose"]),
            "measure": "RR",
            "events_treatment": draw.choice([0, 0, 20, 30, -1]),
            "n_treatment": 100,
            "events_control": draw.choice([0, 25]),
            "n_control": 100,
            "pool_model": draw.choice(["fixed", "random"]) if outcome == "d" else None,
            "site": draw.choice("xyyy"),
        }
        for _ in range(400)
    ]
    result = analyse(rows, exclude={"site": "x"}, partition_rows=150, **QUICK)
    fates = dict(result.tables["row_account"].rows())
    assert fates.pop("read") == sum(fates.values()) == len(rows)
    # It is what the others leave over, so a row counted twice or not at all would show here.
    assert fates.pop("in_no_total") == 0 < min(fates.values())
    assert fates["rejected"] == result.rejected.height
    assert fates["excluded"] == result.results["excluded"].sum()
    assert fates["pooled"] == result.tables["cumulative"].height


def test_the_tables_for_a_manuscript_keep_text_as_text(tmp_path):
    name = "=1+1 <b>&"
    rows = pl.read_csv(REVIEW).filter(outcome="Relapse").with_columns(outcome=pl.lit(name))
    defaults = {"pool_certainty": "Very low", "pool_control_risk": 0.2}
    result = analyse(rows, defaults=defaults, **QUICK)
    result.write(tmp_path, exports=["docx", "xlsx"])
    table = docx.Document(tmp_path / "summary_of_findings.docx").tables[0]
    in_word = [cell.text for cell in table.rows[1].cells]
    cells = openpyxl.load_workbook(tmp_path / "summary_of_findings.xlsx").active[3]
    assert in_word == [cell.value or "" for cell in cells] and cells[0].data_type == "s"
    treated = round(200 * result.pooled["estimate"].item())
    assert in_word[:2] == [name, "200 per 1,000\n(assumed)"]
    assert in_word[3].startswith(f"{200 - treated} fewer") and in_word[6].endswith("Very low")
    assert "<b>&" not in result.report()


def test_rows_that_disagree_on_the_certainty_keep_their_pool():
    rows = [{"trial": rating, **ROW, "pool_certainty": rating} for rating in ("low", "high")]
    table = analyse(rows, **QUICK).tables["summary_of_findings"]
    assert table["certainty", "estimate"].row(0) == (None, pytest.approx(0.8))
