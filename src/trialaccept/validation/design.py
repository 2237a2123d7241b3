"""Working out each row's planned effect, direction of benefit and type of design."""

from functools import partial

import numpy as np
import polars as pl

from trialaccept.core.frames import beside, floats, gathered, groups, has_note, keyed, noted
from trialaccept.core.internal import ASSUMED
from trialaccept.core.rules import DESIGN, MARGIN, NO_EFFECT
from trialaccept.plugin.conversion import effect_giving
from trialaccept.plugin.guard import guarded, shaped
from trialaccept.plugin.measure import Measure
from trialaccept.plugin.registry import Registry
from trialaccept.stats.arrays import Floats
from trialaccept.validation.defaults import mirrored
from trialaccept.validation.problems import Problems

EXPECTED_NO_EFFECT = pl.col("_expected_is_ratio").cast(pl.Float64)


# A sample size calculation states a difference without its sign.
_MAY_BE_UNSIGNED = (
    ~pl.col("_expected_is_ratio")
    & (pl.col("expected_effect") > 0)
    & (MARGIN == NO_EFFECT)
    & pl.col("planned_risk_treatment").is_null()
)


def resolve_design(values: pl.DataFrame, registry: Registry, problems: Problems) -> pl.DataFrame:
    """Add the planned effect on the row's own measure, `benefit` and `design`."""
    values = mirrored(values, "expected_effect", "_expected_is_ratio")
    values = _from_planned_risks(values, registry, problems)
    expected = pl.col("expected_effect")
    same = pl.lit(values["_expected_measure"] == values["measure"])
    values = values.with_columns(_halfway=(expected + EXPECTED_NO_EFFECT) / 2)
    planned = values.drop_nulls(["expected_effect", "measure", "_expected_measure"])
    values = beside(values, _conversions(planned, registry, problems))
    values = values.with_columns(
        expected_effect_converted=pl.when(same).then(expected).otherwise("_converted"),
        _sceptical_effect=pl.when(same).then("_halfway").otherwise("_converted_halfway"),
    )
    # The side of no effect is the same on every measure, so it needs no conversion.
    side = (
        pl.when(MARGIN == NO_EFFECT)
        .then(expected - EXPECTED_NO_EFFECT)
        .otherwise(pl.col("expected_effect_converted") - MARGIN)
    )
    implied: pl.Expr = pl.when(side > 0).then(pl.lit("higher")).when(side < 0).then(pl.lit("lower"))
    blank = pl.col("benefit").is_null()
    # A reader may know that there is a margin, but not what it is.
    hidden = has_note("margin_unknown", "_source_notes") & pl.col("unacceptable").is_null()
    implied = pl.when(~hidden).then(implied) if planned.height else pl.lit(None, pl.String)
    unsigned = (blank & implied.is_not_null() & _MAY_BE_UNSIGNED).fill_null(False)
    values = values.with_columns(
        *noted(
            benefit_inferred=blank & implied.is_not_null(),
            direction_from_unsigned_plan=unsigned,
            benefit_unknown=blank & implied.is_null(),
            superiority_assumed=pl.col("unacceptable").is_null() & ~hidden,
            expected_converted=~same & pl.col("_converted").is_not_null(),
            no_control_risk=expected.is_not_null() & ~same & pl.col("control_risk").is_null(),
        ),
        benefit=pl.col("benefit").fill_null(implied),
        _side_in_doubt=unsigned,
    )
    for name in ("mcid", "pool_expected_effect"):
        values = mirrored(values, name, "_is_ratio")
    return values.with_columns(design=pl.when(~hidden).then(DESIGN)).drop(
        "_halfway", "_converted", "_converted_halfway"
    )


