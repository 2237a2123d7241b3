"""One run, from its sources and settings to its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple, Self

import polars as pl

from trialaccept.core.columns import COMPUTED, LISTS
from trialaccept.core.config import resolve
from trialaccept.core.errors import InputError, UsageError, suggest
from trialaccept.core.internal import CARRIED
from trialaccept.core.newer import following_users_columns, for_us
from trialaccept.engine import pipeline, runner
from trialaccept.engine.graph import Pass
from trialaccept.engine.stores import Checkpoints, Store
from trialaccept.output.exports import check_exports
from trialaccept.output.folder import Folder
from trialaccept.output.manifest import manifest
from trialaccept.patients.reading import read_patients
from trialaccept.patients.spec import check_section
from trialaccept.plugin.context import Context
from trialaccept.plugin.registry import Registry, load
from trialaccept.present.run.outcome import assumption_lines, warning_lines
from trialaccept.present.run.study import Study, shown_terms
from trialaccept.reading.sources.inputs import Inputs
from trialaccept.reading.sources.shelf import Cells, Shelf
from trialaccept.reading.sources.walk import read
from trialaccept.reading.values.naming import tell_apart
from trialaccept.stages.corpus import corpus_prior
from trialaccept.stages.shared.analyses import check_analyses
from trialaccept.validation import design_sheets
from trialaccept.validation.selection import unmatched_lines
from trialaccept.validation.stage import check_settings

_NO_POOLS = "--moderator was not used, as the run has no pools. Name their columns with --pool-by."
_TOO_FEW = (
    f"The analysis corpus needs {corpus_prior.FEWEST} distinct results to fit its prior, so it has "
    "no values. Use the analysis empirical."
)


class Read(NamedTuple):
    """A run's sources, read but not yet analysed."""

    inputs: Inputs
    cells: Cells
    seconds: float


@dataclass(frozen=True)
class Job:
    """A run whose settings, plugins and graph have been checked."""

    sources: Sequence[Any]
    context: Context
    passes: Sequence[Pass]
    design: Sequence[Any] = ()

    @classmethod
    def plan(
        cls,
        sources: Sequence[Any],
        given: Mapping[str, Any],
        plugins: Sequence[object] = (),
        loaded: Registry | None = None,
    ) -> Self:
        """With a registry that is already `loaded`, no plugin is looked for."""
        design = given.get("design")
        design = [design] if design is not None and not isinstance(design, list | tuple) else design
        named = design and [
            sheet if isinstance(sheet, str | PathLike) else "data frame" for sheet in design
        ]
        sources, settings = resolve(sources, {**given, "design": named})
        design = [
            Path(sheet) if isinstance(sheet, str) else sheet for sheet in design or settings.design
        ]
        context = Context(settings, loaded or load([*settings.plugins, *plugins]))
        check_settings(context)
        check_analyses(context)
        check_exports(settings.exports)
        for number, section in enumerate(settings.patients, 1):
            try:
                check_section(section, context)
            except UsageError as error:
                raise UsageError(f"[[patients]] {number}: {error}") from None
        return cls(sources, context, pipeline.graph(context), design)

    def in_brief(self) -> Self:
        """For a comparison's sentence and curve, which must keep up with the typing."""
        return replace(self, passes=pipeline.graph(self.context, brief=True))

    @property
    def paths(self) -> list[Path]:
        """Of all that it reads."""
        sources = (
            *self.sources,
            *self.design,
            *(section.path for section in self.context.settings.patients),
        )
        return [Path(source).absolute() for source in sources if isinstance(source, str | PathLike)]

    def read(self, folder: Folder | None = None) -> Read:
        """With a `folder`, the cells of a large input wait in its work area."""
        start, shelf = perf_counter(), Shelf(folder.scratch if folder else None)
        sources, patients = self.sources, None
        if any(section.path is None for section in self.context.settings.patients):
            if len(sources) != 1:
                raise UsageError("Pass one source of patients, or give each section a path.")
            sources, patients = [], sources[0]
        inputs = read(sources, self.context, shelf) if sources else Inputs()
        inputs.extend(read_patients(patients, self.context))
        if not inputs.tables:
            raise InputError(
                "\n".join(inputs.skipped) or "There is nothing to read. Give a source.",
                questions=inputs.questions(),
            )
        cells = tell_apart(Cells(inputs.tables, shelf), self.context)
        if self.design:
            cells, sheets = design_sheets.joined(cells, self.design, self.context)
            inputs.design += sheets.sources
        self._check_report_columns(cells)
        return Read(inputs, cells, perf_counter() - start)

    def _context_for(self, cells: Cells) -> Context:
        carried = [name.removeprefix(CARRIED) for name in cells.schema]
        settings = following_users_columns(self.context.settings, carried)
        return replace(self.context, settings=settings)

    def _check_report_columns(self, cells: Cells) -> None:
        settings, registry = self._context_for(cells).settings, self.context.registry
        carried = [name.removeprefix(CARRIED) for name in cells.schema if name.startswith(CARRIED)]
        lists = [name for name, kind in registry.columns.items() if kind in LISTS]
        ours = [
            name
            for name in (*registry.columns, *COMPUTED)
            if name not in (*lists, "ci_level", "ci_sides")
        ]
        known = ["row", *carried, *ours]
        given = [*carried, *(n for n in ours if n in registry.columns)]
        for flag, names, choices in (
            ("--group-by", settings.group_by, known),
            ("--show", shown_terms(settings.show), known),
            ("--pool-by", settings.pool_by, given),
            ("--moderator", settings.moderators, given),
            ("--exclude", settings.exclude, ["row", *given]),
            ("--only", settings.only, ["row", *given]),
        ):
            for name in names:
                if name is not None and name not in choices:
                    where = "the results have" if choices is known else "the input has"
                    raise UsageError(
                        f"{flag}: {where} no column {name!r}. {suggest(name, choices)}"
                    )

    def run(
        self,
        folder: Folder | None = None,
        progress: runner.Progress = lambda *_: None,
        already: Read | None = None,
    ) -> Study:
        """Compute every table: in memory, or resumably in the folder's work area."""
        progress("reading", 0)
        inputs, cells, reading = already or self.read(folder)
        seconds = {"read": reading}
        context = self._context_for(cells)
        store = Checkpoints(folder, context, cells.height) if folder else Store()
        done = runner.run(self.passes, context, cells, store, progress)
        analysed, rejected = (
            done.tables[name].select(pl.len()).collect().item() for name in ("results", "rejected")
        )
        if analysed + rejected != cells.height:
            raise RuntimeError(f"{cells.height} rows were read, but {analysed + rejected} came out")
        rows = {"analysed": analysed, "rejected": rejected}
        record = manifest(context, inputs, rows, seconds | done.seconds, done.partitions)
        results = for_us(done.tables["results"])
        record["warnings"] += warning_lines(results)
        record["warnings"] += unmatched_lines(context, done.tables["results"])
        if context.settings.moderators and context.registry.our_table("pooled") not in done.tables:
            record["warnings"].append(_NO_POOLS)
        record["assumptions"] += assumption_lines(results)
        if (fit := done.tables.get(context.registry.our_table("corpus_prior"))) is not None:
            context = corpus_prior.with_prior(context, fit.collect())
            record["warnings"] += [_TOO_FEW] * (context.corpus is None)
        return Study(done.tables, record, context, done.computed, self.paths, pieces=done.pieces)
