"""One vehicle's node: its own timer, solver and publishers."""

import time
from collections.abc import Callable

from merging_msgs.msg import Command, QpStep
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..controller import Law
from ..driver import Driver, Own, Step
from ..law.model import Parameters, Status
from .messages import fill_command, fill_qp
from .node import MergeNode
from .role import steady_timer
from .topic_table import COMMANDS, QP
from .topics import publisher


class ControllerNode(MergeNode):
    """Serves one vehicle after another, because a destroyed node does not return its memory."""

    driver: Driver

    def __init__(
        self,
        name: str,
        host: Node,
        solver: str,
        plant_time: Callable[[], float],
        count: Callable[[int, Status], None],
    ) -> None:
        super().__init__(
            name,
            namespace=host.get_namespace(),
            use_global_arguments=False,  # they would give every node the host's name
            enable_rosout=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self.solver, self._law = solver, Law(solver)
        self._plant_time, self._count = plant_time, count
        self._commands, self._qp = (
            publisher(self, topic._replace(name=host.resolve_topic_name(topic.name)))
            for topic in (COMMANDS, QP)
        )
        self._command_message, self._qp_message = Command(), QpStep()
        self._timer = steady_timer(self, 1.0, self.on_timer)
        self._timer.cancel()

    @property
    def is_connected(self) -> bool:
        return bool(self._commands.get_subscription_count())

    def assign(
        self, vehicle: int, p: Parameters, solver: str, own: Own, silent_until: float
    ) -> None:
        if solver != self.solver:
            self.solver, self._law = solver, Law(solver)
        self._vehicle, self._p = vehicle, p
        self.driver = Driver(p, self._law, own, silent_until)

    def start_timer(self, period: float, first: float) -> None:
        """Fire at the instant `first` of the monotonic clock, and every period from then on."""
        self._timer.timer_period_ns = max(1, round((first - time.monotonic()) * 1e9))
        self._timer.reset()
        self._timer.timer_period_ns = round(period * 1e9)

    def release(self) -> None:
        self._timer.cancel()

    def on_timer(self) -> None:
        started = time.perf_counter()
        self._publish(self.driver.steps_due(self._plant_time()), started)

    def take_turn(self) -> None:
        started = time.perf_counter()
        self._publish([self.driver.step_in_turn()], started)

    def _publish(self, steps: list[Step], started: float) -> None:
        elapsed = time.perf_counter() - started
        for step in steps:
            fill_command(self._command_message, self._p, self._vehicle, step)
            self._commands.publish(self._command_message)
            self._count(self._vehicle, Status(self._command_message.status))
            if step.decision:
                fill_qp(self._qp_message, self._command_message, step, elapsed / len(steps))
                self._qp.publish(self._qp_message)
