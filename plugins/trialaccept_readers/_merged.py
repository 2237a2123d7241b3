"""Merged cells. A label serves each row that it spans, but a count may be the sum of them."""

import re
from collections import defaultdict
from typing import Any

from trialaccept.toolkit import Decisions, Doubt, Reading, arm_names
from trialaccept_readers._worksheet import MERGED, Block, Worksheet, address, column_letters

_COUNT = re.compile(
    r"\b(n[tcei]?|total|size|patients|participants|subjects|randomi[sz]ed|analy[sz]ed|enrolled"
    r"|events?|deaths|cases|responders)\b"
)
_OUTCOME = re.compile(r"\b(outcomes?|end ?points?|time ?points?|follow ?up|visit)\b")
_PATIENTS_APART = re.compile(r"\b(arms?|(sub)?groups?|treatments?|interventions?|strat\w+|sex)\b")


def unmerge(sheet: Worksheet, name: str, decisions: Decisions) -> None:
    """Fill each block's first column. Across, text stays at the left, where headers expect it."""
    blocks = [
        Block(range(rows.start, min(rows.stop, rows.start + 10_000, len(sheet.rows))), columns)
        for rows, columns in sheet.merged
        if sheet.at(rows.start, columns.start) != ""
    ]
    if not blocks:
        return
    first_data, headers = sheet.headers()
    words = list(map(arm_names.plain_words, headers))
    in_use = [any(cells) for cells in zip(*sheet.rows, strict=True)]
    across, counts = [], defaultdict(list)
    for block in blocks:
        top, left = block.rows.start, block.columns.start
        _fill(sheet, block, sheet.rows[top][left])
        if top < first_data or not _is_number(sheet.rows[top][left]):
            continue
        if any(in_use[left + 1 : block.columns.stop]):  # else it is only one wide column
            across.append(block)
        elif len(block.rows) > 1 and _COUNT.search(words[left]):
            counts[left].append(block)
    for block in across:
        _fill(sheet, block, MERGED, every_column=True)
    for column, down in counts.items():
        # Arms share their control, and outcomes their patients.
        shared = arm_names.mentions_control(headers[column])
        doubtful = [b for b in down if not shared and not _same_patients(sheet, b, words)]
        if doubtful and not decisions.decide(_doubt(name, headers[column], doubtful)):
            for block in doubtful:
                _fill(sheet, block, MERGED)


def _is_number(cell: Any) -> bool:
    return bool(re.fullmatch(r"\s*[-−]?[\d.,]*\d%?\s*", str(cell)))


def _fill(sheet: Worksheet, block: Block, value: Any, *, every_column: bool = False) -> None:
    left = block.columns.start
    width = min(len(block.columns), sheet.width - left) if every_column else 1
    for row in block.rows:
        sheet.rows[row][left : left + width] = [value] * width


def _same_patients(sheet: Worksheet, block: Block, words: list[str]) -> bool:
    """Whether the block's rows are labelled as different outcomes, and not as different people."""

    def differ(kind: re.Pattern[str]) -> bool:
        columns = (column for column, header in enumerate(words) if kind.search(header))
        labels = ({sheet.rows[row][column] for row in block.rows} - {""} for column in columns)
        return any(len(each) > 1 and not any(map(_is_number, each)) for each in labels)

    return differ(_OUTCOME) and not differ(_PATIENTS_APART)


def _doubt(name: str, header: str, blocks: list[Block]) -> Doubt[None]:
    rows, columns = min(blocks, key=lambda block: block.rows.start)
    cells = f"{address(rows[0], columns[0])}:{address(rows[-1], columns[0])}"
    return Doubt(
        "merged_count",
        f"under {header!r}, one number is merged over several rows, as in {cells}. If it is their "
        "sum, its patients would count twice. Is it the number of each row?",
        [Reading("each", f"a merged number under {header!r} is that of each of its rows", None)],
        subject=f"{name} {column_letters(columns[0])} {header[:30]}",
        headers=[header],
        lines=sorted(row + 1 for block in blocks for row in block.rows),
    )
