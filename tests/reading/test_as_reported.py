"""Trials as they are reported: every way of giving an arm or a result. All are invented."""

import math

import polars as pl
import pytest
from scipy import stats

from helpers import EARNEST, REFERENCE, cli, notes, one, reason, run
from trialaccept import InputError, analyse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def read(tmp_path):
    def analysed(*lines, **options):
        (tmp_path / "a.csv").write_text("\n".join(lines), encoding="utf-8")
        return analyse(tmp_path / "a.csv", analyses="frequentist", **options)

    return analysed


def effects(result):
    assert result.rejected.is_empty(), result.rejected["reason"].to_list()
    return [value for row in result.results["estimate", "se"].rows() for value in row]


def assumed(result):
    return " ".join(result.manifest["assumptions"])


def both(*headers):
    return ",".join(
        ["Study", *(h.format(arm) for arm in ("Treatment", "Control") for h in headers)]
    )


BY_SE, BY_INTERVAL = [-2, math.hypot(1.5, 1.2)], [-2, 1.80427269464]
BY_QUARTILES, BY_PERCENT = [-1.853046875, 0.94802996109], [-0.055, 0.0253463508222]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        (both("{} mean", "{} SE", "{} N"), "10.0,1.5,64,12.0,1.2,64", BY_SE),
        (both("mean_{}", "SEM ({})", "n {}"), "10.0,1.5,64,12.0,1.2,64", BY_SE),
        (both("{} mean (SE)", "{} N"), "10.0 (1.5),64,12.0 ± 1.2,64", BY_SE),
        (
            both("{} mean", "{} lower", "{} 95% CI upper", "{} N"),
            "10,7,13,64,12,10,14,64",
            BY_INTERVAL,
        ),
        (both("{} mean (95% CI)", "{} N"), "10 (7 to 13),64,12 (10–14),64", BY_INTERVAL),
        (both("{} mean", "{} CI", "{} N"), "10,7 to 13,64,12,10-14,64", BY_INTERVAL),
        (both("{} median", "{} Q1", "{} Q3", "{} N"), "7.5,5,11,64,9,6,14,64", BY_QUARTILES),
        (both("{} median (IQR)", "{} N"), "7.5 (5–11),64,9 [6 to 14],64", BY_QUARTILES),
        (both("{} median", "{} IQR", "{} N"), "7.5,5-11,64,9,6-14,64", BY_QUARTILES),
        (both("{} risk (%)", "{} N"), "12.5,400,18.0,400", BY_PERCENT),
        (both("% events {}", "{} N"), "12.5%,400,18.0%,400", BY_PERCENT),
        (both("{} events", "{} N"), "12.5%,400,18.0%,400", BY_PERCENT),
        (both("{} proportion", "{} N"), "0.125,400,0.180,400", BY_PERCENT),
        (both("{} n (%)", "{} N"), "50 (12.5),400,72 (18.0),400", BY_PERCENT),
        (both("{} events", "{} patient-years"), "90,200,120,200", [0.75, 0.139443337756]),
        ("study,x1i,t1i,x2i,t2i", "90,200,120,200", [0.75, 0.139443337756]),
        ("study,tdeath,tnodeath,cdeath,cnodeath", "50,350,72,328", BY_PERCENT),
        ("Study,Vaccine efficacy (%),Lower,Upper", "70,50,82", [0.3, 0.260630107387]),
        ("Study,VE (95% CI)", "70% (50 to 82)", [0.3, 0.260630107387]),
        ("Study,VE,lower,upper", "0.70,0.50,0.82", [0.3, 0.260630107387]),
        (
            "Study,measure,estimate,ci_lower,ci_upper",
            "vaccine efficacy,70,50,82",
            [0.3, 0.260630107387],
        ),
        ("Study,HR,Lower,Upper,Confidence level", "0.80,0.65,0.98,90", [0.8, 0.124807521486]),
        ("Study,HR,se,Confidence level", "0.80,0.1,moderate", [0.8, 0.1]),
        ("study,lnHR,lnSE", "-0.2,0.1", [math.exp(-0.2), 0.1]),
        ("study,logHR,selogHR", "-0.2,0.1", [math.exp(-0.2), 0.1]),
        ("study,lnOR,varlnOR", "-0.2,0.01", [math.exp(-0.2), 0.1]),
        ("study,aOR,SE", "0.8,0.1", [0.8, 0.1]),
        ("study,IRR,SE", "0.8,0.1", [0.8, 0.1]),
    ],
)
def test_each_form_under_several_spellings(read, header, cells, expected):
    assert effects(read(header, f"Alder,{cells}")) == pytest.approx(expected)


