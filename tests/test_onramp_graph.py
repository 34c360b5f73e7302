"""The on-ramp through the real nodes."""

import json
import math
import os
import shutil
import signal
from importlib.util import find_spec

import pytest

from cav_controller.lane_driver import LaneDriver
from cav_controller.law.lanes.guidance import NO_GUIDANCE, Guidance, Limits, Plan
from cav_controller.law.model import Measurement, Status
from cav_controller.law.qp import solve_exactly
from cav_controller.road.map import MAIN, NO_LANE, RAMP
from cav_controller.ros.lane_wire import LaneSanity, guidance_in
from cav_controller.ros.topic_table import COMMANDS, GUIDANCE, TRAFFIC
from harness import settings
from merging_coordinator.trusted.assumptions import broken_assumption
from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.survey import surveyed

KEYS = {
    "road__length": 450,
    "road__ramp_length": 200,
    "road__downstream": 120,
    "traffic__vehicles": 8,
    "traffic__ramp_rate": 1500,
    "traffic__automated": 0.8,
    "control__solver": "exact",
    "control__dt": 0.4,
}
SMALL = ["onramp", *settings(**KEYS)]
FAULTS = settings(
    network__delay=0.1,
    network__jitter=0.2,
    network__loss=0.2,
    noise__position=0.1,
    noise__speed=0.05,
    noise__acceleration=0.05,
)
# Every value of the observation tells on this policy's wish, and so does the road.
MODEL = """\
class Model:
    def predict(self, seen, deterministic):
        return 0.5 + seen.sum() % 0.1, None

def policy(now):
    return now.wish_of(Model()) if now.road == "ramp" else now.nominal + 0.1
"""
TRUCK = Limits(accel=0.6, decel=3.0, tau=1.5, min_gap=2.5, length=12.0, top=25.0, top_ahead=25.0)


def alone(time=0.0, lane=MAIN):
    facts = NO_GUIDANCE.facts._replace(time=time, lane=lane, own=TRUCK)
    return Guidance(facts, Plan(0.0, math.nan, 0.0, 1.5))


@pytest.fixture(scope="module")
def agreed():
    keys = {key.replace("__", "."): value for key, value in KEYS.items()}
    return surveyed(Trial(load_scenario("onramp", keys))).settings


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def assert_is_safe(summary):
    assert summary["complete"]
    assert summary["lane_changes"] > 0 or summary["merges"][0]["kind"] == "roundabout"
    assert summary["short_gaps_by_ours"] == summary["infeasible_steps"] == 0
    assert summary["sumo_collisions"] == 0


@pytest.mark.ros
@pytest.mark.parametrize("options", [[], [*FAULTS, "--policy", "model.py:policy"]])
def test_lockstep_equals_sim(cavmerge, tmp_path, options):
    (tmp_path / "model.py").write_text(MODEL)
    assert "WARN" not in cavmerge("run", *SMALL, *options, "--lockstep", "--out", "run").finish()
    cavmerge.here("sim", *SMALL, *options, "--out", "sim")
    for name in ("trajectories.csv", "vehicles.csv"):
        assert (tmp_path / "run" / name).read_text() == (tmp_path / "sim" / name).read_text()
    assert_is_safe(summary_in(tmp_path / "run"))


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.parametrize("name", ["corridor", "roundabout"])
def test_a_whole_network_runs_as_nodes_and_its_bag_verifies(cavmerge, tmp_path, name):
    keys = settings(
        traffic__vehicles=6, traffic__automated=0.7, control__dt=1, control__solver="exact"
    )
    cavmerge("run", name, *keys, "--lockstep", "--out", "run", "--record", "bag").finish()
    cavmerge.here("sim", name, *keys, "--out", "sim")
    assert summary_in(tmp_path / "run")["merges"] == summary_in(tmp_path / "sim")["merges"]
    assert_is_safe(summary_in(tmp_path / "run"))
    assert "commands follow from their inputs" in cavmerge.here("verify", "--strict", "bag")


@pytest.mark.ros
@pytest.mark.slow
def test_the_host_and_the_coordinator_restart_without_a_short_gap(cavmerge, tmp_path, watch):
    job = cavmerge("run", *SMALL, *FAULTS, "--speed", "4", "--out", "run", "--record", "bag")
    watcher = watch(job)
    commands = watcher.listen(COMMANDS)
    for name, count in (("coordinator", 20), ("controllers", 120)):
        watcher.until(lambda count=count: len(commands) > count, "commands")
        os.kill(job.pids[name], signal.SIGKILL)
    job.finish()
    summary = summary_in(tmp_path / "run")
    assert_is_safe(summary)
    assert summary["missed_steps"] > 0
    assert " is safe, and " in cavmerge.here("verify", "bag")  # A killed host may lose a message.


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.parametrize("by_launch", [False, True])
def test_a_single_host_equals_sim(cavmerge, tmp_path, by_launch):
    if by_launch and not (shutil.which("ros2") and find_spec("launch_ros")):
        pytest.skip("ros2 launch comes with a ROS 2 installation, and is not among the wheels")
    cavmerge.here("sim", *SMALL, "--out", "sim")
    rows = [line.split(",") for line in (tmp_path / "sim/vehicles.csv").read_text().splitlines()]
    driven = next(row[0] for row in rows[1:] if int(row[rows[0].index("steps")]))
    if by_launch:
        arguments = ("scenario:=sim", "lockstep:=true", f"skip:={driven}", "out:=run")
        job = cavmerge.start("ros2", "launch", "merging_sim", "merge.launch.py", *arguments)
    else:
        job = cavmerge("run", "sim", "--lockstep", "--skip", driven, "--out", "run")
    single = cavmerge.executable("cav_controller", "controller", job.domain, vehicle=driven)
    job.finish()
    single.finish()
    steps = (tmp_path / "sim/trajectories.csv").read_text()
    assert (tmp_path / "run/trajectories.csv").read_text() == steps


