"""Tables with one row for each arm, as rows that each compare an arm with its control."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from trialaccept.core.arm_names import is_plain_control
from trialaccept.core.columns import ARMS, IDENTITY, slug
from trialaccept.core.frames import mapped
from trialaccept.plugin.reader import Sheet, lines_of
from trialaccept.reading.headers import vocabulary
from trialaccept.reading.headers.contents import Contents
from trialaccept.reading.headers.header import CHOSEN, CONVENTION, IGNORED, Header
from trialaccept.reading.headers.vocabulary import OF_ONE_ARM, Meaning

col = pl.col
# Headers of the arm's label, in order of preference.
LABELS = (
    *("arm", "arm_name", "study_arm", "treatment_arm", "trial_arm", "arm_label", "treatment_name"),
    *("treatment_group", "treatment", "trtc", "trt", "treat", "intervention", "t", "group"),
    *("group_name", "condition", "trtn", "trtp", "trt01p", "trt01a", "trta", "rx", "allocation"),
    *("regimen", "drug", "therapy"),
)
# The short names of gemtc, MetaInsight, metadat and netmeta.
_SHORT = {
    **dict.fromkeys(("r", "xi", "x", "ri"), "events"),
    **dict.fromkeys(("ni", "randomised", "randomized", "analysed", "analyzed"), "n"),
    "mi": "mean",
    "y": "mean",
    "sdi": "sd",
    "sei": "se",
    "ti": "person_time",
    "ci_start": "ci_lower",
    "ci_end": "ci_upper",
}
_OUTCOMES = {"events", "mean", "median", "percent", "risk"}


def by_arm(
    sheet: Sheet, headers: Sequence[Header], contents: Contents
) -> tuple[Sheet, list[Header]] | None:
    """The paired table and its headers, or None if the rows are not arms."""
    label = arm_label(headers)
    wide = [h for h in headers if (h.column or "").endswith(ARMS)]
    if label is None or (wide and label.how != CHOSEN):
        return None
    stats, passed_over = _statistics([h for h in headers if h.text != label.text], contents)
    rows = _grouped(sheet, [h for h in headers if h.text not in stats], label, contents)
    estimate = next((h for h in headers if h.column == "estimate"), None)
    # With no size beside it, that is a patient's own risk.
    bare_risk = {said.column for said in stats.values()} <= {"risk", "percent"}
    if not _OUTCOMES & {said.column for said in stats.values()}:
        if estimate is None or (
            label.how != CHOSEN and _are_contrasts(headers, estimate, contents)
        ):
            return None
        if not _estimates_are_arms(rows, sheet, estimate, label, stats):
            doubt = (
                f"each row is an effect against a control. If {estimate.text!r} is one arm's own "
                f'mean, use --column "arm={label.text}".'
            )
            doubts = [doubt] * bool((rows["arms"] > 1).any())
            return replace(sheet, assumptions=[*sheet.assumptions, *doubts]), list(headers)
        paired = estimate.meaning.paired or "ci"
        stats[estimate.text] = Meaning("mean", level=estimate.meaning.level, paired=paired)
    elif label.how != CHOSEN and (estimate or bare_risk or not (rows["arms"] > 1).any()):
        return None
    sheet = replace(sheet, assumptions=[*sheet.assumptions, *passed_over])
    return _paired(sheet, headers, stats, rows)


def arm_label(headers: Sequence[Header]) -> Header | None:
    chosen = [h for h in headers if h.column == "arm"]
    named = [h for h in headers if not h.how and slug(h.text) in LABELS]
    return next(iter(chosen or sorted(named, key=lambda h: LABELS.index(slug(h.text)))), None)


def _statistics(
    headers: Sequence[Header], contents: Contents
) -> tuple[dict[str, Meaning], list[str]]:
    """By header, what it says of its row's arm, and the choices made between two headers."""
    choices = []
    found: dict[str | None, tuple[str, Meaning]] = {}
    for header in sorted(headers, key=lambda h: h.how != CHOSEN):
        said = vocabulary.of_one_arm(header.text) or Meaning(_SHORT.get(slug(header.text)))
        if header.how == CHOSEN:
            said = replace(said, column=header.column)
        elif header.how == IGNORED or vocabulary.arms_named(header.text):
            continue
        usable = header.how == CHOSEN or contents.can_be(header.text, f"{said.column}_control")
        if said.column in OF_ONE_ARM and usable:
            first, _ = found.setdefault(said.column, (header.text, said))
            if first != header.text and said.column not in contents.context.settings.columns:
                choices.append(
                    f"each arm's {said.column} is {first!r}, and not {header.text!r}. Choose the "
                    f'other with --column "{said.column}={header.text}".'
                )
    return dict(found.values()), choices


