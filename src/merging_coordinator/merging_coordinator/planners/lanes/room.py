"""How much room the coordinator plans between a vehicle and its leader, or its new follower."""

from cav_controller.compilable import compilable
from cav_controller.law.lanes.comfort import gap_buffer
from cav_controller.law.lanes.lane_change import room_behind, room_needed
from cav_controller.law.lanes.memory import read_limits
from cav_controller.law.model import Parameters

from ...api import OURS, RoadUser, as_follower, reaction_of

GENTLE = 2.6  # m/s² at which a vehicle is expected to brake for a slower one that is put before it
_FIRMER = 1.5  # A follower that is left none of its τ is expected to brake this many times more.


@compilable
def spacing(
    p: Parameters, leader: RoadUser, follower: RoadUser, speed: float, share: float
) -> float:
    """Return the distance between two fronts, when the follower has `share` of its time gap."""
    phi = share * follower["tau"]
    distance = leader["length"] + follower["min_gap"] + phi * speed
    if follower["driver"] == OURS:  # Long steps, noise and old data make its bound ask for more.
        hardest = max(leader["decel"], follower["decel"], p.site.hardest_decel)
        distance += gap_buffer(p, phi, follower["decel"], hardest, speed)
    return distance


@compilable
def _room_to_pass_check(
    p: Parameters, car: RoadUser, v: float, follower: RoadUser, speed: float
) -> float:
    """Return the gap at which one of ours passes its own check, however old and noisy its data."""
    ahead = p.dt + p.latency if p.uses.link else 0.0
    elapsed = p.staleness + ahead + p.dt
    slowest = max(v - 2 * p.speed_error - (car["accel"] + car["decel"]) * ahead, 0.0)
    behind = as_follower(p, follower, 0.0, speed + p.speed_error)
    room = room_behind(p, slowest, read_limits(car), behind, reaction_of(p, follower), elapsed)
    return room - 0.5 * (v + slowest) * elapsed + 3 * p.position_error


@compilable
def room_for(
    p: Parameters, car: RoadUser, v: float, follower: RoadUser, speed: float, share: float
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
    return car["length"] + follower["min_gap"] + room
