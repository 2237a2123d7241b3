"""Settling each row's measure and input form, and putting its effects on the natural scale."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from trialaccept.core.columns import INPUT, Kind
from trialaccept.core.frames import for_measures, groups, noted
from trialaccept.core.internal import NATURAL, SIZE
from trialaccept.core.matching import distinct
from trialaccept.core.newer import for_plugins
from trialaccept.plugin.fitted import FITTED
from trialaccept.plugin.guard import guarded
from trialaccept.plugin.measure import InputForm
from trialaccept.plugin.published import PUBLISHED
from trialaccept.plugin.registry import Registry
from trialaccept.validation.parse import choose, with_blanks
from trialaccept.validation.problems import Problems, columns_read

_RESULT = ("estimate", "ci_lower", "ci_upper")
_DESIGN = ("unacceptable", "mcid", "thresholds", "pool_expected_effect")


def _filled(text: pl.DataFrame, columns: Sequence[str]) -> pl.Expr:
    """How many of these columns hold something, readable or not."""
    present = [pl.col(name).is_not_null().cast(pl.Int32) for name in columns if name in text]
    return pl.sum_horizontal(pl.col("row") * 0, *present)


def complete(text: pl.DataFrame, required: Sequence[str], one_of: Sequence[str] = ()) -> pl.Expr:
    whole = _filled(text, required) == len(required)
    return whole & (_filled(text, one_of) > 0) if one_of else whole


def _complete(text: pl.DataFrame, form: InputForm) -> pl.Expr:
    return complete(text, form.required, form.one_of)


def _evidence(text: pl.DataFrame, form: InputForm) -> pl.Expr:
    """How far a row looks like a form. Arm sizes accompany any form, so they say nothing."""
    telling = [name for name in (*form.required, *form.one_of) if not name.startswith("n_")]
    return _filled(text, telling)


def _best(scores: dict[str, pl.Expr]) -> pl.Expr:
    """The first name with the highest score above zero."""
    # The place of each name is packed under its score, so that one maximum finds both.
    names, base = list(scores), len(scores) + 1
    top = pl.max_horizontal(
        base - 1, *(s * base + (base - 2 - i) for i, s in enumerate(scores.values()))
    )
    return pl.lit(pl.Series([*reversed(names), None], dtype=pl.String)).gather(top % base)


def measure_names(text: pl.DataFrame, registry: Registry) -> pl.Series:
    """Each row's measure, typed or implied, or null. Its faults are left to `resolve_measures`."""
    text = with_blanks(text, {"measure": Kind.CHOICE})
    names = {spelling: name for spelling, (name, _) in registry.spellings.items()}
    typed = choose(text, "measure", names, Problems())
    return typed.fill_null(_implied_measure(text, registry, Problems()))


