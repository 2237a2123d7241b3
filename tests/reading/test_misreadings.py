"""Tables that can be read in two ways: each gives the right effect, or a question. All invented."""

import math
import random
import warnings

import pytest

from trialaccept import InputError, analyse

COUNTS = "trial,events_treatment,n_treatment,events_control,n_control"
MEANS = "trial,mean_treatment,sd_treatment,n_treatment,mean_control,sd_control,n_control"
ARMS = "Study,Treatment events,Treatment total,Control events,Control total"
MD, RD, HR, OR, RR = ({"defaults": {"measure": name}} for name in ("MD", "RD", "HR", "OR", "RR"))


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "in.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return analyse(tmp_path / "in.csv", analyses="frequentist", **options)

    return run


def chosen(header, measure):
    return {"columns": {"estimate": header}, "defaults": {"measure": measure}}


def named(control):
    return {"read": {"control": [control]}}


# fmt: off
READ_RIGHTLY = {
    "numbered times from zero": (
        "Study,Arm,N,Mean T0,SD T0,Mean T1,SD T1,Mean T2,SD T2 / A,Drug,30,25,5,15,6,14,6"
        " / A,Placebo,30,24,5,22,6,22,6", {}, [-7, -8]),
    "pre-treatment is no arm": (
        "Study,Group,n,Pre-treatment mean,Pre-treatment SD,Post-treatment mean,Post-treatment SD"
        " / A,CBT,30,25,5,15,6 / A,Waitlist,30,24,5,22,6", {}, [-7]),
    "three rows of headers": (
        ",Baseline,,,,,,Follow-up,,,,, / ,Treatment,,,Control,,,Treatment,,,Control,,"
        " / Study,Mean,SD,N,Mean,SD,N,Mean,SD,N,Mean,SD,N / A,25,5,30,24,5,30,15,6,30,22,6,30", {},
        [-7]),
    "n beside N": ("Study ID,Arm,n,N / A,Drug,10,100 / A,Placebo,20,100", {}, [-0.1]),
    "a reference at zero, with an SE": (
        "study,treatment,MD,SE / A,Placebo,0,0.1 / A,Drug,-0.55,0.15", {}, [-0.55]),
    "numbered sizes": ("Study,SMD,n1,n2 / A,0.45,30,28", {}, [0.45]),
    "effects beside a comparison": (
        "trial,measure,estimate,se,comparison,treatment / A,MD,2,0.5,vs waitlist,Usual care"
        " / A,MD,3,0.5,vs waitlist,CBT", {}, [2, 3]),
    "effects beside doses": (
        "trial,measure,estimate,se,arm / A,MD,2,1,Low dose / A,MD,3,1,High dose", {}, [2, 3]),
    "effects beside a sham": (
        "trial,measure,estimate,se,n,intervention / A,MD,-1.5,0.5,100,Acupuncture"
        " / A,MD,-0.9,0.5,100,Sham acupuncture", {}, [-1.5, -0.9]),
    "effects beside groups": (
        "trial,estimate,se,group / A,-1.5,0.5,Men / A,-1.1,0.6,Women", MD, [-1.5, -1.1]),
    "ratios beside arms": (
        "Study,HR,lower,upper,Treatment / A,0.8,0.64,1,Comparator / A,0.5,0.25,1,B", {},
        [0.8, 0.5]),
    "efficacy": ("Study,VE,lower,upper / A,0.95,0.90,0.98", {}, [0.05]),
    "unused quartiles": (f"{COUNTS},Treatment IQR,Control IQR / A,10,100,20,100,4,5", {}, [-0.1]),
    "a range of doses": ("trial,HR,lower,upper,Treatment range / A,0.8,0.64,1,10-20 mg", {}, [0.8]),
    "a reliability": (f"{MEANS},ICC / A,4,2,50,5,2,50,0.85", {}, [-1]),
    "a remark": (f"{MEANS},VE,g,diff / A,4,2,50,5,2,50,62,,3", {}, [-1]),
    "a rate ratio alone": (f"{COUNTS},IRR / A,10,100,20,100,0.85", {}, [-0.1]),
    "no level": (f"{COUNTS},Confidence level / A,10,100,20,100,3", {}, [-0.1]),
    "an empty rival": ("trial,HR,aHR,lower,upper / A,0.8,,0.64,1", {}, [0.8]),
    "a bare rival": ("trial,HR,95% CI,P,aHR / A,0.8,0.64-1.00,0.05,0.7", {}, [0.8]),
    "yi": ("trial,measure,yi,ci.lb,ci.ub / A,OR,0.9,0.7,1.1", {}, [math.exp(0.9)]),
    "ARD": ("Study,ARD (%),lower,upper / A,-2.1,-3.0,-1.2", {}, [-0.021]),
    "a default beside a header": ("Study,RR,lower,upper / A,1.25,1.05,1.49", RD, [1.25]),
    "n (%)": (
        "trial,Treatment n (%),Treatment N,Control n (%),Control N / A,20 (10),200,40 (20),200", {},
        [-0.1]),
    "weeks": (
        "Study,Arm,Week,Mean,SD,N / A,Drug,4,3,2,50 / A,Placebo,4,5,2,50 / A,Drug,8,1,2,50"
        " / A,Placebo,8,4,2,50", {}, [-2, -3]),
    "a time that describes an arm": (
        "Study,Arm,Intervention length (days),N,Mean,SD / A,Treatment,42,36,7.5,8"
        " / A,Control,0,36,12.5,8", {}, [-5]),
    "a role beside a name": (
        "Study,Treatment,Arm role,Events,N / A,New,active,10,100 / A,Old,control,20,100", {},
        [-0.1]),
    "variances": (
        "study,n.drug,mean.drug,var.drug,n.plac,mean.plac,var.plac / A,40,0.3,0.25,40,0.15,0.25",
        {}, [0.15]),
    "initials": ("study,eI,eC,nI,nC / A,10,20,100,100", {}, [-0.1]),
    "glued initials": ("estudo,evtto,ntto,evcont,ncont / A,10,100,20,100", {}, [-0.1]),
    "named arms": (
        "Study,Usual care events,Usual care N,Exercise events,Exercise N / A,20,100,10,100", {},
        [-0.1]),
    "fractions under names": ("Study,Placebo,Aspirin / A,20/100,10/100", {}, [-0.1]),
    "three arms across": (
        "Study,Low dose events,Low dose N,High dose events,High dose N,Placebo events,Placebo N"
        " / A,15,100,10,100,20,100 / B,5,100,,,20,100", {}, [-0.05, -0.1, -0.15]),
    "numbered arms": ("Study,Events 1,Total 1,Events 2,Total 2 / A,30,100,15,100", named("1"),
                      [-0.15]),
    "numbered and named, in either order": (
        "study,treat1,treat2,event1,n1,event2,n2 / A,Drug,Placebo,10,100,20,100"
        " / B,Placebo,Drug,20,100,5,100", {}, [-0.1, -0.15]),
    "three numbered and named": (
        "study,t1,r1,n1,t2,r2,n2,t3,r3,n3 / A,Placebo,20,100,X,10,100,Y,5,100"
        " / B,X,10,100,Placebo,30,100,,,", {}, [-0.1, -0.15, -0.2]),
    "estimates in either order": (
        "studlab,treat1,treat2,TE,seTE / A,Drug,Placebo,-0.5,0.15 / B,Placebo,Drug,0.45,0.16",
        OR | named("Placebo"), [math.exp(-0.5), math.exp(-0.45)]),
    "before and after": (
        "Study,Intervention N,Intervention baseline mean,Intervention baseline SD,"
        "Intervention post mean,Intervention post SD,Control N,Control baseline mean,"
        "Control baseline SD,Control post mean,Control post SD / A,30,25,5,15,6,30,24,5,22,6", {},
        [-7]),
    "times across the rows of arms": (
        "Study,Group,N,Mean age,SD age,Pre mean,Pre SD,Week 8 mean,Week 8 SD"
        " / A,Drug,30,51,9,25,5,15,6 / A,Control,30,50,9,24,5,22,6", {}, [-7]),
    "outcomes across": (
        "trial,n_treatment,n_control,death_events_treatment,death_events_control,"
        "stroke_events_treatment,stroke_events_control / A,200,200,20,35,14,30", {},
        [-0.075, -0.08]),
    "results across": (
        "trial,pfs_hr,pfs_hr_lci,pfs_hr_uci,os_hr,os_hr_lci,os_hr_uci"
        " / A,0.6,0.5,0.72,0.85,0.7,1.03", {}, [0.6, 0.85]),
    "a reference with an SE": (
        "study,treatment,diff,std.err / B,X,-0.55,0.15 / B,Y,-0.7,0.16 / B,Placebo,NA,0.1", MD,
        [-0.55, -0.7]),
    "a second table with other headers": (
        "Study,HR,SE / A,0.7,0.1 /  / Study,SE,OR / B,0.1,0.6", {}, [0.7, 0.6]),
    "RevMan's export": (
        "Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Effect Measure,Events 1,"
        "Total 1,Events 2,Total 2 / 1,0,0,Drug against placebo,,,,,, / 1,1,0,Death,DIC,RR,10,100,"
        "16,100 / 1,1,1,Adults,,,10,100,16,100 / 1,1,1,A 2001,,,10,100,16,100", {}, [0.625]),
    "Covidence's export": (
        "Name,Data Type,Effect Measure,Events 1,Mean 1,SD 1,Total 1,Events 2,Mean 2,SD 2,Total 2"
        " / Drug against placebo,,,,,,,,,, / Pain,CON,Mean Difference,,,,,,,,"
        " / 3 weeks,CON,Mean Difference,0,,,10,0,,,9 / A 2011,,,0,5,3,10,0,3,3,9"
        " / Death,DIC,Odds Ratio,,,,,,,, / 1 year,DIC,Odds Ratio,5,,,10,2,,,10"
        " / A 2011,,,5,0,0,10,2,0,0,10", {}, [2, 4]),
    "RevMan's study results": (
        "Study,Outcome,Data type,Effect measure,Arm,Reference arm,Sample size,Mean,SD,SE,Exp mean"
        " / A,Flow,Arm level,,Control,,50,12,2,, / A,Flow,Arm level,,Experimental,,50,13,2,,"
        " / B,Attacks,Contrast level,LOG_OR,Placebo,TRUE,,,,,"
        " / B,Attacks,Contrast level,LOG_OR,Drug,FALSE,,,,0.2,1.3"
        " / B,Attacks,Contrast level,LOG_OR,Other,FALSE,,0.5,,0.2,", {}, [1, 1.3, math.exp(0.5)]),
    "trials that are cited": (
        "Source,Country,HR,SE / Li 2004,China,0.8,0.1 / Wu et al.,Peru,0.7,0.1", {}, [0.8, 0.7]),
}

