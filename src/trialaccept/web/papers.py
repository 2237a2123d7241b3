"""The two papers' trials, as they would be typed in the form."""

import csv
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from trialaccept.core.columns import DESCRIBED
from trialaccept.plugin.measure import Measure
from trialaccept.web.clinician import as_fields

_PAPERS = {
    "accept_paper": ("Two HIV trials", []),
    "five_step_paper": ("The five-step paper", ["sceptical", "enthusiastic", "pessimistic"]),
}


def examples(measures: Mapping[str, Measure]) -> list[dict[str, Any]]:
    papers = []
    for name, (title, priors) in _PAPERS.items():
        text = (files("trialaccept.web") / "examples" / f"{name}.csv").read_text(encoding="utf-8")
        trials = [_as_typed(row, measures) for row in csv.DictReader(text.splitlines())]
        papers.append({"name": name, "title": title, "priors": priors, "trials": trials})
    return papers


def _as_typed(row: Mapping[str, str], measures: Mapping[str, Measure]) -> dict[str, str]:
    cells = {name: cell for name, cell in row.items() if cell and name in DESCRIBED}
    return {"aim": "better", **as_fields(cells, measures)}
