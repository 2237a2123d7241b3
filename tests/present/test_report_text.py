"""The paragraphs, the summary and the exports."""

import csv
import re

import openpyxl
import polars as pl
import pytest

from helpers import EARNEST, HAZARD, MEANS, cli, run
from trialaccept import UsageError
from trialaccept.present.run.methods import methods
from trialaccept.present.trial import prose

PASSING = {**HAZARD, "expected_effect": 0.75, "information": 1, "role": "primary"}
EMPTY = {**EARNEST, "measure": "RR", "events_treatment": 0, "events_control": 0}


def paragraph(cells, **options):
    return prose.paragraph(run(cells, **options)._study.shown[0])


def test_the_paragraph_follows_the_direction_of_benefit():
    higher, lower = (paragraph({**EARNEST, "benefit": side}) for side in ("higher", "lower"))
    assert "is above zero, that is, better with treatment than with control, was 89%" in higher
    assert "is below zero, that is, better with treatment than with control, was 11%" in lower
    assert "39% that it is above 5 percentage points" in higher
    assert "Superiority was not shown" in lower


def test_without_a_direction_nothing_is_called_better():
    text = paragraph(
        {**EARNEST, "expected_effect": None}, priors={"mine": {"scale": "RD", "mean": 0, "sd": 0.1}}
    )
    assert "is above zero was 89%" in text
    assert not re.search("better|probability of benefit", text)


def test_a_confidence_is_not_called_a_probability():
    text = paragraph({**HAZARD, "benefit": "lower"}, analyses="frequentist")
    assert "the confidence that" in text
    assert "only under a flat prior" in text


def test_near_certainty_is_not_certainty():
    text = paragraph({**HAZARD, "se": 0.001, "benefit": "lower", "mcid": 0.5})
    assert ">99.9%" in text
    assert "<0.1%" in text
    assert not re.search(r"(?<![\d.])(100|0)%", text)


def test_equivalence_and_a_zero_cell():
    between = paragraph(
        {"measure": "MD", "estimate": 0, "se": 1, "unacceptable": "-1;1", "unit": "kg"}
    )
    assert "68% that it lies between −1 kg and 1 kg" in between
    assert "leans on its prior" in paragraph({**EMPTY, "events_control": 3})


def test_the_methods_give_versions_and_settings():
    result = run(
        EARNEST,
        analyses=["bayesian", "sceptical"],
        model={"effect_sd": 3},
        defaults={"alpha": 0.01},
    )
    text = methods(result._study)
    for part in (
        "trialaccept 0.",
        f"polars {pl.__version__}",
        "SD 3)",
        "sceptical prior",
        "alpha = 0.01",
    ):
        assert part in text


CORPUS = [
    {**PASSING, "year": 2001},
    {**PASSING, "year": 2001, "trial": "trial 1"},  # the same result again
    {**PASSING, "year": 2001, "expected_effect": 0.4},
    {**PASSING, "year": 2002, "information": 0.3},
    {**PASSING, "year": 2002, "family_size": 200, "information": None},
    {**PASSING, "year": 2002, "estimate": 1.4},
    {**HAZARD, "year": 2002},
    {**HAZARD, "se": 1},
    {**PASSING, "unacceptable": 1.3},
    EMPTY,
    {**HAZARD, "se": 0, "year": 2002},
]


def counts(summary, statistic, *keys, **where):
    rows = (
        summary.filter(statistic=statistic, **where)
        .group_by(*keys, "category")
        .agg(pl.sum("count"))
    )
    return {row[:-1] if keys else row[0]: row[-1] for row in rows.rows()}


