"""Working out which of our columns each of a table's headers names."""

from collections.abc import Sequence
from dataclasses import replace

from trialaccept.core.columns import Kind, slug
from trialaccept.core.errors import InputError, nearest
from trialaccept.core.newer import NEWER, NEWER_DECLARED
from trialaccept.plugin.context import Context
from trialaccept.reading.headers import vocabulary
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import CHOSEN, CONVENTION, IGNORED, NAME, Header
from trialaccept.reading.headers.hints import could_be
from trialaccept.reading.headers.results import PARTS, one_result
from trialaccept.reading.headers.vocabulary import Meaning


def candidates(headers: Sequence[str], context: Context, *, exact: bool = False) -> list[Header]:
    """What each header could name: the user's choice, else its own name, else a convention."""
    settings, registry = context.settings, context.registry
    texts, slugs = set(headers), {slug(text) for text in headers}

    def fits(text: str, wanted: str) -> bool:
        return text == wanted if wanted in texts else slug(text) == slug(wanted) != ""

    found = []
    for text in headers:
        name = slug(text)
        said = Meaning() if exact else vocabulary.meaning(text, slugs, registry.spellings)
        if chosen := [column for column, wanted in settings.columns.items() if fits(text, wanted)]:
            found += [Header(text, column, CHOSEN, meaning=said) for column in chosen]
        elif any(fits(text, unwanted) for unwanted in settings.read.ignore):
            found.append(Header(text, how=IGNORED))
        elif name in registry.columns and said.column != "sd_treatment":
            found.append(Header(text, name, NAME, meaning=said))
        elif exact:
            found.append(Header(text))
        elif name in vocabulary.TRIAL:
            found.append(Header(text, "trial", CONVENTION))
        elif (
            said.column in (*registry.columns, *vocabulary.DERIVED)
            and said.column not in registry.taken
        ):
            found.append(
                Header(text, said.column, NAME if said.column == name else CONVENTION, meaning=said)
            )
        else:
            found.append(Header(text, meaning=said))
    return _with_control_risk(found)


def _with_control_risk(headers: list[Header]) -> list[Header]:
    """Beside the treated arm's risk and no counts, "Control risk" is what was observed."""
    columns = {header.column for header in headers}
    if "events_control" in columns or not {"risk_treatment", "percent_treatment"} & columns:
        return headers
    return [
        replace(h, column=h.meaning.column, how=CONVENTION)
        if h.column == "control_risk"
        and h.how == NAME
        and not (h.text == h.column and "estimate" in columns)
        else h
        for h in headers
    ]


def with_fractions(headers: Sequence[Header], contents: Contents) -> list[Header]:
    """A header that names only an arm holds its events, if its cells look like 12/50."""
    return [
        Header(h.text, f"events_{arm}", CONVENTION)
        if not h.how and (arm := vocabulary.arm(h.text)) and contents.holds_fractions(h.text)
        else h
        for h in headers
    ]


def filled_results(headers: Sequence[Header], contents: Contents) -> dict[str, int]:
    """How many numbers each column has that may be a result, if there is more than one."""
    results = [
        h.text
        for h in headers
        if "estimate" in (h.column, h.meaning.column)
        or (h.meaning.role == "estimate" and h.meaning.measure)
    ]
    return {text: contents.numbers(text) for text in results} if results[1:] else {}


def settle(found: Sequence[Header], contents: Contents, *, exact: bool) -> list[Header]:
    """At most one header for each column."""
    context = contents.context
    if any(h.how == CHOSEN and h.column in vocabulary.ARM_DATA for h in found):
        # A published estimate would win over the arm data that the user pointed to.
        found = [
            h.carried() if h.how == CONVENTION and h.column in ("estimate", *PARTS) else h
            for h in found
        ]
    wanted = context.registry.spellings.get(slug(context.settings.defaults.get("measure", "")))
    found = one_result(found, filled_results(found, contents), wanted and wanted[0])
    for column in dict.fromkeys(header.column for header in found if header.column):
        rivals = [header for header in found if header.column == column]
        best = [header for header in rivals if _rank(header) == min(map(_rank, rivals))]
        if len(best) > 1 and column in NEWER | NEWER_DECLARED:
            best = []
        if len(best) > 1:
            raise InputError(
                f"the headers {best[0].text!r} and {best[1].text!r} could both be {column}. "
                f'Choose one with --column "{column}=HEADER".'
            )
        found = [h.carried() if h.column == column and h not in best else h for h in found]
    used = {header.column for header in found}
    free = [
        name for name in context.registry.columns if name not in {*NEWER, *NEWER_DECLARED, *used}
    ]
    return [h if h.how or exact else _with_suggestion(h, free, contents) for h in found]


def _with_suggestion(header: Header, free: Sequence[str], contents: Contents) -> Header:
    near = nearest(slug(header.text), free, cutoff=0.76)
    if near is None or (near in ("n", "events") and vocabulary.words_of(header.text)[1:]):
        return header
    worded = contents.context.registry.columns[near] in (Kind.TEXT, Kind.CHOICE)
    fits = (
        not vocabulary.statistics_named(header.text)
        if worded
        else could_be(header.text, near, contents)
    )
    return replace(header, suggestion=near) if fits else header


def _rank(header: Header) -> tuple[int, int]:
    """Lower wins."""
    preference = (
        vocabulary.trial_rank(header.text) if header.column == "trial" else header.meaning.analysed
    )
    return (CHOSEN, NAME, CONVENTION).index(header.how), preference
