"""The command line. The work is in `commands`, which is imported only when there is some."""

import codecs
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any
from unicodedata import normalize

import click

from trialaccept._version import __version__
from trialaccept.core.errors import InputError, TrialAcceptError, UsageError, explained

_ASCII = dict(
    zip(
        "−–…·‘’“”τα²±≤≥∞✓✗─━",
        (*"--", "...", *"-''\"\"", "tau", "alpha", "2", "+/-", "<=", ">=", "inf", *"vx--"),
        strict=True,
    )
)


def _spelt_plainly(error: UnicodeError) -> tuple[str, int]:
    """For a stream that cannot encode a character. Above all, a minus sign stays one."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    plain = (
        _ASCII.get(c) or normalize("NFKD", c).encode("ascii", "ignore").decode() or "?"
        for c in lacking
    )
    return "".join(plain), error.end


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["trialaccept.words"] = [*args]  # for the commands that answer a question
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        codecs.register_error("trialaccept", _spelt_plainly)
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="trialaccept")
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (TrialAcceptError, OSError, MemoryError) as error:
            from trialaccept.cli import asking
            from trialaccept.present.run.terminal import say

            say(f"Error: {explained(error)}", stderr=True)
            asking.tell(error.questions if isinstance(error, InputError) else ())
            ctx.exit(2 if isinstance(error, UsageError) else 1)


def _commands() -> ModuleType:
    return import_module("trialaccept.cli.commands")


def _pairs(_: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in values:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise click.BadParameter(f"{text!r} must have the form {option.metavar}.")
        if pairs.setdefault(name, value) != value:
            raise click.BadParameter(f"{name} is given twice, as {pairs[name]!r} and {value!r}.")
    return pairs


def _value_lists(
    _: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> dict[str, list[str]] | None:
    lists: dict[str, list[str]] = {}
    for text in values:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise click.BadParameter(f"{text!r} must have the form {option.metavar}.")
        lists.setdefault(name, []).append(value)
    return lists or None


_SET = click.option(
    "--set",
    "defaults",
    metavar="COLUMN=VALUE",
    multiple=True,
    callback=_pairs,
    help="A default for blank cells, such as benefit=lower or risk_ratio:mcid=0.8.",
)
_ANSWER = click.option(
    "--answer",
    "answers",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_pairs,
    help="An answer to a question about the input, as the question gives it; repeatable.",
)
_ANALYSIS = click.option(
    "--analysis",
    "analyses",
    metavar="NAME",
    multiple=True,
    help="An analysis to run; repeatable. Default: frequentist and bayesian.",
)


def _reading(command: Callable[..., None]) -> Callable[..., None]:
    """The arguments that `run` and `check` share."""
    options = [
        click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=Path),
        _SET,
        _ANSWER,
        click.option(
            "--design", metavar="FILE", multiple=True, help="A table of values for blank cells."
        ),
        click.option(
            "--column",
            "columns",
            metavar="COLUMN=HEADER",
            multiple=True,
            callback=_pairs,
            help="The file's own header for a column.",
        ),
        click.option("--ignore", metavar="HEADER", multiple=True, help="Only carry this column."),
        click.option(
            "--missing", metavar="CODE", multiple=True, help="A code for blank, as in -99."
        ),
        click.option(
            "--control",
            metavar="LABEL",
            multiple=True,
            help="The control arm, where each arm has a row.",
        ),
        click.option(
            "--from-arms",
            is_flag=True,
            default=None,
            help="Also compare the arm values in registry records.",
        ),
        click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or from 1."),
        click.option("--header-row", metavar="LINE", type=int, help="The line of the header."),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
        click.option("--delimiter", metavar="CHARACTER", help="What separates cells, or tab."),
        click.option("--encoding", metavar="NAME", help="A text file's code page, as in cp1250."),
        click.option("--max-megabytes", type=int, help="The largest file to read. Default: 4096."),
        click.option("--strict", is_flag=True, default=None, help="Fail if any row is rejected."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _settings(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, shaped like a config."""
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    reading = ("ignore", "missing", "sheet", "header_row", "decimal", "delimiter", "encoding")
    read = {
        name: given.pop(name)
        for name in (*reading, "max_megabytes", "control", "from_arms", "answers")
        if name in given
    }
    return {**given, "read": read}


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="trialaccept")
def main() -> None:
    """Re-analyse randomised trials with ACCEPT and the five-step assessment."""


