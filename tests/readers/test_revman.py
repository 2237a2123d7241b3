"""RevMan 5 files and Cochrane data packages. Every review here is made up."""

import csv
import math
import random

import pytest

import trialaccept
from trialaccept import InputError, ReadOptions
from trialaccept_readers import _xml, cochrane_package, revman
from trialaccept_readers._graph_labels import benefit

COUNTS = 'EVENTS_1="10" TOTAL_1="50" EVENTS_2="20" TOTAL_2="50"'
LABELS = (
    "<GROUP_LABEL_1>Drug</GROUP_LABEL_1><GROUP_LABEL_2>Placebo</GROUP_LABEL_2>"
    "<GRAPH_LABEL_1>Favours placebo</GRAPH_LABEL_1><GRAPH_LABEL_2>Favours drug</GRAPH_LABEL_2>"
)
SETTINGS = """\
Analysis group,Analysis number,Analysis name,Analysis group name,Data type,Log-scale data,\
Effect measure,Swap event and non-event,Graph label (left),Graph label (right)
1,1,Death,Drug v placebo,Dichotomous,true,Risk Ratio,false,Favours drug,Favours placebo
1,2,Pain,Drug v placebo,Continuous,false,Mean Difference,false,,
1,10,Relapse,Drug v placebo,Contrast level,true,Hazard Ratio,false,,
2,1,Cure,Drug v placebo,Dichotomous,true,Risk Ratio,true,,
"""
ROWS = """\
Analysis group,Analysis number,Analysis name,Study,GIV Mean,GIV SE,Experimental mean,\
Experimental SD,Experimental cases,Experimental N,Control mean,Control SD,Control cases,\
Control N,O-E,Variance,Weight,Mean
1,1,Death,Müller,0.0,0.0,0.0,0.0,10,50,0.0,0.0,20,50,0.0,0.0,100,0.5
1,2,Pain,Müller,0.0,0.0,0.0,2.5,0,50,1.125,2.5,0,50,0.0,0.0,100,-1.125
1,10,Relapse,Müller,-0.5,0.25,0.0,0.0,0,0,0.0,0.0,0,0,0.0,0.0,100,0.606531
2,1,Cure,Müller,0.0,0.0,0.0,0.0,30,50,0.0,0.0,25,50,0.0,0.0,100,0.8
"""


def outcome(kind, settings, data, name="Death", inside=""):
    return (
        f'<{kind}_OUTCOME NO="1" {settings}><NAME>{name}</NAME>{LABELS}{inside}\n'
        f'<{kind}_DATA STUDY_ID="S1" {data}/></{kind}_OUTCOME>'
    )


def review(folder, *outcomes, name="CD000001.rm5", encoding="UTF-8"):
    path = folder / name
    path.write_text(
        f'<?xml version="1.0" encoding="{encoding}"?>\n<COCHRANE_REVIEW ID="000">'
        '<STUDIES_AND_REFERENCES><STUDY ID="S1" NAME="Müller 2001"/></STUDIES_AND_REFERENCES>'
        '<ANALYSES_AND_DATA><COMPARISON NO="1"><NAME>Drug v placebo</NAME>'
        f"{''.join(outcomes)}</COMPARISON></ANALYSES_AND_DATA></COCHRANE_REVIEW>",
        encoding=encoding,
    )
    return path


def package(folder, rows=ROWS, settings=SETTINGS, name="CD000001-data-rows.csv"):
    (folder / "CD000001-overall-estimates-and-settings.csv").write_text(settings, "utf-8-sig")
    (folder / name).write_text(rows, "utf-8-sig")
    return folder / name


def named(measure):
    return f"<EFFECT_MEASURE>{measure}</EFFECT_MEASURE>"


def sheet(path):
    reader = revman if path.suffix == ".rm5" else cochrane_package
    (found,) = reader.read(path, ReadOptions())
    return found


def analysed(source, **settings):
    return trialaccept.analyse(source, analyses=["frequentist"], **settings).results


RISK_RATIO = outcome("DICH", 'EFFECT_MEASURE="RR"', COUNTS + ' O_E="0.0" VAR="0.1" SE="0.3"')
LOG_ESTIMATE = 'ESTIMATE="-0.5" SE="0.25" EFFECT_SIZE="0.60653" LOG_EFFECT_SIZE="-0.217"'
LOGRANK = COUNTS + ' O_E="-2" VAR="4"'


