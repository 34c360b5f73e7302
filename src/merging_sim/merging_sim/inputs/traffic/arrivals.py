"""The table of arrivals, and random traffic to fill it."""

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP

from .. import limits
from .section import Rate, Traffic

# u_min is NaN where a vehicle states no braking limit of its own.
ARRIVAL = np.dtype([("time", "f8"), ("road", "i8"), ("speed", "f8"), ("u_min", "f8")])
_TIMES, _SPEEDS, _BRAKES = range(3)


def check_count(count: int, name: str) -> None:
    """Refuse a file with no vehicles, or with too many."""
    if not count:
        raise InputError(f"{name} has no vehicles")
    if count > limits.VEHICLES:
        raise InputError(
            f"{name} is over the limit of {limits.VEHICLES} vehicles;"
            " take a part of it with traffic.window"
        )


def in_arrival_order(arrivals: Table) -> Table:
    """Sort by time. Ties go to the main road, then to the faster vehicle, never by row order."""
    keys = (arrivals["u_min"], -arrivals["speed"], arrivals["road"], arrivals["time"])
    return arrivals[np.lexsort(keys)]


def _poisson_times(rate: Rate, count: int, random: np.random.Generator) -> Table:
    """Draw Poisson times by rescaling a unit-rate process, so all rates share random numbers."""
    starts, hourly = np.array(rate if isinstance(rate, list) else [[0.0, rate]]).T
    expected = np.concatenate([[0.0], np.cumsum(np.diff(starts) * hourly[:-1] / 3600)])
    unit_times = np.cumsum(random.exponential(size=count))
    period = np.searchsorted(expected, unit_times, side="right") - 1
    with np.errstate(divide="ignore", over="ignore"):
        times: Table = starts[period] + 3600 * (unit_times - expected[period]) / hourly[period]
    return times


def random_arrivals(traffic: Traffic) -> Table:
    """Draw the first `traffic.vehicles` arrivals. A longer run starts with the same ones."""
    count = traffic.vehicles
    arrivals = np.zeros(2 * count, ARRIVAL)
    for road, rate in ((MAIN, traffic.main_rate), (RAMP, traffic.ramp_rate)):
        streams = [np.random.default_rng([traffic.seed, road, use]) for use in range(3)]
        part = arrivals[road * count : (road + 1) * count]
        part["road"] = road
        part["time"] = _poisson_times(rate, count, streams[_TIMES])
        slowest, fastest = traffic.speeds_on(road)
        part["speed"] = streams[_SPEEDS].uniform(slowest, fastest, count)
        part["u_min"] = np.nan
        if traffic.u_min:
            part["u_min"] = streams[_BRAKES].uniform(traffic.u_min[0], traffic.u_min[1], count)
    arrivals = arrivals[np.argsort(arrivals["time"], kind="stable")[:count]]
    arriving = int(np.sum(arrivals["time"] <= limits.LAST_ARRIVAL))
    if arriving < count:
        raise InputError(
            f"traffic.main_rate and traffic.ramp_rate bring only {arriving} of the {count}"
            " vehicles, so the run could never end; end on a rate above 0 or lower traffic.vehicles"
        )
    return arrivals