def test_the_summary_counts_each_result_once_and_keeps_directions_apart():
    whole = run(*CORPUS).summary
    assert counts(whole, "rows") == {"distinct": 9, "repeated": 1, "rejected": 1}
    assert counts(whole, "results") == {
        "significant": 6,
        "not_significant": 1,
        "other_design": 1,
        "not_estimable": 1,
    }
    assert counts(whole, "step_1", "direction") == {
        ("benefit", "passed"): 4,
        ("harm", "passed"): 1,
        ("unknown", "passed"): 1,
    }
    assert counts(whole, "step_2", direction="benefit") == {"passed": 3, "failed": 1}
    assert counts(whole, "step_3", direction="benefit") == {
        "passed": 1,
        "failed": 1,
        "not_assessed": 1,
    }
    assert counts(whole, "step_4", direction="benefit") == {"passed": 1, "failed": 1}
    assert counts(whole, "step_4", direction="unknown") == {"not_assessed": 1}
    assert counts(whole, "acceptability", analysis="bayesian", direction="known") == {
        "0.9-1.0": 5,
        "0.0-0.1": 1,
    }
    assert sum(counts(whole, "acceptability", prior_sensitive=True).values()) == 1
    assert counts(whole, "rejection") == {"se must be above zero": 1}


def test_groups_add_up_to_the_whole():
    summary = run(*CORPUS, group_by=["year", "verdict"]).summary
    for statistic in summary["statistic"].unique():
        whole = counts(summary.filter(pl.col("group_by").is_null()), statistic)
        assert (
            whole
            == counts(summary, statistic, group_by="year")
            == counts(summary, statistic, group_by="verdict")
        )
    assert counts(summary, "rows", group="2002") == {"distinct": 4, "rejected": 1}
    with pytest.raises(UsageError, match="Did you mean 'year'"):
        run(*CORPUS, group_by="yaer")


def test_a_selection_is_shown_in_full_and_the_page_says_what_is_left_out():
    rows = [{**HAZARD, "year": 2000 + i % 10, "se": 0.1 + i / 100} for i in range(30)]
    result = run(*rows, show=["year=2003", "year=2004", "TRIAL 2"])
    assert [c["trial"] for c in result._study.shown] == ["trial 24", "trial 25"]
    assert "2 of 30 comparisons" in result.report()


def test_the_whole_curves_agree_with_the_distribution():
    from scipy import stats

    curves = run({**HAZARD, "benefit": "lower"}, EMPTY, curves=True).tables["curves"]
    first = curves.filter(row=1, analysis="frequentist")
    assert first.height > 70
    expected = stats.norm.cdf((first["threshold"] / 0.75).log() / 0.09)
    assert first["acceptability"].to_list() == pytest.approx(expected)
    assert set(curves.filter(row=2)["analysis"]) == {"bayesian"}


FORMULAS = ["=1+1", "@SUM(A1)", "-2+3", "{=1}", "<r>x</r>"]


