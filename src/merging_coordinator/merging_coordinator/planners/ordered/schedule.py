"""The schedule: a merge time and speed for each vehicle in a given order, and its total cost.

If each vehicle chose its own cheapest time and speed, it would slow those behind it until the merge
jammed. So each is also charged for what it costs them, by a higher price on its time, and by a
price on merging slowly.
"""

import math

from cav_controller.compilable import compilable
from cav_controller.law.comfort.look_ahead import comfortable_gap
from cav_controller.law.minimum_energy import (
    best_arrival,
    final_speed,
    least_energy,
    onward_acceleration,
    time_price,
    top_speed,
)
from cav_controller.law.model import Parameters

from .vehicle_table import VehicleTable, at

# Headways are planned shorter by this share, so that none is wasted. The QP's rows keep the gap.
_EARLY = 0.018
# A longer headway also delays vehicles that have yet to arrive. Their number is estimated from
# these three constants, which were fitted on random traffic.
_PER_BACKLOG = 14.0  # vehicles for each headway by which the last one is delayed
_PER_LOAD = 80.0  # vehicles for each unit of load, which is flow over capacity, above...
_LIGHT_LOAD = 0.4  # ...this load
_DEAREST = 1e3  # A trajectory's energy counts as at most this times u_max² · 1 s.


@compilable
def _headway(p: Parameters) -> float:
    return p.phi + p.delta / p.v_max


@compilable
def _time_to_clear(v: float, distance: float, onward: float, top: float) -> float:
    """Return how long a vehicle at or past the merging point takes to go `distance` further."""
    if distance <= 0:
        return -math.inf
    reached = math.sqrt(v * v + 2 * onward * distance)
    return 2 * distance / (v + min(reached, max(top, v)))


@compilable
def _time_with_speed_price(
    p: Parameters, d: float, v: float, price: float, last_u: float, best: tuple[float, float]
) -> float:
    """Return the best T when speed has a price too: u = last_u + price·(T − t)/w."""
    (duration, w), reached = best, 0.0
    for _ in range(2):
        reached = v + duration * (last_u + price * duration / w)
        covered = duration * (v + duration * (0.5 * last_u + price * duration / (3 * w)))
        duration -= (covered - d) / reached
    if reached > top_speed(p):
        return max(duration, best_arrival(p, d, v, time_price(p, 1e9))[0])
    return duration


@compilable
def _front_to_back(p: Parameters, table: VehicleTable, time: float, is_priced: bool) -> float:
    """Give each vehicle its best time that leaves a safe gap. If `is_priced`, return the cost."""
    followers = _set_prices(p, table, time) if is_priced else 0.0
    top, beta, early = top_speed(p), time_price(p, 1.0), _EARLY * _headway(p)
    onward = onward_acceleration(p)
    lead_time, lead_past, lead_speed, cost = -math.inf, 0.0, top, 0.0
    for place in range(table.size):
        entry = at(table, place)
        d, v = p.length - entry["x"], entry["v"]
        if d <= 0:
            lead_time, lead_past, lead_speed = 0.0, -d, v
            continue
        price = time_price(p, 1 + entry["holds_up"])
        alone, w = best_arrival(p, d, v, price)
        # One more m/s shortens a headway by δ/w², and costs as much energy as the last u.
        slow = max(min(w, lead_speed), 0.3 * top)
        last_u = min(min(beta, 0.5 * onward * onward) * followers * p.delta / (slow * slow), onward)
        is_flat_out = w == top
        if last_u > 0 and not is_flat_out:
            alone = _time_with_speed_price(p, d, v, price, last_u, (alone, w))
        duration, w = alone, lead_speed
        for attempt in range(5):  # A later merge is slower and needs a shorter gap, so iterate.
            lacking = comfortable_gap(p, w, lead_speed) - lead_past
            free = lead_time + _time_to_clear(lead_speed, lacking, onward, top)
            change = (free - early - duration) / (1 + 1.5 * p.phi / duration if attempt else 1)
            if attempt and abs(max(change, alone - duration)) < 0.01 * p.phi:
                break
            duration = max(duration + change, alone)
            w = top if is_flat_out and duration == alone else final_speed(p, d, v, duration, last_u)
        entry["merge_time"], entry["merge_speed"] = time + duration, w
        entry["delay"] = duration - alone
        lead_time, lead_past, lead_speed = duration, 0.0, w
        if is_priced:
            energy = min(least_energy(p, d, v, duration, w)[1], _DEAREST * p.u_max * p.u_max)
            cost = cost + beta * duration + energy
    # The last vehicle also holds up the next one to arrive.
    return cost + beta * max(lead_time, 0.0)


@compilable
def _set_prices(p: Parameters, table: VehicleTable, time: float) -> float:
    """Count the vehicles that each one holds up. Return how many more are likely to come."""
    headway, held_up, waiting = _headway(p), 0.0, 0
    for place in range(table.size - 1, -1, -1):
        entry = at(table, place)
        entry["holds_up"] = held_up
        held_up = (held_up + 1) * min(entry["delay"] / headway, 1.0)
        waiting += entry["x"] < p.length
    if not waiting:
        return 0.0
    last = at(table, table.size - 1)
    load = min(waiting * headway / max(headway, last["merge_time"] - time), 1.0)
    return float(_PER_BACKLOG * last["delay"] / headway + _PER_LOAD * max(load - _LIGHT_LOAD, 0.0))


@compilable
def make_schedule(p: Parameters, table: VehicleTable, time: float) -> float:
    """Fill in the schedule, and return its cost.

    The first pass charges no vehicle for the others. Its delays set the prices for the second.
    """
    for place in range(table.size):
        entry = at(table, place)
        entry["holds_up"] = entry["delay"] = 0.0
    cost = 0.0
    for is_priced in (False, True):
        cost = _front_to_back(p, table, time, is_priced)
    return cost
