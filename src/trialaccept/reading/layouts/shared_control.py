"""Tables with both arms in each row, in which a trial's control is typed only once."""

from collections.abc import Iterator

import polars as pl
import polars.selectors as cs

from trialaccept.core.columns import ARMS, IDENTITY
from trialaccept.core.internal import CARRIED
from trialaccept.reading.draft import Draft, TableDoubt, on_cells, proven
from trialaccept.reading.headers.vocabulary import tells_results_apart
from trialaccept.reading.values.text import anywhere, given, replaced, with_note

col = pl.col
_WORKING = ("_further", "_block", "_one", "_sharing")


def typed_once(draft: Draft) -> Iterator[TableDoubt]:
    """A control that is typed once serves its trial's other arms, which leave it wholly blank."""
    cells = draft.cells
    treated, control = (
        [
            n
            for n in cells.columns
            if n.endswith(f"_{arm}") and ":" not in n and not n.startswith("arm_")
        ]
        for arm in ARMS
    )
    size = "n_control" if "n_control" in cells else next(iter(control), None)
    if (
        "trial" not in cells
        or not treated
        or size is None
        or cells[size].cast(pl.Int64, strict=False).null_count() == 0
        or not anywhere(cells, given(cells, size).is_null())
    ):
        return
    # A cell that says "not reported" is not blank.
    empty = pl.all_horizontal(col(control).str.strip_chars().fill_null("") == "")
    further = (
        empty
        & given(cells, "estimate").is_null()
        & (pl.sum_horizontal(given(cells, n).is_not_null() for n in treated) > 1)
    )
    labels = [name for name in IDENTITY if name in cells and name != "comparison"]
    unnamed = further & (col("trial").str.strip_chars().fill_null("") == "")
    carried = [name for name in cells.columns if name.startswith(CARRIED)]
    apart = [n for n in carried if tells_results_apart(n) and not cells.schema[n].is_nested()]
    copies = {f"_apart_{place}": col(name).cast(pl.String) for place, name in enumerate(apart)}
    rows = cells.with_columns(**copies, _further=further, _block=(~unnamed).cum_sum())
    keys = [*labels, *copies, *(["_year"] if "_year" in rows else [])]
    rows = rows.with_columns(col(keys).replace("", None).forward_fill().over("_block"))
    donors = pl.struct(control).filter(~empty)
    rows = rows.with_columns(
        _one=(donors.n_unique() == 1).over(keys), _sharing=col("_further").any().over(keys)
    )
    takes = col("_further") & col("_one") & col("trial").is_not_null()
    if not anywhere(rows, takes):
        return
    rows = replaced(
        rows, takes, **{name: col(name).filter(~empty).first().over(keys) for name in control}
    )
    place = pl.format("Arm {} vs the shared control", pl.int_range(1, pl.len() + 1).over(keys))
    rows = replaced(
        rows, col("_sharing") & col("_one") & given(rows, "comparison").is_null(), comparison=place
    )
    filled = with_note(rows, takes, "control_shared").select(~cs.by_name(*_WORKING, *copies))
    label = "a row whose control is blank takes the one typed for its trial and outcome"
    yield proven("control", label, "there is only one", on_cells(lambda _: filled))
