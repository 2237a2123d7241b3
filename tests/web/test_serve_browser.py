"""The pages in headless Chromium, against the real command."""

import os
import re
import subprocess
import sys
import zipfile

import polars as pl
import pytest
from playwright.sync_api import expect

from helpers import ROOT, mixed_corpus, sited
from trialaccept import analyse

expect.set_options(timeout=30_000)
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 360, "height": 740}
HOSTILE = "</script><b>x</b>"


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    corpus = sited(mixed_corpus()).with_columns(pl.col("trial").replace("trial 7", HOSTILE))
    analyse(corpus, pool_by="site").write(folder)
    command = [sys.executable, "-m", "trialaccept", "serve", folder, "--port", "0"]
    installed = tmp_path_factory.mktemp("site") / "doubting-1.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: doubting\nVersion: 1\n")
    (installed / "entry_points.txt").write_text("[trialaccept]\ndoubting = doubting_plugin\n")
    paths = (installed.parent, ROOT / "tests", os.environ.get("PYTHONPATH"))
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(str(path) for path in paths if path)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env) as process:
        try:
            yield re.search(r"http://\S+", process.stderr.readline())[0]
        finally:
            process.terminate()
        assert process.stderr.read() == ""


def opened(page, address, pane, size=LAPTOP):
    page.set_viewport_size(size)
    page.goto(address)
    press(page, pane)
    return page


@pytest.fixture
def form(page, address):
    return opened(page, address, "One trial")


def press(page, name):
    page.get_by_role("button", name=name).filter(visible=True).click()


def field(page, label):
    return page.get_by_label(label).and_(page.locator(":not(.asked)")).filter(visible=True)


def downloaded(page, name):
    with page.expect_download(timeout=60_000) as download:
        press(page, name)
    return download.value.path()


def table(page, name):
    with zipfile.ZipFile(downloaded(page, "Download tables as Parquet")) as archive:
        return pl.read_parquet(archive.read(f"{name}.parquet"))


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_dapa_hf_from_a_pasted_sentence(form):
    field(form, "Paste a result").fill("(hazard ratio, 0.74; 95% CI, 0.65 to 0.85; P<0.001)")
    answer = form.locator("#answer")
    expect(answer).to_contain_text("lower with treatment is >99.9%, and that it is higher, <0.1%")
    expect(answer.locator(".headline")).to_have_count(0)
    expect(field(form, "Upper limit")).to_have_value("0.85")
    field(form, "Bad, like death").check()
    expect(answer.locator(".headline")).to_contain_text("better than control is >99.9%")
    for part in (form.locator("#trial-form"), answer.locator("svg"), answer.locator(".headline")):
        expect(part).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("size", [LAPTOP, PHONE])
def test_second_line_with_its_margin_typed_as_12(page, address, size):
    form = opened(page, address, "One trial", size)
    field(form, "Effect measure").select_option(label="Risk difference")
    for label, text in (("Estimate", "1.8"), ("Lower limit", "-4.7"), ("Upper limit", "8.3")):
        field(form, label).fill(text)
    field(form, "Good, like a cure").check()
    field(form, "Not worse").check()
    expect(form.locator("#prompt")).to_contain_text("Still needed: By how much")
    field(form, "By how much").fill("12")
    wanted = "by more than 12 percentage points is >99.9%, and that it is better at all, 71%"
    expect(form.locator("#answer .headline")).to_contain_text(wanted)
    expect(form.locator("#answer")).to_contain_text("Non-inferiority was shown")
    assert fits(form) and not form.frames[1:]
    form.reload()
    expect(form.locator("#answer .headline")).to_contain_text(wanted)


def test_a_pasted_texts_question_is_answered_undone_and_dropped_with_the_text(form):
    text = "Death occurred in 30 of 200 patients given apixaban and 45 of 200 given warfarin"
    field(form, "Paste a result").fill(text)
    press(form, "'apixaban' is the control")
    expect(field(form, "Treatment: events")).to_have_value("45")
    press(form, "Undo")
    expect(form.locator("#answer")).to_be_empty()
    press(form, "'warfarin' is the control")
    expect(form.locator("#answer")).to_contain_text(re.compile("30 of 200.*apixaban.*warfarin"))
    field(form, "Paste a result").fill("277/433 vs 255/426")
    expect(form.locator("#answer")).to_contain_text("277 of 433 on treatment")
    expect(form.locator("#answer")).not_to_contain_text("warfarin")
    expect(form.locator(".answered")).to_have_count(0)


def test_a_mistake_shows_beside_its_field_and_takes_the_answer_away(form):
    field(form, "Paste a result").fill("277/433 vs 255/426")
    expect(form.locator("#answer")).to_contain_text("277 of 433 on treatment")
    field(form, "Treatment: events").fill("500")
    expect(field(form, "Treatment: events")).to_have_accessible_description(
        re.compile("exceed n_t")
    )
    expect(form.locator("[data-field=n_treatment] code")).to_be_visible()
    expect(form.locator("#answer")).to_be_empty()


