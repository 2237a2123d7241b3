"""A pool's forest and sequential plots, judged as they are rendered. All trials are invented."""

import math

import numpy as np
import polars as pl
import pytest
import vl_convert

from trialaccept import analyse
from trialaccept.present.shared import numbers
from trialaccept.present.shared.drawing import folded, text_width

LONG = "High-dose intravenous methylprednisolone with tapering oral prednisolone for twelve weeks"


def counts(trial, treated, controls, n=200, **more):
    arms = {"events_treatment": treated, "events_control": controls}
    return {"trial": trial, "outcome": "Death", "n_treatment": n, "n_control": n, **arms, **more}


def run(rows, pool_by="outcome", **defaults):
    table = pl.DataFrame(rows, infer_schema_length=None)
    defaults = {"measure": "RR", "benefit": "lower", **defaults}
    return analyse(table, pool_by=pool_by, analyses="frequentist", defaults=defaults)


def rendered(result, name="pool_1_forest"):
    """Each item of the picture, with the type and the role of its mark."""

    def items(mark):
        for item in mark["items"]:
            if mark["marktype"] == "group":
                for inner in item.get("items", []):
                    yield from items(inner)
            else:
                yield {**item, "type": mark["marktype"], "role": mark["role"]}

    specification = result.charts[name].to_dict(validate=False)
    return list(items(vl_convert.vegalite_to_scenegraph(specification)["scenegraph"]))


def lines(picture):
    """The texts of each line, from the top down and from left to right."""
    texts = [item for item in picture if (item["type"], item["role"]) == ("text", "mark")]
    rows = {}
    for item in sorted(texts, key=lambda item: (item["y"], item["x"] + item.get("dx", 0))):
        rows.setdefault(item["y"], []).append(" ".join(item["text"].split()))
    return list(rows.values())


@pytest.mark.parametrize("benefit", ["lower", "higher"])
@pytest.mark.parametrize(("treated", "controls"), [(5, 90), (90, 5)])
def test_the_diamond_stands_over_the_arm_that_it_favours(benefit, treated, controls):
    rows = [counts(f"T{i}", treated + i, controls + i) for i in range(3)]
    picture = rendered(run(rows, benefit=benefit, arm_treatment=LONG, arm_control="Placebo"))
    (one,) = (i["x"] for i in picture if i["role"] == "axis-label" and i["text"] == "1")
    assert abs(one - 130) > 60
    sides = {"right": [], "left": []}
    for item in (item for item in picture if item["type"] == "text" and "dx" in item):
        gap = item["x"] + item["dx"] - one
        assert 0 < (gap if item["align"] == "left" else -gap) < 10
        sides[item["align"]].append(item["text"])
    diamond = [item["x"] for item in picture if item["type"] == "area"]
    under = " ".join(sides["right" if max(diamond) < one else "left"])
    better = (treated < controls) == (benefit == "lower")
    assert under == f"Favours {LONG if better else 'Placebo'}"


def test_no_arm_is_favoured_without_a_direction_of_benefit():
    rows = [counts(name, 10, 20, outcome="Y", measure="RR") for name in "AB"]
    result = analyse(pl.DataFrame(rows), pool_by="outcome", analyses="frequentist")
    assert "Favours" not in str(lines(rendered(result)))


def test_subgroups_years_merged_arms_and_trials_without_events():
    rows = [
        counts("Late 2010", 10, 20, subgroup="Adults"),
        counts("Empty 2005", 0, 0, subgroup="Adults"),
        counts("Early 1990", 10, 20, subgroup="Adults"),
        counts("Doses 2001", 10, 20, subgroup="Children", comparison="Low"),
        counts("Doses 2001", 30, 20, subgroup="Children", comparison="High"),
    ]
    text = lines(rendered(run(rows, pool_model="fixed")))
    assert text[:2] == [
        ["Treatment", "Control"],
        [
            *("Trial", "Events", "Total", "Events", "Total", "Weight"),
            *("Estimate (95% CI)", "Risk ratio (log scale)"),
        ],
    ]
    # The variances of the log ratios are 0.14, 0.14 and 0.0675.
    assert text[2:7] == [
        ["Adults"],
        ["Early 1990", "10", "200", "20", "200", "24.5%", "0.50 (0.24 to 1.04)"],
        ["Empty 2005", "0", "200", "0", "200", "Not estimable"],
        ["Late 2010", "10", "200", "20", "200", "24.5%", "0.50 (0.24 to 1.04)"],
        [
            *("Subtotal: 2 trials, 800 patients", "20", "400", "40", "400", "49.1%"),
            "0.50 (0.30 to 0.84)",
        ],
    ]
    assert text[8:10] == [
        ["Children"],
        ["Doses 2001 *", "40", "400", "20", "200", "50.9%", "1.00 (0.60 to 1.66)"],
    ]
    assert text[10][:6] == ["Total: 3 trials, 1,400 patients", "60", "800", "60", "600", "100.0%"]
    assert "I² = 43% (95% CI 0% to " in str(text)
    assert "Q = 3.49 on 2 df (P = 0.17)" in str(text)
    assert "Difference between subgroups: P = 0.062" in str(text)
    assert "* Treatment arms that share a control arm were merged." in text[-1]


