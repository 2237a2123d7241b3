"""Working out which of our columns each of a table's headers names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from trialaccept.core.columns import Kind, slug
from trialaccept.core.errors import InputError, nearest
from trialaccept.core.newer import NEWER, NEWER_DECLARED
from trialaccept.core.questions import Reading
from trialaccept.plugin.context import Context
from trialaccept.reading.draft import MADE, Draft, TableDoubt, proven, quoted, unchanged
from trialaccept.reading.headers import results, vocabulary, words
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import CHOSEN, CONVENTION, IGNORED, NAME, Header, Meaning
from trialaccept.reading.headers.missing import could_be
from trialaccept.reading.headers.published import LOOSE

_PUBLISHED = ("estimate", *results.PARTS)


def candidates(texts: Sequence[str], context: Context, *, exact: bool = False) -> list[Header]:
    """What each header could name: the user's choice, else its own name, else a convention."""
    settings, registry = context.settings, context.registry
    slugs = {slug(text) for text in texts}

    def fits(text: str, wanted: str) -> bool:
        return text == wanted if wanted in texts else slug(text) == slug(wanted) != ""

    headers = []
    for text in texts:
        name = slug(text)
        said = Meaning() if exact else vocabulary.meaning(text, slugs, registry.spellings)
        if chosen := [column for column, wanted in settings.columns.items() if fits(text, wanted)]:
            headers += [Header(text, column, CHOSEN, meaning=said) for column in chosen]
        elif any(fits(text, unwanted) for unwanted in settings.read.ignore):
            headers.append(Header(text, how=IGNORED))
        elif name in registry.columns and said.column != "sd_treatment":
            headers.append(Header(text, name, NAME, meaning=said))
        elif name in vocabulary.TRIAL and not exact:
            headers.append(Header(text, "trial", CONVENTION))
        elif (
            said.column in (*registry.columns, *vocabulary.DERIVED)
            and said.column not in registry.taken
        ):
            how = NAME if said.column == name else CONVENTION
            headers.append(Header(text, said.column, how, meaning=said))
        else:
            headers.append(Header(text, meaning=said))
    return _without_loose(_with_control_risk(headers))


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


def is_loose(header: Header) -> bool:
    return header.how == CONVENTION and "_".join(header.meaning.subject) in LOOSE


def _without_loose(headers: list[Header]) -> list[Header]:
    """A header such as "diff" gives way to any other result, and to the arms' own data."""
    if not any(h.column in ("estimate", *vocabulary.ARM_DATA) and not is_loose(h) for h in headers):
        return headers
    return [Header(h.text) if is_loose(h) else h for h in headers]


def results_in_doubt(draft: Draft) -> Iterator[TableDoubt]:
    """Which of several published results is meant."""
    headers, empty, best, why = _results(draft)
    texts = [header.text for header in best]
    if best[1:]:
        yield TableDoubt(
            "result",
            f"the table has several results: {quoted(texts)}. Which one is wanted?",
            [
                Reading(h.text, f"use {h.text!r}", unchanged, flags=_pointing("estimate", h))
                for h in best
            ],
            headers=texts,
        )
    elif best and (others := results.passed_over(best[0], headers, empty)):
        label = f"of several results, {texts[0]!r} was used, and not {quoted(others)}"
        yield proven("result", label, why)


def one_result(draft: Draft) -> Draft:
    """With that result's own SE, limits and P, and no other's."""
    if stray := [h for h in draft.headers if h.column and not _is_ours(h.column, draft.context)]:
        raise InputError(
            f"--column {stray[0].column}={stray[0].text} is for a table with one row for each arm. "
            "Point to the arms' labels and outcome too, as in --column arm=HEADER."
        )
    headers, empty, best, _ = _results(draft)
    if len(best) == 1:
        headers = results.with_its_parts(best[0], headers, empty)
    elif best:
        headers = [h.carried() if h.column in _PUBLISHED else h for h in headers]
    return replace(draft, headers=headers)


def _results(draft: Draft) -> tuple[list[Header], set[str], list[Header], str]:
    headers = list(draft.headers)
    if any(h.how == CHOSEN and h.column in vocabulary.ARM_DATA for h in headers):
        # A published estimate would win over the arm data that the user pointed to.
        headers = [
            h.carried() if h.how == CONVENTION and h.column in _PUBLISHED else h for h in headers
        ]
    empty = results.unfilled(headers, draft.contents)
    default = slug(draft.context.settings.defaults.get("measure", ""))
    wanted = draft.context.registry.spellings.get(default, (None,))[0]
    return headers, empty, *results.best(headers, empty, wanted)


def _is_ours(column: str, context: Context) -> bool:
    return column in context.registry.columns or column in vocabulary.DERIVED


def _pointing(column: str, header: Header) -> list[str]:
    return ["--column", f"{column}={header.text}"]


def rivals(draft: Draft) -> Iterator[TableDoubt]:
    """Headers that name one column equally well, and whose cells differ."""
    for column in dict.fromkeys(header.column for header in draft.headers if header.column):
        best = _best(column, draft)
        if best[1:]:
            texts = [header.text for header in best]
            what = words.in_words(column)
            yield TableDoubt(
                "header",
                f"the headers {quoted(texts)} could both be {what}. Which one is?",
                [
                    Reading(
                        h.text,
                        f"{h.text!r} is {what}",
                        unchanged,
                        flags=_pointing(column, h),
                    )
                    for h in best
                ],
                subject=column,
                headers=texts,
            )


def one_for_each_column(draft: Draft) -> Draft:
    """The others are carried, and so are all of a column that is still in question."""
    headers = list(draft.headers)
    for column in draft.columns:
        best = _best(column, draft)
        kept = best if len(best) == 1 else []
        headers = [h.carried() if h.column == column and h not in kept else h for h in headers]
    return replace(draft, headers=headers)


def _best(column: str, draft: Draft) -> list[Header]:
    named = [header for header in draft.headers if header.column == column]
    if not named[1:]:
        return named
    best = [header for header in named if _rank(header) == min(map(_rank, named))]
    if best[1:] and column in NEWER | NEWER_DECLARED:
        return []  # both are the user's own, as they were before that name was ours
    first = draft.labels(best[0].text)
    return best[:1] if all(draft.labels(h.text).equals(first) for h in best[1:]) else best


def _rank(header: Header) -> tuple[int, int]:
    """Lower wins."""
    firmness = {CHOSEN: 0, MADE: 0, NAME: 1}.get(header.how, 2)
    if header.column == "trial":
        return firmness, vocabulary.trial_rank(header.text)
    return firmness, header.meaning.analysed


def with_suggestions(headers: Sequence[Header], contents: Contents) -> list[Header]:
    """For those that look like one of our names misspelt."""
    taken = {*NEWER, *NEWER_DECLARED, *(header.column for header in headers)}
    free = [name for name in contents.context.registry.columns if name not in taken]
    return [
        h if h.how or h.text not in contents.cells else _with_suggestion(h, free, contents)
        for h in headers
    ]


def _with_suggestion(header: Header, free: Sequence[str], contents: Contents) -> Header:
    near = nearest(slug(header.text), free, cutoff=0.76)
    if near is None or (near in ("n", "events") and words.words_of(header.text)[1:]):
        return header
    if contents.context.registry.columns[near] in (Kind.TEXT, Kind.CHOICE):
        fits = not words.statistics_named(header.text)
    else:
        fits = could_be(header.text, near, contents)
    return replace(header, suggestion=near) if fits else header
