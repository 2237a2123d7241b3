"""The report in headless Chromium, with the network off."""

import pytest

from helpers import EARNEST, HAZARD, MEANS, ROOT, run
from trialaccept import analyse

HOSTILE = "</script><b>x</b>"
MIXED = [
    {**HAZARD, "trial": HOSTILE, "expected_effect": 0.75, "looks": "0.3;0.6", "family_size": 3},
    {**HAZARD, "trial": "W" * 150, "outcome": "a long outcome " * 12, "benefit": "lower"},
    {**MEANS, "unit": HOSTILE},
    {**EARNEST, "measure": "OR", "events_treatment": 0, "events_control": 0},
    {**EARNEST, "information": 0.01, "expected_effect": 0.1, "spending": "haybittle_peto"},
    {"benefit": HOSTILE},
]


@pytest.fixture
def opened(page, tmp_path):
    def opened(result):
        (tmp_path / "report.html").write_text(result.report(), encoding="utf-8")
        requests = []
        page.context.set_offline(True)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.chart:not(details *)')].every(c => "
            "c.querySelector('.role-mark *'))"
        )
        assert len(requests) == 1
        return page

    return opened


def readout(page):
    return page.locator("[data-value]").all_inner_texts()


def test_dragging_the_threshold_shows_the_tables_numbers(opened):
    page = opened(analyse(ROOT / "data/accept_paper.csv"))
    assert readout(page) == ["89%", "89%", "70%", "70%"]
    chart = page.locator("article .chart").first
    chart.scroll_into_view_if_needed()
    for tick, label in (("5", "5%"), ("−5", "−5%"), ("10", "10%")):
        start = chart.bounding_box()
        target = chart.locator("text").get_by_text(tick, exact=True).bounding_box()
        page.mouse.move(start["x"] + start["width"] / 2, start["y"] + 100)
        page.mouse.down()
        page.mouse.move(target["x"] + target["width"] / 2, start["y"] + 100, steps=4)
        page.mouse.up()
        assert page.locator("output").inner_text() == label
        assert readout(page) == page.locator(f"tr[data-threshold='{label}'] td").all_inner_texts()
    assert readout(page) == ["4%", "4%", "0.7%", "0.7%"]


def test_the_keyboard_moves_the_threshold_and_overlays_the_curves(opened):
    page = opened(analyse(ROOT / "data/accept_paper.csv"))
    page.get_by_role("slider").focus()
    page.keyboard.press("ArrowRight")
    assert page.locator("output").inner_text() == "0.5%"
    assert readout(page)[0] == "86%"
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    assert page.locator(".overlay .mark-line path").count() == 2
    assert page.locator(".overlay .chart").is_visible()
    assert not page.locator("article .chart").first.is_visible()


@pytest.mark.parametrize(
    ("width", "font"), [(360, "Liberation Sans"), (360, "DejaVu Sans"), (1300, "DejaVu Sans")]
)
def test_names_stay_text_and_nothing_overflows(opened, page, width, font):
    page.set_viewport_size({"width": width, "height": 800})
    opened(run(*MIXED, group_by="trial", pool_by="outcome"))
    page.add_style_tag(content=f'* {{ font-family: "{font}" !important; }}')
    assert page.locator("b").count() == 0
    assert page.locator("#accept h3").first.inner_text() == HOSTILE
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    # Only the two hazard ratios share a scale.
    assert (page.locator(".panel").count(), page.locator(".overlay").count()) == (4, 1)


def test_a_corpus_is_searched_and_says_what_it_leaves_out(opened):
    rows = [{**HAZARD, "se": 0.05 + i / 9000, "expected_effect": 0.8} for i in range(2100)]
    page = opened(run(*MIXED, *rows, analyses="frequentist"))
    assert "only the first 2,000 of 2,105" in page.locator("#comparisons").inner_text()
    page.get_by_label("Search").fill("script hazard")
    assert page.locator("#rows strong").all_inner_texts() == [HOSTILE]
    page.locator("#rows button").click()
    page.locator("#rows .mark-line path").wait_for()
    assert page.locator("b").count() == 0
    link = page.locator(".findings a").first
    link.click()
    count = f"{int(link.get_attribute('data-count')):,}"
    assert page.locator("#found").inner_text().endswith(f" of {count}")
    assert f"the finding counts: {count}." in page.locator("#traced").inner_text()
