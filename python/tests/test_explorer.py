"""The page of `rwdisk serve`, in headless Chromium."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, expect, sync_playwright
from support import ROOT

import rwdisk

MARKUP = "Sp <img src=x onerror=alert(1)> & </svg>?seed=#"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
expect.set_options(timeout=30_000)


@contextmanager
def serving(store: Path, token: str | None = None) -> Iterator[str]:
    command = [sys.executable, "-m", "rwdisk", "serve", str(store), "--listen", "127.0.0.1:0"]
    variables = {name: value for name, value in os.environ.items() if name != "RWDISK_TOKEN"}
    variables["PYTHONPATH"] = str(Path(rwdisk.__file__).parents[1])
    variables |= {"RWDISK_TOKEN": token} if token else {}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=variables) as server:
        assert server.stderr is not None
        try:
            yield server.stderr.readline().removeprefix("listening on ").strip()
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        assert "CI" not in os.environ, "CI needs chromium"
        pytest.skip("the explorer's tests need chromium")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def borders(tmp_path_factory: pytest.TempPathFactory) -> Path:
    edges = tmp_path_factory.mktemp("explorer") / "borders.tsv"
    edges.write_text((ROOT / "fixtures" / "borders.tsv").read_text() + f"Portugal\t{MARKUP}\n")
    rwdisk.build(edges, edges.with_suffix(".rwd"))
    return edges.with_suffix(".rwd")


@pytest.fixture(scope="module")
def address(browser: Browser, borders: Path) -> Iterator[str]:
    with serving(borders) as address:
        yield address


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A page whose scripts must not fail, and which must load nothing from elsewhere."""
    page, faults, hosts = browser.new_page(), [], set()
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    yield page
    page.close()
    assert (faults, len(hosts)) == ([], 1)


def test_it_works_by_keyboard_and_the_address_holds_the_query(
    page: Page, address: str, borders: Path
) -> None:
    page.goto(address)
    expect(page.get_by_label("Seeds", exact=True)).to_be_focused()
    page.keyboard.type("Slo")
    expect(page.locator("#suggestions li")).to_have_text(["Slovakia", "Slovenia"])
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    truth, results = rwdisk.open(borders).query("Slovenia"), page.locator("tbody a")
    expect(results).to_have_text([str(node) for node in truth.nodes])
    expect(page.locator("#verdict")).to_contain_text("Certified within 1%")
    stated = float(page.locator("#verdict").inner_text().split()[-1].rstrip("."))
    assert truth.rest_bound <= stated <= 1.01 * truth.rest_bound
    expect(page.locator("#drawing svg")).to_contain_text("Croatia")
    expect(page.locator("#pages .read")).to_have_count(1)
    # The line lies no further right than the last result's interval.
    line, last = (page.locator(part).last.bounding_box() for part in (".bound", ".interval"))
    assert line
    assert last
    assert line["x"] <= last["x"] + last["width"]

    page.get_by_label("Measure").select_option("ppr")
    page.get_by_label("Results").fill("3")
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_have_text("3 results by ppr")
    shared, first = page.url, results.first.inner_text()
    assert shared == f"{address}/?seed=Slovenia&measure=ppr&k=3"
    results.first.press("Enter")
    expect(page.locator("#heading")).to_have_text(f"Closest to {first}")
    expect(page.locator("#heading")).to_be_focused()
    page.go_back()
    expect(page.locator("#heading")).to_have_text("Closest to Slovenia")
    page.goto(shared)
    page.get_by_label(f"Add {first} to the seeds").click()
    expect(page.locator("#heading")).to_have_text(f"Closest to Slovenia, {first}")
    expect(results).to_have_count(3)


def test_names_stay_text_even_on_a_narrow_screen(page: Page, address: str) -> None:
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(f"{address}/?seed=Portugal")
    expect(page.locator("#drawing")).to_contain_text(MARKUP)
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("#heading")).to_have_text(f"Closest to {MARKUP}")
    page.reload()
    expect(page.locator("tbody a").first).to_have_text("Portugal")
    page.get_by_label("Seeds", exact=True).fill("Sp")
    expect(page.locator("#suggestions li")).to_have_text(["Spain", MARKUP])
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_an_unknown_name_gets_a_way_on(page: Page, address: str) -> None:
    page.goto(f"{address}/?seed=Spian")
    expect(page.locator("#status")).to_contain_text('no node is named "Spian"')
    page.get_by_role("link", name="Spain", exact=True).click()
    expect(page.locator("#heading")).to_have_text("Closest to Spain")


def test_it_asks_for_a_token_and_keeps_it_out_of_the_address(page: Page, borders: Path) -> None:
    with serving(borders, "open-sesame") as address:
        page.goto(f"{address}/?seed=Spain")
        for token, status in [("wrong", "not this server's token"), ("open-sesame", "10 results")]:
            page.get_by_label("token").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator("#status")).to_contain_text(status)
        assert "sesame" not in page.url