def test_medians_by_range_and_by_all_five_and_their_skew():
    arm = {"median": 9, "min": 2, "max": 40, "q1": 6, "q3": 14, "n": 64}

    def converted(*names):
        return one(
            {
                f"{name}_{side}": arm[name]
                for name in ("n", *names)
                for side in ("treatment", "control")
            }
        )

    xi, eta = 2 * stats.norm.ppf(63.625 / 64.25), 2 * stats.norm.ppf(47.875 / 64.25)
    by_range, by_all = converted("median", "min", "max"), converted(*arm)
    assert by_range["mean_control"] == pytest.approx(9 + 12 * 4 / (4 + 64**0.75))
    assert by_range["sd_control"] == pytest.approx(38 / xi)
    mean = 9 + 12 * 2.2 / (2.2 + 64**0.75) + (0.7 - 0.72 / 64**0.55)
    weight = 1 / (1 + 0.07 * 64**0.6)
    sd = weight * 38 / xi + (1 - weight) * 8 / eta
    assert (by_all["mean_control"], by_all["sd_control"]) == pytest.approx((mean, sd))
    skewed = [
        "median_skewed" in notes(row) for row in (by_range, by_all, converted("median", "q1", "q3"))
    ]
    assert skewed == [True, True, False]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"percent_treatment": "12.3", "n_treatment": 20}, "no whole number"),
        ({"percent_treatment": "120", "n_treatment": 20}, "no whole number"),
        (
            {"median_treatment": 3, "q1_treatment": 4, "q3_treatment": 9, "measure": "MD"},
            "in order",
        ),
        (
            {
                "mean_treatment": 3,
                "ci_lower_treatment": 2.5,
                "ci_upper_treatment": 9.0,
                "measure": "MD",
            },
            "centre",
        ),
        ({"events_treatment": 9, "cluster_icc": 0.05}, "needs cluster_size"),
        ({"events_treatment": 9, "cluster_icc": 0.9, "cluster_size": 400}, "fewer than two"),
    ],
)
def test_an_impossible_conversion_is_rejected(cells, expected):
    assert expected in reason(
        {**EARNEST, "events_treatment": None, "mean_control": 1, "sd_control": None} | cells
    )


def test_a_percentage_that_several_counts_round_to_says_so():
    rows = [{**EARNEST, "events_treatment": None, "percent_treatment": p} for p in ("64", "64.0")]
    found = run(*rows).results
    assert found["events_treatment"].to_list() == [277, 277]
    assert found["notes"].str.contains("count_approximate").to_list() == [True, False]