def test_exports_keep_text_as_text(tmp_path):
    rows = [{**MEANS, "trial": name, "=own": "-1.5", "thresholds": "-1;2"} for name in FORMULAS]
    result = run(*rows, {**MEANS, "sd_control": "=2"})
    result.write(tmp_path, exports=["csv", "xlsx"])
    with (tmp_path / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        found = list(csv.DictReader(file))
    assert [row["trial"] for row in found] == ["'=1+1", "'@SUM(A1)", "'-2+3", "{=1}", "<r>x</r>"]
    assert (found[0]["'=own"], found[0]["estimate"], found[0]["thresholds"]) == (
        "-1.5",
        "-1.75",
        "-1.0;2.0",
    )
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert [cell.value.strip() for cell in book["results"]["B"][1:]] == FORMULAS
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert book["accept"].max_row == result.accept.height + 1


def test_figures_export_in_each_format(trials, tmp_path):
    trials.write_text(trials.read_text().replace("EARNEST", "<b>&x"))
    flags = [f"--export={kind}" for kind in ("svg", "png", "pdf")]
    assert cli("run", trials, "--out", tmp_path / "out", "--curves", *flags).exit_code == 0
    charts = tmp_path / "out/charts"
    assert "&lt;b&gt;&amp;x" in (charts / "accept.svg").read_text(encoding="utf-8")
    assert (charts / "accept.png").read_bytes()[1:4] == b"PNG"
    assert (charts / "forest.pdf").read_bytes()[:4] == b"%PDF"
    assert (tmp_path / "out/curves.parquet").exists()


def test_a_result_displays_itself():
    shown = run(EARNEST)._repr_html_()
    assert "<svg" in shown and len(shown) < 5000
    assert "<script" not in shown
    assert "89%" in shown


def test_every_chart_is_valid_vega_lite_and_the_files_are_the_same_charts():
    result = run(*CORPUS, group_by="year")
    assert len(result.charts) == 9
    for name, specification in result._figures.specifications().items():
        chart = result.charts[name].to_dict(validate=True)
        marks = [
            re.findall(r"'mark': \{[^}]*\}", str(each["concat"])) for each in (chart, specification)
        ]
        assert marks[0] == marks[1] != []


@pytest.mark.parametrize(
    ("upper", "p", "shown", "by_p"),
    [("1.00", 0.045, "not shown", "is significant"), ("0.99", 0.051, "shown", "not significant")],
)
def test_an_interval_and_a_p_that_disagree_are_both_told(upper, p, shown, by_p):
    cells = {"measure": "HR", "estimate": 0.85, "ci_lower": 0.72, "ci_upper": upper, "p_value": p}
    text = paragraph({**cells, "benefit": "lower"})
    assert f"Superiority was {shown}. That is by the interval" in text
    assert by_p in text


def test_a_missed_margin_does_not_hide_a_significant_harm():
    cells = {"measure": "HR", "estimate": 1.8, "se": 0.09, "benefit": "lower", "unacceptable": 1.3}
    assert paragraph(cells).count("significant in the direction of harm") == 1
    assert paragraph({**cells, "unacceptable": 1}).count("in the direction of harm") == 1
    assert "harm" not in paragraph({**cells, "estimate": 1.15})


def test_a_risk_difference_or_a_power_just_short_of_everything_is_not_100():
    cells = {"measure": "RD", "estimate": "99.96%", "ci_lower": "99.93%", "ci_upper": "99.99%"}
    assert "99.96 percentage points (95% confidence interval 99.9 to 99.99;" in paragraph(cells)
    assert (
        "99.99% power needs"
        in run({**EARNEST, "expected_effect": 0.1, "planned_power": 0.9999}).report()
    )


@pytest.mark.parametrize("name", ["constructor", "__proto__", "toString", "bell\x07\x1b"])
def test_any_name_is_drawn(name, tmp_path):
    run({**HAZARD, "trial": name, "outcome": name}).write(tmp_path, exports=["svg"])
    for figure in ("accept", "forest"):
        assert name[:4] in (tmp_path / "charts" / f"{figure}.svg").read_text("utf-8")


def test_headers_stay_distinct_when_made_inert(tmp_path):
    run({**HAZARD, "=h": "a", "'=h": "b"}).write(tmp_path, exports=["csv"])
    assert pl.read_csv(tmp_path / "results.csv").select("''=h", "'=h").row(0) == ("a", "b")


def test_a_trial_that_adjusted_itself_needs_no_planned_size():
    cells = {"measure": "HR", "estimate": 0.7, "ci_lower": 0.55, "ci_upper": 0.89}
    result = run({**cells, "ci_adjusted_for": "interim"})
    assert "With the trial's own adjustment for interim analyses" in prose.paragraph(
        result._study.shown[0]
    )


def test_counts_with_a_symmetric_posterior_are_not_said_to_have_a_flat_prior():
    arms = {"events_treatment": 60, "n_treatment": 300, "events_control": 60, "n_control": 300}
    text = prose.paragraph(run({**arms, "measure": "OR"})._study.shown[0])
    assert "with the default priors" in text
