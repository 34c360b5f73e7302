"""Commit the lane changes and gaps that ours ask for: one at a time, against the true lanes."""

import math
from typing import Any, cast

from cav_controller.law.lanes.bound import whole_time_gap
from cav_controller.law.lanes.guidance import is_there
from cav_controller.law.lanes.lane_change import LEAST_SHARE
from cav_controller.law.model import NO_VEHICLE, Parameters, Status
from cav_controller.road.map import LEFT, NO_LANE, NO_LINK, RIGHT
from merging_coordinator.api import OURS, LaneView, place_in, rank_in, time_to_learn
from merging_coordinator.trusted.giving_way import yielding_along
from merging_coordinator.trusted.leaders import as_leader, leaders_along

from ...results.rows import StepRow
from .clearance import (
    after_step,
    can_stop_before,
    foes_behind,
    is_clear_of,
    ours_on_other_branches,
    room_behind,
    room_for_ours,
)
from .client import sumo
from .new_types import has_uncertain_neighbour, new_types
from .rules import Rules
from .site_map import SiteMap
from .steering import Steering
from .vehicles import Register

_FAR_SLOWER = 3.0  # m/s
# A vehicle reaches into the next lane, where it is seen, within this share of a lane change's time.
_UNSEEN_SHARE = 0.3
_HEARD_WITHIN = 80.0  # m; a driver that is further away takes no notice of a turn signal
_VOID = Status.MISSED, Status.INFEASIBLE, Status.SOLVER_FAILED


def _row(view: LaneView, place: int) -> StepRow:
    return cast(StepRow, view.users[place])


