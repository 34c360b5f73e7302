"""Decide, in each step, which automated vehicles we drive and which SUMO drives."""

from collections.abc import Callable

import numpy as np

from cav_controller.law.lanes.reasons import MARGIN, NO_REASON, STUCK
from cav_controller.law.model import NO_VEHICLE, Parameters
from cav_controller.records import Table
from cav_controller.road.map import LEFT, NO_LANE, NO_LINK, RIGHT, RoadMap, merge_kinds
from merging_coordinator.api import AUTOMATED, HUMAN, OURS, LaneView, follower_in, time_to_learn

from ...inputs.sumo_config import number
from ...results.measures.definitions import STANDING
from .clearance import foes_behind, has_its_margins, room_for_ours
from .client import sumo
from .merges import ROUNDABOUT
from .steering import Steering
from .vehicles import UNCHECKED, Register

_PATIENCE = 30.0  # s
_TURNS = 4  # times the patience, after which a vehicle that is still stuck is ours again
# Old data makes a queue of ours crawl and never clear. So each second of its age adds 1 m/s to the
# speed that counts as standing, up to this.
_CRAWL = 2.0
_AT_ITS_LINE = 1.5  # m
_UNDER_WAY = 3.0  # m/s
_LAST_STRETCH = 100.0  # m before its line, in which SUMO keeps a stuck vehicle until it has changed


class Handover:
    """`patience` is how long (s) one of ours may stand, before SUMO's driver gets to try."""

    def __init__(
        self, p: Parameters, road: RoadMap, register: Register, steering: Steering
    ) -> None:
        self._p, self._register, self._steering = p, register, steering
        self._held: set[str] = set()
        self._crawl = np.full(len(road.lanes), min(STANDING + p.staleness, _CRAWL))
        for merge, kind in zip(road.merges, merge_kinds(road), strict=True):
            if kind == ROUNDABOUT:  # A ring's queues crawl under any driver, and yet clear.
                self._crawl[[merge["minor"], merge["major"]]] = STANDING
        teleports_after = number(sumo.simulation.getOption("time-to-teleport"), 0.0)
        self.patience = min(_PATIENCE, teleports_after / 4) if teleports_after > 0 else _PATIENCE

    def update(
        self, rows: Table, look: Callable[[], LaneView], retyped: list[int], rerouted: list[int]
    ) -> None:
        """Set each row's `driver` and `reason` for this step. `rows` are those on the map.

        The slots in `retyped` have a new type, and those in `rerouted` may have a new way.
        """
        register, reasons, slots = self._register, rows["reason"], rows["slot"]
        np.maximum(reasons, register.barred[slots], out=reasons)
        self._note_stuck(rows)
        for slot in (*retyped, *rerouted):
            for place in (slots == slot).nonzero()[0].tolist():
                self._check_anew(rows, look, place, slot in retyped)
        is_within = reasons == NO_REASON
        for place in (rows["driver"] + is_within == OURS).nonzero()[0].tolist():
            row = rows[place]  # It is ours and out of reach, or else automated and within reach.
            slot, name = row["slot"], register.names[row["slot"]]
            if row["driver"] == OURS:
                self._steering.hand_back(name)
                for one in (row, register.table[slot]):
                    one["driver"], one["cleared"] = AUTOMATED, NO_LINK
            elif self._may_take_over(look(), place):
                self._steering.take_over(name)
                register.checked_on[slot] = UNCHECKED
                for one in (row, register.table[slot]):
                    one["driver"], one["ours_since"] = OURS, row["t"]
                    one["entry_time"], one["entry_speed"] = row["t"], row["v"]
            else:
                row["reason"] = MARGIN
        reasons[rows["driver"] == HUMAN] = NO_REASON
        self._hold_at_lines(rows)

    def _hold_at_lines(self, rows: Table) -> None:
        """Some of SUMO's drivers would creep over the end of the lane that they are stuck in."""
        stuck = rows[(rows["reason"] == STUCK) | (rows["reason"] == MARGIN)]
        if len(stuck) or self._held:
            is_near = stuck["line"] - stuck["x"] < _AT_ITS_LINE + stuck["v"] * self._p.dt
            slots = stuck["slot"][is_near & (stuck["changes"] != 0)].tolist()
            held = {self._register.names[slot] for slot in slots}
            for name in (held ^ self._held) & self._register.slots.keys():
                self._steering.hold(name, name in held)
            self._held = held
            for row in stuck[is_near & (stuck["goal"] != NO_LANE) & (stuck["v"] == 0)]:
                if row["also"] == NO_LANE and row["goal"] in (row["left"], row["right"]):
                    side = LEFT if row["goal"] == row["left"] else RIGHT
                    self._steering.squeeze_in(self._register.names[row["slot"]], side)

    def _check_anew(
        self, rows: Table, look: Callable[[], LaneView], place: int, is_retyped: bool
    ) -> None:
        """Leave a vehicle to SUMO until it has the margins for its new type, or its new way."""
        row = rows[place]
        if is_retyped:  # Its follower's margins were for the old type too.
            behind = (follower_in(look(), place, lane) for lane in (row["lane"], row["also"]))
            rows["reason"][[place, *(one for one in behind if one != NO_VEHICLE)]] = MARGIN
        elif row["driver"] == OURS and not has_its_margins(self._p, look(), place, False):
            row["reason"] = row["reason"] or MARGIN

    def _note_stuck(self, rows: Table) -> None:
        """Leave a vehicle that has stood for `patience` to SUMO, until it is under way again.

        SUMO's driver may wait for ever for one that waits for it, so in the end we try once more.
        """
        slots, stood = rows["slot"], self._register.stood
        before, is_standing = stood[slots], rows["v"] < self._crawl[rows["lane"]]
        if not (is_standing.any() or before.any()):
            return
        may_change = (rows["goal"] != NO_LANE) & (rows["line"] - rows["x"] < _LAST_STRETCH)
        is_waiting = (rows["v"] < _UNDER_WAY) | may_change | (rows["also"] != NO_LANE)
        before[before >= _TURNS * self.patience] = 0.0
        is_stuck = is_waiting & (before >= self.patience)
        stood[slots] = np.where(is_stuck | is_standing, before + self._p.dt, 0.0)
        rows["reason"][is_stuck & (rows["reason"] == NO_REASON)] = STUCK

    def _may_take_over(self, view: LaneView, place: int) -> bool:
        p, row = self._p, view.users[place]
        if row["also"] != NO_LANE or not has_its_margins(p, view, place, True):
            return False
        behind = follower_in(view, place, row["lane"])
        if behind != NO_VEHICLE and view.users[behind]["x"] > row["x"] - row["length"]:
            return False  # SUMO has put it beside a vehicle that is just coming into its lane.
        for foe, gap in foes_behind(p, view, place, row["lane"], row["turn"], NO_LINK):
            # Those of ours would have to follow it from now on, with no line to stop at instead.
            if foe["driver"] == OURS and gap < room_for_ours(
                p, row["v"], row, foe, foe["v"], time_to_learn(p)
            ):
                return False
        name = self._register.names[row["slot"]]
        return not p.site.change_time or self._steering.keeps_its_lane(name)
