"""Tables with one row for each arm, as rows that each compare an arm with its control.

The header of the arms' labels has `arm` "" while its rows may be arms. `grouped` then adds
`_group`, the first row of those that belong together, and `_control`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from trialaccept.core import arm_names, row_names
from trialaccept.core.columns import ARMS, IDENTITY, free_name, slug
from trialaccept.core.frames import mapped
from trialaccept.core.questions import Reading
from trialaccept.reading.draft import MADE, Draft, TableDoubt, proven, quoted, unchanged
from trialaccept.reading.headers import words
from trialaccept.reading.headers.header import CHOSEN, CONVENTION, Header
from trialaccept.reading.headers.labels import trial_header
from trialaccept.reading.headers.results import PARTS
from trialaccept.reading.headers.vocabulary import tells_results_apart
from trialaccept.reading.layouts.controls import control_rank
from trialaccept.reading.values.spreads import names_kinds
from trialaccept.reading.values.text import number, with_note

col = pl.col
REFERENCE = "_reference"  # true on the row against which its group's estimates stand
_OF_A_ROW = ("estimate", *PARTS)
_OF_THE_ARM = {"length", "duration", "dose", "dosage", "sessions", "frequency", "per"}


def _label(draft: Draft) -> Header | None:
    return next((header for header in draft.headers if header.arm == ""), None)


def _not_arms(draft: Draft) -> Draft:
    return draft.with_headers(
        replace(h, statistic=None, arm=None, subject=())
        for h in draft.headers
        if h.statistic or h.arm == ""
    )


def estimates(draft: Draft) -> Draft | Iterator[TableDoubt]:
    """Whether a column of estimates holds the arms' own means, or effects against another arm."""
    label, estimate = _label(draft), draft.header("estimate")
    if label is None or REFERENCE in draft.cells:
        return draft
    held = {header.statistic for header in draft.headers}
    if held & words.CENTRES:
        # A risk with no size beside it is a patient's typed.
        sized = held - {None, "risk", "percent"}
        return draft if label.column or (sized and not estimate) else _not_arms(draft)
    if estimate is None:
        return draft if draft.cells["_problem"].count() or label.column else _not_arms(draft)
    rows = _rows(draft, label, [h for h in draft.headers if tells_results_apart(h.text)])
    typed = draft.filled(estimate.text)
    kinds = {"se", "sd", "variance", "ci", "ci_lower"}
    spreads = [h.text for h in draft.headers if kinds & {h.statistic, h.column}]
    varies = pl.any_horizontal(
        typed.str.contains(r"\d.*[(\[±].*\d"),
        *(draft.labels(t).str.contains("[1-9]") for t in spreads),
    ).fill_null(False)
    neutral = typed.str.contains(r"(?i)^([01]([.,]0*)?|.*\bref.*)$")
    rows = rows.with_columns(blank=typed.is_null() | (neutral & ~varies), varies=varies)
    if _has_references(rows):
        said = "a row without an estimate is the arm against which its trial's others stand"
        marked = rows["blank"] & (rows["arms"] > 1)
        return iter(
            [proven("layout", said, "each trial has one", partial(_with_references, marked))]
        )
    if not label.column and _are_effects(draft, estimate):
        return _not_arms(draft)
    return _means_or_effects(draft, label, estimate, rows)


def _has_references(rows: pl.DataFrame) -> bool:
    """A blank is a reference if it is a control's, or if every trial of several has just one."""
    trials = rows.filter(col("arms") > 1).group_by("_group")
    blanks = trials.agg(n=col("blank").sum(), control=(col("blank") & col("_control")).any())
    return bool(blanks["control"].any() or (blanks.height > 1 and (blanks["n"] == 1).all()))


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


