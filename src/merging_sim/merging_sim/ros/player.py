"""Publish a bag again, or play its states into live controllers."""

import json
import sys
import time
from collections import ChainMap
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import cast

from merging_msgs.msg import Command, Traffic, VehicleStates
from rclpy.serialization import deserialize_message

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from cav_controller.law.model import TIME_TOLERANCE, Status
from cav_controller.records import Table
from cav_controller.ros.lane_wire import LaneSanity
from cav_controller.ros.main_node import steady_timer
from cav_controller.ros.protocols import protocol_of
from cav_controller.ros.topic_table import (
    COMMANDS,
    RECORDED,
    STATES,
    TRAFFIC,
    TRAFFIC_TRUTH,
    TRUTH,
    Topic,
)
from cav_controller.ros.topics import EVERY, publisher, subscribe
from cav_controller.ros.wire import seconds

from ..graph.options import REPLAY_OPTIONS
from ..inputs.options import overrides_of, text_option
from ..inputs.scenario import with_solver_resolved
from ..results.ordered.states import audited_rows
from ..results.scoring import Roster
from ..schemes import scheme_of
from ..stored.bags.lane_rows import lane_rows
from ..stored.bags.reader import STEP_TOPICS, Bag, data_on
from ..stored.bags.schema import decode_flat, decode_states, seconds_in
from ..stored.bags.windows import Stamped
from ..stored.record import notes_on_other_code
from ..views.feed import Feed
from .plant_node import PlantNode

_LABELS = text_option("Internal: the names of the code that the live nodes run, as JSON.")
_PERIOD = 0.01  # s
_BURST = 200  # messages at once; more could overrun a subscriber's history


class Comparison:
    """How the live commands differ from the recorded ones."""

    def __init__(self) -> None:
        self._recorded = ChainMap[tuple[int, float], float]()
        self._commands = self._compared = self._infeasible = self._different = 0
        self._largest = 0.0

    def expect(self, commands: list[bytes]) -> None:
        """Take the next batch's recorded commands. Only the two newest batches are kept."""
        table = decode_flat(COMMANDS.type, commands)
        keys = zip(table["vehicle"].tolist(), seconds_in(table, "valid_from").tolist(), strict=True)
        newest = dict(zip(keys, table["acceleration"].tolist(), strict=True))
        self._recorded = ChainMap(newest, self._recorded.maps[0])

    def add(self, command: Command) -> None:
        self._commands += 1
        self._infeasible += command.status == Status.INFEASIBLE
        before = self._recorded.get((command.vehicle, seconds(command.valid_from)))
        if before is not None:
            self._compared += 1
            self._different += abs(command.acceleration - before) > 1e-6
            self._largest = max(self._largest, abs(command.acceleration - before))

    def __str__(self) -> str:
        return (
            f"{self._commands} live commands, {self._infeasible} infeasible; {self._different} of"
            f" {self._compared} differ from the recorded ones, by at most {self._largest:.3g} m/s²"
        )


