"""Which callbacks a process serves, and in which order."""

import math

import pytest

from cav_controller.ros.topic_table import COMMANDS
from harness import wait_until

pytestmark = [pytest.mark.ros, pytest.mark.releases]


@pytest.fixture
def spin(probe):
    """Return a function that starts a spinner, which is closed before its nodes are."""
    from cav_controller.ros.spinner import Spinner

    started = []

    def start(*nodes):
        started.append(Spinner(list(nodes)))
        started[-1].start()
        return started[-1]

    yield start
    for spinner in started:
        spinner.close()


def queue_commands(watcher, count):
    """Return a list that fills with these commands as they are read."""
    from merging_msgs.msg import Command

    from cav_controller.ros.topics import publisher

    heard, sender = watcher.listen(COMMANDS), publisher(watcher.node, COMMANDS)
    watcher.until(sender.get_subscription_count, "a match")
    for vehicle in range(count):
        sender.publish(Command(vehicle=vehicle))
    assert sender.wait_for_all_acked()
    return heard


def test_a_timer_can_catch_up_on_all_commands_that_wait(probe, domain, spin):
    watcher = probe(domain)
    heard, spinner = queue_commands(watcher, 300), spin(watcher.node)
    assert not spinner.catch_up(0)  # out of time, as under a flood
    assert len(heard) == 1
    assert spinner.catch_up(math.inf)
    assert [command.vehicle for command in heard] == list(range(300))


def test_a_waiting_message_is_read_before_a_timer_that_is_due(probe, domain, spin):
    watcher = probe(domain)
    heard, known = queue_commands(watcher, 1), []
    timer = watcher.node.create_timer(0.001, lambda: known.append(len(heard)))
    wait_until(timer.is_ready, "the timer to be due")
    wait_until(lambda: known, "the timer", spin(watcher.node).spin_once)
    assert known == [1]


def test_urgent_timers_fire_in_their_order_before_the_next_message(probe, domain, spin):
    from cav_controller.ros.topics import EVERY, subscribe

    watcher, served = probe(domain), []
    node, spinner = watcher.node, spin(watcher.node)

    def fire(name):
        served.append(name)
        timers[name].cancel()

    def bring_forward(command):
        for name in "ba":
            timers[name].reset()
            spinner.serve_next(timers[name])
        served.append(command.vehicle)

    timers = {name: node.create_timer(0, lambda name=name: fire(name)) for name in "ab"}
    for timer in timers.values():
        timer.cancel()
    node.create_timer(0.1, lambda: None)  # so that no wait is endless
    subscribe(node, COMMANDS, bring_forward, EVERY)
    queue_commands(watcher, 3)
    wait_until(lambda: len(served) >= 9, "all callbacks", spinner.spin_once)
    assert served == [0, "b", "a", 1, "b", "a", 2, "b", "a"]


def test_each_running_timer_of_the_other_nodes_fires(probe, domain, spin):
    import rclpy

    first, fired = probe(domain).node, set()
    first.create_timer(0.1, lambda: None)  # so that no wait is endless
    others = [rclpy.create_node(f"other_{n}", context=first.context) for n in range(4)]
    timers = [
        node.create_timer(period, lambda period=period: fired.add(period))
        for node, period in zip(others, (0.001, 0.002, 0.25, 1e6), strict=True)
    ]
    timers[0].cancel()
    wait_until(lambda: 0.25 in fired, "the slower timer", spin(first, *others).spin_once)
    assert fired == {0.002, 0.25}
