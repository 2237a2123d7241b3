"""Each row's risk of bias, from an overall judgement or else from its worst domain."""

import re

import polars as pl

from trialaccept.core.bias import DOMAIN, judgement
from trialaccept.core.columns import BIAS_JUDGEMENTS, MISSING, slug
from trialaccept.core.frames import mapped
from trialaccept.core.internal import CARRIED
from trialaccept.reading.draft import Draft, quoted
from trialaccept.reading.headers.header import IGNORED
from trialaccept.reading.headers.words import words_of

_BIAS = {"rob", "rob2", "bias"}
_OF_THE_WHOLE = {*_BIAS, "risk", "of", "overall", "judgement", "judgment", "rating", "summary", "2"}
_OF_THE_WHOLE |= {"study", "trial", "cochrane", "assessment", "total", "global"}
# How the tools' own domains begin, where a header does not say "bias".
_DOMAINS = re.compile(
    r"(d|domain)_?\d|random|(sequence|allocation)_|blinding|incomplete_outcome|selective_|"
    r"deviations?_|missing_(outcome_)?data|(outcome_)?measurement|selection_of"
)
_NOT_APPLICABLE = ("", "na", "n_a", "not_applicable")


def judged(draft: Draft) -> Draft:
    """The user's columns stay as typed. A domain under another header is also bias_DOMAIN."""
    ignored = {header.text for header in draft.headers if header.how == IGNORED}
    carried = [n.removeprefix(CARRIED) for n in draft.cells.columns if n.startswith(CARRIED)]
    named = [n for n in carried if _is_about_bias(n) and n not in ignored]
    named = [n for n in named if _holds_judgements(draft, CARRIED + n)]
    overall = [name for name in named if {*_words(name)} <= _OF_THE_WHOLE]
    # "Overall" alone could as well be a rating of quality, in which high is good.
    if not any(_BIAS.intersection(_words(name)) for name in named) and named == overall:
        return draft
    cells = {name: draft.labels(CARRIED + name) for name in named}
    domains = {name: text for name, text in cells.items() if name not in overall}
    # Several overall judgements, as of two reviewers, give the worst too.
    sources = [
        *([draft.filled("risk_of_bias")] if "risk_of_bias" in draft.cells else []),
        *(_worst(some) for some in ([cells[n] for n in overall], [*domains.values()]) if some),
    ]
    added = {
        column: mapped(text, judgement, pl.String)
        for name, text in domains.items()
        if not name.startswith(DOMAIN) and (column := _domain_column(name)) not in draft.cells
    }
    unread = {
        cell
        for text in cells.values()
        for cell in text.drop_nulls().unique()
        if not judgement(cell) and cell.lower() not in MISSING and slug(cell) not in _NOT_APPLICABLE
    }
    if unread:
        draft = draft.saying(
            f"the risk of bias {quoted(sorted(unread))} was not understood, and so is not counted "
            "as low. Write low, some concerns or high."
        )
    return draft.with_cells(
        draft.cells.with_columns(**added, risk_of_bias=pl.coalesce(map(pl.lit, sources)))
    )


def _words(header: str) -> list[str]:
    return [*words_of(re.sub(r"(?<![a-z])(RoB|ROB)", " rob ", header))]


def _is_about_bias(header: str) -> bool:
    name = slug(header)
    worded = ("rob" in name or "bias" in name) and _BIAS.intersection(_words(header))
    return bool(worded or name == "overall" or _DOMAINS.match(name))


def _holds_judgements(draft: Draft, column: str) -> bool:
    cells = draft.contents.sample(column)
    return 2 * sum(judgement(cell) is not None for cell in cells) > len(cells)


def _domain_column(header: str) -> str:
    return CARRIED + DOMAIN + "_".join(w for w in _words(header) if w not in _BIAS)


def _worst(columns: list[pl.Series]) -> pl.Series:
    """A blank, or a cell such as "?", rules out low: RevMan may fill in one domain alone."""

    def rank(cell: str) -> float | None:
        if named := judgement(cell):
            return BIAS_JUDGEMENTS.index(named)
        return None if cell[0].isalpha() and slug(cell) in _NOT_APPLICABLE else 0.5

    ranks = pl.select(
        pl.max_horizontal(mapped(t.fill_null("?"), rank, pl.Float64) for t in columns)
    )
    names = {float(place): name for place, name in enumerate(BIAS_JUDGEMENTS)}
    return ranks.to_series().replace_strict(names, default=None, return_dtype=pl.String)
