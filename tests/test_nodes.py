"""The real coordinator and controllers, against a plant that misbehaves."""

import copy
import json
import math
import re
from collections import Counter

import pytest

from cav_controller.ros.topic_table import COMMANDS, ORDER, QP, SETUP, STATES
from cav_controller.ros.wire import seconds
from harness import DENSE, ENDLESS, settings
from merging_sim.stored.record import read_folder

pytestmark = pytest.mark.ros


class Plant:
    """Two vehicles at 15 m/s. Its states are best effort, as a robot's often are."""

    def __init__(self, watcher, dt=0.1, speed=1.0):
        from merging_msgs.msg import Setup, VehicleStates
        from rclpy.qos import qos_profile_sensor_data

        from cav_controller.ros.topics import publisher

        self.step, self.stride, self.spoil, self._dt = 0, 1, lambda cars: None, dt
        self._states = watcher.node.create_publisher(
            VehicleStates, STATES.name, qos_profile_sensor_data
        )
        self.setup = publisher(watcher.node, SETUP)
        scenario = {"road": {"length": 9000}, "control": {"dt": dt}}
        self.setup.publish(Setup(scenario=json.dumps(scenario), speed=speed))
        watcher.node.create_timer(0.1, self._tick)

    def _tick(self):
        from merging_msgs.msg import VehicleState, VehicleStates

        from cav_controller.ros.messages import stamp_of

        time = self.step * self._dt
        cars = [
            VehicleState(
                vehicle=n,
                time=time,
                position=x + 15 * time,
                speed=15.0,
                in_zone=True,
                entry_speed=15.0,
            )
            for n, x in ((7, 80.0), (8, 0.0))
        ]
        self.spoil(cars)
        self._states.publish(VehicleStates(stamp=stamp_of(time), vehicles=cars))
        self.step += self.stride


@pytest.fixture
def graph(cavmerge, probe, domain):
    job = cavmerge("run", "--only", "coordinator,controllers", ROS_DOMAIN_ID=str(domain))
    watcher = probe(domain)
    plant, steps = Plant(watcher), watcher.listen(QP)
    watcher.until(lambda: any(step.vehicle == 8 for step in steps), "commands")
    return job, watcher, plant, steps


def test_nan_and_nonsense_are_dropped_with_one_warning_and_control_goes_on(graph):
    from merging_msgs.msg import Setup

    job, watcher, plant, steps = graph
    faults = [("position", math.nan), ("speed", 1e9), ("road", 9), ("vehicle", 8), ("time", 1e9)]
    left = list(faults)
    plant.spoil = lambda cars: left and setattr(cars[0], *left.pop())
    watcher.until(lambda: not left, "the bad states to be sent")
    plant.setup.publish(Setup(scenario='{"control": {"dt": -1}}'))
    after = plant.step * 0.1
    watcher.until(lambda: watcher.health("coordinator")["dropped messages"] >= 2, "the drops")
    watcher.until(lambda: steps[-1].time > after + 0.5, "control to go on")
    assert (
        job.output.count("[coordinator] dropped") == job.output.count("[controllers] dropped") == 1
    )
    assert re.search(r"dropped states: vehicle 7 has \w+ = \S+, outside \[", job.output)
    assert all(math.isfinite(step.acceleration) for step in steps)
    assert {step.ahead.vehicle for step in steps if step.vehicle == 8} == {7}


def test_late_and_nonsensical_orders_change_nothing(graph):
    from cav_controller.ros.topics import publisher

    _, watcher, plant, steps = graph
    orders, sender = watcher.listen(ORDER), publisher(watcher.node, ORDER)
    watcher.until(lambda: orders and sender.get_subscription_count() > 1, "orders")
    # An order is late only once the controllers have acted on a newer one.
    order = orders[0]
    sent = seconds(order.stamp)
    watcher.until(lambda: any(one.vehicle == 8 and one.ahead.time > sent for one in steps), "news")

    def interfere(_):
        order.places[1].ahead.vehicle = -1
        order.places[0].state.speed = math.inf if plant.step % 2 else 15.0
        sender.publish(order)

    plant.spoil = interfere
    watcher.until(lambda: watcher.health("controllers")["dropped messages"] > 2, "the drops")
    assert {step.ahead.vehicle for step in steps if step.vehicle == 8} == {7}


