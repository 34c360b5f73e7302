"""A run on an on-ramp as its user sees it: the folder, the terminal, RViz and the report."""

import io
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image
from rich.console import Console

import sumo_sites
from browsing import browse, browser, colours, go_to, report, traces  # noqa: F401
from cav_controller.law.model import Status
from cav_controller.road.building import site_map
from merging_coordinator.api import AUTOMATED, HUMAN, OURS
from merging_sim import InputError, load_scenario, simulate
from merging_sim.report import excerpt
from merging_sim.report.analysis import analyse
from merging_sim.report.incidents import Kind
from merging_sim.report.matching import twins
from merging_sim.report.moments import incident_groups, queue_caveats, queue_link
from merging_sim.results.rows import BY_US, blank_rows
from merging_sim.stored import csv_tables
from merging_sim.stored.record import read_folder
from merging_sim.views.live_status import Frame, LiveStatus
from merging_sim.views.road_text import RoadText
from merging_sim.views.scene import Scene
from merging_sim.views.style import INFEASIBLE

SHORT = {"before": 250, "beside": 150, "after": 350, "ramp": 150, "step": 0.5}


def network(folder, output="trips.xml", **more):
    demand, options = sumo_sites.flows(1800, 700, end=10), {"tripinfo-output": output}
    path = sumo_sites.on_ramp(folder, demand=demand, options=options, **SHORT, **more)
    return load_scenario(path, {"traffic.automated": 0.5})


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A run folder whose network is gone."""
    folder = tmp_path_factory.mktemp("onramp")
    simulate(network(folder / "net", change_duration=2), folder / "run")
    shutil.rmtree(folder / "net")
    return folder / "run"


@pytest.fixture(scope="module")
def jam(tmp_path_factory):
    """The analysis of a run that is cut off while vehicles still wait to get in."""
    folder, demand = tmp_path_factory.mktemp("jam"), sumo_sites.flows(3000, 3000, end=60)
    path = sumo_sites.on_ramp(folder / "net", demand=demand, options={"end": 60}, **SHORT)
    simulate(load_scenario(path, {"traffic.automated": 0.5}), folder / "run")
    return analyse([read_folder(folder / "run")], ["jam"])[0]


def one_of_each():
    """A truck of a human's, one of ours, one that SUMO drives, and one that is off the site."""
    rows = blank_rows(4, 0.5)
    rows["vehicle"], rows["driver"] = [3, 17, 5, 6], [HUMAN, OURS, AUTOMATED, OURS]
    rows["x"], rows["lane"], rows["length"] = [500, 300, 100, -np.inf], [0, 1, 2, -1], [20, 5, 5, 5]
    return rows


def test_a_folder_reads_back_without_its_network(run):
    record = read_folder(run)
    rows, vehicles = record.rows, record.vehicles
    assert len(record.scenario.road.site["lanes"]) == 3
    assert len(rows) == record.row_count > record.summary["vehicle_steps"] > 0
    assert np.sum(rows["driver"] == OURS) == record.summary["vehicle_steps"]
    assert {-1, 0, 1} <= set(rows["also"].tolist())
    assert (rows["also"] != rows["lane"]).all()
    assert set(rows["length"].tolist()) == {5.0}
    assert np.nanmin(rows["rear_margin"]) == record.summary["min_rear_margin"]
    assert vehicles["road"][vehicles["name"] == "ramp.0"].tolist() == [1]
    lines = (run / "trajectories.csv").read_text().splitlines()
    assert lines[0].endswith(",wish,leader,gap,lane,second_lane,driver,length,cause,sumo_lane,type")
    assert any(",ramp,none,human,5.0,none,ramp_0," in line for line in lines)


def test_a_folder_that_was_cut_short_is_refused(run, tmp_path):
    path = shutil.copytree(run, tmp_path / "cut") / "trajectories.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(InputError, match=r"trajectories\.csv is not as long as site\.json says"):
        read_folder(path.parent).track(0)