@main.command()
@_reading
@click.option("--out", metavar="DIR", required=True, type=Path, help="The folder for the results.")
@_ANALYSIS
@click.option("--group-by", metavar="COLUMN", multiple=True, help="Split the summary; repeatable.")
@click.option(
    "--pool-by",
    metavar="COLUMN",
    multiple=True,
    help="Pool the rows that agree in this column; repeatable.",
)
@click.option(
    "--exclude",
    metavar="COLUMN=VALUE",
    multiple=True,
    callback=_value_lists,
    help="Leave these rows out of the pools and findings; repeatable.",
)
@click.option(
    "--only",
    metavar="COLUMN=VALUE",
    multiple=True,
    callback=_value_lists,
    help="Leave all other rows out of the pools and findings; repeatable.",
)
@click.option(
    "--moderator",
    "moderators",
    metavar="COLUMN",
    multiple=True,
    help="Fit a meta-regression on this column in each pool; repeatable.",
)
@click.option(
    "--show",
    metavar="TRIAL|COLUMN=VALUE",
    multiple=True,
    help="Choose the comparisons that the report shows; repeatable.",
)
@click.option(
    "--export",
    "exports",
    type=click.Choice(["csv", "xlsx", "docx", "svg", "png", "pdf"]),
    multiple=True,
    help="Also write the tables or figures in this format; repeatable.",
)
@click.option("--curves", is_flag=True, default=None, help="Also write curves.parquet.")
@click.option("--workers", type=int, help="Partitions at work at once. Default: automatic.")
@click.option("--partition-rows", type=int, help="The size of a partition. Default: automatic.")
@click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster.")
def run(inputs: tuple[Path, ...], out: Path, **given: Any) -> None:
    """Analyse tables, folders of them, one TOML config, or - for standard input."""
    _commands().run(inputs, _settings(given), out)


@main.command(context_settings={"ignore_unknown_options": True})
@click.argument("result")
@_SET
@_ANSWER
@click.option("--control", metavar="LABEL", multiple=True, help="The arm that is the control.")
@_ANALYSIS
@click.option("--json", "as_json", is_flag=True, help="Print its row of results, or the questions.")
def trial(result: str, as_json: bool, **given: Any) -> None:
    """Answer for one result, such as "HR 0.74 (0.65 to 0.85)" or "277/433 vs 255/426"."""
    import_module("trialaccept.cli.trial").trial(result, _settings(given), as_json)


@main.command()
@_reading
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with the questions.")
def check(inputs: tuple[Path, ...], as_json: bool, **given: Any) -> None:
    """Read and validate only, and show how each header was understood."""
    _commands().check(inputs, _settings(given), as_json)


@main.command()
@_reading
@click.option("--out", metavar="FILE", required=True, type=Path, help="An .xlsx or .csv file.")
def template(inputs: tuple[Path, ...], out: Path, **given: Any) -> None:
    """Write a sheet of the design values that the input lacks, to fill in for --design."""
    _commands().template(inputs, _settings(given), out)


@main.command()
def measures() -> None:
    """List the effect measures and their input forms."""
    _commands().measures()


@main.command()
def graph() -> None:
    """List the stages in the order in which they run."""
    _commands().graph()


@main.command()
@click.option("--control-risk", type=float, help="Its centre, for a prior on the log odds.")
@click.option("--ratio", type=float, help="Its centre, for a prior on a log ratio.")
@click.option("--difference", type=float, help="Its centre, for a prior on a difference.")
@click.option("--sd", type=float, required=True, help="Its SD, on the scale where it is normal.")
def prior(**given: Any) -> None:
    """Summarise a normal prior on the natural scale."""
    _commands().prior(given)


@main.command()
@click.argument("folder", metavar="[DIR]", required=False, type=Path)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="The port, or 0 for any free one.",
)
def serve(folder: Path | None, host: str, port: int) -> None:
    """Serve a page for typing in trials and uploading files, or for browsing the result in DIR."""
    from trialaccept.web import server

    server.serve(host, port, folder)
