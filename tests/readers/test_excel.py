"""Workbooks are read as their user sees them. All of the trials are invented."""

import datetime
import warnings

import openpyxl
import pytest
import xlsxwriter
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from trialaccept import ReadOptions, analyse
from trialaccept_readers import excel
from trialaccept_readers._number_formats import formatted

COUNTS = ["Study", "Treatment events", "Treatment total", "Control events", "Control total"]
ALDER, BIRCH = ["Alder", 4, 100, 11, 100], ["Birch", 15, 150, 29, 150]
RAISED, STRUCK = {"font_script": 1}, {"font_strikeout": True}


@pytest.fixture
def written(tmp_path):
    """A cell is a value, a value with its format, or a list of such runs of text."""

    def write(*rows, merged=(), then=lambda book, sheet: None):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            sheet = book.add_worksheet()
            for area in merged:
                sheet.merge_range(area, "")

            def styled(cell):
                return (cell[0], book.add_format(cell[1])) if isinstance(cell, tuple) else (cell,)

            for at, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, list):
                        parts = [part for run in cell for part in styled(run)[::-1]]
                        sheet.write_rich_string(at, column, *parts)
                    elif cell is not None:
                        sheet.write(at, column, *styled(cell))
            then(book, sheet)
        return tmp_path / "a.xlsx"

    return write


def run(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return analyse(path, analyses="frequentist", **options)


def sheet_of(path, **options):
    return next(excel.read(path, ReadOptions(**options)))


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        *((-0.5, code, "-0.5%") for code in ('0.0"%"', r"0.0\%", '0.0" %"', 'General"%"')),
        (-0.5, r"0.0\%;[Red]\-0.0\%", "-0.5%"),
        (0.041, "0.00%", "4.10%"),
        (0.5, "0.0_%", "0.5"),
        (0.5, '0.00" (95% CI)"', "0.50"),
        (0.5, '"95% CI "0.00', "0.50"),
        *((-1.1, code, "-1.10") for code in ("0.00_ ", "#,##0.00_);(#,##0.00)", '0.00" mg"')),
        (1.1, "0.00#", "1.10"),
        (1.1, ".00", "1.10"),
        (0.456, "0.0", "0.456"),
        (7, "000", "007"),
        (0.001, "0.00E+00", "1.00e-03"),
        (0, '0.0;-0.0;"-"', "0.0"),
        (0.0002, '[<0.001]"<0.001";0.000', "0.0002"),
        (0.001, '"<"0.000', "<0.001"),
        (0.5, '"-"0.0', "-0.5"),
        (1200, '0.0,"k"', "1200"),
        *((1200, code, "#FORMAT!") for code in ("0.0,", '0"0"', '"0."0', '0"‰"', '0"×10⁻³"')),
        (-0.5, "0.0;0.0", "#FORMAT!"),
    ],
)
def test_what_a_format_adds(value, code, shown):
    assert formatted(value, code) == shown


def test_a_literal_percent_sign_gives_points(written):
    cells = [(value, {"num_format": '0.0"%"'}) for value in (-0.5, -0.9, -0.1)]
    results = run(written(["Study", "RD", "lower", "upper"], ["Alder", *cells])).results
    assert results["estimate", "ci_lower"].row(0) == (-0.005, -0.009)


def test_raised_and_struck_digits_are_no_part_of_a_number(written):
    path = written(COUNTS, ["Alder", ["4", ("1", RAISED)], [("9", STRUCK), "100"], 11, 100], BIRCH)
    assert sheet_of(path).cells.row(1)[1:3] == ("4¹", "100")
    assert run(path).results["events_treatment", "n_treatment"].row(0) == (4, 100)


def test_text_in_the_sheet_itself_and_a_formula_with_no_value(tmp_path):
    book = openpyxl.Workbook()
    marked = CellRichText("4", TextBlock(InlineFont(vertAlign="superscript"), "a"))
    for row in (COUNTS, ["Alder", marked, 100, 11, 100], ["Birch", 15, 150, 29, "=C3", "=C3"]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert sheet_of(tmp_path / "a.xlsx").cells[1, 1] == "4ᵃ"
    result = run(tmp_path / "a.xlsx")
    assert result.results["events_treatment"].to_list() == [4]
    assert "no saved value" in result.rejected["reason"].item()


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (["Alder", "=4+6", 100, 11, 100], "no saved value"),
        (["=B1", 4, 100, 11, 100], "no saved value"),
        (["Alder", (4, STRUCK), 100, 11, 100], "struck through"),
        ([("Alder", STRUCK), 4, 100, 11, 100], "struck through"),
        ([(cell, STRUCK) for cell in ALDER], "the row is struck through"),
        (["Alder", 4, (100_000, {"num_format": "0,"}), 11, 100], "another sign or scale"),
        (["Alder", "#REF!", 100, 11, 100], "a formula's error"),
        (["Alder", (4, {"num_format": "dd/mm/yyyy"}), 100, 11, 100], "is a date"),
    ],
)
def test_a_faulty_cell_costs_only_its_row(written, row, reason):
    result = run(written(COUNTS, row, *([f"Birch {i}", *BIRCH[1:]] for i in "abcd")))
    assert result.results.height == 4
    assert reason in result.rejected["reason"].item()