def _rows(draft: Draft, label: Header, more: Sequence[Header]) -> pl.DataFrame:
    """Each row's `label`, its `_group` with the number of `arms` there, and the `_control`."""
    trial = trial_header(draft)
    others = [h for h in draft.headers if h.column in (*IDENTITY[1:], "year")]
    texts = dict.fromkeys(h.text for h in (*filter(None, [trial]), *others, *more))
    keys = pl.DataFrame({f"key{at}": draft.labels(text) for at, text in enumerate(texts)})
    if trial:
        # A name typed once stands for the rows below it, and so do the labels beside it.
        keys = keys.with_columns(pl.all().forward_fill().over(col("key0").is_not_null().cum_sum()))
    labels = draft.labels(label.text)
    rank = control_rank(labels, draft.context.settings.read.control)
    rows = pl.DataFrame({"label": labels, "rank": rank.fill_null(_marked(draft))}).hstack(keys)
    rows = rows.with_row_index("at").with_columns(
        _group=col("at").min().over(keys.columns) if texts else 0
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
    if (label := _label(draft)) is None:
        return
    rows = _rows(draft, label, [])
    for header in draft.headers:
        if (
            header.how
            or header.statistic
            or header == label
            or not tells_results_apart(header.text)
        ):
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
    if (label := _label(draft)) is None:
        return draft
    rows = _rows(draft, label, [header for header in draft.headers if header.apart])
    control = draft.cells[REFERENCE] if REFERENCE in draft.cells else rows["_control"]
    cells = draft.cells.with_columns(_group=rows["_group"], _label=rows["label"], _control=control)
    return draft.with_cells(cells)


def sums(draft: Draft) -> Iterator[TableDoubt]:
    """A row that adds up other arms would count their patients twice."""
    if "_group" not in draft.cells:
        return
    named = mapped(draft.cells["_label"], row_names.is_sum, pl.Boolean).fill_null(False)
    counts = {
        h.statistic: draft.labels(h.text) for h in draft.headers if h.statistic in ("n", "events")
    }
    rows = draft.cells.select(
        "_group", "_control", **{str(k): number(pl.lit(v)) for k, v in counts.items()}
    )

    def adds_up(among: pl.Expr) -> pl.Expr:
        totals = (2 * col(n) == col(n).filter(among).sum().over("_group") for n in ("n", "events"))
        return pl.all_horizontal(*totals, among.sum().over("_group") > 2, col("events") > 0)

    added = pl.Series([False] * len(named))
    if len(counts) == 2:
        either = (adds_up(col("n") > 0) | adds_up(~col("_control"))) & ~col("_control")
        added = rows.select(either.fill_null(False)).to_series()
    # "Combined" may be an arm that had two treatments, so only its numbers can show it to be a sum.
    vague = draft.cells["_label"].str.contains("(?i)^(combined|both)").fill_null(False)
    total = (named & ~vague) | (named & added)
    problem = "the row is a total, not an arm. If it is an arm, rename it."
    if total.any():
        label = (
            f"{quoted(draft.cells['_label'].filter(total).unique(maintain_order=True))} is no arm"
        )
        yield proven(
            "sum", label, "its name says", partial(Draft.rejecting, rows=total, problem=problem)
        )
    for name in (
        draft.cells["_label"].filter(added & ~total).drop_nulls().unique(maintain_order=True)
    ):
        touched = added & (draft.cells["_label"] == name)
        yield TableDoubt(
            "sum",
            f"the patients and events of {name!r} are those of other arms added up. Is it an arm?",
            [
                Reading(
                    "sum",
                    f"{name!r} is a total",
                    partial(Draft.rejecting, rows=touched, problem=problem),
                ),
                Reading("arm", f"{name!r} is an arm of its own", unchanged),
            ],
            name,
            rows=touched,
        )


def repeats(draft: Draft) -> Iterator[TableDoubt]:
    """A trial that lists its control twice has several results, which some column tells apart."""
    if "_group" not in draft.cells or (label := _label(draft)) is None:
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
        readings = [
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


_ARMS, _CONTROLS = pl.len().over("_group"), col("_control").sum().over("_group")
_FAULTS = (
    (col("_label").is_null(), "the arm has no label. Name it."),
    (
        pl.struct("_group", "_label").is_duplicated(),
        "the trial lists this arm more than once. Give each its own label, or add a column such as "
        "Outcome or Timepoint that tells them apart.",
    ),
    (
        _ARMS == 1,
        "the arm has no other in its trial, outcome and time point. Check their spelling.",
    ),
    (_CONTROLS != 1, "the trial has no one control. Check its arms' labels."),
)


def paired(draft: Draft) -> Draft:
    if "_group" not in draft.cells or (label := _label(draft)) is None:
        return draft
    faults = [pl.when(holds).then(pl.lit(text)) for holds, text in _FAULTS]
    if REFERENCE in draft.cells:
        faults = [pl.when(_CONTROLS > 0).then(fault) for fault in faults]
    place = pl.int_range(pl.len())
    rows = draft.cells.with_columns(_problem=pl.coalesce("_problem", *faults), _at=place)
    compared = (_CONTROLS == 1) & (_ARMS > 1)
    rows = rows.with_columns(
        _other=pl.when(compared).then(col("_at").filter("_control").first().over("_group"))
    )
    kept = rows.filter(~col("_control") | col("_other").is_null())
    of_control, of_first = (rows.select(pl.all().gather(kept[n])) for n in ("_other", "_group"))
    # A control is shown only through the other arms, so they share its faults.
    cells = kept.with_columns(col("_problem").fill_null(of_control["_problem"]))
    has_data = any(header.statistic in words.CENTRES for header in draft.headers)
    headers = []
    for header in draft.headers:
        text = header.text
        if header.statistic:
            other = free_name(f"{text} (control)", cells.columns)
            cells = cells.with_columns(of_control[text].alias(other))
            how = CHOSEN if header.how == CHOSEN else CONVENTION
            for name, arm in zip((text, other), ARMS, strict=True):
                said = words.for_arm(replace(header.meaning, column=header.statistic), arm)
                headers.append(Header(name, said.column, how, meaning=said))
        elif header.column == "arm" or (
            has_data and header.column in (*_OF_A_ROW, *words.OF_ONE_ARM)
        ):
            headers.append(header.carried())
        else:
            if not header.column and names_kinds(draft, text):
                headers.append(Header(free_name(f"{text} (control)", cells.columns)))
                cells = cells.with_columns(of_control[text].alias(headers[-1].text))
            # What is typed once for the trial may stand on any of its rows.
            if header.column and header.column not in _OF_A_ROW:
                cells = cells.with_columns(_filled(cells[text], of_control[text], of_first[text]))
            headers.append(replace(header, arm=None))
    versus = pl.concat_str(
        kept["_label"], of_control["_label"], separator=" vs ", ignore_nulls=True
    )
    names = {"arm_treatment": kept["_label"], "arm_control": of_control["_label"]}
    shown = [_as_shown(header, label) for header in draft.headers]
    headers = [h for h in headers if not (h.how == MADE and h.column in names)]
    noted = with_note(cells, kept["_other"].is_not_null(), "arms_paired")
    draft = replace(draft, cells=noted, headers=headers, own_headers=shown)
    return draft.with_made({"comparison": pl.select(versus).to_series(), **names})


def _as_shown(header: Header, label: Header) -> Header:
    column = "arm" if header == label else header.statistic
    return (
        Header(header.text, column, header.how or CONVENTION, meaning=header.meaning)
        if column
        else header
    )


def _filled(typed: pl.Series, *others: pl.Series) -> pl.Series:
    if typed.dtype != pl.String:
        return pl.select(pl.coalesce(typed, *others).alias(typed.name)).to_series()
    given = (pl.when(cells.str.strip_chars() != "").then(cells) for cells in (typed, *others))
    return pl.select(pl.coalesce(*given).alias(typed.name)).to_series()