def test_each_kind_of_data_is_recomputed(tmp_path):
    swap = 'EFFECT_MEASURE="RR" SWAP_EVENTS="YES"'
    means = 'MEAN_1="0.0" SD_1="2" TOTAL_1="8" MEAN_2="1.5" SD_2="2" TOTAL_2="8" SE="9"'
    ratio = math.exp(-0.5)
    cases = [
        (RISK_RATIO, "risk_ratio", 0.5, 0.11**0.5),
        (outcome("DICH", swap, COUNTS + ' EFFECT_SIZE="1.333"'), "risk_ratio", 4 / 3, 0.1354006),
        (outcome("DICH", swap, COUNTS + ' EFFECT_SIZE="0.5"'), "risk_ratio", 0.5, 0.11**0.5),
        (outcome("CONT", 'EFFECT_MEASURE="MD"', means), "mean_difference", -1.5, 1),
        *(
            (
                outcome("IV", f'LOG_DATA="{log}"', LOG_ESTIMATE, inside=named(name)),
                ours,
                ratio,
                0.25,
            )
            for log, name, ours in [
                ("YES", "Hazard Ratio", "hazard_ratio"),
                ("NO", "Odds Ratio", "odds_ratio"),
                ("YES", "Ratio of means", "ratio"),
            ]
        ),
        (outcome("IV", "", 'ESTIMATE="0" SE="2"', inside=named("Days")), "difference", 0, 2),
        (outcome("IV", "", 'ESTIMATE="-12" SE="2"', inside=named("RD")), "difference", -12, 2),
        (outcome("IPD", 'EFFECT_MEASURE="PETO_OR"', LOGRANK), "peto_odds_ratio", ratio, 0.5),
        (outcome("IPD", "", LOGRANK, inside=named("Hazard Ratio")), "hazard_ratio", ratio, 0.5),
        (outcome("IPD", "", LOGRANK, inside=named("Rate Ratio")), "ratio", ratio, 0.5),
    ]
    outcomes, measures, estimates, errors = zip(*cases, strict=True)
    results = analysed(review(tmp_path, *outcomes))
    assert tuple(results["measure"]) == measures
    assert tuple(results["estimate"]) == pytest.approx(estimates)
    assert tuple(results["se"]) == pytest.approx(errors)
    assert set(results["benefit"]) == {"higher"}
    assert results["outcome"][1] == "Death (non-event)"


def test_thresholds_stay_on_the_natural_scale_for_log_data(tmp_path):
    path = review(tmp_path, outcome("IV", 'LOG_DATA="YES"', LOG_ESTIMATE, inside=named("HR")))
    assert analysed(path, defaults={"mcid": 1.25})["mcid"][0] == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("entry", "rule"),
    [
        (outcome("OTHER", "", ""), "not a comparison"),
        ('<TEST><NAME>Scan</NAME><TEST_DATA STUDY_ID="S1" TP="3"/></TEST>', "not a comparison"),
        (
            outcome("IV", "", 'ESTIMATE=".2" SE=".1"', inside=named("Prevalence")),
            "not a comparison",
        ),
        (outcome("IV", "", 'ESTIMATE="0.0" SE="0.0"'), "no usable data"),
        (outcome("IV", "", 'ESTIMATE=".8" SE=".1" EFFECT_SIZE=".8"', inside=named("HR")), "scale"),
        (outcome("IV", 'LOG_DATA="YES"', 'ESTIMATE="9999" SE="1"'), "not a usable number"),
        (outcome("DICH", "", COUNTS), "no effect measure"),
    ],
)
def test_an_unusable_entry_keeps_its_row(tmp_path, entry, rule):
    found = sheet(review(tmp_path, entry, RISK_RATIO))
    assert rule in found.problems[0]
    assert found.problems[1] is None


