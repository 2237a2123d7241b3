"""The headers that label a row: its trial, year, arms and measure."""

import re
from collections.abc import Iterator
from functools import partial

from trialaccept.core.columns import slug
from trialaccept.core.errors import nearest
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, Edit, TableDoubt, proven, unchanged
from trialaccept.reading.headers.header import CHOSEN, CONVENTION, OUTRANKED, Header
from trialaccept.reading.headers.vocabulary import ARM_LABELS, names_year, trial_rank

BY_CONTENTS = "its cells"
_CITATION = re.compile(r"[^\W\d]{2}.*(?<!\d)(19|20)\d\d[a-z]?\W*$|\bet al\b|^NCT\d{8}")
_RECORD = ("id", "record_id", "study_no", "study_number", "study_code", "trial_no", "paper_id")
_NUMBERED_ARM = re.compile(r"(?:treat(?:ment)?|trt|t|arm|group|intervention)_?(\d)(?:_name)?")
_NAMED_ARMS = (
    ("intervention", "treatment", "experimental", "treatment_name", "intervention_name"),
    ("comparator", "control", "comparator_name", "control_name"),
)


def trial_header(draft: Draft) -> Header | None:
    named = [header for header in draft.headers if header.column == "trial"]
    return min(named, key=lambda h: (h.how != CHOSEN, trial_rank(h.text)), default=None)


def arm_header(draft: Draft) -> Header | None:
    """The one that could name each row's arm."""
    named = [h for h in draft.headers if not h.how and slug(h.text) in ARM_LABELS]
    ranked = min(named, key=lambda h: ARM_LABELS.index(slug(h.text)), default=None)
    return draft.header("arm") or ranked


def trial(draft: Draft) -> Iterator[TableDoubt]:
    """For a table in which no header has a usual word for it."""
    settings = draft.context.settings
    if "trial" in {*draft.columns, *settings.defaults, *settings.columns}:
        return
    free = [h.text for h in draft.headers if not h.how and draft.contents.sample(h.text)]
    cited = [text for text in free if all(map(_CITATION.search, draft.contents.sample(text)))]
    numbered = [text for text in free if slug(text) in _RECORD]
    evidence = dict.fromkeys(cited, "its cells cite trials") or dict.fromkeys(
        numbered, "it is the table's only identifier"
    )
    worded = [text for text in free if draft.contents.holds_words(text)]
    texts = list(dict.fromkeys([*cited, *numbered, *worded]))[:6]
    readings: list[Reading[Edit]] = [
        Reading(
            text,
            f"{text!r} names the trial",
            partial(Draft.with_headers, changed=[Header(text, "trial", BY_CONTENTS)]),
            evidence.get(text),
            ["--column", f"trial={text}"],
        )
        for text in texts
    ]
    readings += [
        Reading("rows", "each row is a trial of its own", _numbered),
        Reading("one", "all rows are of one trial", unchanged, flags=["--set", "trial=This trial"]),
    ]
    yield TableDoubt("trial", "no header names the trial. Which one does?", readings, headers=texts)


def _numbered(draft: Draft) -> Draft:
    return draft.with_made({"trial": "Line " + draft.labels("_line")})


def year(draft: Draft) -> Draft:
    named = [h.text for h in draft.headers if not h.how and names_year(h.text)]
    if not named or "year" in draft.columns:
        return draft
    return draft.with_headers([Header(min(named, key=len), "year", CONVENTION)])


def numbered_names(draft: Draft) -> dict[str, str]:
    """By an arm's number, the header such as treat1 that names it in each row."""
    numbered = ((_NUMBERED_ARM.fullmatch(slug(h.text)), h.text) for h in draft.headers if not h.how)
    return {m[1]: text for m, text in numbered if m and draft.contents.holds_words(text)}


def arm_names(draft: Draft) -> Draft:
    """From treat1 and treat2, or Intervention and Comparator. Both are still carried too."""
    if not draft.columns.isdisjoint({"arm_treatment", "arm_control", "arm"}):
        return draft
    numbered, free = (
        numbered_names(draft),
        {slug(h.text): h.text for h in draft.headers if not h.how},
    )
    first, second = (
        next((free[n] for n in names if n in free and draft.contents.holds_words(free[n])), None)
        for names in _NAMED_ARMS
    )
    if set(numbered) == {"1", "2"}:
        first, second = numbered["1"], numbered["2"]
    if not (first and second):
        return draft
    return draft.with_made(
        {"arm_treatment": draft.filled(first), "arm_control": draft.filled(second)}
    )


def measure_or_scale(draft: Draft) -> Iterator[TableDoubt]:
    """A column headed "measure" often names the rating scale."""
    header, spellings = draft.header("measure"), draft.context.registry.spellings
    if header is None or header.how == CHOSEN or slug(header.text) != "measure":
        return
    cells = {slug(cell) for cell in draft.contents.sample(header.text)}
    if len(cells) > 1 and not any(
        nearest(cell, spellings, 0.85) or re.search("ratio$|difference|efficacy|^ve$", cell)
        for cell in cells
    ):
        label = f"{header.text!r} is not the effect measure"
        edit = partial(Draft.with_headers, changed=[Header(header.text, how=OUTRANKED, apart=True)])
        yield proven("measure", label, "none of its cells names one", edit)
