"""What each command does and prints."""

import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from trialaccept.api import summarise_prior
from trialaccept.cli import asking
from trialaccept.core.errors import InputError, TrialAcceptError
from trialaccept.core.questions import Question
from trialaccept.core.settings import Settings
from trialaccept.engine import pipeline, runner
from trialaccept.engine.job import Job, Read
from trialaccept.engine.outside import PUBLIC_COMPARISONS
from trialaccept.engine.stores import Store
from trialaccept.output import template as templates
from trialaccept.output.files import check_folder, write_failure, write_result
from trialaccept.output.folder import Folder, opened
from trialaccept.output.manifest import reading_record
from trialaccept.plugin import registry
from trialaccept.plugin.context import Context
from trialaccept.present.corpus.overview import Overview
from trialaccept.present.pool.selection import Pools
from trialaccept.present.run import terminal
from trialaccept.present.run.outcome import rejection_lines
from trialaccept.present.run.terminal import console, say, table
from trialaccept.present.shared.numbers import counted, figures, listed, probability
from trialaccept.reading.headers.header import NAME, Header, Meaning
from trialaccept.reading.sources.inputs import Inputs, Source


def _warn(messages: Sequence[str], prefix: str = "Warning: ") -> None:
    for message in messages:
        say(prefix + message, stderr=True)


def _failure(job: Job, analysed: int, rejected: int, skipped: Sequence[str]) -> str | None:
    if not analysed:
        return "No row could be analysed." if rejected else "The input has no data rows."
    if job.context.settings.strict and (rejected or skipped):
        return "--strict allows no rejected row or skipped file."
    return None


def _tell_counts(counts: Mapping[str, int]) -> None:
    if counts:
        say("; ".join(f"{name}: {n:,}" for name, n in counts.items()).capitalize(), stderr=True)


def _tell_rows(analysed: int, rejected: int, reasons: Sequence[str], verb: str) -> None:
    say(f"{counted(analysed, 'row')} {verb}, {rejected:,} rejected.", stderr=True)
    _warn(reasons, prefix="  ")


def _read_asking(
    inputs: Sequence[Path], given: Mapping[str, Any], folder: Folder
) -> tuple[Job, Read]:
    """The questions come before the long computation."""

    def attempt(settings: Mapping[str, Any]) -> tuple[tuple[Job, Read], list[Question]]:
        job = Job.plan(inputs, settings)
        with terminal.progress() as progress:
            progress("reading", 0)
            read = job.read(folder)
        return (job, read), read.inputs.questions()

    return asking.answered(given, attempt)


def run(inputs: Sequence[Path], given: Mapping[str, Any], out: Path) -> None:
    job = Job.plan(inputs, given)
    _warn(job.context.registry.warnings)
    with opened(out, job.paths) as folder, ExitStack() as stack:
        check_folder(folder, job.context.settings.exports)
        job, read = _read_asking(inputs, given, folder)
        progress = stack.enter_context(terminal.progress())
        study = job.run(folder, progress, read)
        del read  # its cells, to make room for writing
        rows, skipped = study.manifest["rows"], study.manifest["skipped"]
        failure = _failure(job, rows["analysed"], rows["rejected"], skipped)
        # Read now, because publishing deletes the files behind the study's tables.
        reasons = rejection_lines(study.tables["rejected"])
        shown = study.shown if not failure and study.selected <= terminal.FEW else []
        pools = [] if failure else terminal.pools_in_brief(Pools(study))
        headline = [] if failure else Overview(study).headline
        progress("writing the report", 0.95)
        if failure:
            out, of_files = write_failure(study, folder), []
        else:
            of_files = write_result(study, folder, job.context.settings.exports)
    for comparison in shown:
        terminal.print_comparison(comparison)
    for sentence in headline:
        say(sentence)
    for part in pools:
        console().print(part)
    if not failure and not study.selected:
        _warn(["--show matches no comparison."])
    _warn([*study.manifest["warnings"], *of_files])
    _warn(study.manifest["assumptions"], prefix="Assumed: ")
    _tell_counts(study.manifest["counts"])
    _warn(skipped, prefix="Skipped ")
    if study.manifest["partitions"]["resumed"]:
        say(
            "Resumed {resumed:,} of {count:,} partitions.".format(**study.manifest["partitions"]),
            stderr=True,
        )
    _tell_rows(rows["analysed"], rows["rejected"], reasons, "analysed")
    if failure:
        advice = f"See {out / 'rejected.parquet'}, or run `trialaccept check`."
        raise InputError(f"{failure} {advice}", questions=study.questions)
    say(f"Wrote {out / 'report.html'} and the tables beside it.", stderr=True)
    asking.tell(study.questions)


