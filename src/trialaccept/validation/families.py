"""Sorting rows into multiplicity families, and checking that each family's design is one design."""

import polars as pl

from trialaccept.core.frames import beside
from trialaccept.core.matching import first_rows
from trialaccept.core.rules import UNADJUSTED
from trialaccept.plugin.measure import rule
from trialaccept.validation.problems import Problems

col = pl.col
ORDERED = ("fixed_sequence", "fallback")
_DECLARING = ("role", "family", "family_size", "multiplicity")
_DESIGN = ("multiplicity", "test_order", "alpha_weight", "correlation")
_first = col("row") == col("_member_id")


def resolve_families(text: pl.DataFrame, values: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    """Add `_family_id` and `_member_id`: the first row of the family, and of the result within it.

    Both are null for a row that is not adjusted. Rejected rows belong too, as they count as P = 1.
    """
    role_typed = pl.lit(text["role"].is_not_null() if "role" in text else False)
    # A row whose role could not be read joins no family.
    stray = role_typed & col("role").is_null()
    # The role that a subgroup gets by default says nothing of the trial's families.
    declares = pl.any_horizontal(col(_DECLARING).is_not_null()) & col("_role_assumed").ne_missing(
        True
    )
    unnamed = col("family").is_null()

    def trials(where: pl.Expr) -> pl.Series:
        return values.select(col("_trial_id").filter(where)).to_series()

    values = values.with_columns(
        _family_declared=col("_trial_id").is_in(trials(declares).unique().implode()),
    )
    family: list[str | pl.Expr] = ["_trial_id", *(["family"] if "family" in text else [])]
    family += [pl.when(unnamed).then("role").alias("role")] * ("role" in text)
    if "population" in text:
        # Populations that must all succeed are one family.
        required = col("multiplicity") == "all_required"
        if values.select(required.any()).item():
            required = required.fill_null(required.any().over(family))
        values = values.with_columns(
            _population=pl.when(unnamed & required.ne_missing(True)).then("population")
        )
        family.append("_population")
    members = values.filter("_family_declared", ~UNADJUSTED, ~stray).select(
        "row", "_result_id", *_DESIGN, _family_id=col("row").min().over(family)
    )
    members = members.with_columns(_member_id=first_rows(members, ["_family_id", "_result_id"]))
    named = col("multiplicity").drop_nulls().first()
    if members["multiplicity"].drop_nulls().n_unique() > 1 or members["multiplicity"].has_nulls():
        named = named.over("_family_id")
    members = members.with_columns(_family_method=named.fill_null("holm"))
    _check(members, problems)
    return (
        beside(values, members.select("row", "_family_id", "_member_id", "_family_method"))
        .with_columns(col("multiplicity").fill_null(col("_family_method")))
        .drop("_population", strict=False)
    )


def _check(members: pl.DataFrame, problems: Problems) -> None:
    """A fault in a family's design leaves every member's adjustment in doubt, so all fail."""

    def single(name: str, within: str) -> pl.Expr:
        if members[name].drop_nulls().n_unique() < 2:
            return col("row").is_not_null()
        return (col(name).min() == col(name).max()).over(within).fill_null(True)

    def every(holds: pl.Expr) -> pl.Expr:
        return holds.all().over("_family_id")

    method = "multiplicity", single("multiplicity", "_family_id")
    checks = [
        (
            *method,
            "must be the same throughout a family",
            "Choose one method, or name separate families in `family`.",
        )
    ]
    if members["_family_method"].is_in([*ORDERED, "dunnett"]).any():
        ordered, fallback = (
            col("_family_method").is_in(ORDERED),
            col("_family_method") == "fallback",
        )
        shared = col("_member_id").n_unique().over("_family_id", "test_order") > 1
        total = col("alpha_weight").filter(_first).sum().over("_family_id")
        checks += [
            (
                "test_order",
                ~ordered | every(col("test_order").is_not_null()),
                "must be given for every row of a family with an ordered method",
                "Number the family's tests 1, 2, 3 and so on.",
            ),
            (
                "test_order",
                ~ordered
                | every(
                    col("test_order").is_null() | (~shared & single("test_order", "_member_id"))
                ),
                "must give each result in its family one place of its own",
                "Number the family's tests 1, 2, 3 and so on.",
            ),
            (
                "alpha_weight",
                ~fallback | ((total <= 1 + 1e-9) & every(single("alpha_weight", "_member_id"))),
                "must be one share for each result, adding up to at most 1 in its family",
                "Give each test's share of alpha, as in 0.5, 0.3 and 0.2.",
            ),
            (
                "correlation",
                (col("_family_method") != "dunnett") | single("correlation", "_family_id"),
                "must be the same throughout a family",
                "Give one common correlation, or leave it blank to use the arm sizes.",
            ),
        ]
    holds = members.select("row", **{f"_{i}": check[1] for i, check in enumerate(checks)})
    problems.check_rules(
        (
            rule(name, col(f"_{i}"), text, remedy)
            for i, (name, _, text, remedy) in enumerate(checks)
        ),
        # Filled, so that a column that is blank throughout is still checked.
        holds.with_columns(pl.lit(True).alias(name) for name in _DESIGN),
    )
