"""Recognising a table with a row for each patient, which needs a config to be read."""

import json
import re
from collections.abc import Sequence

from trialaccept.core.arm_names import mentions_control
from trialaccept.core.columns import ARMS, slug
from trialaccept.core.internal import ORIGIN
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import Header
from trialaccept.reading.headers.vocabulary import ARM_LABELS
from trialaccept.reading.headers.words import words_of

_FEWEST = 8  # rows for each arm
_ARM = re.compile(r"^(trt|treat|arm|group|rx|random|alloc)|_(arm|group|treatment)$")
_TIME = re.compile(r"^aval$|time|days|months|years|futime")
_EVENT = re.compile(r"status|event|death|died|dead|outcome|respon|improved|relapse|success|cure")


def pointer(headers: Sequence[Header], contents: Contents, file: str) -> str | None:
    """What to do with such a table, with a section to start from; None for any other."""
    cells = contents.cells
    summaries = sum(
        (h.column or "").endswith(ARMS) or h.meaning.role == "ci_lower" for h in headers
    )
    if summaries > 1:
        return None
    names = {header: slug(header) for header in cells.columns[:300] if header not in ORIGIN}
    levels = {header: sorted(set(contents.sample(header))) for header in names}
    arms = [
        header
        for header, name in names.items()
        if (name in ARM_LABELS or _ARM.search(name))
        and 2 <= len(levels[header]) <= min(8, cells.height / _FEWEST)
    ]
    sized = any(words_of(h)[:1] in (["n"], ["sd"]) or words_of(h) == ["total"] for h in names)
    if not arms or sized or "ni" in names.values():
        return None
    arm = min(
        arms,
        key=lambda h: ARM_LABELS.index(names[h]) if names[h] in ARM_LABELS else len(ARM_LABELS),
    )
    control = next((x for x in levels[arm] if mentions_control(x)), levels[arm][0])

    def first(pattern: str | re.Pattern[str], *, binary: bool) -> str | None:
        fitting = (h for h, name in names.items() if h != arm and re.search(pattern, name))
        return next((h for h in fitting if (len(levels[h]) <= 3) == binary), None)

    time, censored = first(_TIME, binary=False), first("cnsr|censor", binary=True)
    event = first(_EVENT, binary=True)
    outcome = {
        "measure": "mean_difference",
        "value": first("^(aval|chg)$|score", binary=False) or "HEADER",
    }
    if time and (censored or event):
        ending = {"censored": censored} if censored else {"event": event or ""}
        outcome = {"measure": "hazard_ratio", "time": time, **ending}
    elif event:
        outcome = {"measure": "risk_difference", "event": event}
    keys = {"path": file, "trial": "NAME", "arm": arm, "control": control, **outcome}
    section = "\n".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()
    )
    return (
        "it seems to have a row for each patient, which is read through a config. Save this as "
        f"trial.toml, check each line, and run that:\n[[patients]]\n{section}"
    )