# With the reason for the last row, or the first if that is the baseline.
LEFT_OUT = {
    "a baseline as an outcome": (
        "Study,Outcome,m1i,sd1i,n1i,m2i,sd2i,n2i / A,Pain at baseline,7.1,1.5,40,7,1.5,40"
        " / A,Pain at 8 weeks,4,1.5,40,5,1.5,40", {}, [-1], "before treatment"),
    "a pool above its trials": (
        "Study,HR,lower,upper / Metaanalyse,0.84,0.70,1.01 / A,0.82,0.62,1.08 / B,0.85,0.66,1.09",
        {}, [0.82, 0.85], "a total, not a trial"),
    "another outcome's control": (
        "Study,Outcome measure,mean.e,sd.e,n.e,mean.c,sd.c,n.c / A,Pain,4,2,50,5,2,50"
        " / A,SF-36,60,10,50,,,", {}, [-1], "mean_control"),
    "another week's control": (
        "Study,Week,event.e,n.e,event.c,n.c / A,4,10,100,20,100 / A,52,40,100,,", {}, [-0.1],
        "events_control"),
    "another scale's control": (
        "Study,Arm,Scale,Mean,SD,N / A,Drug,HAMD,9,2,50 / A,Placebo,HAMD,11,2,50"
        " / A,Drug,SF-36,60,9,50", {}, [-2], "no other in its trial"),
    "a total of arms": (
        "Study,Arm,Events,N / A,Drug,20,200 / A,Placebo,30,200 / A,Subtotal,50,400", {}, [-0.05],
        "a total, not an arm"),
    "a total in any words": (
        f"{ARMS} / A,10,100,20,100 / B,15,100,29,100 / Yhteensä,25,200,49,200", {}, [-0.1, -0.14],
        "a total, not a trial"),
    "a pooled result": (
        "Study,HR,SE / A,0.8,0.1 / RE Model,0.8,0.1", {}, [0.8], "a total, not a trial"),
    "a baseline": (
        "Study,Timepoint,Arm,N,Mean,SD / A,Baseline,Drug,40,7.1,1.5 / A,Baseline,Placebo,40,7,1.5"
        " / A,Baseline to week 8,Drug,40,4,1.5 / A,Baseline to week 8,Placebo,40,5,1.5", {}, [-1],
        "before treatment"),
    "week 0": (
        "Study,Week,mean.e,sd.e,n.e,mean.c,sd.c,n.c / A,0,7,2,50,7,2,50 / A,8,4,2,50,5,2,50", {},
        [-1], "before treatment"),
    "planned rates": (
        "Study,Exp event rate intervention (%),Exp event rate control (%),N intervention,"
        "Event intervention,N control,Event control / A,10,20,100,18,100,20 / B,10,20,200,,200,41",
        {}, [-0.02], "events_treatment"),
    "a reduction": ("Study,ARR (%),lower,upper / A,2.1,1.2,3.0", {}, [], "measure must be given"),
    "an efficacy's margin": (
        "Study,VE,lower,upper,unacceptable / A,50,20,69,30", {}, [], "unacceptable"),
    "per thousand": (
        "Study,RD per 1000,SE / A,-20,5", chosen("RD per 1000", "RD"), [], "20 per 1,000"),
    "an SE in another unit": ("Study,RD,SE (%) / A,0.02,0.9", {}, [], "Use one unit"),
    "log10": ("Study,log10 OR,SE / A,0.2,0.1", chosen("log10 OR", "OR"), [], "not a natural log"),
    "another result's SE": (
        "Study,effect1,SE,effect2,SE2 / A,0.5,0.1,0.6,0.5", chosen("effect2", "MD"), [],
        "needs one of se"),
    "two units of time": (
        "Study,Treatment events,Treatment person-months,Control events,Control person-years"
        " / A,10,1200,10,100", {}, [], "different units"),
}

