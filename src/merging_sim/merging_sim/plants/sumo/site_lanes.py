"""The site's lanes as tables, which turn SUMO's lanes and positions into ours."""

from collections.abc import Sequence
from itertools import repeat

import numpy as np

from cav_controller.records import Table
from cav_controller.road.map import MAIN, NO_LANE, RAMP, SPARE

from .site_map import SiteMap, Stretch

_OFF_SITE = Stretch(NO_LANE, -np.inf, 0.0, 0.0, 0.0)
_OVERLAP = 0.05  # m by which a vehicle must reach into a lane to be in it


class SiteLanes:
    def __init__(self, found: SiteMap) -> None:
        self.site, self.towards_main = found.site, found.towards_main
        self._numbers = {name: number for number, name in enumerate(found.stretches)}
        columns = zip(*found.stretches.values(), _OFF_SITE, strict=True)
        self._lane, self._start, self._scale, _, self._width = map(np.array, columns)
        lanes = int(self._lane.max()) + 1
        # A vehicle may be ours from `_first` to `_release`. Index −1 is off the site.
        self._first = np.array([*found.site["first"], *[np.inf] * lanes])
        self._release = np.array([*found.site["release"], *[-np.inf] * lanes])
        main, ramp = found.edges
        self._ramp_only = set(ramp) - set(main)

    def comes_by_ramp(self, route: Sequence[str]) -> bool:
        return not self._ramp_only.isdisjoint(route)

    def place(self, lanes: Sequence[str], along: Table) -> tuple[Table, Table, Table]:
        """Turn SUMO's lanes and positions into our lanes, x, and the numbers of the stretches."""
        stretch = np.fromiter(map(self._numbers.get, lanes, repeat(-1)), np.intp, len(lanes))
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

    def add_tails(self, site: Table) -> None:
        """A vehicle that changes lane as the roads meet leaves its rear on its road for a while."""
        if not self._ramp_only:
            return
        # MAIN is 0 and RAMP is 1, so one sum finds the vehicles in the other road's lane.
        for place in (site["lane"] + site["road"] == MAIN + RAMP).nonzero()[0].tolist():
            if 0 <= site["x"][place] - self.site["meet"] < site["length"][place]:
                site["also"][place] = site["road"][place]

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
