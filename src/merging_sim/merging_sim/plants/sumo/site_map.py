"""The network that was found, in SUMO's own names."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .lane_graph import LaneGraph, Link


class Stretch(NamedTuple):
    """One SUMO lane. A position `s` on it is at x = start + s."""

    lane: int  # the one of ours that it is a part of
    start: float
    length: float
    width: float
    left: int  # the lanes of ours beside it, or NO_LANE...
    right: int
    left_from: float  # ...and the x from which each has been there
    right_from: float


class SiteMap(NamedTuple):
    """`site` is the value of the key `road.site`. The rest is for the plant alone."""

    site: dict[str, Any]
    graph: LaneGraph
    stretches: dict[str, Stretch]  # by SUMO's id of the lane; internal lanes are there too
    forks: dict[Link, int]  # the number in the map of each link that leaves a lane at a fork
    meetings: dict[Link, int]  # the same for each that leads to a merging point that we drive
    hazard: Callable[[Link], int]  # why SUMO must drive through a link, or NO_REASON
    wide_rings: set[str]  # the edges of roundabouts with several lanes, which are SUMO's
    parts_at: dict[tuple[str, int], float]  # the x at which a lane and the one on a side of it part
    ramps: set[str]  # the edges by which vehicles come onto the main road
    description: str  # what was found, for the user
