"""The measures as columns of vehicles.csv, and as the summary's keys for each group of vehicles."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP

Columns = dict[str, Table]
Groups = Mapping[str, Callable[[Columns], Table]]  # who belongs, by the prefix of the group's keys

EVERYONE: Groups = {"": lambda vehicles: vehicles["road"] >= 0}
BY_ROAD: Groups = {
    "main_": lambda vehicles: vehicles["road"] == MAIN,
    "ramp_": lambda vehicles: vehicles["road"] == RAMP,
}
BY_DRIVER: Groups = {
    "our_": lambda vehicles: vehicles["automated"] == 1,
    "human_": lambda vehicles: vehicles["automated"] == 0,
}
_EXTREMES = {"min_ttc": np.fmin, "max_drac": np.fmax, "min_pet": np.fmin}
_MEANS = ("delay", "stops", "hard_brakings", "co2", "sumo_fuel")
MEASURE_KEYS = (*_EXTREMES, *(f"mean_{name}" for name in _MEANS))


class SumoTrip(NamedTuple):
    """What SUMO alone knows of one vehicle's trip."""

    time_loss: float = math.nan  # s lost by driving below the speed that it wants
    co2: float = math.nan  # g
    fuel: float = math.nan  # g


SumoTrips = dict[int, SumoTrip]  # by vehicle number


def take_trips(trips: SumoTrips, vehicles: Table, has_ended: Table) -> Table:
    """Remove these vehicles' trips, and return them with a row for each field of `SumoTrip`."""
    taken = np.full((len(vehicles), len(SumoTrip._fields)), np.nan)
    if trips and len(vehicles):
        taken[:] = [trips.pop(number, SumoTrip()) for number in vehicles.tolist()]
    return np.where(has_ended, taken.T, np.nan)


def finite(values: Table) -> Table:
    return np.where(np.isfinite(values), values, np.nan)


def measure_columns(findings: Table, delay: Table, co2: Table, fuel: Table) -> Columns:
    return {
        **{name: finite(findings[name]) for name in _EXTREMES},
        "delay": delay,
        **{name: findings[name] for name in ("stops", "hard_brakings")},
        "co2": co2,
        "sumo_fuel": fuel,
    }


class MeasureTotals:
    """Each group's extremes and means. A mean covers the vehicles that have the measure."""

    def __init__(self, groups: Groups) -> None:
        self._groups = groups
        self._extremes = {group: dict.fromkeys(_EXTREMES, math.nan) for group in groups}
        self._sums = {group: np.zeros(len(_MEANS)) for group in groups}
        self._counts = {group: np.zeros(len(_MEANS)) for group in groups}

    def add(self, vehicles: Columns) -> None:
        values = np.array([vehicles[name] for name in _MEANS], float)
        for group, is_member in self._groups.items():
            belongs, extremes = is_member(vehicles), self._extremes[group]
            for name, extreme in _EXTREMES.items():
                extremes[name] = extreme.reduce(vehicles[name][belongs], initial=extremes[name])
            self._sums[group] += np.nansum(values[:, belongs], axis=1)
            self._counts[group] += np.isfinite(values[:, belongs]).sum(axis=1)

    def figures(self) -> dict[str, float | None]:
        figures = {}
        for group in self._groups:
            counts = self._counts[group]
            means = self._sums[group] / np.where(counts, counts, np.nan)
            values = *self._extremes[group].values(), *means
            for key, value in zip(MEASURE_KEYS, values, strict=True):
                figures[group + key] = None if math.isnan(value) else float(value)
        return figures
