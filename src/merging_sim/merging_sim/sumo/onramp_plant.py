"""A SUMO network as the plant. SUMO moves every vehicle, and drives all that are not ours."""

import math
from pathlib import Path
from typing import Any

import libsumo
import numpy as np
from libsumo import _libsumo as raw  # These skip a layer of Python, in the calls for each vehicle.

from cav_controller.law.model import MAIN, NO_VEHICLE, NOBODY, RAMP, Situation, Status
from cav_controller.law.onramp.bound import may_take_over
from cav_controller.law.onramp.guidance import INDICATE, NO_LANE, SPARE, read_limits
from cav_controller.law.onramp.lane_change import LEAST_SHARE, room_needed
from merging_coordinator.chance import ACCELERATION, POSITION, SPEED, uniform
from merging_coordinator.onramp.guiding import as_leader
from merging_coordinator.onramp.road_users import AUTOMATED, OURS, follower_in, leader_in

from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from . import session
from .site import find_site
from .site_lanes import SiteLanes
from .vehicles import Register

# SUMO's modes for a vehicle. It checks no speed, and changes lane only when told, and then into any
# gap that it fits. After moving over, it does not at once keep right again.
_NO_CHECKS, _WHERE_IT_FITS, _WHERE_SAFE, _KEEP_RIGHT = 0b1100000, 0b0100000000, 0b1000000000, 0b11000000