@pytest.mark.parametrize("is_plain", [False, True])
def test_any_name_survives_the_table(tmp_path, monkeypatch, is_plain):
    if is_plain:
        monkeypatch.setattr(csv_tables, "_polars", lambda: None)
    names = ["nancy", 'a,nan,"b"', "two\nlines\r", "", "Straße", "007", "=1+1"]
    stream = csv_tables.CsvStream(tmp_path / "table.csv")
    for part in ([], names):
        stream.write({"vehicle": np.arange(len(part)), "name": np.array(part, str)})
    stream.close()
    table = csv_tables.read_csv(tmp_path / "table.csv")
    assert table["name"].tolist() == [*names[:-1], "'=1+1"]
    assert table["vehicle"].tolist() == list(range(7))


@pytest.mark.plots
def test_overwriting_removes_the_earlier_outputs_of_sumo_and_nothing_else(run, tmp_path):
    out = shutil.copytree(run, tmp_path / "out")
    scenario, own = network(tmp_path / "net", "other.xml"), out / "sumo" / "other.xml"
    own.write_text("mine")
    with pytest.raises(InputError, match=r"other\.xml was not written by a run"):
        simulate(scenario, out, overwrite=True)
    assert (own.read_text(), (out / "sumo" / "trips.xml").exists()) == ("mine", True)
    own.unlink()
    first = simulate(scenario, out, overwrite=True)
    assert [path.name for path in (out / "sumo").iterdir()] == ["other.xml"]
    assert simulate(load_scenario(out), out, overwrite=True) == first
    (out / "sumo" / "notes.txt").write_text("mine")
    simulate(load_scenario("default", {"traffic.vehicles": 1}), out, overwrite=True)
    assert [path.name for path in (out / "sumo").iterdir()] == ["notes.txt"]
    assert not (out / "site.json").exists()


def test_the_terminal_tells_the_drivers_apart_without_colour(run):
    status, rows = LiveStatus("planned", read_folder(run).scenario.road.map), one_of_each()

    def text():
        console = Console(file=io.StringIO(), width=82)
        console.print(RoadText(Frame(*json.loads(json.dumps(status.frame)))))
        return console.file.getvalue().splitlines()

    status.add(1.0, rows, [])
    heading, *lanes, _ = text()
    assert heading.endswith("0 merged   we drive 1 of 3")
    marks = [line.replace("─", " ").split() for line in lanes]
    assert marks == [["main2", "a"], ["main", "=o"], ["ramp", "17>"]]
    rows["rear_margin"][1], rows["cause"][1], rows["x"][1], rows["lane"][1] = -1, BY_US, 420, 0
    status.add(1.5, rows, [])
    assert text()[0].endswith("1 merged   we drive 1 of 3   1 short gap of ours")
    assert "17!" in text()[2]
    rows["rear_margin"][1], rows["status"][1] = 9, Status.INFEASIBLE
    status.add(2.0, rows, [])
    assert "17x" in "".join(text())


@pytest.mark.parametrize("side", [-1, 1], ids=["right-hand", "left-hand"])
def test_the_scene_keeps_lengths_and_the_side_of_the_ramp(run, side):
    site = read_folder(run).scenario.road.site
    for lane in site["lanes"]:  # This also turns the road to the north.
        lane["line"] = [[x, side * north, east] for x, east, north in lane["line"]]
    scene = Scene(site_map(site))
    truck, ours, automated = scene.cars(one_of_each())
    assert (truck.x + truck.size[0] / 2, truck.size[0]) == pytest.approx(
        (500 - site["merges"][0]["start"], 20)
    )
    assert np.array([automated.y, truck.y, ours.y]) / scene.lane_width == pytest.approx(
        [-side, 0, side]
    )
    assert truck.size[1] < ours.size[1] / 2
    assert [car.label for car in (truck, ours, automated)] == ["", "17", ""]
    truck, ours, _ = Scene(site_map(site), is_enlarged=False).cars(one_of_each())
    assert (truck.heading, ours.x) == pytest.approx((np.pi / 2, -side * 3.2), abs=0.05)


