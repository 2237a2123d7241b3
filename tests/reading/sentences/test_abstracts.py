"""Pasted text is read rightly, or asked about."""

import random
from pathlib import Path

import pytest

from trialaccept import InputError, UsageError
from trialaccept.core.columns import COUNTS
from trialaccept.core.settings import ReadOptions
from trialaccept.plugin import registry
from trialaccept.reading.sentences import read_sentence

INSTALLED = registry.load()
LINES = (Path(__file__).parent / "abstracts.txt").read_text("utf-8").splitlines()
LINES = [line.strip() for line in LINES if line and not line.startswith("#")]
CASES = list(zip(LINES[::2], LINES[1::2], strict=True))
EFFECT = ("measure", "estimate", "ci_lower", "ci_upper")


def cells_of(text, defaults=None, **read):
    return read_sentence(text, INSTALLED, ReadOptions(**read), defaults).cells


def spelt_out(reading):
    effect, counts, arms, *others = reading.split(" | ")
    cells = {
        **dict(zip(EFFECT, effect.split(), strict=False)),
        **dict(zip(COUNTS, counts.replace("/", " ").split(), strict=False)),
        **dict(zip(("arm_treatment", "arm_control"), arms.split(" / "), strict=True)),
    }
    for pair in " ".join(others).split():
        name, value = pair.split("=")
        cells[name] = value.replace("_", " ")
    return {name: value for name, value in cells.items() if value != "-"}


def question_of(text, **read):
    with pytest.raises(InputError) as raised:
        cells_of(text, **read)
    (question,) = raised.value.questions
    return question


@pytest.mark.parametrize(("text", "reading"), CASES)
def test_a_sentence(text, reading):
    if reading.startswith("?"):
        assert question_of(text).id == reading[2:]
    elif reading.startswith("!"):
        with pytest.raises(InputError, match=reading[2:]):
            cells_of(text)
    else:
        assert cells_of(text) == spelt_out(reading)


@pytest.mark.parametrize("text", [text for text, reading in CASES if reading.startswith("?")])
def test_each_option_settles_its_question_in_its_own_way(text):
    question = question_of(text)
    options = [option for option in question.options if "leave_out" not in option.flags[-1]]
    readings = set()
    for option in options:
        try:
            readings.add(str(cells_of(text, **option.keywords["read"])))
        except InputError as error:
            assert error.questions[0].id != question.id
            readings.add(error.questions[0].text)
    assert len(readings) == len(options)


def test_the_control_can_be_named():
    text = "Failure occurred in 74 of 500 in the intravenous group and 67 of 510 in the oral group"
    assert cells_of(text, control="Intravenous") == spelt_out(
        "- | 67/510 74/500 | oral / intravenous"
    )
    with pytest.raises(UsageError, match="'intravenous' and 'oral'"):
        cells_of(text, control="placebo")


@pytest.mark.parametrize(
    ("text", "default", "measure", "estimate"),
    [
        ("RR 0.74 (0.65 to 0.85)", "RD", "risk_ratio", "0.74"),
        ("ratio 0.74 (0.65 to 0.85)", "RD", "ratio", "0.74"),
        ("ratio 0.74 (0.65 to 0.85)", "log_odds_ratio", "ratio", "0.74"),
        ("ratio 0.74 (0.65 to 0.85)", "HR", "hazard_ratio", "0.74"),
        ("difference 1.5 (0.5 to 2.5)", "RD", "difference", "1.5"),
        ("difference 1.5 (0.5 to 2.5)", "OR", "difference", "1.5"),
        ("-1.5 (-2.8 to -0.2)", "MD", "mean_difference", "-1.5"),
        ("-1.5% (-2.8 to -0.2)", "RD", "risk_difference", "-1.5%"),
    ],
)
def test_a_default_never_changes_the_scale(text, default, measure, estimate):
    cells = cells_of(text, {"measure": default})
    assert (cells["measure"], cells["estimate"]) == (measure, estimate)


def test_a_margin_is_given_or_chosen():
    text = "HR 0.91 (0.78 to 1.06); noninferiority margin, 1.30; P=0.0003"
    assert "p_value" not in cells_of(text, {"unacceptable": "1.3"})
    chosen = cells_of(text, **question_of(text).options[0].keywords["read"])
    assert (chosen["unacceptable"], chosen["benefit"]) == ("1.30", "lower")


TREATMENTS = ("velorin", "tarumab 10 mg", "low-dose heparin", "early surgery", "tight control")
TREATMENTS += ("exercise plus usual care", "standard-dose velorin", "TX-101", "vitamin D")
CONTROLS = ("placebo", "usual care", "sham", "control", "matching placebo", "warfarin")
CLAUSES = (
    "{a} of {n} patients in the {arm} group",
    "{a}/{n} with {arm}",
    "{a} ({share:.1f}%) of {n} assigned to {arm}",
    "{a} of {n} ({share:.1f}%) who received {arm}",
    "{arm}: {a}/{n}",
    "in the {arm} arm, {a} of {n}",
    "{arm} ({a}/{n})",
)


def test_no_order_or_name_of_the_arms_changes_an_effect_in_silence():
    rng, read = random.Random(23), 0
    for _ in range(600):
        n1, n2 = rng.randint(200, 900), rng.randint(200, 900)
        a, c = rng.randint(20, 150), rng.randint(20, 150)
        names = rng.choice(TREATMENTS), rng.choice(CONTROLS)
        style = rng.choice(CLAUSES)
        clauses = [
            rng.choice([style, style, *CLAUSES[:4]]).format(a=x, n=n, arm=arm, share=100 * x / n)
            for x, n, arm in ((a, n1, names[0]), (c, n2, names[1]))
        ]
        rng.shuffle(clauses)
        ratio, points = a / n1 / (c / n2), 100 * (a / n1 - c / n2)
        size = abs(points)
        result, effect = rng.choice(
            [
                ("", None),
                (f" (RR {ratio:.3f}; 95% CI {ratio / 1.4:.3f} to {ratio * 1.4:.3f})", ratio),
                (f" (difference, {size:.2f}%; 95% CI, {size - 5:.2f} to {size + 5:.2f})", points),
            ]
        )
        text = rng.choice([" vs ", " and ", ", compared with ", "; "]).join(clauses) + result
        try:
            cells = cells_of(rng.choice(["", "Death occurred in ", "At 90 days, "]) + text)
        except InputError as error:
            assert error.questions, text
            continue
        read += 1
        assert [int(cells[name]) for name in COUNTS] == [a, n1, c, n2], text
        if effect:
            assert float(cells["estimate"].rstrip("%")) == pytest.approx(effect, abs=0.006), text
    assert read > 450


def test_a_later_result_does_not_forget_that_the_control_came_first():
    text = (
        "Death occurred in 30 of 200 with placebo and 15 of 200 with velorin (HR 0.48; 95% CI 0.26 "
        "to 0.89); bleeding occurred in 5 of 200 and 12 of 200 (difference 3.5%; -0.4 to 7.4)"
    )
    first = cells_of(text, answers={"which_result": "1"})
    assert (first["estimate"], first["events_treatment"]) == ("0.48", "15")
    assert question_of(text, answers={"which_result": "2"}).id == "control_arm"
