"""How much room the coordinator plans between a vehicle and its leader, or its new follower."""

from cav_controller.law.compilable import compilable
from cav_controller.law.model import Neighbour, Parameters
from cav_controller.law.onramp.comfort import gap_buffer
from cav_controller.law.onramp.guidance import Other, read_limits
from cav_controller.law.onramp.lane_change import LEAST_SHARE, room_behind, room_needed
from cav_controller.law.records import Record

from .road_users import OURS

GENTLE = 2.6  # m/s² at which a vehicle is expected to brake for a slower one that is put before it
_FIRMER = 1.5  # A follower that is left none of its τ is expected to brake this many times more.


@compilable
def spacing(p: Parameters, leader: Record, follower: Record, speed: float, share: float) -> float:
    """Return the distance between two fronts, when the follower has `share` of its time gap."""
    phi = share * follower["tau"]
    distance: float = leader["length"] + follower["min_gap"] + phi * speed
    if follower["driver"] == OURS:  # Long steps, noise and old data make its bound ask for more.
        hardest = max(leader["decel"], follower["decel"], p.site.hardest_decel)
        distance += gap_buffer(p, phi, follower["decel"], hardest, speed)
    return distance


@compilable
def reaction_of(p: Parameters, follower: Record) -> float:
    """Return the least time that a follower is left to react in. One of ours may hear late."""
    slowest = p.site.blind_time if follower["driver"] == OURS else p.dt
    reaction: float = max(LEAST_SHARE * follower["tau"], slowest)
    return reaction


@compilable
def as_follower(p: Parameters, user: Record, time: float, speed: float) -> Other:
    """Return the report on a follower, with its actuator's error counted against it."""
    error = p.acceleration_error
    report = Neighbour(
        time, user["x"] + user["min_gap"], speed, user["accel"] + error, user["vehicle"]
    )
    emergency = max(user["emergency_decel"] - error, 0.0) if user["driver"] == OURS else 0.0
    return Other(report, user["decel"] - error, emergency)


@compilable
def _room_to_pass_check(
    p: Parameters, car: Record, v: float, follower: Record, speed: float
) -> float:
    """Return the gap at which one of ours passes its own check, however old and noisy its data."""
    ahead = p.uses.link * (p.dt + p.latency)
    elapsed = p.staleness + ahead + p.dt
    slowest = max(v - 2 * p.speed_error - (car["accel"] + car["decel"]) * ahead, 0.0)
    behind = as_follower(p, follower, 0.0, speed + p.speed_error)
    room = room_behind(p, slowest, read_limits(car), behind, reaction_of(p, follower), elapsed)
    return room - 0.5 * (v + slowest) * elapsed + 3 * p.position_error


@compilable
def room_for(
    p: Parameters, car: Record, v: float, follower: Record, speed: float, share: float
) -> float:
    """Return the distance between the fronts of a car at speed v and of a follower at `speed`.

    The follower is left `share` of its τ to react in, and need not brake hard.
    """
    reaction, closing = max(share * follower["tau"], reaction_of(p, follower)), max(speed - v, 0.0)
    slowing = closing * closing / (2 * GENTLE * (1 + _FIRMER * max(1 - share, 0.0)))
    room = room_needed(v, car["decel"], speed, follower["decel"], reaction)
    room = max(room, 0.5 * reaction * speed + slowing)
    if car["driver"] == OURS:
        room = max(room, _room_to_pass_check(p, car, v, follower, speed))
    distance: float = car["length"] + follower["min_gap"] + room
    return distance
