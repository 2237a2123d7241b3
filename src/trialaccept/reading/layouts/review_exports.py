"""The tables that RevMan and Covidence export, which are known by their headers."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from trialaccept.core.columns import ARMS, slug
from trialaccept.reading.draft import MADE, Draft, TableDoubt, proven
from trialaccept.reading.headers.header import CONVENTION, Header
from trialaccept.reading.layouts.arms_down import REFERENCE

col = pl.col
_OF_ARMS = {
    "DIC": {"events": "events", "total": "n"},
    "CON": {"mean": "mean", "sd": "sd", "total": "n"},
}
_PUBLISHED = {
    "effect_estimate": "estimate",
    "se": "se",
    "ci_start": "ci_lower",
    "ci_end": "ci_upper",
}
_NUMBERS = ("comparison_number", "outcome_number", "subgroup_number")


def _by_name(draft: Draft) -> dict[str, str]:
    return {slug(header.text): header.text for header in draft.headers}


def _only(draft: Draft, rows: pl.Series, columns: dict[str, str], kept: set[str]) -> Draft:
    """These rows, in which the named headers are these columns and all others are carried."""
    texts = _by_name(draft)
    named = [Header(texts[name], to, CONVENTION) for name, to in columns.items() if name in texts]
    others = [h.carried() for h in draft.headers if h.how != MADE and h.column not in kept]
    return draft.with_headers([*others, *named]).with_cells(draft.cells.filter(rows))


def revman_table(draft: Draft) -> Iterator[TableDoubt]:
    """RevMan 5's export of data and analyses: each trial stands under its outcome's row."""
    names = _by_name(draft)
    if {"name", "data_type", "effect_measure"} <= set(names) and {
        "total_1",
        "effect_estimate",
    } & set(names):
        label = (
            "each trial takes its outcome and measure from the row above it, and group 1 is treated"
        )
        yield proven("layout", label, "the headers are those of RevMan's export", _under_headings)


def _under_headings(draft: Draft) -> list[Draft]:
    texts = _by_name(draft)

    def cell(name: str) -> pl.Expr:
        return pl.lit(draft.labels(texts[name]) if name in texts else None, pl.String)

    data = pl.any_horizontal(cell(n).is_not_null() for n in ("total_1", "effect_estimate", "se"))
    typed = cell("data_type").is_not_null()
    rows = draft.cells.select("_line", name=cell("name"), data=data, typed=typed)
    if set(_NUMBERS) <= set(texts):
        numbers = pl.struct(cell(name).alias(name) for name in _NUMBERS)
        heading = numbers.is_first_distinct() & (
            col("typed") | ~col("data") | (cell("se").is_null())
        )
        level = (
            pl.when(cell("outcome_number") == "0")
            .then(0)
            .when(cell("subgroup_number") == "0")
            .then(1)
            .otherwise(2)
        )
    else:
        # Only an outcome has a test for subgroup differences, or another heading right below it.
        heading = col("typed") | ~col("data")
        opens = col("typed").shift(-1, fill_value=False)
        parent = (
            pl.when(col("typed") & (opens | cell("qint").is_not_null())).then(opens).forward_fill()
        )
        is_subgroup = ~opens & cell("qint").is_null() & parent.fill_null(False)
        level = pl.when(~col("typed")).then(0).when(is_subgroup).then(2).otherwise(1)
        heading &= col("typed") | opens
    rows = rows.with_columns(level=pl.when(heading).then(level))

    def above(level: int, value: pl.Expr) -> pl.Expr:
        within = (col("level") <= level).fill_null(False).cum_sum()
        return pl.when(col("level") == level).then(value).forward_fill().over(within)

    of_outcome = {
        "measure": "effect_measure",
        "arm_treatment": "group_label_1",
        "arm_control": "group_label_2",
        "kind": "data_type",
    }
    rows = rows.with_columns(**{f"own_{column}": cell(name) for column, name in of_outcome.items()})
    made = rows.select(
        **{
            name: above(at, col("name"))
            for at, name in enumerate(("comparison", "outcome", "subgroup"))
        },
        **{column: above(1, col(f"own_{column}")) for column in of_outcome},
    )
    draft = draft.with_headers(h.carried() for h in draft.headers if h.column == "measure")
    draft = draft.with_made({c.name: c for c in made.drop("kind") if c.count()})
    kinds, trials = made["kind"].fill_null("").str.to_uppercase(), rows["level"].is_null()
    parts = []
    for kind in kinds.filter(trials).unique(maintain_order=True):
        of_arms = {
            f"{name}_{at}": f"{statistic}_{arm}"
            for name, statistic in _OF_ARMS.get(kind, {}).items()
            for at, arm in enumerate(ARMS, 1)
        }
        columns = {"name": "trial", **(of_arms or _PUBLISHED)}
        part = _only(draft, trials & (kinds == kind), columns, _DESIGN)
        parts.append(part)
    return parts or [draft]


_DESIGN = {"benefit", "mcid", "unacceptable", "expected_effect", "role", "timepoint", "population"}


def stray_contrasts(draft: Draft) -> Draft:
    """Without a Data type column, nothing says what a row that names a reference arm holds."""
    texts = _by_name(draft)
    if "reference_arm" not in texts or "data_type" in texts or "estimate" in draft.columns:
        return draft
    problem = (
        "the row is an effect against another arm, among arms. Put it in a table of estimates."
    )
    return draft.rejecting(draft.filled(texts["reference_arm"]).is_not_null(), problem)


def study_results(draft: Draft) -> Iterator[TableDoubt]:
    """RevMan's study results: rows of arms, and rows of effects against a reference arm."""
    texts = _by_name(draft)
    if {"arm", "data_type", "reference_arm"} <= set(texts):
        kinds = draft.labels(texts["data_type"]).str.contains("(?i)^contrast").fill_null(False)
        if kinds.any():
            label = "a row at contrast level is an effect against its trial's reference arm"
            yield proven(
                "layout",
                label,
                "the headers are those of RevMan's study results",
                partial(_by_level, kinds),
            )


