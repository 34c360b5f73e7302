"""Publish a bag again, or play its states into live controllers."""

import sys
import time
from bisect import bisect_left
from pathlib import Path

from merging_msgs.msg import Command, VehicleStates
from rclpy.serialization import deserialize_message

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from cav_controller.law.model import TIME_TOLERANCE, Status
from cav_controller.ros.role import steady_timer
from cav_controller.ros.topic_table import COMMANDS, ORDER, QP, STATES, TRUTH, TURN, Topic
from cav_controller.ros.topics import EVERY, publisher, subscribe
from cav_controller.ros.wire import Sanity, seconds

from ..bags.reader import Bag
from ..bags.schema import decode_flat, stamp_in
from ..bags.trajectories import seconds_in
from ..graph.options import REPLAY_OPTIONS, overrides_of
from ..inputs.scenario import with_solver_resolved
from .source import Source

_PERIOD = 0.01  # s
_BURST = 200  # messages at once; more could overrun a subscriber's history
_PLAYED = (STATES, ORDER, TURN, QP, COMMANDS, TRUTH)


class Comparison:
    """How the live commands differ from the recorded ones."""

    def __init__(self, bag: Bag) -> None:
        recorded = decode_flat(COMMANDS.type, bag.messages[COMMANDS])
        keys = zip(
            recorded["vehicle"].tolist(), seconds_in(recorded, "valid_from").tolist(), strict=True
        )
        self._recorded = dict(zip(keys, recorded["acceleration"].tolist(), strict=True))
        self._commands = self._compared = self._infeasible = self._different = 0
        self._largest = 0.0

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


class Player(Source):
    """It makes its own setup and /clock, so a start offset or a late joiner misses neither."""

    def __init__(self) -> None:
        super().__init__("player", wait_for="")
        names = ("bag", "rate", "loop", "start", "live", "set")
        self._options = options = {name: self.option(name, REPLAY_OPTIONS[name]) for name in names}
        bag = Bag(Path(options["bag"]))
        for line in (*bag.losses, *bag.notes):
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
            self._sanity = Sanity(Settings.read(self._scenario.to_dict()))
            self._comparison = Comparison(bag)
            subscribe(self, COMMANDS, self._on_command, EVERY)
        topics = (STATES,) if options["live"] else _PLAYED
        self._senders = {
            one: self.states if one is STATES else publisher(self, one) for one in topics
        }
        self._list_messages(bag, topics)
        self.announce(self._scenario, self._lockstep, options["rate"])

    def _list_messages(self, bag: Bag, topics: tuple[Topic, ...]) -> None:
        messages = [
            (stamp_in(data) / 1e9, topic, data) for topic in topics for data in bag.messages[topic]
        ]
        if self._comparison:  # a step that was announced twice is answered once
            messages = list({message[0]: message for message in messages}.values())
        messages.sort(key=lambda message: message[0])
        first, last = messages[0][0], messages[-1][0]
        self._first_time = self.plant_time = first + self._options["start"]
        if self._first_time > last:
            raise InputError(
                f"start must be in [0, {last - first:g}] s; got {self._options['start']:g}"
            )
        start = bisect_left(
            messages, self._first_time - TIME_TOLERANCE, key=lambda message: message[0]
        )
        self._messages, self._played = messages[start:], 0

    def start(self) -> None:
        self._rewind()
        steady_timer(self, _PERIOD, self._play)

    def tick(self) -> None:
        super().tick()
        if self._unanswered:
            self.insist()

    def close(self) -> int:
        self.sign_off()
        print(self._comparison or f"played {self._played} messages", flush=True)
        return 0

    def _rewind(self) -> None:
        self._next, self._started_at = 0, time.monotonic()

    def _play(self) -> None:
        due = self._first_time + (time.monotonic() - self._started_at) * self._options["rate"]
        for _ in range(_BURST):
            if self._unanswered:
                return
            if self._next == len(self._messages):
                self.is_done = not self._options["loop"]
                if not self.is_done:
                    self._rewind()
                    self.announce(self._scenario, self._lockstep, self._options["rate"])
                return
            stamp, topic, data = self._messages[self._next]
            self.set_time(min(stamp, due))
            if stamp > due:
                return
            self._next, self._played = self._next + 1, self._played + 1
            if self._comparison:
                self._ask(data)
            else:
                self._senders[topic].publish(data)

    def _ask(self, data: bytes) -> None:
        states = deserialize_message(data, VehicleStates)
        if fault := self._sanity.fault_in_states(states):
            self.drop("states", fault)
            return
        self._unanswered = {state.vehicle for state in states.vehicles}
        self._times = {state.vehicle: state.time for state in states.vehicles}
        self.announce_step(data)

    def _on_command(self, command: Command) -> None:
        if command.vehicle not in self._unanswered or not self._comparison:
            return
        if abs(seconds(command.valid_from) - self._times[command.vehicle]) < TIME_TOLERANCE:
            self._unanswered.remove(command.vehicle)
            self._comparison.add(command)
            self._play()
