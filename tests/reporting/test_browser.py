import shutil

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH, so the report was not opened in a browser")
def test_the_report_stands_alone_and_fits_a_phone(cli, study, tmp_path):
    assert cli("report", study, "--by", "sex", "--title", "Long" * 30, "--out", tmp_path)[0] == 0
    address, requests, errors = (tmp_path / "report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(viewport={"width": 360, "height": 740})
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        images = page.evaluate("[...document.images].map(image => [image.alt.length, image.naturalWidth])")
        width = page.evaluate("document.documentElement.scrollWidth")
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert errors == []
    assert len(images) == 6
    assert all(alt > 20 and pixels > 0 for alt, pixels in images)
    assert width <= 360
