import numpy as np
import openpyxl
import polars as pl
import pyreadstat
import pytest

from helpers import cli, notes, plugin
from trialaccept import Effects, InputError, Measure, PatientForm, UsageError, analyse

RANDOM = np.random.default_rng(1)
N = 90
DATA = pl.DataFrame(
    {
        "ID": [f"SECRET-{i}" for i in range(N)],
        "ARM": ["Placebo", "Low", "High"] * (N // 3),
        "SEX": RANDOM.choice(["F", "M"], N),
        "PP": RANDOM.choice(["Y", "Y", "Y", "N"], N),
        "AVAL": RANDOM.uniform(1000, 2000, N).round(5),
        "CNSR": RANDOM.choice([0.0, 0.0, 1.0, 2.0], N),
    }
).with_columns(DIED=(pl.col("CNSR") == 0).cast(pl.Int64))
BASE = {"trial": "A", "arm": "ARM", "control": "Placebo"}
COX = {**BASE, "measure": "HR", "time": "AVAL", "censored": "CNSR"}
BINARY = {**BASE, "measure": "RD", "treatment": "High", "event": "DIED"}


def results(data, *sections, **options):
    return analyse(data, patients=list(sections), analyses="frequentist", **options).results


def _excel(data, path):
    book = openpyxl.Workbook()
    for row in (["A title"], data.columns, *data.rows()):
        book.active.append(row)
    book.save(path)


WRITERS = {
    "a.csv": pl.DataFrame.write_csv,
    "b.csv": lambda data, path: data.write_csv(path, separator=";", decimal_comma=True),
    "a.parquet": pl.DataFrame.write_parquet,
    "a.xlsx": _excel,
    "a.xpt": pyreadstat.write_xport,
    "a.dta": pyreadstat.write_dta,
    "a.sav": pyreadstat.write_sav,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_fit(tmp_path, name):
    WRITERS[name](DATA, str(tmp_path / name))
    section = {**COX, "covariates": ["SEX"], "subject": "ID"}
    found = results((), {**section, "path": tmp_path / name})
    assert found["comparison"].to_list() == ["High vs Placebo", "Low vs Placebo"]
    assert found["estimate"].to_list() == pytest.approx(
        results(DATA, section)["estimate"].to_list()
    )


def test_value_labels_name_arms_events_and_factors(tmp_path):
    coded = DATA.select(
        ARM=pl.col("ARM").replace_strict({"Placebo": 1, "Low": 2, "High": 3}),
        DIED=2 - pl.col("DIED"),
    )
    labels = {"ARM": {1: "Placebo", 2: "Low", 3: "High"}, "DIED": {1: "yes", 2: "no"}}
    pyreadstat.write_dta(coded, str(tmp_path / "a.dta"), variable_value_labels=labels)
    expected = results(DATA, BINARY)["comparison", "estimate"].row(0)
    for section in (BINARY, {**BINARY, "control": 1, "treatment": 3, "event_value": 1}):
        assert results(tmp_path / "a.dta", section)["comparison", "estimate"].row(0) == expected


@pytest.mark.parametrize(
    ("yes", "no", "keys"),
    [
        ("Yes ", " no", {}),
        ("TRUE", "FALSE", {}),
        (True, False, {}),
        (1.0, 0.0, {}),
        (2, 1, {"event_value": 2}),
        ("Dead", "Alive", {"event_value": "dead"}),
        (False, True, {"event_value": False}),
    ],
)
def test_codings_of_the_event(yes, no, keys):
    data = DATA.with_columns(
        DIED=pl.when(pl.col("DIED") == 1).then(pl.lit(yes)).otherwise(pl.lit(no))
    )
    assert results(data, BINARY | keys)["estimate"].equals(results(DATA, BINARY)["estimate"])


def test_a_blank_can_be_named_as_no_event():
    data = DATA.with_columns(DIED=pl.when(pl.col("DIED") == 1).then(pl.lit("Y")))
    named = {**BINARY, "event_value": "Y", "non_event_value": ""}
    assert results(data, named)["estimate"].equals(results(DATA, BINARY)["estimate"])


def test_labels_that_make_zero_the_event_are_not_overruled(tmp_path):
    labels = {"DIED": {0: "Dead", 1: "Alive"}}
    pyreadstat.write_dta(DATA, str(tmp_path / "a.dta"), variable_value_labels=labels)
    with pytest.raises(InputError, match="unclear which is the event"):
        results(tmp_path / "a.dta", BINARY)


def test_times_as_durations_or_with_thousands_points(tmp_path):
    days = DATA.with_columns((pl.col("AVAL") - 500).cast(pl.Int64))
    expected = results(days, COX)["estimate"].to_list()
    durations = days.with_columns(AVAL=pl.duration(days="AVAL"))
    assert results(durations, COX)["estimate"].to_list() == pytest.approx(expected)
    german = days.with_columns(
        AVAL=pl.Series([f"{d:,}".replace(",", ".") for d in days["AVAL"]]), W=pl.lit("49,6")
    )
    german.write_csv(tmp_path / "a.csv", separator=";", decimal_comma=True)
    assert results(tmp_path / "a.csv", COX)["estimate"].to_list() == pytest.approx(expected)


def test_a_footnote_is_no_arm(tmp_path):
    (tmp_path / "a.csv").write_text(DATA.write_csv() + "Note: Smith withdrew, HIV positive\n")
    with pytest.warns(UserWarning, match="1 patients have no ARM"):
        assert analyse(tmp_path / "a.csv", patients=COX).rejected.is_empty()


def test_in_adam_a_zero_is_an_event():
    same = results(DATA, {**BASE, "measure": "HR", "time": "AVAL", "event": "DIED"})
    assert results(DATA, COX)["estimate"].equals(same["estimate"])


@pytest.mark.parametrize(
    ("change", "section", "expected"),
    [
        ({"DIED": pl.col("DIED") + 1}, BINARY, "unclear which is the event"),
        ({"CNSR": pl.col("DIED") + 1}, COX, "unclear which is the event"),
        ({}, {**BINARY, "event": "CNSR"}, 'Use censored = "CNSR"'),
        ({}, {**BINARY, "event": "CNSR", "event_value": 0}, "non_event_value"),
        ({}, {**BINARY, "event_value": "yes"}, "never the event_value"),
        ({"ID": pl.col("ID").str.head(8)}, {**COX, "subject": "ID"}, "90 rows for 10 subjects"),
        ({"DIED": pl.when(pl.col("DIED") == 1).then(pl.lit("Y"))}, BINARY, "whether a blank"),
        ({"is_censored": pl.col("DIED")}, {**BINARY, "event": "is_censored"}, "marks censoring"),
        ({"ARM": pl.col("ARM").replace("Low", "high")}, BINARY, "differ only in case"),
        ({"AGE": pl.col("AVAL").cast(pl.String)}, {**COX, "covariates": "AGE"}, "Store it as"),
        ({}, {**BINARY, "trial": None, "trial_column": "ID"}, "no trial has both arms"),
        ({"AVAL": -pl.col("AVAL")}, COX, "line 1: AVAL is negative"),
        ({"AVAL": pl.lit("soon")}, COX, "line 1: AVAL is 'soon'"),
        ({}, {**COX, "where": {"PP": "y"}}, r"It holds \['N', 'Y'\]"),
        ({}, {**COX, "subgroups": ["ID"]}, "too many for arms or subgroups"),
    ],
)
def test_unclear_data_are_an_error(change, section, expected):
    with pytest.raises(InputError, match=expected):
        results(DATA.with_columns(**change), {k: v for k, v in section.items() if v is not None})


@pytest.mark.parametrize(
    ("section", "expected"),
    [
        ({**COX, "covariate": ["SEX"]}, "Did you mean 'covariates'"),
        ({**COX, "covariates": ["SEXX"]}, "no column 'SEXX'"),
        ({**COX, "measure": "OR"}, "odds_ratio needs event"),
        ({**COX, "measure": "ratio"}, "no measure for patient data"),
        ({**BINARY, "measure": "peto", "covariates": "SEX"}, "cannot be adjusted"),
        ({**COX, "estimate": 1}, "unknown key 'estimate'"),
        ({"arm": "ARM"}, "control' is missing"),
    ],
)
def test_a_wrong_section_is_explained(section, expected):
    with pytest.raises(UsageError, match=expected):
        results(DATA, section)


def test_a_covariate_of_numbers_and_text_must_be_declared(tmp_path):
    DATA.with_columns(G=pl.Series(["1", "2", "3+", "2", "1"] * 18)).write_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match="list it in `factors`"):
        results(tmp_path / "a.csv", {**COX, "covariates": "G"})
    assert results(tmp_path / "a.csv", {**COX, "covariates": "G", "factors": "G"}).height == 2


def test_subgroups_and_populations_stand_side_by_side():
    section = {**COX, "treatment": "High", "covariates": ["SEX"], "benefit": "lower"}
    protocol = {**section, "population": "PP", "where": {"PP": "Y"}}
    found = results(DATA, {**section, "population": "ITT", "subgroups": "SEX"}, protocol)
    assert found["population", "subgroup", "role"].rows() == [
        ("ITT", None, None),
        ("ITT", "SEX = F", "exploratory"),
        ("ITT", "SEX = M", "exploratory"),
        ("PP", None, None),
    ]
    alone = [
        results(DATA.filter(SEX="F"), {**section, "covariates": []}),
        results(DATA.filter(PP="Y"), section),
    ]
    assert found["estimate"][[1, 3]].to_list() == pytest.approx(
        [r["estimate"].item() for r in alone]
    )
    assert "no_family" in notes(found.row(0, named=True))


def test_one_file_holds_several_outcomes():
    long = pl.concat(
        [DATA.with_columns(P=pl.lit(p), AVAL=pl.col("AVAL") * k) for p, k in (("a", 1), ("b", 2))]
    )
    section = {**BASE, "measure": "MD", "value": "AVAL", "outcome_column": "P", "subject": "ID"}
    found = results(long, {**section, "role": "primary"})
    assert found["outcome", "family_members"].rows() == [("a", 4), ("a", 4), ("b", 4), ("b", 4)]
    assert found["estimate"][2] == pytest.approx(2 * found["estimate"][0])
    assert found["se_rounding_lower"].equals(found["se_rounding_upper"])


def test_no_patient_reaches_any_output(tmp_path):
    DATA.with_columns(RARE=pl.int_range(N) < 3).write_csv(tmp_path / "a.csv")
    (tmp_path / "a.toml").write_text(
        '[[patients]]\npath = "a.csv"\ntrial = "A"\nmeasure = "MD"\narm = "ARM"\n'
        'control = "Placebo"\nvalue = "AVAL"\nsubject = "ID"\nsubgroups = ["RARE"]'
    )
    done = cli("run", tmp_path / "a.toml", "--out", tmp_path / "out")
    assert "4 rows analysed, 2 rejected" in done.stderr
    text = done.output
    for path in (tmp_path / "out").rglob("*.*"):
        if path.is_file():
            text += str(
                pl.read_parquet(path).rows() if path.suffix == ".parquet" else path.read_bytes()
            )
    assert "SECRET" not in text
    assert not any(str(value) in text for value in DATA["AVAL"])


@pytest.mark.parametrize(
    "fit",
    [
        lambda p: int(str(p.outcome)),
        lambda p: Effects(np.nan, 1),
        lambda p: Effects(p.outcome, p.outcome),
        lambda p: {"typo": 1},
    ],
)
def test_a_faulty_model_costs_only_its_own_rows_and_quotes_no_patient(fit):
    faulty = plugin(
        measures=[Measure("mine", "identity", patients=PatientForm("continuous", "Mine", fit))]
    )
    sections = [{**BASE, "measure": "mine", "value": "AVAL"}, BINARY]
    result = analyse(DATA, patients=sections, plugins=[faulty])
    assert result.results["row"].to_list() == [3]
    assert result.rejected["reason"].str.contains("'throwaway'").all()
    assert not result.rejected["reason"].str.contains(r"\d{4}").any()


@pytest.mark.parametrize(
    ("cells", "outcome"),
    [
        ({"estimate": "0.5", "se": 0.25, "unit": "mmHg", "df": None}, "mmHg"),
        ({"estimate": "half", "se": 0.25}, "estimate 'half' must be a finite number"),
        ({"estimate": 0.5, "error": 0.25}, "the cells ['error'], which no input form declares"),
        (0.5, "gave a float, not Effects or a dict of cells"),
    ],
)
def test_a_model_may_give_text_cells_and_is_told_what_it_may_not(cells, outcome):
    measure = Measure("own", "identity", patients=PatientForm("continuous", "Own", lambda _: cells))
    section = {"trial": "T", "measure": "own", "arm": "arm", "control": "a", "value": "y"}
    patients = pl.DataFrame({"arm": list("aabb"), "y": [1, 2, 3, 4]})
    result = analyse(patients, patients=section, plugins=[plugin(measures=[measure])])
    assert outcome in "".join([*result.results["unit"], *result.rejected["reason"]])
