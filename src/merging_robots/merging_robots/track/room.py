"""How much room a track must have and what for, and how fast its cars can then go."""

from typing import NamedTuple

import numpy as np

from cav_controller.road.map import ROADS

from .lane import TrackError, place_name
from .layout import Track


class Need(NamedTuple):
    """A stretch of the track that must be long enough. Lengths are in metres."""

    stretch: str
    length: float
    who: str
    needed: float
    purpose: str
    cure: str
    place: complex

    def __str__(self) -> str:
        return (
            f"{self.stretch} {self.length:.2f} m, and {self.who} {self.needed:.2f} m {self.purpose}"
        )


def needs(track: Track) -> list[Need]:
    count, junction = len(track.cars), track.junction
    queue = count * track.standing_gap
    who, fewer = f"{count} cars need" if count > 1 else "1 car needs", "take fewer cars"
    in_queue = f"to stand in, at {track.standing_gap:.2f} m each"
    if not track.is_loop:
        stretch = f"the road past {track.merge_name} is"
        end = track.lanes[0].points[-1]
        return [Need(stretch, junction.shared, who, queue, in_queue, fewer, end)]
    own, shorter = int(np.argmin(junction.merges)), min(track.lanes, key=lambda lane: lane.length)
    stop, shared = track.least_zone - track.standing_gap, track.longest_lead
    return [
        Need(
            f"lanes.{ROADS[own]} is on its own for",
            junction.merges[own],
            "a car needs",
            track.standing_gap + max(stop - shared, 0.0),
            f"to wait in before {track.merge_name}"
            + (
                f", and to stop in: that takes {stop:.2f} m, of which {shared:.2f} m may be shared"
                if stop > shared + 0.005
                else ""
            ),
            "lower limits.v_max or calibrate the cars",
            junction.lanes[own].point_at(junction.merges[own] / 2),
        ),
        Need(
            "the shorter loop is",
            shorter.length,
            who,
            queue + track.lap_overlap,
            f"{in_queue}, with {track.lap_overlap:.2f} m more to move on",
            fewer,
            shorter.point_at(0.0),
        ),
    ]


def check_room(track: Track) -> None:
    for need in needs(track):
        if need.length < need.needed:
            raise TrackError(f"{need}; lengthen it, or {need.cure}", need.place)


def describe(track: Track) -> str:
    p, lines = track.p, []
    for name, lane, start, limits in zip(
        ROADS, track.lanes, track.starts, track.speed_limits, strict=True
    ):
        slowest = limits.min() if track.is_loop else limits[: lane.index(p.length - start)].min()
        lines.append(
            f"{name}: {'a loop of ' if track.is_loop else ''}{lane.length:.2f} m; merges at"
            f" {place_name(lane.point_at(p.length - start))}"
            + (f"; bends allow {slowest:.2f} m/s" if slowest < p.cruise_speed - 0.005 else "")
        )
    return "\n".join(
        [
            *lines,
            f"the two are one road for {track.junction.shared:.2f} m",
            f"speed: expect {p.cruise_speed:.2f} m/s on a free lane,"
            f" which is {p.cruise_speed / p.v_max:.0%} of limits.v_max",
            f"gap: at least {p.delta:g} m + {p.phi:g} s × the speed, from centre to centre",
            f"blind run: a car whose pose freezes stops within {track.blind_run:.2f} m",
            *(f"room: {need}" for need in needs(track)),
        ]
    )
