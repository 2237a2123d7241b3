"""What a user's own column of study designs says that our analysis does not allow for."""

import re

import polars as pl

from trialaccept.core.arm_names import NEGATIONS, plain_words
from trialaccept.core.frames import mapped, noted
from trialaccept.core.internal import CARRIED

_HEADER = re.compile(
    r"\bdesign\b|\b(study|trial|rct) ?(type|design)\b|\btype of (study|trial|rct)\b"
    r"|\brandomi[sz]ation\b|\b(unit|level) of (allocation|assignment)\b"
    r"|\ballocation (unit|level)\b|\bintervention model\b"
)
# A cluster crossover trial is the first, whose error is the graver.
_DESIGNS = {
    "cluster": r"cluster\w*|c ?rct|stepped wedge|group randomi[sz]ed",
    "crossover": r"cross ?over|x ?over",
}
_DENIED = re.compile(rf"\b({'|'.join(sorted(NEGATIONS))}) (an? )?({'|'.join(_DESIGNS.values())})\b")


def _design(cell: str) -> str | None:
    words = _DENIED.sub("", plain_words(cell))
    return next(
        (name for name, said in _DESIGNS.items() if re.search(rf"\b({said})\b", words)), None
    )


def design_notes(cells: pl.DataFrame) -> list[pl.Expr]:
    """For a frame with the same rows as `cells`."""
    said = [
        mapped(cells[name], _design, pl.String)
        for name, dtype in cells.schema.items()
        if name.startswith(CARRIED) and dtype == pl.String and _HEADER.search(plain_words(name))
    ]
    design = pl.coalesce(*said, pl.lit(None, pl.String))
    unadjusted = pl.col("cluster_icc").is_null()
    return noted(
        cluster_design=design.eq_missing("cluster") & unadjusted,
        crossover_design=design.eq_missing("crossover") & unadjusted,
    )
