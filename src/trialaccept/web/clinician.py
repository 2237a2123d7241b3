"""From the form's questions to a row's cells. The signs are worked out here, and never asked for.

A trial that answers `aim` types a risk difference in percentage points, and its margin, planned
effect and worthwhile benefit as sizes.
"""

from collections.abc import Mapping
from decimal import Decimal

from trialaccept.core.errors import InputError
from trialaccept.plugin.measure import Measure
from trialaccept.reading.values.numbers import Style, plain_number
from trialaccept.web.typed import Problem, Trial, in_points

_NO_DIRECTION = "Say whether the outcome is good or bad, so that the side of harm is known."


class _Unreadable(Exception):
    pass


def as_cells(
    trial: Trial, measures: Mapping[str, Measure], index: int
) -> tuple[Trial, list[Problem]]:
    if "aim" not in trial:
        return trial, []
    cells = {**trial, "trial": trial.get("trial") or f"Trial {index + 1}"}
    problems: list[Problem] = []
    aim, margin = cells.pop("aim"), cells.pop("margin", None)
    for name in in_points(cells, measures):
        items = [item.strip() for item in (cells.get(name) or "").split(";") if item.strip()]
        cells[name] = ";".join(item if item.endswith("%") else f"{item}%" for item in items) or None
    measure, side = measures.get(cells.get("measure") or ""), cells.get("benefit")
    if measure is None:
        return cells, problems
    planned = measures.get(cells.get("expected_measure") or "", measure)
    sizes = (
        {"margin": (margin, measure)}
        if aim != "better"
        else {"expected_effect": (cells.get("expected_effect"), planned)}
    )
    for name, (typed, its_measure) in {**sizes, "mcid": (cells.get("mcid"), measure)}.items():
        try:
            if not typed and name == "margin":
                raise _Unreadable("Fill this in.")
            if not typed:
                continue
            lower, higher = _both_sides(typed, its_measure)
            if name == "margin" and aim == "equivalent":
                cells["unacceptable"] = f"{lower};{higher}"
            elif not side:
                problems.append(Problem(_NO_DIRECTION, "benefit", index))
                cells[name] = None
            elif name == "margin":
                cells["unacceptable"] = higher if side == "lower" else lower
            else:
                cells[name] = lower if side == "lower" else higher
        except _Unreadable as error:
            problems.append(Problem(str(error), name, index))
            cells[name] = None
    cells.pop("margin", None)
    return cells, list(dict.fromkeys(problems))


def _both_sides(typed: str, measure: Measure) -> tuple[str, str]:
    """The effects of this size below and above no effect."""
    number = plain_number(typed.strip().lstrip("±"), Style("decimal", "unknown"))
    try:
        size = abs(Decimal((number or "").removesuffix("%")))
    except ArithmeticError:
        raise _Unreadable("Type one number, with a point for decimals.") from None
    if measure.scale == "log":
        if "%" in typed or "-" in str(number) or not Decimal("0.2") < size < 5 or size == 1:
            raise _Unreadable("Type a ratio, such as 1.3 for 30% more or 0.8 for 20% less.")
        lower, higher = sorted((size, 1 / size))
        return f"{lower:.15g}", f"{higher:.15g}"
    if not size:
        raise _Unreadable("Type a size above zero.")
    unit = "%" * measure.proportion
    return f"-{size:f}{unit}", f"{size:f}{unit}"


def as_fields(cells: Mapping[str, str], measures: Mapping[str, Measure]) -> dict[str, str]:
    """The reverse, for the data of a pasted sentence or an example."""
    fields = {**cells, "form": "published" if "estimate" in cells else "counts"}
    if fields["form"] == "counts":
        fields.setdefault("measure", "risk_difference")
    for name in in_points(fields, measures):
        if name in fields:
            typed = fields[name]
            fields[name] = typed[:-1] if typed.endswith("%") else f"{Decimal(typed).scaleb(2):f}"
    if fields.setdefault("measure", "") not in ("", *measures):
        # Left blank, the user would choose a ratio for numbers that are its logs.
        raise InputError("The form takes a ratio itself, and not its log. Give the ratio.")
    if margin := abs(Decimal(fields.pop("unacceptable", "0"))):
        fields |= {"aim": "not_worse", "margin": f"{margin:f}"}
    return fields
