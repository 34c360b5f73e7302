"""Every vehicle gets through, and at a fair pace, with any plant, ride and law."""

import importlib.util
import math

import numpy as np
import pytest

from merging_sim import load_scenario, simulate
from merging_sim.stored.record import read_folder

RIDES = ("ocbf", "fg_ocbf", "certified", "trigger", "smooth", "planned")
PLANTS = ("ideal", "rolling", "air", "slow", "faults", "all of them", "sumo")
SLOWEST = 1.5  # An option may make the mean time from arrival to merge this many times longer.


def random_case(seed):
    """Return the keys of a merge, from robots to trains, and those of each ride and plant."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    v_max, dt = between(0.5, 60), float(random.choice([0.1, 0.2, 0.4]))
    brake = v_max / between(3, 15)
    u_max, length = brake * between(0.6, 1.5), v_max * between(12, 20)
    drag, jerk = u_max * between(0.02, 0.15), brake * between(0.5, 10)
    merge = {
        "limits": {"v_max": v_max, "u_min": -brake, "u_max": u_max},
        "road": {
            "length": length,
            "downstream": 0,
            "approach": length * random.choice([0, 0, 0.4]),
        },
        "safety": {"reaction_time": between(0.8, 2), "min_gap": v_max * between(0.1, 0.5)},
        # The default weight is β, which is too weak to track with at the scale of robots.
        "control": {"dt": dt, "alpha": between(0.05, 0.5), "clf_weight": 1500 / v_max**2},
        "traffic": {"speed": [0.3 * v_max, 0.8 * v_max], "vehicles": 4, "seed": seed},
        "noise": {"position": length * 1e-3 * (seed % 2), "speed": v_max * 0.01 * (seed % 2)},
    }
    keys = {f"{name}.{key}": value for name, part in merge.items() for key, value in part.items()}
    rides = {law: {"control.law": law} for law in ("ocbf", "fg_ocbf", "certified")}
    rides["trigger"] = {"control.trigger": v_max * between(0.003, 0.3)}
    rides["smooth"] = {"control.max_jerk": jerk}
    rides["planned"] = {"control.law": "planned", "control.max_jerk": jerk}
    bounds = {"limits.hardest_brake": -brake - 2 * drag}
    plants = {
        "ideal": {},
        "rolling": bounds | {"plant.rolling_resistance": drag},
        "air": bounds | {"plant.air_resistance": drag / v_max**2},
        "slow": {"plant.dead_time": 2 * dt, "limits.response_time": 2 * dt},
        "faults": {"plant.fault_share": 0.4, "plant.fault_brake": -brake},
        "sumo": {"plant.model": "sumo"},
    }
    plants["all of them"] = plants["rolling"] | plants["air"] | plants["slow"] | plants["faults"]
    return keys, rides, plants


def pace(keys):
    summary = simulate(load_scenario(overrides=keys))
    assert summary["merged_vehicles"] == summary["vehicles"]
    if keys.get("control.law") not in ("ocbf", "fg_ocbf"):
        assert (summary["violating_vehicles"], summary["infeasible_steps"]) == (0, 0)
    if keys.get("control.law") == "planned":
        assert summary["close_passes"] == 0
    return summary["mean_time_to_merge"]


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 3))]
)
def test_every_vehicle_gets_through_and_no_option_makes_it_crawl(plant, seed):
    if plant == "sumo" and not importlib.util.find_spec("libsumo"):
        pytest.skip("SUMO is not installed")
    keys, rides, plants = random_case(seed)
    paces = {ride: pace(keys | plants[plant] | rides[ride]) for ride in RIDES}
    for ride in ("trigger", "smooth", "planned"):
        assert paces[ride] < SLOWEST * paces["certified"], ride
    if plant in ("rolling", "air", "slow", "sumo"):  # A fault rightly costs its vehicle a stop.
        for ride in RIDES:
            assert paces[ride] < SLOWEST * pace(keys | rides[ride]), ride


ROLLING = {"limits.hardest_brake": -3, "plant.rolling_resistance": 0.1, "traffic.vehicles": 1}
ROBOT = {"road.length": 10, "road.downstream": 10, "limits.v_max": 1, "safety.min_gap": 0.4}


@pytest.mark.parametrize(
    "keys",
    [
        {"limits.v_max": 5, "traffic.speed": 5, "control.max_jerk": 2},
        ROBOT | {"traffic.speed": 0.5, "control.law": "planned"},
    ],
)
def test_a_lone_vehicle_makes_up_for_drag_that_is_as_strong_as_its_gentle_throttle(keys):
    assert pace(keys | ROLLING) < 1.15 * pace(keys | ROLLING | {"plant.rolling_resistance": 0})


@pytest.mark.slow
def test_a_wide_trigger_does_not_hold_a_control_that_drag_cancels():
    keys = {"limits.u_min": -1.77, "limits.u_max": 1.16, "limits.hardest_brake": -1.96}
    keys |= {"limits.response_time": 1.0, "plant.dead_time": 1.0, "plant.rolling_resistance": 0.147}
    keys |= {"noise.position": 0.388, "traffic.ramp_speed": 4.9, "traffic.seed": 774}
    assert pace(keys | {"control.trigger": 1.19}) < 1.2 * pace(keys)


@pytest.mark.parametrize("jerk", [2, 50])
@pytest.mark.slow
def test_a_smooth_ride_catches_up_after_a_stop_whatever_its_limit(jerk):
    keys = {
        "control.alpha": 0.05,
        "plant.fault_share": 0.1,
        "traffic.vehicles": 30,
        "control.dt": 0.2,
    }
    assert pace(keys | {"control.max_jerk": jerk}) < 1.15 * pace(keys)


def changes_of_command(folder, keys):
    """Return the rows of a run by vehicle, and each one's change of command from the row before."""
    simulate(load_scenario("motorway", keys), folder)
    rows = np.sort(read_folder(folder).rows, order=["vehicle", "t"])
    return rows[1:], np.where(np.diff(rows["vehicle"]), math.nan, np.diff(rows["command"]))


def test_the_emergency_brake_is_released_within_the_limit_on_jerk(tmp_path):
    keys = {"limits.emergency_brake": -6, "plant.fault_share": 0.3, "traffic.vehicles": 15}
    rows, changes = changes_of_command(tmp_path, keys)
    assert rows["command"].min() == -6
    assert np.nanmax(changes) <= 2 * 0.1 + 1e-9


def test_replans_leave_no_sawtooth_in_the_acceleration(tmp_path):
    """A step in u shows as a spike in its second difference. Without smoothing, 14% have one."""
    rows, changes = changes_of_command(tmp_path, {"traffic.vehicles": 20})
    is_cruising = (rows["road"] == 1) & (rows["x"] > 50) & (rows["x"] < 300)
    assert np.mean(np.abs(np.diff(changes))[is_cruising[1:]] > 0.02) < 0.03


def test_a_vehicle_that_arrives_at_v_max_stays_within_it_until_commands_act(tmp_path):
    keys = {"control.dt": 1, "limits.response_time": 4.0, "limits.v_max": 9.51}
    keys |= {"noise.acceleration": 0.164, "plant.dead_time": 2.0, "plant.governor": False}
    simulate(load_scenario(overrides=keys | {"traffic.speed": 9.51}), tmp_path)
    assert read_folder(tmp_path).rows["v"].max() <= 9.51 + 1e-9