def test_a_trial_in_two_subgroups_has_one_weight():
    rows = [
        counts(trial, 10 + i, 20 + i, subgroup=subgroup)
        for i, (trial, subgroup) in enumerate(["AX", "AY", "BX", "CY"])
    ]
    text = lines(rendered(run(rows)))
    weights = {line[0]: line[5] for line in text if line[0][0] in "ABC" and len(line) == 7}
    assert list(weights) == ["B", "C", "A †"]
    assert sum(float(w[:-1]) for w in weights.values()) == pytest.approx(100, abs=0.15)
    assert [line[0] for line in text].count("A §") == 2


def test_a_long_plot_has_every_trial_once_and_an_axis_on_each_page():
    rows = [counts(f"Trial {i:03}", 10 + i % 9, 20, subgroup="XY"[i % 2]) for i in range(205)]
    result = run(rows)
    names = [name for name in result.charts if name.startswith("pool_1_forest_page_")]
    assert len(result.charts["pool_1_forest"].concat) == len(names) == 5
    assert result.report().count('aria-label="Forest plot of Death, page') == 5
    trials = []
    for name in names:
        picture = rendered(result, name)
        text = lines(picture)
        assert any(item["role"] == "axis-label" for item in picture)
        assert ["Favours treatment", "Favours control"] in text
        assert text[1][0] == "Trial"
        assert text[2][0].removesuffix(" (continued)") in ("X", "Y")
        assert max(item["y"] for item in picture if item["role"] == "mark") < 880
        trials += [line[0] for line in text if line[0].startswith("Trial ")]
    assert sorted(trials) == [row["trial"] for row in rows]


def test_each_domain_of_bias_has_a_sign_and_a_key():
    rows = [
        counts("A", 10, 20, bias_blinding="Low risk", bias_attrition="low"),
        counts("B", 12, 20, bias_blinding="Unclear", bias_attrition="low", comparison="x"),
        counts("B", 14, 20, bias_blinding="low", bias_attrition="High", comparison="y"),
    ]
    text = lines(rendered(run(rows)))
    assert [line[-3:] for line in text[1:4]] == [["A", "B", "Overall"], [*"+++"], [*"?−−"]]
    assert text[-2:] == [
        ["Risk of bias:", "+", "low", "?", "some concerns, or unclear", "−", "high"],
        ["A: blinding; B: attrition"],
    ]


def test_decimals_stand_under_each_other():
    assert numbers.aligned([12.5, -3, None, 0.25]) == ["12.50", "−3.00", "", "0.25"]
    assert numbers.aligned([1200, 7], most=1) == ["1,200", "7"]
    assert numbers.fixed(0.001, 2, positive=True) == "<0.01"
    assert numbers.padded(["1,200.5", "3.5"])[1] == "\u2007\u2008\u2007\u20073.5"


def test_a_limit_short_of_no_effect_does_not_seem_to_touch_it():
    row = {"trial": "A", "outcome": "Y", "estimate": 0.7, "se": math.log(0.998 / 0.7) / 1.959964}
    assert "0.700 (0.491 to 0.998)" in lines(rendered(run([row])))[1]


@pytest.mark.parametrize("name", [LONG * 3 + " 2004b", "多施設共同無作為化比較試験" * 9 + "2004b"])
def test_a_long_name_keeps_within_its_room_and_keeps_its_end(name):
    rows = folded(name, 200, 11, 4)
    assert len(rows) == 4
    assert rows[-1].endswith("2004b")
    assert max(text_width(row, 11) for row in rows) <= 200


@pytest.mark.parametrize(("benefit", "planned"), [("lower", 0.75), ("higher", 1.3)])
def test_the_newest_z_is_in_the_shaded_band_just_when_the_plan_is_ruled_out(benefit, planned):
    random = np.random.default_rng(3)
    rows = [
        counts(f"T{i}", *random.binomial(n, 0.2, 2).tolist(), n=n, outcome=f"Y{pool:02}")
        for pool, n in enumerate(range(100, 700, 50))
        for i in range(4)
    ]
    result = run(rows, benefit=benefit, pool_expected_effect=planned)
    assert {"inconclusive", "effect_ruled_out"} <= set(result.pooled["sequential_verdict"])
    for pool in result.pooled.iter_rows(named=True):
        records = result.charts[f"pool_{pool['pool']}_sequential"].data.values
        band = pl.DataFrame([record for record in records if record["kind"] == "ruled out"])
        newest = [record for record in records if record["kind"] == "z"][-1]
        assert newest["x"] == pool["n"]
        ends = sorted(np.interp(newest["x"], band["x"], band[end]) for end in ("y", "y2"))
        inside = ends[0] < newest["y"] < ends[1]
        assert inside == (pool["sequential_verdict"] == "effect_ruled_out")
    picture = rendered(result, "pool_1_sequential")
    size = result.pooled["information_size_adjusted"][0]
    assert {"Patients", f"Required: {size:,.0f} patients"} <= {str(i.get("text")) for i in picture}
    assert len({item["x"] for item in picture if item["type"] == "area"}) > 20
