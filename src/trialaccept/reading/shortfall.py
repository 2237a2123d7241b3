"""What to tell the user of a table that gives no effect. `typed` is the table before any step."""

from trialaccept.core.errors import InputError, suggest
from trialaccept.core.questions import Decisions
from trialaccept.plugin.published import WITH_SIZES
from trialaccept.reading.draft import Draft, quoted
from trialaccept.reading.headers import missing
from trialaccept.reading.headers.labels import BY_CONTENTS
from trialaccept.reading.layouts.patient_files import pointer
from trialaccept.reading.values.measures import spelt


def gives_effects(read: Draft) -> bool:
    """Its columns make up an input form. A standardised difference needs only the arms' sizes."""
    if missing.lacking(read.cells.columns, read.context) is None:
        return True
    registry = read.context.registry
    named = (registry.spellings.get(spelling) for spelling in spelt(read).unique())
    return {*WITH_SIZES.required} <= {*read.cells.columns} and any(
        registry.measures[known[0]].standardised for known in named if known
    )


def of_patients(typed: Draft, read: Draft, decisions: Decisions, file: str) -> str | None:
    """A table with a row for each patient needs another reader, and no answer would help it."""
    if not (advice := pointer(typed.headers, typed.contents, file)):
        return None
    trial = read.header("trial")
    if "trial" not in read.context.settings.defaults and (not trial or trial.how == BY_CONTENTS):
        raise InputError(advice)
    decisions.questions.clear()
    return advice


def of_columns(typed: Draft, read: Draft, decisions: Decisions) -> str | None:
    """The missing columns, which are asked for too. None if an open question may supply them."""
    if any(question.id != "trial" for question in decisions.questions):
        return None
    lacking = missing.lacking(read.cells.columns, read.context) or []
    for doubt in missing.which_header(typed, lacking):
        decisions.decide(doubt)
    return missing.advice(typed, lacking)


def of_trial(typed: Draft) -> str:
    headers = [header.text for header in typed.headers]
    if wanted := typed.context.settings.columns.get("trial"):
        return f"it has no header {wanted!r} for trial. {suggest(wanted, headers)}"
    layout = " If the cells were not split, give --delimiter." * (len(headers) == 1)
    return (
        f"no column names the trial (the headers are {quoted(headers, 12)}). "
        f"Point to one with --column trial=HEADER, or use --set trial=NAME.{layout}"
    )