def check(inputs: Sequence[Path], given: Mapping[str, Any], as_json: bool) -> None:
    try:
        read, record = _checked(inputs, given)
    except TrialAcceptError as error:
        if as_json:
            asked = error.questions if isinstance(error, InputError) else []
            nothing = reading_record(Inputs(unanswered=asked), {})
            rows = {"valid": 0, "rejected": 0}
            _print_json({**nothing, "rows": rows, "rejections": [], "error": str(error)})
        raise
    if as_json:
        _print_json(record)
    else:
        _print_headers(read.sources)
        _warn(record["warnings"])
        _warn(record["assumptions"], prefix="Assumed: ")
        _tell_counts(read.counts)
        _warn(read.skipped, prefix="Skipped ")
        _tell_rows(
            record["rows"]["valid"], record["rows"]["rejected"], record["rejections"], "valid"
        )
    questions = [] if as_json else read.questions()
    if record["error"]:
        raise InputError(record["error"], questions=questions)
    asking.tell(questions)


def _checked(inputs: Sequence[Path], given: Mapping[str, Any]) -> tuple[Inputs, dict[str, Any]]:
    job = Job.plan(inputs, given)
    _warn(job.context.registry.warnings)
    read, cells, _ = job.read()
    settings = job.context.settings
    local = replace(job.context, settings=settings.model_copy(update={"scheduler": None}))
    checked = runner.run(pipeline.checking(local), local, cells, Store())
    rejected = checked.tables["rejected"].collect()
    valid = cells.height - rejected.height
    return read, {
        **reading_record(read, settings.read.answers),
        "rows": {"valid": valid, "rejected": rejected.height},
        "rejections": rejection_lines(rejected.lazy()),
        "error": _failure(job, valid, rejected.height, read.skipped),
    }


def _print_json(record: Mapping[str, Any]) -> None:
    print(json.dumps(record, indent=2))


def _print_headers(sources: Sequence[Source]) -> None:
    previous = None
    for source in sources:
        say(f"{source.name}: {counted(source.rows, 'row')} ({source.reader})", style="bold")
        if source.headers and source.headers != previous:
            console().print(table(["Header", "Read as"], map(_understood, source.headers)))
            say("")
            previous = source.headers


def template(inputs: Sequence[Path], given: Mapping[str, Any], out: Path) -> None:
    templates.targets(out)
    study = Job.plan(inputs, {**given, "analyses": ["frequentist"]}).run()
    _warn(study.manifest["warnings"])
    if not study.analysed:
        failure = "No row could be analysed. Run `trialaccept check`."
        raise InputError(failure, questions=study.questions)
    asking.tell(study.questions)
    sheets = templates.sheets(study.results.collect())
    if not sheets:
        say("The input lacks no design value, so nothing was written.")
        return
    paths = templates.write(sheets, out)
    lines = listed([f"{sheet.height:,} {name}" for name, sheet in sheets.items()])
    flags = " ".join(f"--design {path}" for path in paths)
    say(f"Wrote lines for {lines}. Fill in what you know, from the top, and run with {flags}.")


def _understood(header: Header) -> tuple[str, str]:
    if header.column:
        said = header.meaning if header.column == "estimate" else Meaning()
        details = [
            None if header.how == NAME else f"by {header.how}",
            said.measure,
            said.analysed and "a log if the measure is a ratio",
            header.meaning.level and f"{header.meaning.level}% interval",
        ]
        shown = ", ".join(detail for detail in details if detail)
        return header.text, f"{header.column} ({shown})" if shown else header.column
    hint = f'; if it is {header.suggestion}, use --column "{header.suggestion}={header.text}"'
    return header.text, "carried to the results" + (hint if header.suggestion else "")


def measures() -> None:
    installed = registry.load()
    _warn(installed.warnings)
    rows = [
        (
            measure.name,
            ", ".join(measure.aliases[:1]),
            measure.scale,
            ", ".join(installed.forms(measure.name)),
            installed.versions[installed.owners["measure", measure.name]],
        )
        for measure in installed.measures.values()
    ]
    console().print(table(["Measure", "Or", "Scale", "Input forms", "From"], rows))


def graph() -> None:
    installed = registry.load()
    _warn(installed.warnings)

    def shown(frame: str) -> str:
        return "comparisons" if frame == PUBLIC_COMPARISONS else frame.lstrip("_")

    rows = [("read", "", "the inputs", "read", "")]
    for step in pipeline.graph(Context(Settings(curves=True), installed)):
        for stage in step.stages:
            needs = ", ".join(shown(need) for need in stage.needs if need != "context")
            name = {"table": stage.gives, "results": "results"}.get(stage.output or "")
            written = f"{name}.parquet" if name else ""
            rows.append((stage.name, stage.scope, needs, shown(stage.gives), written))
    console().print(table(["Stage", "Scope", "Needs", "Gives", "Written to"], rows))


def prior(given: Mapping[str, Any]) -> None:
    as_risk = given["control_risk"] is not None
    shown = {
        name: probability(value) if as_risk else figures(value)
        for name, value in summarise_prior(**given).items()
    }
    say(
        "Median {median}, mean {mean}, quartiles {lower_quartile} and {upper_quartile}, "
        "95% between {lower} and {upper}.".format(**shown)
    )
