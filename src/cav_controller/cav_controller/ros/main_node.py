"""What the main node of every process does: parameters, health, and following the plant's setup."""

import json
import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from merging_msgs.msg import Setup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ..config.declarations import dotted
from ..config.errors import InputError, RunError
from ..config.parameters import SPEED, TIMEOUT
from ..config.settings import DECLARATIONS, Settings, in_force
from ..config.version import VERSION
from .messages import stamp_of
from .node import MergeNode
from .protocols import protocol_of
from .spinner import Spinner
from .timeline import Timeline
from .topic_table import DIAGNOSTICS, HARDWARE_ID, SETUP, VERSION_KEY
from .topics import LATCHED, mismatches, publisher, subscribe

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_STARTING = "starting"
TICK = 0.1  # s between housekeeping calls; also the longest that a signal waits
TICKS_A_SECOND = round(1 / TICK)
_TROUBLE_SHOWN = 5.0  # s
_LINGER = 2  # s after the end of a run, in which a looping bag can start it again


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Any:
    """Create a timer on the steady clock. Nodes take plant time from messages, not from /clock."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class MainNode(MergeNode):
    """The main node of a process, which reports the process's health on /diagnostics.

    `run_node` spins it until `is_done`, and then calls `close`.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.is_done = False
        self.is_ready = False  # set once its inputs are known to arrive
        self.plant_time = 0.0
        self.counts: dict[str, int] = {"dropped messages": 0}
        self.details: dict[str, str] = {}  # These go into its status too.
        self.ticks = 0
        self.nodes: list[Node] = [self]  # all that are to be spun
        self._status_name = self.scoped(name)
        self.is_lockstep = False
        self.spinner = Spinner(self.nodes)
        self._trouble: tuple[Any, str, float] = (OK, "", 0.0)
        self._reported: tuple[Any, str] | None = None
        self._health = publisher(self, DIAGNOSTICS)
        steady_timer(self, TICK, self.tick)

    def report_as(self, name: str) -> None:
        """Set the name of this node's status, for a node that learns it from its parameters."""
        self._status_name = self.scoped(name)

    def scoped(self, name: str) -> str:
        """All merges of a domain share /diagnostics, so a status's name includes the namespace."""
        return name if self.get_namespace() == "/" else f"{self.get_namespace()}/{name}"

    def not_yet_heard(
        self, names: set[str], message: DiagnosticArray, ready_only: bool
    ) -> set[str]:
        """Return those of `names` that have no status in the message.

        With `ready_only`, the status of a node that is still starting does not count.
        """
        heard = {
            status.name
            for status in message.status
            if status.hardware_id == HARDWARE_ID
            and not (ready_only and status.message == _STARTING)
        }
        return {name for name in names if self.scoped(name) not in heard}

    def report_problem(self, level: Any, text: str) -> None:
        """Show a problem on /diagnostics for a while, and log at most one every few seconds."""
        if level >= self._trouble[0] or time.monotonic() > self._trouble[2]:
            self._trouble = (level, text, time.monotonic() + _TROUBLE_SHOWN)
        self.get_logger().warning(text, throttle_duration_sec=_TROUBLE_SHOWN)

    def drop(self, what: str, fault: str) -> None:
        self.counts["dropped messages"] += 1
        self.report_problem(WARN, f"dropped {what}: {fault}")

    def tick(self) -> None:
        self.ticks += 1
        if self.ticks % (3 * TICKS_A_SECOND) == 0:
            for subscription in self.subscriptions:
                for mismatch in mismatches(self, subscription):
                    self.report_problem(WARN, mismatch)
        self.publish_health(is_due=self.ticks % TICKS_A_SECOND == 0)

    def publish_health(self, is_due: bool) -> None:
        """Publish this node's status, if that is due or the status has changed."""
        level, text, until = self._trouble
        if not self.is_ready:
            level, text = WARN, _STARTING
        elif time.monotonic() > until:
            level, text = OK, "running"
        if (level, text) == self._reported and not is_due:
            return
        self._reported = (level, text)
        status = DiagnosticStatus(
            level=level, name=self._status_name, message=text, hardware_id=HARDWARE_ID
        )
        values = {**self.counts, **self.details, VERSION_KEY: VERSION}
        status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        message = DiagnosticArray(status=[status])
        message.header.stamp = stamp_of(self.plant_time)
        self._health.publish(message)

    def close(self) -> int:
        """Clean up, and return the process's exit code."""
        return 0


