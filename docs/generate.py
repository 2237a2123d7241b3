"""Write the manual's pages that come from the code."""

import inspect
from pathlib import Path

import trialaccept
from trialaccept.core.columns import DESCRIBED, GROUPS, TABLES
from trialaccept.engine.corrections import CORRECTIONS
from trialaccept.present.pool import notes as pool_notes
from trialaccept.present.trial import notes
from trialaccept.stages.corpus.definitions import NAMED

MADE = "<!-- Written by docs/generate.py. -->"
# A page that is written by hand has a block that begins with a marker such as <!-- tables -->.
END = "<!-- docs/generate.py wrote the above. -->"


def quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def table(header, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def columns():
    yield "# Input columns"
    yield "[Input](input.md#columns) lists the measures, and the rules between these columns."
    for group, names in GROUPS.items():
        rows = []
        for column in map(DESCRIBED.get, names):
            choices = f". One of {quoted(column.choices)}" if column.choices else ""
            rows.append((f"`{column.name}`", column.label, column.hint + choices, column.since))
        yield f"## {group}"
        yield table(("Column", "What it is", "How to give it", "Since"), rows)


def stored_tables():
    for stored in TABLES.values():
        rows = [
            (quoted(c.names.split()), type(c.dtype).__name__, c.meaning, max(c.since, stored.since))
            for c in stored.declared
            if c.meaning
        ]
        yield f"## `{stored.name}.parquet`"
        yield stored.meaning
        yield table(("Column", "Type", "Meaning", "Since"), rows)


def corrected(release):
    rows = [(each.kind.replace("_", "\\_"), each.before, each.now) for each in CORRECTIONS[release]]
    yield table(("Input", "Before", "Now"), rows)


def findings():
    rows = [(f"`{d.name}`", d.meaning, f"`{d.counts}`", f"`{d.of}`") for d in NAMED]
    yield table(("`finding`", "Meaning", "Counts", "Of"), rows)
    yield f"These come for each group too: {quoted(d.name for d in NAMED if d.grouped)}."


def filled(page, blocks):
    text = (Path(__file__).parent / page).read_text(encoding="utf-8")
    for marker, parts in blocks.items():
        start = text.index(f"<!-- {marker} -->")
        block = "\n\n".join([f"<!-- {marker} -->", *parts, ""])
        text = text[:start] + block + text[text.index(END, start) :]
    return text


def codes():
    yield "# Notes"
    yield "The codes in the column `notes` of [the results](output.md) and of [pools](pooling.md)."
    for title, meanings in (("Comparisons", notes.MEANINGS), ("Pools", pool_notes.MEANINGS)):
        yield f"## {title}"
        yield table(("Code", "Meaning"), [(f"`{c}`", text) for c, text in sorted(meanings.items())])


def members(kind):
    return table(
        ("Member", "Meaning"),
        [
            (f"`{name}`", " ".join((member.__doc__ or "That [table](output.md).").split()))
            for name, member in vars(kind).items()
            if not name.startswith("_")
        ],
    )


def api():
    yield "# The Python API"
    yield "These come from `import trialaccept`. [Hooks](hooks.md) has the names for plugins."
    for name in ("analyse", "load", "summarise_prior"):
        function = getattr(trialaccept, name)
        yield f"## `{name}`"
        yield f"```text\n{inspect.cleandoc(function.__doc__)}\n```"
    yield "## `Result`"
    yield "`tables` holds every table by name, and `manifest` the content of `manifest.json`."
    yield members(trialaccept.Result)
    yield "## `Question`"
    yield f"```text\n{inspect.cleandoc(trialaccept.Question.__doc__)}\n```"
    yield "## `Option`"
    yield "One answer to a [question](questions.md#in-python), with its `label` and `flags`."
    yield members(trialaccept.Option)
    yield "## Errors"
    errors = ("TrialAcceptError", "InputError", "UsageError", "PluginError")
    yield table(
        ("Class", "Meaning"),
        [(f"`{name}`", " ".join(getattr(trialaccept, name).__doc__.split())) for name in errors],
    )


def pages():
    parts = {"columns.md": columns(), "notes.md": codes(), "api.md": api()}
    whole = {name: "\n\n".join([*blocks, MADE]) + "\n" for name, blocks in parts.items()}
    blocks = {
        "output.md": {"tables": stored_tables(), "findings": findings()},
        "upgrading.md": {f"corrected in {release}": corrected(release) for release in CORRECTIONS},
    }
    return whole | {page: filled(page, parts) for page, parts in blocks.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, encoding="utf-8")