class LaneChanges:
    def __init__(
        self, p: Parameters, found: SiteMap, register: Register, rules: Rules, steering: Steering
    ) -> None:
        self.p, self._found, self._register = p, found, register
        self._rules, self._steering, self.new_types = rules, steering, new_types(found)

    def commit(self, view: LaneView, places: list[int]) -> None:
        """Change lane, or else signal, for the vehicles at these places, from front to back.

        Gaps at merging points are taken first, as only those show at once in the view.
        """
        for place in places:
            if _row(view, place)["change"] == view.users[place]["lane"]:
                self._take_gap(view, place)
        made: list[tuple[int, int]] = []  # the place of each one that changes, and its new lane
        for place in places:
            row = _row(view, place)
            side = LEFT if row["signal"] == row["left"] else RIGHT
            if row["signal"] not in (row["left"], row["right"]) or row["also"] != NO_LANE:
                continue
            prospects = self._rules.prospects[row["slot"]]
            if any(
                one.number in (row["cleared"], row["crossed"]) for one in prospects.own.meetings
            ):
                continue  # Stale facts may still name a lane, but it has a gap in its own.
            stretch, lane = self._found.stretches[prospects.name], int(row["signal"])
            gone, speed = after_step(self.p, row["v"], row["applied"])
            position, is_due = row["x"] + gone - stretch.start, side * row["changes"] > 0
            if position > stretch.length - 0.01 or row["status"] in _VOID:
                continue  # The next SUMO lane may have other neighbours, and other rules.
            ahead = [one for one, its in made if its == lane]
            if row["change"] == lane and self._is_clear_ahead(view, place, side, ahead[-1:]):
                is_sure = self._has_room_behind(view, place, side, gone, speed)
                if is_sure is not False:
                    self._steering.change_lane(view, place, side, bool(is_sure), is_due)
                    made.append((place, lane))
                    continue
            if is_due and self._is_heard(view, place, lane):
                self._steering.signal(self._register.names[row["slot"]], prospects.name, position)

    def _take_gap(self, view: LaneView, place: int) -> None:
        """Put a vehicle into the stream at its merging point, if all of ours there have room."""
        p, row = self.p, _row(view, place)
        if row["cleared"] != NO_LINK or row["also"] != NO_LANE or row["status"] in _VOID:
            return
        meeting = yielding_along(p, view, place, row["lane"], row["turn"]).open
        if meeting == NO_LINK or not self._is_clear_of_leaders(view, place, row["turn"], meeting):
            return
        gone, v = after_step(p, row["v"], row["applied"])
        for foe, gap in foes_behind(p, view, place, row["lane"], row["turn"], meeting):
            if foe["driver"] == OURS:
                come, speed = after_step(p, foe["v"], foe["applied"])
                if gap + gone - come < room_for_ours(p, v, row, foe, speed, time_to_learn(p)):
                    return
        row["cleared"] = self._register.table["cleared"][row["slot"]] = meeting

    @staticmethod
    def _is_heard(view: LaneView, place: int, lane: int) -> bool:
        """Say whether SUMO drives either of the vehicles around the gap."""
        rank = rank_in(view, lane, place)
        others = (place_in(view, lane, one) for one in (rank - 1, rank))
        near = (view.users[one] for one in others if one != NO_VEHICLE)
        x = view.users[place]["x"]
        return any(one["driver"] != OURS and abs(one["x"] - x) < _HEARD_WITHIN for one in near)

    def _is_clear_of_leaders(self, view: LaneView, place: int, turn: int, cleared: int) -> bool:
        """The vehicle has checked one leader itself. It may learn late of all else in the lane."""
        p, row, unaware = self.p, _row(view, place), time_to_learn(self.p)
        phi, u = LEAST_SHARE * whole_time_gap(p, row["tau"]), row["command"]
        leader, hidden, _, _ = leaders_along(p, view, place, row["change"], turn, cleared)
        is_same = leader.report.vehicle == row["new_leader"]
        # On a ring, old facts may have shown the same one a lap ahead.
        if is_there(leader) and not (is_same and (cleared == NO_LINK or not unaware)):
            late = 0.0 if is_same else unaware + p.site.change_time
            if not is_clear_of(p, row, leader, phi, u, late):
                return False
        return not is_there(hidden) or is_clear_of(p, row, hidden, 0.0, u, unaware)

    def _is_clear_ahead(self, view: LaneView, place: int, side: int, entering: list[int]) -> bool:
        p, row = self.p, _row(view, place)
        prospects = self._rules.prospects[row["slot"]]
        course, unaware = prospects.sides[side], time_to_learn(p)
        phi, u = LEAST_SHARE * whole_time_gap(p, row["tau"]), row["command"]
        if not self._is_clear_of_leaders(view, place, course.turn, NO_LINK):
            return False
        for other in entering:
            if not is_clear_of(p, row, as_leader(view, other, row["shift"]), phi, u, unaware):
                return False
        # SUMO can only go on with a slow change for as long as both lanes do.
        line = min(course.line, self._side_by_side_until(prospects.name, side))
        line = min((line, *(one.line for one in course.meetings if one.gives_way)))
        if line < row["line"] and not can_stop_before(
            p, row, line, u, unaware + p.site.change_time
        ):
            return False
        if any(
            has_uncertain_neighbour(view, place, new, p.site.blind_time) for new in self.new_types
        ):
            return False
        return not self._could_be_cut_off(view, place, prospects.name, side)

    def _side_by_side_until(self, name: str, side: int) -> float:
        if not self.p.site.change_time:
            return math.inf
        return self._found.parts_at[name, side]

    def _could_be_cut_off(self, view: LaneView, place: int, name: str, side: int) -> bool:
        """Say whether a far slower vehicle could enter the gap from its other side in this step.

        SUMO moves vehicles across from front to back, so one that is ahead does not yet see ours.
        """
        row, dt = _row(view, place), self.p.dt
        beside = self._found.stretches[self._found.graph.lanes[name].beside(side).id]
        lane = beside.left if side == LEFT else beside.right
        rank, hardest = rank_in(view, lane, place), max(row["decel"], row["emergency_decel"])
        while (ahead := place_in(view, lane, rank := rank - 1)) != NO_VEHICLE:
            far, v = view.users[ahead], row["v"] + row["applied"] * dt
            if far["x"] - row["x"] > v * (dt + v / (2 * hardest)) + 25.0:
                break
            closing = v - far["v"]
            lead = far["x"] - row["x"] - closing * dt  # between the two fronts, after the step
            # For a change by choice, that one is taken to brake fully too.
            speeds = closing if side * row["changes"] > 0 else v + far["v"]
            needed = closing * dt + closing * speeds / (2 * hardest)
            is_near = lead > 0 and lead - far["length"] - row["min_gap"] < needed
            if is_near and closing > _FAR_SLOWER and far["driver"] != OURS:
                return True
        return False

    def _followers(self, view: LaneView, place: int, side: int) -> list[tuple[Any, float]]:
        """Return those behind the gap, nearest first, each with its gap beyond the least one."""
        row, register = _row(view, place), self._register
        found: list[tuple[Any, float]] = []
        lane, rear = row["signal"], row["x"] - row["length"]
        rank, sight = rank_in(view, lane, place), 150.0 + 80.0 * time_to_learn(self.p)
        while (behind := place_in(view, lane, rank + len(found))) != NO_VEHICLE:
            follower = view.users[behind]
            found.append((follower, rear - follower["x"] - follower["min_gap"]))
            if found[-1][1] > sight:
                break
        turn = self._rules.prospects[row["slot"]].sides[side].turn
        found += foes_behind(self.p, view, place, lane, turn, NO_LINK)
        found += ours_on_other_branches(view, place, lane)
        # Only SUMO knows who comes from beyond the junctions behind.
        known = {one["slot"] for one, _ in found}
        for name, gap in sumo.vehicle.getNeighbors(register.names[row["slot"]], int(side == RIGHT)):
            if register.slots[name] not in known:
                found.append((register.table[register.slots[name]], gap))
        return sorted(found, key=lambda one: one[1])

    def _has_room_behind(
        self, view: LaneView, place: int, side: int, gone: float, v: float
    ) -> bool | None:
        """Return None if only the nearest follower's next move can tell, which SUMO then judges."""
        p, row, is_sure = self.p, view.users[place], True
        for order, (follower, gap_now) in enumerate(self._followers(view, place, side)):
            u = follower["accel"] if math.isnan(follower["applied"]) else follower["applied"]
            come, speed = after_step(p, follower["v"], u)
            gap = gap_now + gone - come
            if follower["driver"] == OURS:
                knows = follower["keeps_room"] and follower["new_leader"] == row["vehicle"]
                unseen = 0.0 if knows and follower["status"] not in _VOID else time_to_learn(p)
                if gap < room_for_ours(p, v, row, follower, speed, unseen):
                    return False
            elif gap < self._room_for_a_human(row, v, follower, speed):
                stays_behind = gap + follower["min_gap"] + row["length"] > 0
                is_judged = not order and stays_behind and follower["also"] == NO_LANE
                if not (is_judged and self._sumo_leaves_room(row, v, follower, speed)):
                    return False
                is_sure = False
        return is_sure or None

    def _room_for_a_human(self, row: Any, v: float, follower: Any, speed: float) -> float:
        """It needs its emergency brake only if the worst happens before it sees the change."""
        p, decel = self.p, follower["decel"]
        room = room_behind(p, v, row["decel"], follower, speed, decel, 0.0)
        if unseen := _UNSEEN_SHARE * p.site.change_time:
            hardest = max(decel, follower["emergency_decel"])
            return max(room, room_behind(p, v, row["decel"], follower, speed, hardest, unseen))
        return room

    def _sumo_leaves_room(self, row: Any, v: float, follower: Any, fastest: float) -> bool:
        """Say whether SUMO's own check asks for as much room as ours, at any next speed.

        It asks for less of a follower that is already braking enough to stay behind.
        """
        p, names, vehicle = self.p, self._register.names, sumo.vehicle
        name, other = names[row["slot"]], names[follower["slot"]]
        if not self._steering.takes_only_safe_gaps(name):
            return False
        slowest = max(
            follower["v"] - max(follower["decel"], follower["emergency_decel"]) * p.dt, 0.0
        )
        exact = p._replace(acceleration_error=0.0)
        return all(
            vehicle.getSecureGap(other, speed, v, row["decel"], name) + 1e-6
            >= room_behind(exact, v, row["decel"], follower, speed, follower["decel"], 0.0)
            for speed in (slowest, 0.5 * (slowest + fastest), fastest)
        )
