"""A SUMO network as the plant. SUMO moves every vehicle, and drives all that are not ours."""

import math
from collections import deque
from collections.abc import Collection, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.law.lanes.reasons import TELEPORT
from cav_controller.law.model import NO_VEHICLE, Status
from cav_controller.records import Table
from cav_controller.road.map import NO_LANE, NO_LINK
from merging_coordinator.api import AUTOMATED, OURS, LaneView, index_lanes
from merging_coordinator.chance import ACCELERATION, uniform

from ...engine.plant import Plant, stop_error
from ...inputs import limits
from ...inputs.trial import Trial
from ...results.measures.definitions import STANDING
from ...results.rows import NO_EVENT
from ...results.scoring import Roster
from . import session
from .client import is_running, raw, sumo
from .events import Events
from .handover import Handover
from .lane_changes import LaneChanges
from .new_types import leave_room
from .rules import Rules
from .site import find_site
from .site_map import Stretch
from .steering import CENTRED, Steering
from .trip_meter import TripMeter
from .vehicles import UNCHECKED, Register

_ROUNDING = 1e-6  # m/s
_OFF_THE_MAP = Stretch(NO_LANE, -math.inf, 0.0, 0.0, NO_LANE, NO_LANE, 0.0, 0.0)
_OVERLAP = 0.05  # m by which a vehicle must reach into a lane to be in it


