"""A result as a notebook shows it: a few sentences and a small picture, with no script."""

from html import escape

import numpy as np

from trialaccept.plugin.measure import Measure
from trialaccept.present.corpus.overview import Overview
from trialaccept.present.pool import steps
from trialaccept.present.pool.overview import findings
from trialaccept.present.pool.pool import pooled_analysis
from trialaccept.present.pool.selection import Pools
from trialaccept.present.run.study import Study
from trialaccept.present.shared import numbers
from trialaccept.present.shared.drawing import PALETTE
from trialaccept.present.trial import answer
from trialaccept.stages.corpus.facts import Z_STARTS
from trialaccept.stages.pool import pictures
from trialaccept.stats.arrays import Floats

_MOST = 4
_LEFT, _WIDTH, _HEIGHT = 44, 320, 130


def summary(study: Study) -> str:
    overview, pools = Overview(study), Pools(study)
    rejected = study.manifest["rows"]["rejected"]
    parts = [
        _text(f"{numbers.counted(study.analysed, 'comparison')} analysed, {rejected:,} rejected.")
    ]
    parts += [_text(*study.outdated)] if study.outdated else []
    if pools.any and pools.selected.height <= _MOST:
        for pool in pools.shown:
            parts.append(_text(steps.headline(pool), *pool.cautions, title=pool.title))
            if not pool["reason"]:
                x, curves = pictures.curves(study.context, pool.values, pool.members)
                lines = {pooled_analysis(name): y for name, y in curves.items()}
                parts.append(_curves(x, lines, pool.measure, pool.direction))
    elif overview.is_corpus:
        parts += map(_text, [*overview.findings, *(findings(pools) if pools.any else ())])
        shares = np.array([study.findings(f"z:{start}").share for start in Z_STARTS])
        if shares.any():
            x = np.array([*Z_STARTS.values()])
            ticks = {float(z): f"{z}" for z in range(7)}
            parts.append(
                _picture(x, {"Share of results by the size of z": shares}, ticks, shares.max())
            )
    else:
        for row in study.shown[:_MOST]:
            sentences = (
                answer.answer(row) or answer.both_sides(row),
                answer.said_back(row),
                row.conclusion,
            )
            parts.append(_text(*sentences, *row.warnings, *row.cautions, title=row.name))
            if row.main_analysis:
                curve = row.curve.filter(analysis=row.main_analysis)
                x, y = curve["threshold", "acceptability"].to_numpy().T
                scaled = np.log(x) if row.measure.scale == "log" else x
                parts.append(_curves(scaled, {"": y}, row.measure, row.direction))
    parts.append(
        _text("The rest is in .results, .charts and .report(); .write(FOLDER) saves it all.")
    )
    return f'<div style="max-width:48rem">{"".join(parts)}</div>'


def _text(*sentences: str | None, title: str = "") -> str:
    heading = f"<strong>{escape(title)}</strong><br>" * bool(title)
    return f"<p>{heading}{escape(' '.join(filter(None, sentences)))}</p>"


def _curves(x: Floats, lines: dict[str, Floats], measure: Measure, direction: str) -> str:
    """`x` is on the analysis scale, and spans no effect."""
    marks = [mark for mark in (x[0], x[-1]) if abs(mark) > (x[-1] - x[0]) / 7]
    natural = np.exp if measure.scale == "log" else float
    ticks = {float(mark): numbers.effect(float(natural(mark)), measure) for mark in (0.0, *marks)}
    return _picture(
        x, lines, ticks, 1, f"Acceptability: {measure.title.lower()} {direction} each value"
    )


def _picture(
    x: Floats, lines: dict[str, Floats], ticks: dict[float, str], top: float, caption: str = ""
) -> str:
    def across(value: Floats | float) -> Floats:
        return np.asarray(_LEFT + _WIDTH * (value - x[0]) / (x[-1] - x[0]))

    def text(
        at: float, height: float, words: str, anchor: str, colour: str = "currentColor"
    ) -> str:
        place = f'x="{at:.0f}" y="{height}" text-anchor="{anchor}"'
        return f'<text {place} fill="{colour}">{escape(words)}</text>'

    marks = [f'<path d="M{_LEFT},10v{_HEIGHT}h{_WIDTH}" fill="none" stroke="#888"/>']
    marks += [
        text(_LEFT - 4, y, f"{share:.0%}", "end") for y, share in ((14, top), (_HEIGHT + 12, 0))
    ]
    marks += [text(float(across(at)), _HEIGHT + 26, words, "middle") for at, words in ticks.items()]
    marks.append(
        f'<path d="M{across(0.0):.0f},10v{_HEIGHT}" stroke="#888" stroke-dasharray="2 3"/>'
    )
    marks.append(text(_LEFT, _HEIGHT + 44, caption, "start"))
    for place, ((name, y), colour) in enumerate(zip(lines.items(), PALETTE, strict=False)):
        points = " ".join(
            f"{a:.1f},{10 + _HEIGHT * (1 - b / top):.1f}" for a, b in zip(across(x), y, strict=True)
        )
        marks.append(
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>'
        )
        marks.append(text(_LEFT + _WIDTH + 10, 22 + 16 * place, name, "start", colour))
    size = f'width="580" height="{_HEIGHT + 52}" font-size="12"'
    return f'<svg role="img" aria-label="Chart" {size}>{"".join(marks)}</svg>'
