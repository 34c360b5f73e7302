"""How fast each vehicle on the site may drive, and wants to, by the rules that SUMO's drivers keep.

A vehicle's limit on a lane is its speed factor times the lane's limit for its class. It is no more
than its type's `maxSpeed` and `desiredMaxSpeed` allow. Signs may change a lane's limit at any time.
"""

import math

import libsumo
import numpy as np
from libsumo import _libsumo as raw  # These skip a layer of Python, in the calls of each step.

from cav_controller.law.lanes.comfort import FIRM_SHARE
from cav_controller.law.model import Parameters
from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP, SPARE

from . import session
from .site_map import SiteMap
from .vehicles import Register

_SLOWING = 1.5  # m/s² at which a vehicle wants to slow for a lower limit
_LAG = 1.0  # s by which a vehicle's speed lags the one that it wants
_BEFORE_MEETING = 20.0  # m over which `top_meet` is taken
_CONGESTED = 60 / 3.6  # m/s; slower vehicles may be passed on the inside
_CLOSING = 0.15  # 1/s at which a vehicle closes in on one that it may not pass
_NOTICE = 30.0  # s before a lane closes, from which vehicles prepare to stop short of it
_TIME_TO_SPARE = 2.0  # s; a vehicle drives on if it will be in that lane so long before it closes
_ENTRANCE = 20.0  # m before a closed lane, within which SUMO may stop a vehicle

# A part of a lane with a lower limit than the site's highest. `stretch` numbers its SUMO lane.
# The entrance to a lane that will close is one too. Its limit is 0, and `closes` is that time.
_ZONE = np.dtype(
    [("lane", "i8"), ("start", "f8"), ("end", "f8"), ("stretch", "i8"), ("closes", "f8")]
)
_CLOSED = -1  # the `stretch` of such an entrance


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


def _class_limits(found: SiteMap) -> dict[str, list[float]]:
    """Return each stretch's limit for each vClass that an edge type restricts.

    libsumo does not tell these. A lane inside a junction gets the lower of its two neighbours'.
    """
    if not (configuration := session.configuration()):
        return {}
    edges = {name: [libsumo.lane.getEdgeID(name)] for name in found.stretches}
    for name in found.stretches:
        for target, _, _, _, via, *_ in libsumo.lane.getLinks(name):
            if via in edges:
                edges[via] += *edges[name], libsumo.lane.getEdgeID(target)
    stated, known = configuration.class_limits, configuration.edges
    types = [[known[edge].type for edge in own if edge in known] for own in edges.values()]
    return {
        name: [
            min((stated.get((one, name), math.inf) for one in own), default=math.inf)
            for own in types
        ]
        for _, name in stated
    }


