"""Map SUMO networks of many kinds, and find their merges."""

import math

import pytest
from pytest import approx

import sumo_sites as sites
from cav_controller.config.errors import InputError
from cav_controller.road.map import MAIN, RAMP
from merging_sim import load_scenario
from merging_sim.extras import require
from merging_sim.inputs import limits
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
    site, (merge,) = site_map.site, site_map.site["merges"]
    spans = {lane["name"]: (lane["line"][0][0], lane["line"][-1][0]) for lane in site["lanes"]}
    assert spans == {"main": (-450, 1350), "ramp": (200, 650), "main2": (-450, 1350)}
    assert [merge[key] for key in ("minor", "major", "start", "line")] == [RAMP, MAIN, 450, 650]
    assert not site["euler"] and site["change_time"] == 0 and site_map.ramps == {"ramp"}
    assert all(word in site_map.description for word in ("'beside'", "ballistic", "0.2 s"))


def merges_of(site_map):
    return [(merge["kind"], merge["edge"]) for merge in site_map.site["merges"]]


def test_the_shipped_corridor_has_four_merges(found):
    site_map = found("corridor")
    assert merges_of(site_map) == [
        *(("on-ramp", "merge_a"), ("weave", "weave"), ("on-ramp", "merge_c")),
        ("lane drop", "narrowing"),
    ]
    assert site_map.ramps == {"ramp_a", "ramp_b", "ramp_c"} and len(site_map.site["lanes"]) == 6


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
    site, (merge,) = site_map.site, site_map.site["merges"]
    assert merge["start"] == approx(450) and merge["line"] == approx(650, abs=JUNCTIONS)
    assert len(site["lanes"]) == options.get("lanes", 2) + 1
    offsets, numbers = {}, set()
    for name, vehicle in steps(250):
        stretch = site_map.stretches[vehicle.getLaneID(name)]
        x = stretch.start + vehicle.getLanePosition(name)
        offset = x - vehicle.getDistance(name)
        assert offset == approx(offsets.setdefault(name, offset), abs=1e-6)
        along, *plane = np.array(site["lanes"][stretch.lane]["line"]).T
        drawn = [np.interp(x, along, axis) for axis in plane]
        assert math.dist(drawn, vehicle.getPosition(name)) < 0.5
        numbers.add(stretch.lane)
    assert numbers >= {MAIN, RAMP}


@pytest.mark.parametrize("inner", [False, True])
def test_a_lane_is_dropped_on_either_side(found, tmp_path, inner):
    site_map = found(sites.lane_drop(tmp_path, inner=inner))
    (merge,) = site_map.site["merges"]
    assert (merge["start"], merge["line"]) == approx((450, 750))
    numbers = [site_map.stretches[f"merge_{index}"].lane for index in range(3)]
    assert numbers == ([2, MAIN, RAMP] if inner else [RAMP, MAIN, 2])
    assert site_map.description.startswith("lane drop")


@pytest.mark.parametrize("lefthand", [False, True])
def test_a_solid_line_moves_the_place_where_the_lanes_meet(found, tmp_path, lefthand):
    line = f'<lane index="0" change{"Right" if lefthand else "Left"}="emergency"/>'
    site = found(sites.on_ramp(tmp_path, split=True, markings=line, lefthand=lefthand)).site
    assert site["merges"][0]["line"] - site["merges"][0]["start"] == approx(100, abs=JUNCTIONS)


def test_a_cycle_lane_that_ends_is_no_merge(found, tmp_path):
    nodes = sites.node("a", 0) + sites.node("b", 500) + sites.node("c", 1000)
    edges = sites.edge("up", "a", "b", 2, inside='<lane index="0" allow="bicycle"/>')
    edges += sites.edge("down", "b", "c")
    links = sites.links("up", "down", [(1, 0)])
    assert merges_of(found(sites.scenario(tmp_path, nodes, edges, links, {}, demand=""))) == []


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


def test_every_merge_is_found_unless_some_are_named(found, tmp_path):
    path = sites.corridor(tmp_path, ramps=2, drop=True)
    every = [("on-ramp", "merge0"), ("on-ramp", "merge1"), ("lane drop", "down")]
    assert merges_of(found(path)) == every
    for edges, chosen in (
        ("merge1", every[1:2]),
        ("ramp1", every[1:2]),
        ("down,merge0", every[::2]),
    ):
        assert merges_of(found(path, {"road.merge_edge": edges})) == chosen
    with pytest.raises(InputError, match=r"no edge 'mrege'.*on-ramp on edge 'merge0'"):
        found(path, {"road.merge_edge": "mrege"})
    with pytest.raises(InputError, match="no merge on edge 'up0'"):
        found(path, {"road.merge_edge": "up0"})


@pytest.mark.parametrize(
    ("build", "options", "merges"),
    [
        (sites.weaving, {}, [("weave", "merge")]),
        (sites.on_ramp, {"zipper": True, "beside": 110}, [("on-ramp", "merge")]),
        (sites.lane_drop, {"zipper": True, "inner": True}, [("lane drop", "merge")]),
        (sites.point_merge, {}, [("junction", "ramp")]),
    ],
)
def test_weaves_zippers_and_junctions_are_merges(found, tmp_path, build, options, merges):
    assert merges_of(found(build(tmp_path, **options))) == merges


def test_a_mesoscopic_or_a_huge_network_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="mesoscopic"):
        surveyed(Trial(load_scenario(sites.on_ramp(tmp_path, options={"mesosim": "true"}))))
    monkeypatch.setattr(limits, "LANES", 10)
    with pytest.raises(InputError, match="has over 10 lanes"):
        Trial(load_scenario(sites.on_ramp(tmp_path)))
