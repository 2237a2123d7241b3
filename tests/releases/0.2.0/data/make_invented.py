"""Write invented.csv: enough invented trials to fit a corpus prior, and a few of each kind."""

from pathlib import Path

import numpy as np
import polars as pl

counts = {"measure": "RR", "n_treatment": 400, "n_control": 400}
rows = [
    {"trial": "Invented A", "outcome": "Death", **counts, "events_treatment": 50,
     "events_control": 85, "absolute_thresholds": -20, "role": "primary", "family_size": 2},
    {"trial": "Invented B", "outcome": "Death", **counts, "events_treatment": 70,
     "events_control": 72, "unacceptable": 1.5, "cluster_icc": 0.01, "cluster_size": 20},
    {"trial": "Invented C", "outcome": "Falls", "events_treatment": 120, "events_control": 180,
     "person_time_treatment": 2400, "person_time_control": 2350, "information": 0.6},
    {"trial": "Invented D", "outcome": "Death", **counts, "events_treatment": 90,
     "events_control": 60},
    {"trial": "Invented E", "outcome": "Death", **counts, "events_treatment": 900,
     "events_control": 60},
]  # fmt: skip
for number, (treated, control) in enumerate(
    np.random.default_rng(2).binomial(400, (0.16, 0.2), (200, 2)).tolist()
):
    rows += [{"trial": f"Made up {number}", "outcome": f"Outcome {number // 100}", **counts}]
    rows[-1] |= {"events_treatment": treated, "events_control": control}
place = pl.int_range(pl.len())
pl.DataFrame(rows, infer_schema_length=None).with_columns(
    year=1990 + place % 30,
    site=pl.when(place % 2 == 0).then(pl.lit("north")).otherwise(pl.lit("south")),
    significant=pl.when(place < 5).then(pl.lit("to us")).otherwise(pl.lit("hardly")),
).write_csv(Path(__file__).with_name("invented.csv"))
