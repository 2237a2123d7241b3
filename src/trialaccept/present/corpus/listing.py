"""The searchable table of a corpus, with a light curve for each of its rows."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from trialaccept.core.columns import DEFAULT_ALPHA, IDENTITY
from trialaccept.core.rules import DIRECTION
from trialaccept.plugin.measure import Measure
from trialaccept.present.corpus.overview import Overview
from trialaccept.present.pool.overview import sided
from trialaccept.present.shared import numbers
from trialaccept.present.shared.drawing import EffectAxis, Plot
from trialaccept.present.shared.estimate import PERCENTILES, analysis_name
from trialaccept.present.trial import notes
from trialaccept.present.trial.accept_charts import draw_curves
from trialaccept.present.trial.checklist import VERDICTS
from trialaccept.stages.trial.curves import QUANTILES, Curves
from trialaccept.stages.trial.slips import WARNINGS

_LONGEST = 240
_NUMBERS = ("estimate", "ci_lower", "ci_upper", "p_value", "log10_p", "alpha")


def _clipped(text: pl.Expr) -> pl.Expr:
    return (
        pl.when(text.str.len_chars() > _LONGEST).then(text.str.head(_LONGEST) + "…").otherwise(text)
    )


def _significant(x: np.ndarray[Any, Any], digits: int = 5) -> list[list[float]]:
    return pl.Series(x.ravel()).round_sig_figs(digits).reshape(x.shape).to_list()


def _tipping(r: dict[str, Any], measure: Measure) -> str:
    """In brief, for a significant result whose steps were not all assessed."""
    if r["verdict"] != "incomplete" or r["tipping_family_size"] is None:
        return ""
    if r["tipping_effect_lower"] is None:
        return ": fails step 2 whatever was planned"
    plan = numbers.interval(r["tipping_effect_lower"], r["tipping_effect_upper"], measure)
    needs = {
        "bf01": f"a plan of {plan}",
        "alpha_interim": f"{math.ceil(100 * r['tipping_information'])}% of its size",
        "alpha_adjusted": f"at most {r['tipping_family_size']:,.0f} outcomes"
        * (r["tipping_family_size"] < 1000),
    }
    text = ", ".join(need for column, need in needs.items() if need and r[column] is None)
    return f": needs {text}" * bool(text)


def listing(overview: Overview, template: Callable[[Plot], int]) -> dict[str, Any]:
    """`template` gives the place of a plot's layout among the page's."""
    study = overview.study
    results, analyses = study.listed, study.analyses
    main = "bayesian" if "bayesian" in analyses else analyses[0]
    neutral = study.of("accept", results).filter(
        pl.col("label").str.contains("no_effect"), analysis=main
    )
    chances = dict(neutral.select("row", "acceptability").rows())
    curves: dict[int, list[list[float] | None]] = {
        row: [None] * len(analyses) for row in results["row"]
    }
    for analysis, rows, x in Curves(study.context, results).quantiles():
        for row, points in zip(rows, _significant(x), strict=True):
            curves[row][analyses.index(analysis)] = points

    names = tuple(map(analysis_name, analyses))
    cautions = {
        code: notes.meaning(code) for code in (*WARNINGS, *notes.UNIFORM, *notes.VERDICT_CAUTIONS)
    }
    cautions |= notes.cautions(study.context.registry.notes)
    details = pl.concat_str(IDENTITY[1:], separator=" · ", ignore_nulls=True)
    table = results.select(
        *("row", "measure", "unit", "benefit", "verdict", "failed_steps", "notes", *_NUMBERS),
        *("bf01", "alpha_interim", "alpha_adjusted", pl.selectors.starts_with("tipping_")),
        trial=_clipped(pl.col("trial")),
        details=_clipped(details),
        direction=DIRECTION,
    )
    listed = []
    for r in table.iter_rows(named=True):
        measure, row_curves = study.context.registry.measures[r["measure"]], curves[r["row"]]
        direction = r["direction"]
        axis = EffectAxis.of(
            measure, r["unit"], [x for c in row_curves if c for x in (c[0], c[-1])]
        )
        limits = numbers.interval(r["ci_lower"], r["ci_upper"], measure)
        estimate = f"{numbers.effect(r['estimate'], measure)} ({limits})"
        estimate = "not estimable" if r["estimate"] is None else estimate
        level = (
            ""
            if r["alpha"] == DEFAULT_ALPHA or r["estimate"] is None
            else f", {numbers.level(r['alpha'])} CI"
        )
        codes = (r["notes"] or "").split(";")
        uniform = not {*notes.UNIFORM}.isdisjoint(codes)
        chance = None if uniform else chances[r["row"]]
        if uniform:
            codes = [code for code in codes if code not in ("prior_sensitive", "not_estimable")]
            row_curves = [None] * len(row_curves) if r["estimate"] is None else row_curves
        listed.append(
            [
                r["row"],
                r["trial"],
                r["details"],
                measure.title,
                estimate + level,
                numbers.p_value(r["p_value"], r["alpha"], r["log10_p"]),
                sided(chance, r["benefit"])
                + " (benefit)" * bool(r["benefit"] and chance is not None),
                VERDICTS[r["verdict"]]
                + (f" (step {r['failed_steps']})" if r["failed_steps"] else "")
                + _tipping(r, measure),
                [
                    place
                    for place, code in enumerate(cautions)
                    if code in codes and code != "benefit_unknown"
                ],
                template(Plot(draw_curves, (axis, direction, names), [])),
                direction,
                measure.no_effect,
                row_curves,
            ]
        )
    return {
        "rows": listed,
        "members": overview.members(results.lazy()),
        "analyses": names,
        "main": analysis_name(main),
        "cautions": list(cautions.values()),
        "heights": {"below": QUANTILES.tolist(), "above": QUANTILES[::-1].tolist()},
        "marks": {
            name: int(np.abs(QUANTILES - p).argmin())
            for name, p in zip(PERCENTILES.values(), (0.025, 0.5, 0.975), strict=True)
        },
    }
