"""The keys of an on-ramp. None of this needs SUMO."""

import math

import pytest
import yaml

from cav_controller.config.errors import InputError
from merging_sim import load_scenario
from merging_sim.inputs.scenario import without_local_paths
from merging_sim.inputs.trial import Trial

LANE = {"name": "main", "width": 3.2, "level": 0, "line": [[0, 0, 0], [900, 900, 0]], "pieces": []}
MERGE = {"edge": "a", "kind": "weave", "minor": 1, "major": 0, "start": 4, "line": 6, "lanes": [0]}
SITE = {"euler": False, "change_time": 0, "types": [], "links": [], "merges": [MERGE]}
SITE |= {"lanes": [LANE, LANE]}


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "my.sumocfg"
    path.write_text('<configuration><net-file value="my.net.xml"/></configuration>')
    return path


@pytest.mark.parametrize(
    "keys", [{"road.lanes": 1}, {"road.acceleration_lane": 150}, {"road.site": SITE}]
)
def test_an_on_ramp_is_planned_unless_the_scenario_says_otherwise(keys):
    scenario = load_scenario(overrides=keys)
    assert scenario.is_on_ramp and scenario.control.law == "planned"
    assert not load_scenario().is_on_ramp
    with pytest.raises(InputError, match="certified assumes that every vehicle is automated"):
        load_scenario(overrides=keys | {"control.law": "certified"})


def test_a_sumocfg_is_a_scenario_and_its_stored_form_repeats_it(config, tmp_path):
    scenario = load_scenario(config)
    assert scenario.plant.network == str(config)
    assert without_local_paths(scenario)["plant"]["network"] == "my.sumocfg"
    for values in ({"plant": {"network": "my.sumocfg"}}, scenario.to_dict()):
        (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(values))
        assert load_scenario(tmp_path) == scenario


def test_a_route_file_is_no_scenario(tmp_path):
    (tmp_path / "my.rou.xml").write_text("<routes/>")
    with pytest.raises(InputError, match=r"give it as traffic\.file"):
        Trial(load_scenario(tmp_path / "my.rou.xml"))


@pytest.mark.parametrize(
    "key",
    [
        *("plant.dead_time", "plant.lag", "plant.rolling_resistance", "plant.air_resistance"),
        *("plant.fault_share", "limits.response_time", "limits.v_min", "road.approach"),
    ],
)
def test_what_sumo_cannot_do_is_refused(key):
    with pytest.raises(InputError, match=f"{key} must be 0 on an on-ramp"):
        load_scenario("onramp", {key: 0.2})


@pytest.mark.parametrize(
    "key", ["road.merge_edge", "traffic.trucks", "traffic.automated", "traffic.automated_types"]
)
def test_the_ideal_road_refuses_an_on_ramps_keys(key):
    with pytest.raises(InputError, match=f"{key} needs an on-ramp.*road.lanes"):
        load_scenario(overrides={key: 0.5})


def test_two_keys_for_one_thing_are_refused(config):
    with pytest.raises(InputError, match=r"traffic\.automated must be 1"):
        load_scenario("onramp", {"traffic.automated_types": "truck"})
    with pytest.raises(InputError, match="its own demand"):
        load_scenario(config, {"traffic.file": "arrivals.csv"})


def test_keys_that_a_network_overrules_get_a_note(config):
    applied = {"limits.u_min": -3, "limits.hardest_brake": -9, "network.loss": 0.1}
    assert Trial(load_scenario(config, applied)).notes == Trial(load_scenario("onramp")).notes == []
    unused = {"traffic.main_rate": 9, "road.length": 99, "safety.reaction_time": 1}
    (note,) = Trial(load_scenario(config, unused)).notes
    assert all(key in note for key in unused) and "no effect" in note


@pytest.mark.parametrize(
    "wrong",
    [
        *(
            {"merges": [MERGE | wrong]}
            for wrong in ({"start": math.nan}, {"line": 3}, {"minor": 2})
        ),
        *({"links": [link]} for link in ([0, 2, 0, 1, 1, 0], [0, 1, 9, 1, 1, 0], [0, 1])),
        *({"euler": 2}, {"change_time": None}, {"more": 1}),
        *({"lanes": [LANE]}, {"lanes": [LANE, 3]}, {"lanes": [LANE, LANE | {"line": [[0, 1]]}]}),
    ],
)
def test_a_damaged_site_is_refused(wrong):
    with pytest.raises(InputError, match=r"road\.site must be"):
        load_scenario(overrides={"road.site": SITE | wrong})
