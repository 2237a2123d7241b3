"""Working out which of our columns each of a table's headers names."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from trialaccept.core.columns import slug
from trialaccept.core.errors import InputError, nearest
from trialaccept.core.newer import NEWER
from trialaccept.plugin.context import Context
from trialaccept.plugin.fitted import FITTED
from trialaccept.reading import vocabulary
from trialaccept.reading.vocabulary import Meaning

CHOSEN, NAME, CONVENTION, IGNORED = "--column", "name", "convention", "--ignore"
_PUBLISHED = ("estimate", "se", "variance", "ci", "ci_lower", "ci_upper", "p_value")


@dataclass(frozen=True)
class Header:
    """How one header was understood. With no `column`, it is carried to the results."""

    text: str
    column: str | None = None
    how: str = ""
    suggestion: str | None = None
    meaning: Meaning = field(default_factory=Meaning)


def understand(
    headers: Sequence[str],
    context: Context,
    *,
    exact: bool = False,
    fractions: Collection[str] = (),
    foreign: Collection[str] = (),
) -> list[Header]:
    """Each header's column: the user's choice first, then its own name, then a convention.

    `fractions` are the headers whose cells look like 12/50, and `foreign` those that bear a newer
    name of ours but hold something else.
    """
    found = candidates(headers, context, exact=exact, fractions=fractions)
    found = [_carried(h) if h.text in foreign and h.how != CHOSEN else h for h in found]
    if any(h.how == CHOSEN and h.column in vocabulary.ARM_DATA for h in found):
        # A published estimate would win over the arm data that the user pointed to.
        found = [
            _carried(h) if h.how == CONVENTION and h.column in _PUBLISHED else h for h in found
        ]
    found = _same_result_only(found)
    for column in dict.fromkeys(header.column for header in found if header.column):
        rivals = [header for header in found if header.column == column]
        best = [header for header in rivals if _rank(header) == min(map(_rank, rivals))]
        if len(best) > 1:
            raise InputError(
                f"the headers {best[0].text!r} and {best[1].text!r} could both be {column}. "
                f'Choose one with --column "{column}=HEADER".'
            )
        found = [_carried(h) if h in rivals and h not in best else h for h in found]
    free = [
        n for n in context.registry.columns if n not in NEWER and all(h.column != n for h in found)
    ]
    return [
        h if h.how or exact else replace(h, suggestion=nearest(slug(h.text), free)) for h in found
    ]


def candidates(
    headers: Sequence[str],
    context: Context,
    *,
    exact: bool = False,
    fractions: Collection[str] = (),
) -> list[Header]:
    """What each header could name, before rivals for one column are settled."""
    settings, registry = context.settings, context.registry
    slugs = {slug(text) for text in headers}

    def fits(text: str, wanted: str) -> bool:
        return text == wanted if wanted in headers else slug(text) == slug(wanted) != ""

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
        elif text in fractions and (arm := vocabulary.arm(text)):
            found.append(Header(text, f"events_{arm}", CONVENTION))
        elif said.column:
            found.append(
                Header(text, said.column, NAME if said.column == name else CONVENTION, meaning=said)
            )
        else:
            found.append(Header(text))
    return found


def _carried(header: Header) -> Header:
    return Header(header.text, how="outranked")


def _rank(header: Header) -> tuple[int, int]:
    """Lower wins. Beside its log, the estimate as published is the one to keep."""
    name = slug(header.text)
    preference = (
        vocabulary.TRIAL.index(name) if name in vocabulary.TRIAL else header.meaning.analysed
    )
    return (CHOSEN, NAME, CONVENTION).index(header.how), preference


def _same_result_only(found: list[Header]) -> list[Header]:
    """Leave out a limit, an SE or a P that may belong to another result in the same row."""
    estimates = [header for header in found if header.column == "estimate"]
    estimate = min(estimates, key=_rank).meaning if estimates else Meaning()
    several = len({(h.meaning.measure, h.meaning.qualifier) for h in estimates}) > 1

    def foreign(header: Header) -> bool:
        own = header.meaning
        if header.how == CHOSEN or header.column not in _PUBLISHED[1:]:
            return False
        if own.qualifier and own.qualifier != estimate.qualifier:
            return True
        if not own.measure:
            return several and not own.qualifier and header.text != header.column
        # The standard error of a ratio is always that of its log.
        other_scale = own.analysed != estimate.analysed and header.column != "se"
        return other_scale or (estimate.measure or own.measure) != own.measure

    return [_carried(header) if foreign(header) else header for header in found]


def shortfall(
    headers: Sequence[Header], available: Collection[str], context: Context
) -> str | None:
    """What the nearest input form still needs, if these columns complete none."""
    registry, best = context.registry, (0, [""])
    have = {*available, *context.settings.defaults}
    for name in registry.measures:
        for form in registry.forms(name).values():
            if form is FITTED:
                continue
            missing = [column for column in form.required if column not in have]
            if form.one_of and not have & set(form.one_of):
                missing += (
                    ["ci_lower", "ci_upper"] if "ci_lower" in form.one_of else form.one_of[:1]
                )
            if not missing:
                return None
            best = max(
                best, (len(have & set(form.required)), missing), key=lambda b: (b[0], -len(b[1]))
            )
    unused = ", ".join(repr(h.text) for h in headers if not h.column)
    unused = unused if len(unused) < 300 else unused[:300] + " …"
    if not best[0]:
        flag = "--column COLUMN=HEADER"
        return f"no header names counts, means or an estimate. Point to them with {flag}: {unused}."
    flags = " ".join(f"--column {column}=HEADER" for column in best[1])
    return f"no header is known to be {', '.join(best[1])}. Add {flags}" + (
        f", from {unused}." if unused else "."
    )
