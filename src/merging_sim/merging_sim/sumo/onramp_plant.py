"""A SUMO network as the plant. SUMO moves every vehicle, and drives all that are not ours."""

from itertools import repeat
from pathlib import Path
from typing import Any

import libsumo
import numpy as np
from libsumo import _libsumo as raw  # These skip a layer of Python, in the calls for each vehicle.

from cav_controller.law.model import NOBODY, Situation, Status
from cav_controller.law.onramp.bound import may_take_over
from cav_controller.law.onramp.guidance import NO_LANE, SPARE, Limits, read_limits
from merging_coordinator.chance import ACCELERATION, POSITION, SPEED, uniform
from merging_coordinator.onramp.guiding import as_leader
from merging_coordinator.onramp.road_users import AUTOMATED, OURS, leader_in

from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.measures.figures import SumoTrips
from . import session
from .site import find_site
from .site_lanes import SiteLanes
from .steering import Steering
from .trip_meter import TripMeter
from .vehicles import Register

_NOW_AND_THEN = 8  # steps


class OnRampPlant:
    """In each step, call `begin_step`, put commands into its rows, and then call `move`.

    A row's status must be set too. Without a command, a vehicle of ours brakes fully.
    """

    def __init__(self, trial: Trial, outputs: Path | None, extra_types: str = "") -> None:
        self._p, self._seed = trial.settings.parameters, trial.scenario.traffic.seed
        session.start(trial, outputs, extra_types)
        self._lanes = SiteLanes(find_site(trial.scenario))
        self.register = Register(trial.scenario, self._lanes)
        self._steering = Steering(self._p, self.register.names, self._lanes.towards_main)
        self._meter = TripMeter(len(self.register.table))
        self.sumo_trips: SumoTrips = {}
        self.drives = True  # If not, SUMO drives the automated vehicles too.
        self.step, self.on_site, self.is_finished = 0, 0, False
        self._end, self._teleports = libsumo.simulation.getEndTime(), 0
        self._collisions: dict[frozenset[str], bool] = {}  # whether we drove either vehicle
        self._step_sumo()

    @property
    def time(self) -> float:
        return self.step * self._p.dt

    def _step_sumo(self) -> None:
        """Step SUMO, and read the speed, the time loss and the emissions of every vehicle."""
        session.step()
        register, clock = self.register, raw.simulation_getTime()
        self.step = round(clock / self._p.dt) - 1  # SUMO's clock is one step past its states.
        for name in (departed := raw.simulation_getDepartedIDList()):
            register.add(name, self.time)
        if raw.simulation_getCollidingVehiclesNumber():
            for hit in libsumo.simulation.getCollisions():
                pair = frozenset((hit.collider, hit.victim))
                self._collisions.setdefault(pair, not pair.isdisjoint(self._steering.ever_driven))
        self._names = names = raw.vehicle_getIDList()
        self._slots = slots = np.fromiter(
            map(register.slots.__getitem__, names), np.intp, len(names)
        )
        speeds = np.fromiter(map(raw.vehicle_getSpeed, names), float, len(names))
        v, u = register.table["v"], register.table["u"]
        u[slots], v[slots] = (speeds - v[slots]) / self._p.dt, speeds
        self._meter.read(names, slots)
        for name in departed:  # It was put on the road in this step, and has not driven yet.
            self._meter.start(register.slots[name])
        teleporting = raw.simulation_getStartingTeleportIDList()
        self._teleports += len(teleporting)
        for name in teleporting + raw.simulation_getEndingTeleportIDList():
            u[register.slots[name]] = 0.0  # Its speed has jumped, which took no energy.
            # It stays SUMO's, since its controller would act on what it knew of the old place.
            register.is_eligible[register.slots[name]] = False
            if name in self._steering.driven:
                self._steering.hand_back(name, has_moved_over=False)
                register.table["driver"][register.slots[name]] = AUTOMATED
        # As in plain SUMO, a run that has an end goes on to it even if the network is empty.
        self.is_finished = (
            self._end <= clock + 1e-6
            if self._end >= 0
            else not raw.simulation_getMinExpectedNumber()
        )

    def begin_step(self) -> Table:
        """Hand vehicles over and back, and return this step's rows with their true states."""
        lanes, register = self._lanes, self.register
        lane, x, stretch = lanes.place(self._names)
        order = (-x).argsort(kind="stable")
        slots, self.on_site = self._slots[order], int(np.count_nonzero(lane != NO_LANE))
        since, seen = register.table["since"], slots[: self.on_site]
        since[seen] = np.fmin(since[seen], self.time)
        rows: Table = register.table.take(slots)
        rows["t"], rows["x"], rows["lane"] = self.time, x[order], lane[order]
        if self._p.site.change_time:
            self._add_second_lanes(rows[: self.on_site], stretch[order])
        lanes.add_tails(rows[: self.on_site])
        lanes.add_limits(rows[: self.on_site], register.factors)
        if self.drives:
            self._hand_over(rows)
        return rows

    def measured(self, rows: Table) -> Table:
        """Return what the coordinator and the controllers are told of the vehicles on the site."""
        seen, p = rows[: self.on_site], self._p
        if p.position_error or p.speed_error:
            seen = seen.copy()
            seen["x"] += p.position_error * self._errors(POSITION, seen)
            seen["v"] = np.maximum(seen["v"] + p.speed_error * self._errors(SPEED, seen), 0.0)
        return seen

    def _errors(self, purpose: int, rows: Table) -> Table:
        draws = [uniform(self._seed, purpose, one, self.step) for one in rows["vehicle"].tolist()]
        errors: Table = 2 * np.array(draws) - 1
        return errors

    def _add_second_lanes(self, site: Table, stretches: Table) -> None:
        names = [self.register.names[slot] for slot in site["slot"].tolist()]
        offsets = np.array(list(map(raw.vehicle_getLateralLanePosition, names)))
        site["also"] = self._lanes.overlapped(site, stretches, offsets, self.register.widths)
        for place in (site["driver"] == OURS).nonzero()[0].tolist():
            self._steering.go_on_changing(site[place], float(offsets[place]))

    def _hand_over(self, rows: Table) -> None:
        register, steering, is_within = (
            self.register,
            self._steering,
            self._lanes.within_reach(rows),
        )
        for place in (rows["driver"] + is_within == OURS).nonzero()[0].tolist():
            row = rows[place]  # It is ours and out of reach, or else automated and within reach.
            slot, name = row["slot"], register.names[row["slot"]]
            if row["driver"] == OURS:
                steering.hand_back(name, bool(row["lane"] == SPARE))
                row["driver"] = register.table["driver"][slot] = AUTOMATED
            elif register.is_eligible[slot] and self._may_take_over(rows, place):
                steering.take_over(name)
                row["driver"] = register.table["driver"][slot] = OURS
                register.taken_over[slot] = self.time, row["v"]
        if steering.moved_over and self.step % _NOW_AND_THEN == 0:
            for slot in rows["slot"][np.abs(rows["x"]) > self._p.site.end].tolist():
                if register.names[slot] in steering.moved_over:
                    steering.let_keep_right(register.names[slot])

    def can_be_driven(self, rows: Table) -> Table:
        """Say which vehicles would become ours now, given their margins, if they were automated."""
        is_fit: Table = self._lanes.within_reach(rows) & self.register.is_eligible[rows["slot"]]
        return is_fit

    def _may_take_over(self, rows: Table, place: int) -> bool:
        row = rows[place]
        if row["also"] != NO_LANE:
            return False
        ahead = as_leader(rows, leader_in(rows, self.on_site, place, row["lane"]), self.time)
        now = Situation(self.time, float(row["x"]), float(row["v"]), NOBODY, NOBODY, True, 0.0)
        limits = Limits(*map(float, read_limits(row)))
        if not may_take_over(self._p, now, limits, row["lane"], ahead):
            return False
        return not self._p.site.change_time or self._steering.keeps_its_lane(
            self.register.names[row["slot"]]
        )

    def move(self, rows: Table) -> None:
        """Finish the step, and put the accelerations that came of it into `rows`."""
        register, steering = self.register, self._steering
        if steering.driven:
            self._set_speeds(rows, (rows["driver"] == OURS).nonzero()[0])
            for place in (rows["change"] != NO_LANE).nonzero()[0].tolist():
                if rows["driver"][place] == OURS and rows["status"][place] != Status.MISSED:
                    steering.change_lane(rows[: self.on_site], place)
        self._step_sumo()
        rows["u"] = register.table["u"][rows["slot"]]
        for name in raw.simulation_getArrivedIDList():
            if name in register.slots:
                last = rows["slot"] == (slot := register.remove(name))
                trip = self._meter.trip(slot, has_left=True)
                self.sumo_trips[int(register.table["vehicle"][slot])] = trip
                rows["is_last"][last], rows["u"][last] = True, 0.0
                steering.forget(name)

    def _set_speeds(self, rows: Table, ours: Table) -> None:
        """Give each of ours its command, within its type's limits, and its actuator's error."""
        p, names, missed = self._p, self.register.names, Status.MISSED.value
        columns = (
            rows[name][ours].tolist()
            for name in ("slot", "v", "command", "status", "accel", "decel")
        )
        errors = (
            self._errors(ACCELERATION, rows[ours]).tolist() if p.acceleration_error else repeat(0.0)
        )
        for place, slot, v, command, status, accel, decel, error in zip(
            ours.tolist(), *columns, errors, strict=False
        ):
            u = command
            if status == missed or not -decel <= u <= accel:
                u = rows["command"][place] = accel if u > accel and status != missed else -decel
            u += p.acceleration_error * error
            speed = v + u * p.dt
            raw.vehicle_setSpeed(names[slot], speed if speed > 0 else 0.0)
            if speed < 0 < v and not p.site.euler_lead:
                # SUMO would spread a stop over the whole step, and so overshoot.
                libsumo.vehicle.setPreviousSpeed(names[slot], v * v / (-u * p.dt))

    def close(self) -> dict[str, Any]:
        """Return what only SUMO knows of the run, for its summary."""
        figures = {
            "sumo_collisions": len(self._collisions),
            "sumo_collisions_with_ours": sum(self._collisions.values()),
            "teleports": self._teleports,
            **self.register.never_in(),
        }
        session.close()
        return figures