# With the question's id, and the estimates that each of its first options gives.
ASKED = {
    "a trial called Combined": (
        "Study,HR,lower,upper / Combined,0.5,0.25,1 / A,0.82,0.62,1.08 / B,0.85,0.66,1.09", {},
        "sum", [[0.82, 0.85], [0.5, 0.82, 0.85]]),
    "a mean of arms": (
        "Study,Arm,N,Mean,SD / A,Drug,36,7.5,8 / A,Placebo,36,12.5,8 / A,Full sample,72,10,8.4", {},
        "sum", [[-5], [-5, -2.5]]),
    "numbered times from one": (
        "Study,Arm,N,Mean T1,SD T1,Mean T2,SD T2 / A,Drug,30,25,5,15,6 / A,Placebo,30,24,5,22,6",
        {}, "outcomes", [[-7], [1, -7]]),
    "which control": (
        "Study,Arm,Events,N / A,New,10,100 / A,Old,20,100", {}, "control", [[0.1], [-0.1]]),
    "two controls": (
        "Study,Arm,Events,N / A,Placebo,20,100 / A,Usual care,30,100", {}, "control",
        [[0.1], [-0.1]]),
    "numbered arms": (
        "Study,Events 1,Total 1,Events 2,Total 2 / A,30,100,15,100", {}, "control",
        [[0.15], [-0.15]]),
    "an arm C": (
        "Study,events A,n A,events C,n C / S,30,100,15,100", {}, "control", [[0.15], [-0.15]]),
    "placebo first": (
        "studlab,treat1,treat2,OR,lower,upper / A,Placebo,Drug,2,1,4", {}, "contrast",
        [[0.5], [2]]),
    "placebo against a reference": (
        "study,treatment,logHR,selogHR / A,Drug,, / A,Placebo,0.5,0.15 / B,X,, / B,Y,0,0.1", {},
        "contrast", [[math.exp(-0.5), 1], [math.exp(0.5), 1]]),
    "logs under a plain header": (
        "study,estimate,se / A,-0.14,0.06 / B,0.02,0.07", HR, "scale",
        [[math.exp(-0.14), math.exp(0.02)], [0.02]]),
    "either scale": (
        "study,TE,lower,upper / A,0.90,0.78,1.04", HR, "scale", [[math.exp(0.9)], [0.9]]),
    "ratios under a default difference": (
        "Study,Effect,lower,upper / A,1.50,1.10,2.05", RD, "measure", [[1.5], [1.5], [1.5]]),
    "no measure": ("Study,yi,vi / A,0.2,0.04", {}, "measure", [[0.2], [0.2], [math.exp(0.2)]]),
    "one value in points": (
        "Study,RD,SE / A,0.3,0.2 / B,-4.1,0.9", {}, "unit", [[0.003, -0.041], [0.3]]),
    "arms or effects": (
        "Study,Arm,Estimate,SE,N / A,Low,10,1,50 / A,High,12,1,50", MD, "layout", [[], [10, 12]]),
    "two sizes": (
        "Study,Arm,Events,Randomised,Analysed / A,Drug,10,100,50 / A,Placebo,20,100,50", {},
        "header", [[-0.1], [-0.2]]),
    "an unknown count": (
        "Study,Arm,exac,total / A,Drug,10,100 / A,Placebo,20,100", {}, "events", [[-0.1], []]),
    "two results": (
        "Study,HR,SE,OR,SE / A,0.8,0.1,0.7,0.1", {}, "result", [[0.8], [0.7]]),
    "a repeated control": (
        "Study,Arm,X,Mean,SD,N / A,Drug,a,9,2,50 / A,Placebo,a,11,2,50 / A,Drug,b,60,9,50"
        " / A,Placebo,b,55,9,50", {}, "arms_apart", [[-2, 5]]),
    "arms on two scales": (
        "Study,Arm,Scale,Mean,SD,N / A,Drug,HAMD,9,2,50 / A,Placebo,BDI,11,2,50", {}, "arms_apart",
        [[-2], []]),
    "a sum of doses": (
        "Study,Arm,Events,N / A,Low,10,100 / A,High,4,100 / A,Drug,14,200 / A,Placebo,20,100", {},
        "sum", [[-0.1, -0.16], [-0.1, -0.16, -0.13]]),
    "a mean of trials": (
        "Study,HR,lower,upper / A,0.82,0.62,1.08 / B,0.85,0.66,1.09 / Result,0.84,0.70,1.01", {},
        "sum", [[0.82, 0.85], [0.82, 0.85, 0.84]]),
    "an unnamed spread": (
        "Study,Arm,N,Mean,SD/SE / A,Drug,25,10,1.5 / A,Placebo,25,12,1.5", {}, "spread",
        [[-2], [-2]]),
    "a decimal mark": ('Study,MD,SE / A,"1,234",1', {}, "decimal", [[1234], [1.234]]),
    "estimates against their counts": (
        f"{ARMS},RR,lower,upper / A,10,100,40,100,4,2.1,7.5 / B,20,200,80,200,4,2.6,6.3", {},
        "conflict", [[0.25, 0.25], [0.25, 0.25], [4, 4]]),
    "a level for some": (
        "Study,HR,lower,upper / A,0.8,0.64,1 / ,,, / Note: 90% CI where the trial was small,,,", {},
        "level", [[0.8], [0.8]]),
}
# fmt: on