def test_the_next_step_is_decided_as_soon_as_its_order_comes(cavmerge, probe, domain):
    cavmerge("run", "--only", "coordinator,controllers", ROS_DOMAIN_ID=str(domain))
    watcher = probe(domain)
    # Half a step is 250 s, which is longer than the test waits.
    plant, steps = Plant(watcher, dt=0.5, speed=0.001), watcher.listen(QP)
    plant.stride = 0

    def is_decided(step):
        return any(one.vehicle == 8 and one.time == step / 2 for one in steps)

    for plant.step in range(6):
        watcher.until(lambda: is_decided(plant.step + 1), "the next step's command")
    ages = [one.time - one.ahead.time for one in steps if one.vehicle == 8]
    assert ages == [0] + [0.5] * 6


def order_of(cars):
    """Return an order in which no car has a predecessor."""
    from merging_msgs.msg import Order, Place

    from cav_controller.ros.messages import stamp_of

    places = [Place(state=car) for car in cars]
    for place in places:
        place.ahead.vehicle = place.merging.vehicle = -1
    return Order(stamp=stamp_of(cars[0].time), places=places)


@pytest.mark.parametrize("lag", [3, None])
def test_the_timer_decides_while_orders_lag_or_stay_away(cavmerge, probe, domain, lag):
    from cav_controller.ros.topics import publisher

    cavmerge("run", "--only", "controllers", ROS_DOMAIN_ID=str(domain))
    watcher = probe(domain)
    plant, steps, orders = Plant(watcher), watcher.listen(QP), []
    sender = publisher(watcher.node, ORDER)

    def coordinate(cars):
        orders.append(order_of(cars[:1]))
        if len(orders) > 3 and (lag or not steps):
            sender.publish(orders[-1 - (lag or 0)])

    plant.spoil = coordinate
    watcher.until(lambda: steps, "a command")
    later = plant.step * 0.1 + 1
    watcher.until(
        lambda: sum(one.time > later and one.age > 0.05 for one in steps) > 5,
        "commands that are decided before their steps",
    )
    assert {one.vehicle for one in steps} == {7}


def test_a_late_order_does_not_bring_back_a_vehicle_that_has_left(cavmerge, probe, domain):
    from cav_controller.ros.topics import publisher

    cavmerge("run", "--only", "controllers", ROS_DOMAIN_ID=str(domain))
    watcher = probe(domain)
    plant, steps, orders = Plant(watcher), watcher.listen(QP), []
    sender, leaves_at = publisher(watcher.node, ORDER), math.inf

    def coordinate(cars):
        if cars[0].time >= leaves_at:
            cars.pop()
        orders.append(order_of(cars))
        if len(orders) > 3:
            sender.publish(orders[-4])

    plant.spoil = coordinate
    watcher.until(lambda: sum(one.vehicle == 8 for one in steps) > 10, "commands")
    leaves_at = plant.step * 0.1
    watcher.until(lambda: steps[-1].time > leaves_at + 1, "the other vehicle to drive on")
    decided = [round(one.time / 0.1) for one in steps if one.vehicle == 8]
    assert len(decided) == len(set(decided))


# A policy is called within each solve, so this one can note which callback the solve is in.
SPY = """
import traceback

def note_callback(now):
    names = {frame.f_code.co_name for frame, _ in traceback.walk_stack(None)}
    with open("callbacks", "a") as file:
        print("+".join(sorted(names & {"_on_timer", "_on_order", "_on_turn"})), file=file)
    return 0.0
"""


@pytest.fixture
def spy(tmp_path):
    """Return the options that add the spy, and a function that counts the solves by callback."""
    (tmp_path / "spy.py").write_text(SPY)
    (notes := tmp_path / "callbacks").touch()
    return ("--policy", "spy.py:note_callback"), lambda: Counter(notes.read_text().split("\n")[:-1])


