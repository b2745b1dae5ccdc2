"""Open the built pages at a phone's width, and find what sticks out."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PHONE = {"width": 360, "height": 740}

# Code and wide tables scroll within their own boxes. A formula that does so is easily misread, so it must fit.
TOO_WIDE = """async () => {
    await window.MathJax?.startup?.promise;
    const boxes = [document.documentElement, ...document.querySelectorAll("div.math, div.math > *, .pairing")];
    const wide = boxes.filter((box) => box.scrollWidth > box.clientWidth + 1);
    return wide.map((box) => (box === document.documentElement ? "the page" : box.textContent.trim().slice(0, 60)));
}"""


def overflows(pages: list[Path]) -> list[str]:
    if CHROMIUM is None:
        print("Chromium is not on PATH, so no page was tried at a phone's width.")
        return []
    found = []
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=CHROMIUM).new_page(viewport=PHONE)
        for page in pages:
            tab.goto(page.as_uri(), timeout=120_000)
            found += [f"{page.name}: {part}" for part in tab.evaluate(TOO_WIDE)]
    return found