class NetworkPlant(Plant):
    """Its rows are sorted from front to back. Without a command, a vehicle of ours brakes fully."""

    slots = limits.VEHICLES_IN_A_NETWORK

    def __init__(self, trial: Trial, outputs: Path | None, extra_types: str = "") -> None:
        super().__init__(trial, Roster())
        session.start(trial, outputs, extra_types)
        found, self._road = find_site(trial.scenario), trial.settings.road.map
        self._numbers = {name: number for number, name in enumerate(found.stretches)}
        columns = zip(*found.stretches.values(), _OFF_THE_MAP, strict=True)
        self._map: Any = Stretch._make(map(np.array, columns))  # Index −1 is off the map.
        self._view: LaneView | None = None
        self.register = register = Register(trial.scenario, found, self.roster.names)
        self._rules = Rules(trial.settings, found, register)
        self._steering = Steering(self._p, register.names)
        self._changes = LaneChanges(self._p, found, register, self._rules, self._steering)
        self._events, self._meter = Events(register), TripMeter(len(register.table))
        self.handover = Handover(self._p, self._road, register, self._steering)
        self.drives, self.on_site = trial.scenario.traffic.automated > 0, 0
        self._figures: dict[str, Any] = {}
        self._end, self._refused = sumo.simulation.getEndTime(), 0
        self.expect_commands(are_early=False)
        loaded = raw.vehicle_getIDList()  # from a saved state
        slots = [register.add(name, sumo.simulation.getTime(), False) for name in loaded]
        self._step_sumo(slots)
        self._moved_at = self.time

    def expect_commands(self, are_early: bool) -> None:
        self._changes.p = self._p._replace(uses=self._p.uses._replace(link=are_early))

    @property
    def step(self) -> int:
        return self._step

    @property
    def progress(self) -> tuple[int, int]:
        return self.register.departed, self.register.arrived

    @property
    def is_finished(self) -> bool:
        return self._is_finished

    def check(self, rows: Table, faults: Collection[str] = ()) -> None:
        """A standstill ends by itself at the configuration's end, or after a stop."""
        if not len(rows) or rows["v"].max() > STANDING:
            self._moved_at = self.time
        is_long = self._end < 0 and self.time - self._moved_at > limits.STANDSTILL
        if is_long and not any(map(sumo.vehicle.isStopped, self._names)):
            why = f"the run would never end: no vehicle has moved for {limits.STANDSTILL:g} s"
            raise stop_error(f"because {why}", "", faults)

    def _step_sumo(self, loaded: Sequence[int] = ()) -> None:
        """Step SUMO, and read what has become of every vehicle."""
        self._steering.before_step()
        session.step()
        register, clock = self.register, raw.simulation_getTime()
        self._step: int = round(clock / self._p.dt) - 1  # SUMO's clock is one step past its states.
        self._names = names = raw.vehicle_getIDList()
        new = [*loaded, *self._register_new(names)]
        self._steering.after_step(names)
        self._slots = slots = np.fromiter(
            map(register.slots.__getitem__, names), np.intp, len(names)
        )
        speeds = np.fromiter(map(raw.vehicle_getSpeed, names), float, len(names))
        v, u = register.table["v"], register.table["u"]
        u[slots], v[slots] = (speeds - v[slots]) / self._p.dt, speeds
        self._meter.read(names, slots)
        for slot in new:  # It has not driven yet.
            self._meter.start(slot)
        self._retyped = register.read_new_types(names)
        register.read_new_routes(names)
        for name in self._events.read(names, self._steering.ever_driven):
            # It stays SUMO's, since its controller would act on what it knew before.
            register.barred[slot := register.slots[name]] = TELEPORT
            if name in self._steering.driven and not register.table["is_last"][slot]:
                self._steering.hand_back(name)
                register.table[["driver", "cleared"]][slot] = AUTOMATED, NO_LINK
        if self._steering.signalled:
            self._events.read_overlooked(self._steering.signalled)
        # As in plain SUMO, a run that has an end goes on to it even if the network is empty.
        self._is_finished: bool = (
            self._end <= clock + 1e-6
            if self._end >= 0
            else not raw.simulation_getMinExpectedNumber()
        )

    def _register_new(self, names: tuple[str, ...]) -> list[int]:
        """Return the slots of the vehicles that have departed, or have otherwise appeared."""
        register = self.register
        departed = raw.simulation_getDepartedIDList()
        new = [register.add(one, self.time, True) for one in departed if one not in register.slots]
        if not all(map(register.slots.__contains__, names)):
            new += [
                register.add(one, self.time, False) for one in names if one not in register.slots
            ]
        return new

    def _placed(self) -> tuple[Table, Table]:
        """Return the rows of all vehicles from front to back, and the stretch of each on the map.

        SUMO does not list a vehicle while it teleports it, or one that has left at once.
        """
        register, slots, table = self.register, self._slots, self.register.table
        lanes, along = register.read_places(self._names)
        stretch = np.fromiter(map(self._numbers.get, lanes, repeat(-1)), np.intp, len(lanes))
        lane, x = self._map.lane[stretch], self._map.start[stretch] + along
        self._rules.update(self.step, slots, stretch, x)
        table["lane"][slots], order = lane, (-x).argsort(kind="stable")
        slots, self.on_site = slots[order], int(np.count_nonzero(lane != NO_LANE))
        if len(slots) < len(register.slots):
            slots = np.append(slots, np.setdiff1d(list(register.slots.values()), slots))
        rows: Table = table.take(slots)
        rows["t"], rows["x"][: len(order)] = self.time, x[order]
        if len(unlisted := rows[len(order) :]):
            unlisted["x"], unlisted["lane"], unlisted["u"] = -np.inf, NO_LANE, 0.0
        return rows, stretch[order[: self.on_site]]

    def look(self) -> LaneView:
        """Return the true states of this step."""
        if self._view is None:
            site = self._site
            self._view = LaneView(
                self.time, self._road, site, index_lanes(site["lane"], site["also"])
            )
        return self._view

    def begin_step(self) -> Table:
        """Hand vehicles over and back, and return this step's rows with their true states."""
        rows, stretches = self._placed()
        self._site, self._view, register = rows[: self.on_site], None, self.register
        site, steering = self._site, self._steering
        if self._p.site.change_time:
            self._add_second_lanes(site, stretches)
        for slot, (lane, until) in list(register.tails.items()):
            if (
                places := (site["slot"] == slot) & (site["x"] < until) & (site["lane"] != lane)
            ).any():
                site["also"][places] = lane
            else:
                del register.tails[slot]
        for name in () if self._p.site.change_time else list(steering.changing):
            for place in (site["slot"] == register.slots[name]).nonzero()[0].tolist():
                self._refused += steering.is_refused(self.look(), place)
        for new in self._changes.new_types:
            leave_room(self.look(), new)
        if self.drives:
            self.handover.update(site, self.look, self._retyped, self._rules.changed)
            for row in rows[self.on_site :]:
                if row["driver"] == OURS:  # It has left the roads that we know.
                    steering.hand_back(register.names[row["slot"]])
                    row["driver"] = register.table["driver"][row["slot"]] = AUTOMATED
        return rows

    def _add_second_lanes(self, site: Table, stretches: Table) -> None:
        """Add the lane that each vehicle reaches into, from its offset in its own."""
        names = [self.register.names[slot] for slot in site["slot"].tolist()]
        offsets = np.fromiter(map(raw.vehicle_getLateralLanePosition, names), float, len(names))
        reach = np.abs(offsets) + self.register.widths[site["slot"]] / 2 - _OVERLAP
        beside = np.where(offsets > 0, self._map.left[stretches], self._map.right[stretches])
        site["also"] = np.where(reach > self._map.width[stretches] / 2, beside, NO_LANE)
        is_moving = np.abs(offsets) > CENTRED
        is_moving |= np.fromiter(map(self._steering.changing.__contains__, names), bool, len(names))
        first_new = self.register.departed - raw.simulation_getDepartedNumber()
        for place in (is_moving & (site["driver"] == OURS)).nonzero()[0].tolist():
            departed = site[site["vehicle"] >= first_new]
            self._steering.go_on_changing(site[place], float(offsets[place]), departed)

    def automate(self, slot: int) -> None:
        """Make a human's vehicle an automated one, from the next step on."""
        self.register.table["driver"][slot], self.register.checked_on[slot] = AUTOMATED, UNCHECKED

    def move(self, rows: Table) -> None:
        """Finish the step, and put what came of it into `rows`."""
        register, steering, slots = self.register, self._steering, rows["slot"]
        ours = (rows["driver"] == OURS).nonzero()[0]
        if len(ours):
            speeds = self._set_speeds(rows, ours)
            if len(asking := ours[rows["signal"][ours] != NO_LANE]):
                self._changes.commit(self.look(), asking.tolist())
        self._step_sumo()
        table = register.table
        for column in ("u", "struck", "event", "is_last"):
            rows[column] = table[column][slots]
        table["struck"][slots], table["event"][slots] = NO_VEHICLE, NO_EVENT
        if len(ours):
            differs = np.abs(table["v"][slots[ours]] - speeds) > _ROUNDING
            is_gone = (rows["is_last"][ours] | rows["event"][ours]) != 0
            self._refused += int(np.count_nonzero(differs & ~is_gone))
        for slot in slots[rows["is_last"] != 0].tolist():
            trip = self._meter.trip(slot, has_left=True)
            self.roster.sumo_trips[int(table["vehicle"][slot])] = trip
            steering.forget(register.names[slot])
            self._rules.prospects.pop(slot, None)
            register.remove(slot)

    def _set_speeds(self, rows: Table, ours: Table) -> Table:
        """Give each of ours its command, within its type's limits, and its actuator's error."""
        p, v, decel, command = self._p, rows["v"][ours], rows["decel"][ours], rows["command"][ours]
        hardest = np.maximum(decel, rows["emergency_decel"][ours])
        u = np.minimum(np.maximum(command, -hardest), rows["accel"][ours])
        is_missed = (rows["status"][ours] == Status.MISSED.value) | np.isnan(u)
        rows["command"][ours] = u = np.where(is_missed, -decel, u)
        if p.acceleration_error:
            draws = uniform(self._seed, ACCELERATION, rows["vehicle"][ours], self._step)  # type: ignore[arg-type]
            u = u + p.acceleration_error * (2 * draws - 1)
        rows["applied"][ours], free = u, v + u * p.dt
        speeds: Table = np.maximum(free, 0.0)
        names = list(map(self.register.names.__getitem__, rows["slot"][ours].tolist()))
        deque(map(raw.vehicle_setSpeed, names, speeds.tolist()), 0)
        for place in () if p.site.euler_lead else ((free < 0) & (v > 0)).nonzero()[0].tolist():
            # SUMO would spread a stop over the whole step, and so overshoot.
            sumo.vehicle.setPreviousSpeed(names[place], v[place] ** 2 / (-u[place] * p.dt))
        return speeds

    def close(self) -> dict[str, Any]:
        if not self._figures:
            self._figures = {**self._events.figures(), "refused_commands": self._refused}
            if is_running():
                self._figures |= self.register.never_in(self.roster.never_in)
            session.close()
        return self._figures