def _text(cells: pl.DataFrame, header: str) -> pl.Series:
    text = cells[header].cast(pl.String).str.strip_chars()
    return text.set(text.eq_missing(""), None)


def _grouped(
    sheet: Sheet, headers: Sequence[Header], label: Header, contents: Contents
) -> pl.DataFrame:
    """Each row's `label`, the `first` row of its group, and the row of its `control`."""
    cells, named = sheet.cells, contents.context.settings.read.control
    trials = sorted(
        (h for h in headers if h.column == "trial"),
        key=lambda h: (h.how != CHOSEN, vocabulary.trial_rank(h.text)),
    )[:1]
    others = [h for h in headers if h.column in IDENTITY[1:] or slug(h.text) in vocabulary.YEAR]
    others += [h for h in headers if not h.how and vocabulary.tells_results_apart(h.text)]
    keys = pl.DataFrame(
        {h.text: _text(cells, h.text) for h in (*trials, *others)} or {"": [0] * cells.height}
    )
    if trials:
        # A name typed once stands for the rows below it, and so do the labels beside it.
        block = keys[trials[0].text].is_not_null().cum_sum()
        keys = keys.with_columns(pl.all().forward_fill().over(block))
    labels = _text(cells, label.text)
    plain = pl.when("plain").then(len(named))
    spelt = col("label").str.to_lowercase().str.replace(r"^(\d+)\.0$", "$1")
    rank = pl.coalesce(
        *(pl.when(spelt == n.strip().lower()).then(i) for i, n in enumerate(named)), plain
    )
    rows = pl.DataFrame(
        {"label": labels, "plain": mapped(labels, is_plain_control, pl.Boolean)}
    ).with_row_index("at")
    rows = rows.with_columns(
        first=keys.with_columns(rows["at"].alias(":at"))
        .select(col(":at").min().over(keys.columns))
        .to_series()
    )
    is_control = (rank == rank.min().over("first")).fill_null(False)
    return rows.with_columns(is_control=is_control).with_columns(
        arms=pl.len().over("first"),
        namesakes=pl.len().over("first", "label"),
        controls=col("is_control").sum().over("first"),
        control=col("at").filter("is_control").first().over("first"),
    )


def _are_contrasts(headers: Sequence[Header], estimate: Header, contents: Contents) -> bool:
    """A ratio is no arm's mean, and a row that names its own measure or comparison is an effect."""
    registry = contents.context.registry
    typed = [cell for h in headers if h.column == "measure" for cell in contents.sample(h.text)]
    default, _ = registry.spellings.get(
        slug(contents.context.settings.defaults.get("measure", "")), (None, False)
    )
    return (
        any(slug(cell) in registry.spellings for cell in typed)
        or (default is not None and registry.measures[default].scale == "log")
        or bool(estimate.meaning.measure)
        or any(h.column == "comparison" for h in headers)
    )


def _estimates_are_arms(
    rows: pl.DataFrame,
    sheet: Sheet,
    estimate: Header,
    label: Header,
    stats: dict[str, Meaning],
) -> bool:
    """A control arm has no effect against itself, so one with its own spread must be an arm."""
    spreads = [
        text for text, said in stats.items() if said.column in ("se", "sd", "ci", "ci_lower")
    ]
    own = pl.DataFrame([_text(sheet.cells, text) for text in spreads or [estimate.text]])
    varies = own.select(
        pl.any_horizontal(pl.all().str.contains(r"[1-9]" if spreads else r"\d.*[(\[±].*\d"))
    ).to_series()
    several = rows["arms"] > 1
    if (rows["is_control"] & several & varies).any() or label.how == CHOSEN:
        return True
    return "arm" in slug(label.text) and several.all() and not rows["is_control"].any()


