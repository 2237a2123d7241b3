import csv
import gzip
import io
import json
import zipfile

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from helpers import cli
from trialaccept import InputError, analyse
from trialaccept_readers.delimited import sniff

HEADER = ["Study", "m1i", "sd1i", "n1i", "m2i", "sd2i", "n2i"]
ROWS = [["Lefèvre 2009", 12.5, 3.1, 40, 14.25, 3.4, 38], ["007", -1.5, 2, 1200, 0.5, 2.2, 1180]]
EXPECTED = [("Lefèvre 2009", -1.75, 40), ("007", -2, 1200)]


def text(rows=(HEADER, *ROWS), **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(rows)
    return out.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def old_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([HEADER, *ROWS]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    return saved(book)


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return analyse(tmp_path / name, analyses="frequentist", **options)

    return read


FILES = {
    "plain.csv": text(),
    "mark.csv": text().encode("utf-8-sig"),
    "utf16.txt": text(delimiter="\t").encode("utf-16"),
    "unmarked.tsv": text(delimiter="\t").encode("utf-16-be"),
    "windows.csv": text(delimiter=";").replace(".", ",").replace("1200", "1.200").encode("cp1252"),
    "old-mac.csv": text(lineterminator="\r"),
    "hint.csv": "sep=|\n" + text(delimiter="|"),
    "spaced.csv": text(quoting=csv.QUOTE_ALL).replace(",", ", "),
    "typeset.csv": text().replace(".", "·").replace("-", "−").replace("1200", '"1,200"'),
    "titled.csv": "Table 2. Means, by study\n\n"
    + text([HEADER, ROWS[0], [], ROWS[1]])
    + "\nSD, standard deviation\n",
    "footnote.csv": text() + "* Adjusted for age,,,,,,\n",
    "a.csv.gz": gzip.compress(text().encode()),
    "a.zip": zipped({"../x/b.zip": zipped({"a.csv": text(), "README.md": "hello"})}),
    "a.jsonl": "\n".join(json.dumps(dict(zip(HEADER, row, strict=True))) for row in ROWS),
    "a.xlsx": saved(workbook(notes=[["About"]], data=[["Title"], [], HEADER, *ROWS])),
    "workbook.csv": saved(workbook(data=[HEADER, *ROWS])),
    "text.xls": text(delimiter="\t"),
    "old.xls": old_workbook(),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", FILES)
def test_every_way_of_saving_gives_the_same_rows(read, name):
    result = read(FILES[name], name, strict=True)
    assert result.results["trial", "estimate", "n_treatment"].rows() == EXPECTED


@given(
    st.sampled_from(",;\t|"),
    st.lists(
        st.lists(
            st.sampled_from(["1", "2,5", "0.1;0.2", "a, b", "", 'say "x"', "x\ny"]),
            min_size=4,
            max_size=4,
        ),
        min_size=1,
    ),
    st.sampled_from(["", "Table 1, revised; final\r\n"]),
)
def test_the_delimiter_is_found_whatever_the_cells_hold(delimiter, rows, title):
    assert (
        sniff(title + text([["trial", "estimate", "se", "notes"], *rows], delimiter=delimiter))
        == delimiter
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.sampled_from(sorted(FILES)), st.floats(0, 1), st.binary(max_size=3))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, name, where, junk):
    from trialaccept.engine.job import Job

    data = FILES[name].encode() if isinstance(FILES[name], str) else FILES[name]
    cut = int(where * len(data))
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(data[:cut] + junk + data[cut + 1 :] if junk else data[:cut])
    try:
        cells = Job.plan([path], {}).read().cells
    except InputError as error:
        assert name in str(error) or "No table" in str(error)
    else:
        assert cells.whole()["row"].to_list() == list(range(1, cells.height + 1))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("ai,n1i,ci,n2i", "12,50,20,40"),
        ("ai,bi,ci,di", "12,38,20,20"),
        ("event.e,n.e,event.c,n.c", "12,50,20,40"),
        ("Ee,Ne,Ec,Nc", "12,50,20,40"),
        ("Experimental events,Experimental Total,ControlEvents,N (placebo)", "12,50,20,40"),
        ("Treatment n/N,Control n/N", "12/50,20 / 40 (50%)"),
        ("Intervention,Placebo", "12/50,20/40"),
    ],
)
def test_counts_under_the_fields_headers(read, header, cells):
    results = read(f"studlab,{header}\nA,{cells}\n").results
    assert results["events_treatment", "n_treatment", "events_control", "n_control"].row(0) == (
        12,
        50,
        20,
        40,
    )


