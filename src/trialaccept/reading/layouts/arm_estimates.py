"""Estimates beside arms' names: the arms' own means, or effects against another arm."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from trialaccept.core.columns import slug
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, Edit, TableDoubt, proven
from trialaccept.reading.headers import words
from trialaccept.reading.headers.assign import is_loose
from trialaccept.reading.headers.header import Header
from trialaccept.reading.headers.vocabulary import tells_results_apart
from trialaccept.reading.layouts.arms_down import REFERENCE, arm_label, by_group

col = pl.col


def _not_arms(draft: Draft) -> Draft:
    return draft.with_headers(
        replace(h, statistic=None, arm=None, subject=())
        for h in draft.headers
        if h.statistic or h.arm == ""
    )


def meaning(draft: Draft) -> Draft | Iterator[TableDoubt]:
    label, estimate = arm_label(draft), draft.header("estimate")
    if label is None or REFERENCE in draft.cells:
        return draft
    held = {header.statistic for header in draft.headers}
    if held & words.CENTRES:
        if estimate and is_loose(estimate) and held & words.SIZES:
            return draft.with_headers(h.carried() for h in draft.headers if is_loose(h))
        # A risk with no size beside it is a patient's typed.
        sized = held - {None, "risk", "percent"}
        return draft if label.column or (sized and not estimate) else _not_arms(draft)
    if estimate is None:
        return draft if draft.cells["_problem"].count() or label.column else _not_arms(draft)
    rows = by_group(draft, label, [h for h in draft.headers if tells_results_apart(h.text)])
    typed = draft.filled(estimate.text)
    kinds = {"se", "sd", "variance", "ci", "ci_lower"}
    spreads = [h.text for h in draft.headers if kinds & {h.statistic, h.column}]
    varies = pl.any_horizontal(
        typed.str.contains(r"\d.*[(\[±].*\d"),
        *(draft.labels(t).str.contains("[1-9]") for t in spreads),
    ).fill_null(False)
    neutral = typed.str.contains(r"(?i)^([01]([.,]0*)?|.*\bref.*)$")
    rows = rows.with_columns(varies=varies, neutral=neutral.fill_null(False))
    effects = _are_effects(draft, estimate)
    # Among effects, a reference may have the standard error of its own arm.
    exactly = col("_control") & col("neutral").filter("_control").all() & effects
    rows = rows.with_columns(blank=typed.is_null() | (col("neutral") & (~col("varies") | exactly)))
    if _has_references(rows, effects):
        said = "a row without an estimate is the arm against which its trial's others stand"
        marked = rows["blank"] & (rows["arms"] > 1)
        return iter(
            [proven("layout", said, "each trial has one", partial(_with_references, marked))]
        )
    if not label.column and effects:
        return _perhaps_references(draft, label, estimate, rows)
    return _means_or_effects(draft, label, estimate, rows)


def _has_references(rows: pl.DataFrame, effects: bool) -> bool:
    """A blank is a reference if it is a control's, or if every trial has just one."""
    trials = (
        rows.filter(col("arms") > 1)
        .group_by("_group")
        .agg(
            blanks=col("blank").sum(),
            of_control=(col("blank") & col("_control")).any(),
            controlled=col("_control").any(),
            typed=(col("blank") & col("neutral")).any(),
        )
    )
    if not effects and (trials["controlled"] & (trials["blanks"] == 0)).any():
        return False  # a control has a value of its own, so a blank may just be missing
    no_chance = trials.height > 1 or (trials["typed"] | (trials["controlled"] & effects)).any()
    return bool(trials["of_control"].any() or (no_chance and (trials["blanks"] == 1).all()))


def _perhaps_references(
    draft: Draft, label: Header, estimate: Header, rows: pl.DataFrame
) -> Draft | Iterator[TableDoubt]:
    """One arm of each trial stands at exactly no effect, with a spread, and none is a control."""
    none = "1" if (estimate.meaning.measure or "").endswith("ratio") else "0"
    at_none = draft.filled(estimate.text).str.contains(rf"^{none}([.,]0*)?$").fill_null(False)
    rows = rows.with_columns(marked=at_none & (col("arms") > 1))
    counts = rows.filter(col("arms") > 1).group_by("_group").agg(col("marked").sum())["marked"]
    if counts.is_empty() or (counts != 1).any():
        return _not_arms(draft)
    as_references = partial(_with_references, rows["marked"])
    readings: list[Reading[Edit]] = [
        Reading("references", f"a row at {none} is its trial's reference arm", as_references),
        Reading("effects", "every row is an effect against a control", _not_arms),
    ]
    text = f"each trial has one {label.text!r} at exactly {none}. Is it the reference arm?"
    return iter([TableDoubt("layout", text, readings, estimate.text, [label.text, estimate.text])])


def _with_references(marked: pl.Series, draft: Draft) -> Draft:
    kept = [replace(h, statistic=None) for h in draft.headers if h.statistic not in (None, "n")]
    return draft.with_headers(kept).with_cells(draft.cells.with_columns(marked.alias(REFERENCE)))


def _are_effects(draft: Draft, estimate: Header) -> bool:
    """A ratio is no arm's mean, and a row that names its own measure or comparison is an effect."""
    registry, measure = draft.context.registry, draft.header("measure")
    default = registry.spellings.get(slug(draft.context.settings.defaults.get("measure", "")))
    typed = draft.contents.sample(measure.text) if measure else []
    return (
        any(slug(cell) in registry.spellings for cell in typed)
        or (default is not None and registry.measures[default[0]].scale == "log")
        or bool(estimate.meaning.measure or estimate.meaning.analysed)
        or not draft.columns.isdisjoint({"comparison", "arm_control"})
    )


def _means_or_effects(
    draft: Draft, label: Header, estimate: Header, rows: pl.DataFrame
) -> Draft | Iterator[TableDoubt]:
    controls = rows.filter(col("_control"), col("varies"), col("arms") > 1)["label"]
    headed_arm, alone = "arm" in slug(label.text), (rows["arms"] == 1).any()
    if controls.is_empty() and not (label.column or (headed_arm and not alone)):
        return _not_arms(draft)
    # A sham may have an effect of its own against no treatment.
    sized = any(header.statistic == "n" for header in draft.headers)
    inert = sized and not controls.str.contains("(?i)sham").all()
    evidence = None
    if label.column:
        evidence = "you pointed to the arms"
    elif len(controls) and not alone and (headed_arm or inert):
        evidence = "a control has one too"
    mean = replace(estimate.meaning, paired=estimate.meaning.paired or "ci")
    as_means = partial(
        Draft.with_headers, changed=[replace(estimate, statistic="mean", meaning=mean)]
    )
    doubt = TableDoubt(
        "layout",
        f"a trial has a row for each {label.text!r}, and {estimate.text!r} could be that arm's own "
        "mean or its effect against a control. Which is it?",
        [
            Reading("arms", f"{estimate.text!r} is each arm's own mean", as_means, evidence),
            Reading("effects", f"{estimate.text!r} is an effect against a control", _not_arms),
        ],
        estimate.text,
        [label.text, estimate.text],
    )
    return iter([doubt])
