"""How much room a track must have, and how fast its cars can then go."""

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.law.minimum_energy import look_ahead_time
from cav_controller.law.model import ROADS

from .lane import place_name
from .layout import Track


def check_room(track: Track) -> None:
    p, count = track.p, len(track.cars)
    # A car that waits at the merging point must no longer count in its last lap.
    stop = max(
        track.stopping_distance(p.u_min) + p.v_max * look_ahead_time(p),
        track.lap_overlap + p.delta,
    )
    if track.is_loop and p.length < stop:
        name = ROADS[int(np.argmax(track.starts))]
        raise InputError(
            f"lanes.{name} is on its own for only {p.length:.2f} m before {track.merge_name},"
            f" and a car needs {stop:.2f} m to stop in; lengthen it, or lower limits.v_max"
        )
    queue = count * (
        p.delta + 5 * p.position_error + 3 * p.speed_error * (p.phi + p.response * p.dt)
    )
    room, needed = track.end - p.length, queue
    if track.is_loop:
        room, needed = min(lane.length for lane in track.lanes), queue + track.lap_overlap
    if room < needed:
        where = "the shorter loop" if track.is_loop else f"the road past {track.merge_name}"
        raise InputError(
            f"{where} is {room:.2f} m long, and {count} cars need {needed:.2f} m or they would"
            " block one another; lengthen it, or take fewer cars"
        )


def describe(track: Track) -> str:
    p, lines = track.p, []
    for name, lane, start, limits in zip(
        ROADS, track.lanes, track.starts, track.speed_limits, strict=True
    ):
        slowest = limits.min() if track.is_loop else limits[: lane.index(p.length - start)].min()
        lines.append(
            f"{name}: {'a loop of ' * track.is_loop}{lane.length:.2f} m; merges at"
            f" {place_name(lane.point_at(p.length - start))}; bends allow {slowest:.2f} m/s"
        )
    shared = f"the two are one road for {track.end - p.length:.2f} m"
    return "\n".join([*lines, f"{shared}; the safe gap is {p.delta:g} m + {p.phi:g} s × the speed"])
