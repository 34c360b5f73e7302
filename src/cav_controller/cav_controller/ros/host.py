"""The process that gives each arriving vehicle a controller node.

The host subscribes once and hands each node its own part. With a subscription each, n nodes would
decode n² vehicle states in every step.
"""

import gc
import math
import os
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from merging_msgs.msg import UserCode as UserCodeReport
from merging_msgs.msg import VehicleStates

from ..config.parameters import CONSTRAINTS, CROWD, POLICY, SKIP, VEHICLE
from ..config.sections import Control
from ..config.settings import DECLARATIONS, in_force
from ..controller import resolve_solver
from ..law.model import TIME_TOLERANCE, Status
from ..law.prediction import horizon
from ..law.step import needs_context
from ..user_code.policy import PATIENCE, UserCode
from .controller_node import ControllerNode
from .main_node import ERROR, TICK, TICKS_A_SECOND, WARN, PlantClient
from .messages import stamp_of
from .topic_table import (
    COMMANDS,
    GUIDANCE,
    ORDER,
    PLAN,
    QP,
    QP_CONTEXT,
    STATES,
    TURN,
    USER_CODE,
    Topic,
)
from .topics import EVERY, NEWEST, publisher, subscribe
from .traffic_watch import TrafficWatch
from .wire import read_measurement, seconds

_CALLED = {ORDER: "an order", TURN: "a turn", PLAN: "a plan", GUIDANCE: "guidance"}