def _from_planned_risks(
    values: pl.DataFrame, registry: Registry, problems: Problems
) -> pl.DataFrame:
    """The two planned risks give the effect, unless the row has its own. A default gives way."""
    name = "planned_risk_treatment"
    if not values[name].count():
        return values
    rows = values.filter(pl.col(name).is_between(0, 1, closed="none")).drop_nulls("measure")
    lone = rows["row"].filter(rows["control_risk"].is_null())
    problems.add(lone, name, "needs control_risk beside it", "Give both planned risks.")
    default = pl.col(ASSUMED + "expected_effect") if ASSUMED + "expected_effect" in rows else False
    rows = rows.filter(pl.col("control_risk").is_between(0, 1, closed="none")).with_columns(
        _open=pl.col("expected_effect").is_null() | default,
        _difference=pl.col(name) - pl.col("control_risk"),
    )
    opposed = ~pl.col("_open") & (
        (pl.col("expected_effect") - EXPECTED_NO_EFFECT) * pl.col("_difference") < 0
    )
    problems.add(
        rows.filter(opposed)["row"],
        "expected_effect",
        "has the other sign than the two planned risks give",
        "Sign it as treatment against control, or leave it blank.",
    )
    parts = []
    for (measure,), group in groups(rows.filter("_open"), "measure"):
        if registry.measures[measure].risk_difference:
            effects = guarded(
                registry, measure, partial(_planned, registry.measures[measure]), group
            )
            parts.append(keyed(group, {"_planned": effects}))
        else:
            problems.add(group["row"], name, f"gives no {measure}", "Give expected_effect instead.")
    values = beside(values, gathered(parts, {"_planned": pl.Float64}))
    used = pl.col("_planned").is_not_null()
    of_the_row = {
        "expected_effect": "_planned",
        "_expected_measure": "measure",
        "_expected_is_ratio": "_is_ratio",
        "_expected_is_proportion": "_is_proportion",
    }
    return values.with_columns(
        *(pl.when(used).then(new).otherwise(old).alias(old) for old, new in of_the_row.items()),
        *(pl.col(mark) & ~used for mark in [ASSUMED + "expected_effect"] if mark in values),
        *noted(expected_from_risks=used),
    ).drop("_planned")


def _planned(measure: Measure, rows: pl.DataFrame) -> Floats:
    effects = effect_giving(floats(rows, "_difference"), floats(rows, "control_risk"), measure)
    return shaped(effects, (rows.height,), "the conversion")


# The two arms are the whole trial only if nothing says that the row is a part of it.
WHOLE_TRIAL = pl.all_horizontal(pl.col("comparison", "subgroup", "population").is_null())


def resolve_information(values: pl.DataFrame) -> pl.DataFrame:
    """Fill `information` from the events, else from the size, else as 1 at a final look."""
    arms = pl.when(WHOLE_TRIAL).then(pl.col("n_treatment") + pl.col("n_control"))
    by_events = pl.col("events") / pl.col("planned_events")
    by_size = pl.coalesce("n", arms) / pl.col("planned_n")
    given = pl.coalesce("information", by_events)
    final = (pl.col("final_look") == "yes").fill_null(pl.col("looks").is_not_null())
    assumed = pl.coalesce(given, by_size).is_null() & final
    return values.with_columns(
        *noted(
            n_from_arms=given.is_null() & pl.col("n").is_null() & by_size.is_not_null(),
            information_assumed=assumed,
        ),
        information=pl.coalesce(given, by_size, pl.when(assumed).then(1.0)),
    )


def _conversions(rows: pl.DataFrame, registry: Registry, problems: Problems) -> pl.DataFrame:
    """The planned effect and its sceptical half, taken through the risk difference.

    Within one measure, this only checks that the plan is possible at `control_risk`.
    """
    parts = []
    for (name, other), group in groups(rows, "measure", "_expected_measure"):
        source, target = registry.measures[other], registry.measures[name]
        if not all(m.risk_difference and m.from_risk_difference for m in (source, target)):
            if name == other:
                continue
            problems.add(
                group["row"],
                "expected_measure",
                f"cannot be converted to a {name}",
                f"Give expected_effect as a {name}, and leave expected_measure blank.",
            )
            continue
        group = group.filter(pl.col("control_risk").is_between(0, 1, closed="none"))
        converted = {
            column: guarded(registry, name, partial(_convert, source, target, typed), group)
            for column, typed in (
                ("_converted", "expected_effect"),
                ("_converted_halfway", "_halfway"),
            )
        }
        problems.add(
            group["row"].filter(np.isnan(converted["_converted"])),
            "expected_effect",
            "must leave the treated arm a risk between 0 and 1",
            "Check expected_effect, expected_measure and control_risk.",
        )
        parts.append(keyed(group, converted))
    return gathered(parts, {"_converted": pl.Float64, "_converted_halfway": pl.Float64})


def _convert(source: Measure, target: Measure, column: str, rows: pl.DataFrame) -> Floats:
    assert source.risk_difference and target.from_risk_difference
    risk, shape = floats(rows, "control_risk"), (rows.height,)
    difference = shaped(source.risk_difference(floats(rows, column), risk), shape, "the conversion")
    effect = shaped(target.from_risk_difference(difference, risk), shape, "the conversion")
    return np.where(
        np.abs(risk + difference - 0.5) < 0.5 + (1e-12 if source is target else 0), effect, np.nan
    )
