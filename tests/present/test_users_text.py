"""A user's text stays text in every medium, from every column that can hold it."""

import json
import re
from html.parser import HTMLParser

import openpyxl
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from helpers import MEANS, cli, frame
from trialaccept.core.columns import INPUT, Kind

COLUMNS = [*(name for name, kind in INPUT.items() if kind is Kind.TEXT), "own", "own header"]
PIECES = [
    *("if", "constructor", "m\\u", "\\", "a\u2028b", "\x1b[31m", "\x9b", "\u202e", "\x07", "\n"),
    *('"', "'", "`${x}`", "</script><b>", "<!--", "=1+1", "[red]", "datum.x", "é😀", "\uffff"),
]
TEXTS = st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join).filter(str.strip)


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names = set()
        self.feed(page)

    def handle_starttag(self, tag, _):
        self.names.add(tag)


def run_with(text, folder, *flags):
    cells = {**dict.fromkeys(COLUMNS[:-1], text), f"{text} header": "x"}
    design = {"benefit": "lower", "expected_effect": -2, "information": 0.5}
    rows = [{**MEANS, **cells, **design, "mean_control": mean} for mean in (14, 15)]
    frame(*rows).write_parquet(folder / "in.parquet")
    flags += ("--pool-by", "outcome", "--group-by", "own", "--set", "pool_expected_effect=-2")
    return cli("run", folder / "in.parquet", "--out", folder / "out", *flags)


@settings(max_examples=4)
@given(TEXTS)
@example("if")
@example("".join(PIECES))
def test_in_the_terminal_the_page_and_the_spreadsheets(tmp_path_factory, text):
    folder = tmp_path_factory.mktemp("text")
    done = run_with(text, folder, "--export", "xlsx", "--export", "csv")
    assert done.exit_code == 0 and "2 rows analysed" in done.stderr
    assert not re.search(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u202e]", done.output)
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    assert "b" not in Tags(page).names
    assert json.loads(re.search(r'application/json">(.*?)</script>', page, re.S)[1])["plots"]
    book = openpyxl.load_workbook(folder / "out/tables.xlsx") if "\uffff" not in text else []
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    table = pl.read_csv(folder / "out/pooled.csv", infer_schema=False)
    assert not table["outcome"].str.starts_with("=").any()


@pytest.mark.parametrize("text", ["if", "".join(PIECES[2:])])
def test_in_every_chart(page, tmp_path, text):
    assert "Not all figures" not in run_with(text, tmp_path, "--export", "svg").stderr
    assert len(list(tmp_path.glob("out/charts/*.svg"))) == len(
        list(tmp_path.glob("out/charts/*.json"))
    )
    page.goto((tmp_path / "out/report.html").as_uri())
    page.wait_for_function(
        "[...document.querySelectorAll('.chart')].every(c => c.querySelector('.role-mark *'))"
    )
