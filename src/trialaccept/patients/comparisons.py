"""Splitting a table of patients into comparisons of two arms, each a row of cells.

A row carries its patients in `_patients` until the fitting stage, which drops them.
"""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialaccept.core.errors import InputError
from trialaccept.core.settings import PatientSection
from trialaccept.patients.events import events
from trialaccept.patients.table import Coded, PatientTable
from trialaccept.stats.arrays import Bools, Floats, Ints, grouped

# More levels than this are not arms or subgroups, and their labels could identify patients.
MAX_LEVELS = 50
_MOST_TERMS = 1000


@dataclass(frozen=True)
class Columns:
    """What the models need, for every patient. `values` has the outcome, time and covariates."""

    values: list[Floats]
    complete: Bools
    strata: Ints
    covariates: list[tuple[str, bool]]


def comparisons(
    table: PatientTable, section: PatientSection, design: dict[str, str]
) -> tuple[pl.DataFrame, list[str]]:
    """The rows, and what the user should know about them."""
    table = _filtered(table, section)
    labels = {
        label: _present(table, column)
        for label, column in (("trial", section.trial_column), ("outcome", section.outcome_column))
        if column
    }
    columns = _columns(table, section)
    arm = _without_strays(_few(table, section.arm, labels.get("trial")), columns)
    control, treated = (
        _arm(table, section.arm, arm, name) for name in (section.control, section.treatment)
    )
    subgroups = {name: _few(table, name) for name in section.subgroups}
    unit = np.zeros(table.frame.height, dtype=np.int64)
    for coded in labels.values():
        unit *= len(coded.levels)
        unit += coded.codes
    messages, notes = _check_subjects(table, section, unit)
    if unassigned := int((arm.codes < 0).sum()):
        messages.append(f"{unassigned:,} patients have no {section.arm} and were left out.")
        notes.append("patients_without_arm")
    for name, coded in subgroups.items():
        if unplaced := int(coded.missing.sum()):
            messages.append(
                f"{unplaced:,} patients have a blank or NA {name}, and are in no subgroup."
            )

    rows = []
    for at in grouped(unit):
        shared = {label: coded.levels[coded.codes[at[0]]] for label, coded in labels.items()}
        progress, assumed = _progress(section, design, columns, at)
        for row in _pairs(arm, control, treated, subgroups, columns, at, section):
            row["_source_notes"] = ";".join([*notes, *assumed, *row["_source_notes"]])
            rows.append({**section.cells, **shared, **progress, **row})
    if (
        section.trial_column
        and len(labels["trial"].levels) > 1
        and all("_patients" not in row for row in rows)
    ):
        raise InputError("no trial has both arms. Check arm, control and trial_column.")
    packed = pl.Series("_patients", [row.pop("_patients", None) for row in rows], pl.Binary)
    return pl.DataFrame(rows, infer_schema_length=None).with_columns(packed), messages


def _filtered(table: PatientTable, section: PatientSection) -> PatientTable:
    if table.frame.is_empty():
        raise InputError("it has no patients.")
    for name, wanted in section.where.items():
        for value in wanted:
            if not table.matches(name, [value]).any():
                found = table.labels(name).sorted().levels
                known = f" It holds {found}." if len(found) <= 12 else ""
                raise InputError(f"no patient has {name} = {value!r}. Check `where`.{known}")
    for name, wanted in section.where.items():
        table = table.filter(table.matches(name, wanted))
    if table.frame.is_empty():
        raise InputError("no patient meets every condition. Check `where`.")
    return table


def _present(table: PatientTable, name: str) -> Coded:
    labels = table.labels(name)
    if labels.missing.any():
        line = table.lines.filter(labels.missing)[0]
        raise InputError(f"line {line}: {name} is blank. Fill it in, or remove the row.")
    return labels


def _few(table: PatientTable, name: str, trial: Coded | None = None) -> Coded:
    coded = table.labels(name).sorted()
    allowed = MAX_LEVELS * (len(trial.levels) if trial else 1)
    if len(coded.levels) > allowed or len(coded.levels) == table.frame.height > 4:
        raise InputError(
            f"{name} has {len(coded.levels):,} different values, which is too many for arms or "
            "subgroups. Group them, or check the column's name."
        )
    return coded


def _without_strays(arm: Coded, columns: Columns) -> Coded:
    """A lone label with no outcome is a footnote, not an arm, and its text may name a patient."""
    size = np.bincount(arm.codes + 1, minlength=len(arm.levels) + 1)[1:]
    lone = arm.codes[np.isnan(columns.values[0]) & ~arm.missing]
    strays = {arm.levels[code] for code in np.unique(lone) if size[code] == 1}
    return arm.renamed(lambda level: None if level in strays else level)


def _arm(table: PatientTable, column: str, arm: Coded, name: str | None) -> int | None:
    """The code of the named arm, or -2 if no patient is in it."""
    if name is None:
        return None
    if len(alike := [level for level in arm.levels if level.lower() == name.lower()]) > 1:
        raise InputError(f"{column} holds {alike}, which differ only in case. Spell them one way.")
    members = arm.codes[table.matches(column, [name])]
    return int(members[0]) if len(members) and members[0] >= 0 else -2


