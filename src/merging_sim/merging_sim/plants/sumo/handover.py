"""Decide, in each step, which automated vehicles we drive and which SUMO drives."""

import libsumo
import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.law.lanes.bound import may_take_over
from cav_controller.law.lanes.guidance import Limits
from cav_controller.law.lanes.memory import read_limits
from cav_controller.law.model import NO_VEHICLE, NOBODY, Situation
from cav_controller.records import Table
from cav_controller.road.map import NO_LANE, RAMP, lines_of
from merging_coordinator.api import AUTOMATED, OURS, follower_in, leader_in
from merging_coordinator.trusted.surroundings import as_leader

from ...inputs.sumo_config import number
from ...results.measures.definitions import STANDING
from .permissions import Permissions
from .site_lanes import SiteLanes
from .steering import Steering
from .vehicles import Register

_PATIENCE = 30.0  # s


class Handover:
    """`patience` is how long (s) one of ours may stand on the ramp, or between two lanes."""

    def __init__(
        self,
        settings: Settings,
        register: Register,
        lanes: SiteLanes,
        permissions: Permissions,
        steering: Steering,
    ) -> None:
        self._p, self._road = settings.parameters, settings.road.map
        self._register, self._steering = register, steering
        self._lanes, self._permissions = lanes, permissions
        teleports_after = number(libsumo.simulation.getOption("time-to-teleport"), 0.0)
        self.patience = min(_PATIENCE, teleports_after / 4) if teleports_after > 0 else _PATIENCE

    def may_be_ours(self, rows: Table) -> Table:
        """Say which vehicles are where we drive, and need nothing there that we cannot do."""
        allowed = rows["x"] < self._permissions.drives_until[rows["slot"]]
        is_within: Table = allowed & self._lanes.within_reach(rows)
        return is_within

    def update(self, rows: Table, on_site: int, time: float, retyped: list[int]) -> None:
        """Set each row's `driver` for this step. The slots in `retyped` have a new type."""
        register, steering, is_within = self._register, self._steering, self.may_be_ours(rows)
        is_within[:on_site] &= ~self._is_stuck(rows[:on_site])
        for slot in retyped:
            # Its margins, and its follower's, were for the old type. SUMO drives both until they
            # have passed the check for a hand-over again.
            (place,) = (rows["slot"] == slot).nonzero()[0]
            for lane in {rows["lane"][place], rows["also"][place]} - {NO_LANE}:
                behind = follower_in(rows[:on_site], place, lane)
                is_within[[place] if behind == NO_VEHICLE else [place, behind]] = False
        for place in (rows["driver"] + is_within == OURS).nonzero()[0].tolist():
            row = rows[place]  # It is ours and out of reach, or else automated and within reach.
            slot, name = row["slot"], register.names[row["slot"]]
            if row["driver"] == OURS:
                steering.hand_back(name)
                row["driver"] = register.table["driver"][slot] = AUTOMATED
            elif register.is_eligible[slot] and self._may_take_over(rows[:on_site], place, time):
                steering.take_over(name)
                for one in (row, register.table[slot]):
                    one["driver"], one["ours_since"] = OURS, time
                    one["entry_time"], one["entry_speed"] = time, row["v"]

    def _is_stuck(self, site: Table) -> Table:
        """Say which vehicles have stood too long on the ramp or between two lanes.

        Humans make no room for ours, so SUMO drives such a vehicle until it is in a main lane.
        """
        slots, stood = site["slot"], self._register.stood
        is_waiting, before = (site["lane"] == RAMP) | (site["also"] != NO_LANE), stood[slots]
        is_stuck: Table = is_waiting & (before >= self.patience)
        stood[slots] = np.where(
            is_stuck | (is_waiting & (site["v"] < STANDING)), before + self._p.dt, 0
        )
        return is_stuck

    def _may_take_over(self, site: Table, place: int, time: float) -> bool:
        row = site[place]
        if row["also"] != NO_LANE:
            return False
        ahead = as_leader(site, leader_in(site, place, row["lane"]), time)
        now = Situation(time, float(row["x"]), float(row["v"]), NOBODY, NOBODY, True, 0.0)
        limits = Limits(*map(float, read_limits(row)))
        if not may_take_over(self._p, now, limits, lines_of(self._road, row["lane"])[1], ahead):
            return False
        return not self._p.site.change_time or self._steering.keeps_its_lane(
            self._register.names[row["slot"]]
        )