@pytest.mark.parametrize(
    "table",
    [
        "Author,Ne,Me,Se,Nc,Mc,Sc\nA,40,12.5,3.1,38,14,3.4",
        "Study,n.e,mean.e,sd.e,n.c,mean.c,sd.c\nA,40,12.5,3.1,38,14,3.4",
        "Study,Treatment N,Treatment mean (SD),Control N,Control mean (SD)\n"
        "A,40,12.5 (3.1),38,14 ± 3.4",
        ",Experimental,,,Control,,\nStudy,Mean,SD,Total,Mean,SD,Total\nA,12.5,3.1,40,14,3.4,38",
    ],
)
def test_means_under_the_fields_headers(read, table):
    row = read(table + "\n").results["input_form", "estimate", "sd_treatment", "n_control"].row(0)
    assert row == ("means", -1.5, 3.1, 38)


@pytest.mark.parametrize(
    ("header", "cells", "defaults", "expected"),
    [
        ("HR (95% CI),P", "0.76 (0.60–0.95),p=0.02", {}, ("hazard_ratio", 0.76, 0.11722979)),
        ("Odds ratio,90% CI", "0.76,0.60 to 0.95", {}, ("odds_ratio", 0.76, 0.13968791)),
        ("RR,Lower 95% CI,ci.ub", "0.76,0.6,0.95", {}, ("risk_ratio", 0.76, 0.11722979)),
        (
            '"Risk difference, % (95% CI)"',
            "0.5 (-0.3 to 1.3)",
            {},
            ("risk_difference", 0.005, 0.00408171),
        ),
        ("Effect", "OR 0.76 (90% CI 0.60-0.95)", {}, ("odds_ratio", 0.76, 0.13968791)),
        ("MD (SE)", "2 (0.5)", {}, ("mean_difference", 2, 0.5)),
        ("logHR,SE", "0.2,0.1", {}, ("hazard_ratio", 1.22140276, 0.1)),
        ("HR,lnHR,seTE", "1.5,0.405,0.1", {}, ("hazard_ratio", 1.5, 0.1)),
        ("yi,vi", "0.2,0.04", {"measure": "OR", "mcid": 1.1}, ("odds_ratio", 1.22140276, 0.2)),
        ("TE,seTE", "0.2,0.1", {"measure": "SMD"}, ("standardised_mean_difference", 0.2, 0.1)),
        ("O-E,Variance", "-12.5,50", {"measure": "HR"}, ("hazard_ratio", 0.77880078, 0.14142136)),
    ],
)
def test_published_results_under_the_fields_headers(read, header, cells, defaults, expected):
    results = read(f"Study,{header}\nA,{cells}\n", defaults=defaults, strict=True).results
    assert results["measure", "estimate", "se"].row(0) == pytest.approx(expected, abs=1e-8)
    assert results["mcid"].item() == defaults.get("mcid")


def test_unnamed_arms_are_never_guessed(tmp_path):
    (tmp_path / "a.csv").write_text("Study,events A,n A,events B,n B\nS,1,10,5,10\n")
    done = cli("check", tmp_path / "a.csv")
    assert (done.exit_code, "--control b" in done.stderr + done.stdout) == (1, True)
    pairs = [
        "events_treatment=events B",
        "n_treatment=n B",
        "events_control=events A",
        "n_control=n A",
    ]
    assert cli("check", tmp_path / "a.csv", *(f"--column={pair}" for pair in pairs)).exit_code == 0


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ('Study,MD,SE\nA,"1,234",1\n', "estimate '1,234' could hold a decimal mark"),
        ("Study;MD;SE\nA;1.234;1\nB;0,5;0.5\n", "--decimal"),
        ("Study;ai;n1i;ci;n2i\nA;1.000;12.000;3;20\n", "--decimal"),
        ('Study,MD,SE,unacceptable\nA,1,1,"-2,2"\n', "separated by ;"),
        ("Study,MD,SE\nA,1,5,2\nB,1,1\n", "more cells than the header"),
        ("Study,MD,SE,df\nB,1,1,9\nA,1,1", "ends in the middle"),
        ("Study,MD,SE\nB,1,1\nA,,\n", "has no data"),
        ("Study,ai,n1i,ci,n2i\nA,12/50,51,1,9\n", "two different values for n_treatment"),
        ("Study,HR,95% CI\nA,0.7,0.6 0.9\n", "cannot be read in one way"),
        ("Study,MD,SE\nA,1,1\nTOTAL,1,1\nTotal (95% CI),1,1\n", "is a total"),
        ("Study,yi,vi\nA,0.2,0.04\n", "nothing names the measure"),
    ],
)
def test_what_is_unclear_is_rejected_with_its_cause(read, table, expected):
    assert expected in read(table).rejected["reason"].item()


def test_flags_settle_what_is_unclear(read):
    table = "Study;Measure;MD;SE;df\nŁódź;BDI;1,234;1;-99.0\n".encode("cp1250")
    options = {"decimal": ",", "encoding": "cp1250", "missing": [-99], "ignore": ["measure"]}
    row = read(table, read=options).results["trial", "estimate", "df", "Measure"].row(0)
    assert row == ("Łódź", 1.234, None, "BDI")