class Player(PlantNode):
    """The node that plays a bag, in the place of the plant.

    It publishes a setup and /clock of its own, so that both are there whatever the start offset.
    """

    def __init__(self) -> None:
        super().__init__("player", wait_for="")
        names = ("bag", "rate", "loop", "start", "live", "set")
        self._options = options = {name: self.option(name, REPLAY_OPTIONS[name]) for name in names}
        if not options["bag"]:
            raise InputError("name the bag to replay, as in -p bag:=runs/bag")
        self._bag = bag = Bag(Path(options["bag"]))
        labels = json.loads(self.option("labels", _LABELS) or "{}") if options["live"] else {}
        for line in (*bag.losses, *bag.notes, *notes_on_other_code(bag.code.in_summary(), labels)):
            print(f"note: {line}", file=sys.stderr)
        overrides = overrides_of(options)
        for key in overrides:
            if not key.startswith("control.") or key == "control.dt":
                raise InputError(f"set must name a control key other than control.dt; got {key}")
        self._scenario = bag.scenario.changed(overrides)
        self._lockstep = options["live"] or bag.lockstep
        self._comparison: Comparison | None = None
        self._unanswered: set[int] = set()
        if options["live"]:
            self._scenario = with_solver_resolved(self._scenario, in_graph=True)
            self._comparison = Comparison()
            subscribe(self, COMMANDS, self._on_command, EVERY)
        self._settings = Settings.read(self._scenario.to_dict())
        protocol = protocol_of(self._settings)
        self._sanity = protocol.sanity
        # The views of an on-ramp need its true traffic, even beside live controllers.
        topics = (STATES, TRAFFIC, TRAFFIC_TRUTH) if options["live"] else STEP_TOPICS
        self._senders = {
            one: self.states if one is STATES else publisher(self, one)
            for one in topics
            if one in (*RECORDED, *protocol.traffic)
        }
        self.traffic = self._senders.get(TRAFFIC)
        self._motion = TRAFFIC_TRUTH if self.traffic else TRUTH if TRUTH in bag.spans else STATES
        self._measured = b""  # the newest traffic, which is announced with its step's states
        if self.traffic and options["live"]:
            if TRAFFIC not in bag.spans:
                raise InputError(f"live needs /{TRAFFIC.name} in the bag of an on-ramp")
            self.when_guided(self._play)
        self._unshown: list[bytes] = []
        self._played = 0
        self._first_time = self.plant_time = self._start_time()
        self._rewind()
        self.announce(self._scenario, self._lockstep, options["rate"])

    def _start_time(self) -> float:
        spans = [span for topic, span in self._bag.spans.items() if topic in self._senders]
        first, last, start = min(spans)[0], max(end for _, end in spans), self._options["start"]
        if first + start > last:
            raise InputError(f"start must be in [0, {last - first:g}] s; got {start:g}")
        return float(first + start)

    def _messages(self) -> Iterator[tuple[float, Topic, bytes]]:
        for batch in self._bag.batches():
            if self._comparison:
                self._comparison.expect(data_on(COMMANDS, batch))
            for (stamp, rank), group in groupby(batch, itemgetter(0, 1)):
                if stamp / 1e9 >= self._first_time - TIME_TOLERANCE:
                    # Live controllers answer once for a step that was announced twice.
                    for _, _, data in list(group)[-1:] if self._comparison else group:
                        yield stamp / 1e9, STEP_TOPICS[rank], data

    def start(self) -> None:
        self._started_at = time.monotonic()
        steady_timer(self, _PERIOD, self._play)

    def tick(self) -> None:
        super().tick()
        if self._unanswered or self.awaits_guidance:
            self.repeat_step()
        if self._unshown:
            self._feed.show(self.plant_time, self._audited(), self.planned_order())
            self._unshown = []

    def _audited(self) -> Table:
        motion = Stamped(*decode_states(self._unshown, self._motion.type))
        if not self.traffic:
            return audited_rows(self._settings, *motion, self._motion is TRUTH)
        rows = lane_rows(cast(LaneSanity, self._sanity), motion, self._settings.control.dt)
        self._scorer.add(rows)
        return rows

    def close(self) -> int:
        self.announce_end()
        print(self._comparison or f"played {self._played} messages", flush=True)
        return 0

    def _rewind(self) -> None:
        self._queue, self._feed, self._unshown = self._messages(), Feed(self._scenario), []
        scorer = scheme_of(self._settings).scorer
        self._scorer = scorer(self._scenario, Roster(), is_real_time=not self._bag.lockstep)
        self._next = next(self._queue, None)
        self._started_at = time.monotonic()

    def _play(self) -> None:
        due = self._first_time + (time.monotonic() - self._started_at) * self._options["rate"]
        for _ in range(_BURST):
            if self._unanswered or self.awaits_guidance:
                return
            if self._next is None:
                self.is_done = not self._options["loop"]
                if not self.is_done:
                    self._rewind()
                    self.announce(self._scenario, self._lockstep, self._options["rate"])
                return
            stamp, topic, data = self._next
            self.set_time(min(stamp, due))
            if stamp > due:
                return
            self._next = next(self._queue, None)
            if topic is self._motion:
                self._unshown.append(data)
            if topic in self._senders:
                self._played += 1
                self._send(topic, data)

    def _send(self, topic: Topic, data: bytes) -> None:
        if self._comparison and topic is STATES:
            self._announce_live_step(data)
        elif self._comparison and topic is TRAFFIC:
            self._measured = data
        else:
            self._senders[topic].publish(data)

    def _traffic_fault(self, states: VehicleStates) -> str | None:
        """Say why the coordinator could not answer the step of these states, if it could not."""
        traffic = deserialize_message(self._measured, Traffic) if self._measured else None
        if not traffic or traffic.stamp != states.stamp:
            return "the bag lacks their step's traffic"
        ours = {user.vehicle for user in traffic.users if user.driver == user.DRIVER_OURS}
        if ours != {state.vehicle for state in states.vehicles}:
            return "their step's traffic differs on who is ours"
        return cast(LaneSanity, self._sanity).fault_in_traffic(traffic)

    def _announce_live_step(self, data: bytes) -> None:
        states = deserialize_message(data, VehicleStates)
        fault = self._sanity.fault_in_states(states)
        if fault := fault or (self.traffic and self._traffic_fault(states)):
            self.drop("states", fault)
            return
        self._unanswered = {state.vehicle for state in states.vehicles}
        self._times = {state.vehicle: state.time for state in states.vehicles}
        self.awaits_guidance = bool(self.traffic) and not states.vehicles
        self.announce_step(data, self._measured)

    def _on_command(self, command: Command) -> None:
        if command.vehicle not in self._unanswered or not self._comparison:
            return
        if abs(seconds(command.valid_from) - self._times[command.vehicle]) < TIME_TOLERANCE:
            self._unanswered.remove(command.vehicle)
            self._comparison.add(command)
            self._play()
