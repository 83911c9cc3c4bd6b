"""The report in a real browser."""

import json
import os
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not chromium or not driver:
        pytest.skip("chromium and chromedriver are not on PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync disable-dev-shm-usage mute-audio autoplay-policy=no-user-gesture-required"
    for flag in [*flags.split(), *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with pytest.MonkeyPatch.context() as patch:
        for name in ("NO_PROXY", "no_proxy"):
            patch.setenv(name, "localhost,127.0.0.1")
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
            yield started


@pytest.fixture
def page(browser, demo):
    browser.get_log("performance")
    browser.get((demo / "exp/demo/baseline/report.html").as_uri())
    return browser


def column(page, index):
    rows = page.find_element("css selector", "#tables table").find_elements("css selector", "tbody tr")
    return [row.find_elements("tag name", "td")[index].text for row in rows if row.is_displayed()]


def test_the_page_has_every_part_logs_no_error_and_asks_for_nothing(page):
    assert [each.text for each in page.find_elements("tag name", "h2")] == [
        "Tables",
        "Rooms",
        "Errors",
        "Differences",
        "Stages",
    ]
    assert page.execute_script("return [...document.images].every(image => image.naturalWidth > 0)")
    events = [json.loads(entry["message"])["message"] for entry in page.get_log("performance")]
    urls = [event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert page.current_url in urls and not [
        url for url in urls if url != page.current_url and not url.startswith(("data:", "chrome"))
    ]
    assert page.get_log("browser") == []


def test_tables_sort_and_filter(page):
    heading = page.find_element("xpath", "//th/button[text()='WER']")
    for descending in (False, True):
        heading.click()
        rates = list(map(float, column(page, 2)))
        assert len(set(rates)) > 2 and rates == sorted(rates, reverse=descending)
    page.find_element("id", "filter").send_keys("pda-b das")
    assert (column(page, 0), column(page, 1)) == (["pda-b"], ["das"])


def test_audio_plays(page):
    script = """const audio = document.querySelector("audio"), done = arguments[0];
        audio.ontimeupdate = () => audio.currentTime > 0 && done(audio.duration);
        audio.play().catch(error => done(String(error)));"""
    assert page.execute_async_script(script) > 1


def test_the_page_fits_a_phone(page):
    metrics = {"width": 375, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    width = page.execute_script("return document.documentElement.scrollWidth")
    page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 375