def _columns(table: PatientTable, section: PatientSection) -> Columns:
    values = [table.numbers(section.value).to_numpy() if section.value else events(table, section)]
    if section.time:
        time = table.numbers(section.time)
        if (time < 0).any():
            line = table.lines.filter(time < 0)[0]
            raise InputError(
                f"line {line}: {section.time} is negative. Correct it, or use --missing."
            )
        values.append(time.to_numpy())
    covariates = [(n, n in section.factors or table.is_factor(n)) for n in section.covariates]
    for name, is_factor in covariates:
        codes = table.labels(name).sorted().codes if is_factor else None
        values.append(
            table.numbers(name).to_numpy() if codes is None else np.where(codes < 0, np.nan, codes)
        )
    complete: Bools = np.logical_and.reduce([~np.isnan(column) for column in values])
    strata = np.zeros(len(complete), dtype=np.int64)
    for name in section.strata:
        coded = table.labels(name).sorted()
        complete &= coded.codes >= 0
        strata = np.unique(strata * (len(coded.levels) + 1) + coded.codes, return_inverse=True)[1]
    return Columns(values, complete, strata, covariates)


def _check_subjects(
    table: PatientTable, section: PatientSection, unit: Ints
) -> tuple[list[str], list[str]]:
    """Repeats are an error in a named subject column, and a warning in CDISC's own."""
    name = section.subject or ("USUBJID" if "USUBJID" in table.frame else None)
    if name is None:
        return [], []
    subjects = table.column(name).cast(pl.String).str.strip_chars()
    keys = pl.DataFrame({"unit": unit, "subject": subjects})
    repeated = keys.is_duplicated() & subjects.is_not_null()
    if not repeated.any():
        return [], []
    problem = (
        f"it has {keys.height:,} rows for {keys.n_unique():,} subjects (the first repeat is at "
        f"line {table.lines.filter(repeated)[0]}). Keep one row for each with `where`, or name an "
        "outcome_column."
    )
    if section.subject:
        raise InputError(problem)
    return [problem], ["subjects_repeated"]


def _progress(
    section: PatientSection, design: dict[str, str], columns: Columns, at: Ints
) -> tuple[dict[str, str], list[str]]:
    """The whole trial's size and events, where a planned one is waiting for them."""
    reached = {"n": len(at)}
    if not section.value and "planned_events" in design:
        reached["events"] = int(np.nansum(columns.values[0][at]))
    cells = {
        name: str(count)
        for name, count in reached.items()
        if f"planned_{name}" in design and not {name, "population"} & set(design)
    }
    return cells, ["progress_from_patients"] * bool(cells)


def _identifier(section: PatientSection, columns: Columns, cases: Ints) -> str | None:
    """Why a factor has too many levels among these patients to be given a term for each."""
    own = columns.values[len(columns.values) - len(columns.covariates) :]
    factors = {
        name: codes
        for (name, is_factor), codes in zip(columns.covariates, own, strict=True)
        if is_factor
    }
    if section.strata and not section.time:  # a Cox model needs no term for a stratum
        factors[" with ".join(section.strata)] = columns.strata.astype(float)
    for name, codes in factors.items():
        levels = len(np.unique(codes[cases]))
        if levels > min(max(MAX_LEVELS, len(cases) / 2), _MOST_TERMS):
            return (
                f"{name} has {levels:,} different values among {len(cases):,} patients, as an "
                "identifier would. Do not adjust for it, or group its values."
            )
    return None


def _pairs(
    arm: Coded,
    control: int | None,
    treated: int | None,
    subgroups: dict[str, Coded],
    columns: Columns,
    at: Ints,
    section: PatientSection,
) -> Iterator[dict[str, Any]]:
    """One trial's rows: each arm against control, overall and then in each subgroup."""
    arms = arm.codes[at]
    others = [int(code) for code in np.flatnonzero(np.bincount(arms + 1)[1:]) if code != control]
    parts: list[tuple[str | None, Bools | bool]] = [(None, True)]
    for name, coded in subgroups.items():
        codes = coded.codes[at]
        parts += [(f"{name} = {coded.levels[c]}", codes == c) for c in np.unique(codes) if c >= 0]
    for code in [treated] if treated is not None else others or [-2]:
        names = [
            arm.levels[c] if c is not None and c >= 0 else typed or "another arm"
            for c, typed in ((code, section.treatment), (control, section.control))
        ]
        comparison = " vs ".join(names)
        if own := section.cells.get("comparison"):
            comparison = own if treated is not None or len(others) == 1 else f"{own}: {comparison}"
        for subgroup, inside in parts:
            eligible = at[((arms == code) | (arms == control)) & inside]
            cases = eligible[columns.complete[eligible]]
            is_treated = arm.codes[cases] == code
            row: dict[str, Any] = {"comparison": comparison, "_source_notes": []}
            row["_patients_dropped"] = len(eligible) - len(cases)
            if subgroup:
                row["subgroup"] = "; ".join(filter(None, [section.cells.get("subgroup"), subgroup]))
                row["role"] = section.subgroup_role or "exploratory"
                row["_role_assumed"] = section.subgroup_role is None
            if is_treated.all() or not is_treated.any():
                empty = names[1] if is_treated.any() else names[0]
                known = f" The arms are {arm.levels}." if len(arm.levels) <= 12 else ""
                row["_problem"] = (
                    f"an arm is empty. No patient in {empty!r} has complete data here; check the "
                    f"label, the filters and the missing values.{known}"
                )
            elif problem := _identifier(section, columns, cases):
                row["_problem"] = problem
            else:
                strata = columns.strata[cases] if section.strata else None
                content = (
                    is_treated,
                    np.array([column[cases] for column in columns.values]),
                    strata,
                    columns.covariates,
                    bool(subgroup),
                )
                row["_patients"] = pickle.dumps(content)
            yield row
