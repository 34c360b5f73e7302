"""Join tables on vehicle and time."""

from collections.abc import Iterator

import numpy as np

from cav_controller.law.model import TIME_TOLERANCE
from cav_controller.records import Table


def latest_at(vehicles: Table, times: Table, wanted_vehicles: Table, wanted_times: Table) -> Table:
    """For each wanted (vehicle, time), find that vehicle's last entry up to then; −1 if none."""
    if not len(vehicles):
        return np.full(len(wanted_vehicles), -1)
    keys = vehicles + 1j * times  # NumPy orders complex numbers by real part first
    order = np.argsort(keys, kind="stable")
    wanted = wanted_vehicles + 1j * (wanted_times + TIME_TOLERANCE)
    places = np.searchsorted(keys[order], wanted, side="right") - 1
    return np.where((places >= 0) & (vehicles[order[places]] == wanted_vehicles), order[places], -1)


def exactly_at(vehicles: Table, times: Table, wanted_vehicles: Table, wanted_times: Table) -> Table:
    """Like `latest_at`, but the entry must be at exactly the wanted time."""
    found = latest_at(vehicles, times, wanted_vehicles, wanted_times)
    return np.where(np.append(times, -np.inf)[found] > wanted_times - TIME_TOLERANCE, found, -1)


def each_at(
    vehicles: Table, times: Table, wanted_vehicles: Table, wanted_times: Table
) -> Iterator[tuple[Table, Table]]:
    """Like `exactly_at`, but find every entry, where a vehicle has several at one time.

    Round n yields the places of the wanted pairs that have an nth entry, and of those entries.
    """
    keys, wanted = vehicles + 1j * times, wanted_vehicles + 1j * wanted_times
    order = np.argsort(keys, kind="stable")
    first, end = (
        np.searchsorted(keys[order], wanted + 1j * shift, side="right")
        for shift in (-TIME_TOLERANCE, TIME_TOLERANCE)
    )
    places = np.arange(len(wanted))
    while len(places := places[first[places] < end[places]]):
        yield places, order[first[places]]
        first[places] += 1
