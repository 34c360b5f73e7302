# ruff: noqa: F811
import shutil

import numpy as np
import pytest
from PIL import Image

from browsing import browse, browser, colours, go_to, pixel_of, report, traces  # noqa: F401
from harness import ROOT
from merging_sim import load_scenario, simulate
from merging_sim.report import excerpt
from merging_sim.stored.record import read_folder
from merging_sim.views.style import INFEASIBLE, UNSAFE

HOSTILE = "<img src=x onerror=alert(1)> <b>&amp; $x_$ {{ 7*7 }} <script>"
CHARTS = ".js-plotly-plot"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """An unsafe run and a safe one."""
    folder = tmp_path_factory.mktemp("runs")
    simulate(load_scenario("rear_end", {"control.law": "ocbf"}), folder / HOSTILE)
    simulate(
        load_scenario("rear_end", {"traffic.main_edges": "</script><b>"}), folder / "certified"
    )
    return folder / HOSTILE, folder / "certified"


@pytest.fixture(scope="module")
def comparison(runs):
    """A page on which the unsafe run is the second."""
    return report(runs[0].parent / "page.html", *reversed(runs))


def values(page, name):
    return np.array(traces(page, ".vehicle-chart")[name]["y"], float)


def time_ranges(page, selector):
    return page.eval_on_selector_all(selector, "all => all.map(one => one.layout.xaxis.range)")


def is_on_screen(element):
    box = element.bounding_box()
    return box["y"] >= -1 and box["y"] + box["height"] <= 801


def test_the_page_opens_on_the_worst_incident_and_links_to_each(browse, comparison, runs):
    page, record = browse(comparison), read_folder(runs[0])
    first, second = page.locator(".verdict").all_inner_texts()
    assert "safe: no violation" in first
    assert "NOT SAFE" in second
    assert "Infeasible steps\t0\t33\t+33" in page.inner_text("#figures")
    worst = page.locator("#incidents a").first
    assert worst.inner_text().startswith("#5 at 27.8 s: 2.69 m too close")
    assert all(map(is_on_screen, [worst, page.locator("#above"), page.locator("#trip")]))
    assert (page.input_value("#vehicle"), page.input_value("#clock")) == ("5", "27.8")
    assert colours(page, 1)[5] == UNSAFE
    assert np.isfinite(values(page, "B: infeasible")).sum() == 33
    low, high = page.locator(".vehicle-chart").last.evaluate("one => one.layout.yaxis.range")
    assert low < -2.69 < -(high - low) / 5  # The violation fills a good part of its chart.
    assert "Vehicles below the safe gap\t0\t4\t+4" in page.inner_text("#trip")

    page.fill("#vehicle", "2")
    page.press("#vehicle", "Enter")
    for name, column in (("speed", "v"), ("reference", "v_ref"), ("rear-end", "rear_margin")):
        np.testing.assert_allclose(values(page, f"B: {name}"), record.track(2)[column], atol=1e-3)
    assert (values(page, "B: rear-end")[record.track(2)["rear_margin"] < -1e-6] < 0).all()

    page.click("#incidents a:has-text('33 steps')")
    assert (page.input_value("#vehicle"), page.input_value("#clock")) == ("5", "25.2")
    assert colours(page, 1)[5] == INFEASIBLE
    assert is_on_screen(page.locator("#above"))

    go_to(page, 3)
    assert list(colours(page)) == [0, 1]
    for button, time in (("#forward", "3.1"), ("#forward", "3.2"), ("#back", "3.1")):
        page.click(button)
        assert page.input_value("#clock") == time
    page.click("#play")
    page.wait_for_function("() => Number(document.getElementById('clock').value) > 4")


def test_charts_have_titles_and_numbers_and_nothing_that_uploads(browse, comparison, runs):
    page, track = browse(comparison), read_folder(runs[0]).track(5)
    assert page.locator("img").count() == 0
    titles = page.locator(f"{CHARTS} .gtitle").all_text_contents()
    assert len(titles) == page.locator(CHARTS).count() == 11
    assert all(
        HOSTILE in title or "A: certified (control.law = certified" in title for title in titles
    )
    buttons = page.eval_on_selector_all(".modebar-btn", "all => all.map(b => b.dataset.title)")
    assert {title.split()[0] for title in buttons} == {"Download", "Zoom", "Pan", "Autoscale"}

    control = page.locator(".vehicle-chart").nth(1)
    row = track[np.isclose(track["t"], 22)][0]
    page.mouse.move(*pixel_of(control, 22, 0))
    interval = f"{row['lower']:g} to {round(row['upper'], 3):g}"
    control.locator(".hoverlayer").get_by_text(f"B: feasible interval : {interval}").wait_for()
    with page.expect_download() as download:
        control.locator(".modebar-btn").first.click()
    assert download.value.suggested_filename == "control.png"


