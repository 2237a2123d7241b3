"""The two tables that between them hold every row of the input."""

import polars as pl
import polars.selectors as cs

from trialaccept.core.columns import CARRIED, COMPUTED, NOTE, REPORTED, TYPED
from trialaccept.core.errors import PluginError
from trialaccept.core.frames import beside
from trialaccept.core.matching import coded, distinct
from trialaccept.plugin.context import Context

REASON = pl.Struct(dict.fromkeys(("column", "value", "rule", "remedy"), pl.String))


def results(
    context: Context, cells: pl.DataFrame, comparisons: pl.DataFrame, *others: pl.DataFrame
) -> pl.DataFrame:
    """The input's columns, what the stages computed, and the user's own columns."""
    inputs = [f"reported_{n}" if n in REPORTED else n for n in context.registry.columns]
    inputs.insert(inputs.index("reported_p_value") + 1, "reported_p_bound")
    ours = list(dict.fromkeys(["row", *inputs, *COMPUTED]))
    added = [name for other in others for name in other.columns if _is_added(name)]
    if clashes := {name for name in added if added.count(name) > 1}:
        raise PluginError(f"Two stages add {sorted(clashes)} to the results. Rename one.")
    frame = beside(comparisons, *others)
    frame = frame.select(*ours, *added, notes=_notes(frame))
    carried = cells.select("row", cs.starts_with(CARRIED))
    return beside(frame, _named(carried, frame.columns))


def _is_added(name: str) -> bool:
    return name not in ("row", *COMPUTED) and not name.startswith(("_", NOTE))


def _named(frame: pl.DataFrame, taken: list[str]) -> pl.DataFrame:
    """The user's own columns under their names, or as input_NAME where that is taken."""
    names: dict[str, str] = {}
    for column in frame.select(cs.starts_with(CARRIED)).columns:
        name = column.removeprefix(CARRIED)
        while name in taken or name in names.values():
            name = f"input_{name}"
        names[column] = name
    return frame.rename(names)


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
    found = {name: pl.col(name) for name in context.registry.columns if name in cells}
    for name, default in context.settings.defaults.items():
        found[name] = pl.coalesce(found.get(name), pl.lit(default))
    value = pl.coalesce(pl.when(pl.col("column") == name).then(v) for name, v in found.items())
    problem = pl.col("_problem").str.splitn(". ", 2).struct
    from_reader = rows.drop_nulls("_problem").select(
        "row", rule=problem[0].str.strip_suffix("."), remedy=problem[1]
    )
    from_rules = (
        rows.drop_nulls("_reasons")
        .explode("_reasons")
        .unnest("_reasons")
        .select("row", "column", "rule", "remedy", value=value)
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
        rows.select("row", found["trial"].alias("trial"), file="_file", line="_line"),
        reasons,
        rows.select("row", *typed),
    )
    return beside(frame, _named(rows.select("row", cs.starts_with(CARRIED)), frame.columns))
