import os
import shutil

import numpy as np
import pytest
from PIL import Image

from merging_sim import load_scenario, simulate
from merging_sim.report import excerpt
from merging_sim.report.page import build_page
from merging_sim.results.record import read_folder

HOSTILE = "<img src=x onerror=alert(1)> & $x_$ {{ 7*7 }} <script>"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    simulate(load_scenario("rear_end", {"control.law": "ocbf"}), folder / HOSTILE)
    simulate(
        load_scenario("rear_end", {"traffic.main_edges": "</script><b>"}), folder / "certified"
    )
    return folder / HOSTILE, folder / "certified"


@pytest.fixture
def browse(program):
    """Open a file offline. Any error, dialog or request fails the test."""
    from playwright.sync_api import sync_playwright

    chromium, problems = program("chromium", "chromium-browser", "google-chrome"), []
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    environment = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet, env=environment)

        def open_page(path):
            page = browser.new_context(offline=True).new_page()
            page.on("pageerror", problems.append)
            page.on("dialog", problems.append)
            page.on("console", lambda line: line.type == "error" and problems.append(line.text))
            page.on(
                "request", lambda sent: sent.url.startswith("http") and problems.append(sent.url)
            )
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-ready]", timeout=120_000)
            return page

        yield open_page
        browser.close()
    assert problems == []


def trace(page, name):
    script = "name => document.getElementById('charts').data.find(t => t.name == name).y"
    return np.array(page.evaluate(script, name), float)


def test_a_comparison_works_offline_and_shows_the_true_numbers(cavmerge, browse, runs, tmp_path):
    cavmerge("report", *runs, "--out", "page.html").finish()
    page, record = browse(tmp_path / "page.html"), read_folder(runs[0])
    assert HOSTILE in page.inner_text("h1")
    assert page.locator("img").count() == 0
    first, second = page.locator(".verdict").all_inner_texts()
    assert "NOT SAFE" in first
    assert "safe: no violation" in second
    assert "Infeasible steps\t33\t0\t-33" in page.inner_text("#figures")
    assert page.locator(".time-space .scatterlayer .trace").count() >= 5
    assert page.input_value("#vehicle") == "5"
    assert np.isfinite(trace(page, "A: infeasible")).sum() == 33
    page.fill("#vehicle", "2")
    page.press("#vehicle", "Enter")
    for name, column in (("speed", "v"), ("reference", "v_ref"), ("rear-end", "rear_margin")):
        np.testing.assert_allclose(trace(page, f"A: {name}"), record.track(2)[column], atol=1e-3)

    def cars_at(time):
        page.evaluate(
            "t => { const s = document.getElementById('scrubber'); s.value = t; s.oninput(); }",
            time,
        )
        return page.evaluate("views[0].cars.map(car => [car.number, car.colour == style.UNSAFE])")

    assert cars_at(3) == [[0, False], [1, False]]
    assert [5, True] in cars_at(27.5)
    cars_at(3)
    page.click("#play")
    page.wait_for_function("() => Number(document.getElementById('scrubber').value) > 4")


def test_a_thinned_page_keeps_every_least_margin(browse, runs, tmp_path, monkeypatch):
    monkeypatch.setattr(excerpt, "_MOST_ROWS", 200)
    record = read_folder(runs[0])
    stride, rows = excerpt.excerpts_of([record])
    (tmp_path / "page.html").write_text(build_page([record], rows, stride, 5))
    page = browse(tmp_path / "page.html")
    assert "The charts show one step in" in page.inner_text("body")
    margins = trace(page, "rear-end")
    assert len(margins) < len(record.track(5)) / 3
    assert np.nanmin(margins) == pytest.approx(record.summary["min_rear_margin"], abs=1e-4)


@pytest.mark.slow
def test_a_bag_exports_figures_and_a_gif(cavmerge, recording, tmp_path):
    shutil.copytree(recording / "bag", tmp_path / "bag")
    exports = ("--figures", "figures", "--gif", "merge.gif", "--window", "5:7")
    cavmerge("report", "bag", *exports).finish()
    assert "safe: no violation" in (tmp_path / "bag.html").read_text()
    for name in ("time_space", "vehicle"):
        assert (tmp_path / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(tmp_path / f"figures/{name}.png") as picture:
            assert np.std(picture) > 10
    with Image.open(tmp_path / "merge.gif") as animation:
        assert animation.n_frames == 11
    assert "exists; choose another name" in cavmerge("report", "bag", *exports).finish(2)


def test_a_damaged_folder_is_refused(cavmerge, runs, tmp_path):
    table = shutil.copytree(runs[1], tmp_path / "run") / "trajectories.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:100]))
    assert "not a whole run folder" in cavmerge("report", "run").finish(2)
