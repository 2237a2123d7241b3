"""Cells that hold several values: 0.76 (0.60–0.95), 12/50, 12.5 (3.1) and p=0.02.

Each function gives plain text by column, or None if the cell cannot be read in exactly one way.
"""

import re

from trialaccept.reading.values.numbers import OPEN_LIMIT, Style, plain_number, unmarked

Parts = dict[str, str]

MAX_LENGTH = 200
_SEPARATOR = re.compile(r" ?(?:\bto\b|[;,~]|\.\.) ?|(?<=[\d%a-z∞.])-| - ", re.I)
_RESULT = re.compile(
    r"(?:(?P<measure>[a-z][a-z .'-]*?)[ :=,]*)??"
    r"(?P<estimate>[-+]?[\d.,' ]*\d(?:e[-+]?\d+)? ?%?)"
    r"(?: ?[(\[] ?|[;,]? (?=(?:\d+(?:[.,]\d+)? ?% ?)?CI))(?P<limits>[^()\[\]]*?)"
    r"(?:[)\]]?[;,]? ?(?P<p>p ?[=<>≤≥][^()\[\]]*))?[)\]]?",
    re.I,
)
_LEVEL = re.compile(r"^(?:(\d+(?:[.,]\d+)?) ?% ?)?(?:CI|confidence interval)[ :,=]*", re.I)
_FRACTION = re.compile(r"([^/()]+?) ?(?:/|(?:out )?of) ?([^/()]+?)(?: ?\([\d., ]+%?\))?", re.I)
_PAIR = re.compile(r"([^()±]+?) ?(?:\((?:S[DE] ?[=:]? ?)?([^()]+)\)|(?:±|\+/-) ?(.+))", re.I)


def _all_numbers(parts: dict[str, str | None]) -> Parts | None:
    return None if None in parts.values() else {k: v for k, v in parts.items() if v}


def _limit(text: str, style: Style) -> str | None:
    """An open limit, such as NE or <0.01, stays as it is typed."""
    return text if re.fullmatch(OPEN_LIMIT, text, re.I) else plain_number(text, style)


def interval(cell: str, style: Style) -> Parts | None:
    """ "0.60–0.95", "(0.60, 0.95)" or "95% CI 0.60 to 0.95"."""
    text, parts = unmarked(cell).strip("()[] "), {}
    if level := _LEVEL.match(text):
        text = text[level.end() :].strip("()[] ")
        parts = {"ci_level": level[1].replace(",", ".")} if level[1] else {}
    readings = set()
    for mark in _SEPARATOR.finditer(text):
        limits = [
            _limit(side.strip(), style) for side in (text[: mark.start()], text[mark.end() :])
        ]
        if limits[0] and limits[1]:
            readings.add((limits[0], limits[1]))
    if len(readings) != 1:
        return None
    return parts | dict(zip(("ci_lower", "ci_upper"), readings.pop(), strict=True))


def result(cell: str, style: Style) -> Parts | None:
    """An estimate with its interval, and perhaps its measure, level and P."""
    match = _RESULT.fullmatch(unmarked(cell))
    if not match:
        return None
    estimate, limits = plain_number(match["estimate"], style), interval(match["limits"], style)
    p = p_value(match["p"]) if match["p"] else {}
    if estimate is None or limits is None or p is None:
        return None
    parts = {"estimate": estimate, **limits}
    values = ("estimate", "ci_lower", "ci_upper")
    if any(parts[name].endswith("%") for name in values):
        # The unit is often written once for all three.
        parts |= {n: parts[n] + "%" for n in values if parts[n][-1].isdigit()}
    return parts | p | ({"measure": match["measure"]} if match["measure"] else {})


def p_value(cell: str) -> Parts | None:
    """ "p=0.02", "<.001" or "0.03*". A P is never in the thousands."""
    match = re.fullmatch(r"(?:p(?:[ -]?value)?)? ?(=|<=?|>=?|≤|≥)? ?(.*?)\**", unmarked(cell), re.I)
    number = match and plain_number(match[2], Style("decimal", "decimal"))
    return {"p_value": (match[1] or "").lstrip("=") + number} if match and number else None


def counts(cell: str, style: Style, arm: str) -> Parts | None:
    """ "12/50", "12/50 (24%)" or "12 (24%)"."""
    text = unmarked(cell)
    if match := _FRACTION.fullmatch(text):
        events, n = (plain_number(part, style, count=True) for part in match.groups())
        return _all_numbers({f"events_{arm}": events, f"n_{arm}": n})
    match = re.fullmatch(r"([^()]+?) ?\((?:[\d., ]+%|\d+[.,]\d)\)", text)
    return match and _all_numbers({f"events_{arm}": plain_number(match[1], style, count=True)})


def pair(cell: str, style: Style, first: str, second: str) -> Parts | None:
    """ "12.5 (3.1)" or "12.5 ± 3.1", where the header says what the second number is."""
    match = _PAIR.fullmatch(unmarked(cell))
    if not match:
        return None
    spread = match[2] or match[3]
    named = re.search(r"\(S([DE])", cell, re.I)
    if named and not second.startswith(f"s{named[1].lower()}"):
        return None
    return _all_numbers({first: plain_number(match[1], style), second: plain_number(spread, style)})