def test_an_assumed_code_page_is_announced(read):
    with pytest.warns(UserWarning, match="'Lefèvre' looks wrong.*--encoding"):
        read(text().encode("cp1252"))


def test_a_rejected_row_has_its_line_in_the_file(read):
    table = 'Study,MD,SE\n"two\nlines",1,1\n\nB,x,1\n'
    assert read(table).rejected["line"].item() == 5
    assert read("Title\n" + table).rejected["line"].item() == 6


def test_a_stray_quote_swallows_no_row(read):
    assert read('Study,MD,SE\n5" nail,1,1\nB,1,1\n6" nail,1,1\n').results.height == 3
    with pytest.raises(InputError, match="line 2"):
        read('Study,MD,SE\n"A,1,1\nB,1,1\n"C",1,1\n')


def test_one_authors_trials_are_not_one_family(read):
    table = "Author,Year,MD,p\nLi,2001,1,0.01\nLi,2005,1,0.02\nWu,2001,1,0.03\n"
    table += "Wu,2001,2,0.04\nNg,2001,1,0.05\n"
    results = read(table, defaults={"multiplicity": "holm"}).results
    assert results["trial"].to_list() == ["Li 2001", "Li 2005", "Wu (1)", "Wu (2)", "Ng"]
    assert results["p_adjusted"].to_list() == results["p_value"].to_list()
    outcomes = read(
        "Author,Outcome,MD,p\nLi,a,1,0.01\nLi,b,1,0.02\n", defaults={"multiplicity": "holm"}
    )
    assert outcomes.results["p_adjusted"].to_list() == [0.02, 0.02]


def test_a_workbook_tells_true_from_one(read):
    marks = [1, True, 0, False]
    rows = [[f"Trial {n}", 0.8, 0.95, mark] for n, mark in enumerate(marks)]
    book = workbook(only=[["Study", "HR", "Upper", "blinded"], *rows])
    assert read(saved(book), "a.xlsx").results["blinded"].to_list() == list(map(str, marks))


