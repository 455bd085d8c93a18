"""The status page in headless Chromium. Set GASLIFT_SCREENSHOTS to a folder to keep pictures of the demo."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

from gaslift.daemon.http.page.views import PAGE, Views
from gaslift.optimizer.fitting import WellFit
from gaslift.simulators.generator import generate_field
from support.pad import Bench, pad_field, well_test
from support.services import DaemonProcess, Mosquitto, Watcher, program

expect.set_options(timeout=90_000)
MARKUP = "<img src=x onerror=alert(1)>&amp;"


@pytest.fixture
def page():
    """Fails the test if the page has a script error, or asks for anything that is not on loopback."""
    faults = []
    with sync_playwright() as playwright:
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-quic",
        ]
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=quiet)
        opened = browser.new_page(viewport={"width": 1280, "height": 900})
        opened.on("pageerror", faults.append)
        opened.on("dialog", faults.append)
        opened.on(
            "request",
            lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url),
        )
        yield opened
        browser.close()
    assert faults == []


def test_the_demo_at_the_address_that_it_prints(page):
    command = [sys.executable, "-m", "gaslift.cli", "demo", "--mqtt-port", "0", "--http-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            page.goto(
                next(word for line in demo.stdout for word in line.split() if word.startswith("http://"))
            )
            threading.Thread(target=demo.stdout.read, daemon=True).start()  # a full pipe would stop the demo
            expect(page.locator("#networks")).to_contain_text("exports", timeout=0)  # it may compile first
            expect(page.locator("#state")).to_have_text(re.compile("online|degraded"))
            first = page.locator("#age").inner_text().split(",")[0]
            expect(page.locator("#age")).not_to_contain_text(f"{first},")
            expect(page.locator("#gain-note")).to_contain_text("90% interval")
            page.locator("#networks a", has_text="N2").click()
            expect(page.locator("#network-chart")).to_contain_text("N2-S1")
            name = (link := page.locator("#wells a").nth(2)).inner_text()
            link.click()
            expect(page.locator("#well-name")).to_have_text(name)
            for part in ("band", "accepted", "advised", "current"):
                expect(page.locator(f"#well-chart .{part}").first).to_be_attached()
            page.locator("#search").fill(name.lower())
            expect(page.locator("#wells a")).to_have_text([name])
            page.locator("#search").fill("")
            if folder := os.environ.get("GASLIFT_SCREENSHOTS"):
                time.sleep(22)
                expect(page.locator("#gain")).to_contain_text("+")
                page.evaluate("scrollTo(0, 0)")
                page.screenshot(path=f"{folder}/status-page.png")
            page.set_viewport_size({"width": 390, "height": 800})
            page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
            if folder:
                time.sleep(2)
                page.screenshot(path=f"{folder}/status-page-phone.png", full_page=True)
        finally:
            demo.terminate()
    expect(page.locator("#state")).to_have_text("offline")
    expect(page.locator("#reasons")).to_contain_text("may be out of date")


def test_users_text_stays_text(page, tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Watcher(broker.port, "gaslift/pad") as watcher,
        DaemonProcess(tmp_path, pad_field(names=(MARKUP, "B")), broker.port) as daemon,
    ):
        watcher.wait("plan")
        watcher.send(f"override/{MARKUP}", {"mode": "fixed", "injection": 1e6, "reason": MARKUP})
        watcher.send(f"test/{MARKUP}", well_test(time.time() - 60, liquid=580))
        watcher.send("market", {MARKUP: 1})
        page.goto(f"http://127.0.0.1:{daemon.http_port}/")
        page.locator("#wells a", has_text=MARKUP).click()
        for part in ("reasons", "network-chart", "wells", "well-name", "well-note", "notices", "rejections"):
            expect(page.locator(f"#{part}")).to_contain_text(MARKUP)
        expect(page.locator("#state")).to_have_text("degraded")
        assert page.locator("img").count() == 0


def test_at_ten_thousand_wells_a_search_is_answered_a_page_at_a_time():
    field, views = generate_field(100, 100), Views()
    snapshot = replace(
        Bench().advisor.snapshot,
        field=field,
        fits={well.id: WellFit(well, field.units) for well in field.wells()},
    )

    def ask(**query):
        return json.loads(views.wells(snapshot, query).body)

    assert (ask()["total"], len(ask()["wells"]), ask(page="99999")["page"]) == (
        10_000,
        PAGE,
        10_000 // PAGE - 1,
    )
    assert [well["id"] for well in ask(search="n77- W042")["wells"]] == ["N77-W042"]
