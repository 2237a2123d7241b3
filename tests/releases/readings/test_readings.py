"""An input that a release read rightly keeps its meaning.

readings.jsonl holds invented sheets and the project's data, each with the effects that record.py
printed under the releases in `read_by`. Where they guessed, `answers` give their reading.
"""

import json
from pathlib import Path

import pytest

from releases.readings.record import reading

LINES = Path(__file__).with_name("readings.jsonl").read_text(encoding="utf-8").splitlines()
CASES = list(map(json.loads, LINES))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.get("path") or case["text"][:60])
def test_it_gives_the_same_effects(case):
    answered = {"read": {"answers": case["answers"]}} if "answers" in case else {}
    effects = reading(case, **answered)
    assert [effect[:2] for effect in effects] == [effect[:2] for effect in case["effects"]]
    for effect, recorded in zip(effects, case["effects"], strict=True):
        assert effect[2:] == (
            [None, None] if None in recorded else pytest.approx(recorded[2:], rel=1e-6)
        )