def test_a_sample_of_a_long_run_counts_the_humans_and_keeps_each_lane_change(run, monkeypatch):
    record = read_folder(run)
    monkeypatch.setattr(excerpt, "_MOST_ROWS", len(record.rows) // 4)
    (sample,) = analyse([record], ["run"])

    def changes(rows):
        rows = np.sort(rows, order=["vehicle", "t"])
        return rows[["vehicle", "t"]][1:][np.diff(rows["lane"]) != 0].tolist()

    assert sample.stride >= 4
    assert changes(sample.excerpt) == changes(record.rows) != []


def test_a_pass_is_a_change_of_order_between_the_ramp_s_start_and_its_end(jam):
    rows, road = jam.record.rows, jam.settings.road.map
    start, end = road.lanes["start"][:2].max(), road.merges[0]["line"]
    times = {}
    for vehicle in np.unique(rows["vehicle"]).tolist():
        own = rows[rows["vehicle"] == vehicle]
        if own["lane"][own["x"] > end][:1].tolist() == [0]:
            times[vehicle] = np.interp([start, end], own["x"], own["t"])
    # Of two vehicles that come or merge within one step, either may count as the first.
    apart = {(a, b) for a in times for b in times if min(abs(times[a] - times[b])) > SHORT["step"]}
    swaps = {(a, b) for a, b in apart if times[a][0] > times[b][0] and times[a][1] < times[b][1]}
    passes = {(one.vehicle, other) for one in jam.passes.listed for other in one.whom}
    assert passes & apart == swaps != set()


def test_vehicles_are_matched_by_name_or_in_a_bag_by_arrival(run):
    record = read_folder(run)
    numbers = record.vehicles["vehicle"].astype(int)
    renumbered = record.vehicles | {"vehicle": numbers + 100}
    assert twins(record, replace(record, vehicles=renumbered)) == {n: n + 100 for n in numbers}
    as_in_a_bag = renumbered | {"name": (numbers + 100).astype(str)}
    pairs = twins(record, replace(record, vehicles=as_in_a_bag))
    assert {other - one for one, other in pairs.items()} == {100}
    assert len(pairs) == len(numbers)


def test_a_queue_ends_with_those_that_never_got_in(jam):
    count = jam.record.summary["never_in"]
    assert count > 1
    assert jam.queue.totals[-1] == count
    assert queue_link(jam).text.endswith(f"with the {count} that never got in")
    (as_in_a_bag,) = analyse([replace(jam.record, never_in=[])], ["jam"])
    assert f"leave out {count} vehicles" in queue_caveats(as_in_a_bag)[0]


def test_the_short_gaps_of_each_cause_are_as_many_as_the_summary_says(jam):
    counts = [jam.record.summary[f"short_gaps_by_{cause}"] for cause in ("cut_in", "hand_over")]
    assert [jam.incidents.counts[kind] for kind in (Kind.CUT_IN, Kind.HAND_OVER)] == counts
    assert sum(counts) > 0
    links = [link.text for group in incident_groups(jam) for link in group.links]
    assert [text for text in links if not re.search(r"[\d.]+ m behind #\d+", text)] == []


@pytest.mark.slow
def test_a_report_compares_a_run_with_sumo_alone(browse, run, tmp_path):  # noqa: F811
    simulate(network(tmp_path / "net").changed({"traffic.automated": 0}), tmp_path / "alone")
    files = "--gif", tmp_path / "a.gif", "--window", "8:10", "--figures", tmp_path / "figures"
    report(tmp_path / "page.html", run, tmp_path / "alone", *files)
    page, record = browse(tmp_path / "page.html"), read_folder(run)
    assert "SUMO drove all vehicles" in page.locator(".verdict").all_inner_texts()[1]
    ours = record.summary["our_vehicles"]
    assert f"Vehicles: ours\t{ours}\t0\t-{ours}" in page.inner_text("#figures")
    step = record.rows[record.rows["t"] == 10]
    go_to(page, 10)
    assert sorted(colours(page)) == sorted(step["vehicle"].tolist())
    ours = {car["number"] for car in page.evaluate("views[0].cars") if car["isOurs"]}
    assert ours == set(step["vehicle"][step["driver"] == OURS].tolist()) != set()
    drawn = "document.querySelector('.time-space').data.filter(one => one.x.length)"
    assert {one["yaxis"] for one in page.evaluate(drawn)} == {"y", "y2", "y3"}
    assert set(traces(page, "#flow-density")) >= {"A: main", "A: ramp", "B: main2"}
    assert page.locator("#figures tr:has-text(': humans') .better").count() == 0
    name, twin = page.evaluate("chosen.map(track => track.name)")
    assert name == twin in record.vehicles["name"]
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames > 3


@pytest.mark.ros
def test_rviz_gets_lanes_vehicles_their_frames_and_infeasible_steps(cavmerge, probe, domain, run):
    from merging_msgs.msg import Command, RoadUser, Setup, Traffic

    from cav_controller.ros.messages import stamp_of
    from cav_controller.ros.topic_table import COMMANDS, MARKERS, SETUP, TF, TRAFFIC_TRUTH
    from cav_controller.ros.topics import EVERY, LATCHED, publisher
    from merging_sim.results.road_users import fill_users
    from test_stock_tools import RVIZ, named, pictures_in

    cavmerge.executable("merging_sim", "markers", domain)
    watcher, scenario = probe(domain), json.dumps(read_folder(run).scenario.to_dict())
    publisher(watcher.node, SETUP).publish(Setup(scenario=scenario, speed=1.0))
    traffic = Traffic(stamp=stamp_of(4.0), users=[RoadUser() for _ in range(4)])
    fill_users(traffic.users, one_of_each())
    traffic.users += [RoadUser(lane=99, length=5.0), RoadUser(position=np.nan, length=5.0)]
    sender, messages = publisher(watcher.node, TRAFFIC_TRUTH), [Traffic(users=[RoadUser(road=999)])]
    watcher.node.create_timer(0.1, lambda: sender.publish(messages[-1]))
    pictures, in_metres = pictures_in(watcher), watcher.listen(MARKERS, LATCHED)
    watcher.until(lambda: watcher.health("markers")["dropped messages"], "the bad message")
    messages.append(traffic)
    watcher.until(
        lambda: all(x and named(x[-1], "vehicles") for x in (pictures, in_metres)), "cars"
    )
    assert [car.scale.x for car in named(in_metres[-1], "vehicles")] == [20, 5, 5]
    picture, zoom = pictures[-1], RVIZ["Visualization Manager"]["Views"]["Current"]["Scale"]
    assert len(named(picture, "roads")) == 3
    truck, ours, _ = named(picture, "vehicles")
    assert truck.scale.x == pytest.approx(4 * ours.scale.x)
    assert ours.scale.y * zoom > 10
    assert [label.text for label in named(picture, "fifo")] == ["17"]
    assert named(picture, "status")[0].text == "planned, t = 4.0 s, we drive 1 of 3"
    points = [point for m in picture.markers for point in m.points or [m.pose.position]]
    across, up = zoom * np.abs([(point.x, point.y) for point in points]).max(axis=0)
    window = RVIZ["Window Geometry"]
    assert 0.4 < across / window["Width"] < 0.48
    assert up < 0.42 * window["Height"]

    frames = watcher.listen(TF, EVERY)
    watcher.until(lambda: frames, "the frames")
    places = {one.child_frame_id: one.transform.translation for one in frames[-1].transforms}
    assert {name: (place.x, place.y) for name, place in places.items()} == {
        f"vehicle_{number}": (car.pose.position.x, car.pose.position.y)
        for number, car in zip((3, 17, 5), named(in_metres[-1], "vehicles"), strict=True)
    }

    failed = Command(vehicle=17, status=int(Status.INFEASIBLE), valid_until=stamp_of(4.5))
    commands = publisher(watcher.node, COMMANDS)
    watcher.node.create_timer(0.1, lambda: commands.publish(failed))
    watcher.until(lambda: "infeasible step" in named(pictures[-1], "status")[0].text, "the count")
    colour = named(pictures[-1], "vehicles")[1].color
    assert to_hex((colour.r, colour.g, colour.b)) == INFEASIBLE.lower()
