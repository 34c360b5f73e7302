"""Record the merge's topics into a rosbag2."""

import time
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from cav_controller.config.declarations import Declaration, Text
from cav_controller.config.errors import RunError
from cav_controller.config.parameters import WAIT_FOR
from cav_controller.ros.main_node import TICKS_A_SECOND, PlantClient
from cav_controller.ros.topic_table import (
    CLOCK,
    COMMANDS,
    DIAGNOSTICS,
    GUIDANCE,
    ON_RAMP_TOPICS,
    ORDER,
    PLAN,
    PLEDGES,
    RECORDED,
    STATES,
    TRAFFIC,
    TRAFFIC_TRUTH,
    TRUTH,
    TURN,
    Topic,
)
from cav_controller.ros.topics import EVERY, mismatches, subscribe

from ..graph.options import RUN_OPTIONS
from ..stored.bags.schema import state_count
from ..stored.bags.writer import BagWriter

BAG = Declaration("", Text(), "", "The new folder to record into.")
_WITH_HISTORY = QoSProfile(depth=EVERY.depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_BEST_EFFORT = QoSProfile(depth=EVERY.depth, reliability=ReliabilityPolicy.BEST_EFFORT)
_QUIET = 0.3  # s without a step's message, after which none is taken to be still in flight
_LONGEST_DRAIN = 5.0  # s


class Recorder(PlantClient):
    """The node that records a bag. It is ready once every node in `wait_for` has discovered it."""

    def __init__(self) -> None:
        super().__init__("recorder")
        self._path = Path(self.option("bag", BAG))
        self._bag = BagWriter(self._path, self.option("storage", RUN_OPTIONS["storage"]))
        self._awaited = set(self.option("wait_for", WAIT_FOR))
        self._from_the_start = "simulator" in self._awaited
        self._recorded: Counter[Topic] = Counter()
        self._vehicle_steps, self._last_message = 0, 0.0
        # /diagnostics is subscribed to last, so a node whose status arrives has also discovered
        # the other subscriptions.
        self._inputs = {
            topic: self._subscribe(topic, _WITH_HISTORY if topic.latched else EVERY)
            for topic in (*ON_RAMP_TOPICS, *RECORDED)
        }

    def _subscribe(self, topic: Topic, qos: QoSProfile) -> Any:
        return subscribe(self, topic, partial(self._record, topic), qos, raw=True)

    def _record(self, topic: Topic, data: bytes) -> None:
        self._bag.write(topic, data)
        self._recorded[topic] += 1
        if topic is TRUTH:
            self._vehicle_steps += state_count(data)
        if topic not in (DIAGNOSTICS, CLOCK):  # other merges share those
            self._last_message = time.monotonic()
            self.note_plant_alive()
        elif topic is DIAGNOSTICS and self._awaited:
            health = deserialize_message(data, DiagnosticArray)
            self._awaited = self.not_yet_heard(self._awaited, health, ready_only=False)

    def begin(self) -> None:
        assert self.setup
        self._bag.set_scenario(self.setup.scenario)

    def tick(self) -> None:
        self.is_ready = not self._awaited
        self.counts["messages"] = self._recorded.total()
        if self.ticks % TICKS_A_SECOND == 0:
            self._bag.flush()
            # A user's own plant may publish with a weaker QoS than ours.
            for topic, subscription in self._inputs.items():
                if any(mismatches(self, subscription)):
                    self.destroy_subscription(subscription)
                    self._inputs[topic] = self._subscribe(topic, _BEST_EFFORT)
        super().tick()

    def close(self) -> int:
        asked = time.monotonic()
        while time.monotonic() < min(
            max(asked, self._last_message) + _QUIET, asked + _LONGEST_DRAIN
        ):
            self.spinner.spin_once()
        self._bag.close()
        print(f"recorded {self._recorded.total()} messages in {self._path}", flush=True)
        if self._from_the_start and self.setup and self.setup.lockstep:
            steps, vehicle_steps = self._recorded[TRUTH], self._vehicle_steps
            least = {STATES: steps, COMMANDS: vehicle_steps}
            if self.protocol.traffic:
                least |= dict.fromkeys((TRAFFIC, GUIDANCE, TRAFFIC_TRUTH), steps)
            elif self.settings.law.is_planned:
                least |= {ORDER: steps, PLAN: steps, PLEDGES: vehicle_steps}
            else:
                least |= {ORDER: steps, TURN: vehicle_steps}
            if short := [topic.name for topic in least if self._recorded[topic] < least[topic]]:
                raise RunError(f"the recorder fell behind, and lost messages on {', '.join(short)}")
        return 0
