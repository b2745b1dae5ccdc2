"""The report in a real browser: on a laptop, on a phone and on paper."""

import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tbrlib._cli import main

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
DATA = Path(__file__).parents[2] / "data"
LAPTOP = {"width": 1280, "height": 650}  # what a browser's own bars leave of a small laptop's screen
PHONE = {"width": 360, "height": 740}

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH, so no report was opened in it")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module", params=["opt", "indo_rct", "strep_tb", "colon"])
def address(request, tmp_path_factory):
    """A report of each kind of outcome."""
    folder = tmp_path_factory.mktemp(request.param)
    assert main(["report", str(DATA / f"{request.param}.yaml"), "--out", str(folder)]) == 0
    return (folder / "report.html").as_uri()


def opened(browser, address, viewport):
    page = browser.new_page(viewport=viewport)
    page.goto(address)
    return page


def spills(page):
    """Whether the page, or a table of the first screen, is wider than its place."""
    boxes = "[document.documentElement, ...document.querySelectorAll('.tbrlib-screen .scroll')]"
    return page.evaluate(f"{boxes}.some(box => box.scrollWidth > box.clientWidth)")


def test_the_first_screen_fits_a_laptop(browser, address):
    page = opened(browser, address, LAPTOP)
    box = page.locator(".tbrlib-screen").bounding_box()
    assert box["y"] + box["height"] <= LAPTOP["height"]
    assert not spills(page)


def test_the_report_stands_alone_and_fits_a_phone(browser, address):
    page, requests, errors = browser.new_page(viewport=PHONE), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)
    for summary in page.locator("summary").all():
        summary.click()
    images = page.evaluate("[...document.images].map(image => [image.alt.length, image.naturalWidth])")
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert errors == []
    assert len(images) >= 3
    assert all(alt > 20 and pixels > 0 for alt, pixels in images)
    assert [crowd.bounding_box()["width"] > 250 for crowd in page.locator(".crowd").all()] == [True, True]
    assert not spills(page)


def test_diagnostics_are_folded_until_asked_for_or_printed(browser, address):
    page = opened(browser, address, LAPTOP)
    parts = page.locator(".folded").all()
    assert len(parts) >= 3
    assert not any(part.is_visible() for part in parts)
    page.locator("summary").first.click()
    assert [part.is_visible() for part in parts[:2]] == [True, False]
    page.emulate_media(media="print")
    assert all(part.is_visible() for part in parts)


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_first_screen_prints_on_one_page(browser, address, paper):
    page = opened(browser, address, LAPTOP)
    page.evaluate("document.querySelectorAll('main > :not(.tbrlib-screen)').forEach(part => part.remove())")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1


def test_long_words_do_not_widen_a_phones_page(browser, cli, study, tmp_path):
    long = "Long" * 30
    words = ["--by", "sex", "--title", long, "--label", long, "--names", f"Active={long}", f"F={long}"]
    assert cli("report", study, *words, "--out", tmp_path)[0] == 0
    assert not spills(opened(browser, (tmp_path / "report.html").as_uri(), PHONE))