def _by_level(contrasts: pl.Series, draft: Draft) -> list[Draft]:
    """A contrast's Mean is on the analysis scale, and its Exp mean is the ratio itself."""
    texts = _by_name(draft)
    arms = draft.with_cells(draft.cells.filter(~contrasts))
    kept = {
        h.column
        for h in draft.headers
        if h.column in ("trial", "outcome", "ci_level", "subgroup", *_DESIGN)
    }
    part = _only(draft, contrasts, {"se": "se", "variance": "variance", "p_value": "p_value"}, kept)

    def cell(name: str) -> pl.Expr:
        return pl.lit(part.filled(texts[name]) if name in texts else None, pl.String)

    natural = cell("exp_mean").is_not_null()
    made = part.cells.with_columns(
        **{
            f":{column}": pl.when(natural).then(cell(f"exp_{name}")).otherwise(cell(name))
            for column, name in (
                ("estimate", "mean"),
                ("ci_lower", "ci_start"),
                ("ci_upper", "ci_end"),
            )
        },
        **{
            ":measure": pl.when(natural)
            .then(cell("effect_measure").str.replace("(?i)^log_?", ""))
            .otherwise(cell("effect_measure"))
        },
    )
    reference = cell("reference_arm").str.contains("(?i)^(true|yes|1)$").fill_null(False)
    part = part.with_cells(part.cells.with_columns(reference.alias(REFERENCE)))
    part = part.with_made({n[1:]: made[n] for n in made.columns if n.startswith(":")})
    part = part.with_headers([Header(texts["arm"], "arm", CONVENTION, arm="")])
    arms = arms.with_headers(h.carried() for h in arms.headers if slug(h.text).startswith("exp_"))
    return [each for each in (arms, part) if each.cells.height]