@pytest.mark.parametrize(("vehicles", "callback"), [(2, "_on_timer"), (51, "_on_order")])
def test_timers_solve_when_the_order_comes_unless_the_host_is_crowded(
    cavmerge, probe, domain, spy, vehicles, callback
):
    options, solves = spy
    cavmerge("run", "--only", "coordinator,controllers", *options, ROS_DOMAIN_ID=str(domain))
    watcher = probe(domain)
    # Half a step is 250 s, so no timer fires unless it is brought forward.
    plant = Plant(watcher, dt=0.5, speed=0.001)
    plant.stride = 0

    def add_leaders(cars):
        for n in range(2, vehicles):
            cars.append(copy.copy(cars[0]))
            cars[-1].vehicle, cars[-1].position = 7 + n, cars[0].position + 80 * n
            cars[-1].arrival_time = -float(n)

    plant.spoil = add_leaders
    for plant.step in range(3):
        watcher.until(lambda: solves().total() >= vehicles * (plant.step + 2), "the next step")
    assert solves() == {callback: 4 * vehicles}


@pytest.mark.slow
def test_timers_do_every_solve_in_lockstep(cavmerge, spy, tmp_path):
    options, solves = spy
    short = settings(road__length=100, traffic__vehicles=3)
    arguments = ("run", *DENSE, *short, *options, "--lockstep", "--out", "run")
    cavmerge(*arguments).finish()
    assert solves() == {"_on_timer": len(read_folder(tmp_path / "run").rows)}


def test_nodes_forget_the_future_when_time_jumps_back(graph):
    _, watcher, plant, steps = graph
    plant.step = 3000
    watcher.until(lambda: steps[-1].time > 300.3, "the jump forwards")
    plant.step = 10
    step = watcher.until(
        lambda: steps[-1].vehicle == 8 and steps[-1].time < 200 and steps[-1], "the jump back"
    )
    assert step.ahead.time <= step.time
    assert step.position == pytest.approx(15 * step.time, abs=1)


def test_a_plant_that_breaks_an_assumption_is_reported_and_overspeed_is_braked(graph):
    _, watcher, plant, steps = graph
    plant.step = 100
    plant.spoil = lambda cars: setattr(cars[0], "time", 1.0)
    watcher.until(
        lambda: "s older than its message" in watcher.health("coordinator")["message"], "it"
    )
    plant.spoil = lambda cars: setattr(cars[0], "speed", 33.0)
    watcher.until(lambda: "7 is at 33 m/s" in watcher.health("coordinator")["message"], "overspeed")
    seen = watcher.until(lambda: [s for s in steps if s.vehicle == 7 and s.speed > 32], "its QP")
    assert {step.acceleration for step in seen} == {-2}
    plant.spoil = lambda cars: setattr(cars[0], "min_acceleration", -1.0)
    watcher.until(
        lambda: "vehicle 7 brakes at only -1" in watcher.health("coordinator")["message"], "it"
    )


def test_the_simulator_drops_bad_commands_and_names_a_publisher_that_it_cannot_hear(
    cavmerge, probe
):
    from merging_msgs.msg import Command
    from rclpy.qos import qos_profile_sensor_data

    from cav_controller.ros.messages import stamp_of
    from cav_controller.ros.topics import publisher

    job = cavmerge("run", *ENDLESS)
    watcher = probe(job.domain)
    states, sender = watcher.listen(STATES), publisher(watcher.node, COMMANDS)
    bad = Command(valid_until=stamp_of(1000), acceleration=math.nan)
    timer = watcher.node.create_timer(0.05, lambda: sender.publish(bad))
    watcher.until(lambda: states and watcher.health("simulator")["dropped messages"], "the drops")
    later = max(3, seconds(states[-1].stamp) + 0.5)
    watcher.until(lambda: seconds(states[-1].stamp) > later, "traffic")
    assert all(math.isfinite(car.position) for car in states[-1].vehicles)
    timer.cancel()
    watcher.node.create_publisher(Command, COMMANDS.name, qos_profile_sensor_data)
    message = "probe cannot be heard on /merge/commands"
    watcher.until(lambda: message in watcher.health("simulator")["message"], "the mismatch")
