"""One vehicle's node: its own timer, solver and publishers."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from ..controller import new_solver
from ..driver import Driver, Output
from ..law.model import Status
from ..law.qp import Solver
from .main_node import steady_timer
from .messages import fill_command, fill_context, fill_qp
from .node import MergeNode
from .protocols import Protocol
from .topic_table import COMMANDS, PLEDGES, QP, QP_CONTEXT, Topic
from .topics import message_type, publisher


class ControllerNode(MergeNode):
    """The node of one vehicle at a time. It is reused, because a destroyed node leaks memory."""

    driver: Driver

    def __init__(
        self,
        name: str,
        host: Node,
        solver: str,
        topics: list[Topic],
        plant_time: Callable[[], float],
        count: Callable[[int, Status], None],
    ) -> None:
        super().__init__(
            name,
            namespace=host.get_namespace(),
            use_global_arguments=False,  # Those would give every node the host's name.
            enable_rosout=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self._solver, self._solve = solver, new_solver(solver)
        self._host, self._count = host, count
        self._senders: dict[Topic, tuple[Any, Any]] = {}  # a publisher, and its message for reuse
        self._add_publishers(topics)
        self._plant_time = plant_time
        self._early_job: Callable[[], None] | None = None
        self._timer = steady_timer(self, 1.0, self._on_timer)
        self._timer.cancel()

    @property
    def is_connected(self) -> bool:
        needed = self._senders.keys() & {COMMANDS, PLEDGES}
        return all(self._senders[topic][0].get_subscription_count() for topic in needed)

    def _add_publishers(self, topics: list[Topic]) -> None:
        for topic in topics:
            if topic not in self._senders:
                named = topic._replace(name=self._host.resolve_topic_name(topic.name))
                self._senders[topic] = publisher(self, named), message_type(topic)()

    def solver_named(self, solver: str) -> Solver:
        if solver != self._solver:
            self._solver, self._solve = solver, new_solver(solver)
        return self._solve

    def assign(self, vehicle: int, driver: Driver, topics: list[Topic], protocol: Protocol) -> None:
        self._vehicle, self.driver, self._p = vehicle, driver, driver.p
        self._topics, self._answers = topics, protocol.answers
        self._add_publishers(topics)

    def _set_timer(self, wait: float, period: float) -> None:
        self._timer.timer_period_ns = max(0, round(wait * 1e9))
        self._timer.reset()
        self._timer.timer_period_ns = round(period * 1e9)

    def bring_timer_forward(self, job: Callable[[], None]) -> Any:
        """Make the timer due now, and return it. That firing does `job`, which must set it anew."""
        self._early_job = job
        self._set_timer(0.0, self._p.dt)
        return self._timer

    def _on_timer(self) -> None:
        job, self._early_job = self._early_job, None
        if job:
            job()
        else:
            self._decide(self._plant_time())

    def early_decision(self, plant_time: float, first: float, period: float) -> Callable[[], None]:
        """Return a job that decides as if at `plant_time`, and then sets the timer.

        The timer then fires at the instant `first` of the monotonic clock, and in every period
        after it. If that instant has passed, a timer that is running keeps its own rhythm.
        """
        if first <= (now := time.monotonic()) and not self._timer.is_canceled():
            first = now + self._timer.time_until_next_call() / 1e9

        def job() -> None:
            self._decide(plant_time)
            self._set_timer(first - time.monotonic(), period)

        return job

    def release(self) -> None:
        self._timer.cancel()
        del self.driver  # The vehicle's policy goes with it, which closes that policy's files.

    def _decide(self, plant_time: float) -> None:
        started = time.perf_counter()
        self._publish(self.driver.steps_due(plant_time), started)

    def take_turn(self) -> None:
        """Decide one step in lockstep. The timer then rests until the next turn."""
        started = time.perf_counter()
        self._publish([self.driver.step_in_turn()], started)
        self._timer.cancel()

    def _send(self, topic: Topic, fill: Callable[..., None], *content: Any) -> None:
        sender, message = self._senders[topic]
        fill(message, *content)
        sender.publish(message)

    def _publish(self, steps: list[Output], started: float) -> None:
        elapsed, (commands, command) = time.perf_counter() - started, self._senders[COMMANDS]
        for step, answer in steps:
            fill_command(command, self._p, self._vehicle, step)
            for topic, fill in self._answers.items() if answer else ():
                self._send(topic, fill, command, answer)
            commands.publish(command)
            self._count(self._vehicle, Status(command.status))
            if step.decision.status == Status.MISSED:
                continue
            if QP_CONTEXT in self._topics:
                self._send(QP_CONTEXT, fill_context, command, step)
            self._send(QP, fill_qp, command, step, elapsed / len(steps))