class Host(PlantClient):
    """The controllers' process. It drives every vehicle but those in `skip`."""

    spares = 4  # So many idle nodes are kept, so that a new vehicle need not wait for discovery.
    most_on_timers = 50  # With more vehicles than this, the host is crowded.

    def __init__(self, name: str = "controllers") -> None:
        super().__init__(name)
        self._skip = self.option("skip", SKIP)
        self._crowd = self.option("crowd", CROWD)
        self._code = UserCode(
            self.option("policy", POLICY), self.option("constraints", CONSTRAINTS)
        )
        self._code_report = publisher(self, USER_CODE) if self._code else None
        self._code.faults.tell = self._on_fault
        self._idle: list[ControllerNode] = []
        self._busy: dict[int, ControllerNode] = {}
        self._listed: dict[int, float] = {}
        self._on_road: set[int] = set()  # the vehicles in the plant's newest states
        self._inputs: list[Any] = []
        self._mode: tuple[bool, Topic] | None = None  # whether in lockstep, and the orders' topic
        self._coming: Any = None  # the future of a node that is being made
        self._has_order = False
        self._received_at = 0.0
        self.counts |= {"nodes": 0, "vehicles": 0} | {status.name.lower(): 0 for status in Status}

    def drives(self, vehicle: int) -> bool:
        return vehicle not in self._skip

    def node_name(self) -> str:
        return f"controller_{self.counts['nodes']}"

    def check_scenario(self, scenario: dict[str, Any]) -> None:
        resolve_solver(Control.read(scenario).solver, in_graph=True)

    def in_force(self) -> dict[str, Any]:
        return super().in_force() | self._law_in_force()

    def _law_in_force(self) -> dict[str, Any]:
        return in_force(self.settings) | {"control.solver": self._solver}

    def begin(self) -> None:
        self._release(math.inf)
        self._p = self.settings.parameters
        self._solver = resolve_solver(self.settings.control.solver, in_graph=True)
        for node in self._idle:
            node.show(self._law_in_force(), DECLARATIONS)
        self._inherited: dict[int, float] | None = None
        assert self.setup
        self._speed: float = self.setup.speed
        self._code.road = self.settings.road.map
        orders = self.protocol.turns if self.setup.lockstep else self.protocol.orders
        if (self.setup.lockstep, orders) != self._mode:
            self._mode = self.setup.lockstep, orders
            for subscription in self._inputs:
                self.destroy_subscription(subscription)
            self._inputs = []
            on_turn: Callable[[Any], None] = self._on_turn
            if self._code:
                watch = TrafficWatch(self, self._code, self._on_turn)
                self._inputs, on_turn = [watch.subscription], watch.on_turn
            if self.setup.lockstep:
                self._inputs += [subscribe(self, orders, on_turn, EVERY)]
            else:
                self._inputs += [
                    subscribe(self, STATES, self._on_states, NEWEST),
                    subscribe(self, orders, self._on_order, NEWEST),
                ]

    def tick(self) -> None:
        if self._coming is not None and self._coming.done():
            self._idle.insert(0, self._adopt(self._coming.result()))
            self._coming = None
        # Making a node with its services takes most of a step, in which the others must go on.
        if self.setup and self._coming is None and len(self._idle) < self.spares:
            self._coming = self.spinner.run_in_background(self._maker())
        if self._has_order and not self.is_ready:
            self._get_ready()
        self.counts["vehicles"] = len(self._busy)
        for vehicle, node in self._busy.items():
            if node.driver.is_ignored:
                self.report_problem(
                    WARN,
                    f"vehicle {vehicle} stands still against its commands; it may be held, or"
                    " have a dead band. If they reach it too late, set control.latency",
                )
        if self.ticks % TICKS_A_SECOND == 0 or not self.is_ready:
            self._report_code()
        super().tick()

    def close(self) -> int:
        self._release(math.inf)
        if self._code:
            gc.unfreeze()  # Otherwise the user's objects that are in cycles are never finalised.
        return super().close()

    def _get_ready(self) -> None:
        """Make the expected number of nodes now. Later, making one would delay the others."""
        until = time.monotonic() + TICK
        while self._crowd and not self._busy and len(self._idle) < self._crowd + self.spares:
            if time.monotonic() > until:
                return
            self._idle.insert(0, self._adopt(self._maker()()))
        self.is_ready = bool(self._idle or self._busy) and all(
            node.is_connected for node in self._idle[-1:]
        )

    def _on_fault(self, text: str) -> None:
        self.report_problem(ERROR, text)
        self._report_code()

    def _report_code(self) -> None:
        if self._code_report:
            stamp = stamp_of(self.plant_time)
            self._code_report.publish(UserCodeReport(stamp=stamp, **self._code.report()))

    def _topics(self) -> list[Topic]:
        """Return only the topics that the nodes need, as each publisher slows down discovery."""
        context = [QP_CONTEXT] if self._code or needs_context(self._p) else []
        return [COMMANDS, QP, *context, *self.protocol.answers]

    def _maker(self) -> Callable[[], ControllerNode]:
        name, topics = self.node_name(), self._topics()
        self.counts["nodes"] += 1
        return partial(
            ControllerNode, name, self, self._solver, topics, self._plant_time, self._count
        )

    def _adopt(self, node: ControllerNode) -> ControllerNode:
        node.show(self._law_in_force(), DECLARATIONS)
        self.nodes.append(node)
        gc.freeze()  # Nodes are never freed, and a collection through them all takes a step.
        return node

    def _plant_time(self) -> float:
        return self.plant_time + (time.monotonic() - self._received_at) * self._speed

    def _count(self, vehicle: int, status: Status) -> None:
        self.counts[status.name.lower()] += 1
        if status in (Status.INFEASIBLE, Status.SOLVER_FAILED):
            self.report_problem(
                ERROR, f"vehicle {vehicle}: QP {status.name.lower()}; braking fully"
            )

    def _assign(self, state: Any) -> ControllerNode:
        node = self._idle.pop() if self._idle else self._adopt(self._maker()())
        silent_until = (self._inherited or {}).get(state.vehicle, -math.inf)
        # In real time a command may be due half a step after it is asked for.
        seconds = PATIENCE if self.is_lockstep else self._p.dt / self._speed / 2
        code = self._code
        policy = code.for_vehicle(self._p, state.vehicle, state.road, seconds) if code else None
        own, solve = read_measurement(state), node.solver_named(self._solver)
        driver = self.protocol.driver(self._p, solve, own, silent_until, policy)
        node.assign(state.vehicle, driver, self._topics(), self.protocol)
        self._busy[state.vehicle] = node
        return node

    def _release(self, unlisted_since: float) -> None:
        for vehicle in [one for one, stamp in self._listed.items() if stamp < unlisted_since]:
            self._free(vehicle)

    def _free(self, vehicle: int) -> None:
        del self._listed[vehicle]
        node = self._busy.pop(vehicle)
        node.release()
        self._idle.append(node)

    def _node_of(self, state: Any) -> ControllerNode | None:
        """Return a vehicle's node. One that SUMO has driven in between must start afresh."""
        node = self._busy.get(state.vehicle)
        if node and node.driver.has_lapsed(state.entry_time):
            self._free(state.vehicle)
            return None
        return node

    def _note_inherited(self, states: Iterable[Any], until: float) -> None:
        """Note the vehicles for which an earlier host's commands may be valid `until` then."""
        if self._inherited is None:
            self._inherited = {
                state.vehicle: until
                for state in states
                if state.entry_time < state.time - TIME_TOLERANCE
            }

    def _pass_on(self, place: Any, stamp: float) -> ControllerNode:
        vehicle = place.state.vehicle
        node = self._node_of(place.state) or self._assign(place.state)
        self._listed[vehicle] = max(stamp, self._listed.get(vehicle, stamp))
        node.driver.measure(read_measurement(place.state))
        self.protocol.pass_on(node.driver, stamp, place)
        return node

    def _places_in(self, message: Any, topic: Topic) -> list[Any] | None:
        """Return the parts of a message that are for our vehicles, unless it is to be dropped."""
        if fault := self.protocol.fault_in(message):
            self.drop(_CALLED[topic], fault)
            return None
        self.note_plant_alive()
        return [one for one in self.protocol.places_in(message) if self.drives(one.state.vehicle)]

    def _on_states(self, message: VehicleStates) -> None:
        stamp = seconds(message.stamp)
        if fault := self.protocol.sanity.fault_in_states(message):
            return self.drop("states", fault)
        if not self.follow(stamp):
            return None
        self._received_at = time.monotonic()
        self._on_road = {state.vehicle for state in message.vehicles}
        self._note_inherited(message.vehicles, stamp + horizon(self._p) + self._p.dt)
        for state in message.vehicles:
            if node := self._node_of(state):
                self._listed[state.vehicle] = stamp
                node.driver.measure(read_measurement(state))
        return self._release(stamp)

    def _on_order(self, message: Any) -> None:
        stamp, places = seconds(message.stamp), self._places_in(message, self.protocol.orders)
        if places is None or not self.timeline.is_near(stamp):
            return
        self._has_order = True
        if stamp < self.plant_time:
            # A late order may list a vehicle that has left. A new node would repeat its last steps.
            places = [place for place in places if place.state.vehicle in self._on_road]
        self._decide_early([self._pass_on(place, stamp) for place in places], stamp)

    def _decide_early(self, nodes: list[ControllerNode], stamp: float) -> None:
        """Bring forward the decisions that are due half-way through the order's step.

        Timers that ran by themselves would fire just before the order whenever the plant's messages
        come late. The vehicles would then decide on older data, and brake needlessly.
        """
        dt = self._p.dt
        halfway = max(stamp, self.plant_time - dt) + dt / 2
        next_firing = self._received_at + (halfway + dt - self.plant_time) / self._speed
        # A new vehicle goes first, as its first step has begun.
        for node in sorted(nodes, key=lambda node: not node.driver.is_behind(stamp)):
            self._run_on(node, node.early_decision(halfway, next_firing, dt / self._speed))

    def _run_on(self, node: ControllerNode, job: Callable[[], None]) -> None:
        """Have the node's timer do this job before the next message is read.

        A crowded host calls the job itself, which saves setting and firing each timer.
        """
        if len(self._busy) > self.most_on_timers:
            job()
        else:
            self.spinner.serve_next(node.bring_timer_forward(job))

    def _on_turn(self, message: Any) -> None:
        stamp, places = seconds(message.stamp), self._places_in(message, self.protocol.turns)
        if places is None or not self.follow(stamp):
            return
        self._has_order = True
        # An earlier host may have asked for a lane change in this step.
        self._note_inherited((place.state for place in places), stamp + self._p.dt)
        self._release(stamp - 1.5 * self._p.dt)
        for place in places:
            node = self._pass_on(place, stamp)
            self._run_on(node, node.take_turn)


class SingleHost(Host):
    """Drives the one vehicle that its `vehicle` parameter names."""

    spares = 0

    def __init__(self) -> None:
        super().__init__(f"single_host_{os.getpid()}")
        self._vehicle = self.option("vehicle", VEHICLE)
        self._crowd = 0  # one vehicle needs one node

    def drives(self, vehicle: int) -> bool:
        return bool(vehicle == self._vehicle)

    def node_name(self) -> str:
        return f"vehicle_{self._vehicle}_controller"

    def begin(self) -> None:
        super().begin()
        self._idle = self._idle or [self._adopt(self._maker()())]
