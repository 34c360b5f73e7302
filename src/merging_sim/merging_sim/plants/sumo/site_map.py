"""The merge that was found in a SUMO network, in SUMO's own names."""

from typing import Any, NamedTuple


class Stretch(NamedTuple):
    """One SUMO lane of the site. A position `s` on it is at x = start + scale·s."""

    lane: int  # MAIN, RAMP, or 2 and up for the further lanes, counted away from MAIN
    start: float
    scale: float  # Lanes that run side by side may differ in length, and x must agree along them.
    length: float  # in x
    width: float


class SiteMap(NamedTuple):
    """`site` is the value of the key `road.site`. The rest is for the plant alone."""

    site: dict[str, Any]
    stretches: dict[str, Stretch]  # by SUMO's id of the lane; internal lanes are there too
    towards_main: int  # the change in SUMO's lane index from RAMP to MAIN, and on to lane 2
    edges: tuple[list[str], list[str]]  # the normal edges of MAIN and of RAMP, in driving order
    description: str  # what was found, for the user
