"""Numbers as people write them, brought to one plain spelling that keeps their digits."""

import re
from dataclasses import dataclass
from typing import Literal

import polars as pl

# Stands in for a number that could be read two ways. Validation rejects it, naming --decimal.
AMBIGUOUS = "ambiguous"

# A limit that is not known, has no end, or is only bounded. Match it without regard to case.
OPEN_LIMIT = (
    r"n[./]?[acder]\.?|not (?:estimable|evaluable|calculable|reached|reported|available)"
    r"|[-−+]?(?:inf(?:inity|inite)?\.?|∞)|[<>≤≥]=? ?[-−+]?[\d.,· ]*\d ?%?"
)

Mark = Literal["decimal", "thousands", "unknown"]

_SPELLING = str.maketrans(
    {
        **dict.fromkeys("−‒–—‐‑﹣－", "-"),
        **dict.fromkeys("·∙•⋅．", "."),
        **dict.fromkeys("\u00a0\u2007\u2009\u202f", " "),
        **dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff"),
        **{chr(0xFF10 + digit): str(digit) for digit in range(10)},
        "’": "'",
        "％": "%",
    }
)
_HALF_UNITS = pl.Series([float(f"5e{-places - 1}") for places in range(-300, 301)])
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_NUMBER = re.compile(r"([+-]?) ?([\d.,' ]*\d[.]?)(?:[eE]([+-]?\d+))? ?(%?)", re.ASCII)
_POWER = re.compile(r" ?[×x*] ?10(?:\^([+-]?\d+)|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(-\d+))")
_MARK = "[*†‡§¶‖⁰¹²³⁴-⁹⁽⁾ⁱⁿʰ-ʸˡ-ˣᴬ-ᵡᶜ-ᶿ]"
_MARKS = f"{_MARK}(?:(?:[⁻˒]|, ?)?{_MARK})*"
# Never between digits, which would then run together.
_FOOTNOTE = re.compile(rf"^{_MARKS} ?|(?<=[\d%)\]A-Z]) ?{_MARKS}(?! ?[.,]?\d)")
# 1,234 or 1.234: the only shape in which one mark can be either kind.
_EITHER = r"[1-9]\d{0,2}[.,]\d{3}"


@dataclass(frozen=True)
class Style:
    """What a point and a comma mean in 1.234 and 1,234. `sure` is false if nothing showed it."""

    point: Mark = "decimal"
    comma: Mark = "unknown"
    sure: bool = False


def respelt(cell: str) -> str:
    """With ASCII signs, marks and spaces."""
    return " ".join(cell.translate(_SPELLING).split()).lstrip("'")


def unmarked(cell: str) -> str:
    """Respelt, with ×10⁻³ as e-3, and without footnote marks such as *, † or ¹."""
    text = _POWER.sub(lambda m: "e" + (m[1] or m[2] or m[3]).translate(_RAISED), respelt(cell))
    return _FOOTNOTE.sub("", text)


def plain_number(cell: str, style: Style, *, count: bool = False) -> str | None:
    """Text that `float` reads (but for a closing %), `AMBIGUOUS`, or None for no number."""
    match = _NUMBER.fullmatch(unmarked(cell))
    if not match:
        return None
    sign, digits, exponent, percent = match.groups()
    if re.fullmatch(_EITHER, digits) and not exponent:
        mark = style.point if "." in digits else style.comma
        if count and mark == "unknown" and "," in digits:
            mark = "thousands"
        elif count and "." in digits and not digits.endswith("000"):
            mark = "thousands" if style.comma == "decimal" else "unknown"
        elif count and not style.sure:
            # 12.000 may be twelve saved as a float, or twelve thousand.
            mark = "unknown"
        if mark == "unknown":
            return AMBIGUOUS
        whole, fraction = (
            (digits[:-4] + digits[-3:], "") if mark == "thousands" else (digits[:-4], digits[-3:])
        )
    else:
        last = max(digits.rfind("."), digits.rfind(","))
        is_decimal = last >= 0 and digits.count(digits[last]) == 1
        whole, fraction = (digits[:last], digits[last + 1 :]) if is_decimal else (digits, "")
        grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}([.,' ])(?:\d{3}\1|\d{2}(?=,),)*\d{3}", whole)
        if not grouped or not re.fullmatch(r"\d*", fraction):
            return None
        whole = re.sub(r"\D", "", whole)
    return (
        sign
        + whole
        + (f".{fraction}" if fraction else "")
        + (f"e{exponent}" if exponent else "")
        + percent
    )


def _shows_decimal(mark: str) -> str:
    """A number in which this mark cannot be a thousands separator."""
    mark, edge = re.escape(mark), r"(?:^|[^\d.,])"
    other = r"\." if mark == "," else ","
    last = r"(?:$|[^\d.,]|[.,](?:$|\D))"
    by_whole = rf"(?:0|\d{{4,}}|\d+(?:{other}\d{{3}})+){mark}\d+"
    by_fraction = rf"\d+{mark}(?:\d\d?|\d{{4,}})"
    return f"{edge}(?:{by_whole}|{by_fraction}){last}"


def style_of(cells: list[pl.Series], chosen: str | None, *, decimal_point: bool) -> Style:
    """From the user's choice, or else from the numbers that can be read only one way."""
    if chosen is None:
        comma = any(_any(c, _shows_decimal(",")) for c in cells if _any(c, ",", literal=True))
        samples = [*(c.head(1000) for c in cells), *cells]
        point = any(_any(sample, _shows_decimal(".")) for sample in samples)
        if comma and point and not decimal_point:
            return Style("unknown", "unknown")
        if not comma and (decimal_point or not point):
            return Style(sure=decimal_point)
        chosen = "," if comma else "."
    if chosen == ".":
        return Style("decimal", "thousands", sure=True)
    return Style("decimal" if decimal_point else "thousands", "decimal", sure=True)


def _any(cells: pl.Series, pattern: str, *, literal: bool = False) -> bool:
    return bool(cells.str.contains(pattern, literal=literal).any())


def needs_reading(cells: pl.Series, style: Style, *, count: bool) -> pl.Series:
    """The cells that are not already plain numbers."""
    odd = cells.cast(pl.Float64, strict=False).is_null() & cells.is_not_null()
    if style.point != "decimal" or (count and _any(cells, ".", literal=True)):
        odd |= cells.str.contains(r"\.\d{3}").fill_null(False)
    return odd


def half_units(cells: pl.Series) -> pl.Series:
    """Half a unit in the last digit of a number as typed: 0.005 for "0.97"."""
    if cells.has_nulls():
        filled = cells.is_not_null().arg_true()
        return _HALF_UNITS.clear(len(cells)).scatter(filled, half_units(cells.drop_nulls()))
    last = cells.str.len_bytes().cast(pl.Int64) - 1
    places = (last - cells.str.find(".", literal=True)).fill_null(0)
    scaled = cells.str.contains("[eE%]").arg_true()
    if len(scaled):
        pattern = r"^[^.eE%]*\.?(\d*)(?:[eE]([+-]?\d+))?\s*(%?)$"
        parts = cells.gather(scaled).str.extract_groups(pattern).struct
        written = parts.field("2").cast(pl.Int64, strict=False).fill_null(0)
        digits, percent = (parts.field(n).str.len_bytes().cast(pl.Int64) for n in ("1", "3"))
        places = places.scatter(scaled, digits + 2 * percent - written)
    return _HALF_UNITS.gather(places.clip(-300, 300) + 300)
