"""The Python entry points."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from trialaccept.core.errors import InputError, UsageError
from trialaccept.core.questions import Question
from trialaccept.engine.job import Job
from trialaccept.engine.result import Result
from trialaccept.engine.stored import stored
from trialaccept.present.run.outcome import rejection_lines
from trialaccept.present.shared.numbers import counted
from trialaccept.reading.sources.frames import as_sources
from trialaccept.stats.priors import natural_summary

_FLAGS = "In Python, --column is columns=, --set is defaults=, and other flags are keys of read=."


def analyse(
    source: Any = (),
    *,
    defaults: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    design: Any = None,
    analyses: str | Sequence[str] | None = None,
    strict: bool | None = None,
    patients: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    read: Mapping[str, Any] | None = None,
    priors: Mapping[str, Mapping[str, Any]] | None = None,
    model: Mapping[str, float] | None = None,
    group_by: str | Sequence[str] | None = None,
    pool_by: str | Sequence[str] | None = None,
    exclude: Mapping[str, Any] | None = None,
    only: Mapping[str, Any] | None = None,
    moderators: str | Sequence[str] | None = None,
    show: str | Sequence[str] | None = None,
    curves: bool | None = None,
    workers: int | None = None,
    partition_rows: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[object] = (),
) -> Result:
    """Analyse trial results, without writing anything.

    Parameters
    ----------
    source
        A path to a table, folder or TOML config; a polars or pandas frame; or a list of them.
        Or a dict of one row's cells, or a list of such dicts.
    defaults
        Values for blank cells, such as ``{"benefit": "lower"}``, or for those of one measure:
        ``{"risk_ratio": {"expected_effect": 0.8}}``.
    design
        Design sheets, as paths or frames, whose values fill the blank cells of the rows they name.
    columns
        The source's own header for a column, such as ``{"trial": "Study ID"}``.
    analyses
        By default "frequentist", "bayesian" and each of `priors`. Also "sceptical",
        "enthusiastic", "pessimistic", "empirical" and "corpus".
    strict
        Raise `InputError` if any row is rejected. Otherwise see `Result.rejected`.
    patients
        One or more ``[[patients]]`` sections. Those without a ``path`` read `source`, which then
        has a row for each patient.
    read
        How to read files, with the fields of `ReadOptions`: ``{"sheet": 2, "missing": [-99]}``.
        Its ``answers`` settle questions: see `Option.added_to`.
    priors
        Normal priors by name: ``{"mine": {"scale": "log_odds_ratio", "mean": 0, "sd": 0.35}}``.
    model
        ``effect_sd`` and ``baseline_sd``, the prior SDs of the Bayesian model for counts.
    group_by
        Columns by which to split the summary.
    pool_by
        Pool the rows that agree in these columns and in their measure.
    exclude, only
        Leave rows out of the pools and findings, by lists of values in any input column:
        ``exclude={"risk_of_bias": ["high"]}``. They are still analysed.
    moderators
        Columns on which to fit a meta-regression in each pool, one at a time.
    show
        The comparisons for the report and charts: part of a trial's name, or "COLUMN=VALUE".
    curves
        Add the whole curves as ``tables["curves"]``.
    workers, partition_rows, scheduler
        How many partitions are at work at once, their size, and the address of a Dask scheduler
        to compute them on. None of them changes a result.
    plugins
        Modules, objects or paths of Python files with hook implementations, to use beside the
        installed ones. Loading a file runs its code.

    Examples
    --------
    >>> import polars as pl
    >>> earnest = pl.DataFrame({"trial": "EARNEST", "measure": "RD", "estimate": "4.1%",
    ...                         "ci_lower": "-2.4%"})
    >>> table = analyse(earnest, analyses="frequentist").accept
    >>> round(table.filter(threshold=0)["acceptability"].item(), 2)
    0.89
    """
    given = {
        "defaults": defaults,
        "columns": columns,
        "design": design,
        "analyses": [analyses] if isinstance(analyses, str) else analyses,
        "strict": strict,
        "patients": patients,
        "read": read,
        "priors": priors,
        "model": model,
        "group_by": group_by,
        "pool_by": pool_by,
        "exclude": exclude,
        "only": only,
        "moderators": moderators,
        "show": show,
        "curves": curves,
        "workers": workers,
        "partition_rows": partition_rows,
        "scheduler": scheduler,
    }
    job = Job.plan(as_sources(source), given, plugins)
    for message in job.context.registry.warnings:
        warnings.warn(message, stacklevel=2)
    try:
        result = Result(job.run())
    except InputError as error:
        if error.questions:
            error.add_note(_first_of(error.questions, "error"))
        error.add_note(_FLAGS)
        raise
    assumed = result.manifest["assumptions"]
    # Those about a whole file come first. The rest only count notes that the rows already have.
    of_files = {text for source in result.manifest["inputs"] for text in source["assumptions"]}
    for message in assumed[: len(of_files)]:
        warnings.warn(f"Assumed in {message}", stacklevel=2)
    skipped = result.manifest["skipped"]
    if job.context.settings.strict and (result.rejected.height or skipped):
        reasons = [*skipped, *rejection_lines(result.rejected.lazy())]
        raise InputError("\n".join(reasons), questions=result.questions)
    if result.questions:
        warnings.warn(_first_of(result.questions, "result"), stacklevel=2)
    for message in result.manifest["warnings"]:
        warnings.warn(message, stacklevel=2)
    for message in skipped:
        warnings.warn(f"Skipped {message}", stacklevel=2)
    return result


def _first_of(questions: Sequence[Question], holder: str) -> str:
    first = questions[0]
    return "\n".join(
        [
            f"Rows are left out until you answer {counted(len(questions), 'question')}, in the "
            f"{holder}'s .questions. Add the keywords of an option, and analyse again.",
            f"{first.source}: {first.text}",
            *(f"- {option.label}: {option.keywords}" for option in first.options),
        ]
    )


def load(folder: str | os.PathLike[str], *, plugins: Sequence[object] = ()) -> Result:
    """Open a result that `trialaccept run` or `Result.write` stored, in this or an earlier release.

    Its tables are as they were written. If a later release has corrected results, a warning and
    the report say so, and name what may be affected.

    The plugin files that its run named are not loaded, as that would run their code: give them in
    `plugins` if the charts need their measures.
    """
    study = stored(Path(folder), plugins)
    if study.outdated:
        warnings.warn("\n- ".join(study.outdated), stacklevel=2)
    return Result(study)


def summarise_prior(
    *,
    sd: float,
    control_risk: float | None = None,
    ratio: float | None = None,
    difference: float | None = None,
) -> dict[str, float]:
    """The mean, quartiles and central 95% of a normal prior, on the natural scale.

    Give its centre as one of `control_risk`, `ratio` and `difference`. `sd` is then that of the
    log odds, of the log ratio, or of the difference itself.

    Returns
    -------
    dict
        ``mean``, ``lower``, ``lower_quartile``, ``median``, ``upper_quartile`` and ``upper``.
    """
    if [control_risk, ratio, difference].count(None) != 2:
        raise UsageError(
            "Give the prior's centre as one of a control risk, a ratio or a difference."
        )
    if not 0 < sd < 1e100:
        raise UsageError(f"The prior's SD is {sd}. It must be a finite number above zero.")
    if control_risk is not None and 0 < control_risk < 1:
        return natural_summary("logit", math.log(control_risk / (1 - control_risk)), sd)
    if ratio is not None and 0 < ratio < math.inf:
        return natural_summary("log", math.log(ratio), sd)
    if difference is not None and math.isfinite(difference):
        return natural_summary("identity", difference, sd)
    raise UsageError(
        "The prior's centre is out of range. A risk lies between 0 and 1, as in 0.75, and a ratio "
        "is above zero."
    )
