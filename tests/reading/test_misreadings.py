"""Tables that can be read in two ways: each gives the right effect, or a message."""

import math
import warnings

import pytest

from trialaccept import InputError, analyse

COUNTS = "trial,events_treatment,n_treatment,events_control,n_control"
MEANS = "trial,mean_treatment,sd_treatment,n_treatment,mean_control,sd_control,n_control"
MD = {"defaults": {"measure": "MD"}}


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "in.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return analyse(tmp_path / "in.csv", analyses="frequentist", **options)

    return run


@pytest.mark.parametrize(
    ("text", "estimates"),
    [
        (
            "trial,measure,estimate,se,comparison,treatment / A,MD,2,0.5,vs waitlist,Usual care"
            " / A,MD,3,0.5,vs waitlist,CBT",
            [2, 3],
        ),
        ("trial,measure,estimate,se,arm / A,MD,2,1,Low dose / A,MD,3,1,High dose", [2, 3]),
        ("Study,HR,lower,upper,Treatment / A,0.8,0.64,1,Comparator / A,0.5,0.25,1,B", [0.8, 0.5]),
        ("Study,VE,lower,upper / A,0.95,0.90,0.98 / B,0.9,0.78,1.02", [0.05]),
        (f"{COUNTS},Treatment IQR,Control IQR / A,10,100,20,100,4,5", [-0.1]),
        ("trial,HR,lower,upper,Treatment range / A,0.8,0.64,1,10-20 mg", [0.8]),
        (f"{MEANS},ICC / A,4,2,50,5,2,50,0.85", [-1]),
        (f"{MEANS},VE / A,4,2,50,5,2,50,62", [-1]),
        (f"{MEANS},g / A,4,2,50,5,2,50,0.5", [-1]),
        (f"{COUNTS},IRR / A,10,100,20,100,0.85", [-0.1]),
        (f"{COUNTS},Confidence level / A,10,100,20,100,3", [-0.1]),
        ("trial,HR,aHR,lower,upper / A,0.8,,0.64,1", [0.8]),
        ("trial,HR,95% CI,P,aHR / A,0.8,0.64-1.00,0.05,0.7", [0.8]),
        ("trial,measure,yi,ci.lb,ci.ub / A,OR,0.9,0.7,1.1", [math.exp(0.9)]),
        (
            "trial,Treatment n (%),Treatment N,Control n (%),Control N / A,20 (10),200,40 (20),200",
            [-0.1],
        ),
        (
            "Study,Arm,Week,Mean,SD,N / A,Drug,4,3,2,50 / A,Placebo,4,5,2,50"
            " / A,Drug,8,1,2,50 / A,Placebo,8,4,2,50",
            [-2, -3],
        ),
    ],
)
def test_read_rightly(read, text, estimates):
    assert read(text).results["estimate"].to_list() == pytest.approx(estimates)


@pytest.mark.parametrize(
    "text",
    [
        "Study,Outcome measure,mean.e,sd.e,n.e,mean.c,sd.c,n.c / A,Pain,4,2,50,5,2,50"
        " / A,SF-36,60,10,50,,,",
        "Study,Week,event.e,n.e,event.c,n.c / A,4,10,100,20,100 / A,52,40,100,,",
        "Study,Arm,Scale,Mean,SD,N / A,Drug,HAMD,9,2,50 / A,Placebo,HAMD,11,2,50"
        " / A,Drug,SF-36,60,9,50",
        "Study,Arm,Events,N / A,Drug,20,200 / A,Placebo,30,200 / A,Total,50,400",
    ],
)
def test_a_control_serves_only_its_own_outcome_and_time(read, text):
    found = read(text)
    assert (found.results["row"].to_list(), found.rejected["row"].to_list()) == ([1], [2])


def chosen(header, measure):
    return {"columns": {"estimate": header}, "defaults": {"measure": measure}}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Study,effect1,SE,effect2,SE2 / A,0.5,0.1,0.6,0.5", chosen("effect2", "MD")),
        ("Study,post,SE,followup,SE_fu / A,0.5,0.1,0.6,0.5", chosen("followup", "MD")),
        ("Study,ARR (%),lower,upper / A,2.1,1.2,3.0", {}),
        ("Study,VE,lower,upper,unacceptable / A,50,20,69,30", {}),
        ("Study,RD per 1000,SE / A,-20,5", chosen("RD per 1000", "RD")),
        ("Study,RD,SE (%) / A,0.02,0.9", {}),
        ("Study,log10 OR,SE / A,0.2,0.1", chosen("log10 OR", "OR")),
        ("Study,Arm,X,Mean,SD,N / A,Drug,a,9,2,50 / A,Placebo,a,11,2,50 / A,Drug,b,60,9,50", {}),
        (
            "Study,Treatment events,Treatment person-months,Control events,Control person-years"
            " / A,10,1200,10,100",
            {},
        ),
    ],
)
def test_refused_and_not_guessed(read, text, options):
    try:
        found = read(text, **options)
    except InputError as error:
        assert "--column" in str(error)
    else:
        assert found.results.is_empty() and found.rejected.height


@pytest.mark.parametrize("header", ["Level", "CI (%)", "Confidence"])
def test_a_column_of_levels(read, header):
    found = read(f"Study,MD,lower,upper,{header} / A,2,0.355,3.645,90").results
    assert found["se"][0] == pytest.approx(1, abs=1e-3)


def test_what_may_mislead_is_said(read):
    arms = read("Study,Treatment,Estimate,SE / A,Aspirin,10,1 / A,Warfarin,12,1", **MD)
    assert "--column" in arms.manifest["inputs"][0]["assumptions"][0]
    sizes = read("Study,Arm,Events,Randomised,Analysed / A,Drug,2,60,50 / A,Placebo,3,60,50")
    assert "'Analysed'" in sizes.manifest["assumptions"][0]
    clusters = read(f"{COUNTS},Design effect / A,10,100,20,100,2.4")
    assert "too narrow" in clusters.manifest["warnings"][0]
    repeated = read(
        "trial,HR,lower,upper,ci_level,unacceptable,information,benefit"
        " / A,1.0,0.80,1.25,99.7,1.3,0.5,lower"
    )
    assert repeated.results["warnings"][0] == "interval_may_be_adjusted"


def test_limits_before_the_chosen_column_are_anothers(read):
    text = "Study,OS,lower,upper,PFS,PFS_l,PFS_u2 / A,.8,.6,1.1,.7,.5,.98"
    found = read(text, **chosen("PFS", "HR")).results
    assert found["reported_ci_lower", "reported_ci_upper"].row(0) == (0.5, None)
