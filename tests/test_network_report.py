# ruff: noqa: F811
"""The questions that people ask of a network's report, in a real browser."""

import re

import numpy as np
import pytest

from browsing import browse, browser, pixel_of, report, traces  # noqa: F401
from merging_sim import load_run, load_scenario, simulate
from merging_sim.report.analysis import analyse
from merging_sim.stored.record import read_folder

pytestmark = pytest.mark.slow
SMALL = {"traffic.vehicles": 60, "control.dt": 0.5}


def stored(folder, name, keys):
    simulate(load_scenario(name, SMALL | keys), folder)
    return folder


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("runs") / "some", "onramp", {"traffic.automated": 0.3})


@pytest.fixture(scope="module")
def ramp_page(ramp):
    return report(ramp.parent / "one.html", ramp)


def choose(page, number):
    page.fill("#vehicle", str(number))
    page.press("#vehicle", "Enter")


def test_a_lane_change_is_listed_with_both_gaps_and_back_returns_to_it(browse, ramp, ramp_page):
    page, run = browse(ramp_page), load_run(ramp)
    rows, cars = run.trajectories, run.vehicles.query("automated == 1 and road == 'ramp'")
    for number in cars["vehicle"]:
        row = rows.query(f"vehicle == {number} and lane == 'main'").iloc[0]
        behind = rows.query(f"t == {row.t} and leader == {number} and driver == 'human'")
        if len(behind) and behind["gap"].iloc[0] < 200 and row.gap < 200:
            break
    follower = behind.iloc[0]
    choose(page, number)
    item = page.locator("#changes li").first
    assert item.inner_text().startswith(f"At {row.t:g} s it changed lane from ramp to main")
    assert item.inner_text().endswith("Safe.")
    sides = re.findall(r"([\d.]+) m \D+#(\d+) \(.*?; ([\d.]+) m needed", item.inner_text())
    gaps, others, needed = np.array(sides, float).T
    assert others.tolist() == [row.leader, follower.vehicle]
    assert gaps == pytest.approx([row.gap, follower.gap], abs=0.051)
    assert (needed > 0).all()
    assert (needed <= gaps).all()
    marks = "chart => chart.layout.shapes.map(one => one.x0)"
    assert row.t in page.locator(".vehicle-chart").first.evaluate(marks)

    before = page.input_value("#clock")
    item.locator("a").click()
    assert page.evaluate("document.activeElement.id") == "above"
    readout = page.inner_text(".readout")
    assert f"at {row.t:g} s: ours, lane main" in readout
    assert f"behind #{row.leader:.0f}" in readout
    assert f"ahead of #{follower.vehicle}" in readout
    assert str(follower.vehicle) in [one["text"] for one in page.evaluate("views[0].labels")]
    page.go_back()
    page.wait_for_function("() => document.activeElement.closest('#changes')")
    assert (page.input_value("#clock"), page.input_value("#vehicle")) == (before, str(number))


@pytest.mark.parametrize("chart", ["#queue", "#flow", ".speed-map", ".time-space"])
def test_a_tap_anywhere_on_a_chart_goes_to_that_moment(browse, ramp_page, chart):
    page = browse(ramp_page, width=390)
    element = page.locator(chart)
    low, high = element.evaluate("chart => chart._fullLayout.yaxis.range")
    page.touchscreen.tap(*pixel_of(element, 50, (low + high) / 2))
    page.wait_for_function("() => Math.abs(document.getElementById('clock').value - 50) < 1.5")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_comparison_leads_with_the_same_humans(browse, ramp):
    none = stored(ramp.parent / "none", "onramp", {"traffic.automated": 0})
    page = browse(report(ramp.parent / "two.html", none, ramp))
    first, second = (load_run(one).vehicles.set_index("name") for one in (none, ramp))
    humans = second.index[second["automated"] == 0]
    assert 0 < len(humans) < len(first)
    assert page.locator("h2").first.inner_text() == f"The same {len(humans)} humans in both runs"
    assert page.locator("#humans").bounding_box()["y"] < 400
    times = [one["trip_time"][humans].mean() for one in (first, second)]
    cells = page.locator("#humans tr", has_text="trip time").locator("td").all_inner_texts()
    assert [float(cell) for cell in cells[1:3]] == pytest.approx(times, abs=0.006)
    spent = next(iter(traces(page, "#along").values()))["y"]
    waits = [one["wait"][humans].mean() for one in (first, second)]
    assert spent[-1] == pytest.approx(np.diff(times)[0] - np.diff(waits)[0], abs=0.01)
    verdicts = page.locator(".verdict").all_inner_texts()
    assert "traffic.automated = 0)" in verdicts[0]
    assert "traffic.automated = 0.3" in verdicts[1]
    assert "not audited" in page.locator("#trip tr", has_text="Short gaps").inner_text()

    page.evaluate("Plotly.relayout(document.querySelector('.speed-map'), {'yaxis.range': [9, 99]})")
    other = "document.querySelectorAll('.speed-map')[1].layout.yaxis.range[1]"
    page.wait_for_function(f"() => {other} === 99")
    names = "all => all.map(one => one._context.toImageButtonOptions.filename)"
    assert len(set(page.eval_on_selector_all(".speed-map", names))) == 2


@pytest.mark.parametrize("name", ["corridor", "roundabout"])
def test_each_merge_can_be_chosen_and_has_its_own_traffic(browse, tmp_path, name):
    run = stored(tmp_path / "run", name, {})
    merges, (analysis,) = load_run(run).summary["merges"], analyse([read_folder(run)], [name])
    passed = [len(one.passed) for one in analysis.merges.merges(analysis.span)]
    assert passed == [one["vehicles"] for one in merges]
    page = browse(report(tmp_path / "page.html", run))
    links = page.locator("table.merges a")
    assert links.count() == len(merges) == 4
    whole = page.evaluate("views[0].sight()")
    links.nth(1).click()
    page.wait_for_function(
        "() => document.querySelector('#flow .gtitle').textContent.includes('2.')"
    )
    flow = traces(page, "#flow")["merging"]
    assert np.diff(flow["x"]) @ flow["y"][:-1] / 3600 == pytest.approx(passed[1], abs=0.1)
    close = page.evaluate("views[0].sight()")
    assert close["across"] < whole["across"]

    page.locator("canvas").hover()
    page.mouse.wheel(0, -400)
    page.wait_for_function(f"() => views[0].sight().across < {close['across'] / 2}")
    page.mouse.down()
    page.mouse.move(100, page.locator("canvas").bounding_box()["y"] + 150, steps=3)
    page.mouse.up()
    assert page.evaluate("views[0].sight().east") > close["east"] + 10
    page.click("#whole")
    assert page.evaluate("views[0].sight()") == whole