@pytest.mark.parametrize(
    ("groups", "graph", "side"),
    [
        (("Experimental", "Control"), ("Favours control", "Favours aspirin"), "higher"),
        (("Celecoxib 200 mg", "Naproxen 1 g"), ("Favors celecoxib", "Favors naproxen"), "lower"),
        (("Steroid", "Control"), ("Favours no steroid", "Favours steroid"), "higher"),
        (("A + B", "A"), ("A better", "A + B better"), "higher"),
        (("Placebo", "Drug"), ("Favours placebo", "Favours drug"), "lower"),
        (("Placebo", "Drug"), ("Favours treatment", "Favours control"), None),
        (("Favours B", "Control"), ("Favours B", "Favours A"), None),
        (("Drug", "Placebo"), ("Favours [experimental]", "Favours [control]"), None),
        (("Drug", "Placebo"), ("Favours drug", "Favours drug"), None),
        (("Short", "Long"), ("Short", "Long"), None),
        (("", ""), ("", ""), None),
    ],
)
def test_benefit_needs_clear_labels(groups, graph, side):
    assert benefit(groups, graph) == side


def test_repeats_are_noted_and_small_tables_only_suspected(tmp_path):
    none = 'EVENTS_1="0" TOTAL_1="50" EVENTS_2="0" TOTAL_2="50"'
    listed = [("Death", COUNTS), ("Death, blinded", COUNTS), ("Rash", none), ("Fits", none)]
    outcomes = (outcome("DICH", 'EFFECT_MEASURE="OR"', data, name) for name, data in listed)
    found = sheet(review(tmp_path, *outcomes))
    notes = [note.removeprefix("benefit_from_graph") for note in found.notes]
    assert notes == ["", ";repeated_result", "", ";possible_repeat"]
    assert found.lines.to_list() == [3, 4, 5, 6]