def test_an_unused_fault_costs_nothing_and_a_saved_value_is_used(written):
    path = written(
        [*COUNTS, "Checked"],
        [*ALDER, "=1+1"],
        [*BIRCH, ("no", STRUCK)],
        then=lambda _, sheet: sheet.write_formula("B2", "=4+6", None, 10),
    )
    assert run(path).results["events_treatment"].to_list() == [10, 15]


def test_a_number_merged_across_arms_is_not_either_arms(written):
    header = ["Study", "Treatment events", "Control events", "Treatment total", "Control total"]
    rows = ["Alder", 4, 11, 200], ["Birch", 15, 29, 150, 150]
    result = run(written(header, *rows, merged=["D2:E2"]))
    assert result.results["trial"].to_list() == ["Birch"]
    assert "merged" in result.rejected["reason"].item()


def test_a_size_merged_down_is_asked_unless_its_patients_are_shared(written):
    def two_rows(label, area, second):
        header, first = [*COUNTS, label], [*ALDER, "a"]
        return written(header, first, [None, *second, "b"], [*BIRCH, "a"], merged=["A2:A3", area])

    path = two_rows("Subgroup", "C2:C3", [5, None, 12, 90])
    result = run(path)
    (question,) = result.questions
    assert (question.id, result.results["trial"].to_list()) == ("merged_count", ["Birch"])
    assert run(path, **question.options[0].keywords).results["n_treatment"][1] == 100
    for shared in (("Outcome", "C2:C3", [5, None, 12, 90]), ("Comparison", "E2:E3", [5, 90, 11])):
        result = run(two_rows(shared[0], shared[1], [*shared[2], None][:4]))
        assert (result.results.height, list(result.questions)) == (3, [])


def test_a_block_fills_its_rows(written):
    path = written(["Study", None, "N"], ["Alder", None, 1], [None, None, 2], merged=["A2:B3"])
    assert sheet_of(path).cells[:, 0].to_list() == ["Study", "Alder", "Alder"]


def test_a_fraction_that_became_a_date(written):
    path = written(
        ["Study", "Treatment n/N", "Control n/N"],
        ["Alder", (datetime.date(2024, 3, 20), {"num_format": 16}), "15/21"],
        ["Birch", (datetime.date(1950, 12, 1), {"num_format": 17}), "20/50"],
        ["Cedar", "14/60", "20/60"],
    )
    sheet = sheet_of(path)
    assert sheet.cells[:, 1].to_list()[1:3] == ["3/20", "1950-12-01"]
    (question,) = sheet.decisions.questions
    answers = [option.keywords["read"] for option in question.options]
    assert [sheet_of(path, **answer).cells[2, 1] for answer in answers] == ["12/50", "12/1950"]
    assert run(path, read=answers[0]).results["n_treatment"].to_list() == [20, 50, 60]


def test_a_range_that_became_a_date_but_not_a_real_date(written):
    date = (datetime.date(2024, 5, 3), {"num_format": 16})
    cells = sheet_of(written(["Study", "MD", "95% CI", "Seen"], ["Alder", 4, date, date])).cells
    assert cells.row(1)[2:] == ("3-5", "2024-05-03")


def test_what_is_hidden_is_told(written):
    def hide(book, sheet):
        sheet.set_row(2, options={"hidden": True})
        sheet.set_column("C:C", options={"hidden": True})
        book.add_worksheet("Old").hide()

    messages = " ".join(sheet_of(written(COUNTS, ALDER, BIRCH, then=hide)).messages)
    for told in (
        "sheets were not read: 'Old'",
        "rows were read too: 3",
        "columns were read too: C",
    ):
        assert told in messages


def test_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write_rich_text(0, 0, ["4", ("1", xlwt.easyfont("escapement superscript"))])
    sheet.write(0, 1, 5, xlwt.easyxf("font: struck_out on"))
    sheet.write(0, 2, -0.5, xlwt.easyxf(num_format_str='0.00"%"'))
    sheet.write_merge(0, 1, 3, 4, "Alder")
    sheet.write(1, 0, 7)
    sheet.row(1).hidden = True
    book.save(tmp_path / "a.xls")
    read = sheet_of(tmp_path / "a.xls")
    assert read.cells[:, :4].rows() == [
        ("4¹", "#STRUCK!", "-0.50%", "Alder"),
        ("7", None, None, "Alder"),
    ]
    assert "hidden rows were read too: 2" in read.messages[0]
