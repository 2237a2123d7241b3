"""What a number format adds to a cell's meaning (ECMA-376, part 1, section 18.8.31).

A value keeps all of its digits. Its format can add zeros, a percent sign, a minus or a bound.
"""

import operator
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from trialaccept_readers._worksheet import MISFORMATTED

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|e[+-]0+|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d*\.?\d+)\]")
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">": operator.gt,
    ">=": operator.ge,
    "<>": operator.ne,
}
_DIGITS = ("0", "#", "?", "general")


@dataclass(frozen=True)
class _Section:
    """The part of a format, between semicolons, that serves some range of values."""

    condition: tuple[str, float] | None
    before: str  # literal text
    digits: str
    after: str
    percents: int  # each multiplies by 100, which a literal % does not
    coloured: bool

    @property
    def misleads(self) -> bool:
        """Whether it shows another number: in thousands with no unit, or with digits added."""
        return bool(
            (re.search(r",(\.|$)", self.digits) and not re.match(r"[^\W\d]", self.after))
            or re.search(r"\d[.,]?$", self.before)
            or re.match(r"[.,]?\d|[‰‱]|[×x*] ?10|[eE][-+]?\d", self.after)
            or self.percents > 1
        )


def _literal(tokens: list[str]) -> str:
    shown = (token for token in tokens if token[0] not in "[_*" and token != "%")
    return "".join(t[1:] if t[0] == "\\" else t.strip('"') for t in shown).strip()


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token.lower() if token[0] in "Gg" else token)
    return [_section(tokens) for tokens in parts[:3]]  # a fourth is for text


def _section(tokens: list[str]) -> _Section:
    at = [i for i, t in enumerate(tokens) if t in _DIGITS or re.fullmatch("[eE][+-]0+", t)]
    start, end = (at[0], at[-1] + 1) if at else (0, 0)
    start -= tokens[start - 1 : start] == ["."]
    while at and tokens[end : end + 1] in ([","], ["."]):
        end += 1
    condition = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    return _Section(
        (condition[1], float(condition[2])) if condition else None,
        _literal(tokens[:start]),
        "".join(tokens[start:end]),
        _literal(tokens[end:]),
        tokens.count("%"),
        any(re.match(r"\[[A-Za-z]{3}", token) for token in tokens),
    )


def _serving(value: float, sections: list[_Section]) -> tuple[_Section, bool]:
    """A value's section, and whether that is the one for negatives, which drops their sign."""
    if any(section.condition for section in sections):
        met = (
            s for s in sections if not s.condition or _TESTS[s.condition[0]](value, s.condition[1])
        )
        return next(met, sections[-1]), False
    if value < 0 and len(sections) > 1:
        return sections[1], True
    return sections[2 if value == 0 and len(sections) > 2 else 0], False


def _padded(text: str, digits: str) -> str:
    """With the zeros that show its precision, unless that would round it."""
    pattern = re.fullmatch(r"[#?,]*([0,]*)(?:\.(0*)[#?]*)?([eE][+-]0+)?", digits)
    if not pattern:
        return text
    whole, places = pattern[1].count("0"), len(pattern[2] or "")
    width = whole + places + bool(places) + text.startswith("-")
    padded = format(float(text), f".{places}e" if pattern[3] else f"0{width}.{places}f")
    return padded if float(padded) == float(text) else text


@lru_cache(maxsize=1 << 16)
def formatted(value: float, code: str) -> str:
    sections = _sections(code)
    section, unsigned = _serving(value, sections)
    if not section.digits:
        # Words stand in for the number, as "-" does for zero, or "<0.001" for a small P.
        section, unsigned = next((s for s in sections if s.digits), _section(["general"])), False
    minus = bool(re.search(r"[-−–]\W{0,2}$", section.before))
    signed = (
        minus or section.coloured or re.search("[(▲△▼↓]", section.before) or "-" in section.after
    )
    if section.misleads or (unsigned and not signed):
        return MISFORMATTED
    value = -value if minus and value > 0 and section is sections[0] else value
    text = f"{float(Decimal(f'{value:.15g}').scaleb(2 * section.percents)):.15g}"
    percent = section.percents or section.after.startswith(("%", "％")) or section.before == "%"
    bound = section.before if section.before in ("<", ">", "≤", "≥") else ""
    return bound + _padded(text, section.digits) + "%" * bool(percent)


def date_parts(code: str) -> set[str]:
    """Which of d, m and y a format shows."""
    return set(map(str.lower, _TOKEN.findall(code))) & set("dmy")


def matters(code: str) -> bool:
    """Whether it can change a cell's text, or shows a date with a part left out."""
    if parts := date_parts(code):
        return len(parts) == 2
    return code.lower() not in ("", "general", "0", "#,##0", "@")
