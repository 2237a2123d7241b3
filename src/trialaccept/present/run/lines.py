"""Every result and pool in one line, for a spreadsheet of findings and for browsing."""

from typing import Any

import polars as pl

from trialaccept.core.columns import DEFAULT_ALPHA, IDENTITY, RESERVED
from trialaccept.core.frames import has_note, mapped
from trialaccept.present.corpus.overview import Overview
from trialaccept.present.pool import overview as pool_lines
from trialaccept.present.pool.selection import Pools
from trialaccept.present.run.study import Study
from trialaccept.present.shared import numbers
from trialaccept.present.shared.estimate import DESIGNS
from trialaccept.present.trial import notes
from trialaccept.present.trial.checklist import VERDICTS
from trialaccept.stages.trial.slips import WARNINGS

col = pl.col
MOST_BROWSED = 200_000


def _results(study: Study, most: int | None = None) -> pl.DataFrame:
    """With the main analysis's `chance` at no effect, the `cautions` in words, and the
    user's `carried` text."""
    main = "bayesian" if "bayesian" in study.analyses else study.analyses[0]
    names = study.results.collect_schema()
    after_notes = list(names)[list(names).index("notes") + 1 :]
    carried = [n for n in after_notes if names[n] == pl.String and n not in RESERVED]
    neutral = study.ours("accept").filter(col("label").str.contains("no_effect"), analysis=main)
    uniform = pl.any_horizontal(map(has_note, notes.UNIFORM))
    table = (
        study.results.slice(0, most)
        .select(
            *("row", *IDENTITY, "measure", "unit", "benefit", "estimate", "ci_lower", "ci_upper"),
            *(
                "alpha",
                "p_value",
                "log10_p",
                "significant",
                "design",
                "aim_met",
                "verdict",
                "failed_steps",
                "notes",
            ),
            carried=pl.concat_str(
                pl.lit(""),
                *(col(n).str.head(40) for n in carried[:4]),
                separator=" ",
                ignore_nulls=True,
            ),
        )
        .join(neutral.select("row", chance="acceptability"), "row", "left", maintain_order="left")
        .with_columns(pl.when(~uniform).then("chance").name.keep())
        .collect()
    )
    cautions = {
        code: notes.meaning(code) for code in (*WARNINGS, *notes.UNIFORM, *notes.VERDICT_CAUTIONS)
    }
    cautions |= notes.cautions(study.context.registry.notes)
    del cautions["benefit_unknown"]

    def worded(codes: str) -> str | None:
        return " ".join(cautions[code] for code in codes.split(";") if code in cautions) or None

    steps = pl.format(" (step {})", "failed_steps").fill_null("")
    aim = pl.format(
        "{} {}",
        col("design").replace(DESIGNS),
        col("aim_met").replace_strict({True: "shown", False: "not shown"}),
    )
    return table.with_columns(
        cautions=mapped(table["notes"], worded, pl.String),
        aim=pl.concat_str(aim.str.head(1).str.to_uppercase(), aim.str.slice(1)),
        verdict=col("verdict").replace(VERDICTS) + steps,
    )