class PlantClient(MainNode):
    """A node that takes its settings from the plant, and ends when the plant does."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.setup: Setup | None = None
        self.scenario: dict[str, Any] = {}
        self.settings = Settings()
        self.protocol = protocol_of(self.settings)
        self.timeline = Timeline(self.settings.control.dt)
        self._timeout = self.option("timeout", TIMEOUT)
        self._heard_at: int | None = None
        self._ends_at: int | None = None
        subscribe(self, SETUP, self._on_setup, LATCHED)

    def check_scenario(self, scenario: dict[str, Any]) -> None:
        """Raise `InputError` if this node cannot run the scenario."""

    def in_force(self) -> dict[str, Any]:
        """Return the scenario's keys with the values that this node uses."""
        return dotted(self.scenario) | in_force(self.settings)

    def drop(self, what: str, fault: str) -> None:
        self.note_plant_alive()
        super().drop(what, fault)

    def begin(self) -> None:
        """Reset all state. This is called when a run starts, and when time has jumped back."""

    def note_plant_alive(self) -> None:
        """Note that the plant is alive. Any message that stems from it shows that, even if bad."""
        self._heard_at = self.ticks

    def follow(self, stamp: float) -> bool:
        """Note a stamp from the plant. Return False if its message is late."""
        self.note_plant_alive()
        if self.timeline.jumps_back(stamp):
            self._start_over()
        if not self.timeline.advance(stamp):
            return False
        self.plant_time = stamp
        return True

    def tick(self) -> None:
        super().tick()
        if self._ends_at is not None:
            self.is_done = self.is_done or self.ticks >= self._ends_at
            return
        if self._heard_at is None:
            return
        # Silence is counted in ticks, to leave out time in which this process was suspended.
        silence = (self.ticks - self._heard_at) * TICK
        step = self.settings.control.dt / self.setup.speed if self.setup else 0.0
        if self._timeout and silence > self._timeout + step:
            raise RunError(
                f"the simulator has been silent for {self._timeout:g} s: it is dead or cut off"
            )
        if silence > 2 + step:
            self.report_problem(WARN, "nothing is heard from the plant")

    def _start_over(self) -> None:
        self.timeline = Timeline(self.settings.control.dt)
        self.begin()

    def _on_setup(self, message: Setup) -> None:
        self.note_plant_alive()
        if message.finished:
            # A node that has just started may receive the end of an earlier run, and ignores it.
            if self.setup and message.run == self.setup.run:
                self._ends_at = self.ticks + _LINGER * TICKS_A_SECOND
            return
        self._ends_at = None
        if self.setup and all(
            getattr(message, field) == getattr(self.setup, field)
            for field in ("run", "scenario", "lockstep", "speed")
        ):
            return
        try:
            if message.format_version > Setup.FORMAT_VERSION:
                raise InputError(f"format_version {message.format_version} needs a newer cavmerge")
            SPEED.check("speed", message.speed)
            scenario = json.loads(message.scenario or "{}")
            if not isinstance(scenario, dict):
                raise InputError("the scenario must be a JSON object")
            settings = Settings.read(scenario)
            self.check_scenario(scenario)
        except (ValueError, RecursionError) as error:
            self.drop("a setup", str(error))
            return
        self.setup, self.scenario, self.settings = message, scenario, settings
        self.protocol, self.is_lockstep = protocol_of(settings), message.lockstep
        self._start_over()
        self.show(self.in_force(), DECLARATIONS)
