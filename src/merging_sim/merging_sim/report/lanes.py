"""The lanes of either kind of road, as the charts lay them out."""

from typing import NamedTuple

from cav_controller.config.sections import Road
from cav_controller.law.model import MAIN, RAMP

from ..results.csv_tables import LANE_NAMES
from ..views.lane_scene import lanes_in_order


class Lane(NamedTuple):
    """A lane, which runs from x = `start` to x = `end`."""

    number: int
    name: str
    start: float
    end: float


def lanes_of(road: Road) -> list[Lane]:
    """Return the lanes as they lie side by side. On the ideal road, `main` goes on past L."""
    if site := road.site:
        lines = {lane: site["lanes"][lane]["line"] for lane in lanes_in_order(site)}
        return [Lane(n, LANE_NAMES[n], line[0][0], line[-1][0]) for n, line in lines.items()]
    ends = {MAIN: road.length + road.downstream, RAMP: road.length}
    return [Lane(n, LANE_NAMES[n], road.lines[n] - road.approach, end) for n, end in ends.items()]


def merging_point(road: Road) -> float:
    """Return the x at which the ramp ends."""
    return float(road.site["end"] if road.site else road.length)
