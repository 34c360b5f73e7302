"""What the simulator and the bag player share: they announce a run, and start it when all can hear."""

import json
import time
import uuid
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from merging_msgs.msg import Setup, VehicleStates
from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock

from cav_controller.declarations import Choice, Declaration, Several
from cav_controller.ros.messages import stamp_of
from cav_controller.ros.role import HARDWARE_ID, STARTING, TICKS_A_SECOND, WARN, Role
from cav_controller.ros.topics import EVERY, publisher, subscribe
from cav_controller.topic_table import CLOCK, DIAGNOSTICS, SETUP, STATES

from ..scenario import Scenario

WAIT_FOR = Declaration(
    "coordinator,controllers",
    Several(Choice(("coordinator", "controllers", "recorder", "viewer"))),
    "",
    "Roles that must be ready before the first step.",
)
CLOCK_PERIOD = 0.02  # s of wall-clock time; a faster /clock only burdens its subscribers
REPEAT_AFTER = 0.5  # s without an answer, after which a lockstep step is announced again


class Source(Role):
    """Publishes the setup, the states and /clock."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.is_ready = True
        self.has_started = False
        self.states = publisher(self, STATES)
        self._setup, self._clock_publisher = publisher(self, SETUP), publisher(self, CLOCK)
        self._setup_message = Setup()
        self._clock_due = 0.0
        self._awaited = set(self.option("wait_for", WAIT_FOR))
        self._health_reports = subscribe(self, DIAGNOSTICS, self._on_health, EVERY)

    def start(self) -> None:
        """Everyone is ready: make the first step."""
        raise NotImplementedError

    def announce(self, scenario: Scenario, lockstep: bool, speed: float) -> None:
        values = scenario.to_dict()
        if file := values["traffic"]["file"]:
            values["traffic"]["file"] = Path(file).name  # bags travel; local paths should not
        self._setup_message = Setup(
            run=uuid.uuid4().hex, scenario=json.dumps(values), lockstep=lockstep, speed=speed
        )
        self._publish_setup()

    def set_time(self, plant_time: float) -> None:
        self.plant_time = plant_time
        if time.monotonic() >= self._clock_due:
            self._clock_due = time.monotonic() + CLOCK_PERIOD
            self._clock_publisher.publish(Clock(clock=stamp_of(plant_time)))

    def tick(self) -> None:
        super().tick()
        if self.ticks % TICKS_A_SECOND == 0:
            self._publish_setup()
        if self.has_started:
            return
        if self._awaited:
            # An empty road goes round the graph, and shows each role that its input works.
            self.states.publish(VehicleStates(stamp=stamp_of(self.plant_time)))
            if self.ticks > 10 * TICKS_A_SECOND:
                self.trouble(WARN, f"waiting for: {', '.join(sorted(self._awaited))}")
        else:
            self.has_started = True
            self.destroy_subscription(self._health_reports)
            self.start()

    def sign_off(self) -> None:
        """Tell the others that the run is over."""
        self._clock_publisher.publish(Clock(clock=stamp_of(self.plant_time)))
        self._setup_message.finished = True
        self._publish_setup()
        for sender in self.publishers:
            sender.wait_for_all_acked(Duration(seconds=0.2))

    def _publish_setup(self) -> None:
        self._setup_message.stamp = stamp_of(self.plant_time)
        self._setup.publish(self._setup_message)

    def _on_health(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.hardware_id == HARDWARE_ID and status.message != STARTING:
                self._awaited.discard(status.name)
