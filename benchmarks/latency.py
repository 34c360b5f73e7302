"""Time one lockstep step, from the states to the last vehicle's command and QP report.

graph.py uses this for two kinds of graph. "ours" is the real coordinator and host. "empty" is nodes
that compute nothing, and pass ready-made messages of the same types on the same topics.
"""

import os
import subprocess
import sys
import time
from statistics import median
from typing import Any

import rclpy
from merging_msgs.msg import Command, Order, Place, QpStep, Setup, VehicleState, VehicleStates
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from cav_controller.ros.main_node import steady_timer
from cav_controller.ros.messages import stamp_of
from cav_controller.ros.topic_table import COMMANDS, ORDER, QP, SETUP, STATES, TURN
from cav_controller.ros.topics import EVERY, NEWEST, publisher, subscribe
from merging_sim.graph.description import ExitPolicy, Process
from merging_sim.graph.domain import claim_domain
from merging_sim.graph.runner import command_line

WARM_UP, STEPS = 10, 60


def empty_coordinator(node: Node, vehicles: int) -> list[Node]:
    order, turn = publisher(node, ORDER), publisher(node, TURN)
    places = [Place(index=number) for number in range(vehicles)]
    whole, turns = Order(places=places), [Order(places=[place]) for place in places]

    def on_states(_: Any) -> None:
        order.publish(whole)
        turn.publish(turns[0])

    def on_command(command: Command) -> None:
        if command.vehicle + 1 < vehicles:
            turn.publish(turns[command.vehicle + 1])

    subscribe(node, STATES, on_states, NEWEST)
    subscribe(node, COMMANDS, on_command, EVERY)
    return [node]


def empty_host(node: Node, vehicles: int) -> list[Node]:
    nodes = [Node(f"empty_{number}") for number in range(vehicles)]
    replies = [
        [
            (publisher(one, COMMANDS), Command(vehicle=number)),
            (publisher(one, QP), QpStep(vehicle=number)),
        ]
        for number, one in enumerate(nodes)
    ]

    def on_turn(turn: Order) -> None:
        for sender, message in replies[turn.places[0].index]:
            sender.publish(message)

    subscribe(node, TURN, on_turn, EVERY)
    return [node, *nodes]


def serve(executable: str, vehicles: int) -> None:
    rclpy.init()
    first, *_idle = {"coordinator": empty_coordinator, "host": empty_host}[executable](
        Node(executable), vehicles
    )
    rclpy.spin(first)


def _commands(kind: str, vehicles: int) -> list[list[str]]:
    packages = {"coordinator": "merging_coordinator", "host": "cav_controller"}
    if kind == "ours":
        return [
            command_line(Process(executable, package, executable, ExitPolicy.RESTARTS))
            for executable, package in packages.items()
        ]
    return [[sys.executable, __file__, executable, str(vehicles)] for executable in packages]


def _time_steps(vehicles: int) -> list[float]:
    node, times = Node("plant"), []
    answers: set[tuple[str, int]] = set()
    setup, states = publisher(node, SETUP), publisher(node, STATES)
    for topic in (COMMANDS, QP):
        subscribe(node, topic, lambda m, name=topic.name: answers.add((name, m.vehicle)), EVERY)
    steady_timer(node, 0.5, lambda: None)
    setup.publish(Setup(lockstep=True, scenario='{"road": {"length": 4000}}'))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while len(times) < WARM_UP + STEPS:
        now = 0.1 * len(times)
        cars = [
            VehicleState(
                vehicle=n,
                road=n % 2,
                time=now,
                position=45.0 * (vehicles - n) + 20 * now,
                speed=20.0,
                in_zone=True,
                entry_speed=20.0,
            )
            for n in range(vehicles)
        ]
        message, started = VehicleStates(stamp=stamp_of(now), vehicles=cars), time.perf_counter()
        answers.clear()
        states.publish(message)
        while len(answers) < 2 * vehicles and time.perf_counter() < started + 1.5:
            executor.spin_once()
        if len(answers) == 2 * vehicles:
            times.append(time.perf_counter() - started)
        elif len(times) > WARM_UP:
            raise SystemExit("a step was not answered")
    node.destroy_node()
    return times[WARM_UP:]


def step_latency(kind: str, vehicles: int) -> float:
    """Return the median time of a step, in seconds."""
    os.environ["ROS_DOMAIN_ID"] = str(next(filter(claim_domain, range(50, 101))))
    children = [subprocess.Popen(command) for command in _commands(kind, vehicles)]
    rclpy.init()
    try:
        return median(_time_steps(vehicles))
    finally:
        rclpy.shutdown()
        for child in children:
            child.kill()
            child.wait()


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]))
