"""What became of the rows, in the manner of a PRISMA diagram."""

from typing import NamedTuple

from trialaccept.core.settings import Settings
from trialaccept.present.run.study import Study
from trialaccept.present.shared.numbers import listed

# Each stage, with the fates of the rows that do not reach it.
_STAGES = {
    "Rows read": {},
    "Rows analysed": {"rejected": "Rejected, each with its reason"},
    "Rows in pools": {
        "excluded": "Excluded",
        "in_no_total": "In no total of the review",
    },
    "Results pooled": {
        "replaced": "Subgroups of a trial that has a row for its whole",
        "repeated": "Listed again",
        "not_estimable": "Not estimable, as when neither arm has an event",
        "pool_without_result": "In a pool that has no result",
    },
    "Effects pooled": {"merged": "Merged or averaged into another row of their trial"},
}


class Stage(NamedTuple):
    """`left` are the rows that left just before it, by the reason why."""

    title: str
    rows: int
    left: dict[str, int]


def stages(study: Study) -> list[Stage]:
    fates = dict(study.ours("row_account").collect().rows())
    if not fates:
        return []
    rows, reached = fates["read"], []
    for title, reasons in _STAGES.items():
        left = {
            f"{text}: {selection(study.context.settings)}" if fate == "excluded" else text: count
            for fate, text in reasons.items()
            if (count := fates[fate])
        }
        rows -= sum(left.values())
        reached.append(Stage(title, rows, left))
    return reached


def selection(settings: Settings) -> str:
    """Which rows `exclude` and `only` leave out, or nothing."""

    def said(values: tuple[str, ...]) -> str:
        return " or ".join(value or "blank" for value in values)

    rules = [f"whose {name} is {said(values)}" for name, values in settings.exclude.items()]
    rules += [f"whose {name} is other than {said(v)}" for name, v in settings.only.items()]
    return listed([f"rows {rule}" for rule in rules]) if rules else ""
