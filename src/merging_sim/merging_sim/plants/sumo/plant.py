"""Let SUMO move the vehicles, with its safety logic off and its collision detection on."""

from typing import Any

import numpy as np

from cav_controller.config.errors import RunError
from cav_controller.law.model import NO_VEHICLE
from cav_controller.law.motion import clip
from cav_controller.records import Table
from cav_controller.road.map import ROADS

from ...inputs.trial import Trial
from ...results.rows import StepRow
from ..exact.plant import ExactPlant
from ..exact.world import line_of
from . import network, session
from .client import OUR_COLOUR, close, sumo
from .trip_meter import TripMeter

_NO_CHECKS = 0b1100000  # speed mode: no safe speed, no limits, no right of way
_TOLERANCE = 1e-6  # m and m/s; SUMO differs from the exact motion by rounding only


class SumoPlant(ExactPlant):
    """Vehicles appear and get their accelerations as in the exact plant, and SUMO moves them.

    They are δ long, so SUMO reports a collision when two on one lane are closer than δ.
    """

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self.whole_loop = None
        self._inserted: set[str] = set()
        self._collisions: set[frozenset[str]] = set()
        length = max(trial.scenario.safety.min_gap, 0.001)
        car = {"length": length, "minGap": 0, "sigma": 0, "color": ",".join(map(str, OUR_COLOUR))}
        network.start(trial.scenario, "priority", car, shown_step=trial.shown_step)
        self._meter = TripMeter(self.slots)
        self._end = trial.scenario.road.length + trial.scenario.road.downstream

    def move(self, rows: Table) -> None:
        slots = rows["slot"].tolist()
        super().move(rows)
        cars = {
            str(row["vehicle"]): (row, self.world.vehicles[slot])
            for row, slot in zip(rows, slots, strict=True)
        }
        for (name, (row, _)), slot in zip(cars.items(), slots, strict=True):
            if name not in self._inserted:
                self._meter.start(slot)
                self._insert(name, ROADS[row["road"]], float(row["v"]))
                self._inserted.add(name)
        # A vehicle that has overtaken may have run off the end of SUMO's road, and is not listed.
        for name in sumo.vehicle.getIDList():
            self._set_speeds(name, *cars[name])
        session.step()
        for pair in network.colliding_pairs():
            if self._share_a_lane(*(cars[name][1] for name in pair)):
                self._collisions.add(pair)
        self._meter_trips(rows, slots)
        for name in sumo.vehicle.getIDList():
            car = cars[name][1]
            self._read_state(name, car)
            if self.world.serials[car["slot"]] == NO_VEHICLE:
                self._inserted.remove(name)
                sumo.vehicle.remove(name)

    def _meter_trips(self, rows: Table, slots: list[int]) -> None:
        """Add this step to each vehicle's trip, which ends with the downstream stretch."""
        is_on_trip = rows["x"] < self._end
        vehicles, own_slots = rows["vehicle"][is_on_trip].tolist(), np.array(slots, int)[is_on_trip]
        self._meter.read(list(map(str, vehicles)), own_slots)
        for vehicle, slot in zip(vehicles, own_slots.tolist(), strict=True):
            self.roster.sumo_trips[vehicle] = self._meter.trip(slot, has_left=False)

    def _share_a_lane(self, one: StepRow, other: StepRow) -> bool:
        """Our roads meet only at L, but SUMO draws them as overlapping for some metres before."""
        return bool(one["road"] == other["road"] or min(one["x"], other["x"]) >= self._p.length)

    @staticmethod
    def _set_speeds(name: str, row: StepRow, car: StepRow) -> None:
        """Give SUMO the speeds that take a vehicle from the state in `row` to that in `car`.

        SUMO's ballistic update covers dt·(previous speed + next speed)/2. That is wrong for a
        vehicle which stops or reaches a speed limit inside the step, and it could roll past the
        point at which it had to stop. So the previous speed is chosen to give the right distance.
        """
        previous = 2 * (car["x"] - row["x"]) / row["dt"] - car["v"]
        sumo.vehicle.setPreviousSpeed(name, max(float(previous), 0.0))
        sumo.vehicle.setSpeed(name, float(car["v"]))

    def _read_state(self, name: str, car: StepRow) -> None:
        """Take the state from SUMO. It must be where the row that the audit gets leads to."""
        p = self._p
        x = line_of(p, car["road"]) - p.approach + sumo.vehicle.getDistance(name)
        v = sumo.vehicle.getSpeed(name)
        if max(abs(x - car["x"]), abs(v - car["v"])) > _TOLERANCE:
            raise RunError(
                f"SUMO moved vehicle {name} to {x:.9g} m at {v:.9g} m/s, but its acceleration"
                f" leads to {car['x']:.9g} m at {car['v']:.9g} m/s"
            )
        car["x"], car["v"] = x, clip(v, p.v_floor, p.v_top)

    @staticmethod
    def _insert(name: str, road: str, speed: float) -> None:
        sumo.vehicle.add(name, road, "car", departPos="0", departSpeed=repr(speed))
        sumo.vehicle.moveTo(name, f"{road}_0", 0)  # This inserts it now, whatever the gap.
        sumo.vehicle.setSpeedMode(name, _NO_CHECKS)

    def close(self) -> dict[str, Any]:
        close()
        return {"sumo_collisions": len(self._collisions)}
