"""The validation stage, which every reader feeds."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from trialaccept.core.columns import BUILT_IN_DEFAULTS, IDENTITY, INPUT, Kind, slug
from trialaccept.core.errors import UsageError, suggest
from trialaccept.core.frames import beside, noted
from trialaccept.core.internal import FIT, HALF_UNIT, KNOWN_TO_SOURCE, NATURAL, PERCENT
from trialaccept.core.matching import signature
from trialaccept.core.newer import set_apart
from trialaccept.plugin.context import Context
from trialaccept.plugin.reported import HALVES
from trialaccept.reading.headers.published import EFFICACY
from trialaccept.reading.headers.vocabulary import POINTABLE
from trialaccept.reading.values.numbers import half_units
from trialaccept.validation.arm_data import resolve_clusters, spare_unused
from trialaccept.validation.contrasts import turn_round
from trialaccept.validation.conversions import convert_arms
from trialaccept.validation.defaults import with_measure_defaults, with_sources
from trialaccept.validation.design import resolve_design, resolve_information
from trialaccept.validation.design_labels import design_notes
from trialaccept.validation.families import resolve_families
from trialaccept.validation.levels import resolve_alpha, resolve_count_method
from trialaccept.validation.measures import resolve_forms, resolve_measures
from trialaccept.validation.open_limits import (
    check_open,
    open_limits,
    with_zero_ratios,
    without_open,
)
from trialaccept.validation.parse import choose, parse, with_blanks
from trialaccept.validation.problems import Problems
from trialaccept.validation.repeats import mark_repeats, with_distinct
from trialaccept.validation.rules import CELL_RULES, ROW_RULES, SCALE_RULES
from trialaccept.validation.selection import with_excluded
from trialaccept.validation.stage_columns import with_stage_columns
from trialaccept.validation.tidy import plain_numbers, tidy


def validate(context: Context, cells: pl.DataFrame) -> pl.DataFrame:
    """Every row with its parsed values, and `_reasons` on those that cannot be used."""
    registry, problems = context.registry, Problems()
    numbers = plain_numbers(cells, context)
    opened = open_limits(cells, numbers)
    text = without_open(tidy(cells, context, already=numbers), opened)
    values = _parsed(text.with_columns(**numbers), context, problems)
    values = values.with_columns(_how_typed(text, context))
    values = values.with_columns(
        cells["_source_notes"],
        *cells.select(pl.selectors.starts_with(NATURAL)),
        *(
            cells[name] if name in cells else pl.lit(None, dtype).alias(name)
            for name, dtype in KNOWN_TO_SOURCE.items()
        ),
    )
    text = text.with_columns(cells[name] for name in FIT if name in cells)
    if "_patients_dropped" in cells:
        # Summaries of patients were computed here, so none of their digits is rounded.
        exact = pl.when(pl.col("_patients_dropped").is_null()).then(1.0).otherwise(0.0)
        values = values.with_columns(HALVES * exact)
    problems.add(
        values["row"].filter(values["trial"].is_null()),
        "trial",
        "must not be blank",
        "Name the trial in every row.",
    )
    problems.check_rules(CELL_RULES, values)
    # A row that its reader or a plugin gave up on is not handed to a plugin again.
    given_up = cells["_problem"].is_not_null()
    text = text.with_columns(_given_up=given_up)
    if given_up.any():
        unnamed = pl.when(~pl.lit(given_up)).then(pl.col("expected_measure"))
        values = values.with_columns(expected_measure=unnamed)
    text, values = convert_arms(text, values, problems)
    text, values = with_measure_defaults(text, values, context)
    if context.settings.measure_defaults:
        values = values.with_columns(_percent_signs(text))
    values = resolve_measures(text, values, registry, problems)
    opened = with_zero_ratios(opened, values)
    text, values = without_open(text, opened), without_open(values, opened)
    forms = resolve_forms(text.filter(~given_up), values.filter(~given_up), registry, problems)
    values = spare_unused(cells, beside(values, forms), registry, problems)
    values = resolve_clusters(values, registry, problems).with_columns(design_notes(cells))
    values = resolve_information(resolve_design(values, registry, problems))
    values = resolve_alpha(values)
    problems.check_rules(ROW_RULES, values)
    values = turn_round(check_open(values, opened, problems))
    values = with_stage_columns(values, registry, problems)
    values = resolve_families(text, mark_repeats(text, values, registry), problems)
    values = with_sources(cells, beside(values, problems.by_row()))
    identity = signature(["_trial_id", *(name for name in IDENTITY[1:] if name in text)])
    values = values.with_columns(
        *(pl.col(name).fill_null(value) for name, value in BUILT_IN_DEFAULTS.items()),
        *noted(
            repeated_identity=identity.is_duplicated(),
            incomplete_cases_dropped=pl.col("_patients_dropped") > 0,
        ),
        patient_model="_patient_model",
        n_dropped="_patients_dropped",
        _valid=pl.col("_reasons").is_null() & ~pl.lit(given_up),
    )
    return with_distinct(with_excluded(context, cells, resolve_count_method(values, registry)))


def _parsed(text: pl.DataFrame, context: Context, problems: Problems) -> pl.DataFrame:
    level = pl.col("ci_level")
    values = set_apart(parse(text, context.registry.columns, problems), context.registry.taken)
    return with_blanks(values, INPUT).with_columns(
        ci_level=pl.when(level > 1).then(level / 100).otherwise(level)
    )


def _how_typed(text: pl.DataFrame, context: Context) -> list[pl.Series | pl.Expr]:
    """What only the text can tell: the last digit of a rounded value, and a percent sign."""
    forms = context.registry.all_forms()
    return [
        *(
            (half_units(text[n]) if n in text else pl.lit(None, pl.Float64)).alias(HALF_UNIT + n)
            for n in dict.fromkeys(name for form in forms for name in form.rounding)
        ),
        *_percent_signs(text),
    ]


def _percent_signs(text: pl.DataFrame) -> list[pl.Series | pl.Expr]:
    return [
        (text[n].str.contains("%", literal=True) if n in text else pl.lit(False)).alias(PERCENT + n)
        for n, kind in INPUT.items()
        if kind in (Kind.EFFECT, Kind.EFFECTS)
    ]


def check_cells(text: pl.DataFrame, context: Context, problems: Problems) -> pl.DataFrame:
    """The values of cells that are in no row yet, checked by the rules that need no other cell."""
    values = _parsed(text, context, problems)
    problems.check_rules(CELL_RULES, values)
    with_stage_columns(values, context.registry, problems)
    spellings = {s: known for s, (known, _) in context.registry.spellings.items()}
    for name in {"measure", "expected_measure"} & set(text.columns):
        efficacy = dict.fromkeys(EFFICACY * (name == "measure"), "ratio")
        choose(text, name, efficacy | spellings, problems)
    return values


def check_settings(context: Context) -> None:
    """Refuse a default or a column mapping that could never be right, before reading anything."""
    settings, registry = context.settings, context.registry
    for what, names in (("A default", settings.defaults), ("A header", settings.columns)):
        for name in names:
            if name not in registry.columns and not (
                names is settings.columns and name in POINTABLE
            ):
                raise UsageError(
                    f"{what} is given for {name!r}, which is not an input column. "
                    + suggest(name, registry.columns)
                )
    _check_defaults(context, "", settings.defaults)
    for measure, defaults in settings.measure_defaults.items():
        if registry.spellings.get(slug(measure), ("", True))[1]:
            raise UsageError(
                f"Defaults are given for {measure!r}, which is not a measure's plain name. "
                + suggest(measure, registry.measures)
            )
        for name in defaults:
            if name not in registry.columns:
                advice = suggest(name, registry.columns)
                raise UsageError(f"The default {measure}:{name} names no input column. {advice}")
            if name in (*IDENTITY, "measure", "p_value"):
                raise UsageError(f"{name} cannot differ by measure. Use a plain default for it.")
        _check_defaults(context, measure, defaults)


def _check_defaults(context: Context, measure: str, defaults: Mapping[str, str]) -> None:
    if not defaults:
        return
    problems, registry = Problems(), context.registry
    alone = context.settings.model_copy(update={"defaults": defaults})
    text = tidy(pl.DataFrame({"row": [1]}), replace(context, settings=alone))
    values = check_cells(text, context, problems)
    if measure:
        values = values.with_columns(
            *_percent_signs(text), measure=pl.lit(measure), _on_analysis_scale=False
        )
        problems.check_rules(SCALE_RULES, resolve_measures(text, values, registry, problems))
    for reasons in problems.by_row()["_reasons"]:
        name, statement, remedy = reasons[0].values()
        if value := defaults.get(name):
            where = f"{measure}:{name}" if measure else name
            raise UsageError(f"The default {where}={value} is wrong: it {statement}. {remedy}")
