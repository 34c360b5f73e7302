"""The coordinator node: states in; the order and predecessors out."""

import functools
from functools import partial
from typing import Any

from merging_msgs.msg import UserCode as UserCodeReport
from merging_msgs.msg import VehicleStates

from cav_controller.config.declarations import part_of
from cav_controller.config.parameters import COORDINATOR
from cav_controller.config.sections import Control, Network
from cav_controller.ros.main_node import ERROR, WARN, PlantClient
from cav_controller.ros.messages import stamp_of
from cav_controller.ros.topic_table import GUIDANCE, ORDER, PLAN, STATES, USER_CODE, Topic
from cav_controller.ros.topics import NEWEST, publisher, subscribe
from cav_controller.ros.wire import seconds
from cav_controller.user_code.policy import PATIENCE, UserCode

from .consulting import Consulting
from .fifo_topics import FifoTopics
from .guidance_topics import GuidanceTopics
from .planner_topics import PlannerTopics
from .trusted.assumptions import broken_assumption
from .trusted.network import SEED, Faults, faults_of

_TOPICS: dict[Topic, type[FifoTopics | GuidanceTopics]] = {
    ORDER: FifoTopics,
    PLAN: PlannerTopics,
    GUIDANCE: GuidanceTopics,
}


def _faults_of(scenario: dict[str, Any]) -> Faults:
    seed = SEED.check("traffic.seed", part_of(scenario, "traffic").get("seed", SEED.default))
    return faults_of(Network.read(scenario), Control.read(scenario).dt, seed)


class Coordinator(PlantClient):
    """Passes each step's states to the topics of the run's protocol."""

    def __init__(self) -> None:
        super().__init__("coordinator")
        self._sender = functools.cache(partial(publisher, self))  # one for each topic
        self._topics: FifoTopics | GuidanceTopics = FifoTopics(self, self._sender)
        self._code = UserCode(coordinator=self.option("coordinator", COORDINATOR))
        self._code.faults.tell = partial(self.report_problem, ERROR)
        subscribe(self, STATES, self._on_states, NEWEST)

    def _consult(self, time: float) -> None:
        if self._consulting.consult(time):
            self._report_code()

    def _report_code(self) -> None:
        report = UserCodeReport(stamp=stamp_of(self.plant_time), **self._code.report())
        self._sender(USER_CODE).publish(report)

    def tick(self) -> None:
        if self._code.coordinator and not self.is_ready:
            self._report_code()
        super().tick()

    def check_scenario(self, scenario: dict[str, Any]) -> None:
        _faults_of(scenario)

    def begin(self) -> None:
        if type(self._topics) is not (kind := _TOPICS[self.protocol.orders]):
            for subscription in self._topics.inputs:
                self.destroy_subscription(subscription)
            self._topics = kind(self, self._sender)
        assert self.setup
        # In real time, the next step's facts must not wait for the answer.
        patience = PATIENCE if self.is_lockstep else self.settings.control.dt / self.setup.speed / 2
        self._consulting = Consulting(self.settings, self._code, patience)
        self._topics.begin(_faults_of(self.scenario), self._consulting.board, self._consult)

    def _on_states(self, message: VehicleStates) -> None:
        if not self.setup:
            return
        if fault := self.protocol.sanity.fault_in_states(message):
            # Leaving out just that vehicle would tell its follower that the road is clear.
            self.drop("states", fault)
            return
        if not self.follow(seconds(message.stamp)):
            return
        self._topics.take_states(message)
        are_alike = not self.protocol.traffic
        self.counts["vehicles"] = len(message.vehicles)
        for state in message.vehicles:
            if doubt := broken_assumption(self.settings, state, self.plant_time, are_alike):
                is_unsafe, text = doubt
                self.report_problem(ERROR if is_unsafe else WARN, f"vehicle {state.vehicle} {text}")
