"""The report as Chromium shows it."""

import csv
import shutil

import pytest
from playwright.sync_api import sync_playwright

from evsp.report import write_report
from evsp.scenario import read_scenario

from .samples import edit, schedule

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        pytest.skip("no Chromium was found on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Open a report offline; it must fetch nothing and log nothing."""
    page, path, events = browser.new_page(offline=True), tmp_path / "report.html", []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))

    def opened(source, result):
        write_report(source, result, path)
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert events == [path.as_uri()]


def write_trips(town, rows):
    with (town / "trips.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [["trip_id", "route", "from", "to", "start", "end", "km"], *rows]
        )


def test_the_town_from_headline_to_one_vehicle(show, solved_town):
    scenario, result = solved_town
    page = show(scenario, result)
    assert page.inner_text(".headline").startswith(f"{result.vehicles} buses for 50 trips")
    sections = ["Blocks", "Charging", "Map", "Vehicles", "Assumptions"]
    assert page.locator("h2").all_inner_texts() == sections
    assert "Château Park" in page.locator("#map text").all_text_contents()
    tips = page.locator("#blocks a title").all_text_contents()
    assert sum(": trip " in tip for tip in tips) == 50

    number = next(n for n, tip in enumerate(tips) if "trip A-01" in tip)
    assert "Market Square → Harbour\n06:00 to 06:38" in tips[number]
    row = page.locator(".legs tr", has_text="A-01")
    assert not row.is_visible()
    page.locator("#blocks a").nth(number).click()
    row.wait_for(state="visible", timeout=5000)
    assert "06:38" in row.inner_text()


def test_130_vehicles_stay_readable(show, town):
    write_trips(town, [[f"t{n}", "", "park", "college", "7:00", "9:00", 9] for n in range(130)])
    scenario = read_scenario(town / "scenario.toml")
    page = show(scenario, schedule(scenario.instance, [[f"t{n}"] for n in range(130)]))
    assert page.locator("summary svg").count() == 130
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.set_viewport_size({"width": 1280, "height": 800})
    labels = page.locator("#blocks text").evaluate_all(
        """all => all.filter(label => /^\\d+$/.test(label.textContent))
                     .map(label => [+label.textContent, label.getBoundingClientRect()])"""
    )
    assert [number for number, _ in labels] == list(range(1, 131))
    boxes = [box for _, box in labels]
    assert min(box["height"] for box in boxes) >= 11
    assert all(boxes[n]["bottom"] <= boxes[n + 1]["top"] for n in range(129))


def test_ids_and_names_stay_text(show, town):
    odd = "</title></svg><b>$\\x$&amp;駅"
    write_trips(town, [[odd, odd, odd, odd, "7:00", "8:00", 30]])
    edit(town / "places.csv", "market,Market Square", f"{odd},")
    edit(town / "scenario.toml", '"market"', f"'{odd}'")
    edit(town / "scenario.toml", '"Alderwick"', f"'{odd}'")
    edit(town / "scenario.toml", "[vehicle]", f"[[vehicles]]\nid = '{odd}'\nmax_kw = 90")
    edit(town / "scenario.toml", "[[depots]]", "[[depots]]\nid = '\"><b>'")
    scenario = read_scenario(town / "scenario.toml")
    page = show(scenario, schedule(scenario.instance, [[odd, (odd, 490, 500)]]))
    assert page.locator("b, script").count() == 0
    assert page.title() == page.inner_text("h1") == page.inner_text("h3") == odd
    assert odd in page.locator("#map text").all_text_contents()
    assert page.inner_text("#types td") == page.inner_text("#vehicles h3") == odd
    assert f"trip, {odd[:19]}…" in page.locator("#blocks text").all_text_contents()
    assert f"trip {odd}" in page.locator("#blocks a title").first.text_content()
