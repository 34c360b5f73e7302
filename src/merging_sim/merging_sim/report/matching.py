"""Find the same vehicle in two runs."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from cav_controller.records import Table

from ..stored.record import Record


def _numbers(record: Record) -> list[int]:
    return [int(number) for number in record.vehicles["vehicle"]]


def sumo_names(record: Record) -> dict[int, str]:
    """Return SUMO's name for each vehicle. The ideal road has none, and a bag has only numbers."""
    numbers, names = _numbers(record), record.vehicles.get("name")
    if names is None or names.tolist() == list(map(str, numbers)):
        return {}
    return dict(zip(numbers, names.tolist(), strict=True))


def _by_arrival(record: Record) -> dict[int, Hashable]:
    """Know a vehicle by its road and when it was due. Those that share both are left out."""
    roads, times = record.vehicles["road"], record.vehicles["arrival_time"]
    keys = list(zip(roads.tolist(), times.round(3).tolist(), strict=True))
    counts = Counter(keys)
    return {n: key for n, key in zip(_numbers(record), keys, strict=True) if counts[key] == 1}


def twins(one: Record, other: Record) -> dict[int, int]:
    """Map the numbers of vehicles in one run to their numbers in the other.

    Where the arrivals are stated, they number the vehicles. SUMO numbers them as they get in, which
    depends on how the traffic has flowed.
    """
    records = one, other
    keys: list[dict[int, Hashable]]
    if all("arrival_speed" in record.vehicles for record in records):
        keys = [{n: n for n in _numbers(record)} for record in records]
    elif all(names := list(map(sumo_names, records))):
        keys = [dict(own) for own in names]
    else:
        keys = list(map(_by_arrival, records))
    numbers = {key: number for number, key in keys[1].items()}
    return {number: numbers[key] for number, key in keys[0].items() if key in numbers}


def of_twins(record: Record, numbers: list[int], column: str) -> Table:
    """Return a column's values for these vehicles, or zeros if the run lacks it."""
    vehicles = record.vehicles
    order = np.argsort(vehicles["vehicle"])
    places = order[np.searchsorted(vehicles["vehicle"], numbers, sorter=order)]
    return np.asarray(vehicles.get(column, np.zeros(len(order)))[places])