class SpeedLimits:
    """In each step, call `read`, then `check` each vehicle on a new SUMO lane, and then `add`."""

    def __init__(self, p: Parameters, found: SiteMap, register: Register) -> None:
        self._found, self._register, self._dt = found, register, p.dt
        # A vehicle may still follow this step's limit for so many seconds.
        self._reach = p.site.blind_time + p.dt
        self._has_passing_lane = len(found.site["lanes"]) > SPARE and found.towards_main > 0
        by_class = _class_limits(found)
        # Row 0 of these tables is for the classes that are not restricted.
        self._rows = {name: row for row, name in enumerate(by_class, 1)}
        self._restrictions = np.array([[math.inf] * len(found.stretches), *by_class.values()])
        self._row_of = np.zeros(len(register.table), np.intp)  # by slot
        self._lane_limits: list[float] = []
        configuration = session.configuration()
        self._closures = [
            (lane, one.start - _ENTRANCE, one.start, _CLOSED, closure.time)
            for closure in (configuration.closures if configuration else ())
            for name, one in found.stretches.items()
            if closure.place in (name, libsumo.lane.getEdgeID(name))
            for lane in self._lanes_bound_by(name)
        ]

    def _lanes_bound_by(self, name: str) -> list[int]:
        """A ramp vehicle may change lane at any time, so it keeps the main lane's limits too."""
        one = self._found.stretches[name]
        is_beside = one.lane == MAIN and one.start + one.length > self._found.site["meet"] + 1e-6
        return [MAIN, RAMP] if is_beside else [one.lane]

    def read(self) -> bool:
        """Read the lanes' limits, and say whether any has changed."""
        limits = list(map(raw.lane_getMaxSpeed, self._found.stretches))
        if limits == self._lane_limits:
            return False
        self._lane_limits, by_class = limits, np.minimum(self._restrictions, limits)
        self._highest = by_class.max(axis=1)
        self._limits = np.column_stack([by_class, np.zeros(len(by_class))])  # The last is _CLOSED.
        # SUMO lets no speed factor take a restricted class past a sign that is below its own limit.
        is_signed = (by_class < self._restrictions) & (self._restrictions < math.inf)
        self._is_exact = np.column_stack([is_signed, np.zeros(len(by_class), bool)])
        is_lower = (by_class < self._highest[:, None]).any(axis=0)
        meet, zones = self._found.site["meet"], []
        for number, (name, one) in enumerate(self._found.stretches.items()):
            for lane in self._lanes_bound_by(name) if is_lower[number] else ():
                start = one.start if lane == one.lane else max(one.start, meet)
                zones.append((lane, start, one.start + one.length, number, math.inf))
        self._zones = np.array(zones + self._closures, _ZONE)
        return True

    def check(self, slot: int, stretch: int) -> None:
        """Compare with SUMO's own answer, which alone reveals a vehicle's `desiredMaxSpeed`."""
        register = self._register
        self._row_of[slot] = row = self._rows.get(register.classes[slot], 0)
        name, factors = register.names[slot], register.factors[slot]
        allowed = raw.vehicle_getAllowedSpeed(name)
        is_held_back = allowed < factors[0] * self._limits[row, stretch] - 1e-9
        factors[1] = allowed if is_held_back else raw.vehicle_getMaxSpeed(name)

    def _squares_in_zones(self, site: Table, zones: Table, factor: Table) -> Table:
        """Return each vehicle's limit in each zone, squared. It is ∞ if it will be past in time."""
        rows, columns, factors = self._row_of[site["slot"]], zones["stretch"], factor[:, None]
        if self._rows:
            factors = np.where(self._is_exact[:, columns][rows], np.minimum(factors, 1.0), factors)
        squares: Table = np.square(factors * self._limits[:, columns][rows])
        if self._closures:
            left = np.minimum(zones["closes"] - site["t"][0] - _TIME_TO_SPARE, _NOTICE)
            is_past = site["x"][:, None] + site["v"][:, None] * left > zones["end"]
            squares[is_past & (zones["stretch"] == _CLOSED)] = np.inf
        return squares

    def _slowing_for(self, site: Table, zones: Table, factor: Table) -> Table:
        """Return five rows of speeds from which each vehicle can slow in time for every zone.

        They are `speed_limit`, `top`, `top_meet`, `top_ahead`, and the limit in the spare lane.
        """
        lane, x, slowing = (np.empty((5, len(site), 1)) for _ in range(3))
        lane[:3, :, 0], lane[3], lane[4] = site["lane"], MAIN, SPARE
        x[:, :, 0], x[2], x[3] = (
            site["x"],
            self._found.site["meet"] - _BEFORE_MEETING,
            self._found.site["end"],
        )
        slowing[:, :, 0] = FIRM_SHARE * site["decel"]
        slowing[1:4] = np.minimum(slowing[0], _SLOWING)
        soon, reach = x.copy(), (site["v"] + site["accel"] * self._dt) * self._reach
        soon[(0, 1, 4), :, 0] += reach
        soon[1, :, 0] += site["v"] * _LAG
        soon[2] += _BEFORE_MEETING
        squares = self._squares_in_zones(site, zones, factor)
        squares = squares + 2 * slowing * np.maximum(zones["start"] - soon, 0.0)
        applies = (lane == zones["lane"]) & (x < zones["end"])
        speeds: Table = np.sqrt(np.where(applies, squares, np.inf).min(axis=2))
        return speeds

    def add(self, site: Table) -> None:
        """Give each vehicle its speeds, and keep it out of a spare lane that has a lower limit."""
        factor, most = self._register.factors[site["slot"]].T
        highest = np.minimum(factor * self._highest[self._row_of[site["slot"]]], most)
        limit = top = at_meet = on_main = highest
        zones = self._zones
        if self._closures and len(site):
            left = zones["closes"] - site["t"][0]
            zones = zones[(left == np.inf) | ((left > 0) & (left < _NOTICE))]
        if len(zones) and len(site):
            speeds = self._slowing_for(site, zones, factor)
            limit, top, at_meet, on_main = np.minimum(speeds[:4], highest)
            site["may_change"] &= (site["lane"] != MAIN) | (speeds[4] >= limit)
        site["speed_limit"], site["top_meet"] = limit, at_meet
        site["top"] = np.minimum(top, _not_passing(site)) if self._has_passing_lane else top
        site["top_ahead"] = np.maximum(on_main, np.maximum(top, 0.1))
