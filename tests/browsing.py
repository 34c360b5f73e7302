"""Open a report in a browser, and read it as a user would."""

import os

import pytest

from merging_sim.cli.main import main


@pytest.fixture(scope="module")
def browser(program):
    from playwright.sync_api import sync_playwright

    chromium = program("chromium", "chromium-browser", "google-chrome")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    environment = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet, env=environment)


@pytest.fixture
def browse(browser):
    """Open a file offline. Any error, dialog or request fails the test."""
    problems = []

    def open_page(path, width=1280):
        viewport = {"width": width, "height": 800}
        page = browser.new_context(
            offline=True, viewport=viewport, has_touch=width < 500
        ).new_page()
        page.on("pageerror", problems.append)
        page.on("dialog", problems.append)
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("request", lambda sent: sent.url.startswith("http") and problems.append(sent.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert problems == []


def report(page, *arguments):
    """Write a report to the file `page`, and return that."""
    assert main(["report", *map(str, arguments), "--out", str(page)]) == 0
    return page


def traces(page, selector):
    """Return the traces of the charts that a selector finds, by name."""
    script = "charts => charts.flatMap(chart => chart.data.filter(one => one.showlegend !== false))"
    return {one.get("name"): one for one in page.eval_on_selector_all(selector, script)}


def go_to(page, time):
    page.fill("#clock", str(time))
    page.press("#clock", "Enter")


def colours(page, run=0):
    """Return the colour of each vehicle in the animation, by its number."""
    return dict(page.evaluate("run => views[run].cars.map(car => [car.number, car.colour])", run))


def pixel_of(chart, x, y):
    """Scroll to a chart, and return where a point of its first panel is on the screen."""
    chart.scroll_into_view_if_needed()
    script = """(chart, [x, y]) => {
      const [{ xaxis, yaxis }, { left, top }] = [chart._fullLayout, chart.getBoundingClientRect()];
      return [left + xaxis._offset + xaxis.l2p(x), top + yaxis._offset + yaxis.l2p(y)];
    }"""
    return chart.evaluate(script, [x, y])