def test_a_cluster_trial_is_worth_its_size_over_the_design_effect_in_every_analysis():
    cells = dict(zip(EARNEST, (40, 400, 60, 400), strict=True))
    design = {"measure": "RR", "benefit": "lower", "unacceptable": 1.2}
    clustered = run({**cells, **design, "cluster_icc": 0.1, "cluster_size": 31})
    smaller = run({k: v // 4 for k, v in cells.items()} | design)
    for table, names in (
        ("results", ["se", "ci_upper", "p_margin", "nnt_lower"]),
        ("distributions", ["upper"]),
    ):
        assert clustered.tables[table][names].to_numpy() == pytest.approx(
            smaller.tables[table][names].to_numpy()
        )
    assert one(measure="RR", estimate=0.7, se=0.1, cluster_icc=0.1, cluster_size=31)["se"] == 0.1
    assert one(cells, cluster_size=31)["warnings"] == "cluster_not_adjusted"


def test_clusters_under_their_usual_headers(read):
    result = read("study,ai,n1i,ci,n2i,ICC,Number of clusters", "A,40,400,60,400,0.1,20")
    assert result.results["design_effect"].item() == pytest.approx(4.9)


@pytest.mark.parametrize(
    "header",
    [
        "study,treatment,responders,sampleSize",
        "Study,T,R,N",
        "study,trt,xi,ni",
        "studlab,treat,event,n",
        "Study,Arm,Cases,Sample size",
    ],
)
def test_a_row_for_each_arm(read, header):
    rows = [
        "A,Drug,12,100",
        "B,Placebo,30,150",
        "B,Low,24,140",
        "A,placebo,20,100",
        "B,High,18,145",
    ]
    result = read(header, *rows)
    found = result.results.select("row", "comparison", "events_treatment", "events_control", "n")
    assert found.rows() == [
        (1, "Drug vs placebo", 12, 20, None),
        (2, "Low vs Placebo", 24, 30, None),
        (3, "High vs Placebo", 18, 30, None),
    ]
    assert "compared with its trial's control" in assumed(result)


def test_every_arm_is_compared_or_rejected_with_the_labels(read):
    rows = [
        "A,Pain,Older,50,4,3",
        "A,Pain,Newer,50,2,3",
        "A,Sleep,Placebo,50,1,1",
        "B,Pain,X + placebo,9,1,1",
        "B,Pain,Y,9,1,1",
    ]
    rows += ["C,Pain,Placebo,9,1,1", "C,Pain,Sham,9,1,1", "C,Pain,Z,9,1,1"]
    bare = read("Study,Outcome,Arm,N,Mean,SD", *rows)
    assert bare.rejected["line"].to_list() == list(range(2, 10))
    assert [question.options[0].flags[1] for question in bare.questions] == [
        "Older",
        "X + placebo",
        "control:placebo_sham=placebo",
    ]
    named = read("Study,Outcome,Arm,N,Mean,SD", *rows, read={"control": ["older", "Sham"]})
    assert named.results["comparison"].to_list() == [
        "Newer vs Older",
        "Placebo vs Sham",
        "Z vs Sham",
    ]


def test_arms_with_a_name_and_design_typed_once_and_a_contrast_among_them(read):
    header = "Study,Outcome,Arm,Reference arm,N,Mean,SE,benefit"
    result = read(
        header,
        "A,Pain,Placebo,,64,12,1.2,lower",
        ",,Drug,,64,10,1.5,",
        "B,Pain,Drug,Placebo,,-2,1,",
    )
    assert result.results["trial", "outcome", "benefit", "estimate"].rows() == [
        ("A", "Pain", "lower", -2)
    ]
    assert "an effect against another arm" in result.rejected["reason"].item()


def test_estimates_of_arms_are_no_effects_and_effects_are_no_arms(read):
    header, options = "Study,Arm,N,Estimate,SE", {"defaults": {"measure": "MD"}}
    assert effects(
        read(header, "A,Drug,64,10,1.5", "A,Placebo,64,12,1.2", **options)
    ) == pytest.approx(BY_SE)
    assert read(header, "A,Old,64,10,1.5", "A,New,64,12,1.2", **options).results.is_empty()
    contrasts = read(header, "A,Low,64,-1,0.5", "A,High,64,-2,0.5", "A,Placebo,64,0,", **options)
    assert contrasts.results["estimate"].to_list() == [-1, -2]


def test_a_control_typed_once(read):
    rows = ["A,1990,10,50,20,50", ",,8,50,,", "A,1990,6,50,,", "A,1995,5,50,,", "B,1990,5,50,NR,NR"]
    result = read("Author,Year,Ee,Ne,Ec,Nc", *rows)
    assert result.results["trial", "events_control"].rows() == [("A 1990", 20)] * 3
    assert result.rejected["line"].to_list() == [5, 6]


@pytest.mark.parametrize(
    ("header", "estimate", "expected"),
    [
        ("g,g_se,log_rr,log_rr_se", "g", [0.3, 0.12]),
        ("g,g_se,log_rr,log_rr_se", "log_rr", [math.exp(0.35), 0.2]),
        ("d,se_d,yi,sei", "d", [0.3, 0.12]),
        ("SMD,SE,MD,SE", "MD", [0.35, 0.2]),
        ("SMD,SE,MD,SE", "SMD", [0.3, 0.12]),
        ("PFS_HR,PFS_SE,OS_HR,OS_SE", "OS_HR", [0.35, 0.2]),
        ("crude OR,crude SE,aOR,adjusted SE", "aOR", [0.35, 0.2]),
        ("d,n,TE,seTE", "d", None),
        ("SMD,x,MD,se", "SMD", None),
    ],
)
def test_each_result_keeps_its_own_standard_error(read, header, estimate, expected):
    options = {"defaults": {"measure": "SMD"}} if estimate == "d" else {}
    result = read(
        f"study,{header}", "A,0.30,0.12,0.35,0.20", columns={"estimate": estimate}, **options
    )
    assert (effects(result) if result.results.height else None) == pytest.approx(expected)
    assert f"of several results, {estimate!r} was used" in assumed(result)


def test_the_measure_that_was_asked_for(read):
    rows = ["A,30,100,45,100,0.67,0.46,0.96", "B,,,,,0.75,0.60,0.94", "C,12,100,20,100,,,"]
    result = read("Study,Ee,Ne,Ec,Nc,RR,lower,upper", *rows, defaults={"measure": "RD"})
    assert result.results["estimate"].to_list() == pytest.approx([-0.15, 0.75, -0.08])
    assert "set aside" in assumed(result)
    assert "holds a risk_ratio, and not the risk_difference" in assumed(result)


@pytest.mark.parametrize(
    ("measure", "expected"), [("RD", -0.15), ("RR", 2 / 3), ("OR", 0.523810), (None, 0.523810)]
)
def test_a_yi_is_the_measure_that_its_arm_data_give(read, measure, expected):
    options = {"defaults": {"measure": measure}} if measure else {}
    result = read("study,ai,n1i,ci,n2i,yi,vi", "A,30,100,45,100,-0.646627,0.088023", **options)
    assert effects(result)[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("TE,lower,upper", ["0.90,0.78,1.04", "0.75,0.60,0.94"], 0.9),
        ("TE,lower,upper", ["0.90,0.30,1.50"], math.exp(0.9)),
        ("TE,lower,upper", ["0.90,0.78,1.04"], None),
        ("logHR,lower,upper", ["-0.288,0.60,0.94"], math.exp(-0.288)),
        ("logHR,lower,upper", ["0.75,0.40,1.41"], None),
        ("_ES,_seES,_LCI,_UCI", ["0.6931,0.2000,0.3011,1.0851"], math.exp(0.6931)),
        ("_ES,_selogES,_LCI,_UCI", ["2.000,0.2000,1.351,2.960"], 2),
        ("ES,_LCI,_UCI", ["0.6931,0.3011,1.0851"], math.exp(0.6931)),
        ("_meta_es,_meta_se", ["0.6931,0.2"], math.exp(0.6931)),
    ],
)
def test_the_limits_show_whether_a_column_holds_logs(read, header, rows, expected):
    result = read(
        f"study,{header}", *(f"{i},{row}" for i, row in enumerate(rows)), defaults={"measure": "HR"}
    )
    assert next(iter(result.results["estimate"]), None) == pytest.approx(expected)


def test_differences_in_points(read):
    rows = ["A,0.3,-0.3,0.9", "B,-4.1,-8.0,-0.2", "C,2.5,-1.0,6.0"]
    assert effects(read("Study,RD,lower,upper", *rows))[::2] == pytest.approx(
        [0.003, -0.041, 0.025]
    )
    options = {"defaults": {"measure": "RD"}}
    assert (
        effects(read("Study,Effect (percentage points),lower,upper", rows[0], **options))[0]
        == 0.003
    )
    assert read("trial,estimate,ci_lower,ci_upper", *rows, **options).questions[0].id == "unit"
    ours = read("trial,estimate,ci_lower,ci_upper,measure", *(f"{row},RD" for row in rows))
    assert (ours.rejected.height, ours.results["warnings"].item()) == (2, "may_be_points")


def test_only_what_a_header_and_its_values_can_be_is_offered(read):
    def offered(header, cells):
        (question,) = read(f"Study,Year,{header}", f"A,1999,{cells}").questions
        return [option.flags[1] for option in question.options if option.flags[0] == "--column"]

    assert offered("mean.e,drug SE,n.e,mean.c,sd.c,n.c", "10,1.5,64,12,9.6,64") == [
        "se_treatment=drug SE"
    ]
    assert offered(
        "drug %,drug median,drug deaths,score,n.e,event.c,n.c", "12,3,9,1.5,64,5,64"
    ) == ["events_treatment=drug deaths", "percent_treatment=drug %"]


@pytest.mark.parametrize(
    ("column", "header"),
    [
        ("sd_treatment", "drug SE"),
        ("mean_treatment", "Median (drug)"),
        ("n_treatment", "drug person-years"),
        ("n_treatment", "placebo size"),
    ],
)
def test_a_choice_that_its_header_contradicts_is_questioned(read, column, header):
    result = read(f"Study,Me,Se,Ne,Mc,Sc,Nc,{header}", "A,1,2,9,1,2,9,5", columns={column: header})
    assert "contradicts that header" in result.manifest["warnings"][0]
    assert result.results["warnings"].item() == "header_contradicted"


def test_no_false_alarm_and_no_needless_refusal(read):
    row = one(
        measure="OR",
        estimate=f"{math.exp(0.5):.6f}",
        se="0.300000",
        ci_lower=f"{math.exp(0.5 - 0.588):.6f}",
        ci_upper=f"{math.exp(0.5 + 0.588):.6f}",
    )
    assert "se_conflict" not in notes(row)
    header, cells = "author,n1i,m1i,sd1i,n2i,m2i,sd2i,ai,bi,ci,di", "A,50,2,3,50,4,3,10,38,x,29"
    assert effects(read(header, cells, defaults={"measure": "MD"})) == pytest.approx([-2, 0.6])
    assert (
        "must add up" in read(header, cells, defaults={"measure": "OR"}).rejected["reason"].item()
    )


def test_each_assumption_is_said_once_in_the_terminal(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(
            f"study,TE,lower,upper\n{name},-0.2,-0.4,0\n{name}2,-0.2,-0.4,0"
        )
    told = cli("run", tmp_path, "--out", tmp_path / "out", "--set", "measure=HR").stderr
    assert (told.count("holds logs"), told.count("4 rows: The published interval was taken")) == (
        1,
        1,
    )


def test_a_file_of_patients_gets_a_section_that_runs(tmp_path):
    patients = pl.read_csv(REFERENCE / "patients/veteran.csv")
    patients.write_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match="a row for each patient") as raised:
        analyse(tmp_path / "a.csv")
    (tmp_path / "trial.toml").write_text(str(raised.value).partition("run that:")[2])
    assert analyse(tmp_path / "trial.toml").results["measure"].item() == "hazard_ratio"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Иванов 2009", "Петрова 2011", "Смирнов 2014"], "cp1251"),
        (["Иванов 2009", "Петрова 2011", "Смирнов 2014"], "koi8_r"),
        (["田中ほか 2009", "佐藤らの試験 2011"], "cp932"),
        (["王伟等人的研究 2009", "李娜的临床试验 2011"], "gb18030"),
        (["김민수 연구 2009", "이서연 임상시험 2011"], "euc_kr"),
        (["Lefèvre 2009", "Müller 2011", "Jääskeläinen 2014", "Gonçalvões"], "cp1252"),
    ],
)
def test_legacy_code_pages(tmp_path, names, encoding):
    text = "\n".join(["Study,HR,SE", *(f"{name},0.8,0.1" for name in names)])
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    result = analyse(tmp_path / "a.csv")
    assert result.results["trial"].to_list() == names
    assert "it is not UTF-8" in result.manifest["warnings"][0]
