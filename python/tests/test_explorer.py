"""The page of `rwdisk serve`, in headless Chromium.

No test depends on time. The page's deadlines pass only when a test says so, and a test that needs
a slow server holds the request itself.
"""

from __future__ import annotations

import csv
import io
import itertools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import networkx
import pytest
from playwright.sync_api import Browser, Locator, Page, Route, expect, sync_playwright
from support import ROOT, pagerank

import rwdisk

COMMAND = [sys.executable, "-m", "rwdisk"]
VARIABLES = {name: value for name, value in os.environ.items() if name != "RWDISK_TOKEN"} | {
    "PYTHONPATH": str(Path(rwdisk.__file__).parents[1]),
    "no_proxy": "127.0.0.1",
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
HELD_DEADLINES = """
window.deadlines = [];
AbortSignal.timeout = (milliseconds) => {
  const controller = new AbortController();
  deadlines.push({ milliseconds, controller });
  return controller.signal;
};
"""
MARKUP = "Sp <img src=x onerror=alert(1)> & </svg>?seed=#"
AWKWARD = ["-k", "-7", "=SUM(A1)", 'it\'s "a", $(echo b) `c` !d \\', "line\nbreak\x1b[2J\u202eé"]
expect.set_options(timeout=30_000)


def read_edges(fixture: str) -> list[list[str]]:
    lines = (ROOT / "fixtures" / fixture).read_text().splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")]


# Three parts that no edge joins: the countries, a shop, and a star of names that need escaping.
BORDERS = read_edges("borders.tsv")
EDGES = [
    *([*edge, "1"] for edge in BORDERS),
    *read_edges("baskets.tsv"),
    *(["hub", name, str(weight)] for weight, name in enumerate([MARKUP, *AWKWARD], 1)),
]
ARCS = [["spring", "brook", "1"], ["brook", "river", "1"], ["river", "sea", "1"]]


@dataclass
class Site:
    store: Path
    address: str

    def url(self, *seeds: str, **options: object) -> str:
        return f"{self.address}/?{urlencode({'seed': seeds, **options}, doseq=True)}"


def build(folder: Path, edges: list[list[str]], *flags: str) -> Path:
    with (folder / "edges.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["source", "target", "weight"], *edges])
    command = [*COMMAND, "build", "edges.csv", "-o", "graph.rwd", *flags]
    subprocess.run(command, cwd=folder, env=VARIABLES, check=True)
    return folder / "graph.rwd"


@contextmanager
def serving(store: Path, **variables: str) -> Iterator[Site]:
    command = [*COMMAND, "serve", str(store), "--listen", "127.0.0.1:0"]
    env = VARIABLES | variables
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env) as server:
        assert server.stderr is not None
        try:
            address = server.stderr.readline().removeprefix("listening on ").strip()
            yield Site(store, address)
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
def site(browser: Browser, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Site]:
    with serving(build(tmp_path_factory.mktemp("explorer"), EDGES)) as site:
        yield site


@pytest.fixture(scope="module")
def rivers(browser: Browser, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Site]:
    with serving(build(tmp_path_factory.mktemp("rivers"), ARCS, "--directed")) as site:
        yield site


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A page whose scripts must not fail, and which must load nothing from elsewhere."""
    page = browser.new_page()
    faults: list[str] = []
    hosts: set[str | None] = set()
    page.add_init_script(HELD_DEADLINES)
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
    yield page
    page.close()
    assert faults == []
    assert hosts == {"127.0.0.1"}


def box(page: Page) -> Locator:
    return page.get_by_label("Seeds", exact=True)


def results(page: Page) -> Locator:
    return page.locator(".result a")


def seeds_of(page: Page) -> list[str]:
    return parse_qs(urlsplit(page.url).query).get("seed", [])


def expect_answer(page: Page, *seeds: str) -> None:
    expect(page.locator("#heading")).to_have_text(f"Closest to {', '.join(seeds)}")
    expect(page.locator("#answer")).to_have_attribute("aria-busy", "false")


def enter(page: Page, text: str) -> None:
    box(page).fill(text)
    box(page).press("Enter")


def centre(control: Locator) -> tuple[float, float]:
    control.scroll_into_view_if_needed()
    place = control.bounding_box()
    assert place
    return place["x"] + place["width"] / 2, place["y"] + place["height"] / 2


def run_line(line: str, site: Site, **variables: str) -> str:
    """What bash prints for a line that the page shows."""
    script = f'rwdisk() {{ {shlex.join(COMMAND)} "$@"; }}\n'
    script += line.replace("STORE", shlex.quote(str(site.store)), 1)
    return subprocess.check_output(["bash", "-c", script], env=VARIABLES | variables).decode()


def test_it_works_by_keyboard_and_the_address_holds_the_query(page: Page, site: Site) -> None:
    page.goto(site.url())
    expect(box(page)).to_be_focused()
    page.keyboard.insert_text("slo")
    expect(page.locator("#suggestions li")).to_have_text(["Slovakia", "Slovenia"])
    expect(page.locator("#suggestions [aria-selected=true]")).to_have_text("Slovakia")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect_answer(page, "Slovenia")
    expect(page.locator("#pages .read")).to_have_count(1)

    page.get_by_label("Measure").select_option("ppr")
    page.get_by_label("Results").fill("3")
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_have_text("3 results by ppr")
    assert page.url == site.url("Slovenia", measure="ppr", k=3)
    first = results(page).first.inner_text()
    results(page).first.press("Enter")
    expect_answer(page, first)
    expect(page.locator("#heading")).to_be_focused()
    page.go_back()
    expect_answer(page, "Slovenia")


def test_any_case_and_any_word_match_and_no_match_is_said(page: Page, site: Site) -> None:
    page.goto(site.url())
    for text, name in [("herz", "Bosnia and Herzegovina"), ("TENT", "item:tent")]:
        box(page).fill(text)
        expect(page.locator("#suggestions li")).to_have_text([name])
    box(page).fill("qqq")
    expect(page.locator("#suggestions-note")).to_have_text("No name matches “qqq”.")

    partial = {"Rwdisk-Partial": "true"}
    page.route("**/suggest?*", lambda route: route.fulfill(json=[], headers=partial))
    box(page).fill("qqqq")
    expect(page.locator("#suggestions-note")).to_contain_text("no time to look at all")


def test_enter_adds_a_suggested_name_and_never_a_bad_seed(page: Page, site: Site) -> None:
    page.goto(site.url())
    box(page).fill("San")
    expect(page.locator("#suggestions li")).to_have_text(["San Marino"])
    box(page).press("Enter")
    enter(page, "Italy ")
    enter(page, "france")
    expect_answer(page, "San Marino", "Italy", "France")

    enter(page, "Spian")
    expect(page.locator("#advice")).to_contain_text("No name matches “Spian”.")
    expect(box(page)).to_have_value("Spian")
    assert seeds_of(page) == ["San Marino", "Italy", "France"]
    page.get_by_role("link", name="Try Spain").click()
    expect_answer(page, "San Marino", "Italy", "France", "Spain")


def test_an_unknown_seed_blocks_nothing_and_is_the_one_replaced(page: Page, site: Site) -> None:
    page.goto(site.url("spain", "Italy"))
    expect_answer(page, "Italy")
    expect(page.locator("#seeds .unknown bdi")).to_have_text(["spain"])
    page.get_by_role("link", name="Try Spain").click()
    expect_answer(page, "Spain", "Italy")

    page.goto(site.url("spain"))
    expect(page.locator("#advice")).to_contain_text("No node is named “spain”.")


def test_filters_leave_the_items_that_a_user_has_not_bought(page: Page, site: Site) -> None:
    page.goto(site.url("user:1"))
    page.get_by_role("button", name="Only item:").click()
    expect(results(page)).to_have_count(6)
    page.get_by_label("Leave out neighbours").check()
    expect(results(page)).to_have_count(4)
    unbought = {"item:lantern", "item:kettle", "item:teapot", "item:mug"}
    assert set(results(page).all_inner_texts()) == unbought

    page.get_by_label("Only names that start with").fill("shop:")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Clear the filters").click()
    expect(results(page)).to_have_count(10)
    expect(page.get_by_label("Leave out neighbours")).not_to_be_checked()


def test_a_result_has_its_walks_and_their_shares(page: Page, site: Site) -> None:
    page.goto(site.url("Portugal", measure="ppr", precision=0.0001))
    expect(page.locator("#meaning")).to_contain_text("share of its time that a random walk")
    expect(page.locator("#verdict")).to_contain_text("at least 99% as close as any left out")
    graph = networkx.Graph(map(tuple, BORDERS))
    scores = pagerank(graph, {"Portugal": 1})
    left_out = set(graph) - {"Portugal", *results(page).all_inner_texts()}
    stated = float(page.locator("#verdict").inner_text().split()[-1].rstrip("."))
    assert max(scores[name] for name in left_out) <= stated

    why = page.locator(".result", has=page.get_by_role("link", name="France")).locator(".why")
    expect(why).to_contain_text("via Spain")
    why.press("Enter")
    walk = page.locator("#walks li").first
    expect(walk.locator("span")).to_have_text("Portugal → Spain → France")
    flow = 0.15 * 0.85**2 / (graph.degree("Portugal") * graph.degree("Spain"))
    share = float(walk.locator("b").inner_text().rstrip("%"))
    assert share == pytest.approx(100 * flow / scores["France"], abs=0.6)
    expect(page.locator("#nodes .open bdi")).to_have_text("France")


def test_every_measure_shows_walks(page: Page, site: Site, rivers: Site) -> None:
    for url, count in [(site.url("Portugal", "Spain", k=2), 8), (rivers.url("brook"), 5)]:
        page.goto(url)
        options = page.locator("#measure option")
        expect(options).to_have_count(count)
        for measure in [text.split(":")[0] for text in options.all_text_contents()]:
            page.get_by_label("Measure").select_option(measure)
            expect(page.locator("#status")).to_have_text(re.compile(f"results? by {measure}$"))
            expect(page.locator("#walks li").first).to_contain_text("→")
    expect(page.locator("#walks li span")).to_have_text(["brook → river"])


def test_a_dead_end_and_a_source_are_told_apart_and_reversed(page: Page, rivers: Site) -> None:
    advice = page.locator("#advice")
    for url, words, walk in [
        (rivers.url("sea"), "sea is a dead end: it leads nowhere", "river → sea"),
        (rivers.url("spring", measure="php"), "Nothing leads to spring", "spring → brook"),
        (rivers.url("spring", measure="tht"), "Nothing leads to spring", "spring → brook"),
    ]:
        page.goto(url)
        expect(advice).to_contain_text(words)
        advice.get_by_role("link", name="Reverse").click()
        expect(results(page)).to_have_count(3)
        expect(page.locator("#walks li span")).to_have_text([walk])


def test_a_score_has_only_the_digits_that_are_known(page: Page, site: Site) -> None:
    bounds = [(0.37948, 1.0000001), (2.18521, 2.21057), (2.99999999, 3.00000001)]

    def with_bounds(route: Route) -> None:
        answer = route.fetch().json()
        for result, (lower, upper) in zip(answer["results"], bounds, strict=True):
            result.update(lower=lower, upper=upper, score=(lower + upper) / 2)
        route.fulfill(json=answer)

    page.route("**/query", with_bounds, times=1)
    page.goto(site.url("Spain", measure="tht", k=3))
    expect(page.locator(".result .number")).to_have_text(["0.37 to 1.1", "2.18 to 2.22", "3.000"])

    page.get_by_label("More digits").check()
    expect(page.locator("#command")).to_contain_text("--precision")
    # Spain is Portugal's only neighbour, so every walk takes one step.
    expect(results(page).first).to_have_text("Portugal")
    for end in page.locator(".result .number").first.inner_text().split(" to "):
        assert float(end) == pytest.approx(1, abs=0.003)


def test_the_csv_the_command_and_the_request_give_the_answer(page: Page, site: Site) -> None:
    page.goto(site.url("hub", measure="ppr"))
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    saved = list(csv.DictReader(io.StringIO(download.value.path().read_text(encoding="utf-8"))))
    spelled = r"line\nbreak\u{1b}[2J\u{202e}é"
    assert [row["node"] for row in saved] == [spelled, AWKWARD[3], "'=SUM(A1)", "-7", "'-k", MARKUP]
    printed = csv.DictReader(io.StringIO(run_line(page.inner_text("#command"), site)))
    for ours, theirs in zip(saved, printed, strict=True):
        assert ours["node"] == theirs["node"]
        assert float(ours["lower"]) <= float(theirs["upper"])
        assert float(theirs["lower"]) <= float(ours["upper"])

    seeds = [name for name in AWKWARD if name != "-7"]
    page.goto(site.url(*seeds, only_prefix="-", exclude_neighbors="true"))
    expect(results(page)).to_have_text(["-7"])
    command = page.inner_text("#command").replace("--format csv", "--format json")
    for line in (command, page.inner_text("#request")):
        assert line.isprintable()
        answer = json.loads(run_line(line, site))
        assert answer["seeds"] == seeds
        assert answer["exclude_neighbors"]
        assert [result["node"] for result in answer["results"]] == ["-7"]


def test_a_double_click_adds_one_seed_and_backspace_removes_none(page: Page, site: Site) -> None:
    page.goto(site.url("Slovenia"))
    add = page.locator(".add button").first
    first = results(page).first.inner_text()
    page.mouse.click(*centre(add))
    expect_answer(page, "Slovenia", first)
    # The second half of the double click comes after another result has taken that place.
    page.mouse.move(*centre(add))
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    assert seeds_of(page) == ["Slovenia", first]

    box(page).fill("ab")
    for _ in range(4):
        page.keyboard.down("Backspace")
    page.keyboard.up("Backspace")
    page.keyboard.press("Backspace")
    expect(box(page)).to_have_value("")
    assert seeds_of(page) == ["Slovenia", first]


def test_a_click_is_taken_though_the_question_changes_under_it(page: Page, site: Site) -> None:
    page.goto(site.url("Portugal"))
    expect_answer(page, "Portugal")
    page.get_by_label("Results").fill("3")
    page.mouse.move(*centre(page.get_by_role("link", name="Spain")))
    page.mouse.down()
    expect(page).to_have_url(site.url("Portugal", k=3))
    # Nothing is asked while the button is down, so no answer can replace the link.
    expect(page.locator("#status")).to_have_text("10 results by ei")
    page.mouse.up()
    expect_answer(page, "Spain")
    expect(results(page)).to_have_count(3)


def test_a_frozen_or_busy_server_gets_advice_in_time(page: Page, site: Site) -> None:
    status = page.locator("#status")
    page.route("**/query", lambda route: None)
    with page.expect_request("**/query"):
        page.goto(site.url("Spain"))
    assert page.evaluate("deadlines.at(-1).milliseconds") < 10_000
    page.evaluate("deadlines.at(-1).controller.abort()")
    expect(status).to_contain_text("did not answer in time")
    expect(status).to_contain_text("restart it")

    page.route("**/query", lambda route: route.fulfill(status=503, json={"error": "no time"}))
    page.get_by_role("button", name="Try again").click()
    expect(status).to_contain_text("cannot answer now (no time)")

    def uncertified(route: Route) -> None:
        route.fulfill(json=route.fetch().json() | {"certified": False})

    page.route("**/query", uncertified)
    page.get_by_role("button", name="Try again").click()
    expect(page.locator("#verdict")).to_contain_text("Not certified")
    page.route("**/query", lambda route: route.continue_())
    page.get_by_role("link", name="Allow up to a minute").click()
    expect(page.locator("#verdict")).to_contain_text("Certified within 1%")


def test_a_token_stays_out_of_sight_and_a_stopped_server_gets_advice(
    page: Page, site: Site
) -> None:
    status = page.locator("#status")
    with serving(site.store, RWDISK_TOKEN="open-sesame") as locked:
        page.goto(locked.url("Spain"))
        for token, words in [("wrong", "not this server's token"), ("open-sesame", "10 results")]:
            page.get_by_label("token").fill(token)
            page.keyboard.press("Enter")
            expect(status).to_contain_text(words)
        assert "sesame" not in page.url + page.inner_text("body")
        printed = run_line(page.inner_text("#request"), locked, RWDISK_TOKEN="open-sesame")
        assert json.loads(printed)["seeds"] == ["Spain"]
    page.get_by_role("button", name="Find").click()
    expect(status).to_contain_text("cannot be reached. Start “rwdisk serve” again")
    expect(page.get_by_role("button", name="Try again")).to_be_visible()


def test_a_narrow_screen_shows_all_of_the_drawing_and_names_as_text(page: Page, site: Site) -> None:
    page.set_viewport_size({"width": 390, "height": 700})
    page.goto(site.url("Portugal", "Finland", "hub", k=25))
    labels = page.locator("#nodes bdi")
    expect(labels.filter(has_text=MARKUP)).to_have_count(1)
    expect(page.locator("#nodes .seed")).to_have_text(["Portugal", "Finland", "hub"])
    expect(page.locator("#nodes .ranked")).to_have_count(25)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    sizes = page.locator("body *:visible").evaluate_all(
        "all => all.map(it => parseFloat(getComputedStyle(it).fontSize))"
    )
    assert min(sizes) >= 13
    places = "all => all.map(it => it.getBoundingClientRect().toJSON())"
    for place in page.locator("#nodes bdi, #nodes .disc, #edges path").evaluate_all(places):
        assert 0 <= place["left"] <= place["right"] <= 390
    for upper, lower in itertools.pairwise(labels.evaluate_all(places)):
        assert upper["bottom"] <= lower["top"]
