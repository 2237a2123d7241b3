"""The stage that fits each comparison's model, after which no patient's data remain."""

import math
import pickle
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from trialaccept.core.errors import TrialAcceptError
from trialaccept.core.internal import FIT
from trialaccept.plugin.context import Context
from trialaccept.plugin.guard import blame
from trialaccept.plugin.measure import Effects, Measure
from trialaccept.plugin.patient_form import PatientForm, Patients
from trialaccept.stats.errors import NotEstimable
from trialaccept.validation.parse import parse
from trialaccept.validation.problems import Problems
from trialaccept.validation.tidy import tidy

_BATCH = 500


class _Misfit(Exception):
    """What a model returned cannot be used."""


def fit(context: Context, cells: pl.DataFrame) -> pl.DataFrame:
    if "_patients" not in cells:
        return cells
    rows = cells.filter(pl.col("_patients").is_not_null(), pl.col("_problem").is_null())
    found: list[dict[str, Any]] = []
    for (name,), group in rows.partition_by("measure", as_dict=True).items():
        measure = context.registry.measures[name]
        for batch in group.iter_slices(_BATCH):
            found += _fit_batch(context, measure, batch)
    names = dict.fromkeys(name for values in found for name in values)
    schema = {"row": pl.Int64, **FIT}
    fits = pl.DataFrame(found, schema=dict.fromkeys(names, pl.String) | schema)
    cells = cells.drop("_patients")
    cells = cells.with_columns(
        pl.lit(None, t).alias(n) for n, t in fits.schema.items() if n not in cells
    )
    return cells.update(fits, on="row", maintain_order="left")


def _options(context: Context, measure: Measure, rows: pl.DataFrame) -> dict[int, dict[str, Any]]:
    """Each row's values for the form's own columns, or the problem with them."""
    assert measure.patients
    schema = measure.patients.options
    if schema is None:
        return {row: {} for row in rows["row"]}
    problems = Problems()
    values = parse(tidy(rows, context), context.registry.columns, problems)
    values = values.select("row", *schema.columns)
    problems.check(schema, values, "patient-level")
    options: dict[int, dict[str, Any]] = {row.pop("row"): row for row in values.to_dicts()}
    for row, reasons in problems.by_row().iter_rows():
        for reason in reasons:
            if reason["column"] in (None, *schema.columns):
                options[row] = {"_problem": "{column} {rule}. {remedy}".format(**reason)}
    return options


def _unpacked(packed: bytes, timed: bool, options: Mapping[str, Any]) -> tuple[Patients, list[str]]:
    treated, values, strata, covariates, is_subgroup = pickle.loads(packed)
    columns, names, notes = [np.empty((len(treated), 0))], [], []
    for (name, is_factor), column in zip(covariates, values[1 + timed :], strict=True):
        if is_subgroup and column.min() == column.max():
            notes.append("constant_covariate_dropped")
            continue
        # A constant factor keeps one column, so that the model refuses it by name.
        levels = np.unique(column) if is_factor else None
        coded = column[:, None] if levels is None else column[:, None] == levels[len(levels) > 1 :]
        columns.append(coded)
        names += [name] * coded.shape[1]
    strata = (
        np.zeros(len(treated), np.int64)
        if strata is None
        else np.unique(strata, return_inverse=True)[1]
    )
    time = values[1] if timed else np.empty(0)
    return Patients(treated, values[0], time, np.hstack(columns), names, strata, options), notes


def _fit_batch(context: Context, measure: Measure, rows: pl.DataFrame) -> list[dict[str, Any]]:
    form, options = measure.patients, _options(context, measure, rows)
    assert form
    found = [{"row": row, **values} for row, values in options.items() if "_problem" in values]
    rows = rows.filter(~pl.col("row").is_in([values["row"] for values in found]))
    unpacked = [
        _unpacked(packed, form.outcome == "time_to_event", options[row])
        for row, packed in rows.select("row", "_patients").iter_rows()
    ]
    results = _results(form, [patients for patients, _ in unpacked])
    for (row, adjustments, notes), (patients, more), result in zip(
        rows.select("row", "_adjustments", "_source_notes").iter_rows(),
        unpacked,
        results,
        strict=True,
    ):
        try:
            cells = _cells(context, form, patients, result)
        except NotEstimable as reason:
            cells = {"_problem": str(reason)}
        except (TrialAcceptError, MemoryError):
            raise
        except Exception as error:
            # Of a plugin's error only the type, because its message might quote a patient's data.
            fault = str(error) if isinstance(error, _Misfit) else type(error).__name__
            cells = {"_problem": blame(context.registry, measure.name, fault)}
        cells["_source_notes"] = ";".join([notes, *more, *cells.get("_source_notes", ())])
        cells["_patient_model"] = form.model + adjustments if "_fit_estimate" in cells else None
        found.append({"row": row, **cells})
    return found


def _results(form: PatientForm, comparisons: list[Patients]) -> list[object]:
    """What the model gives or raises for each. A batch that fails is tried one by one."""
    if form.batched or len(comparisons) == 1:
        try:
            with np.errstate(all="ignore"):
                results = list(form.fit(comparisons)) if form.batched else [form.fit(*comparisons)]
            return [result for result, _ in zip(results, comparisons, strict=True)]
        except Exception as error:
            if len(comparisons) == 1:
                return [error]
    return [result for one in comparisons for result in _results(form, [one])]


def _cells(context: Context, form: PatientForm, patients: Patients, result: Any) -> dict[str, Any]:
    if isinstance(result, Exception):
        raise result
    treated = np.count_nonzero(patients.treated)
    cells = {"n_treatment": str(treated), "n_control": str(len(patients.treated) - treated)}
    if not isinstance(result, Effects):
        if not isinstance(result, Mapping):
            raise _Misfit(f"its fit gave a {type(result).__name__}, not Effects or a dict of cells")
        if unknown := sorted(map(str, set(result) - set(context.registry.columns))):
            raise _Misfit(f"its fit gave the cells {unknown[:5]}, which no input form declares")
        return cells | {name: _as_cell(value) for name, value in result.items()}
    if result.not_estimable is not None and np.any(result.not_estimable):
        raise NotEstimable("the model has no estimate for these patients. Check the outcome.")
    x, se = np.asarray(result.estimate, float).item(), np.asarray(result.se, float).item()
    if not (math.isfinite(x) and 0 < se < math.inf):
        raise _Misfit("its fit gave no finite estimate with a standard error above zero")
    if form.outcome != "continuous":
        events = np.count_nonzero(patients.outcome * patients.treated)
        cells["events_treatment"] = str(events)
        cells["events_control"] = str(np.count_nonzero(patients.outcome) - events)
    return {
        **cells,
        "_fit_estimate": x,
        "_fit_se": se,
        "_fit_df": None if result.df is None else np.asarray(result.df, float).item(),
        "_source_notes": [code for code, holds in result.notes.items() if np.any(holds)],
    }


def _as_cell(value: Any) -> str | None:
    """Text stays as it is, for validation to read as it would in a file."""
    if isinstance(value, list | tuple):
        return ";".join(str(_as_cell(item)) for item in value)
    return value if value is None or isinstance(value, str) else f"{value:.17g}"
