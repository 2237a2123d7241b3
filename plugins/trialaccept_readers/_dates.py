"""Cells such as 12/50 and 3-5, which a spreadsheet turned into dates as they were typed.

It then shows only the two parts that were typed. The mark between them is lost, so the column
must tell it. Any other date stays a date, and is refused where a number is needed.
"""

import datetime
import re
from collections import defaultdict

from trialaccept.toolkit import Decisions, Doubt, Reading
from trialaccept_readers._number_formats import date_parts
from trialaccept_readers._worksheet import Worksheet, address, column_letters

# Each mark, with a cell and a header that show it.
_MARKS = {
    "/": (r"\d+ ?/ ?\d+", r"\b(n|r|events?) ?/ ?(n|total)\b"),
    "-": (r"[\d.]+ ?[-–] ?[\d.]+", r"\b(CI|IQR|range)\b"),
}


def recover_dates(sheet: Worksheet, name: str, decisions: Decisions) -> None:
    by_column: dict[int, dict[int, set[str]]] = defaultdict(dict)
    for (row, column), code in sheet.formats.items():
        if isinstance(sheet.at(row, column), datetime.date):
            by_column[column][row] = date_parts(code)
    headers = sheet.headers()[1] if by_column else []
    for column, shown in by_column.items():
        header = headers[column]
        if not (mark := _mark([cells[column] for cells in sheet.rows], header)):
            continue
        dates = {row: sheet.rows[row][column] for row in shown}
        days = {row: date for row, date in dates.items() if shown[row] == {"d", "m"}}
        years = {r: date for r, date in dates.items() if shown[r] == {"m", "y"} and date.day == 1}
        # Whether the day or the month came first, a count or a lower limit is the smaller.
        typed = {row: mark.join(map(str, sorted((d.day, d.month)))) for row, d in days.items()}
        if typed:
            row = min(typed)
            label = f"the date in {address(row, column)} was typed as {typed[row]}"
            evidence = "its column holds such pairs, with the smaller number first"
            decisions.decide(Doubt("typed_as_date", "", [Reading("pair", label, None, evidence)]))
        if years and (chosen := decisions.decide(_doubt(name, header, column, years, mark))):
            typed |= chosen.value
        for row, text in typed.items():
            sheet.rows[row][column] = text


def _mark(cells: list[object], header: str) -> str | None:
    texts = {cell.strip() for cell in cells if isinstance(cell, str)}
    marks = [
        mark
        for mark, (in_cell, in_header) in _MARKS.items()
        if re.search(in_header, header, re.I) or any(re.fullmatch(in_cell, t) for t in texts)
    ]
    return marks[0] if len(marks) == 1 and not re.search(r"\bdates?\b", header, re.I) else None


def _doubt(
    name: str, header: str, column: int, dates: dict[int, datetime.date], mark: str
) -> Doubt[dict[int, str]]:
    """12/50 and 12/1950 give the same date."""
    first, readings = min(dates), []
    for length, modulus in (("short", 100), ("long", 10_000)):
        typed = {row: f"{d.month}{mark}{d.year % modulus}" for row, d in dates.items()}
        label = f"{address(first, column)} was typed as {typed[first]}, and its like in that way"
        readings.append(Reading(length, label, typed))
    return Doubt(
        "typed_as_date",
        f"under {header!r}, the spreadsheet has made a date of {address(first, column)} "
        f"({dates[first]:%b %Y}). What was typed?",
        readings,
        subject=f"{name} {column_letters(column)} {header[:30]}",
        headers=[header],
        lines=[row + 1 for row in sorted(dates)],
    )
