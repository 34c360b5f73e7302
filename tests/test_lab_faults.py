"""Cars that do not move as told, and small rooms, judged by MuJoCo's true poses."""

import numpy as np
import pytest

from cav_controller.config.errors import InputError, RunError
from cav_controller.law.model import Status
from merging_robots.track.room import describe
from merging_sim.extras import require

CAR = {"length": 0.5, "width": 0.28, "wheelbase": 0.32, "turn_radius": 0.7}
UNCALIBRATED = {"limits": {}, "noise": {}, "control": {}}
# The middles of its lanes keep 0.3 m from the walls of a room of 6 by 4 m.
SMALL_OVAL = {
    "lanes": {
        "main": [[0.3, 0.3], [5.7, 0.3], [5.7, 3.7], [0.3, 3.7], [0.3, 0.3]],
        "ramp": [[3.2, 0.3], [3.2, 3.7]],
    },
    "cars": {
        name: {"lane": lane, "pose": f"{name}/{kind}", "drive": f"{name}/go"}
        for name, lane, kind in (
            ("a", "main", "pose"),
            ("b", "ramp", "amcl"),
            ("c", "main", "odom"),
        )
    },
}
TWO_IN_A_ROW = {
    name: {"lane": "main", "pose": f"{name}/pose", "drive": f"{name}/go", "start": [x, 3, 180]}
    for name, x in (("a", 1.6), ("b", 4.6))
}


@pytest.fixture
def rig():
    require("lab")
    import lab_rig

    return lab_rig


def distance_after(run, name, seconds):
    """Return how far a car truly went, from so long after it was first told to move."""
    number = run.names.index(name)
    first = np.argmax(run.told[:, number] > 0) + round(seconds / 0.02)
    return np.abs(np.diff(run.states[first:, number, :2] @ [1, 1j])).sum()


@pytest.mark.parametrize(
    ("fault", "car", "seconds", "words"),
    [
        ("freeze", "green", 0, "its pose did not advance"),
        ("freeze", "green", 4, "its pose did not advance"),
        ("freeze", "blue", 4, "frozen"),
        ("zero", "green", 3, "has jumped to (0.00, 0.00)"),
        ("zero", "blue", 0, "its pose did not advance"),  # The zero of its odometry is its start.
        ("heading", "red", 0, "off its heading"),
        ("reverse", "red", 3, "reverse"),
        ("slip", "blue", 2, "covered under 75%"),
        ("spin", "blue", 2, "covered over 120%"),
    ],
)
def test_a_car_with_a_fault_stops_and_is_named(rig, tmp_path, fault, car, seconds, words):
    track = rig.track_in(tmp_path, "red", "green", "blue")
    run = rig.Run(track, seconds + 9, f"{car}.{fault}={seconds}")
    assert (
        list(run.supervisor.out_of_bounds) == [car] and words in run.supervisor.out_of_bounds[car]
    )
    assert not run.told[-50:, run.names.index(car)].any()
    assert distance_after(run, car, seconds) < track.blind_run
    truth = run.judged(tmp_path)
    assert not truth["contacts"] and truth["least_margin"] > 0


@pytest.mark.parametrize(
    ("bounds", "seconds"),
    [({}, 1.5), pytest.param({}, 2.5, marks=pytest.mark.slow), (UNCALIBRATED, 2.5)],
)
def test_a_blind_car_does_not_reach_a_leader_that_stands(rig, tmp_path, bounds, seconds):
    track = rig.track_in(tmp_path, cars=TWO_IN_A_ROW, **bounds)
    run = rig.Run(track, 8, "a.zero=0", f"b.freeze={seconds}")
    assert "b" in run.supervisor.blind and not run.judged(tmp_path)["contacts"]


def test_a_dead_band_that_is_not_declared_is_named(rig, tmp_path):
    run = rig.Run(rig.track_in(tmp_path, "red", **UNCALIBRATED), 6, "dead_band=0.5")
    assert "car.min_speed" in run.supervisor.out_of_bounds["red"]


@pytest.mark.parametrize(
    ("law", "min_speed", "v_max"),
    [
        ("planned", 0.5, 1.5),
        pytest.param("planned", 0.5, 0.7, marks=pytest.mark.slow),
        pytest.param("certified", 0.3, 1.0, marks=pytest.mark.slow),
    ],
)
def test_cars_with_a_dead_band_merge_without_lurching(rig, tmp_path, law, min_speed, v_max):
    limits = {"v_max": v_max, "u_max": 0.7, "u_min": -0.7, "emergency_brake": -1.2}
    keys = {"car": CAR | {"min_speed": min_speed}, "control": {"law": law, "latency": 0.15}}
    track = rig.track_in(tmp_path, "red", "green", "orange", limits=limits, **keys)
    run = rig.Run(track, 40 / v_max)
    truth = run.judged(tmp_path)
    assert truth["merges"] >= 4 and not truth["contacts"] and truth["least_margin"] > 0
    assert Status.INFEASIBLE not in run.statuses and not run.supervisor.out_of_bounds
    assert run.told[run.told > 0].min() == min_speed
    sets_off = (run.told[1:] > 0) & (run.told[:-1] == 0)
    assert sets_off.sum() <= truth["merges"] + 3


def test_a_dead_band_too_near_the_top_speed_is_refused(rig, tmp_path):
    with pytest.raises(InputError, match=r"limits.v_max must be at least 0.67 m/s"):
        rig.track_in(tmp_path, "red", car=CAR | {"min_speed": 0.5}, **UNCALIBRATED)


@pytest.mark.parametrize("dead_band", [0, 0.3, 0.5])
def test_calibration_finds_the_dead_band_and_the_timeout(rig, tmp_path, dead_band):
    faults = f"dead_band={dead_band}", f"timeout={0.25 + dead_band}"
    found = rig.calibrate(rig.track_in(tmp_path, "green"), "green", *faults)["car"]
    assert dead_band <= found["min_speed"] <= 1.2 * dead_band
    assert 0.25 + dead_band <= found["command_timeout"] <= 0.45 + dead_band


@pytest.mark.parametrize(
    ("fault", "v_max", "words"),
    [
        ("timeout=100", 1.5, "drove on for 1.. s after its commands had ceased"),
        ("dead_band=0.5", 0.5, "raise limits.v_max"),
        ("dead_band=0.5", 0.6, "calibrate with --set limits.v_max=0.9"),
        ("spin=0", 0.5, "would break limits.v_max"),
    ],
)
def test_calibration_refuses_a_car_that_cannot_be_driven(rig, tmp_path, fault, v_max, words):
    with pytest.raises(RunError, match=words):
        rig.calibrate(rig.track_in(tmp_path, "green", limits={"v_max": v_max}), "green", fault)


@pytest.mark.parametrize("is_calibrated", [pytest.param(False, marks=pytest.mark.slow), True])
def test_three_cars_cruise_round_a_small_room(rig, tmp_path, is_calibrated):
    keys = SMALL_OVAL | UNCALIBRATED
    if is_calibrated:
        keys |= rig.calibrate(rig.track_in(tmp_path, needs_room=False, **keys), "a")
    track = rig.track_in(tmp_path, **keys)
    assert track.lead and "expect 0.45 m/s" in describe(track)
    run = rig.Run(track, 60)
    truth = run.judged(tmp_path)
    assert truth["merges"] >= 6 and not truth["contacts"] and truth["least_margin"] > 0
    assert Status.INFEASIBLE not in run.statuses and not run.supervisor.out_of_bounds
    assert np.all(np.median(run.states[:, :, 3], axis=0) > 0.8 * 0.5) and truth["top_speed"] < 0.5
