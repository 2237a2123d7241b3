"""The risk-of-bias marks to the right of a forest plot, and their key."""

from collections.abc import Sequence
from itertools import product
from string import ascii_uppercase

from trialaccept.core.bias import DOMAIN
from trialaccept.present.pool.forest_marks import FONT, LEADING, WIDTH, Marks
from trialaccept.present.pool.forest_table import ForestLine
from trialaccept.present.shared.drawing import text_width

_OVERALL = "risk_of_bias"
# A sign, its ink, its disc and its meaning. In grey the signs differ, and the discs darken.
_JUDGEMENTS = {
    "low": ("+", "#111", "#c9ecdf", "low"),
    "some_concerns": ("?", "#111", "#f0b72f", "some concerns, or unclear"),
    "high": ("−", "#fff", "#8f2500", "high"),
}
_STEP, _START = 17, WIDTH + 22


def domains(lines: Sequence[ForestLine]) -> dict[str, str]:
    """The columns in which some trial is judged, each with its heading. The overall one is last."""
    trials = [line.values for line in lines if line.kind == "trial"]
    names = [name for name in trials[0] if name.startswith(DOMAIN) or name == _OVERALL]
    judged = [name for name in names if any(row[name] in _JUDGEMENTS for row in trials)]
    letters = map("".join, product(["", *ascii_uppercase], ascii_uppercase))
    headings = dict(zip((name for name in judged if name != _OVERALL), letters, strict=False))
    return headings | ({_OVERALL: "Overall"} if _OVERALL in judged else {})


def _places(domains: dict[str, str]) -> list[int]:
    return [_START + _STEP * i + 20 * (name == _OVERALL) for i, name in enumerate(domains)]


def width(domains: dict[str, str]) -> int:
    return _places(domains)[-1] + 34 - WIDTH if domains else 0


def headings(marks: Marks, domains: dict[str, str]) -> None:
    for at, heading in zip(_places(domains), domains.values(), strict=True):
        marks.text(at, -10, heading, "center", bold=True)
    if domains:
        start, end = _START - 8, WIDTH + width(domains)
        marks.text((start + end) / 2, -29, "Risk of bias", "center", bold=True)
        marks.rule(start, end, -20)


def _mark(marks: Marks, at: float, y: int, judgement: str) -> None:
    sign, ink, fill, _ = _JUDGEMENTS[judgement]
    marks.add("disc", {"at": at, "fill": fill}, y=y)
    marks.text(at, y, sign, "center", bold=True, ink=ink)


def judgements(marks: Marks, domains: dict[str, str], line: ForestLine, y: int) -> None:
    for at, name in zip(_places(domains), domains, strict=True):
        if line.values.get(name) in _JUDGEMENTS:
            _mark(marks, at, y, line.values[name])


def key(marks: Marks, at: float, y: int) -> int:
    """Returns the place below it."""
    marks.text(at, y, "Risk of bias:")
    at += 76
    for judgement, (*_, meaning) in _JUDGEMENTS.items():
        _mark(marks, at, y, judgement)
        marks.text(at + 10, y, meaning)
        at += round(text_width(meaning, FONT, bold=False)) + 30
    return y + LEADING + 3


def legend(domains: dict[str, str]) -> str:
    return "; ".join(
        f"{letter}: {name.removeprefix(DOMAIN).replace('_', ' ')}"
        for name, letter in domains.items()
        if name != _OVERALL
    )
