"""Tables with one row for each arm: which rows belong together, and which is their control.

The header of the arms' labels has `arm` "" while its rows may be arms. `grouped` then adds
`_group`, the first row of those that belong together, and `_control`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from trialaccept.core import arm_names, row_names
from trialaccept.core.columns import IDENTITY, slug
from trialaccept.core.frames import mapped
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import Draft, Edit, TableDoubt, proven, quoted, unchanged
from trialaccept.reading.headers import words
from trialaccept.reading.headers.header import Header
from trialaccept.reading.headers.labels import trial_header
from trialaccept.reading.headers.vocabulary import tells_results_apart
from trialaccept.reading.layouts.controls import control_rank
from trialaccept.reading.values.text import number

col = pl.col
REFERENCE = "_reference"  # true on the row against which its group's estimates stand
_ROUNDED = 0.02  # SDs by which rounding may move a mean of means
_OF_THE_ARM = {"length", "duration", "dose", "dosage", "sessions", "frequency", "per"}


def arm_label(draft: Draft) -> Header | None:
    return next((header for header in draft.headers if header.arm == ""), None)


def _shared_labels(draft: Draft, more: Sequence[Header]) -> pl.DataFrame:
    """A trial's name typed once stands for the rows below it, and so do the labels beside it."""
    trial = trial_header(draft)
    others = [h for h in draft.headers if h.column in (*IDENTITY[1:], "year")]
    labels = pl.DataFrame({h.text: draft.labels(h.text) for h in (trial, *others, *more) if h})
    if trial is None:
        return labels
    named = pl.lit(labels[trial.text].is_not_null().cum_sum())
    return labels.with_columns(pl.all().forward_fill().over(named))


def by_group(draft: Draft, label: Header, more: Sequence[Header]) -> pl.DataFrame:
    """Each row's `label`, its `_group` with the number of `arms` there, and the `_control`."""
    keys = _shared_labels(draft, more)
    keys.columns = [f"key{at}" for at in range(keys.width)]
    labels = draft.labels(label.text)
    rank = control_rank(labels, draft.context.settings.read.control)
    rows = pl.DataFrame({"label": labels, "rank": rank.fill_null(_marked(draft))}).hstack(keys)
    rows = rows.with_row_index("at").with_columns(
        _group=col("at").min().over(keys.columns) if keys.width else 0
    )
    best = (col("rank") == col("rank").min().over("_group")).fill_null(False)
    return rows.select("at", "label", "_group", arms=pl.len().over("_group"), _control=best)


def _marked(draft: Draft) -> pl.Series:
    """A last rank for the rows that another column, such as arm_role, calls the control."""
    marks = [
        mapped(draft.labels(h.text), arm_names.is_plain_control, pl.Boolean)
        for h in draft.headers
        if not h.how
        and {"arm", "group", "role"} & set(slug(h.text).split("_"))
        and "type" not in slug(h.text).removeprefix("arm_type")
    ]
    marked = pl.when(pl.any_horizontal(False, *marks)).then(pl.lit(1 << 20, pl.Int64))
    return draft.cells.with_columns(_=marked)["_"]


def keys(draft: Draft) -> Iterator[TableDoubt]:
    """Whether a column such as Week tells results apart, or only describes an arm."""
    if (label := arm_label(draft)) is None:
        return
    rows = by_group(draft, label, [])
    for header in draft.headers:
        if header.how or header.statistic or header == label:
            continue
        if not (tells_results_apart(header.text) or draft.contents.holds_times(header.text)):
            continue
        values = rows.with_columns(value=draft.filled(header.text)).drop_nulls("value")
        differs = values.filter(col("value").n_unique().over("_group") > 1)
        if differs.is_empty():
            continue
        said = set(words.words_of(header.text))
        of_the_arm = bool(said & _OF_THE_ARM or said & set(arm_names.TREATMENT_WORDS))
        crossed = differs.select((col("value").n_unique().over("_group", "label") > 1).any()).item()
        apart = partial(Draft.with_headers, changed=[replace(header, apart=True)])
        yield TableDoubt(
            "arms_apart",
            f"a trial's arms differ in {header.text!r}. Can they still be compared?",
            [
                Reading(
                    "describes",
                    f"{header.text!r} only describes each arm",
                    unchanged,
                    "its header says" if of_the_arm else None,
                ),
                Reading(
                    "apart",
                    f"only arms with the same {header.text!r} are compared",
                    apart,
                    "an arm has several" if crossed and not of_the_arm else None,
                ),
            ],
            header.text,
            [label.text, header.text],
            rows=rows["_group"].is_in(differs["_group"].implode()),
        )


def grouped(draft: Draft) -> Draft:
    if (label := arm_label(draft)) is None:
        return draft
    apart = [header for header in draft.headers if header.apart]
    rows = by_group(draft, label, apart)
    typed = [s for s in _shared_labels(draft, apart) if draft.cells.schema[s.name] == pl.String]
    control = draft.cells[REFERENCE] if REFERENCE in draft.cells else rows["_control"]
    cells = draft.cells.with_columns(
        typed, _group=rows["_group"], _label=rows["label"], _control=control
    )
    return draft.with_cells(cells)


