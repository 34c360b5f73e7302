"""Add up what only SUMO knows of each trip: its time loss, and its CO₂ and fuel.

SUMO works the emissions out by the `emissionClass` of the vehicle's type.
"""

import math
from collections.abc import Sequence

import numpy as np

from cav_controller.records import Table

from ...results.measures.figures import SumoTrip
from .client import raw, sumo

_NEWEST = 0.25  # the weight of the newest step in a vehicle's recent rate


class TripMeter:
    """Make it while SUMO runs. Each vehicle on the road has its own slot, below `slots`."""

    def __init__(self, slots: int) -> None:
        self._grams = sumo.simulation.getDeltaT() / 1000  # in a step, at a rate of 1 mg/s
        # With this option SUMO gives a volume, and does not say which density it has assumed.
        self._has_fuel = sumo.simulation.getOption("emissions.volumetric-fuel") != "true"
        self._time_loss, self._earlier_loss = np.zeros((2, slots))
        self._last_rates, self._rate_sums = np.zeros((2, 2, slots))  # of CO₂ and of fuel

    def read(self, names: Sequence[str], slots: Table) -> None:
        """Add the step that SUMO has just made."""
        self._time_loss[slots] = list(map(raw.vehicle_getTimeLoss, names))
        getters = raw.vehicle_getCO2Emission, raw.vehicle_getFuelConsumption  # mg/s
        for read, last, total in zip(getters, self._last_rates, self._rate_sums, strict=True):
            rates = np.fromiter(map(read, names), float, len(names))
            last[slots] += _NEWEST * (rates - last[slots])
            total[slots] += rates

    def start(self, slot: int) -> None:
        """Begin a trip, after `read`. A vehicle from a saved state has lost time before."""
        self._earlier_loss[slot] = self._time_loss[slot]
        self._last_rates[:, slot] = self._rate_sums[:, slot] = 0.0

    def trip(self, slot: int, has_left: bool) -> SumoTrip:
        """Return the totals. If the vehicle has left SUMO, its last step could not be read.

        That step is then taken to have emitted at the rate of the last few, as drivers dawdle.
        """
        rates = self._rate_sums[:, slot] + (self._last_rates[:, slot] if has_left else 0.0)
        co2, fuel = (self._grams * rates).tolist()
        return SumoTrip(
            float(self._time_loss[slot] - self._earlier_loss[slot]),
            co2,
            fuel if self._has_fuel else math.nan,
        )
