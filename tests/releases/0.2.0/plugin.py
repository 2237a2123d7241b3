"""Stages whose names the release had taken (p_margin, corpus_prior), or a later one may want."""

import polars as pl

from trialaccept import Stage, hookimpl


def mine(comparisons):
    return comparisons.select("row", p_margin=pl.lit("mine"), step_1=pl.col("row") * 2)


def sizes(comparisons):
    return comparisons.group_by("pool", maintain_order=True).agg(rows=pl.len())


@hookimpl
def trialaccept_stages():
    return [
        Stage("mine", mine, ["comparisons"], "mine", "results"),
        Stage("my_prior", sizes, ["comparisons"], "corpus_prior", scope="pool"),
        Stage("my_findings", sizes, ["comparisons"], "findings", scope="pool"),
    ]
