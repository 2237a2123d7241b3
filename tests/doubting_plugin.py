"""A reader of invented `.arms` files, which do not say which arm is the control.

Each line is a trial, then the name, events and patients of each of its two arms.
"""

import polars as pl

from trialaccept import InputError, Reader, Sheet, hookimpl
from trialaccept.toolkit import Decisions, Doubt, Reading

COLUMNS = ["trial", "events_treatment", "n_treatment", "events_control", "n_control"]


def read_arms(path, options):
    decisions, rows, problems = Decisions(options.answers), [], []
    for line, text in enumerate(path.read_text().splitlines(), 1):
        trial, *cells = text.split(",")
        arms = cells[:3], cells[3:]
        readings = [
            Reading(
                control[0],
                f"in {trial}, {control[0]} is the control",
                [*treatment[1:], *control[1:]],
                evidence="its name says" if control[0] == "placebo" else None,
            )
            for treatment, control in (arms, arms[::-1])
        ]
        question = f"{trial} compares {cells[0]} with {cells[3]}. Which is the control?"
        reading = decisions.decide(Doubt("control", question, readings, trial, lines=[line]))
        rows.append([trial, *(reading.value if reading else [None] * 4)])
        problems.append(None if reading else question)
    if all(problems):
        raise InputError("no trial has a known control.", questions=decisions.questions)
    cells = pl.DataFrame(rows, schema=COLUMNS, orient="row")
    yield Sheet(cells, problems=pl.Series(problems, dtype=pl.String), decisions=decisions)


@hookimpl
def trialaccept_readers():
    return [Reader("arms", [".arms"], read_arms)]
