"""The two tables that between them hold every row of the input."""

from collections.abc import Sequence

import polars as pl
import polars.selectors as cs

from trialaccept.core.columns import COMPUTED, REPORTED, free_name
from trialaccept.core.columns.results import REASON
from trialaccept.core.errors import PluginError
from trialaccept.core.frames import beside
from trialaccept.core.internal import CARRIED, JOINED, NOTE, PLUGINS, TYPED
from trialaccept.core.matching import coded, distinct
from trialaccept.core.newer import for_plugins, set_apart
from trialaccept.plugin.context import Context


def results(
    outside: int,
    context: Context,
    cells: pl.DataFrame,
    comparisons: pl.DataFrame,
    *frames: pl.DataFrame,
) -> pl.DataFrame:
    """The input's columns, what the stages computed, and the user's own columns.

    The last `outside` frames are plugins'.
    """
    ours = len(frames) - outside
    others = [*frames[:ours], *(set_apart(frame, frame.columns) for frame in frames[ours:])]
    frame = beside(comparisons, *others)
    added = [*(PLUGINS + name for name in context.registry.taken), *_added(others)]
    frame = frame.select(*_ours(context), *added, notes=_notes(frame))
    return _with_carried(for_plugins(frame), cells)


def extended(results: pl.DataFrame, *frames: pl.DataFrame) -> pl.DataFrame:
    """Rows of the results, with what plugins' stages of a wider scope add to them."""
    others = [set_apart(frame, frame.columns) for frame in frames]
    at = results.columns.index("notes")
    ours = results.select(results.columns[:at])
    carried = results.select(
        "row", *(results[n].alias(CARRIED + n) for n in results.columns[at + 1 :])
    )
    added = _added(others, ours.columns)
    frame = beside(ours.with_columns(_source_notes=results["notes"]), *others)
    return _with_carried(
        for_plugins(frame.select(*ours.columns, *added, notes=_notes(frame))), carried
    )


def public(context: Context, cells: pl.DataFrame, comparisons: pl.DataFrame) -> pl.DataFrame:
    """The comparisons as plugins get them: named as in the results, with the user's columns."""
    known = for_plugins(comparisons).select(~cs.starts_with("_") & ~cs.contains(":"))
    return _with_carried(known, cells)


def _ours(context: Context) -> list[str]:
    inputs = [f"reported_{n}" if n in REPORTED else n for n in context.registry.columns]
    inputs.insert(inputs.index("reported_p_value") + 1, "reported_p_bound")
    return list(dict.fromkeys(["row", *inputs, *COMPUTED]))


def _added(others: Sequence[pl.DataFrame], earlier: Sequence[str] = ()) -> list[str]:
    added = [name for other in others for name in other.columns if _is_added(name)]
    if clashes := {name for name in added if added.count(name) > 1 or name in earlier}:
        raise PluginError(f"Two stages add {sorted(clashes)} to the results. Rename one.")
    return added


def _is_added(name: str) -> bool:
    return name not in ("row", *COMPUTED) and not name.startswith(("_", NOTE))


def _with_carried(frame: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """With the user's own columns under their names, or as input_NAME where that is taken."""
    carried, taken = cells.select("row", cs.starts_with(CARRIED)), set(frame.columns)
    names = {}
    for column in carried.columns[1:]:
        names[column] = free_name(column.removeprefix(CARRIED), taken)
        taken.add(names[column])
    return beside(frame, carried.rename(names))


def _notes(frame: pl.DataFrame) -> pl.Series:
    """Each row's codes in alphabetical order, spelt out once for each distinct set of them."""
    flags = [name for name in frame.columns if name.startswith(NOTE) and frame[name].any()]
    kinds, places = distinct(frame.select("_source_notes", *flags))
    codes = pl.concat_list(
        pl.col("_source_notes").fill_null("").str.split(";"),
        *(pl.when(pl.col(name)).then(pl.lit(name.removeprefix(NOTE))) for name in flags),
    ).list.filter(pl.element() != "")
    text = codes.list.unique().list.sort().list.join(";")
    return coded(kinds.select(pl.when(text != "").then(text)).to_series()).gather(places)


def rejected(
    context: Context, read: pl.DataFrame, cells: pl.DataFrame, checked: pl.DataFrame
) -> pl.DataFrame:
    """The rows that cannot be used: where they stand, their cells as typed, and every reason."""
    bad = ~checked["_valid"]
    rows = cells.filter(bad).with_columns(checked["_reasons"].filter(bad))
    rows = rows.with_columns(
        pl.coalesce(name, name.removeprefix(TYPED)).alias(name.removeprefix(TYPED))
        for name in cells.columns
        if name.startswith(TYPED)
    )
    typed = [name for name in context.registry.columns if name in read and name != "trial"]
    values = {name: pl.col(name) for name in context.registry.columns if name in cells}
    for name, default in context.settings.defaults.items():
        values[name] = pl.coalesce(values.get(name), pl.lit(default))
    value = pl.coalesce(pl.when(pl.col("column") == name).then(v) for name, v in values.items())
    problem = pl.col("_problem").str.splitn(". ", 2).struct
    from_reader = rows.drop_nulls("_problem").select(
        "row", rule=problem[0].str.strip_suffix("."), remedy=problem[1]
    )
    origins = [
        pl.when(pl.col("column") == name.removeprefix(JOINED)).then(name)
        for name in cells.columns
        if name.startswith(JOINED)
    ]
    origin = pl.format("The value is from {}.", pl.coalesce(*origins, pl.lit(None, pl.String)))
    remedy = pl.concat_str("remedy", origin, separator=" ", ignore_nulls=True)
    from_rules = (
        rows.drop_nulls("_reasons")
        .explode("_reasons")
        .unnest("_reasons")
        .select("row", "column", "rule", remedy=remedy, value=value)
    )
    subject = pl.coalesce(
        pl.format("{} '{}' ", "column", "value"), pl.format("{} ", "column"), pl.lit("")
    )
    sentence = pl.concat_str(subject, "rule", pl.lit(". "), "remedy", ignore_nulls=True)
    reasons = (
        pl.concat([from_rules.clear(), from_reader, from_rules], how="diagonal")
        .group_by("row", maintain_order=True)
        .agg(
            reason=sentence.str.strip_chars().str.join("\n"),
            reasons=pl.struct(field.name for field in REASON.fields),
        )
    )
    frame = beside(
        rows.select("row", values["trial"].alias("trial"), file="_file", line="_line"),
        reasons,
        rows.select("row", *typed),
    )
    return _with_carried(frame, rows)