def test_a_double_click_resets_both_time_axes_and_keeps_the_vehicle(browse, comparison, runs):
    page, track = browse(comparison), read_folder(runs[1]).track(1)
    diagram, (whole, other) = page.locator(".time-space").first, time_ranges(page, ".time-space")
    assert whole == other
    page.fill("#vehicle", "0")  # Its line is far from both clicks, also once the zoom is reset.
    page.press("#vehicle", "Enter")
    on_the_line = track["t"][100], track["x"][100]
    page.mouse.move(*pixel_of(diagram, on_the_line[0] - 5, 50))
    page.mouse.down()
    page.mouse.move(*pixel_of(diagram, on_the_line[0] + 5, 450), steps=3)
    page.mouse.up()
    start_of_second = "document.querySelectorAll('.time-space')[1].layout.xaxis.range[0]"
    page.wait_for_function(f"() => {start_of_second} > 1")
    assert time_ranges(page, ".time-space")[0] == time_ranges(page, ".time-space")[1]

    page.clock.install()  # The test can then let a waiting click fall due, without sleeping.
    page.mouse.move(*pixel_of(diagram, *on_the_line))
    diagram.locator(".hovertext").get_by_text("#1:").wait_for()
    place = pixel_of(diagram, *on_the_line)
    page.clock.pause_at(
        page.evaluate("Date.now() / 1000") + 60
    )  # or a busy machine parts the clicks
    page.mouse.dblclick(*place)
    page.clock.run_for(1000)
    page.clock.resume()
    assert time_ranges(page, ".time-space") == [whole, whole]
    assert page.input_value("#vehicle") == "0"
    page.mouse.move(*pixel_of(diagram, *on_the_line))
    diagram.locator(".hovertext").get_by_text("#1:").wait_for()
    page.mouse.click(*pixel_of(diagram, *on_the_line))
    page.clock.run_for(1000)
    assert page.input_value("#vehicle") == "1"