@pytest.mark.ros
@pytest.mark.slow
def test_a_vehicle_that_is_handed_over_again_starts_afresh(cavmerge, probe, domain, agreed):
    from dataclasses import asdict

    from merging_msgs.msg import RoadUser, Setup, Traffic, VehicleState, VehicleStates

    from cav_controller.ros.messages import stamp_of
    from cav_controller.ros.topic_table import QP_CONTEXT, SETUP, STATES
    from cav_controller.ros.topics import publisher

    cavmerge.executable("merging_coordinator", "coordinator", domain)
    cavmerge.executable("cav_controller", "host", domain)
    plant = probe(domain)
    scenario = {name: asdict(getattr(agreed, name)) for name in ("road", "limits", "control")}
    scenario["network"], scenario["control"]["dt"] = {"delay": 1.0}, 0.2
    send = {topic: publisher(plant.node, topic).publish for topic in (SETUP, STATES, TRAFFIC)}
    send[SETUP](Setup(run="one", scenario=json.dumps(scenario), lockstep=True))
    orders, contexts = plant.listen(GUIDANCE), plant.listen(QP_CONTEXT)

    def step(time, handed_over, speed):
        """Announce a step until it is answered. Return its guidance's time and filtered speed."""
        stamp, motion = stamp_of(time), {"position": 100.0, "speed": speed}
        state = VehicleState(time=time, in_zone=True, entry_time=handed_over, **motion)
        user = RoadUser(driver=RoadUser.DRIVER_OURS, also=NO_LANE, **motion, **TRUCK._asdict())

        def is_answered():
            send[STATES](VehicleStates(stamp=stamp, vehicles=[state]))
            send[TRAFFIC](Traffic(stamp=stamp, users=[user]))
            return all(heard and heard[-1].stamp == stamp for heard in (orders, contexts))

        plant.until(is_answered, "the decision")
        return orders[-1].places[0].guidance.time, contexts[-1].own.speed

    assert step(0.0, 0.0, 20.0) == (0.0, 20.0)
    assert step(0.2, 0.0, 20.0)[0] == 0.0
    assert step(0.4, 0.4, 10.0) == (0.4, 10.0)


def test_after_a_restart_guidance_from_before_a_possible_lane_change_is_ignored(agreed):
    own = Measurement(1.0, 100.0, 20.0, True, 0.0, 20.0)
    for made, is_followed in ((0.8, False), (1.0, True)):
        driver = LaneDriver(agreed.parameters, solve_exactly, own, silent_until=1.0)
        driver.guide(alone(made, RAMP))
        assert (driver.step_in_turn().step.decision.status != Status.MISSED) == is_followed


@pytest.mark.parametrize("is_held", [False, True])
def test_a_slow_truck_counts_as_ignored_only_if_it_is_held(agreed, is_held):
    own, dt = Measurement(0.0, 100.0, 0.0, True, 0.0, 0.0), agreed.control.dt
    driver, alarms = LaneDriver(agreed.parameters, solve_exactly, own), 0
    for step in range(1, 150):
        driver.guide(alone(own.time))
        u = driver.step_in_turn().step.decision.u
        driver.measure(own := own._replace(time=step * dt, v=0.0 if is_held else own.v + u * dt))
        alarms += driver.is_ignored
    assert bool(alarms) == is_held


@pytest.mark.ros
def test_a_vehicle_may_have_limits_of_its_own(agreed):
    from builtin_interfaces.msg import Time
    from merging_msgs.msg import Command, VehicleState, VehicleStates

    state = VehicleState(position=500.0, speed=70.0, min_acceleration=-3.0)
    assert broken_assumption(agreed, state, 0.0, are_alike=False) is None
    assert LaneSanity(agreed).fault_in_states(VehicleStates(vehicles=[state])) is None
    for u, is_sane in ((-9.0, True), (3.5, True), (math.nan, False)):
        command = Command(valid_until=Time(sec=1), acceleration=u)
        assert (LaneSanity(agreed).fault_in_command(command) is None) == is_sane


@pytest.mark.ros
def test_nan_and_nonsense_in_the_new_messages_are_named(agreed):
    from merging_msgs.msg import LaneOrder, LanePlace, LaneStep, RoadUser, Traffic

    from cav_controller.ros.messages import fill_guidance

    def traffic(**changes):
        users = [RoadUser(**TRUCK._asdict()), RoadUser(vehicle=1, slot=1, **TRUCK._asdict())]
        for field, value in changes.items():
            setattr(users[1], field, value)
        return LaneSanity(agreed).fault_in_traffic(Traffic(users=users))

    def order(**changes):
        fill_guidance((place := LanePlace()).guidance, alone())
        assert guidance_in(place.guidance).facts == alone().facts
        for field, value in changes.items():
            setattr(place.guidance, field, value)
        return LaneSanity(agreed).fault_in_lane_order(LaneOrder(places=[place]))

    assert traffic() is order() is None
    for field, value in {"position": math.nan, "decel": 0.0, "slot": 0, "lane": -1}.items():
        assert field in traffic(**{field: value})
    assert "listed after" in traffic(position=1.0)
    for field, value in {"tau": math.nan, "time": 1.0, "target": 7, "plan_time": math.inf}.items():
        assert field in order(**{field: value})
    assert "change" in LaneSanity(agreed).fault_in_lane_step(LaneStep(change=300))