def resolve_measures(
    text: pl.DataFrame, values: pl.DataFrame, registry: Registry, problems: Problems
) -> pl.DataFrame:
    """Add `measure` and its traits, with every effect on the natural scale."""
    text = text.with_columns(values["measure"], values["expected_measure"])
    names = {spelling: name for spelling, (name, _) in registry.spellings.items()}
    logs = {spelling for spelling, (_, as_log) in registry.spellings.items() if as_log}
    # Keeping the spelling for now tells "log_odds_ratio" from "odds_ratio".
    spellings = {s: f"log_{name}" if s in logs else name for s, name in names.items()}
    typed, expected = (
        choose(text, c, spellings, problems) for c in ("measure", "expected_measure")
    )
    if text["measure"].has_nulls():
        typed = typed.fill_null(_implied_measure(text, registry, problems))
    expected = expected.fill_null(typed)

    def traits(spelt: pl.Series) -> pl.DataFrame:
        known = spelt.drop_nulls().unique()
        measures = [registry.measures[names[spelling]] for spelling in known]
        table = pl.DataFrame(
            {
                "measure": [measure.name for measure in measures],
                "is_ratio": [measure.scale == "log" for measure in measures],
                "is_proportion": [measure.proportion for measure in measures],
                "typed_as_log": [spelling in logs for spelling in known],
            },
            schema_overrides={
                "measure": pl.String,
                **dict.fromkeys(("is_ratio", "is_proportion", "typed_as_log"), pl.Boolean),
            },
        )
        places = spelt.cast(pl.Enum(known)).to_physical()
        return table.select(pl.all().gather(places))

    of_measure = traits(typed)
    planned = of_measure if expected.equals(typed) else traits(expected)
    both = [
        of_measure.select(pl.all().name.prefix("_")),
        planned.select(pl.all().name.prefix("_expected_")),
    ]
    values = (
        pl.concat([values, *both], how="horizontal")
        .with_columns(
            *noted(measure_assumed=pl.lit(text["measure"].is_null())),
            measure="_measure",
            expected_measure=pl.when(pl.col("expected_measure").is_not_null()).then(
                "_expected_measure"
            ),
        )
        .drop("_measure")
    )
    _check_percentages(text, values, registry, problems)
    # A header such as yi says that the result is a log, but not that the design values are.
    logged = pl.col("_typed_as_log") | (
        pl.col("_on_analysis_scale").fill_null(False) & pl.col("_is_ratio")
    )
    values = values.with_columns(
        *noted(typed_as_log=logged),
        _design_typed_as_log="_typed_as_log",
        _typed_as_log=logged,
        _expected_typed_as_log=pl.col("_expected_typed_as_log")
        | (pl.col("_typed_as_log") & pl.col("_expected_is_ratio")),
    )
    if values["_typed_as_log"].any() or values["_expected_typed_as_log"].any():
        values = values.with_columns(
            *(_unlogged(values, name, "_typed_as_log", Kind.EFFECT) for name in _RESULT),
            *(_unlogged(values, name, "_design_typed_as_log", INPUT[name]) for name in _DESIGN),
            _unlogged(values, "expected_effect", "_expected_typed_as_log", Kind.EFFECT),
        )
    return values.drop("_design_typed_as_log", "_expected_typed_as_log")


def _unlogged(values: pl.DataFrame, name: str, flag: str, kind: Kind) -> pl.Expr:
    """A measure's default is on the natural scale, however the row was typed.

    So is the value of a design line that names the plain measure.
    """
    plain = [mark + name for mark in (SIZE, NATURAL) if mark + name in values]
    logged = pl.col(flag) & ~pl.any_horizontal(False, *plain).fill_null(False)
    value = pl.col(name)
    natural = value.list.eval(pl.element().exp()) if kind is Kind.EFFECTS else value.exp()
    return pl.when(logged).then(natural).otherwise(value).alias(name)


def _implied_measure(text: pl.DataFrame, registry: Registry, problems: Problems) -> pl.Series:
    """The measure that arm data imply where `measure` is blank. An estimate implies none."""
    defaults = {
        measure.name: form
        for measure in registry.measures.values()
        for form in measure.forms
        if form.default
    }
    whole = {name: _complete(text, form).cast(pl.Int32) for name, form in defaults.items()}
    # A newer measure is implied only where no earlier one is.
    earlier = pl.sum_horizontal(
        0, *(is_whole for n, is_whole in whole.items() if n not in registry.newer)
    )
    whole |= {name: whole[name] * (earlier == 0) for name in registry.newer & set(whole)}
    names = sorted(defaults, key=lambda name: name in registry.newer)
    scores = {name: 100 * whole[name] + _evidence(text, defaults[name]) for name in names}
    clear = (pl.sum_horizontal(0, *whole.values()) < 2) & (_filled(text, ["estimate"]) == 0)
    blank = pl.col("measure").is_null()
    implied = text.select(pl.when(blank & clear).then(_best(scores))).to_series()
    forms = registry.all_forms()
    bare = text.select(pl.sum_horizontal(_evidence(text, form) for form in forms) == 0).to_series()
    unnamed = text["measure"].is_null() & implied.is_null() & ~text["_given_up"]
    problems.add(
        text["row"].filter(unnamed & bare),
        None,
        "the row has no counts, means or estimate",
        "Fill them in. If a file has them, point to their headers with --column.",
    )
    problems.add(
        text["row"].filter(unnamed & ~bare),
        "measure",
        "must be given unless the row holds only counts or only means",
        "Add a measure column, or use --set measure=NAME, such as RR, OR, HR or MD.",
    )
    return implied


