"""What the command line prints."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic

from rich import box
from rich.console import (
    Console,
    ConsoleOptions,
    ConsoleRenderable,
    RenderableType,
    RenderHook,
    RenderResult,
)
from rich.table import Table
from rich.text import Text

from trialaccept.present.pool import overview
from trialaccept.present.pool.selection import Pools
from trialaccept.present.pool.steps import paragraph
from trialaccept.present.shared.estimate import CONFIDENCE, analysis_name
from trialaccept.present.trial import answer, checklist, tipping
from trialaccept.present.trial.comparison import Comparison

FEW = 6
_QUIET_SECONDS = 3
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class _Printable(RenderHook):
    """Everything that is printed passes here, so that no cell can drive the terminal."""

    def process_renderables(self, renderables: list[ConsoleRenderable]) -> list[ConsoleRenderable]:
        return [_Cleaned(each) for each in renderables]


@dataclass
class _Cleaned:
    inner: ConsoleRenderable

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for part in console.render(self.inner, options):
            yield part if part.control else part._replace(text=_CONTROLS.sub(" ", part.text))


def console(*, stderr: bool = False) -> Console:
    """Without markup, so that a trial named [red] stays text."""
    terminal = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    terminal.push_render_hook(_Printable())
    if not terminal.is_terminal:
        terminal.width = max(terminal.width, 110)
    return terminal


def say(text: str, *, stderr: bool = False, style: str | None = None) -> None:
    console(stderr=stderr).print(text, style=style, soft_wrap=True)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, text: int = 99) -> Table:
    """A table whose first `text` columns are words, and the rest numbers."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, header in enumerate(headers):
        justify = "left" if position < text else "right"
        result.add_column(header, justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        result.add_row(*row)
    return result


def _print_acceptability(comparison: Comparison) -> None:
    def thresholds(title: str, rows: Iterable[tuple[str, str, list[str]]]) -> Table:
        say(f"\n{title}:")
        headers = ["Threshold", "", *map(analysis_name, comparison.analyses)]
        return table(headers, [(at, about, *values) for at, about, values in rows], text=2)

    accept = thresholds(comparison.table_title, comparison.threshold_rows)
    accept.add_section()
    for name, values in comparison.percentile_rows:
        accept.add_row(name, "", *values)
    console().print(accept)
    if comparison.absolute_rows:
        console().print(thresholds(comparison.absolute_title, comparison.absolute_rows))
    if "frequentist" in comparison.analyses:
        say(CONFIDENCE, style="dim")


def print_comparison(comparison: Comparison) -> None:
    say(comparison.name, style="bold")
    say(f"{answer.said_back(comparison)} {comparison.conclusion}")
    if sentence := answer.answer(comparison) or answer.both_sides(comparison):
        say(sentence)
    for warning in comparison.warnings:
        say(f"Warning: {warning}", style="bold")
    if comparison.has_table:
        _print_acceptability(comparison)
    for sentence in tipping.prospects(comparison):
        say(sentence)
    for caution in comparison.cautions:
        say(f"Note: {caution}")
    say(f"\nFive steps. {checklist.verdict(comparison)}")
    steps = Table.grid(padding=(0, 1))
    for step in checklist.steps(comparison):
        steps.add_row(
            step.mark,
            f"{step.number}. {step.title}",
            step.status,
            step.text + f" (Give {step.columns}.)" * bool(step.columns),
        )
    if steps.row_count:
        console().print(steps)
    if power := checklist.power(comparison):
        say(power)
    say("")


def pools_in_brief(pools: Pools) -> list[RenderableType]:
    """A paragraph each for a few pools, and a line each for the first of many."""
    if not pools.any:
        return []
    if pools.selected.height <= 3:
        return [
            Text.assemble((pool.title, "bold"), "\n", paragraph(pool), "\n") for pool in pools.shown
        ]
    if pools.is_corpus:
        return [Text(" ".join(overview.findings(pools)))]
    lines = [
        (pool.title[:90], *overview.cells(pool, overview.chances(pool))[:4])
        for pool in pools.shown[:10]
    ]
    chance = f"{pools.chance}:\nmean effect"
    more = pools.selected.height - len(lines)
    return [
        table(["Pool", "Trials", "Effect (95% CI)", chance, "In a new setting"], lines, text=1),
        *[Text(f"… and {more:,} more pools.")] * bool(more),
        Text(" ".join(overview.findings(pools))),
    ]


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal. In a log, a line every few seconds, so a short run prints none."""
    errors = console(stderr=True)
    if errors.is_terminal:
        from rich.progress import Progress

        with Progress(console=errors, transient=True) as bar:
            task = bar.add_task("starting", total=1)
            yield lambda what, done: bar.update(task, description=what, completed=done)
        return
    last = monotonic()

    def line(what: str, done: float) -> None:
        nonlocal last
        if monotonic() - last > _QUIET_SECONDS:
            last = monotonic()
            say(f"{done:4.0%} {what}", stderr=True)

    yield line
