"""The two papers' trials, as they would be typed in the form."""

import csv
from collections.abc import Mapping
from decimal import Decimal
from importlib.resources import files
from typing import Any

from trialaccept.plugin.measure import Measure
from trialaccept.web.fields import PRIORS, TRIAL_FIELDS
from trialaccept.web.typed import in_points

_PAPERS = {
    "accept_paper": ("ACCEPT paper: two HIV trials", []),
    "five_step_paper": ("Five-step paper: three trials", list(PRIORS)),
}


def examples(measures: Mapping[str, Measure]) -> list[dict[str, Any]]:
    found = []
    for name, (title, priors) in _PAPERS.items():
        text = (files("trialaccept.web") / "examples" / f"{name}.csv").read_text(encoding="utf-8")
        trials = [_as_typed(row, measures) for row in csv.DictReader(text.splitlines())]
        found.append({"name": name, "title": title, "priors": priors, "trials": trials})
    return found


def _as_typed(row: Mapping[str, str], measures: Mapping[str, Measure]) -> dict[str, str]:
    trial = {name: value for name, value in row.items() if value and name in TRIAL_FIELDS}
    for name in {*in_points(trial, measures), "control_risk"} & set(trial):
        trial[name] = f"{Decimal(trial[name]):%}"
    return {**trial, "form": "published" if "estimate" in trial else "counts"}
