"""Numbers as people read them. This is the only place where anything is rounded."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from trialaccept.core.columns import DEFAULT_ALPHA
from trialaccept.plugin.measure import Measure

BLANK = "–"


def probability(value: float | None) -> str:
    """A percentage that never rounds to certainty."""
    if value is None:
        return BLANK
    if not 0.001 <= value <= 0.999:
        return "<0.1%" if value < 0.5 else ">99.9%"
    return f"{value:.0%}" if 0.01 <= value <= 0.99 else f"{value:.1%}"


def figures(value: float | None, digits: int = 3, *, trim: bool = False) -> str:
    """To `digits` significant figures, in plain notation wherever that is short."""
    if value is None:
        return BLANK
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    if not -5 < magnitude < 9:
        mantissa, exponent = f"{value:.{min(digits, 3) - 1}e}".split("e")
        text = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    else:
        text = f"{value:,.{max(0, digits - 1 - magnitude)}f}"
        text = text.rstrip("0").rstrip(".") if trim and "." in text else text
    return text.replace("-", "−")


def effect(value: float | None, measure: Measure, *, exact: bool = False) -> str:
    """An effect on the natural scale. `exact` is for a value that someone chose, not estimated."""
    if value is None:
        return BLANK
    if exact:
        text = figures(100 * value if measure.proportion else value, 5, trim=True)
    elif measure.proportion:
        digits = 2 if abs(value) < 0.0995 else 3
        while abs(value) < 1 and float(f"{abs(value):.{digits}g}") == 1:
            digits += 1
        text = figures(100 * value, digits)
    else:
        # A limit just short of no effect must not look as if it touched it.
        near = measure.scale == "log" and value != 1 and abs(value - 1) < 0.005
        text = figures(
            value, math.ceil(value) - 1 - math.floor(math.log10(abs(value - 1))) if near else 3
        )
        if (
            "." in text
            and "e" not in text
            and float(text.replace("−", "-").replace(",", "")) == value
        ):
            # A published 0.70 must not gain a digit. A ratio keeps its customary two places.
            whole, places = text.split(".")
            kept = max(len(places.rstrip("0")), 2 if measure.scale == "log" else 1)
            text = f"{whole}.{places[:kept]}"
    return f"{text}%" if measure.proportion else text


def fixed(value: float | None, places: int, positive: bool = False) -> str:
    """To `places` decimals, for a column. A value that must be `positive` never shows as zero."""
    if value is None:
        return ""
    if abs(value) >= 1e9 or places > 8:
        return figures(value)
    if positive and not round(value, places):
        return f"<{10**-places:.{places}f}"
    return f"{value:z,.{places}f}".replace("-", "−")


def aligned(values: Sequence[float | None], most: int | None = None) -> list[str]:
    """All with the fewest decimals that lose nothing, up to `most`: by default two, or
    as many as give a typical value three figures.
    """
    given = [value for value in values if value]
    if most is None:
        typical = sorted(map(abs, given))[len(given) // 2] if given else 1
        most = max(2, 2 - math.floor(math.log10(typical)))
    exact = (n for n in range(most) if all(math.isclose(round(v, n), v) for v in given))
    places = next(exact, most)
    return [fixed(value, places) for value in values]


def padded(texts: Sequence[str]) -> list[str]:
    """To one width, with spaces as wide as a digit and as a comma."""
    longest = max(texts, key=len)
    blank = "".join("\N{PUNCTUATION SPACE}" if c in ",." else "\N{FIGURE SPACE}" for c in longest)
    return [blank[: len(longest) - len(text)] + text for text in texts]


def per_thousand(risk: float) -> str:
    return figures(1000 * risk, 2, trim=True)


def interval(lower: float | None, upper: float | None, measure: Measure) -> str:
    return f"{effect(lower, measure)} to {effect(upper, measure)}"


def level(alpha: float) -> str:
    """The level of an interval, with as many digits as keep it short of 100%."""
    if alpha < 1e-7:
        return ">99.99999%"
    return figures(100 * (1 - alpha), 2 - math.floor(math.log10(alpha)), trim=True) + "%"


def p_value(p: float | None, alpha: float = DEFAULT_ALPHA, log10: float | None = None) -> str:
    """To two figures, or as many more as show on which side of `alpha` it lies."""
    if p is None:
        return BLANK
    if p < 1e-300:
        return power_of_ten(log10) if log10 is not None else "<1e−300"
    digits = next(
        (d for d in range(2, 7) if (float(f"{p:.{d - 1}e}") - alpha) * (p - alpha) > 0), 2
    )
    return figures(p, digits, trim=True)


def power_of_ten(log10: float) -> str:
    """A number that a float may be unable to hold, from its logarithm."""
    if abs(log10) < 300:
        return figures(10**log10, 2, trim=True)
    if abs(log10) > 1e12:  # the logarithm has no digits left for the number's own
        return ">1e300" if log10 > 0 else "<1e−300"
    return f"{10 ** (log10 % 1):.1f}e{math.floor(log10)}".replace("-", "−")


def number_needed(row: Mapping[str, Any]) -> str:
    """After Altman: an interval that spans no effect runs through infinity."""
    value, first, second = (row[name] for name in ("nnt", "nnt_lower", "nnt_upper"))

    def size(number: float) -> str:
        return figures(abs(number), 2)

    if first > 0 > second:
        limits = f"{size(first)} to ∞ to benefit, and {size(second)} to ∞ to harm"
    else:
        limits = " to ".join(map(size, sorted((first, second), key=abs)))
    kind = "treat" if value > 0 else "harm"
    return f"Number needed to {kind} {size(value)} ({level(row['alpha'])} CI {limits})"


def short_name(measure: Measure) -> str:
    return next((alias for alias in measure.aliases[:1] if alias.isupper()), measure.title)


def percent_of(part: float) -> str:
    """A share, which is never rounded to none or to all."""
    return f"{part:.0%}" if 0.01 <= part <= 0.99 or part in (0, 1) else probability(part)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
