"""What a table says in words: in the notes around it, and in its rows' own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from trialaccept.core.internal import CARRIED, TYPED
from trialaccept.reading.draft import Draft, quoted
from trialaccept.reading.values.text import anywhere

col = pl.col
_SIGN = "[*†‡§¶#]+|[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]"
_MARK = re.compile(rf"({_SIGN})|[(\[^]?([a-h1-9])[)\].:]?\s")
_OF_NOTES = re.compile("(?i)note|comment|remark|detail")
# It tells how a value was come by, so what it names may no longer hold.
CONVERTED = re.compile(r"(?i)conver|calculat|comput|deriv|imput|estimated|original|\bfrom\b")


@dataclass(frozen=True)
class Remark:
    """`rows` are those that it is known to be about, which `about` puts in words."""

    text: str
    mark: str = ""
    rows: pl.Expr | None = None
    about: str = ""


def remarks(draft: Draft, topic: str) -> Iterator[Remark]:
    """Those that match a pattern, the more general first."""
    notes = [part for text in draft.around for part in re.split(r"[;.]\s+(?=[*†‡§¶#])", text)]
    for note in sorted(notes, key=lambda note: bool(_MARK.match(note))):
        if re.search(topic, note):
            yield _of_note(draft, note)
    if not draft.is_sheet:
        return
    for name, dtype in draft.cells.schema.items():
        noting = name == "trial" or (name.startswith(CARRIED) and _OF_NOTES.search(name))
        if noting and dtype == pl.String:
            cells = draft.cells[name]
            for text in cells.filter(cells.str.contains(topic)).unique(maintain_order=True):
                rows = pl.lit(cells.eq_missing(text))
                yield Remark(text, rows=rows, about=f"the rows with {quoted([text])}")


def _of_note(draft: Draft, note: str) -> Remark:
    """It is about the rows that bear its mark, or else those whose trials it names."""
    cells, match = draft.cells, _MARK.match(note)
    mark = (match[1] or match[2]) if match else ""
    if match:
        sign = re.escape(mark[0])
        pattern = rf"(^|[^{sign}]){re.escape(mark)}($|[^{sign}])"
        if match[2]:
            pattern = rf"[(\[^]{mark}[)\]]?$" + rf"|[^\p{{L}}]{mark}$" * mark.isalpha()
        typed = {"trial", "outcome", *(CARRIED + h.text for h in draft.headers if h.column)}
        texts = (col(n).cast(pl.String) for n in cells.columns if n in typed or n.startswith(TYPED))
        marked = pl.any_horizontal(False, *(t.str.contains(pattern) for t in texts)).fill_null(
            False
        )
        if anywhere(cells, marked):
            return Remark(note, mark, marked, f"the rows marked {mark}")
    trials = (
        draft.labels("trial").drop_nulls().unique(maintain_order=True) if "trial" in cells else ()
    )
    named = [
        t
        for t in trials
        if len(t) > 1 and re.search(rf"(?<!\w){re.escape(t.split()[0].rstrip('*†‡,'))}(?!\w)", note)
    ]
    return Remark(note, mark, col("trial").is_in(named) if named else None, quoted(named))
