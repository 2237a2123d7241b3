"""Stages of every scope, each needing the one before."""

import polars as pl

from trialaccept import Stage, hookimpl

col = pl.col


def sizes(comparisons, rejected):
    lost = rejected.group_by("pool").agg(lost=pl.len())
    found = comparisons.group_by("pool").agg(rows=pl.len(), site=col("site").first())
    return found.join(lost, on="pool", how="left")


def shares(comparisons):
    return comparisons.select(
        "row", share=col("se").rank("ordinal").over("pool") / pl.len().over("pool")
    )


def overall(results, sizes):
    assert isinstance(results, pl.LazyFrame)
    return results.select(mean_p=col("p_value").mean()).join(sizes.select(pl.len()), how="cross")


def relative(comparisons, overall):
    best = col("p_value").min().over("trial") / overall["mean_p"].item()
    return comparisons.select("row", relative=best, small=best < 0.01)


def again(sizes, relative):
    return sizes.join(relative.group_by("pool").agg(col("relative").max()), on="pool")


@hookimpl
def trialaccept_stages():
    return [
        Stage("again", again, ["sizes", "relative"], "again", scope="pool"),
        Stage("sizes", sizes, ["comparisons", "rejected"], "sizes", scope="pool"),
        Stage("shares", shares, ["comparisons"], "shares", "results", "pool"),
        Stage("overall", overall, ["results", "sizes"], "overall", scope="run"),
        Stage(
            "relative",
            relative,
            ["comparisons", "overall"],
            "relative",
            "results",
            notes={"small": "Small."},
        ),
        Stage(
            "copied", lambda relative: relative.select("row", "relative"), ["relative"], "copied"
        ),
        Stage("count", lambda accept: accept.select(pl.len()), ["accept"], "count", scope="run"),
        Stage(
            "share", lambda c, n: c.select("row", of=n["len"].item()), ["comparisons", "count"], "n"
        ),
    ]
