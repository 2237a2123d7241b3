"""Print how the importable trialaccept reads each input of a file: python record.py readings.jsonl

Run it with a release first on PYTHONPATH to add that release's readings.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import trialaccept

ROOT = Path(__file__).parents[3]


def reading(case, **more):
    """The row, measure, estimate and standard error of each result."""
    options = dict(case.get("options", {}))
    for key, value in more.items():
        options[key] = {**options.get(key, {}), **value}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = ROOT / case["path"] if "path" in case else Path(folder) / "sheet.csv"
        if "text" in case:
            path.write_bytes(case["text"].encode())
        results = trialaccept.analyse(path, analyses="frequentist", **options).results
    return [
        [row, measure, *(x and float(f"{x:.7g}") for x in numbers)]
        for row, measure, *numbers in results["row", "measure", "estimate", "se"].rows()
    ]


if __name__ == "__main__":
    for line in Path(sys.argv[1]).read_text(encoding="utf-8").splitlines():
        try:
            print(json.dumps(reading(json.loads(line))))
        except trialaccept.TrialAcceptError:
            print("[]")
