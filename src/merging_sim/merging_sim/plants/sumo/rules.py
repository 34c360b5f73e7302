"""Give each vehicle what the road's rules and its route ask of it, whenever that may change."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.lanes.reasons import ELSEWHERE, NO_REASON, STOP
from cav_controller.records import Table
from cav_controller.road.map import LEFT, NO_LANE, NO_LINK, NO_MERGE, RIGHT, merge_near
from merging_coordinator.api import HUMAN, OURS

from . import session
from .client import raw, sumo
from .courses import Course, Courses
from .site_map import SiteMap
from .speed_limits import Zone, fastest
from .vehicles import UNCHECKED, Register

_SLOWING = 1.0  # m/s² at which a vehicle wants to slow for a lower limit
_LAG = 1.0  # s by which a vehicle's speed lags the one that it wants
_HANDING_BACK = 6.7  # s before what we do not handle, at its top speed
_TIME_TO_CHANGE = 25.0  # s that SUMO gets for each lane change on the way to a stop
_RECHECK = 2.0  # s after which a vehicle is asked again whether its stop is over
_WELL_CLEAR, _ROUNDING = 10.0, 1e-6  # m
_WRITTEN = ["line", "changes", "goal", "change_from", "turn", "left", "left_line", "right"]
_WRITTEN += "right_line", "speed_limit", "top", "top_meet", "top_past", "top_ahead", "reason"


class Prospects(NamedTuple):
    """What holds for a vehicle while it is on one SUMO lane."""

    name: str  # of that lane
    own: Course
    sides: dict[int, Course]  # by LEFT and RIGHT, where it may change to
    zones: tuple[Zone, ...]
    factor: float
    most: float  # its top speed on any road
    release: float  # the x from which SUMO must have it...
    reason: int  # ...and why
    clear_at: float  # the x + shift from which it is clear of the point whose line it last crossed


def _note_crossing(row: Any, before: Prospects, front: float, shift: float) -> float:
    """Note in a row whether its vehicle has crossed a line at which it gives way.

    `front` is in its own measure, and `shift` leads there from `before`. Return `clear_at`.
    """
    clear_at = before.clear_at
    for one in before.own.meetings:
        is_new = one.gives_way and one.number != row["crossed"]
        if is_new and one.line + shift + _ROUNDING < front:
            row["cleared"], row["crossed"] = NO_LINK, one.number
            clear_at = one.point + shift + float(row["length"]) + _WELL_CLEAR
    return clear_at


class Rules:
    """`update` fills in the register's table. `changed` then has the slots whose way has."""

    def __init__(self, settings: Settings, found: SiteMap, register: Register) -> None:
        self._p = settings.parameters
        self._road = settings.road.map
        self._is_whole = not settings.road.merge_edge
        self._found, self._register, self._courses = found, register, Courses(found)
        self._names, self._written = list(found.stretches), register.table[_WRITTEN]
        self._due_at = np.zeros(len(register.table))  # the x from which `_write` may differ
        self.prospects: dict[int, Prospects] = {}
        self.changed: list[int] = []
        configuration = session.configuration()
        self._may_close = bool(configuration and configuration.closures)
        self._arrivals = configuration.set_arrivals if configuration else {}
        self._recheck_steps = max(round(_RECHECK / self._p.dt), 1)

    def update(self, step: int, slots: Table, stretches: Table, x: Table) -> None:
        register, self.changed = self._register, []
        if self._courses.read(step * self._p.dt):
            register.checked_on[:] = UNCHECKED
        elif step % self._recheck_steps == 0:
            register.checked_on[slots[register.table["reason"][slots] == STOP]] = UNCHECKED
        is_new = register.checked_on[slots] != stretches
        for place in (
            ((is_new | (x >= self._due_at[slots])) & (stretches >= 0)).nonzero()[0].tolist()
        ):
            slot = int(slots[place])
            if is_new[place]:
                self._look_ahead(slot, self._names[stretches[place]], float(x[place]))
            self._write(slot, float(x[place]))
        register.checked_on[slots] = stretches

    def _courses_from(self, name: str, here: str, kind: str) -> dict[int, Course]:
        """Return a vehicle's course by side: 0 for its own lane, and any that it may change to."""
        courses, lanes = self._courses, self._found.graph.lanes
        route, lane = raw.vehicle_getRoute(name), lanes[courses.next_lane(here)]
        index, is_inside = raw.vehicle_getRouteIndex(name) + (here not in lanes), here not in lanes
        best = {one[0]: one for one in raw.vehicle_getBestLanes(name)}
        found = {}
        for side in (0,) if is_inside else (0, LEFT, RIGHT):
            other = lane.beside(side).id
            if not side or courses.may_change(lane, side, kind):
                likely, path = (best[other][3], best[other][5]) if other in best else (0, ())
                path = tuple(itertools.takewhile(lanes.__contains__, path)) or (other,)
                then = route[index + len(path)] if index + len(path) < len(route) else None
                found[side] = courses.along(other if side else here, path, then, kind, likely)
        return found

    def _stop_ahead(self, name: str, own: Course, number: int, top: float) -> float:
        """Return the x of a vehicle's next stop, or of its arrival if it says how it arrives."""
        for stop in raw.vehicle_getStops(name, 1):
            edge, _, index = stop.lane.rpartition("_")
            changing = (
                _TIME_TO_CHANGE * top * abs(int(index) - number) if index.isdecimal() else 0.0
            )
            return own.starts.get(edge, math.inf) + float(stop.startPos) - changing
        stated = self._arrivals.get(name, self._arrivals.get(name.rpartition(".")[0]))
        if stated is None or (edge := raw.vehicle_getRoute(name)[-1]) not in own.starts:
            return math.inf
        length: float = sumo.lane.getLength(f"{edge}_0")
        return own.starts[edge] + (min(stated, length) if stated >= 0 else length + stated)

    def _look_ahead(self, slot: int, here: str, x: float) -> None:
        register, row = self._register, self._register.table[slot]
        name = register.names[slot]
        factor = register.factors[slot]
        before = self.prospects.get(slot)
        if self._may_close and row["driver"] == OURS:
            # Otherwise SUMO would stop it dead at a lane that has reopened.
            raw.vehicle_updateBestLanes(name)
        sides = self._courses_from(name, here, register.classes[slot])
        own, allowed = sides.pop(0), raw.vehicle_getAllowedSpeed(name)
        # Only SUMO's own answer reveals a vehicle's `desiredMaxSpeed`.
        is_held_back = allowed < own.zones[0].speed(factor) - 1e-9
        most = allowed if is_held_back else raw.vehicle_getMaxSpeed(name)
        zones, needed = own.zones + own.bound, sides.get(np.sign(own.changes))
        if needed:  # It keeps the limits of the lane that it needs, so that it can change at once.
            zones += tuple(
                one._replace(start=max(one.start, own.bound_from)) for one in needed.zones
            )
        release, reason = math.inf, NO_REASON
        if row["driver"] != HUMAN:
            number = self._found.graph.lanes[self._courses.next_lane(here)].number
            stop = self._stop_ahead(name, own, number, allowed)
            braking = allowed * (
                allowed / (2 * FIRM_SHARE * float(row["decel"])) + _LAG + self._p.dt
            )
            notice = max(_HANDING_BACK * allowed, braking)
            release, reason = min(
                (own.hazard - max(notice, own.sight), own.reason), (stop - notice, STOP)
            )
            # SUMO's driver needs the same notice of a merging point, so it gets none in between.
            for meeting in (one for one in reversed(own.meetings) if one.line > x):
                release = (
                    min(release, meeting.line - notice) if release < meeting.point else release
                )
        was_at, was_shifted = float(row["line"] + row["shift"]), float(row["shift"])
        shift = register.follow(slot, here, x)
        clear_at = _note_crossing(row, before, x + shift, was_shifted) if before else math.inf
        self.prospects[slot] = Prospects(
            here, own, sides, zones, factor, most, release, reason, clear_at
        )
        if before and (own.line + shift < was_at - 1e-6 or own.turn != before.own.turn):
            self.changed.append(slot)

    def _write(self, slot: int, x: float) -> None:
        """Write what holds at x, and note how far on it will."""
        p, row, it = self._p, self._register.table[slot], self.prospects[slot]
        stretch, own, factor = self._found.stretches[it.name], it.own, it.factor
        v, accel, decel, length, driver = row[["v", "accel", "decel", "length", "driver"]].item()
        now = min(it.zones[0].speed(factor), it.most)
        # A vehicle may still follow this step's limit for so far.
        reach = (max(v, now) + accel * p.dt) * (p.site.blind_time + p.dt)
        firm, due = FIRM_SHARE * decel, [it.release]
        limit = min(fastest(it.zones, factor, x + reach, firm), it.most)
        top = min(fastest(it.zones, factor, x + reach + v * _LAG, min(firm, _SLOWING)), limit)
        if row["crossed"] != NO_LINK:
            row["crossed"] = row["crossed"] if x + row["shift"] <= it.clear_at else NO_LINK
            due.append(it.clear_at - row["shift"] + _ROUNDING)
        sides: list[float] = []
        zones = it.zones
        for side, since in ((LEFT, stretch.left_from), (RIGHT, stretch.right_from)):
            other = it.sides.get(side)
            may_change = False
            if other:
                zones += other.zones
                due += since + length, other.line
                # Its rear would stay behind, in a junction or where the new lane has not begun.
                may_change = x >= since + length and row["crossed"] == NO_LINK
                may_change = may_change and (x < other.line or other.line >= own.line)
                may_change = (
                    may_change
                    and min(fastest(other.zones, factor, x + reach, firm), it.most) >= limit - 1e-9
                )
            lane = (stretch.left if side == LEFT else stretch.right) if may_change else NO_LANE
            sides += lane, other.line if other else math.inf
        for zone in zones:
            if zone.start > x:
                slower = now * now - min(zone.speed(factor), now) ** 2
                due.append(
                    max(zone.start - slower / (2 * min(firm, _SLOWING)) - reach - now * _LAG, x)
                )
        reason = it.reason if x >= it.release else NO_REASON
        if not self._is_whole:
            reason = ELSEWHERE if merge_near(self._road, stretch.lane, x) == NO_MERGE else reason
            due.append(x + 10.0)
        ahead = max(min(max(z.speed(factor) for z in (own.highest, *own.bound)), it.most), top, 0.1)
        is_at_a_point = own.meetings and own.meetings[0].point < own.line
        there = own.meetings[0][-2:] if is_at_a_point else (own.at_meeting,) * 2
        tops = (min(zone.speed(factor), it.most) for zone in there)
        self._written[slot] = (*own[:5], *sides, limit, top, *tops, ahead, reason)
        is_watched = driver != HUMAN
        self._due_at[slot] = min((one for one in due if one >= x and is_watched), default=math.inf)
