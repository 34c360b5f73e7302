"""A SUMO network as the plant. SUMO moves every vehicle, and drives all that are not ours."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import libsumo
import numpy as np
from libsumo import _libsumo as raw  # These skip a layer of Python, in the calls for each vehicle.

from cav_controller.law.model import NO_VEHICLE, Status
from cav_controller.law.motion import clip
from cav_controller.records import Table
from cav_controller.road.map import NO_LANE, RAMP
from merging_coordinator.api import AUTOMATED, HUMAN, OURS
from merging_coordinator.chance import ACCELERATION, uniform

from ...engine.plant import Plant, stop_error
from ...inputs import limits
from ...inputs.trial import Trial
from ...results.measures.definitions import STANDING
from ...results.rows import NO_EVENT
from ...results.scoring import Roster
from . import session
from .events import Events
from .handover import Handover
from .new_types import has_uncertain_neighbour, leave_room, new_types
from .permissions import Permissions
from .site import find_site
from .site_lanes import SiteLanes
from .speed_limits import SpeedLimits
from .steering import Steering
from .trip_meter import TripMeter
from .vehicles import UNCHECKED, Register

_RECHECK = 5.0  # s after which each vehicle's rules are read again, as its route may have changed
_ROUNDING = 1e-6  # m/s


class OnRampPlant(Plant):
    """Its rows are sorted from front to back. Without a command, a vehicle of ours brakes fully."""

    slots = limits.VEHICLES_IN_A_NETWORK

    def __init__(self, trial: Trial, outputs: Path | None, extra_types: str = "") -> None:
        super().__init__(trial, Roster())
        session.start(trial, outputs, extra_types)
        found = find_site(trial.scenario)
        self._lanes = SiteLanes(found)
        self.register = register = Register(trial.scenario, self._lanes, self.roster.names)
        self._limits, self._permissions = (
            SpeedLimits(self._p, found, register),
            Permissions(found, register),
        )
        self._steering = Steering(self._p, register.names, self._lanes.towards_main)
        self._events, self._meter = Events(register), TripMeter(len(register.table))
        self.handover = Handover(
            trial.settings, register, self._lanes, self._permissions, self._steering
        )
        self._new_types = new_types(found)
        self.drives, self.on_site = trial.scenario.traffic.automated > 0, 0
        self._figures: dict[str, Any] = {}
        self._end, self._refused = libsumo.simulation.getEndTime(), 0
        loaded = raw.vehicle_getIDList()  # from a saved state
        slots = [register.add(name, libsumo.simulation.getTime(), False) for name in loaded]
        self._step_sumo(slots)
        self._moved_at = self.time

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
        if is_long and not any(map(libsumo.vehicle.isStopped, self._names)):
            why = f"the run would never end: no vehicle has moved for {limits.STANDSTILL:g} s"
            raise stop_error(f"because {why}", "", faults)

    def _step_sumo(self, loaded: Sequence[int] = ()) -> None:
        """Step SUMO, and read what has become of every vehicle."""
        session.step()
        register, clock = self.register, raw.simulation_getTime()
        self._step: int = round(clock / self._p.dt) - 1  # SUMO's clock is one step past its states.
        self._names = names = raw.vehicle_getIDList()
        new = [*loaded, *self._register_new(names)]
        self._slots = slots = np.fromiter(
            map(register.slots.__getitem__, names), np.intp, len(names)
        )
        speeds = np.fromiter(map(raw.vehicle_getSpeed, names), float, len(names))
        v, u = register.table["v"], register.table["u"]
        u[slots], v[slots] = (speeds - v[slots]) / self._p.dt, speeds
        self._meter.read(names, slots)
        for slot in new:  # It has not driven yet.
            self._meter.start(slot)
            self._permissions.forbid(slot)
        self._retyped = register.read_new_types(names)
        for name in self._events.read(names, self._steering.ever_driven):
            # It stays SUMO's, since its controller would act on what it knew before.
            register.is_eligible[slot := register.slots[name]] = False
            if name in self._steering.driven and not register.table["is_last"][slot]:
                self._steering.hand_back(name)
                register.table["driver"][slot] = AUTOMATED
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
        """Return the rows of all vehicles from front to back, and the stretch of each.

        SUMO does not list a vehicle while it teleports it, or one that has left at once.
        """
        register, slots = self.register, self._slots
        lane, x, stretch = self._lanes.place(*register.read_places(self._names))
        order = (-x).argsort(kind="stable")
        slots, self.on_site = slots[order], int(np.count_nonzero(lane != NO_LANE))
        since, seen = register.table["since"], slots[: self.on_site]
        since[seen] = np.fmin(since[seen], self.time)
        if len(slots) < len(register.slots):
            slots = np.append(slots, np.setdiff1d(list(register.slots.values()), slots))
        rows: Table = register.table.take(slots)
        rows["t"], listed, unlisted = self.time, rows[: len(order)], rows[len(order) :]
        listed["x"], listed["lane"] = x[order], lane[order]
        if len(unlisted):
            unlisted["x"], unlisted["lane"], unlisted["u"] = -np.inf, NO_LANE, 0.0
        return rows, stretch[order[: self.on_site]]

    def begin_step(self) -> Table:
        """Hand vehicles over and back, and return this step's rows with their true states."""
        rows, self._stretches = self._placed()
        site = rows[: self.on_site]
        self._refused += self._steering.refused_changes(site)
        if self._p.site.change_time:
            self._add_second_lanes(site, self._stretches)
        self._lanes.add_tails(site)
        self._add_rules(site)
        if self.drives:
            self.handover.update(rows, self.on_site, self.time, self._retyped)
        return rows

    def _add_rules(self, site: Table) -> None:
        """Say how fast each vehicle may drive, and whether an automated one may change lane."""
        checked_on, slots, stretches = self.register.checked_on, site["slot"], self._stretches
        have_changed = self._limits.read(), self._permissions.read()
        if any(have_changed) or self.step % max(round(_RECHECK / self._p.dt), 1) == 0:
            checked_on[:] = UNCHECKED
        for place in (checked_on[slots] != stretches).nonzero()[0].tolist():
            row, stretch = site[place], int(stretches[place])
            self._limits.check(row["slot"], stretch)
            if self.drives and row["driver"] != HUMAN and row["lane"] <= RAMP:
                self._permissions.check(row, stretch)
        checked_on[slots] = stretches
        site["may_change"] = site["x"] < self._permissions.changes_until[slots]
        self._limits.add(site)
        for new in self._new_types:
            leave_room(site, new)

    def _add_second_lanes(self, site: Table, stretches: Table) -> None:
        names = [self.register.names[slot] for slot in site["slot"].tolist()]
        offsets = np.array(list(map(raw.vehicle_getLateralLanePosition, names)))
        site["also"] = self._lanes.overlapped(site, stretches, offsets, self.register.widths)
        for place in (site["driver"] == OURS).nonzero()[0].tolist():
            self._steering.go_on_changing(site[place], float(offsets[place]))

    def can_be_driven(self, rows: Table, place: int) -> bool:
        """Say whether a vehicle on the ramp would become ours, given its margins, if automated."""
        self._permissions.check(rows[place], int(self._stretches[place]))
        is_within = self.handover.may_be_ours(rows)[place]
        return bool(is_within and self.register.is_eligible[rows["slot"][place]])

    def move(self, rows: Table) -> None:
        """Finish the step, and put what came of it into `rows`."""
        register, steering, slots = self.register, self._steering, rows["slot"]
        ours = (rows["driver"] == OURS).nonzero()[0]
        speeds = self._set_speeds(rows, ours) if len(ours) else []
        for place in ours[rows["change"][ours] != NO_LANE].tolist():
            if rows["status"][place] != Status.MISSED and self._may_change(rows, place):
                steering.change_lane(rows[: self.on_site], place)
        steering.keep_awake()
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
            self.roster.sumo_trips[int(table["vehicle"][slot])] = self._meter.trip(
                slot, has_left=True
            )
            steering.forget(register.names[slot])
            register.remove(slot)

    def _may_change(self, rows: Table, place: int) -> bool:
        """A change was proposed earlier, so check the rules again for where it would be made."""
        p, row = self._p, rows[place]
        if any(
            has_uncertain_neighbour(rows, row, new, p.site.blind_time) for new in self._new_types
        ):
            return False
        fastest = row["v"] + max(row["command"] + p.acceleration_error, 0.0) * p.dt
        x = row["x"] + fastest * (p.dt + p.site.change_time)
        return bool(row["may_change"] and x < self._permissions.changes_until[row["slot"]])

    def _set_speeds(self, rows: Table, ours: Table) -> list[float]:
        """Give each of ours its command, within its type's limits, and its actuator's error."""
        p, names, missed, speeds = self._p, self.register.names, Status.MISSED.value, []
        columns = (
            rows[name][ours].tolist()
            for name in ("slot", "v", "command", "status", "accel", "decel", "emergency_decel")
        )
        for place, slot, v, command, status, accel, decel, emergency in zip(
            ours.tolist(), *columns, strict=True
        ):
            u = command
            if status == missed or math.isnan(u):
                u = rows["command"][place] = -decel
            elif not -decel <= u <= accel:
                u = rows["command"][place] = clip(u, -max(decel, emergency), accel)
            if p.acceleration_error:
                draw = uniform(self._seed, ACCELERATION, int(rows["vehicle"][place]), self._step)
                u += p.acceleration_error * (2 * draw - 1)
            speed = v + u * p.dt
            speeds.append(speed if speed > 0 else 0.0)
            raw.vehicle_setSpeed(names[slot], speeds[-1])
            if speed < 0 < v and not p.site.euler_lead:
                # SUMO would spread a stop over the whole step, and so overshoot.
                libsumo.vehicle.setPreviousSpeed(names[slot], v * v / (-u * p.dt))
        return speeds

    def close(self) -> dict[str, Any]:
        if not self._figures:
            self._figures = {**self._events.figures(), "refused_commands": self._refused}
            self._figures |= self.register.never_in()
            session.close()
        return self._figures