class OnRampPlant:
    """In each step, call `begin_step`, put commands into its rows, and then call `move`.

    A row's status must be set too. Without a command, a vehicle of ours brakes fully.
    """

    def __init__(self, trial: Trial, outputs: Path | None, extra_types: str = "") -> None:
        self._p, self._seed = trial.settings.parameters, trial.scenario.traffic.seed
        session.start(trial, outputs, extra_types)
        self._lanes = SiteLanes(find_site(trial.scenario))
        self.register = Register(trial.scenario, self._lanes)
        self.drives = True  # If not, SUMO drives the automated vehicles too.
        self._end = libsumo.simulation.getEndTime()
        self._modes: dict[str, tuple[int, int]] = {}  # SUMO's own, of the vehicles that we drive
        self._moved_over: dict[
            str, int
        ] = {}  # its own lane change mode, until it is past the merge
        self._changing: dict[str, int] = {}  # the lane that a change which takes time leads to
        self._collisions: dict[frozenset[str], bool] = {}  # whether we drove either vehicle
        self.teleports = 0
        self._names: tuple[str, ...] = ()
        self._step_sumo()

    @property
    def time(self) -> float:
        return self.step * self._p.dt

    @property
    def is_finished(self) -> bool:
        return self._is_finished

    def _step_sumo(self) -> None:
        """Step SUMO, and read the state of every vehicle."""
        session.step()
        simulation, register = libsumo.simulation, self.register
        self.step = round(simulation.getTime() / self._p.dt) - 1  # SUMO's clock is one step on.
        for name in simulation.getDepartedIDList():
            register.add(name, self.time)
        if simulation.getCollidingVehiclesNumber():
            for hit in simulation.getCollisions():
                is_ours = hit.collider in self._modes or hit.victim in self._modes
                self._collisions.setdefault(frozenset((hit.collider, hit.victim)), is_ours)
        self._names = names = raw.vehicle_getIDList()
        self._slots = slots = np.array([register.slots[name] for name in names], np.intp)
        self._speeds = np.array(list(map(raw.vehicle_getSpeed, names)))
        table = register.table
        table["u"][slots] = (self._speeds - table["v"][slots]) / self._p.dt
        table["v"][slots] = self._speeds
        for name in simulation.getStartingTeleportIDList() + simulation.getEndingTeleportIDList():
            table["u"][register.slots[name]] = 0.0
        self.teleports += simulation.getStartingTeleportNumber()
        # As in plain SUMO, a run that has an end goes on to it even if the network is empty.
        is_empty = self._end < 0 and not simulation.getMinExpectedNumber()
        self._is_finished = is_empty or 0 <= self._end <= simulation.getTime() + 1e-6

    def begin_step(self) -> Table:
        """Hand vehicles over and back, and return this step's rows with their true states."""
        names, lanes, register = self._names, self._lanes, self.register
        lane, x, stretch = lanes.place(names)
        order = np.argsort(-x, kind="stable")
        rows = register.table[self._slots[order]]
        rows["t"], rows["x"], rows["lane"] = self.time, x[order], lane[order]
        self.on_site = int(np.count_nonzero(lane != NO_LANE))
        site = rows[: self.on_site]
        lanes.add_limits(site, register.factors)
        if self._p.site.change_time:
            self._add_second_lanes(site, stretch[order])
        for row in site[np.isnan(site["since"])]:
            register.table["since"][row["slot"]] = self.time
        site["since"] = register.table["since"][site["slot"]]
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
        return 2 * np.array(draws) - 1

    def _add_second_lanes(self, site: Table, stretches: Table) -> None:
        names = [self.register.names[slot] for slot in site["slot"].tolist()]
        offsets = np.array(list(map(raw.vehicle_getLateralLanePosition, names)))
        site["also"] = self._lanes.overlapped(site, stretches, offsets, self.register.widths)
        for name, target in list(self._changing.items()):
            place = names.index(name) if name in names else None
            if place is None or site["lane"][place] == target:
                del self._changing[name]
            else:  # It counts as in both lanes from the start, though others see that only later.
                site["also"][place] = target

    def _hand_over(self, rows: Table) -> None:
        register, (is_within, is_new_lane) = self.register, self._lanes.within_reach(rows)
        is_ours = rows["driver"] == OURS
        for place in np.flatnonzero(is_ours & ~is_within).tolist():
            self._release(rows[place])
        may_be_ours = is_within & is_new_lane & (rows["driver"] == AUTOMATED)
        for place in np.flatnonzero(may_be_ours & register.is_eligible[rows["slot"]]).tolist():
            if self._may_take_over(rows, place):
                self._take_over(rows[place])
        for name in list(self._moved_over):
            row = rows[rows["slot"] == register.slots.get(name, -1)]
            if not len(row) or not -math.inf < row["x"][0] < self._p.site.end:
                mode = self._moved_over.pop(name)
                if len(row):
                    libsumo.vehicle.setLaneChangeMode(name, mode)

    def _may_take_over(self, rows: Table, place: int) -> bool:
        row = rows[place]
        ahead = as_leader(rows, leader_in(rows, self.on_site, place, row["lane"]), self.time)
        now = Situation(self.time, float(row["x"]), float(row["v"]), NOBODY, NOBODY, True, 0.0)
        return may_take_over(self._p, now, read_limits(row), row["lane"], ahead)

    def _take_over(self, row: Any) -> None:
        name, vehicle = self.register.names[row["slot"]], libsumo.vehicle
        mode = self._moved_over.pop(name, None) or vehicle.getLaneChangeMode(name)
        self._modes[name] = vehicle.getSpeedMode(name), mode
        vehicle.setSpeedMode(name, _NO_CHECKS)
        vehicle.setLaneChangeMode(name, _WHERE_IT_FITS)
        row["driver"] = self.register.table["driver"][row["slot"]] = OURS
        self.register.taken_over[row["slot"]] = self.time, row["v"]

    def _release(self, row: Any) -> None:
        name, vehicle = self.register.names[row["slot"]], libsumo.vehicle
        speed_mode, mode = self._modes.pop(name)
        vehicle.setSpeed(name, -1)
        vehicle.setSpeedMode(name, speed_mode)
        if row["lane"] == SPARE:
            self._moved_over[name], mode = mode, mode & ~_KEEP_RIGHT
        vehicle.setLaneChangeMode(name, mode)
        row["driver"] = self.register.table["driver"][row["slot"]] = AUTOMATED

    def move(self, rows: Table) -> None:
        """Finish the step, and put the accelerations that came of it into `rows`.

        A vehicle looks before it changes lane: if somebody else has come into the gap, it stays.
        """
        p, register, ours = self._p, self.register, np.flatnonzero(rows["driver"] == OURS)
        if len(ours):
            self._set_speeds(rows, ours)
        for place in ours[rows["change"][ours] != NO_LANE].tolist():
            self._change_lane(rows, place)
        self._step_sumo()
        rows["u"] = register.table["u"][rows["slot"]]
        for name in libsumo.simulation.getArrivedIDList():
            if name in register.slots:
                last = rows["slot"] == register.remove(name)
                rows["is_last"][last], rows["u"][last] = True, 0.0
                self._modes.pop(name, None)

    def _set_speeds(self, rows: Table, ours: Table) -> None:
        p, names = self._p, self.register.names
        v, u, brake = rows["v"][ours], rows["command"][ours], -rows["decel"][ours]
        u = np.where(
            rows["status"][ours] == Status.MISSED, brake, np.clip(u, brake, rows["accel"][ours])
        )
        rows["command"][ours] = u
        if p.acceleration_error:
            u = u + p.acceleration_error * self._errors(ACCELERATION, rows[ours])
        speeds = v + u * p.dt
        for slot, speed in zip(
            rows["slot"][ours].tolist(), np.maximum(speeds, 0.0).tolist(), strict=True
        ):
            raw.vehicle_setSpeed(names[slot], speed)
        if not p.site.euler_lead:  # SUMO would spread a stop over the whole step, and so overshoot.
            for place in np.flatnonzero((speeds < 0) & (v > 0)).tolist():
                previous = float(v[place] * v[place] / (-u[place] * p.dt))
                libsumo.vehicle.setPreviousSpeed(names[rows["slot"][ours[place]]], previous)

    def _change_lane(self, rows: Table, place: int) -> None:
        row, is_indicating = rows[place], rows["change"][place] == INDICATE
        target, name = MAIN if is_indicating else int(row["change"]), self.register.names[row["slot"]]
        if row["also"] != NO_LANE or (row["lane"], target) not in ((RAMP, MAIN), (MAIN, SPARE)):
            return
        near = [find(rows, self.on_site, place, target) for find in (leader_in, follower_in)]
        found = [NO_VEHICLE if one == NO_VEHICLE else rows["vehicle"][one] for one in near]
        if found != [row["new_leader"], row["new_follower"]]:
            return
        if is_indicating and (near[1] == NO_VEHICLE or not self._sumo_leaves_room(row, rows[near[1]])):
            return
        libsumo.vehicle.setLaneChangeMode(name, _WHERE_SAFE if is_indicating else _WHERE_IT_FITS)
        lasting = self._p.dt / 2 + self._p.site.change_time * (not is_indicating)
        libsumo.vehicle.changeLaneRelative(name, self._lanes.towards_main, lasting)
        if self._p.site.change_time and not is_indicating:
            self._changing[name] = target

    def _sumo_leaves_room(self, row: Any, follower: Any) -> bool:
        """Say whether SUMO's own rule for a lane change leaves this follower at least our room."""
        name, behind = (self.register.names[one["slot"]] for one in (row, follower))
        v, speed, p = float(row["v"]), float(follower["v"]), self._p
        if p.site.change_time:  # The follower would see the change only later, which that rule omits.
            return False
        secure = libsumo.vehicle.getSecureGap(behind, speed, v, float(row["decel"]), name)
        needed = room_needed(v, row["decel"], speed, follower["decel"], LEAST_SHARE * follower["tau"])
        return bool(secure >= needed)

    def close(self) -> dict[str, Any]:
        """Return what only SUMO knows of the run, for its summary."""
        figures = {
            "sumo_collisions": len(self._collisions),
            "sumo_collisions_with_ours": sum(self._collisions.values()),
            "teleports": self.teleports,
            **self.register.never_in(self.time + self._p.dt),
        }
        session.close()
        return figures
