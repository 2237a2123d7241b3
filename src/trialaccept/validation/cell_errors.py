"""Cells in which a spreadsheet holds an error in place of a value."""

import polars as pl

from trialaccept.validation.problems import Problems

# Excel's codes, then those that a reader puts in a cell which it cannot vouch for.
_ERRORS = {
    r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!)": (
        "is a formula's error",
        "Correct the formula, or clear the cell.",
    ),
    "#UNCOMPUTED!": (
        "is a formula with no saved value",
        "Open the workbook in a spreadsheet program, recalculate it and save it.",
    ),
    "#STRUCK!": ("is struck through", "Remove the line through it, or clear the cell."),
    "#MERGED!": (
        "is one number merged over several cells, so it may be their sum",
        "Unmerge the cells, and give each its value.",
    ),
    "#FORMAT!": (
        "is shown with another sign or scale than the cell holds",
        "Give the cell a plain number format, and check its value.",
    ),
}
_DATE = {
    r"^\d{4}-\d\d-\d\d": (
        "is a date, as a spreadsheet makes of 12/50 or 3-5",
        "Format the cell as text, and type it again.",
    )
}


def report_errors(
    cells: pl.Series, rows: pl.Series, problems: Problems, *, numeric: bool
) -> pl.Series:
    """Report the errors in a column, and say where they are. A label may well be a date."""
    errors = _ERRORS | _DATE if numeric else _ERRORS
    faulty = cells.str.contains("|".join(errors)).fill_null(False)
    if faulty.any():
        for pattern, (rule, remedy) in errors.items():
            at = rows.filter(cells.str.contains(pattern))
            problems.add(at, cells.name, rule, remedy, unread=True)
    return faulty