def sums(draft: Draft) -> Iterator[TableDoubt]:
    """A row that adds up other arms would count their patients twice."""
    if "_group" not in draft.cells:
        return
    labels, (added, small) = draft.cells["_label"], _as_sums(draft)
    # "Combined" may be an arm that had two treatments, so only its numbers can show it to be a sum.
    vague = labels.str.contains("(?i)^(combined|both)")
    named = mapped(labels, row_names.is_sum, pl.Boolean) & ~vague
    hinted = labels.str.contains(row_names.HINTS_AT_SUM)
    problem = "the row is a total, not an arm. If it is an arm, rename it."
    for name in labels.filter(named | added).drop_nulls().unique(maintain_order=True):
        rows = ((named | added) & (labels == name)).fill_null(False)
        plain = ((named & ~small) | (hinted & added)).filter(rows).all()
        left_out = partial(Draft.rejecting, rows=rows, problem=problem)
        readings: list[Reading[Edit]] = [
            Reading("sum", f"{name!r} is a total", left_out, "its name says" if plain else None),
            Reading("arm", f"{name!r} is an arm of its own", unchanged),
        ]
        text = f"{name!r} may be other arms added up. Is it an arm?"
        yield TableDoubt("sum", text, readings, name, rows=rows)


def _as_sums(draft: Draft) -> pl.DataFrame:
    """Whether each row's numbers add up those of other arms, and whether they are too small to."""
    held = {h.statistic: number(pl.lit(draft.labels(h.text))) for h in draft.headers if h.statistic}
    n, events, mean, sd = (
        held.get(name, pl.lit(None, pl.Float64)) for name in ("n", "events", "mean", "sd")
    )
    rows = draft.cells.select(
        "_group",
        "_control",
        n=n,
        total=events.fill_null(mean * n),
        slack=pl.when(events.is_null()).then(_ROUNDED * sd * n).otherwise(0),
    )

    def adds_up(among: pl.Expr) -> pl.Expr:
        n, total = (2 * col(c) - col(c).filter(among).sum().over("_group") for c in ("n", "total"))
        several = (among.sum().over("_group") > 2) & (col("total") != 0)
        return several & (n == 0) & (total.abs() <= col("slack"))

    added = (adds_up(col("n") > 0) | adds_up(~col("_control"))) & ~col("_control")
    small = col("n") < 2 * col("n").min().over("_group")
    return rows.select(added=added.fill_null(False), small=small.fill_null(False))


def repeats(draft: Draft) -> Iterator[TableDoubt]:
    """A trial that lists its control twice has several results, which some column tells apart."""
    if "_group" not in draft.cells or (label := arm_label(draft)) is None:
        return
    twice = col("_control") & pl.struct("_group", "_label").is_duplicated()
    touched = draft.cells.select(twice.any().over("_group")).to_series()
    if not touched.any():
        return
    rows, readings = draft.cells.select("_group", "_label", "_control").filter(touched), []
    for header in draft.headers:
        if header.how or header.statistic or header.apart or header == label:
            continue
        split = rows.with_columns(value=draft.labels(header.text).filter(touched))
        parts = split.group_by("_group", "value").agg(arms=pl.len(), controls=col("_control").sum())
        if parts.select(((col("arms") > 1) & (col("controls") == 1)).any()).item():
            text = f"{header.text!r} tells the results apart"
            readings.append(Reading(header.text, text, partial(_regrouped, header)))
    if readings:
        text = "a trial lists its control more than once. Which column tells its results apart?"
        yield TableDoubt(
            "arms_apart", text, readings[:6], headers=[r.name for r in readings[:6]], rows=touched
        )


def _regrouped(header: Header, draft: Draft) -> Draft:
    return grouped(draft.with_made({"outcome": draft.labels(header.text)}))


def controls(draft: Draft) -> Iterator[TableDoubt]:
    """One doubt for each set of arms among which there is no control, or more than one."""
    known = trial_header(draft) or "trial" in draft.context.settings.defaults
    if "_group" not in draft.cells or REFERENCE in draft.cells or not known:
        return
    rows = draft.cells.filter(col("_problem").is_null(), col("_label").is_not_null())
    groups = rows.group_by("_group", maintain_order=True).agg(
        labels=col("_label").unique(maintain_order=True),
        claims=col("_label").filter("_control").unique(maintain_order=True),
    )
    one = col("claims").list.len() == 1
    settled = groups.filter(one)
    # Naming one of these as the control for the whole run would change a settled trial.
    elsewhere = set(settled["labels"].explode().str.to_lowercase())
    doubts: dict[frozenset[str], tuple[list[str], list[int]]] = {}
    for group, labels, claims in groups.filter(~one, col("labels").list.len() > 1).rows():
        likeliest = sorted(claims or labels, key=lambda name: not arm_names.mentions_control(name))
        doubts.setdefault(frozenset(likeliest), (likeliest, []))[1].append(group)
    shared = [name.lower() for names in doubts for name in names]
    for names, touched in doubts.values():
        within = col("_group").is_in(touched)
        readings: list[Reading[Edit]] = [
            Reading(
                name,
                f"{name!r} is the control",
                partial(_with_control, within, name),
                flags=["--control", name]
                * (name.lower() not in elsewhere and shared.count(name.lower()) == 1),
            )
            for name in names
        ]
        text = f"no one of the arms {quoted(names, 12)} is plainly the control. Which is?"
        yield TableDoubt("control", text, readings, " ".join(sorted(names)), rows=within)
    if used := settled["claims"].explode().drop_nulls().unique(maintain_order=True).to_list():
        label = f"each row is one arm, compared with its trial's control ({quoted(used, 8, 'or')})"
        yield proven("control", label, "its name says or you chose")


def _with_control(within: pl.Expr, name: str, draft: Draft) -> Draft:
    chosen = pl.when(within).then(col("_label").eq_missing(name)).otherwise("_control")
    return draft.with_cells(draft.cells.with_columns(_control=chosen))