def _check_percentages(
    text: pl.DataFrame, values: pl.DataFrame, registry: Registry, problems: Problems
) -> None:
    """A percent sign divides by 100, which would silently rescale anything but a proportion."""
    for name, kind in registry.columns.items():
        if kind in (Kind.EFFECT, Kind.EFFECTS) and name in text:
            allowed = values[
                "_expected_is_proportion" if name == "expected_effect" else "_is_proportion"
            ]
            percent = text[name].str.contains("%", literal=True) & values[name].is_not_null()
            problems.add(
                text["row"].filter(percent & ~allowed),
                name,
                "may be a percentage only for a risk difference",
                "Type a ratio as in 0.8. If the outcome's own unit is %, leave the sign out.",
                unread=True,
            )


def resolve_forms(
    text: pl.DataFrame, values: pl.DataFrame, registry: Registry, problems: Problems
) -> pl.DataFrame:
    """Give `input_form`, and check each row against that form's schema.

    It is the first complete form, or else the nearest, whose schema then says what is missing.
    """
    # Rows that fill the same columns for one measure get the same form, so it is chosen once.
    filled = [name for name in text.columns if name in _form_columns(registry)]
    pattern = text.select(values["measure"], *(pl.col(name).is_not_null() for name in filled))
    kinds, places = distinct(pattern)
    marks = kinds.with_columns(
        *(pl.when(name).then(True).alias(name) for name in filled), row=pl.int_range(pl.len())
    )
    chosen = pl.lit(None, pl.String)
    for measure in kinds["measure"].drop_nulls().unique():
        scores = {
            name: pl.when(_complete(marks, form)).then(1000).otherwise(_evidence(marks, form))
            for name, form in registry.forms(measure).items()
        }
        chosen = pl.when(pl.col("measure") == measure).then(_best(scores)).otherwise(chosen)
    values = values.with_columns(marks.with_columns(input_form=chosen)["input_form"].gather(places))

    named = for_plugins(for_measures(values)).drop_nulls("measure")
    read = [columns_read(form.schema, named) for form in registry.all_forms()]
    named = named.select(sorted({"measure", "input_form"}.union(*read) & set(named.columns)))
    for (measure, name), rows in groups(named, "measure", "input_form"):
        forms = registry.forms(measure)
        if name is None:
            problems.add(rows["row"], None, f"the row has no data for a {measure}", _wanted(forms))
            continue
        form = forms[name]
        guarded(registry, measure, partial(problems.check, form.schema, form=name), rows)
        if form.one_of:
            lacking = text.filter(pl.col("row").is_in(rows["row"].implode()))
            problems.add(
                lacking.filter(_filled(text, form.one_of) == 0)["row"],
                form.required[0] if form.required else None,
                f"needs one of {', '.join(form.one_of)} beside it",
                "Add one of them. A bound such as <0.001 is not an exact P.",
            )
    reported = pl.any_horizontal(pl.col("estimate", *PUBLISHED.one_of).is_not_null())
    using = {form.name for form in registry.all_forms() if "estimate" in form.required}
    unused = reported & ~pl.col("input_form").is_in(sorted(using))
    return values.select("row", "input_form", *noted(reported_unused=unused))


def _form_columns(registry: Registry) -> set[str]:
    return {name for form in registry.all_forms() for name in form.schema.columns}


def _wanted(forms: dict[str, InputForm]) -> str:
    options = [
        ", ".join(form.required) + (f" with {' or '.join(form.one_of)}" if form.one_of else "")
        for form in forms.values()
        if form is not FITTED
    ]
    return f"Give {'; or '.join(options)}."