def findings_sheets(study: Study) -> dict[str, tuple[list[str], pl.DataFrame]]:
    """By name: sentences to stand above the table, and the table. No column is wholly blank."""
    table, pools = _results(study), Pools(study)
    titles = {name: measure.title for name, measure in study.context.registry.measures.items()}
    kind = "Probability" if study.analyses != ["frequentist"] else "Confidence"

    def shared(*, labels: list[pl.Expr]) -> list[pl.Expr]:
        return [
            *labels,
            col("measure").replace(titles).alias("Measure"),
            *(col(n).alias(title) for n, title in _HEADERS.items()),
            (100 * (1 - col("alpha"))).alias("Level (%)"),
            col("p_value").alias("P"),
            col("benefit").str.to_titlecase().alias("Better if"),
        ]

    def chances(column: str, of: str = "") -> list[pl.Expr]:
        known = col("benefit").is_not_null()
        return [
            pl.when(known).then(column).alias(f"{kind} of benefit{of}"),
            pl.when(~known).then(1 - col(column)).alias(f"{kind} that it is lower{of}"),
            pl.when(~known).then(column).alias(f"{kind} that it is higher{of}"),
        ]

    by_name = {}
    if pools.any:
        lines = [
            pool_lines.described(line, by_analysis)
            for line, by_analysis in pools.lines(study.pools)
        ]
        texts = pl.DataFrame(lines, _POOL_LINE, orient="row").select(pl.all().name.prefix(":"))
        rows = study.pools.hstack(texts).select(
            *shared(labels=[col(":title").alias("Pool"), col("trials").alias("Trials")]),
            *chances(":mean"),
            *chances(":new", " in a new setting"),
            col("i2").alias("I²"),
            col(":remarks").replace("", None).alias("Remarks"),
        )
        by_name["Pooled findings"] = (pool_lines.findings(pools), rows)
    rows = table.select(
        *shared(labels=[col(name).alias(name.capitalize()) for name in IDENTITY]),
        *chances("chance"),
        **{"Aim": "aim", "Five steps": "verdict", "Cautions": "cautions", "Row": "row"},
    )
    overview = Overview(study)
    by_name["Findings"] = (overview.findings * overview.is_corpus, rows)
    return {
        name: (above, rows.select(column.name for column in rows if column.count()))
        for name, (above, rows) in by_name.items()
    }


_HEADERS = {
    "estimate": "Estimate",
    "ci_lower": "Lower limit",
    "ci_upper": "Upper limit",
    "unit": "Unit",
}
_POOL_LINE = {"title": pl.String, "mean": pl.Float64, "new": pl.Float64, "remarks": pl.String}


def browsed(study: Study) -> dict[str, list[list[Any]]]:
    """For each kind, rows of: key, title, details, further text to search, measure, whether it is
    significant, then each cell's text with what it sorts by, and cautions.
    """
    measures, by_name = study.context.registry.measures, {}
    table = _results(study, MOST_BROWSED).with_columns(
        details=pl.concat_str(IDENTITY[1:], separator=" · ", ignore_nulls=True).str.head(240),
    )
    rows = []
    for r in table.iter_rows(named=True):
        measure = measures[r["measure"]]
        effect = "Not estimable"
        if r["estimate"] is not None:
            limits = numbers.interval(r["ci_lower"], r["ci_upper"], measure)
            level = f", {numbers.level(r['alpha'])} CI" if r["alpha"] != DEFAULT_ALPHA else ""
            effect = (
                f"{numbers.short_name(measure)} {numbers.effect(r['estimate'], measure)} "
                f"({limits}){level}"
            )
        rows.append(
            [
                *(
                    r["row"],
                    r["trial"][:240],
                    r["details"],
                    r["carried"],
                    measure.title,
                    r["significant"],
                ),
                *(effect, r["estimate"]),
                *(numbers.p_value(r["p_value"], r["alpha"], r["log10_p"]), r["log10_p"]),
                *(pool_lines.sided(r["chance"], r["benefit"]), r["chance"]),
                *(r["verdict"], r["verdict"]),
                r["cautions"] or "",
            ]
        )
    by_name["results"] = rows
    pools = Pools(study)
    by_name["pools"] = []
    for line, by_analysis in pools.lines(study.pools.head(MOST_BROWSED)) if pools.any else ():
        trials, effect, mean, _, remarks = pool_lines.cells(line, by_analysis)
        by_name["pools"].append(
            [
                *(
                    line["pool"],
                    line.title[:240],
                    line.details,
                    "",
                    line.measure.title,
                    line["significant"],
                ),
                *(effect, line["estimate"], line.p(), line["log10_p"]),
                *(
                    mean,
                    pool_lines.described(line, by_analysis)[1],
                    trials,
                    line["trials"],
                    remarks,
                ),
            ]
        )
    return by_name
