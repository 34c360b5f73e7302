"""The base class of our plant nodes: the simulator, the bag player and the marshal."""

import json
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from merging_msgs.msg import LaneOrder, Order, Setup, Traffic, VehicleStates
from rclpy.duration import Duration
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock

from cav_controller.config.declarations import dotted
from cav_controller.config.errors import RunError
from cav_controller.config.parameters import WAIT_FOR
from cav_controller.config.settings import Settings
from cav_controller.law.model import TIME_TOLERANCE
from cav_controller.ros.main_node import TICK, TICKS_A_SECOND, WARN, MainNode
from cav_controller.ros.messages import stamp_of
from cav_controller.ros.protocols import protocol_of
from cav_controller.ros.topic_table import (
    CLOCK,
    DIAGNOSTICS,
    GUIDANCE,
    ORDER,
    PLAN,
    SETUP,
    STATES,
    TRAFFIC,
    USER_CODE,
)
from cav_controller.ros.topics import EVERY, LATCHED, NEWEST, publisher, subscribe
from cav_controller.ros.wire import seconds

from ..inputs.options import text_option
from ..inputs.scenario import DECLARATIONS, Scenario, without_local_paths
from ..results.overruling import CodeReport

_HANDOFF = text_option("Internal: a launcher's file, which is removed at the first step.")
_OPTIONAL_NODES = {"markers", "viewer"}
_STARTUP_TICKS = 10 * TICKS_A_SECOND  # after this, warn and stop waiting for optional nodes
CLOCK_PERIOD = 0.02  # s of wall-clock time; a faster /clock only burdens its subscribers
_SETUP_PERIOD = 1.0  # s of plant time
_REPEAT_AFTER = 5  # ticks without an answer, after which a lockstep step is announced again
_LONGEST_STEP = 60.0  # s


class PlantNode(MainNode):
    """A plant node. It publishes the setup, the states and /clock.

    It calls `start` once every node that its `wait_for` parameter names has reported ready.
    """

    def __init__(self, name: str, wait_for: str, owns_clock: bool = True) -> None:
        super().__init__(name)
        self.is_ready = True
        self.has_started = False
        self.states = publisher(self, STATES)
        self.traffic: Any = None  # Only an on-ramp has this publisher.
        self.awaits_guidance = False
        self._setup = publisher(self, SETUP)
        self._clock_publisher = publisher(self, CLOCK) if owns_clock else None
        self._setup_message = Setup()
        self._clock_due = 0.0
        self._announced_at = 0
        self.code = CodeReport()
        subscribe(self, USER_CODE, self._on_code, LATCHED)
        self._orders: Any = None
        self._newest_order = b""
        self._awaited = set(self.option("wait_for", replace(WAIT_FOR, default=wait_for)))
        self.handoff = self.option("handoff", _HANDOFF)
        self._health_reports = subscribe(self, DIAGNOSTICS, self._on_health, EVERY)

    def start(self) -> None:
        """Make the first step. This is called once all awaited nodes are ready."""
        raise NotImplementedError

    def announce(self, scenario: Scenario, lockstep: bool, speed: float) -> None:
        values = without_local_paths(scenario)
        self._setup_message = Setup(
            run=uuid.uuid4().hex, scenario=json.dumps(values), lockstep=lockstep, speed=speed
        )
        self.is_lockstep = lockstep
        self.show(dotted(values), DECLARATIONS)
        self._publish_setup()
        protocol = protocol_of(Settings.read(values))
        if protocol.traffic:
            self.traffic = self.traffic or publisher(self, TRAFFIC)
        elif protocol.orders is PLAN and not self._orders:
            self._orders = subscribe(self, ORDER, self._keep_order, NEWEST, raw=True)

    def when_guided(self, proceed: Callable[[], None]) -> None:
        """In lockstep on an on-ramp: have `proceed` called when `awaits_guidance` ends.

        A step in which no vehicle is ours brings no command. It waits for the coordinator's
        guidance instead, or the plant would run away from the other nodes.
        """

        def on_guidance(data: bytes) -> None:
            if self.awaits_guidance:
                stamp = seconds(deserialize_message(data, LaneOrder).stamp)
                if abs(stamp - self.plant_time) < TIME_TOLERANCE:
                    self.awaits_guidance = False
                    proceed()

        subscribe(self, GUIDANCE, on_guidance, EVERY, raw=True)

    @property
    def run_id(self) -> str:
        return str(self._setup_message.run)

    def _on_code(self, message: Any) -> None:
        self.code = self.code.joined(message)

    def _keep_order(self, data: bytes) -> None:
        self._newest_order = data

    def planned_order(self) -> list[int]:
        """Return the vehicles in the order that the coordinator wants, if it chooses one."""
        places = deserialize_message(self._newest_order, Order).places if self._newest_order else []
        return [place.state.vehicle for place in places]

    def set_time(self, plant_time: float) -> None:
        self.plant_time = plant_time
        # Repeat the setup by plant time too, so that a bag played from the middle soon has one.
        if abs(plant_time - seconds(self._setup_message.stamp)) > _SETUP_PERIOD - TIME_TOLERANCE:
            self._publish_setup()
        if self._clock_publisher and time.monotonic() >= self._clock_due:
            self._clock_due = time.monotonic() + CLOCK_PERIOD
            self._clock_publisher.publish(Clock(clock=stamp_of(plant_time)))

    def announce_step(self, states: VehicleStates | bytes, traffic: Any = None) -> None:
        self._announced, self._announced_at = (states, traffic), self.ticks
        self._publish_step(states, traffic)

    def _publish_step(self, states: VehicleStates | bytes, traffic: Any) -> None:
        self.states.publish(states)
        if self.traffic:
            self.traffic.publish(traffic)

    def repeat_step(self) -> None:
        """Publish an unanswered lockstep step again, in case a node has restarted.

        Call this at each tick until the step is answered. It gives up after `_LONGEST_STEP`.
        """
        waited = self.ticks - self._announced_at
        if waited * TICK > _LONGEST_STEP:
            raise RunError(f"the controllers have not answered for {_LONGEST_STEP:g} s")
        if waited and waited % _REPEAT_AFTER == 0:
            self._publish_step(*self._announced)

    def tick(self) -> None:
        super().tick()
        if self.ticks % TICKS_A_SECOND == 0:
            self._publish_setup()
        if self.has_started:
            return
        if self._awaited:
            # These empty states pass through the graph, and show each node that its input works.
            stamp = stamp_of(self.plant_time)
            self._publish_step(VehicleStates(stamp=stamp), Traffic(stamp=stamp))
            if self.ticks > _STARTUP_TICKS:
                self.report_problem(WARN, f"waiting for: {', '.join(sorted(self._awaited))}")
                self._awaited -= _OPTIONAL_NODES
        else:
            self.has_started = True
            self.destroy_subscription(self._health_reports)
            if self.handoff:
                Path(self.handoff).unlink(missing_ok=True)
            self.start()

    def announce_end(self) -> None:
        """Tell the others that the run is over."""
        if self._clock_publisher:
            self._clock_publisher.publish(Clock(clock=stamp_of(self.plant_time)))
        self._setup_message.finished = True
        self._publish_setup()
        for sender in self.publishers:
            sender.wait_for_all_acked(Duration(seconds=0.2))

    def _publish_setup(self) -> None:
        self._setup_message.stamp = stamp_of(self.plant_time)
        self._setup.publish(self._setup_message)

    def _on_health(self, message: DiagnosticArray) -> None:
        self._awaited = self.not_yet_heard(self._awaited, message, ready_only=True)