def test_an_example_in_full_with_markup_as_its_name(form):
    press(form, "Two HIV trials")
    expect(form.locator("#answer .headline").first).to_contain_text("is 89%")
    form.get_by_text("Name and labels").first.click()
    field(form, "Trial name").fill(HOSTILE)
    field(form, "Pool them").check()
    expect(form.locator("#in-full")).to_contain_text(f"In {HOSTILE}")
    expect(form.locator("#in-full .forest svg")).to_be_visible()
    expect(form.locator("b")).to_have_count(0)
    assert table(form, "results")["unacceptable"].to_list() == [None, [-0.12]]
    assert "SECOND-LINE" in downloaded(form, "Download the report").read_text(encoding="utf-8")


def test_the_keyboard_alone(form):
    field(form, "Effect measure").focus()
    form.keyboard.type("Hazard")
    for text in ("", "0.8", "0.7", "", ""):
        form.keyboard.press("Tab")
        form.keyboard.type(text)
    form.keyboard.press("ArrowLeft")
    expect(form.locator("#answer")).to_contain_text("which favours control")


@pytest.mark.parametrize("size", [LAPTOP, PHONE])
def test_a_sheet_is_mapped_by_menus_alone_and_then_browsed(page, address, tmp_path, size):
    arms = {"events_treatment": "d.vac", "n_treatment": "n.vac", "events_control": "d.cont"}
    trials = pl.read_csv(ROOT / "data/bcg_vaccine.csv").drop("measure", "benefit", "subgroup")
    trials.rename({**arms, "n_control": "n.cont", "trial": "Paper"}).write_excel(
        tmp_path / "a.xlsx"
    )
    opened(page, address, "A file", size)
    field(page, "Choose one or more files").set_input_files(tmp_path / "a.xlsx")
    expect(field(page, "n.cont")).to_have_value("n_control")
    for header, label in (
        *(("Paper", "Trial name"), ("d.vac", "Treatment: events")),
        *(("n.vac", "Treatment: patients"), ("d.cont", "Control: events")),
    ):
        field(page, header).select_option(label=label)
        expect(page.locator("#status")).to_be_empty()
    field(page, "Effect measure").select_option(label="Risk ratio")
    field(page, "Pool the trials by").select_option(label="All together")
    press(page, "Analyse")
    expect(page.locator("#summary")).to_have_text("13 comparisons analysed.")
    page.locator("#analysed .lines summary").click()
    expect(page.locator("#analysed .opened")).to_contain_text("pooled risk ratio was 0.489")
    press(page, "Results (13)")
    field(page, "Search").fill("madras")
    page.locator("#analysed .lines summary").click()
    expect(page.locator("#analysed .opened")).to_contain_text("505 of 88,391 on treatment")
    assert fits(page)
    assert 'events_treatment = "d.vac"' in downloaded(page, "Download the settings").read_text()


def test_a_files_question_is_answered_undone_and_dropped_with_the_file(page, address, tmp_path):
    for name in ("a.arms", "b.arms"):
        (tmp_path / name).write_text("Ash,placebo,20,100,x,10,100\n<b>Elm,x,10,100,y,30,100")
    opened(page, address, "A file")
    field(page, "Choose one or more files").set_input_files(tmp_path / "a.arms")
    expect(page.locator(".asked td")).to_have_text("<b>Elm")
    press(page, "x is the control")
    press(page, "Undo")
    press(page, "y is the control")
    press(page, "Analyse")
    expect(page.locator("#summary")).to_have_text("2 comparisons analysed.")
    expect(page.locator(".asked, b")).to_have_count(0)
    assert table(page, "results")["estimate"].to_list() == pytest.approx([-0.1, -0.2])
    assert '_elm" = "y"' in downloaded(page, "Download the settings").read_text()
    field(page, "Choose one or more files").set_input_files(tmp_path / "b.arms")
    expect(page.locator(".asked")).to_contain_text("b.arms")
    expect(page.locator(".answered")).to_have_count(0)


@pytest.mark.parametrize("size", [LAPTOP, PHONE])
def test_a_stored_corpus_is_searched_filtered_sorted_and_opened(page, address, size):
    opened(page, address, "This result", size)
    lines = page.locator("#stored .lines summary")
    field(page, "Measure").select_option(label="Hazard ratio")
    field(page, "Sort by").select_option(label="Effect, falling")
    expect(lines).to_have_count(30)
    effects = [
        float(text.split()[1]) for text in lines.locator("span:nth-child(2)").all_text_contents()
    ]
    assert effects == sorted(effects, reverse=True)
    field(page, "Search").fill("script")
    expect(lines).to_have_count(1)
    lines.click()
    expect(page.locator("#stored .opened")).to_contain_text(f"In {HOSTILE}")
    expect(page.locator("#stored .opened .mark-line path").first).to_be_attached()
    expect(page.locator("b")).to_have_count(0)
    assert fits(page)
    press(page, "Findings")
    expect(page.locator("#stored .findings")).to_contain_text("distinct results tested")
    link = page.locator("#stored .findings a").first
    count = int(link.get_attribute("data-count"))
    link.click()
    expect(page.locator("#stored .list [role=status]")).to_contain_text(f" of {count:,}.")
