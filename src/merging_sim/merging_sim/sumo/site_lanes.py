"""The site's lanes as tables, which turn SUMO's lanes and positions into ours."""

from collections.abc import Sequence
from itertools import repeat

import libsumo
import numpy as np
from libsumo import _libsumo as raw  # These skip a layer of Python, in the calls for each vehicle.

from cav_controller.law.model import MAIN, RAMP
from cav_controller.law.onramp.guidance import NO_LANE, SPARE

from ..inputs.traffic.arrivals import Table
from .site_map import SiteMap, Stretch

_OFF_SITE = Stretch(NO_LANE, -np.inf, 0.0, 0.0, 0.0)
_GRID = 2.0  # m between the points of a lane's profile of speed limits
_SLOWING = 1.5  # m/s² at which a vehicle slows for a lower limit
_FORESIGHT = 1.2  # s; a vehicle's speed lags its limit by about this much
_REFRESH = 25  # steps after which speed limits are read again, as signs may change them
_CONGESTED = 60 / 3.6  # m/s; slower vehicles may be passed on the inside
_CLOSING = 0.15  # 1/s at which a vehicle closes in on one that it may not pass
_OVERLAP = 0.05  # m by which a vehicle must reach into a lane to be in it


def _not_passing(site: Table) -> Table:
    """Return speeds at which none on the main lane overtakes on the inside, as in SUMO."""
    lane, x = site["lane"], site["x"]
    outside = np.maximum.accumulate((lane == SPARE) * np.arange(len(site)))  # the nearest one ahead
    speed, gap = (
        site["v"][outside],
        x[outside] - site["length"][outside] - x - site["tau"] * site["v"],
    )
    applies = (lane == MAIN) & (lane[outside] == SPARE) & (speed > _CONGESTED)
    return np.where(applies, speed + _CLOSING * np.maximum(gap, 0.0), np.inf)


class SiteLanes:
    def __init__(self, found: SiteMap) -> None:
        self._found, self.site, self.towards_main = found, found.site, found.towards_main
        self._numbers = {name: number for number, name in enumerate(found.stretches, 1)}
        columns = zip(_OFF_SITE, *found.stretches.values(), strict=True)
        self._lane, self._start, self._scale, _, self._width = map(np.array, columns)
        lanes = int(self._lane.max()) + 1
        # A vehicle may be ours from `_first` to `_release`. Index −1 is off the site.
        self._first = np.array([*found.site["first"], *[np.inf] * lanes])
        self._release = np.array([*found.site["release"], *[-np.inf] * lanes])
        self._has_passing_lane = lanes > SPARE and found.towards_main > 0
        self._calls, self._limits = 0, list[float]()
        main, ramp = found.edges
        self._ramp_only = set(ramp) - set(main)
        self._from_the_merge = next(
            (main[main.index(edge) :] for edge in ramp[::-1] if edge in main), main
        )

    def comes_by_ramp(self, route: Sequence[str]) -> bool:
        return not self._ramp_only.isdisjoint(route)

    def drives_through(self, route: Sequence[str]) -> bool:
        """Say whether a route follows the main road to the end of the site."""
        return set(self._from_the_merge) <= set(route)

    def place(self, names: Sequence[str]) -> tuple[Table, Table, Table]:
        """Return these vehicles' lanes, their x, and the numbers of their stretches."""
        numbers = map(self._numbers.get, map(raw.vehicle_getLaneID, names), repeat(0))
        stretch = np.fromiter(numbers, np.intp, len(names))
        along = np.fromiter(map(raw.vehicle_getLanePosition, names), float, len(names))
        lane, x = self._lane[stretch], self._start[stretch] + self._scale[stretch] * along
        is_unseen = (x < 0) | (x > self.site["last"])
        lane[is_unseen], x[is_unseen] = NO_LANE, -np.inf
        return lane, x, stretch

    def within_reach(self, rows: Table) -> Table:
        """Say which vehicles are where we may drive them."""
        lane, x = rows["lane"], rows["x"]
        if self.site["change_time"]:
            lane = np.where((lane == SPARE) & (rows["also"] == MAIN), MAIN, lane)
        is_within: Table = (x >= self._first[lane]) & (x < self._release[lane])
        return is_within

    def _read_limits(self) -> None:
        """Make each lane's profile: the limit, lowered in good time before a lower one."""
        limits = list(map(libsumo.lane.getMaxSpeed, self._found.stretches))
        if limits == self._limits:
            return
        self._limits, x = limits, np.arange(0, self.site["last"] + 100 * _GRID, _GRID)
        squares = np.full((int(self._lane.max()) + 1, len(x)), max(limits) ** 2)
        for one, limit in zip(self._found.stretches.values(), limits, strict=True):
            covered = (x > one.start - _GRID) & (x < one.start + one.length)
            squares[one.lane, covered] = np.minimum(squares[one.lane, covered], limit**2)
        gains = 2 * _SLOWING * x
        self._profiles = np.sqrt(
            np.minimum.accumulate((squares + gains)[:, ::-1], axis=1)[:, ::-1] - gains
        )
        meet, end = (int(self.site[name] / _GRID) for name in ("meet", "end"))
        self._at_meet = self._profiles[:, max(meet - 10, 0) : meet + 1].min(axis=1)
        self._on_main = self._profiles[MAIN, end]

    def add_limits(self, site: Table, factors: Table) -> None:
        """Give each vehicle on the site the speeds that it wants to drive."""
        if not self._calls % _REFRESH:
            self._read_limits()
        self._calls += 1
        lane, x, (factor, most) = site["lane"], site["x"], factors[site["slot"]].T
        here, soon = (
            self._profiles[lane, (at / _GRID).astype(np.intp)]
            for at in (x, x + _FORESIGHT * site["v"])
        )
        site["top"] = top = np.minimum(factor * np.minimum(here, soon), most)
        if self._has_passing_lane:
            site["top"] = np.minimum(top, _not_passing(site))
        site["top_meet"] = np.minimum(factor * self._at_meet[lane], most)
        site["top_ahead"] = np.maximum(
            np.minimum(factor * self._on_main, most), np.maximum(top, 0.1)
        )

    def add_tails(self, site: Table) -> None:
        """A vehicle that changes lane as the lanes meet leaves its rear on the ramp for a while."""
        # MAIN is 0 and RAMP is 1, so one comparison finds the ramp's vehicles in the main lane.
        has_merged = site["lane"] < site["road"]
        for place in has_merged.nonzero()[0].tolist():
            if 0 <= site["x"][place] - self.site["meet"] < site["length"][place]:
                site["also"][place] = RAMP

    def overlapped(self, site: Table, stretches: Table, offsets: Table, widths: Table) -> Table:
        """Return the second lane that each vehicle reaches into, from its offset in its own."""
        reaches = (
            np.abs(offsets) + widths[site["slot"]] / 2
            > self._width[stretches[: len(site)]] / 2 + _OVERLAP
        )
        lane, is_outward = site["lane"], offsets * self.towards_main > 0
        outward = np.select([lane == RAMP, lane == MAIN], [MAIN, SPARE], lane + 1)
        has_ramp = (site["x"] >= self.site["meet"]) & (site["x"] <= self.site["end"])
        inward = np.select(
            [lane == RAMP, lane == MAIN, lane == SPARE],
            [NO_LANE, np.where(has_ramp, RAMP, NO_LANE), MAIN],
            lane - 1,
        )
        return np.where(reaches, np.where(is_outward, outward, inward), NO_LANE)