def estimates(result):
    return result.results["estimate"].to_list()


@pytest.mark.parametrize("name", READ_RIGHTLY)
def test_read_rightly_and_unasked(read, name):
    text, options, expected = READ_RIGHTLY[name]
    result = read(text, **options)
    assert (result.questions, result.rejected["reason"].to_list()) == ([], [])
    assert estimates(result) == pytest.approx(expected)


@pytest.mark.parametrize("name", LEFT_OUT)
def test_a_row_that_is_no_result_is_rejected_with_its_reason(read, name):
    text, options, expected, reason = LEFT_OUT[name]
    result = read(text, **options)
    assert estimates(result) == pytest.approx(expected)
    assert reason in result.rejected["reason"].item()


@pytest.mark.parametrize("name", ASKED)
def test_a_doubt_is_asked_and_each_option_settles_it(read, name):
    text, options, kind, expected = ASKED[name]
    result = read(text, **options)
    (question,) = result.questions
    assert (question.id, "--" in question.text) == (kind, False)
    assert (
        result.rejected["reason"]
        .str.to_lowercase()
        .str.contains(question.text.lower()[:30], literal=True)
        .all()
    )
    assert result.rejected.height
    for option, wanted in zip(question.options, expected, strict=False):
        answered = read(text, **option.added_to(options))
        assert kind not in [other.id for other in answered.questions]
        assert estimates(answered) == pytest.approx(wanted)


