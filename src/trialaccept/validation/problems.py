"""Collecting the reasons why rows fail, from parsing and from pandera alike."""

import threading
from collections.abc import Iterable

import pandera.polars as pa
import polars as pl
from pandera.config import CONFIG, ValidationDepth, config_context, set_config
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from trialaccept.plugin.measure import rule as rule_check

# pandera does not promise that threads can share a schema.
_ONE_AT_A_TIME = threading.Lock()
_SCHEMA = {"row": pl.Int64, "column": pl.String, "rule": pl.String, "remedy": pl.String}


def columns_read(schema: pa.DataFrameSchema, frame: pl.DataFrame) -> list[str]:
    """Only those that a schema needs, where its checks say which those are."""
    named = [(check.statistics or {}).get("columns") for check in schema.checks]
    if None in named:
        return frame.columns
    return sorted({"row", *schema.columns}.union(*filter(None, named)))


def _holds(check: pa.Check) -> pl.Expr:
    holds: pl.Expr = (check.statistics or {})["holds"]
    return holds


def _as_one_rule(schema: pa.DataFrameSchema, frame: pl.DataFrame) -> pl.Expr | None:
    """For a schema that asks only for types that the frame has, filled cells and `rule` checks."""
    types = {name: frame[name].dtype for name in schema.columns if name in frame}
    bare = {n: pa.Column(t, nullable=schema.columns[n].nullable) for n, t in types.items()}
    by_rules = all("holds" in (check.statistics or {}) for check in schema.checks)
    if not by_rules or schema != pa.DataFrameSchema(bare, checks=schema.checks):
        return None
    filled = (pl.col(name).is_not_null() for name, column in bare.items() if not column.nullable)
    return pl.all_horizontal(pl.col("row").is_not_null(), *filled, *map(_holds, schema.checks))


def _broken_part(schema: pa.DataFrameSchema, frame: pl.DataFrame) -> pa.DataFrameSchema:
    """Of such a schema, the columns and rules that some row may fail."""
    blank = {name: column for name, column in schema.columns.items() if frame[name].has_nulls()}
    broken = [check for check in schema.checks if not frame.select(_holds(check).all()).item()]
    return pa.DataFrameSchema(blank, checks=broken)


def _suspects(holds: pl.Expr, frame: pl.DataFrame) -> pl.Series:
    """pandera takes a millisecond for each check, so all are first put to it as one."""
    screen = Problems()
    screen._validate(pa.DataFrameSchema(checks=[rule_check("row", holds, "", "Look.")]), frame)
    return pl.concat(screen._broken)["row"]


class Problems:
    """The faults found so far: one for each row, column and rule."""

    def __init__(self) -> None:
        self._unread = [pl.DataFrame(schema=_SCHEMA)]
        self._broken = [pl.DataFrame(schema=_SCHEMA)]

    def add(
        self,
        rows: pl.Series,
        column: str | None,
        rule: str | pl.Series,
        remedy: str | pl.Series,
        *,
        unread: bool = False,
    ) -> None:
        """Record a fault. `unread` says the cell has no value, so no other rule applies to it."""
        if len(rows):
            faults = rows.to_frame("row").with_columns(
                column=pl.lit(column, pl.String), rule=pl.lit(rule), remedy=pl.lit(remedy)
            )
            (self._unread if unread else self._broken).append(faults)

    @property
    def columns(self) -> set[str]:
        return set(pl.concat([*self._unread, *self._broken])["column"].drop_nulls().unique())

    def withdraw(self, column: str, rows: pl.Series) -> pl.Series:
        """Forget a column's faults in these rows, and give those that had any."""
        met = pl.col("column").eq_missing(column) & pl.col("row").is_in(rows.implode())
        unread, broken = pl.concat(self._unread), pl.concat(self._broken)
        self._unread, self._broken = [unread.filter(~met)], [broken.filter(~met)]
        return pl.concat([unread, broken]).filter(met)["row"]

    def check(self, schema: pa.DataFrameSchema, frame: pl.DataFrame, form: str = "") -> None:
        """Validate an eager frame of parsed values."""
        together = _as_one_rule(schema, frame)
        if together is None:
            self._validate(schema, frame, form)
        elif len(_suspects(together, frame)):
            self._validate(_broken_part(schema, frame), frame, form)

    def _validate(self, schema: pa.DataFrameSchema, frame: pl.DataFrame, form: str = "") -> None:
        """Whatever the environment tells pandera."""
        if CONFIG.use_narwhals_backend:
            # That backend reports no row positions, and the choice can only be made globally.
            set_config(use_narwhals_backend=False)
        try:
            with (
                _ONE_AT_A_TIME,
                config_context(
                    validation_enabled=True,
                    validation_depth=ValidationDepth.SCHEMA_AND_DATA,
                ),
            ):
                schema.validate(frame[columns_read(schema, frame)], lazy=True)
        except SchemaErrors as errors:
            for error in errors.schema_errors:
                self._add_error(error, frame, form)

    def check_rules(self, rules: Iterable[pa.Check], frame: pl.DataFrame) -> None:
        """Validate by `rule` checks, passing over those whose own column is empty throughout."""
        active = [r for r in rules if frame[str(r.title)].null_count() < frame.height]
        if not active:
            return
        suspects = _suspects(pl.all_horizontal(map(_holds, active)), frame)
        if len(suspects):
            frame = frame.filter(pl.col("row").is_in(suspects.implode()))
            self._validate(_broken_part(pa.DataFrameSchema(checks=active), frame), frame)

    def _add_error(self, error: SchemaError, frame: pl.DataFrame, form: str) -> None:
        passed = error.check_output
        if not isinstance(passed, pl.DataFrame) or passed.height != frame.height:
            # The schema failed as a whole: a check raised, or a type is wrong.
            raise ValueError(f"its schema cannot be applied ({error})")
        rows = frame["row"].filter(~passed.to_series().fill_null(True))
        check = error.check
        column = error.schema.name if isinstance(error.schema, pa.Column) else check.title
        if error.reason_code is SchemaErrorReason.SERIES_CONTAINS_NULLS:
            remedy = f"Fill it in: the {form} form needs it."
            self.add(rows, column, "must not be blank", remedy)
        elif isinstance(check, str):
            self.add(rows, column, f"must pass {check}", "Correct the value.")
        else:
            statement = (
                check.error if check.description else f"must pass {check.error or check.name}"
            )
            self.add(
                rows, column, statement or check.name, check.description or "Correct the value."
            )

    def by_row(self) -> pl.DataFrame:
        """`row` and its `_reasons`, for the rows that have any."""
        unread = pl.concat(self._unread)
        broken = pl.concat(self._broken).join(
            unread, on=["row", "column"], how="anti", maintain_order="left"
        )
        return (
            pl.concat([unread, broken])
            .unique(maintain_order=True)
            .group_by("row", maintain_order=True)
            .agg(_reasons=pl.struct("column", "rule", "remedy"))
        )
