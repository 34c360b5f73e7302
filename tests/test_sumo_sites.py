"""Find the merge in SUMO networks of many kinds, and refuse those that cannot be controlled."""

import math

import pytest
from pytest import approx

import sumo_sites as sites
from cav_controller.config.errors import InputError
from cav_controller.road.map import MAIN, RAMP
from merging_sim import load_scenario
from merging_sim.extras import require
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.survey import surveyed

JUNCTIONS = 25  # m that netconvert may take from an edge for its junctions


@pytest.fixture
def found():
    """Return a function that starts SUMO on a scenario and finds its site."""
    require("sumo")
    from merging_sim.plants.sumo import session
    from merging_sim.plants.sumo.site import find_site

    def find(source, keys=None):
        trial = Trial(load_scenario(source, keys))
        session.start(trial, None)
        site_map = find_site(trial.scenario)
        trial.scenario.changed({"road.site": site_map.site})  # The key checks its value.
        return site_map

    yield find
    session.close()


def steps(count):
    """Step SUMO, and yield each vehicle's id after each step, with libsumo's vehicle domain."""
    import libsumo

    for _ in range(count):
        libsumo.simulationStep()
        for name in libsumo.vehicle.getIDList():
            yield name, libsumo.vehicle


def test_the_shipped_site_has_the_lengths_that_it_states(found):
    site_map = found("onramp")
    site = site_map.site
    assert site["first"] == [0, 200] and site["release"] == [1050, 1250]
    assert (site["meet"], site["end"], site["last"], site["spare"]) == (450, 650, 1250, 0)
    assert not site["euler"] and site["change_time"] == 0 and len(site["lanes"]) == 3
    assert site_map.edges == (["main", "beside", "down"], ["ramp", "beside"])
    assert all(word in site_map.description for word in ("'beside'", "200 m", "ballistic", "0.2 s"))


ON_RAMPS = {
    "plain": {},
    "one lane": {"lanes": 1},
    "left-hand": {"lefthand": True},
    "no internal lanes": {"internal": False},
    "over two edges": {"split": True, "lanes": 3, "ramp_speed": 15},
}


@pytest.mark.parametrize("options", ON_RAMPS.values(), ids=ON_RAMPS)
def test_x_follows_each_vehicle_along_the_drawn_lanes(found, tmp_path, options):
    import numpy as np

    site_map = found(sites.on_ramp(tmp_path, **options))
    site, lanes = site_map.site, options.get("lanes", 2)
    assert site["meet"] == approx(450) and site["end"] == approx(650, abs=JUNCTIONS)
    assert site["first"] == [0, approx(200, abs=JUNCTIONS)]
    assert site["spare"] == (0 if lanes > 1 else None)
    assert site_map.towards_main == 1 and len(site["lanes"]) == lanes + 1
    offsets, numbers = {}, set()
    for name, vehicle in steps(250):
        stretch = site_map.stretches[vehicle.getLaneID(name)]
        x = stretch.start + stretch.scale * vehicle.getLanePosition(name)
        offset = x - vehicle.getDistance(name)
        assert offset == approx(offsets.setdefault(name, offset), abs=0.5)
        if 0 <= x <= site["last"]:
            along, *plane = np.array(site["lanes"][stretch.lane]["line"]).T
            drawn = [np.interp(x, along, axis) for axis in plane]
            assert math.dist(drawn, vehicle.getPosition(name)) < 0.5
        numbers.add(stretch.lane)
    assert numbers >= {MAIN, RAMP}


@pytest.mark.parametrize("inner", [False, True])
def test_a_lane_is_dropped_on_either_side(found, tmp_path, inner):
    site_map = found(sites.lane_drop(tmp_path, inner=inner))
    site = site_map.site
    assert site["first"] == [0, 0] and (site["meet"], site["end"]) == approx((450, 750))
    assert site_map.towards_main == (-1 if inner else 1) and site["spare"] == 0
    numbers = [site_map.stretches[f"merge_{index}"].lane for index in range(3)]
    assert numbers == ([2, MAIN, RAMP] if inner else [RAMP, MAIN, 2])
    assert site_map.description.startswith("lane drop")


def test_the_ramp_is_ours_only_past_its_meter(found, tmp_path):
    site_map = found(sites.on_ramp(tmp_path, meter=100))
    assert site_map.edges[RAMP] == ["ramp", "merge"] and "queue_0" not in site_map.stretches
    assert site_map.site["first"][RAMP] == approx(350, abs=JUNCTIONS)


def test_vehicles_are_released_in_time_for_what_we_cannot_see(found, tmp_path):
    site = found(sites.on_ramp(tmp_path, light_after=300)).site
    assert site["last"] - site["end"] == approx(300, abs=JUNCTIONS)
    assert site["release"] == approx([site["last"] - 200, site["last"]])
    site = found(sites.on_ramp(tmp_path, light_after=100)).site
    assert site["release"] == approx([site["last"] - 200] * 2)
    site = found(sites.on_ramp(tmp_path, after=300)).site
    assert site["release"] == [site["last"]] * 2


def test_both_lanes_are_released_before_a_zipper(found, tmp_path):
    site = found(sites.on_ramp(tmp_path, zipper=True, beside=300, visibility=150)).site
    assert site["release"] == approx([site["end"] - 150] * 2)
    site_map = found(sites.lane_drop(tmp_path, zipper=True, inner=True))
    assert site_map.stretches["merge_2"].lane == RAMP
    assert site_map.site["release"] == approx([site_map.site["end"] - 100] * 2)


