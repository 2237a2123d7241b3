"""The manual builds, its generated pages are current, and its examples give what it prints."""

import doctest
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:console|pycon)")], ids=lambda page: page.name
)
def test_a_page_prints_what_its_examples_give(page, tmp_path, monkeypatch):
    for folder in ("data", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "console"):
        command, _, printed = block.replace("\\\n", "").removeprefix("$ ").partition("\n")
        done = subprocess.run(
            [sys.executable, "-X", "utf8", "-m", *shlex.split(command)],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stdout
        for passage in printed.split("…"):
            assert squeezed(passage) in squeezed(done.stdout)
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner().run(session).failed == 0


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "Run make docs."


def test_it_builds_with_no_broken_link_and_loads_nothing_from_the_network(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "review.html").read_text(encoding="utf-8")
    assert "BCG" in page and not re.search(r'<(script|link|img)[^>]+"(https?:)?//', page)
