import os
import shutil

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("helpers", "trialaccept.testing")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker("browser")


@pytest.fixture
def trials(tmp_path):
    """A file with one good row and one bad."""
    path = tmp_path / "trials.csv"
    path.write_text(
        "trial,events_treatment,n_treatment,events_control,n_control,year\n"
        "EARNEST,277,433,255,426,2014\n"
        "broken,30,20,5,20,007\n"
    )
    return path


@pytest.fixture(scope="session")
def browser():
    """Headless Chromium from PATH or $CHROMIUM. CI must have one; elsewhere these tests skip."""
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        stop = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        stop("no Chromium found: install it, or set CHROMIUM to its path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """A page that fails its test on any console error."""
    page, errors = browser.new_page(), []
    page.on("pageerror", errors.append)
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.errors = errors
    yield page
    page.close()
    assert not errors