def test_independent_questions_come_together_even_if_nothing_is_read(read):
    with pytest.raises(InputError, match="no column names the trial") as raised:
        read("Source,TE,lower,upper / Alder,0.90,0.78,1.04", **HR)
    assert [question.id for question in raised.value.questions] == ["trial", "scale"]
    keywords = HR
    for question in raised.value.questions:
        keywords = question.options[0].added_to(keywords)
    result = read("Source,TE,lower,upper / Alder,0.90,0.78,1.04", **keywords)
    assert result.results["trial", "estimate"].row(0) == ("Alder", pytest.approx(math.exp(0.9)))


def test_naming_a_control_for_one_trial_does_not_turn_another(read):
    text = "Study,Arm,Events,N / A,Old,15,100 / A,Placebo,20,100 / B,New,10,100 / B,Old,30,100"
    (question,) = read(text).questions
    old = next(option for option in question.options if "Old" in option.label)
    assert estimates(read(text, **old.keywords)) == pytest.approx([-0.05, -0.2])


def test_an_answer_about_one_file_leaves_the_others_in_doubt(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(f"study,TE,lower,upper\n{name},0.90,0.78,1.04\n")
    with pytest.warns(UserWarning):
        first, _ = analyse(tmp_path, **HR).questions
        result = analyse(tmp_path, **first.options[1].added_to(HR))
    assert (result.results["trial"].to_list(), len(result.questions)) == (["a"], 1)


@pytest.mark.parametrize(
    "rows",
    [
        "B,0.70,0.52,0.94,97.5% CI",
        "B [97.5% CI],0.70,0.52,0.94,",
        "B (a),0.70,0.52,0.94, / ,,,, / (a) 97.5% CI,,,,",
    ],
)
def test_a_row_may_give_its_own_level(read, rows):
    results = read(f"Study,HR,lower,upper,Notes / A,0.80,0.63,1.02, / {rows}").results
    assert results["reported_ci_level"].to_list() == pytest.approx([None, 0.975])


def test_a_variance_is_offered_only_as_a_variance(read):
    text = "Study,mean.e,drug var,n.e,mean.c,sd.c,n.c / A,10,4,50,12,2,50"
    (question,) = read(text).questions
    assert question.options[0].flags == ["--column", "variance_treatment=drug var"]
    assert read(text, **question.options[0].keywords).results["sd_treatment"].item() == 2


@pytest.mark.parametrize(
    ("note", "levels"),
    [
        ("* marks a 97.5% CI", [None, 0.975]),
        ("Birch gave a 90% confidence interval", [None, 0.9]),
        ("Note: all are 90% CIs", [0.9, 0.9]),
    ],
)
def test_a_note_sets_the_level_of_its_own_rows(read, note, levels):
    rows = "Study,HR,lower,upper / Alder,0.80,0.63,1.02 / Birch*,0.70,0.52,0.94"
    results = read(f"{rows} / ,,, / {note},,,").results
    assert results["reported_ci_level"].to_list() == pytest.approx(levels)


def test_a_column_names_each_rows_spread(read):
    result = read(
        "Study,Arm,N,Mean,SD,Dispersion type / A,Drug,25,10,1.5,SE / A,Placebo,25,12,1.5,SE"
        " / B,Drug,25,10,7.5,SD / B,Placebo,25,12,1.5,SEM"
        " / C,Drug,25,10,3,IQR / C,Placebo,25,9,3,IQR"
    )
    assert result.results["sd_treatment", "sd_control"].rows() == [(7.5, 7.5)] * 2
    assert "is not an SD" in result.rejected["reason"].item()


@pytest.mark.parametrize("header", [f" / {ARMS}", ""])
def test_titles_and_headings_are_outcomes(read, header):
    rows = " / A,10,100,20,100 / B,15,150,29,150"
    opening = "" if header else f"{ARMS} / "
    result = read(f"{opening}Deaths,,,,{header}{rows} / ,,,, / Bleeding,,,,{header}{rows}")
    assert result.rejected.is_empty()
    assert result.results["outcome"].to_list() == ["Deaths"] * 2 + ["Bleeding"] * 2


@pytest.mark.parametrize(
    ("header", "options"),
    [("pub_year", {}), ("Year published", {}), ("When", {"columns": {"year": "When"}})],
)
def test_the_year_under_another_name(read, header, options):
    results = read(f"study,{header},RR,SE / A,2014,0.8,0.1", **options).results
    assert results["year", header].row(0) == ("2014", "2014")


@pytest.mark.parametrize("header", ["Level", "CI (%)", "Confidence"])
def test_a_column_of_levels(read, header):
    results = read(f"Study,MD,lower,upper,{header} / A,2,0.355,3.645,90").results
    assert results["se"][0] == pytest.approx(1, abs=1e-3)


def test_an_arm_at_exactly_no_effect_may_be_the_reference(read):
    text = "study,treatment,MD,SE / A,Aspirin,0,0.1 / A,Drug,-0.55,0.15"
    assert [question.id for question in read(text).questions] == ["layout"]
    assert estimates(read(text, read={"answers": {"layout:md": "references"}})) == [-0.55]


def test_what_may_mislead_is_said(read):
    clusters = read(f"{COUNTS},Design effect / A,10,100,20,100,2.4")
    assert "too narrow" in clusters.manifest["warnings"][0]
    repeated = read(
        "trial,HR,lower,upper,ci_level,unacceptable,information,benefit"
        " / A,1.0,0.80,1.25,99.7,1.3,0.5,lower"
    )
    assert repeated.results["warnings"][0] == "interval_may_be_adjusted"


def test_limits_before_the_chosen_column_are_anothers(read):
    text = "Study,OS,lower,upper,PFS,PFS_l,PFS_u2 / A,.8,.6,1.1,.7,.5,.98"
    results = read(text, **chosen("PFS", "HR")).results
    assert results["reported_ci_lower", "reported_ci_upper"].row(0) == (0.5, None)


# The order of these rows is their layout.
_ORDERED = (
    "a second table with other headers",
    "three rows of headers",
    "RevMan's export",
    "Covidence's export",
)
_NAMES = {"Placebo": ("Sham", "Aspirin", "usual care", "Group B"), "Drug": ("Zeta", "Drug + TAU")}


@pytest.mark.parametrize("name", [name for name in READ_RIGHTLY if name not in _ORDERED])
def test_reordering_or_renaming_changes_no_effect_in_silence(read, name):
    text, options, expected = READ_RIGHTLY[name]
    chance = random.Random(name)
    header, *rows = (line.split(",") for line in text.split(" / "))
    order = chance.sample(range(len(header)), len(header))
    lines = [",".join(row[at] for at in order) for row in (header, *chance.sample(rows, len(rows)))]
    changed = " / ".join(lines)
    for arm, others in _NAMES.items():
        # Two drugs that a row sets against each other are compared as typed, and named.
        if "treat1" not in text and not options.get("read"):
            changed = changed.replace(f",{arm},", f",{chance.choice(others)},")
    result = read(changed, **options)
    assert all(any(math.isclose(x, right) for right in expected) for x in estimates(result))
    assert len(estimates(result)) == len(expected) or result.rejected.height
