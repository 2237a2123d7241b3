"""The design sheet to fill in: what the input lacks, with what is known, the weightiest first."""

from pathlib import Path

import polars as pl

from trialaccept.core.columns import IDENTITY
from trialaccept.core.errors import UsageError
from trialaccept.core.rules import SUPERIORITY
from trialaccept.output.exports import write_csv, write_workbook
from trialaccept.validation.design_sheets import ABOUT
from trialaccept.validation.repeats import IS_REPEAT

col = pl.col
# Of more results than this, only the significant ones get a line: no plan can save the others.
_MOST_RESULTS = 2000


def sheets(results: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """By name. A sheet with nothing to ask is left out."""
    labels = [name for name in IDENTITY if results[name].count()]
    results = results.with_columns(significant=col("significant").fill_null(False) & ~IS_REPEAT)
    review = ["review"] if "review" in results else []
    outcome = [*review, "outcome"] if "outcome" in labels else ["trial"]
    planned = results.filter(SUPERIORITY, col("significant") | (pl.len() <= _MOST_RESULTS))
    by_name = {
        "outcomes": _sheet(
            results,
            [*outcome, "measure"],
            {"benefit": col("benefit"), "mcid": col("mcid")},
            trials=col("trial").n_unique(),
            median_estimate=col("estimate").median(),
            comparison=col("comparison").first(ignore_nulls=True),
            unit=col("unit").first(ignore_nulls=True),
        ),
        "trials": _sheet(
            planned,
            ["trial"],
            {
                "planned_n": col("alpha_interim"),
                "n": col("alpha_interim"),
                "family_size": col("alpha_adjusted"),
            },
            largest_two_arms=(col("n_treatment") + col("n_control")).max(),
            needs_share_of_plan=col("tipping_information").min(),
            survives_family_of=col("tipping_family_size").max(),
        ),
        "results": _sheet(
            planned.sort("log10_p", nulls_last=True, maintain_order=True),
            [*labels, "measure"],
            {"expected_effect": col("expected_effect"), "role": col("role")},
            **{name: col(name).first() for name in ("estimate", "ci_lower", "ci_upper", "p_value")},
            passes_if_planned_from=col("tipping_effect_lower").first(),
            passes_if_planned_to=col("tipping_effect_upper").first(),
        ),
    }
    return {name: sheet for name, sheet in by_name.items() if sheet.height}


def _sheet(
    rows: pl.DataFrame, keys: list[str], wanted: dict[str, pl.Expr], **known: pl.Expr
) -> pl.DataFrame:
    """`wanted` gives each value to ask for, with what is null in a row that lacks it."""
    lacking = {name: value.is_null() for name, value in wanted.items()}
    first = next(iter(lacking.values()))
    names = (pl.when(blank.any()).then(pl.lit(name)) for name, blank in lacking.items())
    about = {
        "lacks": pl.concat_str(names, separator=", ", ignore_nulls=True),
        "rows": pl.len(),
        "significant": col("significant").sum(),
        **known,
    }
    # A direction settles every row of its outcome; a plan, only the significant ones.
    weight = first.sum() if "benefit" in wanted else col("significant").sum()
    lines = (
        rows.group_by(keys, maintain_order=True)
        .agg(weight.alias(":weight"), *(value.alias(ABOUT + name) for name, value in about.items()))
        .filter(col(ABOUT + "lacks") != "")
        .sort(":weight", descending=True, maintain_order=True)
    )
    return lines.select(
        *keys,
        *(pl.lit(None, pl.String).alias(name) for name in wanted),
        *(ABOUT + name for name in about if lines[ABOUT + name].count()),
    ).with_columns(pl.selectors.float().round_sig_figs(3))


def targets(out: Path) -> dict[str, Path]:
    """A workbook holds all three sheets. As CSV, each is a file."""
    if out.suffix.lower() not in (".xlsx", ".csv"):
        raise UsageError(f"--out {out}: a template is an .xlsx or .csv file. Name it so.")
    apart = out.suffix.lower() == ".csv"
    paths = {
        name: out.with_stem(f"{out.stem}-{name}") if apart and name != "outcomes" else out
        for name in ("outcomes", "trials", "results")
    }
    for path in paths.values():
        if path.exists():
            raise UsageError(f"{path} exists, and may hold your work. Choose another --out.")
    return paths


def write(by_name: dict[str, pl.DataFrame], out: Path) -> list[Path]:
    paths = targets(out)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        if out.suffix.lower() == ".xlsx":
            write_workbook({name: sheet.lazy() for name, sheet in by_name.items()}, out)
            return [out]
        written = [out, *(paths[name] for name in list(by_name)[1:])]
        for sheet, path in zip(by_name.values(), written, strict=True):
            write_csv(sheet.lazy(), path)
    except OSError as error:
        raise UsageError(f"{out}: {error.strerror or error}. Choose another --out.") from None
    return written