def test_one_study_name_in_two_reviews_is_two_trials(tmp_path):
    for name in ("CD000001.rm5", "CD000002.rm5"):
        review(tmp_path, RISK_RATIO, name=name)
    results = analysed(tmp_path, defaults={"multiplicity": "holm"})
    assert results["trial"].to_list() == ["Müller 2001 (CD000001)", "Müller 2001 (CD000002)"]
    assert results["family_members"].to_list() == [1, 1]


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "UTF-16", "windows-1250", "GB18030"])
def test_the_declared_encoding_is_honoured(tmp_path, encoding):
    path = review(tmp_path, RISK_RATIO, encoding=encoding)
    assert sheet(path).cells["study"][0] == "Müller 2001"
    assert revman.trialaccept_readers()[0].recognises(path.read_bytes())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (bytes(range(256)), "binary"),
        (b"<html/>", "not RevMan"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        (b"<a>" * 101, "100 levels"),
        (b'<?xml version="1.0" encoding="base64"?><a/>', "unknown encoding"),
        (b"<a>\xfc</a>", "--encoding"),
        (b" " * (1 << 20) + b"<a/>", "limit of 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_line(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(_xml, "MAX_MEGABYTES", 1)
    (path := tmp_path / "bad.rm5").write_bytes(content)
    with pytest.raises(InputError, match=rf"\A.*{message}.*\Z"):
        sheet(path)


def test_a_review_cut_anywhere_is_refused(tmp_path):
    path = review(tmp_path, RISK_RATIO)
    whole = path.read_bytes()
    for size in random.Random(1).sample(range(len(whole)), 100):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError):
            sheet(path)


@pytest.mark.filterwarnings("error:Skipped", "ignore:.*Windows-1252")
@pytest.mark.parametrize("resaved", [False, True])
def test_a_package_is_recomputed(tmp_path, resaved):
    package(tmp_path)
    for path in tmp_path.iterdir() if resaved else ():
        rows = csv.reader(path.read_text("utf-8-sig").splitlines())
        text = "".join(";".join(row) + "\n" for row in rows).replace(".", ",")
        path.write_text(text.replace("true", "WAHR").replace("false", "FALSCH"), "cp1252")
    (tmp_path / "CD000001-study-results.csv").write_text("Study,Mean,SE\nMüller,1,2\n", "utf-8")
    results = analysed(tmp_path)
    assert results["estimate"].to_list() == pytest.approx([0.5, -1.125, math.exp(-0.5), 0.8])
    assert results["benefit"].to_list() == ["lower", None, None, None]
    assert set(results["trial"]) == {"Müller (CD000001)"}


def test_settings_are_found_for_renamed_rows_and_asked_for_when_missing(tmp_path):
    path = package(tmp_path, ROWS.replace("1,10,", "1.0,10.0,"), name="mine.csv")
    assert sheet(path).problems.null_count() == 4
    (tmp_path / "CD000001-overall-estimates-and-settings.csv").unlink()
    with pytest.raises(InputError, match="overall-estimates-and-settings"):
        sheet(path)


def test_settings_of_another_analysis_are_not_used(tmp_path):
    settings = SETTINGS.replace("Death", "Stroke").replace("Ratio,true", "Ratio,perhaps")
    problems = sheet(package(tmp_path, settings=settings)).problems
    assert problems.is_null().to_list() == [False, True, True, False]


def test_an_ordinary_table_named_like_a_companion_is_read(tmp_path):
    (tmp_path / "my-study-results.csv").write_text("trial,measure,estimate,se\nA,MD,1,2\n")
    assert analysed(tmp_path)["estimate"].to_list() == [1]


def test_labels_that_give_one_outcome_both_directions_are_a_warning(tmp_path):
    first = outcome("DICH", 'EFFECT_MEASURE="RR"', COUNTS)
    flipped = first.replace("Favours placebo", "Favours X").replace(
        "Favours drug", "Favours placebo"
    )
    flipped = flipped.replace("Favours X", "Favours drug")
    other = flipped.replace("Death", "Cure")
    with pytest.warns(UserWarning, match="both directions"):
        results = analysed(review(tmp_path, first, flipped, other))
    assert results["warnings"].to_list() == ["direction_contradicted"] * 2 + [None]


def test_a_review_uses_wald_unless_the_user_asks_otherwise(tmp_path):
    path = review(tmp_path, outcome("DICH", 'EFFECT_MEASURE="RD"', COUNTS.replace('"10"', '"1"')))
    found = [
        analysed(path, defaults=d)["count_method"].item() for d in ({}, {"count_method": "score"})
    ]
    assert found == ["wald", "score"]


def test_batches_of_entries_change_nothing(tmp_path, monkeypatch):
    counts = outcome("DICH", 'EFFECT_MEASURE="RR" TOTALS="YES"', COUNTS)
    opposite = counts.replace("Favours placebo", "Favours x").replace(
        "Favours drug", "Favours placebo"
    )
    ratio = outcome("IV", 'LOG_DATA="YES"', 'ESTIMATE="-0.5" SE="0.2"', "Relapse", named("HR"))
    path = review(tmp_path, counts, ratio, opposite.replace("Favours x", "Favours drug"))
    whole = sheet(path)
    monkeypatch.setattr(revman, "_AT_ONCE", 1)
    batched = sheet(path)
    assert batched.cells.equals(whole.cells) and batched.pools.equals(whole.pools)
    assert batched.notes.equals(whole.notes) and batched.lines.equals(whole.lines)
    assert batched.notes.str.contains("direction_contradicted").to_list() == [True, False, True]
    assert "repeated_result" in batched.notes[2]


def test_a_study_has_the_risk_of_bias_of_its_worst_domain(tmp_path):
    def item(name, *answers):
        entries = (f'<QUALITY_ITEM_DATA_ENTRY RESULT="{a}" STUDY_ID="S1"/>' for a in answers)
        data = f"<QUALITY_ITEM_DATA>{''.join(entries)}</QUALITY_ITEM_DATA>"
        return f"<QUALITY_ITEM><NAME>{name}</NAME>{data}</QUALITY_ITEM>"

    path = review(tmp_path, outcome("DICH", 'EFFECT_MEASURE="RR"', COUNTS))
    items = item("Allocation concealment (selection bias)", "YES") + item("Blinding", "NO", "YES")
    judged = f"<QUALITY_ITEMS>{items}</QUALITY_ITEMS><ANALYSES_AND_DATA>"
    path.write_text(path.read_text("utf-8").replace("<ANALYSES_AND_DATA>", judged), "utf-8")
    risks = analysed(path)["bias_allocation_concealment", "bias_blinding", "risk_of_bias"]
    assert risks.rows() == [("low", "high", "high")]


def test_a_package_gives_its_judgements_of_bias(tmp_path):
    header, first, *_ = ROWS.splitlines()
    judged = "Bias due to missing outcome data (judgement),Overall bias (judgement)"
    results = analysed(package(tmp_path, f"{header},{judged}\n{first},Low risk,Some concerns\n"))
    risks = results["bias_missing_outcome_data", "risk_of_bias"]
    assert risks.rows() == [("Low risk", "some_concerns")]