@pytest.mark.parametrize("lefthand", [False, True])
def test_a_solid_line_moves_the_place_where_the_lanes_meet(found, tmp_path, lefthand):
    line = f'<lane index="0" change{"Right" if lefthand else "Left"}="emergency"/>'
    site = found(sites.on_ramp(tmp_path, split=True, markings=line, lefthand=lefthand)).site
    assert site["end"] - site["meet"] == approx(100, abs=JUNCTIONS)


def test_a_cycle_lane_that_ends_is_no_merge(found, tmp_path):
    nodes = sites.node("a", 0) + sites.node("b", 500) + sites.node("c", 1000)
    edges = sites.edge("up", "a", "b", 2, inside='<lane index="0" allow="bicycle"/>')
    edges += sites.edge("down", "b", "c")
    links = sites.links("up", "down", [(1, 0)])
    with pytest.raises(InputError, match="no lane ends"):
        found(sites.scenario(tmp_path, nodes, edges, links, {}, demand=""))


METHODS = {
    "default": ({}, True),
    "ballistic": ({"euler": False}, False),
    "action steps": ({"options": {"default.action-step-length": 0.6}}, False),
    "action steps of one step": ({"options": {"default.action-step-length": 0.2}}, False),
    "action steps of 0": ({"options": {"default.action-step-length": 0}}, False),
    "a type's short action steps": ({"types": '<vType id="car" actionStepLength="0.3"/>'}, True),
    "a type's action steps": ({"types": '<vType id="car" actionStepLength="0.6"/>'}, False),
    "Euler all the same": (
        {
            "types": '<vType id="car" actionStepLength="0.6"/>',
            "options": {"step-method.ballistic": "false"},
        },
        True,
    ),
}


@pytest.mark.parametrize(("options", "euler"), METHODS.values(), ids=METHODS)
def test_the_method_is_the_one_by_which_sumo_moves(found, tmp_path, options, euler):
    demand = '<vehicle id="v" type="car" route="main" depart="0" departSpeed="0"/>'
    assert found(sites.on_ramp(tmp_path, demand=demand, **options)).site["euler"] == euler
    states = [(vehicle.getDistance(name), vehicle.getSpeed(name)) for name, vehicle in steps(9)]
    (before, slower), (after, faster) = states[-2:]
    assert faster > slower
    assert after - before == approx(0.2 * (faster if euler else (slower + faster) / 2))


CHANGES = {
    "duration": ({"change_duration": 3}, 3),
    "sublanes": ({"sublane": True}, 3.2),
    "SL2015 alone": ({"types": '<vType id="car" laneChangeModel="SL2015"/>'}, 0),
}


@pytest.mark.parametrize(("options", "seconds"), CHANGES.values(), ids=CHANGES)
def test_a_lane_change_takes_the_time_that_sumo_takes(found, tmp_path, options, seconds):
    demand = '<vehicle id="v" type="car" route="ramp" depart="0" departSpeed="max"/>'
    assert found(sites.on_ramp(tmp_path, demand=demand, **options)).site["change_time"] == seconds
    between = sum(abs(vehicle.getLateralLanePosition(name)) > 0.01 for name, vehicle in steps(150))
    assert 0.2 * between == approx(seconds, rel=0.35)


def test_the_only_on_ramp_is_taken_and_an_edge_chooses_another_merge(found, tmp_path):
    path = sites.corridor(tmp_path, ramps=1, drop=True)
    assert found(path).edges[RAMP] == ["ramp0", "merge0"]
    assert found(path, {"road.merge_edge": "down"}).towards_main == -1
    path = sites.corridor(tmp_path, ramps=2)
    with pytest.raises(InputError, match=r"road.merge_edge=merge0 .*road.merge_edge=merge1 "):
        found(path)
    for edge in ("merge1", "ramp1"):
        assert found(path, {"road.merge_edge": edge}).edges[RAMP] == ["ramp1", "merge1"]
    with pytest.raises(InputError, match=r"no edge 'mrege'.*merge_edge=merge0"):
        found(path, {"road.merge_edge": "mrege"})
    with pytest.raises(InputError, match="no lane ends on edge 'up0'"):
        found(path, {"road.merge_edge": "up0"})


def solid_line(folder):
    """netconvert would drop a marking that makes a dead end, but an editor does not."""
    path = sites.on_ramp(folder)
    network, lane = path.with_name("site.net.xml"), '<lane id="merge_0"'
    network.write_text(network.read_text().replace(lane, f'{lane} changeLeft="emergency"'))
    return path


REFUSED = {
    "point": (sites.point_merge, {}, "'meet'.*traffic.file.*main_edges=up .*ramp_edges=ramp"),
    "point zipper": (sites.point_merge, {"zipper": True}, "no lane to change from"),
    "weaving": (sites.weaving, {}, "'merge' is a weaving section"),
    "short zipper": (sites.on_ramp, {"zipper": True, "beside": 110}, "'merge'.*zipper"),
    "meso": (sites.on_ramp, {"options": {"mesosim": "true"}}, "mesoscopic"),
    "solid line": (solid_line, {}, "'merge'.*changeLeft"),
}


@pytest.mark.parametrize(("build", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_what_cannot_be_controlled_is_refused_with_its_cause(tmp_path, build, options, message):
    with pytest.raises(InputError, match=message):
        surveyed(Trial(load_scenario(build(tmp_path, **options))))
