"""Shorthand for running the product on a few rows."""

import time
from pathlib import Path

import numpy as np
import polars as pl
from click.testing import CliRunner

import trialaccept
from trialaccept.cli import main

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"

EARNEST = {"events_treatment": 277, "n_treatment": 433, "events_control": 255, "n_control": 426}
MEANS = {
    "mean_treatment": 12.5,
    "sd_treatment": 3.1,
    "n_treatment": 40,
    "mean_control": 14.25,
    "sd_control": 3.4,
    "n_control": 38,
}
HAZARD = {"measure": "HR", "estimate": 0.75, "se": 0.09}


def frame(*rows):
    """The rows as text. Each is its own trial unless it names one."""
    cells = [
        {k: None if v is None else str(v) for k, v in {"trial": f"trial {i}", **row}.items()}
        for i, row in enumerate(rows, 1)
    ]
    return pl.DataFrame(cells, infer_schema_length=None)


def run(*rows, **options):
    return trialaccept.analyse(frame(*rows), **options)


def one(*parts, **cells):
    """The results of a single row, which must be valid."""
    result = run({k: v for part in (*parts, cells) for k, v in part.items()})
    assert result.rejected.is_empty(), result.rejected["reason"].to_list()
    return result.results.row(0, named=True)


def reason(*parts, **cells):
    """Why a single row is rejected."""
    result = run({k: v for part in (*parts, cells) for k, v in part.items()})
    assert result.results.is_empty()
    return result.rejected["reason"].item()


def notes(row):
    return set((row["notes"] or "").split(";"))


def cli(*arguments, typed=None):
    return CliRunner().invoke(main, [str(a) for a in arguments], typed, catch_exceptions=False)


def plugin(**hooks):
    """A throwaway plugin: plugin(measures=[...]) implements trialaccept_measures."""
    methods = {
        f"trialaccept_{name}": trialaccept.hookimpl(lambda self, items=items: items)
        for name, items in hooks.items()
    }
    return type("throwaway", (), methods)()


def tables(folder):
    return {path.stem: pl.read_parquet(path) for path in sorted(folder.glob("*.parquet"))}


def mixed_corpus(trials=30, seed=4):
    """Invented trials of four outcomes, in every input form, with families, looks and faults."""
    random, rows = np.random.default_rng(seed), []
    for trial in range(trials):
        design = {"trial": f"trial {trial}", "benefit": "lower", "role": "primary"}
        design |= {"multiplicity": random.choice(["holm", "hommel", "dunnett"]), "correlation": 0.3}
        design |= [{}, {"information": 0.8, "looks": 0.4}, {"information": 1}][trial % 3]
        counts = {
            **EARNEST,
            "events_treatment": random.integers(0, 9),
            "events_control": random.integers(0, 25),
        }
        results = [
            {**counts, "measure": random.choice(["RD", "OR", "RR"])},
            {
                **MEANS,
                "mean_treatment": round(random.normal(12.6, 0.5), 1),
                "sd_control": 3.4 * (trial % 9 > 0),
            },
            {**HAZARD, "estimate": round(random.normal(0.8, 0.06), 2), "expected_effect": 0.75},
            {"measure": "SMD", "estimate": -0.4, "p_value": round(random.uniform(0.01, 0.06), 2)},
        ]
        rows += [
            {**design, **result, "outcome": i, "id": f"{trial}.{i}"}
            for i, result in enumerate(results)
        ]
    return frame(*rows)


def sited(corpus):
    """In no order, with a column to pool by that cuts across the trials."""
    shuffled = corpus.sample(fraction=1, shuffle=True, seed=2)
    return shuffled.with_columns(site=pl.format("site {}", pl.int_range(pl.len()) % 3))


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
