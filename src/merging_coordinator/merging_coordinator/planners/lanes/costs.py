"""The costs that gaps are compared by: a price for each second, and ½∫u²."""

import math

from cav_controller.compilable import compilable
from cav_controller.law.lanes.bound import with_limits
from cav_controller.law.lanes.memory import read_limits
from cav_controller.law.minimum_energy import final_speed, least_energy
from cav_controller.law.model import Parameters

from ...api import RoadUser
from .road_users import Entry

# A vehicle's second is priced at β times 1, plus the following. They were fitted on random traffic.
_FOR_EACH_HELD_UP, _MOST_FOR_HELD_UP = 0.5, 5.3
_FOR_EACH_SECOND_WAITED, _MOST_FOR_WAITING = 0.29, 8.0


@compilable
def price_of(p: Parameters, entry: Entry) -> float:
    """Return the price of a vehicle's second. It rises with its wait and its followers."""
    others = min(_FOR_EACH_HELD_UP * entry["held_up"], _MOST_FOR_HELD_UP)
    waiting = min(_FOR_EACH_SECOND_WAITED * entry["waited"], _MOST_FOR_WAITING)
    return max(p.beta, 0.01) * (1 + others + waiting)


@compilable
def cost_onwards(price: float, user: RoadUser, x: float, v: float) -> float:
    """Return the cost of the cheapest run on an empty road from (x, v) on, up to a constant."""
    top = user["top_ahead"]
    lacking = max(1 - v / top, 0.0)
    return top * lacking * math.sqrt(2 * price * lacking) * (2 / 3) - price * x / top


@compilable
def _within_top(p: Parameters, user: RoadUser) -> Parameters:
    return with_limits(p, read_limits(user), 0.0, user["top_ahead"])


@compilable
def way_to(
    p: Parameters, user: RoadUser, place: float, time: float, speed: float
) -> tuple[float, float]:
    """Return the first u and the energy of a vehicle's best way to be at `place` after `time`."""
    return least_energy(_within_top(p, user), max(place - user["x"], 0.1), user["v"], time, speed)


@compilable
def highest_speed_at(p: Parameters, user: RoadUser, place: float, time: float) -> float:
    """Return about the most that a vehicle can drive at `place`, if it gets there after `time`."""
    distance = max(place - user["x"], 0.1)
    return final_speed(_within_top(p, user), distance, user["v"], time, user["accel"])
