import json

import pytest

from helpers import EARNEST, HAZARD, MEANS, run
from trialaccept import Measure
from trialaccept.present.shared import numbers

HOSTILE = "</script><b>x</b>"


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "<0.1%"),
        (0.004, "0.4%"),
        (0.705, "70%"),
        (0.9951, "99.5%"),
        (0.9996, ">99.9%"),
        (1, ">99.9%"),
    ],
)
def test_a_probability_never_rounds_to_certainty(value, text):
    assert numbers.probability(value) == text


def test_rounding_never_hides_which_side_a_value_is_on():
    ratio = Measure("ratio", "log")
    assert [numbers.effect(v, ratio) for v in (0.99996, 1.0004, 0.998)] == [
        "0.99996",
        "1.0004",
        "0.998",
    ]
    assert [numbers.p_value(p) for p in (0.0504, 0.04996, 0.05, 1)] == [
        "0.0504",
        "0.04996",
        "0.05",
        "1",
    ]


def test_a_ratio_has_a_log_axis():
    charts = run(EARNEST, HAZARD, MEANS).charts
    specifications = {name: chart.to_dict(validate=False) for name, chart in charts.items()}
    assert '"type": "log"' in json.dumps(specifications["accept"])


def test_charts_are_laid_out_unchecked_but_the_users_own_are_still_checked():
    """This rests on `debug_mode`, which Altair does not export."""
    import altair as alt

    from trialaccept.present.shared.drawing import Plot

    def draw():
        return alt.Chart(mark=alt.MarkDef(type="no such mark"))

    assert Plot(draw, (), []).template["mark"] == {"type": "no such mark"}
    with pytest.raises(Exception, match="no such mark"):
        draw()


def test_a_name_stays_text_in_the_report(tmp_path):
    run({"trial": HOSTILE, "outcome": HOSTILE, **EARNEST}, {"benefit": HOSTILE}).write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>x</b>" not in page
    assert "&lt;/script&gt;&lt;b&gt;x" in page


def test_a_p_is_shown_on_its_own_side_of_any_alpha():
    assert (numbers.p_value(0.02945, 0.0294), numbers.p_value(0.0166, 0.0167)) == (
        "0.0295",
        "0.0166",
    )


def test_an_aim_that_adjustment_undoes_is_not_called_met():
    cells = {**HAZARD, "estimate": 1, "se": 0.12, "unacceptable": 1.3, "benefit": "lower"}
    (shown,) = run({**cells, "information": 0.4})._study.shown
    assert "(margin 1.3; one-sided P = 0.014), but not after adjustment" in shown.conclusion