def _problems(sheet: Sheet, rows: pl.DataFrame) -> pl.Series:
    labels = (
        rows.filter(col("controls") == 0, col("arms") > 1)["label"]
        .drop_nulls()
        .unique(maintain_order=True)
    )
    some = ", ".join(repr(text[:40]) for text in labels.head(12)) + ", …" * (len(labels) > 12)
    contrast = pl.lit(False)
    for header in sheet.cells.columns:
        if slug(header) == "reference_arm":
            contrast |= pl.lit(_text(sheet.cells, header).is_not_null())
        elif slug(header) == "data_type":
            contrast |= pl.lit(
                _text(sheet.cells, header).str.contains("(?i)^contrast").fill_null(False)
            )
    given = sheet.problems if sheet.problems is not None else pl.lit(None, pl.String)
    faults = (
        (
            contrast,
            "the row is an effect against another arm, among rows that are arms. Put it in a "
            "table of estimates.",
        ),
        (col("label").is_null(), "the arm has no label. Name it."),
        (
            col("label").str.contains(r"(?i)^(totals?|overall|all( patients| participants)?)$"),
            "the row is a total, not an arm. If it is an arm, rename it.",
        ),
        (
            (col("namesakes") > 1) & ~col("is_control"),
            "the trial lists this arm more than once. Give each its own label, or point to what "
            "tells them apart, as in --column outcome=HEADER or --column timepoint=HEADER.",
        ),
        (
            col("arms") == 1,
            "the arm has no other in its trial, outcome and time point. Check their spelling.",
        ),
        (
            col("controls") == 0,
            f"no arm of this trial is plainly the control. Name it with --control, from {some}.",
        ),
        (
            col("controls") > 1,
            "several arms of this trial could be the control. Name one with --control, or tell "
            "them apart by outcome, timepoint or subgroup.",
        ),
    )
    own = pl.coalesce(given, *(pl.when(holds).then(pl.lit(text)) for holds, text in faults))
    return rows.select(own.alias("problem")).to_series()


def _paired(
    sheet: Sheet, headers: Sequence[Header], stats: dict[str, Meaning], rows: pl.DataFrame
) -> tuple[Sheet, list[Header]]:
    rows = rows.with_columns(_problems(sheet, rows))
    # A control is shown only through the other arms, so they share its faults.
    rows = rows.with_columns(problem=pl.coalesce("problem", col("problem").gather(col("control"))))
    kept = rows.filter(~col("is_control") | (col("controls") > 1) | (col("arms") == 1))
    control = kept.select(
        pl.when(col("controls") == 1, ~col("is_control")).then("control")
    ).to_series()
    cells, of_control = sheet.cells[kept["at"]], sheet.cells.select(pl.all().gather(control))
    found = []
    for header in headers:
        text = header.text
        if text in stats:
            how, other = (
                CHOSEN if header.how == CHOSEN else CONVENTION,
                _free(f"{text} (control)", cells),
            )
            cells = cells.with_columns(of_control[text].alias(other))
            for name, side in ((text, "treatment"), (other, "control")):
                said = vocabulary.for_arm(stats[text], side)
                found.append(Header(name, said.column, how, meaning=said))
        elif header.column in ("arm", "estimate", "variance", "p_value", *OF_ONE_ARM):
            found.append(header.carried())
        else:
            # What is typed once for the trial may stand on any of its rows.
            if header.column or slug(text) in vocabulary.YEAR:
                shared = (of_control[text], sheet.cells[text].gather(kept["first"]))
                cells = cells.with_columns(_filled(cells[text], *shared))
            found.append(header)
    versus = pl.concat_str(
        kept["label"], rows["label"].gather(control), separator=" vs ", ignore_nulls=True
    )
    own = next((h.text for h in found if h.column == "comparison"), None)
    name = own or _free("comparison", cells)
    parts = [_text(cells, own)] if own else []
    cells = cells.with_columns(
        pl.concat_str(*parts, versus, separator=": ", ignore_nulls=True).alias(name)
    )
    found += [] if own else [Header(name, "comparison", CONVENTION)]
    used = rows.filter(col("is_control"), col("problem").is_null())["label"].unique(
        maintain_order=True
    )
    told = f"each row is one arm, compared with its control: {', '.join(map(repr, used.head(8)))}."
    return replace(
        sheet,
        cells=cells,
        lines=lines_of(sheet).gather(kept["at"]),
        problems=kept["problem"],
        notes=pl.select(pl.repeat("arms_paired", kept.height)).to_series(),
        assumptions=[
            *sheet.assumptions,
            *[f"{told} Choose another with --control."] * len(used[:1]),
        ],
    ), found


def _free(name: str, cells: pl.DataFrame) -> str:
    return _free(f"{name}'", cells) if name in cells else name


def _filled(own: pl.Series, *others: pl.Series) -> pl.Series:
    if own.dtype != pl.String:
        return pl.select(pl.coalesce(own, *others).alias(own.name)).to_series()
    given = (pl.when(cells.str.strip_chars() != "").then(cells) for cells in (own, *others))
    return pl.select(pl.coalesce(*given).alias(own.name)).to_series()
