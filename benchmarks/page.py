"""Time the web page in Chromium, from a key or a click until the answer and its chart are drawn."""

import argparse
import re
import shutil
import statistics
import subprocess
import sys
import time

from playwright.sync_api import sync_playwright

_TIMED = """async ([selector, value, ready]) => {
  const target = document.querySelector(selector), before = document.querySelector(ready);
  const frame = () => new Promise(requestAnimationFrame), start = performance.now();
  if (value === null) target.click();
  else Object.assign(target, { value }).dispatchEvent(new Event("input", { bubbles: true }));
  while ([null, before].includes(document.querySelector(ready))) await frame();
  await frame();
  return performance.now() - start;
}"""


def tell(page, name, steps):
    times = []
    for step in steps:
        time.sleep(0.3)
        times.append(page.evaluate(_TIMED, step))
    print(f"{name}: median {statistics.median(times):.0f} ms, longest {max(times):.0f} ms")


def typing(page):
    page.get_by_role("button", name="One trial").click()
    page.get_by_label("Paste a result").fill("HR 0.74 (0.65 to 0.85)")
    page.wait_for_selector("#answer svg")
    page.get_by_role("radio", name="Bad, like").check()
    page.wait_for_selector("#answer .headline")
    limits = (f"0.{digits}" for digits in range(79, 100))
    tell(page, "Typing", (("[name=ci_upper]", x, "#answer svg .mark-line") for x in limits))


def browsing(page):
    first, lines = ".lines details", [f".lines details:nth-child({n})" for n in range(1, 12)]
    opening = [(f"{line} summary", None, f"{line} .opened svg .role-mark") for line in lines]
    page.wait_for_selector(first)
    tell(page, "Searching", (("[type=search]", text, first) for text in ("a", "an", "1 9", "")))
    orders = (f"{cell} {sign}" for cell in (1, 7, 9, 11) for sign in (1, -1))
    tell(page, "Sorting", ((".filters [name=order]", order, first) for order in orders))
    page.get_by_label("Sort by").select_option(index=0)
    tell(page, "Opening a row", opening)
    if (pools := page.get_by_role("button", name="Pools")).is_visible():
        pools.click()
        tell(page, "Opening a pool", opening)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="*", help="a stored result to browse")
    folder = parser.parse_args().folder
    command = [sys.executable, "-m", "trialaccept", "serve", *folder, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http\S+", server.stderr.readline())[0]
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(address)
                typing(page)
                if folder:
                    page.goto(address)
                    browsing(page)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
