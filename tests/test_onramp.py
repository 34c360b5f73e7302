"""Runs among SUMO's humans: whom we drive, and what the audit holds against whom."""

import csv
import subprocess
from xml.etree import ElementTree

import pytest

import sumo_sites
from cav_controller.ros.lane_wire import MOST_SLOTS
from merging_sim import load_scenario, simulate
from merging_sim.inputs.limits import VEHICLES_IN_A_NETWORK
from onramp_cases import our_faults

KEYS = {"control.solver": "exact"}


@pytest.fixture
def network(tmp_path):
    return sumo_sites.on_ramp(tmp_path / "site", demand=sumo_sites.flows(1500, 500, 40))


def vehicles_of(network, share):
    out = network.parent.parent / f"run_{share}"
    summary = simulate(load_scenario(network, KEYS | {"traffic.automated": share}), out)
    assert our_faults(summary) == {}
    assert summary["unfinished"] == summary["sumo_collisions"] == 0
    return list(csv.DictReader((out / "vehicles.csv").read_text().splitlines()))


def test_with_no_automated_vehicle_each_trip_is_sumos_own(network, tmp_path):
    command = [sumo_sites.program("sumo"), "-c", network, "--tripinfo-output", tmp_path / "own.xml"]
    subprocess.run(command, check=True, capture_output=True)
    own = {
        trip.get("id"): float(trip.get("duration")) + float(trip.get("departDelay"))
        for trip in ElementTree.parse(tmp_path / "own.xml").iter("tripinfo")
    }
    assert len(own) > 20
    trips = {row["name"]: float(row["trip_time"]) for row in vehicles_of(network, 0)}
    assert trips == pytest.approx(own, abs=0.011)


def test_a_greater_share_adds_to_the_same_vehicles_and_all_merge_safely(network):
    fewer, more = (
        {row["name"] for row in vehicles_of(network, share) if row["automated"] == "1"}
        for share in (0.3, 0.7)
    )
    assert set() < fewer < more


def test_the_wire_has_a_slot_for_every_vehicle_in_a_network():
    assert MOST_SLOTS == VEHICLES_IN_A_NETWORK
