"""A result as an abstract words it, or as short as "HR 0.74 (0.65 to 0.85)" or "12/50 vs 20/50"."""

import re
from dataclasses import dataclass

from trialaccept.core.arm_names import is_plain_control, mentions_control, plain_words
from trialaccept.core.columns import ARMS, slug
from trialaccept.core.errors import InputError
from trialaccept.core.questions import Choice
from trialaccept.core.settings import ReadOptions
from trialaccept.plugin.registry import Registry
from trialaccept.reading.values.numbers import respelt

_LONGEST = 2000
_NUMBER = r"[-+]?(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d*\.\d+|\d+)"
_UNIT = r"(?: ?%| percentage[ -]points?| points?| pp)?"
_LEVEL = (
    r"(?:(?P<sides>(?:one|two|1|2)[- ]sided )?(?:(?P<level>\d\d(?:\.\d+)?) ?% ?)?"
    r"(?:CI|confidence interval(?: ?[\[(]CI[\])])?)[ ,:=]*(?:of |from )?[(\[]?)"
)
_RESULT = re.compile(
    rf"(?<![\w.])(?P<estimate>{_NUMBER})(?P<unit>{_UNIT})(?P<words>(?: [^\W\d][\w/]*){{0,3}}?)"
    rf"(?: ?[(\[] ?{_LEVEL}?|[;,]? {_LEVEL.replace('?P<', '?P<other_')})"
    rf"(?P<ci_lower>{_NUMBER}){_UNIT}(?: to |[,;] |-| - )(?P<ci_upper>{_NUMBER})",
    re.I,
)
_COUNTS = re.compile(
    r"(?<![\d.,/])(\d[\d,]*)(?: ?\([\d.]+ ?%\))?"
    r"(?: ?/ ?| (?:out )?of (?:the )?)(\d[\d,]*\d|\d)(?![\d/]|\.\d)"
)
_P = re.compile(
    r"[^a-z]{0,6}(?:two-sided )?p ?= ?(\d*\.\d+)(?![\d.]|[^.;)\]]*(inferior|equival))", re.I
)
_JOINS = r"\b(?:vs|versus|and|compared|against|than)\b|[;,]"
_ADVICE = 'Type it as in "HR 0.74 (0.65 to 0.85)" or "277/433 vs 255/426", with treatment first.'


@dataclass(frozen=True)
class Pasted:
    """The cells of the one row that a text gives, and the doubts that were settled on the way."""

    cells: dict[str, str]
    choices: list[Choice]


def read_sentence(
    sentence: str, registry: Registry, options: ReadOptions | None = None, measure: str = ""
) -> Pasted:
    """An `InputError` has the open `questions`, which `options` can answer.

    `measure` is the user's default, for a text that names none.
    """
    text = respelt(sentence[:_LONGEST])
    results = list(_RESULT.finditer(text))
    if len(results) > 1:
        raise InputError(f"The text holds {len(results)} results. Give only the one that you want.")
    cells = _published(results[0], text, registry) if results else {}
    counts = list(_COUNTS.finditer(text))
    if len(counts) == 2:
        cells |= _counts(counts, text)
        if not results and (named := _measure(text, registry)):
            cells["measure"] = named
    if not cells:
        raise InputError(f"No estimate with its interval, or pair of counts, was found. {_ADVICE}")
    return Pasted(cells, [])


def _measure(text: str, registry: Registry) -> str | None:
    """The last that is named, and of those that end together the longest."""
    words = re.findall(r"[^\W_]+", text)[-30:]
    for end in range(len(words), 0, -1):
        for start in range(max(end - 4, 0), end):
            name = "_".join(words[start:end])
            # "or" is a word too, unless it is in capitals or stands alone.
            if slug(name) in registry.spellings and (name != "or" or len(words) == 1):
                measure, as_log = registry.spellings[slug(name)]
                return f"log_{measure}" if as_log else measure
            if re.fullmatch("a(HR|OR|RR|IRR)", name) and slug(name[1:]) in registry.spellings:
                return registry.spellings[slug(name[1:])][0]
    return None


def _published(found: re.Match[str], text: str, registry: Registry) -> dict[str, str]:
    before = text[: found.start()]
    if re.search(
        r"(?i)\b(efficacy|effectiveness|reduction|reduced|decreased?|lower by|fewer|VE|ARR|RRR)"
        r"\b[^.;(]{0,30}$",
        before,
    ) and not re.search(r"(?i)(ratio|\b(HR|OR|RR))\W{0,3}(of |was )?$", before):
        raise InputError(
            "The text gives a reduction or an efficacy, whose sign could be misread. Give the "
            "ratio, or the difference of treatment minus control."
        )
    cells = {name: found[name].replace(",", "") for name in ("estimate", "ci_lower", "ci_upper")}
    measure = _measure(before, registry)
    in_points = "%" in found["unit"] or "percentage" in found["unit"] or "pp" in found["unit"]
    if in_points and measure in ("difference", "risk_difference"):
        measure, cells = "risk_difference", {name: f"{value}%" for name, value in cells.items()}
    elif in_points and measure is None:
        raise InputError(f"The text gives a percentage, but not as a difference. {_ADVICE}")
    cells |= {"measure": measure} if measure else {}
    if level := found["level"] or found["other_level"]:
        cells["ci_level"] = level
    if (found["sides"] or found["other_sides"] or "").lower().startswith(("one", "1")):
        cells["ci_sides"] = "1"
    if p := _P.match(text, found.end()):
        cells["p_value"] = p[1]
    return cells


def _counts(found: list[re.Match[str]], text: str) -> dict[str, str]:
    """Treatment comes first, unless the first count is plainly the control's."""
    before, between = text[: found[0].start()], text[found[0].end() : found[1].start()]
    clause = re.split(r"(?i)\b(?=(?:with|vs|versus|to|than) )", before)[-1]
    compared = re.match(r"(?i)(with|vs|versus|to|than) ", clause)
    words = plain_words(clause).split()
    named_before = any(
        is_plain_control(" ".join(words[-last:]))
        for last in range(1, min(4, len(words) + 1))
        if not (compared and last >= len(words) - 1)
    )
    after = plain_words(re.split(f"(?i){_JOINS}", between)[0]).split()
    named_after = any(mentions_control(" ".join(after[at:])) for at in range(len(after)))
    arms = ARMS[::-1] if named_before or named_after else ARMS
    return {
        f"{name}_{arm}": number.replace(",", "")
        for arm, match in zip(arms, found, strict=True)
        for name, number in zip(("events", "n"), match.groups(), strict=True)
    }
