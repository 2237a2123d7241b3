"""How many registry studies `--from-arms` reaches, and how its effects agree with sponsors' own.

Usage: python benchmarks/registry_arms.py STUDIES.zip
"""

import json
import sys
import zipfile

import polars as pl

import trialaccept

col = pl.col
KEYS = ["trial", "outcome", "timepoint", "pair"]
DERIVED = col("notes").str.contains("from_arm_values").fill_null(False)


def randomised(path):
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".json"):
                protocol = json.loads(archive.read(name))["protocolSection"]
                design = protocol.get("designModule", {}).get("designInfo", {})
                if design.get("allocation") == "RANDOMIZED":
                    yield protocol["identificationModule"]["nctId"]


def same_pairs(results):
    """Outcomes of one line and one analysis of the pair, so that the two must be of one thing."""
    rows = results.with_columns(pair=col("groups").str.split("; ").list.sort().list.join("; "))
    ours, theirs = (
        rows.filter(which).filter(pl.len().over(KEYS) == 1) for which in (DERIVED, ~DERIVED)
    )
    theirs = theirs.select(*KEYS, "measure", posted="estimate", posted_se="se", posted_p="p_value")
    ours = ours.select(
        *KEYS,
        *("measure", "estimate", "se", "p_value"),
        odds=(col("events_treatment") / (col("n_treatment") - col("events_treatment")))
        / (col("events_control") / (col("n_control") - col("events_control"))),
        odds_se=sum(
            1 / col(f"events_{arm}") + 1 / (col(f"n_{arm}") - col(f"events_{arm}"))
            for arm in ("treatment", "control")
        ).sqrt(),
    )
    odds = ours.filter(col("odds_se").is_finite()).with_columns(
        measure=pl.lit("odds_ratio"), estimate="odds", se="odds_se"
    )
    pairs = pl.concat([ours, odds]).join(theirs, on=[*KEYS, "measure"])
    both = col("estimate", "posted")
    return pairs.with_columns(
        pl.when(col("measure") == "odds_ratio").then(both.log()).otherwise(both).name.keep()
    ).drop_nulls(["estimate", "posted", "posted_se"])


def agreement(pairs):
    # Sponsors do not say which way they subtract, so sizes and signs are judged apart.
    gap = (col("estimate").abs() - col("posted").abs()).abs() / col("posted_se")
    clear = col("posted").abs() > col("posted_se")
    return (
        pairs.group_by("measure")
        .agg(
            pairs=pl.len(),
            studies=col("trial").n_unique(),
            within_half_se=(gap <= 0.5).mean(),
            within_one_se=(gap <= 1).mean(),
            se_within_25=(col("se") / col("posted_se")).is_between(0.8, 1.25).mean(),
            same_significance=((col("p_value") <= 0.05) == (col("posted_p") <= 0.05)).mean(),
            same_sign=(col("estimate") * col("posted") > 0).filter(clear).mean(),
        )
        .sort("measure")
    )


def main(path):
    trials = list(randomised(path))
    run = trialaccept.analyse(path, read={"from_arms": True}, analyses=["frequentist"])
    results = run.results.filter(col("trial").is_in(trials))
    for label, rows in (("posted analyses", results.filter(~DERIVED)), ("--from-arms", results)):
        reached = rows["trial"].n_unique()
        print(f"{label}: {rows.height} rows, {reached} of {len(trials)} randomised studies")
    for note in ("p_conflict", "reference_arm_unknown", "control_against_treatment"):
        print(f"{note}: {results['notes'].str.contains(note).sum()} rows")
    with pl.Config(tbl_cols=-1, tbl_width_chars=160, float_precision=3):
        print(agreement(same_pairs(results)))
    return run


if __name__ == "__main__":
    main(sys.argv[1])
