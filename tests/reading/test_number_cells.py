"""The cell parser: every way of writing a number gives that number, or is refused."""

from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialaccept.reading.values import compound
from trialaccept.reading.values.numbers import AMBIGUOUS, Style, plain_number, style_of

POINT, COMMA = Style("decimal", "thousands", True), Style("thousands", "decimal", True)
DECIMALS = st.builds(
    lambda n, places: Decimal(n).scaleb(-places), st.integers(-(10**8), 10**8), st.integers(0, 4)
)
WAYS = st.sampled_from(
    [
        (".", ""),
        (".", ","),
        (".", " "),
        (".", "’"),
        ("·", "\u2009"),
        (",", ""),
        (",", "."),
        (",", "\u00a0"),
    ]
)
MINUS = st.sampled_from("-−–")


def written(value, way, minus="-"):
    return f"{value:,f}".translate(str.maketrans({".": way[0], ",": way[1], "-": minus}))


def style(way):
    return COMMA if way[0] == "," else POINT


@given(DECIMALS, WAYS, MINUS)
def test_a_number_keeps_its_value_and_its_digits(value, way, minus):
    assert plain_number(written(value, way, minus), style(way)) == f"{value:f}"


@given(st.lists(DECIMALS, min_size=1, max_size=4), WAYS)
def test_an_inferred_decimal_mark_never_misreads(values, way):
    cells = [written(value, way) for value in values]
    found = style_of([pl.Series(cells)], None, decimal_point=False)
    # With no comma anywhere in a file, 1.234 is taken as it stands.
    if way != (",", ".") or any("," in cell for cell in cells):
        for value, cell in zip(values, cells, strict=True):
            assert plain_number(cell, found) in (f"{value:f}", AMBIGUOUS)


@given(
    st.lists(DECIMALS, min_size=3, max_size=3).map(sorted),
    WAYS,
    MINUS,
    st.sampled_from(
        [
            "{} ({}–{})",
            "{} ({} to {})",
            "{} [{}, {}]",
            "{} ({}; {})",
            "{}({} - {})",
            "{}; 95% CI, {} to {}",
        ]
    ),
)
def test_a_result_in_one_cell(values, way, minus, template):
    lower, estimate, upper = values
    parts = compound.result(
        template.format(*(written(v, way, minus) for v in (estimate, lower, upper))), style(way)
    )
    assert [parts[name] for name in ("ci_lower", "estimate", "ci_upper")] == [
        f"{v:f}" for v in values
    ]


@given(st.text("0123456789.,;-−–()[] %/<=ptoCI±e", max_size=30))
def test_any_text_gives_plain_numbers_or_nothing(cell):
    for parts in (
        compound.result(cell, POINT),
        compound.counts(cell, COMMA, "control"),
        compound.pair(cell, POINT, "mean", "sd"),
        {"value": plain_number(cell, POINT) or "0"},
    ):
        for name, text in (parts or {}).items():
            assert name == "measure" or Decimal(text.strip("%<=")).is_finite()


@pytest.mark.parametrize(
    ("cell", "plain"),
    [
        ("1,00,000", "100000"),
        ("2.5×10⁻³", "2.5e-3"),
        ("1.2 x 10^-4", "1.2e-4"),
        ("4,1 %", "4.1%"),
        ("'12", "12"),
    ]
    + [
        (cell, None)
        for cell in ("12 5", "1,2,3", "0.7²6", "1.2.3", "12-15", "1,23.4", "2024-01-02", "٣")
    ],
)
def test_odd_numbers(cell, plain):
    assert plain_number(cell, POINT) == plain


@pytest.mark.parametrize(
    "cell", ["-0.4 (-0.5 -0.3)", "3 (1,2,5)", "0.76 (0.12)", "0.76 (0.6-0.9) x"]
)
def test_a_result_that_could_be_read_two_ways_is_refused(cell):
    assert compound.result(cell, Style()) is None


def test_a_result_with_all_its_trimmings():
    assert compound.result("RD 0.5% (90% CI −0.3 to 1.3; P<.05)", POINT) == {
        "estimate": "0.5%",
        "ci_lower": "-0.3%",
        "ci_upper": "1.3%",
        "measure": "RD",
        "ci_level": "90",
        "p_value": "<.05",
    }
