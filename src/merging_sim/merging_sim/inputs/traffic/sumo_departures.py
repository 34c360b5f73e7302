"""The departure times of SUMO's vehicles and flows, worked out as SUMO does."""

import math
import re

import numpy as np

from cav_controller.config.declarations import Number
from cav_controller.config.errors import InputError
from cav_controller.records import Table

from .arrivals import check_count
from .clock import DAY, HOUR
from .sumo_files import TIME, Demand, Node

_POSITIVE = Number(0, 1e9, "(]")
_RATES = ("period", "vehsPerHour", "perHour", "probability")
_TOLERANCE = 1e-9  # s


def copies(scale: float, loaded: Table) -> Table:
    """Return how many copies SUMO's `scale` makes of each vehicle, given its place in loading."""
    thousandths = round(scale % 1 * 1000)
    counts: Table = int(scale) + (loaded * thousandths % 1000 < thousandths)
    return counts


def _scaled(number: float, scale: float) -> float:
    return float(np.floor(number * scale + 0.5))


def departure(vehicle: Node, demand: Demand) -> float:
    is_first = vehicle.element.get("depart") == "begin"
    return demand.begin if is_first else vehicle.number("depart", TIME)


def span(flow: Node, demand: Demand) -> tuple[float, float | None]:
    """Return a flow's begin and end, which it may inherit from an enclosing <interval>."""
    stated = flow.parent.attrib | flow.element.attrib
    begin = stated.get("begin", "begin")
    start = demand.begin if begin == "begin" else flow.number("begin", TIME, begin)
    return start, flow.number("end", TIME, stated["end"]) if "end" in stated else None


def _random_offsets(
    flow: Node, rate: str, scale: float, seconds: float, most: float, random: np.random.Generator
) -> Table | None:
    """Return a random flow's departures in seconds after its begin; None for a regular flow."""
    if poisson := re.fullmatch(r"exp\((.*)\)", flow.element.attrib[rate]):
        value = flow.number(rate, _POSITIVE, poisson[1]) * scale
    elif rate == "probability":
        value = flow.number(rate, Number(0, 1, "(]"))
    else:
        return None
    check_count(max(1, int(min(most, seconds * value))), flow.place)
    count = int(min(most, 2 * seconds / (1 / value) + 50))
    if poisson:
        return np.cumsum(random.exponential(1 / value, count))
    offsets = np.cumsum(random.geometric(value, count)) - 1.0
    return np.repeat(offsets, copies(scale, np.arange(count)))


def flow_times(
    flow: Node,
    demand: Demand,
    scale: float,
    wanted: tuple[float, float],
    random: np.random.Generator,
) -> Table:
    """Return the flow's departures; those outside the `wanted` seconds may be left out."""
    attributes, (begin, stated_end) = flow.element.attrib, span(flow, demand)
    rate = next((key for key in _RATES if key in attributes), None)
    end = next(one for one in (stated_end, demand.end, begin + DAY) if one is not None)
    if (stated_end is not None and end < begin) or (rate is None and "number" not in attributes):
        raise InputError(f"{flow.place}: it needs begin ≤ end, and a number or a rate")
    number = math.inf
    if "number" in attributes:
        number = flow.number("number", Number(0, 2**31, whole=True))
        end = math.inf if rate and stated_end is None else end
    if not (number and scale):
        return np.zeros(0)
    seconds = max(min(end, wanted[1]) - begin, 0.0)
    if rate:
        most = number if rate == "probability" else _scaled(number, scale)
        offsets = _random_offsets(flow, rate, scale, seconds, most, random)
        if offsets is not None:
            return begin + offsets[offsets < seconds - _TOLERANCE]
        value = flow.number(rate, _POSITIVE)
        period = value if rate == "period" else HOUR / value
        number = min(number, np.ceil((end - begin - _TOLERANCE) / period))
    elif end == begin:
        check_count(int(number * scale) or 1, flow.place)
        return np.full(int(_scaled(number, scale)), begin)
    else:
        period = (end - begin) / number
    # SUMO skips departures before the simulation's begin, and counts them by the unscaled period.
    skipped = max(0, math.ceil((demand.begin - begin - _TOLERANCE) / period))
    start, period = begin + skipped * period, period / scale
    first = max(0, math.floor((wanted[0] - start) / period))
    last = min(
        _scaled(number, scale) - skipped, (begin + seconds + _TOLERANCE - start) // period + 1
    )
    check_count(max(1, int(last) - first), flow.place)
    return start + np.arange(first, int(last)) * period