def test_a_phone_gets_readable_numbers_and_wide_charts_with_nothing_overlapping(browse, comparison):
    page = browse(comparison, width=390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    height = """({ pen, canvas }) => pen.measureText("5").actualBoundingBoxAscent +
      pen.measureText("5").actualBoundingBoxDescent"""
    shrink = "({ pen, canvas }) => pen.getTransform().a * canvas.clientWidth / canvas.width"
    assert page.evaluate(f"({height})(views[1]) * ({shrink})(views[1])") >= 8
    assert page.evaluate("views[1].labels[0].text") == "#5!×"
    boxes = """charts => charts.map(chart =>
      ['.modebar', '.nsewdrag', '.xtitle', '.legend, .colorbar']
      .map(part => chart.querySelector(part).getBoundingClientRect().toJSON()))"""
    for toolbar, panel, axis_title, legend in page.eval_on_selector_all(CHARTS, boxes):
        assert panel["width"] > 280
        assert toolbar["bottom"] <= panel["top"] < axis_title["bottom"] <= legend["top"] + 1


@pytest.mark.slow
def test_the_rush_hour_shows_its_queue_grow_and_clear(browse, tmp_path):
    simulate(load_scenario("rush_hour"), tmp_path / "run")
    page = browse(report(tmp_path / "page.html", tmp_path / "run"))
    record = read_folder(tmp_path / "run")
    arrivals = record.vehicles["arrival_time"]
    entries = arrivals + record.vehicles["wait"]
    peak = max(np.sum((arrivals <= time) & (time < entries)) for time in arrivals)
    assert f"Longest queue: {peak} vehicles" in page.inner_text("#incidents")
    assert sum(page.evaluate("views[0].waiting")) == peak >= 17
    queue = traces(page, "#queue")["all waiting"]["y"]
    assert (queue[0], max(queue), queue[-1]) == (0, peak, 0)
    go_to(page, 600)
    assert page.evaluate("views[0].waiting") == [0, 0]
    flow = traces(page, "#flow")["merging"]
    assert np.diff(flow["x"]) @ flow["y"][:-1] / 3600 == pytest.approx(260, abs=0.01)
    assert page.locator(".speed-map .heatmaplayer image").count() == 2
    points = traces(page, "#flow-density")["main"]
    assert max(points["y"]) == pytest.approx(max(flow["y"]), rel=0.05)


@pytest.mark.slow
def test_a_comparison_leads_with_the_trip_and_marks_the_better_and_the_passes(browse, tmp_path):
    folders = [tmp_path / law / "run" for law in ("planned", "certified")]
    planned, _ = (
        simulate(load_scenario("motorway", {"control.law": folder.parent.name}), folder)
        for folder in folders
    )
    page = browse(report(tmp_path / "page.html", *folders))
    first, verdict = page.locator("#trip tr").nth(1), page.locator(".verdict").last
    assert verdict.inner_text().startswith("B: certified/run (control.law = certified)")
    assert first.inner_text().startswith("Mean trip time")
    assert first.locator(".better").inner_text() == f"{planned['mean_trip_time']:.2f}"
    assert page.locator("#figures tr:has-text('in the zone') .better").count() == 0
    assert "0.0000776" in page.inner_text("#figures")
    assert len(set(map(tuple, time_ranges(page, "#queue, #flow, .speed-map, .time-space")))) == 1
    passes = page.locator(".passes")
    assert passes.first.inner_text().startswith(f"{planned['order_changes']} passes")
    assert passes.last.inner_text() == "No vehicle passed another."
    marks = traces(page, ".time-space")["passed another"]
    assert marks["text"] == passes.locator("a").all_text_contents()


def test_a_thinned_page_keeps_every_least_margin(browse, runs, tmp_path, monkeypatch):
    monkeypatch.setattr(excerpt, "_MOST_ROWS", 200)
    page, record = browse(report(tmp_path / "page.html", runs[0])), read_folder(runs[0])
    assert "show one step in 8" in page.inner_text("body")
    margins = values(page, "rear-end")
    assert len(margins) < len(record.track(5)) / 3
    assert np.nanmin(margins) == pytest.approx(record.summary["min_rear_margin"], abs=1e-4)


@pytest.mark.slow
def test_an_old_folder_and_a_robot_s_bag_show_what_they_lack_as_unknown(browse, tmp_path):
    stored = ROOT / "tests/format_1/run", ROOT / "tests/second_release/lab_bag"
    page = browse(report(tmp_path / "page.html", *stored))
    assert "Mean trip time (s)\tunknown" in page.inner_text("#trip")
    assert "B: The queue is unknown" in page.inner_text("body")
    assert page.locator("#trip .better").count() == 0


@pytest.mark.slow
def test_exported_figures_take_any_folder_name(runs, tmp_path):
    exports = "--figures", tmp_path, "--gif", tmp_path / "a.gif", "--window", "25.2:25.4"
    report(tmp_path / "page.html", *runs, *exports)
    assert len(list(tmp_path.glob("*.pdf"))) == 5
    with Image.open(tmp_path / "a.gif") as animation:
        pixels = np.array(animation.convert("RGB"), int)
    assert np.abs(pixels - list(bytes.fromhex(INFEASIBLE[1:]))).sum(axis=2).min() < 30


@pytest.mark.slow
def test_a_bag_exports_figures_and_a_gif(cavmerge, recording, tmp_path):
    shutil.copytree(recording / "bag", tmp_path / "bag")
    exports = ("--figures", "figures", "--gif", "merge.gif", "--window", "5:7")
    cavmerge.here("report", "bag", *exports)
    assert "safe: no violation" in (tmp_path / "bag.html").read_text()
    for name in ("time_space", "vehicle", "queue_flow", "speed_map", "flow_density"):
        assert (tmp_path / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(tmp_path / f"figures/{name}.png") as picture:
            assert np.std(picture) > 10
    with Image.open(tmp_path / "merge.gif") as animation:
        assert animation.n_frames == 11
    assert "exists; choose another name" in cavmerge.here("report", "bag", *exports, code=2)


def test_a_damaged_folder_is_refused(cavmerge, runs, tmp_path):
    table = shutil.copytree(runs[1], tmp_path / "run") / "trajectories.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:100]))
    assert "not a whole run folder" in cavmerge.here("report", "run", code=2)