def test_a_workbooks_sheets_merged_cells_and_shown_digits(read):
    header = ["Study", "Outcome", "HR", "Upper"]
    book = workbook(
        first=[HEADER, *ROWS], second=[header, ["A", "a", 1.1, 1.3], [None, "b", 1.1, 1.3]]
    )
    book["second"].merge_cells("A2:A3")
    book["second"]["C2"].number_format = book["second"]["D2"].number_format = "0.00"
    with pytest.warns(UserWarning, match="'second' also holds a table"):
        assert read(saved(book), "a.xlsx").results["trial"].to_list() == ["Lefèvre 2009", "007"]
    for sheet in ("Second", 2):
        results = read(
            saved(book),
            "a.xlsx",
            read={"sheet": sheet},
            defaults={"unacceptable": 1.32, "benefit": "lower"},
        ).results
        assert results["trial", "rounding_sensitive"].rows() == [("A", False), ("A", True)]
    with pytest.raises(InputError, match=r"Choose one of \['first', 'second'\]"):
        read(saved(book), "a.xlsx", read={"sheet": "third"})


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.csv", b"", "empty"),
        ("a.csv", b"\xef\xbb\xbf \n,,\n", "empty"),
        ("a.csv", bytes(range(256)) * 9, "binary"),
        ("a.csv", b'Study,MD,SE\n"A,1,1\n', "never closed"),
        ("a.csv", b"a," * 6000 + b"\n", "limits are"),
        ("a.parquet", b"PAR1 and no more", "not a whole Parquet"),
        ("a.xlsx", FILES["a.xlsx"][:900], "not a whole Excel"),
        ("a.xlsx", saved(workbook(data=[HEADER, ["A", "=1+1"]])), "no saved value"),
        ("a.csv.gz", FILES["a.csv.gz"][:40], "cut short"),
        ("a.csv.gz", gzip.compress(b"0" * (40 << 20), 9), "expands past"),
        ("a.zip", zipped({"a.csv": b"0" * (40 << 20)}), "expands past"),
        ("a.zip", zipped({"b.zip": zipped({"c.zip": FILES["a.zip"]})}), "nested over 3"),
        ("a.jsonl", b"[" * 100_000, "nested more than"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0", "no reader knows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_gets_one_line(tmp_path, name, content, expected):
    (tmp_path / name).write_bytes(content)
    done = cli("check", tmp_path / name)
    assert done.exit_code == 1
    (line,) = done.stderr.splitlines()
    assert name in line
    assert expected in line


def test_a_folder_skips_what_is_no_table_and_says_so(tmp_path):
    (tmp_path / "a.csv").write_text(text(), encoding="utf-8")
    (tmp_path / "codebook.csv").write_text("Study,country\nA,Peru\n")
    done = cli("check", tmp_path)
    assert (done.exit_code, "2 rows valid" in done.stderr) == (0, True)
    assert "Skipped" in done.stderr
    assert cli("check", tmp_path, "--strict").exit_code == 1


def test_a_point_in_a_workbooks_text_may_separate_thousands(read):
    rows = [["Study", "MD", "SE"], ["A", "1.234", "2,5"]]
    assert read(saved(workbook(data=rows)), "a.xlsx").results["estimate"].item() == 1234
    rows[1][1] = 1.234
    assert read(saved(workbook(data=rows)), "a.xlsx").results["estimate"].item() == 1.234


def test_names_that_look_alike_are_one_trial(read):
    table = "trial,outcome,MD,p\nLef\u00e8vre 1,a,1,0.01\nLefe\u0300vre\u00a01,b,1,0.5\n"
    assert read(table, defaults={"role": "primary"}).results["family_members"].to_list() == [2, 2]


@pytest.mark.parametrize(
    ("table", "level"),
    [
        (",,90% CI,\nStudy,HR,Lower,Upper\nA,0.7,0.5,0.98", 0.9),
        ("Study,HR,Lower,Upper\nA,0.7,0.5,0.98\n\nNote: 90% confidence intervals", 0.9),
        ("Study,HR,lower_90,upper_90\nA,0.7,0.5,0.98", 0.9),
        ("Study,HR,Lower 2.5%,Upper 97.5%\nA,0.7,0.5,0.98", 0.95),
        ("Study,HR,5 %,95 %\nA,0.7*,0.5,0.98", 0.9),
        ("Study,Crude OR,Crude 95% CI,Adjusted 99% CI\nA,0.7,0.5-0.98,0.1-9", 0.95),
    ],
)
def test_the_level_is_found_wherever_it_stands(read, table, level):
    results = read(table + "\n").results
    assert results["estimate", "reported_ci_lower", "reported_ci_level"].row(0) == (0.7, 0.5, level)


def test_a_workbooks_percentages_and_two_row_header(read):
    book = workbook(data=[["Study", "Result", None], [None, "RD (%)", "SE"], ["A", 0.041, 0.02]])
    book["data"].merge_cells("A1:A2")
    book["data"]["B3"].number_format = book["data"]["C3"].number_format = "0.0%"
    assert read(saved(book), "a.xlsx").results["estimate", "se"].row(0) == (0.041, 0.02)
    rows = [
        ["Study", "Treatment", None, "Control"],
        [None, *["Events", "Total"] * 2],
        ["A", 1, 9, 2, 8],
    ]
    book = workbook(data=rows)
    book["data"].merge_cells("A1:A2")
    assert read(saved(book), "a.xlsx").results["trial", "n_control"].row(0) == ("A", 8)


def test_an_estimate_is_not_given_another_results_interval(read):
    table = "Study,Crude OR,95% CI,Adjusted OR\nA,0.7,0.5-0.98,0.8\n"
    assert [question.id for question in read(table).questions] == ["result"]
    assert read(table, columns={"estimate": "Adjusted OR"}).results.is_empty()


def test_no_events_is_not_taken_for_the_number_of_events(read):
    header = "Study,Treatment no events,Treatment total,Control no. of events,Control total"
    with pytest.warns(UserWarning, match="no header is known to be events_treatment[.]"):
        read(header + "\nA,1,9,2,9\n")


def test_a_second_header_has_its_own_rows_and_a_pooled_row_is_rejected(read):
    result = read("Study,HR,SE\nA,0.7,0.1\nRE Model,0.7,0.1\nStudy,OR,SE\nB,0.7,0.1\n")
    assert result.results["trial", "measure"].rows() == [("A", "hazard_ratio"), ("B", "odds_ratio")]
    assert result.rejected["trial"].to_list() == ["RE Model"]


def test_a_row_with_a_result_is_never_a_note(read):
    table = "Study,HR (95% CI),a,b,c\nA,0.8 (0.6-1.07),,,\n*B,HR 0.8 (0.6-1.07),,,\n"
    assert read(table).results["trial"].to_list() == ["A", "*B"]


def test_row_names_from_r(read):
    table = '"Study"\t"MD"\t"SE"\n"1"\t"A"\t2\t1\n"2"\t"B"\t3\t1\n'
    assert read(table, "a.txt").results["trial", "estimate"].rows() == [("A", 2), ("B", 3)]


def test_yi_on_the_wrong_scale_is_noted(read):
    table = "Study,ai,n1i,ci,n2i,yi,vi\nA,4,123,11,139,0.411,0.33\nB,4,123,11,139,-0.889,0.33\n"
    notes = read(table, defaults={"measure": "RR"}).results["notes"]
    assert notes.str.contains("arm_data_conflict").to_list() == [True, False]
